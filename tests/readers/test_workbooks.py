from functools import cache

import numpy as np
import pytest
from bladerisk.core.errors import InputError
from bladerisk.readers import workbooks
from bladerisk.readers._tabular import locate as grids
from bladerisk.readers._tabular import table as tables
from bladerisk.readers.coupons import read_coupons, read_strengths

WIND, ENVIRONMENTAL = "workbooks/snl_msu_doe_wind_v29.xlsx", "workbooks/snl_msu_doe_environmental_v28.xlsx"
AXIAL, TRANSVERSE = "[(±45)/(0)2]S", "[(+-45)/(90)2]S"
FACTS = ["peak_stress_mpa", "r_ratio", "mean_log10_cycles", "runout_cycles"]
opened_once = cache(grids.workbook_sheets)


@pytest.fixture(autouse=True)
def open_each_workbook_once(monkeypatch):
    for module in (tables, workbooks):
        monkeypatch.setattr(module, "workbook_sheets", opened_once)


@pytest.mark.parametrize(
    ("book", "where", "tidy", "material"),
    [
        (ENVIRONMENTAL, {"material": "UNI-PPG1250-EP1"}, "ud_glass_wet_dry", "EP1"),
        (ENVIRONMENTAL, {"material": "EP9"}, "ud_glass_wet_dry", "EP9"),
        (ENVIRONMENTAL, {"material": "EP10"}, "ud_glass_wet_dry", "EP10"),
        (ENVIRONMENTAL, {"material": "ve7"}, "ud_glass_wet_dry", "VE7"),
        (WIND, {"material": "EP9"}, "ud_glass_wet_dry", "EP9"),
        (WIND, {"material": "QQ1", "layup": AXIAL}, "qq1_axial", None),
        (WIND, {"Material": "MD-QQ1-EP2-S", "Lay-up": TRANSVERSE}, "qq1_transverse", None),
        (WIND, {"material": "DD16"}, "dd16", None),
        (WIND, {"material": "DD16", "spectrum": "WisperX"}, "dd16_wisperx_lives", None),
    ],
)
def test_a_selection_equals_the_tidy_table(validation_data, book, where, tidy, material):
    found = read_coupons(validation_data / book, where=where).frame
    chosen = {"material": material} if material else {}
    wanted = read_coupons(validation_data / f"coupons/{tidy}.csv", where=chosen).frame

    found, wanted = (frame.round(5).sort_values(FACTS) for frame in (found, wanted))
    np.testing.assert_allclose(found[FACTS], wanted[FACTS], rtol=1e-4)
    assert found["condition"].tolist() == wanted["condition"].tolist()


@pytest.mark.parametrize(
    ("book", "where", "material"),
    [
        (WIND, {"material": "QQ1", "layup": AXIAL}, "QQ1"),
        (WIND, {"material": "DD16"}, "DD16"),
        (ENVIRONMENTAL, {"material": "EP9"}, "EP9"),
    ],
)
def test_static_tests_equal_the_tidy_table(validation_data, book, where, material):
    found = read_strengths(validation_data / book, where=where).frame
    wanted = read_strengths(validation_data / "coupons/static_strengths.csv", where={"material": material})
    facts = ["condition", "direction", "mean_strength_mpa"]
    assert sorted(found[facts].to_numpy().tolist()) == sorted(wanted.frame[facts].to_numpy().tolist())


def test_materials_are_listed_with_their_tests(validation_data):
    listed = workbooks.list_materials(validation_data / WIND)
    assert listed[listed["material"] == "MD-QQ1-EP2-S"]["fatigue"].tolist() == [164, 141]


@pytest.mark.parametrize(
    ("book", "where", "message"),
    [
        (ENVIRONMENTAL, {}, "--where .*material=.*UNI-PPG1250-EP10"),
        (ENVIRONMENTAL, {"material": "EP1"}, "any of: DB-BIAX-DH3-EP1, UNI-PPG1250-EP1"),
        (WIND, {"material": "QQ1"}, "differ in layup"),
        (WIND, {"material": "MD-Y"}, "differ in orientation"),
    ],
)
def test_unlike_tests_are_never_pooled(validation_data, book, where, message):
    with pytest.raises(InputError, match=message):
        read_coupons(validation_data / book, where=where)


def test_strengths_along_and_across_the_fibres_are_asked_apart(validation_data):
    with pytest.raises(InputError, match="--where orientation=along"):
        read_strengths(validation_data / ENVIRONMENTAL, where={"material": "P2"})
    for orientation, median in (("along", 620), ("across", 6.6)):
        where = {"material": "P2", "orientation": orientation, "condition": "dry"}
        found = read_strengths(validation_data / ENVIRONMENTAL, where=where).frame["mean_strength_mpa"]
        assert np.exp(np.log(found).mean()) == pytest.approx(median, rel=0.01)


@pytest.mark.parametrize(
    ("book", "where", "unwanted"),
    [
        (ENVIRONMENTAL, {"material": "DB-BIAX-DH3-EP1", "layup": "[±45]6"}, range(1066, 1076)),
        (WIND, {"material": "Triax-AA-UP2"}, [750, 790, 843]),  # holes
        (WIND, {"material": "Triax-H"}, range(103, 111)),  # joints, which only the others' remarks show
    ],
)
def test_rows_that_are_no_lives_of_the_plain_laminate_are_left_out(validation_data, book, where, unwanted):
    coupons = read_coupons(validation_data / book, where=where)
    assert not set(coupons.frame["row"]) & set(unwanted)
    assert "rows-left-out" in [each.code for each in coupons.warnings]


def test_series_details_and_remarks_in_the_margin_are_read(validation_data):
    tests = workbooks.read_database(validation_data / WIND)
    unidirectional = tests[tests["sheet"] == "Recent 100% Uni"].groupby("material")
    assert set(unidirectional.get_group("UNI-PPG1250-EP1")["series"]) == {"2099", "2374", "H011"}
    assert set(unidirectional.get_group("Carbon prepreg")["condition"]) == {"dry", "wet"}
    details = tests.groupby("material")["detail"].agg(set)
    assert details["MD-DD17-UP2"] == details["MD-DD25D-UP2"] == {"dent"}
    assert details["MD-DD18-UP2"] == details["MD-DD19B-UP2"] == {"inclusion"}
    assert details["MD-DD5P-UP2"] == {"none"}


def test_another_file_is_no_database(saved):
    with pytest.raises(InputError, match="not a workbook of"):
        workbooks.list_materials(saved("a,b\n1,2\n"))
