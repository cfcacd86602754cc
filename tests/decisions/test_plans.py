import json
from itertools import combinations

import numpy as np
import pytest
from bladerisk import InputError
from bladerisk.decisions.inspection.decision_tree import Costs, DecisionTree
from bladerisk.decisions.inspection.search import Search
from bladerisk.propagation.life_sample import LifeSample
from scipy.stats import norm

DETECTION = {"kind": "lognormal", "median": 0.4, "log_sd": 0.5, "false_alarm": 0.05, "ceiling": 0.9}
COSTS = {"inspection": 2, "false_alarm": 6, "repair": 30, "failure": 1000, "discount_rate": 0.04}
COSTS |= {"production_per_day": 0.5, "inspection_days": 1, "repair_days": 10}
QUICK = {"detection": DETECTION, "renews": "inputs.strength", "samples": 16_384}


def simulated(schedule, age, clean_year, count=400_000):
    """Blades followed one event at a time, with dice for every outcome."""
    rng = np.random.default_rng(3)
    load = np.exp(0.09 * rng.standard_normal(count))

    def fresh_life():
        return 100 * (np.exp(0.12 * rng.standard_normal(len(load))) / load) ** 8

    def inspect(used):
        is_found = rng.random(len(used)) < 0.9 * norm.cdf(np.log(used / 0.4) / 0.5)
        return is_found, ~is_found & (rng.random(len(used)) < 0.05)

    life = fresh_life()
    kept = (life > age) & (~np.logical_or(*inspect(clean_year / life)) if clean_year else True)
    load, life = load[kept], life[kept]
    start, failed_in, costs = np.zeros(len(load)), np.zeros(len(load), int), np.zeros((4, len(load)))
    for year in range(age + 1, 21):
        at_middle, at_end = 1.04 ** -(year - 0.5 - age), 1.04 ** -(year - age)
        fails = (failed_in == 0) & (start + life <= year)
        costs[2] += fails * 1000 * at_middle
        costs[3] += ((failed_in > 0) + fails / 2) * 365.25 * 0.5 * at_middle
        failed_in[fails] = year
        if year in schedule:
            runs = failed_in == 0
            is_found, is_false = (runs & outcome for outcome in inspect((year - start) / life))
            costs[0] += (2 * runs + 6 * is_false) * at_end
            costs[1] += 30 * is_found * at_end
            costs[3] += 0.5 * (runs + 10 * is_found) * at_end
            start, life = np.where(is_found, year, start), np.where(is_found, fresh_life(), life)
    return costs, failed_in


@pytest.mark.parametrize(("schedule", "age"), [((4, 9, 15), 0), ((7, 9, 11, 13, 15, 17, 19), 5)])
def test_expected_costs_match_an_event_by_event_simulation(lognormal, schedule, age):
    record = {"clean_years": age} if age else {}
    result = lognormal().inspection(costs=COSTS, schedule=schedule, **QUICK | record | {"samples": 65_536})
    for plan in result.plans[:2]:
        costs, failed_in = simulated(plan.years, age, age)
        total = costs.sum(axis=0)
        assert plan.cost == pytest.approx(
            total.mean(), abs=3.5 * np.hypot(plan.cost_error, total.std() / len(total) ** 0.5)
        )
        assert list(plan.costs.values())[:2] == pytest.approx(costs.mean(axis=1)[:2], rel=0.015)
        assert plan.pf == pytest.approx((failed_in > 0).mean(), rel=0.1)
    assert [plan.years for plan in result.plans[:2]] == [(), schedule]


