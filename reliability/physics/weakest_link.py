"""The least life among many patches that each have their own draw of the scatter (Weibull's weakest link)."""

from functools import cache

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..core.types import Array

NEWTON_STEPS = 3
LEAST_SPREAD = 1e-7
REACH, STEP = 30.0, 0.01  # of the table of hazards, in standard deviations


def least_deviate(z: Array, patches: Array | float) -> Array:
    """The least of so many independent standard normals, at the same quantile as the standard normal `z`."""
    return -ndtri_exp(log_ndtr(-z) / patches)


def least_log_life(
    median: Array, spread: Array, patches: Array, z: Array, guess: Array
) -> tuple[Array, Array]:
    """The least of normal log lives at the same quantile as `z`, and the chance that each kind gives it.

    `median` and `spread` are (kinds, samples), with so many `patches` of each kind. It solves
    product of Phi((median - l) / spread) ^ patches = Phi(-z) for l, by Newton's method on the log hazard.
    """
    per_step, (levels, rises) = 1 / (STEP * np.maximum(spread, LEAST_SPREAD)), _log_hazards()
    wanted, life = np.log(-log_ndtr(-np.clip(z, -20, 20))), guess
    for _ in range(NEWTON_STEPS):
        position = np.nan_to_num((life - median) * per_step + REACH / STEP, copy=False).clip(
            0, len(levels) - 1
        )
        index = position.astype(np.intp)
        rise = rises.take(index)
        hazards = np.exp(levels.take(index) + position * rise)
        hazard, rates = patches @ hazards, hazards * rise * per_step
        life = life - (np.log(hazard) - wanted) * hazard / (patches @ rates)
    return life, patches[:, None] * rates / (patches @ rates)


@cache
def _log_hazards() -> tuple[Array, Array]:
    """ln(-ln P(a standard normal exceeds x)), as a line over each step: SciPy's takes too long."""
    table = np.log(-log_ndtr(-np.arange(-REACH, REACH, STEP)))
    rises = np.diff(table)
    return table[:-1] - rises * np.arange(len(rises)), rises
