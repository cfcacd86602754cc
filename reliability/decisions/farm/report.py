"""The table of a farm: each blade's risk and action, the campaigns, and the cost by year."""

from collections import Counter

import numpy as np

from ...core.wording import counted, listing
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.labels import all_in_words
from ...reporting.result import build_headline, build_panel
from ...reporting.text import cell_text
from ..report import effort, where_to_look
from ..updating.report import cost_table, detection_items, repair_words
from .results import BladeAdvice, FarmInspection

ACTIONS = {"repair": "Repair now", "inspect": "Inspect", "none": "Nothing"}
REASONS = {
    "failed": "It has failed: repair or replace it.",
    "finding over limit": "Its open finding puts it over the limit.",
    "finding pays": "Its open finding costs less to repair than to watch.",
    "over limit": "It is over the limit today.",
    "beyond help": "Even a clean inspection leaves it over the limit: derate it, or inspect it by a "
    "finer method.",
    "nears limit": "Left alone, it passes the limit from {when}.",
    "pays": "It stays within the limit, but an inspection lowers the expected cost.",
    "safe": "It stays within the limit to the end of its service.",
}
NAMED_IN_CHART = 3
RESOLVED = 1e-2  # of the limit


def _name(blade: BladeAdvice) -> str:
    return f"{blade.turbine} {blade.blade}"


@build_headline.register
def _farm_verdict(farm: FarmInspection) -> str:
    repairs = [_name(blade) for blade in farm.blades if blade.action == "repair"]
    dates = Counter(blade.due for blade in farm.blades if blade.action == "inspect" and blade.due)
    steps = [f"repair {listing(repairs, 5)} now"] if repairs else []
    if dates:
        later = f", and {dates.total() - dates[min(dates)]} later" if len(dates) > 1 else ""
        steps.append(f"inspect {counted(dates[min(dates)], 'blade')} by {min(dates)}{later}")
    over = sum(blade.annual_pf > farm.limit for blade in farm.blades)
    return (
        f"On {farm.as_of}, {over} of {counted(len(farm.blades), 'blade')} {'is' if over == 1 else 'are'} "
        f"over the annual Pf limit of {farm.limit:.2g}: {'; '.join(steps) or 'none needs a visit'}."
    )


@build_panel.register
def _farm_panel(farm: FarmInspection) -> Panel:
    items: list[Item] = [farm.verdict, *farm.notes, _ranking(farm), _blade_table(farm)]
    if farm.campaigns:
        rows: list[list[Cell]] = [
            [str(each.date), each.inspections, each.repairs, listing(each.turbines, 8)]
            for each in farm.campaigns
        ]
        caption = "The later dates hold if every inspection is clean. Plan again after each campaign."
        items.append(Table("Campaigns", ["By", "Inspections", "Repairs", "Turbines"], rows, caption))
    items += _costs(farm) if farm.cost_by_year else []
    items += [
        *where_to_look(farm.places),
        *(detection_items(farm.detection) if farm.detection else []),
        f"The blades inform each other through these inputs: {all_in_words(farm.shared)}.",
        f"{repair_words(farm.renewed)} A replacement is a new blade. A failure is placed between its date "
        "and the blade's row before it.",
        effort(farm),
    ]
    return Panel("Inspection of the farm", items, farm.warnings)


def _why(blade: BladeAdvice) -> str:
    reason = REASONS[blade.reason].format(when=blade.passes_limit and f"{blade.passes_limit:%Y-%m}")
    is_watched = blade.has_open_finding and blade.action != "repair"
    return f"{'It has an open finding. ' if is_watched else ''}{reason}"


def _blade_table(farm: FarmInspection) -> Table:
    rows: list[list[Cell]] = [
        [
            blade.turbine,
            blade.blade,
            float(f"{blade.annual_pf:.2g}"),
            round(100 * blade.cov) if blade.annual_pf > RESOLVED * farm.limit else None,
            ACTIONS[blade.action],
            str(blade.due or ""),
            str(blade.last_inspected or "never"),
            _why(blade),
        ]
        for blade in farm.blades
    ]
    columns = ["Turbine", "Blade", "Annual Pf", "Error (%)", "Action", "Due", "Last inspected", "Why"]
    caption = f"The annual Pf is for the twelve months from {farm.as_of}, if nothing is done."
    if farm.blades[-1].annual_pf <= RESOLVED * farm.limit:
        caption += " One with no error is known only to lie far below the limit."
    return Table("Blades of the farm", columns, rows, caption, {"Annual Pf": "probability"})


def _ranking(farm: FarmInspection) -> Chart:
    floor = farm.limit / 1e4
    ranks, pf = np.arange(1, len(farm.blades) + 1), np.array([max(b.annual_pf, floor) for b in farm.blades])
    actions = np.array([blade.action for blade in farm.blades])
    series = [
        Series(label, ranks[actions == action], pf[actions == action], "points", colour)
        for (action, label), colour in zip(ACTIONS.items(), (1, 0, 2), strict=True)
    ]
    series.append(Series("Limit", [0.5, len(ranks) + 0.5], [farm.limit] * 2, "dashed", -1))
    caption = f"The riskiest are {listing(map(_name, farm.blades[:NAMED_IN_CHART]))}."
    caption += f" A Pf below {floor:.0e} is drawn there." if pf.min() == floor else ""
    return Chart("The farm, ranked by risk", "Rank", "Pf in the coming year", series, caption, y_log=True)


def _costs(farm: FarmInspection) -> list[Item]:
    costs = {
        year: {part: round(cost) for part, cost in parts.items()} for year, parts in farm.cost_by_year.items()
    }
    caption = (
        "At today's prices, and averaged over all that the inspections may find. Damage that is found is "
        "repaired on the same visit. Blades that have already failed are left out."
    )
    totals = Series("", list(costs), [parts["total"] for parts in farm.cost_by_year.values()], "points")
    return [
        f"Discounted to today, the plan is expected to cost {cell_text(farm.present_cost)}. Leaving the "
        f"blades alone would cost {cell_text(farm.present_cost_unattended)}, if the limit were ignored.",
        cost_table("Expected cost by year", "Year", costs, caption),
        Chart("Expected cost by year", "Year", "Cost at today's prices", [totals]),
    ]
