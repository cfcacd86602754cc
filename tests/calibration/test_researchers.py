"""ArviZ in and out, and priors of any family on any reported parameter."""

import json
from pathlib import Path

import bladerisk
import numpy as np
import pandas as pd
import pytest
import xarray
from bladerisk.calibration.inference import compat
from bladerisk.calibration.inference.compiled_density import Density
from bladerisk.calibration.registry import prepare
from bladerisk.core.errors import InputError
from scipy import special, stats

az = compat._arviz()
FIXTURE = Path(__file__).parents[1] / "fixtures/posterior-format-2.nc"
LEVELS, STRENGTHS = "bladerisk:data/ud_glass_levels.csv", "bladerisk:data/static_strength_summaries.csv"
STRESS, LIFE = np.repeat([300.0, 450.0], 3), np.array([6.1, 5.7, 5.95, 4.3, 4.05, 4.5])
SIX = pd.DataFrame({"peak_stress_mpa": STRESS, "log10_cycles": LIFE, "r_ratio": 0.1})


@pytest.fixture(scope="module")
def ep1():
    return bladerisk.load_study("tidal").posteriors()["coupons"]


@pytest.fixture(scope="module")
def stored():
    return bladerisk.load_posterior(FIXTURE)


def test_the_log_likelihood_is_that_of_each_coupon_under_each_draw(ep1):
    tree = ep1.to_arviz()
    given, wet = tree["constant_data"], tree["constant_data"]["wet"]
    intercept, slope, scatter = (
        xarray.where(wet, tree["posterior"][f"wet_{key}"], tree["posterior"][key])
        for key in ("log10_intercept", "slope", "scatter")
    )
    median = intercept - slope * np.log10(given["peak_stress_mpa"])
    exact = -(((tree["observed_data"]["log10_cycles"] - median) / scatter) ** 2) / 2 - np.log(scatter)
    assert abs(tree["log_likelihood"]["log10_cycles"] - exact + np.log(2 * np.pi) / 2).max() < 1e-4
    scores = (tree["posterior_predictive"]["log10_cycles"] - median) / scatter
    assert (float(scores.mean()), float(scores.std())) == pytest.approx((0, 1), abs=0.01)
    assert "log_strength" in ep1.to_arviz("tensile strength")["log_likelihood"]
    with pytest.raises(InputError, match="tensile strength"):
        ep1.to_arviz("tensile")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("through_a_file", [False, True])
def test_arviz_compares_and_plots_it(stored, through_a_file, tmp_path, monkeypatch):
    from matplotlib import pyplot

    if hasattr(az, "Numba"):  # ArviZ 0.23 would spend seconds compiling its density estimate
        monkeypatch.setattr(az.Numba, "numba_flag", False)
    pyplot.switch_backend("agg")
    tree = az.from_netcdf(stored.save(tmp_path / "fit.nc")) if through_a_file else stored.to_arviz()
    ours = stored.facts["comparison"]
    best, other = stored.fits
    loo = az.loo(tree)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(
        ours[best]["elpd_loo"], abs=0.2
    )
    assert list(az.compare({best: tree, other: stored.to_arviz(other)}).index) == [best, other]
    assert tree["sample_stats"]["diverging"].dtype == bool
    assert az.plot_energy(tree) is not None
    assert (getattr(az, "plot_ppc_dist", None) or az.plot_ppc)(tree, **few_curves()) is not None
    pyplot.close("all")


def few_curves():
    return {"num_samples" if compat._is_arviz_1() else "num_pp_samples": 3}


def test_format_2_opens_whole(stored):
    assert stored.summary()["coupons"] == 19
    assert stored["slope[basquin]"].mean() == pytest.approx(8.16, abs=0.1)
    assert {"Model comparison", "Moisture knockdown by life", "Priors"} <= set(stored.tables())
    assert list(stored.to_frame()["Parameter"]) == list(stored.draws)


def test_a_fit_is_an_ordinary_pymc_model():
    (model,) = prepare({"data": SIX}).models
    built = model.problem().model()
    assert [each.name for each in built.free_RVs] == ["log10_life", "slope", "scatter"]
    assert [each.name for each in built.observed_RVs] == ["log10_cycles"]


@pytest.mark.usefixtures("short_fits_without_tails")
@pytest.mark.slow
def test_priors_of_any_family_on_the_reported_parameters_match_a_grid():
    priors = {
        "log10_intercept": stats.t(4, 26, 2),
        "slope": {"dist": "uniform", "lower": 5, "upper": 9},
        "scatter": {"dist": "gamma", "mean": 0.3, "sd": 0.15, "upper": 0.4},
    }
    # These priors mix slowly, and it takes this many draws for the tolerance to be four sampling errors.
    fit = bladerisk.calibrate(SIX, priors=priors, chains=2, draws=17_000)
    level, slope, scatter = np.meshgrid(
        *(np.linspace(*ends, 81)[1::2] for ends in [(4.2, 6), (5, 9), (0, 0.4)])
    )
    intercept = level + slope * np.log10(367)
    log_weight = stats.t.logpdf(intercept, 4, 26, 2) + stats.gamma.logpdf(scatter, 4, scale=0.075)
    for stress, life in zip(STRESS, LIFE, strict=True):
        log_weight += stats.norm.logpdf(life, intercept - slope * np.log10(stress), scatter)
    weight = special.softmax(log_weight)
    for name, values in {"log10_intercept": intercept, "slope": slope, "scatter": scatter}.items():
        mean = np.sum(weight * values)
        assert fit[name].mean() == pytest.approx(mean, abs=0.08 * fit[name].std())
        assert fit[name].std() == pytest.approx(np.sqrt(np.sum(weight * (values - mean) ** 2)), rel=0.07)
    assert set(fit.tables()["Priors"]["Name"]) == set(priors)


