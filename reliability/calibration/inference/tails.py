"""A weighted sample of a posterior that reaches its far tails, where small failure probabilities arise.

A sampler's draws end near one in ten thousand. While the density is at hand, adaptive multiple importance
sampling (Cornuet, Marin, Mira and Robert 2012, arXiv:0907.1254) carries on from them. Each proposal is the
triangular map of the sample so far, applied to normals that are widened in the directions that move the
parameters of a study.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from ...core.types import Array
from ...propagation.inputs.posterior_draws import TailedColumn, correlation_time
from ...propagation.inputs.rosenblatt import RosenblattMap, fit_rosenblatt, scales_first

Groups = Sequence[Mapping[str, Array]]

MOST_PARAMETERS = 60  # with more, the weights are too uneven to add much to the draws
GUIDING_DRAWS = 4000
FARTHEST = 8.0  # normal score, beyond which no point is tried
NEGLIGIBLE = 1e-11  # of the mean weight
# In k directions a normal's sd is 1 + width / sqrt(k): far for a family of parameters, less for all at once.
FAMILY_WIDTH, JOINT_WIDTH, JOINT_SHARE = 2.2, 1.4, 0.3
SCATTER_SHIFT = 1.5  # a family's far tail lies where its scatter is large
LEAST_INFLUENCE = 0.12


def with_tails(
    groups: Groups,
    wanted: Collection[str],
    points: Array,
    log_density: Callable[[Array], Array],
    reported: Callable[[Array], Groups],
    rng: np.random.Generator,
) -> Groups:
    """The groups of reported draws, each column carrying its weighted sample.

    `points` are the same draws in unconstrained space, one a row, and both functions take such rows. The
    sample reaches farthest for the parameters named in `wanted`, or for all if it names none of them.
    """
    varying = {name: values for group in groups for name, values in group.items() if np.ptp(values) > 0}
    if not varying or points.shape[1] > MOST_PARAMETERS:
        return groups
    aims = {name: values for name, values in varying.items() if name in wanted} or varying
    with np.errstate(all="ignore"):
        rows, weights = _weighted_sample(points, aims, log_density, rng)
        far = reported(rows)
    kept = np.all([np.isfinite(values) for group in far for values in group.values()], axis=0)
    weights = weights[kept] / weights[kept].sum()
    return [
        {name: TailedColumn.of(draws, tails[name][kept], weights) for name, draws in group.items()}
        for group, tails in zip(groups, far, strict=True)
    ]


def _weighted_sample(
    points: Array, aims: Mapping[str, Array], log_density: Callable[[Array], Array], rng: np.random.Generator
) -> tuple[Array, Array]:
    """Rows of the posterior, and weights that sum to 1.

    The draws are among them, thinned until they are independent. That bounds the weights, so a poor
    proposal costs reach but no accuracy.
    """
    step = max(len(points) // GUIDING_DRAWS, 1)
    guides, order = points[::step], scales_first(_named(points[::step]))
    aimed = _mapped({name: values[::step] for name, values in aims.items()})
    rows = points[:: max(round(max(map(correlation_time, points.T))), step)]
    drawn, targets = len(rows), log_density(rows)
    weights, proposed = np.full(drawn, 1 / drawn), np.full(drawn, -np.inf)
    proposals: list[_Proposal] = []
    last = int(np.clip(np.log2(4 * len(points)), 15, 17))
    for power in (last - 2, last):
        columns = _named(rows)
        fitted = fit_rosenblatt({name: columns[name] for name in order}, weights, unbounded=True)
        latest = _Proposal(fitted, _components(fitted.invert(_named(guides)), aimed), power)
        new, under_latest = latest.sample(rng)
        others = [each.log_density(new) for each in proposals]
        proposed = np.append(
            np.logaddexp(proposed, latest.log_density(rows)), logsumexp([under_latest, *others], 0)
        )
        rows, targets = np.vstack([rows, new]), np.append(targets, log_density(new))
        proposals.append(latest)
        weights = _mixture_weights(targets, proposed, drawn)
        matters = weights > NEGLIGIBLE / len(weights)
        rows, targets, proposed, weights = (each[matters] for each in (rows, targets, proposed, weights))
    return rows, weights / weights.sum()


def _named(rows: Array) -> dict[str, Array]:
    return {str(place): column for place, column in enumerate(np.ascontiguousarray(rows.T))}


def _mapped(draws: Mapping[str, Array]) -> RosenblattMap:
    count = len(next(iter(draws.values())))
    return fit_rosenblatt({name: draws[name] for name in scales_first(draws)}, np.full(count, 1 / count))


@dataclass(frozen=True, eq=False)
class _Widened:
    """A share of a proposal: a standard normal, shifted and widened along orthonormal `axes` (in columns)."""

    share: float
    axes: Array
    shift: Array
    sd: float

    def of(self, normals: Array) -> Array:
        return normals + ((self.sd - 1) * normals @ self.axes + self.shift) @ self.axes.T

    def log_over_normal(self, u: Array) -> Array:
        along = u @ self.axes
        squares = along**2 - ((along - self.shift) / self.sd) ** 2
        return np.log(self.share) + (squares / 2 - np.log(self.sd)).sum(axis=1)


def _components(u: Array, aimed: RosenblattMap) -> list[_Widened]:
    """One for each family of parameters that share a scatter, as those of an S-N line do, and one for all.

    `u` holds the draws that `aimed` was fitted to, in the proposal's standard space. Regressions on it give
    the directions that move each parameter, and those that widen it.
    """
    sizes = np.abs(aimed.scores)
    moves, widens = (
        np.linalg.lstsq(u, each, rcond=None)[0] for each in (aimed.scores, sizes - sizes.mean(0))
    )

    def widened(members: list[int], share: float, width: float, shift: Array) -> _Widened:
        axes, influence, _ = np.linalg.svd(np.hstack([moves[:, members], widens[:, members]]), False)
        axes = axes[:, influence > max(LEAST_INFLUENCE, 1.5 * np.sqrt(u.shape[1] / len(u)))]
        return _Widened(share, axes, shift @ axes, 1 + width / np.sqrt(max(axes.shape[1], 1)))

    scaled_by = [each.scaled_by for each in aimed.conditionals.values()]
    heads = {head for head in scaled_by if head is not None}
    families = {head: [k for k, by in enumerate(scaled_by) if by == head] for head in heads}
    share = (1 - JOINT_SHARE) / max(len(families), 1)
    parts = [
        widened([head, *members], share, FAMILY_WIDTH, SCATTER_SHIFT * moves[:, head])
        for head, members in families.items()
    ]
    everything, centre = list(range(len(scaled_by))), np.zeros(u.shape[1])
    if not parts:
        return [widened(everything, 1.0, FAMILY_WIDTH, centre)]
    return [*parts, widened(everything, JOINT_SHARE, JOINT_WIDTH, centre)]


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A map applied to 2**power Sobol points of a mixture. Its densities are multiplied by that number."""

    map: RosenblattMap
    components: Sequence[_Widened]
    power: int

    def sample(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The rows, and the log density at each."""
        from scipy.stats import qmc

        dimension = len(self.map.conditionals)
        normals = ndtri(qmc.Sobol(dimension, seed=rng).random_base2(self.power).clip(1e-12))
        ends = np.rint(len(normals) * np.cumsum([each.share for each in self.components])).astype(int)
        u = np.vstack(
            [each.of(part) for each, part in zip(self.components, np.split(normals, ends[:-1]), strict=True)]
        )
        u = u[(np.abs(u) < FARTHEST).all(axis=1)]
        mapped = self.map(u)
        return np.column_stack([mapped[str(place)] for place in range(dimension)]), self._at_scores(u)

    def log_density(self, rows: Array) -> Array:
        u = self.map.invert(_named(rows))
        return np.where((np.abs(u) < FARTHEST).all(axis=1), self._at_scores(u), -np.inf)

    def _at_scores(self, u: Array) -> Array:
        over_normal = logsumexp([each.log_over_normal(u) for each in self.components], axis=0)
        return self.power * np.log(2) + self.map.log_density(u) + over_normal


def _mixture_weights(targets: Array, proposed: Array, drawn: int) -> Array:
    """Each row's posterior density over the summed density of all that could have drawn it.

    The posterior itself drew the first rows, so its normalising constant is found by iteration.
    """
    excess = np.where(np.isfinite(targets) & ~np.isnan(proposed), proposed - targets - np.log(drawn), np.inf)
    log_constant = -float(np.median(excess[np.isfinite(excess)][:drawn]))
    for _ in range(50):
        log_weights = -np.logaddexp(0, excess + log_constant) - np.log(drawn)
        change = float(logsumexp(log_weights))
        log_constant += change
        if abs(change) < 1e-4:
            break
    return softmax(log_weights)
