"""A year of tides compressed into a few speeds with weights.

A law is a table of speed against the square root of the share of time (or of tides) that exceeds it. That
variable stretches the fast end, where the damage is done. Gauss-Legendre rules are laid on it on either
side of the rated speed, where the load has a kink.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...core.types import Array
from ...physics import tides
from ...physics.cycle_compression import compress
from ...physics.quadrature import legendre_rule
from ...physics.rainflow import count_cycles

ROOT_EXCEEDANCE = np.linspace(0, 1, 129)
NEAP_RATIO_STEPS = 100
REVERSAL_CELLS = 10
LULL_CELLS = 32


@dataclass(frozen=True)
class SpeedLaw:
    table: Array
    """Falling speeds at `ROOT_EXCEEDANCE`, in units of `scale`: one row, or a row a sample."""
    scale: Array

    def scaled(self, factor: Array) -> "SpeedLaw":
        return SpeedLaw(self.table, self.scale * factor)

    def at(self, root_exceedance: Array) -> Array:
        """Speeds. The last axis runs over the samples."""
        position = root_exceedance * (len(ROOT_EXCEEDANCE) - 1)
        index = np.minimum(np.nan_to_num(position).astype(np.intp), len(ROOT_EXCEEDANCE) - 2)
        faster, slower = self._pair(index)
        return self.scale * (faster + (position - index) * (slower - faster))

    def fastest(self) -> Array:
        return self.scale * self.table[:, 0]

    def root_exceedance(self, speed: Array) -> Array:
        """The inverse of `at`, for one speed a sample."""
        if speed.size == 1 and not 0 < speed.item() < np.inf:
            return np.where(speed > 0, 0.0, 1.0)
        relative = speed / self.scale
        if len(self.table) == 1:
            above = np.searchsorted(-self.table[0], -relative)
        else:
            above = np.count_nonzero(self.table > relative[:, None], axis=1)
        index = np.clip(above - 1, 0, len(ROOT_EXCEEDANCE) - 2)
        faster, slower = self._pair(index)
        within = np.clip((faster - relative) / np.maximum(faster - slower, 1e-12), 0, 1)
        return (index + within) * ROOT_EXCEEDANCE[1]

    def rule(self, edges_m_s: Sequence[Array], counts: Sequence[int]) -> tuple[Array, Array]:
        """Speeds and their shares, of shape (nodes, 1, samples): so many between each two falling edges."""
        nodes, weights = legendre_rule([self.root_exceedance(edge) for edge in edges_m_s], counts)
        return self.at(nodes), 2 * nodes * weights

    def _pair(self, index: NDArray[np.intp]) -> tuple[Array, Array]:
        flat = index + np.arange(len(self.table)) * len(ROOT_EXCEEDANCE)
        return self.table.take(flat), self.table.take(flat + 1)


@dataclass(frozen=True)
class Lulls:
    """Rainflow cycles in which the current slows and picks up again without turning: (nodes, 1, samples)."""

    high: Array
    low: Array
    per_year: Array


@dataclass(frozen=True)
class Stream:
    """The flood, or the ebb."""

    speeds: SpeedLaw
    peaks: SpeedLaw
    time_share: float
    tides_per_year: float
    """Each runs from slack water to one of `peaks` and back."""
    lulls: Lulls | None = None
    paired: tuple[Array, Array] | None = None
    """Its peaks in the cycles that span a flood and an ebb, and their number a year: (nodes, 1, samples)."""

    def scaled(self, factor: Array) -> "Stream":
        lulls = self.lulls and Lulls(self.lulls.high * factor, self.lulls.low * factor, self.lulls.per_year)
        paired = self.paired and (self.paired[0] * factor, self.paired[1])
        speeds, peaks = self.speeds.scaled(factor), self.peaks.scaled(factor)
        return replace(self, speeds=speeds, peaks=peaks, lulls=lulls, paired=paired)


def spring_neap_stream(spring_peak: Array, neap_peak: Array) -> Stream:
    # The envelope only swings between the two, so a sample with neaps above springs needs no special case.
    highest = np.maximum(spring_peak, neap_peak)
    ratio = np.minimum(spring_peak, neap_peak) / highest
    position = ratio * NEAP_RATIO_STEPS
    index = np.minimum(position.astype(np.intp), NEAP_RATIO_STEPS - 1)
    first = int(index.min())
    rows = np.array([_spring_neap_row(step) for step in range(first, int(index.max()) + 2)])
    speeds = rows[index - first] + (position - index)[:, None] * np.diff(rows, axis=0)[index - first]
    peaks = tides.spring_neap_envelope(np.pi * ROOT_EXCEEDANCE**2, np.ones(1), ratio[:, None])
    return Stream(SpeedLaw(speeds, highest), SpeedLaw(peaks, highest), 0.5, 365.25 * 24 / tides.TIDE_PERIOD_H)


def recorded_streams(speeds: Array, years: float) -> tuple[Stream, Stream]:
    """The flood and the ebb of an evenly sampled, signed record of this length."""
    flood, ebb = _recorded_stream(speeds, years), _recorded_stream(-speeds, years)
    ranges, means, counts = count_cycles(speeds, repeats=True)
    if not (reverses := ranges / 2 > np.abs(means)).any():
        return flood, ebb
    cells = compress(ranges[reverses] / 2, means[reverses], counts[reverses], REVERSAL_CELLS)
    amplitude, mean, count = (each[:, None, None] for each in cells)
    return (
        replace(flood, paired=((amplitude + mean).clip(0), count / years)),
        replace(ebb, paired=((amplitude - mean).clip(0), count / years)),
    )


def _recorded_stream(speeds: Array, years: float) -> Stream:
    """The positive part of an evenly sampled, signed record of this length."""
    running = speeds > 0
    if not running.any():
        still = SpeedLaw(np.zeros((1, len(ROOT_EXCEEDANCE))), np.ones(1))
        return Stream(still, still, 0.0, 0.0)
    starts = np.flatnonzero(running & ~np.concatenate([[False], running[:-1]]))
    peaks = np.maximum.reduceat(speeds, starts)
    time_law, peak_law = (
        SpeedLaw(np.quantile(values, 1 - ROOT_EXCEEDANCE**2)[None, :], np.ones(1))
        for values in (speeds[running], peaks)
    )
    return Stream(time_law, peak_law, float(running.mean()), len(peaks) / years, _lulls(speeds, peaks, years))


def _lulls(speeds: Array, peaks: Array, years: float) -> Lulls | None:
    ranges, means, counts = count_cycles(np.maximum(speeds, 0), repeats=True)
    inner = means - ranges / 2 > 1e-9
    ranges, means, counts = ranges[inner], means[inner], counts[inner]
    # Their damage against that of the whole tides, on a steep S-N curve, which makes the most of them.
    share = counts @ (2 * means * ranges) ** 4 / np.sum(peaks**8)
    if share < 1e-4:
        return None
    amplitude, mean, count = compress(ranges / 2, means, counts, 4 if share < 0.01 else LULL_CELLS)
    return Lulls(*(each[:, None, None] for each in (mean + amplitude, mean - amplitude, count / years)))


@cache
def _spring_neap_row(step: int) -> Array:
    phases = (np.arange(200) + 0.5) * np.pi / 200
    envelope = tides.spring_neap_envelope(phases, np.ones(1), np.array([step / NEAP_RATIO_STEPS]))
    speeds = np.cos(np.linspace(0, np.pi / 2, 400))
    exceedance = tides.time_above(speeds[:, None], envelope).mean(axis=1)
    return np.interp(ROOT_EXCEEDANCE, np.sqrt(exceedance), speeds)
