"""A farm's log against plain simulation of whole farms, and the plan that follows from it."""

import csv
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bladerisk import InputError, load_study
from bladerisk.decisions.inspection import settings
from scipy.special import ndtr

START = date(2015, 1, 1)
POD = {"median": 0.3, "log_sd": 0.6, "false_alarm": 0.02}
COSTS = {"inspection": 2e3, "repair": 4e4, "failure": 6e5, "discount_rate": 0.0}
COLUMNS = ["Turbine", "Blade", "Commissioned", "Date", "Result", "Action", "Size"]
FARMS = 2_000_000
AT_EIGHT = {"detection": POD, "survived_years": 8, "plan": False, "samples": 32_768}


def on(age):
    return START + timedelta(round(365.25 * age))


def log(*rows):
    """From a blade's name, its age, the result, and perhaps the action and the size."""
    full = [(name[:-1], name[-1], START, age and on(age), *rest) for name, age, *rest in rows]
    return pd.DataFrame([(*row, *[None] * (7 - len(row))) for row in full], columns=COLUMNS)


def farm(study, rows, age=8, **keys):
    return study.inspection(**{"log": log(*rows), "as_of": on(age), "detection": POD, "samples": 1024} | keys)


def risks(result):
    return {blade.turbine + blade.blade: blade.annual_pf for blade in result.blades}


def indicates(age, life):
    return 0.02 + 0.98 * ndtr(np.log(age / life / 0.3) / 0.6)


def simulated(count, scale=1.0):
    rng = np.random.default_rng(0)
    return (
        100
        / scale**8
        * np.exp(8 * (0.12 * rng.standard_normal((count, FARMS)) - 0.09 * rng.standard_normal(FARMS)))
    )


def test_findings_and_clean_inspections_inform_each_other_as_in_a_simulation(lognormal):
    rows = [
        ("T1A", 3, "clean"),
        ("T1A", 6, "clean"),
        ("T1B", 3, "clean"),
        ("T1B", 7, "finding"),
        ("T1C", None),
    ]
    a, b, c = simulated(3)
    weight = (1 - indicates(3, a)) * (1 - indicates(6, a)) * (1 - indicates(3, b)) * indicates(7, b)
    weight *= (a > 8) & (b > 8) & (c > 8)
    expected = {
        f"T1{name}": np.average(life <= 9, weights=weight)
        for name, life in zip("ABC", (a, b, c), strict=True)
    }
    assert risks(farm(lognormal(), rows, renews="inputs.strength")) == pytest.approx(expected, rel=0.07)


def test_repairs_replacements_failures_and_sizes_as_in_a_simulation(lognormal):
    rows = [
        ("T1A", 4, "finding", "repaired"),
        ("T1B", 5, "failed", "replaced"),
        ("T1C", 6, "finding", "monitor", 0.5),
    ]
    a, a_repaired, b, b_new, c = simulated(5, scale=1.3)
    weight = indicates(4, a) * (a > 4) * (a_repaired > 4) * (b <= 5) * (b_new > 3) * (c > 8)
    weight *= indicates(6, c) * np.exp(-0.5 * ((6 / c - 0.5) / 0.15) ** 2)
    failing = {"T1A": a_repaired <= 5, "T1B": b_new <= 4, "T1C": c <= 9}
    expected = {name: np.average(fails, weights=weight) for name, fails in failing.items()}
    result = farm(lognormal(stress_scale=1.3), rows, renews="inputs.strength", size_sd=0.15)
    assert risks(result) == pytest.approx(expected, rel=0.07)


def test_what_a_repair_keeps_stays_bad(lognormal):
    study = lognormal().with_values({"inputs.load.kind": "aleatory"})
    first, second = simulated(2)
    weight = indicates(4, first) * (first > 4) * (second > 4)
    found = farm(study, [("T1A", 4, "finding", "repaired")], renews="inputs.strength").blades[0]
    assert found.annual_pf == pytest.approx(np.average(second <= 5, weights=weight), rel=0.05)


