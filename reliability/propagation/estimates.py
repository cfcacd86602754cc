"""From replicate estimates to probabilities with their errors, bounds, status and warnings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import expit, stdtrit

from ..core.errors import AnalysisError
from ..core.notices import Notice, caution, critical, ranked
from ..core.status import Status, worst_status
from ..core.types import Array, Mask
from .inputs.draws_check import DrawsCheck
from .inputs.joint import Draws
from .life_sample import RULE_OF_THREE, LifeSample, hazard, standard_error
from .results import DesignPoint, TailCheck
from .simulation.gaussian_mixture import Proposal
from .simulation.replicates import ReplicateEstimates

SCORED_SAMPLES = 32_768
SCORE_CHUNK = 4096
ALWAYS_NAN = "the function returns NaN everywhere; try it at the means of the inputs"
LARGE_DRAWS_COV = 0.25
TOLERATED_UNDEFINED = 0.01  # share of the probability of failure


class Space(Protocol):
    """What the errors of an estimate need to know of its inputs."""

    status: Status
    warnings: tuple[Notice, ...]

    @property
    def posteriors(self) -> Mapping[str, Draws]: ...

    def draw_scores(self, u: Array) -> Array: ...

    def check_draws(self, centres: Array) -> DrawsCheck: ...


@dataclass(frozen=True, eq=False)
class Estimate:
    """What every method gives, for each threshold. The fields are those of `FailureCurve`."""

    cumulative: Array
    annual: Array
    cov: Array
    annual_cov: Array
    draws_cov: Array
    interval: tuple[Array, Array]
    is_bound: Mask
    status: Status
    method: str
    warnings: tuple[Notice, ...] = ()
    samples: LifeSample | None = None
    proposal: Proposal | None = None
    design_points: tuple[tuple[DesignPoint, ...], ...] = ()
    tail_check: TailCheck | None = None

    def warned(self, notice: Notice, status: Status = "converged") -> "Estimate":
        """The same, with one more warning, and a status no better than this."""
        warnings = ranked([notice], self.warnings)
        return replace(self, status=worst_status(self.status, status), warnings=warnings)

    def built_on(self, inputs: Space) -> "Estimate":
        """The same, with the status and the warnings of its inputs."""
        warnings = ranked(self.warnings, inputs.warnings)
        return replace(self, status=worst_status(self.status, inputs.status), warnings=warnings)


def without_sampling(cumulative: Array, cov: float, status: Status, method: str) -> Estimate:
    annual, errors = hazard(np.diff(cumulative, prepend=0), 1 - cumulative), np.full(len(cumulative), cov)
    interval = (cumulative + errors, cumulative + errors)  # exact, or unknown
    return Estimate(cumulative, annual, errors, errors, errors, interval, errors > 0, status, method)


def summarise(
    estimates: ReplicateEstimates,
    inputs: Space,
    method: str,
    model_cov: Array | float = 0.0,
    annual_model_cov: Array | float = 0.0,
) -> Estimate:
    """The model errors are any beside that of sampling, such as a surrogate's."""
    if estimates.undefined > 1 - 1e-9:
        raise AnalysisError(ALWAYS_NAN)
    is_bound, floor = ~estimates.is_estimated, estimates.thresholds.negligible
    bound = min(max(estimates.unseen, floor), estimates.cumulative[~is_bound].min(initial=1.0))
    cumulative = np.where(is_bound, bound, estimates.cumulative)
    annual, annual_cov = _annual(estimates, cumulative, is_bound)
    check = _checked_draws(estimates, inputs)
    draws_cov, annual_draws_cov = np.maximum(_draws_error(estimates, inputs), check.error) * ~is_bound
    other_cov = np.hypot(draws_cov, model_cov)
    lower, upper = _interval(estimates, other_cov)
    status, warnings = _verdict(estimates, check, draws_cov)
    return Estimate(
        cumulative=cumulative,
        annual=annual,
        cov=np.where(is_bound, 1.0, np.hypot(estimates.error / cumulative, other_cov)),
        annual_cov=np.hypot(
            annual_cov, np.hypot(annual_draws_cov, annual_model_cov * (estimates.steps > 0) * ~is_bound)
        ),
        draws_cov=draws_cov,
        interval=(np.where(is_bound, 0.0, lower), np.where(is_bound, bound, upper)),
        is_bound=is_bound,
        status=status,
        method=method,
        warnings=warnings,
        samples=estimates.samples,
        proposal=estimates.proposal,
    )


def _annual(estimates: ReplicateEstimates, cumulative: Array, is_bound: Mask) -> tuple[Array, Array]:
    steps, annual = estimates.steps, hazard(estimates.steps, estimates.survival)
    at_risk = np.cumsum(estimates.replicates[:, ::-1], axis=1)[:, :0:-1]
    error = standard_error(estimates.replicates[:, :-1] - annual * at_risk)
    is_empty = steps <= 0
    # A year in which nothing failed is bounded by what one failure in the years before would stand for.
    one_failure = np.cumsum(estimates.squares)[:-1] / cumulative
    unseen = np.minimum(RULE_OF_THREE * one_failure / np.maximum(estimates.survival, 1e-300), 1.0)
    annual = np.where(is_bound, cumulative, np.where(is_empty, unseen, annual))
    return annual, np.where(is_bound | is_empty, 1.0, error / np.maximum(steps, 1e-300))


