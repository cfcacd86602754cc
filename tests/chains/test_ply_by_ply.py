import numpy as np
import pytest
from bladerisk import load_study
from bladerisk.core.errors import InputError
from bladerisk.core.schema import validate
from bladerisk.materials.cycles import Cycles
from bladerisk.materials.moisture import Moisture
from bladerisk.materials.plies.stiffness_loss import StiffnessLoss
from bladerisk.physics.matrix_stress import matrix_stress_per_load
from scipy import integrate, optimize

PLY = {
    "longitudinal_modulus_mpa": 40e3,
    "transverse_modulus_mpa": 10e3,
    "shear_modulus_mpa": 4e3,
    "poisson_ratio": 0.3,
}
OGIN = {"reference_strain": 0.005, "reference_cycles": 1e6, "reference_loss": 0.1, "exponent": 0.15}
FIBRE, MATRIX = (30.401, 9.970), (18.577, 9.970)
INGRESS = {
    "state": "ingress",
    "diffusivity_mm2_s": 2e-8,
    "reference_temperature_c": 20,
    "activation_energy_kj_mol": 50,
    "water_temperature_c": 20,
    "thickness_mm": 8,
}
WET_FIBRE = {
    "fibre": {
        "sn": {
            "r_ratio": 0.1,
            "log10_intercept": 30.401,
            "slope": 9.97,
            "scatter": 0,
            "wet": {"log10_intercept": 29.401, "slope": 9.97, "scatter": 0},
        }
    }
}


def plate(layup, load, top=None, **material):
    """Plies of 1 mm, one cycle a year at R = 0.1 unless the load says otherwise, and no scatter."""
    laminate = {"layup": layup, "ply_thickness_mm": 1, "ply": PLY}
    table = {
        "chain": "ply-by-ply",
        "years": 20,
        "loads": {"only": {"r_ratio": 0.1, "cycles_per_year": 1} | load},
        "material": {"card": "ply-glass-epoxy", "laminate": laminate, **material},
    }
    return load_study(table | (top or {})).model().nominal()


def cycles_on(curve, stress):
    return 10 ** curve[0] / stress ** curve[1]


def ogin_loss(cycles, strain):
    return 0.1 * (cycles / 1e6) ** 0.15 * (strain / 0.005) ** 1.7


def cross_ply_state(stress):
    """Axial strain of [0/90]s, and the fibre stress of its 0 plies, by hand."""
    divisor = 1 - 0.3**2 / 4
    along, across, coupling = 40e3 / divisor, 10e3 / divisor, 3e3 / divisor
    mean = (along + across) / 2
    strain = stress / (mean - coupling**2 / mean)
    return strain, strain * (along - coupling**2 / mean)


@pytest.mark.parametrize(
    ("angle", "tension", "compression"),
    [(10, 405.1, 441.6), (15, 251.3, 300.6), (30, 99.2, 168.4), (45, 56.0, 136.0)],
)
def test_equivalent_matrix_stress_gives_the_off_axis_strengths(angle, tension, compression):
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    by_sense = matrix_stress_per_load(*np.array([sin**2, -cos * sin, 30.1, 154.0, 75.8])[:, None])
    pulled, pushed = (each[0, 0] for each in by_sense)
    assert [30.1 / pulled, 154.0 / pushed] == pytest.approx([tension, compression], abs=0.06)


@pytest.mark.parametrize(
    ("coefficient", "exponent", "stress", "loss"),
    [(2.47e11, 0.147, 649, 0.163), (4.78e9, 0.043, 698, 0.0008)],
)
def test_printed_ogin_constants_give_the_recomputed_losses(coefficient, exponent, stress, loss):
    law = validate(StiffnessLoss, {"coefficient": coefficient, "exponent": exponent})
    softening = law.under(np.array([[stress / 70e3]]), np.ones((1, 1)))
    assert softening.loss(np.log(1e6)) == pytest.approx(loss, abs=min(5e-4, loss / 20))


