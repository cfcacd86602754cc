"""The random fatigue limit of Pascual and Meeker (1999): each coupon has a lognormal limit and scatter.

The sampler moves the life and the tangent slope at a reference stress, which the data settle, rather than the
intercept and exponent, which follow the limit along a narrow curved ridge.
"""

import numpy as np

from ..inference import compat
from ..inference.problem import Tensor, Tensors

# The reference stress keeps at least this share of itself above the median limit.
LEAST_GAP = 0.01


def model(p: Tensors, data: Tensors) -> Tensor:
    pm, pt = compat.pymc()
    from .random_limit_kernel import RandomLimitLikelihood

    reference, rows = data["reference_mpa"], []
    for wet in (False, True):
        line = constants(p, wet, reference)
        gap = _gap(line["limit_median_mpa"], reference)
        level = line["log10_intercept"] - line["slope"] * pt.log10(gap * reference)
        positive = (
            line["slope"] / gap,
            line["scatter"],
            line["limit_median_mpa"] / reference,
            p["limit_log_sd"],
        )
        rows.append(pt.stack([level, *map(pt.log, positive)]))
    by_coupon = rows[0] + data["wet"][:, None] * (rows[1] - rows[0])

    def logp(life: Tensor, by_coupon: Tensor, stress: Tensor, runout: Tensor) -> Tensor:
        return RandomLimitLikelihood()(by_coupon, life, stress, runout, np.float64(LEAST_GAP))[0]

    conditions = (by_coupon, data["stress"] / reference, data["runout"])
    return pm.CustomDist(
        "log10_cycles", *conditions, logp=logp, signature="(k),(),()->()", observed=data["value"]
    )


def stated(key: str, wet: bool) -> str:
    """The model's name for a prior on one of the published form's own constants."""
    return f"published_wet_{key}" if wet else f"published_{key}"


def constants(p: Tensors, wet: bool, reference_mpa: Tensor) -> dict[str, Tensor]:
    """The published form's constants, in log10. For draws and tensors alike."""
    level, tangent = p.get("log10_life", 0.0), p["slope"]
    limit, scatter = p["limit_median_mpa"], p["scatter"]
    for is_wet in (False, True)[: 1 + wet]:
        if is_wet:
            level, tangent = level + p.get("wet_shift", 0.0), tangent * p.get("wet_slope_ratio", 1.0)
            limit, scatter = limit * p.get("wet_limit_ratio", 1.0), scatter * p.get("wet_scatter_ratio", 1.0)
        limit = p.get(stated("limit_median_mpa", is_wet), limit)
        scatter = p.get(stated("scatter", is_wet), scatter)
        gap = _gap(limit, reference_mpa)
        slope = p.get(stated("slope", is_wet), tangent * gap)
        fall = slope * np.log10(gap * reference_mpa)
        intercept = p.get(stated("log10_intercept", is_wet), level + fall)
        level, tangent = intercept - fall, slope / gap
    return {"log10_intercept": intercept, "slope": slope, "scatter": scatter, "limit_median_mpa": limit}


def _gap(limit: Tensor, reference_mpa: Tensor) -> Tensor:
    excess = 1 - limit / reference_mpa - LEAST_GAP
    return LEAST_GAP + (excess + abs(excess)) / 2  # np.maximum takes no tensors
