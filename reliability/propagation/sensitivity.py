"""First-order and total Sobol indices, by polynomial chaos or by sampling.

The indices of an expansion are sums of its squared coefficients (Sudret 2008). Sampling uses the estimators
of Saltelli and of Jansen. SciPy's `sobol_indices` takes no groups of inputs, which a posterior needs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from ..core.errors import AnalysisError, InputError, check_choice
from ..core.execution import Execution
from ..core.notices import Notice, caution, note, ranked
from ..core.status import Status, worst_status
from ..core.types import Array, Function, Mask, Progress
from ..reporting.result import Result
from .curves import logarithm
from .inputs.joint import Inputs, InputsLike, as_inputs
from .life_sample import standard_error
from .limit_state import LimitState, check_count, evaluating, generator
from .pce.basis import Basis
from .pce.regression import Expansion, fit_expansion
from .simulation.designs import Streams, normal_points

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

METHODS = ("auto", "chaos", "sampling")
FIRST_FIT, MOST_FITTED = 256, 2048
SAMPLING_CALLS = 1_000_000
STREAMS, FIRST_ROWS, MOST_ROWS = 16, 64, 2048
RESAMPLES = 200
POOR_FIT = 0.2  # leave-one-out error, as a share of the variance
TOLERATED_UNDEFINED = 0.01
STAGE = "Sensitivity"


@dataclass(frozen=True)
class Share:
    """A share of the variance, with its 95% interval."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """Indices by input, largest total first. A posterior, or a set of correlated inputs, counts as one.

    `epistemic_share` is the variance that would go if every epistemic input were known.
    """

    first_order: Mapping[str, Share]
    total: Mapping[str, Share]
    epistemic_share: Share
    mean: float
    sd: float
    calls: int
    status: Status
    method: str
    warnings: tuple[Notice, ...]
    expansion: Expansion | None  # a function of standard normals, if chaos was used

    def _figures(self) -> dict[str, Any]:
        return {
            "first_order": {name: vars(share) for name, share in self.first_order.items()},
            "total": {name: vars(share) for name, share in self.total.items()},
            "epistemic_share": vars(self.epistemic_share),
            **{key: getattr(self, key) for key in ("mean", "sd", "method", "calls")},
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each input: both indices, with their intervals."""
        import pandas as pd

        columns: dict[str, Any] = {"input": list(self.total)}
        for name, shares in (("first_order", self.first_order), ("total", self.total)):
            for suffix, part in (("", "value"), ("_lower", "lower"), ("_upper", "upper")):
                columns[name + suffix] = [getattr(share, part) for share in shares.values()]
        return pd.DataFrame(columns)

    def draw_bars(self, axes: "Axes") -> None:
        """Draw the chart of `plot()` on your own Matplotlib axes."""
        from ..reporting.charts import draw_bars

        draw_bars(axes, self._charts()[0])


@dataclass(frozen=True, eq=False)
class Measured:
    """Rows are first-order and total; columns are the groups, then all the epistemic inputs together."""

    values: Array
    half_widths: Array
    mean: float
    variance: float
    expansion: Expansion | None = None


