"""What the report of any load model is told of the worst hot spot, and the tables that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.notices import about
from ..core.types import Array
from ..materials.cycles import Cycles
from ..reporting.exhibits import Chart, Item, Panel, Series, Table
from ..reporting.result import build_panel
from ..reporting.workings import quantity_table
from .base import Influence, LoadModel


@dataclass(frozen=True, eq=False)
class WorstPlace:
    """Of one sample."""

    name: str
    at: Influence
    stress_factor: float
    figures: Mapping[str, Array | float | str]
    """What the structure adds to the table of loads and life."""
    life: float
    cycles: Sequence[Cycles]
    exact_life: float
    exact_cycles: Sequence[Cycles]
    shares: Sequence[Array]
    """Of the damage, in each bin of each block of `exact_cycles`."""
    life_under: Callable[[LoadModel], float]
    overload_strengths: tuple[Influence, Array, Array]
    """Of all the hot spots, as `LoadModel.years_to_overload` takes them."""


@build_panel.register
def _any_load_model(loads: LoadModel, worst: WorstPlace) -> Panel:
    items = [
        quantity_table("Loads and life", {"Life (years)": worst.life, **worst.figures}),
        by_source(worst),
    ]
    readings = loads.readings().items()
    notes = [" ".join([f"{use}, from {read.name}:", *read.notes]) for use, read in readings if read.notes]
    warnings = [warning for use, read in readings for warning in about(use, read.warnings)]
    return Panel("Loads", [*items, *notes, *spectrum_charts(worst)], warnings)


def by_source(worst: WorstPlace) -> Table:
    sums: dict[str, Array] = {}
    for block, shares in zip(worst.exact_cycles, worst.shares, strict=True):
        count = np.broadcast_to(block.per_year, (1, len(shares))).sum()
        sums[block.source] = sums.get(block.source, 0) + np.array([count, shares.sum()])
    return Table(
        "Damage by kind of cycle",
        ["Cycles", "Equivalent number a year", "Share of damage"],
        [[name, *pair.tolist()] for name, pair in sums.items()],
    )


def spectrum_charts(worst: WorstPlace) -> list[Item]:
    pairs = [np.broadcast_arrays(2 * block.amplitude[0], block.per_year[0]) for block in worst.exact_cycles]
    ranges, per_year = np.hstack(pairs)
    if not (ranges * per_year).any():
        return []
    edges = np.linspace(0, 1.02 * ranges.max(), 52)
    exceeding = np.cumsum(np.histogram(ranges, edges, weights=per_year)[0][::-1])[::-1]
    spectrum = Series("", exceeding[exceeding > 0], edges[:-1][exceeding > 0])
    shares = np.histogram(ranges, edges, weights=np.concatenate(worst.shares))[0]
    by_range = Series("", edges, np.append(shares, 0), "steps")
    return [
        Chart(
            "Stress spectrum",
            "Cycles a year with a larger range",
            "Stress range (MPa)",
            [spectrum],
            x_log=True,
        ),
        Chart("Damage by stress range", "Stress range (MPa)", "Share of damage", [by_range]),
    ]
