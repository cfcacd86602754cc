"""Tests that must not be pooled are refused, left out or named, and like tests are left alone."""

import numpy as np
import pandas as pd
import pytest
from bladerisk.calibration.library.database import read_laminates
from bladerisk.calibration.registry import prepare
from bladerisk.calibration.regression import likeness
from bladerisk.core.errors import InputError
from bladerisk.readers.coupons import read_coupons
from bladerisk.readers.remarks import detail_in, series_in
from scipy import stats

STRESS = np.repeat([300.0, 380, 480], 3)


def series(seed, longer=1.0, weaker=1.0, stress=STRESS, **labels):
    """Coupons of slope 9 and scatter 0.2, which last `longer` at stresses that are `weaker` times lower."""
    scatter = np.random.default_rng(seed).normal(0, 0.2, len(stress))
    cycles = longer * 10 ** (6 - 9 * np.log10(stress / 300) + scatter)
    columns = {"Max stress (MPa)": stress / weaker, "R": 0.1, "Cycles": cycles.round(), "Runout": False}
    return pd.DataFrame(columns | labels)


def joined(*tables):
    return pd.concat(tables, ignore_index=True)


def strengths(*medians, count=5, **labels):
    values = np.repeat(medians, count) * np.random.default_rng(0).lognormal(0, 0.05, count * len(medians))
    return pd.DataFrame({"Strength (MPa)": values} | {k: np.repeat(v, count) for k, v in labels.items()})


def grave(data, **options):
    return [each.code for each in prepare({"data": data, **options}).warnings if each.severity == "serious"]


def as_tests(table):
    tests = table.rename(columns={"Max stress (MPa)": "stress", "Runout": "runout"})
    return tests.assign(value=np.log10(tests["Cycles"]))


@pytest.mark.parametrize(
    "table",
    [strengths(620, 6.6), strengths(900, 140, 40), strengths(800, 300, count=3), strengths(-600, -130)],
)
def test_strengths_far_apart_are_refused(table):
    with pytest.raises(InputError, match="fall into groups"):
        prepare({"model": "strength", "data": table})


def test_a_refusal_names_the_column_that_parts_the_groups_and_its_cure_works():
    table = strengths(620, 40, Angle=["0", "90"])
    with pytest.raises(InputError, match="--where angle=90"):
        prepare({"model": "strength", "data": table})
    assert not grave(table, model="strength", where={"angle": "90"})
    assert not grave(table, model="strength", pool="angle")


def test_strengths_that_are_fitted_apart_may_differ():
    assert not grave(strengths(900, -200), model="strength")
    assert not grave(strengths(900, 300, Condition=["dry", "wet"]), model="strength")
    assert grave(strengths(900, 650, Plate=["A", "B"]), model="strength") == ["unlike-tests"]
    assert grave(strengths(620, 6.6).head(6), model="strength") == ["unlike-tests"]


def test_lives_that_differ_by_their_direction_are_named():
    assert grave(joined(series(1, Direction="warp"), series(2, 0.2, Direction="weft"))) == ["unlike-tests"]


def test_lives_along_and_across_the_fibres_are_refused():
    with pytest.raises(InputError, match="fall into groups"):
        prepare({"data": joined(series(1), series(2, weaker=12))})


@pytest.mark.parametrize("column", ["Batch", "Plate", "Cure", "Laboratory", "Cure level", "Loading mode"])
def test_series_that_differ_are_named_until_they_are_parted(column):
    table = joined(series(1, **{column: "A"}), series(2, longer=5, **{column: "B"}))
    assert grave(table) == ["unlike-tests"]
    assert not grave(table, pool=column)
    assert not grave(table, where={column: "A"})


def test_series_are_found_by_the_names_of_their_coupons_and_with_no_label():
    names = [[f"{start}-{n}" for n in range(9)] for start in ("2099", "H011")]
    assert grave(joined(series(1, Specimen=names[0]), series(2, 5, Specimen=names[1]))) == ["unlike-tests"]
    assert grave(joined(series(1), series(2, longer=50))) == ["unlike-tests"]


def test_a_series_of_runouts_differs_from_one_that_failed_early():
    stopped = series(2, Plate="B").assign(Cycles=1e7, Runout=True).head(4)
    assert grave(joined(series(1, Plate="A"), stopped)) == ["unlike-tests"]


def test_a_bent_curve_does_not_make_its_series_differ():
    table = joined(
        series(1, stress=np.repeat([240.0, 270, 300], 5), Plate="A"),
        series(2, stress=np.repeat([380.0, 480, 600], 5), Plate="B"),
    )
    table["Cycles"] *= 10 ** (20 * np.log10(table["Max stress (MPa)"] / 450) ** 2)
    assert not grave(table)


