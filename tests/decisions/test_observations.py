"""The one likelihood of a record, on points and on cells, against its closed form."""

import numpy as np
import pytest
from bladerisk.decisions.updating.observations import Observation, PossibleLives, ServiceHistory
from bladerisk.decisions.updating.pod import Detection
from scipy.stats import norm

METHOD = Detection(median=0.4, log_sd=0.5, false_alarm=0.1)
LIVES = np.array([2.0, 3.0, 4.5, 5.0, 9.0, 40.0])
POINTS = PossibleLives(np.log(LIVES), 0.0, lambda seen: seen[1] / LIVES)


def test_a_repair_starts_the_ages_again_and_an_interval_ends_at_its_failure():
    history = ServiceHistory(
        (
            Observation(2, "clean", METHOD, "life_used"),
            Observation(3, "survived"),
            Observation(5, "failed"),
            Observation(6, "repaired"),
            Observation(9, "found", METHOD, "life_used", size=0.3, sd=0.1),
            Observation(10.5, "survived"),
        )
    )
    before, after = (np.exp(interval.log_likelihood(POINTS)) for interval in history.intervals)
    missed = 0.9 * norm.sf(np.log(2 / LIVES / 0.4) / 0.5)
    indicated = 0.1 + 0.9 * norm.cdf(np.log(3 / LIVES / 0.4) / 0.5)
    assert before == pytest.approx(missed * [0, 0, 1, 1, 0, 0])
    assert after == pytest.approx(indicated * np.exp(-0.5 * ((3 / LIVES - 0.3) / 0.1) ** 2) * (LIVES > 4.5))
    assert (history.age, history.latest.start, history.has_failed) == (10.5, 6, False)


def test_a_failure_within_one_cell_has_the_share_of_it_that_lies_between_its_ages():
    cells = PossibleLives.between(np.log([1.0, 2.0, 16.0, 32.0]), lambda seen: np.zeros(3))
    interval = ServiceHistory((Observation(4, "survived"), Observation(8, "failed"))).latest
    assert np.exp(interval.log_likelihood(cells)) == pytest.approx([0, 1 / 3, 0])
