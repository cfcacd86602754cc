import json

import bladerisk
import numpy as np
import pandas as pd
import pytest
import utide
from bladerisk.calibration.posterior import load_posterior
from bladerisk.calibration.registry import calibrate, prepare
from bladerisk.core.errors import InputError
from bladerisk.physics.tides import harmonic_speed
from scipy.signal import lfilter

# A synthetic tide: period in hours, amplitude and phase.
TIDE = np.array([[12.4206012, 2.0, 40], [12.0, 0.6, 70], [12.6583475, 0.4, 20], [23.9344721, 0.3, 100]]).T
NO_SEASONS = {"priors": {"season": 1}, "draws": 500}


def record(days, noise=0.15, memory_h=4.0, seed=0):
    hours = np.arange(0, 24 * days, 0.5)
    kept = np.exp(-0.5 / memory_h)
    weather = lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(seed).normal(size=len(hours)))
    return pd.DataFrame(
        {"time (h)": hours, "speed (m/s)": harmonic_speed(hours, 0.1, *TIDE) + noise * weather}
    )


def dated(frame, bearing_deg=60):
    flow, bearing = frame["speed (m/s)"], np.radians(bearing_deg)
    times = pd.Timestamp("2021-03-01") + pd.to_timedelta(frame["time (h)"], "h")
    return pd.DataFrame(
        {"time": times, "east_m_s": flow * np.sin(bearing), "north_m_s": flow * np.cos(bearing)}
    )


def fitted(frame, **options):
    return calibrate(frame, "site", cache=False, **NO_SEASONS | options)


def power_mean(speeds):
    return np.mean(np.abs(speeds) ** 10) ** 0.1


def test_constants_match_utide_on_a_long_record():
    frame = record(200)
    summary = fitted(dated(frame), latitude_deg=48).summary()
    peer = utide.solve(
        dated(frame)["time"], frame["speed (m/s)"], lat=48, trend=False, conf_int="none", verbose=False
    )
    ours = {each["name"]: each for each in summary["constituents"]}
    for name, amplitude, phase in zip(peer.name[:4], peer.A, peer.g, strict=False):
        assert ours[name]["amplitude_m_s"] == pytest.approx(amplitude, abs=0.015)
        assert ours[name]["phase_deg"] == pytest.approx(phase, abs=2)
    assert summary["principal_directions_deg"] == pytest.approx([60, 240])


def test_the_chain_receives_the_long_term_speed_of_the_truth():
    posterior = fitted(record(90, noise=0.3))
    site = posterior.outputs["site"]
    keys = ("period_h", "amplitude_m_s", "phase_deg")
    constants = np.array([[each[key] for each in site["constituents"]] for key in keys])
    tide = harmonic_speed(np.arange(0, 35_000, 0.7), site["mean_flow_m_s"], *constants)
    carried = posterior["speed_factor"] * power_mean(tide)
    truth = power_mean(record(3000, noise=0.3)["speed (m/s)"])
    assert abs(carried.mean() - truth) < 3 * carried.std() < 0.07 * truth
    assert posterior["speed_factor"].mean() > 1.02  # the weather adds damage to the tide's


def test_correlated_residuals_widen_the_constants_as_their_spectrum_says():
    white, red = (fitted(record(120, memory_h=memory)) for memory in (0.01, 2))
    kept, turn = np.exp(-0.5 / 2), 2 * np.pi * 0.5 / 12.42
    spectrum = (1 - kept**2) / (1 - 2 * kept * np.cos(turn) + kept**2)
    independent = 0.15 * np.sqrt(2 / (120 * 48))
    assert white["amplitude_m_s.M2"].std() == pytest.approx(independent, rel=0.25)
    assert red["amplitude_m_s.M2"].std() == pytest.approx(independent * np.sqrt(spectrum), rel=0.25)


def test_a_shorter_record_is_less_certain_and_says_so():
    week, season = fitted(record(7)), fitted(record(90))
    assert week["speed_factor"].std() > 3 * season["speed_factor"].std()
    assert "short-record" in [warning.code for warning in week.warnings]
    assert not season.warnings


