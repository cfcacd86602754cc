"""The ply-by-ply method as the material of the tidal and spectrum chains."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...core.types import Array
from ..base import Material
from ..cycles import Cycles
from ..moisture import Moisture
from .fatigue import LoadedPlies, PlyFatigue
from .stresses import Place, PlyLoads


class PlyMaterial(PlyFatigue, Material):
    """The laminate is a spar's wall: held flat and stressed along x, so plies of one angle fare alike."""

    model: Literal["plies"] = "plies"

    def loaded(self, cycles: Sequence[Cycles], moisture: Moisture) -> LoadedPlies:
        strain = np.linalg.inv(self.laminate.membrane_stiffness_mpa())[:, None, :, 0]
        places = [Place(f"{angle:g}° plies", angle) for angle in self.laminate.layup.shares]
        deformation = np.concatenate([strain, np.zeros_like(strain)], axis=2)
        return LoadedPlies(self, PlyLoads(places, cycles, deformation), moisture)

    def lives(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        return self.loaded(cycles, moisture).lives()

    def bin_damage(self, cycles: Sequence[Cycles], moisture: Moisture) -> list[Array]:
        return self.loaded(cycles, moisture).bin_damage()

    def states(self, cycles: Sequence[Cycles], moisture: Moisture, years: Array) -> dict[str, Array]:
        return self.loaded(cycles, moisture).states(years)

    def static_limits(self, moisture: Moisture) -> tuple[Array, Array]:
        def limit(maximum: float, minimum: float) -> Array:
            unit = Cycles("", np.full((1, 1), maximum), np.full((1, 1), minimum), np.ones((1, 1)))
            plies = self.loaded([unit], moisture)
            reserve = plies.fibre_cycles(plies.loads).static_reserve()
            if self.ends_life == "matrix":
                reserve = np.minimum(reserve, plies.matrix_cycles().static_reserve())
            return reserve.min(axis=1, keepdims=True)

        return limit(1.0, 0.0), limit(0.0, -1.0)

    def extrapolation(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        return self.loaded(cycles, moisture).extrapolation()

    def axial_modulus_mpa(self) -> Array:
        return self.laminate.axial_modulus_mpa()

    def comparisons(self) -> dict[str, dict[str, Material]]:
        ends = {"first matrix crack": "matrix", "fibre failure": "fibre"}
        return {
            "What ends the life": {
                label: self if mode == self.ends_life else self.model_copy(update={"ends_life": mode})
                for label, mode in ends.items()
            }
        }
