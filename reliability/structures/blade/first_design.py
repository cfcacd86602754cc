"""A first design of a blade: a skin, two spar caps and two webs in a symmetric aerofoil."""

from collections.abc import Mapping

import numpy as np

from ...core.schema import KeyProblem
from ...core.types import Array
from ...physics.blade_structure import ONE, ZERO, BladeStructure, Layer, OuterShape, Solid, SpanCurve
from ...physics.thin_walled_section import FITS_UP_TO_SPAN

SKIN, CAPS, WEBS, LEADING_EDGE, TRAILING_EDGE = PARTS = (
    "skin",
    "caps",
    "webs",
    "leading_edge",
    "trailing_edge",
)
HAVE_A_WIDTH = (CAPS, LEADING_EDGE, TRAILING_EDGE)
# The sections are built with this modulus, and each material's own is a factor on it.
NOMINAL_MODULUS_PA = 3e10
# The foil turns from a NACA section into a circle between these thickness ratios.
THINNEST, STREAMLINED, ROUND = 0.05, 0.4, 1.0


def outer_shape(length_m: float, chord_m: SpanCurve, twist_rad: SpanCurve, ratio: SpanCurve) -> OuterShape:
    """Four-digit NACA sections with a closed trailing edge, whose thickest point is on the blade's axis."""
    turn = np.linspace(0, 2 * np.pi, 401)
    x = (1 + np.cos(turn)) / 2
    half = 5 * (0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.1260, 0], x))
    keys = np.array([THINNEST, 0.3, STREAMLINED, ROUND])
    foils = [np.column_stack([x, np.sign(np.sin(turn)) * half * key]) for key in keys[:-1]]
    foils.append(np.column_stack([x, np.sin(turn) / 2]))
    span = np.union1d(np.linspace(0, 1, 41), np.union1d(chord_m.span, ratio.span))
    ahead = np.interp(ratio(span), [STREAMLINED, ROUND], [0.3, 0.5]) * chord_m(span)
    return OuterShape(length_m, chord_m, twist_rad, SpanCurve(span, ahead), foils, keys, ratio)


def first_design(
    shape: OuterShape, parts: Mapping[str, Layer], widths_m: Mapping[str, SpanCurve], density_kg_m3: float
) -> BladeStructure:
    """The caps are centred on the axis, inside the skin, and the webs stand at their edges."""
    span = shape.leading_edge_m.span
    outlines = [shape.outline(at) for at in span]
    perimeter = np.array([outline.perimeter_m for outline in outlines])

    def crossings(offset_m: Array, suction: bool) -> Array:
        return np.array([cut.crossing(at, 0.0, suction) for cut, at in zip(outlines, offset_m, strict=True)])

    def placed(name: str, middle: Array) -> Layer:
        half = widths_m[name](span) / perimeter / 2
        bad = span[(half > 0.25 + 1e-3) & (span <= FITS_UP_TO_SPAN)]
        if len(bad):
            raise KeyProblem(
                f"blade.layers.{name}.width_m",
                f"does not fit: at span {bad[0]:.2f} it is wider than one side of the section",
            )
        part, ends = parts[name], (SpanCurve(span, middle - half), SpanCurve(span, middle + half))
        return Layer(name, part.material, part.thickness_m, *ends)

    layers, webs = [parts[SKIN]], {}
    if CAPS in parts:
        layers += [placed(CAPS, crossings(0 * span, suction)) for suction in (True, False)]
    for name, middle in ((LEADING_EDGE, 0.5), (TRAILING_EDGE, 0.0)):
        if name in parts:
            layers.append(placed(name, np.full(len(span), middle)))
    if WEBS in parts:
        if CAPS not in parts:
            raise KeyProblem(f"blade.layers.{CAPS}", "the webs stand at the edges of the caps; add them")
        for web, edge in (("fore", layers[1].end), ("aft", layers[1].start)):
            webs[web] = edge, SpanCurve(span, 1 - edge.values)
            layers.append(Layer(WEBS, parts[WEBS].material, parts[WEBS].thickness_m, ZERO, ONE, web=web))
    solids = {layer.material: Solid.isotropic(NOMINAL_MODULUS_PA, density_kg_m3) for layer in layers}
    return BladeStructure(shape, layers, solids, webs)
