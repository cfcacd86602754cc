"""The report of inspection updating and planning."""

import numpy as np
from scipy.special import ndtr

from ...propagation.results import reliability_index
from ...propagation.smoothing import smooth_annual_beta
from ...reporting.exhibits import Cell, Chart, Item, Look, Panel, Series, Table
from ...reporting.labels import all_in_words
from ...reporting.result import build_headline, build_panel
from ...reporting.text import cell_text
from ..report import effort, where_to_look
from ..updating.report import detection_items, records_table
from .decision_tree import COST_PARTS
from .planner import BLIND, NOTHING, WITHIN_LIMIT, YEARLY, YOURS, Plan
from .results import Inspection

MOST_ROWS = 12
DECADES_SHOWN = 3  # below the limit
LOOKS: dict[str, Look] = {
    **dict.fromkeys(("Pf as new", "Updated Pf", "Updated annual Pf", "Worst annual Pf", "Pf"), "probability"),
    "Annual beta": "beta",
}


def years_words(years: tuple[int, ...]) -> str:
    if len(years) > 4 and len(set(np.diff(years))) == 1:
        return f"{years[0]}, {years[1]}, ..., {years[-1]}"
    return ", ".join(map(str, years)) or "never"


def _limit_words(result: Inspection) -> str:
    return f"the {result.basis} Pf limit of {result.limit:.2g}"


@build_headline.register
def _result_verdict(result: Inspection) -> str:
    left = f"{result.remaining_years:g} more" if result.age else f"{result.remaining_years:g}"
    left += " year" if result.remaining_years == 1 else " years"
    left = f"at least {left}" if result.outlasts_horizon else left
    start = f"Left alone, the blade meets {_limit_words(result)} for {left}"
    if not result.remaining_years:
        when = "next" if result.age else "first"
        start = f"Left alone, the blade exceeds {_limit_words(result)} in its {when} year"
        if result.has_open_finding:
            return f"{start}, and it has an open finding: repair it now."
    plan = result.within_limit
    if not result.plans or (plan and not plan.years):
        return f"{start}."
    if plan is None:
        return f"{start}; no schedule of these inspections keeps it within the limit to year {result.years}."
    times = f"year{'s' if len(plan.years) > 1 else ''} {years_words(plan.years)}"
    if result.plans[0].meets_limit:
        return f"{start}; inspecting it at {times} would still lower the cost."
    return f"{start}; the best plan within the limit inspects it at {times}."


@build_panel.register
def _result_panel(result: Inspection) -> Panel:
    record = f"The blade has run for {result.age:g} years" if result.age else "The blade is new"
    items: list[Item] = [
        result.verdict,
        f"{record}{': ' if result.record else ''}{'; '.join(result.record)}.",
    ]
    if result.sister_records:
        items += [
            records_table(result.sister_records),
            f"The sisters inform this blade through these inputs: {all_in_words(result.shared)}.",
        ]
    items += [
        *_updating(result),
        *_planning(result),
        *where_to_look(result.places),
        *(detection_items(result.detection) if result.detection else []),
    ]
    if result.detection or result.record:
        items.append(
            "A repair sets the hot spot's damage and age back to 0"
            + (
                f", and draws these inputs afresh: {all_in_words(result.renewed)}"
                if result.renewed
                else ", but draws no input afresh"
            )
            + (
                f". These stay as they were, good or bad: {all_in_words(result.kept)}."
                if result.kept
                else "."
            )
        )
    return Panel("Inspection", [*items, effort(result)], result.warnings)


def _updating(result: Inspection) -> list[Item]:
    updated, new, first = result.updated, result.as_new, int(result.age) + 1
    horizon = len(updated.annual)
    end = min(max(result.years, result.last_safe_year + 1), horizon)
    stride = next(step for step in (1, 2, 5, 10, 25, 100) if (end - first) / step <= MOST_ROWS)
    marks = {
        first,
        result.years,
        result.last_safe_year,
        result.last_safe_year + 1,
        *range(0, end + 1, stride),
    }
    rows: list[list[Cell]] = [
        [
            year,
            _pf_cell(new.cumulative[year - 1], new.is_bound[year - 1]) if year <= result.years else None,
            _pf_cell(updated.cumulative[year - 1], updated.is_bound[year - 1]),
            round(100 * float(updated.cov[year - 1]), 1),
            _pf_cell(updated.annual[year - 1], updated.is_bound[year - 1]),
            round(float(reliability_index(updated.annual[year - 1])), 2),
        ]
        for year in sorted(marks)
        if first <= year <= end
    ]
    columns = ["Year", "Pf as new", "Updated Pf", "Error (%)", "Updated annual Pf", "Annual beta"]
    caption = (
        "The updated Pf is given the record and survival so far, with no further inspection. It rests on "
        f"{updated.effective_samples:,.0f} effective samples."
    )
    is_annual, years = result.basis == "annual", np.arange(1, horizon + 1)
    before = ndtr(-smooth_annual_beta(new)) if is_annual else new.cumulative
    after = updated.annual if is_annual else updated.cumulative
    shown = (years >= first) & ~updated.is_bound & (after > 0)
    series = [
        Series("As new", new.years[~new.is_bound], before[~new.is_bound], colour=-1),
        Series("Given the record", years[shown], after[shown], colour=0),
        Series("Limit", [0, horizon], [result.limit] * 2, "dashed", colour=1),
        Series("End of service", [result.years], style="marker", colour=-1),
    ]
    label = f"{result.basis.capitalize()} probability of failure"
    limits = _limits(result, max(before.max(), after.max()))
    return [
        Table("Probability of failure, given the record", columns, rows, caption, LOOKS),
        Chart("The years that remain", "Year", label, series, y_log=True, y_limits=limits),
    ]


