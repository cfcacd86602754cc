"""A page's charts, written as SVG. Loading Matplotlib and drawing with it took a sixth of a short run.

Lengths are in points, from the top left corner. The browser sets the text.
"""

from collections.abc import Iterator
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from ..core.types import Array
from .exhibits import Chart, Series
from .layout import BELOW, LEGEND_KEY, LETTER, LINE, WIDTH, ChartLayout, colour_and_marker
from .scales import Scale

INCH = 72
STROKES = {
    "line": 'stroke-width="1.7"',
    "steps": 'stroke-width="1.7"',
    "dashed": 'stroke-width="1.2" stroke-dasharray="4.4 1.9"',
    "marker": 'stroke-width="1.3" stroke-dasharray="1.3 2.1"',
}
# Matplotlib's markers: their corners, the turn of the first from the top, and their radii in turn.
SHAPES: dict[str, tuple[int, float, tuple[float, ...]]] = {
    "o": (24, 0, (1,)),
    "s": (4, 1 / 8, (1.4,)),
    "D": (4, 0, (1.4,)),
    "^": (3, 0, (1.3,)),
    "v": (3, 1 / 2, (1.3,)),
    "P": (8, 0, (1.4, 0.5)),
    "X": (8, 1 / 8, (1.4, 0.5)),
    "p": (5, 0, (1.1,)),
    "h": (6, 0, (1.1,)),
    "*": (10, 0, (1.3, 0.5)),
    "d": (4, 0, (1.4, 0.85)),
    "<": (3, 3 / 4, (1.3,)),
    ">": (3, 1 / 4, (1.2,)),
}


def chart_svg(chart: Chart) -> str:
    """Maps and sections, which are pixels, and tables of lines are left to Matplotlib."""
    if any(series.style in ("cells", "shapes") or np.ndim(series.y) > 1 for series in chart.series):
        from .charts import draw_together, figure_svg

        return figure_svg(draw_together([chart]))
    layout = ChartLayout(chart)
    x, y = Scale.pair(chart, layout, INCH)
    width, height = f"{INCH * WIDTH:.1f}", f"{INCH * layout.height:.1f}"
    plot = f'x="{x.start:.1f}" y="{y.end:.1f}" width="{x.end - x.start:.1f}" height="{y.start - y.end:.1f}"'
    marks, legend = [], {}
    for position, series in enumerate(chart.series):
        across, up = _outline(series, layout, x, y)
        marks.append(_mark(series, position, across, up, f"s{position}"))
        if series.label and len(across):
            legend[series.label] = position
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" font-size="9.5" '
        'font-family="DejaVu Sans, Verdana, Arial, sans-serif" stroke-linejoin="round">',
        f'<rect width="100%" height="100%" fill="white"/><clipPath id="plot"><rect {plot}/></clipPath>',
        *_axes(chart, layout, x, y),
        '<g clip-path="url(#plot)">',
        *marks,
        "</g>",
        *_legend(chart, legend, layout.legend_columns, y.start + INCH * BELOW + 4),
        "</svg>",
    ]
    return "\n".join(parts)


def _axes(chart: Chart, layout: ChartLayout, x: Scale, y: Scale) -> Iterator[str]:
    grid, frame = "", _path([x.start, x.start, x.end], [y.end, y.start, y.start])
    for value, label in x.ticks():
        at = float(x(value))
        grid += _path([at, at], [y.start, y.end])
        frame += _path([at, at], [y.start, y.start + 3.5])
        yield _text(label, at, y.start + 11, 'text-anchor="middle"')
    for value, label in enumerate(layout.bar_labels) if layout.bars else y.ticks():
        at = float(y(value))
        grid += "" if layout.bars else _path([x.start, x.end], [at, at])
        frame += _path([x.start - 3.5, x.start], [at, at])
        yield _text(label, x.start - 7, at, 'text-anchor="end"')
    yield f'<path d="{grid}" stroke="#ebebeb" stroke-width="0.8"/>'
    yield f'<path d="{frame}" fill="none" stroke="black" stroke-width="0.8"/>'
    yield _text(
        layout.title, 11, y.end - 11 - 6 * layout.title.count("\n"), 'font-size="10.5" font-weight="bold"'
    )
    yield _text(chart.x_label, (x.start + x.end) / 2, y.start + 26, 'text-anchor="middle"')
    inset = 13 + 6 * layout.y_label.count("\n")
    yield _text(layout.y_label, -(y.start + y.end) / 2, inset, 'text-anchor="middle" transform="rotate(-90)"')


