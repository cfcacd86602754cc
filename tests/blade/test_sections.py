"""Sections against closed forms and published blades, and every way that windIO has to place a layer."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
import yaml
from bladerisk import InputError, blade_sections

MODULUS, DENSITY, WALL = 30e9, 1900.0, 0.04
TURN = np.linspace(0, 2 * np.pi, 201)
CIRCLE = {"x": ((1 + np.cos(TURN)) / 2).tolist(), "y": (np.sin(TURN) / 2).tolist()}


def along(value):
    return {"grid": [0.0, 1.0], "values": [value, value]}


def to(name, handle):
    return {"anchor": {"name": name, "handle": f"{handle}_nd_arc"}}


def layer(name, thickness=WALL, material="glass", **keys):
    return {"name": name, "material": material, "thickness": along(thickness), **keys}


def turbine(version, layers, foil=CIRCLE, twist_deg=0.0, **inside):
    """A straight blade of 20 m and chord 2 m. Version 2 places each layer by the anchor of its name."""
    axis = {"x": along(0.0), "y": along(0.0), "z": {"grid": [0.0, 1.0], "values": [0.0, 20.0]}}
    if version == 1:
        outer = {
            "twist": along(float(np.radians(twist_deg))),
            "pitch_axis": along(0.5),
            "reference_axis": axis,
        }
        outer |= {"chord": along(2.0), "airfoil_position": {"grid": [0.0, 1.0], "labels": ["foil", "foil"]}}
        blade = {"outer_shape_bem": outer, "internal_structure_2d_fem": {"layers": layers, **inside}}
    else:
        outer = {"chord": along(2.0), "twist": along(twist_deg), "section_offset_y": along(1.0)}
        outer |= {"rthick": along(1.0), "airfoils": [{"name": "foil"}]}
        placed = [
            {"start_nd_arc": to(one["name"], "start"), "end_nd_arc": to(one["name"], "end")} | one
            for one in layers
        ]
        skin = {"name": "skin", "start_nd_arc": along(0.0), "end_nd_arc": along(1.0)}
        structure = inside | {"layers": placed, "anchors": [skin, *inside.get("anchors", [])]}
        blade = {"reference_axis": axis, "outer_shape": outer, "structure": structure}
    materials = [
        {"name": "glass", "E": MODULUS, "nu": 0.3, "rho": DENSITY, "ply_t": 0.001},
        {"name": "ply", "E": [40e9, 10e9, 10e9], "G": [4e9] * 3, "nu": [0.3] * 3, "rho": DENSITY},
    ]
    foils = [{"name": "foil", "coordinates": foil}]
    return copy.deepcopy({"components": {"blade": blade}, "airfoils": foils, "materials": materials})


@pytest.fixture
def read(tmp_path):
    def sections(document):
        path = tmp_path / f"blade{len(list(tmp_path.iterdir()))}.yaml"
        path.write_text(yaml.safe_dump(document))
        return blade_sections(path, [0.5])

    return sections


def extent(sections, name):
    one = next(each for each in sections.structure.layers if each.name == name)
    return float(one.start(0.5)) % 1, float(one.end(0.5) - one.start(0.5))


@pytest.mark.parametrize("version", [1, 2])
def test_a_tube_matches_its_closed_form(read, version):
    tube = read(turbine(version, [layer("skin")]))
    area, inertia = np.pi * (1 - (1 - WALL) ** 2), np.pi / 4 * (1 - (1 - WALL) ** 4)
    expected = [DENSITY * area, MODULUS * area, MODULUS * inertia, MODULUS * inertia]
    assert np.ravel(list(tube.properties.values())[:4]) == pytest.approx(expected, rel=2e-3)
    arc, strain = tube.strains(0.5, flap_nm=3e6, edge_nm=1e6, axial_n=2e5)["skin"]
    turn = 2 * np.pi * arc
    exact = (1e6 * np.cos(turn) - 3e6 * np.sin(turn)) / (MODULUS * inertia) + 2e5 / (MODULUS * area)
    assert strain == pytest.approx(exact, abs=2e-3 * exact.max())


def test_a_box_with_a_web_matches_its_closed_form(read):
    corners = np.array([[1, 0], [1, 0.2], [0, 0.2], [0, 0], [0, -0.2], [1, -0.2], [1, 0]])
    x, y = (np.interp(np.linspace(0, 6, 601), range(7), side).tolist() for side in corners.T)
    x[300] = -1e-4  # marks the leading edge
    layers = [layer("skin"), layer("core", 0.02, web="web")]
    box = read(turbine(1, layers, {"x": x, "y": y}, webs=[{"name": "web", "offset_y_pa": along(0.0)}]))
    inner = 2 - 2 * WALL, 0.8 - 2 * WALL
    flap = MODULUS * (2 * 0.8**3 - (inner[0] - 0.02) * inner[1] ** 3) / 12
    edge = MODULUS * (0.8 * 2**3 - inner[1] * (inner[0] ** 3 - 0.02**3)) / 12
    assert box.properties["flap_stiffness_nm2"][0] == pytest.approx(flap, rel=5e-3)
    assert box.properties["edge_stiffness_nm2"][0] == pytest.approx(edge, rel=5e-3)
    strains = box.strains(0.5, flap_nm=1e6)
    assert strains["skin"][1].max() == pytest.approx(1e6 * 0.4 / flap, rel=5e-3)
    assert strains["core"][1].max() == pytest.approx(1e6 * inner[1] / 2 / flap, rel=5e-3)
    assert box.strains(0.5, edge_nm=1e6)["skin"][1].max() == pytest.approx(1e6 / edge, rel=5e-3)


def test_an_unsymmetric_section_returns_the_loads_put_on_it(read):
    patch = layer("patch", 0.1, start_nd_arc=along(0.05), end_nd_arc=along(0.2))
    sections = read(turbine(1, [layer("skin"), patch]))
    cut = sections.cuts[0]
    arc, strain = sections.strains(0.5, 3e6, -1e6, 5e5)["skin"]
    plane = np.linalg.lstsq(np.column_stack([np.ones(len(arc)), cut.outline.at(arc)]), strain)[0]
    force = MODULUS * (plane[0] + cut.strips.centre @ plane[1:]) * cut.strips.width_m * cut.strips.thickness_m
    centre = [sections.properties[f"tension_centre_{axis}_m"][0] for axis in ("chordwise", "normal")]
    assert [force.sum(), *(force @ (cut.strips.centre - centre))] == pytest.approx(
        [5e5, -1e6, -3e6], rel=5e-3
    )
    assert abs(sections.properties["principal_angle_deg"][0]) == pytest.approx(45, abs=0.5)


def test_plies_at_45_degrees_act_as_one_balanced_wall(read):
    plies = [layer(str(sign), 0.005, "ply", fiber_orientation=along(sign * np.pi / 4)) for sign in (1, -1)]
    q11, q22, q12 = np.array([40e9, 10e9, 3e9]) / (1 - 0.3**2 / 4)
    modulus = 4 * 4e9 * (q11 + q22 + 2 * q12) / (q11 + q22 + 2 * q12 + 4 * 4e9)
    axial = read(turbine(1, plies)).properties["axial_stiffness_n"][0]
    assert axial == pytest.approx(modulus * np.pi * (1 - 0.99**2), rel=2e-3)


# On a circle of radius 1, a layer of this width covers a tenth of the perimeter.
WIDTH = along(0.2 * np.pi)
BOTH = ["start_nd_arc", "end_nd_arc"]
PLANE = {"anchor_curve": "reference_axis", "anchors_nd_grid": [0.0, 1.0], "rotation": 0.0}
ON_PLANE = {"side": "suction", "defines": ["midpoint_nd_arc"], "plane_type1": PLANE, "offset": along(0.5)}
# The plane 0.5 m aft meets the suction side at 60 degrees. A twist of 12 degrees brings that to 48.
CAP_START = 48 / 360 - 0.05


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({"start_nd_arc": {"fixed": "TE"}}, 0.0),
        ({"end_nd_arc": {"fixed": "TE"}}, 0.9),
        ({"start_nd_arc": along(0.3)}, 0.3),
        ({"midpoint_nd_arc": {"fixed": "LE", **along(0.0)}}, 0.45),
        ({"midpoint_nd_arc": {"fixed": "TE"}}, 0.95),
        ({"midpoint_nd_arc": along(0.7)}, 0.65),
        ({"offset_y_pa": along(0.5), "rotation": {"fixed": "twist"}, "side": "suction"}, CAP_START),
        ({"offset_y_pa": along(0.5), "rotation": along(0.0), "side": "pressure"}, 5 / 6 - 0.05),
    ],
)
def test_version_1_places_a_layer_by_its_width(read, keys, start):
    sections = read(turbine(1, [layer("skin"), layer("strip", 0.01, width=WIDTH, **keys)], twist_deg=12.0))
    assert extent(sections, "strip") == pytest.approx((start, 0.1), abs=1e-3)
    assert sections.cuts[0].layer_mass_kg_m[1] == pytest.approx(
        DENSITY * 0.2 * np.pi * 0.955 * 0.01, rel=3e-3
    )


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({"start_nd_arc": to("TE", "start"), "width": WIDTH | {"defines": BOTH[1:]}}, 0.0),
        ({"midpoint_nd_arc": to("LE", "start"), "width": WIDTH | {"defines": BOTH}}, 0.45),
        ({"plane_intersection": ON_PLANE, "width": WIDTH | {"defines": BOTH}}, CAP_START),
        ({"start_nd_arc": along(0.95), "end_nd_arc": along(0.05)}, 0.95),
        (
            {"start_nd_arc": along(0.2), "offset_arc": WIDTH | to("strip", "start") | {"defines": BOTH[1]}},
            0.2,
        ),
        (
            {
                "end_nd_arc": along(0.4),
                "offset_nd_arc": along(-0.2) | to("LE", "start") | {"defines": BOTH[0]},
            },
            0.3,
        ),
    ],
)
def test_version_2_places_a_layer_by_its_anchor(read, keys, start):
    document = turbine(
        2, [layer("skin"), layer("strip", 0.01)], twist_deg=12.0, anchors=[{"name": "strip", **keys}]
    )
    sections = read(document)
    assert extent(sections, "strip") == pytest.approx((start, 0.1), abs=1e-3)
    assert not sections.warnings


def test_thickness_may_be_counted_in_plies_or_tapered(read):
    plain = read(turbine(1, [layer("skin", 0.002)])).properties["mass_kg_m"]
    counted = {"name": "skin", "material": "glass", "n_plies": along(2)}
    assert read(turbine(1, [counted])).properties["mass_kg_m"] == pytest.approx(plain)
    taper = {"grid": [[0.0, 1.0], [0.0, 1.0], [0.0, 1.0]], "values": [[0.001, 0.003], [0.001, 0.003]]}
    tapered = read(turbine(2, [layer("skin") | {"thickness": taper}]))
    assert tapered.properties["mass_kg_m"] == pytest.approx(plain, rel=1e-3)


def test_a_trailing_edge_layer_wrapped_round_the_section_is_put_right_aloud(read):
    wrapped = {
        "start_nd_arc": to("TE", "start"),
        "end_nd_arc": along(1.0),
        "width": WIDTH | {"defines": BOTH[1:]},
    }
    sections = read(turbine(2, [layer("skin"), layer("te")], anchors=[{"name": "te", **wrapped}]))
    assert extent(sections, "te") == pytest.approx((0, 0.1), abs=1e-3)
    assert "stated for te contradict" in sections.warnings[0]


def test_a_lay_up_that_disagrees_with_the_stated_matrices_is_warned_of(read):
    tube = read(turbine(2, [layer("skin")])).properties
    mass, axial, flap, edge = ([float(values[0])] for values in list(tube.values())[:4])
    stated = {
        "inertia_matrix": {"grid": [0.5], "mass": mass},
        "stiffness_matrix": {"grid": [0.5], "K33": axial, "K44": edge, "K55": flap},
    }
    assert not read(turbine(2, [layer("skin")], elastic_properties=stated)).warnings
    assert "mass +48%" in read(turbine(2, [layer("skin", 0.06)], elastic_properties=stated)).warnings[0]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (layer("te", start_nd_arc={"fixed": "TE"}), r"layers\.te: has no extent"),
        (layer("te", start_nd_arc=along(0.2), end_nd_arc=along(0.2)), r"layers\.te: has no extent"),
        (layer("te", start_nd_arc={"fixed": "te"}, end_nd_arc={"fixed": "te"}), "refers to itself"),
        (layer("te", start_nd_arc={"fixed": "skim"}, width=WIDTH), "did you mean 'skin'"),
        (layer("te", material="glas"), r"te\.material: 'glas' is not defined"),
        (layer("te", 12.0), "must be in metres"),
        (layer("te", 0.99), "does not fit the blade.*thickest is 'te'"),
        (layer("te", float("nan")), "finite numbers"),
        (layer("te", web="aft"), r"te\.web: 'aft' is not defined"),
    ],
)
def test_a_bad_layer_is_refused_by_name(read, bad, message):
    with pytest.raises(InputError, match=message):
        read(turbine(1, [layer("skin"), bad]))


def padded(thickness=None, start=0.1, **keys):
    """The tube, with a pad over a fifth of its perimeter."""
    anchor = {"name": "pad", "start_nd_arc": along(start), "end_nd_arc": along((start + 0.2) % 1)}
    pad = layer("pad") | ({"thickness": thickness} if thickness else {}) | keys
    return turbine(2, [layer("skin"), pad], anchors=[anchor])


def changed(document, path, value):
    """`path` leads from the blade, or from the top of the file."""
    *parents, last = path
    node = document if path[0] in document else document["components"]["blade"]
    for key in parents:
        node = node[key]
    node[last] = value
    return document


def codes(sections):
    return [warning.code for warning in sections.warnings]


@pytest.mark.parametrize("start", [0.1, 0.9])
@pytest.mark.parametrize(
    ("grid", "values", "thickest"),
    [
        ([[0, 1], [0, 0], [1, 1]], [[0, 0], [0.04, 0.04]], 1),
        ([[0, 1], [0, 1], [0, 1]], [[0.04, 0], [0.04, 0]], 0),
        ([[0, 1], [0, 1], [0, 0.5, 1]], [[0.04, 0], [0.04, 0.02, 0]], 0),
        ([[0, 1], [0, 0], [0.5, 0.5], [1, 1]], [[0, 0], [0.04, 0.04], [0, 0]], 0.5),
        ([[0, 1], [0, 0], [0.1, 0.5], [1, 1]], [[0, 0], [0, 0.08], [0, 0]], 0.3),
    ],
)
def test_a_taper_runs_across_its_own_layer(read, grid, values, thickest, start):
    cut = read(padded({"grid": grid, "values": values}, start)).cuts[0]
    wedge = 0.4 * np.pi * ((1 - WALL) * 0.04 / 2 - 0.04**2 / 6)
    assert cut.layer_mass_kg_m[1] == pytest.approx(DENSITY * wedge, rel=3e-3)
    peak = cut.strips.arc[np.argmax(cut.strips.thickness_m * cut.strips.layer)]
    assert peak == pytest.approx((start + 0.2 * thickest) % 1, abs=0.006)


def test_a_taper_may_be_one_row_and_ends_where_its_layer_does(read):
    flat = {"grid": [[0, 1]], "values": [[WALL, WALL]]}
    assert read(padded(flat)).properties["mass_kg_m"] == pytest.approx(read(padded()).properties["mass_kg_m"])
    assert read(padded(flat, start_nd_grid=0.0, end_nd_grid=0.4)).cuts[0].layer_mass_kg_m[1] == 0


def test_te_ss_and_te_ps_are_the_corners_of_the_trailing_edge(read):
    between = layer("skin", 0.01, start_nd_arc=to("TE_SS", "start"), end_nd_arc=to("TE_PS", "start"))
    assert extent(read(turbine(2, [between])), "skin") == pytest.approx((0, 1))
    along_side = np.abs(np.linspace(-1, 1, 201))
    wedge = {"x": along_side.tolist(), "y": np.linspace(0.2, -0.2, 201).tolist()}
    corner = 0.2 / (0.4 + 2 * np.hypot(1, 0.2))
    blunt = changed(turbine(2, [between], wedge), ("outer_shape", "rthick"), along(0.4))
    assert extent(read(blunt), "skin") == pytest.approx((corner, 1 - 2 * corner), abs=1e-3)


def test_flap_and_edge_are_named_by_direction(read):
    def caps(*middles):
        ends = [{"start_nd_arc": along(at - 0.05), "end_nd_arc": along(at + 0.05)} for at in middles]
        layers = [layer(f"cap{n}", **each) for n, each in enumerate(ends)]
        return read(turbine(1, [layer("skin"), *layers])).properties

    tube = MODULUS * np.pi / 4 * (1 - (1 - WALL) ** 4)
    rings, half = MODULUS * ((1 - WALL) ** 4 - (1 - 2 * WALL) ** 4) / 2, 0.1 * np.pi
    far, near = (tube + rings * (half + sign * np.sin(2 * half) / 2) for sign in (1, -1))
    for section, expected in ((caps(0.25, 0.75), [far, near]), (caps(0.0, 0.5), [near, far])):
        found = [section[f"{axis}_stiffness_nm2"][0] for axis in ("flap", "edge")]
        assert found == pytest.approx(expected, rel=3e-3)


def test_stated_matrices_are_compared_whichever_sections_are_asked_for(read):
    stated = {
        "inertia_matrix": {"grid": [0, 1], "mass": [2 * DENSITY * np.pi * (1 - (1 - WALL) ** 2)] * 2},
        "stiffness_matrix": {"grid": [0, 0.8, 1]} | {key: [1e10, 1e10, 0] for key in ("K33", "K44", "K55")},
    }
    sections = read(turbine(2, [layer("skin")], elastic_properties=stated))
    assert codes(sections) == ["sections-disagree"]
    assert sections.differences["mass_kg_m"] == pytest.approx([-0.5, -0.5], abs=2e-3)


def test_principal_axes_either_side_of_45_degrees_are_compared_like_with_like(read):
    ours, theirs = (read(padded(along(0.1), start)).cuts[0] for start in (0.02, 0.03))
    (k33, k34, k35), (_, k44, k45), (*_, k55) = theirs.layer_stiffness.sum(axis=0).tolist()
    terms = {"grid": 0.5, "K33": k33, "K34": k34, "K35": -k35, "K44": k44, "K45": -k45, "K55": k55}
    stated = {
        "stiffness_matrix": {key: [value] for key, value in terms.items()},
        "inertia_matrix": {"grid": [0.5], "mass": [float(ours.layer_mass_kg_m.sum())]},
    }
    sections = read(changed(padded(along(0.1), 0.02), ("structure", "elastic_properties"), stated))
    assert np.abs(list(sections.differences.values())).max() < 1e-3


PAD, ANCHORS = ("structure", "layers", 1), ("structure", "anchors")
OTHER_GLASS = {"name": "glass", "E": 130e9, "nu": 0.3, "rho": DENSITY}
THREE_HANDLES = r"layers\.pad\..*start_nd_arc, end_nd_arc or midpoint_nd_arc"


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("outer_shape", "rthick"), along(100), "rthick: runs from 100 to 100, and the aerofoils' from 1"),
        (("outer_shape", "rthick"), along(0.5), "rthick: runs from 0.5"),
        (("airfoils", 0, "rthick"), 100, "the aerofoils' from 100"),
        (("materials", 1), OTHER_GLASS, r"materials\.glass: is defined twice"),
        (
            ("airfoils",),
            [{"name": "foil", "coordinates": CIRCLE}, {"name": "foil"}],
            "foil: is defined twice",
        ),
        ((*ANCHORS, 1, "name"), "skin", r"anchors\.skin: is defined twice"),
        ((*PAD, "name"), "skin", r"layers\.skin: is defined twice"),
        ((*PAD, "start_nd_arc", "anchor", "handle"), "start_arc", THREE_HANDLES),
        ((*PAD, "start_nd_arc", "anchor"), {"name": "TE", "handle": "start_arc"}, THREE_HANDLES),
        ((*ANCHORS, 1, "end_nd_arc"), along(30), "end_nd_arc: must be a share of the perimeter"),
        ((*PAD, "thickness"), {"grid": [[0, 1], [1, 1]], "values": [[0, 0], [1, 1]]}, "each row of values"),
        (("outer_shape", "chord"), {"grid": [0] * 2001, "values": [2] * 2001}, "limit of 2,000"),
        (("structure", "layers"), [layer("skin")] * 501, "limit of 500"),
        (
            ANCHORS,
            [{"name": f"skin{n or ''}", "start_nd_arc": to(f"skin{n + 1}", "start")} for n in range(110)],
            "limit of 100 references",
        ),
    ],
)
def test_a_faulty_file_is_refused_at_its_key(read, path, value, message):
    with pytest.raises(InputError, match=message):
        read(changed(padded(), path, value))


def test_a_name_may_come_twice_if_it_is_unused_or_means_the_same(read):
    document = padded()
    document["materials"] += [document["materials"][0], OTHER_GLASS | {"name": "ply"}]
    assert read(document).properties["axial_stiffness_n"] == read(padded()).properties["axial_stiffness_n"]


@pytest.mark.parametrize("angle", [25, -45, 2])
def test_version_1_refuses_fibre_angles_in_degrees(read, angle):
    with pytest.raises(InputError, match="fiber_orientation: passes a right angle"):
        read(turbine(1, [layer("skin", fiber_orientation=along(angle))]))


def test_an_obtuse_fibre_angle_in_radians_is_read(read):
    obtuse, acute = (
        read(turbine(1, [layer("skin", material="ply", fiber_orientation=along(share * np.pi))])).properties
        for share in (0.75, -0.25)
    )
    assert obtuse["axial_stiffness_n"] == pytest.approx(acute["axial_stiffness_n"])


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        ((*PAD, "fiber_orientation"), along(0.785), ["angle-in-radians"]),
        ((*PAD, "fiber_orientation"), along(1), []),
        (("outer_shape", "twist"), along(0.27), ["angle-in-radians"]),
        (("outer_shape", "chord"), along(2000), ["unlikely-chord"]),
        (("outer_shape", "rthick"), along(0.9), ["rthick-beyond-aerofoils"]),
    ],
)
def test_an_unlikely_value_is_warned_of(read, path, value, expected):
    assert codes(read(changed(padded(), path, value))) == expected


def test_yaml_anchors_merges_and_includes_mean_what_yaml_says(tmp_path, read):
    document = turbine(2, [layer("skin")])
    expected = read(document).properties["axial_stiffness_n"]
    (tmp_path / "foils.yaml").write_text(yaml.safe_dump(document["airfoils"]))
    text = yaml.safe_dump({"components": document["components"]}) + (
        "airfoils: !include foils.yaml\n"
        "unread: {a: &E 1e9, a: &E 30e9, base: &base {name: glass, E: 5e9, nu: 0.3, rho: 1900}}\n"
        "materials: [{<<: *base, E: *E}]\n"
    )
    (tmp_path / "blade.yaml").write_text(text)
    assert blade_sections(tmp_path / "blade.yaml", 0.5).properties["axial_stiffness_n"] == expected
    (tmp_path / "twice.yaml").write_text(text.replace("E: *E", "E: *E, E: 7e9"))
    with pytest.raises(InputError, match=r"materials\.glass\.E: is given twice"):
        blade_sections(tmp_path / "twice.yaml")


def ninefold(first, pattern):
    return "\n".join(
        [first, *(pattern.format(n=n, nine=", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 11))]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ninefold("a0: &a0 [x]", "a{n}: &a{n} [{nine}]"), "limit of 1,000,000 values"),
        (ninefold("a0: &a0 {x: 1}", "a{n}: &a{n} {{<<: [{nine}]}}"), "limit of 1,000,000 values"),
        ("[" * 500 + "]" * 500, "limit of 100 levels"),
        ("a: &a [*a]", "line 1: no anchor &a"),
        ("a: !include costly.yaml", "in a circle"),
        ("a: 1\n---\nb: 2", "several YAML documents"),
    ],
    ids=["aliases", "merges", "nesting", "own alias", "own include", "documents"],
)
def test_yaml_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "costly.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        blade_sections(tmp_path / "costly.yaml")


def test_a_tidal_blade_with_a_wind_blades_lay_up_is_refused(validation_data):
    with pytest.raises(InputError, match=r"blade of 117 m, and the outer shape is 9 m long.*Spar_Cap_SS"):
        blade_sections(validation_data / "blades/faulty/RM1.yaml")


@pytest.mark.parametrize("version", [1, 2])
def test_the_22_mw_blade_matches_its_published_sections(command, validation_data, version):
    folder = validation_data / "blades/iea22"
    file = folder / "IEA-22-280-RWT.windio1.yaml" if version == 1 else "windIO:IEA-22-280-RWT.yaml"
    ours = json.loads(command("sections", file, "--json").out)
    published = pd.read_csv(folder / "published_sections.csv").query("span <= 0.9")
    keys = ("mass_kg_m", "axial_stiffness_n", "flap_stiffness_nm2", "edge_stiffness_nm2")
    # The published stiffnesses go by size. From span 0.05 to 0.09 this blade is stiffer flapwise.
    assert np.interp(0.06, ours["span"], ours[keys[2]]) > 1.5 * np.interp(0.06, ours["span"], ours[keys[3]])
    ours[keys[2]], ours[keys[3]] = np.sort([ours[keys[2]], ours[keys[3]]], axis=0)
    for key, column in zip(keys, published.columns[1:], strict=True):
        error = np.abs(np.interp(published.span, ours["span"], ours[key]) / published[column] - 1)
        assert np.median(error) < 0.02
        assert error.max() < 0.08
    assert not ours["warnings"]


def test_the_command_prints_and_draws(command, tmp_path):
    (tmp_path / "tube.yaml").write_text(yaml.safe_dump(turbine(2, [layer("skin")])))
    done = command("sections", "tube.yaml", "--span", 0.3, "--out", "tube.svg")
    assert "Section properties" in done.out
    assert "Section at span 0.3" in (tmp_path / "tube.svg").read_text(encoding="utf-8")
    assert command("sections", "missing.yaml").status == 2
