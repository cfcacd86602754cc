"""S-N posteriors against reference fits, closed forms and synthetic truth."""

import json

import bladerisk
import numpy as np
import pandas as pd
import pytest
from bladerisk.calibration.inference import comparison
from bladerisk.calibration.inference.diagnostics import LeaveOneOut, prior_shift
from bladerisk.calibration.inference.sampler import NutsSampler
from bladerisk.calibration.priors import lognormal, normal
from bladerisk.calibration.registry import calibrate
from bladerisk.calibration.regression import frequentist as classical
from bladerisk.calibration.regression.censored import Regression
from bladerisk.calibration.sn.curves import ModelSpec, SNLineDraws
from bladerisk.core.errors import AnalysisError
from bladerisk.core.schema import shipped_folder, validate
from bladerisk.materials.miner import SNMaterial
from bladerisk.physics.constant_life import piecewise_log10_life
from bladerisk.readers.coupons import read_coupons
from bladerisk.reporting.exhibits import Chart
from bladerisk.reporting.result import panel_of
from bladerisk.study.references import CalibrationOutputs
from scipy import special, stats

LEVELS = "bladerisk:data/ud_glass_levels.csv"
STRENGTHS = "bladerisk:data/static_strength_summaries.csv"
KEYS = ("log10_intercept", "slope", "scatter")
QUICK = {"draws": 800, "chains": 2}
pytestmark = pytest.mark.usefixtures("short_fits_without_tails")
# Censored maximum likelihood, worked out independently.
EP1 = {"": (26.681, 8.159, 0.150), "wet_": (33.740, 11.004, 0.476)}
EP9 = {"": (19.956, 6.225, 0.140), "wet_": (33.143, 11.957, 0.197)}
QQ1 = {"[R=0.1]": (19.886, 6.352, 0.197), "[R=-1]": (22.427, 7.642, 0.285), "[R=10]": (62.282, 21.903, 0.390)}


def coupons(stress, log10_life, runout=False, **columns):
    frame = {"peak_stress_mpa": stress, "log10_cycles": log10_life, "runout": runout, "r_ratio": 0.1}
    return pd.DataFrame(frame | columns)


def six_coupons():
    return coupons(np.repeat([300.0, 450.0], 3), [6.1, 5.7, 5.95, 4.3, 4.05, 4.5])


def assert_agrees(posterior, reference, prefix="", suffix=""):
    for key, value in zip(KEYS, reference, strict=True):
        name = prefix + key + suffix
        assert posterior.facts["maximum_likelihood"][name] == pytest.approx(value, abs=0.002, rel=2e-4)
        assert abs(np.median(posterior[name]) - value) < posterior[name].std()


def as_material(posterior, **keys):
    table = CalibrationOutputs({"fit": posterior.outputs}).resolve({"calibration": "fit", **keys}, "material")
    return validate(SNMaterial, table)


@pytest.fixture(scope="module")
def ep1():
    return bladerisk.load_study("tidal").posteriors()["coupons"]


@pytest.fixture(scope="module")
def six():
    return calibrate(six_coupons(), draws=1500)


def test_wet_and_dry_agree_with_the_reference_fit(ep1):
    for prefix, reference in EP1.items():
        assert_agrees(ep1, reference, prefix)
    summary = json.loads(json.dumps(ep1.summary(), allow_nan=False))
    assert (summary["coupons"], summary["runouts"], summary["diagnostics"]["divergences"]) == (19, 0, 0)
    assert as_material(ep1).has_wet_curves()


def test_level_summaries_give_the_posterior_of_the_rows(validation_data):
    files = (validation_data / "coupons/ud_glass_wet_dry.csv", LEVELS)
    rows, levels = (calibrate(file, where={"material": "EP9"}, draws=1500) for file in files)
    for prefix, reference in EP9.items():
        assert_agrees(rows, reference, prefix)
    for name, values in rows.draws.items():
        assert levels[name].mean() == pytest.approx(values.mean(), abs=0.08 * values.std())
        assert levels[name].std() == pytest.approx(values.std(), rel=0.08)
    assert any(warning.code == "wet-dry-cross" for warning in rows.warnings)


