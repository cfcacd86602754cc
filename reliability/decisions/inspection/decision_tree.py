"""What follows from a schedule of inspections, summed exactly over every outcome for each sampled blade.

Time runs in steps of a year from the last whole year of the blade's age. An inspection comes at the end of
its step. Damage that is found is repaired at once; a false alarm is not. A failure ends the history.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...core.ranges import DAYS
from ...core.schema import Section
from ...core.types import Array, Indices
from ...propagation.life_sample import LifeSample, thinned

Schedule = tuple[int, ...]

DAYS_PER_YEAR = 365.25
COST_PARTS = ("inspection", "repair", "failure", "lost_production")
FAILED, INSPECTED, REPAIRED = range(3)


class Costs(Section):
    """In any one currency, at today's prices."""

    inspection: float = Field(ge=0)
    repair: float = Field(ge=0)
    failure: float = Field(ge=0)
    false_alarm: float = Field(default=0.0, ge=0)
    production_per_day: float = Field(default=0.0, ge=0)
    inspection_days: Annotated[float, DAYS] = Field(default=0.0, ge=0)
    repair_days: Annotated[float, DAYS] = Field(default=0.0, ge=0)
    failure_days: Annotated[float | None, DAYS] = Field(default=None, ge=0)
    """Left out, a failure stops production for the rest of the service life."""
    discount_rate: float = Field(default=0.05, ge=0, lt=1)

    def of_events(self, false_alarm_rate: float, days_left: float) -> Array:
        """The cost of a failure, an inspection and a repair (columns), by part, with so much service left."""
        alarm = false_alarm_rate * self.false_alarm  # an inspection that leads to a repair raises none
        lost_days = days_left if self.failure_days is None else min(self.failure_days, days_left)
        production = self.production_per_day * np.array([lost_days, self.inspection_days, self.repair_days])
        return np.array(
            [[0, self.inspection + alarm, -alarm], [0, 0, self.repair], [self.failure, 0, 0], production]
        )

    def prices(self, steps: int, elapsed: float, false_alarm_rate: float) -> Array:
        """The present cost of each event at each step, of shape (cost parts, events, steps + 1).

        `elapsed` is the share of the first step that is already over. Failures come in the middle of theirs.
        """
        ends = (np.arange(steps + 1) - elapsed).clip(0)
        lengths = np.diff(ends, prepend=0)
        at_end, at_middle = ((1 + self.discount_rate) ** -times for times in (ends, ends - lengths / 2))
        days_ahead = DAYS_PER_YEAR * (np.cumsum((lengths * at_middle)[::-1])[::-1] - lengths * at_middle / 2)
        by_step = [self.of_events(false_alarm_rate, days) for days in days_ahead / at_middle.clip(1e-300)]
        return np.stack(by_step, axis=-1) * [at_middle, at_end, at_end]


@dataclass(frozen=True, eq=False)
class DecisionTree:
    generations: Sequence[LifeSample]
    """The hot spot of each blade after no repair, one, and so on. The last also stands for all after it.

    Lives count from a generation's start, and there is a state for each step but the last. Entering a
    generation multiplies a blade's weight by its weight there.
    """
    finds: Callable[[Array], Array]
    """The chance that an inspection finds damage of this state."""

    @property
    def steps(self) -> int:
        return int(self.generations[0].states.shape[1]) + 1

    @property
    def weights(self) -> Array:
        return self.generations[0].weights

    def failure_step(self, generation: LifeSample) -> Indices:
        return np.ceil(generation.life.clip(0.5, self.steps + 1)).astype(np.intp)

    def rows(self, chosen: Indices | slice, weights: Array | None = None) -> "DecisionTree":
        first, *later = (generation.rows(chosen) for generation in self.generations)
        return replace(
            self, generations=[first if weights is None else replace(first, weights=weights), *later]
        )

    def always_found(self) -> "DecisionTree":
        """For renewal on a schedule, whatever the state."""
        return replace(self, finds=np.ones_like)

    def thinned(self, count: int) -> "DecisionTree":
        """Fewer blades that behave alike, with the same chance of failure in each year."""
        first = self.generations[0]
        if len(first.weights) <= count:
            return self
        # Those that outlast the service are grouped by how likely they are to be repaired in it.
        visible, step = self.finds(first.states).sum(axis=1) / (self.steps + 1), self.failure_step(first)
        lasting = self.steps + 1 + (-np.log(visible + 1e-9)).clip(0, 12).astype(np.intp)
        return self.rows(*thinned(np.where(step > self.steps, lasting, step), visible, first.weights, count))

    @cached_property
    def _tables(self) -> list[tuple[Array, ...]]:
        """By generation: whether each blade fails at each age; and the chances that it lives and is found, or
        missed."""
        ages, tables = np.arange(self.steps + 1), list[tuple[Any, ...]]()
        for generation in self.generations:
            step, finds = (
                self.failure_step(generation),
                np.pad(self.finds(generation.states).T, ((1, 1), (0, 0))),
            )
            alive = step > ages[:, None]
            parts = step[:, None] == ages, alive * finds, alive * (1 - finds)
            tables.append(tuple(np.ascontiguousarray(part, np.float32) for part in parts))
        return tables

    def events(self, schedule: Schedule) -> Array:
        """The expected failures, inspections and repairs (rows) at each step. It is linear in the weights."""
        events, last = np.zeros((3, self.steps + 1)), len(self.generations) - 1
        # For each generation, a row for each step at which it may have begun: what is still in it.
        masses = [np.empty((len(schedule) + 1, len(self.weights)), np.float32) for _ in self.generations]
        starts: list[list[int]] = [[0], *([] for _ in range(last))]
        masses[0][0] = self.weights
        for previous, step in zip((0, *schedule), (*schedule, self.steps), strict=True):
            repaired = []
            for (fails, finds, misses), mass, begun in zip(self._tables, masses, starts, strict=True):
                if not begun:
                    break
                ages = step - np.array(begun)
                for start, by_age in zip(begun, mass[: len(begun)] @ fails, strict=True):
                    events[FAILED, previous + 1 : step + 1] += by_age[previous + 1 - start : step + 1 - start]
                if step < self.steps:
                    repaired.append(np.einsum("ij,ij->j", mass[: len(begun)], finds[ages]))
                    mass[: len(begun)] *= misses[ages]
            for number, flow in enumerate(repaired):
                events[REPAIRED, step] += flow.sum(dtype=float)
                if number < last:
                    masses[number + 1][len(starts[number + 1])] = flow * self.generations[number + 1].weights
                    starts[number + 1].append(step)
                else:
                    masses[last][len(starts[last]) - 1] += flow
        events[INSPECTED, list(schedule)] = self.weights.sum() - np.cumsum(events[FAILED])[list(schedule)]
        return events
