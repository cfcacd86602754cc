"""Constant-life diagrams: from S-N curves at tested R ratios to a cycle of any mean and amplitude.

Stresses are signed, strengths are magnitudes, and a curve's stress is the cycle's peak absolute stress.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..core.types import Array
from .stress_life import BentLine

TINY = 1e-30
PARALLEL_ANCHOR_CYCLES = 5000.0
PARALLEL_UP_TO_R = 0.5
# Far tails of a posterior reach slopes and intercepts at which the piecewise equation would overflow.
LEAST_SLOPE, LARGEST_INTERCEPT = 0.05, 1e4


def unit_cycle(r_ratio: float) -> tuple[float, float]:
    """Mean and amplitude of the cycle at this R whose peak absolute stress is 1."""
    if abs(r_ratio) <= 1:
        return (1 + r_ratio) / 2, (1 - r_ratio) / 2
    return -(1 + 1 / r_ratio) / 2, (1 - 1 / r_ratio) / 2


def unit_angle(r_ratio: float) -> float:
    """Of this R in the plane of mean and amplitude, in radians: 0 is static tension, and pi compression."""
    return math.atan2(*unit_cycle(r_ratio)[::-1])


def overloaded(maximum: Array, minimum: Array, tensile: Array, compressive: Array) -> NDArray[np.bool]:
    """Whether a cycle reaches a static strength."""
    return (maximum >= tensile) | (minimum <= -compressive)


def goodman_peak(mean: Array, amplitude: Array, r_ratio: float, tensile: Array, compressive: Array) -> Array:
    """Peak stress of the cycle at `r_ratio` with the same life, on lines from R = -1 to each strength."""
    unit_mean, unit_amplitude = unit_cycle(r_ratio)
    reserve = np.maximum(1 - np.maximum(mean / tensile, -mean / compressive), TINY)
    unit_use = unit_mean / tensile if unit_mean >= 0 else -unit_mean / compressive
    return amplitude / (unit_amplitude * reserve + unit_use * amplitude)


def parallel_peak(
    mean: Array, amplitude: Array, r_ratio: float, anchor_peak: Array, tensile: Array, compressive: Array
) -> Array:
    """Peak stress of the cycle at `r_ratio` (-1 to 0.5) with the same life, on parallel constant-life lines.

    The lines run parallel to the one from `anchor_peak`, the curve's strength at 5,000 cycles, to the tensile
    strength. Beyond R = 0.5 they turn to meet that strength (GFRP thesis, chapter 3). The source covers
    tension only: a compressive mean counts as the tensile one that uses the same share of its strength.
    """
    unit_mean, unit_amplitude = unit_cycle(r_ratio)
    anchor = np.minimum(anchor_peak, tensile)
    gradient = unit_amplitude * anchor / (tensile - unit_mean * anchor)
    turn_mean, turn_amplitude = unit_cycle(PARALLEL_UP_TO_R)
    # Where compression is weak its lines are so steep that the cycle at the turn, with the same minimum and
    # inside this one, is the worse of the two.
    compression_at_turn = (amplitude - mean) / (turn_amplitude + turn_mean * compressive / tensile)
    mean = np.maximum(mean, -mean * tensile / compressive)
    at_turn = goodman_peak(mean, amplitude, PARALLEL_UP_TO_R, tensile, tensile)
    reversed_at_turn = turn_amplitude + gradient * turn_mean
    reversed_amplitude = np.where(
        mean * turn_amplitude > amplitude * turn_mean,
        at_turn * reversed_at_turn,
        amplitude + gradient * mean,
    )
    inside = np.where(compression_at_turn * turn_amplitude <= amplitude, compression_at_turn, 0.0)
    reversed_amplitude = np.maximum(reversed_amplitude, inside * reversed_at_turn)
    return reversed_amplitude / (unit_amplitude + gradient * unit_mean)


def piecewise_split(
    mean: Array, amplitude: Array, r_ratios: Sequence[float]
) -> tuple[NDArray[np.intp], Array, NDArray[np.intp], Array]:
    """Write each cycle as a sum of two cycles at the tested R ratios on either side of it.

    Gives each one's index and peak stress. Index len(r_ratios) is static tension; the next is compression.
    """
    rays = np.array([*(unit_cycle(r_ratio) for r_ratio in r_ratios), (1.0, 0.0), (-1.0, 0.0)])
    angles = np.arctan2(rays[:, 1], rays[:, 0])
    order = np.argsort(angles)
    angle = np.arctan2(amplitude, mean)
    sector = sum((angle > edge for edge in angles[order][1:-1]), np.zeros(angle.shape, np.int8)).astype(
        np.intp
    )
    (mean_1, amplitude_1), (mean_2, amplitude_2) = rays[order[:-1]].T, rays[order[1:]].T
    determinant = mean_1 * amplitude_2 - mean_2 * amplitude_1
    peak_1, peak_2 = (
        np.maximum(
            mean * (of_mean / determinant).take(sector)
            + amplitude * (of_amplitude / determinant).take(sector),
            TINY,
        )
        for of_mean, of_amplitude in ((amplitude_2, -mean_2), (-amplitude_1, mean_1))
    )
    first, second = order.take(sector), order[1:].take(sector)
    return first, peak_1, second, peak_2


@dataclass(frozen=True, eq=False)
class PiecewiseDiagram:
    """The piecewise-linear diagram through power laws at several R ratios.

    A straight constant-life line between two curves means peak_1 / S_1(N) + peak_2 / S_2(N) = 1.
    Curves at different R cross when they are extrapolated, so the life is capped at that of any cycle at a
    tested R that lies inside this one.
    """

    constants: Array
    """Of shape (..., rays, 4), as `piecewise_kernel` takes them. The first axes broadcast with the cycles."""
    rays: Array

    @classmethod
    def through(cls, lines: Mapping[float, BentLine], tensile: Array, compressive: Array) -> Self:
        decade, zero, ratios = np.log(10), np.zeros(()), sorted(lines, key=unit_angle)
        parts = [np.log(tensile), zero, zero, zero]
        for line in map(lines.__getitem__, ratios):
            intercept = np.clip(line.intercept, -LARGEST_INTERCEPT, LARGEST_INTERCEPT)
            rate, later = (1 / np.maximum(slope, LEAST_SLOPE) for slope in (line.slope, line.slope_beyond))
            parts += [decade * intercept * rate, rate, decade * line.knee, later]
        constants = np.stack(np.broadcast_arrays(*parts, np.log(compressive), zero, zero, zero), axis=-1)
        rays = np.array([(1.0, 0.0), *map(unit_cycle, ratios), (-1.0, 0.0)])
        return cls(constants.reshape(*constants.shape[:-1], len(rays), 4), rays)

    def log10_life(self, mean: Array, amplitude: Array) -> Array:
        from .piecewise_kernel import log_lives  # Numba is slow to import

        shape = self.constants.shape[:-2]
        sample = np.arange(math.prod(shape)).reshape(shape)
        cycles = np.broadcast_arrays(np.asarray(mean, float), np.asarray(amplitude, float), sample)
        means, amplitudes, samples = (each.flatten("F") for each in cycles)
        lives = log_lives(
            means, amplitudes, samples, self.constants.reshape(-1, len(self.rays), 4), self.rays
        )
        return lives.reshape(cycles[0].shape, order="F") / np.log(10)


def piecewise_log10_life(
    mean: Array,
    amplitude: Array,
    r_ratios: Sequence[float],
    log10_intercepts: Sequence[Array],
    slopes: Sequence[Array],
    tensile: Array,
    compressive: Array,
    bends: Sequence[tuple[Array, Array]] = (),
) -> Array:
    """`PiecewiseDiagram` in one call. `bends` give each curve's log10 life at its knee, and slope beyond."""
    knees = bends or [(np.zeros(()), slope) for slope in slopes]
    lines = {
        ratio: BentLine(intercept, slope, *knee)
        for ratio, intercept, slope, knee in zip(r_ratios, log10_intercepts, slopes, knees, strict=True)
    }
    return PiecewiseDiagram.through(lines, tensile, compressive).log10_life(mean, amplitude)
