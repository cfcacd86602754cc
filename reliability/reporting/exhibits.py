"""Tables and charts as plain data, so that any part can show its results without importing Matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd

Cell = str | float | int | bool | None
Style = Literal["line", "dashed", "steps", "points", "runouts", "band", "bars", "marker", "cells", "shapes"]
NumberLook = Literal["probability", "percent", "beta", "rough beta", "share", "calendar year"]
# In the HTML alone: a column may be left out, hold keys that are put in words, not repeat a long text, or
# have spaces for the underscores in its heading and its text.
Look = NumberLook | Literal["hidden", "words", "once", "spaced"]


@dataclass(frozen=True)
class Series:
    """One mark on a chart.

    A band spans `y` to `upper`. Bars lie horizontally: `x` holds their names and `y` their lengths.
    A marker is a vertical line at each `x`. Series of one `colour` (0, 1, ...; -1 is grey) belong
    together. An empty label keeps a series out of the legend. Cells have the edges `x` and `y`, and the
    values `upper`, coloured in steps at `levels`. Shapes are polygons, one a row of `x` and `y`, to scale.
    """

    label: str
    x: ArrayLike
    y: ArrayLike = ()
    style: Style = "line"
    colour: int | None = None
    upper: ArrayLike = ()
    levels: ArrayLike = ()


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""
    x_log: bool = False
    y_log: bool = False
    y_limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Table:
    """Cells keep their numbers; they are rounded only when shown."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    shown_as: Mapping[str, Look] = field(default_factory=dict)
    """By column. The CSV files and data frames keep the cells as they are."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([list(row) for row in self.rows], columns=list(self.columns))


@dataclass(frozen=True)
class Equation:
    """A line of plain text that is set apart."""

    text: str


Item = str | Equation | Table | Chart


@dataclass(frozen=True)
class Panel:
    """A section of a report. Strings are paragraphs of plain text."""

    title: str
    items: Sequence[Item]
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    """A whole document: a first page that stands alone, the warnings, which it ranks, and panels."""

    title: str
    facts: Sequence[tuple[str, str]]
    warnings: Sequence[str]
    panels: Sequence[Panel]
    footer: str
    outcome: str = ""
    verdict: Sequence[str] = ()
    first_page: Sequence[Item] = ()

    def items(self) -> list[Item]:
        return [*self.first_page, *(item for panel in self.panels for item in panel.items)]
