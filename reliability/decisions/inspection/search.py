"""The best fixed-interval, threshold and freely timed schedules."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ...core.types import Array
from ...propagation.smoothing import judged_probability
from .decision_tree import FAILED, DecisionTree, Schedule

Rank = Callable[[Schedule], tuple[float, float]]

THRESHOLDS = np.geomspace(0.9, 0.003, 24)  # of the worst annual Pf without inspection
STARTS, FIRST_STEPS = 3, 25
# Inspections squared, summed over the schedules tried. A 25-year plan needs a fraction of it.
MOST_WORK = 1_500_000


@dataclass
class Search:
    tree: DecisionTree
    prices: Array
    """Of each event at each step."""
    limit: float
    basis: str
    tried: dict[Schedule, Array] = field(default_factory=dict)
    work: int = 0

    def events(self, schedule: Schedule) -> Array:
        if schedule not in self.tried:
            self.tried[schedule] = self.tree.events(schedule)
            self.work += (len(schedule) + 4) ** 2
        return self.tried[schedule]

    @property
    def is_exhausted(self) -> bool:
        return self.work > MOST_WORK

    def by_cost(self, schedule: Schedule) -> tuple[float, float]:
        return 0.0, float((self.prices * self.events(schedule)).sum())

    def by_limit(self, schedule: Schedule) -> tuple[float, float]:
        """How far the limit is passed, and then the cost."""
        judged = judged_probability(np.cumsum(self.events(schedule)[FAILED]), self.basis)
        return float(np.log(np.maximum(judged / self.limit, 1)).sum()), self.by_cost(schedule)[1]

    def fixed_intervals(self) -> list[Schedule]:
        """Every interval from every first step. The first schedule is that of every year."""
        steps = self.tree.steps
        stride = max(steps // FIRST_STEPS, 1)
        starts = [(interval, interval) for interval in range(1, steps)]
        starts += [(first, interval) for interval in range(steps, 0, -1) for first in range(1, steps, stride)]
        return self._tried(tuple(range(first, steps, interval)) for first, interval in starts)

    def thresholds(self) -> list[Schedule]:
        """Schedules that inspect in the year before the annual Pf would pass a threshold."""
        levels = [self.limit, 0.9 * self.limit, *(self._annual(()).max() * THRESHOLDS)]
        return self._tried(map(self._below, levels))

    def _tried(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """As many of these as a quarter of the work allows, and one at least."""
        kept, most = dict[Schedule, None](), self.work + MOST_WORK / 4
        for schedule in schedules:
            self.events(schedule)
            kept[schedule] = None
            if self.work > most:
                break
        return list(kept)

    def _annual(self, schedule: Schedule) -> Array:
        return judged_probability(np.cumsum(self.events(schedule)[FAILED]), "annual")

    def _below(self, level: float) -> Schedule:
        schedule: Schedule = ()
        for step in range(1, self.tree.steps):
            if self._annual(schedule)[step + 1] > level:
                schedule += (step,)
        return schedule

    def improve(self, rank: Rank) -> None:
        """Descend from the best schedules so far of several lengths, until no neighbour is better."""
        for _ in range(2):
            best_of_length = {
                len(schedule): schedule for schedule in sorted(self.tried, key=rank, reverse=True)
            }
            best = min(best_of_length.values(), key=rank)
            lengths = sorted(best_of_length, key=lambda length: (abs(length - len(best)), length))
            for length in lengths[:STARTS]:
                self._descend(best_of_length[length], rank)

    def _descend(self, schedule: Schedule, rank: Rank) -> None:
        """Times are settled before the number of inspections may change."""
        while not self.is_exhausted:
            for moves in (_retimed(schedule), _recounted(schedule, self.tree.steps)):
                present = rank(schedule)
                if (better := next((s for s in self._valid(moves) if rank(s) < present), None)) is not None:
                    schedule = better
                    break
            else:
                return

    def _valid(self, moves: Iterable[Iterable[int]]) -> Iterator[Schedule]:
        for move in moves:
            if not self.is_exhausted:
                yield tuple(sorted({int(step) for step in move if 0 < step < self.tree.steps}))


def _retimed(schedule: Schedule) -> Iterator[Iterable[int]]:
    """Move one inspection, or a run of them."""
    count = len(schedule)
    for first, end in combinations(range(count + 1), 2):
        if end - first <= 3 or first == 0 or end == count:
            for shift in (1, -1, 2, -2) if end - first == 1 else (1, -1):
                yield (*schedule[:first], *(step + shift for step in schedule[first:end]), *schedule[end:])


def _recounted(schedule: Schedule, steps: int) -> Iterator[Iterable[int]]:
    """Drop or add one inspection, as it is or with the others spread out again."""
    count = len(schedule)
    for place in range(count):
        yield (*schedule[:place], *schedule[place + 1 :])
        yield (*schedule[:place], sum(schedule[place : place + 2]) // 2, *schedule[place + 2 :])
    for new in (count - 1, count + 1) if count else ():
        yield np.interp(
            np.arange(new) * count / max(new, 1), np.arange(count + 1), (*schedule, steps)
        ).round()
    yield from ((*schedule, step) for step in range(1, steps))
