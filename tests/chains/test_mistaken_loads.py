"""Loads that mean something else than the study takes them for: each is right, refused or named."""

import numpy as np
import pandas as pd
import pytest
from bladerisk import InputError, load_study
from bladerisk.chains.model import Model
from bladerisk.propagation.inputs.joint import Draws
from bladerisk.propagation.inputs.quantities import ANY, Calibrated
from bladerisk.propagation.inputs.tables import replaced
from bladerisk.readers._loads.channel_names import EDGE, TORSION, meaning_of
from bladerisk.readers.loads import read_cycles, read_history
from bladerisk.study.life import Life
from test_load_properties import CURVE, GLASS, TESTED, TIME, history, study, years

REFERENCE = {"cycles": 1e7, "years": 25}
# In 25 years, 1e8 ranges of 4,000 kN m and 1e4 of 24,000.
RANGES, COUNTS = np.array([4000.0, 24000.0]), np.array([1e8, 1e4])
SEL = """_
  Version ID : synthetic
_
_
_
  Result file : ./run.dat
_
   Scans    Channels    Time [sec]      Format
        {scans}      3          60.000       ASCII

  Channel   Variable Description

     1      Time                           s          Time
     2      Mx coo: blade1                 kNm        MomentMx Mbdy:blade1 nodenr:   1 coo: blade1  røde
     3      My coo: blade1                 kNm        MomentMy Mbdy:blade1 nodenr:   1 coo: blade1  røde
_
"""


def codes(of_study):
    return {warning.code: warning for warning in of_study.life().warnings}


@pytest.fixture
def tabled(tmp_path):
    def of(slopes=(10,), columns=None, structure="tube", material=GLASS, **keys):
        ranges = np.array([(COUNTS @ RANGES**slope / 1e7) ** (1 / slope) for slope in slopes])
        table = {"Span": 0, "Slope": slopes, "Flap range (kNm)": ranges, "Edge range (kNm)": 0}
        table = {key: value for key, value in (table | (columns or {})).items() if value is not None}
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        pd.DataFrame(table).to_csv(path, index=False)
        return study(structure, material, equivalent_loads={"file": str(path)} | REFERENCE | keys)

    return of


@pytest.mark.parametrize("slopes", [[4], [3, 4, 5], [14]])
def test_a_table_that_misses_the_slope_says_so_and_its_error_holds_the_truth(tabled, slopes):
    stretched, truth = tabled(slopes), years(tabled([10]))
    assert {"slope-not-covered", "slope-outside-table"} <= set(codes(stretched))
    assert "equivalent_loads.spectrum_z" in stretched.model().inputs.variables
    lives = [years(tabled(slopes, spectrum_z=z)) for z in (-2.5, 2.5)]
    # Hardly any spectrum with these loads has a longer tail than the true one.
    assert 0.95 * min(lives) < truth < max(lives)


@pytest.mark.parametrize("slopes", [[10], [4, 10]])
def test_the_error_of_the_shape_vanishes_at_a_slope_of_the_table(tabled, slopes):
    assert "slope-not-covered" not in codes(tabled(slopes))
    lives = [years(tabled(slopes, spectrum_z=z)) for z in (-2, 0, 2)]
    modulus = np.pi * (2**4 - 1.94**4) / 64
    assert lives == pytest.approx([25 * 1e27 / (COUNTS @ (RANGES / 2000 / modulus) ** 10)] * 3, rel=0.005)


def test_a_full_table_has_the_error_only_for_a_steeper_material(tabled):
    steep = GLASS | {"sn": CURVE | {"slope": 25, "log10_intercept": 60}}
    inputs = [tabled([4, 8, 12], material=each).model().inputs.variables for each in (GLASS, steep)]
    assert ["equivalent_loads.spectrum_z" in each for each in inputs] == [False, True]


def test_one_slope_keeps_the_error_of_miners_rule(tabled):
    def miner_sum(slopes):
        return years(tabled(slopes, material=TESTED)) / years(
            tabled(slopes, material=TESTED | {"miner_sum": 1})
        )

    assert miner_sum([10]) < 0.5
    assert miner_sum([10]) == pytest.approx(miner_sum([4, 8, 10, 12]), rel=0.15)


