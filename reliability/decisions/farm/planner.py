"""When to visit each blade of a farm, and what that is expected to cost.

A blade is due when, if every inspection so far were clean, its probability of failure in the next twelve
months would pass a threshold. A campaign also takes the blades that would fall due within a window after it.
Of a few thresholds and windows, the pair of least expected cost is chosen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
from pydantic import Field

from ...core.types import Array
from ..inspection.decision_tree import COST_PARTS, DAYS_PER_YEAR, FAILED, Costs
from ..updating.pod import Detection
from .histories import years_between
from .risk import FarmPosterior, Forecast

THRESHOLDS = (1.0, 0.3, 0.1)  # of the limit
WINDOWS = (0.0, 0.5, 1.0, 2.0, 4.0)  # years
LEAST_GAP = 0.95  # years between two planned inspections of one blade
FARM_COST_PARTS = (*COST_PARTS, "mobilisation")


class FarmCosts(Costs):
    mobilisation: float = Field(default=0.0, ge=0)
    """Of a vessel and its crew, once for each campaign."""


@dataclass(frozen=True)
class Calendar:
    """The days on which a visit can be made: today and the first of each later month, if it is workable."""

    today: date
    years: float
    workable_months: Sequence[int]

    @cached_property
    def days(self) -> list[date]:
        months = (12 * self.today.year + self.today.month + n for n in range(int(12 * self.years) + 13))
        days = [self.today, *(date(month // 12, month % 12 + 1, 1) for month in months)]
        return [day for day in days if day.month in self.workable_months]

    @cached_property
    def times(self) -> Array:
        return np.array([years_between(self.today, day) for day in self.days])

    @cached_property
    def year_ends(self) -> Array:
        """Of this calendar year and each later one of the plan."""
        ends = (date(self.today.year + n, 1, 1) for n in range(1, int(self.years) + 3))
        times = np.array([years_between(self.today, end) for end in ends])
        return times[: np.searchsorted(times, self.years) + 1]


@dataclass(frozen=True, eq=False)
class FarmPlan:
    visits: Mapping[Forecast, tuple[int, ...]]
    """Places in the calendar."""
    by_year: Array | None = None
    """Expected costs at today's prices: (calendar years, parts)."""
    present_cost: float | None = None


