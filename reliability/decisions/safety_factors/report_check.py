"""The part of a design's report from which it can be checked by hand."""

import numpy as np

from ...reporting.exhibits import Cell, Chart, Equation, Item, Series, Table
from ...reporting.labels import in_words
from .characteristic import CharacteristicValues
from .hand_check import HandCheck
from .results import Design
from .sizing import Achieved


def beta_cell(achieved: Achieved) -> Cell:
    return f"above {achieved.beta:.1f}" if achieved.is_bound else round(achieved.beta, 2)


def equations(years: int, material: float, load: float, life: float) -> list[Item]:
    items: list[Item] = [
        "Use one of these two design equations, not both. Life_k is the characteristic life: the life with "
        "every input at its characteristic value. S stands for every stress that the loads cause.",
        Equation(
            f"Life_k(γm × γf × S) ≥ {years} years, with γm = {material:.3f} and γf = {load:.3f}\n"
            f"Life_k(S) ≥ DFF × {years} years, with DFF = {life:.3g}"
        ),
    ]
    if min(material, load) < 0.999:
        items.append("A factor below 1 means that its characteristic values alone are more than safe enough.")
    return items


def characteristic_table(values: CharacteristicValues, whose: str = "") -> Table:
    rows: list[list[Cell]] = [
        [in_words(row.input), row.side, row.rule, row.value, row.design_value, row.input]
        for row in values.rows
    ]
    caption = "The design value is that of a typical blade that fails at the end of the governing year."
    if any(row.rule.endswith("confidence") for row in values.rows):
        caption += (
            " Inputs taken with confidence are taken jointly: together these values give the life that "
            f"{values.confidence:.0%} of their draws exceed, at the service stresses."
        )
    columns = ["Input", "Side", "Taken at", "Characteristic value", "Design value", "Key"]
    return Table(f"Characteristic values{whose}", columns, rows, caption, shown_as={"Key": "hidden"})


def worked_check(design: Design) -> list[Item]:
    check = design.hand_check
    if check is None:
        return [
            "To check the design, give each input its characteristic value, set stress_scale to "
            f"{design.stress_scale:.4g} × {design.stress_factor:.4g} = {design.characteristic_scale:.4g}, "
            f"and work out the life, as `bladerisk life` does. It is {design.years} years, unless a static "
            "strength is reached there."
        ]
    return [*_curves(check, design.years), _damage_table(design, check), _summary(design, check)]


def _curves(check: HandCheck, years: int) -> list[Item]:
    curves, lives = check.amplitudes_mpa, 10**check.log10_cycles
    rows: list[list[Cell]] = [
        [f"1e{decade:.0f}", *amplitudes]
        for decade, amplitudes in zip(
            check.log10_cycles, np.transpose(list(curves.values())).tolist(), strict=True
        )
        if np.isfinite(amplitudes).any()
    ]
    caption = (
        f"Stress amplitude in MPa of the {'saturated' if check.is_wet else 'dry'} laminate, at the R ratios "
        "that do the damage in service. The constant-life diagram is already applied, and no factor is. "
        "Between rows, log N is linear in the logarithm of the amplitude. The curves belong to these service "
        "stresses: for loads of another kind, derive them again."
    )
    series = [
        Series(f"R = {ratio:g}", lives, amplitudes, colour=colour)
        for colour, (ratio, amplitudes) in enumerate(curves.items())
    ]
    classes = check.classes
    loads = [one.cycles for one in classes], [one.amplitude_mpa for one in classes]
    series.append(Series(f"Factored load classes in {years} years", *loads, "points", colour=-1))
    title = "Characteristic S-N curve"
    return [
        Table(title, ["Cycles to failure", *(f"R = {ratio:g}" for ratio in curves)], rows, caption),
        Chart(title, "Cycles", "Stress amplitude (MPa)", series, x_log=True, y_log=True),
    ]


def _damage_table(design: Design, check: HandCheck) -> Table:
    rows: list[list[Cell]] = [
        [
            one.r_ratio,
            one.cycles,
            one.amplitude_mpa * design.present_scale / design.characteristic_scale,
            one.amplitude_mpa / design.stress_factor,
            one.amplitude_mpa,
            one.cycles_to_failure,
            one.cycles / one.cycles_to_failure,
        ]
        for one in check.classes
    ]
    columns = [
        "R ratio",
        "Cycles n",
        "Trial design (MPa)",
        "Designed blade (MPa)",
        "× γm γf (MPa)",
        "N",
        "n / N",
    ]
    caption = (
        f"Each row is a class of the cycles at the governing place in {design.years} years, with the loads "
        "at their characteristic values. Its stress is the amplitude that does the same damage at that R "
        "ratio, stress concentration included. N is read from the characteristic S-N curve at the factored "
        "amplitude."
    )
    return Table("Worked design check", columns, rows, caption)


def _summary(design: Design, check: HandCheck) -> Table:
    total = sum(one.cycles / one.cycles_to_failure for one in check.classes)
    allowed = check.miner_sum * check.dry_credit
    rows: list[list[Cell]] = [["Miner's sum at failure", check.miner_sum]]
    if check.dry_credit != 1:
        rows.append(["Credit for the years before saturation", check.dry_credit])
    rows += [
        ["Allowed damage", allowed],
        ["Damage, the sum of n / N", total],
        ["Utilisation", total / allowed],
    ]
    for side, peak, strength in zip(
        ("tension", "compression"), check.peaks_mpa, check.strengths_mpa, strict=True
    ):
        if peak:
            rows += [
                [f"Largest factored {side}, without waves and gusts (MPa)", peak],
                [f"Characteristic strength in {side} (MPa)", strength],
            ]
    caption = (
        "The designed blade just passes: its damage is the allowed damage. Another blade passes if its "
        "utilisation is at most 1 and its factored peaks stay under the strengths."
        if check.fatigue_governs
        else "Static strength sets this design, not fatigue: the factored peak, or a rare wave or gust on "
        "top of it, just reaches the characteristic strength."
    )
    return Table("Result of the design check", ["Quantity", "Value"], rows, caption)
