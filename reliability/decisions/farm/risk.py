"""The life of each blade of a farm, given the histories of all of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.types import Array, Mask
from ..evaluator import Evaluator
from ..updating.fleet_likelihood import HORIZONS, FleetLikelihood, in_batches
from ..updating.observations import ServiceHistory
from .histories import Position
from .lives import LifeDistributions
from .states import StatePaths


@dataclass(frozen=True, eq=False)
class Forecast:
    """The life of blades with one history. Times are years from today, and the life counts from `start`."""

    paths: StatePaths
    masses: Array
    """Of shape (paths, bins). Lives that are already over may be among them."""
    start: float
    cov: float
    """The relative error of `annual_pf`."""
    end: float = np.inf
    count: int = 1
    is_repaired_first: bool = False
    """At the first chance."""

    def state(self, time: float) -> Array:
        return self.paths(time - self.start)

    def weighted(self, share: Array | Mask | float) -> "Forecast":
        return replace(self, masses=self.masses * share)

    def alive(self, time: float) -> "Forecast":
        return self.weighted(1 - self.paths.lives.failed_by(time - self.start))

    def normalised(self) -> "Forecast":
        return self.weighted(1 / max(self.masses.sum(), 1e-300))

    def failed_by(self, times: Array) -> Array:
        log_ages = np.log(np.maximum(times - self.start, 1e-300))
        return np.interp(log_ages, self.paths.edges, np.append(0, np.cumsum(self.masses.sum(axis=0))))

    def risk(self, first: Array, last: Array) -> Array:
        """Of failure between these times, given survival until the first."""
        # Without the lives that are long over, a small risk keeps its digits.
        running = self.weighted(self.paths.lives.failed_by(first.min() - self.start) < 1)
        before = running.failed_by(first)
        survivors = running.masses.sum() - before
        failing = running.failed_by(last) - before
        return np.where(survivors > 0, failing / survivors.clip(1e-300), 1).clip(0, 1)

    def annual_pf(self, time: float = 0.0) -> float:
        return float(self.risk(np.array([time]), np.array([time + 1]))[0])

    def passes(self, limit: float, since: float = 0.0) -> float | None:
        """The start of the first twelve months whose risk is over a limit."""
        months = np.arange(since, self.end, 1 / 12)
        if len(months):
            months = months[self.risk(months, np.minimum(months + 1, self.end)) > limit]
        return float(months[0]) if len(months) else None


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
        records = [(names[history], count) for history, count in self._counts.items()]
        shared = self.lives.lines.shared
        return FleetLikelihood.sampled(self.evaluator, of_batch, records, shared, self.size, "inspection.log")

    @cached_property
    def forecasts(self) -> dict[ServiceHistory, Forecast]:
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
        return {
            history: Forecast(self.paths, by_path, -history.latest.ending.age, float(cov))
            for history, by_path, cov in zip(self._counts, masses[:, None] * reports, covs, strict=True)
        }

    @cached_property
    def after_repair(self) -> Array:
        """The distribution of the next life (columns), given the one that a repair cut short (rows)."""
        weights, bins = self.fleet.posterior.weights, len(self.lives.edges) - 1
        if not self.lives.renewed.any():
            return np.eye(bins)
        joint = np.zeros((bins, bins))
        for rows in in_batches(len(weights)):
            given = self.lives.given_kept(self.lives.cumulative(self.fleet.prior.u[rows]).mean(axis=1))
            roots = np.sqrt(weights[rows, None] * self.lives.kept_rule[1])
            weighted = (given * roots[..., None]).reshape(-1, bins)
            weighted[np.abs(weighted) < 1e-100] = 0  # subnormal products are slow
            joint += weighted.T @ weighted
        joint += 1e-200 * np.eye(bins)
        return joint / joint.sum(axis=1, keepdims=True)
