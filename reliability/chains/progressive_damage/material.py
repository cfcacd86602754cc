"""The ply data of the progressive-damage model, as a study gives them."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from ...core import roles
from ...core.notices import Notice
from ...core.ranges import DAMAGE_SUM, DEVIATE, STRENGTH, Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...materials.curve_checks import curve_contradictions
from ...materials.laminate import Ply
from ...materials.layup import StackingSequence
from ...materials.model_error import ExtrapolationError, ModelErrors, RatioError, bend
from ...materials.sn_curves import SNCurve
from ...physics.damage_records import STRENGTHS
from ...propagation.inputs.quantities import (
    STANDARD_NORMAL,
    Domain,
    Fraction,
    NonNegative,
    Positive,
    Real,
    default,
    within,
)

Kept = Annotated[Array, within(Domain("a share of the modulus, from 0.001 to 1", lower=0.001, upper=1.0))]
Inclination = Annotated[Array, within(Domain("from 0 to 0.5", lower=0.0, upper=0.5))]
Threshold = Annotated[Array, within(Domain("from 0 to 0.95", lower=0.0, upper=0.95))]
Power = Annotated[Array, within(Domain("from 1 to 10", lower=1.0, upper=10.0))]
EarlyPower = Annotated[Array, within(Domain("from 0.05 to 1", lower=0.05, upper=1.0))]
LossPerMpa = Annotated[Array, within(Domain("a fraction for each MPa, up to 0.005", lower=0.0, upper=0.005))]
SetStrain = Annotated[Array, within(Domain("a strain up to 0.02, not a percentage", lower=0.0, upper=0.02))]


class Strength(Section):
    """A static strength of the ply, and the S-N curve by which it falls."""

    strength_mpa: Annotated[Positive, roles.STATIC_STRENGTH, STRENGTH]
    wet_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH, STRENGTH] = None
    sn: Annotated[SNCurve, roles.COUPON_FIT]

    @model_validator(mode="after")
    def _is_a_one_sided_power_law(self) -> Self:
        if self.sn.form != "basquin" or self.sn.scatter_exponent is not None or self.sn.weight is not None:
            raise KeyProblem("sn", "this chain takes one basquin curve of constant scatter")
        if self.sn.r_ratio < 0:
            raise KeyProblem(
                "sn.r_ratio", "this chain takes no reversed cycles; give a curve at R of 0 or more"
            )
        return self

    def contradictions(self, name: str) -> Iterator[Notice]:
        return curve_contradictions(f"{name}.sn", self.sn, [self.static_mpa(False), self.static_mpa(True)])

    def static_mpa(self, wet: bool) -> Array:
        return self.wet_strength_mpa if wet and self.wet_strength_mpa is not None else self.strength_mpa

    def log_line(self, wet: bool, z: Array) -> tuple[Array, Array]:
        """Level and slope of ln N against ln S, scatter included."""
        line = self.sn.line(wet)
        intercept, slope = line.power_law(None)
        return np.log(10) * (intercept + line.scatter[:, None] * self.sn.deviate(line, z))[:, 0], slope[:, 0]


class FibreDamage(Section):
    """Mao and Mahadevan's curve (q, m1, m2), and what the fibre direction has lost by the last cycle."""

    early_share: Fraction
    early_power: EarlyPower
    late_power: Annotated[Positive, Range(1, 50)]
    final_loss: Fraction
    final_loss_per_mpa: LossPerMpa
    final_strain: SetStrain


class MatrixDamage(Section):
    """Puck's constants. The defaults are for glass/epoxy, from the GFRP thesis, tables 4.1 to 4.3."""

    tension_inclination: Inclination = default(0.3)
    compression_inclination: Inclination = default(0.25)
    threshold: Threshold = default(0.3)
    coupling: Fraction = default(0.6)
    kept_in_tension: Kept = default(0.951)
    kept_in_compression: Kept = default(0.755)
    kept_in_shear: Kept = default(0.330)
    transverse_power_before: Power = default(2.0)
    shear_power_before: Power = default(3.0)
    transverse_residual: Kept = default(0.03)
    shear_residual: Kept = default(0.25)
    transverse_rate: Annotated[NonNegative, Range(0, 100)] = default(5.3)
    shear_rate: Annotated[NonNegative, Range(0, 100)] = default(0.7)
    transverse_power_after: Power = default(1.3)
    shear_power_after: Power = default(1.5)