@pytest.mark.parametrize(
    "table",
    [
        {"data": LEVELS, "where": {"material": "EP1"}, "model": "semi-log", "scatter_varies": True},
        {"data": LEVELS, "where": {"material": "EP1"}, "model": "average", "rivals": "basquin, semi-log"},
        {"data": "bladerisk:data/qq1_levels.csv", "where": {"r_ratio": [0.1, -1]}},
        {
            "data": pd.concat([SIX.assign(condition=each) for each in ("dry", "wet")]),
            "model": "fatigue-limit",
        },
    ],
    ids=["wet", "average", "ratios", "limit"],
)
def test_a_number_on_any_reported_s_n_parameter_is_what_is_reported(table):
    calibration = prepare(table)
    for model in calibration.models:
        for name, *_ in calibration.curves.parameters(model.candidate):
            if name == "slope" and model.candidate.has_limit:
                continue  # released as the tangent's slope
            changed = prepare(table | {"priors": {name: 1.25}}).models[
                calibration.curves.candidates.index(model.candidate)
            ]
            source = changed.problem() if model.candidate.has_limit else changed._regression
            groups = changed.report(source.prior_draws(3, np.random.default_rng(0)))
            assert next(group[name] for group in groups if name in group) == pytest.approx([1.25] * 3)


def test_priors_on_reported_strengths_reach_them_from_beside_the_curves():
    table = {"data": LEVELS, "where": {"material": "EP1"}, "strengths": STRENGTHS}
    static = prepare(table | {"priors": {"wet_tensile_median_mpa": 700}}).strengths
    regression = static._regression("tensile", static.tests, 0)
    density = Density(regression.problem())
    assert np.exp(regression.line(density.named(density.start[None]), 0, True)[0]) == pytest.approx(700)


def own_posterior(drift=0.0):
    rng = np.random.default_rng(0)
    level, slope = rng.normal(5.5, 0.1, (2, 1500)), rng.normal(8, 0.3, (2, 1500))
    line = np.stack([level + slope * np.log10(300) + drift * np.arange(2)[:, None], slope], axis=-1)
    variables = {
        "line": (("chain", "draw", "term"), line),
        "sigma": (("chain", "draw"), rng.lognormal(np.log(0.2), 0.1, (2, 1500))),
        "regime": (("chain", "draw"), rng.integers(0, 2, (2, 1500))),
    }
    return compat.arviz_object({"posterior": xarray.Dataset(variables, {"term": ["intercept", "slope"]})})


def study_of(posterior, scatter="sigma", **more):
    names = {"log10_intercept": "line[intercept]", "slope": "line[slope]", "scatter": scatter}
    curve = {key: {"calibration": "mine", "parameter": name} for key, name in names.items()}
    changes = {
        "calibration": {"mine": {"posterior": posterior}},
        "material": {"sn": curve | {"r_ratio": 0.1}, "tensile_strength_mpa": 900, "modulus_gpa": 40},
        "moisture": None,
        "propagation": {"target_cov": 0.1, "sensitivity": False},
    }
    return bladerisk.load_study("tidal", changes | more)


def test_a_users_posterior_gives_one_answer_as_a_file_an_object_draws_or_a_posterior(tmp_path):
    tree, path = own_posterior(), tmp_path / "mine.nc"
    tree.to_netcdf(path)
    loaded = bladerisk.load_posterior(path)
    assert np.array_equal(
        loaded["line[slope]"], tree["posterior"]["line"].sel(term="slope").to_numpy().ravel()
    )
    assert any("regime is left out" in note for note in loaded.notes)
    lives = [
        study_of(each).life().years for each in (tree, path, str(path), loaded, bladerisk.Draws(loaded.draws))
    ]
    assert lives == pytest.approx([lives[0]] * 5)


def test_a_users_posterior_gets_the_report_and_a_decision(tmp_path):
    results = study_of(own_posterior(), design={"betas": [], "samples": 4096}).run()
    assert "Imported posterior" in results.save(tmp_path / "out").read_text(encoding="utf-8")
    assert results.decisions["design"].stress_factor > 1
    record = json.loads((tmp_path / "out/results.json").read_text(encoding="utf-8"))
    assert record["calibrations"]["mine"]["parameters"]["sigma"]["median"] == pytest.approx(0.2, rel=0.02)
    assert bladerisk.load_posterior(tmp_path / "out/posteriors/mine.nc").status == "converged"


def test_chains_that_disagree_make_every_result_unreliable():
    curve = study_of(own_posterior(drift=2)).failure_curve(target_cov=0.3)
    assert curve.status == "unreliable"
    assert any("R-hat" in warning for warning in curve.warnings)


def test_what_is_no_posterior_and_names_that_it_lacks_are_refused():
    with pytest.raises(InputError, match="did you mean 'sigma'"):
        study_of(own_posterior(), scatter="sigm").life()
    with pytest.raises(InputError, match="an ArviZ object, Draws"):
        study_of(3.5)
    with pytest.raises(InputError, match="no posterior group"):
        study_of(compat.arviz_object({"prior": xarray.Dataset({"a": (("chain", "draw"), np.ones((1, 9)))})}))
    with pytest.raises(InputError, match="gives only parameters"):
        study_of(own_posterior(), material={"calibration": "mine"})
