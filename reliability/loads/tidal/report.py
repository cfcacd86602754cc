"""The tidal loads' part in one life, laid out for checking by hand."""

from dataclasses import replace

import numpy as np

from ...core.types import Array
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ...reporting.workings import first, quantity_table
from ..report import WorstPlace, by_source
from .model import FINE, TidalLoads
from .operation import Operation
from .report_rotor import rotor_items, rotor_warnings

SPEED_BIN_M_S = 0.1


@build_panel.register
def _panel(loads: TidalLoads, worst: WorstPlace) -> Panel:
    site, rotor, operation = loads.site, loads.rotor, Operation(loads.site, loads.rotor, worst.at)
    fastest = first(site.fastest())
    edges = np.arange(0, fastest + 2 * SPEED_BIN_M_S, SPEED_BIN_M_S)
    by_speed = sum(
        _binned(each.speed[0, 0][each.cycles.filled_bins(0)], shares, edges)
        for each, shares in zip(replace(loads, resolution=FINE).by_speed(worst.at), worst.shares, strict=True)
    )
    speed, (cut_in, cut_out) = np.linspace(0, fastest, 200), rotor.running_speeds()
    steady = worst.stress_factor * operation.steady_stress(speed[:, None, None])[:, 0, 0]
    steady = np.where((speed >= cut_in) & (speed <= cut_out), steady, 0.0)
    summary: dict[str, Array | float | str] = {"Fastest current (m/s)": fastest, **worst.figures}
    if operation.weights is not None:
        summary["Moment of weight less buoyancy, blade level (kN m)"] = operation.weights[1] / 1000
    summary |= {
        "Governing place": worst.name,
        "Greatest steady stress there (MPa)": steady[np.abs(steady).argmax()],
        "Fatigue life (years)": worst.life,
        "The same with a fine grid of speeds and gusts (years)": worst.exact_life,
    }
    if site.has_gusts():
        overloads = loads.overloads_per_year(*worst.overload_strengths)
        summary["Waves or gusts a year beyond the static strength"] = overloads
    items: list[Item] = [
        quantity_table("Loads and life", summary),
        by_source(worst),
        _source_table(loads, worst),
        Chart(
            "Damage by current speed",
            "Mean current speed (m/s)",
            f"Share of damage in each {SPEED_BIN_M_S} m/s",
            [Series("", edges[:-1], by_speed, "steps")],
        ),
        Chart("Steady hot-spot stress", "Current speed (m/s)", "Stress (MPa)", [Series("", speed, steady)]),
        *rotor_items(site, rotor, first(worst.at.span)),
    ]
    return Panel("Tidal loads", items, list(rotor_warnings(site, rotor)))


def _binned(speeds: Array, damage: Array, edges: Array) -> Array:
    """Each node's damage is spread to its neighbours, since a plain histogram of nodes is jagged."""
    nodes, which = np.unique(speeds, return_inverse=True)
    masses = np.bincount(which, damage)
    return np.diff(np.interp(edges, nodes, np.cumsum(masses) - masses / 2, left=0, right=masses.sum()))


def _source_table(loads: TidalLoads, worst: WorstPlace) -> Table:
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
        if getattr(getattr(loads, table), next(iter(keys))) is not None
    }

    def life_without(labels: set[str]) -> float:
        other = loads
        for table, keys in (sources[label] for label in labels):
            other = replace(other, **{table: getattr(other, table).model_copy(update=keys)})
        return worst.life_under(other)

    def ratio(other: float) -> float | None:
        return worst.life / other if 0 < other < np.inf and worst.life < np.inf else None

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
