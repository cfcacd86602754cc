"""The map of a blade, its governing places, and its sized layers."""

import numpy as np

from ...core.types import Array
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_headline, build_panel
from .failure_map import COVERED, FailureMap
from .layer_sizing import LayerSizing
from .place_reliability import HIGHEST_BETA


@build_headline.register
def _map_headline(result: FailureMap) -> str:
    first = result.regions[0]
    if not first.share:
        span = f"From span {result.span[0]:.2g} to {result.span[-1]:.2g}"
        return f"{span}, no assessed place comes near to fatigue failure."
    stretch = f"{first.from_m:.3g} to {first.to_m:.3g}" if first.to_m > first.from_m else f"{first.at_m:.3g}"
    return (
        f"Look first at {first.layer} on the {first.side}, {stretch} m from the root: {first.share:.0%} of "
        "fatigue failures start there."
    )


@build_panel.register
def _map_panel(result: FailureMap) -> Panel:
    lead = (
        f"{result.verdict} The maps give the {result.target.basis} beta of each place on its own. The blade "
        "fails with its first place, so its own beta is lower than any of them."
    )
    governing_first = dict.fromkeys(region.material for region in result.regions)
    items: list[Item] = [lead, where_to_look(result), *(map_chart(result, name) for name in governing_first)]
    if len(result.span) > 1:
        distance = result.span * result.length_m
        series = [Series(name, distance, np.fmin.reduce(beta, axis=1)) for name, beta in result.beta.items()]
        series.append(
            Series("Target for the whole blade", distance[[0, -1]], [result.target.beta] * 2, "dashed", -1)
        )
        items.append(Chart("The worst place of each section", "Distance from the root (m)", "Beta", series))
    return Panel("Where the blade fails", items, result.warnings)


def where_to_look(result: FailureMap) -> Table:
    return Table(
        "Where to look",
        ("Layer", "Material", "Side", "Failures (%)", "From (m)", "To (m)", "Least beta", "At (m)"),
        [
            (
                one.layer,
                one.material,
                one.side,
                round(100 * one.share),
                *(round(x, 2) for x in (one.from_m, one.to_m, one.beta, one.at_m)),
            )
            for one in result.regions
        ],
        f"Distances are from the root. Of the fatigue failures that start in a region, {COVERED:.0%} start "
        f"between From and To. A beta of {HIGHEST_BETA:g} means that or more.",
    )


def map_chart(result: FailureMap, material: str) -> Chart:
    least = min(np.nanmin(beta) for beta in result.beta.values())
    lowest = min(np.floor(4 * least) / 4, HIGHEST_BETA - 1)
    levels = np.arange(HIGHEST_BETA, lowest - 0.01, -0.25 if lowest >= 2.5 else -0.5)[::-1]
    edges = _edges(result.span * result.length_m, 0.5), _edges(result.arc, 0.0)
    cells = Series(
        f"{result.target.basis.capitalize()} beta",
        *edges,
        "cells",
        upper=result.beta[material],
        levels=levels,
    )
    return Chart(
        f"Beta of each place: {material}",
        "Distance from the root (m)",
        "Arc: suction side to 0.5, then pressure side",
        [cells],
        "The arc runs from the trailing edge (0) over the leading edge (near 0.5) and back to it (1).",
        y_limits=(0, 1),
    )


def _edges(middles: Array, alone: float) -> Array:
    """Of cells about these middles. A lone cell reaches `alone` to either side."""
    if len(middles) == 1:
        return middles + np.array([-alone, alone])
    inner = (middles[1:] + middles[:-1]) / 2
    return np.concatenate([[max(2 * middles[0] - inner[0], 0)], inner, [2 * middles[-1] - inner[-1]]])


@build_headline.register
def _sizing_headline(sized: LayerSizing) -> str:
    return (
        f"With {' and '.join(sized.span)} sized along the span, the blade's {sized.target.basis} beta is "
        f"{sized.beta:.2f} and its lay-up weighs {sized.mass_kg:,.0f} kg (before: {sized.beta_before:.2f} "
        f"and {sized.mass_before_kg:,.0f} kg)."
    )


@build_panel.register
def _sizing_panel(sized: LayerSizing) -> Panel:
    rows: list[list[Cell]] = [
        [name, *map(float, row)]
        for name, span in sized.span.items()
        for row in zip(span, sized.before_mm[name], sized.thickness_mm[name], strict=True)
    ]
    series = [
        each
        for colour, (name, span) in enumerate(sized.span.items())
        for each in (
            Series(f"{name}, sized", span, sized.thickness_mm[name], colour=colour),
            Series(f"{name}, before", span, sized.before_mm[name], "dashed", colour),
        )
    ]
    items: list[Item] = [
        f"{sized.verdict} Only fatigue and the static strength are checked: buckling and deflection may "
        "ask for more.",
        Table(
            "Sized layers",
            ("Layer", "Span", "Before (mm)", "Sized (mm)"),
            rows,
            "To adopt them, give these as span and thickness_mm in [blade.layers.NAME].",
        ),
        Chart("Thickness along the span", "Span", "Thickness (mm)", series),
    ]
    return Panel("Sizing along the span", items, sized.warnings)