def test_the_chance_is_that_of_the_f_test():
    table = strengths(900, 700, 880, plate=["A", "B", "C"])
    tests = table.assign(value=np.log(table["Strength (MPa)"]))
    wanted = stats.f_oneway(*(each for _, each in tests.groupby("plate")["value"])).pvalue
    assert np.exp(likeness.unlike_series(tests).log_chance) == pytest.approx(wanted, rel=1e-6)


def test_like_tests_raise_few_alarms():
    alarms = 0
    for seed in range(100):
        tests = as_tests(series(seed, plate=list("ABABABABA")))
        alarms += bool(likeness.unlike_series(tests) or likeness.unlike_groups(tests))
    assert alarms <= 2
    assert likeness.unlike_groups(as_tests(series(0, stress=np.repeat(STRESS, 500)))) is None


def test_the_shipped_series_of_ppg1250_are_kept_apart():
    data = "bladerisk:data/wind_laminate_levels.csv"
    assert grave(data, where={"material": "PPG1250"}) == ["unlike-tests"]
    assert not grave(data, where={"material": "PPG1250", "batch": "H011,2374"})
    assert not grave(data, where={"material": "PPG1250", "r_ratio": 0.1}, pool="batch")
    assert not any(grave(data, where={"material": other}) for other in ("P2B", "QQ1", "SWA"))


def test_a_count_before_the_first_damage_is_no_life():
    table = series(1)
    table["Cycles to first crack"] = (table["Cycles"] * [2, 2, *[0.3] * 7]).round()
    table.loc[1, "Runout"] = True
    assert len(read_coupons(series(1, **{"Stiffness (N/mm)": 2e5})).frame) == len(table)
    coupons = read_coupons(table)
    np.testing.assert_allclose(10 ** coupons.frame["mean_log10_cycles"][1:], table["Cycles"][2:])
    assert coupons.frame["runouts"].sum() == 1
    assert "rows-left-out" in [each.code for each in coupons.warnings]


@pytest.mark.parametrize(
    ("remark", "detail"),
    [
        ("6 mm open hole, no joint", "hole"),
        ("Two plies dropped", "ply drop"),
        ("in-plane waviness", "waviness"),
        ("PTFE inclusion", "inclusion"),
        ("Dented", "dent"),
        ("does not have a ply drop", "none"),
        ("no dents or wrinkles", "none"),
        ("un-notched", "none"),
        ("sine wave, whole width, load drop, identical", ""),
    ],
)
def test_details_are_told_from_remarks(remark, detail):
    assert detail_in(remark) == detail


def test_the_start_of_a_name_is_its_series():
    names = ["2099-105", "2291W-7", "H011-206", "SWA11A", "P2-610-LW", "DH3-2259a-102", "17"]
    assert list(map(series_in, names)) == ["2099", "2291", "H011", "SWA", "P2", "DH3-2259a", ""]


@pytest.mark.parametrize(
    "marks", [{"Notes": ["", "surface dent"]}, {"Hole (mm)": ["0", "6"]}, {"Ply drop": ["no", "yes"]}]
)
def test_details_among_plain_coupons_are_named(marks):
    plain, detailed = (series(k, **{name: cells[k] for name, cells in marks.items()}) for k in (0, 1))
    assert grave(joined(plain, detailed)) == ["details-pooled"]
    assert not grave(plain)
    assert "structural-detail" in [each.code for each in prepare({"data": detailed}).warnings]


def test_a_library_takes_plain_coupons_of_one_series(tmp_path):
    joined(
        series(1, Material="A", Plate="1"),
        series(2, longer=15, Material="A", Plate="2").head(6),
        series(3, Material="B", Plate="3", Notes="wrinkled"),
    ).to_csv(tmp_path / "coupons.csv", index=False)
    (laminate,), warnings = read_laminates([tmp_path / "coupons.csv"])
    np.testing.assert_allclose(10 ** laminate.dry[0.1]["value"], series(1)["Cycles"])
    assert {"series-left-out", "rows-left-out"} <= {each.code for each in warnings}


@pytest.mark.parametrize(
    ("remark", "detail"),
    [
        ("drilled 6 mm", "hole"),
        ("BVID", "dent"),
        ("scarf repair", "joint"),
        ("Teflon insert", "inclusion"),
        ("pin holes on the surface", ""),
    ],
)
def test_a_detail_is_known_by_the_words_of_a_laboratory(remark, detail):
    assert detail_in(remark) == detail
