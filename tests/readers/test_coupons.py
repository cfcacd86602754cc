import numpy as np
import pandas as pd
import pytest
from bladerisk.core.errors import InputError
from bladerisk.readers.coupons import read_coupons, read_strengths

HEAD = "Max stress (MPa),R,Cycles"


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Smax (MPa),R,N", "400,0.1,2000"),
        ("σmax [N/mm²],R-ratio,Nf [-]", "400,0.1,2000"),
        ("CYCLES TO FAILURE,MIN STRESS GPA,MAX STRESS GPA", "2000,0.04,0.4"),
        ("maxStressMPa,rRatio,cyclesToFailure", "400,0.1,2000"),
        ("Max stress σmax (MPa),Ratio,Fatigue life Nf (cycles)", "400,0.1,2000"),
        ("Stress amplitude (MPa),Mean stress (MPa),Thousands of cycles", "180,220,2"),
        ("Stress amplitude Sa (MPa),R,kcycles", "180,0.1,2"),
        ("stress_range_ksi,r_ratio,Cycles (×10³)", "52.21359,0.1,2"),
        ("Δσ (MPa),R,Reversals to failure", "360,0.1,4000"),
        ("Max strain (%),E (GPa),R,log10 N", "1,40,0.1,3.30103"),
        ("Max strain (µε),Modulus (MPa),R,Life", "10000,40000,0.1,2000"),
        ("stress_ratio,stress_max,cycles_to_failure", "0.1,400,2000"),
    ],
)
def test_one_test_however_it_is_written(saved, headings, row):
    (test,) = read_coupons(saved(f"{headings}\n{row}\n")).frame.itertuples()
    found = test.peak_stress_mpa, test.r_ratio, 10**test.mean_log10_cycles
    assert found == pytest.approx((400, 0.1, 2000), rel=1e-5)


def test_all_descriptions_of_a_cycle_agree_in_tension_and_compression():
    low, high = np.sort(np.random.default_rng(2).uniform(-500, 500, (2, 200)), axis=0)
    parts = {"max stress": high, "min stress": low, "mean stress": (high + low) / 2, "R": low / high}
    parts |= {"stress range": high - low, "stress amplitude": (high - low) / 2}
    for names in (
        ("max stress", "min stress"),
        ("max stress", "R"),
        ("min stress", "R"),
        ("stress amplitude", "mean stress"),
        ("stress range", "R"),
        ("max stress", "stress range"),
    ):
        table = pd.DataFrame({name: parts[name] for name in names}).assign(cycles=1234)
        frame = read_coupons(table, stress_unit="MPa").frame
        np.testing.assert_allclose(frame["peak_stress_mpa"], np.maximum(high, -low), err_msg=str(names))
        np.testing.assert_allclose(frame["r_ratio"], low / high, atol=1e-5, err_msg=str(names))


@pytest.mark.parametrize(
    ("heading", "failure", "runout"),
    [
        ("Runout", "", "x"),
        ("Run-out?", "No", "Yes"),
        ("run_out", "FALSE", "TRUE"),
        ("Failed", "1", "0"),
        ("Censored", "0", "1"),
        ("Status", "Failed.", "Run-out"),
        ("Result", "tab failure", "RO"),
        ("Fail/Runout", "F", "R"),
        ("Remarks", "not a run-out", '"test stopped, no failure"'),
    ],
)
def test_runouts_marked_in_a_column(saved, heading, failure, runout):
    frame = read_coupons(saved(f"{HEAD},{heading}\n400,0.1,900,{failure}\n300,0.1,12345,{runout}\n")).frame
    assert frame["runouts"].tolist() == [0, 1]
    assert frame["runout_cycles"][1] == 12345


@pytest.mark.parametrize("life", [">2000000", "> 2 000 000", "2E+06+", "2e6 (runout)", '"≥2,000,000"'])
def test_runouts_marked_beside_the_life(saved, life):
    frame = read_coupons(saved(f"{HEAD}\n400,0.1,900\n300,0.1,{life}\n")).frame
    assert (frame["runouts"].tolist(), frame["runout_cycles"][1]) == ([0, 1], 2e6)


