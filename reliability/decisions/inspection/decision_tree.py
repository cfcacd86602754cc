"""What follows from a schedule of inspections, summed exactly over every outcome for each sampled blade.

Time runs in steps of a year from the last whole year of the blade's age. An inspection comes at the end of
its step. Damage that is found is repaired at once; a false alarm is not. A failure ends the history.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from ...core.schema import Section
from ...core.types import Array, Indices
from ...propagation.life_sample import thinned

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
    inspection_days: float = Field(default=0.0, ge=0)
    repair_days: float = Field(default=0.0, ge=0)
    failure_days: float | None = Field(default=None, ge=0)
    """Left out, a failure stops production for the rest of the service life."""
    discount_rate: float = Field(default=0.05, ge=0, lt=1)

    def prices(self, steps: int, elapsed: float, false_alarm_rate: float) -> Array:
        """The present cost of each event at each step, of shape (cost parts, events, steps + 1).

        `elapsed` is the share of the first step that is already over. Failures come in the middle of theirs.
        """
        ends = (np.arange(steps + 1) - elapsed).clip(0)
        lengths = np.diff(ends, prepend=0)
        at_end, at_middle = ((1 + self.discount_rate) ** -times for times in (ends, ends - lengths / 2))
        days_ahead = DAYS_PER_YEAR * (np.cumsum((lengths * at_middle)[::-1])[::-1] - lengths * at_middle / 2)
        lost_days = (
            days_ahead if self.failure_days is None else np.minimum(self.failure_days * at_middle, days_ahead)
        )
        alarm, prices = false_alarm_rate * self.false_alarm, np.zeros((len(COST_PARTS), 3, steps + 1))
        prices[0, INSPECTED], prices[0, REPAIRED] = (self.inspection + alarm) * at_end, -alarm * at_end
        prices[1, REPAIRED] = self.repair * at_end
        prices[2, FAILED] = self.failure * at_middle
        prices[3] = self.production_per_day * np.array(
            [lost_days, self.inspection_days * at_end, self.repair_days * at_end]
        )
        return prices


@dataclass(frozen=True, eq=False)
class Generation:
    """The hot spot of each blade after so many repairs, by its age in steps."""

    failure_step: Indices
    finds: Array
    """Of shape (steps + 1, blades)."""
    weights: Array
    """What entering this generation multiplies a blade's weight by."""

    @classmethod
    def of(cls, lives: Array, finds: Array, weights: Array) -> "Generation":
        """`finds` has a column for each step but the last, from 1."""
        steps = finds.shape[1] + 1
        padded: Array = np.pad(finds.T, ((1, 1), (0, 0))).astype(np.float32)  # type: ignore[assignment]
        return cls(np.ceil(lives.clip(0.5, steps + 1)).astype(np.intp), padded, weights)

    def rows(self, chosen: Indices, weights: Array | None = None) -> "Generation":
        kept = self.weights[chosen] if weights is None else weights
        return Generation(self.failure_step[chosen], self.finds[:, chosen], kept)

    @cached_property
    def tables(self) -> tuple[Array, Array, Array]:
        """Whether each blade fails at each age; and the chances that it lives and is found, or missed."""
        ages = np.arange(len(self.finds))
        alive = self.failure_step > ages[:, None]
        fails = (self.failure_step[:, None] == ages).astype(np.float32)
        return fails, np.ascontiguousarray(alive * self.finds), np.ascontiguousarray(alive * (1 - self.finds))


@dataclass(frozen=True, eq=False)
class SampledHistories:
    """The last generation also stands for all those after it."""

    generations: Sequence[Generation]

    @property
    def steps(self) -> int:
        return len(self.generations[0].finds) - 1

    @property
    def weights(self) -> Array:
        return self.generations[0].weights

    def rows(self, chosen: Indices, weights: Array | None = None) -> "SampledHistories":
        first, *later = self.generations
        return SampledHistories(
            [first.rows(chosen, weights), *(generation.rows(chosen) for generation in later)]
        )

    def always_found(self) -> "SampledHistories":
        """For renewal on a schedule, whatever the state."""
        return SampledHistories(
            [Generation(one.failure_step, np.ones_like(one.finds), one.weights) for one in self.generations]
        )

    def thinned(self, count: int) -> "SampledHistories":
        """Fewer blades that behave alike, with the same chance of failure in each year."""
        first = self.generations[0]
        if len(first.weights) <= count:
            return self
        # Those that outlast the service are grouped by how likely they are to be repaired in it.
        visible = first.finds.mean(axis=0, dtype=float)
        lasting = self.steps + 1 + (-np.log(visible + 1e-9)).clip(0, 12).astype(np.intp)
        group = np.where(first.failure_step > self.steps, lasting, first.failure_step)
        return self.rows(*thinned(group, visible, first.weights, count))

    def events(self, schedule: Schedule) -> Array:
        """The expected failures, inspections and repairs (rows) at each step. It is linear in the weights."""
        events, last = np.zeros((3, self.steps + 1)), len(self.generations) - 1
        # For each generation, a row for each step at which it may have begun: what is still in it.
        masses = [np.empty((len(schedule) + 1, len(self.weights)), np.float32) for _ in self.generations]
        starts: list[list[int]] = [[0], *([] for _ in range(last))]
        masses[0][0] = self.weights
        for previous, step in zip((0, *schedule), (*schedule, self.steps), strict=True):
            repaired = []
            for generation, mass, begun in zip(self.generations, masses, starts, strict=True):
                if not begun:
                    break
                (fails, found, missed), ages = generation.tables, step - np.array(begun)
                for start, by_age in zip(begun, mass[: len(begun)] @ fails, strict=True):
                    events[FAILED, previous + 1 : step + 1] += by_age[previous + 1 - start : step + 1 - start]
                if step < self.steps:
                    repaired.append(np.einsum("ij,ij->j", mass[: len(begun)], found[ages]))
                    mass[: len(begun)] *= missed[ages]
            for number, flow in enumerate(repaired):
                events[REPAIRED, step] += flow.sum(dtype=float)
                if number < last:
                    masses[number + 1][len(starts[number + 1])] = flow * self.generations[number + 1].weights
                    starts[number + 1].append(step)
                else:
                    masses[last][len(starts[last]) - 1] += flow
        events[INSPECTED, list(schedule)] = self.weights.sum() - np.cumsum(events[FAILED])[list(schedule)]
        return events
