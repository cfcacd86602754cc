"""One section's part in one life: its sizes, the life of each place, and what it leaves unchecked."""

from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch

import numpy as np

from ..core.notices import Notice, caution, serious
from ..core.types import Array
from ..materials.cycles import Cycles
from ..reporting.exhibits import Chart, Item, Panel, Series, Table
from ..reporting.result import build_panel
from ..reporting.workings import first
from .base import ONLY_MATERIAL, MaterialLife, Structure
from .hot_spot import OneSection, SparSection, TubeSection
from .spar import USUAL_THICKNESS_RATIO
from .tube import PLACES_DEG

Figures = dict[str, Array | float | str]


@singledispatch
def figures_of(structure: Structure, place: int) -> Figures:
    """What a structure adds to the table of loads and life at its worst place."""
    return {}


@figures_of.register
def _tube_figures(section: TubeSection, place: int) -> Figures:
    assert section.table.tube is not None
    return {
        "Worst place round the tube (degrees)": float(PLACES_DEG[place]),
        "Section modulus (m³)": section.table.tube.section()[1],
    }


@figures_of.register
def _spar_figures(section: SparSection, place: int) -> Figures:
    table, blade = section.table, section.loads.blade()
    assert table.spar is not None
    (chord, _), (flap, edge, _) = table.aerofoil(blade), section.unit_stresses_mpa()
    rows: Figures = (
        {"Radius of the hot spot (m)": table.radius_on(blade), "Chord there (m)": chord} if blade else {}
    )
    rows["Spar height (m)"] = table.spar.height(chord)
    rows["Cap stress for 1 kN m flapwise, before concentration (MPa)"] = 1000 * flap
    if table.edgewise:
        rows["Corner stress for 1 kN m edgewise, before concentration (MPa)"] = 1000 * edge
    return rows


@build_panel.register
def _panel(
    section: OneSection, lives: Mapping[str, MaterialLife], cycles: Mapping[str, Sequence[Sequence[Cycles]]]
) -> Panel:
    years, items = lives[ONLY_MATERIAL].hot_spot_lives[0], list[Item]()
    if isinstance(section, TubeSection):
        items += _tube_chart(years)
    elif len(years) > 1:
        rows = list(zip(section.names(), years.tolist(), strict=True))
        items.append(Table("Life by place", ["Place", "Fatigue life (years)"], rows))
    return Panel("Section", items, [*_unchecked(section), *_spar_warnings(section)])


def _tube_chart(years: Array) -> list[Item]:
    if not 0 < years.min() < np.inf:
        return []
    relative = Series("", np.append(PLACES_DEG, 360), years.min() / np.append(years, years[0]))
    caption = (
        "A positive flapwise moment stretches the place at 0 degrees, and a positive edgewise moment the "
        "place at 90 degrees."
    )
    title = "Damage round the tube"
    return [Chart(title, "Place (degrees)", "Damage relative to the worst place", [relative], caption)]


def _unchecked(section: OneSection) -> Iterator[Notice]:
    table = section.table
    has_caps = table.spar is not None or table.stress_mpa is not None
    if has_caps and table.side is None and not section.material.knows_compression():
        yield serious(
            "compression-unchecked",
            "The cap in compression is unchecked, since the material has no compressive strength. It is "
            "often the weaker cap.",
            "Add material.compressive_strength_mpa to check it.",
        )
    if table.spar and not table.edgewise and (load := section.loads.edgewise_load()):
        finding = f"{load} bends the blade mostly edgewise, which is unchecked."
        yield serious("edgewise-unchecked", finding, "Set hotspot.edgewise.")


def _spar_warnings(section: OneSection) -> Iterator[Notice]:
    spar, blade = section.table.spar, section.loads.blade()
    if spar is None or blade is None:
        return
    chord, ratio = section.table.aerofoil(blade)
    height, width = first(spar.height(chord)), first(spar.width_m)
    if ratio is None and not blade.is_designed and np.isclose(height, USUAL_THICKNESS_RATIO * chord):
        yield caution(
            "spar-height-assumed",
            f"The aerofoil files give no outline, so the spar is taken as {USUAL_THICKNESS_RATIO} chords "
            "high. The stress depends strongly on that.",
            "Give hotspot.spar.height_m.",
        )
    # An ellipse stands for the aerofoil.
    if ratio is not None and (room := ratio * np.sqrt(max(chord**2 - width**2, 0))) < 0.9 * height:
        yield caution(
            "spar-too-high",
            f"At the edges of the caps the blade is only about {room:.2g} m thick, but the box is "
            f"{height:.2g} m high. Caps that follow the shell are more highly stressed.",
            "Give their mean height as hotspot.spar.height_m.",
        )
