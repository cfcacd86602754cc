"""A column or mark that could change the answer is used, or named in a warning. All data are synthetic."""

import json

import numpy as np
import pandas as pd
import pytest
from bladerisk import load_study
from bladerisk.core.errors import InputError
from bladerisk.readers.coupons import read_coupons, read_strengths
from bladerisk.readers.currents import read_currents
from bladerisk.readers.loads import read_cycles, read_history
from bladerisk.readers.measurements import read_stress_ratios

HEAD = "Max stress (MPa),R,Cycles"


def with_columns(headings, *cells):
    rows = (f"{400 - 30 * n},0.1,{1234 * 3**n},{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"{HEAD},{headings}", *rows])


def warned(reading, code, *named):
    return any(
        warning.code == code and all(word in warning for word in named) for warning in reading.warnings
    )


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Failure mode", ["c", "", "c"]),
        ("Failure type", ["S", "S", "R"]),
        ("Tab failure", ["x", "", ""]),
        ("Notes", ["stopped once to retighten grips; then failed", "intact tabs; broke mid-gauge", ""]),
        ("Remarks", ["ran past the run-out and broke", "no failure of the tabs", ""]),
        ("Frequency (Hz)", ["2", "2", "20"]),
        ("Lay-up name", ["UD", "QI", "QI"]),
        ("Test", ["short", "long", "long"]),
    ],
)
def test_other_columns_make_no_runouts_and_are_named(saved, heading, cells):
    coupons = read_coupons(saved(with_columns(heading, *cells)))
    assert coupons.frame["failures"].tolist() == [1, 1, 1]
    assert warned(coupons, "unused-columns", heading)


def test_labels_and_columns_that_rows_were_chosen_by_raise_no_warning(saved):
    path = saved(with_columns("Specimen,Width (mm),Lab,Rig", "A1,25.1,X,7", "A2,24.9,Y,7", "A3,25,Z,7"))
    assert not read_coupons(path, where={"Lab": ["X", "Y"]}).warnings


def test_a_remark_that_makes_a_runout_is_warned_of_and_never_beats_a_column_of_flags(saved):
    coupons = read_coupons(saved(with_columns("Notes", "", "Run-out at 3702 cycles")))
    assert coupons.frame["runouts"].tolist() == [0, 1] and warned(
        coupons, "runout-remarks", "Rows 3", "run-outs, because"
    )
    coupons = read_coupons(saved(with_columns("Runout,Status", "no,failed", "no,runout")))
    assert coupons.frame["runouts"].tolist() == [0, 0] and warned(
        coupons, "runout-remarks", "Rows 3", "'Status'"
    )


@pytest.mark.parametrize("cell", ["C", "stopped to retighten; then failed", "Left"])
def test_an_outcome_that_is_not_plain_is_refused(saved, cell):
    with pytest.raises(InputError, match="under 'Result' is not understood"):
        read_coupons(saved(with_columns("Result", "", cell)))


@pytest.mark.parametrize(("event", "count"), [("Censored", "Count"), ("Right", "Qty")])
def test_a_row_with_a_count_is_that_many_tests(saved, event, count):
    frame = read_coupons(saved(with_columns(f"event,{count}", "Failure,1", "Failure,", f"{event},6"))).frame
    assert (frame["failures"].sum(), frame["runouts"].sum()) == (2, 6)


def test_a_count_that_numbers_the_rows_can_be_passed_over(saved):
    path = saved(with_columns("Count", 1, 2, 3))
    with pytest.raises(InputError, match="--column count="):
        read_coupons(path)
    assert len(read_coupons(path, columns={"count": ""}).frame) == 3


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Invalid", "", "x"),
        ("Valid?", "yes", "no"),
        ("Status", "failed", "invalid: grips slipped"),
        ("Test type", "CA", "residual strength"),
        ("Type of test", "Constant amplitude", "WISPERX"),
    ],
)
def test_invalid_tests_and_other_kinds_are_left_out(saved, heading, good, bad):
    coupons = read_coupons(saved(with_columns(heading, good, bad, good)))
    assert coupons.frame["row"].tolist() == [2, 4] and warned(coupons, "rows-left-out", heading, ": 3.")


