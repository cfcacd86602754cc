"""Choosing a method, checking its answer and falling back to another."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from ..core.errors import InputError, check_choice
from ..core.notices import caution, critical, note
from ..core.types import Array
from .estimates import Estimate, summarise, without_sampling
from .form import first_or_second_order
from .inputs.joint import Inputs
from .life_sample import RULE_OF_THREE, LifeSample
from .limit_state import LimitState, Thresholds, check_count
from .pce.tail import surrogate_estimate
from .simulation.designs import DesignKind
from .simulation.gaussian_mixture import Proposal
from .simulation.monte_carlo import growing_estimates, importance_sampling, monte_carlo
from .simulation.subset import subset_simulation

Method = Literal["auto", "monte_carlo", "importance", "subset", "form", "sorm", "chaos"]

CHEAP_CALLS, COSTLY_CALLS, FEWEST_CALLS = 2_000_000, 2_000, 100
FALLBACK_CALLS = 20_000  # subset simulation is no use with fewer
SECOND_OPINION_CALLS = 200_000
GUARD_CALLS, GUARD_SHARE, GUARD_COV = 150_000, 0.2, 0.03
LARGEST_GAP = 2.5  # standard errors; a curve has many chances to exceed it, and is allowed one more
PLAIN_SAMPLE = 100_000


def chosen_method(method: Method, sampler: DesignKind, costly: bool) -> Method:
    check_choice("method", method, get_args(Method))
    check_choice("sampler", sampler, get_args(DesignKind))
    return "chaos" if costly and method == "auto" else method


def call_budget(max_calls: int | None, method: Method) -> int:
    if max_calls is None:
        return COSTLY_CALLS if method == "chaos" else CHEAP_CALLS
    return check_count("max_calls", max_calls, least=FALLBACK_CALLS if method == "subset" else FEWEST_CALLS)


def estimate(
    evaluate: LimitState,
    inputs: Inputs,
    thresholds: Thresholds,
    method: Method,
    sampler: DesignKind,
    rng: np.random.Generator,
) -> tuple[Estimate, Callable[[Array], Array]]:
    """The estimate, and the cheapest function that can take the model's place afterwards."""
    if not inputs.dimension:
        return certain(evaluate, thresholds), evaluate.at
    if method == "chaos":
        return surrogate_estimate(evaluate, inputs, thresholds, rng)
    if method in ("form", "sorm") and not all(draws.is_smooth for draws in inputs.posteriors.values()):
        result = _adaptive(evaluate, inputs, thresholds, sampler, rng, may_fall_back=True)
        finding = f"{method.upper()} needs gradients, which a fleet's update lacks, so sampling was used."
        return result.warned(note("other-method", finding)), evaluate.at
    if method in ("form", "sorm"):
        return first_or_second_order(evaluate, inputs, thresholds, rng, method), evaluate.at
    if method == "monte_carlo":
        return summarise(monte_carlo(evaluate, thresholds, rng, sampler), inputs, method), evaluate.at
    if method == "subset":
        return _guarded_subset(evaluate, inputs, thresholds, rng), evaluate.at
    return _adaptive(evaluate, inputs, thresholds, sampler, rng, may_fall_back=method == "auto"), evaluate.at


