"""The report's figures of probability: the curve against its target, and other curves beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..core.types import Array
from ..decisions.case import Target
from ..propagation.report import cumulative_chart, end_of_life_looks
from ..propagation.results import METHOD_NAMES, FailureCurve, reliability_index
from ..reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from .verdict import HIGHEST_BANDED_BETA, LOWEST_TOLD_BETA
from .what_if import least_beta, smooth_beta

LOWEST_BETA, HIGHEST_BETA = -4.0, 8.0


def curve_charts(curve: FailureCurve, target: Target) -> list[Chart]:
    """A target is drawn only beside the curve that it is a target for."""
    years, annual = curve.years, target.basis == "annual"
    cov = curve.annual_cov if annual else curve.cov
    error = np.where(curve.is_bound, 0, 1.96 * np.nan_to_num(cov))
    beta = smooth_beta(curve, target)
    low, high = reliability_index(ndtr(-beta) * np.exp([error, -error]))
    series = [
        Series("Beta", years, beta, colour=0),
        Series("95% sampling interval", years, low, "band", 0, high),
        Series("Lower bound only", years[curve.is_bound], beta[curve.is_bound], "points", -1),
    ]
    caption = "Beta is minus the standard normal quantile of the probability of failure: higher is safer."
    caption += " The line is smoothed within its sampling error." if annual else ""
    target_line = (
        [] if annual else [Series("Target", years, np.full(len(years), ndtr(-target.beta)), "dashed", -1)]
    )
    return [
        _beta_chart("Reliability index", [each for each in series if np.size(each.x)], target, caption),
        replace(
            cumulative_chart(curve, *target_line),
            caption="The chance that the blade has failed by each year.",
        ),
    ]


def curve_panel(curve: FailureCurve, target: Target) -> Panel:
    items: list[Item] = [
        f"Found by {METHOD_NAMES.get(curve.method, curve.method)} with {curve.calls:,} calls of the model. "
        f"Status: {curve.status.replace('_', ' ')}.",
        *(item for item in curve.panel().items if isinstance(item, Table)),
    ]
    if (band := curve.band) is not None:
        part, tail = getattr(band, target.basis), 100 * (1 - band.level) / 2
        edges = {
            f"Best {tail:g}%": part.lower,
            "Median": part.median,
            f"Worst {tail:g}%": part.upper,
        }
        series = [Series(label, curve.years, _resolved(reliability_index(pf))) for label, pf in edges.items()]
        caption = (
            "Where beta could settle if the epistemic inputs were known exactly. The verdict takes the mean "
            "probability over all these cases, in which the few worst weigh most, so it usually lies below "
            "the median, and can lie below the lowest line. Lines are drawn only from "
            f"{LOWEST_TOLD_BETA} to {HIGHEST_BANDED_BETA}."
        )
        items.append(_beta_chart("Credible band", series, target, caption))
    return Panel("Probability of failure", items, curve.warnings)


def comparison_panel(
    topic: str, curves: Mapping[str, FailureCurve], reported: FailureCurve, target: Target
) -> Panel:
    years = next(iter(curves.values())).years
    pf = [Series(label, years, curve.cumulative) for label, curve in curves.items()]
    betas = [Series(label, years, smooth_beta(curve, target)) for label, curve in curves.items()]
    rows: list[list[Cell]] = [
        [
            label,
            float(curve.cumulative[-1]),
            float(curve.cov[-1]),
            least_beta(curve, target, reported),
            curve.calls,
            curve.status.replace("_", " "),
        ]
        for label, curve in curves.items()
    ]
    columns = [
        "Case",
        f"Pf by year {years[-1]:g}",
        "Relative error",
        f"Least {target.basis} beta",
        "Calls",
        "Status",
    ]
    limits = _pf_limits([curve.cumulative for curve in curves.values()])
    items: list[Item] = [
        Chart(f"{topic}: Pf", "Year", "Cumulative Pf", pf, y_log=True, y_limits=limits),
        _beta_chart(f"{topic}: beta", betas, target),
        Table(topic, columns, rows, shown_as=end_of_life_looks(years[-1], target.basis)),
    ]
    return Panel(topic, items)


def _resolved(beta: Array) -> Array:
    """Once nearly every blade of a case has failed, the annual beta of the last few is noise."""
    is_told = (beta < HIGHEST_BANDED_BETA) & (np.minimum.accumulate(beta) > LOWEST_TOLD_BETA)
    return np.where(is_told, beta, np.nan)


def _beta_chart(title: str, series: Sequence[Series], target: Target, caption: str = "") -> Chart:
    years = np.asarray(series[0].x)
    lines = [np.asarray(each.y, float) for each in series if each.style == "line"]
    betas = np.append(np.concatenate(lines), target.beta)
    limits = max(float(np.nanmin(betas)), LOWEST_BETA) - 0.3, min(float(np.nanmax(betas)), HIGHEST_BETA) + 0.3
    target_line = Series("Target", years, np.full(len(years), target.beta), "dashed", -1)
    label = "Annual beta, given survival" if target.basis == "annual" else "Cumulative beta"
    return Chart(title, "Year", label, [*series, target_line], caption, y_limits=limits)


def _pf_limits(curves: list[Array]) -> tuple[float, float]:
    values = np.clip(np.concatenate(curves), 1e-16, 1)
    return max(float(np.nanmin(values)) / 3, float(np.nanmax(values)) * 1e-9), min(
        3 * float(np.nanmax(values)), 1.5
    )
