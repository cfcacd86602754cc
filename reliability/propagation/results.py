"""The records that `failure_probability` and `failure_curve` return."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..core.notices import Notice
from ..core.status import Status
from ..core.types import Array, Mask
from ..reporting.result import Result
from .life_sample import LifeSample
from .simulation.gaussian_mixture import Proposal

if TYPE_CHECKING:
    import pandas as pd

METHOD_NAMES = {
    "monte_carlo": "Monte Carlo sampling",
    "importance": "adaptive importance sampling",
    "subset": "subset simulation",
    "chaos": "polynomial chaos",
    "form": "FORM",
    "sorm": "SORM",
}


def reliability_index(probability: ArrayLike) -> Array:
    """Beta. It stays finite, at -8.2 or 37, where failure is certain or impossible."""
    return -ndtri(np.clip(probability, 1e-300, 1 - 1e-16))


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """The likeliest point of a failure region. `importance` is each input's share of beta squared."""

    beta: float
    u: Array
    values: Mapping[str, float]
    importance: Mapping[str, float]
    probability: float  # of this region alone


@dataclass(frozen=True, eq=False)
class TailCheck:
    """A surrogate against the true model, at fresh points near failure. The arrays are by year."""

    uncorrected: Array  # the surrogate's own Pf
    ratio: Array  # true Pf over the surrogate's; the result has been multiplied by it
    cov: Array  # relative standard error of the ratio
    points: int


@dataclass(frozen=True, eq=False, repr=False)
class FailureProbability(Result):
    """`cov` is the relative standard error, of sampling and of finite posterior draws together."""

    probability: float
    cov: float
    interval: tuple[float, float]  # 95%
    calls: int
    status: Status
    method: str
    warnings: tuple[Notice, ...]
    draws_cov: float
    design_points: tuple[DesignPoint, ...]  # from FORM and SORM, likeliest first
    proposal: Proposal | None
    tail_check: TailCheck | None  # from chaos

    @property
    def beta(self) -> float:
        return float(reliability_index(self.probability))

    def _figures(self) -> dict[str, Any]:
        keys = ("probability", "beta", "cov", "draws_cov", "interval", "method", "calls")
        points = [
            {key: getattr(point, key) for key in ("beta", "probability", "values", "importance")}
            for point in self.design_points
        ]
        return {key: getattr(self, key) for key in keys} | {"design_points": points}

    def to_frame(self) -> "pd.DataFrame":
        """One row: `pf`, `beta`, `cov`, and the interval's `lower` and `upper` ends."""
        import pandas as pd

        lower, upper = self.interval
        return pd.DataFrame(
            {"pf": [self.probability], "beta": self.beta, "cov": self.cov, "lower": lower, "upper": upper}
        )


@dataclass(frozen=True, eq=False)
class Quantiles:
    lower: Array
    median: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Band:
    """The spread of Pf over the epistemic inputs: `level` of it lies between lower and upper."""

    level: float
    cumulative: Quantiles
    annual: Quantiles
    cumulative_error: Quantiles
    annual_error: Quantiles


@dataclass(frozen=True, eq=False, repr=False)
class FailureCurve(Result):
    """The probability of failure by each year.

    `annual` is for the time since the year before it in `years`, given survival until then. Where
    `is_bound`, both probabilities are upper bounds, and their `cov` is 1.
    """

    years: Array
    cumulative: Array
    annual: Array
    cov: Array  # relative standard error, of sampling and of finite posterior draws together
    annual_cov: Array
    draws_cov: Array  # the part of `cov` that only more posterior draws would shrink
    interval: tuple[Array, Array]  # 95%, of `cumulative`
    is_bound: Mask
    band: Band | None
    calls: int
    status: Status
    method: str
    warnings: tuple[Notice, ...]
    samples: LifeSample | None  # None from FORM and SORM
    proposal: Proposal | None  # None from FORM, SORM and subset simulation
    design_points: tuple[tuple[DesignPoint, ...], ...]  # by year, from FORM and SORM
    tail_check: TailCheck | None  # from chaos

    @property
    def beta_cumulative(self) -> Array:
        return reliability_index(self.cumulative)

    @property
    def beta_annual(self) -> Array:
        return reliability_index(self.annual)

    def _figures(self) -> dict[str, Any]:
        is_whole = (self.years == self.years.round()).all()
        return {
            "years": self.years.astype(int) if is_whole else self.years,
            "pf": {
                **{key: getattr(self, key) for key in ("cumulative", "annual", "cov", "annual_cov")},
                "interval": {"lower": self.interval[0], "upper": self.interval[1]},
                "is_bound": self.is_bound,
                "band": self.band and asdict(self.band),
            },
            "beta": {"cumulative": self.beta_cumulative, "annual": self.beta_annual},
            "method": self.method,
            "calls": self.calls,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each year."""
        import pandas as pd

        columns = {
            "year": self.years,
            "pf_cumulative": self.cumulative,
            "cov": self.cov,
            "beta_cumulative": self.beta_cumulative,
            "pf_annual": self.annual,
            "annual_cov": self.annual_cov,
            "beta_annual": self.beta_annual,
            "is_bound": self.is_bound,
        }
        if self.band:
            columns |= {"band_lower": self.band.cumulative.lower, "band_upper": self.band.cumulative.upper}
        return pd.DataFrame(columns)
