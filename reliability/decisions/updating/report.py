"""The reports of a fleet's update and of a detection curve, and the items that every update's report has."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.types import Array
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.labels import all_in_words, in_words
from ...reporting.result import build_headline, build_panel
from ..report import effort
from .fleet import Fleet
from .fleet_likelihood import RecordChance
from .pod import Detection
from .pod_fit import LINKS, DetectionFit

GROUPS = 10
MOST_CHARTS = 5
DECADES_SHOWN = 3  # below the limit


@build_headline.register
def _fleet_verdict(fleet: Fleet) -> str:
    name, most = max(fleet.inputs.items(), key=lambda item: item[1].movement)
    before, after = (
        f"{'under ' if c.is_bound[-1] else ''}{c.cumulative[-1]:.3g}" for c in (fleet.before, fleet.after)
    )
    return (
        f"The fleet's record moves '{in_words(name)}' from {most.before.mean:.3g} ± {most.before.sd:.2g} to "
        f"{most.after.mean:.3g} ± {most.after.sd:.2g}, and a new blade's Pf by year "
        f"{fleet.after.years[-1]:g} from {before} to {after}."
    )


@build_panel.register
def _fleet_panel(fleet: Fleet) -> Panel:
    ranked = sorted(fleet.inputs.items(), key=lambda item: -item[1].movement)
    rows: list[list[Cell]] = [
        [
            name,
            one.before.mean,
            one.before.sd,
            one.after.mean,
            one.error,
            one.after.sd,
            one.after.low,
            one.after.high,
        ]
        for name, one in ranked
    ]
    columns = ["Shared input", "Mean before", "SD before", "Mean after", "Error", "SD after", "5%", "95%"]
    caption = (
        f"From {fleet.effective_samples:,.0f} effective samples. These inputs are the same for every "
        "blade; the others differ from blade to blade and are not updated. The rest of the study uses "
        "the update."
    )
    items: list[Item] = [
        fleet.verdict,
        records_table(fleet.sister_records),
        Table("Inputs before and after", columns, rows, caption, {"Shared input": "words"}),
    ]
    curves = {"Before": fleet.before, "After": fleet.after}
    estimated = {label: (curve.years, curve.cumulative * ~curve.is_bound) for label, curve in curves.items()}
    items.append(risk_chart("A new blade of this fleet", "cumulative", estimated))
    for name, one in ranked[:MOST_CHARTS]:
        steps = [
            Series(label, one.edges, np.append(density, density[-1]), "steps", colour)
            for label, colour, density in zip(curves, (-1, 0), one.densities, strict=True)
        ]
        items.append(
            Chart(f"What the fleet says: {in_words(name)}", in_words(name), "Probability density", steps)
        )
    return Panel("Field experience", [*items, effort(fleet)], fleet.warnings)


def records_table(records: Sequence[RecordChance]) -> Table:
    rows: list[list[Cell]] = [
        [
            one.blades.label or f"Group {place}",
            one.blades.count,
            _record_words(one),
            one.chance_before,
            one.chance_after,
        ]
        for place, one in enumerate(records, start=1)
    ]
    caption = "The chance is that of one blade having just this record, before and after the update."
    return Table(
        "The fleet's record", ["Blades", "Count", "Record", "Chance before", "Chance after"], rows, caption
    )


def _record_words(record: RecordChance) -> str:
    held = [f"{in_words(name)} = {value:g}" for name, value in record.blades.values.items()]
    return "; ".join([*held, *map(str, record.observations)])


def risk_chart(
    title: str,
    basis: str,
    curves: Mapping[str, tuple[Array, Array]],
    limit: float | None = None,
    *more: Series,
) -> Chart:
    """Curves of years and their Pf. The first is what the others are set against, and a Pf of 0 is a gap."""
    series = [
        Series(label, years, np.where(pf > 0, pf, np.nan), colour=2 * place - 2 if place else -1)
        for place, (label, (years, pf)) in enumerate(curves.items())
    ]
    y_limits = None
    if limit is not None:
        years, pf = (np.concatenate(parts) for parts in zip(*curves.values(), strict=True))
        series.append(Series("Limit", [years.min(), years.max()], [limit] * 2, "dashed", 1))
        top = float(pf.max())
        y_limits = max(min(limit, top), 1e-12) / 10**DECADES_SHOWN, min(3 * max(top, limit), 1.2)
    label = f"{basis.capitalize()} probability of failure"
    return Chart(title, "Year", label, [*series, *more], y_log=True, y_limits=y_limits)


def cost_table(title: str, key: str, costs: Mapping[Any, Mapping[str, float]], caption: str) -> Table:
    """A row for each plan or year, and a column for each part of its cost."""
    names = [part.replace("_", " ").capitalize() for part in next(iter(costs.values()))]
    rows = [[label, *parts.values()] for label, parts in costs.items()]
    return Table(title, [key, *names], rows, caption, {"Year": "calendar year"} if key == "Year" else {})


def repair_words(renewed: Sequence[str], kept: Sequence[str] = ()) -> str:
    drawn = (
        f"and draws these inputs afresh: {all_in_words(renewed)}" if renewed else "but draws no input afresh"
    )
    staying = f" These stay as they were, good or bad: {all_in_words(kept)}." if kept else ""
    return f"A repair sets the hot spot's damage and age back to 0, {drawn}.{staying}"


def detection_items(detection: Detection) -> list[Item]:
    median, log_sd = detection.shape()
    sizes = np.linspace(
        0, median * max(np.exp(2.5 * min(log_sd, 1)), 5 if detection.kind == "exponential" else 2), 300
    )
    words = (
        f"Inspections look at '{in_words(detection.state)}' with a {detection.kind} detection curve "
        f"of median {median:.3g}"
        + (f" and logarithmic standard deviation {log_sd:.3g}" if log_sd else "")
        + (f", which finds at most {detection.ceiling:.0%}" if detection.ceiling < 1 else "")
        + f". They raise a false alarm {100 * detection.false_alarm_rate:.3g}% of the time."
    )
    if detection.fit:
        return [words, *detection.fit.panel().items]
    curve = Series("", sizes, detection.indicates(sizes))
    return [
        words,
        Chart(
            "Detection curve", in_words(detection.state), "Chance of a finding", [curve], y_limits=(0, 1.03)
        ),
    ]


@build_headline.register
def _fit_verdict(fit: DetectionFit) -> str:
    return (
        f"From {fit.trials.sum():,.0f} trials, damage of size {fit.median:.3g} is found half the "
        f"time, and {fit.size_90:.3g} nine times in ten ({fit.size_90_95:.3g} with 95% confidence)."
    )


@build_panel.register
def _fit_panel(fit: DetectionFit) -> Panel:
    rows: list[list[Cell]] = [
        [f"Median of the {fit.kind} curve", fit.median],
        ["Standard deviation of its logarithm", fit.log_sd],
        ["Size found 90% of the time", fit.size_90],
        ["The same with 95% confidence", fit.size_90_95],
        ["Rate of false alarms", fit.false_alarm],
    ]
    flawed = np.flatnonzero(fit.sizes > 0)
    groups = np.array_split(flawed[np.argsort(fit.sizes[flawed])], min(GROUPS, len(flawed)))
    centres = [np.exp(np.average(np.log(fit.sizes[rows]), weights=fit.trials[rows])) for rows in groups]
    shares = [fit.hits[rows].sum() / fit.trials[rows].sum() for rows in groups]
    grid = np.geomspace(fit.sizes[flawed].min(), max(fit.sizes.max(), fit.size_90_95), 200)
    detected = LINKS[fit.kind](np.log(grid / fit.median) / fit.log_sd)
    series = [
        Series("Fit", grid, fit.false_alarm + (1 - fit.false_alarm) * detected),
        Series("Trials, in groups", centres, shares, "points"),
        Series("90/95 size", [fit.size_90_95], style="marker", colour=-1),
    ]
    chart = Chart(
        "Detection curve", "Size", "Chance of a finding", series, x_log=True, y_limits=(-0.03, 1.03)
    )
    table = Table("Fitted detection curve", ["Quantity", "Value"], rows, " ".join(fit.notes))
    return Panel("Detection curve", [fit.verdict, table, chart], fit.warnings)
