"""The tidal chain against revolution-by-revolution sums, rainflow counting and the papers."""

import json
from dataclasses import replace

import numpy as np
import pytest
from bladerisk import InputError, load_study
from bladerisk.loads.tidal.energy import shaft_power_w
from bladerisk.loads.tidal.model import FINE, Resolution
from bladerisk.materials.cycles import SECONDS_PER_YEAR
from bladerisk.physics import inflow
from bladerisk.physics.tides import harmonic_speed, spring_neap_speed
from scipy.integrate import solve_ivp
from simulated_tide import life_in_gusts

PLAIN = {
    "chain": "tidal",
    "years": 25,
    "site": {"spring_peak_m_s": 4.0, "neap_peak_m_s": 2.4},
    "rotor": {"rpm": 16, "control": "pitch", "rated_speed_m_s": 3.05, "tower_shadow": 0.5},
    "hotspot": {"stress_mpa": 77, "reference_speed_m_s": 2.5},
    "material": {
        "sn": {"log10_intercept": 32.8, "slope": 11.59, "scatter": 0.3, "r_ratio": 0.5},
        "tensile_strength_mpa": 463,
    },
}
WET = {"material.sn.wet": {"log10_intercept": 32.0, "slope": 11.59, "scatter": 0.3}}
INGRESS = {
    "state": "ingress",
    "diffusivity_mm2_s": 4e-7,
    "reference_temperature_c": 30,
    "activation_energy_kj_mol": 93,
    "water_temperature_c": 12,
    "thickness_mm": 30,
}


def chain(changes=None, study=PLAIN):
    return load_study(study, changes).model().nominal()


def life(changes=None, study=PLAIN):
    return chain(changes, study).life()[0]


def fine_life(loaded, resolution=FINE):
    return loaded.loaded(replace(loaded.load_model(), resolution=resolution)).fatigue_life


def summed_life(hours, speed, rated):
    """Every revolution and every tide in turn, by the formulas of the textbook."""
    stress = 77 * (np.minimum(np.abs(speed), rated) / 2.5) ** 2
    revolutions = (stress**11.59).mean() * 16 * 60 * (hours[-1] - hours[0])
    peaks = np.maximum.reduceat(stress, np.flatnonzero(np.diff(speed > 0)) + 1)
    reversed_amplitude = peaks / 2 / (1 - peaks / 2 / 463)
    tides = ((reversed_amplitude / (0.25 + 0.75 * reversed_amplitude / 463)) ** 11.59).sum()
    return 10**32.8 / (revolutions + tides) * (hours[-1] - hours[0]) / (365.25 * 24)


@pytest.mark.parametrize(
    ("spring", "neap", "rated"), [(4, 2.4, 3.05), (3, 0.5, 2.9), (2.5, 2.5, 4), (4.5, 4, 2.6)]
)
def test_compressed_tides_match_the_sum_over_every_cycle(spring, neap, rated):
    hours = np.arange(0, 14.765 * 24 * 50, 0.02)
    changes = {"site.spring_peak_m_s": spring, "site.neap_peak_m_s": neap, "rotor.rated_speed_m_s": rated}
    assert life(changes) == pytest.approx(
        summed_life(hours, spring_neap_speed(hours, spring, neap), rated), rel=0.005
    )


def test_harmonic_tides_match_the_sum_over_every_cycle():
    periods, amplitudes, phases = [12.4206, 12.0, 23.9345, 6.2103], [2.2, 0.6, 0.5, 0.15], [10, 40, 200, 75]
    keys = ("period_h", "amplitude_m_s", "phase_deg")
    parts = [dict(zip(keys, row, strict=True)) for row in zip(periods, amplitudes, phases, strict=True)]
    hours = np.arange(0, 3 * 8766, 0.03)
    speed = harmonic_speed(hours, 0.2, *np.array([periods, amplitudes, phases]))
    site = {"site": {"constituents": parts, "mean_flow_m_s": 0.2}}
    assert life(site) == pytest.approx(summed_life(hours, speed, 3.05), rel=0.01)


def test_the_reference_life(reference):
    """The reference sums one year from a spring tide, which differs from the long run by 0.8%."""
    answer = json.loads((reference / "answers.json").read_text())["tidal_check.toml"]
    expected = answer["life_years_with_every_input_at_its_mean_and_z_0"]
    assert load_study(reference / "tidal_check.toml").life().years == pytest.approx(expected, rel=0.01)


def test_life_ratios_of_the_thesis():
    def revolutions_only(stress):
        loaded = chain({"hotspot": {"stress_mpa": stress, "reference_speed_m_s": 2.5}}, "thesis-blade")
        blocks = [block for block in loaded.cycles() if block.source == "revolutions"]
        return loaded.material.lives(blocks, loaded.moisture)["fatigue"][0]

    assert revolutions_only(63.5) / revolutions_only(63.5 * 1.15) == pytest.approx(5.05, abs=0.006)
    assert revolutions_only(63.5) / revolutions_only(72) == pytest.approx(4.29, abs=0.006)


