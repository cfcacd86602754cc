"""Variants of a solved problem, whose failure regions spare each of them a search of its own."""

from dataclasses import dataclass

import numpy as np

from ..core.types import Array
from .curves import as_curve, curve_thresholds
from .estimates import summarise
from .inputs.joint import Inputs
from .life_sample import LifeSample
from .limit_state import LimitState
from .results import FailureCurve
from .simulation.cross_entropy import covering
from .simulation.gaussian_mixture import Proposal, fit_proposal
from .simulation.monte_carlo import guided_sampling
from .simulation.replicates import ReplicateEstimates
from .smoothing import smooth_cov

GUIDING_POINTS = 2048
PLAIN_SHARE = 0.15
LIKELY = 0.5  # beyond this Pf, the annual figures rest on the few that survive


def failure_regions(curve: FailureCurve) -> Proposal:
    """A proposal that covers a sampled curve's failures. Subset simulation leaves none, so one is fitted."""
    assert curve.samples is not None
    failed, plain = curve.samples.failed_by(curve.years[-1]), Proposal.centred(curve.samples.u.shape[1])
    if curve.proposal or not failed.u.size:
        return curve.proposal or plain
    emphasis = 1 / curve.cumulative[np.searchsorted(np.log(curve.years), failed.log_life)]
    return Proposal.blend([(0.9, fit_proposal(failed.u, failed.weights * emphasis)), (0.1, plain)])


def guide_among(inputs: Inputs, failed: LifeSample, known: Inputs, rng: np.random.Generator) -> Proposal:
    """A proposal that covers the failures among the `known` inputs, for a variant with fewer or more."""
    points, plain = failed.u[:GUIDING_POINTS], Proposal.centred(inputs.dimension)
    if not len(points):
        return plain
    u = rng.standard_normal((len(points), inputs.dimension))
    for name in inputs.columns.keys() & known.columns.keys():
        u[:, inputs.columns[name]] = points[:, known.columns[name]]
    return Proposal.blend([(1 - PLAIN_SHARE, covering(u, np.zeros(len(u)), 0)), (PLAIN_SHARE, plain)])


@dataclass(frozen=True, eq=False)
class Variant:
    """Its methods give None where the short cut fails its checks."""

    log_life: LimitState
    inputs: Inputs
    guide: Proposal
    years: int
    target_cov: float
    rng: np.random.Generator

    def curve(self) -> FailureCurve | None:
        """With the target error in every year."""
        return self._solved(np.arange(1.0, self.years + 1), "cumulative")

    def last_year(self, basis: str) -> FailureCurve | None:
        """The last year alone, with a sample from which `smooth_beta` has the target error too."""
        curve = self._solved(np.array([float(self.years)]), basis)
        return self.curve() if curve and curve.cumulative[-1] > LIKELY else curve

    def _solved(self, years: Array, basis: str) -> FailureCurve | None:
        def shortfall(estimates: ReplicateEstimates) -> float:
            if basis == "cumulative" or not estimates.is_estimated[-1] or estimates.cumulative[-1] > LIKELY:
                return estimates.shortfall
            # The sample that is kept may be only the first part of all that was drawn.
            kept = len(estimates.samples.u) / estimates.hits.sum()
            of_worst_year = kept * (smooth_cov(estimates.samples, self.years, basis) / self.target_cov) ** 2
            return max(estimates.shortfall, float(of_worst_year))

        thresholds = curve_thresholds(years, self.target_cov, False)
        estimates, is_sound = guided_sampling(self.log_life, thresholds, self.rng, self.guide, shortfall)
        if not is_sound:
            return None
        estimate = summarise(estimates, self.inputs, "importance").built_on(self.inputs)
        return as_curve(estimate, years, self.log_life.calls)
