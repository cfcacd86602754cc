"""The `[fleet]` table: failures and survivals in service update the inputs that the blades share."""

from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...chains.model import Model
from ...core.errors import AnalysisError, InputError
from ...core.notices import critical, ranked
from ...core.schema import KeyProblem, Section
from ...core.status import worst_status
from ...core.types import Array
from ...propagation.inputs.joint import Inputs
from ...propagation.inputs.weighted_draws import WeightedDraws
from ...propagation.life_sample import LifeSample, standard_error
from ...propagation.results import FailureCurve
from ...propagation.simulation.designs import normal_points
from ...reporting.exhibits import Table
from .. import input_groups
from ..case import Case, Propagation
from ..evaluator import CHECK_COV, Evaluator
from ..result import Decision
from .fleet_likelihood import END, UNIMPORTANT, FleetLikelihood, RecordChance, shared_columns, weigh_sisters
from .pod import Detection
from .records import Sisters

PRIOR_POINTS = 16_384
FEWEST_ROWS = 60
NOTICEABLE = 0.03  # change in a standardised moment
AGREEMENT = 0.15  # between Pf along the lines and from an independent run
FELT = 0.02  # failures expected in a whole fleet, below which its survival says nothing


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float
    low: float
    high: float
    """90% lies between `low` and `high`."""

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Spread":
        mean, order = float(weights @ values), np.argsort(values)
        low, high = np.interp([0.05, 0.95], np.cumsum(weights[order]), values[order]).tolist()
        return cls(mean, float(np.sqrt(weights @ (values - mean) ** 2)), low, high)


@dataclass(frozen=True, eq=False)
class UpdatedInput:
    before: Spread
    after: Spread
    error: float
    """The standard error of the mean after."""
    edges: Array
    densities: tuple[Array, Array]

    @property
    def movement(self) -> float:
        return (
            abs(self.after.mean - self.before.mean) + abs(self.after.sd - self.before.sd)
        ) / self.before.sd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fleet(Decision):
    """The inputs that a fleet's blades share, updated on their failures and survivals.

    Attributes
    ----------
    model : Model
        The study's model with its shared inputs updated.
    inputs : dict of UpdatedInput
        Each shared input before and after, in its own unit.
    before, after : FailureCurve
        The probability of failure of a new blade.
    effective_samples : float
        What the weighted sample of the shared inputs is worth in equal points.
    """

    model: Model
    inputs: dict[str, UpdatedInput]
    sister_records: tuple[RecordChance, ...]
    before: FailureCurve
    after: FailureCurve
    effective_samples: float

    @property
    def records(self) -> Table:
        """The table of the blades' records, with the chance of each before and after the update."""
        return self._table("The fleet's record")

    def _figures(self) -> dict[str, Any]:
        return {
            "inputs": {
                name: {"before": asdict(one.before), "after": asdict(one.after), "error_of_mean": one.error}
                for name, one in self.inputs.items()
            },
            "pf_before": self.before.cumulative,
            "pf_after": self.after.cumulative,
            "pf_after_cov": self.after.cov,
            "effective_samples": self.effective_samples,
        }


