"""The tables and drawings of a blade's sections."""

import numpy as np

from ...core.types import Array
from ...physics import thin_walled_section as walls
from ...reporting.exhibits import Chart, Item, Panel, Series, Table
from ...reporting.result import build_headline, build_panel
from .sections import PROPERTIES, BladeSections

HEADINGS = {
    "mass_kg_m": "Mass (kg/m)",
    "axial_stiffness_n": "EA (N)",
    "flap_stiffness_nm2": "EI flap (N m²)",
    "edge_stiffness_nm2": "EI edge (N m²)",
    "principal_angle_deg": "Angle (°)",
    "tension_centre_chordwise_m": "Aft (m)",
    "tension_centre_normal_m": "Up (m)",
}
DRAWN_AT = (0.2, 0.6)
LEFT_OUT = (
    "Sections are thin-walled and stay plane. They carry bending and axial force only: shear, torsion, "
    "buckling and bond lines are left out."
)


@build_headline.register
def _headline(sections: BladeSections) -> str:
    return f"{len(sections.span)} sections of {sections.name}"


@build_panel.register
def _panel(sections: BladeSections) -> Panel:
    drawn = sections.span if len(sections.span) <= 6 else DRAWN_AT
    whole = f" The lay-up weighs {sections.mass_kg:,.0f} kg." if np.ptp(sections.span) > 0.95 else ""
    items: list[Item] = [f"{' '.join(sections.notes)}{whole} {LEFT_OUT}".strip(), property_table(sections)]
    if sections.differences:
        rows = [
            (
                PROPERTIES[key].capitalize(),
                100 * float(np.median(off)),
                100 * float(off[np.abs(off).argmax()]),
            )
            for key, off in sections.differences.items()
        ]
        items.append(
            Table(
                "Difference from what the file states",
                ("Property", "Median (%)", "Largest (%)"),
                rows,
                f"Up to span {walls.FITS_UP_TO_SPAN:g}.",
            )
        )
    if len(sections.span) > 1:
        items += [
            _along_span(sections, "Mass", "kg/m", ["mass_kg_m"]),
            _along_span(sections, "Principal bending stiffness", "N m²", list(PROPERTIES)[2:]),
        ]
    for span in drawn:
        items += [drawing(sections, span), _strain_chart(sections, span)]
    return Panel(f"Sections of {sections.name}", items, sections.warnings)


def property_table(sections: BladeSections) -> Table:
    columns = [sections.span, *(sections.properties[key] for key in HEADINGS)]
    columns[-3:] = [np.round(column, 3) + 0.0 for column in columns[-3:]]
    return Table(
        "Section properties",
        ("Span", *HEADINGS.values()),
        np.column_stack(columns).tolist(),
        "Flap and edge are the principal stiffnesses about the tension centre, flap about the axis nearer "
        "the chord. The angle runs from the chord to the stiffest direction, in the sense of twist. The "
        "tension centre lies so far aft of the reference axis, and up towards the suction side.",
    )


def _along_span(sections: BladeSections, title: str, unit: str, keys: list[str]) -> Chart:
    series = [
        Series(PROPERTIES[key].capitalize(), sections.span, sections.properties[key], colour=colour)
        for colour, key in enumerate(keys)
    ]
    if sections.stated is not None:
        series += [
            Series("Stated in the file", sections.stated.span, sections.stated_properties[key], "dashed", -1)
            for key in keys
        ]
    return Chart(title, "Span", f"{title} ({unit})", series, y_log=True)


def drawing(sections: BladeSections, span: float) -> Chart:
    cut = walls.cross_section(sections.structure, span)
    strips = cut.strips
    length = strips.along * np.maximum(strips.width_m, 0)[:, None] / 2
    depth = strips.along[:, ::-1] * [-1, 1] * strips.thickness_m[:, None] / 2
    corners = strips.centre[:, None] + np.stack(
        [length + depth, length - depth, -length - depth, depth - length], 1
    )
    materials = np.array([layer.material for layer in sections.structure.layers])[strips.layer]
    series = [
        Series(name, corners[materials == name, :, 0], corners[materials == name, :, 1], "shapes", colour)
        for colour, name in enumerate(sections.structure.solids)
        if name in materials
    ]
    chordwise, normal = walls.about_tension_centre(cut.layer_stiffness.sum(axis=0))[1]
    return Chart(
        f"Section at span {span:.3g}",
        "Towards the trailing edge (m)",
        "Towards the suction side (m)",
        [*series, Series("Tension centre", [chordwise], [normal], "points", colour=-1)],
    )


def _strain_chart(sections: BladeSections, span: float) -> Chart:
    outer = next(layer.name for layer in sections.structure.layers if layer.thickness_m.or_zero(span) > 0)

    def strain(flap_nm: float, edge_nm: float) -> tuple[Array, Array]:
        arc, values = sections.strains(span, flap_nm, edge_nm)[outer]
        return arc, 1e6 * values

    return Chart(
        f"Strain in {outer} at span {span:.3g}",
        "Arc position (trailing edge, suction side, pressure side)",
        "Microstrain for 1 kN m",
        [Series("Flapwise moment", *strain(1e3, 0)), Series("Edgewise moment", *strain(0, 1e3))],
    )
