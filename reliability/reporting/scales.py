"""An axis of a chart on a page: its range, its ticks, and the place of a value along it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.types import Array
from .exhibits import Chart
from .layout import RIGHT, WIDTH, ChartLayout, log_label, log_multiples, times_ten

MARGIN = 0.05  # of the data's range, at each end
MOST_DECADES = 9


@dataclass(frozen=True)
class Scale:
    """From the values `low` and `high` to the places `start` and `end`."""

    low: float
    high: float
    is_log: bool
    start: float
    end: float
    intervals: int
    """The most that there may be between the ticks of a linear axis."""
    least_step: float = 0.0

    @classmethod
    def pair(cls, chart: Chart, layout: ChartLayout, inch: float) -> tuple["Scale", "Scale"]:
        across, up = _values(chart)
        low, high = _range(across, chart.x_log)
        if layout.bars and not chart.x_log:  # bars rise from the axis itself
            low, high = (
                (low if across.min() < 0 else 0.0),
                (high if across.max() > 0 or across.min() == 0 else 0.0),
            )
        whole = chart.x_label.startswith("Year") and high - low > 2
        x = cls(low, high, chart.x_log, inch * layout.left, inch * (WIDTH - RIGHT), 6, float(whole))
        limits = (len(layout.bar_names) - 0.5, -0.5) if layout.bar_names else chart.y_limits
        low, high = _range(up if limits is None else np.array(limits, float), chart.y_log)
        if (
            limits
            and np.isfinite(limits).all()
            and limits[0] != limits[1]
            and (min(limits) > 0 or not chart.y_log)
        ):
            low, high = limits
        return x, cls(
            low, high, chart.y_log, inch * (layout.above + layout.plot_height), inch * layout.above, 9
        )

    def __call__(self, values: ArrayLike) -> Array:
        low, high, at = (np.asarray(each, float) for each in (self.low, self.high, values))
        if self.is_log:  # zero lies far off the chart
            low, high, at = (np.log10(np.maximum(each, 1e-300)) for each in (low, high, at))
        share = np.where(np.isfinite(at), (at - low) / (high - low), np.nan)
        return self.start + (self.end - self.start) * share.clip(-1e3, 1e3)

    def ticks(self) -> list[tuple[float, str]]:
        low, high = sorted((self.low, self.high))
        if self.is_log and (decades := math.log10(high) - math.log10(low)) >= 0.3:
            powers = range(math.floor(math.log10(low)), math.floor(math.log10(high) + 1e-9) + 1)
            stride = int(decades // MOST_DECADES) + 1
            values = [
                k * 10.0**power for power in powers if not power % stride for k in log_multiples(decades)
            ]
            return [
                (at, log_label(at, low, high))
                for at in values
                if low <= at * (1 + 1e-9) and at / (1 + 1e-9) <= high
            ]
        least = max((high - low) / self.intervals, self.least_step) * (1 - 1e-9)
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(k * unit for k in (1, 2, 5, 10) if k * unit >= least)
        values = [k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
        return list(zip(values, _labels(values, step), strict=True))


def _values(chart: Chart) -> tuple[Array, Array]:
    """All that the axes must hold, across and up."""
    across, up = [np.empty(0)], [np.empty(0)]
    for series in chart.series:
        if series.style in ("bars", "marker"):
            across += [np.append(series.y, 0.0) if series.style == "bars" else np.ravel(series.x)]
            continue
        parts = (series.x, series.y, *([series.upper] if series.style == "band" else []))
        rows = np.array(np.broadcast_arrays(*map(np.ravel, parts)), float)
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        across, up = [*across, rows[0]], [*up, rows[1:].ravel()]
    x, y = (np.concatenate(each).astype(float) for each in (across, up))
    return x[np.isfinite(x)], y


def _range(values: Array, is_log: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    values = np.log10(values[values > 0]) if is_log else values
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    margin = MARGIN * (high - low)
    if high - low <= 1e-12 * abs(high):
        margin = 1.0 if is_log else MARGIN * (abs(high) or 1.0)
    ends = np.array([low - margin, high + margin])
    low, high = 10 ** ends.clip(-299, 300) if is_log else ends
    return float(low), float(high)


def _labels(values: Sequence[float], step: float) -> list[str]:
    if 1e-3 <= max(map(abs, values)) < 1e6:
        decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
        return [f"{value:.{decimals}f}".replace("-", "−") for value in values]
    return [times_ten(value).replace("-", "−") if value else "0" for value in values]
