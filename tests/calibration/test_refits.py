"""Each calibration model, fitted afresh, against the posterior that the last release gave."""

import numpy as np
import pytest
import shipped_record
import stored_posteriors
from bladerisk import load_study

QUICK = {"draws": 700, "chains": 2, "cache": False}
# One shipped study for each model. "miner" fits S-N curves at several R ratios too, and "basquin" strengths.
REFITS = {
    "basquin": ("tidal", "coupons"),
    "average": ("model-averaging", "coupons"),
    "miner": ("miner-sum", "dd16"),
    "diffusion": ("soak-tests", "soak"),
    "concentration": ("soak-tests", "gauges"),
    "ogin": ("stiffness-tests", "stiffness"),
    "paris": ("glare-tests", "cracks"),
    "site": ("tacoma-narrows", "tide"),
}


@pytest.mark.parametrize("model", REFITS)
def test_a_fresh_fit_gives_the_recorded_posterior(model):
    name, table = REFITS[model]
    options = {} if name == stored_posteriors.ALWAYS_FITTED else QUICK
    study = load_study(name, {f"calibration.{table}.{key}": value for key, value in options.items()})
    posterior = study.check().definition.calibrations[table].run()
    assert posterior.model == model
    recorded = {
        key.removeprefix(f"{table}."): figures
        for key, figures in shipped_record.read(name)["posteriors"].items()
        if key.startswith(f"{table}.")
    }
    assert recorded
    # The standard errors of a normal's median and 90% range, as shares of that range, in both samples.
    least = min(posterior.diagnostics["ess_bulk"], posterior.diagnostics["ess_tail"])
    error = shipped_record.LIMIT * np.sqrt(1 / least + 1 / shipped_record.POSTERIOR_DRAWS)
    for parameter, (median, width) in recorded.items():
        low, middle, high = np.quantile(posterior[parameter], [0.05, 0.5, 0.95])
        assert middle == pytest.approx(median, abs=0.38 * error * width, rel=1e-5), parameter
        assert high - low == pytest.approx(width, rel=1.2 * error), (
            parameter
        )  # 0.89, and more for a long tail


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