def sensitivity(
    function: Function,
    inputs: InputsLike,
    tolerance: float = 0.01,
    seed: int | None = 0,
    *,
    method: Literal["auto", "chaos", "sampling"] = "auto",
    log: bool = False,
    costly: bool = False,
    max_calls: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    batch: int | None = None,
    progress: Progress = None,
) -> Sensitivity:
    """Sobol indices: the share of a function's variance that each input causes.

    Parameters
    ----------
    function : callable
        Takes an array for each input by name, and gives an array.
    inputs : mapping or Inputs
        By name: frozen SciPy or chaospy distributions, `Variable`, `Draws` or plain numbers.
        Correlated inputs, and the columns of one posterior, count as one.
    tolerance : float
        The half-width wanted of each index's 95% interval.
    method : {"auto", "chaos", "sampling"}
        "auto" tries chaos, and turns to sampling if that misses the tolerance and the function is not
        `costly`.
    log : bool
        Analyse the natural logarithm of the function, as suits a life.
    seed, costly, max_calls, workers, scheduler, batch, progress
        As in `failure_probability`.

    Returns
    -------
    Sensitivity
        With `first_order` and `total` indices by name, and the `mean` and `sd` of the function.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> indices = sensitivity(lambda x, y: x + 2 * y, {"x": norm(), "y": norm()})
    >>> round(indices.total["y"].value, 2)
    0.8
    """
    inputs, rng = as_inputs(inputs), generator(seed)
    check_choice("method", method, METHODS)
    if not inputs.dimension:
        raise InputError("sensitivity needs at least one uncertain input")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance!r}")
    groups = np.array([np.isin(np.arange(inputs.dimension), columns) for columns in inputs.groups.values()])
    groups = np.vstack([groups, inputs.epistemic])
    default_calls = MOST_FITTED if method == "chaos" or (costly and method == "auto") else SAMPLING_CALLS
    budget = default_calls if max_calls is None else check_count("max_calls", max_calls, least=20)
    execution = Execution(workers, scheduler, batch, progress)
    with evaluating(function, inputs, execution, costly) as evaluate:
        finite = FiniteValues(evaluate, log)
        output = LimitState(finite, inputs.dimension, budget, execution)
        indices = (
            None if method == "sampling" else _by_chaos(output, Basis.of(inputs), groups, tolerance, rng)
        )
        can_sample = output.remaining >= STREAMS * FIRST_ROWS * (len(groups) + 2)
        if indices is None or (method == "auto" and can_sample and indices.half_widths.max() > tolerance):
            sampled = _by_sampling(output, groups, tolerance, rng)
            indices = (
                indices if indices and indices.half_widths.max() < sampled.half_widths.max() else sampled
            )
        output.report(STAGE, 1.0)
    return _result(indices, inputs, tolerance, finite)


@dataclass
class FiniteValues:
    """The output, with infinite values moved to the extremes of the first points, so it has a variance."""

    evaluate: LimitState
    log: bool
    infinite: int = 0
    extremes: tuple[float, float] | None = None

    def __call__(self, u: Array) -> Array:
        values = logarithm(self.evaluate(u)) if self.log else self.evaluate(u)
        is_finite = np.isfinite(values)
        if self.extremes is None:
            if is_finite.sum() < 2 or np.isnan(values).mean() > 0.5:
                problem = "NaN" if np.isnan(values).any() else "0 or infinite" if self.log else "infinite"
                raise AnalysisError(
                    f"the output is nearly always {problem}, so it has no variance to share out"
                )
            self.extremes = (values[is_finite].min(), values[is_finite].max())
        self.infinite += int(np.isinf(values).sum())
        return np.nan_to_num(values, nan=self.extremes[0], neginf=self.extremes[0], posinf=self.extremes[1])


def _by_chaos(
    output: LimitState, basis: Basis, groups: Mask, tolerance: float, rng: np.random.Generator
) -> Measured:
    points = normal_points(int(min(output.remaining, MOST_FITTED)), output.dimension, rng)
    values, count = np.empty(0), FIRST_FIT
    while True:
        count = len(points) if 1.5 * count > len(points) else count
        values = np.concatenate([values, output(points[len(values) : count])])
        indices = _from_expansion(fit_expansion(basis, points[:count], values), points[:count], groups, rng)
        output.report(STAGE, count / len(points))
        if indices.half_widths.max() <= tolerance or count == len(points):
            return indices
        count *= 2


def _from_expansion(expansion: Expansion, u: Array, groups: Mask, rng: np.random.Generator) -> Measured:
    """Intervals are from a wild bootstrap of the residuals, widened by the variance left unexplained."""
    design = expansion.basis.values(expansion.terms, u).T
    signs = rng.choice([-1.0, 1.0], (len(u), RESAMPLES))
    # The terms were chosen on these points, so the residuals are scaled up to the expansion's own error.
    unexplained = expansion.error * float(np.var(design @ expansion.coefficients + expansion.residuals))
    residuals = expansion.residuals * np.sqrt(unexplained / (np.mean(expansion.residuals**2) + 1e-300))
    shifts = np.linalg.lstsq(design, residuals[:, None] * signs, rcond=None)[0]
    squares = np.column_stack([expansion.coefficients, expansion.coefficients[:, None] + shifts])[1:] ** 2
    appears = expansion.terms[1:] > 0
    membership = np.array([~(~groups @ appears.T), groups @ appears.T])
    shares, variance = membership @ squares / squares.sum(axis=0).clip(1e-300), float(squares[:, 0].sum())
    missed = 0.0 if expansion.error < 1e-9 else unexplained / (variance + unexplained)
    half_widths = 1.96 * shares[..., 1:].std(axis=-1) + missed * groups.any(axis=1)
    return Measured(
        shares[..., 0],
        half_widths,
        expansion.coefficients[0],
        variance + float(np.mean(expansion.residuals**2)) * (missed > 0),
        expansion,
    )


