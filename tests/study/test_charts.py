"""A page's charts are written as SVG directly. Matplotlib, which draws `plot()`, is the check on them."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from bladerisk.reporting.charts import draw_together
from bladerisk.reporting.exhibits import Chart, Series
from bladerisk.reporting.svg import chart_svg

X, SVG = [1, 2, 3], "{http://www.w3.org/2000/svg}"
LINE = Series("Median", [1e3, 3e5, 1e7], [150, 40, 20])
BAND = Series("", [1e3, 1e7], [90, 9], "band", 0, [200, 30])
CHARTS = {
    "logarithmic": Chart("T", "x", "y", [LINE, BAND], x_log=True, y_log=True),
    "limited": Chart("T", "x", "y", [LINE], x_log=True, y_log=True, y_limits=(5, 5000)),
    "many decades": Chart("T", "x", "y", [Series("", X, [1e-30, 1e-9, 0.5])], y_log=True),
    "narrow": Chart("T", "x", "y", [Series("", X, [300, 310, 340])], y_log=True),
    "large": Chart("T", "Year", "y", [Series("", X, [2e7, 3e7, 5e7]), Series("", [9], style="marker")]),
    "small": Chart("T", "x", "y", [Series("", [-0.02, 0.01, 0.03], [-2e-6, 3e-6, 5e-6])]),
    "gap": Chart("T", "x", "y", [Series("", [1, 2, 3, 4, 5], [3.1, 3.3, np.nan, 2.9, 2.8])]),
}


def marks(chart):
    """The corners of each mark on the page."""
    group = ElementTree.fromstring(chart_svg(chart)).find(f"{SVG}g")
    return [
        np.array(re.findall(r"[ML](\S+) ([-\d.]+)", path.get("d")), float)
        for path in group.iter(f"{SVG}path")
    ]


def by_matplotlib(chart, x, y):
    figure = draw_together([chart])
    figure.draw_without_rendering()
    inches = figure.axes[0].transData.transform(np.column_stack([x, y])) / figure.dpi
    return 72 * np.column_stack([inches[:, 0], figure.get_figheight() - inches[:, 1]])


def number(label):
    plain = label.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    return float(
        plain
        if label.replace("−", "").isascii()
        else re.sub(r"^(-?)10|×10", lambda m: "e" if m[1] is None else f"{m[1]}1e", plain)
    )


@pytest.mark.parametrize("chart", CHARTS.values(), ids=CHARTS)
def test_a_line_and_the_labels_of_the_ticks_lie_where_matplotlib_puts_their_values(chart):
    line = chart.series[0]
    expected = by_matplotlib(chart, line.x, line.y)
    assert marks(chart)[0] == pytest.approx(expected[np.isfinite(line.y)], abs=0.02)
    texts = [
        text
        for text in ElementTree.fromstring(chart_svg(chart)).iter(f"{SVG}text")
        if re.search(r"\d", text.text)
    ]
    for anchor, axis, key, shift in (("middle", 0, "x", 0), ("end", 1, "y", 3.3)):
        ticks = [text for text in texts if text.get("text-anchor") == anchor]
        values = [number(text.text) for text in ticks]
        assert 3 <= len(values) <= 10
        places = by_matplotlib(chart, values, values)[:, axis]
        assert [float(text.get(key)) - shift for text in ticks] == pytest.approx(places, abs=0.1)


def test_bars_bands_and_steps_have_their_corners():
    bars = Chart("T", "x", "", [Series("", ["a", "b"], [0.7, 0.2], "bars")])
    corners = by_matplotlib(bars, [0, 0.7, 0.7, 0, 0, 0.2, 0.2, 0], np.repeat([-0.4, 0.4, 0.6, 1.4], 2))
    assert marks(bars)[0] == pytest.approx(corners, abs=0.02)
    banded = CHARTS["logarithmic"]
    assert marks(banded)[1] == pytest.approx(
        by_matplotlib(banded, [1e3, 1e7, 1e7, 1e3], [90, 9, 30, 200]), abs=0.02
    )
    steps = Chart("T", "x", "y", [Series("", [1, 2], [5, 7], "steps")])
    assert marks(steps)[0] == pytest.approx(by_matplotlib(steps, [1, 2, 2], [5, 5, 7]), abs=0.02)


@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize("style", ["line", "steps", "points", "runouts", "band", "bars", "marker"])
@pytest.mark.parametrize("values", [[], [0], [2], [0, 0], [np.nan, np.inf], [-1, -2]], ids=str)
def test_degenerate_data_and_a_users_words_give_sound_svg(values, style, is_log):
    series = Series("a < b & c", values, values, style, upper=values)
    svg = chart_svg(Chart("<script>", "x", "y", [series], x_log=is_log, y_log=is_log and style != "bars"))
    assert "<script>" in [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]
    assert style == "bars" or not re.search(r"\b(nan|inf)\b", svg)


def test_a_table_of_lines_from_a_users_chain_is_drawn():
    svg = chart_svg(Chart("T", "x", "y", [Series("", X, [[1, 2], [2, 4], [3, 9]])]))
    assert svg.count("stroke: #0072b2") == 2
