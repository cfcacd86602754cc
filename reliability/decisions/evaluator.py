"""The one way in which a study calls its model: on its workers, with every call counted by purpose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypedDict

import numpy as np

from ..chains.model import Model
from ..core.errors import InputError
from ..core.notices import Notice, caution, ranked
from ..core.status import Status, worst_status
from ..core.types import Array, Function
from ..core.wording import suggestion
from ..propagation.analysis import failure_curve, with_band
from ..propagation.curves import in_logarithms, logarithm
from ..propagation.life_sample import LifeSample
from ..propagation.limit_state import Points, evaluating
from ..propagation.methods import CHEAP_CALLS
from ..propagation.pce.surrogate import Surrogate
from ..propagation.results import FailureCurve
from ..propagation.sensitivity import Sensitivity, sensitivity
from ..propagation.simulation.cross_entropy import BROAD
from ..propagation.simulation.gaussian_mixture import Proposal
from ..propagation.variants import LIKELY, Variant, failure_regions, guide_among
from .case import Case

# Logarithms of years. Bounds keep a life of 0 or of infinity fit for interpolation.
SHORTEST, LONGEST = -12.0, 40.0
SMALLEST_STATE, LARGEST_STATE = 1e-30, 1e30
SURROGATE_CALLS = 800
SENSITIVITY_TOLERANCE = 0.02
# Finite posterior draws leave an error of some per cent, so finer sampling would buy nothing.
POSTERIOR_COV = 0.015
CHECK_COV, COMPARISON_COV = 0.04, 0.05
# An error of about 0.03 in beta, for figures that are shown to one decimal.
ROUGH_COV = 0.1

StateAtAge = tuple[str, float]


class Diagnostics(TypedDict):
    """The fields that every `Decision` has."""

    status: Status
    warnings: tuple[Notice, ...]
    calls: int


@dataclass
class Evaluator:
    """Calls a study's model, or a variant of it, for one purpose.

    The evaluators of a study share, through its `Case`, the count of calls and the study's curve and sample.
    """

    case: Case
    purpose: str
    calls: int = 0
    undefined: int = 0
    built_on: list[tuple[Status, Sequence[str]]] = field(default_factory=list)

    @classmethod
    def for_decision(cls, case: Case, purpose: str) -> "Evaluator":
        if not case.model.inputs.dimension:
            raise InputError("no input of this study is uncertain; give at least one a distribution")
        return cls(case, purpose)

    @property
    def is_costly(self) -> bool:
        return self.case.model.chain.is_costly()

    def generator(self, stream: str) -> np.random.Generator:
        """A stream for each use, so that asking for one more table changes no other number."""
        return np.random.default_rng([self.case.seed, *stream.encode()])

    def report(self, label: str, fraction: float) -> None:
        self.case.execution.report(label, fraction)

    def count(self, calls: int) -> None:
        self.calls += calls
        self.case.calls[self.purpose] += calls

    def warn(self, notice: Notice, status: Status = "converged") -> None:
        """Give the decision a warning, and a status no better than this."""
        self.built_on.append((status, [notice]))

    def table(self, model: Model, of_chain: Callable[[Any], Array], outputs: int, points: Points) -> Array:
        """Any table of so many columns that the filled-in chain gives, with a row for each point.

        Points are standard normal rows, or values by name, among which any number of the study may be.
        """
        return self._evaluate(partial(_in_batches, model, of_chain), model, outputs, points)

    def observe(self, model: Model, points: Points, states: Sequence[StateAtAge] = ()) -> Array:
        """A row for each point: its log life, then each of the states."""
        table = self._evaluate(partial(_observed, model, states), model, 1 + len(states), points)
        table[:, 0] = table[:, 0].clip(SHORTEST, LONGEST)
        table[:, 1:] = np.nan_to_num(table[:, 1:], nan=LARGEST_STATE).clip(0, LARGEST_STATE)
        return table

    def log_life(self, model: Model, points: Points) -> Array:
        return self.observe(model, points)[:, 0]

    def _evaluate(self, function: Function, model: Model, outputs: int, points: Points) -> Array:
        with evaluating(function, model.inputs, self.case.execution, self.is_costly, outputs) as chain:
            table = chain.ordered(points)
        self.count(chain.calls)
        self.undefined += chain.undefined
        return table

    def surrogate(self, model: Model, states: Sequence[StateAtAge]) -> Callable[[Array], Array]:
        """A surrogate of `observe` for a costly chain. A cheap chain is its own."""
        if not self.is_costly:
            return lambda u: self.observe(model, u, states)
        broad = Proposal.centred(model.inputs.dimension, BROAD)
        u = broad.draw(SURROGATE_CALLS, self.generator("stand-in"))[0]
        table = self.observe(model, u, states)
        life = Surrogate.with_trend(u, table[:, 0], float(np.log(self.case.years)))
        logs = np.log(table[:, 1:].T.clip(SMALLEST_STATE))
        fits = [Surrogate.with_trend(u, column, float(np.quantile(column, 0.7))) for column in logs]
        return lambda u: np.column_stack([life(u), *(np.exp(fit(u).clip(max=60)) for fit in fits)])

    @property
    def curve(self) -> FailureCurve:
        """The study's curve with its credible band, solved when it is first needed."""
        return self._shared("band", Evaluator._with_band)

    @property
    def sampled_curve(self) -> FailureCurve:
        """The study's curve if it searched freely for its failure regions, or else one that does."""
        case = self.case
        if case.propagation.method in ("auto", "importance", "chaos") and case.propagation.max_calls is None:
            return self._shared("curve", Evaluator._without_band)
        return self._shared("sample", lambda evaluator: evaluator.curve_at(case.model, case.years, CHECK_COV))

    def _shared(self, purpose: str, solve: "Callable[[Evaluator], FailureCurve]") -> FailureCurve:
        if purpose not in self.case.solved:
            self.case.solved[purpose] = solve(Evaluator(self.case, purpose))
        return self.case.solved[purpose]

    def _without_band(self) -> FailureCurve:
        """A surrogate is not kept, and its band costs no calls, so that comes at once."""
        model, wanted = self.case.model, self.case.propagation
        return self.solve(model, band=self._is_by_surrogate(model) and wanted.band)

    def _with_band(self) -> FailureCurve:
        """Decisions need only the sample, so the band is added apart."""
        case, plain = self.case, self._shared("curve", Evaluator._without_band)
        model, level = case.model, case.propagation.band
        if plain.band or not level:
            return plain
        cov, rng = self._target_cov(model, case.propagation.method), self.generator("band")
        curve = with_band(
            plain, model.life, model.inputs, level, case.propagation.target_cov or cov, rng, case.execution
        )
        self.count(curve.calls - plain.calls)
        return curve

    def _is_by_surrogate(self, model: Model) -> bool:
        return model.chain.is_costly() or self.case.propagation.method == "chaos"

    def _target_cov(self, model: Model, method: str) -> float | None:
        """Where the study states none. None leaves it to the method."""
        if model.chain.is_costly() or method not in ("auto", "importance"):
            return None
        return max(model.chain.affordable_cov(), POSTERIOR_COV if model.inputs.posteriors else 0.0)

    @property
    def sample(self) -> LifeSample:
        """The study's importance sample. For a costly chain, its lives are a surrogate's."""
        samples = self.sampled_curve.samples
        assert samples is not None
        return samples

    @property
    def failure_regions(self) -> Proposal:
        """A proposal that covers every way in which the study's blade fails within its service life."""
        return failure_regions(self.sampled_curve)

    def solve(self, model: Model, **overrides: Any) -> FailureCurve:
        """A curve from nothing, by the study's `[propagation]` table."""
        keys = ("method", "sampler", "target_cov", "max_calls", "band")
        options = {key: getattr(self.case.propagation, key) for key in keys} | self._running(model)
        options |= {"years": self.case.years} | overrides
        options["target_cov"] = options["target_cov"] or self._target_cov(model, options["method"])
        curve = failure_curve(model.life, model.inputs, **options)
        self.count(curve.calls)
        return curve

    def curve_beside(self, model: Model, is_rough: bool = False) -> FailureCurve:
        """Of a variant, good enough to set beside the study's curve, from whose sample it starts.

        A rough one serves only for `least_beta` and the last Pf, and may hold the last year alone.
        """
        case, wanted = self.case, self.case.propagation
        if self._is_by_surrogate(model):
            return self.solve(model, band=False)
        cov = ROUGH_COV if is_rough else COMPARISON_COV
        cov, curve = max(wanted.target_cov or 0, cov, 2.5 * model.chain.affordable_cov()), None
        if wanted.method in ("auto", "importance") and wanted.max_calls is None and model.inputs.dimension:
            guide = self.failure_regions
            if model.inputs is not case.model.inputs:
                failed = self.sample.failed_by(case.years)
                guide = guide_among(model.inputs, failed, case.model.inputs, self.generator("guide"))
            curve = self._guided(model, guide, cov, is_rough and self.sampled_curve.cumulative[-1] < LIKELY)
        return curve or self.solve(model, band=False, target_cov=cov)

    def _guided(self, model: Model, guide: Proposal, cov: float, is_rough: bool) -> FailureCurve | None:
        case, rng = self.case, self.generator("variants")
        with evaluating(model.life, model.inputs, replace(case.execution, progress=None), False) as life:
            variant = Variant(in_logarithms(life, CHEAP_CALLS), model.inputs, guide, case.years, cov, rng)
            curve = variant.last_year(case.target.basis) if is_rough else variant.curve()
        self.count(life.calls)
        return curve

    def checked_curve(
        self, model: Model, is_aside: bool = False, guide: Proposal | None = None
    ) -> FailureCurve:
        """A curve whose status and warnings pass to the decision: the study's own, if this is its model.

        One that is only shown beside the decision may be an upper bound without making the decision one.
        Another model's has fresh points, and searches for its failure regions unless a `guide` covers them.
        """
        curve = self.sampled_curve if model is self.case.model else None
        if guide and not (curve or self.is_costly):
            curve = self._guided(model, guide, CHECK_COV, False)
        curve = curve or self.curve_at(model, self.case.years, CHECK_COV)
        if not (is_aside and curve.status == "upper_bound"):
            self.built_on.append((curve.status, curve.warnings))
        return curve

    def curve_at(self, model: Model, years: int | Array, target_cov: float) -> FailureCurve:
        """A sampled curve from nothing, whatever the study's method. Its status is not passed on."""
        options = {"method": "auto", "sampler": "sobol", "max_calls": None, "band": False, "progress": None}
        return self.solve(model, years=years, target_cov=None if self.is_costly else target_cov, **options)

    def sensitivity(self, **overrides: Any) -> Sensitivity:
        model = self.case.model
        tolerance = max(SENSITIVITY_TOLERANCE, 1.5 * model.chain.affordable_cov())
        options = {"tolerance": tolerance, "log": True, **self._running(model), **overrides}
        indices = sensitivity(model.life, model.inputs, **options)
        self.count(indices.calls)
        return indices

    def _running(self, model: Model) -> dict[str, Any]:
        return {"seed": self.case.seed, "costly": model.chain.is_costly(), **self.case.execution.keywords()}

    def diagnostics(self, status: Status = "converged", warnings: Sequence[str] = ()) -> Diagnostics:
        """A decision's status and warnings, joined with those of its inputs and of every checked curve."""
        inputs = self.case.model.inputs
        parts = [(status, warnings), (inputs.status, inputs.warnings), *self.built_on]
        if self.undefined:
            finding = f"The chain returned NaN in {self.undefined:,} calls, which count as failures at once."
            parts.append(("converged", [caution("undefined-life", finding)]))
        statuses, groups = zip(*parts, strict=True)
        return Diagnostics(status=worst_status(*statuses), warnings=ranked(*groups), calls=self.calls)


def _in_batches(model: Model, of_chain: Callable[[Any], Array], /, **values: Array) -> Array:
    return model.in_batches(lambda chain: {"": of_chain(chain)}, values)[""]


def _observed(model: Model, wanted: Sequence[StateAtAge], /, **values: Array) -> Array:
    if not wanted:
        return logarithm(model.life(**values))[:, None]
    ages = sorted({age for _, age in wanted})
    outcome = model.outcome(ages, **values)
    for state, _ in wanted:
        if state not in outcome.states:
            known = suggestion(state, outcome.states)
            raise InputError(f"state: this chain has no '{state}' to observe; {known}")
    states = (outcome.states[state][:, ages.index(age)] for state, age in wanted)
    return np.column_stack([logarithm(outcome.life), *states])