def test_the_places_near_an_unloaded_tip_keep_their_loads(tabled):
    span = np.array([0, 0.25, 0.5, 1])
    columns = {"Span": span, "Slope": 10, "Flap range (kNm)": 12000 * (1 - span) ** 2}
    thin = {"blade.layers.skin.span": [0, 0.79, 0.8, 1], "blade.layers.skin.thickness_mm": [90, 90, 1, 1]}
    modulus = np.pi * (2**4 - 1.998**4) / 64
    life = years(tabled(columns=columns, structure="blade").with_values(thin))
    assert life == pytest.approx(25 * 1e27 / 1e7 / (0.24 / modulus) ** 10, rel=0.03)


TWICE = {"Direction (deg)": [0, 90, 360] * 2, "Slope": 10, "Range (kNm)": 5, "Flap range (kNm)": None}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"columns": {"Neq": 1e8}}, r"1e\+07 cycles.*1e\+08"),
        ({"columns": {"Lifetime (years)": 20}}, "25 years.*years as 20"),
        ({"columns": {"feq (Hz)": 1}}, "frequency as 1"),
        ({"columns": {"Unit": "Nm"}}, "'Nm'.*says kNm"),
        ({"slopes": [4], "slope": 10}, "slope 4.*says 10"),
        (
            {
                "columns": {"Slope": None, "Flap range (kNm)": None, "Flap range (m=4) (kNm)": [9]},
                "slope": 10,
            },
            "slope 4",
        ),
        ({"columns": TWICE}, "several rows"),
        ({"slopes": [4, 10], "columns": {"Flap range (kNm)": [7000, 0]}}, "0 at some slopes"),
        (
            {"columns": {"Span": [0, 0.5], "Slope": 10, "Flap range (kNm)": [0, 900]}, "structure": "blade"},
            "no load at span 0",
        ),
    ],
)
def test_a_table_that_contradicts_itself_or_the_study_is_refused(tabled, keys, words):
    with pytest.raises(InputError, match=words):
        tabled(**keys)


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"columns": {"Flap mean (kNm)": 8000}}, "no-mean-loads", "Flap mean"),
        ({"slopes": [4, 10], "columns": {"Safety factor": [1, 1.2]}}, "unused-columns", "Safety factor"),
        ({"mean": {"flap_knm": 8.0}}, "unlikely-mean-load", "flap_knm"),
        ({"mean": {"flap_knm": -8000}}, "mean-upwind", "flap_knm"),
        (
            {
                "columns": {"Span": [0, 0.3, 0.6], "Slope": 10, "Flap range (kNm)": [9000, 0, 900]},
                "structure": "blade",
            },
            "gap-in-loads",
            "0.3",
        ),
    ],
)
def test_what_is_doubtful_in_a_table_is_named(tabled, keys, code, words):
    assert words in codes(tabled(**keys))[code]


def test_a_table_that_agrees_with_the_study_is_not_doubted(tabled):
    sound = tabled(columns={"Neq": 1e7, "Unit": "kN-m"}, slope=10, mean={"flap_knm": 8000})
    assert set(codes(sound)) == {"two-directions", "no-peak-loads"}


def test_a_twisted_blade_asks_which_axes_the_directions_are_in(tabled):
    columns = TWICE | {"Direction (deg)": [0, 45, 90, 135], "Range (kNm)": 9000, "Edge range (kNm)": None}
    twisted = [tabled(columns=columns, structure="blade", **keys) for keys in ({}, {"axes": "section"})]
    assert ["axes-assumed" in codes(each.with_values({"blade.twist_deg": 12})) for each in twisted] == [
        True,
        False,
    ]
    assert "axes-assumed" not in codes(twisted[0])


def windy(speeds=range(4, 25, 4), **others):
    cases = {f"at{speed}": {"wind_speed_m_s": speed, "range": 140} for speed in speeds} | others
    loads = {
        name: {key: case[key] for key in case if key != "range"}
        | {"duration_s": 600, "cycles": [{"range": case["range"], "mean": 0, "count": 100}]}
        for name, case in cases.items()
    }
    parts = {"wind": {"mean_speed_m_s": 8.5}, "hotspot": {"mpa_per_unit": 1}, "material": GLASS}
    return load_study({"chain": "spectrum", "years": 25, "loads": loads} | parts)


IDLE = {"wind_speed_m_s": 8, "range": 10}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, set()),
        ({"seed": IDLE | {"range": 120}}, set()),
        ({"idle": IDLE | {"share": 0.025}}, set()),
        ({"idle": IDLE}, {"unlike-cases"}),
        ({"idle": IDLE | {"wind_speed_m_s": 9}}, {"unlike-cases"}),
        ({"at8": IDLE | {"range": 140, "share": 0.3}}, {"shares-below-one"}),
        ({"speeds": [4, 24]}, {"few-wind-speeds"}),
        ({"speeds": np.round(1.944 * np.arange(4, 25, 2)).tolist()}, {"unlikely-wind-speeds"}),
    ],
)
def test_cases_that_are_weighted_wrongly_are_named(keys, expected):
    assert set(codes(windy(**keys))) == expected


