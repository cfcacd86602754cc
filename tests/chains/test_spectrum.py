import numpy as np
import pytest
from bladerisk import InputError, load_study

MATERIAL = {
    "sn": {"log10_intercept": 25, "slope": 10, "scatter": 0.2, "r_ratio": -1},
    "tensile_strength_mpa": 500,
    "compressive_strength_mpa": 400,
}
TABLE = {"cycles": [{"range": 120, "mean": 100, "count": 5}], "times_per_year": 1e4}


def study(loads, **hotspot):
    return load_study(
        {"chain": "spectrum", "years": 20, "loads": loads, "hotspot": hotspot, "material": MATERIAL}
    )


def sine_file(path, amplitude, unit="MPa"):
    time = np.arange(6001) / 20
    columns = np.column_stack([time, amplitude * np.cos(np.pi * time)])
    np.savetxt(path, columns, delimiter=",", header=f"time (s),load ({unit})", comments="")
    return str(path)


def test_one_block_gives_the_closed_form():
    expected = 1e25 / (60 / (1 - 100 / 500)) ** 10 / 5e4
    assert study({"a": TABLE}, mpa_per_unit=1).life().years == pytest.approx(expected)


def test_a_negative_gain_loads_the_other_side_and_the_offset_adds():
    expected = 1e25 / (30 / (1 - 80 / 400)) ** 10 / 5e4
    assert study({"a": TABLE}, mpa_per_unit=-0.5, offset_mpa=-30).life().years == pytest.approx(expected)


def test_load_cases_are_weighted_by_their_hours(tmp_path):
    loads = {
        "calm": {
            "file": [sine_file(tmp_path / "a.csv", 50), sine_file(tmp_path / "b.csv", 55)],
            "hours_per_year": 6000,
        },
        "rough": {"file": sine_file(tmp_path / "c.csv", 40), "hours_per_year": 100, "factor": 2},
    }
    damage = 1800 * (3000 * 50**10 + 3000 * 55**10 + 100 * 80**10) / 1e25
    assert study(loads).life().years == pytest.approx(1 / damage, rel=1e-3)


def test_a_flat_history_does_no_damage(tmp_path):
    flat = study({"a": {"file": sine_file(tmp_path / "a.csv", 0), "hours_per_year": 8000}})
    assert flat.life().years == np.inf
    assert "steady-load" in [warning.code for warning in flat.life().warnings]
    assert flat.failure_curve().status == "upper_bound"


def test_openfast_output_gives_the_life_of_its_equivalent_range(validation_data):
    case = {"file": validation_data / "loads" / "Test1.outb", "channel": "RootMyc1", "hours_per_year": 1}
    no_mean_effect = study({"a": case}, mpa_per_unit=0.02).with_values(
        {"material.tensile_strength_mpa": 1e12}
    )
    assert no_mean_effect.life().years == pytest.approx(1e25 / (0.01 * 4717.6) ** 10 / 3600, rel=0.002)


def test_what_is_missing_or_at_odds_is_named(tmp_path):
    moment = {"file": sine_file(tmp_path / "a.csv", 50, "kNm"), "hours_per_year": 5000}
    other = {"file": sine_file(tmp_path / "b.csv", 50, "Nm"), "hours_per_year": 10}
    for loads, hotspot, words in [
        ({"a": moment}, {}, "hotspot.mpa_per_unit: give the stress for 1 kNm"),
        ({"a": moment, "b": other}, {"mpa_per_unit": 1}, "differ in unit"),
        ({"a": moment, "b": moment}, {"mpa_per_unit": 1}, "add up to 10,000"),
        ({"a": {"cycles": TABLE["cycles"], "hours_per_year": 5}}, {"mpa_per_unit": 1}, "loads.a.duration_s"),
    ]:
        with pytest.raises(InputError, match=words):
            study(loads, **hotspot)
