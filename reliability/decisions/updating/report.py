"""The reports of a fleet's update and of a probability-of-detection curve."""

from collections.abc import Sequence

import numpy as np

from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.labels import in_words
from ...reporting.result import build_headline, build_panel
from ..report import effort
from .fleet import Fleet
from .fleet_likelihood import SisterRecord
from .pod import Detection
from .pod_fit import LINKS, DetectionFit

GROUPS = 10
MOST_CHARTS = 5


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
    curves = {"Before": (fleet.before, -1), "After": (fleet.after, 0)}
    series = [
        Series(label, curve.years[~curve.is_bound], curve.cumulative[~curve.is_bound], colour=colour)
        for label, (curve, colour) in curves.items()
    ]
    items.append(
        Chart("A new blade of this fleet", "Year", "Cumulative probability of failure", series, y_log=True)
    )
    for name, one in ranked[:MOST_CHARTS]:
        steps = [
            Series(label, one.edges, np.append(density, density[-1]), "steps", colour)
            for (label, (_, colour)), density in zip(curves.items(), one.densities, strict=True)
        ]
        items.append(
            Chart(f"What the fleet says: {in_words(name)}", in_words(name), "Probability density", steps)
        )
    return Panel("Field experience", [*items, effort(fleet)], fleet.warnings)


def records_table(records: Sequence[SisterRecord]) -> Table:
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


def _record_words(record: SisterRecord) -> str:
    start, end = record.blades.life_span
    ending = f"failed between years {start:g} and {end:g}" if end < np.inf else f"survived {start:g} years"
    held = [f"{in_words(name)} = {value:g}" for name, value in record.blades.values.items()]
    return "; ".join([*held, *map(str, record.observations), ending])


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
    found = LINKS[fit.kind](np.log(grid / fit.median) / fit.log_sd)
    series = [
        Series("Fit", grid, fit.false_alarm + (1 - fit.false_alarm) * found),
        Series("Trials, in groups", centres, shares, "points"),
        Series("90/95 size", [fit.size_90_95], style="marker", colour=-1),
    ]
    chart = Chart(
        "Detection curve", "Size", "Chance of a finding", series, x_log=True, y_limits=(-0.03, 1.03)
    )
    table = Table("Fitted detection curve", ["Quantity", "Value"], rows, " ".join(fit.notes))
    return Panel("Detection curve", [fit.verdict, table, chart], fit.warnings)