def test_loss_under_variable_amplitude_solves_ogins_rate_equation():
    law = validate(StiffnessLoss, OGIN)
    strains, per_year = np.array([0.003, 0.005, 0.006]), np.array([1e7, 1e5, 1e3])
    rate = np.exp(law.log_coefficient()[0])

    def losing(_, loss):
        return [rate * per_year @ (strains**2 / loss[0]) ** (1 / 0.15 - 1)]

    loss = law.under(strains[None], per_year[None]).loss(np.log([0.01, 20]))[0]
    solved = integrate.solve_ivp(losing, (0.01, 20), loss[:1], rtol=1e-8, atol=1e-12)
    assert loss[1] == pytest.approx(solved.y[0, -1], rel=1e-5)


def test_coupons_of_one_direction_give_back_their_own_curves():
    assert plate("[0]4", {"force_x_kn_m": 1200}).life() == pytest.approx(cycles_on(FIBRE, 300))
    lives = plate("[90]4", {"force_x_kn_m": 80}).lives()
    assert lives["matrix"] == pytest.approx(cycles_on(MATRIX, 20))
    pushed = plate("[90]4", {"force_x_kn_m": -400, "r_ratio": 10})
    assert pushed.life() == pytest.approx(cycles_on((55.704, 24.570), 100), rel=1e-3)


def test_a_moment_breaks_the_stretched_face_at_the_beam_stress():
    chain = plate("[0]4", {"moment_x_nm_m": 600})
    assert chain.life() == pytest.approx(cycles_on(FIBRE, 6 * 600 / 4**2))
    assert ("Governing place", "ply 4 (0°), upper face") in chain.explain().items[0].rows


def test_the_user_chooses_whether_a_matrix_crack_ends_the_life():
    cracks, breaks = (plate("[0/90]s", {"force_x_kn_m": 300}, ends_life=end) for end in ("matrix", "fibre"))
    assert breaks.life() == pytest.approx(cycles_on(FIBRE, cross_ply_state(75)[1]))
    assert cracks.life() < 1e-3 * breaks.life()
    assert ("Governing mode", "matrix") in cracks.explain().items[0].rows
    assert breaks.explain().warnings[0].code == "no-load-shedding"


@pytest.mark.parametrize("stress", [60, 120, 200, 300])
def test_softening_fibres_fail_when_miners_integral_reaches_one(stress):
    strain, fibre = cross_ply_state(stress)

    def rate(log_cycles):
        cycles = np.exp(log_cycles)
        return cycles / cycles_on(FIBRE, fibre / (1 - ogin_loss(cycles, strain)))

    life = plate("[0/90]s", {"force_x_kn_m": 4 * stress}, ends_life="fibre", stiffness_loss=OGIN).life()[0]
    below, above = (integrate.quad(rate, -20, np.log(share * life))[0] for share in (0.995, 1.005))
    assert below < 1 < above


def test_intersection_is_where_the_risen_stress_meets_the_curve():
    strain, fibre = cross_ply_state(150)

    def gap(log_cycles):
        return np.log(cycles_on(FIBRE, fibre / (1 - ogin_loss(np.exp(log_cycles), strain)))) - log_cycles

    chain = plate(
        "[0/90]s", {"force_x_kn_m": 600}, ends_life="fibre", stiffness_loss=OGIN, augmentation="intersection"
    )
    assert chain.life() == pytest.approx(np.exp(optimize.brentq(gap, 0, 20)), rel=1e-4)


def test_softening_and_ingress_together_match_a_fine_sum():
    load = {"force_x_kn_m": 600, "cycles_per_year": 5e4}
    chain = plate("[0/90]s", load, {"moisture": INGRESS}, ends_life="fibre", stiffness_loss=OGIN, **WET_FIBRE)
    strain, fibre = cross_ply_state(150)
    years = np.linspace(0, 2 * chain.life()[0], 20001)
    uptake = chain.moisture.saturation(years)[0]
    rate = 5e4 * 10**uptake / cycles_on(FIBRE, fibre / (1 - ogin_loss(5e4 * years, strain)))
    assert 0.2 < uptake[10000] < 0.9
    expected = np.interp(1, integrate.cumulative_trapezoid(rate, years, initial=0), years)
    assert chain.life() == pytest.approx(expected, rel=0.005)


def test_stiffness_loss_is_an_observable_state():
    chain = plate("[0/90]s", {"force_x_kn_m": 480, "cycles_per_year": 1e5}, stiffness_loss=OGIN)
    years = np.array([0.0, 1, 10])
    assert chain.states(years)["stiffness_loss"][0] == pytest.approx(
        ogin_loss(1e5 * years, cross_ply_state(120)[0])
    )


