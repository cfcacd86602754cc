"""What has been seen of a blade in service, and how likely that was.

One blade, its sisters, a fleet and a farm all weigh their records here. They differ only in how they list the
lives that a blade may have.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import Literal

import numpy as np

from ...core.types import Array
from ..evaluator import StateAtAge
from .pod import Detection

HAIR = 1e-12  # in log life; it makes a life of exactly 5 years over at 5


@dataclass(frozen=True, eq=False)
class PossibleLives:
    """Points of a sample, cells along lines or bins of a grid. Each is an even spread of log life."""

    shortest: Array
    width: Array | float
    state: Callable[[StateAtAge], Array]

    @classmethod
    def between(cls, edges: Array, state: Callable[[StateAtAge], Array]) -> "PossibleLives":
        """From log lives that bound the cells, along the last axis."""
        return cls(np.minimum(edges[..., 1:], edges[..., :-1]), np.abs(np.diff(edges)), state)

    def failed_by(self, age: float) -> Array:
        """The share of each in which the life is over."""
        if age <= 0:
            return np.zeros(self.shortest.shape)
        return ((math.log(age) + 2 * HAIR - self.shortest) / (self.width + HAIR)).clip(0, 1)


@dataclass(frozen=True)
class Observation:
    """One fact about a blade, at an age in years."""

    age: float
    result: Literal["clean", "found", "measured", "survived", "failed", "repaired"]
    method: Detection | None = field(default=None, hash=False)
    """The detection curve of the inspection that was clean, or found something."""
    state: str = ""
    """What was inspected or measured."""
    size: float | None = None
    sd: float = math.inf
    """Of the error in `size`."""
    last_whole: float = 0.0
    """Of a failure, the age at which the blade was last seen whole."""

    def log_likelihood(self, lives: PossibleLives) -> Array:
        """For an inspection or a measurement, it is given that the blade was still whole."""
        with np.errstate(divide="ignore"):
            if self.result == "failed":
                return np.log(lives.failed_by(self.age) - lives.failed_by(self.last_whole))
            if not self.state:
                return np.log(1 - lives.failed_by(self.age))
            state, total = lives.state((self.state, self.age)), np.zeros(1)
            if self.method:
                chance = self.method.misses if self.result == "clean" else self.method.indicates
                total = np.log(chance(state))
        return total if self.size is None else total - 0.5 * ((state - self.size) / self.sd) ** 2

    def __str__(self) -> str:
        words = {
            "found": f"a finding at year {self.age:g}",
            "measured": f"{self.state} measured as {self.size or 0:g} ± {self.sd:g} at year {self.age:g}",
            "survived": f"survived {self.age:g} years",
            "failed": f"failed between years {self.last_whole:g} and {self.age:g}",
        }
        return words.get(self.result, f"{self.result} at year {self.age:g}")


@dataclass(frozen=True)
class ServiceInterval:
    """From the start of service or a repair, to the next repair or the end. Ages count from `start`."""

    start: float
    inspections: tuple[Observation, ...]
    ending: Observation
    """That the blade survived, or failed."""

    @classmethod
    def of(cls, start: float, observations: list[Observation]) -> "ServiceInterval":
        since = [replace(each, age=each.age - start) for each in observations]
        whole = list(takewhile(lambda each: each.result != "failed", since))
        age = whole[-1].age if whole else 0.0
        failures = since[len(whole) :]
        ending = replace(failures[0], last_whole=age) if failures else Observation(age, "survived")
        return cls(start, tuple(each for each in whole if each.state), ending)

    @property
    def states_seen(self) -> list[StateAtAge]:
        return [(each.state, each.age) for each in self.inspections]

    def log_likelihood(self, lives: PossibleLives) -> Array:
        return self.of_inspections(lives) + self.ending.log_likelihood(lives)

    def of_inspections(self, lives: PossibleLives) -> Array:
        """The log likelihood without that of the ending."""
        return sum((each.log_likelihood(lives) for each in self.inspections), np.zeros(lives.shortest.shape))


@dataclass(frozen=True)
class ServiceHistory:
    """All that is known of one blade, in order. A repair comes after an inspection at the same age."""

    observations: tuple[Observation, ...]

    @cached_property
    def intervals(self) -> list[ServiceInterval]:
        starts, groups = [0.0], [list[Observation]()]
        for observation in self.observations:
            groups[-1].append(observation)
            if observation.result == "repaired":
                starts.append(observation.age)
                groups.append([])
        return list(map(ServiceInterval.of, starts, groups))

    @property
    def latest(self) -> ServiceInterval:
        return self.intervals[-1]

    @property
    def age(self) -> float:
        return self.observations[-1].age

    @property
    def has_failed(self) -> bool:
        return self.latest.ending.result == "failed"