def test_the_knockdown_is_the_ratio_of_the_reference_strengths(ep1):
    dry, wet = (10 ** ((intercept - 4) / slope) for intercept, slope, _ in EP1.values())
    (at_1e4,) = (row for row in ep1.facts["knockdown"] if row["cycles"] == 1e4)
    assert at_1e4["median"] == pytest.approx(1 - wet / dry, abs=0.01)
    assert ep1.facts["strengths"]["knockdown"]["tensile"]["median"] == pytest.approx(
        1 - 788.4 / 897, abs=0.005
    )


def test_every_chart_draws(ep1):
    titles = [axes.get_title("left") for axes in ep1.plot().axes]
    assert {"Prior prediction", "Tests and posterior prediction", "Moisture knockdown"} <= set(titles)


def test_the_posterior_and_its_tails_match_a_grid(six):
    frame = six_coupons()
    x = np.log10(frame["peak_stress_mpa"] / np.sqrt(300 * 450)).to_numpy()
    level, log_slope, log_scatter = np.meshgrid(
        np.linspace(3, 7.2, 141), np.linspace(0, 3.4, 171), np.linspace(-3.5, 1.5, 61), indexing="ij"
    )
    slope, scatter = np.exp(log_slope), np.exp(log_scatter)
    log_weight = (
        -((level - 5) ** 2 / 9 + (log_slope - np.log(10)) ** 2 + (log_scatter - np.log(0.3)) ** 2 / 0.64) / 2
    )
    for each, life in zip(x, frame["log10_cycles"], strict=True):
        log_weight -= ((life - level + slope * each) / scatter) ** 2 / 2 + log_scatter
    weight = special.softmax(log_weight)
    for name, values in (("slope", slope), ("scatter", scatter)):
        mean = (weight * values).sum()
        assert six[name].mean() == pytest.approx(mean, rel=0.03)
        assert six[name].std() == pytest.approx(np.sqrt((weight * (values - mean) ** 2).sum()), rel=0.1)
    exact = (weight * special.ndtr((6 - level + slope * np.log10(200 / np.sqrt(300 * 450))) / scatter)).sum()

    def margin(log10_intercept, slope, scatter, z):
        return log10_intercept - slope * np.log10(200) + scatter * z - 6

    # A plain mean over the draws is noisy this far out; a study goes through the map with its tails.
    found = bladerisk.failure_probability(
        margin, {"curve": bladerisk.Draws(six.draws), "z": stats.norm()}, seed=0
    )
    assert found.probability == pytest.approx(exact, rel=0.15)


def test_a_runout_at_a_tenth_of_the_lowest_stress_barely_moves_the_fit(six):
    fit = calibrate(pd.concat([six_coupons(), coupons([30.0], [7.0], True)]), draws=1500)
    for name, values in six.draws.items():
        assert fit[name].mean() == pytest.approx(values.mean(), abs=0.1 * values.std())
    assert fit.outputs["sn"]["tested"] == six.outputs["sn"]["tested"]
    assert not any("row 8" in warning for warning in fit.warnings)


def test_a_runout_forty_standard_deviations_out_is_fitted_and_flagged():
    stress = np.repeat([300.0, 400.0, 500.0], 8)
    life = 30 - 10 * np.log10(stress) + 0.1 * np.random.default_rng(1).standard_normal(24)
    fit = calibrate(pd.concat([coupons(stress, life), coupons([400.0], [3.98 + 4], True)]), **QUICK)
    assert any("400 MPa, run-out" in warning for warning in fit.warnings)


def test_priors_make_up_for_one_level_and_for_no_failures():
    slope = {"dist": "normal", "mean": 9, "sd": 0.5}
    one_level = calibrate(six_coupons().iloc[:3], priors={"slope": slope}, **QUICK)
    assert (one_level["slope"].mean(), one_level["slope"].std()) == pytest.approx((9, 0.5), abs=0.06)
    priors = {"slope": 10, "scatter": 0.3, "log10_life": {"dist": "normal", "mean": 6, "sd": 1}}
    stopped = calibrate(coupons([100.0] * 4, 7.0, True), priors=priors, draws=1500)
    level = np.linspace(0, 12, 2001)
    weight = stats.norm.pdf(level, 6) * special.ndtr((level - 7) / 0.3) ** 4
    assert (stopped["log10_intercept"] - 20).mean() == pytest.approx(level @ weight / weight.sum(), abs=0.05)


def test_a_fit_that_fails_its_diagnostics_is_refused():
    with pytest.raises(AnalysisError, match="effective sample size") as caught:
        NutsSampler(draws=30, chains=2).sample(known_scatter(np.arange(5.0)))
    assert caught.value.diagnostics["ess_bulk"] < 400


