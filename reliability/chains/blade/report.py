"""One life of a whole blade: its worst places, its sections, and what to check."""

import numpy as np

from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_panel
from .chain import BladeChain
from .loading import Loading
from .report_sections import DRAWN_AT, LEFT_OUT, drawing
from .sections import BladeSections, windio_blade
from .zones import LONGEST, log_life

OTHER_MODULUS = 0.1
OFF_AXIS_RAD = np.radians(10)


@build_panel.register
def _panel(chain: BladeChain) -> Panel:
    places, loading, structure = chain.places, chain.loading(), chain.places.structure
    notes, warnings = chain.load_remarks()
    sections = BladeSections("the first design", structure, places.span)
    if chain.blade.file is not None:
        read = windio_blade(chain.blade.file)
        is_changed = any(table.thickness_mm for table in chain.blade.layers.values())
        sections = BladeSections(
            read.name, structure, places.span, None if is_changed else read.stated, read.notes, read.warnings
        )
    first, last = chain.assessed_span
    mass = float(loading.thickness_factor[0] @ places.outboard(places.mass_kg_m, 0)[0])
    lead = (
        f"The blade is {structure.shape.length_m:.4g} m long and its lay-up weighs {mass:,.0f} kg. From span "
        f"{first:.3g} to {last:.3g}, {len(places.arc):,} places at {len(np.unique(places.station))} "
        "stations are assessed. This life is that of the worst place at the median scatter, with no size "
        f"effect. {LEFT_OUT}"
    )
    items: list[Item] = [lead, _anchor_table(chain, loading)]
    items += [" ".join(["The loads, as they were read:", *notes])] if notes else []
    if last > first:
        items.append(_life_chart(chain))
    items.append(drawing(sections, float(np.clip(DRAWN_AT[0], first, last))))
    worst = min(chain.zones, key=lambda name: chain.zones[name].nominal_life.min())
    material = chain.materials[worst].explain(
        loading.cycles_at(chain.zones[worst].anchors[0]), chain.moisture
    )
    items += [
        f"The rest is for the worst place: {places.describe(chain.zones[worst].anchors[0])}.",
        *material.items,
    ]
    of_materials = [
        f"Material {name}: {text}"
        for name, zones in chain.zones.items()
        for text in (
            material
            if name == worst
            else chain.materials[name].explain(loading.cycles_at(zones.anchors[0]), chain.moisture)
        ).warnings
    ]
    return Panel("Whole blade", items, [*warnings, *sections.warnings, *_warnings(chain), *of_materials])


def _anchor_table(chain: BladeChain, loading: Loading) -> Table:
    rows: list[list[Cell]] = []
    for name, zones in chain.zones.items():
        for anchor in zones.anchors:
            cycles = loading.cycles_at(anchor)
            life = float(log_life(chain.materials[name], chain.moisture, cycles)[0])
            highest = max(float(np.where(each.per_year > 0, each.maximum, -np.inf).max()) for each in cycles)
            lowest = min(float(np.where(each.per_year > 0, each.minimum, np.inf).min()) for each in cycles)
            years = np.inf if life >= LONGEST else round(float(np.exp(life)), 6)
            rows.append([name, chain.places.describe(anchor), highest, lowest, years])
    return Table(
        "The worst places",
        ("Material", "Place", "Highest (MPa)", "Lowest (MPa)", "Life (years)"),
        rows,
        "Each is the worst among the places of its material that have cycles like its own.",
    )


def _life_chart(chain: BladeChain) -> Chart:
    places, series = chain.places, []
    for name, zones in chain.zones.items():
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


def _warnings(chain: BladeChain) -> list[str]:
    found, structure, (first, last) = [], chain.places.structure, chain.assessed_span
    if first > chain.blade.assessed_span[0] + 0.01 or last < chain.blade.assessed_span[1] - 0.01:
        found.append(
            f"The loads are given only from span {first:.3g} to {last:.3g}, so the rest of the blade is not "
            "assessed. Add stations there."
        )
    if chain.blade.unassessed:
        found.append(f"The fatigue of {' and '.join(chain.blade.unassessed)} is not assessed.")
    for name, material in chain.materials.items() if chain.blade.file else ():
        own, stated = material.axial_modulus_mpa(), structure.solids[name].constants[0] / 1e6
        if own is not None and abs(own[0] / stated - 1) > OTHER_MODULUS:
            found.append(
                f"materials.{name} has a modulus of {own[0] / 1000:.3g} GPa, which replaces the file's "
                f"{stated / 1000:.3g} GPa in the sections. Check that it is the same laminate."
            )
    turned = [
        layer.name
        for layer in structure.layers
        if layer.material in chain.zones and np.abs(layer.angle_rad.values).max() > OFF_AXIS_RAD
    ]
    if turned:
        found.append(
            f"The fibres of {', '.join(turned)} lie off the span, but their S-N curves are read at the "
            "strain along the span. Cracking between the fibres is not assessed."
        )
    return found
