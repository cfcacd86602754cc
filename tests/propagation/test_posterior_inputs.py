"""A regression on few points has an exact posterior, and a Student predictive tail."""

import numpy as np
import pytest
from bladerisk.core.errors import InputError
from bladerisk.propagation.analysis import failure_probability
from bladerisk.propagation.inputs.joint import Draws
from scipy import stats

DEGREES = 8
DESIGN = np.column_stack([np.ones(10), np.linspace(2.4, 2.8, 10)])
SHAPE = np.linalg.inv(DESIGN.T @ DESIGN)
SERVICE = np.array([1, 2.0])


def posterior(count, seed):
    rng = np.random.default_rng(seed)
    scatter = np.sqrt(DEGREES / rng.chisquare(DEGREES, count))
    intercept, slope = (scatter[:, None] * rng.multivariate_normal([0, 0], SHAPE, count)).T
    return {"intercept": 30 + intercept, "slope": slope - 10, "scatter": scatter}


def predicted(columns, truth, seed=0):
    limit = 10 + stats.t.ppf(truth, DEGREES) * np.sqrt(1 + SERVICE @ SHAPE @ SERVICE)
    return failure_probability(
        lambda intercept, slope, scatter, z: intercept + 2 * slope + scatter * z - limit,
        {"curve": Draws(columns), "z": stats.norm()},
        seed=seed,
    )


def test_the_student_tail_is_kept_far_beyond_the_last_draw_and_is_said_to_be_extrapolated():
    results = [predicted(posterior(4000, seed), 1e-6, seed) for seed in range(12)]
    errors = np.log([result.probability / 1e-6 for result in results])
    # A normal distribution of the same variance would give 1e-26.
    assert abs(errors.mean()) < 0.7
    assert all(
        result.status == "approximate" and result.warnings[0].code == "draws-run-out" for result in results
    )
    assert sum(result.interval[0] < 1e-6 < result.interval[1] for result in results) >= 11


def test_within_the_draws_the_stated_error_is_the_true_one_and_falls_with_the_root_of_their_number():
    few = [predicted(posterior(2000, seed), 1e-2, seed) for seed in range(12)]
    many = predicted(posterior(32000, 1), 1e-2)
    errors = np.log([result.probability / 1e-2 for result in few])
    assert 0.5 < np.sqrt(np.mean(errors**2)) / np.mean([result.cov for result in few]) < 1.6
    assert np.mean([result.draws_cov for result in few]) / many.draws_cov == pytest.approx(4, rel=0.3)
    assert many.probability == pytest.approx(1e-2, rel=3 * many.cov)
    assert all(result.status == "converged" and result.cov > result.draws_cov for result in few)


def test_repeated_and_autocorrelated_draws_count_for_less():
    columns = posterior(500, 2)
    assert Draws({name: np.repeat(x, 8) for name, x in columns.items()}).effective_size <= 500
    chain, rng = np.zeros(8000), np.random.default_rng(0)
    for step in range(1, len(chain)):
        chain[step] = 0.9 * chain[step - 1] + rng.standard_normal()
    assert Draws({"x": chain}).effective_size == pytest.approx(8000 * 0.1 / 1.9, rel=0.3)


def test_tight_dependence_and_a_constant_column_are_kept():
    columns = posterior(4000, 3) | {"fixed": np.full(4000, 7.0)}
    mapped = Draws(columns).to_physical(np.random.default_rng(0).standard_normal((50_000, 3)))
    at_centre = [np.std(table["intercept"] + 2.6 * table["slope"]) for table in (mapped, columns)]
    assert at_centre[0] == pytest.approx(at_centre[1], rel=0.03)
    assert (mapped["fixed"] == 7).all()
    assert (mapped["scatter"] > 0).all()


def test_separate_clusters_are_warned_of():
    rng = np.random.default_rng(0)
    a, b = np.array([[0, 0], [6, 6], [0, 6], [12, 0]])[rng.integers(4, size=4000)].T + rng.normal(
        size=(2, 4000)
    )
    result = failure_probability(lambda a, b: 15 - a - b, {"fit": Draws({"a": a, "b": b})})
    assert any(warning.code == "draws-misshapen" for warning in result.warnings)
    assert result.status == "approximate"


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"a": np.arange(10.0)}, "only 10 different rows"),
        ({"a": np.arange(100.0), "b": np.arange(99.0)}, "same length"),
        ({"a": np.append(np.arange(100.0), np.nan)}, "finite"),
    ],
)
def test_unusable_draws_are_refused(columns, words):
    with pytest.raises(InputError, match=words):
        Draws(columns)
