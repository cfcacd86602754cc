"""What the records of sister blades say about the inputs that they all share.

Given the shared inputs, blades are independent. The chance of a record is then an integral over one blade's
own inputs, taken along parallel lines in the direction in which life falls fastest. That resolves a chance
of one in a million as well as one in two.

The integral is line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004, Probabilistic Engineering
Mechanics 19, 409-417), with a quadrature along each line in place of a search for its root.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from ...chains.model import Model
from ...core.errors import AnalysisError
from ...core.status import Status, worst_status
from ...core.types import Array, Indices, Mask
from ...propagation.life_sample import REPLICATES, LifeSample, replicate_of
from ...propagation.simulation.cross_entropy import BROAD, focused
from ...propagation.simulation.designs import normal_points
from ...propagation.simulation.gaussian_mixture import Proposal, effective_size
from .. import input_groups
from ..evaluator import SHORTEST, SMALLEST_STATE, Evaluator, StateAtAge
from .observations import Observation, Sisters
from .pod import Detection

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
SURPRISE = 3.0  # standard deviations that the shared inputs may move before the model is in doubt


def shared_columns(model: Model, names: Sequence[str], key: str) -> Mask:
    """Every epistemic input, and those that the user names."""
    shared = model.inputs.epistemic | input_groups.columns_of(
        model, input_groups.named_inputs(model, names, key)
    )
    input_groups.require_independent(model, shared, key)
    return shared


@dataclass(frozen=True, eq=False)
class BladeLines:
    """The blades that differ from the study in one set of values."""

    observe: Callable[[Array], Array]
    looks: Sequence[StateAtAge]
    shared: Mask
    offsets: Array
    """Of shape (lines, nodes, own inputs)."""

    @classmethod
    def of(
        cls, evaluator: Evaluator, model: Model, looks: Sequence[StateAtAge], shared: Mask
    ) -> "BladeLines":
        observe, rng, own = (
            evaluator.surrogate(model, looks),
            evaluator.generator("lines"),
            int((~shared).sum()),
        )
        # Mirrored pairs cancel the shared inputs, whose spread may be many times that of a blade's own.
        u = normal_points(PILOT // 4, len(shared), rng) * np.where(shared, 1.0, 1.5)
        lives = observe(np.vstack([u, np.where(shared, u, -u)]))[:, 0]
        lives = lives.clip(SHORTEST / 3, max(np.quantile(lives, 0.7), np.log(evaluator.case.years)))
        falling = 1e-12 - np.linalg.lstsq(u[:, ~shared], np.subtract(*np.split(lives, 2)), rcond=None)[0]
        falling /= max(np.linalg.norm(falling), 1e-300)
        across = np.zeros((2, own))
        if own > 1:
            half = normal_points(LINES // 2, own, rng)
            half /= np.sqrt((half**2).mean(axis=0))
            across = np.stack([half, -half], axis=1).reshape(LINES, own)
            across -= np.outer(across @ falling, falling)
        return cls(observe, looks, shared, across[:, None] + NODES[:, None] * falling)

    def along(self, shared_u: Array, lines: int) -> tuple[Array, dict[StateAtAge, Array]]:
        """Log life at the edges of fine cells, and each state at their centres: (points, lines, cells)."""
        offsets = self.offsets[:lines]
        u = np.empty((len(shared_u), *offsets.shape[:2], len(self.shared)))
        u[..., self.shared], u[..., ~self.shared] = shared_u[:, None, None], offsets
        table = self.observe(u.reshape(-1, u.shape[-1])).reshape(*u.shape[:-1], -1)
        centres = (EDGES[1:] + EDGES[:-1]) / 2
        states = {
            look: np.exp(_smooth(np.log(table[..., column].clip(SMALLEST_STATE)), centres))
            for column, look in enumerate(self.looks, start=1)
        }
        return _smooth(table[..., 0], EDGES), states


def _smooth(values: Array, places: Array) -> Array:
    with np.errstate(all="ignore"):
        return PchipInterpolator(NODES, values, axis=2)(places)


def _failed_share(log_life: Array) -> Callable[[float], Array | float]:
    """A function of the years: the share of each cell in which the life is over by then."""
    low = np.minimum(log_life[..., 1:], log_life[..., :-1]) - 1e-12
    width = np.abs(np.diff(log_life)) + 1e-12
    return lambda years: (
        ((np.log(years) - low) / width).clip(0, 1) if 0 < years < np.inf else float(years > 0)
    )


def _by_halves(integrand: Array) -> Array:
    """The integral by each half of the lines, whose difference shows its error."""
    by_line = integrand @ CELL_MASSES
    return by_line.reshape(len(by_line), 2, -1).mean(axis=2)


@dataclass(frozen=True)
class SisterRecord:
    """The chance that one blade has just this record. It is None for a measurement, which has a density."""

    blades: Sisters
    observations: Sequence[Observation]
    chance_before: float | None
    chance_after: float | None


@dataclass(frozen=True, eq=False)
class Evidence:
    """A weighted sample of the shared inputs, with the chance of each record at each point."""

    shared: Mask
    sample: LifeSample
    counts: Array
    chances: Array
    """Of shape (points, 2 halves of the lines, records). After the records comes a new blade's failure by
    each of `HORIZONS`."""

    @classmethod
    def of(
        cls,
        evaluator: Evaluator,
        groups: Sequence[Sisters],
        detection: Detection | None,
        shared: Mask,
        size: int,
        key: str,
    ) -> "Evidence":
        new = [Sisters.model_construct(failed_between=(0.0, end)) for end in HORIZONS * evaluator.case.years]
        chances_at = _chances(evaluator, [*groups, *new], detection, shared, key)
        counts = np.array([float(group.count) for group in groups])
        refusal = AnalysisError(
            f"{key}: no value of the shared inputs makes all these records possible; check the years, "
            "widen the inputs, or give the blades some scatter of their own"
        )
        return cls.sampled(evaluator, chances_at, counts, shared, size, lambda _: refusal)

    @classmethod
    def sampled(
        cls,
        evaluator: Evaluator,
        chances_at: Callable[[Array, int], Array],
        counts: Array,
        shared: Mask,
        size: int,
        refusal: Callable[["Evidence"], AnalysisError],
    ) -> "Evidence":
        """`chances_at` gives `chances` from the shared inputs and the number of lines."""
        rng = evaluator.generator("sisters")

        def log_targets(u: Array) -> Array:
            logs = np.log(chances_at(u, PILOT_LINES).mean(axis=1).clip(1e-300))
            records, failing = np.hsplit(logs, [len(counts)])
            return (records @ counts)[:, None] + np.column_stack([np.zeros(len(u)), failing[:, : END + 1]])

        proposal = focused(log_targets, Proposal.centred(int(shared.sum()), BROAD), PILOT, rng)
        sample = LifeSample.drawn(proposal, size, rng)
        evidence = cls(shared, sample, counts, chances_at(sample.u, LINES))
        while not evidence._is_enough(size) and len(evidence.sample.u) < MOST_BATCHES * size:
            more = LifeSample.drawn(proposal, size, rng)
            both = LifeSample(
                np.vstack([evidence.sample.u, more.u]),
                np.concatenate([evidence.sample.weights, more.weights]),
            )
            chances = np.concatenate([evidence.chances, chances_at(more.u, LINES)])
            evidence = cls(shared, both, counts, chances)
        if not (evidence.chances.mean(axis=1)[:, : len(counts)] > 1e-290).all(axis=1).any():
            raise refusal(evidence)
        return evidence

    def weights(self, halves: slice = slice(None)) -> Array:
        """Of the posterior. They add up to 1."""
        chances = self.chances[:, halves, : len(self.counts)].mean(axis=1)
        log_likelihood = np.log(chances.clip(1e-300)) @ self.counts
        weights = self.sample.weights * np.exp(log_likelihood - log_likelihood.max())
        return weights / weights.sum()

    @property
    def effective_samples(self) -> float:
        return float(effective_size(self.weights()))

    def records(self, groups: Sequence[Sisters], detection: Detection | None) -> tuple[SisterRecord, ...]:
        prior = self.sample.weights / self.sample.weights.sum()
        before, after = (
            (weights @ self.chances.mean(axis=1)).tolist() for weights in (prior, self.weights())
        )
        return tuple(
            SisterRecord(group, group.observations(detection), *((None, None) if group.measured else chances))
            for group, *chances in zip(groups, before, after, strict=False)
        )

    @property
    def failing(self) -> Array:
        """The chance that a new blade fails by each of `HORIZONS` (columns), at each point."""
        return self.chances[:, :, len(self.counts) :].mean(axis=1)

    @property
    def points(self) -> Array:
        """The sample in the model's whole standard space, with a blade's own inputs at their medians."""
        points = np.zeros((len(self.sample.u), len(self.shared)))
        points[:, self.shared] = self.sample.u
        return points

    def ranks(self) -> Indices:
        """The points from the safest to the most harmful. Those that hold much of any horizon's Pf come last,
        however rare they are, so that a search for failures finds them together."""
        failing = self.failing
        return np.argsort(failing @ (1 / (self.weights() @ failing).clip(1e-15)), kind="stable")

    def sampling_scores(self) -> Array:
        """The mean of each column over the failures is one independent part of the relative error of Pf."""
        owners = replicate_of(len(self.sample.u))[:, None] == np.arange(REPLICATES)
        return (owners - self.weights() @ owners) * np.sqrt(REPLICATES / (REPLICATES - 1))

    def lines_scores(self) -> Array:
        """The same for the error that the finite lines leave in the likelihood, from their two halves."""
        first, second = self.weights(slice(0, 1)), self.weights(slice(1, 2))
        return ((first - second) / (first + second).clip(1e-300))[:, None]

    def _errors(self, scores: Array) -> Array:
        """Of a new blade's Pf, early and at the end. It is 0 for a Pf that is too small to matter."""
        masses = self.weights() * self.failing[:, [EARLY, END]].T
        pf = masses.sum(axis=1)
        return np.linalg.norm(masses @ scores, axis=1) / pf.clip(1e-300) * (pf > UNIMPORTANT)

    def _is_enough(self, size: int) -> bool:
        errors = self._errors(self.sampling_scores())
        return self.effective_samples > size / 5 and bool((errors < WANTED_COV).all())

    def judged(self, is_costly: bool) -> tuple[Status, list[str]]:
        """The status and the warnings of everything that rests on these records."""
        statuses: list[Status] = ["converged"]
        warnings = []
        if self.effective_samples < FEWEST_EFFECTIVE:
            statuses.append("budget_exhausted")
            warnings.append(
                f"The sisters' records leave only {self.effective_samples:.0f} effective samples of the "
                "shared inputs; raise samples, or check the records against the model."
            )
        if (shift := float(np.linalg.norm(self.weights() @ self.sample.u))) > SURPRISE:
            warnings.append(
                f"The records move the shared inputs by {shift:.1f} standard deviations. The model hardly "
                "allows them: look for a cause that it leaves out before trusting the update."
            )
        if is_costly:
            statuses.append("approximate")
            warnings.append("The chain is costly, so the sisters' records were weighed on a surrogate.")
        if (error := self._errors(self.lines_scores())[-1]) > LARGE_ERROR:
            statuses.append("approximate")
            warnings.append(
                "The blades fail in several ways, which leaves the updated Pf uncertain by about "
                f"{error:.0%}."
            )
        return worst_status(*statuses), warnings