@pytest.mark.parametrize(
    "worse",
    [
        {"rotor.control": "stall"},
        {"material.card": "qi-glass-vinyl-ester-strain-life"},
        {"rotor.tower_shadow": 0.9},
        {"hotspot.spar.cap_thickness_mm": 19},
    ],
)
def test_the_directions_of_the_thesis_hold(worse):
    assert life(worse, "thesis-blade") < 0.9 * life(None, "thesis-blade")


def test_the_matched_rated_speed_yields_the_energy_of_stall():
    matched = chain({"rotor.rated_speed_m_s": "match-stall"}, "thesis-blade")
    speed = np.abs(spring_neap_speed(np.arange(0, 14.765 * 24 * 10, 0.05), 4.0, 2.4))
    pitch, stall = (
        shaft_power_w(matched.rotor, at).mean()
        for at in (np.minimum(speed, matched.rotor.rated_speed_m_s), speed)
    )
    assert pitch == pytest.approx(stall, rel=0.002)
    assert matched.rotor.rated_speed_m_s[0] < 3.5
    assert matched.life()[0] > life({"rotor.control": "stall"}, "thesis-blade")


def test_ingress_matches_the_integrated_damage_rate():
    dry, wet = (life({**WET, "moisture.state": state}) for state in ("dry", "saturated"))
    soaking = chain({**WET, "moisture": INGRESS})

    def rate(year, _):
        return (dry / wet) ** soaking.moisture.saturation(np.array([year]))[0] / dry

    solution = solve_ivp(rate, (0, dry), [0.0], events=lambda _, damage: damage[0] - 1, rtol=1e-8, atol=1e-10)
    assert wet < soaking.life()[0] < dry
    assert soaking.life()[0] == pytest.approx(solution.t_events[0][0], rel=0.002)
    assert soaking.states(soaking.life())["life_used"] == pytest.approx(1)


def test_wet_life_is_capped_at_dry_life_unless_the_study_says_otherwise():
    better = {
        "material.sn.wet": {"log10_intercept": 33.8, "slope": 11.59, "scatter": 0.3},
        "moisture.state": "saturated",
    }
    assert life(better) == pytest.approx(life())
    assert life({**better, "moisture.cap_wet_life": False}) == pytest.approx(10 * life())
    assert "wet-dry-cross" in [warning.code for warning in chain(better).explain().warnings]


def test_scatter_is_one_draw_for_the_whole_life():
    lives = load_study(PLAIN).model().life(**{"material.scatter_z": [0.0, -2.0]})
    assert lives[1] / lives[0] == pytest.approx(10**-0.6)


@pytest.mark.parametrize("diagram", ["goodman", "parallel", "piecewise"])
def test_a_peak_beyond_the_strength_fails_at_once_and_nothing_is_nan(diagram):
    changes = {
        **WET,
        "moisture": INGRESS,
        "material.diagram": diagram,
        "material.compressive_strength_mpa": 400,
    }
    scales = np.geomspace(1e-6, 1e4, 300)
    lives = load_study(PLAIN, changes).model().life(stress_scale=scales, **{"material.scatter_z": 0.0})
    assert np.all(lives[:-1] >= lives[1:])
    assert np.array_equal(lives == 0, scales * 77 * (3.05 / 2.5) ** 2 >= 400)  # the cap in compression


def test_extrapolated_share_follows_the_tested_range():
    def share(stresses):
        tested = {"stress_mpa": stresses, "cycles": [1, 1e30]}
        return chain({"material.sn.tested": tested, "material.model_error": False}).extrapolation()

    assert share([300, 400])["stress"] == pytest.approx(1)
    assert share([1, 400])["stress"] == pytest.approx(0, abs=1e-6)
    assert share([1, 400])["R"] == pytest.approx(0.0986, abs=0.002)  # the tides, at R = 0


SEA = {
    "site.depth_m": 40,
    "rotor.hub_height_m": 18,
    "rotor.tip_radius_m": 5,
    "material.compressive_strength_mpa": 400,
}
WAVES = {"site.waves": {"height_scale_m": 1.2, "height_shape": 1.8, "period_s": 8.3}}
TURBULENCE = {"site.turbulence": {"intensity": 0.07, "period_s": 11}}
SHEAR = {"site.shear_exponent": 0.143}
SOURCES = {
    "shear": SHEAR,
    "waves": WAVES,
    "turbulence": TURBULENCE,
    "all": SHEAR | WAVES | TURBULENCE,
    "no shadow": WAVES | TURBULENCE | {"rotor.tower_shadow": 0.0},
    "reversal": {"rotor.yaws": False, "site.ebb_factor": 0.7},
}


