"""Each pairing in the manual's table works or is refused, and one tube has one life by every route."""

import re
from pathlib import Path

import numpy as np
import pytest
from bladerisk import InputError, load_study
from bladerisk.study.documents import read_document, shipped_cards

PAGE = (Path(__file__).parents[2] / "docs/structural-chain.md").read_text(encoding="utf-8")
HEADING, _, *ROWS = (
    [cell.strip(" `") for cell in line.split("|")[1:-1]]
    for line in re.search(r"## What works with what\n\n(.*?)\n\n", PAGE, re.DOTALL)[1].splitlines()
)
TABLE = {row[0]: dict(zip(HEADING[1:], row[1:], strict=True)) for row in ROWS}
LOADS, STRUCTURES = list(TABLE)[:4], HEADING[1:]
REFUSALS = {"no direction": "known direction", "in the curves": "S-N curves hold the loss"}

CURVE = {"r_ratio": -1, "log10_intercept": 27, "slope": 10, "scatter": 0.3}
GLASS = {"sn": CURVE, "tensile_strength_mpa": 900, "compressive_strength_mpa": 700, "modulus_gpa": 30}
PLIES = {"card": "ply-glass-epoxy", "laminate": {"card": "qi-glass-epoxy"}, "ends_life": "fibre"}
LOSS = {"exponent": 0.15, "reference_loss": 0.1, "reference_strain": 0.003, "reference_cycles": 1e7}
INGRESS = {"state": "ingress", "diffusivity_mm2_s": 4e-7, "reference_temperature_c": 30}
INGRESS |= {"activation_energy_kj_mol": 93, "water_temperature_c": 12, "thickness_mm": 10}
# Each row's material and moisture, and the row that it must fall short of.
MATERIALS = {
    "Laminate S-N curves": (GLASS, {}, None),
    "Plies": (PLIES, {}, None),
    "Water uptake": (
        GLASS | {"sn": CURVE | {"wet": {"log10_intercept": 26, "slope": 10, "scatter": 0.3}}},
        INGRESS,
        GLASS,
    ),
    "Stiffness loss, with plies": (PLIES | {"stiffness_loss": LOSS}, {}, PLIES),
    "Stiffness loss, with laminate S-N curves": (GLASS | {"stiffness_loss": LOSS}, {}, None),
}
DIAMETER_M, WALL_MM = 0.6, 14
CHANNELS = {"flap": "Flap", "edge": "Edge"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A flapwise moment of 150 kN m, ten times a minute, as a history and as equivalent loads."""
    folder, time = tmp_path_factory.mktemp("loads"), np.arange(0, 60.1, 0.5)
    columns = np.column_stack([time, 150 * np.cos(np.pi * time / 3), 1e-3 * np.sin(time)])
    np.savetxt(
        folder / "run.csv", columns, delimiter=",", header="Time (s),Flap (kN-m),Edge (kN-m)", comments=""
    )
    rows = [f"0,{angle},{150 * abs(np.cos(np.radians(angle))):.6f}" for angle in range(0, 180, 15)]
    (folder / "table.csv").write_text("\n".join(["span,direction (deg),amplitude (kNm)", *rows]), "utf-8")
    return folder


def document(files, loads, structure, material=GLASS, moisture=None):
    is_tidal, is_blade = loads.startswith("Tidal"), structure == "Whole blade"
    run = {"file": str(files / "run.csv"), "hours_per_year": 8766}
    keys = {
        "Tidal site and rotor": {"site": {"card": "spring-neap-4"}, "rotor": {"card": "tidal-5m"}},
        "Load histories by channel": {
            "loads": {"a": run | {"channels": CHANNELS | ({"axes": "blade"} if is_blade else {})}}
        },
        "Counted cycles, or one channel": {"loads": {"a": run | {"channel": "Flap"}}},
        "Equivalent loads": {
            "equivalent_loads": {
                "file": str(files / "table.csv"),
                "slope": 10,
                "cycles": 600 * 8766,
                "years": 1,
            }
        },
    }[loads] | {"years": 20, "moisture": moisture or {}}
    if is_blade:
        shape = {"chord_m": DIAMETER_M, "thickness_ratio": 1, "twist_deg": 0} | (
            {} if is_tidal else {"length_m": 3.5}
        )
        grid = {"correlation_length_m": 0.5, "stations": 4, "perimeter_points": 120}
        layers = {"layers": {"skin": {"material": "glass", "thickness_mm": WALL_MM}}}
        return keys | {"chain": "blade", "blade": shape | grid | layers, "materials": {"glass": material}}
    per_knm = 32e-3 * DIAMETER_M / np.pi / (DIAMETER_M**4 - (DIAMETER_M - WALL_MM / 500) ** 4)
    given = {"mpa_per_channel": {"flap": per_knm, "edge": 0}}
    if is_tidal or loads.startswith("Counted"):
        given = {"stress_mpa": 40, "reference_speed_m_s": 2.6} if is_tidal else {"mpa_per_unit": per_knm}
    hotspot = {
        "Given stress": given,
        "Box spar": {
            "spar": {"width_m": 0.4, "height_m": 0.3, "cap_thickness_mm": 35, "web_thickness_mm": 10}
        },
        "Tube": {"tube": {"outer_diameter_m": DIAMETER_M, "thickness_mm": WALL_MM}},
    }[structure]
    return keys | {"chain": "tidal" if is_tidal else "spectrum", "hotspot": hotspot, "material": material}


def life(keys):
    return load_study(keys).model().nominal().life()[0]


def test_the_table_has_every_part():
    assert list(TABLE)[4:] == list(MATERIALS)
    assert read_document(shipped_cards()[PLIES["card"]])["model"] == "plies"


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("loads", LOADS)
def test_each_pairing_works_or_is_refused_for_its_reason(files, loads, structure):
    if (chain := TABLE[loads][structure]) in REFUSALS:
        with pytest.raises(InputError, match=REFUSALS[chain]):
            load_study(document(files, loads, structure))
        return
    assert document(files, loads, structure)["chain"] == chain
    for row, (material, moisture, without) in MATERIALS.items():
        keys = document(files, loads, structure, material, moisture)
        if (answer := TABLE[row][structure]) != "yes":
            with pytest.raises(InputError, match=REFUSALS[answer]):
                load_study(keys)
            continue
        model = load_study(keys).model()
        samples = model.inputs.to_physical(np.linspace(-2, 2, 3)[:, None] * np.ones(model.inputs.dimension))
        outcome = model.outcome([1.0], **samples)
        assert 0 < outcome.life[0] < outcome.life[1] < outcome.life[2] < np.inf, row
        assert (np.diff(outcome.states["life_used"][:, 0]) < 0).all(), row
        if without:
            assert model.nominal().life()[0] < 0.9 * life(document(files, loads, structure, without)), row


@pytest.mark.parametrize("structure", STRUCTURES)
def test_every_structure_explains_its_plies_and_warns_of_dry_coupons_under_water(files, structure):
    result = load_study(document(files, LOADS[0], structure, PLIES | {"stiffness_loss": LOSS})).life()
    assert {"Loads and life", "Stress and life by ply and mode"} <= set(result.tables())
    assert "dry-coupons" in [warning.code for warning in result.warnings]
    in_air = load_study(document(files, LOADS[1], structure)).life()
    assert "dry-coupons" not in [warning.code for warning in in_air.warnings]


@pytest.mark.parametrize("loads", LOADS[1:])
def test_one_tube_has_the_life_of_the_closed_form_by_every_route(files, loads):
    stress = 0.15 * 32 * DIAMETER_M / np.pi / (DIAMETER_M**4 - (DIAMETER_M - WALL_MM / 500) ** 4)
    for structure in ("Given stress", "Tube", "Whole blade"):
        if TABLE[loads][structure] not in REFUSALS:
            tolerance = 0.03 if structure == "Whole blade" else 1e-3  # its outline is a polygon
            expected = pytest.approx(1e27 / stress**10 / (600 * 8766), rel=tolerance)
            assert life(document(files, loads, structure)) == expected, structure


@pytest.mark.parametrize("ends_life", ["fibre", "matrix"])
def test_plies_give_a_tube_and_a_round_blade_one_life(files, ends_life):
    plies = PLIES | {"ends_life": ends_life}
    tube, blade = (life(document(files, LOADS[1], structure, plies)) for structure in ("Tube", "Whole blade"))
    assert blade == pytest.approx(tube, rel=0.04)


def test_a_spar_under_histories_has_the_life_of_the_closed_form(files):
    second_moment = (0.4 * 0.3**3 - 0.38 * 0.23**3) / 12
    expected = 1e27 / (0.15 * 0.15 / second_moment) ** 10 / (600 * 8766)
    assert life(document(files, LOADS[1], "Box spar")) == pytest.approx(expected, rel=1e-3)


def test_a_tidal_tube_is_the_root_of_a_round_blade(files):
    tube, blade = (document(files, LOADS[0], structure) for structure in ("Tube", "Whole blade"))
    # As dense as the water that floods it, and too light to feel its rotation.
    blade["blade"] |= {"flooded": True, "density_kg_m3": 1025}
    mass = 1025 * 3.5 * np.pi * (DIAMETER_M - WALL_MM / 1000) * WALL_MM / 1000
    tube["rotor"] = tube["rotor"] | {"blade_mass_kg": mass, "blade_volume_m3": mass / 1025}
    assert life(blade) == pytest.approx(life(tube), rel=0.04)


def test_plies_along_the_span_give_a_blade_the_lives_of_their_own_curves(files):
    fibre = {key: GLASS[key] for key in ("sn", "tensile_strength_mpa", "compressive_strength_mpa")}
    card = read_document(shipped_cards()[PLIES["card"]])
    plies = {key: card[key] for key in ("model", "shear_strength_mpa", "matrix")} | {"fibre": fibre}
    plies |= {"laminate": {"card": "qi-glass-epoxy", "layup": "[0]8"}, "ends_life": "fibre"}
    by_ply, as_one = (
        load_study(document(files, LOADS[0], "Whole blade", each)).model() for each in (plies, GLASS)
    )
    z = np.array([-3.0, 0.0, 2.0])
    lives = by_ply.life(**{"materials.glass.fibre.scatter_z": z, "materials.glass.matrix.scatter_z": 0.0})
    assert lives == pytest.approx(as_one.life(**{"materials.glass.scatter_z": z}), rel=0.01)
