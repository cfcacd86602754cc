"""Data and options that cannot give a posterior are refused, with the reason, before anything is compiled."""

import numpy as np
import pandas as pd
import pytest
from bladerisk.calibration.registry import prepare
from bladerisk.calibration.regression.batches import equivalent_tests
from bladerisk.core.errors import InputError
from scipy import stats

LEVELS = {"data": "bladerisk:data/ud_glass_levels.csv"}
EP1 = LEVELS | {"where": {"material": "EP1"}}
QQ1 = {"data": "bladerisk:data/qq1_levels.csv"}
STRENGTHS = "bladerisk:data/static_strength_summaries.csv"
MINER = {
    "model": "miner",
    "data": "bladerisk:data/dd16_wisperx_levels.csv",
    "spectrum": "bladerisk:data/wisperx_cycles.csv",
    "curves": "bladerisk:data/dd16_levels.csv",
    "strengths": STRENGTHS,
}


def coupons(**changes):
    columns = {"peak_stress_mpa": np.repeat([300.0, 450], 3), "log10_cycles": [6.1, 5.7, 5.9, 4.3, 4.0, 4.5]}
    return {"data": pd.DataFrame(columns | {"runout": False, "r_ratio": 0.1} | changes)}


def strengths(*values, **columns):
    return {"model": "strength", "data": pd.DataFrame({"strength_mpa": values, **columns})}


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (coupons(peak_stress_mpa=300), "one stress level.*priors.slope"),
        (coupons(peak_stress_mpa=[300, 301, 302, 299, 303, 300]), "one stress level"),
        (coupons(runout=[True] * 3 + [False] * 3), "one stress level"),
        (coupons(peak_stress_mpa=300) | {"priors": {"scatter": 0.2}}, "one stress level"),
        (coupons(runout=True), "every test is a run-out"),
        (coupons(runout=True) | {"priors": {"slope": 10}}, "priors for log10_life, slope, scatter"),
        (coupons(condition=["dry", "wet", "wet", "dry", "dry", "dry"]), "wet failures.*wet_slope_ratio"),
        (coupons(log10_cycles=[6, 6, 6, 4, 4, 4]), "exactly on a line"),
        (coupons(r_ratio=[0.1] * 5 + [None]), "has no R ratio"),
        (coupons(r_ratio=[0.1] * 5 + [-1], runout=[False] * 5 + [True]), "R=-1 has no failure"),
        (LEVELS, "materials EP1, EP10, EP9, VE7.*where.*pool"),
        (LEVELS | {"pool": "materal"}, "did you mean 'material'"),
        (LEVELS | {"pool": "material", "predict": "EP2"}, "no test has material = EP2"),
        (EP1 | {"pool": "material"}, "nothing to pool"),
        (EP1 | {"predict": "new"}, "needs related batches"),
        (EP1 | {"model": "basqin"}, "did you mean 'basquin'"),
        (EP1 | {"model": "fatigue-limit"}, "needs one row a coupon"),
        (EP1 | {"scatter_distribution": "weibull"}, "needs one row a coupon"),
        (EP1 | {"rivals": ["basquin", "semi-log"]}, 'model = "average"'),
        (EP1 | {"model": "average", "rivals": ["basquin"]}, "two or more"),
        (EP1 | {"model": "average", "rivals": ["basquin", "basquin lognormal"]}, "twice"),
        (EP1 | {"model": "average", "rivals": ["basquin", "semi-log wiebull"]}, "did you mean 'weibull'"),
        (EP1 | {"model": "average", "scatter_varies": True}, "name it in rivals"),
        (coupons() | {"model": "fatigue-limit", "scatter_varies": True}, "constant lognormal scatter"),
        (QQ1 | {"model": "semi-log"}, "6 R ratios"),
        (EP1 | {"priors": {"slop": 10}}, "priors.slop.*did you mean 'slope'"),
        (EP1 | {"priors": {"slope": -10}}, "greater than 0"),
        (EP1 | {"priors": {"slope": {"dist": "normal", "mean": 10, "sd": -1}}}, "priors.slope.*sd"),
        (EP1 | {"priors": {"slope": stats.poisson(10)}}, "continuous SciPy"),
        (EP1 | {"priors": {"slope": "steep"}}, "must be a number"),
        (EP1 | {"priors": {"wet_slope": 9, "wet_slope_ratio": 1}}, "give only one"),
        (EP1 | {"draws": 10}, "draws"),
        (EP1 | {"wehre": {}}, "did you mean 'where'"),
        (EP1 | {"posterior": "absent.nc"}, "unknown key"),
        ({"data": "absent.csv"}, "no file"),
        ({"data": 3}, "path of a file"),
        (coupons(material="XY") | {"strengths": STRENGTHS}, "strengths.*XY"),
        (strengths(800), "no scatter"),
        (strengths(800, 800, 800), "no scatter"),
        (strengths(800, 820, -500, -530, condition=["dry", "dry", "wet", "wet"]), "compression is wet"),
        (EP1 | {"strengths": {"data": STRENGTHS, "draws": 500}}, "strengths.draws.*as a whole"),
        (MINER | {"diagram": "goodman"}, "takes one curve"),
        (MINER | coupons(runout=True), "two or more failures"),
        (MINER | {"curves": LEVELS["data"]}, "curves:.*materials"),
    ],
)
def test_refused(table, reason):
    with pytest.raises(InputError, match=reason) as caught:
        prepare(table, key="calibration.tests")
    assert str(caught.value).startswith("calibration.tests")


@pytest.mark.parametrize(
    ("table", "code", "named"),
    [
        (coupons(log10_cycles=[4.3, 4.0, 4.5, 6.1, 5.7, 5.9]), "lives-rise-with-stress", "the curve"),
        (coupons(batch=list("ababab")), "batches-as-one", "a, b"),
        (coupons(runout=[True] + [False] * 5), "few-failures", "5 failures"),
        (LEVELS | {"pool": "material"}, "few-batches", "4 batches"),
        (
            LEVELS | {"pool": "material", "predict": "EP1", "strengths": STRENGTHS},
            "borrowed-strength",
            "compression",
        ),
        (
            MINER | {"spectrum": pd.DataFrame({"level": [64, 22, 50, 30, 55, 25]})},
            "spectrum-zero",
            "zero_level",
        ),
        (MINER, "one-stress-level", "R=1.43 comes from the other R ratios"),
    ],
)
def test_doubtful_data_are_warned_of(table, code, named):
    assert any(warning.code == code and named in warning for warning in prepare(table).warnings)


def test_one_workbook_gives_both_the_coupons_and_their_strengths(validation_data):
    workbook = validation_data / "workbooks/snl_msu_doe_environmental_v28.xlsx"
    outputs = prepare({"data": workbook, "strengths": workbook, "where": {"material": "EP9"}}).outputs
    assert {"sn", "tensile_strength_mpa", "wet_tensile_strength_mpa"} <= set(outputs)


def test_rounded_stresses_do_not_split_an_r_ratio():
    curves = prepare(coupons(r_ratio=[0.499, 0.5, -1.002, 0.502, -1, -0.998])).outputs["sn"]
    assert [curve["r_ratio"] for curve in curves] == [-1, 0.5]


def test_equivalent_tests_have_the_mean_and_sd_of_their_level():
    rng = np.random.default_rng(0)
    count, mean, sd = rng.integers(2, 40, 20), rng.normal(5, 1, 20), rng.random(20)
    values = equivalent_tests(pd.DataFrame({"level": range(20)}), count, mean, sd).groupby("level")["value"]
    assert np.allclose(values.agg(["count", "mean", "std"]).T, [count, mean, sd])
