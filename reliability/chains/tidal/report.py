"""The intermediate values of one tidal life, laid out for checking by hand."""

from functools import reduce

import numpy as np

from ...core.types import Array
from ...materials.base import Material
from ...materials.moisture import Moisture
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ...reporting.workings import first, quantity_table
from .chain import TidalChain, at_place
from .loads import FINE, TidalLoads
from .operation import steady_stress
from .report_rotor import rotor_items, rotor_warnings
from .spar import USUAL_THICKNESS_RATIO

SPEED_BIN_M_S = 0.1
COMPRESSION_TOLERANCE = 0.02


@build_panel.register
def _panel(chain: TidalChain) -> Panel:
    lives = _fatigue_lives(chain)
    worst = int(np.argmin(lives))
    life, places = lives[worst], list(chain.places())
    bins = TidalLoads(chain.site, chain.rotor, FINE).by_speed(chain.influence())
    cycles = at_place([each.cycles for each in bins], worst)
    fine_life = first(reduce(np.minimum, chain.material.lives(cycles, chain.moisture).values()))
    damage = [part[0] for part in chain.material.bin_damage(cycles, chain.moisture)]
    total = max(sum(part.sum() for part in damage), 1e-300)

    fastest = first(chain.site.fastest())
    edges = np.arange(0, fastest + 2 * SPEED_BIN_M_S, SPEED_BIN_M_S)
    by_speed = (
        sum(_binned(each.speed[0, 0], part, edges) for each, part in zip(bins, damage, strict=True)) / total
    )
    kinds: dict[str, Array] = {}
    for block, part in zip(cycles, damage, strict=True):
        kinds[block.source] = kinds.get(block.source, 0) + np.array(
            [block.per_year.sum(), part.sum() / total]
        )

    speed = np.linspace(0, fastest, 200)
    cut_in, cut_out = chain.rotor.running_speeds()
    steady = steady_stress(chain.site, chain.rotor, chain.influence(), speed[:, None, None])[:, worst, 0]
    steady = np.where((speed >= cut_in) & (speed <= cut_out), steady, 0.0)
    summary: dict[str, Array | float | str] = {
        "Fastest current (m/s)": fastest,
        **_spar_rows(chain),
        "Governing place": places[worst],
        "Greatest steady stress there (MPa)": steady[np.abs(steady).argmax()],
        "Fatigue life (years)": life,
        "The same with a fine grid of speeds and gusts (years)": fine_life,
    }
    if chain.site.has_gusts():
        summary["Waves or gusts a year beyond the static strength"] = chain.overloads_per_year()
    material = chain.material.explain(chain.cycles(), chain.moisture)
    by_place = Table(
        "Life by place", ["Place", "Fatigue life (years)"], list(zip(places, lives, strict=True))
    )
    items: list[Item] = [
        quantity_table("Loads and life", summary),
        *([by_place] if len(places) > 1 else []),
        Table(
            "Damage by kind of cycle",
            ["Cycles", "Equivalent number a year", "Share of damage"],
            [[name, float(count), float(share)] for name, (count, share) in kinds.items()],
        ),
        _source_table(chain, life),
        Chart(
            "Damage by current speed",
            "Mean current speed (m/s)",
            f"Share of damage in each {SPEED_BIN_M_S} m/s",
            [Series("", edges[:-1], by_speed, "steps")],
        ),
        Chart("Steady hot-spot stress", "Current speed (m/s)", "Stress (MPa)", [Series("", speed, steady)]),
        *rotor_items(chain.site, chain.rotor, chain.hotspot.radius_m),
        *material.items,
    ]
    warnings = [
        *_hot_spot_warnings(chain),
        *dry_coupon_warnings(chain.material, chain.moisture),
        *rotor_warnings(chain.site, chain.rotor),
        *material.warnings,
    ]
    if 0 < fine_life < 1e6 and abs(life / fine_life - 1) > COMPRESSION_TOLERANCE:
        warnings.append(
            f"The compressed load history gives {life:.4g} years where a fine one gives {fine_life:.4g}: "
            "damage changes abruptly with speed here, as it does near a fatigue limit or the static strength."
        )
    return Panel("Tidal chain", items, warnings)


def dry_coupon_warnings(material: Material, moisture: Moisture) -> list[str]:
    if moisture.gets_wet:
        return []
    cure = (
        'The material has wet curves: set moisture.state to "ingress" or "saturated".'
        if material.has_wet_curves()
        else "Add an S-N curve from coupons soaked in seawater."
    )
    return [
        "The blade is under water, but its life rests on dry coupons. Seawater lowers the strength of most "
        f"glass laminates, so the life may be too long. {cure}"
    ]


