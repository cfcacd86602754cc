"""A compressed load history: what the loads of a chain hand to its material."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.types import Array, Mask
from ..physics.constant_life import overloaded
from ..physics.quadrature import joined

HOURS_PER_YEAR = 365.25 * 24
SECONDS_PER_YEAR = HOURS_PER_YEAR * 3600


@dataclass(frozen=True, eq=False)
class Cycles:
    """The stress cycles of one load source, in MPa. The arrays broadcast to (samples, bins).

    A load model gives them for several places at once, as (samples, places, bins).
    """

    source: str
    maximum: Array
    minimum: Array
    per_year: Array
    random: bool = False
    """The bins sample an unbounded distribution, so a peak beyond the static strength is a rare event, which
    the chain counts as a mode of its own. Otherwise such a peak is certain, and is failure at once."""

    @property
    def mean(self) -> Array:
        return (self.maximum + self.minimum) / 2

    @property
    def amplitude(self) -> Array:
        return (self.maximum - self.minimum) / 2

    def scaled(self, factor: Array | float) -> "Cycles":
        """With its stresses multiplied by a positive factor: one for all, or one for each sample."""
        column = np.reshape(factor, -1)
        # NumPy is fastest with the samples along the last axis in memory, which this keeps them.
        return replace(self, maximum=(self.maximum.T * column).T, minimum=(self.minimum.T * column).T)

    def damage(self, per_cycle: Array, tensile: Array, compressive: Array) -> Array:
        """A year's, in each bin: inf where a peak is sure to pass a static strength."""
        if self.random:
            return self.per_year * per_cycle
        is_broken = overloaded(self.maximum, self.minimum, tensile, compressive) & (self.per_year > 0)
        return np.where(is_broken, np.inf, self.per_year * per_cycle)

    def rows(self, which: slice) -> "Cycles":
        """Some of the samples of cycles whose arrays all have their full shape."""
        return Cycles(
            self.source, self.maximum[which], self.minimum[which], self.per_year[which], self.random
        )

    def at_place(self, place: int) -> "Cycles":
        """From (samples, places, bins) to (samples, bins), without the bins that only fill up the array."""
        arrays = [each[:, place % each.shape[1]] for each in (self.maximum, self.minimum, self.per_year)]
        if not isinstance(filled := self.filled_bins(place), slice):
            arrays = [np.broadcast_to(each.T, (len(filled), len(each)))[filled].T for each in arrays]
        return Cycles(self.source, arrays[0], arrays[1], arrays[2], self.random)

    def filled_bins(self, place: int) -> Mask | slice:
        filled = self.per_year[:, place % self.per_year.shape[1]].max(axis=0) > 0
        return filled if filled.any() and not filled.all() else slice(None)


def side_by_side(blocks: Sequence[Cycles]) -> Cycles:
    """The bins of all these blocks as one, whose peaks are not checked against the static strength."""
    parts = [
        np.broadcast_arrays(*np.atleast_2d(block.maximum, block.minimum, block.per_year)) for block in blocks
    ]
    maximum, minimum, per_year = (
        joined([each.T for each in arrays]).T for arrays in zip(*parts, strict=True)
    )
    return Cycles("", maximum, minimum, per_year, random=True)


def certain_extremes(blocks: Sequence[Cycles]) -> tuple[Array, Array]:
    """The greatest tension and compression that are sure to come, as magnitudes. The bins' axis goes."""
    tension = compression = np.zeros(1)
    for block in (block for block in blocks if not block.random):
        comes = block.per_year > 0
        tension = np.maximum(tension, (block.maximum * comes).max(axis=-1, initial=0))
        compression = np.maximum(compression, -(block.minimum * comes).min(axis=-1, initial=0))
    return tension, compression
