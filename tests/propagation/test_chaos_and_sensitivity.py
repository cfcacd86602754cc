import numpy as np
import pytest
from bladerisk.core.errors import AnalysisError, InputError
from bladerisk.propagation.analysis import failure_curve, failure_probability
from bladerisk.propagation.inputs.joint import Draws, Inputs, Variable
from bladerisk.propagation.pce.api import polynomial_chaos
from bladerisk.propagation.sensitivity import sensitivity
from scipy import stats
from scipy.special import ndtr

CUBE = dict.fromkeys("abc", stats.uniform(-np.pi, 2 * np.pi))
NORMALS = dict.fromkeys("abc", stats.norm())
FIRST_ORDER = {"a": 0.313905, "b": 0.442411, "c": 0}
TOTAL = {"a": 0.557589, "b": 0.442411, "c": 0.243684}


def ishigami(a, b, c):
    return (1 + 0.1 * c**4) * np.sin(a) + 7 * np.sin(b) ** 2


def values(shares):
    return {name: share.value for name, share in shares.items()}


@pytest.mark.parametrize(
    ("method", "max_calls", "tolerance"), [("chaos", 300, 0.005), ("sampling", None, 0.015)]
)
def test_ishigami_indices(method, max_calls, tolerance):
    result = sensitivity(ishigami, CUBE, method=method, max_calls=max_calls)
    assert values(result.first_order) == pytest.approx(FIRST_ORDER, abs=tolerance)
    assert values(result.total) == pytest.approx(TOTAL, abs=tolerance)
    assert (result.mean, result.sd) == pytest.approx((3.5, 3.72083), rel=0.01)
    assert result.status == "converged"


@pytest.mark.parametrize("method", ["chaos", "sampling"])
def test_intervals_cover_the_indices_of_a_function_with_a_crease(method):
    truth = {"a": 0.98671, "b": 0.009867}
    covered = []
    for seed in range(5):
        result = sensitivity(
            lambda a, b, c: abs(4 * a - 2) * (abs(4 * b - 2) + 9) * (abs(4 * c - 2) + 99),
            dict.fromkeys("abc", stats.uniform()),
            0.03,
            seed,
            method=method,
        )
        covered += [result.first_order[k].lower <= truth[k] <= result.first_order[k].upper for k in truth]
    assert sum(covered) >= 9


@pytest.mark.parametrize("method", ["chaos", "sampling"])
def test_dependent_inputs_are_grouped_and_the_epistemic_share_is_found(method):
    p, noise = np.random.default_rng(0).standard_normal((2, 20_000))
    inputs = Inputs(NORMALS | {"fit": Draws({"p": p, "q": noise - p})}, {("a", "b"): 0.5})
    result = sensitivity(lambda a, b, c, p, q: a + b + p + q, inputs, method=method)
    assert values(result.total) == pytest.approx({"a + b": 0.75, "fit": 0.25, "c": 0}, abs=0.015)
    assert result.epistemic_share.value == pytest.approx(0.25, abs=0.015)


def test_auto_turns_to_sampling_when_no_polynomial_fits():
    result = sensitivity(lambda a, b, c: np.sign(a) + np.sign(np.sin(9 * b)), NORMALS, 0.02)
    assert result.method == "sampling"
    assert values(result.total) == pytest.approx({"a": 0.5, "b": 0.5, "c": 0}, abs=0.03)


def test_lives_of_zero_are_explained_and_nan_is_distrusted():
    at_once = sensitivity(lambda a, b, c: np.exp(a) * (b < 1), NORMALS, 0.05, log=True)
    assert at_once.status == "converged"
    assert at_once.warnings[0].code == "infinite-outputs"
    assert sensitivity(lambda a, b, c: np.sqrt(1 + a), NORMALS, 0.05).status == "unreliable"
    with pytest.raises(AnalysisError, match="no variance"):
        sensitivity(lambda a, b, c: a * np.nan, NORMALS)


def test_a_constant_has_no_indices():
    result = polynomial_chaos(lambda a, b, c: 3.0, NORMALS)
    assert (result.mean, result.sd, result.skewness, result.degree) == pytest.approx((3, 0, 0, 0))
    assert values(result.sensitivity.total) == dict.fromkeys("abc", 0)


