import json

import numpy as np
import pytest
from bladerisk import AnalysisError, InputError, load_study
from scipy.stats import norm

DETECTION = {"kind": "lognormal", "median": 0.4, "log_sd": 0.5}
QUICK = {"plan": False, "samples": 65_536}


def found(year, life, false_alarm=0.0):
    return false_alarm + (1 - false_alarm) * norm.cdf(np.log(year / life / 0.4) / 0.5)


def updated_exactly(likelihood, age, scale=1.0):
    """By quadrature over log life, which is normal."""
    z = np.linspace(-10, 10, 200_001)
    life = 100 / scale**8 * np.exp(8 * 0.15 * z)
    weights = norm.pdf(z) * likelihood(life) * (life > age)
    return np.array([weights[life <= year].sum() for year in range(1, 61)]) / weights.sum()


def test_the_reference_study_gives_its_updated_pf(reference):
    answers = json.loads((reference / "answers.json").read_text())["decision_check.toml"]
    summary = load_study(reference / "decision_check.toml").inspection(plan=False).summary()
    for year, pf in answers["inspection_updated_pf"].items():
        assert summary["updated_pf"][int(year) - 1] == pytest.approx(pf, rel=0.05)
    assert summary["updated_pf"][:15] == [0] * 15


RECORDS = {
    "survival": ({"survived_years": 7.5}, 7.5, lambda life: 1.0),
    "clean": ({"clean_years": [5, 10]}, 10, lambda life: (1 - found(5, life)) * (1 - found(10, life))),
    "finding": ({"found_years": 6}, 6, lambda life: found(6, life)),
    "false alarm": (
        {"found_years": 6, "detection": DETECTION | {"false_alarm": 0.05}},
        6,
        lambda life: found(6, life, 0.05),
    ),
    "measured": (
        {"measured": {"year": 8, "value": 0.35, "sd": 0.03}},
        8,
        lambda life: norm.pdf(8 / life, 0.35, 0.03),
    ),
}


@pytest.mark.parametrize("scale", [1.0, 0.55], ids=["common", "rare"])
@pytest.mark.parametrize("name", RECORDS)
def test_updating_matches_quadrature(lognormal, name, scale):
    record, age, likelihood = RECORDS[name]
    result = lognormal(stress_scale=scale).inspection(**{"detection": DETECTION} | QUICK | record)
    exact, cov = updated_exactly(likelihood, age, scale)[19], result.updated.cov[19]
    assert result.status == "converged"
    assert cov < 0.025
    assert result.updated_pf[19] == pytest.approx(exact, rel=max(4 * cov, 0.01))


def test_a_useless_inspection_changes_nothing(lognormal):
    useless = DETECTION | {"ceiling": 0.0, "false_alarm": 0.3}
    inspected = lognormal().inspection(detection=useless, clean_years=4, found_years=8, **QUICK)
    assert inspected.updated_pf == pytest.approx(lognormal().inspection(survived_years=8, **QUICK).updated_pf)


def test_a_perfect_clean_inspection_rules_out_failure_until_the_damage_could_have_grown(lognormal):
    result = lognormal().inspection(detection={"kind": "step", "median": 0.5}, clean_years=8, **QUICK)
    assert result.updated.is_bound[8:16].all()
    assert 0 < result.updated_pf[15] < 1e-3
    assert result.updated_pf[19] == pytest.approx(updated_exactly(lambda life: life > 16, 8)[19], rel=0.03)


def test_the_years_that_remain_match_quadrature(lognormal):
    result = lognormal(stress_scale=0.85).inspection(
        detection=DETECTION, clean_years=18, annual_limit=2e-4, **QUICK
    )
    exact = updated_exactly(lambda life: 1 - found(18, life), 18, 0.85)
    last_safe = np.argmax(np.diff(exact, prepend=0) / (1 - exact) > 2e-4)
    assert last_safe > 20
    assert abs(result.remaining_years - (last_safe - 18)) <= 1


@pytest.mark.parametrize("renews", [["inputs.strength"], []])
def test_a_repair_renews_only_what_it_is_said_to(lognormal, renews):
    rng = np.random.default_rng(0)
    load, first, second = np.exp(rng.standard_normal((3, 1_000_000)) * [[0.09], [0.12], [0.12]])
    before, after = 100 * (first / load) ** 8, 100 * ((second if renews else first) / load) ** 8
    weights = found(6, before) * (before > 6) * (1 - found(3, after)) * (after > 3)
    record = {"found_years": 6, "repaired_years": 6, "clean_years": 9, "renews": renews}
    result = lognormal().inspection(detection=DETECTION, **record, **QUICK)
    assert result.updated_pf[19] == pytest.approx(weights[after <= 14].sum() / weights.sum(), rel=0.04)


def test_sisters_inform_a_blade_through_the_shared_load(lognormal, quadrature):
    nodes, weights = quadrature
    median = np.log(100 / 0.8**8) - 8 * 0.09 * nodes

    def failed_by(year):
        return norm.cdf((np.log(year) - median) / 0.96)

    life = np.exp(median[:, None] + 0.96 * nodes)
    clean = ((1 - found(6, life)) * (life > 6)) @ weights
    posterior = weights * clean**9 * (failed_by(5) - failed_by(4))
    exact = posterior @ (failed_by(20) - failed_by(6)) / (posterior @ (1 - failed_by(6)))
    sisters = [{"count": 9, "clean_years": 6}, {"failed_between": [4, 5]}]
    study = lognormal(stress_scale=0.8)
    result = study.inspection(detection=DETECTION, survived_years=6, sisters=sisters, **QUICK)
    assert result.updated_pf[19] == pytest.approx(exact, rel=0.04)
    assert exact > 10 * result.as_new.cumulative[19]


