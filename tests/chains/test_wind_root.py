"""The wind climate, joint channels and the round root of the spectrum chain."""

import numpy as np
import pytest
import rainflow
from bladerisk import InputError, load_study
from bladerisk.loads.runs import counting
from bladerisk.readers.loads import read_channels, read_history
from scipy import signal, stats
from scipy.special import gamma

YEAR_S = 8766 * 3600
TENSILE, COMPRESSIVE, INTERCEPT, SLOPE = 869, 690, 22.427, 7.642
CHANNELS = {"flap": "Flap", "edge": "Edge", "axial": "Axial"}
TUBE = {"outer_diameter_m": 3.4, "thickness_mm": 30}


def study(loads, hotspot, slope=SLOPE, workers=1, scheduler=None, **keys):
    curve = {"r_ratio": -1, "log10_intercept": INTERCEPT / SLOPE * slope, "slope": slope, "scatter": 0.285}
    material = {"tensile_strength_mpa": TENSILE, "compressive_strength_mpa": COMPRESSIVE, "sn": curve}
    tables = {"chain": "spectrum", "years": 20, "loads": loads, "hotspot": hotspot, "material": material}
    return load_study(tables | keys, workers=workers, scheduler=scheduler)


def damage(stress, slope=SLOPE):
    """Miner's sum with Goodman's rule, counted by another program."""
    ranges, means, counts = np.array([cycle[:3] for cycle in rainflow.extract_cycles(stress)]).T
    reversed_peak = ranges / 2 / (1 - np.where(means > 0, means / TENSILE, -means / COMPRESSIVE))
    return counts @ (reversed_peak / 10 ** (INTERCEPT / SLOPE)) ** slope


def shares(edges, mean, shape):
    return np.diff(stats.weibull_min(shape, scale=mean / gamma(1 + 1 / shape)).cdf(edges))


def swept_life(runs, repeats, outer_diameter_m, thickness_mm, slope=SLOPE, step_deg=3):
    """The shortest life round the section. Each run is flap, edge and axial in kN m and kN."""
    outer, inner = outer_diameter_m / 2, outer_diameter_m / 2 - thickness_mm / 1000
    area, inertia = np.pi * (outer**2 - inner**2), np.pi / 4 * (outer**4 - inner**4)
    yearly = [
        sum(
            times
            * damage(((flap * np.cos(at) + edge * np.sin(at)) * outer / inertia + axial / area) / 1e3, slope)
            for (flap, edge, axial), times in zip(runs, repeats, strict=True)
        )
        for at in np.radians(np.arange(0, 360, step_deg))
    ]
    return 1 / max(yearly)


def save(path, time, **channels):
    units = {"Axial": "kN", "Pitch": "deg"}
    header = ",".join(["Time (s)", *(f"{name} ({units.get(name, 'kN-m')})" for name in channels)])
    np.savetxt(path, np.column_stack([time, *channels.values()]), delimiter=",", header=header, comments="")
    return str(path)


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory):
    """Load cases at 6, 10 and 16 m/s, and their flap, edge and axial histories."""
    folder, time, rng = tmp_path_factory.mktemp("runs"), np.arange(1201) / 4, np.random.default_rng(0)
    cases, runs = {}, []
    for speed in (6, 10, 16):
        gust, shake = signal.lfilter([0.4], [1, -0.9], rng.normal(size=(2, len(time))))
        turn = 1.3 * time
        flap = 4000 + 90 * speed * gust + 500 * np.cos(turn)
        runs.append((flap, 500 + 3000 * np.sin(turn) + 30 * speed * shake, 600 + 170 * np.cos(turn)))
        file = save(folder / f"{speed}.csv", time, **dict(zip(CHANNELS.values(), runs[-1], strict=True)))
        cases[f"u{speed}"] = {"file": file, "channels": CHANNELS, "wind_speed_m_s": speed}
    return cases, runs


@pytest.mark.parametrize("slope", [SLOPE, 20])
def test_a_tube_lasts_as_long_as_its_worst_place(synthetic, slope):
    cases, runs = synthetic
    life = study(cases, {"tube": TUBE}, slope, wind={"mean_speed_m_s": 9}).life()
    repeats = shares([4, 8, 13, 19], 9, 2) * YEAR_S / 300
    assert life.years == pytest.approx(swept_life(runs, repeats, **TUBE, slope=slope), rel=0.01)


