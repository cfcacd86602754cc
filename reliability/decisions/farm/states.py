"""What an inspection sees in a blade of a given age and life.

Under steady damage, the share of life used is just age over life. Where damage speeds up, as when water soaks
in, a blade can look sound and yet be short-lived. So each life has several paths of the state, which are
quantiles among sampled blades of that life. A blade keeps to one path.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline

from ...core.types import Array, Indices
from ...propagation.life_sample import LifeSample
from ...propagation.simulation.cross_entropy import focused
from ..evaluator import LARGEST_STATE, LONGEST, SMALLEST_STATE, Evaluator
from ..updating.observations import PossibleLives

POINTS, PILOT, AGES = 16_384, 2048, 10
LIVES = np.array([0.15, 0.4, 1, 3, 10, 100])  # in service lives, at which the sample is aimed
# The log of life over age at which the paths are fitted, and the standard normal scores of the paths.
KNOTS = np.array([0, 0.1, 0.25, 0.45, 0.7, 1, 1.4, 2, 2.8, 4, 6, 9, 14])
SCORES = np.arange(-3.0, 2.1, 0.5)
CHANCES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
FEWEST_POINTS = 30
ONE_PATH = 0.02  # a spread in log state that no inspection could tell
# Against exact updating of the default blade, a spread of 1 in log state left about this error in the risks.
ERROR_PER_SPREAD = 1.0


@dataclass(frozen=True, eq=False)
class StatePaths:
    log_ages: Array
    log_states: Array
    """Of shape (ages, paths, knots)."""
    weights: Array
    """The chance of each path, as a column."""
    edges: Array
    """Of the bins of log life."""
    error: float
    """The relative error of a blade's risk that is expected from summing the blades up in paths."""

    @classmethod
    def of(cls, evaluator: Evaluator, state: str, edges: Array, years: float) -> "StatePaths":
        model, ages = evaluator.case.model, np.geomspace(0.25, years, AGES)
        observe = evaluator.surrogate(model, [(state, float(age)) for age in ages])

        def log_targets(u: Array) -> Array:
            """Blades of every life are needed, and the short lives are the rare ones."""
            return np.where(observe(u)[:, :1] <= np.log(years * LIVES), 0.0, -np.inf)

        rng = evaluator.generator("paths")
        sample = LifeSample.drawn(focused(log_targets, evaluator.failure_regions, PILOT, rng), POINTS, rng)
        log_life, *states = observe(sample.u).T
        weight, logs = sample.weights * (log_life < LONGEST), np.log(np.maximum(states, SMALLEST_STATE))
        fits = [_paths(log_life - np.log(age), log, weight) for age, log in zip(ages, logs, strict=True)]
        paths, chances = np.array(fits), CHANCES[:, None]
        mean = (chances * paths).sum(axis=1, keepdims=True)
        variance = (chances * (paths - mean) ** 2).sum(axis=1)
        spread = float(np.sqrt(variance[ages > 1][:, KNOTS <= 2].mean()))
        if spread < ONE_PATH:
            paths, chances = mean, np.ones((1, 1))
        return cls(np.log(ages), paths, chances, edges, ERROR_PER_SPREAD * spread)

    @cached_property
    def lives(self) -> PossibleLives:
        return PossibleLives.between(self.edges, lambda seen: self(seen[1]))

    def __call__(self, age: float) -> Array:
        """On each path, at the centre of each bin: (paths, bins)."""
        log_age = np.log(max(age, 1e-3))
        first, share = _between(log_age, self.log_ages)
        at_knots = (1 - share) * self.log_states[first] + share * self.log_states[first + 1]
        first, share = _between((self.edges[1:] + self.edges[:-1]) / 2 - log_age, KNOTS)
        logs = (1 - share) * at_knots[:, first] + share * at_knots[:, first + 1]
        return np.exp(logs.clip(max=np.log(LARGEST_STATE)))


def _between(x: Array, nodes: Array) -> tuple[Indices, Array]:
    """The node before each x, and its share of the way to the next. The ends are held."""
    position = np.interp(x, nodes, np.arange(len(nodes)))
    first = np.minimum(position.astype(np.intp), len(nodes) - 2)
    return first, position - first


def _paths(margin: Array, log_state: Array, weight: Array) -> Array:
    """Quantiles of the log state at each knot of the margin, log(life / age): (paths, knots)."""
    knots, means, scatters = [], [], []
    for knot, hat in zip(KNOTS, np.eye(len(KNOTS)), strict=True):
        local = weight * np.interp(margin, KNOTS, hat, left=0, right=0)
        near = local > 0
        if near.sum() < FEWEST_POINTS or np.ptp(margin[near]) < 1e-6:
            continue
        slope, mean = np.polyfit(margin[near] - knot, log_state[near], 1)
        left = log_state[near] - mean - slope * (margin[near] - knot)
        knots.append(knot)
        means.append(mean)
        scatters.append(
            np.quantile(left, np.cumsum(CHANCES) - CHANCES / 2, weights=local[near], method="inverted_cdf")
        )
    if len(knots) < 2:  # hardly a blade lives so long, or ever fails
        return np.tile(-KNOTS, (len(SCORES), 1))
    scatter = [np.interp(KNOTS, knots, path) for path in np.transpose(scatters)]
    return make_interp_spline(knots, means, k=1)(KNOTS) + np.array(scatter)
