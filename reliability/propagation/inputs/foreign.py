"""Other libraries' distributions, under the method names of SciPy's frozen ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.types import Array
from .marginals import from_normal, normal_quadrature


def as_frozen(distribution: Any) -> Any:
    """Anything that is neither chaospy's nor one of SciPy's newer objects is returned as it is."""
    if hasattr(distribution, "iccdf"):
        return _ModernScipy(distribution)
    if not (hasattr(distribution, "stochastic_dependent") and hasattr(distribution, "ttr")):
        return distribution
    if len(distribution) > 1 or distribution.stochastic_dependent:
        raise ValueError(
            "this chaospy distribution has several variables, or depends on another; give each input its "
            "own, or pass samples of them all as Draws"
        )
    from scipy import stats

    # These two have exact tails in SciPy, and an expansion is a polynomial in their own values.
    adapted = _Chaospy(distribution)
    low, high = adapted.ppf(stats.norm.cdf([0, 1]) if type(distribution).__name__ == "Normal" else [0, 1])
    family = {"Normal": stats.norm, "Uniform": stats.uniform}.get(type(distribution).__name__)
    return family(low, high - low) if family else adapted


@dataclass(frozen=True)
class _ModernScipy:
    wrapped: Any

    def ppf(self, probability: ArrayLike) -> Array:
        return self.wrapped.icdf(probability)

    def isf(self, probability: ArrayLike) -> Array:
        return self.wrapped.iccdf(probability)

    def cdf(self, x: ArrayLike) -> Array:
        return self.wrapped.cdf(x)

    def sf(self, x: ArrayLike) -> Array:
        return self.wrapped.ccdf(x)

    def pdf(self, x: ArrayLike) -> Array:
        return self.wrapped.pdf(x)

    def median(self) -> float:
        return self.wrapped.median()

    def mean(self) -> float:
        return self.wrapped.mean()

    def std(self) -> float:
        return self.wrapped.standard_deviation()


@dataclass(frozen=True)
class _Chaospy:
    """Its moments are by quadrature, since chaospy's own are slow or rough for a truncated distribution."""

    wrapped: Any

    def ppf(self, probability: ArrayLike) -> Array:
        flat = np.clip(np.ravel(probability).astype(float), 0, 1)
        return np.reshape(self.wrapped.inv(flat) if flat.size else flat, np.shape(probability))

    def isf(self, probability: ArrayLike) -> Array:
        return self.ppf(1 - np.asarray(probability))

    def cdf(self, x: ArrayLike) -> Array:
        inside = np.clip(np.ravel(x).astype(float), self.wrapped.lower[0], self.wrapped.upper[0])
        return np.reshape(self.wrapped.fwd(inside), np.shape(x))

    def sf(self, x: ArrayLike) -> Array:
        return 1 - self.cdf(x)

    def pdf(self, x: ArrayLike) -> Array:
        return np.reshape(self.wrapped.pdf(np.ravel(x).astype(float)), np.shape(x))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        nodes, weights = normal_quadrature()
        return float(weights @ from_normal(self)(nodes))

    def std(self) -> float:
        nodes, weights = normal_quadrature()
        return float(np.sqrt(weights @ (from_normal(self)(nodes) - self.mean()) ** 2))
