import json
from dataclasses import replace

import numpy as np
import pytest
from bladerisk import InputError, failure_curve, load_study
from bladerisk.decisions import evaluator
from bladerisk.decisions.updating import fleet_likelihood
from scipy.stats import norm, t


def failed_by(year, nodes, scale=1.0):
    """Given the shared load at each node."""
    return norm.cdf((np.log(year / 100) + 8 * (0.09 * nodes + np.log(scale))) / 0.96)


FLEETS = {
    "failures": (
        [{"count": 3, "failed_between": [4, 5]}, {"count": 40, "survived_years": 6}],
        lambda u: (failed_by(5, u) - failed_by(4, u)) ** 3 * (1 - failed_by(6, u)) ** 40,
    ),
    "survivals": ([{"count": 2000, "survived_years": 10}], lambda u: (1 - failed_by(10, u)) ** 2000),
    "rare failure at a mild site": (
        [{"failed_between": [0, 2], "values": {"stress_scale": 0.9}}, {"count": 500, "survived_years": 2}],
        lambda u: failed_by(2, u, 0.9) * (1 - failed_by(2, u)) ** 500,
    ),
}


@pytest.mark.parametrize("name", FLEETS)
def test_the_update_matches_quadrature_and_feeds_the_study(lognormal, quadrature, name):
    (blades, likelihood), (nodes, weights) = FLEETS[name], quadrature
    posterior = weights * likelihood(nodes) / (weights @ likelihood(nodes))
    load = np.exp(0.09 * nodes)
    study = lognormal(fleet={"blades": blades, "samples": 2048})
    result = study.fleet()
    after = result.inputs["inputs.load"].after
    assert result.status == "converged"
    assert after.mean == pytest.approx(posterior @ load, abs=0.002)
    assert after.sd == pytest.approx(np.sqrt(posterior @ (load - posterior @ load) ** 2), rel=0.03)
    curve = study.failure_curve(band=False, target_cov=0.03)
    assert curve.cumulative[-1] == pytest.approx(posterior @ failed_by(20, nodes), rel=0.06)
    json.dumps(result.summary(), allow_nan=False)


def test_the_cracked_root_update_matches_brute_force():
    study = load_study("cracked-root-fleet")
    prior, rng = study.with_values({"fleet": None}).model(), np.random.default_rng(0)
    concentration, share = np.meshgrid(np.linspace(2, 8, 61), np.linspace(0.1667, 1, 21)[:-1] + 0.8333 / 40)
    own = prior.inputs.to_physical(rng.standard_normal((3000, prior.inputs.dimension)))
    log_sd = np.sqrt(np.log1p(0.3**2))
    weights = norm.pdf(np.log(concentration), np.log(3.3) - log_sd**2 / 2, log_sd) / concentration
    for place in np.ndindex(weights.shape):
        shared = {
            "hotspot.concentration": concentration[place],
            "hotspot.ply_drop.moment_share": share[place],
        }
        life, milder = (prior.life(**own | shared, stress_scale=scale) for scale in (1.0, 0.85))
        weights[place] *= (
            ((life > 3) & (life <= 6)).mean() ** 6 * (life > 6).mean() ** 6 * (milder > 8).mean() ** 9
        )
    result = study.fleet()
    for name, grid in {
        "hotspot.concentration": concentration,
        "hotspot.ply_drop.moment_share": share,
    }.items():
        assert result.inputs[name].after.mean == pytest.approx(np.average(grid, weights=weights), rel=0.02)
    assert result.status == "converged"
    assert len(result.plot().axes) == 3


def test_blades_that_share_everything_cut_the_prior(lognormal):
    result = lognormal(fleet={"blades": {"survived_years": 100}, "shared": "inputs.strength"}).fleet()
    # ln life is cut at its median, and ln strength follows it by its share of the variance.
    expected = np.exp(0.12**2 / 2) * 2 * norm.cdf(0.12 * 0.8)
    assert result.inputs["inputs.strength"].after.mean == pytest.approx(expected, rel=0.005)


def test_records_that_the_model_hardly_allows_are_flagged(lognormal):
    result = lognormal(fleet={"blades": {"count": 30, "failed_between": [0, 1]}, "samples": 512}).fleet()
    assert "surprising-fleet" in {warning.code for warning in result.warnings}


def test_a_fleet_with_nothing_in_common_is_refused(lognormal):
    study = lognormal().with_values({"inputs.load.kind": "aleatory"})
    with pytest.raises(InputError, match=r"fleet\.shared: no input is common"):
        study.fleet(blades={"survived_years": 5})


def two_mode_life(first, second, scatter, z, stress_scale):
    return 10 ** (np.minimum(first, second) + scatter * z) / stress_scale**8


