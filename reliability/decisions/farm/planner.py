"""When to visit each blade of a farm, and what that is expected to cost.

A blade is due when, if every inspection so far were clean, its probability of failure in the next twelve
months would pass a threshold. A campaign also takes the blades that would fall due within a window after it.
Of a few thresholds and windows, the pair of least expected cost is chosen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
from pydantic import Field

from ...core.types import Array
from ..inspection.decision_tree import COST_PARTS, DAYS_PER_YEAR, FAILED, Costs
from ..updating.pod import Detection
from .histories import years_between
from .states import StatePaths

THRESHOLDS = (1.0, 0.3, 0.1)  # of the limit
WINDOWS = (0.0, 0.5, 1.0, 2.0, 4.0)  # years
LEAST_GAP = 0.95  # years between two planned inspections of one blade
FARM_COST_PARTS = (*COST_PARTS, "mobilisation")


class FarmCosts(Costs):
    mobilisation: float = Field(default=0.0, ge=0)
    """Of a vessel and its crew, once for each campaign."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Blades with one history. Times are years from today, and their lives count from `start`."""

    masses: Array
    start: float
    end: float
    count: int = 1
    is_repaired_first: bool = False
    """At the first chance."""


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


def failure_by(edges: Array, masses: Array, ages: Array) -> Array:
    return np.interp(np.log(np.maximum(ages, 1e-300)), edges, np.append(0, np.cumsum(masses.sum(axis=0))))


def failure_between(edges: Array, masses: Array, first: Array, last: Array) -> Array:
    """Given survival until the first age."""
    alive = masses * (edges[1:] > np.log(max(float(np.min(first)), 1e-300)))
    before = failure_by(edges, alive, first)
    survivors = alive.sum() - before
    return np.where(
        survivors > 0, (failure_by(edges, alive, last) - before) / survivors.clip(1e-300), 1
    ).clip(0, 1)


@dataclass(frozen=True, eq=False)
class FarmPlan:
    visits: Mapping[Forecast, tuple[int, ...]]
    """Places in the calendar."""
    threshold: float
    by_year: Array | None = None
    """Expected costs at today's prices: (calendar years, parts)."""
    present_cost: float | None = None


