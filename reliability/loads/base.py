"""What a load model is asked, and what it is told of the structure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.types import Array, Indices
from ..materials.cycles import Cycles
from ..physics.blade_element import Blade
from ..readers._tabular.options import Reading


class Outboard(NamedTuple):
    """The blade beyond each place, and its moments about that place's section: (samples or 1, places)."""

    mass_kg: Array
    mass_moment_kg_m: Array
    volume_m3: Array
    """Of the water that it displaces."""
    volume_moment_m4: Array


@dataclass(frozen=True, eq=False)
class Influence:
    """The stress at some places of a structure for a unit of each load.

    The axes are the blade's at zero twist, and turn with its pitch. A positive flapwise moment bends it
    downstream, a positive edgewise one bends it towards its leading edge, and a positive force pulls.

    Attributes
    ----------
    places : array of int
        Their numbers in the structure.
    span : array of shape (places,)
        From 0 at the root to 1 at the tip.
    flap, edge, axial : array of shape (samples or 1, places)
        MPa for each N m, N m and N. A given stress is for the unit that its keys state.
    outboard : Outboard or None
        None where the structure does not know its mass.
    """

    places: Indices
    span: Array
    flap: Array
    edge: Array = field(default_factory=lambda: np.zeros((1, 1)))
    axial: Array = field(default_factory=lambda: np.zeros((1, 1)))
    outboard: Outboard | None = None


class LoadModel:
    """The loads on a batch of samples. A new one need only give `cycles`.

    The chain applies the stress scale, the concentration and the load factor to what it gives.
    """

    is_submerged: ClassVar[bool] = False
    # The load for which `mpa_per_channel` gives the stress, in the model's own unit: 1 kN m.
    stated_unit: ClassVar[float] = 1e3

    def cycles(self, at: Influence) -> list[Cycles]:
        """A year's stress cycles by source, as (samples, places, bins). Loads add before they are counted."""
        raise NotImplementedError

    def exact_cycles(self, at: Influence) -> list[Cycles]:
        """The same at one place, with as little compression as the model can give, for the report."""
        return self.cycles(at)

    def years_to_overload(self, at: Influence, tensile: Array, compressive: Array) -> Array:
        """The wait for a random peak beyond a strength, (samples, places), if the model `has_overloads`."""
        raise NotImplementedError

    def steady_flap(self, span: float, speed_m_s: Array) -> Array:
        """The flapwise load in a steady current, for a stress that is given at a reference speed."""
        raise InputError("hotspot.stress_mpa: is for a tidal current; give mpa_per_channel, a spar or a tube")

    # These are called before the uncertain numbers are filled in.

    def blade(self) -> Blade | None:
        """The rotor's blade, from which a structure may take its chord, twist and length."""
        return None

    def edgewise_load(self) -> str:
        """The name of a load that is mostly edgewise, if it has one."""
        return ""

    def has_overloads(self) -> bool:
        return False

    def span(self) -> tuple[float, float]:
        """The part of the blade on which the loads are known."""
        return 0.0, 1.0

    def batch_size(self) -> int:
        """The most lives a call at which its arrays still fit in the processor's cache."""
        return 4096

    def affordable_cov(self) -> float:
        return 0.02

    def tells_flood_from_ebb(self) -> bool:
        return False

    def readings(self) -> Mapping[str, Reading]:
        return {}
