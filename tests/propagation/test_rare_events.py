import numpy as np
import pytest
from bladerisk.core.errors import AnalysisError, InputError
from bladerisk.propagation.analysis import failure_probability
from bladerisk.propagation.simulation.gaussian_mixture import Gaussian, Proposal
from scipy import stats
from scipy.special import ndtr

PAIR = {"x": stats.norm(), "y": stats.norm()}
SAMPLING = ["auto", "monte_carlo", "importance", "subset", "chaos"]


def solve(g, count, **options):
    inputs = {f"x{position}": stats.norm() for position in range(count)}
    return failure_probability(lambda **x: g(np.array(list(x.values()))), inputs, **options)


def oblique(x):
    return x.sum(axis=0) / np.sqrt(len(x))


@pytest.mark.parametrize("method", [*SAMPLING, "form", "sorm"])
def test_every_method_solves_lognormal_strength_against_lognormal_load(method):
    inputs = {"strength": stats.lognorm(0.3, scale=np.exp(1.5)), "load": stats.lognorm(0.4)}
    result = failure_probability(lambda strength, load: strength - load, inputs, method=method)
    is_sampled = method in SAMPLING
    assert result.probability == pytest.approx(ndtr(-3), rel=0.12 if is_sampled else 2e-3)
    assert result.status == ("converged" if is_sampled else "approximate")


@pytest.mark.parametrize("sampler", ["sobol", "latin_hypercube", "random"])
def test_the_stated_error_of_each_sampler_is_the_spread_over_seeds(sampler):
    results = [
        solve(lambda x: 2 - oblique(x), 3, method="monte_carlo", sampler=sampler, seed=s) for s in range(40)
    ]
    errors = np.array([result.probability / ndtr(-2) - 1 for result in results])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(np.mean([result.cov for result in results]), rel=0.3)


def test_the_error_of_subset_simulation_counts_the_correlation_in_its_chains():
    results = [solve(lambda x: 4 - oblique(x), 3, method="subset", target_cov=0.1, seed=s) for s in range(25)]
    errors = np.array([result.probability / ndtr(-4) - 1 for result in results])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(np.mean([result.cov for result in results]), rel=0.4)


@pytest.mark.parametrize(
    ("g", "count", "truth"),
    [
        pytest.param(lambda x: np.minimum(5 - x[0], 30 * (4 - x[1])), 2, ndtr(-5) + ndtr(-4), id="hidden"),
        pytest.param(
            lambda x: np.where(oblique(x[:5]) > 4, -1, 4 - oblique(x[5:])), 12, 2 * ndtr(-4), id="cliff"
        ),
        pytest.param(lambda x: 12.5 - np.abs(x[0] * x[1]), 2, 8.035e-7, id="four regions"),
        pytest.param(lambda x: 4.5 - x.max(axis=0), 30, 30 * ndtr(-4.5), id="thirty regions"),
        pytest.param(lambda x: 46 - (x**2).sum(axis=0), 10, stats.chi2.sf(46, 10), id="every direction"),
        pytest.param(lambda x: np.sign(4 - oblique(x)), 6, ndtr(-4), id="pass or fail"),
        pytest.param(lambda x: np.minimum(4 - x[0], 0), 3, ndtr(-4), id="zero is safe"),
        pytest.param(lambda x: 5 - oblique(x), 80, ndtr(-5), id="many inputs"),
        pytest.param(lambda x: 4 - x[7], 20, ndtr(-4), id="ignored inputs"),
        pytest.param(lambda x: oblique(x) - 2, 4, ndtr(2), id="fails at the mean"),
        pytest.param(lambda x: np.where(x[0] > 4, -np.inf, np.inf), 2, ndtr(-4), id="infinite"),
        pytest.param(lambda x: 9 - x[0], 1, ndtr(-9), id="beta 9"),
    ],
)
def test_the_defaults_solve_awkward_shapes(g, count, truth):
    result = solve(g, count)
    assert result.status == "converged"
    assert result.cov <= 0.05
    assert result.probability == pytest.approx(truth, rel=0.1, abs=0)


def kinked(x):
    """The slope leads to the rarer of two regions."""
    return np.minimum(
        np.where(x[0] <= 3.5, 0.85 - 0.1 * x[0], 4 - x[0]), np.where(x[1] <= 2, 2.3 - x[1], 0.5 - 0.1 * x[1])
    )


def test_a_surrogate_of_a_kinked_function_holds_the_truth():
    results = [solve(kinked, 2, costly=True, seed=seed) for seed in range(3)]
    assert all(result.interval[0] < 3.196e-5 < result.interval[1] for result in results)
    assert all(result.status == "converged" for result in results)


@pytest.mark.parametrize(
    "options", [{"method": "subset", "target_cov": 0.2, "max_calls": 150_000}, {"costly": True}]
)
def test_a_region_behind_a_cliff_is_counted_or_the_result_is_distrusted(options):
    for seed in range(2):
        result = solve(
            lambda x: np.where(oblique(x[:3]) > 4.2, -1, 4.8 - oblique(x[3:])), 6, seed=seed, **options
        )
        assert (
            result.status == "unreliable" or result.interval[0] < ndtr(-4.2) + ndtr(-4.8) < result.interval[1]
        )


