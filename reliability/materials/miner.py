"""The laminate as one material: S-N curves from coupons of the whole lay-up, and Miner's sum."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from ..core import roles
from ..core.schema import KeyProblem
from ..core.types import Array
from ..propagation.inputs.quantities import Positive, default
from .base import Material
from .constant_life import FatigueCurves
from .cycles import Cycles
from .laminate import Laminate
from .model_error import MinerError, is_calibrated, library_miner_sum
from .moisture import FASTEST, Moisture


class SNMaterial(FatigueCurves, Material):
    model: Literal["laminate"] = "laminate"
    miner_sum: Annotated[Positive, roles.MINER_SUM] = default(1.0)
    miner_z: MinerError = None
    modulus_gpa: Positive | None = None
    laminate: Laminate | None = None

    @model_validator(mode="after")
    def _has_one_modulus(self) -> Self:
        if self.modulus_gpa is not None and self.laminate is not None:
            raise KeyProblem("modulus_gpa", "the laminate gives the modulus already; remove one of the two")
        if not self.has_modulus() and any(curve.form == "strain-life" for curve in self.sn):
            raise KeyProblem("modulus_gpa", "a strain-life curve needs it, or a laminate to work it out from")
        return self

    @model_validator(mode="after")
    def _counts_each_error_once(self) -> Self:
        wanted = self.carries_error(self.sn)
        self.include_errors(wanted, of_diagram=not is_calibrated(self.miner_sum))
        self._include(miner_z=wanted and "miner_sum" not in self.model_fields_set)
        return self

    def has_wet_curves(self) -> bool:
        return self.sn[0].wet is not None

    def has_modulus(self) -> bool:
        return self.modulus_gpa is not None or self.laminate is not None

    def knows_compression(self) -> bool:
        return self.compressive_strength_mpa is not None

    def comparisons(self) -> dict[str, dict[str, Material]]:
        if not self.has_rivals or len(self.sn) == 1:
            return {}
        alone: dict[str, Material] = {
            curve.label or f"{curve.form} ({position})": self.model_copy(
                update={"sn": tuple(c.model_copy(update={"weight": float(c is curve)}) for c in self.sn)}
            )
            for position, curve in enumerate(self.sn, start=1)
        }
        return {"Choice of S-N model": alone}

    def axial_modulus_mpa(self) -> Array | None:
        if self.laminate is not None:
            return self.laminate.axial_modulus_mpa()
        return None if self.modulus_gpa is None else 1000 * self.modulus_gpa

    def lives(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        return {"fatigue": moisture.years_to_damage(self.miner_sum, *self.rates(cycles, moisture))}

    def states(self, cycles: Sequence[Cycles], moisture: Moisture, years: Array) -> dict[str, Array]:
        return {
            "life_used": moisture.damage_by(years, *self.rates(cycles, moisture)) / self.miner_sum[:, None]
        }

    def bin_damage(self, cycles: Sequence[Cycles], moisture: Moisture) -> list[Array]:
        return [np.minimum(wet, FASTEST) for _, wet in self._dry_and_wet(cycles, moisture)]

    def static_limits(self, moisture: Moisture) -> tuple[Array, Array]:
        tensile, compressive = map(np.minimum, self.strengths(False), self.strengths(moisture.gets_wet))
        return tensile, compressive

    def extrapolation(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        damage = self.bin_damage(cycles, moisture)
        modulus = self.modulus_for_strain()
        dry = [self.untested(block, False, modulus) for block in cycles]
        outside = dry
        if moisture.gets_wet:
            # Where the cap holds, the damage comes from the dry curve and so does the tested range.
            outside = []
            for block, flags, part in zip(cycles, dry, damage, strict=True):
                capped = np.minimum(self.damage(block, True, modulus), FASTEST) < part
                wet = self.untested(block, True, modulus)
                outside.append({name: np.where(capped, flags[name], wet[name]) for name in flags})
        total = np.maximum(total_damage(damage), 1e-300)
        return {
            name: total_damage([part * flags[name] for part, flags in zip(damage, outside, strict=True)])
            / total
            for name in outside[0]
        }

    def modulus_for_strain(self) -> Array | None:
        return self.axial_modulus_mpa() if any(curve.form == "strain-life" for curve in self.sn) else None

    def _dry_and_wet(self, cycles: Sequence[Cycles], moisture: Moisture) -> list[tuple[Array, Array]]:
        """Damage a year in each bin of each block. In a laminate that stays dry the two are the same."""
        modulus = self.modulus_for_strain()
        dry = wet = self.damages(cycles, False, modulus)
        if moisture.gets_wet:
            wet = self.damages(cycles, True, modulus)
            wet = list(map(np.maximum, dry, wet)) if moisture.cap_wet_life else wet
        return list(zip(dry, wet, strict=True))

    def rates(self, cycles: Sequence[Cycles], moisture: Moisture) -> tuple[Array, Array]:
        """Dry and wet damage a year, over the library's Miner's sum where that applies."""
        dry, wet = zip(*self._dry_and_wet(cycles, moisture), strict=True)
        dry_rate = self._rate(dry, cycles)
        return dry_rate, self._rate(wet, cycles) if moisture.gets_wet else dry_rate

    def _rate(self, damage: Sequence[Array], cycles: Sequence[Cycles]) -> Array:
        if self.miner_z is None:
            return total_damage(damage)
        counts = [block.per_year for block in cycles]
        return total_damage(damage) / library_miner_sum(self.laws, self.miner_z, damage, counts)


def total_damage(blocks: Sequence[Array]) -> Array:
    return sum((block.sum(axis=1) for block in blocks), np.zeros(1))