def known_scatter(values, prior_sd=1.0):
    priors = {"level": normal(0, prior_sd), "scatter": lognormal(1, 1).fixed()}
    return Regression("value", ["level", "", "scatter", "", "", ""], priors, {"value": values}).problem()


def test_leave_one_out_and_power_scaling_match_the_conjugate_normal():
    values = np.random.default_rng(2).normal(2, 1, 12)
    fit = NutsSampler(draws=2000, chains=2).sample(known_scatter(values))
    others = (values.sum() - values) / 12
    assert LeaveOneOut.of(fit.log_likelihood).elpd == pytest.approx(
        stats.norm.logpdf(values, others, np.sqrt(13 / 12)), abs=0.05
    )
    derivative = -values.sum() / 13**2 * np.sqrt(13)
    assert prior_shift(fit.log_prior(), fit.draws["level"]) == pytest.approx(np.log(2) * derivative, rel=0.1)


def test_the_same_seed_gives_the_same_draws():
    first, second, other = (
        NutsSampler(600, 2, seed).sample(known_scatter(np.arange(5.0))) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.draws["level"], second.draws["level"])
    assert not np.array_equal(first.draws["level"], other.draws["level"])


def test_the_classical_bound_has_its_confidence():
    rng, design = np.random.default_rng(3), np.column_stack([np.ones(8), np.repeat([0.0, 1.0], 4)])
    fits = [classical.normal_fit(design, rng.standard_normal(8), np.zeros(8)) for _ in range(1500)]
    bounds = np.array([fit.characteristic(np.array([[1, 2.0]]))[0] for fit in fits])
    assert np.mean(bounds < special.ndtri(0.05)) == pytest.approx(0.95, abs=0.015)
    values = rng.standard_normal(10)
    bound = classical.normal_fit(np.ones((10, 1)), values, np.zeros(10)).characteristic(np.ones((1, 1)))
    assert bound[0] == pytest.approx(
        values.mean() - 2.911 * values.std(ddof=1), abs=1e-3
    )  # the tabled factor


def test_runouts_are_censored_on_the_laminate_panel(validation_data):
    fit = calibrate(validation_data / "coupons/laminate_panel.csv", **QUICK)
    assert (fit.facts["coupons"], fit.facts["runouts"]) == (125, 10)
    assert_agrees(fit, (46.151, 16.051, 0.227))


def test_the_fatigue_limit_reproduces_pascual_and_meeker(validation_data):
    fit = calibrate(validation_data / "coupons/laminate_panel.csv", "fatigue-limit", draws=1500, chains=2)
    best, ln10 = fit.facts["maximum_likelihood"], np.log(10)
    published = {"log10_intercept": 30.272 / ln10 + 3, "slope": 5.1, "scatter": 0.289 / ln10}
    published |= {"limit_median_mpa": np.exp(5.366), "limit_log_sd": 0.0314}
    assert best == pytest.approx(published, rel=0.005)
    assert fit.facts["log_likelihood"] - 115 * np.log(ln10) == pytest.approx(-86.221, abs=0.002)
    for name, value in published.items():
        assert abs(fit[name].mean() - value) < fit[name].std()
    line = SNLineDraws(
        ModelSpec("fatigue-limit"), {key: np.array([value]) for key, value in best.items()}, (270, 380)
    )
    lives = 10 ** line.quantile(np.array([270.0, 300, 380]), special.ndtri(0.05))[0]
    assert lives == pytest.approx([6136e3, 884e3, 38e3], rel=0.015)
    assert (
        as_material(fit, sn={"calibration": "fit", "r_ratio": 0.1}, tensile_strength_mpa=600).sn[0].limit_mpa
    )


def test_averaging_finds_the_form_and_the_scatter_of_synthetic_tests():
    stress = np.repeat(np.geomspace(150, 600, 8), 15)
    scatter = 0.2 * (stress / 300) ** -1.0
    life = 8 - 0.01 * stress + scatter * np.random.default_rng(4).standard_normal(len(stress))
    fit = calibrate(coupons(stress, life), "average", rivals="basquin, semi-log, semi-log varying", **QUICK)
    assert fit.facts["comparison"]["semi-log varying"]["weight"] > 0.95
    for key, truth in {"slope_per_mpa": 0.01, "scatter": 0.2, "scatter_exponent": -1.0}.items():
        draws = fit[f"{key}[semi-log varying]"]
        assert abs(draws.mean() - truth) < 3 * draws.std() < abs(truth) / 2
    weights = [curve.weight for curve in as_material(fit, tensile_strength_mpa=900).sn]
    assert weights == [record["weight"] for record in fit.facts["comparison"].values()]


