"""The outer shape, lay-up and materials of a windIO turbine's blade."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.notices import Notice, about, caution, note, serious
from ...core.types import Array
from ...core.wording import counted, listing, suggestion
from ...physics.blade_structure import ZERO, BladeStructure, Layer, OuterShape, Solid, SpanCurve, Taper
from ...physics.thin_walled_section import FITS_UP_TO_SPAN, misfit
from .._tabular.options import Reading
from .document import Entry, by_name
from .placement import END, START, Placement, PlacementOne, PlacementTwo
from .stated import StatedProperties, stated_properties
from .yaml_tree import Tree

# Beyond these, a number is in the wrong unit.
THICKEST_LAYER_M, SOFTEST_PA, LARGEST_TWIST_RAD = 1.0, 1e5, np.pi / 2
MAX_LAYERS = 500
# How far rthick may lie outside the aerofoils' own, as a ratio, before a warning and before it is refused.
RTHICK_ROUNDING, RTHICK_BEYOND = 1.02, 1.2


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class WindIOBlade(Reading):
    """A blade as a windIO file describes it.

    Attributes
    ----------
    structure : BladeStructure
        Its outer shape, layers, webs and materials.
    stated : StatedProperties or None
        The mass and stiffness along the span that the file itself gives.
    files : tuple of Path
        Those that it includes.
    """

    structure: BladeStructure
    stated: StatedProperties | None
    files: tuple[Path, ...]


def read_blade(path: str | Path) -> WindIOBlade:
    """Read the blade of a windIO turbine file, of version 1 or 2.

    Parameters
    ----------
    path : str or Path
        The YAML file.

    Returns
    -------
    WindIOBlade

    Raises
    ------
    InputError
        If a layer has no extent, or the lay-up does not fit the blade. The message names the layer.
    """
    path, warnings = Path(path).expanduser(), list[Notice]()
    tree = Tree(path)
    root = Entry(tree.value, path.name)
    if "components" not in root or "blade" not in root["components"]:
        raise root.problem("has no components.blade; give a windIO turbine file")
    blade = replace(root["components"]["blade"], key="blade")
    version = 1 if "outer_shape_bem" in blade else 2
    inside = blade["internal_structure_2d_fem" if version == 1 else "structure"]
    axis = (blade["outer_shape_bem"] if version == 1 else blade)["reference_axis"]
    shape = _outer_shape(root, blade, _length_m(axis), version, warnings)
    entries, webs = inside.listed("layers"), inside.named("webs")
    if not entries:
        raise inside.problem("has no layers; sections need the lay-up")
    if len(entries) > MAX_LAYERS:
        raise inside.problem(f"its {len(entries)} layers are over the limit of {MAX_LAYERS}; merge some")
    names = [entry["name"].text() for entry in entries]
    for entry in (entry for entry, name in zip(entries, names, strict=True) if names.count(name) > 1):
        raise entry.problem("is defined twice; remove one, or give each layer its own name")

    span: Array = np.unique(np.round(np.append(np.linspace(0, 1, 101), shape.chord_m.span), 9))
    placement: Placement
    if version == 1:
        placement = PlacementOne(shape, span, inside.named("layers") | webs)
    else:
        anchors = by_name(each for owner in (inside, *webs.values()) for each in owner.listed("anchors"))
        placement = PlacementTwo(shape, span, anchors, lambda name: axis[name].curve())
    materials = root.named("materials")
    layers = [_layer(entry, materials, webs, placement, version) for entry in entries]
    structure = BladeStructure(
        shape,
        layers,
        {layer.material: _solid(materials[layer.material]) for layer in layers},
        {name: (placement.curve(web, START), placement.curve(web, END)) for name, web in webs.items()},
    )
    _refuse_misfits(inside, structure, placement)

    warnings += _unlikely_units(structure, version)
    if placement.overruled:
        finding = (
            f"the arc positions stated for {listing(placement.overruled)} contradict the width or plane "
            "given beside them, and may wrap a layer round the whole section. The width or plane was used;"
        )
        warnings.append(caution("arcs-overruled", finding, "correct the file."))
    if "trailing_edge_adhesive" in inside or any("flanges" in web for web in webs.values()):
        warnings.append(
            note("adhesive-left-out", "its adhesive and web flanges are left out of the sections.")
        )
    return WindIOBlade(
        name=path.name,
        notes=(
            f"windIO version {version}: a blade of {shape.length_m:.4g} m, with "
            f"{counted(len(layers), 'layer')} and {counted(len(webs), 'web')}.",
        ),
        warnings=tuple(about(path.name, warnings)),
        structure=structure,
        stated=stated_properties(blade),
        files=tuple(tree.included),
    )


def example_file(name: object) -> Path | None:
    """The turbine of the windIO package that "windIO:NAME" means; None for any other name."""
    prefix, _, file = str(name).partition(":")
    if prefix != "windIO":
        return None
    package = find_spec("windIO")
    if package is None or package.origin is None:
        raise InputError(f"'{name}' needs the windIO package; install it with: pip install windIO")
    examples = {path.name: path for path in Path(package.origin).parent.glob("examples/turbine/*.yaml")}
    if file not in examples:
        raise InputError(f"the windIO package has no turbine '{file}'; {suggestion(file, examples)}")
    return examples[file]


def _length_m(axis: Entry) -> float:
    points = np.array([axis[name].curve()(np.linspace(0, 1, 201)) for name in "xyz"])
    length = float(np.linalg.norm(np.diff(points), axis=0).sum())
    if length <= 0:
        raise axis.problem("has no length; its z must grow from root to tip")
    return length


def _unlikely_units(structure: BladeStructure, version: int) -> Iterator[Notice]:
    shape = structure.shape
    if (chord := shape.chord_m.values.max()) > 2 * shape.length_m:
        finding = f"its chord reaches {chord:.4g} m, on a blade of {shape.length_m:.4g} m."
        yield serious("unlikely-chord", finding, "Give both in metres.")
    if version == 1:
        return
    # windIO's own converter leaves the fibre angles in radians.
    angles = {f"the fiber_orientation of {layer.name}": layer.angle_rad for layer in structure.layers}
    for what, curve in (angles | {"the twist": shape.twist_rad}).items():
        largest = float(np.degrees(np.abs(curve.values).max()))
        if 0.05 < largest < 1.58 and not np.isclose(2 * largest, round(2 * largest)):
            finding = f"{what} is at most {largest:.3g}°, which in radians is {np.degrees(largest):.0f}°."
            yield serious("angle-in-radians", finding, "Version 2 takes degrees.")


def _outer_shape(
    root: Entry, blade: Entry, length_m: float, version: int, warnings: list[Notice]
) -> OuterShape:
    outer = blade["outer_shape_bem" if version == 1 else "outer_shape"]
    chord, twist = outer["chord"].curve(), outer["twist"].curve(1.0 if version == 1 else np.pi / 180)
    if chord.values.min() < 0 or chord.values[:-1].min(initial=1) <= 0:
        raise outer["chord"].problem("must be above 0")
    chord = replace(chord, values=np.maximum(chord.values, 1e-3 * chord.values.max()))
    if np.abs(twist.values).max() > LARGEST_TWIST_RAD + 1e-3:
        raise outer["twist"].problem("passes a right angle; version 1 takes radians, and version 2 degrees")
    normal_offset = ZERO
    if version == 1:
        share = outer["pitch_axis"].curve()
        if np.abs(share.values).min() > 1.5:
            raise outer["pitch_axis"].problem("must be a share of the chord, not per cent")
        span = np.union1d(chord.span, share.span)
        leading_edge = SpanCurve(span, share(span) * chord(span))
        names = outer["airfoil_position"].listed("labels")
        positions: Array | None = outer["airfoil_position"]["grid"].numbers()
    else:
        # Early files of version 2 give the chordwise offset as section_offset_x.
        is_early = "section_offset_y" not in outer and "section_offset_x" in outer
        leading_edge = outer["section_offset_x" if is_early else "section_offset_y"].curve()
        if "section_offset_x" in outer and not is_early:
            normal_offset = outer["section_offset_x"].curve()
        used = outer.listed("airfoils")
        names = [foil["name"] for foil in used]
        positions = (
            None if "rthick" in outer else np.array([foil["spanwise_position"].number() for foil in used])
        )
    if not names:
        raise outer.problem("names no airfoils; add them")
    known = root.named("airfoils")
    foils = [_one_of(name, known) for name in names]
    points = [_foil_points(foil["coordinates"]) for foil in foils]
    if "rthick" in outer or positions is None:
        stated = [foil.get("rthick") or foil.get("relative_thickness") for foil in foils]
        keys = np.array([s.number() if s else np.ptp(p[:, 1]) for s, p in zip(stated, points, strict=True)])
        key = outer["rthick"].curve()
        warnings += _beyond_the_foils(outer["rthick"], key, keys)
    else:
        keys = outer.curve_of(positions, np.arange(float(len(names)))).span
        key = SpanCurve(ZERO.span, ZERO.span)
    keys, first = np.unique(keys, return_index=True)
    return OuterShape(
        length_m, chord, twist, leading_edge, [points[i] for i in first], keys, key, normal_offset
    )


def _beyond_the_foils(entry: Entry, rthick: SpanCurve, of_foils: Array) -> Iterator[Notice]:
    """A section is blended between aerofoils, and is never thicker or thinner than all of them."""
    span = np.union1d(rthick.span, [FITS_UP_TO_SPAN])
    wanted, low, high = np.maximum(rthick(span), 1e-9), max(of_foils.min(), 1e-9), max(of_foils.max(), 1e-9)
    beyond = np.maximum(wanted / high, low / wanted)
    inboard = beyond[span <= FITS_UP_TO_SPAN].max()
    finding = (
        f"runs from {wanted.min():.3g} to {wanted.max():.3g}, and the aerofoils' from {low:.3g} to {high:.3g}"
    )
    if inboard > RTHICK_BEYOND or (high > 2) != (wanted.max() > 2):
        raise entry.problem(f"{finding}; give each as a share of the chord, and add aerofoils that cover it")
    if beyond.max() > RTHICK_ROUNDING:
        yield (serious if inboard > RTHICK_ROUNDING else note)(
            "rthick-beyond-aerofoils",
            f"rthick {finding}. Beyond them, the nearest aerofoil is used as it is.",
            "Add aerofoils that cover it.",
        )


def _foil_points(coordinates: Entry) -> Array:
    x, y = coordinates["x"].numbers(), coordinates["y"].numbers()
    if (
        len(x) != len(y)
        or len(x) < 4
        or np.ptp(y) == 0
        or min(x[0], x[-1]) < 0.9
        or abs(np.ptp(x) - 1) > 0.05
    ):
        raise coordinates.problem(
            "must be pairs that run from x = 1 round the leading edge at 0 and back to 1"
        )
    return np.column_stack([x, y])


def _one_of(name: Entry, known: dict[str, Entry]) -> Entry:
    if name.text() not in known:
        raise name.problem(f"'{name.text()}' is not defined in the file; {suggestion(name.text(), known)}")
    return known[name.text()]


def _solid(material: Entry) -> Solid:
    modulus, poisson, density = material["E"].numbers(), material["nu"].number(), material["rho"].number()
    if modulus[:2].min() < SOFTEST_PA or density <= 0:
        raise material.problem("E must be in Pa and rho in kg/m3, and both above 0")
    if len(modulus) == 1:
        solid = Solid.isotropic(float(modulus[0]), density, poisson)
    else:
        solid = Solid((float(modulus[0]), float(modulus[1]), material["G"].number(), poisson), density)
    along, across, shear, _ = solid.constants
    if shear <= 0 or poisson**2 >= along / across:
        raise material.problem("no material has these E, G and nu; correct them")
    return solid


def _layer(
    entry: Entry, materials: dict[str, Entry], webs: dict[str, Entry], placement: Placement, version: int
) -> Layer:
    material = _one_of(entry["material"], materials)
    thickness, taper = _thickness(entry, material)
    angle = ZERO
    if given := entry.get("fiber_orientation"):
        angle = given.radians() if version == 1 else given.curve(np.pi / 180)
    layer = Layer(entry["name"].text(), entry["material"].text(), thickness, angle_rad=angle, taper=taper)
    if "web" in entry:
        layer = replace(layer, web=_one_of(entry["web"], webs)["name"].text())
        if isinstance(placement, PlacementOne) or START not in entry:
            return layer
    start, end = placement.ends(entry)
    return replace(layer, start=start, end=end)


def _taper(given: Entry) -> Taper:
    """In windIO's manual, a row is one place across the layer. Rows that each cross it are read too."""
    span, *places = (row.numbers() for row in given.listed("grid"))
    rows = [row.numbers() for row in given.listed("values")]
    if not places and len(rows) == 1:
        places = [np.zeros(len(rows[0]))]
    if not rows or [len(row) for row in rows] != [len(row) for row in places]:
        raise given.problem("needs a row of the grid for the span, and then one to match each row of values")
    is_by_place = all(len(row) == len(span) for row in rows)
    if len(rows) == len(span) and (not is_by_place or all(np.ptp(row) > 1 - 1e-6 for row in places)):
        profiles = [given.curve_of(*pair) for pair in zip(places, rows, strict=True)]
    elif is_by_place:
        profiles = [
            given.curve_of(*pair) for pair in zip(np.transpose(places), np.transpose(rows), strict=True)
        ]
    else:
        raise given.problem(f"each row needs a value for each of the {len(span)} points of the span")
    if len({len(profile.span) for profile in profiles}) > 1:
        across = np.unique(np.concatenate(places))
        profiles = [given.curve_of(across, profile(across)) for profile in profiles]
    return Taper(
        span, np.array([each.span for each in profiles]), np.array([each.values for each in profiles])
    )


