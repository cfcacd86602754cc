"""Fitting an importance sampling proposal to every threshold and every failure region at once.

This is the cross-entropy method with a Gaussian mixture (Kurtz and Song 2013), with one fit for each
threshold.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from ...core.types import Array, Mask
from ..life_sample import LifeSample
from ..limit_state import NEGLIGIBLE_PF, LimitState, Thresholds, step_scale
from .failure_regions import WALKERS, distinct, missed_regions, region_centres
from .gaussian_mixture import Proposal, effective_size, fit_proposal
from .tuning import best_blend

COMMON = 0.15  # above this, importance sampling has nothing to gain
ELITE_SHARE = 0.12
MOST_DESCENTS = 40
MOST_SEARCHES = 12
MOST_CENTRES = 300
MANY_INPUTS = 40  # beyond this, a gradient points the way better than a mean of failures does
MOST_POOLED = 2**16
MOST_REFITS = 4
GROUP_HEIGHT = 0.7  # in reliability index
DEFENSIVE_SHARE = 0.04
SEARCH_SHARE = 0.6  # of the budget, at most
SEARCH_CALLS = 60_000
MOST_ROUNDS = 10
BROAD = (1.0, 1.7, 2.5)  # spreads of a proposal that knows nothing yet
STAGE = "Finding the failure regions"


@dataclass
class Pool:
    """Every point so far, weighted as if drawn from the mixture of all the proposals so far."""

    u: Array
    values: Array = field(default_factory=lambda: np.empty(0))
    _density: Array = field(default_factory=lambda: np.empty(0))
    _sources: list[tuple[int, Proposal]] = field(default_factory=list)

    def add(self, proposal: Proposal, u: Array, values: Array) -> None:
        earlier = sum((count * source.density_ratio(u) for count, source in self._sources), np.zeros(len(u)))
        self.u, self.values = np.vstack([self.u, u]), np.concatenate([self.values, values])
        self._density = np.concatenate([self._density, earlier]) + len(u) * proposal.density_ratio(self.u)
        self._sources.append((len(u), proposal))

    @property
    def masses(self) -> Array:
        """The probability that each point stands for."""
        return 1 / self._density


class Adaptation:
    """Learns where the failures lie. Its points only shape the proposal; the estimate takes fresh ones."""

    def __init__(self, evaluate: LimitState, thresholds: Thresholds, rng: np.random.Generator) -> None:
        self.evaluate, self.thresholds, self.rng = evaluate, thresholds, rng
        self.dimension = evaluate.dimension
        self.pool = Pool(np.empty((0, self.dimension)))
        self.centres: list[Array] = []  # of regions that the search found
        self.is_complete = False
        roomy = 512 if self.dimension <= 6 else 1024 if self.dimension <= 40 else 2048
        self.batch = int(max(min(roomy, evaluate.remaining / 16), 16))
        self.enough = min(25 + 1.5 * self.dimension, self.batch * ELITE_SHARE)  # effective points for a fit

    def run(self) -> None:
        plain = self._sample(Proposal.centred(self.dimension), self.batch)
        if not self.is_common:
            self._sample(Proposal.centred(self.dimension, (1.6, 2.6)), self.batch)
            self._descend(plain)
            self._aim()
            is_settled = self._scout()
            self._settle()
        self.is_complete = self.is_common or is_settled

    def follow(self, sampled: Proposal, sample: LifeSample) -> None:
        """Learn from a sample of a like problem's failure regions, in place of a search for them."""
        self.pool.add(sampled, sample.u, sample.log_life)
        if self.is_common:
            return
        if (
            effective_size(self.pool.masses * (self.pool.values <= self.thresholds.values[0]))
            < self.enough / 4
        ):
            self._sample(Proposal.centred(self.dimension, (1.6, 2.6)), self.batch)
            self._descend(sample.log_life)
            self._aim()
        self._settle()

    def improved(self, sampled: Proposal, samples: LifeSample) -> tuple[Proposal, float]:
        """A proposal that has learnt from a sample of the last one, and the factor that it should gain."""
        samples = samples.head(MOST_POOLED)
        taught, held_out = samples.smaller(slice(0, None, 2)), samples.smaller(slice(1, None, 2))
        first = len(self.pool.u)
        self.pool.add(sampled, taught.u, taught.log_life)
        if self.is_common or not self.has_failures:
            return self.proposal(), 1.0
        with self.evaluate.spending(self.evaluate.remaining / 4):
            self._search(first)
        # Failure may have no direction, as outside or inside a sphere.
        failed = self.pool.values <= self.thresholds.values[-1]
        spread = np.sqrt(
            np.average((self.pool.u[failed] ** 2).mean(axis=1), weights=self.pool.masses[failed])
        )
        rivals = [self.proposal(), *(Proposal.centred(self.dimension, [k * spread]) for k in (1.0, 1.25))]
        best = best_blend(sampled, rivals, held_out, self.thresholds)
        self.pool.add(sampled, held_out.u, held_out.log_life)
        return best

    @property
    def cumulative(self) -> Array:
        return np.minimum(np.cumsum(self.thresholds.masses(self.pool.values, self.pool.masses))[:-1], 1.0)

    @property
    def is_common(self) -> bool:
        return bool(self.cumulative[0] > COMMON)

    @property
    def has_failures(self) -> bool:
        return bool((self.pool.values <= self.thresholds.values[-1]).any())

    def _sample(self, proposal: Proposal, count: int) -> Array:
        u, _ = proposal.draw(count, self.rng)
        values = self.evaluate.ordered(u)
        self.pool.add(proposal, u, values)
        self.evaluate.report(STAGE, 1 - 0.8 ** (len(self.pool.u) / self.batch))
        return values

    def _fit(self, rows: Mask, emphasis: Array | float = 1.0) -> Proposal:
        return _refit(self.pool.u[rows], (self.pool.masses * emphasis)[rows], self.enough, self.centres)

    def _descend(self, latest: Array) -> None:
        """Lower a level toward the first threshold, each time sampling where the last level was met."""
        pool, level, stalls = self.pool, np.inf, 0
        for _ in range(MOST_DESCENTS):
            elite = np.sort(latest)[int(ELITE_SHARE * len(latest))]
            lower = max(min(elite, self._lowest_resolved()), self.thresholds.values[0])
            if lower >= level or (latest == lower).mean() > 2 * ELITE_SHARE:  # a plateau: step off it
                beneath = pool.values[pool.values < min(lower, level)]
                if not len(beneath):
                    return
                lower = max(np.quantile(beneath, 0.5, method="lower"), self.thresholds.values[0])
            rows = pool.values <= lower
            probability = pool.masses[rows].sum()
            stalls += int(probability > 0.5 * pool.masses[pool.values <= level].sum())
            is_resolved = effective_size(pool.masses[rows]) > self.enough / 4
            if stalls > 6 or (probability < self.thresholds.negligible / 10 and is_resolved):
                return
            level, latest = lower, self._sample(self._fit(rows), self.batch)
            if level <= self.thresholds.values[0]:
                return

    def _lowest_resolved(self) -> float:
        order = np.argsort(self.pool.values)
        masses = self.pool.masses[order]
        is_resolved = np.cumsum(masses) ** 2 > self.enough * np.cumsum(masses**2) + 1e-300
        return float(self.pool.values[order[is_resolved.argmax()]]) if is_resolved.any() else np.inf

    def _spread(self) -> float:
        """A spread at which a region as far out as the rarest threshold's takes one point in 40."""
        wanted = self.cumulative[self.cumulative >= self.thresholds.negligible]
        return float(np.clip((0.8 - ndtri(min(wanted[0], 0.5))) / 2, 1.5, 8)) if len(wanted) else 4.0

    def _aim(self) -> None:
        if self.dimension > MANY_INPUTS and self.has_failures:
            values, last = self.pool.values, self.thresholds.values[-1]
            rows = np.argsort(-self.pool.masses * (values <= last))[: min(4, (values <= last).sum())]
            centres = region_centres(self.evaluate, self.pool.u[rows], np.full(len(rows), last), self.rng)
            self.centres += distinct(centres, self.centres)

    def _scout(self) -> bool:
        wide = Proposal.centred(self.dimension, (self._spread() * np.array([0.7, 1.0, 1.4])).tolist())
        self._sample(wide, 2 * self.batch)
        return not self.has_failures or self._search(0)

    def _search(self, first: int) -> bool:
        """Look for missed regions from the points since `first`. False if it was still finding more."""
        walkers = WALKERS
        for _ in range(MOST_SEARCHES):
            cumulative = self.cumulative
            checked = np.flatnonzero(cumulative >= min(self.thresholds.negligible, cumulative[-1]))
            checked = np.unique(checked[[0, len(checked) // 4, -1]])
            rows, which = np.nonzero(self.pool.values[first:, None] <= self.thresholds.values[checked])
            levels, probabilities = self.thresholds.values[checked][which], cumulative[checked][which]
            missed = missed_regions(
                self.evaluate,
                self.proposal(),
                self.pool.u[first + rows],
                levels,
                probabilities,
                self.rng,
                walkers,
            )
            missed = distinct(missed, self.centres)
            if not missed or len(self.centres) > MOST_CENTRES:
                return not missed
            self.centres += missed
            self._sample(Proposal.around(missed), self.batch)
            walkers = max(WALKERS, min(4 * len(missed), 8 * WALKERS))
        return False

    def _settle(self) -> None:
        for _ in range(MOST_REFITS):
            if not self.has_failures:
                return
            counts = [effective_size(self.pool.masses[self.pool.values <= top]) for top in self._group_tops()]
            if min(counts, default=np.inf) > 2.5 * self.enough:
                return
            self._sample(self.proposal(), self.batch)

    def _group_tops(self) -> Array:
        """The thresholds are fitted in groups of like probability. These are the last of each group."""
        cumulative = self.cumulative
        wanted = np.flatnonzero(cumulative >= self.thresholds.negligible / 10)
        group = np.floor(ndtri(cumulative[wanted].clip(max=0.5)) / GROUP_HEIGHT)
        return self.thresholds.values[wanted[np.diff(group, append=np.inf) > 0]]

    def proposal(self) -> Proposal:
        """The best proposal on the evidence so far."""
        plain = Proposal.centred(self.dimension)
        if not len(self.pool.u) or self.is_common:
            return plain
        values, cumulative, tops = self.pool.values, self.cumulative, self._group_tops()
        if len(tops):
            need = np.sqrt(np.cumsum(self._relative(cumulative)[::-1] ** 2)[::-1])
            emphasis = np.append(need, 0)[self.thresholds.bins(values)]
            bottoms = [np.nan, *tops[:-1]]
            groups = [
                (values <= top) & ~(values <= bottom) for bottom, top in zip(bottoms, tops, strict=True)
            ]
            fitted = self._balanced([self._fit(rows, emphasis) for rows in groups])
        else:  # nothing to estimate: sample the lowest values, to bound the probability
            fitted = self._fit(values <= np.quantile(values, 0.03, method="lower"))
        parts = [
            (1.0, fitted),
            (DEFENSIVE_SHARE + cumulative[-1], plain),
            (DEFENSIVE_SHARE, Proposal.centred(self.dimension, [self._spread()])),
        ]
        if self.centres:
            parts.append((min(0.02 * len(self.centres), 0.3), Proposal.around(self.centres)))
        return Proposal.blend(parts)

    def _relative(self, scale: Array) -> Array:
        return (self.cumulative >= self.thresholds.negligible / 10) / np.maximum(scale, 1e-150)

    def _balanced(self, groups: list[Proposal]) -> Proposal:
        """Shares for the groups that bring all the thresholds to their target together."""
        if len(groups) == 1:
            return groups[0]
        rows = self.pool.values <= self.thresholds.values[-1]
        values, masses, cumulative = self.pool.values[rows], self.pool.masses[rows], self.cumulative
        densities = np.array([group.density_ratio(self.pool.u[rows]) for group in groups])
        group_of = np.searchsorted(self._group_tops(), self.thresholds.values).clip(max=len(groups) - 1)
        of_total, of_step = self._relative(cumulative) ** 2, self._relative(step_scale(cumulative)) ** 2
        shares = np.full(len(groups), 1 / len(groups))
        for _ in range(6):
            squares = self.thresholds.masses(values, masses / (shares @ densities + DEFENSIVE_SHARE))[:-1]
            variance = np.maximum(np.cumsum(squares) * of_total, squares * of_step)
            worst = np.array([variance[group_of == group].max() for group in range(len(groups))])
            shares = shares * np.sqrt(worst / worst.max())
            shares = np.maximum(shares / shares.sum(), 0.3 / len(groups))
        return Proposal.blend(zip(shares.tolist(), groups, strict=True))


def adapted(evaluate: LimitState, thresholds: Thresholds, rng: np.random.Generator) -> Adaptation:
    adaptation = Adaptation(evaluate, thresholds, rng)
    with evaluate.spending(SEARCH_SHARE * evaluate.remaining):
        adaptation.run()
    return adaptation


def toward_failure(
    log_life: Callable[[Array], Array], dimension: int, years: Sequence[float], rng: np.random.Generator
) -> Proposal:
    """A proposal that covers every region in which the life ends by one of these years."""
    thresholds = Thresholds(np.log(np.unique(years)), 0.05, NEGLIGIBLE_PF)
    return adapted(LimitState(log_life, dimension, SEARCH_CALLS), thresholds, rng).proposal()


def _refit(u: Array, weights: Array, enough: float, centres: Sequence[Array] = ()) -> Proposal:
    """The cross-entropy step. A few heavy points would collapse the fit, so the heaviest are levelled."""
    if effective_size(weights) < enough:
        rank = max(min(int(enough / 2), len(weights) // 4), 1)
        weights = np.minimum(weights, np.partition(weights, -rank)[-rank])
    return fit_proposal(u, weights, centres)


def covering(u: Array, log_weights: Array, enough: float) -> Proposal:
    """A proposal fitted to weighted points, of which at least about `enough` count."""
    possible = np.isfinite(log_weights)
    # A likelihood may span more decades than a float holds; the lightest points must still keep their order.
    below = log_weights.max() - log_weights[possible]
    below = np.minimum(below, 300) + np.log1p(np.maximum(below - 300, 0))
    return _refit(u[possible], np.exp(-below), 2 * enough)


def focused(
    log_targets: Callable[[Array], Array], start: Proposal, count: int, rng: np.random.Generator
) -> Proposal:
    """Refit a proposal until it serves each column of `log_targets`, a log density over the standard normal.

    This is the cross-entropy method. `start` keeps a share, so what it covered stays covered.
    """
    proposal, enough = start, min(30 + 4 * start.dimension, count / 10)
    had_enough = False
    for _ in range(MOST_ROUNDS):
        sample = LifeSample.drawn(proposal, count, rng)
        targets = (log_targets(sample.u) + np.log(sample.weights)[:, None]).T
        targets = targets[np.isfinite(targets).sum(axis=1) >= 4]
        if not len(targets):
            continue
        fits = [(0.8 / len(targets), covering(sample.u, target, enough)) for target in targets]
        proposal = Proposal.blend([(0.2, start), *fits])
        # A narrow target is fitted too wide from few points, so one that only just has enough goes again.
        least = effective_size(np.exp(targets.T - targets.max(axis=1))).min()
        if least >= (enough if had_enough else count / 4):
            break
        had_enough = bool(least >= enough)
    return proposal
