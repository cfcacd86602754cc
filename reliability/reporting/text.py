"""Panels as plain text, and numbers as a reader wants them."""

import math
import textwrap
from collections.abc import Callable
from numbers import Integral, Real

from ..core.notices import Notice, ranked
from .exhibits import Cell, Equation, Panel, Table

WIDTH = 100
WARNING_LABELS = {
    "critical": "Warning (critical)",
    "serious": "Warning (serious)",
    "caution": "Warning",
    "note": "Warning (minor)",
}


def cell_text(cell: Cell, digits: int = 4) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return f"{cell:,}"
    if not isinstance(cell, Real):
        return str(cell)
    value = float(cell)
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if 1000 <= abs(value) < 1e7:
        return f"{float(f'{value:.{max(digits, 4)}g}'):,.0f}"
    if value == 0 or 1e-3 <= abs(value) < 1000:
        return f"{value:.{digits}g}"
    return _scientific(value)


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def _probability_text(value: float) -> str:
    """Small ones are all written alike, so that a column of them can be compared by eye."""
    if 0 < value < 0.01:
        return _scientific(value)
    return cell_text(value, 6 if 0.999 <= value < 1 else 3)


NUMBER_LOOKS: dict[str, Callable[[float], str]] = {
    "probability": _probability_text,
    "percent": lambda value: f"{100 * value:.{0 if value >= 0.1 else 1 if value >= 0.001 else 2}f}%",
    "beta": "{:z.2f}".format,
    "rough beta": "{:z.1f}".format,
    "share": "{:z.3f}".format,
    "calendar year": "{:.0f}".format,
}


def shown_cell(table: Table, column: int, cell: Cell) -> str:
    look = NUMBER_LOOKS.get(table.shown_as.get(table.columns[column], ""))
    is_number = isinstance(cell, int | float) and math.isfinite(cell)
    return look(float(cell or 0)) if look and is_number else cell_text(cell)


def estimate_text(value: float, cov: float) -> str:
    """A number with no more digits than its relative standard error supports."""
    digits = 3 if cov < 0.01 else 2 if cov < 0.3 else 1
    return cell_text(float(f"{value:.{digits}g}"))


def is_numeric(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.rows if row[column] is not None]
    return 2 * sum(isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells) > len(cells)


def panel_text(panel: Panel) -> str:
    """Everything but the charts."""
    blocks = [f"{panel.title}\n{'=' * len(panel.title)}"]
    for item in panel.items:
        if isinstance(item, str):
            blocks.append(textwrap.fill(item, WIDTH))
        elif isinstance(item, Equation):
            blocks.append(textwrap.indent(item.text, "    "))
        elif isinstance(item, Table):
            blocks.append(_table_text(item))
    return "\n\n".join([*blocks, *map(warning_text, ranked(panel.warnings))])


def warning_text(warning: Notice) -> str:
    return textwrap.fill(f"{WARNING_LABELS[warning.severity]}: {warning}", WIDTH, subsequent_indent="  ")


def _table_text(table: Table) -> str:
    body = ([shown_cell(table, column, cell) for column, cell in enumerate(row)] for row in table.rows)
    cells = [list(table.columns), *body]
    formats = [
        f"{'>' if is_numeric(table, column) else '<'}{max(len(row[column]) for row in cells)}"
        for column in range(len(table.columns))
    ]
    lines = ["  " + "  ".join(map(format, row, formats)).rstrip() for row in cells]
    caption = [textwrap.indent(textwrap.fill(table.caption, WIDTH), "  ")] if table.caption else []
    return "\n".join([table.title, *lines, *caption])