def _thickness(entry: Entry, material: Entry) -> tuple[SpanCurve, Taper | None]:
    taper = None
    if "thickness" not in entry and "n_plies" in entry:
        curve = entry["n_plies"].curve(material["ply_t"].number())
    elif (grid := entry["thickness"].listed("grid")) and isinstance(grid[0].value, list):
        taper = _taper(entry["thickness"])
        curve = entry["thickness"].curve_of(taper.span, taper.thickness_m.max(axis=1))
    else:
        curve = entry["thickness"].curve()
    if (taper.thickness_m if taper else curve.values).min() < -1e-6 or curve.values.max() > THICKEST_LAYER_M:
        raise entry.problem(f"its thickness must be in metres, from 0 to {THICKEST_LAYER_M:g}")
    if "start_nd_grid" in entry and "end_nd_grid" in entry:
        ends = np.array([entry[key].number() for key in ("start_nd_grid", "end_nd_grid")])
        if ends[0] > ends[1] or ends[1] > 1.001:
            raise entry.problem("its start_nd_grid and end_nd_grid must rise, and lie between 0 and 1")
        ends = np.clip(ends, *curve.span[[0, -1]])
        span = np.union1d(ends, np.clip(curve.span, *ends))
        curve = SpanCurve(span, curve(span))
    return replace(curve, values=np.maximum(curve.values, 0.0)), taper


def _refuse_misfits(inside: Entry, structure: BladeStructure, placement: Placement) -> None:
    reasons, length = [], structure.shape.length_m
    if (
        "reference_axis" in inside
        and abs((drawn_for := _length_m(inside["reference_axis"])) / length - 1) > 0.05
    ):
        reasons.append(
            f"it was drawn for a blade of {drawn_for:.0f} m, and the outer shape is {length:.3g} m long"
        )
    for entry, layer in zip(inside.listed("layers"), structure.layers, strict=True):
        reasons.append(placement.too_wide(placement.named.get(layer.name, entry), layer.thickness_m))
    if not any(reasons):
        for entry, layer in zip(inside.listed("layers"), structure.layers, strict=True):
            extent = (layer.end(placement.span) - layer.start(placement.span))[
                layer.thickness_m.or_zero(placement.span) > 0
            ]
            if len(extent) and extent.max() < 1e-6:
                raise entry.problem(f"has no extent: its {END} never lies beyond its {START}; correct them")
        reasons.append(misfit(structure))
    if any(reasons):
        raise inside.problem(
            f"the lay-up does not fit the blade: {'; '.join(filter(None, reasons))}. Give this blade's own "
            "lay-up"
        )
