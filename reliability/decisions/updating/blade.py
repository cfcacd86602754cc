"""One blade's chance of failure, given what has happened to it and to its sisters.

This is Bayesian reliability updating (Straub 2011, Probabilistic Engineering Mechanics 26, 254-258). The
likelihood weights an importance sample directly, where the paper turns it into a limit state.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...core.errors import AnalysisError
from ...core.types import Array, Mask
from ...propagation.life_sample import REPLICATES, LifeSample, hazard, replicate_of, standard_error
from ...propagation.simulation.cross_entropy import BROAD, covering, focused, toward_failure
from ...propagation.simulation.gaussian_mixture import Proposal, effective_size
from ..evaluator import SHORTEST, Evaluator
from .fleet_likelihood import Evidence
from .observations import Observation

PILOT, REFITS = 4096, 2
NEAREST = 30
# Inspections also meet blades that would have lasted several service lives.
LONG_LIVES = (3, 10)

Observer = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class ServiceHistory:
    """A blade's record. Each repair starts a new spell, with its own draws of the renewed inputs, so a point
    has the model's columns followed by the renewed ones again for each repair."""

    evaluator: Evaluator
    observations: Sequence[Observation]
    repairs: Sequence[float]
    age: float
    renewed: Mask

    @property
    def dimension(self) -> int:
        return len(self.renewed) + len(self.repairs) * int(self.renewed.sum())

    @property
    def last_start(self) -> float:
        return max(self.repairs, default=0.0)

    def of_spell(self, u: Array, spell: int) -> Array:
        """The model's own columns during one spell."""
        own, count = u[:, : len(self.renewed)].copy(), int(self.renewed.sum())
        if spell:
            own[:, self.renewed] = u[:, len(self.renewed) + (spell - 1) * count :][:, :count]
        return own

    @cached_property
    def _spells(self) -> list[tuple[float, float, list[Observation]]]:
        spans = zip([0.0, *self.repairs], [*self.repairs, self.age], strict=True)
        return [
            (start, end, [seen for seen in self.observations if start < seen.year <= end])
            for start, end in spans
        ]

    @cached_property
    def _quick(self) -> list[Observer]:
        model = self.evaluator.case.model
        return [
            self.evaluator.surrogate(model, [s.look(start) for s in seen]) for start, _, seen in self._spells
        ]

    def follow(self, u: Array, quickly: bool = False) -> tuple[Array, Array]:
        """The record's log likelihood, and the year of failure if nothing more is done.

        `quickly` lets a stand-in take the place of a costly chain.
        """
        total, model = np.zeros(len(u)), self.evaluator.case.model
        for spell, (start, end, seen) in enumerate(self._spells):
            own, looks = self.of_spell(u, spell), [one.look(start) for one in seen]
            table = self._quick[spell](own) if quickly else self.evaluator.observe(model, own, looks)
            if end > start:
                total[table[:, 0] <= np.log(end - start)] = -np.inf
            for column, one in enumerate(seen, start=1):
                total += one.log_likelihood(table[:, column])
        # The exponential must not round a life of exactly 5 years into the sixth.
        failure = start + np.exp(np.maximum(table[:, 0], SHORTEST)) * (1 - 1e-14)
        return total, failure

    def _log_targets(self, u: Array, years: Sequence[float]) -> Array:
        log_likelihood, failure = self.follow(u, quickly=True)
        return np.where(failure[:, None] <= [*years, np.inf], log_likelihood[:, None], -np.inf)

    def sampler(
        self, years: Sequence[float], sisters: Evidence | None, rng: np.random.Generator
    ) -> Callable[[int], LifeSample]:
        """Draws so many blades that fit the record, many of which fail by each of these years."""
        proposal = self._proposal(years, rng)
        if sisters is None:
            return lambda count: LifeSample.drawn(proposal, count, rng)
        is_own = np.ones(self.dimension, bool)
        is_own[: len(sisters.shared)] = ~sisters.shared
        if not is_own.any():
            return lambda count: LifeSample(sisters.sample.u, sisters.weights())
        # The sisters may make common what was rare, or the reverse, so the blade's own inputs are aimed anew.
        marginal = covering(proposal.draw(PILOT, rng)[0][:, is_own], np.zeros(PILOT), 0)
        own = start = Proposal.blend([(0.5, marginal), (0.5, Proposal.centred(marginal.dimension, BROAD))])
        for _ in range(REFITS):
            pilot = _joined(sisters, is_own, own, 4 * PILOT, rng)
            targets = self._log_targets(pilot.u, years).T + np.log(pilot.weights.clip(1e-300))
            fits = [
                covering(pilot.u[:, is_own], one, NEAREST) for one in targets if np.isfinite(one).sum() > 3
            ]
            own = Proposal.blend([(1.0, start), *((1.0, fit) for fit in fits)])
        return lambda count: _joined(sisters, is_own, own, count, rng)

    def _proposal(self, years: Sequence[float], rng: np.random.Generator) -> Proposal:
        def log_life(u: Array) -> Array:
            return self._quick[-1](self.of_spell(u, len(self.repairs)))[:, 0]

        ages = [year - self.last_start for year in years]
        failing = toward_failure(log_life, self.dimension, [*ages, *(ages[-1] * n for n in LONG_LIVES)], rng)
        start = Proposal.blend([(0.75, failing), (0.25, Proposal.centred(self.dimension, BROAD))])
        return Proposal.blend(
            [(0.3, start), (0.7, focused(lambda u: self._log_targets(u, years), start, PILOT, rng))]
        )