def test_other_readers_of_tests_screen_their_rows_too(saved):
    text = "Test type,Strength (MPa),Invalid\nSTT,900,\nSTC,600,\nSTT,200,y\nresidual tension,700,\n"
    frame = read_strengths(saved(text)).frame
    assert frame[["direction", "mean_strength_mpa"]].to_numpy().tolist() == [
        ["tension", 900],
        ["compression", 600],
    ]
    with pytest.raises(InputError, match="kinds tension, shear"):
        read_strengths(saved("Test type,Strength (MPa)\ntension,900\nshear,60\n"))
    ratios = read_stress_ratios(saved("Kt,Excluded,Joint\n1.1,,bolted\n3,yes,bolted\n1.2,,bonded\n"))
    assert ratios.frame["ratio"].tolist() == [1.1, 1.2] and warned(ratios, "unused-columns", "'Joint'")


@pytest.mark.parametrize("words", ['"air, after 6 months in seawater"', "wet then dried", "ambient 85% RH"])
def test_a_condition_that_is_not_plain_is_asked_for(saved, words):
    path = saved(with_columns("Environment", words, words))
    with pytest.raises(InputError, match="--set condition="):
        read_coupons(path)
    assert read_coupons(path, condition="wet").frame["condition"].tolist() == ["wet", "wet"]


def test_water_in_a_remark_is_warned_of(saved):
    coupons = read_coupons(saved(with_columns("Environment,Notes", *['"Air, 23 °C",aged in seawater'] * 2)))
    assert coupons.frame["condition"].tolist() == ["dry", "dry"] and warned(
        coupons, "wet-taken-as-dry", "'Notes'"
    )


def test_a_negative_maximum_at_a_negative_ratio_is_the_peak(saved):
    frame = read_coupons(saved(f"{HEAD}\n-380,-2.5,6659\n-300,10,9000\n260,0.1,70000\n")).frame
    assert frame["peak_stress_mpa"].tolist() == [380, 300, 260]


def test_ratios_under_an_unknown_heading_are_not_pooled(saved):
    path = saved("Smax (MPa),N,R nominal\n400,900,0.1\n300,700,-1\n")
    with pytest.raises(InputError, match='--column r_ratio="R nominal"'):
        read_coupons(path)
    assert read_coupons(path, columns={"r_ratio": "R nominal"}).frame["r_ratio"].tolist() == [0.1, -1]


def test_a_table_laid_out_like_optidat(saved):
    path = saved(
        'optiDAT nr.,Laminate,Material,Test type,R-value1,smax,"smax,static",Ncycles,failure mode,runout,'
        "R-value2,Ncycles2,Environment,Invalid ,Tab failure \n"
        '1,UD2,GE1,STT,,800,800,1,t,,,,"d, RT",,\n'
        '2,UD2,GE1,CA,0.1,400,,9000,t,,,,"d, RT",,x\n'
        '3,UD2,GE1,CA,-1,-250,,2000000,,y,,,"d, RT",,\n'
        '4,UD2,GE1,CA,10,-350,,7000,c,,,,"d, RT",,\n'
        '5,UD2,GE1,CA,0.1,400,,12,t,,,,"d, RT",x,\n'
        '6,UD2,GE1,CA,0.1,300,,5000,t,,0.1,800,"d, RT",,\n'
        '7,UD2,GE1,BTHL1,0.1,400,,900,t,,0.1,800,"d, RT",,\n'
    )
    options = {"stress_unit": "MPa", "condition": "dry"}
    with pytest.raises(InputError, match='--where "Test type=CA"'):
        read_coupons(path, **options)
    coupons = read_coupons(path, where={"Test type": "CA"}, **options)
    found = coupons.frame[["peak_stress_mpa", "r_ratio", "runouts"]].to_numpy().tolist()
    assert found == [[400, 0.1, 0], [250, -1, 1], [350, 10, 0]] and warned(
        coupons, "unused-columns", "'Tab failure'"
    )
    assert read_strengths(path, where={"Test type": "STT"}, **options).frame[
        "mean_strength_mpa"
    ].tolist() == [800]