def _outline(series: Series, layout: ChartLayout, x: Scale, y: Scale) -> tuple[Array, Array]:
    """The points of a mark on the page. NaN parts its pieces."""
    if series.style == "bars":
        places, thickness = layout.bar_places(series)
        across = np.ravel([(0, length, length, 0, np.nan) for length in np.ravel(series.y)]).astype(float)
        return x(across), y(np.add.outer(places, thickness * np.array([-1, -1, 1, 1, 0]) / 2).ravel())
    across, up = (scale(np.ravel(values)) for scale, values in ((x, series.x), (y, series.y)))
    if series.style == "marker":
        return across.repeat(3), np.tile([y.start, y.end, np.nan], len(across))
    if series.style == "steps":
        return across.repeat(2)[1:], up.repeat(2)[:-1]
    if series.style == "band" and len(across):
        up, upper = (np.broadcast_to(each, across.shape) for each in (up, y(series.upper)))
        known = np.flatnonzero(np.isfinite(across + up + upper))
        runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        return (
            np.concatenate([[*across[run], *across[run[::-1]], np.nan] for run in runs]),
            np.concatenate([[*up[run], *upper[run[::-1]], np.nan] for run in runs]),
        )
    return across, up


def _mark(series: Series, position: int, across: Array, up: Array, name: str) -> str:
    (colour, marker), count = colour_and_marker(series, position), np.size(series.x)
    if series.style in ("bars", "band"):
        opacity = 0.18 if series.style == "band" else 1
        return f'<path d="{_path(across, up)}" fill="{colour}" fill-opacity="{opacity}"/>'
    if series.style == "runouts":
        return _points(across, up, ">", 3, f'fill="white" stroke="{colour}"', name)
    if series.style == "points" or (series.style == "line" and count == 1):
        radius = 2.25 if count < 300 else 0.9
        return _points(across, up, marker, radius, f'fill="{colour}" fill-opacity="0.8"', name)
    return f'<path d="{_path(across, up)}" fill="none" stroke="{colour}" {STROKES[series.style]}/>'


def _points(across: Array, up: Array, marker: str, radius: float, paint: str, name: str) -> str:
    corners, turn, radii = SHAPES[marker]
    angles, sizes = 2 * np.pi * (turn + np.arange(corners) / corners), radius * np.resize(radii, corners)
    shape = _path(sizes * np.sin(angles), -sizes * np.cos(angles))
    places = np.column_stack([across, up])[np.isfinite(across + up)]
    copies = "".join(f'<use xlink:href="#{name}" x="{x:.2f}" y="{y:.2f}"/>' for x, y in places.tolist())
    return f'<defs><path id="{name}" d="{shape}Z" {paint}/></defs>{copies}'


def _legend(chart: Chart, positions: dict[str, int], count: int, top: float) -> Iterator[str]:
    """Column by column, in the middle of the width."""
    labels = list(positions)
    columns = [[labels[k] for k in part] for part in np.array_split(range(len(labels)), count) if len(part)]
    widths = [INCH * (0.9 * LETTER * max(map(len, column)) + 0.8 * LEGEND_KEY) for column in columns]
    left = max((INCH * WIDTH - sum(widths)) / 2, 0) + 5
    for column, width in zip(columns, widths, strict=True):
        for row, label in enumerate(column):
            series, middle = chart.series[positions[label]], top + INCH * LINE * row
            if series.style in ("bars", "band"):
                key = [0, 17, 17, 0], [-3, -3, 3, 3]
            elif series.style in ("points", "runouts") or (series.style == "line" and np.size(series.x) == 1):
                key = [8], [0]
            else:
                key = [0, 17], [0, 0]
            across, up = np.array(key, float) + np.array([[left], [middle]])
            yield _mark(series, positions[label], across, up, f"key{positions[label]}")
            yield _text(label, left + 24, middle, 'font-size="8.5"')
        left += width


def _path(across: ArrayLike, up: ArrayLike) -> str:
    steps, command = [], "M"
    for x, y in np.column_stack([across, up]).tolist():
        if np.isfinite(x + y):
            steps.append(f"{command}{x:.2f} {y:.2f}")
        command = "L" if np.isfinite(x + y) else "M"
    return "".join(steps)


def _text(text: str, x: float, middle: float, style: str) -> str:
    lines = text.splitlines()
    first = middle + 3.3 - 6 * (len(lines) - 1)
    return "".join(
        f'<text x="{x:.1f}" y="{first + 12 * row:.1f}" {style}>{escape(line)}</text>'
        for row, line in enumerate(lines)
    )