@pytest.fixture(scope="module")
def heavy_tailed():
    """Two ways of failing, each of a life that is unknown by decades, and a scatter that is unknown too."""
    inputs = {
        "first": t(3, 3.5, 1.0),
        "second": t(3, 3.5, 1.0),
        "scatter": {"dist": "lognormal", "median": 0.25, "log_sd": 0.3, "kind": "epistemic"},
        "z": {"dist": "normal", "mean": 0, "sd": 1},
    }
    return load_study({"chain": "function", "function": two_mode_life, "years": 25, "inputs": inputs})


def two_mode_pf(years, scale=1.0):
    """After 30 blades survived 10 years, by quadrature over the lesser life and the scatter."""
    least, nodes = np.linspace(-3, 60, 6301)[:, None], np.linspace(-6, 6, 121)
    scatter, each = 0.25 * np.exp(0.3 * nodes), t(3, 3.5, 1.0)
    weights = each.pdf(least) * each.sf(least) * norm.pdf(nodes) * norm.sf((1 - least) / scatter) ** 30
    failed = (norm.cdf((np.log10(year * scale**8) - least) / scatter) for year in years)
    return np.array([(weights * chance).sum() for chance in failed]) / weights.sum()


def test_survival_cuts_a_heavy_tailed_prior_alike_under_fleet_and_sisters(heavy_tailed):
    record, shared = {"count": 30, "survived_years": 10}, ["inputs.first", "inputs.second"]
    study = heavy_tailed.with_values({"fleet": {"blades": record, "shared": shared, "samples": 2048}})
    curve = study.failure_curve(band=False, target_cov=0.03)
    sisters = heavy_tailed.inspection(sisters=record, shared=shared).updated
    years = np.array([2, 5, 25])
    exact = two_mode_pf(years)
    assert study.fleet().before.cumulative[4] > 300 * exact[1]
    for found in (curve, sisters):
        assert (found.cov[years - 1] < 0.15).all()
        assert (np.abs(found.cumulative[years - 1] / exact - 1) < 3 * found.cov[years - 1]).all()
    assert curve.status == "converged"


def test_a_design_on_the_update_matches_quadrature(heavy_tailed):
    fleet = {"blades": {"count": 30, "survived_years": 10}, "shared": ["inputs.first", "inputs.second"]}
    keys = {"target_beta": 3.7, "basis": "cumulative", "betas": [], "samples": 8192}
    design = heavy_tailed.with_values({"fleet": fleet | {"samples": 2048}, "design": keys}).design()
    assert norm.isf(two_mode_pf([25], design.stress_scale)[0]) == pytest.approx(3.7, abs=0.04)


@pytest.mark.slow
def test_the_default_blade_after_thirty_survivals():
    fleet = {"blades": {"count": 30, "survived_years": 10}, "samples": 1024}
    after = load_study("tidal", {"fleet": fleet, "material.model_error": False}).fleet().after
    assert (np.abs(after.cumulative[[4, 24]] / [1.0e-5, 3.2e-3] - 1) < 3 * after.cov[[4, 24]]).all()
    assert after.cov[4] < 0.25


def test_a_method_that_needs_gradients_gives_way_to_sampling(lognormal):
    study = lognormal(fleet={"blades": {"count": 2000, "survived_years": 10}, "samples": 512})
    curve = study.failure_curve(method="form", band=False, target_cov=0.03)
    assert "FORM needs gradients" in curve.warnings[0]
    assert curve.cumulative[-1] == pytest.approx(study.fleet().after.cumulative[-1], rel=0.12)


def test_the_status_and_warnings_of_a_fleet_travel_to_all_that_rests_on_it(lognormal, monkeypatch):
    monkeypatch.setattr(fleet_likelihood, "FEWEST_EFFECTIVE", 10**6)
    quick = {"samples": 2048}
    study = lognormal(
        fleet={"blades": {"count": 50, "survived_years": 10}, "samples": 512},
        propagation={"target_cov": 0.05, "band": False, "sensitivity": False},
        design=quick | {"betas": [], "breakdown": False},
        code_calibration=quick | {"designs": [{"label": "A"}, {"label": "B", "changes": {"years": 10}}]},
        inspection={"survived_years": 5, "samples": 8192},
        test_plan=quick
        | {"options": {"measure": "inputs.load", "error_sd": 0.05, "cost": 1}, "outcomes": 64},
        system={"target_cov": 0.1},
    )
    results = study.run()
    sweep = study.with_values({"design": None}).sweep({"years": [15]})
    for result in (results, results.curve, *results.decisions.values(), study.life(), sweep):
        assert result.status == "budget_exhausted", result
        assert "few-shared-samples" in {warning.code for warning in result.warnings}, result


def test_the_status_of_a_curve_travels_to_the_design_that_it_checks(lognormal, monkeypatch):
    def doubtful(*arguments, **keywords):
        return replace(failure_curve(*arguments, **keywords), status="unreliable", warnings=("In doubt.",))

    monkeypatch.setattr(evaluator, "failure_curve", doubtful)
    for result in (
        lognormal().design(betas=[], breakdown=False, samples=2048),
        lognormal().inspection(survived_years=5, samples=8192),
    ):
        assert result.status == "unreliable"
        assert "In doubt." in result.warnings