def test_shares_that_cannot_be_are_refused():
    with pytest.raises(InputError, match=r"share.*add up to 1\.2"):
        windy(at8=IDLE | {"share": 0.7}, idle=IDLE | {"share": 0.5})
    with pytest.raises(InputError, match="no time for at8"):
        windy(idle=IDLE | {"share": 1})
    with pytest.raises(InputError, match=r"share.*wind_speed_m_s"):
        windy(idle={"range": 10, "hours_per_year": 100, "share": 0.1})


@pytest.fixture
def run(tmp_path):
    flap, edge, axial = history(np.random.default_rng(0))
    moments = {"RootMyb1": flap, "RootMxb1": edge, "RootMzb1": edge / 50, "RootMxb2": edge, "RootMxc1": edge}
    moments |= {"Spn1MLyb1": flap / 4, "Spn1MLxb1": edge / 4, "TwrBsMyt": 9 * flap, "Edgewise": edge}
    moments |= {"A": flap, "B": edge, "C": -flap}
    table = {"Time (s)": TIME, "RootFzb1 (kN)": axial, "RootFxb1 (kN)": axial, "BldPitch1 (deg)": 0}
    pd.DataFrame(table | {f"{name} (kNm)": moments[name] for name in moments}).to_csv(
        tmp_path / "run.csv", index=False
    )

    def of(channels, structure="blade"):
        case = {"file": str(tmp_path / "run.csv"), "hours_per_year": 8766, "channels": channels}
        return study(structure, loads={"run": case})

    return of


ROOT, GAUGE = {"flap": "RootMyb1", "edge": "RootMxb1"}, {"flap": "Spn1MLyb1", "edge": "Spn1MLxb1"}


@pytest.mark.parametrize(
    ("channels", "words"),
    [
        ({"flap": "RootMxb1", "edge": "RootMyb1"}, "is an edgewise moment"),
        ({"flap": "6", "edge": "5"}, "is an edgewise moment"),
        ({"flap": "Edgewise", "edge": "A"}, "is an edgewise moment"),
        (ROOT | {"flap": "RootMzb1"}, "is the torsion"),
        (ROOT | {"flap": "TwrBsMyt"}, "not of a blade"),
        (ROOT | {"axial": "RootFxb1"}, "is a shear force"),
        (ROOT | {"flap": "Spn1MLyb1"}, "differ in their station"),
        (ROOT | {"edge": "RootMxb2"}, "differ in their blade"),
        (ROOT | {"edge": "RootMxc1"}, "differ in their axes"),
    ],
)
def test_a_wrong_channel_is_refused_on_a_blade_and_named_on_a_hot_spot(run, channels, words):
    with pytest.raises(InputError, match=words):
        run(channels | {"axes": "blade"})
    warnings = run(channels, "tube").model().chain.readings()["Loads"].warnings
    assert any(words in each and each.code == "wrong-channel" for each in warnings)


def test_each_gauge_needs_its_span_and_its_own_channels(run):
    with pytest.raises(InputError, match="give its span"):
        run(GAUGE)
    with pytest.raises(InputError, match="two stations"):
        run([ROOT, ROOT | {"span": 0.5}])


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ([ROOT | {"axial": "RootFzb1"}, GAUGE | {"span": 0.5}], set()),
        ([GAUGE | {"span": 0}, ROOT | {"span": 0.5}], {"loads-rise-outwards", "root-channel-along-span"}),
        (ROOT | {"axes": "section"}, {"axes-contradicted"}),
        ({"flap": "B", "edge": "A", "axes": "blade"}, {"flap-edge-exchanged"}),
        ({"flap": "C", "edge": "B", "axes": "blade"}, {"mean-upwind"}),
    ],
)
def test_the_values_of_a_channel_tell_what_its_name_does_not(run, channels, expected):
    assert set(codes(run(channels))) - {"span-not-loaded"} == expected