def test_the_interval_covers_the_truth():
    results = [solve(lambda x: 3 - x[0] * x[1], 2, seed=seed) for seed in range(40)]
    assert sum(result.interval[0] <= 9.8193e-3 <= result.interval[1] for result in results) >= 37


@pytest.mark.parametrize("method", SAMPLING)
@pytest.mark.parametrize("g", [lambda x, y: 1.0, lambda x, y: 1 + x**2 + y**2], ids=["constant", "bowl"])
def test_a_model_that_never_fails_gets_a_bound_and_not_zero(g, method):
    result = failure_probability(g, PAIR, method=method, max_calls=300 if method == "chaos" else 30_000)
    assert result.status == "upper_bound"
    assert 0 < result.probability == result.interval[1] < 0.01


@pytest.mark.parametrize("method", SAMPLING)
def test_a_model_that_always_fails_has_probability_one(method):
    result = failure_probability(lambda x, y: -1 - x**2, PAIR, method=method)
    assert (result.probability, result.status) == (1, "converged")
    assert np.isfinite([result.beta, result.cov, *result.interval]).all()


@pytest.mark.parametrize("method", SAMPLING)
def test_nan_counts_as_failure_and_is_reported(method):
    result = failure_probability(lambda x, y: np.sqrt(2 - x) + 2.5 - y, PAIR, method=method)
    assert result.status == "unreliable"
    assert any("undefined" in warning.code for warning in result.warnings)
    assert result.probability == pytest.approx(ndtr(-2), rel=0.3)


def test_nan_too_far_out_to_matter_is_harmless():
    result = failure_probability(lambda x, y: np.where(y > 6.5, np.nan, 3 - x), PAIR)
    assert (result.status, result.warnings) == ("converged", ())


@pytest.mark.parametrize("method", [*SAMPLING, "form"])
def test_nan_everywhere_is_an_error(method):
    with pytest.raises(AnalysisError, match=r"NaN everywhere|no design point"):
        failure_probability(lambda x, y: x * np.nan, PAIR, method=method)


@pytest.mark.parametrize("max_calls", [100, 700, 3000, 6000])
def test_a_small_budget_is_kept_and_is_not_called_convergence(max_calls):
    result = solve(lambda x: 4 - oblique(x), 4, target_cov=0.005, max_calls=max_calls)
    assert result.calls <= max_calls
    assert result.status != "converged"
    assert result.warnings


def test_form_gives_the_design_point_and_importance_factors():
    inputs = {"strength": stats.norm(20, 4), "load": stats.norm(5, 3)}
    (point,) = failure_probability(
        lambda strength, load: strength - load, inputs, method="form"
    ).design_points
    assert point.beta == pytest.approx(3)
    assert point.values == pytest.approx({"strength": 10.4, "load": 10.4})
    assert point.importance == pytest.approx({"strength": 0.64, "load": 0.36})


def test_sorm_corrects_for_curvature():
    result = solve(lambda x: 2.5 - oblique(x) + 0.1 * (x[0] - x[1]) ** 2, 2, method="sorm")
    assert result.probability == pytest.approx(4.2073e-3, rel=0.02)


def test_form_finds_each_design_point():
    result = solve(lambda x: np.minimum(4 - x[0], 10 * (4 + x[1])), 2, method="form")
    assert len(result.design_points) == 2
    assert result.probability == pytest.approx(2 * ndtr(-4), rel=0.01)


def test_a_proposal_has_the_density_of_its_gaussians_in_a_larger_space_too():
    part = Gaussian(np.array([1.0, -2.0]), np.array([[0.6, 0.8]]), np.array([0.5]), 1.5)
    covariance = 1.5**2 * np.eye(2) + (0.5**2 - 1.5**2) * part.axes.T @ part.axes
    u, columns = np.random.default_rng(0).standard_normal((20, 4)), np.array([3, 1])
    own = u[:, columns]
    expected = stats.multivariate_normal(part.mean, covariance).pdf(own) / stats.norm.pdf(own).prod(axis=1)
    proposal = Proposal([part], np.ones(1))
    assert proposal.density_ratio(own) == pytest.approx(expected)
    assert proposal.within(columns, 4).density_ratio(u) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("g", "options", "words"),
    [
        (lambda x, z: x, {}, "do not match the inputs"),
        (lambda x, y: np.min([x, y]), {}, "one number for each"),
        (lambda x, y: x > y, {}, "real numbers"),
        (lambda x, y: x, {"method": "subsets"}, "did you mean 'subset'"),
        (lambda x, y: x, {"target_cov": 5}, "target_cov"),
        (lambda x, y: x, {"seed": -1}, "seed"),
        (lambda x, y: x, {"workers": 0}, "workers"),
        (lambda x, y: x, {"max_calls": 3}, "max_calls"),
    ],
)
def test_a_bad_call_is_refused_with_its_cure(g, options, words):
    with pytest.raises(InputError, match=words):
        failure_probability(g, PAIR, **options)