def _chances(
    evaluator: Evaluator, groups: Sequence[Sisters], detection: Detection | None, shared: Mask, key: str
) -> Callable[[Array, int], Array]:
    """A function from the shared inputs and the number of lines to `Evidence.chances`."""
    alike: dict[tuple[tuple[str, float], ...], list[int]] = {}
    for place, group in enumerate(groups):
        alike.setdefault(tuple(sorted(group.values.items())), []).append(place)
    seen = [group.observations(detection) for group in groups]
    lines = {
        values: BladeLines.of(
            evaluator,
            input_groups.held_at(evaluator.case.model, dict(values), f"{key}.values"),
            sorted({observation.look() for place in places for observation in seen[place]}),
            shared,
        )
        for values, places in alike.items()
    }

    def chances_at(u: Array, count: int) -> Array:
        chances = np.empty((len(u), 2, len(groups)))
        for start in range(0, len(u), ROWS_AT_ONCE):
            evaluator.report("Weighing the sisters' records", start / len(u))
            rows = slice(start, start + ROWS_AT_ONCE)
            for values, places in alike.items():
                log_life, states = lines[values].along(u[rows], count)
                failed_by = _failed_share(log_life)
                for place in places:
                    first, last = groups[place].life_span
                    integrand = np.asarray(failed_by(last) - failed_by(first))
                    for observation in seen[place]:
                        integrand = integrand * np.exp(observation.log_likelihood(states[observation.look()]))
                    chances[rows, :, place] = _by_halves(integrand)
        evaluator.report("Weighing the sisters' records", 1.0)
        return chances

    return chances_at