def _guarded_subset(
    evaluate: LimitState, inputs: Inputs, thresholds: Thresholds, rng: np.random.Generator
) -> Estimate:
    """Subset simulation follows the slope, and its error is blind to a failure region that lies elsewhere.

    So a short run of importance sampling, which searches for such regions, must not contradict it.
    """
    with evaluate.spending(min(GUARD_CALLS, GUARD_SHARE * evaluate.remaining)):
        guard, _ = importance_sampling(evaluate, replace(thresholds, target_cov=GUARD_COV), rng, "sobol")
    with evaluate.spending(0.95 * evaluate.remaining):  # the rest is for a bound, if nothing fails
        runs = subset_simulation(evaluate, thresholds, rng)
    result, other = (summarise(part, inputs, "subset") for part in (runs, guard))
    # Both share the error of finite draws, so only their sampling errors are compared.
    error, other_error = (
        part.cumulative * np.sqrt((part.cov**2 - part.draws_cov**2).clip(0)) for part in (result, other)
    )
    gaps = (other.cumulative - result.cumulative) / np.hypot(error * ~result.is_bound, other_error).clip(
        1e-300
    )
    gaps[other.is_bound] = 0
    if gaps.max() <= (LARGEST_GAP if len(gaps) == 1 else LARGEST_GAP + 1):
        return result
    finding = (
        f"Importance sampling finds a Pf of {other.cumulative[gaps.argmax()]:.3g} where subset simulation "
        f"finds {result.cumulative[gaps.argmax()]:.3g}, so it may have missed a failure region."
    )
    return result.warned(critical("missed-region", finding, "Use method auto."), "unreliable")


def _adaptive(
    evaluate: LimitState,
    inputs: Inputs,
    thresholds: Thresholds,
    sampler: DesignKind,
    rng: np.random.Generator,
    may_fall_back: bool,
) -> Estimate:
    """Importance sampling; then subset simulation, if that fails its checks or finds nothing."""
    estimates, is_sound = importance_sampling(evaluate, thresholds, rng, sampler)
    is_plain = estimates.proposal is not None and len(estimates.proposal.components) == 1
    first = summarise(estimates, inputs, "monte_carlo" if is_plain else "importance")
    found_failures = bool(estimates.hits[:-1].any())
    if is_sound and (found_failures or estimates.unseen <= thresholds.negligible or not may_fall_back):
        return first
    if may_fall_back and evaluate.remaining >= FALLBACK_CALLS:
        with evaluate.spending(np.inf if found_failures else SECOND_OPINION_CALLS):
            second = summarise(subset_simulation(evaluate, thresholds, rng), inputs, "subset")
        if second.status != "upper_bound" and (second.interval[1] >= first.interval[0]).all():
            finding = "Importance sampling failed its checks, so subset simulation was used."
            return second.warned(note("other-method", finding))
    if is_sound or first.status == "upper_bound":
        return first
    finding = "The search for failure regions did not settle, so Pf may be too low."
    return first.warned(critical("search-unsettled", finding, "Raise max_calls."), "unreliable")


def certain(evaluate: LimitState, thresholds: Thresholds) -> Estimate:
    u = np.empty((1, 0))
    value = evaluate(u)
    if np.isnan(value[0]):
        raise InputError("the function returns NaN at the given inputs")
    result = without_sampling((value <= thresholds.values).astype(float), 0.0, "converged", "deterministic")
    notice = caution(
        "nothing-uncertain", "No input is uncertain, so failure is either certain or impossible."
    )
    return replace(result, warnings=(notice,), samples=LifeSample(u, np.ones(1), value))


def plain_bound(
    evaluate: LimitState, inputs: Inputs, thresholds: Thresholds, searched: Estimate, rng: np.random.Generator
) -> Estimate:
    """A bound that holds whatever the shape of the function, even for a pinhole that no search would find."""
    if evaluate.remaining < FEWEST_CALLS:
        return searched
    for estimates in growing_estimates(
        evaluate, thresholds, Proposal.centred(inputs.dimension), rng, "sobol", FEWEST_CALLS
    ):
        if estimates.shortfall <= 1 and (
            estimates.is_estimated.any() or estimates.hits.sum() >= PLAIN_SAMPLE
        ):
            break
    if estimates.is_estimated.any():
        return summarise(estimates, inputs, "monte_carlo")
    bound = np.array([RULE_OF_THREE / estimates.hits.sum()])
    finding = (
        f"Unless the search missed a small failure region, Pf is also below {searched.cumulative[0]:.1g}."
    )
    notes = (note("searched-bound", finding),) if searched.cumulative[0] < bound[0] / 10 else ()
    return replace(
        searched, cumulative=bound, interval=(0 * bound, bound), warnings=searched.warnings + notes
    )
