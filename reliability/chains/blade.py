"""The keys of the blade chain: a whole blade under aeroelastic runs, equivalent loads or a tidal site."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, PrivateAttr

from ..core.schema import Context, KeyProblem
from ..loads.base import LoadModel
from ..loads.equivalent import EquivalentLoadModel, EquivalentLoadTable
from ..loads.runs.gauges import BladeCase, Gauges, gauges_by_case
from ..loads.runs.model import CASES, CompressedRuns, RunLoads
from ..loads.runs.weights import WIND, Wind
from ..loads.tidal.energy import with_rated_speed
from ..loads.tidal.model import ROTOR, SITE, TidalLoads
from ..loads.tidal.rotor import TidalRotor
from ..loads.tidal.site import TidalSite
from .whole_blade import WholeBladeChain


class BladeChain(WholeBladeChain):
    equivalent_loads: EquivalentLoadTable | None = None
    loads: Annotated[dict[str, BladeCase], CASES] = Field(default_factory=dict)
    channels: Gauges = ()
    wind: Annotated[Wind | None, WIND] = None
    site: Annotated[TidalSite | None, SITE] = None
    rotor: Annotated[TidalRotor | None, ROTOR] = None
    _read: CompressedRuns | EquivalentLoadModel = PrivateAttr()

    def load_model(self) -> LoadModel:
        if self.site is not None and self.rotor is not None:
            return TidalLoads(self.site, self.rotor)
        if isinstance(self._read, CompressedRuns):
            return RunLoads(self.loads, self.wind, self._read)
        assert self.equivalent_loads is not None
        return replace(self._read, spectrum_z=self.equivalent_loads.spectrum_z)

    def completed(self, context: Context | None) -> Self:
        self._check_sources()
        shape = self.lay_up(self.rotor.shape() if self.rotor else None).shape
        if self.site is not None and self.rotor is not None:
            self.rotor.check_fits(self.site)
            return self.model_copy(update={"rotor": with_rated_speed(self.site, self.rotor)})
        if self.equivalent_loads is not None:
            self._read = self.equivalent_loads.load_model(shape, self.criteria())
        else:
            gauges = gauges_by_case(self.loads, self.channels)
            self._read = CompressedRuns.by_direction(self.loads, self.wind, gauges, shape, context)
        first, last = self.assessed_span()
        if first > last:
            raise KeyProblem("blade.assessed_span", "the loads are given at no station within it; widen it")
        return self

    def _check_sources(self) -> None:
        is_tidal = self.site is not None or self.rotor is not None
        if [self.equivalent_loads is not None, bool(self.loads), is_tidal].count(True) != 1:
            raise KeyProblem(
                "loads", "give one source of loads: [loads.NAME], [equivalent_loads], or [site] and [rotor]"
            )
        if is_tidal and (self.site is None or self.rotor is None):
            raise KeyProblem(
                "site" if self.site is None else "rotor", "tidal loads need both [site] and [rotor]"
            )
        if self.rotor is not None and self.rotor.shape() is None:
            raise KeyProblem("rotor.blade", "loads along the span need [rotor.blade] or [rotor.aerodyn]")
        if self.rotor is not None and self.rotor.blade_mass_kg is not None:
            raise KeyProblem(
                "rotor.blade_mass_kg", "the lay-up gives the mass and the volume; remove both keys"
            )
        for key in ("wind", "channels"):
            if getattr(self, key) and not self.loads:
                raise KeyProblem(key, "belongs with the runs of [loads.NAME]; remove it")
