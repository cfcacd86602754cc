"""The random-fatigue-limit likelihood as a PyTensor Op, with its derivatives written out.

As a graph it takes minutes to compile, and is several times slower to evaluate.

One of a coupon's two normals is integrated out by Gauss-Hermite quadrature, and the observed life then fixes
the other. Integrating over the one that matters less keeps the integrand smooth as either spread vanishes.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.tensor import as_tensor_variable, dmatrix, dvector

from ...core.types import Array

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
LOG_WEIGHTS = np.log(WEIGHTS / WEIGHTS.sum())
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@njit(error_model="numpy")
def _normal_term(residual: float, runout: bool) -> tuple[float, float]:
    """The log density, or for a run-out the log survival, and its derivative."""
    density = -(residual**2) / 2 - LOG_ROOT_TWO_PI
    if not runout:
        return density, -residual
    if residual > 30:
        hazard = residual + 1 / residual
        return density - math.log(hazard), -hazard
    survival = math.log(math.erfc(residual / math.sqrt(2)) / 2)
    return survival, -math.exp(density - survival)


@njit(error_model="numpy")
def log_likelihood(
    constants: Array, life: Array, stress: Array, runout: Array, least_gap: Array
) -> tuple[Array, Array]:
    """Of each log10 life, and its derivatives by the coupon's row of `constants`.

    That row holds the level and the logarithms of the slope, the scatter, the median limit and its log_sd.
    Stresses and limits are fractions of the reference stress.
    """
    least = least_gap.item()
    total, derivatives = np.empty(len(life)), np.zeros(constants.shape)
    # For each node: the term, then its derivatives by the level and by the logarithms of decades, scatter,
    # limit, spread and gap.
    terms = np.empty((len(NODES), 7))
    for i in range(len(life)):
        shortfall, stopped = constants[i, 0] - life[i], runout[i] > 0
        scatter, limit, spread = (
            math.exp(constants[i, 2]),
            math.exp(constants[i, 3]),
            math.exp(constants[i, 4]),
        )
        gap = max(1 - limit, least)
        decades = (
            math.exp(constants[i, 1]) * gap / math.log(10)
        )  # of life, for each unit of ln(stress - limit)
        limit_governs = decades * spread * limit > scatter * gap * math.exp(shortfall / decades)
        top = -math.inf
        for k in range(len(NODES)):
            node = NODES[k]
            # Where the life cannot be met, a run-out is certain and a failure all but impossible.
            row = (0.0 if stopped else -1e5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            if limit_governs:
                log_excess = (shortfall + scatter * node) / decades
                excess = gap * math.exp(log_excess)
                if 0 < excess < stress[i]:
                    odds, exact = excess / (stress[i] - excess), 0.0 if stopped else 1.0
                    residual = math.log((stress[i] - excess) / limit) / spread
                    term, rate = _normal_term(residual, stopped)
                    pull = exact * (1 + odds) - rate * odds / spread
                    row = (
                        term + exact * math.log(odds / (spread * decades)),
                        pull / decades,
                        -pull * log_excess - exact,
                        pull * scatter * node / decades,
                        -rate / spread,
                        -rate * residual - exact,
                        pull,
                    )
            elif stress[i] > limit * math.exp(spread * node):
                excess = stress[i] - limit * math.exp(spread * node)
                rise, exact = decades * math.log(excess / gap), 0.0 if stopped else 1.0
                residual = (rise - shortfall) / scatter
                term, rate = _normal_term(residual, stopped)
                pull = -rate * decades * (stress[i] - excess) / (excess * scatter)
                row = (
                    term - exact * constants[i, 2],
                    -rate / scatter,
                    rate * rise / scatter,
                    -rate * residual - exact,
                    pull,
                    pull * spread * node,
                    -rate * decades / scatter,
                )
            for j in range(7):
                terms[k, j] = row[j]
            top = max(top, row[0] + LOG_WEIGHTS[k])
        mass, gap_rate = 0.0, -limit / gap if gap > least else 0.0
        for k in range(len(NODES)):
            weight = math.exp(terms[k, 0] + LOG_WEIGHTS[k] - top)
            mass += weight
            for j in range(5):
                derivatives[i, j] += weight * terms[k, j + 1]
            derivatives[i, 3] += weight * gap_rate * (terms[k, 2] + terms[k, 6])
        for j in range(5):
            derivatives[i, j] /= mass
        total[i] = top + math.log(mass)
    return total, derivatives


class RandomLimitLikelihood(Op):  # type: ignore[misc]
    """`log_likelihood` for tensors. Only its first output has a gradient, and only by its first input."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        return Apply(
            self, [as_tensor_variable(each).astype("float64") for each in inputs], [dvector(), dmatrix()]
        )

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        outputs[0][0], outputs[1][0] = log_likelihood(*inputs)

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[place == 0, False] for place in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        return [cotangents[0][:, None] * outputs[1], *(DisconnectedType()() for _ in inputs[1:])]

    L_op = pullback  # its name before PyTensor 3


numba_funcify.register(RandomLimitLikelihood)(lambda op, **_: log_likelihood)
