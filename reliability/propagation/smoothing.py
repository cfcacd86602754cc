"""The annual reliability index without the sampling noise of single years."""

import numpy as np

from ..core.types import Array, Indices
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
