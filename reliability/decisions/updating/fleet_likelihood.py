"""What the records of sister blades say about the inputs that they all share.

Given the shared inputs, blades are independent. The chance of a record is then an integral over the inputs of
one blade, taken along parallel lines in the direction in which life falls fastest. That resolves a chance
of one in a million as well as one in two.

The integral is line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004, Probabilistic Engineering
Mechanics 19, 409-417), with a quadrature along each line in place of a search for its root.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from ...chains.model import Model
from ...core.errors import AnalysisError, InputError
from ...core.notices import caution, critical, serious
from ...core.types import Array, Indices, Mask
from ...propagation.life_sample import REPLICATES, LifeSample, replicate_of
from ...propagation.simulation.cross_entropy import BROAD, covering, focused
from ...propagation.simulation.designs import normal_points
from ...propagation.simulation.gaussian_mixture import Proposal
from .. import input_groups
from ..evaluator import SHORTEST, SMALLEST_STATE, Evaluator, StateAtAge
from .observations import Observation, PossibleLives
from .pod import Detection
from .records import Sisters

LINES = 16
NODES = np.array([-6.0, -3.4, -1.6, 0.0, 1.6, 3.2, 4.9, 7.0])
EDGES = np.linspace(NODES[0], NODES[-1], 131)
CELL_MASSES = -np.diff(ndtr(-np.concatenate([[-np.inf], EDGES[1:-1], [np.inf]])))
ROWS_AT_ONCE = 128
PILOT, PILOT_LINES, MOST_BATCHES = 1536, 4, 3
# Shares of the service life by which a new blade's failure is followed. The sample is aimed at the first
# three, of which the first stands for blades less stressed than these. The others only rank safe points.
HORIZONS = np.array([0.04, 0.2, 1.0, 30.0, 1e4])
EARLY, END = 1, 2
WANTED_COV = np.array([0.06, 0.02])  # of Pf early and at the end
UNIMPORTANT = 1e-7  # a Pf below any target
LARGE_ERROR = 0.1
FEWEST_EFFECTIVE = 200
IMPOSSIBLE = 1e-290
SURPRISE = 3.0  # standard deviations that the shared inputs may move before the model is in doubt


def shared_columns(model: Model, names: Sequence[str], key: str) -> Mask:
    """Every epistemic input, and those that the user names."""
    shared = model.inputs.epistemic | input_groups.columns_of(
        model, input_groups.named_inputs(model, names, key)
    )
    input_groups.require_independent(model, shared, key)
    return shared


def first_proposal(failure_regions: Proposal, columns: Mask, rng: np.random.Generator) -> Proposal:
    """Of these columns, before a record is heeded: where a new blade fails, and broadly all round."""
    if not columns.all():
        failure_regions = covering(failure_regions.draw(PILOT, rng)[0][:, columns], np.zeros(PILOT), 0)
    return Proposal.blend([(0.6, failure_regions), (0.4, Proposal.centred(int(columns.sum()), BROAD))])


def in_batches(count: int) -> list[slice]:
    return [slice(start, start + ROWS_AT_ONCE) for start in range(0, count, ROWS_AT_ONCE)]


@dataclass(frozen=True, eq=False)
class BladeLines:
    """Lines through the inputs that differ from blade to blade."""

    observe: Callable[[Array], Array]
    states: Sequence[StateAtAge]
    shared: Mask
    offsets: Array
    """Of shape (lines, nodes, inputs that are not shared)."""

    @classmethod
    def of(
        cls, evaluator: Evaluator, model: Model, states: Sequence[StateAtAge], shared: Mask
    ) -> "BladeLines":
        observe, rng = evaluator.surrogate(model, states), evaluator.generator("lines")
        # Mirrored pairs cancel the shared inputs, whose spread may be many times that of the others.
        u = normal_points(PILOT // 4, len(shared), rng) * np.where(shared, 1.0, 1.5)
        lives = observe(np.vstack([u, np.where(shared, u, -u)]))[:, 0]
        lives = lives.clip(SHORTEST / 3, max(np.quantile(lives, 0.7), np.log(evaluator.case.years)))
        falling = 1e-12 - np.linalg.lstsq(u[:, ~shared], np.subtract(*np.split(lives, 2)), rcond=None)[0]
        falling /= max(np.linalg.norm(falling), 1e-300)
        across = np.zeros((2, len(falling)))
        if len(falling) > 1:
            half = normal_points(LINES // 2, len(falling), rng)
            half /= np.sqrt((half**2).mean(axis=0))
            across = np.stack([half, -half], axis=1).reshape(LINES, -1)
            across -= np.outer(across @ falling, falling)
        return cls(observe, states, shared, across[:, None] + NODES[:, None] * falling)

    def along(self, shared_u: Array, lines: int) -> tuple[Array, dict[StateAtAge, Array]]:
        """Log life at the edges of fine cells, and each state at their centres: (points, lines, cells)."""
        offsets = self.offsets[:lines]
        u = np.empty((len(shared_u), *offsets.shape[:2], len(self.shared)))
        u[..., self.shared], u[..., ~self.shared] = shared_u[:, None, None], offsets
        table = self.observe(u.reshape(-1, u.shape[-1])).reshape(*u.shape[:-1], -1)
        centres = (EDGES[1:] + EDGES[:-1]) / 2
        states = {
            state: np.exp(_smooth(np.log(table[..., column].clip(SMALLEST_STATE)), centres))
            for column, state in enumerate(self.states, start=1)
        }
        return _smooth(table[..., 0], EDGES), states


def _smooth(values: Array, places: Array) -> Array:
    with np.errstate(all="ignore"):
        return PchipInterpolator(NODES, values, axis=2)(places)


@dataclass(frozen=True)
class RecordChance:
    """The chance that one blade has just this record. It is None for a measurement, which has a density."""

    blades: Sisters
    observations: Sequence[Observation]
    chance_before: float | None
    chance_after: float | None


@dataclass(frozen=True, eq=False)
class FleetLikelihood:
    """A sample of the shared inputs, with the chance of each record at each point."""

    shared: Mask
    prior: LifeSample
    counts: Array
    chances: Array
    """Of shape (points, 2 halves of the lines, records). After the records comes a new blade's failure by
    each of `HORIZONS`."""

    @classmethod
    def sampled(
        cls,
        evaluator: Evaluator,
        of_batch: Callable[[Array, int], Array],
        records: Sequence[tuple[str, int]],
        shared: Mask,
        size: int,
        key: str,
    ) -> "FleetLikelihood":
        """`of_batch` gives `chances` from the shared inputs and the number of lines. Each of the `records`
        has a name, and a count of blades. What is in doubt is told to the evaluator."""
        rng, counts = evaluator.generator("sisters"), np.array([float(count) for _, count in records])

        def chances_at(u: Array, lines: int) -> Array:
            parts = []
            for rows in in_batches(len(u)):
                parts.append(of_batch(u[rows], lines))
                evaluator.report("Weighing the blades' records", min(rows.stop / len(u), 1.0))
            return np.concatenate(parts)

        def log_targets(u: Array) -> Array:
            logs = np.log(chances_at(u, PILOT_LINES).mean(axis=1).clip(1e-300))
            of_records, failing = np.hsplit(logs, [len(counts)])
            return (of_records @ counts)[:, None] + np.column_stack([np.zeros(len(u)), failing[:, : END + 1]])

        proposal = None
        if shared.any():
            start = first_proposal(evaluator.failure_regions, shared, rng)
            proposal = focused(log_targets, start, PILOT, rng)
        nothing = LifeSample(np.empty((REPLICATES, 0)), np.full(REPLICATES, 1 / REPLICATES))
        batches, chances = [], []
        for _ in range(MOST_BATCHES):
            batches.append(LifeSample.drawn(proposal, size, rng) if proposal else nothing)
            chances.append(chances_at(batches[-1].u, LINES))
            likelihood = cls(shared, LifeSample.join(batches), counts, np.concatenate(chances))
            if proposal is None or likelihood._is_enough(size):
                break
        if not (likelihood.of_records > IMPOSSIBLE).all(axis=1).any():
            raise AnalysisError(
                f"{key}: the model does not allow these records, least of all that of "
                f"{records[int(likelihood.of_records.max(axis=0).argmin())][0]}; check its ages and sizes, "
                "widen the inputs, or give the blades some scatter of their own"
            )
        if proposal:
            likelihood._check(evaluator)
        return likelihood

    @cached_property
    def of_records(self) -> Array:
        """The chance of each record (columns) at each point."""
        return self.chances[..., : len(self.counts)].mean(axis=1)

    @cached_property
    def failing(self) -> Array:
        """The chance that a new blade fails by each of `HORIZONS` (columns), at each point."""
        return self.chances[..., len(self.counts) :].mean(axis=1)

    @cached_property
    def posterior(self) -> LifeSample:
        return self._given(self.of_records)

    def _given(self, of_records: Array) -> LifeSample:
        return self.prior.given(np.log(of_records.clip(1e-300)) @ self.counts)

    def record_chances(
        self, groups: Sequence[Sisters], detection: Detection | None
    ) -> tuple[RecordChance, ...]:
        weights = np.array([self.prior.weights / self.prior.weights.sum(), self.posterior.weights])
        records = []
        for group, chances in zip(groups, (weights @ self.of_records).T.tolist(), strict=True):
            seen, chances = group.history(detection).latest, [None, None] if group.measured else chances
            records.append(RecordChance(group, (*seen.inspections, seen.ending), *chances))
        return tuple(records)

    @property
    def points(self) -> Array:
        """The sample in the model's whole standard space, with the other inputs at their medians."""
        points = np.zeros((len(self.prior.u), len(self.shared)))
        points[:, self.shared] = self.prior.u
        return points

    def ranks(self) -> Indices:
        """The points from the safest to the most harmful. Those that hold much of any horizon's Pf come last,
        however rare they are, so that a search for failures finds them together."""
        pf = (self.posterior.weights @ self.failing).clip(1e-15)
        return np.argsort(self.failing @ (1 / pf), kind="stable")

    def error_scores(self, model: Model) -> Array:
        """The mean of each column over the failures is one independent part of the relative error of Pf."""
        of_draws = model.inputs.draw_scores(self.points)
        of_draws = of_draws - self.posterior.weights @ of_draws
        return np.hstack([self._sampling_scores(), self.lines_scores(), of_draws])

    def _sampling_scores(self) -> Array:
        is_member = replicate_of(len(self.prior.u))[:, None] == np.arange(REPLICATES)
        return (is_member - self.posterior.weights @ is_member) * np.sqrt(REPLICATES / (REPLICATES - 1))

    def lines_scores(self) -> Array:
        """For the error that the finite lines leave in the likelihood, from their two halves."""
        first, second = (self._given(self.chances[:, half, : len(self.counts)]).weights for half in (0, 1))
        return ((first - second) / (first + second).clip(1e-300))[:, None]

    def _errors(self, scores: Array) -> Array:
        """Of a new blade's Pf, early and at the end. It is 0 for a Pf that is too small to matter."""
        masses = self.posterior.weights * self.failing[:, [EARLY, END]].T
        pf = masses.sum(axis=1)
        return np.linalg.norm(masses @ scores, axis=1) / pf.clip(1e-300) * (pf > UNIMPORTANT)

    def _is_enough(self, size: int) -> bool:
        errors = self._errors(self._sampling_scores())
        return self.posterior.effective_size > size / 5 and bool((errors < WANTED_COV).all())

    def _check(self, evaluator: Evaluator) -> None:
        if (effective := self.posterior.effective_size) < FEWEST_EFFECTIVE:
            finding = (
                f"The sisters' records leave only {effective:.0f} effective samples of the shared inputs."
            )
            cure = "Raise samples, or check the records against the model."
            evaluator.warn(critical("few-shared-samples", finding, cure), "budget_exhausted")
        if (shift := float(np.linalg.norm(self.posterior.weights @ self.prior.u))) > SURPRISE:
            finding = (
                f"The records move the shared inputs by {shift:.1f} standard deviations. The model hardly "
                "allows them."
            )
            cure = "Look for a cause that it leaves out before trusting the update."
            evaluator.warn(serious("surprising-fleet", finding, cure))
        if evaluator.is_costly:
            finding = "The chain is costly, so the sisters' records were weighed on a surrogate."
            evaluator.warn(caution("records-on-surrogate", finding), "approximate")
        if (error := self._errors(self.lines_scores())[-1]) > LARGE_ERROR:
            finding = f"The blades fail in several ways, so the updated Pf is uncertain by about {error:.0%}."
            evaluator.warn(caution("several-failure-modes", finding), "approximate")


