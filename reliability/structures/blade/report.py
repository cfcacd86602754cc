"""A whole blade's part in one life: its worst places, its sections, and what to check."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from ...core.notices import Notice, caution
from ...materials.cycles import Cycles, side_by_side
from ...materials.moisture import Moisture
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ..base import MaterialLife
from .model import WholeBlade
from .report_sections import DRAWN_AT, LEFT_OUT, drawing
from .sections import BladeSections, windio_blade

OTHER_MODULUS = 0.1
ALIKE_LIVES = 0.02
OFF_AXIS_RAD = np.radians(10)
HotSpotCycles = Mapping[str, Sequence[Sequence[Cycles]]]


@build_panel.register
def _panel(blade: WholeBlade, lives: Mapping[str, MaterialLife], cycles: HotSpotCycles) -> Panel:
    places, structure = blade.places, blade.places.structure
    sections = BladeSections("the first design", structure, places.span)
    if blade.table.file is not None:
        read = windio_blade(blade.table.file)
        is_changed = any(table.thickness_mm for table in blade.table.layers.values())
        sections = BladeSections(
            read.name, structure, places.span, None if is_changed else read.stated, read.notes, read.warnings
        )
    first, last = places.span[places.station[[0, -1]]]
    lead = (
        f"The blade is {structure.shape.length_m:.4g} m long and its lay-up weighs "
        f"{places.mass_kg(blade.thickness_factor):,.0f} kg. From span {first:.3g} to {last:.3g}, "
        f"{len(places.arc):,} places at {len(np.unique(places.station))} stations are assessed. This life is "
        f"that of the worst place at the median scatter, with no size effect. {LEFT_OUT}"
    )
    items: list[Item] = [lead, _hot_spot_table(blade, lives, cycles)]
    if last > first:
        items.append(_life_chart(blade))
    items.append(drawing(sections, float(np.clip(DRAWN_AT[0], first, last))))
    return Panel(
        "Whole blade", items, [*sections.warnings, *_warnings(blade, first, last), *_alike(blade, cycles)]
    )


def _hot_spot_table(blade: WholeBlade, lives: Mapping[str, MaterialLife], cycles: HotSpotCycles) -> Table:
    rows: list[list[Cell]] = []
    for name, places in blade.hot_spots().items():
        for place, blocks, years in zip(places, cycles[name], lives[name].hot_spot_lives[0], strict=True):
            every = side_by_side(blocks)
            comes = every.per_year > 0
            extremes = every.maximum[comes].max(initial=-np.inf), every.minimum[comes].min(initial=np.inf)
            rows.append([name, blade.describe(place), *map(float, extremes), round(float(years), 6)])
    return Table(
        "The worst places",
        ("Material", "Place", "Highest (MPa)", "Lowest (MPa)", "Life (years)"),
        rows,
        "Each is the worst among the places of its material that have cycles like its own.",
    )


def _life_chart(blade: WholeBlade) -> Chart:
    places, series = blade.places, []
    for name, zones in blade.zones.items():
        least = np.full(len(places.span), np.nan)
        np.fmin.at(least, places.station[zones.places], np.exp(zones.nominal_life.clip(-5, 60)))
        series.append(Series(name, places.span * places.structure.shape.length_m, least))
    return Chart(
        "Life of the worst place of each section",
        "Distance from the root (m)",
        "Life (years)",
        series,
        y_log=True,
    )


def _alike(blade: WholeBlade, cycles: HotSpotCycles) -> Iterator[Notice]:
    """Tables are alike if each gives the other's lives, however their curves were typed or fitted."""
    places = [place for name in blade.zones for place in cycles[name]]
    lives = {
        name: np.min(list(blade.materials[name].assess(places, Moisture()).lives.values()), axis=0)
        for name in (blade.zones if len(blade.zones) > 1 else ())
    }
    for one, other in combinations(lives, 2):
        tells = (lives[one] > 1e-9) & (lives[one] < 1e25)  # neither broken at once nor unloaded
        if tells.any() and np.allclose(lives[one][tells], lives[other][tells], rtol=ALIKE_LIVES, atol=0):
            yield caution(
                "materials-alike",
                f"materials.{one} and materials.{other} give the same lives, but each draws its own scatter "
                "and model error, which makes the blade weaker.",
                "If they are one laminate, give their layers one material.",
            )


def _warnings(blade: WholeBlade, first: float, last: float) -> Iterator[Notice]:
    table, structure = blade.table, blade.places.structure
    if first > table.assessed_span[0] + 0.01 or last < table.assessed_span[1] - 0.01:
        yield caution(
            "span-not-loaded",
            f"The loads are given only from span {first:.3g} to {last:.3g}, so the rest of the blade is not "
            "assessed.",
            "Add stations there.",
        )
    if table.unassessed:
        finding = f"The fatigue of {' and '.join(table.unassessed)} is not assessed."
        yield caution("material-unassessed", finding, "To assess it, take it out of blade.unassessed.")
    for name, material in blade.materials.items() if table.file else ():
        modulus, stated = material.axial_modulus_mpa(), structure.solids[name].constants[0] / 1e6
        if modulus is not None and abs(modulus[0] / stated - 1) > OTHER_MODULUS:
            yield caution(
                "modulus-replaced",
                f"materials.{name} has a modulus of {modulus[0] / 1000:.3g} GPa, which replaces the file's "
                f"{stated / 1000:.3g} GPa in the sections.",
                "Check that it is the same laminate.",
            )
    turned = [
        layer.name
        for layer in structure.layers
        if layer.material in blade.zones and np.abs(layer.angle_rad.values).max() > OFF_AXIS_RAD
    ]
    if turned:
        yield caution(
            "off-axis-fibres",
            f"The fibres of {', '.join(turned)} lie off the span, but their S-N curves are read at the "
            "strain along the span. Cracking between the fibres is not assessed.",
            "Give those layers the curves of coupons that were cut at the same angle.",
        )