def test_unseen_seasons_add_uncertainty_until_the_year_is_covered():
    month, year = (fitted(record(days), priors={})["speed_factor"].std() for days in (30, 366))
    assert year < 0.01 < 0.045 < month


def test_a_spike_is_flagged():
    frame = record(30)
    frame.loc[500, "speed (m/s)"] = 7
    assert "day 10.3" in " ".join(fitted(frame).warnings)


@pytest.mark.parametrize(
    ("frame", "reason"), [(record(1), "at least 3 days"), (record(10).abs(), "no directions")]
)
def test_a_record_that_cannot_be_fitted_still_gives_its_figures(frame, reason, tmp_path):
    posterior = calibrate(frame, "site")
    summary, speeds = (
        load_posterior(posterior.save(tmp_path / "site.nc")).summary(),
        frame["speed (m/s)"].abs(),
    )
    assert (summary["peak_speed_m_s"], summary["mean_speed_m_s"]) == pytest.approx(
        (speeds.max(), speeds.mean())
    )
    assert reason in str(posterior)
    with pytest.raises(InputError, match=reason):
        _ = prepare({"model": "site", "data": frame}).outputs


def test_constants_give_the_speeds_of_their_tide():
    table = pd.DataFrame({"constituent": ["M2"], "amplitude_m_s": [2.0], "phase": [10]})
    summary = calibrate(table, "site").summary()
    assert (summary["peak_speed_m_s"], summary["mean_speed_m_s"]) == pytest.approx((2, 4 / np.pi), rel=1e-3)
    assert summary["parameters"]["speed_factor"]["sd"] == pytest.approx(0.05, rel=0.05)
    with pytest.raises(InputError, match="XY2 is unknown"):
        calibrate(table.assign(constituent="XY2"), "site")


def test_the_noaa_record(validation_data):
    summary = calibrate(validation_data / "sites/noaa_s08010.json", "site", draws=200).summary()
    assert json.loads(json.dumps(summary, allow_nan=False))["peak_speed_m_s"] == pytest.approx(1.325)
    assert summary["principal_directions_deg"] == pytest.approx([172, 352], abs=3)


def test_the_shipped_constants_stand_for_the_whole_table(validation_data):
    whole = calibrate(
        validation_data / "sites/noaa_harmonic_constants.csv", "site", where={"station": "PUG1527"}
    )
    main = calibrate("bladerisk:data/tacoma_narrows_constants.csv", "site")
    assert main["equivalent_speed_m_s"].mean() == pytest.approx(
        whole["equivalent_speed_m_s"].mean(), rel=0.01
    )


def test_a_study_takes_its_tide_from_a_record(tmp_path):
    dated(record(60, noise=0.02)).to_csv(tmp_path / "record.csv", index=False)
    blade = {
        "chain": "tidal",
        "years": 25,
        "rotor": {"rpm": 16, "control": "pitch", "rated_speed_m_s": 3.05, "tower_shadow": 0.5},
        "hotspot": {"stress_mpa": 70, "reference_speed_m_s": 2.5},
        "material": {
            "sn": {"log10_intercept": 20, "slope": 5, "scatter": 0.3, "r_ratio": 0.5},
            "tensile_strength_mpa": 463,
        },
    }
    keys = ("period_h", "amplitude_m_s", "phase_deg")
    truth = {
        "constituents": [dict(zip(keys, row, strict=True)) for row in TIDE.T.tolist()],
        "mean_flow_m_s": 0.1,
    }
    tide = {"model": "site", "data": str(tmp_path / "record.csv"), "draws": 200}
    measured = bladerisk.load_study(blade | {"calibration": {"tide": tide}, "site": {"calibration": "tide"}})
    assert measured.life().years == pytest.approx(
        bladerisk.load_study(blade | {"site": truth}).life().years, rel=0.3
    )


def test_a_month_that_is_mostly_gaps_is_flagged():
    whole = record(40)
    gappy = whole[whole["time (h)"] % 96 < 24]
    assert not any("gaps" in warning for warning in fitted(whole).warnings)
    assert any(warning.code == "short-record" for warning in fitted(gappy).warnings)
