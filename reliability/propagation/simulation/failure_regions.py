"""The search for failure regions that a proposal has missed.

Following the function downhill finds only the regions that it slopes toward. Points scattered far wider
than the inputs land in the others too, whatever the slope, but too far out to say how likely those are.
So each failure that the proposal does not account for is walked inward, staying failed, to the likeliest
part of its region.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtri

from ...core.types import Array, Indices, Mask
from ..limit_state import LimitState
from .gaussian_mixture import Proposal

WALKERS = 16
SAME_CENTRE = 1.0
STEP_SIZES = np.array([0.25, 0.45, 0.7])
STEPS_A_LEG, LEGS = 6, 4
# On the edge of a region that is well covered, a point's weight is about 12 times the probability.
UNCOVERED_WEIGHT = 150.0
IRRELEVANT = 20.0  # excess of squared distance at which a region holds e^-10 of the probability
NUDGE = 1e-3


def missed_regions(
    evaluate: LimitState,
    proposal: Proposal,
    u: Array,
    levels: Array,
    probabilities: Array,
    rng: np.random.Generator,
    walkers: int = WALKERS,
) -> list[Array]:
    """Centres of the regions, reached from the failed points `u`, that `proposal` does not cover.

    Each point has its own level, at or below which the function counts as failed, and that level's
    probability so far.
    """
    # With unit spreads a weight depends only on how far out a point lies toward the known regions,
    # so the test is fair to points that are still far out in every other direction.
    known = Proposal(Proposal.around([part.mean for part in proposal.components]).components, proposal.shares)
    largest_weight, u = UNCOVERED_WEIGHT * probabilities, u.copy()
    rows = np.flatnonzero(known.weights(u) > largest_weight)
    rows = rows[_spread_out(u[rows], walkers)]
    for _ in range(LEGS):
        if len(rows):
            u[rows] = _walk(evaluate, u[rows], levels[rows], STEPS_A_LEG, rng)[0]
            rows = rows[known.weights(u[rows]) > largest_weight[rows]]
    rows = rows[proposal.weights(u[rows]) > largest_weight[rows]]
    rows = rows[_spread_out(u[rows], walkers // 2)]
    if not len(rows):
        return []
    centres = region_centres(evaluate, u[rows], levels[rows], rng)
    reach = ndtri(probabilities[rows].clip(1e-300, 0.5)) ** 2 + IRRELEVANT
    return list(centres[(centres**2).sum(axis=1) < reach])


def distinct(centres: Iterable[Array], known: Sequence[Array]) -> list[Array]:
    """The centres that lie apart from those known and from each other, the nearest to the origin first."""
    kept = list(known)
    for centre in sorted(centres, key=lambda centre: float(centre @ centre)):
        if not kept or np.linalg.norm(np.array(kept) - centre, axis=1).min() > SAME_CENTRE:
            kept.append(centre)
    return kept[len(known) :]


def _spread_out(u: Array, count: int) -> Indices:
    """Rows in directions as different as can be, starting from the one nearest the origin."""
    if len(u) <= count:
        return np.arange(len(u))
    norms = np.linalg.norm(u, axis=1)
    directions, picked = u / norms[:, None], [int(norms.argmin())]
    likeness = np.full(len(u), -1.0)
    while len(picked) < count:
        likeness = np.maximum(likeness, directions @ directions[picked[-1]])
        likeness[picked[-1]] = np.inf
        picked.append(int(((1 - likeness) / norms**2).argmax()))
    return np.array(picked)


def _walk(
    evaluate: LimitState, u: Array, levels: Array, steps: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Where each point ends, and its mean on the way. A step is the boldest try that stays failed."""
    (count, dimension), total = u.shape, np.zeros_like(u)
    for _ in range(steps):
        noise = rng.standard_normal((len(STEP_SIZES) + 1, count, dimension))
        sizes = STEP_SIZES[:, None, None]
        redrawn = np.where(rng.random(u.shape) < 0.3, noise[-1], u)
        tries = np.concatenate([np.sqrt(1 - sizes**2) * u + sizes * noise[:-1], redrawn[None]])
        stride = ((tries - u) ** 2).sum(axis=2) * _failed(evaluate, tries, levels)
        u = np.where(stride.any(axis=0)[:, None], tries[stride.argmax(axis=0), np.arange(count)], u)
        total += u
    return u, total / steps


def _failed(evaluate: LimitState, tries: Array, levels: Array) -> Mask:
    """For tries of shape (any, points, dimension)."""
    return evaluate.ordered(tries.reshape(-1, tries.shape[-1])).reshape(tries.shape[:-1]) <= levels


def region_centres(evaluate: LimitState, u: Array, levels: Array, rng: np.random.Generator) -> Array:
    """Strip from each failed point the coordinates and directions that its failure does not need."""
    count, dimension = u.shape
    downhill = descent_directions(evaluate, u)
    along_gradient = downhill * (downhill * u).sum(axis=1, keepdims=True)
    is_needed = ~_failed(evaluate, u * (1 - np.eye(dimension))[:, None], levels).T
    scales = np.array([0.7, 0.85, 1.0, 1.15])[:, None, None]
    tries = np.concatenate([scales * along_gradient, scales * (u * is_needed)])
    norms = np.where(_failed(evaluate, tries, levels), (tries**2).sum(axis=2), np.inf)
    centres = tries[norms.argmin(axis=0), np.arange(count)]
    # An oblique cliff has neither a gradient nor idle coordinates; only averaging finds its centre.
    is_unsolved = np.isinf(norms.min(axis=0))
    if is_unsolved.any():
        steps = min(8 * dimension, 300)
        centres[is_unsolved] = _walk(evaluate, u[is_unsolved], levels[is_unsolved], steps, rng)[1]
    return centres


def descent_directions(evaluate: LimitState, u: Array, axes: Array | None = None) -> Array:
    """Unit vectors down the gradient at each row; zeros where there is none.

    They are in terms of any `axes`: orthonormal rows for all the points, or a set of them for each.
    """
    nudged = u[:, None] + NUDGE * (np.eye(u.shape[1]) if axes is None else axes)
    points = np.concatenate([u[:, None], nudged], axis=1)
    values = evaluate(points.reshape(-1, u.shape[1])).reshape(len(u), -1)
    with np.errstate(all="ignore"):
        fall = values[:, :1] - values[:, 1:]
        directions = fall / np.linalg.norm(fall, axis=1, keepdims=True)
    return np.where(np.isfinite(directions).all(axis=1, keepdims=True), directions, 0.0)
