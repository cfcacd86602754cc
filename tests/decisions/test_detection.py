import numpy as np
import pandas as pd
import pytest
from bladerisk import InputError
from bladerisk.decisions.updating.pod import Detection
from bladerisk.decisions.updating.pod_fit import fit_detection
from scipy.stats import norm


def trials(count, seed, false_alarm=0.0):
    """Synthetic, from a lognormal curve of median 4 and log_sd 0.5."""
    rng = np.random.default_rng(seed)
    sizes = np.geomspace(1, 20, count)
    chance = false_alarm + (1 - false_alarm) * norm.cdf(np.log(sizes / 4) / 0.5)
    return pd.DataFrame({"size": sizes, "hit": (rng.random(count) < chance).astype(int)})


@pytest.mark.parametrize("kind", ["lognormal", "log-logistic", "exponential", "step"])
def test_each_curve_passes_its_median_and_its_outcomes_add_up(kind):
    width = {"log_sd": 0.5} if kind.startswith("log") else {}
    curve = Detection(kind=kind, median=3, ceiling=0.8, false_alarm=0.1, **width)
    sizes = np.array([0, 2.999, 3.001, 1e30])
    assert curve.finds(sizes)[[0, 3]] == pytest.approx([0, 0.8])
    assert curve.finds(sizes)[1] < 0.4 < curve.finds(sizes)[2]
    assert curve.indicates(sizes) + curve.misses(sizes) == pytest.approx(1)
    assert curve.indicates(sizes)[0] == pytest.approx(0.1)


def test_two_sizes_give_the_curve_through_their_shares():
    fit = fit_detection(pd.DataFrame({"size": [2, 8], "hits": [10, 45], "trials": [50, 50]}))
    log_sd = np.log(4) / (norm.ppf(0.9) - norm.ppf(0.2))
    assert (fit.log_sd, fit.size_90) == pytest.approx((log_sd, 8), rel=1e-4)


def test_the_truth_is_recovered_with_false_alarms():
    blanks = pd.DataFrame({"size": np.zeros(500), "hit": np.arange(500) < 50}).astype({"hit": int})
    fit = fit_detection(pd.concat([trials(5000, 0, 0.1), blanks], ignore_index=True))
    assert (fit.median, fit.log_sd, fit.false_alarm) == pytest.approx((4, 0.5, 0.1), rel=0.06)


def test_the_90_95_size_covers_the_truth():
    covered = [
        fit_detection(trials(100, seed)).size_90_95 > 4 * np.exp(0.5 * norm.ppf(0.9)) for seed in range(60)
    ]
    assert 0.85 <= np.mean(covered) < 1


def test_a_spreadsheet_in_words_and_per_cent_gives_the_same_curve(tmp_path, lognormal):
    clean = trials(80, 1)
    rows = [f"{size:.6f};{'Hit' if hit else 'not found'}".replace(".", ",") for size, hit in clean.to_numpy()]
    file = tmp_path / "synthetic_trials.csv"
    file.write_text("\n".join(["Life used (%);Result", *rows]), encoding="utf-8-sig")
    assert fit_detection(file).median == pytest.approx(fit_detection(clean).median / 100, rel=1e-4)
    keys = {"clean_years": 2, "plan": False, "samples": 4096}
    best, safe = (
        lognormal().inspection(detection={"data": str(file), "lower_bound": bound}, **keys)
        for bound in (False, True)
    )
    assert safe.updated_pf[-1] > best.updated_pf[-1]
    assert "Fitted detection curve" in best.tables()


@pytest.mark.parametrize(
    ("sizes", "hits", "message"),
    [
        ([1, 2, 3, 4], [0, 0, 1, 1], "slope is unknown"),
        ([1, 2, 3, 4], [1, 1, 0, 0], "do not show that larger damage"),
        ([1, 2, 3, 4], [0, 1, 0, 7], "'7' under 'hit'"),
        ([1, 2, 3, 4], ["hit", "miss", "maybe", "hit"], "'maybe'"),
        ([1, -2, 3, 4], [0, 1, 0, 1], "below 0"),
    ],
)
def test_trials_that_give_no_curve_are_refused(sizes, hits, message):
    with pytest.raises(InputError, match=message):
        fit_detection(pd.DataFrame({"size": sizes, "hit": hits}))


def test_sizes_in_the_wrong_unit_for_the_state_are_caught(tmp_path, lognormal):
    file = tmp_path / "synthetic_trials.csv"
    trials(80, 1).rename(columns={"size": "Crack length (mm)"}).to_csv(file, index=False)
    with pytest.raises(InputError, match=r"detection\.state: the trials' sizes are in mm"):
        lognormal().inspection(detection={"data": str(file)})
    assert Detection(median=30, log_sd=0.5).warnings()[0].code == "detection-unit"