def _by_sampling(output: LimitState, groups: Mask, tolerance: float, rng: np.random.Generator) -> Measured:
    """Saltelli's estimator for the first order and Jansen's for the total, on independent Sobol streams."""
    dimension, row_cost = output.dimension, STREAMS * (int(groups.any(axis=1).sum()) + 2)
    if output.remaining < 4 * row_cost:
        raise InputError(f"sampling these indices needs max_calls of at least {4 * row_cost}; or use chaos")
    streams, rows, centre = Streams(2 * dimension, STREAMS, rng), 0, None
    effects, moments = np.zeros((STREAMS, 2, len(groups))), np.zeros((2, STREAMS))
    while step := int(min(max(rows, FIRST_ROWS), MOST_ROWS, output.remaining / row_cost)):
        first, second = np.hsplit(ndtri(streams.take(step)).reshape(STREAMS * step, -1), 2)
        both = np.array([output(first), output(second)]).reshape(2, STREAMS, step)
        centre = both.mean() if centre is None else centre
        base, other = both = both - centre
        moments += [both.mean(axis=0).sum(axis=1), (both**2).mean(axis=0).sum(axis=1)]
        for position in np.flatnonzero(groups.any(axis=1)):
            change = output(np.where(groups[position], second, first)).reshape(STREAMS, step) - centre - base
            effects[:, :, position] += np.array([other * change, change**2 / 2]).sum(axis=2).T
        rows += step
        mean = moments[0].mean() / rows
        variances = (moments[1] / rows - 2 * mean * moments[0] / rows + mean**2).clip(1e-300)
        values = effects.mean(axis=0) / rows / variances.mean()
        errors = standard_error(effects / rows - values * variances[:, None, None]) / variances.mean()
        indices = Measured(values, stdtrit(STREAMS - 1, 0.975) * errors, centre + mean, variances.mean())
        output.report(STAGE, (tolerance / max(indices.half_widths.max(), tolerance)) ** 2)
        if indices.half_widths.max() <= tolerance:
            break
    return indices


def _result(indices: Measured, inputs: Inputs, tolerance: float, output: FiniteValues) -> Sensitivity:
    calls, undefined = output.evaluate.calls, output.evaluate.undefined
    status: Status = "converged"
    warnings = []
    if indices.half_widths.max() > tolerance:
        status = "budget_exhausted"
        finding = f"The indices are known only to ±{indices.half_widths.max():.2g}."
        warnings.append(note("rough-indices", finding, "Raise max_calls."))
    if indices.expansion and indices.expansion.error > POOR_FIT:
        status = "unreliable"
        finding = "The polynomial fits the function poorly."
        warnings.append(caution("poor-polynomial", finding, "Use method sampling."))
    if undefined:
        status = "unreliable" if undefined > TOLERATED_UNDEFINED * calls else status
        finding = f"{undefined} of {calls} outputs were NaN, and were set to the least seen."
        warnings.append(caution("undefined-life", finding))
    if output.infinite > TOLERATED_UNDEFINED * calls:
        what = "lives are 0 (failure at once) or infinite" if output.log else "outputs are infinite"
        taken = "The indices take them as the nearest other value seen."
        warnings.append(note("infinite-outputs", f"{output.infinite / calls:.0%} of the {what}. {taken}"))
    if not indices.values.any():
        warnings.append(note("constant-output", "The output does not vary, so every index is 0."))
    table = np.stack([indices.values + side * indices.half_widths for side in (0, -1, 1)], axis=-1).clip(0, 1)
    names, order = list(inputs.groups), np.argsort(-indices.values[1, :-1], kind="stable")
    return Sensitivity(
        first_order={names[position]: Share(*table[0, position].tolist()) for position in order},
        total={names[position]: Share(*table[1, position].tolist()) for position in order},
        epistemic_share=Share(*table[0, -1].tolist()),
        mean=float(indices.mean),
        sd=float(np.sqrt(indices.variance)),
        calls=calls,
        status=worst_status(status, inputs.status),
        method="chaos" if indices.expansion else "sampling",
        warnings=ranked(warnings, inputs.warnings),
        expansion=indices.expansion,
    )