@pytest.mark.parametrize("sources", SOURCES)
def test_combined_load_sources_agree_with_rainflow_counting(sources):
    curve = {"material.sn.slope": 8.0, "material.sn.log10_intercept": 25.0, "hotspot.side": "tension"}
    loaded = chain(SEA | SOURCES[sources] | curve)
    assert 0.98 < life_in_gusts(loaded) / loaded.lives()["fatigue"][0] < 1.15


@pytest.mark.parametrize("sources", SOURCES)
def test_few_speed_bins_are_within_1_percent_of_many(sources):
    loaded = chain(SEA | SOURCES[sources])
    assert loaded.lives()["fatigue"] == pytest.approx(fine_life(loaded), rel=0.01)


def test_few_sizes_of_gust_follow_the_bends_that_model_error_puts_in_a_curve():
    model = load_study("load-sources").model()
    blades = model.bind(
        model.inputs.to_physical(np.random.default_rng(0).normal(size=(200, model.inputs.dimension)))
    )
    errors = np.abs(blades.lives()["fatigue"] / fine_life(blades) - 1)
    assert np.quantile(errors, 0.98) < 0.01
    assert errors.max() < 0.025


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site.neap_peak_m_s": 5}, "site.neap_peak_m_s: is above"),
        ({"rotor.rated_speed_m_s": None}, "rotor.rated_speed_m_s: pitch control needs it"),
        ({"rotor.yaws": False}, "material.compressive_strength_mpa"),
        (WAVES, "site.depth_m: waves need"),
        (WET, "moisture.state: the material has wet curves"),
        ({"moisture.state": "saturated"}, "needs a wet S-N curve"),
        (SEA | SHEAR | {"rotor.hub_height_m": 3}, "must clear the bed"),
    ],
)
def test_keys_that_do_not_fit_together_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        load_study(PLAIN, changes)


HEAVY = SEA | {
    "site.waves": {"height_scale_m": 1.2, "height_shape": 1.0, "period_s": 8},
    "hotspot.stress_mpa": 22,
    "material.sn": {"log10_intercept": 40, "slope": 11, "scatter": 0.1, "r_ratio": 0.1},
    "material.tensile_strength_mpa": 330,
    "site.spring_peak_m_s": 2.0,
    "site.neap_peak_m_s": 1.0,
}


@pytest.mark.parametrize("side", ["tension", "compression"])
def test_rare_waves_beyond_the_strength_fail_a_blade_by_chance(side):
    strength = {"tension": (330, 400), "compression": (400, 330)}[side]
    speed = np.abs(spring_neap_speed(np.arange(0, 14.765 * 24 * 20, 0.05), 2.0, 1.0))
    crest, trough = 2.5 * np.sqrt(np.array(strength) / 22)
    breaking_height = np.minimum(crest - speed, trough + speed) / inflow.orbital_speed(1, 8, 40, 21.5)
    per_year = np.exp(-breaking_height / 1.2).mean() * SECONDS_PER_YEAR / 8
    study = load_study(PLAIN, HEAVY | {"hotspot.side": side})
    median_wait = study.model().nominal().lives()["overload"]
    assert np.log(2) / median_wait == pytest.approx(per_year, rel=0.01)
    curve = study.failure_curve(target_cov=0.02)
    assert curve.cumulative == pytest.approx(-np.expm1(-per_year * curve.years), rel=0.08)


def test_heavy_seas_are_within_1_percent_of_a_fine_sum():
    model = load_study(PLAIN, SEA | TURBULENCE | {"site.waves": HEAVY["site.waves"]}).model()
    loaded = model.bind(model.inputs.means() | {"stress_scale": np.geomspace(0.1, 0.6, 30)})
    expected = fine_life(loaded, Resolution((30, 40), (20, 20), 60, 10))
    kept = expected > 1
    assert kept.sum() > 10
    assert loaded.lives()["fatigue"][kept] == pytest.approx(expected[kept], rel=0.01)


def test_a_unidirectional_laminate_of_plies_overloads_as_its_fibres_do():
    plies = {
        "model": "plies",
        "card": "ply-glass-epoxy",
        "laminate": {"card": "qi-glass-epoxy", "layup": "[0]8"},
    }
    by_ply = chain(HEAVY | {"hotspot.stress_mpa": 50, "material": plies | {"ends_life": "fibre"}})
    tensile, compressive = (float(each[0, 0]) for each in by_ply.material.fibre.strengths(wet=False))
    strengths = {"material.tensile_strength_mpa": tensile, "material.compressive_strength_mpa": compressive}
    as_one = chain(HEAVY | {"hotspot.stress_mpa": 50} | strengths)
    assert by_ply.lives()["overload"] == pytest.approx(as_one.lives()["overload"], rel=1e-6)
