"""The sizes, colours and labels of a chart, on a page and in Matplotlib alike."""

import textwrap

import numpy as np

from .exhibits import Chart, Series

# Okabe and Ito's colours, then Tol's, which stay apart for colour-blind readers.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288"),
    *("#882255", "#999933", "#000000", "#44aa99", "#aa4499", "#663300", "#ee6677"),
)
MARKERS = "osD^vPXph*d<"
GREY = "#707780"
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# In inches.
WIDTH, PLOT_HEIGHT, LEFT, RIGHT, BELOW = 5.6, 2.6, 0.85, 0.25, 0.55
LINE, LETTER, LEGEND_KEY = 0.185, 0.074, 0.6


class ChartLayout:
    """The room that one chart needs round its plot."""

    def __init__(self, chart: Chart) -> None:
        self.title, self.y_label = textwrap.fill(chart.title, 58), textwrap.fill(chart.y_label, 38)
        self.bars = bars = [series for series in chart.series if series.style == "bars"]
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

    def bar_places(self, series: Series) -> tuple[list[float], float]:
        """The middles of a series' bars, with the names at 0, 1, ..., and their thickness."""
        slot, thickness = [other is series for other in self.bars].index(True), 0.8 / len(self.bars)
        offset = (slot + 0.5) * thickness - 0.4
        return [self.bar_names.index(str(name)) + offset for name in np.ravel(series.x)], thickness


def _has_wide_ticks(chart: Chart) -> bool:
    """Such as 200000, or 1.5×10⁻⁸ on a logarithmic axis of under two decades."""
    values = np.abs(chart.y_limits or np.concatenate([[], *(np.ravel(series.y) for series in chart.series)]))
    values = values[np.isfinite(values) & (values > 0)]
    return bool(
        values.size and (values.max() < 100 * values.min() if chart.y_log else not 0.01 < values.max() < 1e4)
    )


def colour_and_marker(series: Series, position: int) -> tuple[str, str]:
    index = position if series.colour is None else series.colour
    return GREY if index < 0 else COLOURS[index % len(COLOURS)], MARKERS[max(index, 0) % len(MARKERS)]


def log_multiples(decades: float) -> tuple[float, ...]:
    """Where the ticks lie in each decade of an axis that spans so many."""
    return (1,) if decades >= 2 else (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 4, 5, 6, 8)


def log_label(value: float, low: float, high: float) -> str:
    return f"{value:g}" if low >= 0.005 and high < 20_000 else times_ten(value)


def times_ten(value: float) -> str:
    mantissa, exponent = f"{value:.5e}".split("e")
    return f"{float(mantissa):g}×".removeprefix("1×") + "10" + str(int(exponent)).translate(SUPERSCRIPTS)
