"""The weighted sample of lives that every curve and every decision is read from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from ..core.errors import AnalysisError
from ..core.types import Array, Indices, Mask
from .simulation.designs import Streams
from .simulation.gaussian_mixture import Proposal, effective_size

REPLICATES = 16
RULE_OF_THREE = 3.0  # no event in n trials puts its probability below 3 / n, with 95% confidence
NEAREST = 30  # the points closest to failure, whose weights bound a probability that was not seen
EVENNESS = 0.15


@dataclass(frozen=True, eq=False)
class SampledCurve:
    """Probabilities by year, with their relative errors of sampling. Where `is_bound`, nothing has failed."""

    cumulative: Array
    annual: Array
    cov: Array
    annual_cov: Array
    is_bound: Mask


def _no_rows() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class LifeSample:
    """Points of standard normal space, each with the probability that it stands for.

    Row i belongs to replicate i % REPLICATES. The replicates are independent, so their spread is the error.

    Attributes
    ----------
    u : array
        A row for each point.
    weights : array
        The sum over any rows estimates their probability.
    log_life : array
        The logarithm of years; for a limit state, its value. Empty until the points are evaluated.
    states : array
        A column for each state that was asked for. Empty if none was.
    log_likelihood : array
        Of all that the weights have been conditioned on. Empty if that is nothing.

    Examples
    --------
    >>> points = LifeSample.drawn(Proposal.centred(1), 4096, np.random.default_rng(0))
    >>> sample = points.with_lives(np.log(20) + points.u[:, 0])
    >>> survivors = sample.given(np.where(sample.life > 20, 0, -np.inf))
    >>> [round(float(each.curve(np.array([20 * np.e])).cumulative[0]), 2) for each in (sample, survivors)]
    [0.84, 0.68]
    """

    u: Array
    weights: Array
    log_life: Array = field(default_factory=_no_rows)
    states: Array = field(default_factory=_no_rows)
    log_likelihood: Array = field(default_factory=_no_rows)

    @classmethod
    def drawn(cls, proposal: Proposal, count: int, rng: np.random.Generator) -> "LifeSample":
        """At least `count` points, not yet evaluated."""
        cube = Streams(proposal.dimension + 1, REPLICATES, rng).take(-(-count // REPLICATES))
        u = proposal.place(cube.swapaxes(0, 1).reshape(-1, proposal.dimension + 1))
        return cls(u, proposal.weights(u) / len(u))

    @classmethod
    def join(cls, parts: Sequence["LifeSample"], shares: Sequence[float] | None = None) -> "LifeSample":
        """Samples of one population as one. Each counts by its size, or by its share. Join before `given`."""
        sizes = np.array([len(part.u) for part in parts])
        joined = cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
        return replace(joined, weights=joined.weights * np.repeat(shares or sizes / sizes.sum(), sizes))

    def with_lives(self, table: Array) -> "LifeSample":
        """From log lives, or from a table of log life and then the states."""
        if table.ndim == 1:
            return replace(self, log_life=table)
        return replace(self, log_life=table[:, 0], states=table[:, 1:])

    def given(self, log_likelihood: Array) -> "LifeSample":
        """The same points, weighted by an observation too. Their weights then add up to 1."""
        weights = self.weights * np.exp(log_likelihood - max(log_likelihood.max(), -1e300))
        if not weights.sum() > 0:
            raise AnalysisError(
                "no sampled blade could have had this record; check its years and values against the life "
                "that the model gives, or widen the inputs"
            )
        total = log_likelihood + self.log_likelihood if len(self.log_likelihood) else log_likelihood
        return replace(self, weights=weights / weights.sum(), log_likelihood=total)

    def rows(self, which: slice | Mask | Indices) -> "LifeSample":
        """A part of the population: the rows keep their weights."""
        columns = (getattr(self, each.name) for each in fields(self))
        return LifeSample(*(column[which] if len(column) else column for column in columns))

    def smaller(self, which: slice) -> "LifeSample":
        """A smaller sample of the whole population: the rows take over the weight of the others."""
        part = self.rows(which)
        return replace(part, weights=part.weights * (len(self.u) / len(part.u)))

    def head(self, count: int) -> "LifeSample":
        return self.smaller(slice(count))

    def failed_by(self, years: float) -> "LifeSample":
        return self.rows(self.log_life <= np.log(years))

    @cached_property
    def life(self) -> Array:
        """Years. The exponential must not round a life of exactly 5 years into the sixth."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_life) * (1 - 1e-14)

    @property
    def weight(self) -> Array:
        """The weights on the scale at which mean(weight * (life <= t)) is the probability by t."""
        return self.weights * len(self.weights)

    @property
    def effective_size(self) -> float:
        return float(effective_size(self.weights))

    def by_replicate(self, of_weights: Callable[[Array], Array]) -> Array:
        """A sum as each replicate alone gives it (rows). `of_weights` is given a column for each."""
        is_member = replicate_of(len(self.u))[:, None] == np.arange(REPLICATES)
        return of_weights(REPLICATES * self.weights[:, None] * is_member).T

    def curve(self, years: Array) -> SampledCurve:
        """The probability of failure by each of these years, and since the one before it."""
        bins, count = np.searchsorted(np.log(years), self.log_life), len(years) + 1
        cells = replicate_of(len(bins)) * count + bins
        masses = np.bincount(cells, self.weights, REPLICATES * count).reshape(-1, count) * float(REPLICATES)
        # Each replicate must add up to 1. After `given` its excess is that of a ratio, and all bins share it.
        # Otherwise charging it to the noisiest bins is a control variate.
        shares = np.bincount(bins, self.weights ** (1 if len(self.log_likelihood) else 2), count)
        masses += np.outer(1 - masses.sum(axis=1), shares / shares.sum())
        at_risk = np.cumsum(masses[:, ::-1], axis=1)[:, :0:-1]
        steps, totals = masses[:, :-1], np.cumsum(masses[:, :-1], axis=1)
        cumulative = totals.mean(axis=0).clip(0, 1)
        annual = hazard(steps.mean(axis=0), (at_risk - steps).mean(axis=0).clip(0))
        cov = standard_error(totals) / cumulative.clip(1e-300)
        annual_cov = standard_error(steps - annual * at_risk) / steps.mean(axis=0).clip(1e-300)
        is_bound = cumulative <= 0
        bound = min(self.unseen(), cumulative[~is_bound].min(initial=1.0))
        cumulative, annual = (np.where(is_bound, bound, each) for each in (cumulative, annual))
        cov, annual_cov = (np.where(is_bound, 1.0, each) for each in (cov, annual_cov))
        return SampledCurve(cumulative, annual, cov, annual_cov, is_bound)

    def unseen(self) -> float:
        """A bound on the probability below the shortest life sampled, from the points that came nearest."""
        possible = self.weights > 0
        lives, weights = self.log_life[possible], self.weights[possible]
        nearest = lives <= np.sort(lives)[min(NEAREST, len(lives) - 1)]
        return RULE_OF_THREE * float(weights[nearest].max())


def replicate_of(count: int) -> Indices:
    return np.arange(count) % REPLICATES


def standard_error(replicates: Array) -> Array:
    """Of the mean along the first axis."""
    return replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))


def hazard(steps: Array, survival: Array) -> Array:
    """The probability of each step given survival to its start, along the last axis; 1 if none survive."""
    at_risk = steps + survival
    return np.divide(steps, at_risk, out=np.ones_like(steps), where=at_risk > 0).clip(0, 1)


def thinned(
    groups: Indices, order: Array, weights: Array, count: int, offset: float = 0.5
) -> tuple[Indices, Array]:
    """Rows and their weights: `count` even picks along `order`, which leave each group its exact weight.

    Rare groups get almost as many picks as common ones.
    """
    masses, rows = np.bincount(groups, weights), np.lexsort((order, groups))
    edges = np.cumsum((weights * masses.clip(1e-300)[groups] ** (EVENNESS - 1))[rows])
    chosen = rows[
        np.searchsorted(edges, (np.arange(count) + offset) / count * edges[-1]).clip(max=len(rows) - 1)
    ]
    return chosen, masses[groups[chosen]] / np.bincount(groups[chosen])[groups[chosen]]