@pytest.mark.parametrize("names", [("run.sel", "run.dat"), ("RUN.SEL", "RUN.DAT"), ("Run.sel", "run.DAT")])
def test_hawc2_files_are_read_in_any_case_and_with_their_own_sign(tmp_path, run, names):
    pytest.importorskip("weio")
    flap, edge, _ = history(np.random.default_rng(0))
    (tmp_path / names[0]).write_text(SEL.format(scans=len(TIME)), encoding="cp1252")
    np.savetxt(tmp_path / names[1], np.column_stack([TIME, -flap, edge]))
    assert [read_cycles(tmp_path / name, channel=2).unit for name in names] == ["kNm"] * 2
    case = {"file": str(tmp_path / names[0]), "hours_per_year": 8766}
    ours = study("blade", loads={"run": case}, channels={"flap": 2, "edge": 3, "axes": "blade"})
    assert ours.model().chain.load_model().counted()["run"].steady[0, 0] == pytest.approx(1e3 * flap.mean())
    assert years(ours) == pytest.approx(years(run(ROOT)))


@pytest.mark.parametrize(("lag", "force_kn"), [(0, 400), (np.pi, 2000), (np.pi / 2, 4000)])
def test_the_axial_force_swings_with_the_moment_on_a_whole_blade(tmp_path, lag, force_kn):
    time = np.arange(0, 400.1, 0.125)
    table = {"Time (s)": time, "RootMyb1 (kNm)": 0, "RootMxb1 (kNm)": 6000 * np.cos(np.pi * time / 2)}
    table["RootFzb1 (kN)"] = force_kn * np.cos(np.pi * time / 2 - lag)
    pd.DataFrame(table).to_csv(tmp_path / "run.csv", index=False)
    case = {
        "file": str(tmp_path / "run.csv"),
        "hours_per_year": 8766,
        "channels": ROOT | {"axial": "RootFzb1"},
    }
    amplitude = max(abs(side * 6 / 0.09009 + force_kn / 185.67 * np.exp(1j * lag)) for side in (1, -1))
    assert years(study("blade", loads={"run": case})) == pytest.approx(
        1e27 / amplitude**10 / 7.889e6, rel=0.03
    )


def test_a_start_up_is_named_and_turbulence_or_a_stop_is_not():
    def warned(values, **options):
        table = pd.DataFrame({"Time (s)": TIME, "Moment (kNm)": values})
        return [each for each in read_cycles(table, **options).warnings if each.code == "start-up"]

    running = 5000 + 1000 * np.sin(np.pi * TIME / 2)
    from_rest = running - 5000 * np.exp(-TIME / 4) * np.cos(np.pi * TIME)
    assert "start_s" in warned(from_rest)[0].cure
    assert not warned(from_rest, start_s=20)
    assert not warned(from_rest, start_s=0)
    assert not warned(running * (TIME < 15))
    rng = np.random.default_rng(0)
    assert not any(
        warned(np.convolve(rng.standard_normal(len(TIME) + 19), np.ones(20), "valid")) for _ in range(30)
    )


def test_a_full_table_carries_the_error_for_a_calibrated_curve_that_it_misses(tabled):
    chain = tabled([4, 8, 12]).model().chain
    slope = Calibrated(calibration="fit", parameter="slope", domain=ANY)
    calibrated = replaced(chain, {"material.sn.slope": slope})
    models = [Model.of(calibrated, [Draws({"fit.slope": m + np.linspace(-0.1, 0.1, 50)})]) for m in (10, 18)]
    assert ["equivalent_loads.spectrum_z" in each.inputs.names for each in models] == [False, True]
    assert {"slope-not-covered", "slope-stretched"} & {each.code for each in Life.of(models[1]).warnings}


def headed(words):
    return {"Flap range (kNm)": None, f"Flap range ({words}) (kNm)": [9000]}


@pytest.mark.parametrize(
    "columns",
    [
        *map(headed, ["m=4", "slope 4", "Wöhler 4", "Neq=10^8", "Neq=100,000,000", "1 Hz", "m=10, 20 years"]),
        *({"Ref. cycles": 1e8}, {"Lifetime (yr)": 20}, {"Type": "amplitude"}),
    ],
)
def test_a_contradiction_is_refused_however_it_is_headed(tabled, columns):
    with pytest.raises(InputError, match=r"contradict|says otherwise"):
        tabled(columns=columns)


@pytest.mark.parametrize(
    "columns",
    [{"N": 1}, {"feq (Hz)": 0.013}, {"Lifetime (h)": 219150}, {"Type": "Range"}, headed("m=10, Neq=10^7")],
)
def test_a_column_that_contradicts_nothing_is_let_through(tabled, columns):
    assert set(codes(tabled(columns=columns))) == {"two-directions", "no-mean-loads"}


