"""Counted load cycles, by station and direction or by place, and the stress cycles that they give.

A direction runs from the flapwise moment (0) towards the edgewise one (90 degrees).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from ..core.types import Array, Indices
from ..materials.cycles import Cycles
from ..physics.cycle_compression import LoadSpectrum
from ..physics.quadrature import dot, whole_power
from .base import Influence

SLOPE = 10.0  # of the equivalent amplitude by which a spectrum is scaled from a neighbouring one
FINE_RAD = np.linspace(0, np.pi, 361)
# Of the largest load: the shape of so small a spectrum is rounding error, and then its size too.
NEGLIGIBLE, ZERO_BELOW = 1e-4, 1e-5


@dataclass(frozen=True, eq=False)
class MomentSpectra:
    """Moments are in N m. Arrays start with (stations, directions); the directions cover half a turn."""

    source: str
    span: Array
    direction_rad: Array
    """In the blade's axes."""
    amplitude: Array
    departure: Array
    """Each cycle's mean less the steady moment. Both are in units of the equivalent amplitude."""
    counts: Array
    """Of shape (stations, directions, cases, bins)."""
    equivalent: Array
    """The equivalent amplitude at `FINE_RAD`."""
    steady: Array
    """Flapwise and edgewise moment and axial force, at their usual level: (stations, 3)."""
    has_peaks: bool
    """Whether its largest cycles are real ones, to be checked against the static strength. If not, all
    have the steady mean."""
    axial: Array
    """The swings of the axial force, (stations, 3): those that go with a flapwise and with an edgewise moment
    as large as the station's greatest `equivalent`, and the equivalent amplitude of the rest."""

    @classmethod
    def of(
        cls,
        source: str,
        span: Array,
        direction_rad: Array,
        spectra: Sequence[Sequence[LoadSpectrum]],
        repeats: Array,
        steady: Array,
        has_peaks: bool,
        axial: Array | None = None,
    ) -> "MomentSpectra":
        """`spectra` have counts of shape (cases, bins), and `repeats` are the cases' usual weights.

        `axial` has the force that goes with a unit of each moment, and its whole equivalent amplitude.
        """
        stack = _stacked([spectrum for row in spectra for spectrum in row])
        amplitude, mean, counts = (each.reshape(*direction_rad.shape, *each.shape[1:]) for each in stack)
        size = np.sum(repeats @ counts * amplitude**SLOPE, axis=-1, keepdims=True) ** (1 / SLOPE)
        # The square of an equivalent load is nearly a sine of twice the direction.
        equivalent = [
            CubicSpline(np.append(at, at[0] + np.pi), np.append(sizes, sizes[0]) ** 2, bc_type="periodic")(
                FINE_RAD
            )
            for at, sizes in zip(direction_rad, size[..., 0], strict=True)
        ]
        level = steady[:, :1] * np.cos(direction_rad) + steady[:, 1:2] * np.sin(direction_rad)
        size, offset = np.maximum(size, 1e-30), mean - level[..., None]
        departure = np.where((amplitude > 0) & (size > 1e-9 * np.abs(offset).max()), offset, 0.0) / size
        fine, lender = np.sqrt(np.maximum(equivalent, 0)), _nearest_loaded(size[..., 0], span)
        axial = np.zeros((len(span), 3)) if axial is None else axial
        towards = np.rint(np.arctan2(axial[:, 1], axial[:, 0]) % np.pi / FINE_RAD[1]).astype(np.intp)
        in_step = np.hypot(axial[:, 0], axial[:, 1]) * fine[np.arange(len(span)), towards]
        rest = np.sqrt(np.maximum(axial[:, 2] ** 2 - in_step**2, 0))
        axial = np.column_stack([axial[:, :2] * fine.max(axis=1, keepdims=True), rest])
        shapes = (amplitude / size)[lender], departure[lender], counts[lender]
        return cls(source, span, direction_rad, *shapes, fine, steady, has_peaks, axial)

    def known_span(self) -> tuple[float, float]:
        return float(self.span[0]), float(self.span[-1])

    def cycles(self, at: Influence, repeats: Array) -> Cycles:
        """For `repeats` of shape (samples, cases).

        The two nearest directions of the nearest station give the shape of the spectrum. Its size and its
        steady part are interpolated. What of the axial force goes with the moments adds to them, and the
        rest adds as an independent load.
        """
        station, (spans, row) = (
            np.abs(self.span - at.span[:, None]).argmin(axis=1),
            np.unique(at.span, False, True),
        )
        equivalent, steady, axial = self._along_span(spans)
        flap, edge = at.flap, at.edge
        if has_axial := self.axial.any():
            per_moment = axial[row, :2] / np.maximum(equivalent.max(axis=1, keepdims=True), 1e-30)[row]
            flap, edge = flap + at.axial * per_moment[:, 0], edge + at.axial * per_moment[:, 1]
        known, direction = self.direction_rad[0] - self.direction_rad[0, 0], np.arctan2(edge, flap)
        half_turns, within = np.divmod(direction - self.direction_rad[station, 0], np.pi)
        position = np.interp(within, np.append(known, np.pi), np.arange(len(known) + 1))
        below = np.minimum(position.astype(np.intp), len(known) - 1)
        wrapped, index = np.divmod(np.stack([below, below + 1], axis=-1), len(known))
        sign = 1 - 2 * ((half_turns[..., None] + wrapped) % 2)
        share = np.stack([1 - (position - below), position - below], axis=-1)[..., None]

        point, part = np.divmod(direction % np.pi / FINE_RAD[1], 1)
        before, after = (
            equivalent[row, (point.astype(np.intp) + step) % (len(FINE_RAD) - 1)] for step in (0, 1)
        )
        size = np.hypot(flap, edge) * (before + part * (after - before))
        size = (np.hypot(size, at.axial * axial[row, 2]) if has_axial else size)[..., None, None]
        level = at.flap * steady[row, 0] + at.edge * steady[row, 1] + at.axial * steady[row, 2]
        mean = level[..., None, None] + size * sign[..., None] * self.departure[station[:, None], index]
        amplitude = size * self.amplitude[station[:, None], index]
        used, which = np.unique(station[:, None] * len(known) + index, return_inverse=True)
        counts = np.tensordot(repeats, self.counts.reshape(-1, *self.counts.shape[2:])[used], axes=(1, 1))
        per_year = share * counts[np.arange(len(counts))[:, None, None], which.reshape(index.shape)]
        if not self.has_peaks:
            # The spectra of equivalent loads have nearly the same levels in each direction, so they merge.
            total, usual = per_year.sum(axis=2), self.amplitude[station[:, None], index]
            merged = (per_year * whole_power(usual, 8)).sum(axis=2) / np.maximum(total, 1e-300)
            mean, amplitude, per_year = (
                level[..., None],
                size[..., 0] * np.sqrt(np.sqrt(np.sqrt(merged))),
                total,
            )
        arrays = (
            each.reshape(*each.shape[:2], -1) for each in (mean + amplitude, mean - amplitude, per_year)
        )
        return Cycles(self.source, next(arrays), next(arrays), next(arrays), random=not self.has_peaks)

    def _along_span(self, span: Array) -> list[Array]:
        if len(self.span) == 1:
            return [each[[0] * len(span)] for each in (self.equivalent, self.steady, self.axial)]
        values = self._interpolator(span)
        return [values[:, :-6] ** 2, values[:, -6:-3], values[:, -3:]]

    @cached_property
    def _interpolator(self) -> PchipInterpolator:
        """A moment falls about as the square of the distance to the tip, so its root is interpolated."""
        # The root would magnify a number that only stands for zero.
        loads = np.where(self.equivalent > ZERO_BELOW * self.equivalent.max(), self.equivalent, 0)
        return PchipInterpolator(self.span, np.hstack([np.sqrt(loads), self.steady, self.axial]))


