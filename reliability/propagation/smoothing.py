"""The annual reliability index without the sampling noise of single years."""

import numpy as np
from scipy.sparse import csc_array
from scipy.special import ndtr

from ..core.types import Array, Indices
from .life_sample import LifeSample
from .results import FailureCurve, reliability_index

FEWEST_YEARS = 10
DEGREES = range(2, 6)
COST_OF_A_TERM = 4.0  # in chi-squared
LARGEST_MISFIT = 2.5  # mean square, in standard errors


def smooth_annual_beta(curve: FailureCurve) -> Array:
    """A polynomial in log time, if one stays within the errors. A curve with a true step is left as it is.

    Drawn raw, the errors are a wiggle, and the least of many such years lies about two of them too low.
    """
    beta = np.array(curve.beta_annual)
    with np.errstate(invalid="ignore"):
        error = beta - reliability_index(curve.annual * (1 + curve.annual_cov))
    known = np.flatnonzero(np.isfinite(error) & (error > 0) & ~curve.is_bound)
    if len(known) < FEWEST_YEARS:
        return beta

    def fitted(degree: int, rows: Indices) -> Array:
        at, smooth = np.log(curve.years[rows]), beta.copy()
        smooth[rows] = np.polynomial.Polynomial.fit(at, beta[rows], degree, w=1 / error[rows])(at)
        return smooth

    # Failures at once make a step of the first year, so it may be left out, at the cost of a term.
    terms, fits = zip(*((k + out, fitted(k, known[out:])) for out in (0, 1) for k in DEGREES), strict=True)
    misfits = np.sum(((np.array(fits)[:, known] - beta[known]) / error[known]) ** 2, axis=1)
    best = int(np.argmin(misfits + COST_OF_A_TERM * np.array(terms)))
    return fits[best] if misfits[best] <= LARGEST_MISFIT * len(known) else beta


def failed_by_year(log_life: Array, weights: Array, years: int, blur: float) -> Array:
    """The probability of failure by each year (rows) for each column of weights.

    Blurring the edge of failure lets the points near it count, which one year's share of them needs. Two
    widths of blur are combined so that its bias cancels to the second order.
    """
    step = blur / 2
    grid = np.arange(-8 * blur, np.log(years) + 12 * blur, step)
    place = ((log_life - grid[0]) / step).clip(0, len(grid) - 1.001)
    below = place.astype(np.intp)
    shares, rows = np.column_stack([1 - place + below, place - below]), np.column_stack([below, below + 1])
    starts = 2 * np.arange(len(place) + 1)
    masses = csc_array((shares.ravel(), rows.ravel(), starts), (len(grid), len(place))) @ weights
    margin, of_binning = np.log(np.arange(1, years + 1))[:, None] - grid, step**2 / 6
    narrow, wide = (ndtr(margin / np.sqrt(width * blur**2 - of_binning)) for width in (1, 2))
    # The last cells gather every long life, so even the far tail of the blur must not reach them.
    return (2 * narrow - wide)[:, :-2] @ masses[:-2]


def blur_for(log_life: Array, weights: Array, years: int) -> float:
    """A third of the usual depth of a failure, which is the scale on which the tail changes."""
    depth = np.log(years) - log_life
    failed = weights * (depth > 0)
    return max(0.33 * float(failed @ depth.clip(0, 0.6)) / max(failed.sum(), 1e-300), 0.002)


def judged_probability(cumulative: Array, basis: str) -> Array:
    """The probabilities that a target bounds: of each year given survival, or of the whole life."""
    if basis == "cumulative":
        return cumulative[-1:]
    steps = np.diff(cumulative, axis=0, prepend=0)
    return steps / np.maximum(1 - cumulative + steps, 1e-9)


def smooth_beta(sample: LifeSample, years: int, basis: str) -> float:
    """The least beta over a service life, on a target's basis, without the noise of single years."""
    log_life, weights = sample.log_life, sample.weights
    cumulative = failed_by_year(log_life, weights, years, blur_for(log_life, weights, years))
    return float(reliability_index(judged_probability(cumulative, basis).max()))
