"""One call shape for every method: `failure_probability` and `failure_curve`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.execution import Execution
from ..core.types import Function, Progress
from .credible_band import credible_band
from .curves import as_curve, checked_years, curve_thresholds, in_logarithms
from .inputs.joint import Inputs, InputsLike, as_inputs
from .limit_state import LimitState, Thresholds, evaluating, generator
from .methods import Method, call_budget, chosen_method, estimate, plain_bound
from .results import FailureCurve, FailureProbability
from .simulation.designs import DesignKind

__all__ = ["Method", "checked_years", "failure_curve", "failure_probability"]

NEGLIGIBLE = 1e-100
BAND_LEVEL = 0.9


def failure_probability(
    g: Function,
    inputs: InputsLike,
    target_cov: float = 0.05,
    seed: int | None = 0,
    *,
    method: Method = "auto",
    sampler: DesignKind = "sobol",
    costly: bool = False,
    max_calls: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    batch: int | None = None,
    progress: Progress = None,
) -> FailureProbability:
    """The probability that a limit state is negative.

    Parameters
    ----------
    g : callable
        The limit state. It takes an array for each input by name, and gives an array.
    inputs : mapping or Inputs
        By name: frozen SciPy or chaospy distributions, `Variable`, `Draws` or plain numbers.
    target_cov : float
        The relative standard error at which sampling stops.
    seed : int or None
        The same seed gives the same numbers, on any number of workers.
    method : {"auto", "monte_carlo", "importance", "subset", "form", "sorm", "chaos"}
        "auto" is adaptive importance sampling, and turns to subset simulation if that fails.
    sampler : {"sobol", "latin_hypercube", "random"}
        The design of the points.
    costly : bool
        Spend few calls: fit a surrogate near failure, and correct it with the true function.
    max_calls : int, optional
        The budget. A run that uses it up has the status "budget_exhausted".
    workers : int
        Processes on this machine.
    scheduler : str or dask.distributed.Client, optional
        A Dask scheduler, which takes the place of `workers`.
    batch : int, optional
        The most points in one call of the function.
    progress : callable, optional
        Is given a label and the fraction done.

    Returns
    -------
    FailureProbability
        With `probability`, `beta`, `cov`, a 95% `interval`, `calls`, `status` and `warnings`. Where nothing
        failed, the probability is an upper bound.

    References
    ----------
    The methods and their sources are in docs/propagation.md.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> result = failure_probability(lambda r, s: r - s, {"r": norm(7, 1), "s": norm(2, 1)})
    >>> round(result.beta, 1), result.status
    (3.5, 'converged')
    """
    inputs, rng, method = as_inputs(inputs), generator(seed), chosen_method(method, sampler, costly)
    thresholds = Thresholds(np.array([-np.finfo(float).tiny]), target_cov, NEGLIGIBLE)
    with evaluating(g, inputs, Execution(workers, scheduler, batch, progress), costly=True) as evaluate:
        evaluate.limit = call_budget(max_calls, method)
        result, _ = estimate(evaluate, inputs, thresholds, method, sampler, rng)
        if result.status == "upper_bound" and method in ("auto", "importance", "subset"):
            result = plain_bound(evaluate, inputs, thresholds, result, rng)
    result = result.built_on(inputs)
    return FailureProbability(
        probability=float(result.cumulative[0]),
        cov=float(result.cov[0]),
        interval=(float(result.interval[0][0]), float(result.interval[1][0])),
        calls=evaluate.calls,
        status=result.status,
        method=result.method,
        warnings=result.warnings,
        draws_cov=float(result.draws_cov[0]),
        design_points=result.design_points[0] if result.design_points else (),
        proposal=result.proposal,
        tail_check=result.tail_check,
    )


def failure_curve(
    life: Function,
    inputs: InputsLike,
    years: int | ArrayLike,
    target_cov: float | None = None,
    seed: int | None = 0,
    *,
    method: Method = "auto",
    sampler: DesignKind = "sobol",
    band: bool | float = True,
    costly: bool = False,
    max_calls: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    batch: int | None = None,
    progress: Progress = None,
) -> FailureCurve:
    """The probability that a life has ended, by each year.

    Parameters
    ----------
    life : callable
        Takes an array for each input by name, and gives lives in years.
    inputs : mapping or Inputs
        By name: frozen SciPy or chaospy distributions, `Variable`, `Draws` or plain numbers.
    years : int or array_like
        The times of the curve. N means 1 to N.
    target_cov : float, optional
        The relative standard error wanted in every year; by default 0.01, or 0.15 by chaos.
    band : bool or float
        The probability inside the credible band, or True for 0.9. Its calls come on top of `max_calls`.
    seed, method, sampler, costly, max_calls, workers, scheduler, batch, progress
        As in `failure_probability`.

    Returns
    -------
    FailureCurve
        With `cumulative` and `annual` probabilities, their betas and errors, and the `band`.

    Examples
    --------
    >>> from scipy.stats import lognorm
    >>> curve = failure_curve(lambda years: years, {"years": lognorm(1, scale=400)}, 20)
    >>> round(float(curve.beta_cumulative[-1]), 1)
    3.0
    """
    inputs, rng, method = as_inputs(inputs), generator(seed), chosen_method(method, sampler, costly)
    times, level = checked_years(years), BAND_LEVEL if band is True else band
    if band is not False and not (isinstance(level, float) and 0 < level < 1):
        raise InputError(f"band must be true, false or a probability such as 0.9, not {band!r}")
    thresholds = curve_thresholds(times, target_cov, method == "chaos")
    execution = Execution(workers, scheduler, batch, progress)
    with evaluating(life, inputs, execution, costly or method == "chaos") as evaluate:
        log_life, spread = in_logarithms(evaluate, call_budget(max_calls, method)), None
        result, cheapest = estimate(log_life, inputs, thresholds, method, sampler, rng)
        if level and inputs.epistemic.any() and result.samples:  # FORM and SORM have none
            unlimited = LimitState(cheapest, inputs.dimension, execution=execution)
            spread = credible_band(unlimited, thresholds, inputs.epistemic, result, level, rng)
    return as_curve(result.built_on(inputs), times, evaluate.calls, spread)


def with_band(
    curve: FailureCurve,
    life: Function,
    inputs: Inputs,
    level: float,
    target_cov: float | None,
    rng: np.random.Generator,
    execution: Execution,
) -> FailureCurve:
    """A curve that was sampled without its credible band, with it."""
    if not (inputs.epistemic.any() and curve.samples):  # FORM and SORM have no samples
        return curve
    with evaluating(life, inputs, execution, False) as evaluate:
        thresholds, log_life = (
            curve_thresholds(curve.years, target_cov, False),
            in_logarithms(evaluate, math.inf),
        )
        band = credible_band(log_life, thresholds, inputs.epistemic, curve, level, rng)
    return replace(curve, band=band, calls=curve.calls + evaluate.calls)
