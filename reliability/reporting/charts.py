"""Charts drawn with Matplotlib. No global state is touched, and labels are never read as mathematics.

Margins are worked out from the labels' lengths, and minor ticks are left out: Matplotlib's own layout and
its ticks cost three times as much as the drawing. The legend lies under the plot, where it hides nothing.
"""

import io
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    AutoLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
    ScalarFormatter,
)

from ..core.errors import InputError
from .exhibits import Chart, Series
from .maps import RASTER_DPI, draw_cells, draw_shapes

# Okabe and Ito's colours, then Tol's, which stay apart for colour-blind readers.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288"),
    *("#882255", "#999933", "#000000", "#44aa99", "#aa4499", "#663300", "#ee6677"),
)
MARKERS = "osD^vPXph*d<"
GREY = "#707780"
STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "svg.fonttype": "none",
    "svg.hashsalt": "bladerisk",
}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# In inches.
WIDTH, PLOT_HEIGHT, LEFT, RIGHT, BELOW = 5.6, 2.6, 0.85, 0.25, 0.55
LINE, LETTER, LEGEND_KEY = 0.185, 0.074, 0.6


class NotebookFigure(Figure):
    """Shows itself in a notebook even where pyplot was never imported."""

    def _repr_svg_(self) -> str:
        return figure_svg(self)


class ChartLayout:
    """The room that one chart needs round its plot."""

    def __init__(self, chart: Chart) -> None:
        self.title, self.y_label = textwrap.fill(chart.title, 58), textwrap.fill(chart.y_label, 38)
        bars = [series for series in chart.series if series.style == "bars"]
        self.bar_names = list(dict.fromkeys(str(name) for series in bars for name in np.ravel(series.x)))
        self.bar_labels = [textwrap.fill(name, 34, break_long_words=False) for name in self.bar_names]
        self.left, self.plot_height = LEFT + LINE * self.y_label.count("\n"), PLOT_HEIGHT
        if not bars and _has_wide_ticks(chart):
            self.left += 0.2
        if bars:
            lines = [label.splitlines() or [""] for label in self.bar_labels] or [[""]]
            widest = max(len(line) for label in lines for line in label)
            self.left = min(LETTER * widest + 0.25 + LINE * len(self.y_label.splitlines()), 0.6 * WIDTH)
            self.plot_height = max(len(lines) * (0.06 + 0.16 * max(map(len, lines))), 1.5)
        labels = {series.label for series in chart.series if series.label}
        longest = max(map(len, labels), default=0)
        self.legend_columns = max(min(int(WIDTH / (0.9 * LETTER * longest + LEGEND_KEY)), len(labels)), 1)
        self.above = 0.15 + LINE * len(self.title.splitlines())
        self.below = BELOW + LINE * -(-len(labels) // self.legend_columns) + 0.08

    @property
    def height(self) -> float:
        return self.above + self.plot_height + self.below

    def place(self, left: float, top: float, figure: Figure) -> tuple[float, float, float, float]:
        """The plot's corner and size as shares of the figure, if the chart starts there, in inches."""
        corner = left + self.left, top - self.above - self.plot_height
        extent = WIDTH - self.left - RIGHT, self.plot_height
        return tuple(np.ravel([corner, extent] / figure.get_size_inches()))


def _has_wide_ticks(chart: Chart) -> bool:
    """Such as 200000, or 1.5×10⁻⁸ on a logarithmic axis of under two decades."""
    values = np.abs(chart.y_limits or np.concatenate([[], *(np.ravel(series.y) for series in chart.series)]))
    values = values[np.isfinite(values) & (values > 0)]
    return bool(values.size and (values.max() < 100 * values.min() if chart.y_log else values.max() >= 1e4))


def chart_svg(chart: Chart) -> str:
    return figure_svg(draw_together([chart]))


class Canvas:
    """Gives what `chart_svg` does, for chart after chart. It saves making new axes and ticks for each."""

    def __init__(self) -> None:
        self._figure: Figure | None = None

    def svg(self, chart: Chart) -> str:
        if any(series.style in ("cells", "shapes") for series in chart.series):  # these reshape their axes
            return chart_svg(chart)
        if self._figure is None:
            self._figure = draw_together([chart])
        else:
            axes, layout = self._figure.axes[0], ChartLayout(chart)
            self._figure.set_size_inches(WIDTH, layout.height)
            with mpl.rc_context(STYLE):
                _wipe(axes)
                axes.set_position(layout.place(0, layout.height, self._figure))
                _draw(axes, chart, layout)
        return figure_svg(self._figure)


def _wipe(axes: Axes) -> None:
    """As `Axes.clear`, but the ticks are kept."""
    for artist in filter(None, [*axes.lines, *axes.collections, *axes.patches, axes.get_legend()]):
        artist.remove()
    axes.relim()
    axes.set(xscale="linear", yscale="linear", xlim=(0, 1), ylim=(0, 1), autoscale_on=True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
    axes.grid(False)


def draw_together(charts: Sequence[Chart]) -> Figure:
    if not charts:
        raise InputError("this result has no charts; print it, or call tables()")
    columns, layouts = min(len(charts), 2), [ChartLayout(chart) for chart in charts]
    heights = [max(each.height for each in layouts[row:][:columns]) for row in range(0, len(charts), columns)]
    with mpl.rc_context(STYLE):
        figure = NotebookFigure(figsize=(WIDTH * columns, sum(heights)))
        for position, (chart, layout) in enumerate(zip(charts, layouts, strict=True)):
            row, column = divmod(position, columns)
            _draw(figure.add_axes(layout.place(column * WIDTH, sum(heights[row:]), figure)), chart, layout)
    return figure


def figure_svg(figure: Figure) -> str:
    text = io.StringIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        # The browser sets the text, so a letter that Matplotlib's font lacks is no loss.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure.savefig(text, format="svg", dpi=RASTER_DPI, metadata={"Date": None, "Creator": None})
    return text.getvalue()


def draw_bars(axes: Axes, chart: Chart) -> None:
    """A bar chart on a user's own axes, whose layout is left to them."""
    names = ChartLayout(chart).bar_names
    legend = _marks(axes, chart, names)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=chart.x_label, ylim=(len(names) - 0.5, -0.5))
    axes.legend(legend.values(), legend, frameon=False)


def _draw(axes: Axes, chart: Chart, layout: ChartLayout) -> None:
    for is_log, set_scale in ((chart.x_log, axes.set_xscale), (chart.y_log, axes.set_yscale)):
        if is_log:
            set_scale("log")
    legend = _marks(axes, chart, layout.bar_names)
    if layout.bar_names:
        axes.set_yticks(range(len(layout.bar_names)), layout.bar_labels)
        axes.set_ylim(len(layout.bar_names) - 0.5, -0.5)
    if chart.y_limits:
        axes.set_ylim(*chart.y_limits)
    for is_log, axis in ((chart.x_log, axes.xaxis), (chart.y_log, axes.yaxis)):
        if is_log:
            _label_decades(axis)
    if not chart.x_log:
        whole = chart.x_label.startswith("Year") and np.ptp(axes.get_xlim()) > 2
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool(whole)))
    middle = (WIDTH / 2 - layout.left) / (WIDTH - layout.left - RIGHT)
    start = (0.15 - layout.left) / (WIDTH - layout.left - RIGHT)
    axes.set_title(layout.title, loc="left", x=start, fontweight="bold", fontsize=10.5)
    axes.set(xlabel=chart.x_label, ylabel=layout.y_label)
    axes.xaxis.set_label_coords(0.5, -0.3 / layout.plot_height)
    axes.yaxis.set_label_coords(start + LINE * layout.y_label.count("\n") / WIDTH + 0.02, 0.5)
    axes.grid(alpha=0.25, axis="x" if layout.bar_names else "both")
    if legend:
        axes.legend(
            legend.values(),
            legend,
            loc="upper center",
            bbox_to_anchor=(middle, -(BELOW - 0.08) / layout.plot_height),
            ncols=layout.legend_columns,
            fontsize=8.5,
            frameon=False,
            columnspacing=1.2,
        )


