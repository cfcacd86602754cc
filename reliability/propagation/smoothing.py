"""The reliability index without the sampling noise of single years."""

import numpy as np
from scipy.sparse import csc_array
from scipy.special import ndtr

from ..core.types import Array
from .life_sample import LifeSample, standard_error
from .results import FailureCurve, reliability_index

FEWEST_YEARS = 10
NOISY = 0.1  # relative error of the worst year, beyond which the blur is widened
WIDENINGS = (5.0, 2.5, 1.0)
LARGEST_MISFIT, LARGEST_GAP = 1.5, 4.0  # in standard errors: the mean square over the years, and of any one


def _failed_by(log_life: Array, weights: Array, years: Array, blur: float) -> Array:
    """The probability of failure by each year (rows) for each column of weights.

    Blurring the edge of failure lets the points near it count, which one year's share of them needs. Two
    widths of blur are combined so that its bias cancels to the second order.
    """
    step = blur / 2
    grid = np.arange(np.log(years[0]) - 8 * blur, np.log(years[-1]) + 12 * blur, step)
    place = ((log_life - grid[0]) / step).clip(0, len(grid) - 1.001)
    below = place.astype(np.intp)
    shares, rows = np.column_stack([1 - place + below, place - below]), np.column_stack([below, below + 1])
    starts = 2 * np.arange(len(place) + 1)
    masses = csc_array((shares.ravel(), rows.ravel(), starts), (len(grid), len(place))) @ weights
    margin, of_binning = np.log(years)[:, None] - grid, step**2 / 6
    narrow, wide = (ndtr(margin / np.sqrt(width * blur**2 - of_binning)) for width in (1, 2))
    # The last cells gather every long life, so even the far tail of the blur must not reach them.
    return (2 * narrow - wide)[:, :-2] @ masses[:-2]


def blur_for(log_life: Array, weights: Array, years: float) -> float:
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


def smooth_probabilities(sample: LifeSample, years: int, basis: str, weights: Array | None = None) -> Array:
    """`judged_probability` of a sample, or of its points under each column of other weights."""
    blur, times = blur_for(sample.log_life, sample.weights, years), np.arange(1.0, years + 1)
    cumulative = _failed_by(sample.log_life, sample.weights if weights is None else weights, times, blur)
    return judged_probability(cumulative, basis)


def smooth_beta(sample: LifeSample, years: int, basis: str) -> float:
    """The least beta over a service life, on a target's basis."""
    probabilities = smooth_probabilities(sample, years, basis)
    if basis == "annual" and probabilities.any() and smooth_cov(sample, years, basis) > NOISY:
        last = smooth_probabilities(sample, years, "cumulative")[0]
        probabilities = _annual(sample, np.arange(1.0, years + 1), last, WIDENINGS[1])
    return float(reliability_index(probabilities.max()))


def _annual(sample: LifeSample, years: Array, last: float, widening: float) -> Array:
    """With a wider blur. Scaling it to the `last` probability takes out the bias that all the years share."""
    blur = widening * blur_for(sample.log_life, sample.weights, years[-1])
    blurred = _failed_by(sample.log_life, sample.weights, years, blur)
    return judged_probability(blurred * last / max(blurred[-1], last / 10, 1e-300), "annual")


def smooth_cov(sample: LifeSample, years: int, basis: str) -> float:
    """The relative error of sampling in the largest of `smooth_probabilities`."""
    replicates = sample.by_replicate(lambda weights: smooth_probabilities(sample, years, basis, weights))
    worst = replicates[:, replicates.mean(axis=0).argmax()]
    return float(standard_error(worst) / max(worst.mean(), 1e-300))


def smooth_annual_beta(curve: FailureCurve) -> Array:
    """By year, with the widest blur that stays within the curve's errors. A true step is left as it is.

    Drawn raw, the errors are a wiggle, and the least of many such years lies about two of them too low.
    """
    sample, raw = curve.samples, np.array(curve.beta_annual)
    with np.errstate(invalid="ignore"):
        error = raw - reliability_index(curve.annual * (1 + curve.annual_cov))
    known = np.isfinite(error) & (error > 0) & ~curve.is_bound
    if sample is None or known.sum() < FEWEST_YEARS:
        return raw
    for widening in WIDENINGS:
        beta = reliability_index(_annual(sample, curve.years, curve.cumulative[-1], widening))
        gaps = np.abs(beta - raw) / np.where(known, error, np.nan)
        if np.nanmean(gaps**2) <= LARGEST_MISFIT and np.nanmax(gaps) <= LARGEST_GAP:
            break
    return np.where(gaps <= LARGEST_GAP, beta, raw)


def least_beta(curve: FailureCurve, years: int, basis: str) -> float:
    """Of a curve that holds every year of a service life, or its last year alone."""
    if basis == "cumulative" or curve.is_bound[-1]:
        return float(curve.beta_cumulative[-1])
    if len(curve.years) < years and curve.samples:
        return smooth_beta(curve.samples, years, basis)
    return float(smooth_annual_beta(curve).min())
