"""The sample of weighted lives, its smoother, and the variants that start from it, against closed forms."""

import numpy as np
import pytest
from bladerisk import AnalysisError, Inputs, failure_curve
from bladerisk.propagation.life_sample import LifeSample
from bladerisk.propagation.limit_state import LimitState
from bladerisk.propagation.simulation.gaussian_mixture import Proposal
from bladerisk.propagation.smoothing import least_beta, smooth_beta, smooth_cov
from bladerisk.propagation.variants import Variant
from scipy.stats import norm

YEARS = np.arange(1.0, 21)
PROPOSAL = Proposal.around([np.zeros(2), np.array([-2.0, -2.0])])


def lognormal_sample(seed, count=2048):
    """Log life has mean 6 and standard deviation 1."""
    points = LifeSample.drawn(PROPOSAL, count, np.random.default_rng(seed))
    return points.with_lives(6 + points.u.sum(axis=1) / np.sqrt(2))


def least_annual_beta(mean, sd):
    survival = norm.logsf(np.log(YEARS), mean, sd)
    return norm.isf(-np.expm1(np.diff(survival, prepend=0)).min())


@pytest.mark.parametrize("is_updated", [False, True])
def test_a_curve_is_unbiased_and_its_stated_error_is_its_error_over_seeds(is_updated):
    samples, mean, sd = [lognormal_sample(seed) for seed in range(60)], 6.0, 1.0
    if is_updated:  # log life is measured as 5, with an error of 1
        samples = [sample.given(norm.logpdf(sample.log_life, 5)) for sample in samples]
        mean, sd = 5.5, np.sqrt(0.5)
    curves = [sample.curve(YEARS) for sample in samples]
    misses = np.array([curve.cumulative[-1] for curve in curves]) / norm.cdf(np.log(20), mean, sd) - 1
    assert abs(misses.mean()) < 3 * misses.std() / np.sqrt(len(misses))
    assert misses.std() == pytest.approx(np.mean([curve.cov[-1] for curve in curves]), rel=0.3)


def test_parts_and_unions_of_a_sample_keep_its_probabilities():
    first, second, truth = lognormal_sample(0, 8192), lognormal_sample(1), norm.cdf(np.log(20) - 6)
    for sample in (first.head(4096), LifeSample.join([first, second])):
        assert sample.failed_by(20).weights.sum() == pytest.approx(truth, rel=0.1)
        assert np.mean(sample.weight * (sample.life <= 20)) == pytest.approx(truth, rel=0.1)


def test_a_year_without_failures_is_bounded_and_an_impossible_record_is_refused():
    sample = lognormal_sample(0)
    curve = sample.curve(np.array([0.01, 20]))
    assert curve.is_bound.tolist() == [True, False]
    assert norm.cdf(np.log(0.01) - 6) < curve.cumulative[0] < 1e-3
    with pytest.raises(AnalysisError):
        sample.given(np.full(len(sample.u), -np.inf))


def test_the_smooth_beta_is_the_true_one_within_its_stated_error():
    samples, truth = [lognormal_sample(seed) for seed in range(40)], least_annual_beta(6, 1)
    misses = norm.sf([smooth_beta(sample, 20, "annual") for sample in samples]) / norm.sf(truth) - 1
    assert abs(misses.mean()) < 0.03
    assert misses.std() == pytest.approx(
        np.mean([smooth_cov(one, 20, "annual") for one in samples]), rel=0.35
    )


@pytest.mark.parametrize(
    ("mean", "sd", "columns"), [(6.3, 1.0, range(12)), (5.4, 0.5, range(3)), (5.0, 0.4, range(12, 20))]
)
def test_a_variant_is_right_whether_or_not_its_guide_covers_its_failures(mean, sd, columns):
    """The last variant fails through inputs that the solved problem does not depend on."""
    inputs, slope = Inputs({f"x{place}": norm() for place in range(20)}), 12**-0.5
    solved = failure_curve(lambda **x: np.exp(6 + slope * sum(list(x.values())[:12])), inputs, 20, 0.05)
    betas = []
    for seed in range(6):
        log_life = LimitState(lambda u: mean + sd * u[:, columns].sum(axis=1) / len(columns) ** 0.5, 20, 1e6)
        variant = Variant(log_life, inputs, solved.proposal, 20, 0.1, np.random.default_rng(seed))
        curve = variant.last_year("annual")
        assert abs(curve.cumulative[-1] / norm.cdf(np.log(20), mean, sd) - 1) < 3.5 * curve.cov[-1]
        assert curve.calls < solved.calls
        betas.append(least_beta(curve, 20, "annual"))
    assert np.sqrt(np.mean((np.array(betas) - least_annual_beta(mean, sd)) ** 2)) < 0.04
