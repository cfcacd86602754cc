"""The `[inspection]` table of a whole farm, which names a log."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from scipy.special import ndtr

from ...core.notices import Notice, about, caution, note
from ...core.schema import KeyProblem
from ...core.wording import listing
from ...readers._tabular.table import FileOrFrame
from ...readers.inspection_log import InspectionLog, LogEntry, LogOptions, read_inspection_log
from .. import input_groups
from ..case import Case
from ..evaluator import Evaluator
from ..inspection.settings import InspectionKeys, InspectionSettings
from ..updating.fleet_likelihood import BladeLines, shared_columns
from ..updating.observations import Observation
from ..updating.pod import LIFE_USED
from .advice import Adviser
from .histories import Position, positions, years_between
from .lives import LifeDistributions, life_grid
from .planner import Calendar, FarmCosts, FarmPlanner
from .results import BladeAdvice, FarmInspection
from .risk import FarmPosterior
from .states import StatePaths

SAMPLES = 2048
ASSUMED_SIZE_COV = 0.2
LARGE_MISFIT, LARGE_ERROR = 0.05, 0.2
Month = Annotated[int, Field(ge=1, le=12)]


class FarmSettings(InspectionKeys, LogOptions):
    log: FileOrFrame
    as_of: date | None = None
    size_sd: float | None = Field(default=None, gt=0)
    """Of a measured size, in the unit of the detection curve's state."""
    workable_months: Annotated[tuple[Month, ...], input_groups.ONE_OR_MORE] = Field(
        default=tuple(range(1, 13)), min_length=1
    )
    costs: FarmCosts | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_one_record(cls, raw: Any) -> Any:
        for key in raw if isinstance(raw, Mapping) else ():
            if key in InspectionSettings.model_fields and key not in cls.model_fields:
                raise KeyProblem(
                    key,
                    "is for one blade, and a log gives the record and the plan of all; remove it (from a "
                    f'study that you extend, with without = ["inspection.{key}"])',
                )
        return raw

    @field_validator("as_of", mode="plain")
    @classmethod
    def _is_a_date(cls, raw: object) -> date:
        try:
            return datetime.fromisoformat(str(raw)).date()
        except ValueError:
            raise ValueError(f"must be a date such as 2026-06-01, not {raw!r}") from None

    @model_validator(mode="after")
    def _can_weigh_its_log(self) -> Self:
        histories = (history for position in self._farm[0] for history in position.histories)
        inspected = any(observation.state for history in histories for observation in history.observations)
        if self.detection is None and (inspected or self.costs):
            raise KeyProblem("detection", self.NEEDS_A_CURVE)
        return self

    @cached_property
    def reading(self) -> InspectionLog:
        return read_inspection_log(self.log, self)

    @property
    def today(self) -> date:
        return self.as_of or date.today()

    @property
    def _state(self) -> str:
        return self.detection.state if self.detection else LIFE_USED

    @cached_property
    def _farm(self) -> tuple[list[Position], list[Notice]]:
        log, state = self.reading, self._state
        largest = max((entry.size for entry in log.entries if entry.size > 0), default=0.0)
        is_length = log.size_unit == "mm" or (not log.size_unit and largest > 1)
        fits = is_length == state.endswith("_mm") or (not log.size_unit and state.endswith("_mm"))
        unit = "in mm" if state.endswith("_mm") else "as a fraction (0.05 for 5%)"

        def interpret(entry: LogEntry, age: float) -> Observation:
            seen = Observation(age, "found" if entry.result == "finding" else "clean", self.detection, state)
            if not (fits and seen.result == "found" and entry.size > 0):
                return seen
            return replace(seen, size=entry.size, sd=self.size_sd or ASSUMED_SIZE_COV * entry.size)

        farm, of_rows = positions(log, self.today, interpret)
        warnings = about(log.name, [*log.warnings, *of_rows])
        if largest and not fits:
            finding = (
                f"The sizes in {log.name} are no measure of {state}, the state of the detection curve, so "
                "each counts only as a finding."
            )
            cure = "Give them in that state's unit, or set detection.state."
            warnings.append(caution("sizes-unused", finding, cure))
        elif largest and self.size_sd is None:
            finding = f"A measured size is assumed to err by {ASSUMED_SIZE_COV:.0%} of itself."
            warnings.append(caution("assumed-size-error", finding, f"Set inspection.size_sd, {unit}."))
        elif largest and self.size_sd and self.size_sd > largest:
            raise KeyProblem(
                "size_sd", f"is above every size in the log (at most {largest:g}); give it {unit}"
            )
        if self.as_of is None:
            cure = "Set inspection.as_of to repeat it later."
            warnings.append(note("plan-for-today", f"The plan is for today, {self.today}.", cure))
        return farm, warnings

    def run(self, case: Case) -> FarmInspection:
        evaluator, (farm, of_log) = Evaluator.for_decision(case, "inspection"), self._farm
        shared = shared_columns(case.model, self.shared, "inspection.shared")
        renewed = self.renewed_columns(case, shared)
        ages = [years_between(one.commissioned, self.today) for one in farm]
        longest = max(case.years, max(ages) + 1)
        paths = StatePaths.of(evaluator, self._state, life_grid(longest), longest)
        lives = LifeDistributions(BladeLines.of(evaluator, case.model, (), shared), paths.edges, renewed)
        posterior = FarmPosterior(evaluator, lives, paths, farm, self.samples or SAMPLES)
        calendar = Calendar(self.today, max(case.years - min(ages), 1.0), self.workable_months)
        planner = FarmPlanner(posterior, self.detection, calendar, self.costs if self.plan else None)
        adviser = Adviser(posterior, planner, case.years, self._limit(case))
        evaluator.report("Planning the campaigns", 0.0)
        blades = adviser.blades()
        evaluator.report("Planning the campaigns", 1.0)
        _check(evaluator, blades, paths.error, adviser.limit)
        diagnostics = evaluator.diagnostics(warnings=[*of_log, *self.caveats(case, shared)])
        riskiest, updated_pf = adviser.riskiest(diagnostics["status"]), np.zeros(int(longest) + 1)
        if riskiest is not None:
            updated_pf[riskiest.years - 1] = riskiest.cumulative
        return FarmInspection(
            as_of=self.today,
            blades=blades,
            limit=adviser.limit,
            campaigns=adviser.campaigns(),
            cost_by_year=adviser.cost_by_year(),
            present_cost=adviser.plan.present_cost,
            present_cost_unattended=adviser.unattended_cost(),
            notes=tuple(f"{self.reading.name}: {text}" for text in self.reading.notes),
            shared=input_groups.group_names(case.model, shared),
            renewed=input_groups.group_names(case.model, renewed),
            detection=self.detection,
            updated_pf=updated_pf[: case.years],
            riskiest=riskiest,
            places=self.places(case),
            **diagnostics,
        )

    def _limit(self, case: Case) -> float:
        """A target for the whole life is shared out evenly among its years."""
        allowed = float(ndtr(-case.target.beta))
        return self.annual_limit or (allowed if case.target.basis == "annual" else allowed / case.years)


