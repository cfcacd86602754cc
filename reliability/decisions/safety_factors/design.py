"""The `[design]` table: the size that meets a reliability target, and the safety factors that give it.

The factor on stress is split between material and loads by the design-value method, with the mean of the
sampled failures in place of FORM's design point.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ...core.notices import Notice, about, caution, critical, note
from ...core.types import Array
from ...materials.constant_life import FatigueCurves
from ...propagation.inputs.tables import tables_of
from ...propagation.results import FailureCurve
from .. import input_groups
from ..case import Case
from ..evaluator import Evaluator
from ..extrapolation import extrapolated_shares, extrapolation_warnings
from ..value_of_information.experiments import (
    RUNOUT_CYCLES,
    CouponTests,
    fit_columns,
    spread_over,
)
from ..value_of_information.preposterior import Preposterior
from .attribution import parts_of_factor
from .characteristic import DesignEquation, Factors
from .hand_check import HandCheck
from .results import Design, GivenFactors, MoreCoupons, TargetRow
from .sizing import SCALE, Achieved, present_value
from .solution import Beta, Solution, TargetSettings
from .variable import Size, SizeSearch

LARGE_ERROR = 0.01  # of the stress scale
BETA_ALLOWANCE = 0.03
COUPON_OUTCOMES = 256
FEWEST = 4096  # points, for the tables beside the design
JUST_SHORT = 1e-4  # of the log stress that just passes, where a static strength may be reached


class DesignSettings(TargetSettings):
    table = "design"

    variable: str | None = None
    """A size to solve for as well as the stress scale, such as hotspot.spar.cap_thickness_mm."""
    given: Annotated[tuple[Factors, ...], input_groups.ONE_OR_MORE] = Field(default=(), max_length=20)
    customary: Annotated[tuple[Factors, ...], input_groups.ONE_OR_MORE] = Field(default=(), max_length=20)
    """As `given`, for a chain that has S-N curves. A study fills in the shipped cards."""
    betas: Annotated[tuple[Beta, ...], input_groups.ONE_OR_MORE] = Field(
        default=(2.5, 3.1, 3.7, 4.2), max_length=20
    )
    more_coupons: Annotated[tuple[Annotated[int, Field(ge=1, le=1000)], ...], input_groups.ONE_OR_MORE] = (
        Field(default=(6, 18, 48), max_length=10)
    )
    breakdown: bool = True

    def run(self, case: Case) -> Design:
        evaluator, model, target = Evaluator.for_decision(case, "design"), case.model, self.target(case)
        search = None if self.variable is None else SizeSearch.of(evaluator, self.variable)
        evaluator.report("Sizing the blade", 0.0)
        solution = Solution.of(evaluator, self)
        evaluator.report("Checking the design", 0.0)
        x, error, curve = _checked(evaluator, solution)
        count = max(solution.samples // 2, FEWEST)
        size = search.solve(solution.sizer, solution.near, count) if search else None
        warnings = self.caveats(model) + (_size_warnings(size, target.beta) if size else [])
        designed = model.with_values({SCALE: np.exp(x)})
        shares = extrapolated_shares(evaluator, designed, curve)
        of_blade = (*extrapolation_warnings(shares, model), *designed.nominal().explain().warnings)
        warnings += about("Designed blade", of_blade)
        parts = (
            parts_of_factor(
                evaluator,
                solution.sizer,
                solution.interpolator,
                solution.x,
                solution.allowed + solution.x - x,
            )
            if self.breakdown
            else []
        )
        evaluator.report("Other targets and factors", 0.0)
        by_target = self._by_target(solution, x)
        customary = (
            self.customary if any(tables_of(model.chain, FatigueCurves)) and not evaluator.is_costly else ()
        )
        achieved = self._achieved(evaluator, solution, (*self.given, *customary))
        more_coupons = self._more_coupons(evaluator, solution, x)
        load_factor, life_factor = solution.load_factor(), solution.life_factor(x)
        if any(not row.is_resolved for row in more_coupons):
            finding = "The largest numbers of coupons leave few effective samples; their rows are rough."
            warnings.append(note("rough-gain", finding))
        if evaluator.is_costly:
            finding = "The chain is costly: all but the stress scale and the checks come from a surrogate."
            evaluator.warn(note("on-a-surrogate", finding), "approximate")
        evaluator.report("Other targets and factors", 1.0)
        return Design(
            target=target,
            years=case.years,
            stress_scale=float(np.exp(x)),
            stress_scale_cov=error,
            present_scale=present_value(model, SCALE, "design"),
            characteristic_scale=float(np.exp(solution.allowed)),
            load_factor=load_factor,
            life_factor=life_factor,
            check=Achieved.of(curve, target.basis),
            size=size,
            characteristic_values=solution.equation.characteristic_values(solution.design_values),
            hand_check=HandCheck.of(solution.equation.chain_at(solution.allowed - JUST_SHORT), case.years),
            extrapolation=shares,
            given=achieved[: len(self.given)],
            customary=achieved[len(self.given) :],
            by_target=by_target,
            parts=tuple(parts),
            more_coupons=more_coupons,
            **evaluator.diagnostics(warnings=warnings),
        )

    def _achieved(
        self, evaluator: Evaluator, solution: Solution, sets: Sequence[Factors]
    ) -> tuple[GivenFactors, ...]:
        """The beta of the blade that just passes with each set of factors."""
        model, equations, rows = evaluator.case.model, {"characteristic": solution.equation}, []
        for factors in sets:
            if factors.curve not in equations:
                settings = factors.settings(self.characteristic)
                equations[factors.curve] = (
                    solution.equation
                    if settings == self.characteristic
                    else DesignEquation.of(evaluator, model, settings, solution.x, "design.characteristic")
                )
            x = equations[factors.curve].sized_with(factors, solution.allowed)
            achieved = (
                None if evaluator.is_costly else solution.sizer.achieved(x, solution.near, model.inputs)
            )
            if achieved is None:
                curve = evaluator.checked_curve(model.with_values({SCALE: np.exp(x)}), is_aside=True)
                achieved = Achieved.of(curve, solution.sizer.target.basis)
            rows.append(GivenFactors(factors, float(np.exp(x)), achieved))
        return tuple(rows)

    def _by_target(self, solution: Solution, x: float) -> tuple[TargetRow, ...]:
        if not self.betas:
            return ()
        target = solution.sizer.target.beta
        betas = sorted({target, *self.betas})
        places, interpolator = solution.sizer.span(betas, max(solution.samples // 4, FEWEST), solution.near)
        rows, inputs = [], solution.equation.model.inputs
        for beta, at in zip(betas, places.tolist(), strict=True):
            on, at = (solution.interpolator, solution.x) if beta == target else (interpolator, at)
            error, at = float(np.hypot(on.error(at), on.draws_error(at, inputs))), at + x - solution.x
            rows.append(
                TargetRow(beta, np.exp(at), error, np.exp(solution.allowed - at), solution.life_factor(at))
            )
        return tuple(rows)

    def _more_coupons(self, evaluator: Evaluator, solution: Solution, x: float) -> tuple[MoreCoupons, ...]:
        """Coupons like those behind the curve that governs: in its state, at its R, over its stresses."""
        model = evaluator.case.model
        point: Array = solution.interpolator.design_point(solution.x)
        tables = {
            name: curves
            for name, curves in tables_of(model.chain, FatigueCurves)
            if fit_columns(model, name).any()
        }
        if not (tables and self.more_coupons):
            return ()
        name = max(tables, key=lambda table: float(np.linalg.norm(point[fit_columns(model, table)])))
        curves, learnt = tables[name], fit_columns(model, name)
        is_wet = bool(getattr(getattr(model.chain, "moisture", None), "gets_wet", False))
        series = [
            (curve.r_ratio, wet, np.geomspace(*tested.stress_mpa, 3).tolist())
            for curve in (curves.sn[:1] if curves.has_rivals else curves.sn)
            for wet in ([False, True] if is_wet else [False])
            if (tested := curve.line(wet).tested or curve.tested)
        ]
        if not series:
            return ()
        ahead = Preposterior.of(
            model, solution.sizer, solution.near, learnt, max(solution.samples // 2, FEWEST)
        )
        rows = []
        for count in sorted(set(self.more_coupons)):
            shares = spread_over(range(len(series)), count)
            tests = tuple(
                CouponTests(name, spread_over(stresses, shares[place]), ratio, wet, RUNOUT_CYCLES)
                for place, (ratio, wet, stresses) in enumerate(series)
                if place in shares
            )
            gain = ahead.expected_gain(tests, COUPON_OUTCOMES, evaluator.generator("coupons"))
            rows.append(MoreCoupons.of(count, float(np.exp(solution.allowed - x)), gain))
        return tuple(rows)


def _checked(evaluator: Evaluator, solution: Solution) -> tuple[float, float, FailureCurve]:
    """The log stress scale and its error, after an independent run of the designed blade."""
    x, target, interpolator = solution.x, solution.sizer.target, solution.interpolator
    curve = evaluator.checked_curve(evaluator.case.model.with_values({SCALE: np.exp(x)}))
    check, slope = Achieved.of(curve, target.basis), interpolator.slope(x)
    error, miss = interpolator.error(x), check.beta - target.beta
    if evaluator.is_costly and not check.is_bound:
        # The run corrects its surrogate with the true chain, so it is the better figure.
        x, error = x + miss / slope, check.error / slope
        curve = evaluator.checked_curve(evaluator.case.model.with_values({SCALE: np.exp(x)}))
        check = Achieved.of(curve, target.basis)
        miss = check.beta - target.beta
    elif error > LARGE_ERROR:
        finding = f"Sampling leaves the stress scale uncertain by {error:.1%}."
        evaluator.warn(caution("rough-design", finding, "Raise design.samples."), "budget_exhausted")
    if not abs(miss) <= BETA_ALLOWANCE + 3 * np.hypot(check.error, error * slope):
        finding = (
            f"An independent run of the designed blade gives beta {check.beta:.2f}, not {target.beta:g}."
        )
        cure = "Raise design.samples, and look for a jump in the life."
        evaluator.warn(critical("design-check-failed", finding, cure), "unreliable")
    of_draws = 0.0 if evaluator.is_costly else interpolator.draws_error(x, evaluator.case.model.inputs)
    return x, float(np.hypot(error, of_draws)), curve


def _size_warnings(size: Size, beta: float) -> list[Notice]:
    if not size.obstacle:
        return []
    cure = "Change the blade in another way too" if size.check.beta < beta else "The target does not set it"
    finding = (
        f"No value of {size.name} gives beta = {beta:g}. It stops at {size.limit:.3g}, where beta is "
        f"{size.check.beta:.2f}: {size.obstacle}."
    )
    return [caution("no-size-meets-target", finding, f"{cure}.")]
