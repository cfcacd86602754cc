"""What the report of any load model is told of the worst hot spot, and the tables that they share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.notices import Notice, about, caution, serious
from ..core.types import Array
from ..core.wording import listing
from ..materials.cycles import Cycles
from ..reporting.exhibits import Chart, Item, Panel, Series, Table
from ..reporting.result import build_panel
from ..reporting.workings import quantity_table
from .base import Influence, LoadModel
from .equivalent import KEY, EquivalentLoadModel

LEAST_RANGE_MPA = 1.0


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
    largest = 2 * max(float(block.amplitude.max(initial=0)) for block in worst.cycles)
    if 1e-15 < largest < LEAST_RANGE_MPA and worst.life > 0:
        finding = f"The largest stress range at the worst place is only {largest:.2g} MPa."
        cure = "Check the channel, the unit of the loads, and any stress that is given for one unit."
        warnings.append(serious("negligible-stress", finding, cure))
    return Panel("Loads", [*items, *notes, *spectrum_charts(worst)], warnings)


@build_panel.register
def _equivalent_loads(loads: EquivalentLoadModel, worst: WorstPlace) -> Panel:
    if not 0 < worst.life < np.inf:
        return _any_load_model(loads, worst)
    slope = loads.slope_in_service(worst.life, worst.life_under)
    panel = _any_load_model(loads, replace(worst, figures={**worst.figures, "Slope in service": slope}))
    return replace(panel, warnings=[*panel.warnings, *_stretched(loads, worst, slope)])


def _stretched(loads: EquivalentLoadModel, worst: WorstPlace, slope: float) -> Iterator[Notice]:
    if loads.covers(slope):
        return
    low, high = sorted(worst.life_under(replace(loads, spectrum_z=np.array([z]))) for z in (-2.0, 2.0))
    error = (
        f'To carry that error, set {KEY}.spectrum_z = {{ dist = "normal", mean = 0, sd = 1 }}.'
        if loads.spectrum_z is None
        else f"{KEY}.spectrum_z carries that error."
    )
    finding = (
        f"In service, life at the worst place goes with a slope of {slope:.3g}, and {loads.reading.name} has "
        f"loads only for slope {listing(f'{each:g}' for each in loads.slopes)}. They are stretched to it by "
        f"an assumed spectrum. Others with the same loads give lives from {low:.3g} to {high:.3g} years. "
        + error
    )
    cure = f"Ask for the loads at slopes on both sides of {slope:.3g}, or give the runs themselves."
    is_far = low < worst.life / 2
    yield serious("slope-not-covered", finding, cure) if is_far else caution("slope-stretched", finding, cure)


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