def _joined(
    sisters: Evidence, is_own: Mask, proposal: Proposal, count: int, rng: np.random.Generator
) -> LifeSample:
    """The sisters' sample of the shared inputs, each point with several draws of the blade's own."""
    points, weights = sisters.sample.u, sisters.weights()
    copies = max(count // len(points), 1)
    own = LifeSample.drawn(proposal, copies * len(points), rng)
    # Each copy is shuffled within its replicates, or two Sobol sequences would run in step.
    blocks = np.arange(len(own.u)).reshape(copies, -1, REPLICATES)
    rows = rng.permuted(blocks, axis=1).ravel()
    u = np.empty((len(rows), len(is_own)))
    u[:, ~is_own], u[:, is_own] = np.tile(points, (copies, 1)), own.u[rows]
    return LifeSample(u, np.tile(weights, copies) * own.weights[rows] * len(points))


@dataclass(frozen=True, eq=False)
class UpdatedSample:
    """Blades followed through the record. Their weights add up to 1."""

    u: Array
    prior_weights: Array
    log_likelihood: Array
    failure: Array

    @classmethod
    def join(cls, parts: Sequence["UpdatedSample"]) -> "UpdatedSample":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @cached_property
    def weights(self) -> Array:
        weights = self.prior_weights * np.exp(self.log_likelihood - max(self.log_likelihood.max(), -1e300))
        if not weights.sum() > 0:
            raise AnalysisError(
                "inspection: no sampled blade could have had this record; check its years and values against "
                "the life that the model gives, or widen the inputs"
            )
        return weights / weights.sum()

    def surprise(self) -> float:
        """How many standard deviations the record lies from what the model expects: the inputs must move
        to explain it, and what they cannot explain is left in the likelihood."""
        shift, possible = self.weights @ self.u, self.weights > 0
        return float(np.sqrt(shift @ shift - 2 * self.weights[possible] @ self.log_likelihood[possible]))


@dataclass(frozen=True, eq=False)
class UpdatedCurve:
    """By year from 1. Years that are over hold 0. Where `is_bound`, no failure was sampled yet."""

    cumulative: Array
    annual: Array
    cov: Array
    annual_cov: Array
    is_bound: Mask
    effective_samples: float

    @classmethod
    def of(cls, weights: Array, failure: Array, age: float, horizon: int) -> "UpdatedCurve":
        years = np.arange(1, horizon + 1)
        cells = replicate_of(len(weights)) * (horizon + 1) + np.searchsorted(years, failure)
        masses = np.bincount(cells, weights, REPLICATES * (horizon + 1)).reshape(REPLICATES, -1) * REPLICATES
        at_risk = np.cumsum(masses[:, ::-1], axis=1)[:, :0:-1]
        steps, totals = masses[:, :-1], np.cumsum(masses[:, :-1], axis=1)
        cumulative = totals.mean(axis=0).clip(max=1)
        annual = hazard(steps.mean(axis=0), (at_risk - steps).mean(axis=0).clip(0))
        cov = standard_error(totals - cumulative * at_risk[:, :1]) / cumulative.clip(1e-300)
        annual_cov = standard_error(steps - annual * at_risk) / steps.mean(axis=0).clip(1e-300)
        is_bound = (cumulative <= 0) & (years > age)
        possible = np.flatnonzero(weights > 0)
        nearest = possible[np.argsort(failure[possible])[:NEAREST]]
        bound = min(3 * float(weights[nearest].max()), cumulative[cumulative > 0].min(initial=1.0))
        cumulative, annual = (np.where(is_bound, bound, values) for values in (cumulative, annual))
        cov, annual_cov = (np.where(is_bound, 1.0, values) for values in (cov, annual_cov))
        return cls(cumulative, annual, cov, annual_cov, is_bound, float(effective_size(weights)))

    def with_errors(self, sample: UpdatedSample, scores: Array) -> "UpdatedCurve":
        """With further errors: the mean of each column of scores over the failures, less that over all."""
        years, weights = len(self.annual), sample.weights
        year_of = np.searchsorted(np.arange(1, years + 1), sample.failure)
        by_year = csr_array((weights, (year_of, np.arange(len(weights)))), (years + 1, len(weights)))[:-1]
        shifts, steps = by_year @ (scores - weights @ scores), by_year.sum(axis=1)
        cumulative = np.linalg.norm(np.cumsum(shifts, axis=0), axis=1) / np.cumsum(steps).clip(1e-300)
        annual = np.linalg.norm(shifts, axis=1) / steps.clip(1e-300)
        return replace(self, cov=np.hypot(self.cov, cumulative), annual_cov=np.hypot(self.annual_cov, annual))
