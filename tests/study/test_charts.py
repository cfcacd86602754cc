"""A report draws its charts on one set of axes, and none may leave a trace in the next."""

from itertools import permutations

from bladerisk.reporting.charts import Canvas, chart_svg
from bladerisk.reporting.exhibits import Chart, Series

X = [1, 2, 3]
CHARTS = [
    Chart(
        "Logarithmic",
        "Cycles",
        "Stress",
        [Series("", [1e3, 1e7], [90, 9], "band", 0, [200, 30]), Series("Median", [1e3, 1e7], [150, 20])],
        x_log=True,
        y_log=True,
        y_limits=(5, 500),
    ),
    Chart("Bars", "Share", "", [Series("Total", ["Scatter", "A long name of an input"], [0.7, 0.2], "bars")]),
    Chart(
        "Large", "Year", "Cost", [Series("", X, [2e7, 3e7, 5e7], "steps"), Series("", [2], style="marker")]
    ),
    Chart("Empty", "x", "y", [Series("Nothing", [])]),
]


def test_each_chart_is_the_same_after_any_other():
    alone, canvas = [chart_svg(chart) for chart in CHARTS], Canvas()
    for pair in permutations(range(len(CHARTS)), 2):
        assert [canvas.svg(CHARTS[place]) for place in pair] == [alone[place] for place in pair]


def test_a_colour_scale_is_not_left_for_the_next_chart():
    cells, canvas = Series("Beta", X, X, "cells", upper=[[1, 2], [3, 4]], levels=X), Canvas()
    charts = [Chart("Map", "x", "y", [cells]), CHARTS[2]]
    assert [canvas.svg(chart) for chart in charts] == [chart_svg(chart) for chart in charts]
