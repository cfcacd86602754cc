"""A blade's life given the shared inputs, as a distribution on one fine grid.

On the grid, the chance of any history is a product of matrices. So the chain is called as often for 600
blades as for 6.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.types import Array, Mask
from ..evaluator import LONGEST, SHORTEST
from ..updating.fleet_likelihood import EDGES, LINES, NODES, BladeLines

FINE, COARSE = 0.0125, 0.06  # steps of log life, near the service life and far from it
BEYOND = 8.5  # a standard normal score that nothing reaches
MOST_KEPT = 0.995


def life_grid(years: float) -> Array:
    """The edges of the bins of log life."""
    short, near, far, never = np.log([1 / 365, 0.25, 3 * years, 1000 * years])
    parts = (np.arange(short, near, COARSE), np.arange(near, far, FINE), np.arange(far, never, COARSE))
    return np.concatenate([[SHORTEST - 1], *parts, [LONGEST + 1]])


@dataclass(frozen=True, eq=False)
class LifeDistributions:
    """A repair keeps some of a blade's inputs. They are summed up in one standard normal score, which
    ties the lives before and after it by a Gaussian copula. That is exact where log life is linear in
    them."""

    lines: BladeLines
    edges: Array
    renewed: Mask
    _known: dict[bytes, Array] = field(default_factory=dict)

    def cumulative(self, shared_u: Array, lines: int = LINES) -> Array:
        """At each edge, by each half of the lines: (points, 2, edges). Give one batch of points."""
        if (key := shared_u.tobytes()) in self._known and lines == LINES:
            return self._known[key]
        log_life = self.lines.along(shared_u, lines)[0]
        rising = np.minimum.accumulate(log_life, axis=2)[..., ::-1].reshape(-1, len(EDGES))
        rising = rising + 1e-7 * np.arange(len(EDGES))
        # Rows are moved apart, so that one interpolation inverts them all.
        ends = np.ones((len(rising), 1))
        padded = np.hstack([-50 * ends, rising[:, :1] - 1e-7, rising, rising[:, -1:] + 1e-7, 49 * ends])
        apart = 100.0 * np.arange(len(rising))[:, None]
        scores = np.tile(np.concatenate([[-BEYOND] * 2, -EDGES[::-1], [BEYOND] * 2]), len(rising))
        by_line = ndtr(np.interp(self.edges + apart, (padded + apart).ravel(), scores))
        by_half = by_line.reshape(len(shared_u), 2, -1, len(self.edges)).mean(axis=2)
        if lines == LINES:
            self._known[key] = by_half
        return by_half

    @cached_property
    def kept_share(self) -> float:
        """Of the variance of a blade's log life, given the shared inputs."""
        falling = (self.lines.offsets[0, -1] - self.lines.offsets[0, 0]) / (NODES[-1] - NODES[0])
        return min(float((falling[~self.renewed[~self.lines.shared]] ** 2).sum()), MOST_KEPT)

    @cached_property
    def kept_rule(self) -> tuple[Array, Array]:
        """Nodes and weights for the score of the kept inputs."""
        share = self.kept_share
        nodes = np.arange(-4.5, 6.5, min(0.8, np.sqrt((1 - share) / share))) if share > 1e-4 else np.zeros(1)
        return nodes, np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()

    def given_kept(self, cumulative: Array) -> Array:
        """The mass of each bin at each node of `kept_rule`: (points, nodes, bins), from (points, edges)."""
        scores, share = ndtri(cumulative.clip(1e-300, 1 - 1e-16))[:, None], self.kept_share
        return np.diff(ndtr((scores + np.sqrt(share) * self.kept_rule[0][:, None]) / np.sqrt(1 - share)))
