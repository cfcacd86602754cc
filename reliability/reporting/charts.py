"""Charts drawn with Matplotlib. No global state is touched, and labels are never read as mathematics.

Margins are worked out from the labels' lengths, and minor ticks are left out: Matplotlib's own layout and
its ticks cost three times as much as the drawing. The legend lies under the plot, where it hides nothing.
"""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
)

from ..core.errors import InputError
from .exhibits import Chart, Series
from .layout import BELOW, LINE, RIGHT, WIDTH, ChartLayout, colour_and_marker, log_label, log_multiples
from .maps import RASTER_DPI, draw_cells, draw_shapes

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


class NotebookFigure(Figure):
    """Shows itself in a notebook even where pyplot was never imported."""

    def _repr_svg_(self) -> str:
        return figure_svg(self)


def draw_together(charts: Sequence[Chart]) -> Figure:
    if not charts:
        raise InputError("this result has no charts; print it, or call tables()")
    columns, layouts = min(len(charts), 2), [ChartLayout(chart) for chart in charts]
    heights = [max(each.height for each in layouts[row:][:columns]) for row in range(0, len(charts), columns)]
    size = np.array([WIDTH * columns, sum(heights)])
    with mpl.rc_context(STYLE):
        figure = NotebookFigure(figsize=tuple(size))
        for position, (chart, layout) in enumerate(zip(charts, layouts, strict=True)):
            row, column = divmod(position, columns)
            corner = column * WIDTH + layout.left, sum(heights[row:]) - layout.above - layout.plot_height
            extent = WIDTH - layout.left - RIGHT, layout.plot_height
            _draw(figure.add_axes(tuple(np.ravel([corner, extent] / size))), chart, layout)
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
    layout = ChartLayout(chart)
    names, legend = layout.bar_names, _marks(axes, chart, layout)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=chart.x_label, ylim=(len(names) - 0.5, -0.5))
    axes.legend(legend.values(), legend, frameon=False)


def _draw(axes: Axes, chart: Chart, layout: ChartLayout) -> None:
    for is_log, set_scale in ((chart.x_log, axes.set_xscale), (chart.y_log, axes.set_yscale)):
        if is_log:
            set_scale("log")
    legend = _marks(axes, chart, layout)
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


def _marks(axes: Axes, chart: Chart, layout: ChartLayout) -> dict[str, Any]:
    """Draw each series, and give the legend's entries."""
    legend = {}
    for position, series in enumerate(chart.series):
        colour, marker = colour_and_marker(series, position)
        if series.style == "bars":
            places, thickness = layout.bar_places(series)
            handle: Any = axes.barh(places, np.asarray(series.y, float), thickness, color=colour)
        else:
            handle = _mark(axes, series, colour, marker)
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
    axis.set_major_locator(LogLocator(subs=log_multiples(decades)))
    if decades < 0.3:
        axis.set_major_locator(MaxNLocator(5))

    axis.set_major_formatter(FuncFormatter(lambda value, _: log_label(value, low, high)))
    axis.set_minor_locator(NullLocator())
