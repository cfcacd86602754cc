"""Line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004), at many fixed points at once.

The function is traced along a line that heads toward failure, and the normal density is integrated exactly
along it. The paper has one direction and one threshold. Here one line serves every threshold, and each way
of failing has its own direction and its own cell of the space, so that nothing is counted twice.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...core.types import Array, Indices
from ..limit_state import LimitState, Thresholds
from .failure_regions import descent_directions

SCOUTED = np.array([2.0, 4.0, 6.0, 8.5])
NODES = np.array([-4.5, -0.2, 4.1, 8.4])
MOST_ADDED_NODES = 7
NODE_TOLERANCE = 0.02  # in reliability index
SAME_DIRECTION, TURNS_WITHIN = 0.8, 0.5  # cosines
LARGEST_VALUE, JUMP = 700.0, 300.0  # a logarithm changes this much only to or from 0 or infinity
LINES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class LineSampling:
    """The ways toward failure from each of `points`, in the columns that are not held fixed.

    A position x lies in the cell of the heading for which `heading @ x - setback` is greatest.
    """

    points: Array
    headings: Array  # unit vectors, of shape (points, ways, dimension)
    setbacks: Array  # (points, ways); infinite for a way that is not followed

    @classmethod
    def toward(
        cls, log_life: LimitState, last: float, points: Array, directions: Array, turns: Array
    ) -> "LineSampling":
        """Turn each of `directions` down the gradient, where it first meets a value of `last` or less.

        `turns` holds, for each direction, the orthonormal axes in which the gradient is taken.
        """
        ways = np.tile(directions, (len(points), 1, 1))
        starts, along = np.repeat(points, len(directions), axis=0), ways.reshape(-1, points.shape[1])
        levels = np.repeat(np.minimum(last, log_life.ordered(points) - 1), len(directions))
        distance: Array = np.full(len(starts), np.inf)
        # The rarer ways seldom lead to failure, which one look at the far end shows.
        is_open = np.arange(len(starts)) % len(directions) == 0
        is_open[~is_open] = log_life.ordered((starts + SCOUTED[-1] * along)[~is_open]) <= levels[~is_open]
        for step in SCOUTED:
            rows = np.flatnonzero(np.isinf(distance) & is_open)
            distance[rows[log_life.ordered(starts[rows] + step * along[rows]) <= levels[rows]]] = step
        distance = distance.reshape(len(points), -1)
        distance[np.isinf(distance).all(axis=1), 0] = SCOUTED[-1]
        if turns.shape[1] > 1:
            point, way = met = np.nonzero(np.isfinite(distance))
            near_failure = points[point] + (distance[met][:, None] - 1) * directions[way]
            slopes = descent_directions(log_life, near_failure, turns[way])
            downhill = np.einsum("ij,ijk->ik", slopes, turns[way])
            is_near = (downhill * directions[way]).sum(axis=1, keepdims=True) > TURNS_WITHIN
            ways[met] = np.where(is_near, downhill, directions[way])
        # Two ways that have turned into one would only cut its failure region in half.
        rank = distance + 1e-3 * np.arange(len(directions))
        is_repeat = (ways @ ways.swapaxes(1, 2) > SAME_DIRECTION) & (rank[:, None] < rank[:, :, None])
        return cls(points, ways, np.where(is_repeat.any(axis=2), np.inf, distance / 2))

    def masses(self, log_life: LimitState, thresholds: Thresholds, offsets: Array, jitter: Array) -> Array:
        """The probability in each bin at each point, from one line for each way.

        The lines of a point pass through its row of `offsets`, which are standard normal. Its `jitter`,
        between 0 and 1, shifts their nodes, so that errors of interpolation differ from line to line.
        """
        total = np.zeros((len(self.points), len(thresholds.values) + 1))
        followed = np.argwhere(np.isfinite(self.setbacks))
        for first in range(0, len(followed), LINES_AT_ONCE):
            point, way = followed[first : first + LINES_AT_ONCE].T
            heading = self.headings[point, way]
            across = offsets[point] - (heading * offsets[point]).sum(axis=1, keepdims=True) * heading
            walls = heading[:, None] - self.headings[point]
            lead = (
                np.einsum("ijk,ik->ij", walls, across)
                - self.setbacks[point, way, None]
                + self.setbacks[point]
            )
            rate = np.einsum("ijk,ik->ij", walls, heading)
            enter = np.divide(-lead, rate, out=np.full(rate.shape, -np.inf), where=rate > 1e-9).max(axis=1)
            nodes = NODES + jitter[point, None] - 0.5
            nodes, values = _trace(log_life, thresholds, self.points[point] + across, heading, nodes, enter)
            np.add.at(total, point, _integrate(thresholds, nodes, values, enter))
        return total


def _trace(
    log_life: LimitState, thresholds: Thresholds, starts: Array, headings: Array, nodes: Array, enter: Array
) -> tuple[Array, Array]:
    """Nodes and values along each line. Nodes are added where it bends as it passes the thresholds."""

    def at(lines: Indices | slice, where: Array) -> Array:
        u = starts[lines, None] + where[:, :, None] * headings[lines, None]
        values = log_life.ordered(u.reshape(-1, starts.shape[1]))
        return values.reshape(where.shape).clip(-LARGEST_VALUE, LARGEST_VALUE)

    values, lines = at(slice(None), nodes), np.arange(len(starts))
    for _ in range(MOST_ADDED_NODES):
        width = np.diff(nodes, axis=1)
        slope = np.diff(values, axis=1) / width
        bend = np.pad(np.abs(np.diff(slope, axis=1)), ((0, 0), (1, 1)))
        error = width * np.minimum(np.maximum(bend[:, 1:], bend[:, :-1]) / (8 * np.abs(slope) + 1e-9), 0.5)
        passes = np.diff(values.clip(thresholds.values[0] - 0.1, thresholds.values[-1] + 0.1), axis=1) != 0
        error *= passes & (nodes[:, 1:] > enter[:, None])
        worst, is_rough = error.argmax(axis=1), error.max(axis=1) > NODE_TOLERANCE
        if not is_rough.any():
            break
        # A line that is smooth enough gets its node by interpolation, which keeps the arrays square.
        middle, there = ((x[lines, worst] + x[lines, worst + 1])[:, None] / 2 for x in (nodes, values))
        there[is_rough] = at(np.flatnonzero(is_rough), middle[is_rough])
        nodes, values = np.hstack([nodes, middle]), np.hstack([values, there])
        order = nodes.argsort(axis=1)
        nodes, values = np.take_along_axis(nodes, order, 1), np.take_along_axis(values, order, 1)
    return nodes, values


def _integrate(thresholds: Thresholds, nodes: Array, values: Array, enter: Array) -> Array:
    """Probability in each bin along each line, with the value linear between nodes and level beyond them."""
    nodes = np.pad(nodes, ((0, 0), (1, 1)), constant_values=((0, 0), (-40, 40)))
    values = np.pad(values, ((0, 0), (1, 1)), mode="edge")
    beyond = ndtr(-np.maximum(nodes, enter[:, None]))
    start, width, before, after = nodes[:, :-1], np.diff(nodes, axis=1), values[:, :-1], values[:, 1:]
    whole, is_jump = -np.diff(beyond, axis=1), np.abs(after - before) > JUMP
    cumulative = []
    for threshold in thresholds.values:
        fails = values <= threshold
        mass = (fails[:, :-1] & fails[:, 1:]) * whole
        line, part = cut = np.nonzero(fails[:, :-1] != fails[:, 1:])
        fraction = np.where(is_jump[cut], 0.5, (threshold - before[cut]) / (after[cut] - before[cut]))
        beyond_cut = ndtr(-np.maximum(start[cut] + fraction * width[cut], enter[line]))
        mass[cut] = np.where(fails[cut], beyond[cut] - beyond_cut, beyond_cut - beyond[line, part + 1])
        cumulative.append(mass.sum(axis=1))
    return np.diff(np.column_stack([*cumulative, beyond[:, 0]]), axis=1, prepend=0).clip(0)
