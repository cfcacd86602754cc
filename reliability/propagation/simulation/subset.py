"""Subset simulation (Au and Beck 2001), as independent runs on levels that a pilot run has fixed.

Fixed levels make each run unbiased. The spread between runs then holds all the correlation, both along
the Markov chains and from one level to the next, which the usual formula leaves out.
"""

from dataclasses import dataclass

import numpy as np

from ...core.types import Array
from ..life_sample import LifeSample
from ..limit_state import LimitState, Thresholds, nan_as_failure
from .replicates import ReplicateEstimates, most_samples

CHAIN_LENGTH = 10
LEVEL_SHARE = 0.15
CHAINS = 100
RUNS_A_ROUND = 8
FEWEST_RUNS = 24
MOST_LEVELS = 40
BEST_ACCEPTANCE = 0.4
STAGE = "Subset simulation"


@dataclass(frozen=True)
class Level:
    value: float
    step: float  # size of a Markov move, between 0 and 1


def subset_simulation(
    evaluate: LimitState, thresholds: Thresholds, rng: np.random.Generator
) -> ReplicateEstimates:
    levels: list[Level] = []
    with evaluate.spending(evaluate.remaining / 4):
        _pilot(evaluate, thresholds, rng, levels)
    cost_of_chain = CHAIN_LENGTH * (len(levels) + 1)
    chains = int(np.clip(evaluate.remaining / (FEWEST_RUNS * cost_of_chain), 1, CHAINS))
    replicates: list[Array] = []
    kept: list[LifeSample] = []
    hits, squares, undefined = np.zeros(len(thresholds.values) + 1), np.zeros(len(thresholds.values) + 1), 0.0
    while count := int(min(RUNS_A_ROUND, evaluate.remaining / (chains * cost_of_chain))):
        runs = _runs(evaluate, levels, count, chains, rng)
        for run in runs:
            replicates.append(thresholds.masses(run.log_life, run.weights))
            hits = hits + thresholds.masses(run.log_life, np.ones(len(run.log_life)))
            squares += thresholds.masses(run.log_life, run.weights**2)
            undefined += run.weights[np.isnan(run.log_life)].sum()
            if hits.sum() <= most_samples(evaluate.dimension) or not kept:
                kept.append(run)
        joined, done = LifeSample.join(kept, [1 / len(kept)] * len(kept)), len(replicates)
        samples = joined.with_lives(nan_as_failure(joined.log_life))
        estimates = ReplicateEstimates(
            thresholds, np.array(replicates), hits, squares / done**2, undefined / done, samples
        )
        evaluate.report(STAGE, min(1 / max(estimates.shortfall, 1), done / FEWEST_RUNS))
        if done >= FEWEST_RUNS and estimates.is_precise:
            break
    return estimates


def _pilot(
    evaluate: LimitState, thresholds: Thresholds, rng: np.random.Generator, levels: list[Level]
) -> None:
    """Append levels, each about `LEVEL_SHARE` as likely as the last, down to the first threshold."""
    u = rng.standard_normal((CHAINS * CHAIN_LENGTH, evaluate.dimension))
    values, step, probability = evaluate.ordered(u), 0.6, 1.0
    while len(levels) < MOST_LEVELS and probability > thresholds.negligible:
        level = np.sort(values)[int(LEVEL_SHARE * len(values))]
        if level == values.max() and (values < level).any():  # a plateau
            level = values[values < level].max()
        if level <= thresholds.values[0] or level == values.max():
            return
        inside = np.flatnonzero(values <= level)
        probability *= len(inside) / len(values)
        seeds = np.resize(rng.permutation(inside), CHAINS)
        u, values, acceptance = _chains(evaluate, u[seeds], values[seeds], Level(level, step), rng)
        u, values = u.reshape(-1, evaluate.dimension), nan_as_failure(values.ravel())
        step = float(np.clip(step * np.exp(2 * (acceptance - BEST_ACCEPTANCE)), 1e-4, 1.0))
        levels.append(Level(level, step))


def _chains(
    evaluate: LimitState, u: Array, values: Array, level: Level, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Chains that stay at or below a level, by preconditioned Crank-Nicolson moves; and their acceptance."""
    points, results, accepted = [], [], 0.0
    for _ in range(CHAIN_LENGTH):
        moved = np.sqrt(1 - level.step**2) * u + level.step * rng.standard_normal(u.shape)
        there = evaluate(moved)
        accept = ~(there > level.value)
        u, values = np.where(accept[:, None], moved, u), np.where(accept, there, values)
        points.append(u)
        results.append(values)
        accepted += accept.mean() / CHAIN_LENGTH
    return np.stack(points, axis=1), np.stack(results, axis=1), accepted


def _runs(
    evaluate: LimitState, levels: list[Level], count: int, chains: int, rng: np.random.Generator
) -> list[LifeSample]:
    """Independent runs, stepped together. Each is a sample whose weights are probabilities that add to 1."""
    size, dimension = chains * CHAIN_LENGTH, evaluate.dimension
    u = rng.standard_normal((count, size, dimension))
    values = evaluate(u.reshape(-1, dimension)).reshape(count, size)
    parts: list[list[LifeSample]] = [[] for _ in range(count)]
    reached, alive = np.ones(count), np.arange(count)
    for level in [*levels, None]:
        inside = ~(values > level.value) if level else np.zeros(values.shape, bool)
        for row, run in enumerate(alive):
            left = ~inside[row]
            parts[run].append(
                LifeSample(u[row, left], np.full(left.sum(), reached[run] / size), values[row, left])
            )
        reached[alive] *= inside.mean(axis=1)
        rows = np.flatnonzero(inside.any(axis=1))
        if level is None or not len(rows):
            break
        seeds = np.array([np.resize(rng.permutation(np.flatnonzero(inside[row])), chains) for row in rows])
        starts = u[rows[:, None], seeds].reshape(-1, dimension)
        u, values, _ = _chains(evaluate, starts, values[rows[:, None], seeds].ravel(), level, rng)
        u, values, alive = u.reshape(len(rows), size, dimension), values.reshape(len(rows), size), alive[rows]
    return [LifeSample.join(run, [1.0] * len(run)) for run in parts]