@dataclass(frozen=True, eq=False)
class PlaceSpectra:
    """Spectra that were counted at each place of one section, for its usual `gains` on the three loads."""

    source: str
    gains: Array
    amplitude: Array
    mean: Array
    """Both of shape (places, bins)."""
    counts: Array
    """Of shape (places, cases, bins)."""
    steady: Array

    @classmethod
    def of(cls, source: str, gains: Array, spectra: Sequence[LoadSpectrum], steady: Array) -> "PlaceSpectra":
        return cls(source, gains, *_stacked(spectra), steady)

    def known_span(self) -> tuple[float, float]:
        return 0.0, 1.0

    def cycles(self, at: Influence, repeats: Array) -> Cycles:
        """A sample's cycles go as its bending stress. Any other change of gains moves only their mean."""
        usual, gains = (
            self.gains[at.places],
            np.stack(np.broadcast_arrays(at.flap, at.edge, at.axial), axis=-1),
        )
        leading = usual * [1, 1, not usual[:, :2].any()]
        scale = (dot(gains, leading) / np.maximum(dot(usual, leading), 1e-300))[..., None]
        mean = scale * self.mean[at.places] + ((gains - scale * usual) @ self.steady)[..., None]
        amplitude = np.abs(scale) * self.amplitude[at.places]
        per_year = np.tensordot(repeats, self.counts[at.places], axes=(1, 1))
        return Cycles(self.source, mean + amplitude, mean - amplitude, per_year)


def _nearest_loaded(size: Array, span: Array) -> tuple[Indices, ...]:
    """For each station and direction, the one that lends it the shape of its spectrum: itself, if loaded.

    The places near an unloaded tip or direction have loads, and would otherwise get no cycles.
    """
    station, direction = np.indices(size.shape).reshape(2, -1)
    turns = np.abs(direction[:, None] - direction) / size.shape[1]
    apart = np.abs(span[station][:, None] - span[station]) + 1e-6 * np.minimum(turns, 1 - turns)
    nearest = np.where(size.ravel() >= NEGLIGIBLE * size.max(), apart, np.inf).argmin(axis=1)
    return np.unravel_index(nearest.reshape(size.shape), size.shape)


def _stacked(spectra: Sequence[LoadSpectrum]) -> LoadSpectrum:
    """The spectra along a new first axis, filled up to one length with empty bins."""
    bins = max(1, *(len(spectrum.mean) for spectrum in spectra))
    return LoadSpectrum(
        *(
            np.array(
                [
                    np.concatenate([each, np.zeros((*each.shape[:-1], bins - each.shape[-1]))], -1)
                    for each in arrays
                ]
            )
            for arrays in zip(*spectra, strict=True)
        )
    )
