"""A rotor as a series system of hot spots, modes and blades, and the failures in a farm of such rotors.

Each hot spot is solved alone, in its own few dimensions. A rotor is then sampled by pushing one of its hot
spots at a time toward failure, so no failure region of the system has to be searched for.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.execution import Execution
from ...core.notices import Notice, ranked
from ...core.status import Status, worst_status
from ...core.types import Array, Function, Progress
from ...reporting.result import Result
from ..curves import as_curve, checked_years, curve_thresholds, in_logarithms
from ..estimates import Estimate, summarise
from ..inputs.joint import Inputs, InputsLike, as_inputs
from ..limit_state import LimitState, Thresholds, check_arguments, check_count, evaluating, generator
from ..methods import CHEAP_CALLS, Method, call_budget, certain, estimate
from ..results import FailureCurve
from ..simulation.gaussian_mixture import Proposal
from ..simulation.monte_carlo import SMALLEST_SAMPLE, first_sample, growing_estimates
from ..variants import failure_regions
from .farm import Farm, farm_failures
from .scopes import Layout, Scope, resolved_scopes, with_joint_posteriors

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Farm", "HotSpot", "Scope", "SystemReliability", "system_reliability"]

ALONE_COV = 0.03  # a hot spot's own curve need not be finer than this
MODE_POINTS, COSTLY_MODE_POINTS = 2048, 128
LEAST_SHARE = 0.02
MATTERS = 0.01  # share of the rotor's Pf from which a hot spot's status counts


@dataclass(frozen=True, eq=False)
class HotSpot:
    """One kind of place at which a blade can fail, for `system_reliability`.

    Parameters
    ----------
    life : callable
        Takes an array for each input by name, and gives years: an array, or a dict of them by failure mode.
    inputs : mapping or Inputs
        A name that several hot spots use is one input. Where it is shared and their distributions for it
        differ, they take the same quantile.
    count : int
        The number of such hot spots in each blade.
    costly : bool
        As in `failure_probability`.

    Examples
    --------
    >>> from scipy.stats import lognorm
    >>> HotSpot(lambda years: years, {"years": lognorm(1, scale=400)}, count=2).count
    2
    """

    life: Function
    inputs: InputsLike
    count: int = 1
    costly: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class SystemReliability(Result):
    """`modes` holds each mode's share of a hot spot's failures by the last year, if its life names any."""

    rotor: FailureCurve
    blade: FailureCurve
    hot_spots: Mapping[str, FailureCurve]  # of one of each, alone
    modes: Mapping[str, Mapping[str, float]]
    farm: Farm
    scopes: Mapping[str, Scope]
    calls: int
    status: Status
    warnings: tuple[Notice, ...]
    _hot_spots_in_blade: int = 1

    def _figures(self) -> dict[str, Any]:
        curves = {"rotor": self.rotor, "blade": self.blade}

        def record(curve: FailureCurve) -> dict[str, Any]:
            return {key: getattr(curve, key) for key in ("cumulative", "annual", "cov", "is_bound")}

        return {
            **{name: record(curve) for name, curve in curves.items()},
            "hot_spots": {name: record(curve) for name, curve in self.hot_spots.items()},
            "modes": self.modes,
            "farm": vars(self.farm),
            "scopes": self.scopes,
            "calls": self.calls,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each year."""
        import pandas as pd

        columns = {
            "year": self.rotor.years,
            **{f"pf[{name}]": curve.cumulative for name, curve in self.hot_spots.items()},
            "pf_blade": self.blade.cumulative,
            "pf_rotor": self.rotor.cumulative,
            "cov": self.rotor.cov,
            "beta_annual": self.rotor.beta_annual,
            "expected_failures": self.farm.expected_failures,
            "any_failure": self.farm.any_failure,
        }
        return pd.DataFrame(columns)


@dataclass(frozen=True, eq=False)
class _Solved:
    curve: FailureCurve
    log_life: Callable[[Array], Array]  # the model, or its corrected surrogate


