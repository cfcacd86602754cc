"""The distribution of one standardised residual of a posterior, as a function of a standard normal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import special

from ...core.types import Array

GRID = np.linspace(-12, 12, 481)
# The normal scores at which a family is compared with the rows: closer together where the rows are many.
KNOTS = np.union1d(np.linspace(-1.5, 1.5, 25), np.linspace(-7, 7, 29))
FEWEST_BEYOND = 5  # effective rows beyond a knot, for its quantile to be used
SHAPE_EVIDENCE = 2.0  # gain in log-likelihood that earns a shape parameter
LARGEST_MISFIT = 3.0  # standard errors, at any knot
FAMILY_ROWS = 2000
DEEPEST_VALLEY = 4.0  # the density at the lower peak over that in the valley
# The normal scores of an earlier column at which a warp is held, and between which it is a quadratic spline.
ANCHORS = np.linspace(-7.5, 7.5, 21)
FEWEST_AT_ANCHOR = 50  # effective rows
WARP_EVIDENCE = 4.5  # standard errors, at any knot of any anchor
WARP_PASSES = 3


@dataclass(frozen=True, eq=False)
class Residual:
    """A distribution, by its quantiles at the normal scores of `GRID`."""

    quantiles: Array

    @classmethod
    def normal(cls) -> "Residual":
        return cls(GRID)

    def __getstate__(self) -> dict[str, Array]:
        return {"quantiles": self.quantiles}

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(GRID, self.quantiles)

    def __call__(self, u: Array) -> Array:
        # The grid is even, so a piece is found by division, which is faster than SciPy's search.
        place = _place(u, GRID)
        piece = place.astype(np.intp).clip(0, len(GRID) - 2)
        offset = (place - piece) * (GRID[1] - GRID[0])
        return reduce(lambda total, term: total * offset + term, self._curve.c.take(piece, axis=1))

    def normal_scores(self, values: Array) -> Array:
        return np.interp(values, self.quantiles, GRID)

    @property
    def has_gap(self) -> bool:
        """Whether the density has a deep valley between two peaks."""
        widths = np.diff(self(special.ndtri(np.linspace(0.025, 0.975, 20))))  # of equally likely intervals
        before, after = np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1]
        return bool((widths > DEEPEST_VALLEY * np.maximum(before, after)).any())

    def slope(self, u: Array) -> Array:
        return self._curve(u, 1)


@dataclass(frozen=True, eq=False)
class Warp:
    """How a residual's shape changes with an earlier column, as a prior takes over from the data.

    It turns a standard normal into the normal score that the residual has among all the rows.
    """

    table: Array  # a row for each of `ANCHORS`, a column for each of `GRID`

    def __call__(self, u: Array, earlier: Array) -> Array:
        return _looked_up(self.table, _place(earlier, ANCHORS), _place(u, GRID), order=2)

    def invert(self, scores: Array, earlier: Array) -> Array:
        fine = np.linspace(ANCHORS[0], ANCHORS[-1], 151)
        inverse = np.array([np.interp(GRID, row, GRID) for row in _spline_weights(fine) @ self.table])
        return _looked_up(inverse, _place(earlier, fine), _place(scores, GRID), order=1)

    def slope(self, u: Array, earlier: Array) -> Array:
        slopes = np.gradient(self.table, GRID, axis=1)
        return _looked_up(slopes, _place(earlier, ANCHORS), _place(u, GRID), order=2)


def fit_warp(scores: Array, earlier: Array, weights: Array, efficiency: float) -> Warp | None:
    """The warp that leaves the scores standard normal at every value of `earlier`; None if they are already.

    Each pass takes the quantiles of the rows near each anchor. That blurs neighbouring shapes together, and
    the next pass corrects what the blur left.
    """
    warp, u = Warp(np.tile(GRID, (len(ANCHORS), 1))), scores
    for done in range(WARP_PASSES):
        order = np.argsort(u)
        place, table, misfit = _place(earlier[order], ANCHORS), {}, 0.0
        for anchor, row in enumerate(warp.table):
            near = np.flatnonzero(np.abs(place - anchor) < 1.5)
            shares = weights[order[near]] * _spline(place[near] - anchor)
            if shares.sum() ** 2 * efficiency > FEWEST_AT_ANCHOR * (shares @ shares):
                knots, quantiles, errors = _quantiles(u[order[near]], shares / shares.sum(), efficiency)
                misfit = max(misfit, np.max(np.abs(quantiles - knots) / errors))
                table[anchor] = np.interp(GRID + np.interp(GRID, knots, quantiles - knots), GRID, row)
        if not done and misfit < WARP_EVIDENCE:
            return None
        if table:
            nearest = [min(table, key=lambda filled: abs(filled - anchor)) for anchor in range(len(ANCHORS))]
            warp = Warp(np.array([table[anchor] for anchor in nearest]) + 1e-9 * GRID)
            u = warp.invert(scores, earlier)
    return warp


def _place(values: Array, grid: Array) -> Array:
    return ((values - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1)


def _looked_up(table: Array, rows: Array, columns: Array, order: int) -> Array:
    from scipy.ndimage import map_coordinates

    return map_coordinates(table, [rows, columns], order=order, mode="nearest", prefilter=False)


def _spline(offset: Array) -> Array:
    """The quadratic B-spline, by which `_looked_up` weights an anchor that is this many anchors away."""
    size = np.abs(offset)
    return np.where(size < 0.5, 0.75 - size**2, (1.5 - size).clip(0) ** 2 / 2)


def _spline_weights(earlier: Array) -> Array:
    weights = _spline(_place(earlier, ANCHORS)[:, None] - np.arange(len(ANCHORS)))
    return weights / weights.sum(axis=1, keepdims=True)


def fit_residual(values: Array, weights: Array, efficiency: float) -> Residual:
    """The normal, log-gamma or Student family if one fits, and otherwise the rows' own quantiles.

    A family carries the tail beyond the last row. The logarithm of a scatter parameter is log-gamma under a
    conjugate prior, and a mean with its scatter integrated out is Student. The weights sum to 1, and
    `efficiency` is what a row is worth beside an independent one.
    """
    order = np.argsort(values)
    values, weights = values[order], weights[order]
    family = _best_family(values, weights, efficiency / float(weights @ weights))[0]
    knots, quantiles, errors = _quantiles(values, weights, efficiency)
    if (np.abs(family.normal_scores(quantiles) - knots) <= LARGEST_MISFIT * errors).all():
        return family
    return _reshaped(family, knots, quantiles)


def log_likelihood(values: Array, weights: Array, size: float) -> float:
    """The mean log-likelihood of the best family, by which two ways to standardise a column are compared."""
    order = np.argsort(values)
    return _best_family(values[order], weights[order], size)[1]


def _quantiles(ordered: Array, weights: Array, efficiency: float) -> tuple[Array, Array, Array]:
    """The knots that the rows reach, the quantiles there, and their standard errors as normal scores."""
    halves = []
    # Each tail is summed from its own end, so that a small share keeps its digits.
    for values, shares, knots in (
        (ordered, weights, KNOTS[KNOTS <= 0]),
        (ordered[::-1], weights[::-1], KNOTS[KNOTS > 0]),
    ):
        tail, beyond = special.ndtr(-np.abs(knots)), np.cumsum(shares) - shares / 2
        squares = np.cumsum(shares**2)[np.searchsorted(beyond, tail).clip(max=len(values) - 1)] / efficiency
        errors = np.sqrt(squares * (1 - tail) * 2 * np.pi) * np.exp(knots**2 / 2)
        reached = (tail**2 >= FEWEST_BEYOND * squares) | (np.abs(knots) <= 1)
        halves.append(np.array([knots, np.interp(tail, beyond, values), errors])[:, reached])
    knots, quantiles, errors = np.hstack(halves)
    return knots, quantiles, errors


def _reshaped(family: Residual, knots: Array, quantiles: Array) -> Residual:
    """Follow the quantiles as far as they reach, and the family's shape beyond."""
    from scipy.interpolate import PchipInterpolator

    inside = np.clip(GRID, knots[0], knots[-1])
    # Against a bound the last quantiles crowd together, so the distribution stops where the rows do.
    ends, inner = [0, -1], [2, -3]
    low, high = (quantiles[ends] - quantiles[inner]) / (family(knots[ends]) - family(knots[inner]))
    beyond = np.where(GRID < 0, low, high).clip(max=1.5) * (family.quantiles - family(inside))
    return Residual(PchipInterpolator(knots, quantiles)(inside) + beyond + 1e-12 * GRID)


