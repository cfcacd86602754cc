"""The `[hotspot.tube]` table: a round section, such as a blade's root."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from ..core.ranges import WALL, WIDTH
from ..core.schema import KeyProblem, Section
from ..core.types import Array
from ..propagation.inputs.quantities import Positive, typical

PLACES_DEG = np.arange(0, 360, 10)
LARGEST_RISE = np.log(1.15)  # of the damage between two places, over that at the nearer one


class Tube(Section):
    """A round section of one material. Its stress is that of the outer surface."""

    outer_diameter_m: Annotated[Positive, WIDTH]
    thickness_mm: Annotated[Positive, WALL]

    @model_validator(mode="after")
    def _is_hollow(self) -> Self:
        if typical(self.thickness_mm) > 500 * typical(self.outer_diameter_m):
            raise KeyProblem("thickness_mm", "is more than the tube's radius; check both sizes")
        return self

    def section(self) -> tuple[Array, Array]:
        """The area in m2 and the section modulus in m3."""
        outer = self.outer_diameter_m
        inner = np.maximum(outer - self.thickness_mm / 500, 0)
        return np.pi / 4 * (outer**2 - inner**2), np.pi / 32 * (outer**4 - inner**4) / outer


def least_round_a_ring(years: Array) -> Array:
    """Between the places, log life follows the parabola through each and its two neighbours."""
    here = np.log(np.clip(years, 1e-300, 1e300))
    before, after = np.roll(here, 1, axis=1), np.roll(here, -1, axis=1)
    slope, curvature = np.abs(after - before) / 2, np.maximum(after + before - 2 * here, 1e-12)
    step = np.minimum(slope / curvature, 0.5)
    return (years * np.exp(-np.minimum(slope * step - curvature * step**2 / 2, LARGEST_RISE))).min(axis=1)
