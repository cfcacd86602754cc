"""Probabilities from a chaos surrogate that is refined near failure, then checked against the true model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.errors import AnalysisError
from ...core.notices import caution, critical, note
from ...core.types import Array, Mask
from ..estimates import ALWAYS_NAN, Estimate, summarise
from ..inputs.joint import Inputs
from ..limit_state import LimitState, Thresholds, nan_as_failure
from ..results import TailCheck
from ..simulation.cross_entropy import Pool, adapted
from ..simulation.failure_regions import distinct, missed_regions
from ..simulation.gaussian_mixture import Proposal, effective_size, fit_proposal
from ..simulation.monte_carlo import importance_sampling
from ..simulation.replicates import ReplicateEstimates
from .basis import Basis
from .surrogate import Surrogate

FITTING_SHARES = (0.2, 0.15, 0.15)  # of the calls; the rest check and correct the result
SEARCH_SHARE = 0.25  # of the calls, at most, to follow failures that the surrogate does not account for
WALKERS = 2
SURROGATE_COV = 0.012
SURROGATE_CALLS = 1_000_000
LEAST_FOCUS = 0.005
UNCOVERED_WEIGHT = 100.0  # times the probability of failure
SMOOTHING = 0.12  # of the edge of failure, in reliability index
WORST_RATIO, WORST_COV = 3.0, 0.35
MINOR_SHARE, FEWEST_MISSED = 0.15, 15
NOTABLE_RATIO = 1.25
MATTERS = 1e-10  # rarer years keep their stated errors, but do not decide the status
STAGE = "Fitting the surrogate"


def surrogate_estimate(
    evaluate: LimitState, inputs: Inputs, thresholds: Thresholds, rng: np.random.Generator
) -> tuple[Estimate, Callable[[Array], Array]]:
    """The estimate, and a cheap surrogate of the function with the correction built in."""
    budget, fine = (
        evaluate.remaining,
        replace(thresholds, target_cov=min(thresholds.target_cov, SURROGATE_COV)),
    )
    proposal = Proposal.centred(evaluate.dimension, (1.0, 1.6, 2.4))
    pool, focus = Pool(np.empty((0, evaluate.dimension))), None
    for stage, share in enumerate(FITTING_SHARES, start=1):
        more, _ = proposal.draw(int(share * budget), rng)
        pool.add(proposal, more, evaluate.ordered(more))
        if np.isneginf(pool.values).all() and np.isnan(evaluate(more[:1])).all():
            raise AnalysisError(ALWAYS_NAN)
        surrogate = _fit(inputs, thresholds, pool, focus)
        cheap = LimitState(surrogate, evaluate.dimension, SURROGATE_CALLS)
        evaluate.report(STAGE, 1 - evaluate.remaining / budget)
        if stage < len(FITTING_SHARES):
            proposal = focus = _covering(adapted(cheap, fine, rng).proposal(), pool, thresholds)
    estimates, is_sound = importance_sampling(cheap, fine, rng, "sobol")
    assert estimates.proposal is not None
    centres, is_searched = _regions_missed(evaluate, estimates, pool, SEARCH_SHARE * budget, rng)
    proposal = _covering(estimates.proposal, pool, thresholds)
    if centres:
        proposal = Proposal.blend([(1.0, proposal), (min(0.5 * len(centres), 1), Proposal.around(centres))])
    checked, weights = proposal.draw(int(evaluate.remaining), rng)
    truth = evaluate(checked)
    evaluate.report(STAGE, 1.0)
    predicted = surrogate(checked)
    ratio, cov, annual_cov = _correction(estimates, weights, truth, predicted)
    corrected = _corrected(
        replace(estimates, thresholds=thresholds, proposal=proposal),
        ratio,
        weights[np.isnan(truth)].sum() / len(truth),
    )
    estimate = summarise(corrected, inputs, "chaos", cov, annual_cov)
    fails, is_foreseen = ~(truth > thresholds.values[-1]), predicted <= thresholds.values[-1]
    if estimates.is_estimated.any():
        is_sound &= _is_correctable(weights[fails], is_foreseen[fails], bool(centres))
    else:  # the surrogate sees no failure at all, so the model must have shown none
        is_sound &= not (fails.any() or (pool.values <= thresholds.values[-1]).any())
    estimate = _judged(estimate, thresholds, ratio, cov, is_sound and is_searched)
    check = TailCheck(estimates.cumulative, ratio, cov, len(checked))
    return replace(estimate, tail_check=check), _shifted(surrogate, estimates, corrected)


def _fit(inputs: Inputs, thresholds: Thresholds, pool: Pool, focus: Proposal | None) -> Surrogate:
    """Fit best near the thresholds and where `focus` samples: how safe a safe point is does not matter."""
    u, finite = pool.u, pool.values[np.isfinite(pool.values)]
    first, last = thresholds.values[[0, -1]]
    scale = max(float(np.subtract(*np.quantile(finite, [0.75, 0.25]))) / 2, 1e-300) if len(finite) else 1.0
    values = np.nan_to_num(
        pool.values, posinf=finite.max(initial=last + scale), neginf=finite.min(initial=first - scale)
    )
    away = (values - values.clip(first, last)) / max(scale, 1e-6 * np.abs(values).max())
    weights = 1 / (1 + away**2) ** 2
    if focus:
        weights *= (focus.density_ratio(u) * pool.masses * len(u)).clip(LEAST_FOCUS, 1)
    return Surrogate.fit(Basis.of(inputs), u, values, weights)


def _regions_missed(
    evaluate: LimitState, estimates: ReplicateEstimates, pool: Pool, calls: float, rng: np.random.Generator
) -> tuple[list[Array], bool]:
    """Centres of the model's failure regions that the surrogate lacks, and whether the search ended."""
    assert estimates.proposal is not None
    bins = estimates.thresholds.bins(pool.values)
    rows = np.flatnonzero(bins < len(estimates.thresholds.values))
    # A point is followed as a failure in the first year that matters, or in its own if that is later.
    bins = bins[rows].clip(
        min(int(np.searchsorted(estimates.cumulative, MATTERS)), len(estimates.cumulative) - 1)
    )
    levels, probabilities = estimates.thresholds.values[bins], estimates.cumulative[bins]
    centres: list[Array] = []
    with evaluate.spending(calls):
        while True:
            known = Proposal.blend(
                [(1.0, estimates.proposal), *((0.3, Proposal.around([at])) for at in centres)]
            )
            missed = missed_regions(evaluate, known, pool.u[rows], levels, probabilities, rng, WALKERS)
            if not (missed := distinct(missed, centres)):
                return centres, True
            centres += missed
    return centres, False