def _best_family(ordered: Array, weights: Array, size: float) -> tuple[Residual, float]:
    centre = weights @ ordered
    spread = np.sqrt(weights @ (ordered - centre) ** 2)
    # Evenly spaced quantiles stand for the weighted rows, and are quicker to fit.
    count = min(len(ordered), FAMILY_ROWS)
    even = ordered[np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)]
    standard = (even - even.mean()) / even.std()
    cost = SHAPE_EVIDENCE / size
    fits = [(GRID, cost - np.log(2 * np.pi * np.e) / 2), _log_gamma(standard), _student(standard)]
    quantiles, best = max(fits, key=lambda fit: fit[1])
    return Residual(centre + spread * quantiles), best - np.log(even.std())


def _maximise(function: Callable[[float], float], lower: float, upper: float) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar

    least = minimize_scalar(
        lambda x: -function(x), bounds=(lower, upper), method="bounded", options={"xatol": 2e-3}
    )
    return float(least.x), -float(least.fun)


def _log_gamma(standard: Array) -> tuple[Array, float]:
    """The quantiles of the best fit, and its mean log-likelihood."""
    sign = -1.0 if np.mean(standard**3) > 0 else 1.0

    def moments(shape: float) -> tuple[float, float]:
        return special.digamma(shape), np.sqrt(special.polygamma(1, shape))

    def log_likelihood(skew: float) -> float:
        shape = skew**-2
        mean, sd = moments(shape)
        log_gamma = np.minimum(mean + sign * sd * standard, 50)
        return np.mean(shape * log_gamma - np.exp(log_gamma)) - special.gammaln(shape) + np.log(sd)

    skew, best = _maximise(log_likelihood, 0.01, 2.0)
    shape, tail = skew**-2, special.ndtr(-np.abs(GRID))
    gamma = np.where(sign * GRID < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    mean, sd = moments(shape)
    return sign * (np.log(gamma) - mean) / sd, best


def _student(standard: Array) -> tuple[Array, float]:
    """The quantiles of the best fit, and its mean log-likelihood."""

    def location_and_scale(degrees: float) -> tuple[float, float]:
        location, variance = 0.0, max(1 - 2 / degrees, 0.1)
        for _ in range(6):
            weight = 1 / (degrees + (standard - location) ** 2 / variance)
            location = float(weight @ standard / weight.sum())
            variance = float(weight @ (standard - location) ** 2 / weight.sum())
        return location, np.sqrt(variance)

    def log_likelihood(inverse_degrees: float) -> float:
        degrees = 1 / inverse_degrees
        location, scale = location_and_scale(degrees)
        kernel = np.mean(np.log1p(((standard - location) / scale) ** 2 / degrees))
        return -(degrees + 1) / 2 * kernel - special.betaln(degrees / 2, 0.5) - np.log(scale * degrees**0.5)

    inverse_degrees, best = _maximise(log_likelihood, 0.005, 0.6)
    location, scale = location_and_scale(1 / inverse_degrees)
    lower_half = special.stdtrit(1 / inverse_degrees, special.ndtr(-np.abs(GRID)))
    return location - np.sign(GRID) * scale * lower_half, best