def test_weibull_scatter_is_recovered():
    stress = np.repeat([300.0, 400.0, 500.0], 50)
    life = 30 - 10 * np.log10(stress) + np.log10(np.random.default_rng(5).weibull(2.0, 150))
    fit = calibrate(
        coupons(stress, np.minimum(life, 5.3), life > 5.3), scatter_distribution="weibull", **QUICK
    )
    assert abs(fit["scatter"].mean() - np.pi / np.sqrt(6) / 2 / np.log(10)) < 2.5 * fit["scatter"].std()
    assert fit.facts["maximum_likelihood"]["slope"] == pytest.approx(fit["slope"].mean(), abs=0.1)


def test_stacking_recovers_a_mixture():
    rng = np.random.default_rng(6)
    values = rng.normal(np.where(np.arange(200) < 60, 0, 5))
    each = [stats.norm.logpdf(values, rng.normal(mean, 0.01, (200, 1))) for mean in (0, 5, 11)]
    assert comparison.weights(each, "stacking") == pytest.approx([0.3, 0.7, 0], abs=0.025)


def test_several_r_ratios_agree_with_their_own_fits_and_make_a_diagram(validation_data):
    fit = calibrate(validation_data / "coupons/qq1_axial.csv", strengths=STRENGTHS, **QUICK)
    for suffix, reference in QQ1.items():
        assert_agrees(fit, reference, suffix=suffix)
    assert as_material(fit).diagram_in_use == "piecewise"
    assert fit["compressive_median_mpa"].mean() == pytest.approx(689.7, rel=0.005)
    # A study draws the curves apart, which is sound only while pooling leaves them nearly independent.
    for key in ("slope", "scatter"):
        between = np.corrcoef([values for name, values in fit.draws.items() if name.startswith(f"{key}[")])
        assert np.abs(between - np.eye(6)).max() < 0.2


def test_a_few_coupons_borrow_from_related_batches():
    rng = np.random.default_rng(7)
    stress = np.r_[np.tile([300.0, 380, 480], 15), 380, 380]
    batch = np.r_[np.repeat(np.arange(5), 9), 5, 5]
    life = 30 + rng.normal(0, 0.3, 6)[batch] - 10 * np.log10(stress) + rng.normal(0, 0.15, len(stress))
    frame = coupons(stress, life, batch=[f"lot {number}" for number in batch])
    known, new = (calibrate(frame, pool="batch", predict=name, **QUICK) for name in ("lot 5", "new"))
    assert known["slope"].mean() == pytest.approx(10, abs=1)
    assert known["slope"].std() < 2
    levels = [fit["log10_intercept"] - fit["slope"] * np.log10(380) for fit in (known, new)]
    assert levels[0].mean() == pytest.approx(life[-2:].mean(), abs=0.15)
    assert levels[1].std() > 2 * levels[0].std()
    assert any("slope of the curve of lot 5 comes from the other batches" in text for text in known.warnings)


def test_strength_summaries_give_the_posterior_of_the_tests(validation_data):
    files = (validation_data / "coupons/static_strengths.csv", STRENGTHS)
    rows, summary = (calibrate(file, "strength", where={"material": "QQ1"}, **QUICK) for file in files)
    for name, values in rows.draws.items():
        assert summary[name].mean() == pytest.approx(values.mean(), abs=0.25 * values.std())
    tensile = rows.facts["characteristic"]["tensile"]
    assert tensile["bayesian_mpa"] == pytest.approx(tensile["classical_mpa"], rel=0.03)


