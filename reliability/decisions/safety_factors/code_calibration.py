"""The `[code_calibration]` table: one set of factors for a weighted family of designs."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.interpolate import make_interp_spline
from scipy.optimize import minimize_scalar

from ...core.errors import InputError
from ...core.notices import about, caution, ranked
from ...core.schema import Changes, Section
from ...core.status import worst_status
from ...core.types import Array
from ...reporting.exhibits import Table
from .. import input_groups
from ..case import Case, Target
from ..evaluator import Evaluator
from ..result import Decision
from .characteristic import CharacteristicValues
from .sizing import SCALE, Achieved
from .solution import Solution, TargetSettings

BETAS_ABOUT_TARGET = np.array([-0.8, -0.3, 0.0, 0.3, 0.8])
WIDE_SPREAD = 0.5  # of beta about the target


class Member(Section):
    label: str
    weight: float = Field(default=1.0, gt=0)
    changes: Changes = Field(default_factory=dict)
    without: input_groups.Names = ()


@dataclass(frozen=True)
class MemberResult:
    label: str
    weight: float
    own_stress_factor: float
    own_life_factor: float
    stress_scale: float
    """Of this design, sized with the common factors on stress."""
    with_stress_factor: Achieved
    with_life_factor: Achieved


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CodeCalibration(Decision):
    """One set of safety factors for a family of designs.

    Attributes
    ----------
    stress_factor, material_factor, load_factor, life_factor : float
        The common factors, as in `Design`.
    stress_factor_cov : float
        The relative standard error of the factor on stress.
    designs : tuple of MemberResult
        Each design's own factors, and the beta that it reaches with the common ones.
    """

    target: Target
    years: int
    rule: str
    stress_factor: float
    stress_factor_cov: float
    load_factor: float
    life_factor: float
    designs: tuple[MemberResult, ...]
    characteristic_values: CharacteristicValues

    @property
    def characteristic(self) -> Table:
        """The table of the characteristic values that the factors go with."""
        return self._table("Characteristic values")

    @property
    def material_factor(self) -> float:
        return self.stress_factor / self.load_factor

    def spread(self, on: Literal["stress", "life"] = "stress") -> dict[str, float]:
        """Of beta over the family, when the factor is on stress or on life."""
        betas = np.array([getattr(one, f"with_{on}_factor").beta for one in self.designs])
        weights = np.array([one.weight for one in self.designs])
        mean = float(weights @ betas)
        sd = float(np.sqrt(weights @ (betas - mean) ** 2))
        return {"mean": mean, "sd": sd, "lowest": float(betas.min()), "highest": float(betas.max())}

    def _figures(self) -> dict[str, Any]:
        names = (
            "rule",
            "stress_factor",
            "stress_factor_cov",
            "material_factor",
            "load_factor",
            "life_factor",
        )
        return {name: getattr(self, name) for name in names} | {
            "target": self.target.model_dump(),
            "beta_with_stress_factor": self.spread("stress"),
            "beta_with_life_factor": self.spread("life"),
            "designs": [asdict(one) for one in self.designs],
        }


class CodeCalibrationSettings(TargetSettings):
    table = "code_calibration"

    designs: tuple[Member, ...] = Field(min_length=2, max_length=100)
    rule: Literal["closest", "lowest"] = "closest"
    samples: int = Field(default=16_384, ge=1024, le=2**20)

    def run(self, case: Case) -> CodeCalibration:
        target, evaluators = (
            self.target(case),
            [Evaluator.for_decision(variant, "code_calibration") for variant in self._variants(case)],
        )
        settings = self.model_copy(update={"target_beta": target.beta, "basis": target.basis})
        weights = np.array([member.weight for member in self.designs]) / sum(
            one.weight for one in self.designs
        )
        betas, solutions, on_stress, on_life = target.beta + BETAS_ABOUT_TARGET, [], [], []
        guides = []
        for done, evaluator in enumerate(evaluators):
            evaluator.report("Sizing each design", done / len(evaluators))
            solutions.append(solution := Solution.of(evaluator, settings, is_study=False))
            places, spanning = solution.sizer.span(betas.tolist(), self.samples // 2, solution.near)
            guides.append(spanning.proposal)
            places += solution.x - places[len(places) // 2]
            on_stress.append(solution.allowed - places)
            on_life.append(np.log([solution.life_factor(x) for x in places]))
        stress, life = (self._common(logs, betas, weights, target.beta) for logs in (on_stress, on_life))
        results, warnings = list[MemberResult](), [*self.caveats(case.model), *case.model.inputs.warnings]
        for member, weight, evaluator, one in zip(self.designs, weights, evaluators, solutions, strict=True):
            evaluator.report("Checking each design", len(results) / len(evaluators))
            scales = np.exp(
                [one.allowed - stress, one.equation.allowed(np.exp(life) * evaluator.case.years, one.x)]
            )
            curves = [
                evaluator.checked_curve(
                    evaluator.case.model.with_values({SCALE: scale}), True, guides[len(results)]
                )
                for scale in scales
            ]
            alone = float(np.exp(one.allowed - one.x)), one.life_factor(one.x)
            achieved = [Achieved.of(curve, target.basis) for curve in curves]
            results.append(MemberResult(member.label, float(weight), *alone, float(scales[0]), *achieved))
            warnings += about(member.label, evaluator.diagnostics()["warnings"])
        evaluators[0].report("Checking each design", 1.0)
        if max(abs(one.with_stress_factor.beta - target.beta) for one in results) > WIDE_SPREAD:
            finding = f"Beta misses the target by over {WIDE_SPREAD}."
            warnings.append(caution("unlike-designs", finding, "Give unlike designs factors of their own."))
        is_costly = any(evaluator.is_costly for evaluator in evaluators)
        errors = np.array([one.interpolator.error(one.x) for one in solutions])
        # The designs may share one posterior, so the errors of its finite draws do not average out.
        of_draws = weights @ [
            one.interpolator.draws_error(one.x, one.equation.model.inputs) for one in solutions
        ]
        error = np.hypot(
            np.linalg.norm(weights * errors) if self.rule == "closest" else errors.max(), of_draws
        )
        first = solutions[0]
        return CodeCalibration(
            target=target,
            years=case.years,
            rule=self.rule,
            stress_factor=float(np.exp(stress)),
            stress_factor_cov=float(error),
            load_factor=float(np.exp(weights @ np.log([one.load_factor() for one in solutions]))),
            life_factor=float(np.exp(life)),
            designs=tuple(results),
            characteristic_values=first.equation.characteristic_values(first.design_values),
            status=worst_status(
                "approximate" if is_costly else "converged",
                *(one.diagnostics()["status"] for one in evaluators),
            ),
            warnings=ranked(warnings),
            calls=sum(evaluator.calls for evaluator in evaluators),
        )

    def _variants(self, case: Case) -> list[Case]:
        variants = []
        for place, member in enumerate(self.designs, start=1):
            try:
                variants.append(case.variant(dict.fromkeys(member.without) | member.changes))
            except InputError as error:
                raise InputError(f"code_calibration.designs.{place} ({member.label}): {error}") from None
        return variants

    def _common(self, logs: Sequence[Array], betas: Array, weights: Array, target: float) -> float:
        """The common log factor. `logs` holds each design's log factor at each of `betas`."""
        alone = [float(each[len(each) // 2]) for each in logs]
        if self.rule == "lowest" or np.ptp(alone) < 1e-9:
            return max(alone)
        # Beyond the known betas a line runs on from the target, which is steadier than the last two points.
        logs, betas = [_extended(each) for each in logs], _extended(betas)
        rising = [np.maximum.accumulate(each) + 1e-9 * np.arange(len(each)) for each in logs]
        beta_at: list[Callable[[float], float]] = [make_interp_spline(each, betas, k=1) for each in rising]

        def misses(log_factor: float) -> float:
            return float(weights @ [(beta(log_factor) - target) ** 2 for beta in beta_at])

        return float(minimize_scalar(misses, bounds=(min(alone), max(alone)), options={"xatol": 1e-6}).x)


def _extended(values: Array) -> Array:
    centre = values[len(values) // 2]
    return np.concatenate([[2 * values[0] - centre], values, [2 * values[-1] - centre]])
