"""The life of each cycle on a piecewise-linear constant-life diagram, compiled by Numba.

Logarithms here are natural. An S-N line is the row (level, rate, knee, later): ln S = level - rate ln N up to
ln N = knee, and it falls at the rate `later` from there on. A static strength is a line of rate 0.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..core.types import Array, Indices
from .compiling import cached_jit

TINY = 1e-30
TOLERANCE = 2e-3  # of the excess before a last step, which leaves about its cube
Line = tuple[float, float, float, float]


def log_lives(mean: Array, amplitude: Array, sample: Indices, lines: Array, rays: Array) -> Array:
    """`lines` are (samples, rays, 4). Each ray is a unit cycle's mean and amplitude, in order of angle."""
    return _compiled()(mean, amplitude, sample, lines, rays)


@cache
def _compiled() -> Any:
    return cached_jit(_log_lives)


def _log_lives(means: Array, amplitudes: Array, sample: Indices, lines: Array, rays: Array) -> Array:
    lives = np.empty(len(means))
    tops, bottoms = rays[:, 0] + rays[:, 1], rays[:, 0] - rays[:, 1]
    log_tops, log_bottoms = np.log(np.abs(tops)), np.log(np.abs(bottoms))
    for cycle in range(len(means)):
        mean, amplitude, row = means[cycle], amplitudes[cycle], sample[cycle]
        j = 0
        while j < len(rays) - 2 and amplitude * rays[j + 1, 0] > mean * rays[j + 1, 1]:
            j += 1
        k = j + 1
        determinant = rays[j, 0] * rays[k, 1] - rays[k, 0] * rays[j, 1]
        peak_j = max((mean * rays[k, 1] - amplitude * rays[k, 0]) / determinant, TINY)
        peak_k = max((amplitude * rays[j, 0] - mean * rays[j, 1]) / determinant, TINY)
        one = math.log(peak_j) - lines[row, j, 0], lines[row, j, 1], lines[row, j, 2], lines[row, j, 3]
        other = math.log(peak_k) - lines[row, k, 0], lines[row, k, 1], lines[row, k, 2], lines[row, k, 3]
        life = _shared_life(_part_in_force(one, other), _part_in_force(other, one))

        # The cap: the largest cycle of each tested ratio that fits inside this one.
        maximum, minimum = mean + amplitude, mean - amplitude
        log_tension = math.log(maximum) if maximum > 0 else -np.inf
        log_compression = math.log(-minimum) if minimum < 0 else -np.inf
        for i in range(1, len(rays) - 1):
            if bottoms[i] >= 0:
                inside = log_tension if bottoms[i] * maximum >= minimum else -np.inf
            elif tops[i] <= 0:
                inside = log_compression if -tops[i] * minimum <= maximum else -np.inf
            else:
                inside = min(log_tension - log_tops[i], log_compression - log_bottoms[i])
            if inside == -np.inf:
                continue
            level, rate, knee, later = lines[row, i, 0], lines[row, i, 1], lines[row, i, 2], lines[row, i, 3]
            spare = level - rate * knee - inside
            life = min(life, knee + spare / (later if spare > 0 else rate))
        lives[cycle] = life
    return lives


@register_jitable
def _part_in_force(line: Line, other: Line) -> tuple[float, float]:
    """Of a bent line: its later part if the cycle outlasts its knee, and otherwise its first.

    In place of its level, each line holds its use: the log of its part of the cycle over its strength.
    """
    use, rate, knee, later = line
    at_knee = use + rate * knee
    others = other[0] + other[1] * knee + (other[3] - other[1]) * max(knee - other[2], 0.0)
    larger = max(at_knee, others)
    if larger < -0.7 or (larger < 0 and math.exp(at_knee) + math.exp(others) < 1):
        return use + (rate - later) * knee, later
    return use, rate


@register_jitable
def _shared_life(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The ln N at which the two parts, each exp(use + rate ln N), add up to 1."""
    (use_1, rate_1), (use_2, rate_2) = (one, other) if one[1] > 0 else (other, one)
    if rate_2 == 0:
        return (math.log(max(-math.expm1(use_2), TINY)) - use_1) / rate_1
    life = min(-use_1 / rate_1, -use_2 / rate_2)
    # Halley's method on the logarithm of the sum, which is convex and nearly straight in ln N.
    for _ in range(50):
        log_1, log_2 = use_1 + rate_1 * life, use_2 + rate_2 * life
        lesser = math.exp(-abs(log_1 - log_2))
        excess = max(log_1, log_2) + math.log(1 + lesser)
        share_1 = (1 if log_1 > log_2 else lesser) / (1 + lesser)
        slope = rate_2 + share_1 * (rate_1 - rate_2)
        curvature = share_1 * (1 - share_1) * (rate_1 - rate_2) ** 2
        life -= excess / max(slope - excess * curvature / (2 * slope), slope / 2)
        if not abs(excess) > TOLERANCE:
            break
    return life
