"""The keys of the tidal chain: a site and a rotor, on one section of a blade (GFRP thesis, chapters 3, 5)."""

from typing import Annotated, Self

from ..core import roles
from ..core.schema import Context, KeyProblem
from ..loads.tidal.energy import with_rated_speed
from ..loads.tidal.model import ROTOR, SITE, TidalLoads
from ..loads.tidal.rotor import TidalRotor
from ..loads.tidal.site import TidalSite
from ..structures.hot_spot import HotSpotTable
from .hot_spot import SectionChain


class TidalChain(SectionChain):
    title = "Tidal chain"

    site: Annotated[TidalSite, SITE]
    rotor: Annotated[TidalRotor, ROTOR]
    hotspot: Annotated[HotSpotTable, roles.load()]

    def load_model(self) -> TidalLoads:
        return TidalLoads(self.site, self.rotor)

    def completed(self, context: Context | None) -> Self:
        spot, rotor = self.hotspot, self.rotor
        if spot.spar is None and spot.tube is None:
            if spot.stress_mpa is None:
                raise KeyProblem(
                    "hotspot.stress_mpa",
                    "give either stress_mpa and reference_speed_m_s, [hotspot.spar] or [hotspot.tube]",
                )
            if rotor.blade_mass_kg is not None:
                raise KeyProblem(
                    "rotor.blade_mass_kg", "needs [hotspot.spar], to turn the weight into stress"
                )
        if rotor.shape() is None and (spot.stress_mpa is None or spot.radius_m is not None):
            raise KeyProblem(
                "rotor.blade", "a spar, a tube or a radius of the hot spot needs the blade; add it"
            )
        if not rotor.yaws:
            self.require_compression("the hot spot is loaded in compression")
        rotor.check_fits(self.site)
        return self.fitted(rotor.shape()).model_copy(update={"rotor": with_rated_speed(self.site, rotor)})
