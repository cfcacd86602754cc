"""The life of each blade of a farm, given the histories of all of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.errors import AnalysisError
from ...core.types import Array
from ...propagation.life_sample import REPLICATES, LifeSample
from ..evaluator import Evaluator
from ..updating.fleet_likelihood import HORIZONS, LINES, Evidence
from ..updating.pod import Detection
from .histories import History, Spell
from .lives import LifeDistributions, failed_share, in_batches
from .states import StatePaths

ASSUMED_SIZE_COV = 0.2
IMPOSSIBLE = 1e-250


@dataclass(frozen=True, eq=False)
class Inspector:
    """The chance of what an inspection reports, on each path and for a life in each bin."""

    detection: Detection | None
    state: StatePaths
    edges: Array
    size_sd: float | None

    def misses(self, age: float) -> Array:
        assert self.detection is not None
        return self.detection.misses(self.state(age))

    def finds(self, age: float) -> Array:
        assert self.detection is not None
        return self.detection.finds(self.state(age))

    def reports(self, spell: Spell) -> Array:
        """Times the chance of the path."""
        chance = self.state.weights * np.ones(len(self.edges) - 1)
        for seen in spell.sightings:
            assert self.detection is not None
            state = self.state(seen.age)
            chance = chance * (self.detection.indicates if seen.found else self.detection.misses)(state)
            if seen.size is not None:
                sd = self.size_sd or ASSUMED_SIZE_COV * seen.size
                chance = chance * np.exp(-0.5 * ((state - seen.size) / sd) ** 2)
        return chance

    def between(self, first: float, last: float) -> Array:
        return failed_share(self.edges, last) - failed_share(self.edges, first)

    def likelihood(self, spell: Spell) -> Array:
        return self.reports(spell).sum(axis=0) * self.between(spell.survived, spell.failed_by)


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
    inspector: Inspector
    names: Mapping[History, str]
    """A blade with each distinct history."""
    counts: Array
    size: int

    @classmethod
    def of(
        cls,
        evaluator: Evaluator,
        lives: LifeDistributions,
        inspector: Inspector,
        histories: Sequence[tuple[str, History]],
        size: int,
    ) -> "FarmPosterior":
        counts = Counter(history for _, history in histories)
        names = {history: name for name, history in histories}
        return cls(
            evaluator, lives, inspector, names, np.array([counts[each] for each in names], float), size
        )

    @cached_property
    def _likelihoods(self) -> list[Array]:
        """For each history: (bins, spells)."""
        return [np.column_stack([self.inspector.likelihood(spell) for spell in each]) for each in self.names]

    @cached_property
    def _repaired(self) -> list[int]:
        return [place for place, history in enumerate(self.names) if len(history) > 1]

    @cached_property
    def _columns(self) -> Array:
        """The last spell of each history, and then a new blade's failure by each of `HORIZONS`."""
        new = [failed_share(self.lives.edges, end) for end in HORIZONS * self.evaluator.case.years]
        return np.column_stack([*(each[:, -1] for each in self._likelihoods), *new])

    def _chances(self, u: Array, lines: int) -> Array:
        parts = []
        for rows in in_batches(len(u)):
            self.evaluator.report("Weighing the log", rows.start / len(u))
            cumulative = self.lives.cumulative(u[rows], lines)
            parts.append(np.diff(cumulative) @ self._columns)
            masses = self.lives.given_kept(cumulative.mean(axis=1)) if self._repaired else np.empty(0)
            for place in self._repaired:
                by_kept = (masses @ self._likelihoods[place]).prod(axis=2)
                parts[-1][:, :, place] = (by_kept @ self.lives.kept_rule[1])[:, None]
        return np.concatenate(parts)

    @cached_property
    def evidence(self) -> Evidence:
        shared = self.lives.lines.shared
        if shared.any():
            return Evidence.sampled(
                self.evaluator, self._chances, self.counts, shared, self.size, self._refuse
            )
        nothing = LifeSample(np.empty((REPLICATES, 0)), np.full(REPLICATES, 1 / REPLICATES))
        evidence = Evidence(shared, nothing, self.counts, self._chances(nothing.u, LINES))
        if evidence.chances[..., : len(self.counts)].min() < IMPOSSIBLE:
            raise self._refuse(evidence)
        return evidence

    def _refuse(self, evidence: Evidence) -> AnalysisError:
        best = evidence.chances.mean(axis=1)[:, : len(self.counts)].max(axis=0)
        return AnalysisError(
            f"inspection.log: the model does not allow these histories, least of all that of "
            f"{list(self.names.values())[best.argmin()]}; check its dates and sizes, or widen the inputs"
        )

    @cached_property
    def blades(self) -> dict[History, BladeLife]:
        evidence, inspector, histories = self.evidence, self.inspector, list(self.names)
        u, count = evidence.sample.u, len(histories)
        # The weight of the shared inputs, given every other blade.
        others = evidence.weights()[:, None] / evidence.chances.mean(axis=1)[:, :count].clip(1e-300)
        reports = np.array([inspector.reports(each[-1]) for each in histories])
        coming = [inspector.between(each[-1].survived, each[-1].survived + 1) for each in histories]
        soon = reports.sum(axis=1) * coming
        masses, failing = np.zeros_like(soon), np.empty((len(u), count))
        for rows in in_batches(len(u)):
            cumulative = self.lives.cumulative(u[rows]).mean(axis=1)
            part, failing[rows] = others[rows].T @ np.diff(cumulative), np.diff(cumulative) @ soon.T
            given = self.lives.given_kept(cumulative) if self._repaired else np.empty(0)
            for place in self._repaired:
                earlier = (given @ self._likelihoods[place][:, :-1]).prod(axis=2) * self.lives.kept_rule[1]
                own = (earlier[:, None] @ given)[:, 0]
                part[place], failing[rows, place] = others[rows, place] @ own, own @ soon[place]
            masses += part
        covs = np.hypot(self._errors(others * failing), inspector.state.error)
        return {
            history: BladeLife(own, float(cov))
            for history, own, cov in zip(histories, masses[:, None] * reports, covs, strict=True)
        }

    def _errors(self, failing: Array) -> Array:
        evidence = self.evidence
        if not evidence.shared.any():
            return np.zeros(failing.shape[1])
        of_draws = self.evaluator.case.model.inputs.draw_scores(evidence.points)
        scores = [
            evidence.sampling_scores(),
            evidence.lines_scores(),
            of_draws - evidence.weights() @ of_draws,
        ]
        return np.linalg.norm(failing.T @ np.hstack(scores), axis=1) / failing.sum(axis=0).clip(1e-300)

    @cached_property
    def after_repair(self) -> Array:
        """The distribution of the next life (columns), given the one that a repair cut short (rows)."""
        weights, bins = self.evidence.weights(), len(self.lives.edges) - 1
        joint = np.zeros((bins, bins))
        for rows in in_batches(len(weights)):
            given = self.lives.given_kept(self.lives.cumulative(self.evidence.sample.u[rows]).mean(axis=1))
            roots = np.sqrt(weights[rows, None] * self.lives.kept_rule[1])
            weighted = (given * roots[..., None]).reshape(-1, bins)
            weighted[np.abs(weighted) < 1e-100] = 0  # subnormal products are slow
            joint += weighted.T @ weighted
        joint += 1e-200 * np.eye(bins)
        return joint / joint.sum(axis=1, keepdims=True)
