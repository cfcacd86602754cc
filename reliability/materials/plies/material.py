"""The ply-by-ply method as a failure criterion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ...core.types import Array
from ...physics.quadrature import columns
from ..base import Assessment, Material
from ..cycles import Cycles
from ..moisture import Moisture
from .fatigue import LoadedPlies, PlyFatigue
from .stresses import Place, PlyLoads


class PlyMaterial(PlyFatigue, Material):
    """The laminate is a spar's wall: held flat and stressed along x, so plies of one angle fare alike."""

    batch = 256
    affordable_cov = 0.03

    model: Literal["plies"] = "plies"

    def loaded(self, cycles: Sequence[Cycles], moisture: Moisture) -> LoadedPlies:
        strain = np.linalg.inv(self.laminate.membrane_stiffness_mpa())[:, None, :, 0]
        places = [Place(f"{angle:g}° plies", angle) for angle in self.laminate.layup.shares]
        deformation = np.concatenate([strain, np.zeros_like(strain)], axis=2)
        return LoadedPlies(self, PlyLoads(places, cycles, deformation), moisture)

    def assess(self, places: Sequence[Sequence[Cycles]], moisture: Moisture) -> Assessment:
        return PlyAssessment(self, places, moisture)

    def scatter_deviate(self, mode: str) -> Array | None:
        return {"fibre": self.fibre.scatter_z, "matrix": self.matrix.scatter_z}.get(mode)

    def with_scatter(self, moved: Callable[[Array], Array]) -> Self:
        parts = {"fibre": self.fibre, "matrix": self.matrix}
        return self.model_copy(
            update={
                key: part.model_copy(update={"scatter_z": moved(part.scatter_z)})
                for key, part in parts.items()
            }
        )

    def bin_damage(self, cycles: Sequence[Cycles], moisture: Moisture) -> list[Array]:
        return self.loaded(cycles, moisture).bin_damage()

    def static_limits(self, moisture: Moisture) -> tuple[Array, Array]:
        def limit(maximum: float, minimum: float) -> Array:
            unit = Cycles("", np.full((1, 1), maximum), np.full((1, 1), minimum), np.ones((1, 1)))
            plies = self.loaded([unit], moisture)
            reserve = plies.fibre_cycles(plies.loads).static_reserve().min(axis=1, keepdims=True)
            if self.ends_life == "fibre":
                return reserve
            return np.minimum(reserve, plies.matrix_cycles().static_reserve().min(axis=1, keepdims=True))

        return limit(1.0, 0.0), limit(0.0, -1.0)

    def extrapolation(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        return self.loaded(cycles, moisture).extrapolation()

    def axial_modulus_mpa(self) -> Array:
        return self.laminate.axial_modulus_mpa()

    def has_modulus(self) -> bool:
        return True

    def comparisons(self) -> dict[str, dict[str, Material]]:
        ends = {"first matrix crack": "matrix", "fibre failure": "fibre"}
        return {
            "What ends the life": {
                label: self if mode == self.ends_life else self.model_copy(update={"ends_life": mode})
                for label, mode in ends.items()
            }
        }


@dataclass(frozen=True, eq=False)
class PlyAssessment(Assessment):
    """The fibres' stress rises as stiffness is lost, so each place and each level of stress is worked out."""

    material: PlyMaterial

    @cached_property
    def _plies(self) -> list[LoadedPlies]:
        return [self.material.loaded(cycles, self.moisture) for cycles in self.places]

    @cached_property
    def lives(self) -> dict[str, Array]:
        return {mode: columns([plies.lives[mode] for plies in self._plies]) for mode in self._plies[0].lives}

    def states(self, place: int, years: Array) -> dict[str, Array]:
        return self._plies[place].states(years)

    def lives_if(self, factor: Array | float = 1.0, material: Material | None = None) -> dict[str, Array]:
        places = [[block.scaled(factor) for block in cycles] for cycles in self.places]
        return (material or self.material).assess(places, self.moisture).lives
