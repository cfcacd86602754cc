"""How a probability, a curve, Sobol indices and a sweep show themselves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..core.types import Array
from ..reporting.exhibits import Chart, Item, Look, Panel, Series, Table
from ..reporting.labels import in_words
from ..reporting.result import build_headline, build_panel
from .results import METHOD_NAMES, FailureCurve, FailureProbability
from .sensitivity import Sensitivity
from .smoothing import smooth_annual_beta
from .sweep import Sweep

FEWEST_BARS, MOST_BARS, SMALLEST_BAR, MOST_SWEEP_CHARTS = 4, 12, 0.001, 3
BY_YEAR: dict[str, Look] = {
    **dict.fromkeys(("Pf, cumulative", "Pf, annual", "Band, lower", "Band, upper"), "probability"),
    **dict.fromkeys(("Relative error", "Relative error, annual"), "percent"),
    **dict.fromkeys(("Beta, cumulative", "Beta, annual", "Error of the upper edge, in beta"), "beta"),
}


def table(title: str, columns: dict[str, Any], caption: str, shown_as: Mapping[str, Look]) -> Table:
    rows = zip(*(np.asarray(cells, object).tolist() for cells in columns.values()), strict=True)
    return Table(title, list(columns), list(rows), caption, shown_as)


def end_of_life_looks(year: float, basis: str) -> dict[str, Look]:
    """For a table that sets several curves side by side."""
    return {f"Pf by year {year:g}": "probability", "Relative error": "percent", f"Least {basis} beta": "beta"}


def supported(pf: Array, beta_error: Array) -> list[float]:
    """Probabilities, rounded to the first digit that their standard error in beta leaves in doubt."""
    errors = pf - ndtr(ndtri(pf) - beta_error)
    digits = np.floor(np.log10(pf)) - np.floor(np.log10(errors.clip(1e-300)))
    return [
        float(f"{value:.{count:.0f}e}") for value, count in zip(pf, np.abs(digits.clip(0, 2)), strict=True)
    ]


def _effort(result: FailureProbability | FailureCurve | Sensitivity) -> str:
    method = METHOD_NAMES.get(result.method, result.method)
    return f"({method}, {result.calls:,} calls, {result.status.replace('_', ' ')})"


@build_headline.register
def _probability_headline(result: FailureProbability) -> str:
    return f"Pf {'<' if result.status == 'upper_bound' else '='} {result.probability:.3g} {_effort(result)}"


@build_panel.register
def _probability_panel(result: FailureProbability) -> Panel:
    columns = ["Pf", "Beta", "Relative error", "95% interval, from", "95% interval, to"]
    if result.design_points:
        importance = result.design_points[0].importance
        bars = Series("", list(importance), list(importance.values()), "bars")
        chart = Chart("Importance factors at the design point", "Share of beta squared", "", [bars])
    else:
        names = ["95% interval, from", "Estimate", "95% interval, to"]
        bars = Series("", names, [result.interval[0], result.probability, result.interval[1]], "bars")
        chart = Chart("Probability of failure", "Pf", "", [bars])
    row = [result.probability, result.beta, result.cov, *result.interval]
    items: list[Item] = [_probability_headline(result), Table("Estimate", columns, [row]), chart]
    return Panel("Probability of failure", items, result.warnings)


@build_headline.register
def _curve_headline(curve: FailureCurve) -> str:
    return (
        f"Pf {'<' if curve.is_bound[-1] else '='} {curve.cumulative[-1]:.3g} by year {curve.years[-1]:g}, "
        f"least annual beta {curve.beta_annual.min():.2f} {_effort(curve)}"
    )


def cumulative_chart(curve: FailureCurve, *more: Series) -> Chart:
    years, bound = curve.years, curve.is_bound
    series = [
        Series("Pf", years, curve.cumulative, colour=0),
        Series("95% interval of the estimate", years, curve.interval[0], "band", 0, curve.interval[1]),
        Series("Upper bound only", years[bound], curve.cumulative[bound], "points", -1),
        *more,
    ]
    top = max(float(np.nanmax(np.append(part.y, part.upper), initial=1e-14)) for part in series)
    limits = max(min(float(curve.cumulative[0]), top) / 100, 1e-16), min(3 * top, 1.5)
    return Chart("Probability of failure", "Year", "Cumulative Pf", series, y_log=True, y_limits=limits)


@build_panel.register
def _curve_panel(curve: FailureCurve) -> Panel:
    columns: dict[str, Any] = {
        "Year": curve.years,
        "Pf, cumulative": curve.cumulative,
        "Relative error": curve.cov,
        "Beta, cumulative": curve.beta_cumulative,
        "Pf, annual": curve.annual,
        "Relative error, annual": curve.annual_cov,
        "Beta, annual": curve.beta_annual,
    }
    if curve.is_bound.any():
        columns["Upper bound only"] = curve.is_bound
    edges, caption = [], "The annual figures are conditional on survival so far."
    if curve.band:
        lower, upper = curve.band.cumulative.lower, curve.band.cumulative.upper
        error = curve.band.cumulative_error
        columns |= {
            "Band, lower": supported(lower, error.lower),
            "Band, upper": supported(upper, error.upper),
        }
        columns["Error of the upper edge, in beta"] = error.upper.round(3)
        caption += f" The band is the {curve.band.level:.0%} credible band of the cumulative Pf."
        edges.append(Series(f"{curve.band.level:.0%} credible band", curve.years, lower, "band", 1, upper))
    items: list[Item] = [
        _curve_headline(curve),
        cumulative_chart(curve, *edges),
        Chart(
            "Reliability index", "Year", "Annual beta", [Series("", curve.years, smooth_annual_beta(curve))]
        ),
        table("Pf and beta by year", columns, caption, BY_YEAR),
    ]
    return Panel("Probability of failure", items, curve.warnings)


@build_headline.register
def _sensitivity_headline(result: Sensitivity) -> str:
    return f"Sobol indices; {result.epistemic_share.value:.0%} of the variance is epistemic {_effort(result)}"


@build_panel.register
def _sensitivity_panel(result: Sensitivity) -> Panel:
    names = list(result.total)
    columns: dict[str, Any] = {"Input": names}
    bars, visible = [], sum(share.value >= SMALLEST_BAR for share in result.total.values())
    drawn = slice(min(max(visible, FEWEST_BARS), MOST_BARS))
    for label, shares in (("First order", result.first_order), ("Total", result.total)):
        value, lower, upper = np.round([list(vars(shares[name]).values()) for name in names], 4).T
        columns |= {label: value, f"{label}, from": lower, f"{label}, to": upper}
        bars.append(Series(label, [in_words(name) for name in names[drawn]], value[drawn], "bars"))
    caption = "The first order is an input's share of the variance alone. The total adds its interactions."
    looks: dict[str, Look] = {name: "words" if name == "Input" else "share" for name in columns}
    items: list[Item] = [
        f"{_sensitivity_headline(result)}.",
        Chart("Sobol indices", "Share of the variance", "", bars, caption),
        table("Sobol indices", columns, "Each index has its 95% interval.", looks),
    ]
    return Panel("Sensitivity", items, result.warnings)


@build_headline.register
def _sweep_headline(sweep: Sweep) -> str:
    failed = sum(case.error is not None for case in sweep.outcomes)
    return f"{len(sweep.outcomes)} cases ({sweep.resumed} resumed, {failed} failed)"


@build_panel.register
def _sweep_panel(sweep: Sweep) -> Panel:
    """The first numeric results against the first key, with a line for each setting of the others."""
    (across, given), *others = sweep._table("values").items()
    is_numeric = all(isinstance(position, int | float) for position in given)
    positions = np.array(given if is_numeric else [str(position) for position in given])
    labels = np.array(
        [", ".join(f"{key} = {cells[row]}" for key, cells in others) for row in range(len(positions))]
    )
    lines = {str(label): labels == label for label in labels}
    charts = []
    for name, cells in sweep._table("result").items():
        if all(cell is None or type(cell) in (int, float) for cell in cells):
            values = np.array(cells, float)
            series = [
                Series(label, positions[rows], values[rows], "line" if is_numeric else "bars")
                for label, rows in lines.items()
            ]
            charts.append(Chart(name, *((across, name) if is_numeric else (name, across)), series))
    columns = sweep._columns()
    rows = [
        [str(cell) if isinstance(cell, list | dict) else cell for cell in row]
        for row in zip(*columns.values(), strict=True)
    ]
    items: list[Item] = [_sweep_headline(sweep), Table("Cases", list(columns), rows)]
    return Panel("Sweep", [*items, *charts[:MOST_SWEEP_CHARTS]], sweep.warnings)