def test_a_real_root_matches_a_plain_sweep(validation_data):
    names = {"flap": "RootMyc1", "edge": "RootMxc1", "axial": "RootFzc1"}
    files = {speed: validation_data / f"loads/Test{n}.outb" for n, speed in enumerate((8, 12, 18), 1)}
    cases = {
        f"u{speed}": {"file": file, "channels": names, "wind_speed_m_s": speed}
        for speed, file in files.items()
    }
    runs = [[read_history(file, channel=name).values for name in names.values()] for file in files.values()]
    life = study(cases, {"tube": TUBE}, wind={"mean_speed_m_s": 10, "weibull_shape": 2.2}).life()
    repeats = shares([6, 10, 15, 21], 10, 2.2) * YEAR_S / 600
    assert life.years == pytest.approx(swept_life(runs, repeats, **TUBE, step_deg=4), rel=0.02)
    assert "axes-do-not-pitch" in [warning.code for warning in life.warnings]


def test_samples_far_from_the_typical_climate_and_tube_are_right_too(synthetic):
    cases, runs = synthetic
    uncertain = {"dist": "lognormal", "mean": 9, "cov": 0.1}
    model = study(cases, {"tube": TUBE}, wind={"mean_speed_m_s": uncertain}).model()
    assert model.roles["wind.mean_speed_m_s"].epistemic
    samples = {"wind.mean_speed_m_s": [5, 13], "wind.weibull_shape": [3, 1.6], "material.scatter_z": [0]}
    samples |= {"hotspot.tube.outer_diameter_m": [3.0, 3.8], "hotspot.tube.thickness_mm": [60, 20]}
    expected = [
        swept_life(runs, shares([4, 8, 13, 19], mean, shape) * YEAR_S / 300, diameter, thickness)
        for mean, shape, diameter, thickness in [(5, 3, 3.0, 60), (13, 1.6, 3.8, 20)]
    ]
    np.testing.assert_allclose(model.life(**samples), expected, rtol=0.02)


def test_turning_the_loads_round_the_tube_does_not_change_its_life(tmp_path):
    time = np.arange(201) / 2
    moment, lives = 3000 + 4000 * np.cos(2 * np.pi * time), []
    for angle in np.radians([0, 2, 5, 47, 355]):
        file = save(tmp_path / f"{angle}.csv", time, Flap=moment * np.cos(angle), Edge=moment * np.sin(angle))
        case = {"file": file, "channels": {"flap": "Flap", "edge": "Edge"}, "hours_per_year": 8766}
        lives.append(study({"a": case}, {"tube": TUBE}, slope=20).life().years)
    stress = moment / 1e3 * 1.7 / (np.pi / 4 * (1.7**4 - 1.67**4))
    np.testing.assert_allclose(lives, 100 / YEAR_S / damage(-stress, 20), rtol=0.002)


def test_channels_add_in_time_before_they_are_counted(synthetic):
    cases, runs = synthetic
    gains = {"flap": 0.01, "edge": -0.004, "axial": 0.003}
    life = study(cases, {"mpa_per_channel": gains}, wind={"mean_speed_m_s": 9}).life().years
    damages = [damage(np.dot(list(gains.values()), run)) for run in runs]
    assert life == pytest.approx(300 / YEAR_S / (shares([4, 8, 13, 19], 9, 2) @ damages), rel=0.005)


def test_the_pitch_channel_gives_openfasts_own_moments_in_the_blades_axes(validation_data):
    file = validation_data / "loads/DLC1.1_0_NREL5MW_OC3_spar_0.outb"
    assert read_channels(file, ["BldPitch1"]).values["BldPitch1"].max() > 3
    gains = {"mpa_per_channel": {"flap": 0.002, "edge": 0.01}}
    turned, own = (
        study({"a": {"file": file, "channels": names, "hours_per_year": 8766}}, gains).life().years
        for names in (
            {"flap": "RootMyc1", "edge": "RootMxc1", "pitch": "BldPitch1"},
            {"flap": "RootMyb1", "edge": "RootMxb1"},
        )
    )
    assert turned == pytest.approx(own, rel=0.002)


