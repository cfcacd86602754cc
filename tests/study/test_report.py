"""What the report says, and how it writes its numbers."""

import re
from dataclasses import replace

import bladerisk
import numpy as np
import pytest
from bladerisk.core.notices import ranked
from bladerisk.decisions.case import Target
from bladerisk.propagation.smoothing import smooth_annual_beta
from bladerisk.reporting.exhibits import Panel, Table
from bladerisk.reporting.html import panel_html
from bladerisk.reporting.text import panel_text
from bladerisk.study.report_curves import curve_panel
from bladerisk.study.verdict import judge
from bladerisk.study.what_if import least_beta
from scipy.stats import expon, lognorm, norm

TARGET = Target(beta=3.3, basis="annual")


def rough_curve(life, seed=0):
    return bladerisk.failure_curve(lambda years: years, {"years": life}, 25, 0.1, seed, sampler="random")


def test_a_rough_curve_of_constant_hazard_reads_its_true_least_beta():
    curves = [rough_curve(expon(scale=500), seed) for seed in range(8)]
    truth = norm.isf(-np.expm1(-1 / 500))
    assert np.mean([curve.beta_annual.min() for curve in curves]) < truth - 0.04
    smooth = [least_beta(curve, TARGET, reported=None) for curve in curves]
    assert np.mean(smooth) == pytest.approx(truth, abs=0.025)


@pytest.mark.parametrize("year", [0, 12])
def test_smoothing_keeps_a_true_step(year):
    curve = rough_curve(expon(scale=500))
    stepped = replace(curve, annual=np.where(np.arange(25) == year, 0.05, curve.annual))
    assert smooth_annual_beta(stepped)[year] == pytest.approx(norm.isf(0.05))


def test_the_verdict_names_the_last_year_of_a_rising_hazard_whatever_the_noise():
    for seed in range(4):
        sentence = judge(rough_curve(lognorm(1, scale=400), seed), TARGET).sentences[1]
        assert re.search(r"in year 25,|in years \d+ to 25,", sentence)


def test_the_band_is_not_drawn_where_it_is_not_resolved():
    study = bladerisk.load_study("own-function", {"propagation.target_cov": 0.05})
    best = curve_panel(study.failure_curve(), TARGET).items[-1].series[0].y
    assert np.isnan(best[0]) and np.isfinite(best[-1])


@pytest.mark.parametrize("name", ["glare", "ply-by-ply", "progressive-damage", "cracked-root"])
def test_a_comparison_knows_the_studys_own_case(name):
    chain = bladerisk.load_study(name).model().chain
    for cases in chain.comparisons().values():
        assert sum(case is chain for case in cases.values()) == 1


def test_the_warnings_of_the_model_reach_every_result_that_is_built_on_it():
    study = bladerisk.load_study("thesis-blade", {"propagation": {"target_cov": 0.2, "band": False}})
    of_model = {*study.life().warnings, *study.check().warnings}
    assert study.life().warnings and study.check().warnings
    results = study.run()
    built = [study.failure_curve(), study.sensitivity(), study.system(target_cov=0.2), results, results.curve]
    for result in [*built, study.sweep({"seed": [0]})]:
        assert of_model <= set(result.warnings)
        assert {notice.code for notice in of_model} <= {notice.code for notice in result.warnings}
        assert result.warnings == ranked(result.warnings)
    record = results.summary()
    assert [notice["text"] for notice in record["notices"]] == record["warnings"] == list(results.warnings)


def test_the_deterministic_life_carries_the_warnings_of_its_calibrations():
    study = bladerisk.load_study("iea-22mw")
    assert "unlike-tests" in {notice.code for notice in study.life().warnings}


def test_columns_are_shown_as_they_are_declared_and_stored_as_they_are():
    source = "a source that is too long to be repeated"
    rows = [
        ["a.b", "material.miner_sum", 2031, 1.299e-3, 0.04342, -0.001, 12345.6, source],
        ["c.d", "site.depth_m", 2032, 0.046882, 0.5, np.inf, 1200, source],
    ]
    looks = ["hidden", "words", "calendar year", "probability", "percent", "beta", None, "once"]
    columns = list("ABCDEFGH")
    table = Table(
        "T", columns, rows, shown_as={c: look for c, look in zip(columns, looks, strict=True) if look}
    )
    assert re.findall(r"<td[^>]*>(.*?)</td>", panel_html(Panel("P", [table]))) == [
        *("Miner&#39;s sum", "2031", "1.3e-3", "4.3%", "0.00", "12,350", source),
        *("Site, depth (m)", "2032", "0.0469", "50%", "∞", "1,200", "as above"),
    ]
    assert "material.miner_sum" in panel_text(Panel("P", [table]))
    assert table.to_frame().to_numpy().tolist() == rows


def test_released_headings_keep_their_keys_for_programs_and_lose_them_in_the_page():
    posterior = bladerisk.load_study("tidal").posteriors()["coupons"]
    tables = posterior.tables()
    assert "ML log_sd" in tables["Maximum likelihood and characteristic strengths"]
    assert tables["Priors"]["Prior"].str.contains("log_sd").any()
    page = panel_html(Panel("P", [item for item in posterior.panel().items if isinstance(item, Table)]))
    assert "ML log sd" in page and "log_sd" not in page
