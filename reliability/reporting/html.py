"""Panels as HTML that needs no other file. Jinja escapes all text, so users' words stay words."""

import base64
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from itertools import count, groupby
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from ..core.notices import ranked
from .exhibits import Chart, Panel, Report, Table
from .labels import in_words
from .svg import chart_svg
from .text import WARNING_LABELS, is_numeric, shown_cell

LONGEST_REPEATED = 28  # letters; a cell of no more is also kept on one line


def panel_html(panel: Panel) -> str:
    """A fragment, for a notebook."""
    return _render("panel.html", chart_svg, panel=panel, number=lambda kind: "")


def report_html(report: Report, svg: Callable[[Chart], str]) -> str:
    """A whole page, with its figures and tables numbered."""
    counters = {"Figure": count(1), "Table": count(1)}
    return _render("report.html", svg, report=report, number=lambda kind: f"{kind} {next(counters[kind])}. ")


def _render(template: str, svg: Callable[[Chart], str], **values: Any) -> str:
    def image(chart: Chart) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(svg(chart).encode()).decode()

    return _environment().get_template(template).render(image=image, **values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(lambda name: (files(__package__) / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        shown_cell=_shown_cell,
        spaced=_spaced,
        ranked=ranked,
        warning_labels=WARNING_LABELS,
        shown_columns=_shown_columns,
        runs=lambda items: [
            (kind, list(run)) for kind, run in groupby(items, lambda item: type(item).__name__)
        ],
    )
    return environment


def _shown_cell(table: Table, row: int, place: int) -> str:
    cell, look = table.rows[row][place], table.shown_as.get(table.columns[place])
    if look == "words" and isinstance(cell, str):
        return in_words(cell)
    if look == "once" and row and cell == table.rows[row - 1][place] and len(str(cell)) > LONGEST_REPEATED:
        return "as above"
    return _spaced(table, place, shown_cell(table, place, cell))


def _spaced(table: Table, place: int, text: str) -> str:
    return text.replace("_", " ") if table.shown_as.get(table.columns[place]) == "spaced" else text


def _shown_columns(table: Table) -> list[tuple[int, str]]:
    """The place of each, and its class in the style sheet."""

    def style(place: int) -> str:
        longest = max((len(_shown_cell(table, row, place)) for row in range(len(table.rows))), default=0)
        return ("number " if is_numeric(table, place) else "") + (
            "short" if longest <= LONGEST_REPEATED else "text"
        )

    shown = [place for place, name in enumerate(table.columns) if table.shown_as.get(name) != "hidden"]
    return [(place, style(place)) for place in shown]