def test_cases_at_one_speed_share_its_bin_and_others_keep_their_own_weight():
    def case(size, seconds=600, **weight):
        return {"cycles": [{"range": 2 * size, "mean": 0, "count": 1}], "duration_s": seconds, **weight}

    loads = {"a": case(50, wind_speed_m_s=2), "b": case(60, wind_speed_m_s=12)}
    loads |= {"c": case(70, 200, wind_speed_m_s=12), "stops": case(90, times_per_year=100)}
    low, high = shares([0, 7, 17], 7, 2) * YEAR_S
    total = low / 600 * 50**SLOPE + high / 800 * (60**SLOPE + 70**SLOPE) + 100 * 90**SLOPE
    life = study(loads, {"mpa_per_unit": 1}, wind={"mean_speed_m_s": 7}).life()
    assert life.years == pytest.approx(10**INTERCEPT / total)


@pytest.mark.parametrize(
    ("weights", "keys", "words"),
    [
        ([{"hours_per_year": 0.35}, {"times_per_year": 5}], {}, "cover only"),
        ([{"wind_speed_m_s": 4}, {"wind_speed_m_s": 10}], {"wind": {"mean_speed_m_s": 9}}, "above 13 m/s"),
        (
            [{"wind_speed_m_s": 6}, {"wind_speed_m_s": 20}, {"hours_per_year": 900}],
            {"wind": {"mean_speed_m_s": 9}},
            "counted twice",
        ),
    ],
)
def test_cases_that_do_not_make_a_year_are_warned_of(weights, keys, words):
    table = {"cycles": [{"range": 100, "mean": 0, "count": 1}], "duration_s": 600}
    loads = {f"case{n}": table | weight for n, weight in enumerate(weights)}
    assert any(words in warning for warning in study(loads, {"mpa_per_unit": 1}, **keys).life().warnings)


def test_consecutive_files_keep_the_cycles_between_them(tmp_path):
    time = np.arange(400) / 2
    flap = 40 * time + 300 * np.cos(2 * np.pi * time)
    files = [save(tmp_path / f"{at}.csv", time[at : at + 200], Flap=flap[at : at + 200]) for at in (0, 200)]
    for choice in ({"channel": "Flap"}, {"channels": {"flap": "Flap"}}):
        case = {"file": files, "hours_per_year": 8766, **choice}
        whole = study({"a": case | {"consecutive": True}}, {"mpa_per_unit": 0.01}).life()
        assert whole.years == pytest.approx(199.5 / YEAR_S / damage(0.01 * flap), rel=1e-3)
        assert "consecutive-files" in [
            each.code for each in study({"a": case}, {"mpa_per_unit": 0.01}).life().warnings
        ]


def test_workers_and_dask_count_the_runs_to_the_same_life(synthetic, monkeypatch):
    from distributed import Client

    def life(**execution):
        counting._counted.clear()
        return study(synthetic[0], {"tube": TUBE}, wind={"mean_speed_m_s": 9}, **execution).life().years

    alone = life()
    with Client(processes=False, dashboard_address=None, set_as_default=False) as client:
        submitted, submit = [], client.submit
        monkeypatch.setattr(client, "submit", lambda *a, **k: submitted.append(a) or submit(*a, **k))
        assert life(scheduler=client) == alone
    assert len(submitted) == 3
    monkeypatch.setattr(counting, "read_channels", None)  # so only another process can read them
    assert life(workers=2) == alone


@pytest.mark.parametrize(
    ("case", "hotspot", "words"),
    [
        (
            {"channels": {"flap": "Axial"}},
            {"tube": TUBE},
            "loads.a: 6.csv: 'Axial' is in kN, but must be a moment",
        ),
        ({"channels": {"flap": "Flop"}}, {"tube": TUBE}, "loads.a: 6.csv: has no channel 'Flop'"),
        ({"channel": "Flap"}, {"tube": TUBE}, "loads.a.channels: hotspot.tube needs"),
        ({"channels": CHANNELS}, {"mpa_per_unit": 1}, "mpa_per_channel = { flap"),
        ({"channels": CHANNELS}, {"mpa_per_unit": 1, "tube": TUBE}, "remove one"),
        ({"channels": CHANNELS}, {"tube": TUBE | {"thickness_mm": 3000}}, "more than the tube's radius"),
        (
            {"channels": CHANNELS, "hours_per_year": None, "wind_speed_m_s": 8},
            {"tube": TUBE},
            r"add \[wind\]",
        ),
    ],
)
def test_what_is_missing_or_at_odds_is_named(synthetic, case, hotspot, words):
    with pytest.raises(InputError, match=words):
        study({"a": {"file": synthetic[0]["u6"]["file"], "hours_per_year": 8000} | case}, hotspot)