def _check(evaluator: Evaluator, blades: Sequence[BladeAdvice], paths_error: float, limit: float) -> None:
    """Tell the evaluator what is in doubt about the advice."""
    if paths_error > LARGE_MISFIT:
        finding = (
            "Blades of one life can show different damage at one age, as when water soaks in. The farm "
            f"allows for that roughly, which adds about {paths_error:.0%} to the error of a risk near "
            "the limit, and more to a far smaller one. Visits are planned early enough to cover it."
        )
        evaluator.warn(caution("rough-damage-paths", finding), "approximate")
    names = {blade: f"{blade.turbine} {blade.blade}" for blade in blades}
    near_limit = (blade for blade in blades if blade.annual_pf > limit / 3)
    if rough := [names[blade] for blade in near_limit if blade.cov > np.hypot(LARGE_ERROR, paths_error)]:
        finding = f"The risk of {listing(rough, 5)} is uncertain by over {LARGE_ERROR:.0%}."
        evaluator.warn(caution("rough-update", finding, "Raise inspection.samples."), "budget_exhausted")
    if old := [names[blade] for blade in blades if blade.age_years > evaluator.case.years]:
        finding = f"{listing(old, 5)} have outrun the service life, so their plan covers one year."
        evaluator.warn(caution("past-service-life", finding))
