import json
import tomllib

import numpy as np
import pytest
from bladerisk.chains.gl_spectrum.chain import GLSpectrumChain
from bladerisk.chains.model import Model
from bladerisk.core.errors import InputError
from bladerisk.core.schema import validate
from bladerisk.physics import gl_spectrum, ply_drop

FACTORS = {"static_factor": 2.67, "fatigue_factor": 1.485}
LAYERS = {
    "unidirectional": {"strength_mpa": 501.3, "thickness_mm": 13.33},
    "triaxial": {"strength_mpa": 74.1, "thickness_mm": 2.142},
    "biaxial": {"strength_mpa": 112.5, "thickness_mm": 0.628},
    "mat": {"strength_mpa": 124.9, "thickness_mm": 0.674},
}
TESTS = {"share": 0.02, "layer": "unidirectional", "strength_mpa": 250.9, "cov": 0.0945, "specimens": 3}


def root(hotspot=None, **material):
    table = {
        "hotspot": hotspot or {"stress_mpa": 59.19},
        "material": material or {"strength_mpa": 411.9, **FACTORS},
    }
    return validate(GLSpectrumChain, {"cycles_per_year": 14.26e6, **table})


def test_damage_coefficients_are_the_printed_ones():
    plateau, sloping = gl_spectrum.damage_coefficients(np.array(9.0), np.array(1.485))
    assert [plateau, sloping, plateau + sloping] == pytest.approx([2.6369e-3, 4.2824e-3, 6.919e-3], rel=5e-5)


def test_layers_and_compression_tests_give_the_printed_strengths():
    material = root(layers=LAYERS, compression=TESTS | {"averaged": True}).material
    assert material.tensile_mpa() == pytest.approx(417.1, abs=0.05)
    assert material.compression.characteristic_mpa() == pytest.approx(189.4, abs=0.05)
    assert material.strengths_in_use()[0][0] == pytest.approx(411.9, abs=0.05)


def test_damage_adds_up_over_tension_and_compression_unless_the_paper_is_to_be_reproduced():
    def life(stress, **keys):
        compression = {"share": 0.02, "strength_mpa": 157.4} | keys
        return root({"stress_mpa": stress}, strength_mpa=417.1, compression=compression)

    assert life(95).life() == 0
    assert life(40).life() == pytest.approx(287, rel=0.002)
    assert life(95, share=0).life() == pytest.approx(root({"stress_mpa": 95}, strength_mpa=417.1).life())
    assert life(40).stress_for_life_mpa(life(40).life()) == pytest.approx(40)
    assert life(40, averaged=True).life() == pytest.approx(184_807, rel=1e-4)
    assert any("the life is 287 years" in each for each in life(40, averaged=True).explain().warnings)


def test_ply_drop_gives_the_printed_bending_factors():
    assert ply_drop.bending_factor(4.7, 17.9, 1 / 6) == pytest.approx(1.26, abs=0.005)
    spot = {"stress_mpa": 10, "ply_drop": {"thickness_mm": 17.9, "eccentricity_mm": 4.7}}
    assert root(spot).mean_stress_mpa() == pytest.approx(25.75, abs=0.005)


def test_five_years_need_the_printed_stress_and_concentration():
    stress = root().stress_for_life_mpa(np.array([0.71e8 / 14.26e6]))
    assert stress == pytest.approx(59.19, abs=0.005)
    assert stress / 11.82 / np.array([2.57, 1.26]) == pytest.approx([1.95, 3.97], abs=0.005)
    assert root().life() * 14.26e6 == pytest.approx(0.71e8, rel=2e-3)


@pytest.mark.parametrize("slope", [6.5, 9, 14])
def test_closed_form_equals_miners_sum_over_the_spectrum(slope):
    ranges = 50 * gl_spectrum.range_over_mean((np.arange(200_000) + 0.5) / 200_000)
    allowed = (2 / 1.485 * (411.9 - 2.67 * 50) / ranges) ** slope
    chain = root({"stress_mpa": 50}, strength_mpa=411.9, slope=slope, **FACTORS)
    assert chain.life() == pytest.approx(1 / np.mean(1 / allowed) / 14.26e6, rel=1e-4)


def test_reference_study_gives_its_answers_by_quadrature(reference):
    table = tomllib.loads((reference / "gl_check.toml").read_text())
    model = Model.of(
        validate(GLSpectrumChain, {k: v for k, v in table.items() if k not in ("chain", "years")})
    )
    assert model.inputs.dimension == 2
    first, second = (grid.ravel() for grid in np.meshgrid(*[(np.arange(500) + 0.5) / 500] * 2))
    life = model.life(
        **{"hotspot.bending_factor": 1.26 + 1.31 * first, "hotspot.concentration": 2.94 + 0.66 * second}
    )
    answers = json.loads((reference / "answers.json").read_text())["gl_check.toml"]["pf_cumulative"]
    assert {year: np.mean(life <= int(year)) for year in answers} == pytest.approx(answers, rel=1e-3)


def test_overload_is_failure_at_once_and_no_load_is_never():
    life = Model.of(root(strength_mpa=400)).life(**{"hotspot.stress_mpa": [0, 228, 229, 400, 5000]})
    assert life[0] == np.inf
    assert life[1] > 0
    assert list(life[2:]) == [0, 0, 0]


def test_scatter_is_one_draw_for_the_whole_life():
    life = Model.of(root(strength_mpa=400, scatter=0.25)).life(**{"material.scatter_z": [0, -2]})
    assert life[1] / life[0] == pytest.approx(10**-0.5)


def test_safety_factors_are_flagged_and_compared_with_the_physical_life():
    assert root().explain().warnings[0].code == "factors-in-limit-state"
    factored, physical = root().comparisons()["Material safety factors"].values()
    assert physical.life() == pytest.approx(root(strength_mpa=411.9).life())
    assert physical.life() > 100 * factored.life()


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"slope": 9}, "material.strength_mpa: give either"),
        ({"layers": LAYERS, "strength_mpa": 400}, "material.strength_mpa: give either"),
        (
            {"layers": LAYERS, "compression": TESTS | {"layer": "unidirectonal"}},
            "did you mean 'unidirectional'",
        ),
        ({"layers": LAYERS, "compression": TESTS | {"cov": 9.45}}, "compression.cov: must be a fraction"),
    ],
)
def test_bad_material_names_its_key(material, message):
    with pytest.raises(InputError, match=message):
        root(**material)