def _binned(speeds: Array, damage: Array, edges: Array) -> Array:
    """Each node's damage is spread to its neighbours, since a plain histogram of nodes is jagged."""
    nodes, which = np.unique(speeds, return_inverse=True)
    masses = np.bincount(which, damage)
    return np.diff(np.interp(edges, nodes, np.cumsum(masses) - masses / 2, left=0, right=masses.sum()))


def _fatigue_lives(chain: TidalChain) -> list[float]:
    by_place = chain.lives_by_place(TidalLoads(chain.site, chain.rotor).cycles(chain.influence()))
    return [first(reduce(np.minimum, lives.values())) for lives in by_place]


def _spar_rows(chain: TidalChain) -> dict[str, Array | float]:
    blade, spot = chain.rotor.shape(), chain.hotspot
    if blade is None or spot.spar is None:
        return {}
    chord = spot.chord_on(blade)
    flap, edge, _ = spot.spar.unit_stresses_mpa(chord, chain.material.axial_modulus_mpa())
    rows: dict[str, Array | float] = {
        "Radius of the hot spot (m)": spot.radius_on(blade),
        "Chord there (m)": chord,
        "Spar height (m)": spot.spar.height(chord),
        "Cap stress for 1 kN m flapwise, before concentration (MPa)": 1000 * flap,
    }
    if spot.edgewise:
        rows["Corner stress for 1 kN m edgewise, before concentration (MPa)"] = 1000 * edge
    if chain.rotor.blade_mass_kg is not None:
        rows["Moment of weight less buoyancy, blade level (kN m)"] = chain.influence().weight_nm / 1000
    return rows


def _source_table(chain: TidalChain, life: float) -> Table:
    """Sources multiply each other's damage, so each is measured both alone and by leaving it out."""
    removals: dict[str, tuple[str, dict[str, Array | None]]] = {
        "tower shadow": ("rotor", {"tower_shadow": np.zeros(1), "ebb_tower_shadow": None}),
        "weight less buoyancy": ("rotor", {"blade_mass_kg": None}),
        "shear": ("site", {"shear_exponent": None}),
        "waves": ("site", {"waves": None}),
        "turbulence": ("site", {"turbulence": None}),
    }
    sources = {
        label: (table, keys)
        for label, (table, keys) in removals.items()
        if getattr(getattr(chain, table), next(iter(keys))) is not None
    }

    def life_without(labels: set[str]) -> float:
        other = chain
        for table, keys in (sources[label] for label in labels):
            other = other.model_copy(update={table: getattr(other, table).model_copy(update=keys)})
        return min(_fatigue_lives(other))

    def ratio(other: float) -> float | None:
        return life / other if 0 < other < np.inf and life < np.inf else None

    tides = life_without(set(sources))
    rows: list[list[Cell]] = [["tides alone", tides, ratio(tides), None]]
    for label in sources:
        alone, without = life_without(set(sources) - {label}), ratio(life_without({label}))
        rows.append([label, alone, ratio(alone), None if without is None else 1 - without])
    return Table(
        "Damage by load source",
        [
            "Source",
            "Life with the tides and this alone (years)",
            "Share of damage, alone",
            "Share lost without it",
        ],
        rows,
        "Stresses add and damage is a high power of stress, so the shares do not add up to 1.",
    )


def _hot_spot_warnings(chain: TidalChain) -> list[str]:
    blade, spot, warnings = chain.rotor.shape(), chain.hotspot, []
    if spot.side is None and not chain.material.knows_compression():
        warnings.append(
            "The cap in compression is unchecked, since the material has no compressive strength. It is "
            "often the weaker cap; add material.compressive_strength_mpa to check it."
        )
    if chain.rotor.blade_mass_kg is not None and not spot.edgewise:
        warnings.append(
            "Weight less buoyancy bends the blade mostly edgewise, which is unchecked; set hotspot.edgewise."
        )
    if blade is None or spot.spar is None:
        return warnings
    chord, ratio = spot.chord_on(blade), spot.aerofoil_ratio(blade)
    height, width = first(spot.spar.height(chord)), first(spot.spar.width_m)
    if ratio is None and chain.rotor.aerodyn and np.isclose(height, USUAL_THICKNESS_RATIO * chord):
        warnings.append(
            f"The aerofoil files give no outline, so the spar is taken as {USUAL_THICKNESS_RATIO} chords "
            "high. The stress depends strongly on that; give hotspot.spar.height_m."
        )
    # An ellipse stands for the aerofoil.
    if ratio is not None and (room := ratio * np.sqrt(max(chord**2 - width**2, 0))) < 0.9 * height:
        warnings.append(
            f"At the edges of the caps the blade is only about {room:.2g} m thick, but the box is "
            f"{height:.2g} m high. Caps that follow the shell are more highly stressed; give their mean "
            "height as hotspot.spar.height_m."
        )
    return warnings