def test_sisters_that_share_every_input_cut_the_life_of_the_blade(lognormal):
    sisters = {"sisters": {"survived_years": 12}, "shared": "inputs.strength", "detection": DETECTION}
    result = lognormal().inspection(survived_years=3, **sisters)
    assert result.updated_pf[11] < 1e-12
    exact, cov = updated_exactly(np.ones_like, 12)[19], result.updated.cov[19]
    assert cov < 0.025
    assert result.updated_pf[19] == pytest.approx(exact, rel=3 * cov)
    assert result.plans[0].pf == pytest.approx(result.updated_pf[19], rel=1e-3)


def test_a_costly_chain_is_updated_and_planned_in_few_calls(lognormal):
    study = lognormal(slow=True)
    result = study.inspection(detection=DETECTION, clean_years=[5, 10], renews="inputs.strength")
    exact = updated_exactly(RECORDS["clean"][2], 10)[19]
    assert result.updated_pf[19] == pytest.approx(exact, rel=4 * result.updated.cov[19])
    assert study.case().calls.total() < 12_000
    assert result.plans


def test_an_update_starts_from_the_curve_of_its_study_whichever_is_asked_for_first(lognormal):
    first, second = lognormal(), lognormal()
    curve, record = first.failure_curve(), {"survived_years": 5, "samples": 4096}
    result = first.inspection(**record)
    assert result.as_new.cumulative.tolist() == curve.cumulative.tolist()
    assert first.case().calls.total() == curve.calls + result.calls
    assert result.calls < 4 * 4096  # the sample and its pilots
    assert second.inspection(**record).summary() == result.summary()


@pytest.mark.parametrize("propagation", [{"method": "form"}, {"method": "monte_carlo"}, {"max_calls": 100}])
def test_a_rare_failure_is_updated_whatever_the_method_of_the_study(lognormal, propagation):
    result = lognormal(stress_scale=0.55, propagation=propagation).inspection(survived_years=7.5, **QUICK)
    assert result.status == "converged"
    assert result.updated_pf[19] == pytest.approx(updated_exactly(np.ones_like, 7.5, 0.55)[19], rel=0.03)


def test_a_way_of_failing_that_begins_after_the_service_life_is_resolved():
    def life(**inputs):
        wear = sum(inputs[f"x{number}"] for number in range(1, 5)) / 2
        return np.minimum(400 * np.exp(0.8 * inputs["x0"]), 60 * np.exp(0.12 * wear))

    inputs = {f"x{number}": norm() for number in range(22)}
    study = {"chain": "function", "function": life, "years": 20, "inputs": inputs}
    updated = (
        load_study(study, {"propagation.target_cov": 0.05}).inspection(survived_years=5, **QUICK).updated
    )
    at_5, at_38 = norm.sf(np.log(np.array([5, 38]) / 400) / 0.8) * norm.sf(
        np.log(np.array([5, 38]) / 60) / 0.12
    )
    assert updated.cov[37] < 0.015
    assert updated.cumulative[37] == pytest.approx(1 - at_38 / at_5, rel=0.03)


def test_a_record_that_leaves_few_samples_is_flagged(lognormal):
    readings = [{"year": year, "value": 0.02 * year, "sd": 1e-5} for year in (2, 4)]
    result = lognormal().inspection(measured=readings, plan=False, samples=1024)
    assert result.updated.effective_samples < 200
    assert "too-few-effective-samples" in {warning.code for warning in result.warnings}


def test_a_record_that_the_model_cannot_explain_is_flagged(lognormal):
    readings = [{"year": 2, "value": 0.4, "sd": 0.01}, {"year": 4, "value": 0.1, "sd": 0.01}]
    warning = lognormal().inspection(measured=readings, **QUICK).warnings[0]
    assert (warning.code, warning.severity) == ("surprising-record", "serious")


def test_an_impossible_record_is_refused(lognormal):
    with pytest.raises(AnalysisError, match="could have had this record"):
        lognormal().inspection(detection=DETECTION | {"ceiling": 0.0}, found_years=5, **QUICK)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"detection": None, "clean_years": 5}, "inspection.detection: inspections need a curve"),
        ({"clean_years": 5, "found_years": 5}, "keep one"),
        ({"clean_years": 5, "survived_years": 3}, "survived_years"),
        ({"detection": DETECTION | {"state": "crack_length_mm"}}, "no 'crack_length_mm'.*life_used"),
        ({"detection": {"kind": "step", "median": 1, "log_sd": 1}}, "log_sd: a step curve takes median"),
        ({"clean_years": 5, "schedule": [4, 9]}, "year 4 must lie after"),
        ({"renews": "inputs.load"}, "no repair can change it"),
        ({"sisters": {"failed_between": [5, 4]}}, "failed_between"),
    ],
)
def test_bad_keys_are_named(lognormal, keys, message):
    table = {key: value for key, value in ({"detection": DETECTION} | keys).items() if value is not None}
    with pytest.raises(InputError, match=message):
        lognormal().inspection(**table)