def _covering(proposal: Proposal, pool: Pool, thresholds: Thresholds) -> Proposal:
    """The surrogate's proposal, widened to the failures of the true model that it would seldom reach."""
    bins = thresholds.bins(pool.values)
    failed = np.flatnonzero(bins < len(thresholds.values))
    probability = np.cumsum(thresholds.masses(pool.values, pool.masses))[bins[failed]]
    missed = failed[proposal.weights(pool.u[failed]) > UNCOVERED_WEIGHT * probability]
    if not len(missed):
        return proposal
    shares = (pool.masses[failed] / probability)[np.isin(failed, missed)]
    extra = fit_proposal(pool.u[missed], np.sqrt(shares))
    return Proposal.blend([(1.0, proposal), (min(0.03 + shares.sum(), 0.5), extra)])


def _correction(
    estimates: ReplicateEstimates, weights: Array, truth: Array, predicted: Array
) -> tuple[Array, Array, Array]:
    """The true probability over the surrogate's at each threshold, and the relative errors that this
    ratio leaves in the cumulative and annual probabilities.

    Both are summed over the same points, so most of their noise cancels. Blurring the edge of failure
    alike in both lets the points near the edge count, and keeps the ratio smooth from year to year.
    """
    samples, limits = estimates.samples, estimates.thresholds.values
    order = np.argsort(samples.log_life)
    lives, below = (
        samples.log_life[order],
        np.append(0, np.cumsum(samples.weights[order])) / samples.weights.sum(),
    )

    def index(values: Array) -> Array:
        """On the scale of the reliability index, a blur reaches only to like probabilities."""
        return ndtri(below[np.searchsorted(lives, nan_as_failure(values), "right")].clip(1e-300, 1 - 1e-16))

    edges = index(limits)[:, None]
    is_open = (edges > index(lives[:1])) & (edges < index(lives[-1:]))
    sharp = [~(values > limits[:, None]) for values in (truth, predicted)]
    blurred = [
        np.where(is_open, ndtr((edges - index(values)) / SMOOTHING), fails)
        for values, fails in zip((truth, predicted), sharp, strict=True)
    ]
    counted, _, of_counting = _ratio(*(weights * fails for fails in sharp))
    ratio, influence, cov = _ratio(*(weights * fails for fails in (blurred if len(limits) > 1 else sharp)))
    is_checked = estimates.is_estimated & np.isfinite(ratio)
    # A blur is biased where the model has a kink or a cliff, and then disagrees with plain counting.
    cov = np.fmax(cov, np.fmax(of_counting, np.abs(counted / ratio - 1)))
    ratio, cov = np.where(is_checked, ratio, 1.0), np.where(is_checked, cov, 1.0)
    of_steps = np.linalg.norm(np.diff(estimates.cumulative[:, None] * influence, axis=0, prepend=0), axis=1)
    return ratio, cov, np.maximum(of_steps / estimates.steps.clip(1e-100), cov)