@pytest.mark.parametrize("flags", ["", ",Runout"])
def test_unmarked_tests_are_said_to_be_failures(saved, flags):
    path = saved(f"{HEAD}{flags}\n400,0.1,900\n300,0.1,10000000\n")
    assert read_coupons(path).warnings[0].code == "unmarked-runouts"
    assert read_coupons(path, runout_at=1e7).frame["runouts"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("heading", "dry", "wet"),
    [("Environment", "Lab air", "Seawater"), ("State", "dry", "wet"), ("Wet", 0, 1)],
)
def test_wet_tests_never_pass_as_dry(saved, heading, dry, wet):
    path = saved(f"{HEAD},{heading}\n400,0.1,900,{dry}\n300,0.1,5000,{wet}\n")
    assert read_coupons(path).frame["condition"].tolist() == ["dry", "wet"]
    assert read_coupons(path, where={"condition": "wet"}).frame["row"].tolist() == [3]


@pytest.mark.parametrize(
    ("text", "cure", "options", "peak"),
    [
        ("Stress (MPa),R,Cycles\n90,0.1,900", "--set stress_is=", {"stress_is": "range"}, 100),
        ("Max stress,R,Cycles\n0.1,0.1,900", "--set stress_unit=", {"stress_unit": "GPa"}, 100),
        ("Stress range (MPa),Cycles\n200,900", "--set r_ratio=", {"r_ratio": -1}, 100),
        ("Max strain (%),R,Cycles\n1,0.1,900", "--set modulus_gpa=", {"modulus_gpa": 10}, 100),
        ("So (MPa),R,Cycles\n100,0.1,900", "--column max_stress=", {"columns": {"max_stress": "So"}}, 100),
        (f"{HEAD},Status\n100,0.1,900,1", "--column runout=", {"columns": {"runout": "Status"}}, 100),
        (f"{HEAD},Stop\n100,0.1,9,no\n1,0,9,yes", "--column runout=", {"columns": {"runout": "Stop"}}, 100),
        (f"{HEAD}\n100,0.1,runout", "--set runout_at=", {"runout_at": 1e6}, 100),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(saved, text, cure, options, peak):
    with pytest.raises(InputError, match=cure):
        read_coupons(saved(text))
    assert read_coupons(saved(text), **options).frame["peak_stress_mpa"][0] == pytest.approx(peak)


def test_the_reading_says_what_was_used_and_left_out(saved):
    text = repr(read_coupons(saved(f"{HEAD}\n900,,1\n950,static,1\n400,0.1,900\n350,0.1,\n300,0.1,>5000\n")))
    for fact in (
        "in MPa",
        "1 failure and 1 run-out",
        "without a life: 5",
        "static tests: 2",
        "static tests: 3",
    ):
        assert fact in text


def test_a_table_of_stress_levels(saved):
    text = "peak_stress_mpa,failures,mean_log10_cycles,sd_log10_cycles,runouts,runout_cycles\n"
    frame = read_coupons(saved(text + "400,3,4.1,0.2,0,\n300,0,,,2,1e7\n")).frame
    assert frame[["failures", "runouts"]].to_numpy().tolist() == [[3, 0], [0, 2]]
    assert (frame["sd_log10_cycles"][0], frame["runout_cycles"][1]) == (0.2, 1e7)


def test_strengths_by_sign_by_column_and_as_summaries(saved):
    for text in (
        "Strength (MPa)\n900\n-600\n",
        "UTS (MPa),UCS (GPa)\n900,0.6\n",
        "Direction,n,Mean (MPa),SD\ntension,5,900,30\ncompression,4,600,20\n",
    ):
        frame = read_strengths(saved(text)).frame
        assert frame["direction"].tolist() == ["tension", "compression"]
        assert frame["mean_strength_mpa"].tolist() == [900, 600]


@pytest.mark.parametrize(
    ("name", "tests", "runouts"),
    [("dd16", 409, 10), ("laminate_panel", 125, 10), ("qq1_axial", 164, 2), ("ud_glass_wet_dry", 91, 1)],
)
def test_public_tables_need_no_options(validation_data, name, tests, runouts):
    frame = read_coupons(validation_data / f"coupons/{name}.csv").frame
    assert (len(frame), frame["runouts"].sum()) == (tests, runouts)
