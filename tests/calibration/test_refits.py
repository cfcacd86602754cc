"""Each calibration model, fitted afresh, against its stored posterior."""

import numpy as np
import pytest
import stored_posteriors
from bladerisk import load_study
from shipped_record import LIMIT

QUICK = {"draws": 700, "chains": 2, "cache": False}
# A shipped study and its table for each model. The S-N models fit strengths too.
REFITS = {
    "basquin": ("tidal-blade", "coupons"),
    "average": ("model-averaging", "coupons"),
    "miner": ("miner-sum", "dd16"),
    "diffusion": ("soak-tests", "soak"),
    "concentration": ("soak-tests", "gauges"),
    "ogin": ("stiffness-tests", "stiffness"),
    "paris": ("glare-tests", "cracks"),
    "site": ("tacoma-narrows", "tide"),
}


def effective_size(posterior):
    """A site's draws are independent, and have no such diagnostics."""
    count = len(next(iter(posterior.draws.values())))
    return min(posterior.diagnostics.get(key, count) for key in ("ess_bulk", "ess_tail"))


@pytest.mark.parametrize("model", REFITS)
def test_a_fresh_fit_gives_the_stored_posterior(model):
    name, table = REFITS[model]
    study = load_study(name, stored_posteriors.SMALLER.get(name))
    stored = stored_posteriors.stored(study.check().definition.calibrations[table])
    assert stored, "its data or settings have changed: run tests/support/stored_posteriors.py"
    quick = study.with_values({f"calibration.{table}.{key}": value for key, value in QUICK.items()})
    fresh = quick.check().definition.calibrations[table].run()
    assert fresh.model == model
    error = LIMIT * np.sqrt(1 / effective_size(fresh) + 1 / effective_size(stored))
    for parameter, draws in stored.draws.items():
        if not np.ptp(draws):
            assert fresh[parameter] == pytest.approx(draws[0]), parameter
            continue
        # The share of the fresh draws under a stored quantile is binomial, whatever the posterior's shape.
        for share in (0.1, 0.5, 0.9):
            below = np.mean(fresh[parameter] < np.quantile(draws, share))
            assert below == pytest.approx(share, abs=error * np.sqrt(share * (1 - share))), parameter


def test_the_stored_posteriors_are_small_and_follow_the_data_and_settings(tmp_path):
    def stored(**changes):
        study = load_study(
            "glare-tests", {f"calibration.cracks.{key}": each for key, each in changes.items()}
        )
        return stored_posteriors.stored(study.check().definition.calibrations["cracks"])

    data = stored_posteriors.shipped_calibrations("glare-tests")["cracks"].options.data
    copy = tmp_path / data.name
    copy.write_bytes(data.read_bytes())
    assert stored(data=str(copy)).model == "paris"
    copy.write_bytes(data.read_bytes().rstrip().rpartition(b"\n")[0])
    assert [stored(data=str(copy)), stored(seed=1), stored(priors={"exponent": 3})] == [None] * 3
    assert sum(file.stat().st_size for file in stored_posteriors.FOLDER.iterdir()) < 5e6