def _interval(estimates: ReplicateEstimates, other_cov: Array) -> tuple[Array, Array]:
    """Symmetric in log odds. The spread of a few replicates is itself uncertain, the more so if they have
    outliers. So it is raised by its own standard error, and to no less than independent points would give."""
    failed, survived, count = (
        estimates.cumulative.clip(1e-300),
        estimates.survival.clip(1e-300),
        estimates.hits.sum(),
    )
    independent = np.minimum(
        np.cumsum(estimates.squares)[:-1] - failed**2 / count,
        np.cumsum(estimates.squares[::-1])[-2::-1] - survived**2 / count,
    )
    deviations = (
        np.cumsum(estimates.replicates, axis=1)[:, :-1] - estimates.cumulative
    ) / estimates.error.clip(1e-300)
    squares = deviations.clip(-1e6, 1e6) ** 2
    raised = estimates.error * (1 + standard_error(squares) / squares.mean(axis=0).clip(1e-300) / 2)
    error = np.hypot(np.maximum(raised, np.sqrt(independent.clip(0))), other_cov * failed)
    half_width = stdtrit(len(estimates.replicates) - 1, 0.975) * error / (failed * survived).clip(1e-300)
    log_odds, is_certain = np.log(failed) - np.log(survived), estimates.survival <= 0
    lower = np.where(is_certain, max(1 - RULE_OF_THREE / count, 0), expit(log_odds - half_width))
    upper = np.where(is_certain, 1.0, expit(log_odds + half_width))
    return lower * (1 - estimates.undefined / failed).clip(0), upper


def _draws_error(estimates: ReplicateEstimates, inputs: Space) -> Array:
    """The relative errors, cumulative and annual, that the finite posterior draws leave."""
    thresholds = estimates.thresholds
    if not inputs.posteriors:
        return np.zeros((2, len(thresholds.values)))
    samples = estimates.samples.head(SCORED_SAMPLES)
    masses = thresholds.masses(samples.log_life, samples.weights)[:-1, None]
    shifts: Array = np.zeros(1)
    for start in range(0, len(samples.u), SCORE_CHUNK):
        rows = slice(start, start + SCORE_CHUNK)
        in_bin = thresholds.bins(samples.log_life[rows]) == np.arange(len(masses))[:, None]
        shifts = shifts + (in_bin * samples.weights[rows]) @ inputs.draw_scores(samples.u[rows])
    totals, at_risk = np.cumsum(shifts, axis=0), (estimates.survival + estimates.steps)[:, None]
    cumulative = totals / np.cumsum(masses, axis=0).clip(1e-300)
    annual = shifts / masses.clip(1e-300) + (totals - shifts) / at_risk.clip(0.01)
    return np.linalg.norm([cumulative, annual], axis=2)


def _checked_draws(estimates: ReplicateEstimates, inputs: Space) -> DrawsCheck:
    """The maps of the posteriors against their rows, where the failures by each threshold lie."""
    if not inputs.posteriors:
        return DrawsCheck(np.zeros(len(estimates.thresholds.values)))
    samples = estimates.samples.head(SCORED_SAMPLES)
    failed = (
        estimates.thresholds.bins(samples.log_life) <= np.arange(len(estimates.thresholds.values))[:, None]
    ) * samples.weights
    return inputs.check_draws(failed @ samples.u / failed.sum(axis=1, keepdims=True).clip(1e-300))


def _verdict(
    estimates: ReplicateEstimates, check: DrawsCheck, draws_cov: Array
) -> tuple[Status, tuple[Notice, ...]]:
    status: Status = "converged"
    warnings = []
    if not estimates.is_estimated.any():
        status = "upper_bound"
        warnings.append(
            caution(
                "upper-bound",
                "Failure was not found, or is too rare to estimate: the probability is an upper bound.",
            )
        )
    elif estimates.shortfall > 1:
        status = "budget_exhausted"
        finding = (
            f"The calls ran out before the target error of {estimates.thresholds.target_cov:.2g} was met; "
            f"it needs about {estimates.shortfall:.1f} times the sample."
        )
        warnings.append(caution("calls-ran-out", finding, "Raise max_calls or target_cov."))
    if estimates.undefined > TOLERATED_UNDEFINED * max(
        estimates.cumulative[estimates.is_estimated].min(initial=1), 0
    ):
        finding = (
            f"The model returns NaN with probability {estimates.undefined:.2g}, which is counted as failure."
        )
        cure = "Make it defined there, or truncate the inputs."
        if estimates.undefined > TOLERATED_UNDEFINED * estimates.cumulative[-1]:
            status = "unreliable"
            warnings.append(critical("often-undefined", finding, cure))
        else:
            warnings.append(caution("undefined-life", finding, cure))
    of_draws, doubts = check.verdict(estimates.is_estimated)
    if draws_cov[-1] > LARGE_DRAWS_COV and not doubts:
        finding = f"The finite posterior draws leave Pf uncertain by {draws_cov[-1]:.0%}."
        warnings.append(caution("few-posterior-draws", finding, "Four times as many halve that."))
    return worst_status(status, of_draws), ranked(warnings, doubts)