def _ratio(true: Array, foreseen: Array) -> tuple[Array, Array, Array]:
    """The ratio of the sums of each row, each point's part in its relative error, and that error."""
    true_sum, foreseen_sum = true.sum(axis=1).clip(1e-300), foreseen.sum(axis=1).clip(1e-300)
    ratio, shares = np.where(foreseen.any(axis=1), true_sum / foreseen_sum, np.nan), true / true_sum[:, None]
    influence = shares - foreseen / foreseen_sum[:, None]
    # When one point carries both sums, their noise cancels by accident; so a correction is trusted
    # no further than the number of points behind it. And the next point might have been misjudged.
    unevenness = np.linalg.norm(shares, axis=1)
    doubt = np.abs(ratio - 1) / np.maximum(ratio, 1) * unevenness
    return ratio, influence, np.hypot(np.maximum(np.linalg.norm(influence, axis=1), doubt), unevenness**2)


def _corrected(estimates: ReplicateEstimates, ratio: Array, undefined: float) -> ReplicateEstimates:
    """The estimates with each bin rescaled, so that samples and replicates agree with the correction."""
    # A ratio that falls fast would leave a year with no failures, which errs on the unsafe side.
    cumulative, steps = 0.0, []
    for step, wanted, factor in zip(estimates.steps, estimates.cumulative * ratio, ratio, strict=True):
        steps.append(min(max(wanted - cumulative, step * factor / 2), 1 - cumulative))
        cumulative += steps[-1]
    before = estimates.replicates.mean(axis=0)
    factors = np.divide([*steps, max(1 - cumulative, 0)], before, out=np.ones_like(before), where=before > 0)
    samples = estimates.samples
    return replace(
        estimates,
        replicates=estimates.replicates * factors,
        squares=estimates.squares * factors**2,
        undefined=undefined,
        samples=replace(
            samples, weights=samples.weights * factors[estimates.thresholds.bins(samples.log_life)]
        ),
    )


def _is_correctable(weights: Array, is_foreseen: Mask, lacks_regions: bool) -> bool:
    """Whether the failures that the surrogate missed are minor, or else sampled well enough to be counted."""
    missed = weights[~is_foreseen]
    if missed.sum() <= MINOR_SHARE * weights.sum():
        return True
    return not lacks_regions and effective_size(missed) >= FEWEST_MISSED


def _judged(estimate: Estimate, thresholds: Thresholds, ratio: Array, cov: Array, is_sound: bool) -> Estimate:
    factor = np.maximum(ratio, 1 / ratio.clip(1e-300))
    matters = ~estimate.is_bound & (estimate.cumulative >= min(MATTERS, estimate.cumulative[-1]))
    factor, cov = np.where(matters, factor, 1.0), cov * matters
    is_poor = (factor > WORST_RATIO) | (cov > WORST_COV)
    if is_poor[-1] or not is_sound:
        finding = "The surrogate does not follow the model near failure."
        notice = critical("surrogate-failed", finding, "Raise max_calls, or sample the model.")
        return estimate.warned(notice, "unreliable")
    if is_poor.any():
        finding = f"The surrogate is poor in {is_poor.sum()} of the earlier years; see their errors."
        estimate = estimate.warned(caution("surrogate-poor-early", finding))
    elif factor.max() > NOTABLE_RATIO:
        finding = f"The true model corrected the surrogate's Pf by a factor of up to {factor.max():.2f}."
        estimate = estimate.warned(note("surrogate-corrected", finding))
    if estimate.status == "converged" and cov.max() > thresholds.target_cov:
        finding = f"The surrogate's error reaches {cov.max():.2g}, above the target."
        return estimate.warned(caution("calls-ran-out", finding, "Raise max_calls."), "budget_exhausted")
    return estimate


def _shifted(
    surrogate: Surrogate, before: ReplicateEstimates, after: ReplicateEstimates
) -> Callable[[Array], Array]:
    """The surrogate, with its values moved so that it gives the corrected probabilities by itself."""
    samples, known = before.samples, before.is_estimated & (after.cumulative < 0.99)
    if not known.any():
        return surrogate
    order = np.argsort(samples.log_life)
    lives, below = samples.log_life[order], np.cumsum(samples.weights[order])
    start, end = (np.interp(estimates.cumulative[known], below, lives) for estimates in (after, before))

    def shifted(u: Array) -> Array:
        values = surrogate(u)
        return values + np.interp(values, start, end - start)

    return shifted