@dataclass(eq=False)
class FarmPlanner:
    paths: StatePaths
    detection: Detection | None
    after_repair: Array
    calendar: Calendar
    costs: FarmCosts | None
    _priced: dict[tuple[Forecast, tuple[int, ...]], Array] = field(default_factory=dict)

    def best(self, blades: Sequence[Forecast], limit: float) -> FarmPlan:
        if self.costs is None:
            return FarmPlan(self._schedule(blades, limit, 0.0), limit)
        windows = WINDOWS if self.costs.mobilisation else WINDOWS[:1]
        plans = [
            self.priced(self._schedule(blades, share * limit, window), share * limit)
            for share in THRESHOLDS
            for window in windows
        ]
        return min(plans, key=lambda plan: plan.present_cost or 0.0)

    def priced(self, visits: Mapping[Forecast, tuple[int, ...]], threshold: float) -> FarmPlan:
        assert self.costs is not None
        total = sum(blade.count * self._costs(blade, places) for blade, places in visits.items())
        by_year = np.pad(total, ((0, 0), (0, 0), (0, 1)))
        for time in self.calendar.times[sorted({place for places in visits.values() for place in places})]:
            by_year[:, self._year_of(time), -1] += self.costs.mobilisation * self._values(time)
        return FarmPlan(visits, threshold, by_year[0], float(by_year[1].sum()))

    def pays_to_repair(self, left: Forecast, repaired: Forecast, limit: float) -> bool:
        if self.costs is None:
            return False
        costs = [
            self._costs(one, self._schedule([one], limit, 0.0)[one])[1].sum() for one in (left, repaired)
        ]
        return bool(costs[1] < costs[0])

    def risk_after_clean(self, blade: Forecast, place: int) -> float:
        age = self.calendar.times[place : place + 1] - blade.start
        masses = self._after_clean(blade.masses, age[0])
        return float(failure_between(self.paths.edges, masses, age, age + 1)[0])

    def _schedule(
        self, blades: Sequence[Forecast], threshold: float, window: float
    ) -> dict[Forecast, tuple[int, ...]]:
        times, never = self.calendar.times, len(self.calendar.times)
        visits: dict[Forecast, tuple[int, ...]] = dict.fromkeys(blades, ())
        lives = {blade: (blade.masses, blade.start) for blade in blades}
        due = {b: 0 if b.is_repaired_first else self._due(b, *lives[b], threshold, -np.inf) for b in blades}
        while (place := min(due.values(), default=never)) < never:
            now = times[place]
            for blade in blades:
                last = times[visits[blade][-1]] if visits[blade] else -np.inf
                is_near = due[blade] < never and times[due[blade]] <= now + window and now - last >= LEAST_GAP
                if due[blade] != place and not is_near:
                    continue
                masses, start = lives[blade]
                if blade.is_repaired_first and not visits[blade]:
                    masses, start = self._repaired(self._alive(masses, now - start)), now
                else:
                    masses = self._after_clean(self._alive(masses, now - start), now - start)
                lives[blade] = masses / max(masses.sum(), 1e-300), start
                visits[blade] += (place,)
                due[blade] = self._due(blade, *lives[blade], threshold, now)
        return visits

    def _alive(self, masses: Array, age: float) -> Array:
        return masses * (1 - self.paths.lives.failed_by(age))

    def _after_clean(self, masses: Array, age: float) -> Array:
        assert self.detection is not None
        return masses * self.detection.misses(self.paths(age))

    def _repaired(self, masses: Array) -> Array:
        return self.paths.weights * (masses.sum(axis=0) @ self.after_repair)

    def _due(self, blade: Forecast, masses: Array, start: float, threshold: float, last: float) -> int:
        """The last day of the calendar before the threshold is passed; one beyond its end for never."""
        times = self.calendar.times
        months = np.arange(max(last, 0.0), blade.end, 1 / 12)
        if not len(months):
            return len(times)
        ends = np.minimum(months + 1, blade.end)
        passed = months[failure_between(self.paths.edges, masses, months - start, ends - start) > threshold]
        if not len(passed):
            return len(times)
        place = max(np.searchsorted(times, passed[0], "right") - 1, np.searchsorted(times, last + LEAST_GAP))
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
        edges, now = self.paths.edges, 0.0
        costs = np.zeros((2, len(self.calendar.year_ends), len(COST_PARTS)))
        # The blades that each repair restarted. Those that have failed are still among the masses.
        intervals = [(blade.masses / max(self._alive(blade.masses, -blade.start).sum(), 1e-300), blade.start)]
        for number, time in enumerate([*self.calendar.times[list(visits)], max(blade.end, 0.0)]):
            cuts = np.unique(np.append(self.calendar.year_ends, [now, time]).clip(now, time))
            failures = np.diff(sum(failure_by(edges, masses, cuts - start) for masses, start in intervals))
            for share, middle in zip(failures, (cuts[1:] + cuts[:-1]) / 2, strict=True):
                parts = self.costs.of_events(0.0, DAYS_PER_YEAR * (blade.end - middle))[:, FAILED]
                costs[:, self._year_of(middle)] += share * np.outer(self._values(middle), parts)
            if number == len(visits):
                break
            is_repair, now = blade.is_repaired_first and not number, time
            finds = [
                1.0 if is_repair else self.detection.finds(self.paths(now - start)) for _, start in intervals
            ]
            alive = [self._alive(masses, now - start) for masses, start in intervals]
            mended = np.sum([each * share for each, share in zip(alive, finds, strict=True)], axis=0)
            inspected, alarm_rate = (
                (0.0, 0.0) if is_repair else (np.sum(alive), self.detection.false_alarm_rate)
            )
            parts = self.costs.of_events(alarm_rate, 0.0) @ [0.0, inspected, mended.sum()]
            costs[:, self._year_of(now)] += np.outer(self._values(now), parts)
            intervals = [
                (masses * (1 - share), start) for (masses, start), share in zip(intervals, finds, strict=True)
            ]
            intervals.append((self._repaired(mended), now))
        self._priced[blade, visits] = costs
        return costs
