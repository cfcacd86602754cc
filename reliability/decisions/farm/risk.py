"""The life of each blade of a farm, given the histories of all of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.types import Array
from ..evaluator import Evaluator
from ..updating.fleet_likelihood import HORIZONS, FleetLikelihood, in_batches
from ..updating.observations import ServiceHistory
from .histories import Position
from .lives import LifeDistributions
from .states import StatePaths


@dataclass(frozen=True, eq=False)
class BladeLife:
    """The posterior of the life since the last repair. It is not yet cut off at the present age."""

    masses: Array
    """Of shape (paths, bins)."""
    cov: float
    """The relative error of the probability of failure in the coming year."""


@dataclass(frozen=True, eq=False)
class FarmPosterior:
    evaluator: Evaluator
    lives: LifeDistributions
    paths: StatePaths
    positions: Sequence[Position]
    size: int

    @cached_property
    def _counts(self) -> Counter[ServiceHistory]:
        return Counter(history for position in self.positions for history in position.histories)

    @cached_property
    def _likelihoods(self) -> list[Array]:
        """For each history: (bins, service intervals)."""
        lives, weights = self.paths.lives, self.paths.weights
        return [
            np.column_stack(
                [(weights * np.exp(each.log_likelihood(lives))).sum(axis=0) for each in history.intervals]
            )
            for history in self._counts
        ]

    @cached_property
    def _repaired(self) -> list[int]:
        return [place for place, history in enumerate(self._counts) if len(history.intervals) > 1]

    @cached_property
    def fleet(self) -> FleetLikelihood:
        new = map(self.paths.lives.failed_by, HORIZONS * self.evaluator.case.years)
        columns = np.column_stack([*(each[:, -1] for each in self._likelihoods), *new])

        def of_batch(u: Array, lines: int) -> Array:
            cumulative = self.lives.cumulative(u, lines)
            chances = np.diff(cumulative) @ columns
            masses = self.lives.given_kept(cumulative.mean(axis=1)) if self._repaired else np.empty(0)
            for place in self._repaired:
                by_kept = (masses @ self._likelihoods[place]).prod(axis=2)
                chances[:, :, place] = (by_kept @ self.lives.kept_rule[1])[:, None]
            return chances

        names = {history: position.name for position in self.positions for history in position.histories}
        records, shared = (
            [(names[each], count) for each, count in self._counts.items()],
            self.lives.lines.shared,
        )
        return FleetLikelihood.sampled(self.evaluator, of_batch, records, shared, self.size, "inspection.log")

    @cached_property
    def blades(self) -> dict[ServiceHistory, BladeLife]:
        fleet, lives, latest = self.fleet, self.paths.lives, [history.latest for history in self._counts]
        # The weight of the shared inputs, given every other blade.
        others = fleet.posterior.weights[:, None] / fleet.of_records.clip(1e-300)
        reports = np.array([self.paths.weights * np.exp(each.of_inspections(lives)) for each in latest])
        coming = [lives.failed_by(each.ending.age + 1) - lives.failed_by(each.ending.age) for each in latest]
        soon = reports.sum(axis=1) * coming
        masses, failing = np.zeros_like(soon), np.empty_like(others)
        for rows in in_batches(len(others)):
            cumulative = self.lives.cumulative(fleet.prior.u[rows]).mean(axis=1)
            part, failing[rows] = others[rows].T @ np.diff(cumulative), np.diff(cumulative) @ soon.T
            given = self.lives.given_kept(cumulative) if self._repaired else np.empty(0)
            for place in self._repaired:
                earlier = (given @ self._likelihoods[place][:, :-1]).prod(axis=2) * self.lives.kept_rule[1]
                since = (earlier[:, None] @ given)[:, 0]
                part[place], failing[rows, place] = others[rows, place] @ since, since @ soon[place]
            masses += part
        failing *= others
        errors = np.linalg.norm(failing.T @ fleet.error_scores(self.evaluator.case.model), axis=1)
        covs = np.hypot(errors / failing.sum(axis=0).clip(1e-300), self.paths.error)
        return dict(zip(self._counts, map(BladeLife, masses[:, None] * reports, covs.tolist()), strict=True))

    @cached_property
    def after_repair(self) -> Array:
        """The distribution of the next life (columns), given the one that a repair cut short (rows)."""
        weights, bins = self.fleet.posterior.weights, len(self.lives.edges) - 1
        joint = np.zeros((bins, bins))
        for rows in in_batches(len(weights)):
            given = self.lives.given_kept(self.lives.cumulative(self.fleet.prior.u[rows]).mean(axis=1))
            roots = np.sqrt(weights[rows, None] * self.lives.kept_rule[1])
            weighted = (given * roots[..., None]).reshape(-1, bins)
            weighted[np.abs(weighted) < 1e-100] = 0  # subnormal products are slow
            joint += weighted.T @ weighted
        joint += 1e-200 * np.eye(bins)
        return joint / joint.sum(axis=1, keepdims=True)