def weigh_sisters(
    evaluator: Evaluator,
    groups: Sequence[Sisters],
    detection: Detection | None,
    shared: Mask,
    size: int,
    key: str,
) -> FleetLikelihood:
    model = evaluator.case.model
    if not shared.any():
        raise InputError(
            f"{key.partition('.')[0]}.shared: no input is common to the blades, so their records can teach "
            f"nothing; name one of {', '.join(model.inputs.names)}"
        )
    intervals = [group.history(detection).latest for group in groups]
    # Groups that differ from the study in the same values share their lines. A new blade differs in none.
    columns: dict[tuple[tuple[str, float], ...], list[int]] = {(): []}
    for column, group in enumerate(groups):
        columns.setdefault(tuple(sorted(group.values.items())), []).append(column)
    lines = {}
    for values, alike in columns.items():
        states = sorted({state for column in alike for state in intervals[column].states_seen})
        variant = input_groups.held_at(evaluator, model, dict(values), f"{key}.values")
        lines[values] = BladeLines.of(evaluator, variant, states, shared)

    def of_batch(u: Array, count: int) -> Array:
        by_line = {}
        for values, alike in columns.items():
            log_life, states = lines[values].along(u, count)
            lives = PossibleLives.between(log_life, states.__getitem__)
            for column in alike:
                by_line[column] = np.exp(intervals[column].log_likelihood(lives)) @ CELL_MASSES
            for column, years in enumerate(() if values else HORIZONS * evaluator.case.years, len(groups)):
                by_line[column] = lives.failed_by(years) @ CELL_MASSES
        chances = np.stack([by_line[column] for column in sorted(by_line)], axis=-1)
        # The difference between the two halves of the lines shows their error.
        return chances.reshape(len(u), 2, -1, len(by_line)).mean(axis=2)

    records = [
        (group.label or f"group {number}", group.count) for number, group in enumerate(groups, start=1)
    ]
    return FleetLikelihood.sampled(evaluator, of_batch, records, shared, size, key)
