"""The `[inspection]` table: a blade's record so far, the years that it has left, and when to inspect it."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from ...core.errors import InputError
from ...core.notices import Notice, caution, critical, note, serious
from ...core.schema import KeyProblem, Section
from ...core.types import Mask
from ...core.wording import listing
from ...propagation.life_sample import LifeSample
from .. import input_groups
from ..case import Case
from ..evaluator import Evaluator
from ..result import Decision
from ..updating.blade import CHEAP_SAMPLES, BladeUpdate, UpdatedCurve
from ..updating.fleet_likelihood import FEWEST_EFFECTIVE, SURPRISE, shared_columns, weigh_sisters
from ..updating.observations import Observation
from ..updating.pod import Detection
from ..updating.records import Record, Sisters, Years
from .decision_tree import Costs
from .planner import Plan, Planner, decision_tree
from .results import Inspection

SISTER_SAMPLES = 4096
CHEAP_COV, COSTLY_COV = 0.05, 0.2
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

    def caveats(self, case: Case, shared: Mask) -> list[Notice]:
        warnings = self.detection.warnings() if self.detection else []
        undeclared = input_groups.inputs_with(case.model, lambda role: role.side is None)
        names = input_groups.group_names(
            case.model, input_groups.columns_of(case.model, undeclared) & ~shared
        )
        if self.renews is None and names and self._has_repairs:
            finding = (
                f"The chain does not say whether a repair renews {listing(names)}, so a repaired blade keeps "
                "them: weak material stays weak."
            )
            cure = (
                "List the material's inputs in inspection.renews ([] if there are none), or declare the "
                "roles of the chain's fields."
            )
            warnings.append(caution("undeclared-renewal", finding, cure))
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

    def _events(self, detection: Detection | None) -> Iterator[Observation]:
        yield from super()._events(detection)
        yield from (Observation(year, "repaired") for year in set(self.repaired_years))

    def run(self, case: Case) -> Inspection:
        evaluator, horizon = Evaluator.for_decision(case, "inspection"), self._horizon(case)
        limit = self.annual_limit or float(ndtr(-case.target.beta))
        basis = "annual" if self.annual_limit else case.target.basis
        shared = shared_columns(case.model, self.shared, "inspection.shared")
        history, renewed = self.history(self.detection), self.renewed_columns(case, shared)
        sisters, key = None, "inspection.sisters"
        if self.sisters:
            sisters = weigh_sisters(evaluator, self.sisters, self.detection, shared, SISTER_SAMPLES, key)
        update = BladeUpdate(evaluator, history, renewed, sisters)
        posterior, updated = update.posterior(horizon, limit, self.samples)
        _check(update, posterior, updated)
        plans = self._plans(update, posterior, limit, basis)
        has_open_finding = max(self.found_years, default=0) > history.latest.start
        if has_open_finding:
            cure = "If it was, add its year to repaired_years."
            evaluator.warn(caution("open-finding", "The last finding is taken as not repaired.", cure))
        return Inspection(
            years=case.years,
            age=self.age,
            has_open_finding=has_open_finding,
            record=tuple(
                map(str, sorted(history.observations[:-1], key=lambda seen: seen.result == "repaired"))
            ),
            sister_records=sisters.record_chances(self.sisters, self.detection) if sisters else (),
            shared=input_groups.group_names(case.model, shared),
            renewed=input_groups.group_names(case.model, renewed),
            kept=input_groups.group_names(case.model, ~renewed),
            detection=self.detection,
            limit=limit,
            basis=basis,
            as_new=evaluator.checked_curve(case.model, is_aside=True),
            updated=update.with_hidden_errors(updated, posterior),
            plans=tuple(plans),
            costs=self.costs,
            places=self.places(case),
            **evaluator.diagnostics(warnings=self.caveats(case, shared)),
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

    def _plans(self, update: BladeUpdate, posterior: LifeSample, limit: float, basis: str) -> list[Plan]:
        detection, evaluator, years = self.detection, update.evaluator, update.evaluator.case.years
        if not (self.plan and detection and self.age < years):
            return []
        evaluator.report("Planning inspections", 0.0)
        count = min(len(posterior.u) // 2, MOST_CELLS // years, self.samples or CHEAP_SAMPLES // 2)
        tree = decision_tree(update, detection, posterior, count)
        evaluator.report("Planning inspections", 0.3)
        planner = Planner(tree, self.age, self.costs, detection.false_alarm_rate, limit, basis)
        plans = planner.plans(self.schedule)
        evaluator.report("Planning inspections", 1.0)
        if planner.search.is_exhausted:
            finding = "The search for freely timed plans was cut short, so a better one may exist."
            evaluator.warn(note("plan-search-cut-short", finding))
        fresh = len(tree.generations) - 1
        if update.renewed.any() and max(plan.repairs for plan in plans) > MANY_REPAIRS * (fresh + 1):
            finding = (
                f"Some plans repair often. After repair {fresh} the renewed inputs are not drawn again, "
                "which makes their figures approximate."
            )
            evaluator.warn(caution("many-repairs", finding))
        return plans


def _check(update: BladeUpdate, posterior: LifeSample, curve: UpdatedCurve) -> None:
    """Tell the evaluator what is in doubt about an update."""
    evaluator, history = update.evaluator, update.history
    last = max(evaluator.case.years - 1, int(history.age))
    of_sisters = update.sisters.posterior.effective_size if update.sisters else np.inf
    effective = min(curve.effective_samples, of_sisters)
    finding = f"The record leaves only {effective:.0f} effective samples."
    cure = "Raise inspection.samples, and check that the model allows such a record."
    if effective < FEWEST_EFFECTIVE / 4:
        evaluator.warn(critical("too-few-effective-samples", finding, cure), "unreliable")
    elif curve.effective_samples < FEWEST_EFFECTIVE:
        evaluator.warn(caution("few-effective-samples", finding, cure))
    if curve.is_bound[last]:
        finding = "No blade with this record failed in the sample, so the updated Pf is an upper bound."
        evaluator.warn(note("updated-upper-bound", finding), "upper_bound")
    elif curve.cov[last] > (COSTLY_COV if evaluator.is_costly else CHEAP_COV):
        finding = f"Sampling leaves the updated Pf uncertain by {curve.cov[last]:.0%}."
        evaluator.warn(caution("rough-update", finding, "Raise inspection.samples."), "budget_exhausted")
    # The inputs must move to explain the record, and what they cannot explain is left in its likelihood.
    shift, possible = posterior.weights @ posterior.u, posterior.weights > 0
    surprise = np.sqrt(shift @ shift - 2 * posterior.weights[possible] @ posterior.log_likelihood[possible])
    if surprise > SURPRISE + np.sqrt(sum(len(interval.inspections) for interval in history.intervals)):
        finding = f"The record lies about {surprise:.1f} standard deviations from what the model expects."
        cure = "Look for a cause that the model leaves out, or an error in the record."
        evaluator.warn(serious("surprising-record", finding, cure))
