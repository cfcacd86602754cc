"""How many rotors of a farm fail, when some inputs are common to them all."""

from dataclasses import dataclass

import numpy as np

from ...core.types import Array, Mask
from ..limit_state import LimitState, Thresholds
from ..results import FailureCurve

NEIGHBOURS = 200_000  # rotors sampled in all
FEWEST_FARMS, MOST_FARMS = 256, 8192
NUMBERS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Farm:
    """Rotors that have failed by each year. A failed rotor is not replaced."""

    rotors: int
    expected_failures: Array  # it has the relative error of the rotor's Pf
    sd_failures: Array
    any_failure: Array  # the probability of one or more
    any_failure_cov: Array


def farm_failures(
    log_life: LimitState,
    thresholds: Thresholds,
    rotor: FailureCurve,
    is_common: Mask,
    rotors: int,
    rng: np.random.Generator,
) -> Farm:
    """Each farm is built around a rotor that failed, so rare years cost no more than common ones.

    With K failures in the farm, P(K > 0) = E[K] E[1 / K | that rotor failed].
    """
    pf, expected = rotor.cumulative, rotors * rotor.cumulative
    with np.errstate(divide="ignore"):
        independent = -np.expm1(rotors * np.log1p(-pf))
    variance, cov = (
        expected * (1 - pf),
        rotor.cov * expected * (1 - pf) ** (rotors - 1) / independent.clip(1e-300),
    )
    assert rotor.samples is not None
    failed = np.flatnonzero(rotor.samples.log_life <= thresholds.values[-1])
    if rotors == 1 or not is_common.any() or not len(failed):
        return Farm(rotors, expected, np.sqrt(variance), independent, cov)
    farms = int(np.clip(NEIGHBOURS / (rotors - 1), FEWEST_FARMS, MOST_FARMS))
    rows = np.resize(rng.permutation(failed), farms)
    counts = 1 + _failed_neighbours(log_life, thresholds, rotor.samples.u[rows], is_common, rotors - 1, rng)
    weights = rotor.samples.weights[rows, None] * (rotor.samples.log_life[rows, None] <= thresholds.values)
    is_seen = weights.any(axis=0) & ~rotor.is_bound
    weights = weights / weights.sum(axis=0).clip(1e-300)
    share = (weights / counts).sum(axis=0).clip(1 / rotors)
    share_cov = np.linalg.norm(weights * (1 / counts - share), axis=0) / share
    # Common inputs can only bunch the failures, so independent rotors bound both figures.
    variance = np.maximum(expected * ((weights * counts).sum(axis=0) - expected), variance)
    any_failure = np.where(is_seen, np.minimum(expected * share, independent), independent)
    cov = np.where(is_seen, np.hypot(rotor.cov, share_cov), 1.0)
    return Farm(rotors, expected, np.sqrt(variance), np.maximum.accumulate(any_failure), cov)


def _failed_neighbours(
    log_life: LimitState,
    thresholds: Thresholds,
    u: Array,
    is_common: Mask,
    neighbours: int,
    rng: np.random.Generator,
) -> Array:
    """For each row, how many fresh rotors with its common inputs have failed by each year."""
    counts, total = np.zeros((len(u), len(thresholds.values) + 1)), len(u) * neighbours
    step = max(NUMBERS_AT_ONCE // u.shape[1], 1)
    for start in range(0, total, step):
        farm = np.arange(start, min(start + step, total)) // neighbours
        points = np.where(is_common, u[farm], rng.standard_normal((len(farm), u.shape[1])))
        np.add.at(counts, (farm, thresholds.bins(log_life(points))), 1)
        log_life.report("Farm", (start + step) / total)
    return np.cumsum(counts, axis=1)[:, :-1]