class DamageMaterial(ModelErrors):
    layup: StackingSequence
    ply: Ply
    wet_ply: Ply | None = None
    fibre_tension: Strength
    fibre_compression: Strength
    transverse_tension: Strength
    transverse_compression: Strength
    shear: Strength
    fibre_damage: FibreDamage
    matrix_damage: MatrixDamage = MatrixDamage()
    fibre_scatter_z: Annotated[Real, roles.FATIGUE_SCATTER, DEVIATE] = default(STANDARD_NORMAL)
    matrix_scatter_z: Annotated[Real, roles.FATIGUE_SCATTER, DEVIATE] = default(STANDARD_NORMAL)
    miner_sum: Annotated[Positive, roles.MINER_SUM, DAMAGE_SUM] = default(1.0)
    """Multiplies the life on every S-N curve. The library's sum does not apply: the falling strengths are
    this model's own account of a spectrum."""
    fibre_extrapolation_z: ExtrapolationError = None
    matrix_extrapolation_z: ExtrapolationError = None
    ratio_z: RatioError = None

    @model_validator(mode="after")
    def _has_its_errors(self) -> Self:
        curves = {kind: strength.sn for kind, strength in self.strengths().items()}
        wanted = self.carries_error(curves.values())
        tested = {"fibre" in kind for kind, curve in curves.items() if wanted and curve.tested}
        self._include(
            fibre_extrapolation_z=True in tested, matrix_extrapolation_z=False in tested, ratio_z=wanted
        )
        return self

    @model_validator(mode="after")
    def _curves_lie_on_their_own_side(self) -> Self:
        for kind, strength in self.strengths().items():
            if kind.endswith("tension") and strength.sn.r_ratio > 1:
                raise KeyProblem(
                    f"{kind}.sn.r_ratio", "R above 1 is compression; give a curve at R from 0 to 1"
                )
            if kind.endswith("compression") and strength.sn.r_ratio < 1:
                raise KeyProblem(
                    f"{kind}.sn.r_ratio", "compression has R above 1, such as 10; give such a curve"
                )
        return self

    def strengths(self) -> dict[str, Strength]:
        return {kind: getattr(self, kind) for kind in STRENGTHS}

    def has_wet_curves(self) -> bool:
        return any(strength.sn.wet is not None for strength in self.strengths().values())

    def elastic_ply(self, wet: bool) -> Ply:
        return self.wet_ply if wet and self.wet_ply is not None else self.ply

    def record_fields(self, wet: bool, capped: bool) -> dict[str, Any]:
        """The solver's constants, as nested lists of arrays. `capped` keeps the dry lines in force."""
        strengths, matrix = self.strengths(), dict(self.matrix_damage)
        lines = [[self._log_line(kind, state) for state in (wet, wet and not capped)] for kind in strengths]
        pairs = {
            name: [matrix.pop(f"transverse_{name}"), matrix.pop(f"shear_{name}")]
            for name in ("power_before", "residual", "rate", "power_after")
        }
        ratios = [strength.sn.r_ratio for strength in strengths.values()]
        return {
            "elastic": list(self.elastic_ply(wet).constants()),
            "strength": [strength.static_mpa(wet) for strength in strengths.values()],
            "tested_ratio": [np.array([ratio if ratio < 1 else 1 / ratio]) for ratio in ratios],
            "ratio_exponent": [self._ratio_exponent(kind) for kind in strengths],
            **{name: [[line[name] for line in pair] for pair in lines] for name in lines[0][0]},
            **dict(self.fibre_damage),
            **matrix,
            **pairs,
        }

    def _scatter_z(self, kind: str) -> Array:
        return self.fibre_scatter_z if "fibre" in kind else self.matrix_scatter_z

    def _log_line(self, kind: str, wet: bool) -> dict[str, Array]:
        strength, z = self.strengths()[kind], self._scatter_z(kind)
        level, slope = strength.log_line(wet, z)
        error = self.fibre_extrapolation_z if "fibre" in kind else self.matrix_extrapolation_z
        lowest, beyond = bend(self.laws, strength.sn, error, z, wet, None) or (1e-300, slope[:, None])
        line = {"level": level + np.log(self.miner_sum), "slope": slope}
        return line | {"log_lowest": np.log([lowest]), "slope_beyond": beyond[:, 0]}

    def _ratio_exponent(self, kind: str) -> Array:
        if self.ratio_z is None:
            return np.ones(1)
        law = self.laws.compression_ratio if "compression" in kind else self.laws.tension_ratio
        return np.exp(law.at(self.ratio_z, self._scatter_z(kind)))[:, 0]
