"""Finding the stress scale, or any other size, at which a blade meets a reliability target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ...chains.model import Model
from ...core.errors import AnalysisError, InputError
from ...core.status import Status
from ...core.types import Array, Mask
from ...propagation.inputs.joint import Inputs
from ...propagation.life_sample import LifeSample
from ...propagation.pce.surrogate import Surrogate
from ...propagation.results import FailureCurve, reliability_index
from ...propagation.simulation.cross_entropy import BROAD, covering, toward_failure
from ...propagation.simulation.gaussian_mixture import Proposal, effective_size
from ...propagation.smoothing import smooth_probabilities
from ..case import Target
from ..evaluator import Evaluator
from .beta_interpolation import (
    FARTHEST,
    ROUGHLY,
    BetaInterpolator,
    LogLife,
    beta_error,
)

SCALE = "stress_scale"
PILOT = 2048
MOST_MOVES, MOST_REFITS = 6, 3
ENOUGH_FAILURES = 60
SETTLED = 0.6  # in beta, between where a proposal was fitted and where it is used
SURROGATE_CALLS = (300, 400, 300)
SURROGATE_WIDTH = 0.2  # of x


@dataclass(frozen=True)
class Achieved:
    """The beta of a given blade, on a target's basis."""

    beta: float
    error: float
    year: int
    is_bound: bool
    status: Status

    @classmethod
    def of(cls, curve: FailureCurve, basis: str) -> "Achieved":
        is_annual = basis == "annual"
        probabilities, cov = (curve.annual, curve.annual_cov) if is_annual else (curve.cumulative, curve.cov)
        if is_annual and curve.samples and not curve.is_bound[-1] and curve.cumulative[-1] < 0.5:
            # The worst of many noisy years would read too high, so they are estimated smoothly.
            smooth = smooth_probabilities(curve.samples, len(curve.years), basis)
            whole = smooth_probabilities(curve.samples, len(curve.years), "cumulative")
            probabilities = smooth * curve.cumulative[-1] / whole
        # A year without a sampled failure holds only a bound, which must not outrank the estimates.
        ranked = probabilities * (cov < 1) if (cov < 1).any() else probabilities
        index = len(ranked) - 1 - (int(ranked[::-1].argmax()) if is_annual else 0)
        probability, is_bound = float(probabilities[index]), bool(curve.is_bound[index])
        error = np.nan if is_bound else beta_error(probability, probability * float(cov[index]))
        return cls(float(reliability_index(probability)), error, index + 1, is_bound, curve.status)


def present_value(model: Model, name: str, key: str) -> float:
    """The plain positive number that a design may vary."""
    value = np.array([model.fixed[name]]) if name in model.fixed else model.numbers[name]
    if not (isinstance(value, np.ndarray) and value.size == 1 and value.item() > 0):
        raise InputError(
            f"{key}: {name} is to be varied, so the study must give it as a plain number above 0"
        )
    return float(value.item())


def lasting(
    log_life_at: LogLife, u: Array, years: float, start: float = 0.0, tolerance: float = 1e-5
) -> float:
    """The x at which one point lasts these years."""

    @cache
    def margin(x: float) -> float:
        return float(log_life_at(u, x)[0] - np.log(years))

    step = 0.2 if margin(start) > 0 else -0.2
    while abs(start) < FARTHEST:
        if margin(start + step) * step <= 0:
            return float(brentq(margin, *sorted((start, start + step)), xtol=tolerance))
        start, step = start + step, 2 * step
    raise AnalysisError(f"no stress gives a life of {years:g} years; life must fall as the stress rises")