def test_a_polynomial_is_recovered_with_its_degree_and_moments():
    result = polynomial_chaos(lambda a, b, c: a**2 + b**2 + c**2, NORMALS)
    assert (result.degree, result.terms, result.curve) == (2, 4, None)
    assert result.leave_one_out_error < 1e-12
    assert (result.mean, result.sd) == pytest.approx((3, np.sqrt(6)))
    assert (result.skewness, result.excess_kurtosis) == pytest.approx(
        stats.chi2.stats(3, moments="sk"), rel=0.05
    )


def test_one_call_gives_the_moments_indices_and_curve_of_a_life():
    calls = []

    def life(a, b):
        calls.append(len(a))
        return np.exp(6 + 0.6 * a + 0.8 * b)

    result = polynomial_chaos(life, {"a": Variable(stats.norm(), epistemic=True), "b": stats.norm()}, 20)
    assert sum(calls) == result.calls <= 2000
    assert (result.mean, result.sd, result.sensitivity.epistemic_share.value) == pytest.approx((6, 1, 0.36))
    assert result.curve.cumulative == pytest.approx(ndtr(np.log(np.arange(1, 21)) - 6), rel=0.05, abs=0)
    assert result.tail_check.ratio == pytest.approx(np.ones(20), abs=1e-3)
    assert result.curve.band.cumulative.median[-1] == pytest.approx(ndtr((np.log(20) - 6) / 0.8), rel=0.05)
    assert len(result.plot().axes) == 2


def test_the_surrogate_follows_the_crease_between_two_modes():
    years = np.array([5, 10, 20])
    curve = failure_curve(
        lambda a, b, c: np.exp(np.minimum(6 + a, 8.5 - 1.5 * b)), NORMALS, years, costly=True
    )
    truth = 1 - ndtr(6 - np.log(years)) * ndtr((8.5 - np.log(years)) / 1.5)
    assert curve.cumulative == pytest.approx(truth, rel=0.08)
    assert (curve.status, curve.calls) == ("converged", 2000)


def test_the_true_model_corrects_a_tail_that_no_surrogate_can_follow():
    result = failure_probability(lambda a, b, c: 3.5 - a + np.sin(400 * b * c), NORMALS, 0.15, costly=True)
    truth = ndtr(np.sin(np.linspace(0, 2 * np.pi, 200, endpoint=False)) - 3.5).mean()
    assert result.interval[0] < truth < result.interval[1]
    assert result.tail_check.ratio > 1.5
    assert result.warnings


def test_a_failure_at_once_that_the_surrogate_lacks_is_counted_or_flagged():
    curve = failure_curve(lambda a, b, c: np.exp(7 + a) * (b < 3.3), NORMALS, [20], costly=True)
    truth = ndtr(np.log(20) - 7) + ndtr(-3.3)
    assert curve.status == "unreliable" or curve.interval[0] < truth < curve.interval[1]


def test_chaospy_distributions_go_in_and_a_chaospy_polynomial_comes_out():
    import chaospy

    inputs = {"x": chaospy.Uniform(1, 3), "y": chaospy.Normal(2, 0.5), "z": chaospy.LogNormal(0, 0.2)}
    fit = polynomial_chaos(lambda x, y, z: x**2 * y + np.log(z), inputs)
    polynomial, joint = fit.to_chaospy()
    assert polynomial(1.5, 3.0, 1.0) == pytest.approx(1.5**2 * 3 + 0.2, rel=1e-6)
    assert chaospy.E(polynomial, joint) == pytest.approx(26 / 3, rel=1e-6)
    assert chaospy.Std(polynomial, joint) == pytest.approx(fit.sd, rel=1e-6)
    tail = failure_probability(lambda w: 3 - w, {"w": chaospy.Weibull(2)}, target_cov=0.01)
    assert tail.probability == pytest.approx(np.exp(-9), rel=0.04)
    with pytest.raises(InputError, match="several variables"):
        failure_probability(lambda w: w, {"w": joint})