@pytest.mark.parametrize("bad", ["300,1,1", "300,0.1,broke early", "-300,0.1,500"])
def test_a_fault_in_a_row_that_was_not_chosen_stops_nothing(saved, bad):
    path = saved(f"{HEAD}\n400,-1,900\n{bad}\n300,-1,8000\n")
    assert read_coupons(path, where={"r_ratio": -1}).frame["row"].tolist() == [2, 4]


def test_columns_of_one_name_are_chosen_by_number(saved):
    path = saved("Max stress (MPa),Cycles,Cycles\n400,900,1000\n300,8000,9000\n")
    with pytest.raises(InputError, match='--column cycles="2"'):
        read_coupons(path)
    lives = 10 ** read_coupons(path, columns={"cycles": 3}).frame["mean_log10_cycles"]
    np.testing.assert_allclose(lives, [1000, 9000])


def test_a_stray_cell_far_out_in_a_workbook_is_refused_before_it_is_opened(tmp_path):
    with pd.ExcelWriter(tmp_path / "tests.xlsx") as book:
        pd.DataFrame({"Max stress (MPa)": [400], "Cycles": [900]}).to_excel(book, index=False)
        book.book.active["XFD6000"] = "x"
    with pytest.raises(InputError, match="XFD6000"):
        read_coupons(tmp_path / "tests.xlsx")


WAVE = 9000 + 1000 * np.cos(np.arange(30))


def fast_output(names="Time Flap Edge", units="(s) (kN-m) (kN-m)", columns=(WAVE, WAVE / 7), gap="\t"):
    rows = [gap.join([f"{n / 2:10.4f}", *(f"{column[n]:10.3E}" for column in columns)]) for n in range(30)]
    return "\n".join(["", "Made-up run", "", gap.join(names.split()), gap.join(units.split()), *rows, ""])


@pytest.mark.parametrize("gap", ["\t", " "])
@pytest.mark.parametrize(
    ("ending", "channel"),
    [
        ("15.0000| 9.1\n", "Flap"),
        ("15.0000| 9.100E+03| 1.3", "Edge"),
        ("15.0000| 9.100E+03| 1.300E+0", "Edge"),
    ],
)
def test_a_row_cut_in_mid_number_is_left_out(saved, gap, ending, channel):
    history = read_history(saved(fast_output(gap=gap) + ending.replace("|", gap), "a.out"), channel=channel)
    assert len(history.values) == 30 and warned(history, "rows-left-out", "cut short: 36")


@pytest.mark.parametrize("gap", ["\t", " ", ","])
def test_a_closing_sentence_is_passed_over(saved, gap):
    text = fast_output(gap=gap) + "\nThe run ended normally, after 14.5 s, on 01-Feb-2025, at 10:00:00.\n\n"
    history = read_history(saved(text, "a.out"), channel="Flap")
    assert len(history.values) == 30 and warned(history, "rows-left-out", "text: 37")


def test_a_channel_written_twice_is_read_and_an_invalid_one_refused(saved):
    text = fast_output("Time Flap Span Flap", "(s) (kN-m) INVALID (kN-m)", (WAVE, 0 * WAVE, WAVE))
    np.testing.assert_allclose(read_history(saved(text, "a.out"), channel="Flap").values, WAVE, atol=5)
    with pytest.raises(InputError, match="'Span' as INVALID"):
        read_cycles(saved(text, "a.out"), channel="Span")


def test_stations_in_one_column_are_not_one_history(saved):
    path = saved(
        "time,station,load\n" + "".join(f"{t},{s},{s * (-1) ** t}\n" for t in range(4) for s in (1, 9))
    )
    with pytest.raises(InputError, match="--where station=1"):
        read_cycles(path, channel="load")
    assert set(read_cycles(path, channel="load", where={"station": 9}).range) == {18}


def test_marks_of_quality_in_a_record_are_named(saved):
    assert warned(
        read_history(saved("time,load,QC flag\n0,1,0\n1,50,4\n2,1,0\n"), channel="load"),
        "unused-columns",
        "'QC flag'",
    )
    assert warned(
        read_currents(saved("time (h),speed (m/s),Quality\n0,1,good\n1,3,bad\n")),
        "unused-columns",
        "'Quality'",
    )