def _limits(result: Inspection, highest: float) -> tuple[float, float]:
    lowest = max(min(result.limit, highest), 1e-12)
    return lowest / 10**DECADES_SHOWN, min(3 * max(highest, result.limit), 1.2)


def _planning(result: Inspection) -> list[Item]:
    if not result.plans:
        return []
    rows: list[list[Cell]] = [
        [
            plan.kind,
            plan.aim,
            years_words(plan.years),
            plan.judged_pf,
            round(100 * plan.judged_cov, 1),
            plan.meets_limit,
            plan.repairs,
            *((plan.cost, plan.cost_error) if result.costs else ()),
        ]
        for plan in result.plans
    ]
    judged = "Worst annual Pf" if result.basis == "annual" else "Pf"
    columns = ["Plan", "Aim", "At the end of years", judged, "Error (%)", "Meets limit", "Repairs"]
    caption = (
        "Figures are means over every outcome that the inspections may have; damage that is found is "
        "repaired. A threshold plan inspects in the year before the annual Pf would pass a level."
    )
    items: list[Item] = [
        Table("Plans", [*columns, "Cost", "Error"] if result.costs else columns, rows, caption, LOOKS)
    ]
    chosen = {
        NOTHING: result.plans[0],
        f"Best {WITHIN_LIMIT}": result.within_limit,
        "Least cost": result.least_cost,
    }
    chosen |= {plan.kind: plan for plan in result.plans if plan.kind in (YOURS, YEARLY)}
    chosen |= {
        plan.kind: plan
        for plan in result.plans
        if plan.kind == BLIND and (plan.cost or 0) < (result.plans[0].cost or 0)
    }
    if result.within_limit is result.least_cost:
        chosen["Least cost"] = None
    shown = {label: plan for label, plan in chosen.items() if plan and (plan.years or label == NOTHING)}
    years = np.arange(int(result.age) + 1, result.years + 1)
    series = [
        Series(
            label,
            years,
            np.where(plan.annual_pf > 0, plan.annual_pf, np.nan),
            colour=-1 if label == NOTHING else 2 * place - 2,
        )
        for place, (label, plan) in enumerate(shown.items())
        if plan.kind != BLIND
    ]
    if result.basis == "annual":
        series.append(Series("Limit", years[[0, -1]], [result.limit] * 2, "dashed", colour=1))
    limits = _limits(result, float(result.plans[0].annual_pf.max()))
    items.append(
        Chart(
            "Annual risk under each plan",
            "Year",
            "Annual probability of failure",
            series,
            y_log=True,
            y_limits=limits,
        )
    )
    return items + (_costs(result, shown) if result.costs else [])


def _costs(result: Inspection, shown: dict[str, Plan]) -> list[Item]:
    assert result.costs is not None
    names = [part.replace("_", " ").capitalize() for part in COST_PARTS]
    parts = np.array([list((plan.costs or {}).values()) for plan in shown.values()])
    rows: list[list[Cell]] = [
        [label, *row.tolist(), plan.cost, (result.plans[0].cost or 0) - (plan.cost or 0)]
        for (label, plan), row in zip(shown.items(), parts, strict=True)
    ]
    caption = f"For one blade, discounted to its present age at {100 * result.costs.discount_rate:g}% a year."
    bars = [Series(name, list(shown), column, "bars") for name, column in zip(names, parts.T, strict=True)]
    best, value = result.least_cost, result.value_of_information or 0.0
    words = "On cost alone, inspecting does not pay: a plan without it is as cheap as any."
    if best and best.costs and value > 0:
        words = (
            f"The value of the information is {cell_text(value)}: that much is saved, after paying for the "
            "inspections, over the best plan that uses none."
        )
    return [
        Table("Expected costs", ["Plan", *names, "Total", "Saving"], rows, caption),
        words,
        Chart("Expected costs", "Present cost", "", bars),
    ]


def _pf_cell(probability: float, is_bound: bool) -> Cell:
    return f"< {probability:.1g}" if is_bound else float(probability)
