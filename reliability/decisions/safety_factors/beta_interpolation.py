"""Beta against a design variable, from one weighted sample whose lives are known at a few of its values.

The variable is x, a logarithm that rises with the stress. Log life is nearly linear in it, so each point's
life is interpolated between nodes, and nodes are added until one lies beside the answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ...core.errors import AnalysisError
from ...core.types import Array
from ...propagation.inputs.joint import Inputs
from ...propagation.life_sample import LifeSample
from ...propagation.results import reliability_index
from ...propagation.simulation.gaussian_mixture import Proposal
from ...propagation.smoothing import blur_for, smooth_cov, smooth_probabilities
from ..case import UnreachableTarget

LogLife = Callable[[Array, float], Array]

FARTHEST = 14.0  # of x: a factor of a million
FIRST_STEP = 0.1
MOST_NODES = 60
NEAR, ROUGHLY = 0.04, 0.3  # in beta, between a node and the answer


@dataclass
class BetaInterpolator:
    log_life: LogLife
    proposal: Proposal
    sample: LifeSample
    years: int
    basis: str
    nodes: dict[float, Array] = field(default_factory=dict)
    _betas: dict[float, float] = field(default_factory=dict)

    def on_first(self, count: int, log_life: LogLife | None = None) -> "BetaInterpolator":
        """On its first points, with the same lives or with others. Two of these share their noise."""
        sample = self.sample.head(count)
        nodes = {} if log_life else {x: lives[:count] for x, lives in self.nodes.items()}
        interpolator = BetaInterpolator(
            log_life or self.log_life, self.proposal, sample, self.years, self.basis, nodes
        )
        interpolator._betas = {x: interpolator.beta(x) for x in nodes}
        return interpolator

    def add(self, x: float) -> None:
        if x not in self.nodes:
            self.nodes[x] = self.log_life(self.sample.u, x)
            self._betas[x] = self.beta(x)

    def lives(self, x: float) -> Array:
        if x in self.nodes:
            return self.nodes[x]
        known = sorted(self.nodes)
        above = int(np.clip(np.searchsorted(known, x), 1, len(known) - 1))
        low, high = known[above - 1], known[above]
        return self.nodes[low] + (x - low) / (high - low) * (self.nodes[high] - self.nodes[low])

    def failures(self, x: float) -> Array:
        """The weights of the points that fail within the service life, and 0 for the others."""
        return self.sample.weights * (self.lives(x) <= np.log(self.years))

    def at(self, x: float) -> LifeSample:
        return self.sample.with_lives(self.lives(x))

    def probabilities(self, x: float, weights: Array | None = None) -> Array:
        return smooth_probabilities(self.at(x), self.years, self.basis, weights)

    def beta(self, x: float) -> float:
        return float(reliability_index(self.probabilities(x).max()))

    def solve(self, beta: float, start: float = 0.0, tolerance: float = NEAR) -> float:
        """The x at which beta is met."""
        if not self.nodes:
            self.add(start)
        for _ in range(MOST_NODES):
            known = sorted(self.nodes)
            short = [position for position, x in enumerate(known) if self._betas[x] < beta]
            if not short or short[0] == 0:
                self.add(self._beyond(known[::-1] if short else known, beta, -1 if short else 1))
                continue
            low, high = known[short[0] - 1], known[short[0]]
            root = float(brentq(lambda x: self.beta(x) - beta, low, high, xtol=1e-6))
            if min(abs(self._betas[x] - beta) for x in (low, high)) < tolerance or high - low < 1e-4:
                return root
            self.add(float(np.clip(root, low + 0.02 * (high - low), high - 0.02 * (high - low))))
        raise AnalysisError(f"the search for beta = {beta:g} did not settle; life must fall as stress rises")

    def _beyond(self, known: list[float], beta: float, direction: int) -> float:
        """A node past the last one: a little beyond the answer, if the last two show where that is."""
        last, step = known[-1], FIRST_STEP
        if len(known) > 1:
            longest = 2 * max(abs(last - known[0]), FIRST_STEP)
            slope = (self._betas[known[-2]] - self._betas[last]) / (last - known[-2])
            needed = abs(self._betas[last] - beta) / slope if slope > 0 else np.inf
            step = min(1.1 * needed + 0.005, longest)
        if abs(last) >= FARTHEST:
            raise UnreachableTarget(
                f"no design reaches beta = {beta:g}: over a millionfold change it stays "
                f"{'above' if direction > 0 else 'below'} that, near {self._betas[last]:.2f}",
                {"failures": self.failures(last), "u": self.sample.u} if direction < 0 else {},
            )
        return float(np.clip(last + direction * step, -FARTHEST, FARTHEST))

    def slope(self, x: float) -> float:
        """How fast beta falls with x."""
        step = 0.01
        for _ in range(3):  # until beta moves by about 0.15 either way
            slope = max((self.beta(x - step) - self.beta(x + step)) / (2 * step), 1e-9)
            step = min(0.15 / slope, FIRST_STEP)
        return slope

    def governing_year(self, x: float) -> int:
        return self.years - int(self.probabilities(x)[::-1].argmax())

    def beta_error(self, x: float) -> float:
        """The standard error of beta at x, from sampling."""
        probability = float(self.probabilities(x).max())
        return beta_error(probability, probability * smooth_cov(self.at(x), self.years, self.basis))

    def error(self, x: float) -> float:
        """The standard error of a solution x, from sampling."""
        return self.beta_error(x) / self.slope(x)

    def draws_error(self, x: float, inputs: Inputs) -> float:
        """The standard error of a solution x that only more posterior draws would shrink."""
        return self.beta_draws_error(x, inputs) / self.slope(x)

    def beta_draws_error(self, x: float, inputs: Inputs) -> float:
        weights = self.failures(x)
        failed, probability = weights > 0, float(ndtr(-self.beta(x)))
        scores = weights[failed] @ inputs.draw_scores(self.sample.u[failed]) / max(weights.sum(), 1e-300)
        cov = max(float(np.linalg.norm(scores)), inputs.check_draws(self.design_point(x)[None]).error[0])
        return beta_error(probability, probability * cov)

    def design_point(self, x: float) -> Array:
        """The mean of the points that fail at the end of the governing year. For a plane it is FORM's."""
        return self._at_edge(x) @ self.sample.u

    def design_values(self, x: float, inputs: Inputs) -> dict[str, Array]:
        """The inputs at the design point. A fleet's rows, with no values between them, are averaged."""
        values = inputs.to_physical(self.design_point(x)[None])
        for name, draws in inputs.posteriors.items():
            if not draws.is_smooth:
                rows = draws.to_physical(self.sample.u[:, inputs.columns[name]])
                values |= {key: self._at_edge(x)[None] @ column for key, column in rows.items()}
        return values

    def _at_edge(self, x: float) -> Array:
        log_life, year = self.lives(x), self.governing_year(x)
        margin = log_life - np.log(year)
        at_edge = np.exp(-0.5 * (margin / blur_for(log_life, self.sample.weights, self.years)) ** 2)
        # Failures in the first year may be overloads, which lie nowhere near an edge.
        weights = self.sample.weights * (margin <= 0 if year == 1 < self.years else at_edge)
        return weights / max(weights.sum(), 1e-300)


def beta_error(probability: float, error: float) -> float:
    """The error in beta that an error in the probability causes."""
    beta = float(reliability_index(probability))
    return float(error * np.sqrt(2 * np.pi) * np.exp(min(beta**2 / 2, 600)))
