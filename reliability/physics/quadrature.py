"""Gauss rules for many samples at once, and sums over their nodes, which run along the first axis."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import special

from ..core.types import Array

GREATEST_TILT, TILT_STEP = 24.0, 0.1


def legendre_rule(edges: Sequence[Array | float], counts: Sequence[int]) -> tuple[Array, Array]:
    """Nodes and weights of shape (nodes, 1, samples), with so many between each two of these edges."""
    nodes, weights = [], []
    for (start, end), count in zip(pairwise(edges), counts, strict=True):
        unit_nodes, unit_weights = _legendre(count)
        nodes.append(start + (end - start) * unit_nodes)
        weights.append((end - start) * unit_weights)
    return joined(nodes), joined(weights)


def three_point_rule(values: Array, weights: Array) -> tuple[Array, Array]:
    """Three values and weights with the same moments as these, up to the fifth (Stieltjes's procedure)."""
    total = weights.sum(axis=0)
    share = weights / (total + 1e-300)
    mean = (share * values).sum(axis=0)
    sd = np.sqrt((share * (values - mean) ** 2).sum(axis=0)) + 1e-12
    score = (values - mean) / sd
    square = score * score
    skew = (share * square * score).sum(axis=0)
    # The orthogonal polynomials are 1, x and x^2 - skew x - 1; the nodes are the roots of the next.
    residual = share * (square - skew * score - 1) ** 2
    excess = residual.sum(axis=0) + 1e-12
    centre = (residual * score).sum(axis=0) / excess
    nodes = _cubic_roots(skew + centre, skew * centre - 1 - excess, -centre)
    masses = total / (1 + nodes**2 + (nodes * (nodes - skew) - 1) ** 2 / excess)
    return np.clip(mean + sd * nodes, values.min(axis=0), values.max(axis=0)), masses


def exponential_rule(tilt: Array, count: int) -> tuple[Array, Array]:
    """Logarithms of the nodes, and weights, for the mean of x^tilt times a polynomial, x being exponential.

    It is the generalised Gauss-Laguerre rule, whose nodes move out into the tail as the tilt grows.
    """
    log_nodes, log_weights = _laguerre_table(count)
    position = np.clip(tilt, 0, GREATEST_TILT) / TILT_STEP
    index = position.astype(np.intp)
    log_node, log_weight = (
        table[0].take(index, axis=1) + (position - index) * table[1].take(index, axis=1)
        for table in (log_nodes, log_weights)
    )
    return log_node, np.exp(log_weight)


def normal_rule(tilt: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights for the mean of exp(tilt z) times a polynomial, z being standard normal."""
    nodes, weights = (part.reshape(-1, *(1,) * tilt.ndim) for part in _hermite(count))
    return nodes + tilt, weights * np.exp(-tilt * (nodes + tilt / 2))


def joined(parts: Sequence[Array]) -> Array:
    """The parts one after another along the first axis, broadcast along the others."""
    rest = np.broadcast_shapes(*(part.shape[1:] for part in parts))
    return np.concatenate([np.broadcast_to(part, (len(part), *rest)) for part in parts])


def columns(values: Iterable[Array]) -> Array:
    """Arrays with samples on their first axis, broadcast and set side by side along a new second one."""
    # The samples stay next to each other in memory, where NumPy is fastest.
    return np.array(np.broadcast_arrays(*values)).swapaxes(0, 1)


def dot(weights: Array, values: Array) -> Array:
    """The weighted sum along the last axis. The other axes broadcast."""
    return np.einsum("...i,...i->...", weights, values)


def whole_power(values: Array, exponent: int) -> Array:
    """By squaring, which takes a tenth of the time of NumPy's power on most processors."""
    if exponent == 1:
        return values
    square = np.square(whole_power(values, exponent // 2))
    return square * values if exponent % 2 else square


def _cubic_roots(total: Array, pairs: Array, product: Array) -> Array:
    """Three real roots from their sum, the sum of their products in pairs, and their product (Viete)."""
    mean = total / 3
    radius = np.sqrt(mean**2 - pairs / 3)
    cosine = (product - mean * pairs + 2 * mean * mean * mean) / (2 * radius * radius * radius)
    turns = np.array([0.0, 2 * np.pi, 4 * np.pi]).reshape(3, *(1,) * mean.ndim)
    return mean + 2 * radius * np.cos((np.arccos(np.clip(cosine, -1, 1)) + turns) / 3)


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None, None] + 1) / 2, weights[:, None, None] / 2


@cache
def _hermite(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


@cache
def _laguerre_table(count: int) -> tuple[Array, Array]:
    """Values and steps by tilt, each of shape (2, nodes, tilts)."""
    tilts = np.arange(0, GREATEST_TILT + 2.5 * TILT_STEP, TILT_STEP)
    nodes, weights = np.log([special.roots_genlaguerre(count, tilt) for tilt in tilts]).transpose(1, 2, 0)
    log_nodes, log_weights = (
        np.array([each[:, :-1], np.diff(each)]) for each in (nodes, weights - tilts * nodes)
    )
    return log_nodes, log_weights
