"""The `[inspection]` table: a blade's record so far, the years that it has left, and when to inspect it."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from ...core.errors import InputError
from ...core.schema import KeyProblem, Section
from ...core.status import Status, worst_status
from ...core.types import Array, Mask
from ...core.wording import listing
from .. import input_groups
from ..case import Case
from ..evaluator import Evaluator
from ..result import Decision
from ..updating.blade import ServiceHistory, UpdatedCurve, UpdatedSample
from ..updating.fleet_likelihood import FEWEST_EFFECTIVE, SURPRISE, Evidence, shared_columns
from ..updating.observations import Record, Sisters, Years
from ..updating.pod import Detection
from .decision_tree import Costs
from .planner import Plan, Planner, sampled_blades
from .results import Inspection

CHEAP_SAMPLES, COSTLY_SAMPLES, SISTER_SAMPLES = 65_536, 4096, 4096
CHEAP_COV, COSTLY_COV = 0.05, 0.2
ANNUAL_COV, MOST_BATCHES = 0.025, 4
MOST_CELLS = 2**22  # blades times years in a plan
MANY_REPAIRS = 0.5  # of the fresh draws that a blade has


class InspectionKeys(Section):
    """What the tables of one blade and of a farm have in common."""

    NEEDS_A_CURVE: ClassVar[str] = (
        'inspections need a curve, such as { kind = "lognormal", median = 0.5, log_sd = 0.5 }'
    )

    detection: Detection | None = None
    renews: input_groups.Names | None = None
    """The inputs that a repair draws afresh. Left out, they are those that the chain declares renewed."""
    shared: input_groups.Names = ()
    annual_limit: float | None = Field(default=None, gt=0, lt=1)
    plan: bool = True
    samples: int | None = Field(default=None, ge=1024, le=2**20)

    @property
    def _has_repairs(self) -> bool:
        return self.detection is not None

    def renewed_columns(self, case: Case, shared: Mask) -> Mask:
        model, key = case.model, "inspection.renews"
        declared = input_groups.inputs_with(model, lambda role: role.renewed)
        names = declared if self.renews is None else input_groups.named_inputs(model, self.renews, key)
        renewed = input_groups.columns_of(model, names) & ~shared
        for name in self.renews or ():
            if not (input_groups.columns_of(model, input_groups.inputs_under(model, [name])) & renewed).any():
                raise InputError(f"{key}: '{name}' is epistemic or shared, so no repair can change it")
        if self._has_repairs:
            input_groups.require_independent(model, renewed, key)
        return renewed

    @staticmethod
    def places(case: Case) -> Decision | None:
        if "map" not in case.model.chain.always_decides:
            return None
        from ..whole_blade.failure_map import MapSettings

        return MapSettings().run(case)

    def caveats(self, case: Case, shared: Mask) -> list[str]:
        warnings = self.detection.warnings() if self.detection else []
        undeclared = input_groups.inputs_with(case.model, lambda role: role.side is None)
        names = input_groups.group_names(
            case.model, input_groups.columns_of(case.model, undeclared) & ~shared
        )
        if self.renews is None and names and self._has_repairs:
            warnings.append(
                f"The chain does not say whether a repair renews {listing(names)}, so a repaired blade keeps "
                "them: weak material stays weak. List the material's inputs in inspection.renews ([] if "
                "there are none), or declare the roles of the chain's fields."
            )
        return warnings


class InspectionSettings(InspectionKeys, Record):
    repaired_years: Years = Field(default=(), max_length=10)
    sisters: Annotated[tuple[Sisters, ...], input_groups.ONE_OR_MORE] = Field(default=(), max_length=200)
    horizon_years: int | None = Field(default=None, ge=1, le=1000)
    schedule: Annotated[tuple[int, ...], input_groups.ONE_OR_MORE] | None = None
    costs: Costs | None = None

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        plans = self.costs is not None or self.schedule is not None
        if self.detection is None and (
            plans or self.needs_detection or any(one.needs_detection for one in self.sisters)
        ):
            raise KeyProblem("detection", self.NEEDS_A_CURVE)
        if plans and not self.plan:
            raise KeyProblem("plan", "costs and schedule are only used in planning; remove them, or this key")
        return self

    @property
    def last_event(self) -> float:
        return max([super().last_event, *self.repaired_years])

    def run(self, case: Case) -> Inspection:
        evaluator, horizon = Evaluator.for_decision(case, "inspection"), self._horizon(case)
        limit = self.annual_limit or float(ndtr(-case.target.beta))
        basis = "annual" if self.annual_limit else case.target.basis
        shared = shared_columns(case.model, self.shared, "inspection.shared")
        repairs, renewed = sorted(set(self.repaired_years)), self.renewed_columns(case, shared)
        history = ServiceHistory(evaluator, self.observations(self.detection), repairs, self.age, renewed)
        sisters = self._sisters(evaluator, shared)
        posterior, updated = self._updated(history, sisters, horizon, limit)
        status, warnings = _judged(updated, max(case.years, int(self.age) + 1), sisters, evaluator)
        updated = updated.with_errors(posterior, _scores(history, posterior, sisters))
        if (surprise := posterior.surprise()) > SURPRISE + np.sqrt(len(history.observations)):
            warnings.append(
                f"The record lies about {surprise:.1f} standard deviations from what the model expects. "
                "Look for a cause that the model leaves out, or an error in the record, before trusting "
                "the update."
            )
        plans = self._plans(history, posterior, limit, basis, warnings)
        warnings += self.caveats(case, shared)
        has_open_finding = max(self.found_years, default=0) > history.last_start
        if has_open_finding:
            warnings.append(
                "The last finding is taken as not repaired. If it was, add its year to repaired_years."
            )
        return Inspection(
            years=case.years,
            age=self.age,
            has_open_finding=has_open_finding,
            record=(*map(str, history.observations), *(f"repaired at year {year:g}" for year in repairs)),
            sister_records=sisters.records(self.sisters, self.detection) if sisters else (),
            shared=input_groups.group_names(case.model, shared),
            renewed=input_groups.group_names(case.model, history.renewed),
            kept=input_groups.group_names(case.model, ~history.renewed),
            detection=self.detection,
            limit=limit,
            basis=basis,
            as_new=evaluator.checked_curve(case.model, is_aside=True),
            updated=updated,
            plans=tuple(plans),
            costs=self.costs,
            places=self.places(case),
            **evaluator.diagnostics(status, warnings),
        )

    def _horizon(self, case: Case) -> int:
        least = max(case.years, int(self.age) + 1)
        if self.horizon_years is not None and self.horizon_years < least:
            raise InputError(f"inspection.horizon_years: must reach year {least} at least; raise it")
        if self.age >= case.years and (self.costs or self.schedule):
            raise InputError(
                f"years: the blade is {self.age:g} years old, so nothing is left to plan; raise it"
            )
        if outside := [year for year in self.schedule or () if not self.age < year < case.years]:
            raise InputError(
                f"inspection.schedule: year {outside[0]} must lie after the blade's age of {self.age:g} and "
                f"before year {case.years}; past inspections go in clean_years or found_years"
            )
        return self.horizon_years or 2 * least

    @property
    def _has_repairs(self) -> bool:
        return bool(self.repaired_years or (self.plan and self.detection))

    def _sisters(self, evaluator: Evaluator, shared: Mask) -> Evidence | None:
        if not self.sisters:
            return None
        if not shared.any():
            raise InputError(
                "inspection.shared: the sisters have no input in common with this blade; name one"
            )
        return Evidence.of(
            evaluator, self.sisters, self.detection, shared, SISTER_SAMPLES, "inspection.sisters"
        )

    def _updated(
        self, history: ServiceHistory, sisters: Evidence | None, horizon: int, limit: float
    ) -> tuple[UpdatedSample, UpdatedCurve]:
        """Batches are added until the annual Pf is sharp in the years in which it nears the limit."""
        evaluator, rng = history.evaluator, history.evaluator.generator("inspection")
        first = int(self.age) + 1
        last = max(evaluator.case.years, first)
        draw = history.sampler(
            sorted({first + (last - first) // 8, (first + last) // 2, last, horizon}), sisters, rng
        )
        count = self.samples or (COSTLY_SAMPLES if evaluator.is_costly else CHEAP_SAMPLES)
        # Where the sisters share every input, there is nothing left to sample.
        is_fixed = self.samples or evaluator.is_costly or (sisters and sisters.shared.all())
        batches: list[UpdatedSample] = []
        for done in range(1 if is_fixed else MOST_BATCHES):
            evaluator.report("Updating on the record", done / MOST_BATCHES)
            sample = draw(count)
            batches.append(UpdatedSample(sample.u, sample.weights, *history.follow(sample.u)))
            posterior = UpdatedSample.join(batches)
            updated = UpdatedCurve.of(posterior.weights, posterior.failure, self.age, horizon)
            matters = (updated.annual[:last] > limit / 3) | (np.arange(last) == last - 1)
            if updated.annual_cov[:last][matters].mean() < ANNUAL_COV:
                break
        evaluator.report("Updating on the record", 1.0)
        return posterior, updated

    def _plans(
        self, history: ServiceHistory, posterior: UpdatedSample, limit: float, basis: str, warnings: list[str]
    ) -> list[Plan]:
        detection, years = self.detection, history.evaluator.case.years
        if not (self.plan and detection and self.age < years):
            return []
        history.evaluator.report("Planning inspections", 0.0)
        count = min(len(posterior.u) // 2, MOST_CELLS // years, self.samples or CHEAP_SAMPLES // 2)
        blades = sampled_blades(history, detection, posterior, count)
        history.evaluator.report("Planning inspections", 0.3)
        planner = Planner(blades, self.age, self.costs, detection.false_alarm_rate, limit, basis)
        plans = planner.plans(self.schedule)
        history.evaluator.report("Planning inspections", 1.0)
        if planner.search.is_exhausted:
            warnings.append("The search for freely timed plans was cut short, so a better one may exist.")
        fresh = len(blades.generations) - 1
        if history.renewed.any() and max(plan.repairs for plan in plans) > MANY_REPAIRS * (fresh + 1):
            warnings.append(
                f"Some plans repair often. After repair {fresh} the renewed inputs are not drawn again, "
                "which makes their figures approximate."
            )
        return plans


def _scores(history: ServiceHistory, sample: UpdatedSample, sisters: Evidence | None) -> Array:
    """Of the errors that sampling does not show: the finite posterior draws, and the sisters' lines."""
    scores = history.evaluator.case.model.inputs.draw_scores(history.of_spell(sample.u, 0))
    # The sample repeats the sisters' points in their order.
    return np.hstack([scores, np.resize(sisters.lines_scores(), (len(scores), 1))]) if sisters else scores


def _judged(
    updated: UpdatedCurve, year: int, sisters: Evidence | None, evaluator: Evaluator
) -> tuple[Status, list[str]]:
    status, warnings = sisters.judged(evaluator.is_costly) if sisters else ("converged", [])
    statuses: list[Status] = [status]
    allowed = COSTLY_COV if evaluator.is_costly else CHEAP_COV
    if (
        min(updated.effective_samples, sisters.effective_samples if sisters else np.inf)
        < FEWEST_EFFECTIVE / 4
    ):
        statuses.append("unreliable")
    if updated.effective_samples < FEWEST_EFFECTIVE:
        warnings.append(
            f"The record leaves only {updated.effective_samples:.0f} effective samples. Raise "
            "inspection.samples, and check that the model allows such a record."
        )
    if updated.is_bound[year - 1]:
        statuses.append("upper_bound")
        warnings.append(
            "No blade with this record failed in the sample, so the updated Pf is an upper bound."
        )
    elif (cov := updated.cov[year - 1]) > allowed:
        statuses.append("budget_exhausted")
        warnings.append(f"Sampling leaves the updated Pf uncertain by {cov:.0%}; raise inspection.samples.")
    return worst_status(*statuses), warnings
