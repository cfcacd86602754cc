"""A curve is estimated on the logarithm of life. These functions go there and back."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.types import Array
from .estimates import Estimate
from .limit_state import NEGLIGIBLE_PF, LimitState, Thresholds, check_count
from .results import Band, FailureCurve

CHEAP_COV, COSTLY_COV = 0.01, 0.15


def checked_years(years: int | ArrayLike) -> Array:
    if isinstance(years, int | float | np.number):
        return np.arange(1.0, check_count("years", years) + 1)
    problem = InputError("years must be a whole number, or a rising list of times above 0")
    try:
        times = np.asarray(years, float)
    except (TypeError, ValueError):
        raise problem from None
    if times.ndim != 1 or not len(times) or not (np.isfinite(times) & (np.diff(times, prepend=0) > 0)).all():
        raise problem
    return times


def curve_thresholds(years: Array, target_cov: float | None, by_surrogate: bool) -> Thresholds:
    if target_cov is None:
        target_cov = COSTLY_COV if by_surrogate else CHEAP_COV
    return Thresholds(np.log(years), target_cov, NEGLIGIBLE_PF)


def logarithm(life: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(life, 0))


def in_logarithms(life: LimitState, limit: float) -> LimitState:
    return LimitState(lambda u: logarithm(life(u)), life.dimension, limit, life.execution)


def as_curve(estimate: Estimate, years: Array, calls: int, band: Band | None = None) -> FailureCurve:
    return FailureCurve(years=years, band=band, calls=calls, **vars(estimate))
