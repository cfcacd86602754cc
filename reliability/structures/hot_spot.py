"""The `[hotspot]` table: one section of a blade, as a given stress, a box spar or a tube."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..core import roles
from ..core.ranges import ANY_STRESS, CONCENTRATION, CURRENT, FACTOR, RADIUS, STRESS
from ..core.schema import KeyProblem, Section
from ..core.types import Array, Indices
from ..loads.base import Influence, LoadModel
from ..materials.base import Material
from ..physics.blade_element import Blade
from ..physics.quadrature import columns
from ..propagation.inputs.quantities import Positive, Real, default
from .base import ONLY_MATERIAL, Structure
from .spar import BoxSpar
from .tube import PLACES_DEG, Tube, least_round_a_ring

WAYS_TO_STRESS = ("stress_mpa", "mpa_per_unit", "mpa_per_channel", "spar", "tube")


class ChannelGains(Section):
    flap: float | None = None
    edge: float | None = None
    axial: float | None = None

    def row(self) -> tuple[float, ...]:
        return tuple(gain or 0.0 for gain in (self.flap, self.edge, self.axial))


class HotSpotTable(Section):
    stress_mpa: Annotated[Positive | None, STRESS] = None
    reference_speed_m_s: Annotated[Positive | None, CURRENT] = None
    mpa_per_unit: Real | None = None
    """Nominal stress for one unit of the loads. May be left out only where their file says MPa."""
    mpa_per_channel: ChannelGains | None = None
    """Nominal stress for one unit of each of the `channels`, or for 1 kN m of each equivalent load."""
    spar: BoxSpar | None = None
    tube: Tube | None = None
    radius_m: Annotated[float | None, RADIUS] = Field(default=None, gt=0)
    """Left out, it is the blade's root."""
    side: Literal["tension", "compression"] | None = None
    """The cap that a positive flapwise moment pulls, or the one that it presses. Left out, both."""
    edgewise: bool = False
    """Whether the spar carries the edgewise moment too, so that the corners of its caps are checked."""
    offset_mpa: Annotated[Real, ANY_STRESS] = default(0.0)
    """Nominal stress at zero load."""
    concentration: Annotated[Positive, roles.STRESS_CONCENTRATION, CONCENTRATION] = default(1.0)
    load_factor: Annotated[Positive, roles.LOAD_MODEL, FACTOR] = default(1.0)
    """The error of the load model: true load over computed load."""

    @model_validator(mode="after")
    def _has_one_way_to_stress(self) -> Self:
        given = [key for key in WAYS_TO_STRESS if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyProblem(
                given[0], f"{given[1]} turns the loads into stress already; remove one of the two"
            )
        if (self.stress_mpa is None) != (self.reference_speed_m_s is None):
            key = "stress_mpa" if self.stress_mpa is None else "reference_speed_m_s"
            raise KeyProblem(key, "give either stress_mpa and reference_speed_m_s, or [hotspot.spar]")
        if self.edgewise and self.spar is None:
            raise KeyProblem("edgewise", "needs [hotspot.spar], to turn the edgewise moment into stress")
        if self.side and self.spar is None and self.stress_mpa is None:
            raise KeyProblem("side", "picks a cap, so it needs [hotspot.spar] or stress_mpa; remove it")
        return self

    def fitted(self, blade: Blade | None) -> Self:
        """The hot spot with its spar's height settled. One that is not on this blade is refused."""
        if blade is None and self.radius_m is not None:
            raise KeyProblem(
                "hotspot.radius_m", "needs a tidal rotor with a blade; add one, or remove this key"
            )
        if blade is not None and not blade.hub_radius_m <= self.radius_on(blade) < blade.radius_m[-2]:
            raise KeyProblem(
                "hotspot.radius_m", f"must lie on the blade, from {blade.hub_radius_m} m to its tip"
            )
        if self.spar is None:
            return self
        return self.model_copy(update={"spar": self.spar.fitted(*self.aerofoil(blade))})

    def radius_on(self, blade: Blade) -> float:
        return blade.hub_radius_m if self.radius_m is None else self.radius_m

    def aerofoil(self, blade: Blade | None) -> tuple[float, float | None]:
        """The chord there, which is inf without a blade, and the thickness ratio where that is known."""
        if blade is None:
            return np.inf, None
        chord, ratio = (
            None if values is None else float(np.interp(self.radius_on(blade), blade.radius_m, values))
            for values in (blade.chord_m, blade.thickness_ratio)
        )
        return chord or np.inf, ratio

    def structure(self, material: Material, loads: LoadModel) -> "OneSection":
        kind = TubeSection if self.tube else SparSection if self.spar else GivenStress
        return kind(self, material, loads)


@dataclass(frozen=True, eq=False)
class OneSection(Structure):
    """A few places, every one of which is a hot spot."""

    table: HotSpotTable
    material: Material
    loads: LoadModel

    def names(self) -> list[str]:
        return list(self.caps())

    def gains(self) -> list[Array]:
        """The flapwise, and then any edgewise and axial stress, for a unit load: (samples, places)."""
        raise NotImplementedError

    def caps(self) -> dict[str, tuple[float, float]]:
        """The places of a pair of caps by name, with the signs of their flapwise and edgewise stress."""
        both = ["tension", "compression"] if self.material.knows_compression() else ["tension"]
        corners = {", trailing corner": 1.0, ", leading corner": -1.0} if self.table.edgewise else {"": 0.0}
        return {
            f"{side} cap{corner}": (1.0 if side == "tension" else -1.0, edge)
            for side in ([self.table.side] if self.table.side else both)
            for corner, edge in corners.items()
        }

    def span(self) -> float:
        blade = self.loads.blade()
        return 0.0 if blade is None else (self.table.radius_on(blade) - blade.hub_radius_m) / blade.length_m

    def hot_spots(self) -> dict[str, Indices]:
        return {ONLY_MATERIAL: np.arange(len(self.names()))}

    def influence(self, places: Indices) -> Influence:
        gains = (each[:, places % each.shape[1]] for each in self.gains())
        return Influence(places, np.full(len(places), self.span()), *gains)  # type: ignore[arg-type]

    def describe(self, place: int) -> str:
        return self.names()[place]

    def stress_factor(self) -> Array:
        return self.table.concentration * self.table.load_factor

    def offset_mpa(self) -> Array:
        return self.table.offset_mpa


class GivenStress(OneSection):
    def names(self) -> list[str]:
        return ["the hot spot"] if self.table.stress_mpa is None else super().names()

    def gains(self) -> list[Array]:
        table = self.table
        if table.stress_mpa is not None and table.reference_speed_m_s is not None:
            load = np.abs(self.loads.steady_flap(self.span(), table.reference_speed_m_s))
            return [(table.stress_mpa / load)[:, None] * [flap for flap, _ in self.caps().values()]]
        if table.mpa_per_channel is not None:
            return [np.full((1, 1), gain / self.loads.stated_unit) for gain in table.mpa_per_channel.row()]
        return [np.ones((1, 1)) if table.mpa_per_unit is None else table.mpa_per_unit[:, None]]


class SparSection(OneSection):
    def unit_stresses_mpa(self) -> list[Array]:
        assert self.table.spar is not None
        chord, _ = self.table.aerofoil(self.loads.blade())
        return self.table.spar.unit_stresses_mpa(chord, self.material)

    def gains(self) -> list[Array]:
        flap, edge, axial = (each[:, None] for each in self.unit_stresses_mpa())
        flap_signs, edge_signs = np.transpose(list(self.caps().values()))
        return [flap * flap_signs, edge * edge_signs, axial]


class TubeSection(OneSection):
    """A positive flapwise moment stretches the place at 0 degrees, and a positive edgewise one that at 90."""

    batch = 128

    def names(self) -> list[str]:
        return [f"{angle} degrees round the tube" for angle in PLACES_DEG]

    def gains(self) -> list[Array]:
        assert self.table.tube is not None
        (area, modulus), angle = 1e6 * columns(self.table.tube.section()).T[..., None], np.radians(PLACES_DEG)
        return [np.cos(angle) / modulus, np.sin(angle) / modulus, 1 / area]

    def least(self, years: Array) -> Array:
        return least_round_a_ring(years)
