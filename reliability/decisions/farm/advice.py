"""From each blade's posterior life and the farm's plan to what is to be done with that blade."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from ...core.status import Status
from ..inspection.decision_tree import DAYS_PER_YEAR
from ..result import UpdatedRisk
from .histories import Position, years_between
from .planner import FARM_COST_PARTS, FarmPlan, FarmPlanner
from .results import Action, BladeAdvice, Campaign, Reason
from .risk import FarmPosterior, Forecast


@dataclass(frozen=True, eq=False)
class Adviser:
    posterior: FarmPosterior
    planner: FarmPlanner
    years: int
    limit: float

    @property
    def today(self) -> date:
        return self.planner.calendar.today

    @cached_property
    def _forecasts(self) -> Mapping[Position, Forecast]:
        """Of the running blades. Those with the same history and dates share one."""
        running = (one for one in self.posterior.positions if not one.history.has_failed)
        kinds = {one: (one.history, one.commissioned) for one in running}
        counts, shared = Counter(kinds.values()), {}
        for kind, one in {kind: one for one, kind in kinds.items()}.items():
            # A blade that runs beyond its service life is planned for a year at a time.
            end = max(self.years - years_between(one.commissioned, self.today), 1.0)
            left = replace(self.posterior.forecasts[one.history], end=end, count=counts[kind])
            repaired = replace(left, is_repaired_first=True)
            is_repaired = one.has_open_finding and (
                left.annual_pf() > self.limit or self.planner.pays_to_repair(left, repaired, self.limit)
            )
            shared[kind] = repaired if is_repaired else left
        return {one: shared[kind] for one, kind in kinds.items()}

    @cached_property
    def plan(self) -> FarmPlan:
        blades = list(dict.fromkeys(self._forecasts.values()))
        if self.planner.detection is None or not blades:
            return FarmPlan(dict.fromkeys(blades, ()))
        # Where the paths of the state are approximate, visits come early by twice their error.
        return self.planner.best(blades, self.limit / (1 + 2 * self.posterior.paths.error))

    def unattended_cost(self) -> float | None:
        if self.plan.present_cost is None:
            return None
        return self.planner.priced(dict.fromkeys(self.plan.visits, ())).present_cost

    def cost_by_year(self) -> dict[int, dict[str, float]]:
        rows = [] if self.plan.by_year is None else self.plan.by_year.tolist()
        return {
            year: dict(zip(FARM_COST_PARTS, row, strict=True)) | {"total": sum(row)}
            for year, row in enumerate(rows, self.today.year)
        }

    def blades(self) -> tuple[BladeAdvice, ...]:
        return tuple(
            sorted(map(self._advice, self.posterior.positions), key=lambda advice: -advice.annual_pf)
        )

    def _advice(self, one: Position) -> BladeAdvice:
        calendar, blade = self.planner.calendar, self._forecasts.get(one)
        annual_pf, cov, passes = 1.0, 0.0, None
        step: tuple[Action, date | None, Reason] = "repair", calendar.days[0], "failed"
        if blade is not None:
            annual_pf, cov, time = blade.annual_pf(), blade.cov, blade.passes(self.limit)
            passes = None if time is None else self.today + timedelta(round(DAYS_PER_YEAR * time))
            step = self._next_step(blade, annual_pf, passes)
        return BladeAdvice(
            one.turbine,
            one.blade,
            annual_pf,
            cov,
            *step,
            passes,
            age_years=years_between(one.commissioned, self.today),
            last_inspected=one.last_inspected,
            has_open_finding=one.has_open_finding,
            repairs=len(one.history.intervals) - 1,
        )

    def _next_step(
        self, blade: Forecast, annual_pf: float, passes: date | None
    ) -> tuple[Action, date | None, Reason]:
        days, visits, is_over = self.planner.calendar.days, self.plan.visits[blade], annual_pf > self.limit
        if blade.is_repaired_first:
            return "repair", days[0], "finding over limit" if is_over else "finding pays"
        if not visits and passes is None:
            return "none", None, "safe"
        if not visits:  # no detection curve to plan with, or no workable day before the end
            return "inspect", passes, "over limit" if is_over else "nears limit"
        time = self.planner.calendar.times[visits[0]]
        if passes is not None and self.planner.after_clean(blade, time).annual_pf(time) > self.limit:
            return "inspect", days[visits[0]], "beyond help"
        return "inspect", days[visits[0]], "over limit" if is_over else "nears limit" if passes else "pays"

    def campaigns(self) -> tuple[Campaign, ...]:
        stops: dict[int, list[tuple[str, bool]]] = {}
        for one in self.posterior.positions:
            blade = self._forecasts.get(one)
            for number, place in enumerate((0,) if blade is None else self.plan.visits[blade]):
                is_repair = blade is None or (blade.is_repaired_first and not number)
                stops.setdefault(place, []).append((one.turbine, is_repair))
        return tuple(
            Campaign(
                self.planner.calendar.days[place],
                tuple(dict.fromkeys(turbine for turbine, _ in visited)),
                sum(not is_repair for _, is_repair in visited),
                sum(is_repair for _, is_repair in visited),
            )
            for place, visited in sorted(stops.items())
        )

    def riskiest(self, status: Status) -> UpdatedRisk | None:
        """The running blade whose annual probability of failure gets highest, if nothing more is done."""
        risks = []
        for blade, one in {blade: one for one, blade in reversed(list(self._forecasts.items()))}.items():
            age = years_between(one.commissioned, self.today)
            years = np.arange(int(age) + 1, max(self.years, int(age) + 1) + 1)
            starts = (years - 1 - age).clip(0)
            annual = blade.risk(starts, starts + 1)
            cumulative = blade.risk(0 * starts, years.astype(float) - age)
            cov = np.full(len(years), blade.cov)
            subject = f"Given the log, blade {one.name}, the riskiest,"
            risks.append(UpdatedRisk(subject, years, cumulative, annual, cov, cov, years < 0, status))
        return max(risks, key=lambda risk: risk.annual.max(), default=None)
