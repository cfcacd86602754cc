"""What a sampler has found so far, in independent replicates whose spread is its error."""

from dataclasses import dataclass

import numpy as np

from ...core.types import Array, Mask
from ..life_sample import LifeSample, standard_error
from ..limit_state import Thresholds, step_scale
from .gaussian_mixture import Proposal

FEWEST_FAILURES = 30
MARGIN = 1.6  # two standard errors of a variance that is measured on 32 replicates


def most_samples(dimension: int) -> int:
    """How many samples a result keeps."""
    return min(2**18, 2**22 // max(dimension, 1))


@dataclass(frozen=True, eq=False)
class ReplicateEstimates:
    """Bins are those of `Thresholds.bins`."""

    thresholds: Thresholds
    replicates: Array  # probability in each bin, of shape (replicates, bins)
    hits: Array  # points in each bin
    squares: Array  # sum over each bin of the squared probability that a point stands for
    undefined: float  # probability of NaN, which is counted in the first bin
    samples: LifeSample
    proposal: Proposal | None = None

    @property
    def steps(self) -> Array:
        return self.replicates.mean(axis=0)[:-1]

    @property
    def cumulative(self) -> Array:
        return np.where(self.survival > 0, np.minimum(np.cumsum(self.steps), 1.0), 1.0)

    @property
    def survival(self) -> Array:
        """Summed from the far end, so that it keeps its digits when failure is nearly certain."""
        return np.cumsum(self.replicates.mean(axis=0)[::-1])[-2::-1]

    @property
    def error(self) -> Array:
        return standard_error(np.cumsum(self.replicates, axis=1)[:, :-1])

    @property
    def is_estimated(self) -> Mask:
        return self.cumulative >= self.thresholds.negligible

    @property
    def shortfall(self) -> float:
        """How many times the present sample the target needs; 1 or less once it is met."""
        wanted = self.is_estimated
        if not wanted.any():
            return 0.0
        of_total = self.error[wanted] / self.cumulative[wanted]
        of_step = standard_error(self.replicates)[:-1][wanted] / step_scale(self.cumulative)[wanted]
        too_few = FEWEST_FAILURES / np.cumsum(self.hits)[:-1][wanted].min()
        return max(float(max(of_total.max(), of_step.max()) / self.thresholds.target_cov) ** 2, too_few)

    @property
    def is_precise(self) -> bool:
        """Whether to stop. A lone error could dip below the target by luck; all those of a curve will not."""
        return self.shortfall * (MARGIN if len(self.thresholds.values) == 1 else 1) <= 1

    @property
    def efficiency(self) -> float:
        """Effective failures for each failure, at the worst threshold. It is low when weights are wild."""
        wanted = self.is_estimated
        evidence = np.cumsum(self.squares)[:-1][wanted] * np.cumsum(self.hits)[:-1][wanted]
        return float(np.min(self.cumulative[wanted] ** 2 / evidence, initial=1.0))

    @property
    def unseen(self) -> float:
        """A bound on the probability below the lowest value sampled, from the points that came nearest."""
        return min(self.samples.unseen() * len(self.samples.u) / self.hits.sum(), 1.0)
