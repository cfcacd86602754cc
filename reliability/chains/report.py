"""The account of one life: of a structural chain by its parts, and of any other chain by its inputs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.notices import Notice, about, caution, serious
from ..loads.report import WorstPlace
from ..propagation.inputs.tables import quantities
from ..reporting.exhibits import Panel, Table
from ..reporting.labels import in_words
from ..reporting.result import build_panel, panel_of
from ..reporting.workings import first, quantity_table
from ..structures.report import figures_of
from .chain import Chain
from .function import FunctionChain
from .structural import LoadedStructure, StructuralChain

COMPRESSION_TOLERANCE = 0.02


@build_panel.register
def _any_chain(chain: Chain) -> Panel:
    values = {
        in_words(name): first(value) for name, value in quantities(chain) if isinstance(value, np.ndarray)
    }
    return Panel(type(chain).__name__, [quantity_table("Inputs at their means", values)])


@build_panel.register
def _function(chain: FunctionChain) -> Panel:
    rows = [(name, first(values)) for name, values in chain.arguments().items()]
    return Panel("Your function", [Table("Arguments", ["Name", "Value"], rows, shown_as={"Name": "words"})])


@build_panel.register
def _structural(chain: StructuralChain) -> Panel:
    loaded = chain.loaded()
    (spot, cycles), worst = loaded.worst(), _worst_place(loaded)
    structure = panel_of(loaded.structure, loaded.material_lives, loaded.cycles)
    loads = panel_of(loaded.loads, worst)
    materials = {
        name: loaded.materials[name].explain(
            cycles if name == spot.material else loaded.cycles[name][lives.hot_spot_lives[0].argmin()],
            chain.moisture,
        )
        for name, lives in loaded.material_lives.items()
    }
    items = [*loads.items[:1], *structure.items, *loads.items[1:]]
    if spot.material:  # one of a whole blade's
        items = [*structure.items, f"The rest is for the worst place: {worst.name}.", *loads.items]
    warnings = [*structure.warnings, *_warnings(loaded, worst), *loads.warnings]
    for name, panel in materials.items():
        warnings += about(f"Material {name}", panel.warnings) if name else panel.warnings
    return Panel(chain.title, [*items, *materials[spot.material].items], warnings)


def _worst_place(loaded: LoadedStructure) -> WorstPlace:
    spot, cycles = loaded.worst()
    material, lives = loaded.materials[spot.material], loaded.material_lives[spot.material]
    at = loaded.structure.influence(np.array([spot.place]))
    exact = loaded.stresses(loaded.loads.exact_cycles(at))
    damage = [part[0] for part in material.bin_damage(exact, loaded.moisture)]
    life, exact_life = first(lives.life), first(material.life(exact, loaded.moisture))
    if 0 < life < np.inf:  # the least life may lie between two hot spots
        exact_life *= life / lives.hot_spot_lives[0, spot.position]
    return WorstPlace(
        name=loaded.structure.describe(spot.place),
        at=at,
        stress_factor=first(loaded.stress_factor),
        figures=figures_of(loaded.structure, spot.place),
        life=life,
        cycles=cycles,
        exact_life=float(exact_life),
        exact_cycles=exact,
        shares=[part / max(sum(map(np.sum, damage)), 1e-300) for part in damage],
        life_under=lambda other: first(replace(loaded, loads=other).fatigue_life),
        overload_strengths=(loaded.influence, *loaded.nominal_strengths),
    )


def _warnings(loaded: LoadedStructure, worst: WorstPlace) -> Iterator[Notice]:
    if loaded.loads.is_submerged and not loaded.moisture.gets_wet:
        has_wet_curves = all(material.has_wet_curves() for material in loaded.materials.values())
        yield serious(
            "dry-coupons",
            "The blade is under water, but its life rests on dry coupons. Seawater lowers the strength of "
            "most glass laminates, so the life may be too long.",
            'The material has wet curves: set moisture.state to "ingress" or "saturated".'
            if has_wet_curves
            else "Add an S-N curve from coupons soaked in seawater.",
        )
    if 0 < worst.exact_life < 1e6 and abs(worst.life / worst.exact_life - 1) > COMPRESSION_TOLERANCE:
        yield caution(
            "coarse-cycles",
            f"The compressed load history gives {worst.life:.4g} years where a fine one gives "
            f"{worst.exact_life:.4g}: damage changes abruptly with stress here, as it does near a fatigue "
            "limit or the static strength.",
            "Allow for that difference.",
        )
