"""The account of one progressive-damage life: first cracks, histories and the laminate's S-N curve."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.notices import Notice, caution
from ...core.types import Array
from ...physics import damage_records as records
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ...reporting.text import cell_text
from ...reporting.workings import first, quantity_table
from .chain import DamageHistory, ProgressiveDamageChain

# The model was checked against coupons that lasted up to about so many cycles.
VALIDATED_CYCLES = 1e6
DECADES = np.arange(3.0, 10.0)
MEANINGS = {
    "fibre": "the fibres of a ply reach their residual strength",
    "wedge crack": "a ply cracks in Puck's mode C",
    "separation": "every ply has cracked, and the fibres cannot hold it together",
}


@build_panel.register
def _panel(chain: ProgressiveDamageChain) -> Panel:
    history = chain.simulate()
    life, per_year = first(history.life), first(chain.load.cycles_per_year)
    # The last jump overshoots the failure.
    last = max(len(history.plies) - 1 - int(np.isfinite(life)), 0)
    wholes, plies = history.laminate[: last + 1], history.plies[: last + 1]
    initial = first(chain.initial_modulus_mpa())
    names = [f"{angle:g}°" for angle in chain.material.layup.shares]
    mode = records.MODES[history.mode[0]] if np.isfinite(life) else ""
    summary: dict[str, Array | float | str] = {
        "Life (years)": life,
        "Cycles of the greatest load": life * per_year,
        "Mode": f"{mode}: {MEANINGS[mode]}" if mode else "none",
        "Lay-up": chain.material.layup.text,
        "Moisture": chain.moisture.state or "dry",
        **{
            f"Peak stress {axis} (MPa)": stress
            for axis, stress in zip(("x", "y", "xy"), chain.peak_stresses_mpa(), strict=True)
        },
        "Initial modulus along the load (MPa)": initial,
        "Modulus in the first cycle (MPa)": wholes["modulus"][0],
        "Modulus before failure (MPa)": wholes["modulus"][-1],
        "Irrecoverable strain before failure": wholes["irrecoverable_strain"][-1],
        "Jumps over cycles": len(wholes) - 1,
    }
    cycles = wholes["years"] * per_year
    items: list[Item] = [
        quantity_table("Life", summary),
        _ply_table("Plies at the first peak", names, plies[0]),
        _ply_table("Plies at the last peak before failure", names, plies[-1]),
    ]
    if first(chain.peak_mpa()) > 0:
        items += [_crack_table(chain, names, cycles, plies), *_sn_curve(chain, history)]
    if len(wholes) > 2:
        items += _history_charts(names, cycles, wholes, plies, initial)
    return Panel("Progressive damage", items, list(_warnings(chain, life)))


def _ply_table(title: str, names: list[str], plies: Any) -> Table:
    kept, strength = plies["kept"], plies["strength"]
    cracked = np.where(plies["stress"][:, 1] >= 0, kept[:, records.CRACKED_TRANSVERSE], 1.0)
    pulled = plies["stress"][:, :2] >= 0
    columns = {
        "Stress along (MPa)": plies["stress"][:, 0],
        "Across (MPa)": plies["stress"][:, 1],
        "Shear (MPa)": plies["stress"][:, 2],
        "Exertion": plies["exertion"],
        "E1 kept": kept[:, records.FIBRE_MODULUS],
        "E2 kept": kept[:, records.UNCRACKED_TRANSVERSE] * cracked,
        "G12 kept": kept[:, records.UNCRACKED_SHEAR] * kept[:, records.CRACKED_SHEAR],
        "Strength along (MPa)": np.where(pulled[:, 0], strength[:, 0], strength[:, 1]),
        "Strength across (MPa)": np.where(pulled[:, 1], strength[:, 2], strength[:, 3]),
        "Shear strength (MPa)": strength[:, records.SHEAR],
    }
    puck_modes = ["A" if leaning == 0 else "B" if leaning < 1 else "C" for leaning in plies["leaning"]]
    values = (np.column_stack(list(columns.values())).round(10) + 0.0).tolist()  # no negative zeros
    rows = [[name, mode, *row] for name, mode, row in zip(names, puck_modes, values, strict=True)]
    caption = "The exertion is Puck's exposure as if the ply were whole: it has cracked from 1 upwards."
    return Table(title, ["Plies", "Puck's mode", *columns], rows, caption)


def _static_strength(chain: ProgressiveDamageChain) -> float:
    """The greatest peak stress that the laminate survives once."""
    low, high = 1e-2, 1e4
    for _ in range(3):
        trials = np.geomspace(low, high, 20)
        broken = int(np.argmax(np.append(chain.cycles_to_failure(trials[1:-1]), 0.0) == 0)) + 1
        low, high = trials[broken - 1], trials[broken]
    return float(low)


def _crack_table(chain: ProgressiveDamageChain, names: list[str], cycles: Array, plies: Any) -> Table:
    most = _static_strength(chain)
    peaks = np.linspace(0, most, 81)
    exertion = np.array([chain.at_peaks(peak).simulate().plies["exertion"][0] for peak in peaks])
    rows: list[list[Cell]] = [
        [name, _reaching_one(exertion[:, index], peaks), _reaching_one(plies["exertion"][:, index], cycles)]
        for index, name in enumerate(names)
    ]
    return Table(
        "First cracks",
        ["Plies", "Peak stress that cracks them at once (MPa)", "Cycles of this load that crack them"],
        rows,
        f"Blank if the laminate fails first. Its static strength is {most:.3g} MPa.",
    )


def _reaching_one(exertion: Array, places: Array) -> float | None:
    if not (exertion >= 1).any():
        return None
    after = int(np.argmax(exertion >= 1))
    around = slice(max(after - 1, 0), after + 1)
    return float(np.interp(1.0, exertion[around], places[around]))


def _sn_curve(chain: ProgressiveDamageChain, history: DamageHistory) -> list[Item]:
    states = ["dry", "saturated"] if chain.material.has_wet_curves() else ["dry"]
    series, strengths = [], []
    for state in states:
        peaks = _static_strength(chain.in_state(state)) * np.geomspace(0.1, 1, 40)
        cycles = chain.in_state(state).cycles_to_failure(peaks)
        known = (cycles >= 1) & np.isfinite(cycles)
        if not known.any():
            return []
        log_cycles, log_peaks = np.log10(cycles[known])[::-1], np.log(peaks[known])[::-1]
        strengths.append(np.exp(np.interp(DECADES, log_cycles, log_peaks, np.nan, np.nan)))
        shown = known & (cycles < 1e11)
        series.append(Series(state, cycles[shown], peaks[shown]))
    if 0 < history.life[0] < np.inf and not chain.load.lesser:
        series.append(
            Series("this load", history.life * chain.load.cycles_per_year, chain.peak_mpa(), "points")
        )
    rows = [
        [10**decade, *(None if np.isnan(value) else float(value) for value in values)]
        for decade, values in zip(DECADES, np.transpose(strengths), strict=True)
    ]
    caption = f"Predicted from the ply data, at constant amplitude and R = {first(chain.load.r_ratio):g}."
    return [
        Table("Fatigue strength of the laminate", ["Cycles", *(f"{s} (MPa)" for s in states)], rows, caption),
        Chart(
            "S-N curve of the laminate", "Cycles to failure", "Peak stress (MPa)", series, caption, x_log=True
        ),
    ]


def _history_charts(names: list[str], cycles: Array, wholes: Any, plies: Any, initial: float) -> list[Chart]:
    stress, strength = plies["stress"][:, :, 0], plies["strength"]
    worst = int(np.abs(stress[-1]).argmax())
    side = records.FIBRE_TENSION if stress[-1, worst] > 0 else records.FIBRE_COMPRESSION
    fibres = [
        Series("Residual strength", cycles, strength[:, worst, side]),
        Series("Peak stress", cycles, np.abs(stress[:, worst])),
    ]
    strains = [
        Series("At the peak", cycles, 100 * wholes["strain"]),
        Series("Irrecoverable", cycles, 100 * wholes["irrecoverable_strain"]),
    ]
    exertions = [Series(name, cycles[1:], plies["exertion"][1:, index]) for index, name in enumerate(names)]
    modulus = Series("", np.append(0.0, cycles), np.append(1.0, wholes["modulus"] / initial))
    return [
        Chart("Modulus history", "Cycles", "Ratio to the initial modulus", [modulus], y_limits=(0, 1.02)),
        Chart(f"Fibres of the {names[worst]} plies", "Cycles", "MPa", fibres),
        Chart("Strain along the load", "Cycles", "Strain (%)", strains),
        Chart("Exertion of the matrix", "Cycles", "Exertion (cracked above 1)", exertions, x_log=True),
    ]


def _warnings(chain: ProgressiveDamageChain, life: float) -> Iterator[Notice]:
    lesser = sum(first(each.cycles_per_year) for each in chain.load.lesser.values())
    cycles = life * (first(chain.load.cycles_per_year) + lesser)
    if cycles == 0:
        finding = "The first peak breaks the laminate: the life is 0."
        yield caution("breaks-at-once", finding, "Check the loads and the lay-up.")
    if 10 * VALIDATED_CYCLES < cycles < np.inf:
        yield caution(
            "ply-curves-extrapolated",
            f"The life is {cell_text(cycles)} cycles. The model's source checks it against tests of up to "
            f"about {VALIDATED_CYCLES:,.0f}, so the ply curves are extrapolated.",
            "Use the curves of tests that go further.",
        )
    if not chain.material.layup.symmetric:
        finding = "The lay-up is not symmetric. It is taken to be held flat, so it does not bend."
        yield caution("unsymmetric-lay-up", finding, "If it is free to bend, use the ply-by-ply chain.")
    if min(first(stress) for stress in chain.load.stresses()[:2]) < 0:
        finding = "The load is compressive. Buckling and delamination are not modelled."
        yield caution("buckling-left-out", finding, "Check them apart.")
    dry = [kind.replace("_", " ") for kind, each in chain.material.strengths().items() if not each.sn.wet]
    if chain.moisture.gets_wet and dry:
        finding = f"There is no wet S-N curve for {', '.join(dry)}; the dry ones are used in the water."
        yield caution("no-wet-curve", finding, "Add them.")
