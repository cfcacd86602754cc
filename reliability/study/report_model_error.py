"""The figure and table that take beta from the point estimate to the verdict."""

from itertools import pairwise

import numpy as np

from ..reporting.exhibits import Cell, Chart, Panel, Series, Table
from ..reporting.result import build_panel
from .model_error import PARAMETERS, POINT_ESTIMATE, SOURCES, BetaStep, ModelErrorSteps
from .verdict import HIGHEST_BANDED_BETA, LOWEST_TOLD_BETA, beta_text

TITLE = "From the point estimate to the verdict"
ADDS = {
    POINT_ESTIMATE: "Only what differs from blade to blade",
    PARAMETERS: "The fitted constants, and all else that is one unknown number",
    SOURCES[0]: "The slope of the S-N curve below the tested stresses",
    SOURCES[1]: "The constant-life diagram away from the tested R ratios",
    SOURCES[2]: "The library's Miner's sum",
}


@build_panel.register
def _steps_panel(result: ModelErrorSteps) -> Panel:
    steps, basis = result.steps, result.target.basis
    rows: list[list[Cell]] = [
        [step.label, _adds(step, result), _beta_cell(step.beta), float(f"{step.pf:.1e}"), _remark(step)]
        for step in steps
    ]
    columns = ["Step", "What it adds", f"Least {basis} beta", "Pf over the life", "Remark"]
    lead = (
        "A blade works at lower stresses and other R ratios than its coupons, and under a spectrum. The "
        "errors of going there were measured on a database of other laminates, and are part of the "
        "probability of failure. Each step below keeps those above it."
    )
    if any(later.beta > earlier.beta + 0.1 for earlier, later in pairwise(steps)):
        lead += " A step can raise beta, since each measured law corrects a bias as well as adding spread."
    table = Table(TITLE, columns, rows, shown_as={columns[2]: "rough beta"})
    return Panel("Model error", [lead, table, steps_chart(result)], result.warnings)


def steps_chart(result: ModelErrorSteps) -> Chart:
    names = [
        f"{'' if step.label == POINT_ESTIMATE else '+ '}{step.label}: {beta_text(step.beta, 1)}"
        f"{' (the verdict)' if step.is_reported else ''}"
        for step in result.steps
    ]
    betas = np.clip([step.beta for step in result.steps], -HIGHEST_BANDED_BETA, HIGHEST_BANDED_BETA)
    series = [
        Series("", names, betas, "bars"),
        Series(f"Target, {result.target.beta:g}", [result.target.beta], style="marker", colour=-1),
    ]
    return Chart(TITLE, f"Least {result.target.basis} beta", "", series)


def _beta_cell(beta: float) -> Cell:
    return round(beta, 1) if LOWEST_TOLD_BETA < beta < HIGHEST_BANDED_BETA else beta_text(beta)


def _adds(step: BetaStep, result: ModelErrorSteps) -> str:
    is_aside = step is result.steps[-1] and not step.is_reported
    return ADDS[step.label] + (", in place of the assumed one" if is_aside else "")


def _remark(step: BetaStep) -> str:
    doubt = "failed its checks" if step.status == "unreliable" else ""
    return "the verdict rests on this" if step.is_reported else doubt
