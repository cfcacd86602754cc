"""Orthonormal polynomials of the inputs. Chaospy defines them; they are evaluated here, by recurrence."""

import logging
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import erf

from ...core.types import Array, Indices, Mask
from ..inputs.joint import Inputs, Variable
from ..inputs.marginals import family_name

HIGHEST_DEGREE = 16


@cache
def _chaospy() -> Any:
    # Importing chaospy sets up the root logger, unless that already has a handler.
    root, placeholder = logging.getLogger(), logging.NullHandler()
    root.addHandler(placeholder)
    try:
        import chaospy
    finally:
        root.removeHandler(placeholder)
    return chaospy


@cache
def _recurrence(is_uniform: bool) -> Array:
    """Coefficients b of x P[k] = b[k+1] P[k+1] + b[k] P[k-1]: Legendre or Hermite."""
    germ = _chaospy().Uniform(-1, 1) if is_uniform else _chaospy().Normal()
    return np.sqrt(germ.ttr(np.arange(HIGHEST_DEGREE + 1))[1].ravel())


@cache
def _univariate_degrees(degree: int, count: int, norm: float) -> Indices:
    """Ways for `count` inputs all to appear in a term, within a hyperbolic truncation."""
    indices = _chaospy().glexindex(0, degree + 1, count, cross_truncation=norm, graded=True)
    return indices[indices.all(axis=1)].astype(np.intp)


def candidate_terms(dimension: int, columns: Indices, degree: int, most: int) -> Indices:
    """Rows of degrees in these columns, constant first. High-order interactions go first if too many."""
    from itertools import combinations
    from math import comb

    for norm, order in ((1.0, 4), (1.0, 3), (0.75, 3), (0.75, 2), (0.5, 2), (1.0, 1)):
        counts = range(1, min(order, len(columns), degree) + 1)
        patterns = {count: _univariate_degrees(degree, count, norm) for count in counts}
        if sum(comb(len(columns), count) * len(rows) for count, rows in patterns.items()) <= most:
            break
    blocks = [np.zeros((1, dimension), np.intp)]
    for count, rows in patterns.items():
        for subset in combinations(columns, count) if len(rows) else ():
            blocks.append(np.zeros((len(rows), dimension), np.intp))
            blocks[-1][:, subset] = rows
    return np.vstack(blocks)


@dataclass(frozen=True, eq=False)
class Basis:
    """Legendre in an independent uniform input; Hermite in the standard normal behind any other."""

    is_uniform: Mask

    @classmethod
    def of(cls, inputs: Inputs) -> "Basis":
        is_uniform = np.zeros(inputs.dimension, bool)
        for name, columns in inputs.groups.items():
            if isinstance(variable := inputs.variables.get(name), Variable):
                is_uniform[columns] = family_name(variable.distribution) == "uniform"
        return cls(is_uniform)

    def values(self, terms: Indices, u: Array) -> Array:
        """Each term at each point, of shape (terms, points)."""
        result = np.ones((len(terms), len(u)))
        for column in np.flatnonzero(terms.any(axis=0)):
            degrees, is_uniform = terms[:, column], bool(self.is_uniform[column])
            x, scale = erf(u[:, column] / np.sqrt(2)) if is_uniform else u[:, column], _recurrence(is_uniform)
            previous, current = np.zeros(len(u)), np.ones(len(u))
            for degree in range(1, degrees.max() + 1):
                previous, current = current, (x * current - scale[degree - 1] * previous) / scale[degree]
                result[degrees == degree] *= current
        return result


def in_chaospy(inputs: Inputs, terms: Indices, coefficients: Array) -> tuple[Any, Any]:
    """An expansion as a chaospy polynomial, and the joint distribution of its variables."""
    chaospy = _chaospy()
    germs = [chaospy.Normal() for _ in range(inputs.dimension)]
    for name, columns in inputs.groups.items():
        if isinstance(variable := inputs.variables.get(name), Variable):
            marginal = variable.distribution
            if family_name(marginal) == "uniform":
                germs[columns[0]] = chaospy.Uniform(*marginal.support())
            elif family_name(marginal) == "norm":
                germs[columns[0]] = chaospy.Normal(marginal.mean(), marginal.std())
    products: Any = 1.0
    for germ, variable, degrees in zip(
        germs, chaospy.variable(len(germs), asarray=True), terms.T, strict=True
    ):
        if degrees.any():
            family = chaospy.generate_expansion(int(degrees.max()), germ, normed=True)
            products = products * family(variable)[degrees]
    return chaospy.sum(chaospy.polynomial(coefficients * products)), chaospy.J(*germs)