def system_reliability(
    hot_spots: Mapping[str, HotSpot],
    years: int | ArrayLike,
    target_cov: float = 0.02,
    seed: int | None = 0,
    *,
    blades: int = 3,
    rotors: int = 1,
    scopes: Mapping[str, Scope] | None = None,
    max_calls: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    batch: int | None = None,
    progress: Progress = None,
) -> SystemReliability:
    """The Pf curves of a blade and a rotor that fail with their first hot spot, and a farm's failures.

    Parameters
    ----------
    hot_spots : mapping of str to HotSpot
    years : int or array_like
        The times of the curves. N means 1 to N.
    target_cov : float
        The relative standard error wanted.
    blades, rotors : int
        Blades in a rotor, and rotors in the farm.
    scopes : mapping, optional
        By input, for what it is drawn anew: each "hot_spot" (the default for an aleatory input), "blade" or
        "rotor", or once for the "farm" (the default for an epistemic one).
    max_calls : int, optional
        The budget of each hot spot's own curve.
    seed, workers, scheduler, batch, progress
        As in `failure_probability`.

    Returns
    -------
    SystemReliability
        With the curves `rotor`, `blade` and `hot_spots`, and the `farm`.

    Examples
    --------
    >>> from scipy.stats import lognorm
    >>> root = HotSpot(lambda years: years, {"years": lognorm(1, scale=400)})
    >>> system = system_reliability({"root": root}, 20, blades=3)
    >>> round(float(system.rotor.cumulative[-1] / system.blade.cumulative[-1]))
    3
    """
    times, execution = checked_years(years), Execution(workers, scheduler, batch, progress)
    blades, rotors = check_count("blades", blades), check_count("rotors", rotors)
    return solve_system(
        hot_spots, {}, times, target_cov, seed, blades, rotors, scopes or {}, max_calls, execution
    )


def solve_system(
    hot_spots: Mapping[str, HotSpot],
    known: Mapping[str, FailureCurve],
    times: Array,
    target_cov: float,
    seed: int | None,
    blades: int,
    rotors: int,
    scopes: Mapping[str, Scope],
    max_calls: int | None,
    execution: Execution,
) -> SystemReliability:
    """`known` holds the sampled curves of any hot spots that have been solved alone already."""
    rng = generator(seed)
    thresholds, given = curve_thresholds(times, target_cov, False), _checked_inputs(hot_spots)
    counts = {name: check_count(f"the count of '{name}'", spot.count) for name, spot in hot_spots.items()}
    inputs = with_joint_posteriors(given)
    resolved = resolved_scopes(inputs, scopes)
    solved, curves, modes, models = {}, {}, {}, []
    with ExitStack() as stack:
        for name, spot in hot_spots.items():
            lives, space = partial(_lives, spot.life, given[name].names), inputs[name]
            first = evaluating(partial(_first, lives), space, execution, spot.costly)
            models.append(stack.enter_context(first))
            method: Method = "chaos" if spot.costly else "auto"
            alone = curve_thresholds(times, None if spot.costly else max(target_cov, ALONE_COV), spot.costly)
            log_life = in_logarithms(models[-1], call_budget(max_calls, method))
            # Another hot spot may have widened a posterior, and the known sample then lacks those columns.
            if name in known and list(space.variables.values()) == list(given[name].variables.values()):
                solved[name] = _Solved(known[name], log_life.at)
            else:
                estimated, cheapest = estimate(log_life, space, alone, method, "sobol", rng)
                solved[name] = _Solved(as_curve(estimated.built_on(space), times, models[-1].calls), cheapest)
            curves[name] = solved[name].curve
            points = COSTLY_MODE_POINTS if spot.costly else MODE_POINTS
            modes[name], calls = _mode_shares(lives, space, curves[name], points, rng)
            models[-1].calls += calls
        for count in sorted({1, blades}):
            layout = Layout(inputs, counts, resolved, count)
            system = LimitState(partial(_weakest, layout, solved), layout.dimension, CHEAP_CALLS, execution)
            lone = next(iter(curves.values()))
            if len(layout.copies) == 1 and known and _sampling_cov(lone) <= target_cov:
                rotor = lone
            else:
                estimated = _series(system, layout, solved, thresholds, rng)
                rotor = _built_on(as_curve(estimated, times, sum(model.calls for model in models)), curves)
            if count == 1:
                blade = rotor
        farm = farm_failures(
            replace(system, limit=np.inf), thresholds, rotor, layout.is_farm_wide, rotors, rng
        )
    return SystemReliability(
        rotor=rotor,
        blade=blade,
        hot_spots=curves,
        modes=modes,
        farm=farm,
        scopes=resolved,
        calls=sum(model.calls for model in models),
        status=rotor.status,
        warnings=rotor.warnings,
        _hot_spots_in_blade=sum(spot.count for spot in hot_spots.values()),
    )


def _sampling_cov(curve: FailureCurve) -> float:
    return float(np.sqrt(np.max((curve.cov**2 - curve.draws_cov**2)[~curve.is_bound], initial=0)))


