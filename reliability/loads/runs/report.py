"""The load cases' part in one life."""

import re
from collections.abc import Iterator

import numpy as np

from ...core.notices import Notice, about, caution
from ...core.types import Array
from ...reporting.exhibits import Cell, Panel, Table
from ...reporting.result import build_panel
from ...reporting.workings import quantity_table
from ..report import WorstPlace, spectrum_charts
from .model import RunLoads

_CONED_AXES = re.compile(r"RootM([xy]c|oop|ip)\d", re.IGNORECASE)


@build_panel.register
def _panel(loads: RunLoads, worst: WorstPlace) -> Panel:
    counted, study = loads.counted(), loads.readings()["Loads"]
    figures: dict[str, Array | float | str] = {"Life (years)": worst.life}
    if loads.runs.is_counted_at_places:
        figures |= {
            "The same, cycle by cycle": worst.exact_life,
            **worst.figures,
            "Cycles counted": sum(int(np.count_nonzero(block.per_year)) for block in worst.exact_cycles),
            "Cycles after compression": sum(int(np.count_nonzero(block.per_year)) for block in worst.cycles),
        }
    items = [
        quantity_table("Loads and life", {**figures, **worst.figures}),
        _case_table(loads, worst),
        *study.notes,
        *(
            f"{name}, from {case.name}: {' '.join(case.notes)}"
            for name, case in counted.items()
            if case.notes
        ),
        *spectrum_charts(worst),
    ]
    of_files = [each for name, case in counted.items() for each in about(f"Load case {name}", case.warnings)]
    return Panel("Load cases", items, [*of_files, *_unpitched(loads), *study.warnings])


def _unpitched(loads: RunLoads) -> Iterator[Notice]:
    gauges = (gauge for projection in loads.runs.projections.values() for gauge in projection.gauges)
    names = (name for gauge in gauges if not gauge.pitch for name in gauge.named().values())
    if loads.runs.is_counted_at_places and (coned := next(filter(_CONED_AXES.fullmatch, names), None)):
        yield caution(
            "axes-do-not-pitch",
            f"{coned} is in axes that do not pitch with the blade, so the blade was taken not to pitch.",
            'If it does, add pitch = "BldPitch1" to channels, or use RootMyb1 and RootMxb1.',
        )


def _case_table(loads: RunLoads, worst: WorstPlace) -> Table:
    weights, blocks = loads.runs.weights, worst.exact_cycles
    hours = weights.repeats(loads.wind)[0] * weights.duration_s / 3600
    columns: dict[str, list[Cell]] = {"Case": [block.source for block in blocks]}
    if loads.wind:
        bins = zip(weights.lower_m_s, weights.upper_m_s, strict=True)
        columns["Wind (m/s)"] = [f"{lower:g} to {upper:g}" if upper else None for lower, upper in bins]
    columns |= {
        "Hours a year": [float(each) or None for each in hours],
        "Cycles a year": [float(block.per_year.sum()) for block in blocks],
        "Highest (MPa)": [float(block.maximum.max()) if block.per_year.any() else None for block in blocks],
        "Lowest (MPa)": [float(block.minimum.min()) if block.per_year.any() else None for block in blocks],
        "Share of damage": [float(shares.sum()) for shares in worst.shares],
    }
    return Table("Damage by load case", list(columns), list(zip(*columns.values(), strict=True)))
