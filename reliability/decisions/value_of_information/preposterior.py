"""The design that a test is expected to allow, before its outcome is known.

Outcomes are simulated from what is known now. Each one reweights a single sample of blades by its
likelihood, and the design is solved again, so no calibration and no call of the chain is repeated.

This is preposterior analysis on one weighted sample (Straub 2014, Structural Safety 49, 75-85), with the
allowed stress in place of a utility.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...chains.model import Model
from ...core.types import Array, Mask
from ...propagation.life_sample import LifeSample
from ...propagation.results import reliability_index
from ...propagation.simulation.designs import normal_points
from ...propagation.simulation.gaussian_mixture import Proposal, effective_size
from ..safety_factors.beta_interpolation import ROUGHLY, BetaInterpolator
from ..safety_factors.sizing import Sizer
from .experiments import Experiment

PLAIN_POINTS = 8192
GRID = 13
REACH = 3.5  # standard deviations of the learnt inputs that the nodes span
FEWEST_EFFECTIVE = 25


@dataclass(frozen=True)
class ExpectedGain:
    """Changes in the logarithm of the stress that meets the target."""

    mean: float
    error: float
    low: float
    high: float
    """Nine outcomes in ten lie between `low` and `high`."""
    effective_samples: float

    def factors(self, today: float) -> list[float]:
        """The expected factor on stress, and those of a good and of a bad outcome."""
        return (today * np.exp(-np.array([self.mean, self.high, self.low]))).tolist()

    @property
    def is_resolved(self) -> bool:
        return self.effective_samples >= FEWEST_EFFECTIVE


@dataclass(frozen=True, eq=False)
class Preposterior:
    model: Model
    interpolator: BetaInterpolator
    beta: float
    learnt: Mask
    grid: Array
    today: float

    @classmethod
    def of(
        cls, model: Model, sizer: Sizer, near: tuple[float, BetaInterpolator], learnt: Mask, count: int
    ) -> "Preposterior":
        """`near` is today's design, and `learnt` the columns of standard space that the tests inform."""
        x, beta = near[0], sizer.target.beta
        point, slope = near[1].design_point(x), near[1].slope(x)
        # How far x moves with one standard deviation of the learnt inputs.
        swing = float(np.linalg.norm(point[learnt]) / (np.linalg.norm(point) + 1e-9)) / slope
        # As more is learnt, the failures move from the tail of the learnt inputs to that of the others.
        proposals = [(1.0, near[1].proposal), (0.3, Proposal.centred(sizer.dimension))]
        best = sizer.median_lasts(x)
        if np.linalg.norm(point[~learnt]) > 0.1:
            best, known = sizer.without(learnt).follow(beta, x, near[1].proposal)
            proposals.append((2.0, known))
        interpolator = sizer.interpolator(Proposal.blend(proposals), count)
        reach = REACH * swing + 0.02
        ends = x - 0.7 * reach, max(best, x) + reach
        for node in np.linspace(*ends, 5):
            interpolator.add(float(node))
        today = interpolator.solve(beta, tolerance=ROUGHLY / 2)
        return cls(model, interpolator, beta, learnt, np.linspace(*ends, GRID), today)

    def expected_gain(
        self, tests: Sequence[Experiment], outcomes: int, rng: np.random.Generator
    ) -> ExpectedGain:
        sample, dimension = self.interpolator.sample, len(self.learnt)
        plain = LifeSample.drawn(Proposal.centred(dimension, (1.0, 1.4)), PLAIN_POINTS, rng)
        truths = normal_points(outcomes, dimension, rng)
        points = np.vstack([plain.u, sample.u])
        likelihood = reduce(np.add, (test.log_likelihood(self.model, points, truths, rng) for test in tests))
        likelihood = np.exp((likelihood - likelihood[: len(plain.u)].max(axis=0)).clip(-200, 50))
        posterior = likelihood[: len(plain.u)] * (plain.weights / plain.weights.sum())[:, None]
        evidence = posterior.sum(axis=0)
        gains = self._solved(likelihood[len(plain.u) :] * sample.weights[:, None] / evidence)
        gains -= self._solved(sample.weights[:, None])
        # A posterior mean averages to the prior's over the outcomes, which makes it a control variate.
        learnt = plain.u[:, self.learnt]
        shifts = (posterior / evidence).T @ (learnt - plain.weights @ learnt / plain.weights.sum())
        design = np.column_stack([np.ones(outcomes), shifts])
        fit = np.linalg.lstsq(design, gains, rcond=1e-3)[0]
        of_outcomes = (gains - design @ fit).std(ddof=min(design.shape[1], outcomes // 2)) / np.sqrt(outcomes)
        # The noise of the blades' sample cancels between before and after, as far as the weights stay alike.
        moved = min(float(np.sqrt((shifts**2).sum(axis=1).mean())), 1.0)
        error = float(np.hypot(of_outcomes, moved * self.interpolator.error(self.today)))
        low, high = np.quantile(gains, [0.05, 0.95]).tolist()
        return ExpectedGain(float(fit[0]), error, low, high, float(np.median(effective_size(posterior))))

    def _solved(self, weights: Array) -> Array:
        """The x that meets the target under each column of weights."""
        worst = np.array([self.interpolator.probabilities(float(x), weights).max(axis=0) for x in self.grid])
        betas = np.minimum.accumulate(reliability_index(worst).clip(-5, self.beta + 5), axis=0)
        above = (betas >= self.beta).sum(axis=0).clip(1, GRID - 1)
        before, after = (betas[row, np.arange(betas.shape[1])] for row in (above - 1, above))
        share = ((before - self.beta) / np.maximum(before - after, 1e-9)).clip(-2, 3)
        return self.grid[above - 1] + share * (self.grid[1] - self.grid[0])