def _marks(axes: Axes, chart: Chart, bar_names: list[str]) -> dict[str, Any]:
    """Draw each series, and give the legend's entries."""
    bars = [series for series in chart.series if series.style == "bars"]
    legend = {}
    for position, series in enumerate(chart.series):
        index = position if series.colour is None else series.colour
        colour = GREY if index < 0 else COLOURS[index % len(COLOURS)]
        if series.style == "bars":
            slot, thickness = [other is series for other in bars].index(True), 0.8 / len(bars)
            places = [
                bar_names.index(str(name)) - 0.4 + (slot + 0.5) * thickness for name in np.ravel(series.x)
            ]
            handle: Any = axes.barh(places, np.asarray(series.y, float), thickness, color=colour)
        else:
            handle = _mark(axes, series, colour, MARKERS[max(index, 0) % len(MARKERS)])
        if series.label and handle is not None:
            legend[series.label] = handle
    return legend


def _mark(axes: Axes, series: Series, colour: str, marker: str) -> Any:
    x, y = (np.atleast_1d(np.asarray(values, float)) for values in (series.x, series.y))
    if series.style == "marker":
        return next(iter([axes.axvline(place, color=colour, ls=":", lw=1.3) for place in x]), None)
    if not len(x):
        return None
    if series.style == "cells":
        return draw_cells(axes, series)
    if series.style == "shapes":
        return draw_shapes(axes, series, colour)
    if series.style == "band":
        return axes.fill_between(x, y, np.asarray(series.upper, float), color=colour, alpha=0.18, lw=0)
    looks: dict[str, dict[str, Any]] = {
        "line": {"lw": 1.7, "marker": "o" if len(x) == 1 else ""},
        "dashed": {"lw": 1.2, "ls": "--"},
        "steps": {"lw": 1.7, "drawstyle": "steps-post"},
        "points": {"ls": "", "marker": marker, "ms": 4.5 if len(x) < 300 else 1.8, "alpha": 0.8, "mew": 0},
        "runouts": {"ls": "", "marker": ">", "ms": 6, "mfc": "white"},
    }
    return axes.plot(x, y, color=colour, **looks[series.style])[0]


def _label_decades(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high / low)
    if decades < 2:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 4, 5, 6, 8)))
    if decades < 0.3:
        axis.set_major_locator(MaxNLocator(5))

    def label(value: float, _: object) -> str:
        if low >= 0.005 and high < 20_000:
            return f"{value:g}"
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{float(mantissa):g}×".removeprefix("1×") + "10" + str(int(exponent)).translate(SUPERSCRIPTS)

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())
