"""What a chain asks of its structure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import ClassVar

import numpy as np

from ..core.types import Array, Indices
from ..loads.base import Influence
from ..materials.base import Assessment, Material
from ..materials.cycles import Cycles
from ..materials.moisture import Moisture
from ..physics.quadrature import columns

ONLY_MATERIAL = ""


@dataclass(frozen=True, eq=False)
class MaterialLife:
    """All the places of one material in a structure."""

    lives: dict[str, Array]
    """Years to each failure mode, at whichever place comes first."""
    hot_spots: Assessment
    origins: Mapping[str, Array] = field(default_factory=dict)
    """On a whole blade, by mode: the chance that each group of patches is that place, (samples, groups)."""

    @property
    def life(self) -> Array:
        return reduce(np.minimum, self.lives.values())

    def origin(self) -> Array:
        """The `origins` of each sample's first mode."""
        first = columns(self.lives.values()).argmin(axis=1)[:, None]
        return np.select([first == mode for mode in range(len(self.origins))], list(self.origins.values()))

    @property
    def hot_spot_lives(self) -> Array:
        return reduce(np.minimum, self.hot_spots.lives.values())


class Structure:
    """Of one batch of samples. Its hot spots are the places whose lives are worked out in full."""

    # The most lives a call, and the relative error of Pf that sampling reaches in seconds.
    batch: ClassVar[int] = 4096
    affordable_cov: ClassVar[float] = 0.0

    def hot_spots(self) -> Mapping[str, Indices]:
        """Their numbers among the places, by material."""
        raise NotImplementedError

    def influence(self, places: Indices) -> Influence:
        raise NotImplementedError

    def describe(self, place: int) -> str:
        raise NotImplementedError

    def stress_factor(self) -> Array:
        """The stress concentration times the error of the load model."""
        return np.ones(1)

    def offset_mpa(self) -> Array:
        """The nominal stress at zero load."""
        return np.zeros(1)

    def life_of(
        self, name: str, material: Material, cycles: Sequence[Sequence[Cycles]], moisture: Moisture
    ) -> MaterialLife:
        """From the cycles at each of this material's hot spots."""
        hot_spots = material.assess(cycles, moisture)
        return MaterialLife({mode: self.least(years) for mode, years in hot_spots.lives.items()}, hot_spots)

    def least(self, years: Array) -> Array:
        """The life of the whole, from those of its hot spots."""
        return years.min(axis=1)
