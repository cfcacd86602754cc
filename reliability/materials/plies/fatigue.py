"""The ply-by-ply method of RealTide D1.4: fibre and matrix fatigue, with Ogin's stiffness loss."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from ...core import roles
from ...core.ranges import DAMAGE_SUM, STRENGTH
from ...core.schema import KeyProblem
from ...core.types import Array
from ...physics.matrix_stress import matrix_stress_per_load
from ...propagation.inputs.quantities import Positive, default
from ..constant_life import FatigueCurves
from ..laminate import Laminate
from ..model_error import MinerError, ModelErrors, is_calibrated
from ..moisture import FASTEST, Moisture
from .stiffness_loss import RisingDamage, Softening, StiffnessLoss
from .stresses import ModeCycles, PlyLoads


class PlyFatigue(ModelErrors):
    """`fibre` holds the curves and strengths of [0] coupons, and `matrix` those of [90] coupons."""

    laminate: Laminate
    fibre: FatigueCurves
    matrix: FatigueCurves
    shear_strength_mpa: Annotated[Positive, roles.STATIC_STRENGTH, STRENGTH]
    stiffness_loss: StiffnessLoss | None = None
    ends_life: Literal["matrix", "fibre"] = "matrix"
    """With "matrix" the first crack ends the life, if the fibres have not failed before."""
    augmentation: Literal["integrated", "intersection"] = "integrated"
    miner_sum: Annotated[Positive, roles.MINER_SUM, DAMAGE_SUM] = default(1.0)
    miner_z: MinerError = None

    @model_validator(mode="after")
    def _hands_its_errors_down(self) -> Self:
        stated = {key: value for key in ModelErrors.model_fields if (value := getattr(self, key)) is not None}
        wanted = False
        for key in ("fibre", "matrix"):
            curves = getattr(self, key)
            curves = self.__dict__[key] = curves.model_copy(
                update={name: value for name, value in stated.items() if getattr(curves, name) is None}
            )
            curves.include_errors(curves.carries_error(curves.sn), not is_calibrated(self.miner_sum))
            wanted |= curves.carries_error(curves.sn)
        self._include(miner_z=wanted and "miner_sum" not in self.model_fields_set)
        return self

    @model_validator(mode="after")
    def _knows_compression(self) -> Self:
        for key, curves in (("fibre", self.fibre), ("matrix", self.matrix)):
            if curves.compressive_strength_mpa is None:
                raise KeyProblem(
                    f"{key}.compressive_strength_mpa", "plies are compressed even in a tensile test; add it"
                )
        return self

    def has_wet_curves(self) -> bool:
        return any(curves.sn[0].wet is not None for curves in (self.fibre, self.matrix))


@dataclass(frozen=True)
class LoadedPlies:
    """A laminate under its loads."""

    material: PlyFatigue
    loads: PlyLoads
    moisture: Moisture

    def fibre_cycles(self, loads: PlyLoads) -> ModeCycles:
        plate = self.material.laminate
        along = loads.ply_stress(plate)[:, 0]
        blocks = ModeCycles.stress_cycles(loads, along, along)
        return ModeCycles(
            self.material.fibre,
            plate.elastic_ply().longitudinal_modulus_mpa,
            self.moisture,
            blocks,
            self.material.miner_z,
        )

    def matrix_cycles(self) -> ModeCycles:
        """Every place twice: all in the first sense of `matrix_stress_per_load`, then all in the second."""
        material = self.material
        stress = self.loads.ply_stress(material.laminate)
        strengths = (*material.matrix.strengths(wet=False), material.shear_strength_mpa[:, None])
        by_sense = matrix_stress_per_load(
            stress[:, 1], stress[:, 2], *(each[:, :, None] for each in strengths)
        )
        per_load = (each.reshape(len(each), -1, each.shape[-1]) for each in by_sense)
        modulus = material.laminate.elastic_ply().transverse_modulus_mpa
        return ModeCycles(
            material.matrix,
            modulus,
            self.moisture,
            ModeCycles.stress_cycles(self.loads, *per_load),
            material.miner_z,
        )

    @cached_property
    def softening(self) -> Softening | None:
        law = self.material.stiffness_loss
        return None if law is None else law.under(*self.loads.peak_strains())

    def stiffness_loss(self, years: Array) -> Array:
        """Of shape (samples, len(years)). `years` may also be a column."""
        if self.softening is None:
            return np.zeros_like(np.atleast_2d(years))
        return np.where(years > 0, self.softening.loss(np.log(np.clip(years, 1e-300, 1e300))), 0.0)

    def matrix_lives(self, cycles: ModeCycles) -> Array:
        """Years to the first crack at each place."""
        return cycles.steady_life(self.material.miner_sum)

    def fibre_lives(self, cycles: ModeCycles) -> Array:
        """Years to fibre failure at each place."""
        rising = self._rising_damage(cycles)
        if rising is None:
            return cycles.steady_life(self.material.miner_sum)
        return (
            rising.integrated_life()
            if self.material.augmentation == "integrated"
            else rising.intersection_life()
        )

    def _rising_damage(self, cycles: ModeCycles) -> RisingDamage | None:
        if self.softening is None:
            return None
        log_sum, saturation = np.log(self.material.miner_sum)[:, None], self.moisture.saturation
        # The samples' axis must be there from the start, even if only the water's ingress is uncertain.
        reserve = cycles.static_reserve() * np.ones_like(saturation(np.ones(1)))
        return RisingDamage(
            self.softening, lambda rise: cycles.log_rates(rise) - log_sum, saturation, reserve
        )

    @cached_property
    def lives(self) -> dict[str, Array]:
        lives = {"fibre": self.fibre_lives(self._worst_fibres()).min(axis=1)}
        if self.material.ends_life == "matrix":
            lives["matrix"] = self.matrix_lives(self.matrix_cycles().worst()).min(axis=1)
        if (softening := self.softening) is not None:
            with np.errstate(over="ignore"):
                lives["stiffness loss"] = np.exp(softening.log_years_to(softening.limit))[:, 0]
        return lives

    def states(self, years: Array) -> dict[str, Array]:
        life = reduce(np.minimum, self.lives.values())
        return {
            "life_used": years / np.maximum(life[:, None], 1e-300),
            "stiffness_loss": self.stiffness_loss(years),
        }

    def bin_damage(self) -> list[Array]:
        """Damage a year in each bin of each block, at the governing place and at the end of its life."""
        parts = [
            [governs * np.minimum(wet, FASTEST) for _, wet in cycles.bin_damage(amplification)]
            for cycles, amplification, governs in self._worst_places()
        ]
        return [reduce(np.add, modes) for modes in zip(*parts, strict=True)]

    def extrapolation(self) -> dict[str, Array]:
        modes = []
        for cycles, amplification, governs in self._worst_places():
            shares = cycles.diagram.extrapolation(cycles.flattened(amplification), self.moisture)
            modes.append({name: governs[:, 0] * share for name, share in shares.items()})
        known = [name for name in modes[0] if all(name in mode for mode in modes)]
        return {name: reduce(np.add, (mode[name] for mode in modes)) for name in known}

    def _worst_fibres(self) -> ModeCycles:
        cycles = self.fibre_cycles(self.loads.outermost()).worst()
        rising = self._rising_damage(cycles)
        return cycles if rising is None else cycles.at(np.array([rising.contenders()]))

    def _worst_places(self) -> list[tuple[ModeCycles, Array, Array]]:
        """For each mode: the cycles at its worst place, their last amplification, and where it governs."""
        fibre = self._worst_fibres()
        lives = self.fibre_lives(fibre)
        life = lives.min(axis=1, keepdims=True)
        amplification = 1 / (1 - self.stiffness_loss(life))
        worst = fibre.at(lives.argmin(axis=1)[:, None])
        if self.material.ends_life == "fibre":
            return [(worst, amplification, np.ones((1, 1)))]
        matrix = self.matrix_cycles().worst()
        cracks = self.matrix_lives(matrix)
        first = (cracks.min(axis=1, keepdims=True) < life).astype(float)
        cracked = matrix.at(cracks.argmin(axis=1)[:, None])
        return [(worst, amplification, 1 - first), (cracked, np.ones((1, 1)), first)]
