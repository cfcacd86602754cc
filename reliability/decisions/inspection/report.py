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
from ..updating.report import cost_table, detection_items, records_table, repair_words, risk_chart
from .planner import BLIND, NOTHING, WITHIN_LIMIT, YEARLY, YOURS, Plan
from .results import Inspection

MOST_ROWS = 12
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
        items.append(repair_words(result.renewed, result.kept))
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
    is_annual, years = result.basis == "annual", np.arange(1.0, horizon + 1)
    before = ndtr(-smooth_annual_beta(new)) if is_annual else new.cumulative
    after = updated.annual if is_annual else updated.cumulative
    curves = {
        "As new": (new.years, before * ~new.is_bound),
        "Given the record": (years, after * ~updated.is_bound),
    }
    end_of_service = Series("End of service", [result.years], style="marker", colour=-1)
    return [
        Table("Probability of failure, given the record", columns, rows, caption, LOOKS),
        risk_chart("The years that remain", result.basis, curves, result.limit, end_of_service),
    ]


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
    years = np.arange(int(result.age) + 1.0, result.years + 1)
    curves = {label: (years, plan.annual_pf) for label, plan in shown.items() if plan.kind != BLIND}
    limit = result.limit if result.basis == "annual" else None
    items.append(risk_chart("Annual risk under each plan", "annual", curves, limit))
    return items + (_costs(result, shown) if result.costs else [])


def _costs(result: Inspection, shown: dict[str, Plan]) -> list[Item]:
    assert result.costs is not None
    unattended = result.plans[0].cost or 0
    costs = {
        label: (plan.costs or {}) | {"total": plan.cost or 0, "saving": unattended - (plan.cost or 0)}
        for label, plan in shown.items()
    }
    caption = f"For one blade, discounted to its present age at {100 * result.costs.discount_rate:g}% a year."
    table = cost_table("Expected costs", "Plan", costs, caption)
    bars = [
        Series(name, list(shown), parts, "bars")
        for name, *parts in list(zip(table.columns, *table.rows, strict=True))[1:-2]
    ]
    best, value = result.least_cost, result.value_of_information or 0.0
    words = "On cost alone, inspecting does not pay: a plan without it is as cheap as any."
    if best and best.costs and value > 0:
        words = (
            f"The value of the information is {cell_text(value)}: that much is saved, after paying for the "
            "inspections, over the best plan that uses none."
        )
    return [table, words, Chart("Expected costs", "Present cost", "", bars)]


def _pf_cell(probability: float, is_bound: bool) -> Cell:
    return f"< {probability:.1g}" if is_bound else float(probability)
