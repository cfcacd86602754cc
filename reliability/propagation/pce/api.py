"""Polynomial chaos in one call: moments, Sobol indices and a Pf curve whose tail has been checked."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.execution import Execution
from ...core.notices import Notice, ranked
from ...core.status import Status, worst_status
from ...core.types import Function, Progress
from ...reporting.result import Result
from ..analysis import failure_curve
from ..curves import checked_years
from ..inputs.joint import Inputs, InputsLike, as_inputs
from ..limit_state import check_count, generator
from ..methods import COSTLY_CALLS, FEWEST_CALLS
from ..results import FailureCurve, TailCheck
from ..sensitivity import Sensitivity, sensitivity
from ..simulation.designs import normal_points
from .basis import in_chaospy
from .regression import Expansion

if TYPE_CHECKING:
    import chaospy
    import numpoly
    import pandas as pd

BULK_SHARE = 0.15  # of the calls, when the tail needs the rest
TOLERANCE = 0.05  # of each Sobol index
MOMENT_POINTS = 2**16


@dataclass(frozen=True, eq=False, repr=False)
class Chaos(Result):
    """With a curve, the moments and indices are those of the natural log of life in years.

    They come from `expansion`, which is fitted to the bulk of the inputs. The curve comes from a second
    expansion, fitted near failure, and is corrected by the true model.
    """

    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float
    sensitivity: Sensitivity
    expansion: Expansion
    curve: FailureCurve | None
    calls: int
    status: Status
    warnings: tuple[Notice, ...]
    _inputs: Inputs

    @property
    def degree(self) -> int:
        return self.expansion.degree

    @property
    def terms(self) -> int:
        return len(self.expansion.terms)

    @property
    def leave_one_out_error(self) -> float:
        """The mean squared error at points left out of the fit, over the variance."""
        return self.expansion.error

    @property
    def tail_check(self) -> TailCheck | None:
        return self.curve.tail_check if self.curve else None

    def _figures(self) -> dict[str, Any]:
        keys = (
            "mean",
            "sd",
            "skewness",
            "excess_kurtosis",
            "degree",
            "terms",
            "leave_one_out_error",
            "calls",
        )
        return {key: getattr(self, key) for key in keys} | {
            "sensitivity": self.sensitivity.summary(),
            "curve": self.curve and self.curve.summary(),
            "tail_check": self.tail_check and vars(self.tail_check),
        }

    def to_chaospy(self) -> tuple["numpoly.ndpoly", "chaospy.Distribution"]:
        """The fitted expansion as a chaospy polynomial.

        Returns
        -------
        polynomial : numpoly.ndpoly
            In q0, q1, ..., one for each uncertain input in order. An independent normal or uniform input is
            its own variable. Any other is given by the standard normals behind it, as in
            `Inputs.to_physical`.
        distribution : chaospy.Distribution
            The joint distribution of those variables.

        Examples
        --------
        >>> import chaospy
        >>> inputs = {"x": chaospy.Uniform(0, 2), "y": chaospy.Normal(3, 1)}
        >>> fit = polynomial_chaos(lambda x, y: x * y, inputs)
        >>> polynomial, joint = fit.to_chaospy()
        >>> round(float(chaospy.E(polynomial, joint)), 6), round(float(polynomial(0.5, 4)), 6)
        (3.0, 2.0)
        """
        return in_chaospy(self._inputs, self.expansion.terms, self.expansion.coefficients)

    def to_frame(self) -> "pd.DataFrame":
        """The Sobol indices, a row for each input."""
        return self.sensitivity.to_frame()


def polynomial_chaos(
    function: Function,
    inputs: InputsLike,
    years: int | ArrayLike | None = None,
    seed: int | None = 0,
    *,
    band: bool | float = True,
    max_calls: int | None = None,
    workers: int = 1,
    scheduler: Any = None,
    batch: int | None = None,
    progress: Progress = None,
) -> Chaos:
    """A sparse polynomial chaos expansion, with moments, Sobol indices and a checked Pf curve.

    Parameters
    ----------
    function : callable
        Takes an array for each input by name, and gives an array.
    inputs : mapping or Inputs
        By name: frozen SciPy or chaospy distributions, `Variable`, `Draws` or plain numbers.
    years : int or array_like, optional
        Makes the function a life in years: its logarithm is expanded, and its Pf curve is found too.
    band : bool or float
        As in `failure_curve`.
    max_calls : int, optional
        The calls of the function in all; by default 2,000.
    seed, workers, scheduler, batch, progress
        As in `failure_probability`.

    Returns
    -------
    Chaos
        With `mean`, `sd`, `sensitivity`, `curve` and `to_chaospy()`.

    References
    ----------
    Blatman and Sudret (2011), Adaptive sparse polynomial chaos expansion based on least angle regression,
    Journal of Computational Physics 230. Terms are chosen here by orthogonal least squares.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> fit = polynomial_chaos(lambda x: x**2, {"x": norm()})
    >>> round(fit.mean, 6), round(fit.sd**2, 6)
    (1.0, 2.0)
    """
    inputs, times = as_inputs(inputs), None if years is None else checked_years(years)
    least = 20 if times is None else 2 * FEWEST_CALLS
    budget = COSTLY_CALLS if max_calls is None else check_count("max_calls", max_calls, least)
    running = Execution(workers, scheduler, batch, progress).keywords()
    running.update(method="chaos", costly=True)
    for_bulk = budget if times is None else int(BULK_SHARE * budget)
    bulk = sensitivity(
        function, inputs, TOLERANCE, seed, log=times is not None, max_calls=for_bulk, **running
    )
    assert bulk.expansion is not None
    parts: list[Sensitivity | FailureCurve] = [bulk]
    curve = None
    if times is not None:
        for_tail = budget - bulk.calls
        curve = failure_curve(function, inputs, times, seed=seed, band=band, max_calls=for_tail, **running)
        parts.append(curve)
    centred = bulk.expansion(normal_points(MOMENT_POINTS, inputs.dimension, generator(seed))) - bulk.mean
    varies = len(bulk.expansion.terms) > 1
    standard = centred / centred.std() if varies else centred * 0
    return Chaos(
        mean=bulk.mean,
        sd=bulk.sd,
        skewness=float(np.mean(standard**3)),
        excess_kurtosis=float(np.mean(standard**4)) - 3 * varies,
        sensitivity=bulk,
        expansion=bulk.expansion,
        curve=curve,
        _inputs=inputs,
        calls=sum(part.calls for part in parts),
        status=worst_status(*(part.status for part in parts)),
        warnings=ranked(*(part.warnings for part in parts)),
    )