def _checked_inputs(hot_spots: Mapping[str, HotSpot]) -> dict[str, Inputs]:
    is_table = isinstance(hot_spots, Mapping) and len(hot_spots) > 0
    if not (is_table and all(isinstance(spot, HotSpot) for spot in hot_spots.values())):
        raise InputError("hot_spots must map names to hot spots, as in {'root': HotSpot(life, inputs)}")
    inputs = {}
    for name, spot in hot_spots.items():
        try:
            inputs[name] = as_inputs(spot.inputs)
            check_arguments(spot.life, inputs[name].names)
        except InputError as error:
            raise InputError(f"hot spot '{name}': {error}") from None
    return inputs


def _built_on(system: FailureCurve, hot_spots: Mapping[str, FailureCurve]) -> FailureCurve:
    """The system's curve with the status and warnings of its hot spots. Each warning stands once."""
    places: dict[Notice, list[str]] = {}
    for name, curve in hot_spots.items():
        for warning in curve.warnings:
            places.setdefault(warning, []).append(name)
    notes = [notice.about(", ".join(names)) for notice, names in places.items()]
    telling = [c.status for c in hot_spots.values() if c.status != "upper_bound" and _matters(c, system)]
    return replace(
        system, status=worst_status(system.status, *telling), warnings=ranked(system.warnings, notes)
    )


def _matters(hot_spot: FailureCurve, rotor: FailureCurve) -> bool:
    """An unreliable figure may be far too low, so it always does."""
    return hot_spot.status == "unreliable" or bool((hot_spot.cumulative > MATTERS * rotor.cumulative).any())


def _lives(life: Function, names: Collection[str], /, **values: Array) -> Any:
    return life(**{name: values[name] for name in names})


def _first(lives: Function, /, **values: Array) -> Any:
    result = lives(**values)
    return reduce(np.minimum, result.values()) if isinstance(result, Mapping) else result


def _mode_shares(
    lives: Function, inputs: Inputs, curve: FailureCurve, points: int, rng: np.random.Generator
) -> tuple[dict[str, float], int]:
    """The shares, and the calls that they took."""
    assert curve.samples is not None
    failed = curve.samples.failed_by(curve.years[-1])
    if not failed.weights.any():
        return {}, 0
    picks = rng.choice(len(failed.u), points, p=failed.weights / failed.weights.sum())
    rows, repeats = np.unique(picks, return_counts=True)
    with np.errstate(all="ignore"):
        if not isinstance(lives(**inputs.to_physical(failed.u[:1])), Mapping):
            return {}, 1
        result = lives(**inputs.to_physical(failed.u[rows]))
    first = np.argmin([np.broadcast_to(years, len(rows)) for years in result.values()], axis=0)
    shares = np.bincount(first, repeats, len(result)) / points
    return dict(zip(map(str, result), shares.tolist(), strict=True)), len(rows) + 1


def _weakest(layout: Layout, solved: Mapping[str, _Solved], u: Array) -> Array:
    return reduce(np.minimum, (solved[copy.hot_spot].log_life(u[:, copy.columns]) for copy in layout.copies))


def _series(
    system: LimitState,
    layout: Layout,
    solved: Mapping[str, _Solved],
    thresholds: Thresholds,
    rng: np.random.Generator,
) -> Estimate:
    if not layout.dimension:
        return certain(system, thresholds)
    alone = np.array([solved[copy.hot_spot].curve.cumulative for copy in layout.copies]).clip(1e-300)
    shares = alone / alone.sum(axis=0)
    proposals = {name: failure_regions(spot.curve) for name, spot in solved.items()}
    proposal = Proposal.blend(
        (
            max(share.max(), LEAST_SHARE / len(shares)),
            proposals[copy.hot_spot].within(copy.columns, layout.dimension),
        )
        for share, copy in zip(shares, layout.copies, strict=True)
    )
    for estimates in growing_estimates(
        system, thresholds, proposal, rng, "sobol", first_sample(thresholds, SMALLEST_SAMPLE)
    ):
        if estimates.shortfall <= 1:
            break
    # The copies of a hot spot share one surrogate, so its errors add up rather than average out.
    errors = np.zeros((2, len(thresholds.values)))
    for share, copy in zip(shares, layout.copies, strict=True):
        if check := (curve := solved[copy.hot_spot].curve).tail_check:
            errors += share * np.array([check.cov, curve.annual_cov])
    return summarise(estimates, layout, "importance", errors[0], errors[1]).built_on(layout)
