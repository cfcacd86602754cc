"""The laminate as one material: S-N curves from coupons of the whole lay-up, and Miner's sum."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from ..core import roles
from ..core.ranges import DAMAGE_SUM, MODULUS_GPA
from ..core.schema import KeyProblem
from ..core.types import Array
from ..propagation.inputs.quantities import Positive, default
from .base import DamageRule, Material
from .constant_life import FatigueCurves
from .cycles import Cycles
from .diagram import Diagram
from .laminate import Laminate
from .model_error import MinerError, is_calibrated, library_miner_sum
from .moisture import Moisture


class SNMaterial(FatigueCurves, Material):
    model: Literal["laminate"] = "laminate"
    miner_sum: Annotated[Positive, roles.MINER_SUM, DAMAGE_SUM] = default(1.0)
    miner_z: MinerError = None
    modulus_gpa: Annotated[Positive | None, MODULUS_GPA] = None
    laminate: Laminate | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_lost_its_stiffness_in_the_tests(cls, raw: Any) -> Any:
        if isinstance(raw, Mapping) and "stiffness_loss" in raw:
            raise KeyProblem(
                "stiffness_loss",
                "a laminate's S-N curves hold the loss that its coupons had already; remove this table, or "
                'give the curves of its plies with model = "plies"',
            )
        return raw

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

    def constant_life_diagram(self) -> Diagram:
        is_by_strain = any(curve.form == "strain-life" for curve in self.sn)
        return Diagram(self, self.axial_modulus_mpa() if is_by_strain else None)

    def damage_rule(self) -> DamageRule:
        return self.constant_life_diagram().damage_per_cycle

    def damage_at_failure(self, per_cycle: Sequence[Array], counts: Sequence[Array]) -> Array:
        if self.miner_z is None:
            return self.miner_sum
        return self.miner_sum * library_miner_sum(self.laws, self.miner_z, per_cycle, counts)

    def extrapolation(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        return self.constant_life_diagram().extrapolation(cycles, moisture)
