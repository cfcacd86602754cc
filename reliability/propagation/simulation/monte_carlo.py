"""Sampling from a proposal, a chunk at a time, until the target error is met."""

from collections.abc import Callable, Iterator

import numpy as np

from ..life_sample import LifeSample
from ..limit_state import LimitState, Thresholds, nan_as_failure
from .cross_entropy import Adaptation, adapted
from .designs import DesignKind, Streams
from .gaussian_mixture import Proposal
from .replicates import ReplicateEstimates, most_samples

STREAMS = 32
CHUNK = 65_536
CHUNK_NUMBERS = 2**20
FIRST_SAMPLE = 2048
SMALLEST_SAMPLE = 4096
GUIDED_SAMPLE = 1024
POINTS_FOR_VARIANCE = 10.0  # over the target error squared: what a curve takes with a good proposal
WORTH_REFITTING = 5000  # points; to sample more than this from a guide costs more than to refit it
MOST_RESTARTS = 3
POOR_EFFICIENCY, HOPELESS_EFFICIENCY = 0.04, 0.01
GOOD_YIELD = 0.08  # effective failures for each point
WORTHWHILE_GAIN = 1.5
USEFUL_BOUND = 2e-5  # low enough to clear the usual reliability targets


def growing_estimates(
    evaluate: LimitState,
    thresholds: Thresholds,
    proposal: Proposal,
    rng: np.random.Generator,
    sampler: DesignKind,
    first: int,
) -> Iterator[ReplicateEstimates]:
    """The estimates each time that the sample has grown, until the budget is spent. Memory does not grow."""
    streams, bins = Streams(evaluate.dimension + 1, STREAMS, rng, sampler), len(thresholds.values) + 1
    longest = max(min(CHUNK, CHUNK_NUMBERS // evaluate.dimension) // STREAMS, 1)
    sums, hits, squares, undefined = np.zeros((STREAMS, bins)), np.zeros(bins), np.zeros(bins), 0.0
    kept: list[LifeSample] = []
    length, wanted = 0, _round_up(first / STREAMS)
    while (wanted := int(min(wanted, length + evaluate.remaining / STREAMS))) > length:
        while length < wanted:
            step = min(wanted - length, longest)
            u = proposal.place(streams.take(step).swapaxes(0, 1).reshape(step * STREAMS, -1))
            weights, values = proposal.weights(u), evaluate(u)
            where = thresholds.bins(values)
            cells = np.tile(np.arange(STREAMS) * bins, step) + where
            sums += np.bincount(cells, weights, STREAMS * bins).reshape(STREAMS, bins)
            hits = hits + np.bincount(where, minlength=bins)
            squares += np.bincount(where, weights**2, bins)
            undefined += weights[np.isnan(values)].sum()
            if (room := most_samples(evaluate.dimension) - length * STREAMS) > 0:
                kept.append(LifeSample(u, weights / len(u), nan_as_failure(values)).head(room))
            length += step
        count, kept = length * STREAMS, kept if len(kept) == 1 else [LifeSample.join(kept)]
        # The bins must add up to 1. Charging the excess to the noisiest ones is a control variate.
        masses = sums / length
        masses += np.outer(1 - masses.sum(axis=1), squares / squares.sum())
        estimates = ReplicateEstimates(
            thresholds, masses, hits, squares / count**2, undefined / count, kept[0], proposal
        )
        evaluate.report("Sampling", max(1 / max(estimates.shortfall, 1), evaluate.calls / evaluate.limit))
        yield estimates
        growth = np.clip(estimates.shortfall**0.8, 1.1, 4) if estimates.shortfall > 1 else 2
        wanted = _round_up(length * growth)


def _round_up(length: float) -> int:
    """Sobol points are most even in numbers that are a small multiple of a power of two."""
    unit = 2 ** max(int(np.log2(max(length, 1))) - 2, 0)
    return int(np.ceil(length / unit)) * unit


def monte_carlo(
    evaluate: LimitState, thresholds: Thresholds, rng: np.random.Generator, sampler: DesignKind
) -> ReplicateEstimates:
    plain = Proposal.centred(evaluate.dimension)
    for estimates in growing_estimates(evaluate, thresholds, plain, rng, sampler, FIRST_SAMPLE):
        if estimates.is_estimated.any() and estimates.is_precise:
            break
    return estimates


def _has_room(estimates: ReplicateEstimates) -> bool:
    """Whether a better proposal is worth looking for."""
    return bool(estimates.efficiency * estimates.hits[:-1].sum() < GOOD_YIELD * estimates.hits.sum())


def first_sample(thresholds: Thresholds, wanted: int) -> int:
    """As many points as are wanted, unless a curve's target is so coarse that it cannot need them."""
    enough = max(int(POINTS_FOR_VARIANCE / thresholds.target_cov**2), GUIDED_SAMPLE)
    return min(wanted, enough) if len(thresholds.values) > 1 else wanted


def importance_sampling(
    evaluate: LimitState, thresholds: Thresholds, rng: np.random.Generator, sampler: DesignKind
) -> tuple[ReplicateEstimates, bool]:
    """The estimates, and whether they passed the checks: a finished search, and weights that are not wild."""
    adaptation = adapted(evaluate, thresholds, rng)
    # Having paid for the search, it would be a waste to sample less than it cost.
    first = (
        FIRST_SAMPLE
        if adaptation.is_common
        else max(first_sample(thresholds, evaluate.calls), SMALLEST_SAMPLE)
    )
    proposal = adaptation.proposal()
    for restarts_left in range(MOST_RESTARTS, -1, -1):
        better = None
        for round_, estimates in enumerate(
            growing_estimates(evaluate, thresholds, proposal, rng, sampler, first)
        ):
            is_poor, count = estimates.efficiency < POOR_EFFICIENCY, int(estimates.hits.sum())
            may_restart = restarts_left and evaluate.remaining > 2 * count
            if may_restart and (is_poor or (round_ == 0 and _has_room(estimates))):
                candidate, gain = adaptation.improved(proposal, estimates.samples)
                if is_poor or gain > WORTHWHILE_GAIN:
                    better, first = candidate, count
                    break
            is_bound_loose = not estimates.is_estimated.all() and estimates.unseen > USEFUL_BOUND
            if (estimates.is_precise and not is_bound_loose) or estimates.efficiency < HOPELESS_EFFICIENCY:
                break
        if better is None:
            break
        proposal = better
    return estimates, adaptation.is_complete and estimates.efficiency >= HOPELESS_EFFICIENCY


def guided_sampling(
    evaluate: LimitState,
    thresholds: Thresholds,
    rng: np.random.Generator,
    guide: Proposal,
    shortfall: Callable[[ReplicateEstimates], float],
) -> tuple[ReplicateEstimates, bool]:
    """As `importance_sampling`, from the proposal of a like problem, which is refitted only if it must be.

    `shortfall` says how many times the present sample is needed.
    """
    adaptation, proposal = Adaptation(evaluate, thresholds, rng), guide
    for refits in range(MOST_RESTARTS + 1):
        for estimates in growing_estimates(evaluate, thresholds, proposal, rng, "sobol", GUIDED_SAMPLE):
            # A guide that finds no failure says nothing, until the way down has been followed.
            is_covered = estimates.is_estimated.all() or (refits and estimates.unseen <= USEFUL_BOUND)
            is_wild, needed = estimates.efficiency < HOPELESS_EFFICIENCY, shortfall(estimates)
            if is_covered and not is_wild and needed <= 1:
                return estimates, True
            is_slow = (needed - 1) * estimates.hits.sum() > WORTH_REFITTING * (1 + refits)
            if is_wild or (refits < MOST_RESTARTS and (is_slow or not is_covered)):
                break
        if refits == MOST_RESTARTS or evaluate.remaining < evaluate.calls:
            break
        adaptation.follow(proposal, estimates.samples)
        proposal = adaptation.proposal()
    return estimates, False
