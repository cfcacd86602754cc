"""One blade's chance of failure, given what has happened to it and to its sisters.

This is Bayesian reliability updating (Straub 2011, Probabilistic Engineering Mechanics 26, 254-258). The
likelihood weights an importance sample directly, where the paper turns it into a limit state.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from ...core.types import Array, Indices, Mask
from ...propagation.life_sample import REPLICATES, LifeSample, SampledCurve
from ...propagation.simulation.cross_entropy import focused, toward_failure
from ...propagation.simulation.gaussian_mixture import Proposal
from ..evaluator import LONGEST, SHORTEST, Evaluator
from .fleet_likelihood import FleetLikelihood, first_proposal
from .observations import PossibleLives, ServiceHistory

PILOT = 4096
CHEAP_SAMPLES, COSTLY_SAMPLES = 65_536, 4096
ANNUAL_COV, MOST_BATCHES = 0.025, 4
LONG_LIFE = 5  # horizons; inspections also meet blades that would have lasted so long

Observer = Callable[[Array], Array]  # from points to a table of log life and the states


@dataclass(frozen=True, eq=False)
class UpdatedCurve(SampledCurve):
    """By year from 1. Years that are over hold 0."""

    effective_samples: float

    @classmethod
    def of(cls, sample: LifeSample, age: float, horizon: int) -> "UpdatedCurve":
        years = np.arange(1.0, horizon + 1)
        ahead = {name: values * (years > age) for name, values in vars(sample.curve(years)).items()}
        return cls(**ahead, effective_samples=sample.effective_size)


@dataclass(frozen=True, eq=False)
class BladeUpdate:
    """Each repair draws the renewed inputs afresh, so a point has the model's columns, followed by the
    renewed ones again for each repair."""

    evaluator: Evaluator
    history: ServiceHistory
    renewed: Mask
    sisters: FleetLikelihood | None

    @cached_property
    def columns(self) -> Indices:
        """For each service interval (rows), where the model's columns lie in a point."""
        columns = np.tile(np.arange(len(self.renewed)), (len(self.history.intervals), 1))
        redrawn = np.outer(np.arange(len(columns)) > 0, self.renewed)
        columns[redrawn] = len(self.renewed) + np.arange(redrawn.sum())
        return columns

    @cached_property
    def _is_free(self) -> Mask:
        """The columns of a point that the sisters do not share."""
        is_free = np.ones(self.columns.max() + 1, bool)
        if self.sisters:
            is_free[self.columns[0]] = ~self.sisters.shared
        return is_free

    def posterior(self, horizon: int, limit: float, samples: int | None) -> tuple[LifeSample, UpdatedCurve]:
        """Batches are added until the annual Pf is sharp in the years in which it nears the limit."""
        evaluator, rng, age = self.evaluator, self.evaluator.generator("inspection"), self.history.age
        first, last = int(age) + 1, max(evaluator.case.years, int(age) + 1)
        years = {first + (last - first) // 8, (first + last) // 2, last, horizon}
        model, seen = evaluator.case.model, [interval.states_seen for interval in self.history.intervals]
        observers = [partial(evaluator.observe, model, states=states) for states in seen]
        proposal = self._proposal(sorted(years), rng) if self._is_free.any() else None
        count = samples or (COSTLY_SAMPLES if evaluator.is_costly else CHEAP_SAMPLES)
        batches, log_likelihoods = [], []
        for done in range(1 if samples or evaluator.is_costly or proposal is None else MOST_BATCHES):
            evaluator.report("Updating on the record", done / MOST_BATCHES)
            points = self._drawn(proposal, count, rng)
            log_life, log_likelihood = self._follow(points.u, observers)
            batches.append(points.with_lives(log_life))
            log_likelihoods.append(log_likelihood)
            posterior = LifeSample.join(batches).given(np.concatenate(log_likelihoods))
            curve = UpdatedCurve.of(posterior, age, horizon)
            matters = (curve.annual[:last] > limit / 3) | (np.arange(last) == last - 1)
            if curve.annual_cov[:last][matters].mean() < ANNUAL_COV:
                break
        evaluator.report("Updating on the record", 1.0)
        return posterior, curve

    def with_hidden_errors(self, curve: UpdatedCurve, sample: LifeSample) -> UpdatedCurve:
        """Sampling shows neither the error of the finite posterior draws, nor that of the sisters' lines."""
        scores = self.evaluator.case.model.inputs.draw_scores(sample.u[:, self.columns[0]])
        if self.sisters:  # the sample repeats their points in their order
            scores = np.hstack([scores, np.resize(self.sisters.lines_scores(), (len(scores), 1))])
        years, weights = len(curve.annual), sample.weights
        year_of = np.searchsorted(np.arange(1, years + 1), sample.life)
        by_year = csr_array((weights, (year_of, np.arange(len(weights)))), (years + 1, len(weights)))[:-1]
        shifts, steps = by_year @ (scores - weights @ scores), by_year.sum(axis=1)
        cumulative = np.linalg.norm(np.cumsum(shifts, axis=0), axis=1) / np.cumsum(steps).clip(1e-300)
        annual = np.linalg.norm(shifts, axis=1) / steps.clip(1e-300)
        return replace(
            curve, cov=np.hypot(curve.cov, cumulative), annual_cov=np.hypot(curve.annual_cov, annual)
        )

    def _follow(self, u: Array, observers: Sequence[Observer]) -> tuple[Array, Array]:
        """The log of the age at failure if nothing more is done, and the record's log likelihood."""
        log_likelihood = np.zeros(len(u))
        for interval, observe, columns in zip(self.history.intervals, observers, self.columns, strict=True):
            log_life, *states = observe(u[:, columns]).T
            by_age = dict(zip(interval.states_seen, states, strict=True))
            log_likelihood += interval.log_likelihood(PossibleLives(log_life, 0.0, by_age.__getitem__))
        # The exponential must not round a life of exactly 5 years into the sixth.
        life = np.exp(log_life.clip(SHORTEST, LONGEST)) * (1 - 1e-14)
        return np.log(self.history.latest.start + life), log_likelihood

    def _proposal(self, years: Sequence[float], rng: np.random.Generator) -> Proposal:
        """Of the free columns, for blades that fit the record and fail by each of these years."""
        model = self.evaluator.case.model
        surrogates = [self.evaluator.surrogate(model, each.states_seen) for each in self.history.intervals]

        def log_targets(u: Array) -> Array:
            log_weights = np.zeros(len(u))
            if self.sisters:
                sisters = self.sisters.posterior.rows(rng.integers(len(self.sisters.prior.u), size=len(u)))
                u, log_weights = self._merged(sisters.u, u), np.log(sisters.weights.clip(1e-300))
            log_life, log_likelihood = self._follow(u, surrogates)
            has_failed = log_life[:, None] <= np.log([*years, np.inf])
            return np.where(has_failed, (log_weights + log_likelihood)[:, None], -np.inf)

        # The study has searched its service life. A blade may fail in other ways in the years after it.
        regions, ages = self.evaluator.failure_regions, np.subtract(years, self.history.latest.start)
        later = [*ages[ages > self.evaluator.case.years], LONG_LIFE * years[-1]]
        beyond = toward_failure(lambda u: surrogates[-1](u)[:, 0], regions.dimension, later, rng)
        regions = Proposal.blend([(len(ages) + 2 - len(later), regions), (len(later), beyond)])
        start = first_proposal(regions.within(self.columns[-1], len(self._is_free)), self._is_free, rng)
        if self.sisters:  # their weights make a pilot noisier
            return focused(log_targets, start, 4 * PILOT, rng)
        return Proposal.blend([(0.3, start), (0.7, focused(log_targets, start, PILOT, rng))])

    def _drawn(self, proposal: Proposal | None, count: int, rng: np.random.Generator) -> LifeSample:
        """Each of the sisters' points of the shared inputs, with several draws of the free ones."""
        if self.sisters is None:
            assert proposal is not None
            return LifeSample.drawn(proposal, count, rng)
        sisters = LifeSample(self.sisters.prior.u, self.sisters.posterior.weights)
        if proposal is None:
            return sisters
        copies = max(count // len(sisters.u), 1)
        free = LifeSample.drawn(proposal, copies * len(sisters.u), rng)
        # Each copy is shuffled within its replicates, or two Sobol sequences would run in step.
        free = free.rows(rng.permuted(np.arange(len(free.u)).reshape(copies, -1, REPLICATES), axis=1).ravel())
        repeated = LifeSample.join([sisters] * copies)
        return LifeSample(self._merged(repeated.u, free.u), repeated.weights * free.weight)

    def _merged(self, shared_u: Array, free_u: Array) -> Array:
        u = np.empty((len(free_u), len(self._is_free)))
        u[:, ~self._is_free], u[:, self._is_free] = shared_u, free_u
        return u
