"""The account of a material's life: elastic constants, damage, the constant-life diagram and water uptake."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.notices import caution
from ..physics import laminate
from ..reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ..reporting.result import build_panel
from ..reporting.workings import first
from .base import Material
from .cycles import Cycles, side_by_side
from .laminate import Laminate
from .miner import SNMaterial
from .moisture import Moisture


@build_panel.register
def _any_material(material: Material, cycles: Sequence[Cycles], moisture: Moisture) -> Panel:
    dry, wet, uncapped = (
        float(sum(part.sum() for part in material.bin_damage(cycles, moisture.model_copy(update=keys))))
        for keys in ({"state": "dry"}, {}, {"cap_wet_life": False})
    )
    rows: list[list[Cell]] = [["Damage a year, dry", dry]]
    warnings = []
    if moisture.gets_wet:
        rows += [["Damage a year, saturated", wet], ["The same from the wet curve alone", uncapped]]
        if uncapped < dry:
            finding = (
                f"At the service stresses the median wet curve gives {dry / max(uncapped, 1e-300):.3g} "
                "times the dry life, because the fits cross when extrapolated."
            )
            cure = (
                "Wet life is capped at dry life, so seawater acts only through the wet curve's scatter "
                "and uncertainty."
                if moisture.cap_wet_life
                else "The cap on wet life is off, so this study takes credit for that."
            )
            warnings.append(caution("wet-dry-cross", finding, cure))
    every, rule = side_by_side(cycles), material.damage_rule()
    late = moisture.dry_and_wet(partial(rule, every))[1]
    rows.append(["Miner's sum at failure", first(material.damage_at_failure([late], [every.per_year]))])
    table = Table("Fatigue damage", ["Quantity", "Value"], rows)
    return Panel("Material", [table, *moisture_items(moisture)], warnings)


@build_panel.register
def _laminate(material: SNMaterial, cycles: Sequence[Cycles], moisture: Moisture) -> Panel:
    panel = _any_material(material, cycles, moisture)
    table, *of_moisture = panel.items
    assert isinstance(table, Table)
    diagram = (
        material.diagram_in_use if material.ratio_z is None else "the library's, through the tested curves"
    )
    items: list[Item] = [
        *(laminate_items(material.laminate) if material.laminate else []),
        replace(table, rows=[["Constant-life diagram", diagram], *table.rows]),
        _diagram_chart(material, cycles, moisture),
    ]
    return replace(panel, items=[*items, *of_moisture])


def _diagram_chart(material: SNMaterial, cycles: Sequence[Cycles], moisture: Moisture) -> Chart:
    """Constant-life lines, found by bisection along rays, with the cycles that do most of the damage."""
    angles = np.linspace(0.004, np.pi - 0.004 if material.knows_compression() else np.pi / 2, 181)[None, :]
    tensile, compressive = material.strengths(wet=False)
    rising, falling = np.cos(angles) + np.sin(angles), np.cos(angles) - np.sin(angles)
    diagram, series = material.constant_life_diagram(), []
    for colour, decade in enumerate((3, 6, 9)):
        low, high = np.zeros_like(angles), 1 / np.maximum(rising / tensile, -falling / compressive)
        for _ in range(30):
            radius = (low + high) / 2
            trial = Cycles("", radius * rising, radius * falling, np.ones((1, 1)))
            lasts = diagram.log10_life(trial) > decade
            low, high = np.where(lasts, radius, low), np.where(lasts, high, radius)
        label = f"1e{decade} cycles"
        series.append(Series(label, (low * np.cos(angles))[0], (low * np.sin(angles))[0], colour=colour))
    damage = material.bin_damage(cycles, moisture)
    least = 0.002 * sum(part.sum() for part in damage)
    means, amplitudes = (
        np.concatenate(
            [
                np.broadcast_to(getattr(block, name), part.shape)[part > least]
                for block, part in zip(cycles, damage, strict=True)
            ]
        )
        for name in ("mean", "amplitude")
    )
    return Chart(
        "Constant-life diagram",
        "Mean stress (MPa)",
        "Stress amplitude (MPa)",
        [*series, Series("Damaging service cycles", means, amplitudes, "points", colour=-1)],
        "Dry lines of equal life, with the service cycles that each do more than 0.2% of the damage.",
    )


def laminate_items(plate: Laminate) -> list[Item]:
    """The elastic constants of the first sample."""
    angles = plate.layup.angles_deg
    constants = {
        "Ply (1, 2)": plate.elastic_ply().constants(),
        "Laminate (x, y)": laminate.engineering_constants(plate.membrane_stiffness_mpa()),
    }
    shares = ", ".join(f"{share:.0%} at {angle:g}°" for angle, share in plate.layup.shares.items())
    return [
        Table(
            "Elastic constants",
            ("Of", "Along (MPa)", "Across (MPa)", "Shear (MPa)", "Poisson's ratio"),
            [(name, *(float(np.ravel(value)[0]) for value in row)) for name, row in constants.items()],
            f"{plate.layup.text}: {len(angles)} plies, {plate.thickness_mm()[0]:.3g} mm; {shares}.",
        )
    ]


def moisture_items(moisture: Moisture) -> list[Item]:
    if moisture.state != "ingress":
        return []
    scale = float(moisture.diffusion_years()[0])
    years = np.linspace(0, np.sqrt(0.5 * scale), 200) ** 2
    uptake = moisture.saturation(years)[0]
    rows: list[list[Cell]] = [
        [f"Years to {share:.0%} of saturation", float(np.interp(share, uptake, years))]
        for share in (0.5, 0.9)
    ]
    if moisture.saturation_percent is not None:
        rows.append(["Weight gain at saturation (%)", float(moisture.saturation_percent[0])])
    return [
        Table("Water ingress", ["Quantity", "Value"], rows),
        Chart(
            "Water uptake",
            "Years in the water",
            "Fraction of saturation",
            [Series("", years, uptake)],
            "The logarithm of the damage rate moves from its dry to its wet value in step with this curve.",
        ),
    ]