def test_a_repair_that_renews_nothing_leaves_the_same_life_to_run_again(lognormal):
    plan = farm(lognormal(), [("T1A", 7.9, "finding")], costs=COSTS, renews=[], annual_limit=0.02)
    (life,), rng = simulated(1), np.random.default_rng(1)
    weight, start, cost = indicates(7.9, life) * (life > 8), np.full(FARMS, 8.0), COSTS["repair"]
    assert plan.campaigns[0].repairs == 1
    for age in ((each.date - START).days / 365.25 for each in plan.campaigns[1:]):
        runs = start + life > age
        is_found = runs & (rng.random(FARMS) < ndtr(np.log((age - start) / life / 0.3) / 0.6))
        cost, start = (
            cost + runs * COSTS["inspection"] + is_found * COSTS["repair"],
            np.where(is_found, age, start),
        )
    expected = np.average(cost + (start + life <= 20) * COSTS["failure"], weights=weight)
    assert plan.present_cost == pytest.approx(expected, rel=0.02)


def test_the_expected_cost_is_that_of_simulated_blades_that_follow_the_plan(lognormal):
    study = lognormal(load_sd=0.02, stress_scale=1.1)
    plan = farm(study, [("T1A", 6, "clean")], costs=COSTS, renews="inputs.strength", annual_limit=2e-3)
    rng = np.random.default_rng(1)
    load = 0.02 * rng.standard_normal(FARMS)

    def new_life():
        return 100 / 1.1**8 * np.exp(8 * (0.12 * rng.standard_normal(FARMS) - load))

    life, start, cost = new_life(), np.zeros(FARMS), np.zeros(FARMS)
    weight = (1 - indicates(6, life)) * (life > 8)
    assert len(plan.campaigns) > 1
    for age in ((each.date - START).days / 365.25 for each in plan.campaigns):
        runs = start + life > age
        found = runs & (rng.random(FARMS) < ndtr(np.log((age - start) / life / 0.3) / 0.6))
        cost += runs * COSTS["inspection"] + found * COSTS["repair"]
        life, start = np.where(found, new_life(), life), np.where(found, age, start)
    expected = np.average(cost + (start + life <= 20) * COSTS["failure"], weights=weight)
    assert plan.present_cost == pytest.approx(expected, rel=0.02)
    assert sum(year["total"] for year in plan.cost_by_year.values()) == pytest.approx(plan.present_cost)


def test_each_blade_is_told_what_to_do(lognormal):
    rows = [("T1A", 7.9, "finding"), ("T1B", 7.9, "clean"), ("T1C", 2, "failed")]
    rows += [(f"T{n}A", 7.9, "clean") for n in range(2, 30)]
    advice = {b.turbine + b.blade: b for b in farm(lognormal(), rows, annual_limit=1e-4).blades}
    assert (advice["T1A"].action, advice["T1A"].due) == ("repair", on(8))
    assert (advice["T1C"].action, advice["T1C"].annual_pf) == ("repair", 1)
    assert advice["T1B"].action == "inspect"
    assert on(8) < advice["T1B"].due <= advice["T1B"].passes_limit
    assert farm(lognormal(stress_scale=0.5), rows[1:2]).blades[0].action == "none"


def test_a_dear_vessel_makes_fewer_campaigns_in_the_workable_months(lognormal):
    rows = [(f"T{n}A", 4 + n / 3, "clean") for n in range(1, 10)]
    plans = [
        farm(lognormal(), rows, costs=COSTS | {"mobilisation": cost}, workable_months=[5, 6, 7, 8])
        for cost in (0, 1e5)
    ]
    assert len(plans[1].campaigns) < len(plans[0].campaigns)
    assert {each.date.month for plan in plans for each in plan.campaigns} <= {5, 6, 7, 8}


@pytest.fixture(scope="module")
def soaking():
    """The default blade, whose damage speeds up as it takes in water."""
    return load_study("tidal", {"propagation": {"target_cov": 0.05, "band": False}})


@pytest.mark.slow
def test_a_log_agrees_with_the_same_record_under_sisters(soaking, monkeypatch):
    monkeypatch.setattr(settings, "SISTER_SAMPLES", 512)
    rows = [(f"T{n}A", 3, "clean") for n in range(20)] + [("T99A", 7, "finding")]
    ours = farm(soaking, rows).blades[0]
    sisters = {"count": 20, "clean_years": 3, "survived_years": 8}
    exact = soaking.inspection(found_years=7, sisters=sisters, **AT_EIGHT)
    assert exact.updated.annual_cov[8] < ours.cov / 2
    assert ours.annual_pf == pytest.approx(exact.updated.annual[8], rel=2 * ours.cov)