class FleetSettings(Section):
    blades: Annotated[tuple[Sisters, ...], input_groups.ONE_OR_MORE] = Field(min_length=1, max_length=200)
    shared: input_groups.Names = ()
    """Inputs that are the same for every blade, beside the epistemic ones."""
    detection: Detection | None = None
    samples: int = Field(default=4096, ge=512, le=2**18)

    @model_validator(mode="after")
    def _inspections_have_a_curve(self) -> Self:
        if self.detection is None and any(group.needs_detection for group in self.blades):
            raise KeyProblem("detection", "clean_years and found_years need a detection curve; add it")
        return self

    def run(self, case: Case) -> Fleet:
        # The study's curve is that of the updated model, so the one before the update need only be rough.
        rough = Propagation(target_cov=None if case.model.chain.is_costly() else CHECK_COV, band=False)
        evaluator, model = Evaluator.for_decision(replace(case, propagation=rough), "fleet"), case.model
        shared = shared_columns(model, self.shared, "fleet.shared")
        likelihood = weigh_sisters(
            evaluator, self.blades, self.detection, shared, self.samples, "fleet.blades"
        )
        posterior, values = likelihood.posterior, model.inputs.to_physical(likelihood.points)
        if posterior.effective_size < FEWEST_ROWS:
            raise AnalysisError(f"fleet: {' '.join(evaluator.diagnostics()['warnings'])}")
        prior = model.inputs.to_physical(
            normal_points(PRIOR_POINTS, len(shared), evaluator.generator("fleet"))
        )
        variables, correlation = _updated(model, likelihood, values)
        updated = replace(model, inputs=Inputs(variables, correlation))
        after = evaluator.curve_at(updated, case.years, CHECK_COV)
        self._check_lines(evaluator, likelihood, after)
        so_far = evaluator.diagnostics(warnings=self.detection.warnings() if self.detection else ())
        inputs = Inputs(variables, correlation, status=so_far["status"], warnings=so_far["warnings"])
        status = worst_status(after.status, inputs.status)
        after = replace(after, status=status, warnings=ranked(after.warnings, inputs.warnings))
        return Fleet(
            model=replace(model, inputs=inputs),
            inputs={
                name: _compared(prior[name], values[name], posterior)
                for name in model.inputs.names
                if shared[input_groups.columns_of(model, [name])].any() and np.ptp(prior[name]) > 0
            },
            sister_records=likelihood.record_chances(self.blades, self.detection),
            before=evaluator.checked_curve(model, is_aside=True),
            after=after,
            effective_samples=posterior.effective_size,
            **evaluator.diagnostics(after.status, after.warnings),
        )

    def _check_lines(self, evaluator: Evaluator, likelihood: FleetLikelihood, after: FailureCurve) -> None:
        """An independent run must find the Pf that the lines do, or they have missed a way of failing."""
        pf = after.cumulative[-1]
        along = max(float(likelihood.posterior.weights @ likelihood.failing[:, END]), 1e-300)
        only_survivals = not any(one.failed_between or one.found_years or one.measured for one in self.blades)
        least = FELT / likelihood.counts.sum() if only_survivals else UNIMPORTANT
        sampling_cov = np.sqrt(max(after.cov[-1] ** 2 - after.draws_cov[-1] ** 2, 0))
        if max(pf, along) >= least and abs(np.log(pf / along)) >= AGREEMENT + 2 * sampling_cov:
            finding = (
                f"The fleet's records were weighed along lines that give a Pf of {along:.2g}, where an "
                f"independent run gives {pf:.2g}. The blades fail in a way that the lines miss, so the "
                "update may be off by as much."
            )
            evaluator.warn(critical("lines-miss-failures", finding), "approximate")


def _compared(prior: Array, values: Array, posterior: LifeSample) -> UpdatedInput:
    weights = posterior.weights
    before, after = Spread.of(prior, np.full(len(prior), 1 / len(prior))), Spread.of(values, weights)
    parts = posterior.by_replicate(lambda weights: (values - after.mean) @ weights)
    low = max(min(spread.low - 1.5 * spread.sd for spread in (before, after)), min(values.min(), prior.min()))
    high = min(
        max(spread.high + 1.5 * spread.sd for spread in (before, after)), max(values.max(), prior.max())
    )
    edges = np.linspace(low, high, 21)
    shares = np.histogram(prior, edges)[0] / len(prior), np.histogram(values, edges, weights=weights)[0]
    densities = shares[0] / np.diff(edges), shares[1] / np.diff(edges)
    return UpdatedInput(before, after, float(standard_error(parts)), edges, densities)


def _updated(
    model: Model, likelihood: FleetLikelihood, values: dict[str, Array]
) -> tuple[dict[str, Any], dict[tuple[str, str], float]]:
    """The variables and correlations after the update. The shared inputs become one weighted sample."""
    inputs, weights, u = model.inputs, likelihood.posterior.weights, likelihood.points
    joined = likelihood.shared.copy()
    moved = np.maximum(np.abs(weights @ u), np.abs(weights @ u**2 - 1))
    moved = joined & (moved > max(NOTICEABLE, 3 / np.sqrt(likelihood.posterior.effective_size)))
    for names, columns in inputs.groups.items():
        if not joined[columns].all():
            if moved[columns].any() or joined[columns].sum() == joined.sum():
                raise InputError(f"fleet.shared: {names} are correlated; share all of them")
            joined[columns] = False
    groups = [group for group, columns in inputs.columns.items() if joined[columns].any()]
    rows = likelihood.ranks()
    rows = rows[weights[rows] > 0]
    draws = WeightedDraws(
        {name: values[name][rows] for group in groups for name in input_groups.members(model, group)},
        weights=weights[rows],
        row_scores=likelihood.error_scores(model)[rows],
    )
    kept = {name: variable for name, variable in inputs.variables.items() if name not in groups}
    correlation = {pair: value for pair, value in inputs.correlation.items() if set(pair) <= set(kept)}
    return {"fleet": draws} | kept, correlation