def small_search(seed):
    rng = np.random.default_rng(seed)
    shared, count, steps = 0.5 * rng.standard_normal(600), 600, 10
    median, spread, detectable = rng.uniform(10, 30), rng.uniform(0.4, 1.0), rng.uniform(0.2, 0.6)
    generations = []
    for weights in (np.full(count, 1 / count), np.ones(count)):
        life = 1.5 + median * np.exp(shared + spread * rng.standard_normal(count))
        finds = norm.cdf(np.log(np.arange(1, steps) / life[:, None] / detectable) / 0.5)
        generations.append(LifeSample(shared[:, None], weights, np.log(life), finds))
    costs = Costs(inspection=rng.uniform(1, 15), repair=rng.uniform(10, 80), failure=1000)
    return lambda: Search(
        DecisionTree(generations, np.asarray), costs.prices(steps, 0, 0).sum(axis=0), 0.012, "annual"
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_what_exhaustive_search_does(seed):
    search, exhaustive = small_search(seed)(), small_search(seed)()
    every = [schedule for count in range(10) for schedule in combinations(range(1, 10), count)]
    search.fixed_intervals()
    search.thresholds()
    for aim in ("by_cost", "by_limit"):
        search.improve(getattr(search, aim))
        best = min(map(getattr(exhaustive, aim), every))
        assert min(map(getattr(search, aim), list(search.tried))) == pytest.approx(best)
    assert len(search.tried) < len(every) / 2


@pytest.fixture(scope="module")
def planned(lognormal):
    return lognormal(stress_scale=0.9).inspection(costs=COSTS, annual_limit=4e-4, **QUICK)


def test_plans_for_the_limit_meet_it_and_free_timing_is_cheapest(planned):
    within = {plan.kind: plan for plan in planned.plans if plan.aim in ("within the limit", "both")}
    assert set(within) == {"Fixed interval", "Threshold", "Freely timed"}
    assert all(plan.annual_pf.max() <= 4e-4 for plan in within.values())
    assert not planned.plans[0].meets_limit
    assert within["Freely timed"].cost <= 1.01 * min(plan.cost for plan in within.values())
    assert planned.least_cost.cost <= planned.within_limit.cost
    assert 0 < planned.value_of_information <= planned.plans[0].cost - planned.least_cost.cost


def test_the_result_shows_itself(planned):
    summary = json.loads(json.dumps(planned.summary(), allow_nan=False))
    assert summary["within_limit"]["years"] == list(planned.within_limit.years)
    assert "afresh: Strength" in " ".join(str(planned).split())
    assert len(planned.plot().axes) == 4


def test_a_useless_inspection_only_costs(lognormal):
    useless = {"detection": DETECTION | {"ceiling": 0.0}, "samples": 2048}
    result = lognormal().inspection(costs=COSTS, schedule=[5, 10], **QUICK | useless)
    nothing, inspected = result.plans[:2]
    assert inspected.annual_pf == pytest.approx(nothing.annual_pf)
    assert inspected.cost > nothing.cost
    assert result.least_cost.years == ()
    assert result.value_of_information == 0
    assert result.within_limit is None
    assert "no schedule" in result.verdict


@pytest.mark.parametrize("scale", [0.6, 1.0])
def test_a_perfect_free_inspection_never_raises_the_cost(lognormal, scale):
    perfect = {"detection": {"kind": "step", "median": 0.5}, "samples": 2048}
    costs = {"inspection": 0, "repair": 30, "failure": 1000}
    result = lognormal(stress_scale=scale, years=12).inspection(
        costs=costs, schedule=list(range(1, 12)), **QUICK | perfect
    )
    nothing, yearly = result.plans[:2]
    assert result.least_cost.cost <= yearly.cost < nothing.cost


def test_without_costs_the_plan_has_the_fewest_inspections(lognormal, planned):
    result = lognormal(stress_scale=0.9).inspection(annual_limit=4e-4, **QUICK)
    assert result.least_cost is None
    assert result.within_limit.meets_limit
    assert len(result.within_limit.years) <= len(planned.within_limit.years)


def test_a_cumulative_target_bounds_the_whole_life(lognormal):
    study = lognormal(stress_scale=0.9, target={"beta": 2.6, "basis": "cumulative"})
    plans = study.inspection(**QUICK | {"samples": 4096}).plans
    assert plans[0].pf > norm.sf(2.6) >= max(plan.pf for plan in plans[1:])


@pytest.mark.parametrize(("years", "age"), [(1, 0), (2, 0), (20, 18.5), (20, 19.5)])
def test_the_last_years_of_a_life_can_be_planned(lognormal, years, age):
    result = lognormal(years=years).inspection(costs=COSTS, survived_years=age, **QUICK | {"samples": 2048})
    assert result.plans[0].pf == pytest.approx(result.updated_pf[-1], rel=1e-3)
    assert all(age < year < years for plan in result.plans for year in plan.years)
    assert "Expected costs" in str(result)


def test_a_blade_past_its_service_life_has_only_its_extension_judged(lognormal):
    result = lognormal(stress_scale=0.7).inspection(clean_years=22, **QUICK)
    assert not result.plans
    assert result.outlasts_horizon
    assert "at least 24 more years" in str(result)
    with pytest.raises(InputError, match="nothing is left to plan"):
        lognormal().inspection(clean_years=22, costs=COSTS, **QUICK)