def test_a_stated_range_beats_the_indices_of_its_ends(saved):
    text = "Range (kN),Count,Start,End\n300,0.5,1,2\n400,0.5,2,3\n400,1,5,6\n800,0.5,3,4\n"
    assert read_cycles(saved(text)).equivalent_range(10) == pytest.approx(681.3, abs=0.05)


@pytest.mark.parametrize(
    "edges", ["Range min (kN),Range max (kN)", "Bin min (kN),Bin max (kN)", "From (kN),To (kN)"]
)
def test_class_edges_are_not_the_ends_of_cycles(saved, edges):
    path = saved(f"{edges},Count\n0,100,9000\n100,200,700\n200,300,40\n300,400,2\n")
    if "Range" not in edges:
        with pytest.raises(InputError, match=r"edges of classes.*--set load_is=range"):
            read_cycles(path)
    cycles = read_cycles(path, load_is="range")
    assert (cycles.equivalent_range(10), cycles.unit) == (pytest.approx(158.5, abs=0.05), "kN")
    assert warned(cycles, "class-centres", "centre of its class")


def test_a_weight_beside_the_counts_is_named(saved):
    assert warned(
        read_cycles(saved("range,mean,count,Hours\n10,0,5,4000\n20,0,5,30\n")), "unused-columns", "'Hours'"
    )


@pytest.mark.parametrize("delimiter", [",", "\t"])
@pytest.mark.parametrize("rows", [["100.250,50.125", "200.750,50.500", "300.125,50.375"], ["100,50"] * 3])
def test_a_file_has_one_decimal_mark(saved, delimiter, rows):
    lines = ["range,mean,count", *map(",".join, zip(rows, ["12.500", "3.000", "1.500"], strict=True))]
    assert read_cycles(saved("\n".join(lines).replace(",", delimiter))).count.sum() == 17


def test_consecutive_files_count_as_the_whole_record(saved, command):
    rows = [f"{n / 2},{3 * n + 20 * (-1) ** n}" for n in range(60)]
    whole, first, second = (
        saved("\n".join(["time,load", *part]), f"{n}.csv")
        for n, part in enumerate((rows, rows[:30], rows[30:]))
    )
    done = command("cycles", first, second, "--slope", 10, "--set", "consecutive=true", "--json")
    assert json.loads(done.out)["equivalent_range"] == pytest.approx(read_cycles(whole).equivalent_range(10))
    assert "consecutive=true" in command("cycles", first, second, "--slope", 10).err
    with pytest.raises(InputError, match="in their order"):
        read_cycles([second, first], consecutive=True)


def test_messages_name_the_cause(saved):
    with pytest.raises(InputError, match=r"first 300 lines.*preamble"):
        read_cycles(saved("the logger is on\n" * 320 + "time,load\n0,0\n1,5\n"))
    with pytest.raises(InputError, match="remove the quotes"):
        load_study(saved('format = "1"\n', "study.toml"))


def test_the_instruments_heading_is_not_the_currents(saved):
    path = saved("Time (h),East (m/s),North (m/s),Speed (m/s),Heading (deg)\n0,3,4,5,131\n1,-3,-4,5,131\n")
    assert read_currents(path).velocity_m_s.tolist() == [[3, 4], [-3, -4]]
    record = read_currents(saved("Time (h),Speed (m/s),Heading (deg),Roll (deg)\n0,5,131,1\n1,5,131,1\n"))
    assert record.velocity_m_s is None and warned(record, "heading-or-direction", "instrument's")


def test_commands_print_what_was_understood(saved, command):
    constants = saved("constituent,amplitude_knots,phase_deg\nM2,4,30\nS2,1,0\n")
    assert "is in knots" in command("site", constants, "--json").err
    saved("time (s),load (MPa)\n0,10\n1,50\n2,10\n", "run.csv")
    study = (
        'extends = "spectrum"\nwithout = ["loads"]\n[loads.run]\nfile = "run.csv"\nhours_per_year = 0.35\n'
    )
    done = command("check", saved(study, "study.toml"))
    assert "Used 3 values" in " ".join(done.out.split()) and "cover only 0.35" in done.err