@dataclass(frozen=True, eq=False)
class Sizer:
    """A blade's log life against x: the logarithm of the stress scale, or of another size."""

    log_life: LogLife
    dimension: int
    years: int
    target: Target
    rng: np.random.Generator

    @classmethod
    def of(
        cls,
        evaluator: Evaluator,
        model: Model,
        target: Target,
        name: str = SCALE,
        sign: float = 1.0,
        unit: float = 1.0,
    ) -> "Sizer":
        """The size is unit exp(sign x). `sign` is -1 for one that lengthens the life, as a thickness does."""
        free = Model(model.chain, model.inputs, {key: v for key, v in model.fixed.items() if key != name})

        def at_sizes(u: Array, x: Array) -> Array:
            return evaluator.observe(free, model.inputs.to_physical(u) | {name: unit * np.exp(sign * x)})[
                :, 0
            ]

        def log_life(u: Array, x: float) -> Array:
            return evaluator.log_life(model.with_values({name: unit * np.exp(sign * x)}), u)

        sizer = cls(log_life, model.inputs.dimension, evaluator.case.years, target, evaluator.generator(name))
        return sizer._through_surrogate(at_sizes) if evaluator.is_costly else sizer

    def _with(self, log_life: LogLife) -> "Sizer":
        return Sizer(log_life, self.dimension, self.years, self.target, self.rng)

    def without(self, columns: Mask) -> "Sizer":
        """The same blade with these inputs known to lie at their medians."""
        return self._with(lambda u, x: self.log_life(u * ~columns, x))

    def median_lasts(self, start: float = 0.0) -> float:
        return lasting(self.log_life, np.zeros((1, self.dimension)), self.years, start)

    def interpolator(self, proposal: Proposal, count: int) -> BetaInterpolator:
        sample = LifeSample.drawn(proposal, count, self.rng)
        return BetaInterpolator(self.log_life, proposal, sample, self.years, self.target.basis)

    def _toward_failure(self, x: float) -> Proposal:
        return toward_failure(lambda u: self.log_life(u, x), self.dimension, [self.years], self.rng)

    def locate(self, beta: float, start: float | None = None) -> tuple[float, Proposal]:
        """Roughly where beta is met, and a proposal that covers the failures there."""
        broad = self.interpolator(Proposal.centred(self.dimension, BROAD), PILOT // 2)
        x = broad.solve(beta, 0.0, ROUGHLY) if start is None else start
        for _ in range(MOST_MOVES):
            proposal = self._toward_failure(x)
            pilot = self.interpolator(proposal, PILOT)
            fitted_at, x = x, pilot.solve(beta, x, ROUGHLY)
            if abs(pilot.beta(fitted_at) - beta) < SETTLED:
                return x, proposal
        raise AnalysisError(f"the failures at beta = {beta:g} could not be located; is any input's spread 0?")

    def follow(self, beta: float, start: float, proposal: Proposal) -> tuple[float, Proposal]:
        """As `locate` but cheaper, from the proposal of a like blade or target."""
        x = start
        for _ in range(MOST_REFITS):
            pilot = self.interpolator(proposal, PILOT // 2)
            x = pilot.solve(beta, x, ROUGHLY)
            weights = pilot.failures(x)
            if (failed := weights > 0).sum() < ENOUGH_FAILURES / 10:
                break
            fitted = covering(pilot.sample.u[failed], np.log(weights[failed]), ENOUGH_FAILURES)
            proposal = Proposal.blend([(0.5, fitted), (0.5, proposal)])
            if effective_size(weights) >= ENOUGH_FAILURES:
                return x, proposal
        return self.locate(beta, x)

    def solve(
        self, count: int, start: float = 0.0, like: Proposal | None = None
    ) -> tuple[float, BetaInterpolator]:
        """The x that meets the target. `like` is the proposal of a like blade, whose x is near `start`."""
        beta = self.target.beta
        x, proposal = self.follow(beta, start, like) if like else self.locate(beta)
        interpolator = self.interpolator(proposal, count)
        return interpolator.solve(beta, x), interpolator

    def span(
        self, betas: Sequence[float], count: int, near: tuple[float, BetaInterpolator]
    ) -> tuple[Array, BetaInterpolator]:
        """The x of each beta, on one sample that serves them all. `near` is the solution at the target."""
        x, target = near[0], self.target.beta
        located, slope = [(x, near[1].proposal)], near[1].slope(x)
        if (lowest := min(betas)) < target - SETTLED:
            located.append(self.follow(lowest, x + (target - lowest) / slope, near[1].proposal))
        # Rarer failures may lie in regions of their own, which only a full search finds.
        for beta in np.arange(max(betas), target + SETTLED / 2, -2 * SETTLED).tolist():
            located.append(self.locate(beta, x + (target - beta) / slope))
        interpolator = self.interpolator(Proposal.blend((1.0, proposal) for _, proposal in located), count)
        for place, _ in located:
            interpolator.add(place)
        return np.array([interpolator.solve(beta, tolerance=ROUGHLY) for beta in betas]), interpolator

    def achieved(self, x: float, near: tuple[float, BetaInterpolator], inputs: Inputs) -> Achieved | None:
        """Beta at another x, from a small sample. None if that does not resolve it."""
        is_near = abs(x - near[0]) * near[1].slope(near[0]) < SETTLED
        at = self.interpolator(near[1].proposal if is_near else self._toward_failure(x), 2 * PILOT)
        at.add(x)
        if effective_size(at.failures(x)) < ENOUGH_FAILURES or at.failures(x).sum() > 0.5:
            return None
        error = float(np.hypot(at.beta_error(x), at.beta_draws_error(x, inputs)))
        return Achieved(at.beta(x), error, at.governing_year(x), False, "converged")

    def _through_surrogate(self, at_sizes: Callable[[Array, Array], Array]) -> "Sizer":
        """Fit log life over the inputs and x, each round nearer to the failures at the target."""
        centre = x = self.median_lasts() - 2 * SURROGATE_WIDTH
        proposal, sizer = Proposal.centred(self.dimension, BROAD[:2]), self
        points, values = np.empty((0, self.dimension + 1)), np.empty(0)
        for count, width in zip(SURROGATE_CALLS, (2.5, 1.0, 0.5), strict=True):
            u = proposal.draw(count, self.rng)[0]
            sizes = x + width * SURROGATE_WIDTH * self.rng.uniform(-1, 1, count)
            points = np.vstack([points, np.column_stack([u, (sizes - centre) / SURROGATE_WIDTH])])
            values = np.concatenate([values, at_sizes(u, sizes)])
            sizer = self._with(_at_any_size(Surrogate.with_trend(points, values, np.log(self.years)), centre))
            if len(values) < sum(SURROGATE_CALLS):
                x, near_failure = sizer.locate(self.target.beta)
                proposal = Proposal.blend([(0.8, near_failure), (0.2, Proposal.centred(self.dimension))])
        return sizer


def _at_any_size(surrogate: Surrogate, centre: float) -> LogLife:
    return lambda u, x: surrogate(np.column_stack([u, np.full(len(u), (x - centre) / SURROGATE_WIDTH)]))
