"""Physical order in every shipped chain, on its own posteriors, and the tidal loads at random sites."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from bladerisk import InputError, load_study
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_tide import life_in_gusts, life_of_tides

STUDIES = ["tidal", "load-sources", "thesis-blade", "spectrum", "ply-by-ply", "cracked-root", "glare"]
STUDIES += ["progressive-damage", pytest.param("tidal-blade", marks=pytest.mark.slow)]
ESTUARY = {
    "chain": "tidal",
    "years": 25,
    "site": {"constituents": [{"period_h": 12.4206, "amplitude_m_s": 1.5, "phase_deg": 0}]},
    "rotor": {"rpm": 12, "control": "pitch", "rated_speed_m_s": 2.5, "tower_shadow": 0.05},
    "hotspot": {"stress_mpa": 250, "reference_speed_m_s": 2.5},
    "material": {
        "tensile_strength_mpa": 897,
        "sn": {"r_ratio": 0.1, "log10_intercept": 26.681, "slope": 8.159, "scatter": 0.15},
    },
}


def seeded(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, database=None)


@cache
def model(name):
    return load_study(name).model()


def chain(changes):
    return load_study(ESTUARY, changes).model().nominal()


@pytest.mark.parametrize("name", STUDIES)
@seeded(3)
@given(seed=st.integers(0, 1000))
def test_life_falls_from_never_to_at_once_as_the_load_rises(name, seed):
    rng, own = np.random.default_rng(seed), model(name)
    values = own.inputs.to_physical(rng.uniform(-3.5, 3.5, (12, own.inputs.dimension)))
    scales = [1e-9, *np.sort(10 ** rng.uniform(-0.6, 0.7, 6)), 1e3]
    lives = np.array([own.life(**values, stress_scale=scale) for scale in scales]).clip(max=1e15)
    assert not np.isnan(lives).any()
    assert (lives[1:] <= 1.02 * lives[:-1]).all()
    assert (lives[0] > 1e6).all()
    assert (lives[-1] < 1e-3).all()


@pytest.mark.parametrize("name", ["tidal", "load-sources", "spectrum", "ply-by-ply"])
@seeded(5)
@given(seed=st.integers(0, 1000))
def test_life_is_continuous_in_every_input(name, seed):
    rng, own = np.random.default_rng(seed), model(name)
    start, way = rng.uniform(-2, 2, (2, own.inputs.dimension))
    lives = np.log(own.life(**own.inputs.to_physical(start + np.linspace(0, 0.5, 1000)[:, None] * way)))
    assert np.abs(np.diff(lives)).max() < 0.05


@seeded(20)
@given(
    amplitudes=st.tuples(st.floats(0.8, 2.2), st.floats(0, 0.6), st.floats(0, 0.6)),
    mean_flow=st.floats(-1.6, 1.6),
    yaws=st.booleans(),
    rated=st.floats(1.5, 3.5),
)
def test_the_tides_of_a_random_site_agree_with_rainflow_counting(amplitudes, mean_flow, yaws, rated):
    parts = zip((12.4206, 12.0, 23.9345), amplitudes, (0, 40, 200), strict=True)
    site = {
        "constituents": [
            dict(zip(("period_h", "amplitude_m_s", "phase_deg"), each, strict=True)) for each in parts
        ]
    }
    rotor = {"rotor.tower_shadow": 0, "rotor.yaws": yaws, "rotor.rated_speed_m_s": rated}
    strengths = {
        "hotspot.stress_mpa": 45,
        "hotspot.reference_speed_m_s": 1.5,
        "hotspot.side": "tension",
        "material.compressive_strength_mpa": 700,
    }
    loaded = chain({"site": site | {"mean_flow_m_s": mean_flow}} | rotor | strengths)
    assert life_of_tides(loaded) == pytest.approx(loaded.life()[0], rel=0.05)


@seeded(4)
@given(
    spring=st.floats(2, 4),
    intensity=st.floats(0.04, 0.14),
    waves=st.floats(0.2, 1.0),
    shadow=st.floats(0, 0.3),
)
def test_the_gusts_of_a_random_site_agree_with_rainflow_counting(spring, intensity, waves, shadow):
    site = {
        "spring_peak_m_s": spring,
        "neap_peak_m_s": 0.6 * spring,
        "depth_m": 40,
        "turbulence": {"intensity": intensity, "period_s": 10},
        "waves": {"height_scale_m": waves, "height_shape": 1.6, "period_s": 8},
    }
    rotor = {"rotor.hub_height_m": 18, "rotor.tip_radius_m": 5, "rotor.tower_shadow": shadow}
    loaded = chain({"site": site, "hotspot.stress_mpa": 80} | rotor)
    assert 0.9 < life_in_gusts(loaded) / loaded.lives()["fatigue"][0] < 1.25


@pytest.mark.parametrize("mean_flow", [1.49, 1.51])
def test_a_tide_counts_whether_or_not_the_current_reverses(mean_flow):
    assert chain({"site.mean_flow_m_s": mean_flow}).life()[0] == pytest.approx(10_057, rel=0.01)


def test_both_caps_are_checked_unless_one_is_named():
    curve = {"r_ratio": -1, "log10_intercept": 24.3, "slope": 9, "scatter": 0.2}
    blade = {
        "site": {"card": "spring-neap-4"},
        "rotor": {"rpm": 16, "control": "pitch", "rated_speed_m_s": 3.05, "tower_shadow": 0.5},
        "hotspot": {"stress_mpa": 155, "reference_speed_m_s": 3.05},
        "material": {"tensile_strength_mpa": 501.3, "compressive_strength_mpa": 250.9, "sn": curve},
    }
    assert chain(blade).life()[0] == pytest.approx(19.8, rel=0.01)
    assert chain(blade | {"hotspot.side": "tension"}).life()[0] == pytest.approx(445, rel=0.01)
    assert load_study(ESTUARY).life().warnings[0].code == "compression-unchecked"


def test_a_spar_takes_its_height_from_the_aerofoil_and_must_fit(validation_data):
    aerodyn = {
        "file": str(validation_data / "rotors/rm1/MHK_RM1_Fixed_AeroDyn.dat"),
        "blades": 2,
        "hub_radius_m": 1,
    }
    spar = {"width_m": 0.4, "cap_thickness_mm": 50, "web_thickness_mm": 20}
    rm1 = {
        "site": {"spring_peak_m_s": 3.0, "neap_peak_m_s": 1.8},
        "rotor": {
            "rpm": 11.5,
            "control": "pitch",
            "rated_speed_m_s": 1.9,
            "tower_shadow": 0.1,
            "aerodyn": aerodyn,
        },
        "hotspot": {"spar": spar},
    }
    assert max(block.maximum.max() for block in chain(rm1).cycles()) == pytest.approx(71, rel=0.03)
    with pytest.raises(InputError, match="more than the chord"):
        chain(rm1 | {"hotspot.spar.width_m": 4})


def test_the_flood_is_asked_for_and_then_a_turned_record_gives_the_same_life():
    hours = np.arange(0, 24 * 8, 0.5)
    along = (
        0.3 + 2 * np.cos(2 * np.pi * hours / 12.4206) + np.random.default_rng(0).normal(0, 0.03, len(hours))
    )

    def life(bearing, **keys):
        columns = {
            "time (h)": hours,
            "speed (m/s)": np.abs(along),
            "direction (deg)": (bearing + 180 * (along < 0)) % 360,
        }
        site = {"model": "site", "data": pd.DataFrame(columns), "draws": 200, "cache": False, **keys}
        shadows = {"rotor.tower_shadow": 0.5, "rotor.ebb_tower_shadow": 0.05}
        return load_study(
            ESTUARY, {"calibration.site": site, "site": {"calibration": "site"}} | shadows
        ).life()

    assumed, given = life(182), [life(bearing, flood_bearing_deg=180) for bearing in (178, 182)]
    assert any(each.code == "flood-assumed" and "flood_bearing_deg" in each.cure for each in assumed.warnings)
    assert not any("flood_bearing_deg" in text for text in given[0].warnings)
    assert given[0].years == pytest.approx(given[1].years, rel=1e-3)
    assert assumed.years > 3 * given[1].years