@dataclass(eq=False)
class FarmPlanner:
    posterior: FarmPosterior
    detection: Detection | None
    calendar: Calendar
    costs: FarmCosts | None
    _priced: dict[tuple[Forecast, tuple[int, ...]], Array] = field(default_factory=dict)

    def best(self, blades: Sequence[Forecast], limit: float) -> FarmPlan:
        if self.costs is None:
            return FarmPlan(self._schedule(blades, limit, 0.0))
        windows = WINDOWS if self.costs.mobilisation else WINDOWS[:1]
        schedules = (
            self._schedule(blades, share * limit, window) for share in THRESHOLDS for window in windows
        )
        return min(map(self.priced, schedules), key=lambda plan: plan.present_cost or 0.0)

    def priced(self, visits: Mapping[Forecast, tuple[int, ...]]) -> FarmPlan:
        assert self.costs is not None
        total = sum(blade.count * self._costs(blade, places) for blade, places in visits.items())
        by_year = np.pad(total, ((0, 0), (0, 0), (0, 1)))
        for time in self.calendar.times[sorted({place for places in visits.values() for place in places})]:
            by_year[:, self._year_of(time), -1] += self.costs.mobilisation * self._values(time)
        return FarmPlan(visits, by_year[0], float(by_year[1].sum()))

    def pays_to_repair(self, left: Forecast, repaired: Forecast, limit: float) -> bool:
        if self.costs is None:
            return False
        watching, repairing = (
            self._costs(one, self._schedule([one], limit, 0.0)[one]) for one in (left, repaired)
        )
        return bool(repairing[1].sum() < watching[1].sum())

    def after_clean(self, blade: Forecast, time: float) -> Forecast:
        assert self.detection is not None
        return blade.weighted(self.detection.misses(blade.state(time)))

    def _after_repair(self, blade: Forecast, masses: Array, time: float) -> Forecast:
        """What becomes of these masses of running blades."""
        renewed = blade.paths.weights * (masses.sum(axis=0) @ self.posterior.after_repair)
        return replace(blade, masses=renewed, start=time)

    def _schedule(
        self, blades: Sequence[Forecast], threshold: float, window: float
    ) -> dict[Forecast, tuple[int, ...]]:
        times, never = self.calendar.times, len(self.calendar.times)
        visits: dict[Forecast, tuple[int, ...]] = dict.fromkeys(blades, ())
        latest = {blade: blade for blade in blades}
        due = {
            blade: 0 if blade.is_repaired_first else self._due(blade, threshold, -np.inf) for blade in blades
        }
        while (place := min(due.values(), default=never)) < never:
            now = times[place]
            for blade in blades:
                last = times[visits[blade][-1]] if visits[blade] else -np.inf
                is_near = due[blade] < never and times[due[blade]] <= now + window and now - last >= LEAST_GAP
                if due[blade] != place and not is_near:
                    continue
                running = latest[blade].alive(now)
                if blade.is_repaired_first and not visits[blade]:
                    latest[blade] = self._after_repair(blade, running.masses, now).normalised()
                else:
                    latest[blade] = self.after_clean(running, now).normalised()
                visits[blade] += (place,)
                due[blade] = self._due(latest[blade], threshold, now)
        return visits

    def _due(self, blade: Forecast, threshold: float, last: float) -> int:
        """The last day of the calendar before the threshold is passed; one beyond its end for never."""
        times = self.calendar.times
        if (passes := blade.passes(threshold, max(last, 0.0))) is None:
            return len(times)
        place = max(np.searchsorted(times, passes, "right") - 1, np.searchsorted(times, last + LEAST_GAP))
        return int(place) if place < len(times) and times[place] < blade.end else len(times)

    def _year_of(self, time: float) -> int:
        return int(np.searchsorted(self.calendar.year_ends[:-1], time, "right"))

    def _values(self, time: Array | float) -> Array:
        """A unit of cost at today's prices, and discounted."""
        assert self.costs is not None
        return (1 + self.costs.discount_rate) ** np.multiply.outer([0, -1], time)

    def _costs(self, blade: Forecast, visits: tuple[int, ...]) -> Array:
        """Of one blade, over every outcome of its visits: (plain and discounted, calendar years, parts)."""
        if (blade, visits) in self._priced:
            return self._priced[blade, visits]
        assert self.costs is not None and self.detection is not None
        costs, now = np.zeros((2, len(self.calendar.year_ends), len(COST_PARTS))), 0.0
        # The blades that each repair restarted. Those that have failed are still among the masses.
        branches = [blade.weighted(1 / max(blade.alive(0.0).masses.sum(), 1e-300))]
        for number, time in enumerate([*self.calendar.times[list(visits)], max(blade.end, 0.0)]):
            cuts = np.unique(np.append(self.calendar.year_ends, [now, time]).clip(now, time))
            failures = np.diff(sum(branch.failed_by(cuts) for branch in branches))
            for share, middle in zip(failures, (cuts[1:] + cuts[:-1]) / 2, strict=True):
                parts = self.costs.of_events(0.0, DAYS_PER_YEAR * (blade.end - middle))[:, FAILED]
                costs[:, self._year_of(middle)] += share * np.outer(self._values(middle), parts)
            if number == len(visits):
                break
            is_inspection, now = number > 0 or not blade.is_repaired_first, time
            alive = np.array([branch.alive(now).masses for branch in branches])
            states = np.array([branch.state(now) for branch in branches])
            finds = self.detection.finds(states) if is_inspection else np.ones_like(states)
            mended = (alive * finds).sum(axis=0)
            prices = self.costs.of_events(is_inspection * self.detection.false_alarm_rate, 0.0)
            parts = prices @ [0.0, is_inspection * alive.sum(), mended.sum()]
            costs[:, self._year_of(now)] += np.outer(self._values(now), parts)
            branches = [*map(Forecast.weighted, branches, 1 - finds), self._after_repair(blade, mended, now)]
        self._priced[blade, visits] = costs
        return costs
