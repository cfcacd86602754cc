"""Many counted cycles replaced by a few hundred that do the same damage on any S-N curve.

The plane of log amplitude and mean is cut where the damage is, and where it changes fast. Each cell becomes
three cycles with the cell's count, centre and covariance, so that the error is of third order in its size.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.types import Array

Cell = NDArray[np.intp]

CELLS = 128
# The damage is shared out as curves of these slopes would share it, with and without an effect of the mean.
SLOPES = np.array([3.0, 8.0, 16.0, 30.0])
MEAN_EFFECTS = np.array([-1.0, 0.0, 1.0])
MEAN_SCALE = 2.0
SHARING_SLOPE = 9.0
# Three points of mean 0 and unit covariance.
TRIANGLE = np.array([[2, -1, -1], [0, np.sqrt(3), -np.sqrt(3)]]) / np.sqrt(2)


class LoadSpectrum(NamedTuple):
    """Counted cycles, in the unit of their load."""

    amplitude: Array
    mean: Array
    counts: Array

    @classmethod
    def joined(cls, parts: "Sequence[LoadSpectrum]") -> "LoadSpectrum":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def compress(amplitude: Array, mean: Array, count: Array, cells: int = CELLS) -> tuple[Array, Array, Array]:
    """Amplitudes, means and counts. The highest and the lowest cycle are kept as they are."""
    amplitude, mean, counts = compress_cases([LoadSpectrum(amplitude, mean, count)], np.ones(1), cells)
    return amplitude, mean, counts[0]


def compress_cases(spectra: Sequence[LoadSpectrum], repeats: Array, cells: int = CELLS) -> LoadSpectrum:
    """One set of at most 3 `cells` + 2 bins for several load cases, with counts of shape (cases, bins).

    The cells suit the cases when each comes `repeats` times. For other weights w, the counts are w @ counts:
    each case has the share of a cell that it has of the cell's damage.
    """
    amplitude, mean, once = LoadSpectrum.joined(spectra)
    case = np.repeat(np.arange(len(spectra)), [len(part.counts) for part in spectra])
    is_of_case = np.arange(len(spectra))[:, None]
    if len(once) <= 3 * cells:
        return LoadSpectrum(amplitude, mean, once * (case == is_of_case))
    repeats = np.maximum(repeats, 1e-30 * repeats.max(initial=1e-30))
    count = once * repeats[case]
    highest, lowest = (mean + amplitude).max(), (mean - amplitude).min()
    kept = np.unique([np.argmax(mean + amplitude), np.argmin(mean - amplitude)])
    unit = max(highest, -lowest) / MEAN_SCALE
    points = np.array([np.log(amplitude), mean / unit])
    members = list(_cut(points, count, np.delete(np.arange(len(count)), kept), cells))
    corners, totals = zip(
        *(_triangle(points.take(cell, axis=1), count[cell]) for cell in members), strict=True
    )
    damage = count * np.exp(SHARING_SLOPE * np.maximum(points[0] - points[0].max(), -50))
    shares = np.array([np.bincount(case[cell], damage[cell], len(spectra)) for cell in members]).T
    counts = np.array(totals) * (shares / shares.sum(axis=0)) / repeats[:, None]
    log_amplitude, scaled_mean = np.hstack(corners)
    # No new cycle may pass the extremes, which decide static failure.
    top, bottom = (
        np.clip(scaled_mean * unit + sign * np.exp(log_amplitude), lowest, highest) for sign in (1, -1)
    )
    return LoadSpectrum(
        np.append((top - bottom) / 2, amplitude[kept]),
        np.append((top + bottom) / 2, mean[kept]),
        np.hstack([np.repeat(counts, 3, axis=1), once[kept] * (case[kept] == is_of_case)]),
    )


def _cut(points: Array, count: Array, members: Cell, cells: int) -> Iterator[Cell]:
    urgency, log_count = np.zeros(len(count)), np.log(count)
    for slope in SLOPES:
        for effect in MEAN_EFFECTS:
            log_damage = log_count + slope * (points[0] + effect * points[1])
            damage = np.exp(log_damage - log_damage.max())
            urgency += slope**2 * damage / damage.sum()

    def entry(cell: Cell) -> tuple[float, int, int, Cell]:
        widths = [np.ptp(axis[cell]) for axis in points]  # far faster than both axes at once
        return -urgency[cell].sum() * max(widths) ** 3, int(cell[0]), int(np.argmax(widths)), cell

    queue = [entry(members)]
    while len(queue) < cells and queue[0][0] < -1e-12:
        *_, widest, cell = heapq.heappop(queue)
        along = points[widest][cell]
        upper = along > (along.min() + along.max()) / 2
        heapq.heappush(queue, entry(cell[upper]))
        heapq.heappush(queue, entry(cell[~upper]))
    return (cell for *_, cell in queue)


def _triangle(points: Array, count: Array) -> tuple[Array, float]:
    share = count / count.sum()
    centre = points @ share
    offsets = points - centre[:, None]
    variances, axes = np.linalg.eigh(offsets * share @ offsets.T)
    # The triangle is symmetric about its first axis, so the long axis goes second.
    return centre[:, None] + axes * np.sqrt(np.maximum(variances, 0)) @ TRIANGLE, count.sum() / 3
