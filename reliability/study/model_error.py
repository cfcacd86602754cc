"""Beta from the point estimate to the verdict, as each thing that the tests cannot tell is added."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..chains.model import Model
from ..core import roles
from ..core.notices import Notice, caution, serious
from ..core.status import Status, worst_status
from ..core.wording import listing
from ..decisions import input_groups
from ..decisions.case import Target
from ..decisions.evaluator import Evaluator
from ..materials.model_error import ModelErrors, is_calibrated
from ..materials.sn_curves import SNCurve
from ..propagation.distributions import distribution
from ..propagation.inputs.joint import Inputs, Variable
from ..propagation.inputs.tables import tables_of
from ..reporting.result import Result
from .what_if import WhatIf, least_beta

POINT_ESTIMATE, PARAMETERS = "Point estimate", "Uncertain parameters"
SOURCES = [role.source for role in (roles.EXTRAPOLATION_ERROR, roles.RATIO_ERROR, roles.MINER_ERROR)]


@dataclass(frozen=True)
class BetaStep:
    """The result with this source of uncertainty and all those before it."""

    label: str
    beta: float
    """The least over the life, on the target's basis."""
    pf: float
    """By the end of the life."""
    is_reported: bool
    status: Status


@dataclass(frozen=True, repr=False)
class ModelErrorSteps(Result):
    """What each source of uncertainty takes from beta.

    Attributes
    ----------
    steps : tuple of BetaStep
        From the point estimate on. Where the study assumes a Miner's sum, the verdict rests on the last step
        but one, and the last has the library's sum in its place.
    """

    steps: tuple[BetaStep, ...]
    target: Target
    warnings: tuple[Notice, ...] = ()

    @property
    def status(self) -> Status:
        return worst_status(*(step.status for step in self.steps))

    def _figures(self) -> dict[str, Any]:
        return {"steps": [asdict(step) for step in self.steps]}

    def what_ifs(self) -> list[WhatIf]:
        """The steps that are other views of the blade, for the report's first page."""
        cases = {
            PARAMETERS: "The S-N curve, its diagram and Miner's rule have no error",
            SOURCES[-1]: "Miner's sum is the library's, not the assumed one",
        }
        others = [step for step in self.steps if not step.is_reported and step.status != "unreliable"]
        return [WhatIf(cases[step.label], step.beta) for step in others if step.label in cases]


def model_error_steps(evaluator: Evaluator) -> ModelErrorSteps | None:
    """None for a study without model error."""
    model, curve = evaluator.case.model, evaluator.curve
    carried = [source for source in SOURCES if source in model.model_errors]
    if not carried:
        return None
    plain = model.without_errors()
    blades = {POINT_ESTIMATE: _with_epistemic_at_means(plain), PARAMETERS: plain}
    blades |= {source: model.without_errors(carried[place:]) for place, source in enumerate(carried, start=1)}
    if (measured := _with_library_miner_sum(model)) is not None:
        blades[SOURCES[-1]] = measured
    target, steps = evaluator.case.target, []
    for label, blade in blades.items():
        of_step = curve if blade is model else evaluator.curve_beside(blade, is_rough=True)
        steps.append(
            BetaStep(
                label,
                least_beta(of_step, target, curve),
                float(of_step.cumulative[-1]),
                of_step is curve,
                of_step.status,
            )
        )
    return ModelErrorSteps(tuple(steps), target)


def _with_epistemic_at_means(model: Model) -> Model:
    inputs, means = model.inputs, model.inputs.means()
    known = [group for group, columns in inputs.columns.items() if inputs.epistemic[columns].all()]
    values = {name: means[name] for group in known for name in input_groups.members(model, group)}
    held = model.with_values(values | dict(model.fixed))
    if inputs.epistemic.all():
        return held
    # The search for failures is quicker without the idle columns.
    variables = {group: variable for group, variable in inputs.variables.items() if group not in known}
    correlation = {pair: value for pair, value in inputs.correlation.items() if variables.keys() >= set(pair)}
    return replace(
        held, inputs=Inputs(variables, correlation, status=inputs.status, warnings=inputs.warnings)
    )


def assumed_miner_sums(model: Model) -> list[str]:
    """The keys of the sums that are neither calibrated nor the library's."""
    sums = {name: leaf for name, leaf in model.numbers.items() if name.rpartition(".")[2] == "miner_sum"}
    measured = {
        name.removesuffix("miner_z") + "miner_sum" for name in model.model_errors.get(SOURCES[-1], ())
    }
    return [name for name, leaf in sums.items() if name not in measured and not is_calibrated(leaf)]


def _with_library_miner_sum(model: Model) -> Model | None:
    errors = [name for names in model.model_errors.values() for name in names]
    tables = [
        name
        for name, table in tables_of(model.chain, ModelErrors)
        if hasattr(table, "miner_z")
        and f"{name}.miner_sum" in assumed_miner_sums(model)
        and any(error.startswith(f"{name}.") for error in errors)
    ]
    if not tables:
        return None
    added = {
        f"{name}.miner_z": Variable(distribution("normal", mean=0, sd=1), epistemic=True) for name in tables
    }
    old = model.inputs
    inputs = Inputs({**old.variables, **added}, old.correlation, status=old.status, warnings=old.warnings)
    measured = replace(model.with_leaves(dict.fromkeys(added, np.zeros(1))), inputs=inputs)
    return measured.with_values({f"{name}.miner_sum": 1.0 for name in tables})


def model_error_warnings(model: Model) -> list[Notice]:
    """What the figures take on trust."""
    untested = [name for name, curve in tables_of(model.chain, SNCurve) if curve.tested is None]
    warnings = []
    if untested:
        finding = (
            f"Taken on trust: no tested range is stated for {listing(untested, 3)}, so the probability of "
            "failure holds no error of extrapolation, which is often the largest of all."
        )
        cure = (
            "Calibrate the curve, or add "
            "tested = { stress_mpa = [lowest, highest], cycles = [shortest, longest] }."
        )
        warnings.append(serious("no-tested-range", finding, cure))
    if any(table.model_error is False for _, table in tables_of(model.chain, ModelErrors)):
        finding = (
            "model_error is false, so the figures leave out the measured errors of the S-N curve, the "
            "constant-life diagram and Miner's rule. Outside the tested range they are overconfident."
        )
        warnings.append(serious("model-error-off", finding, "Leave model_error out to carry them."))
    if assumed_miner_sums(model):
        finding = (
            "Miner's sum at failure is assumed. Under broad spectra, glass laminates have failed at about a "
            "third of the damage that Miner's rule allows."
        )
        cure = "Calibrate it on spectrum tests."
        if any(tables_of(model.chain, ModelErrors)):
            cure += " Or, with a tested S-N curve, leave miner_sum out to use the library's."
        warnings.append(caution("assumed-miner-sum", finding, cure))
    return warnings