@pytest.mark.slow
def test_a_measured_size_in_a_blade_that_soaks_gets_its_visit_in_time(soaking):
    ours = farm(soaking, [("T1A", 7, "finding", "monitor", 0.2)], size_sd=0.04)
    measured = {"year": 7, "value": 0.2, "sd": 0.04}
    exact = soaking.inspection(found_years=7, measured=measured, **AT_EIGHT)
    first_over = int(np.argmax(exact.updated.annual > ours.limit))
    assert on(first_over - 1.5) < ours.blades[0].due <= on(first_over)


def test_the_verdict_is_on_the_record_where_there_is_one(lognormal):
    quick = {"propagation": {"target_cov": 0.1, "band": False, "sensitivity": False, "comparisons": False}}
    record = {"detection": POD | {"median": 0.05}, "clean_years": 8, "plan": False, "samples": 8192}
    assert lognormal(**quick).run().verdict.outcome == "missed"
    verdict = lognormal(inspection=record, **quick).run().verdict
    assert verdict.outcome == "met"
    assert verdict.sentences[0].startswith("Given the record")
    assert "repair it now" in lognormal().inspection(detection=POD, found_years=8, samples=4096).verdict


@pytest.mark.slow
def test_the_command_gives_json_and_a_table_for_a_spreadsheet(command):
    done = command("inspection", "farm", "--json", "--csv", "farm.csv")
    blades = json.loads(done.out)["blades"]
    assert [blades[0][key] for key in ("turbine", "blade", "action", "due")] == [
        "T4",
        "C",
        "repair",
        "2026-06-01",
    ]
    with Path("farm.csv").open(encoding="utf-8-sig") as file:
        assert [row["Turbine"] for row in csv.DictReader(file)] == [blade["turbine"] for blade in blades]


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (
            [("T1A", 3, "no cracks, but see photo")],
            {},
            "row 1: 'no cracks, but see photo'.*say what it means",
        ),
        ([("T1A", 3, "pass"), ("T1B", 3, "failed")], {}, "of the inspection or of the blade"),
        ([("T1A", -1, "clean")], {}, "before the commissioning"),
        ([("T1A", 3, "clean"), ("T1A", 3, "finding")], {}, "disagree about T1 A"),
        ([("T1A", 3, "failed"), ("T1A", 4, "clean")], {}, "inspected after it failed"),
        ([("T1A", 3, "clean", None, 0.2)], {}, "size above 0"),
        ([("T1A", 3, "clean")], {"clean_years": 3}, "is for one blade"),
        ([("T1A", 3, "finding", None, 0.2)], {"size_sd": 5}, "0.05 for 5%"),
        ([("T1A", 3, "clean")], {"as_of": "June"}, "must be a date"),
    ],
)
def test_a_doubtful_log_is_refused_with_its_cure(lognormal, rows, keys, message):
    with pytest.raises(InputError, match=message):
        farm(lognormal(), rows, **keys)


def test_other_spellings_of_one_log_give_the_same_risks(lognormal, tmp_path):
    plain = farm(lognormal(), [("T1A", 3.2, "clean"), ("T1A", 6, "finding", "replaced"), ("T1A", 7, "clean")])
    path = tmp_path / "log.csv"
    path.write_text(
        "WTG;Blade no;Commissioning date;Inspection date;Outcome;Weather\n"
        "T1;A;01/01/2015;15/03/2018;OK;calm\nt1;a;;01/01/2021;Riss;rough\n"
        f"T1;A;01/01/2021;{on(7):%d/%m/%Y};No damage;calm\nT1;A;01/01/2021;01/01/2030;OK;calm\n",
        encoding="utf-8",
    )
    other = farm(lognormal(), [], log=path, words={"Riss": "finding"})
    assert risks(other) == pytest.approx(risks(plain), rel=0.01)
    assert any("'Weather'" in text for text in other.warnings)
    assert any(warning.code == "later-rows" and "rows 5 " in warning for warning in other.warnings)