def test_as_a_material_it_matches_the_plate_under_the_same_stress():
    chain = plate("[0/±45]s", {"force_x_kn_m": 600}, ends_life="fibre", stiffness_loss=OGIN)
    cycles = [Cycles("any", np.array([[100.0]]), np.array([[10.0]]), np.ones((1, 1)))]
    assert chain.material.lives(cycles, Moisture())["fibre"] == pytest.approx(chain.life())


@pytest.mark.parametrize("ends_life", ["matrix", "fibre"])
def test_leaving_out_mild_places_changes_no_life(ends_life):
    model = load_study("ply-by-ply").with_values({"material.ends_life": ends_life}).model()
    random = np.random.default_rng(1)
    values = model.inputs.to_physical(2 * random.normal(size=(12, model.inputs.dimension)))
    values["loads.tide.moment_x_nm_m"] = random.normal(0, 300, 12)
    values["loads.rotation.force_xy_kn_m"] = random.normal(0, 80, 12)
    for index, life in enumerate(model.life(**values)):
        one = model.bind({name: column[index] for name, column in values.items()})
        table = next(
            item for item in one.explain().items if getattr(item, "title", "").startswith("Stress and")
        )
        lives = [row[column] for row in table.rows for column in ((3, 6) if ends_life == "matrix" else (3,))]
        assert life == pytest.approx(min(*lives, one.lives()["stiffness loss"][0]), rel=1e-6)


def test_life_falls_from_never_to_at_once_without_a_nan():
    model = load_study("ply-by-ply").model()
    life = model.life(**model.inputs.means() | {"stress_scale": np.geomspace(1e-3, 30, 200)})
    assert life[0] > 1e15
    assert life[-1] == 0
    assert np.all(life[1:] <= life[:-1])


def test_fibre_life_of_a_matrix_dominated_layup_is_warned_of():
    chain = plate("[±45]s", {"force_x_kn_m": 100}, ends_life="fibre", stiffness_loss=OGIN)
    assert chain.explain().warnings[0].code == "matrix-dominated"


@pytest.mark.parametrize(
    ("load", "material", "message"),
    [
        ({}, {}, "loads.only.force_x_kn_m: this load has no force"),
        ({"force_x_kn_m": 1}, {"stiffness_loss": {"exponent": 0.1}}, "give either coefficient"),
        ({"force_x_kn_m": 1}, {"stiffness_loss": OGIN | {"reference_strain": 0.5}}, "not a percentage"),
    ],
)
def test_bad_input_names_its_key(load, material, message):
    with pytest.raises(InputError, match=message):
        plate("[0]", load, **material)


def test_the_tidal_chain_takes_plies_as_its_material():
    laminate = {"layup": "[0]4", "ply_thickness_mm": 1, "ply": PLY}
    curves = {"tensile_strength_mpa": 778, "compressive_strength_mpa": 600}
    curves["sn"] = {"r_ratio": 0.1, "log10_intercept": FIBRE[0], "slope": FIBRE[1], "scatter": 0}
    blade = {
        "chain": "tidal",
        "years": 20,
        "site": {"spring_peak_m_s": 3.5, "neap_peak_m_s": 2},
        "rotor": {"rpm": 16, "control": "pitch", "rated_speed_m_s": 2.6, "tower_shadow": 0.5},
        "hotspot": {"stress_mpa": 220, "reference_speed_m_s": 2.6},
    }
    plies = {"card": "ply-glass-epoxy", "laminate": laminate, "fibre": curves}
    whole, by_ply, softening = (
        load_study(blade | {"material": material}).model().nominal().life()
        for material in (curves, plies, plies | {"stiffness_loss": OGIN})
    )
    assert by_ply == pytest.approx(whole)
    assert softening < whole / 2


@pytest.mark.parametrize("ratio", [10, -2.5])
def test_a_pull_is_refused_at_a_ratio_whose_peak_is_compression(ratio):
    with pytest.raises(InputError, match=r"loads.only.r_ratio: .* make the force negative"):
        plate("[0]4", {"force_x_kn_m": 400, "r_ratio": ratio})