def by_direction(ranges):
    columns = {"Direction (deg)": 30 * np.arange(len(ranges)), "Slope": 10, "Range (kNm)": ranges}
    return columns | {"Flap range (kNm)": None, "Edge range (kNm)": None}


def test_an_empty_direction_unloads_no_other(tabled):
    planar = 9000 * np.abs(np.cos(np.radians(30 * np.arange(6))))
    sound, half_empty, gap = (
        tabled(columns=by_direction(each))
        for each in (planar, np.r_[planar, 0 * planar], np.r_[0, planar[1:]])
    )
    assert years(half_empty) == pytest.approx(years(sound))
    assert "gap-in-loads" in codes(half_empty)
    assert ["direction-unloaded" in codes(each) for each in (sound, gap)] == [False, True]


@pytest.mark.parametrize(
    ("ranges", "code"),
    [
        ([200, 2000, 9000], "loads-rise-outwards"),
        ([9000, 0, 0], "outer-blade-unloaded"),
        ([9, 2, 0], "negligible-stress"),
    ],
)
def test_loads_that_no_blade_has_are_named(tabled, ranges, code):
    columns = {"Span": [0, 0.5, 1], "Slope": 10, "Flap range (kNm)": ranges}
    assert code in codes(tabled(columns=columns, structure="blade"))


def test_idling_is_told_from_parked_cases_and_from_availability():
    assert "unlike-cases" in codes(windy(**{f"idle{at}": IDLE | {"wind_speed_m_s": at} for at in (9, 10)}))
    assert not codes(windy(parked=IDLE | {"wind_speed_m_s": 30}, storm={"wind_speed_m_s": 42, "range": 140}))
    available = {f"idle{at}": IDLE | {"wind_speed_m_s": at, "share": 0.97} for at in range(4, 25, 4)}
    assert set(codes(windy(**available))) == {"mostly-idle"}


@pytest.mark.parametrize(
    ("label", "load"),
    [
        *(("Lead-lag moment", EDGE), ("M_IP", EDGE), ("Pitching moment", TORSION), ("MzBR", TORSION)),
        *(("Wedge 1", ""), ("Moment about the edgewise axis", ""), ("Tip moment", ""), ("Loop 2", "")),
    ],
)
def test_plain_words_tell_a_load_only_where_they_are_clear(label, load):
    assert meaning_of(label).load == load


def of_history(tmp_path, table, **keys):
    pd.DataFrame({"Time (s)": TIME} | table).to_csv(
        path := tmp_path / f"{len(list(tmp_path.iterdir()))}.csv", index=False
    )
    loads = {"run": {"file": str(path), "hours_per_year": 8766} | keys}
    hot_spot = (
        {"tube": {"outer_diameter_m": 2, "thickness_mm": 30}} if "channels" in keys else {"mpa_per_unit": 1}
    )
    return study("tube", loads=loads, hotspot=hot_spot)


@pytest.mark.parametrize("names", [("Blade 1 flap", "Blade 2 edge"), ("Flap 10m", "Edge 20m")])
def test_plain_words_tell_two_gauges_apart(tmp_path, names):
    table = dict(zip((f"{name} (kNm)" for name in names), history(np.random.default_rng(0)), strict=False))
    assert "wrong-channel" in codes(
        of_history(tmp_path, table, channels={"flap": names[0], "edge": names[1]})
    )


def test_a_steady_channel_is_held_against_the_static_strength(tmp_path):
    lives = [years(of_history(tmp_path, {"Stress (MPa)": level})) for level in (1000, -700, 500, 0)]
    assert lives[:2] == [0, 0]
    assert min(lives[2:]) > 1e30


@pytest.mark.parametrize(
    ("heading", "step", "is_warned"), [("Time", 50, True), ("Time", 0.05, False), ("Time (s)", 50, False)]
)
def test_bare_times_that_look_like_milliseconds_are_named(heading, step, is_warned):
    frame = pd.DataFrame({heading: step * np.arange(40), "Stress (MPa)": np.sin(np.arange(40))})
    assert ("time-unit-assumed" in [each.code for each in read_history(frame).warnings]) == is_warned


def test_a_duration_far_beyond_the_times_is_named(tmp_path):
    table = {"Stress (MPa)": 100 * np.sin(TIME)}
    warned = [codes(of_history(tmp_path, table, duration_s=seconds)) for seconds in (60, 600)]
    assert ["duration-contradicted" in each for each in warned] == [False, True]