def test_miners_sum_counts_the_coupon_scatter_once():
    rng = np.random.default_rng(8)
    stress = np.repeat([300.0, 400.0, 500.0], 60)
    curves = coupons(
        stress, 30 - 10 * np.log10(stress) + 0.3 * stats.norm.ppf((np.arange(180) % 60 + 0.5) / 60)
    )
    spectrum = pd.DataFrame({"max": [1.0, 0.8], "min": [0.1, 0.08], "count": [1, 9]})
    peak = np.repeat([350.0, 450.0], 100)
    life = 30 - 10 * np.log10(peak) - np.log10(0.1 + 0.9 * 0.8**10) + np.log10(0.4)
    tests = coupons(peak, life + 0.5 * rng.permutation(stats.norm.ppf((np.arange(200) + 0.5) / 200)))
    strengths = pd.DataFrame({"strength_mpa": [880.0, 900, 930]})
    fit = calibrate(tests, "miner", spectrum=spectrum, curves=curves, strengths=strengths, **QUICK)
    assert fit["miner_median"].mean() == pytest.approx(0.4, rel=0.03)
    assert fit["miner_log_sd"].mean() / np.log(10) == pytest.approx(0.4, rel=0.05)
    assert as_material(fit).miner_sum.family == "lognormal"


@pytest.mark.parametrize(("ratio", "published"), [(0.1, 0.19), (-1, 0.033), (None, 0.26)])
def test_dd16_fails_early_under_wisperx(validation_data, ratio, published):
    folder = validation_data / "coupons"
    ratios = [-2, -1, -0.5, 0.1, 0.5, 0.7, 0.8, 0.9, 2, 10] if ratio is None else ratio
    fit = calibrate(
        folder / "dd16_wisperx_lives.csv",
        "miner",
        spectrum={"data": validation_data / "loads/wisperx.csv", "zero_level": 25},
        curves={"data": folder / "dd16.csv", "where": {"r_ratio": ratios}},
        strengths=STRENGTHS,
        **QUICK,
    )
    assert fit.facts["geometric_mean_of_failures"] == pytest.approx(published, rel=0.08)
    assert fit.facts["sd_log10_of_failures"] == pytest.approx(0.4, abs=0.08)


def test_chains_too_short_to_mix_are_lengthened_and_thinned():
    posterior = calibrate(six_coupons(), draws=400, chains=3)
    assert len(posterior["slope"]) == 1200
    assert posterior.summary()["diagnostics"]["ess_tail"] >= 400


@pytest.mark.parametrize("slope", [8, 100])
def test_the_diagram_gives_back_a_curve_however_flat(slope):
    values = [-225.0, 75.0, 5 + slope * np.log10(300), slope, 600.0, 400.0]
    mean, amplitude, intercept, slope, *strengths = np.reshape(values, (-1, 1, 1))
    assert piecewise_log10_life(mean, amplitude, [2.0], [intercept], [slope], *strengths) == pytest.approx(5)


def test_the_influence_warning_is_rare_on_clean_tests_and_finds_a_slipped_decimal():
    rng, counts = np.random.default_rng(9), {0: 0, 2: 0}
    design = np.column_stack([np.ones(12), np.repeat([-0.1, 0, 0.1], 4)])
    root = np.linalg.cholesky(np.linalg.inv(design.T @ design))
    for slip in [0] * 60 + [2] * 10:
        life = rng.normal(5 - 10 * design[:, 1], 0.2) + slip * (np.arange(12) == 5)
        # Exact draws of the posterior under the flat priors of textbook regression.
        best, (squares,), *_ = np.linalg.lstsq(design, life)
        scatter = np.sqrt(squares / rng.chisquare(10, (2000, 1)))
        line = best + scatter * rng.standard_normal((2000, 2)) @ root.T
        left_out = LeaveOneOut.of(stats.norm.logpdf(life, line @ design.T, scatter))
        points = left_out.influence({"slope": line[:, 1], "scatter": scatter[:, 0]}, range(12))
        counts[slip] += any(point["flagged"] for point in points)
    assert counts[0] <= 3
    assert counts[2] >= 9


def test_levels_are_drawn_as_means_with_bars_and_a_study_shows_few_figures(ep1):
    tests, *_ = brief = [item for item in panel_of(ep1, True).items if isinstance(item, Chart)]
    levels = read_coupons(shipped_folder("data") / "ud_glass_levels.csv", where={"material": "EP1"}).frame
    drawn = np.concatenate([series.x for series in tests.series if series.style == "points"])
    assert sorted(np.log10(drawn)) == pytest.approx(sorted(levels["mean_log10_cycles"]))
    assert [chart.title for chart in brief] == ["Tests and posterior prediction", "Moisture knockdown"]


def test_the_command_says_what_it_understood(command):
    six_coupons().to_csv("six.csv", index=False)
    done = command("calibrate", "six.csv", "--json", "--set", "draws=800", "--set", "chains=2")
    assert json.loads(done.out)["notes"][0] in done.err
