"""For each error model: the comparisons that a database offers, and the life that it predicts.

A comparison fits some tests of one laminate and holds others back. A model's comparisons stand side by
side: an array has a column for each coupon held back, and a row for each draw of the lines that were fitted.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from ...core.types import Array
from ...materials.library import Hyperparameters
from ...materials.model_error import is_tensile
from ...physics import model_error
from ...physics.constant_life import piecewise_log10_life, unit_angle, unit_cycle
from .database import LEAST_STRESS_SPAN, TestedLaminate
from .lines import BasquinDraws, basquin_draws

DRAWS = 192
TESTED_RATIO = 0.1
LEAST_FITTED = 5
# A curve is cut this far up its range of log stress, which holds back about two decades of life.
CUT = 0.55

Columns = Mapping[str, Array]
Comparison = tuple[pd.DataFrame, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class FittedLaminate:
    laminate: TestedLaminate
    rng: np.random.Generator

    @cached_property
    def lines(self) -> dict[float, BasquinDraws]:
        """The dry lines, from tension to compression."""
        dry = self.laminate.dry
        return {ratio: basquin_draws(dry[ratio], DRAWS, self.rng) for ratio in sorted(dry, key=unit_angle)}

    @cached_property
    def strengths(self) -> dict[str, float]:
        return {name: float(values.mean()) for name, values in self.laminate.strengths.items()}

    def piecewise(
        self, ratios: Sequence[float], maximum: Array, minimum: Array, z: float, rows: slice
    ) -> Array:
        lines = [self.lines[ratio] for ratio in ratios]
        return piecewise_log10_life(
            (maximum + minimum)[None] / 2,
            (maximum - minimum)[None] / 2,
            ratios,
            [(line.intercept + z * line.scatter)[rows] for line in lines],
            [line.slope[rows] for line in lines],
            np.array([[self.strengths.get("tension", 1e6)]]),
            np.array([[self.strengths.get("compression", 1e6)]]),
        )


@dataclass(frozen=True)
class ErrorDesign:
    comparisons: Callable[[FittedLaminate], Iterator[Comparison]]
    log10_life: Callable[[Columns, Array, float, Mapping[str, Hyperparameters]], Array]
    """From the columns, the error, the place in the scatter, and the error models measured earlier."""
    centre: float
    scale: float
    """Where the error may lie, and how far it may vary: these set the priors and the grid."""
    laboratory_sd: float
    """Assumed, since one laboratory's tests cannot show it."""
    meaning: str
    has_scatter: bool = True
    needs: Sequence[str] = ()


def split_by_stress(tests: pd.DataFrame, cut: float = CUT) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The upper levels and the lower. To split by life would select on the outcome."""
    failed = tests["stress"][~tests["runout"]]
    is_upper = tests["stress"] >= failed.min() * (failed.max() / failed.min()) ** cut
    fitted = failed[is_upper]
    if len(fitted) < LEAST_FITTED or fitted.max() < LEAST_STRESS_SPAN * fitted.min() or (~is_upper).sum() < 2:
        return None
    return tests[is_upper], tests[~is_upper]


def _lower_stresses(fitted: FittedLaminate) -> Iterator[Comparison]:
    for tests in fitted.laminate.curves.values():
        if split := split_by_stress(tests):
            line, held = basquin_draws(split[0], DRAWS, fitted.rng), split[1]
            yield (
                held,
                {
                    "edge": line.log10_life(line.lowest_mpa),
                    "slope": line.slope,
                    "scatter": line.scatter,
                    "below": np.log10(line.lowest_mpa / held["stress"].to_numpy()),
                    "covariate": np.log(line.slope / model_error.USUAL_SLOPE),
                },
            )


def _extrapolated(c: Columns, value: Array, z: float, _: Mapping[str, Hyperparameters]) -> Array:
    return c["edge"] + z * c["scatter"] + c["below"] * model_error.slope_beyond(c["slope"], value)


def _other_ratios(tested: float, wanted: Callable[[float], bool], needs: Sequence[str]) -> Any:
    """Comparisons that predict a laminate's wanted ratios from one that it was tested at."""

    def comparisons(fitted: FittedLaminate) -> Iterator[Comparison]:
        dry = fitted.laminate.dry
        others = [tests.assign(r_ratio=r) for r, tests in dry.items() if r != tested and wanted(r)]
        if tested in dry and others and all(name in fitted.strengths for name in needs):
            held, line = pd.concat(others), fitted.lines[tested]
            mean, amplitude = np.array([unit_cycle(r) for r in held["r_ratio"]]).T * held["stress"].to_numpy()
            ends = {"maximum": mean + amplitude, "minimum": mean - amplitude, "range": 2 * amplitude}
            constants = {"intercept": line.intercept, "slope": line.slope, "scatter": line.scatter}
            yield held, ends | constants | {name: fitted.strengths[name] for name in needs}

    return comparisons


def _on_line(c: Columns, peak: Array, z: float) -> Array:
    return c["intercept"] + z * c["scatter"] - c["slope"] * np.log10(peak)


def _in_tension(c: Columns, tested: float, exponents: Sequence[Array | float], z: float) -> Array:
    return _on_line(
        c, model_error.equivalent_peak(c["maximum"], c["range"], tested, c["tension"], exponents), z
    )


def _compression_peak(c: Columns, exponent: Array | float) -> Array:
    exponents = exponent, *(model_error.REVERSED_COMPRESSION_EXPONENT,) * 2
    ratio = 1 / model_error.COMPRESSION_RATIO
    return model_error.equivalent_peak(-c["minimum"], c["range"], ratio, c["compression"], exponents)


def _compression_levels(fitted: FittedLaminate) -> Iterator[Comparison]:
    tests, strengths = fitted.laminate.dry.get(model_error.COMPRESSION_RATIO), fitted.strengths
    if tests is not None and "compression" in strengths:
        covariate = model_error.compression_covariate(strengths["compression"])
        yield (
            tests,
            {
                "peak": tests["stress"].to_numpy(),
                "covariate": covariate,
                "compression": strengths["compression"],
            },
        )


def _reversed(c: Columns, value: Array, z: float, models: Mapping[str, Hyperparameters]) -> Array:
    """A reversed cycle fails in tension or on the library's compression curve, whichever comes first."""
    errors = np.random.default_rng(0).standard_normal(DRAWS)
    level = models["compression_level"].at(errors, z, model_error.compression_covariate(c["compression"]))
    crushed = model_error.compression_log10_life(_compression_peak(c, 1.0), c["compression"], level)
    return np.minimum(_in_tension(c, TESTED_RATIO, (1.0, expit(-value), 1.0), z), crushed)


def _gaps(tensile: bool) -> Callable[[FittedLaminate], Iterator[Comparison]]:
    """Comparisons that predict a ratio from the two beside it."""

    def comparisons(fitted: FittedLaminate) -> Iterator[Comparison]:
        ratios = list(fitted.lines)
        for before, ratio, after in zip(ratios, ratios[1:], ratios[2:], strict=False):
            if is_tensile(model_error.midway_ratio(before, after)) == tensile:
                tests, (mean, amplitude) = fitted.laminate.dry[ratio], unit_cycle(ratio)
                ends = np.outer([mean + amplitude, mean - amplitude], tests["stress"])
                life, lower, luckier = (
                    fitted.piecewise([before, after], ends[0] * scale, ends[1] * scale, z, slice(None))
                    for scale, z in ((1, 0), (10**-0.01, 0), (1, 1))
                )
                nearest = min(unit_angle(ratio) - unit_angle(before), unit_angle(after) - unit_angle(ratio))
                yield (
                    tests,
                    {"life": life, "scatter": luckier - life, "gain": 2 * nearest * (lower - life) / 0.01},
                )

    return comparisons


def _bulged(c: Columns, value: Array, z: float, _: Mapping[str, Hyperparameters]) -> Array:
    return c["life"] + z * c["scatter"] + c["gain"] * value


def _spectra(fitted: FittedLaminate) -> Iterator[Comparison]:
    """One comparison for each spectrum, and one for the blocks at each R ratio."""
    programmes: dict[tuple[str, float], list[pd.DataFrame]] = {}
    for tests in fitted.laminate.variable:
        ratio = round(float(tests.minimum[0] / tests.maximum[0]), 1)
        if len(tests.share) > 2 or ratio in fitted.lines:
            ends = (np.outer(tests.lives["stress"], end).ravel() for end in (tests.maximum, tests.minimum))
            both, lives = list(ends), {}
            for z in (1, 0):
                each = fitted.piecewise(list(fitted.lines), both[0], both[1], z, slice(32)).mean(axis=0)
                damage = 10 ** -np.maximum(each, 0).reshape(len(tests.lives), -1)
                lives[z] = -np.log10(damage @ tests.share)
            breadth = model_error.spectrum_breadth([(damage, tests.share)])
            predicted = tests.lives.assign(life=lives[0], scatter=lives[1] - lives[0], breadth=breadth)
            programmes.setdefault((tests.name, ratio), []).append(predicted)
    for parts in programmes.values():
        held = pd.concat(parts)
        yield held, {name: held[name].to_numpy() for name in ("life", "scatter", "breadth")}


def _under_spectrum(c: Columns, value: Array, z: float, _: Mapping[str, Hyperparameters]) -> Array:
    return c["life"] + z * c["scatter"] + model_error.log10_miner_sum(c["breadth"], value)


BOTH = ("tension", "compression")
DESIGNS = {
    "extrapolation": ErrorDesign(
        _lower_stresses, _extrapolated, 0.0, 0.3, 0.1,
        "ln of the slope below the tested stresses over the slope across them. x = ln(slope / 10).",
    ),
    "tension_ratio": ErrorDesign(
        _other_ratios(TESTED_RATIO, lambda ratio: TESTED_RATIO < ratio < 1, ["tension"]),
        lambda c, value, z, _: _in_tension(c, TESTED_RATIO, (np.exp(value), 1.0, 1.0), z), -0.4, 0.2, 0.1,
        "ln of the exponent on the range, for tension from R = 0.1 up. Goodman's line has 0.",
    ),
    "less_reversal": ErrorDesign(
        _other_ratios(-1.0, lambda ratio: -1 < ratio <= TESTED_RATIO, ["tension"]),
        lambda c, value, z, _: _in_tension(c, -1.0, (1.0, 1.0, np.exp(value)), z), -0.3, 0.5, 0.1,
        "ln of that exponent, from a reversed curve towards R = 0.1.",
    ),
    "compression_level": ErrorDesign(
        _compression_levels,
        lambda c, value, *_: model_error.compression_log10_life(c["peak"], c["compression"], value),
        4.5, 1.0, 0.25,
        "log10 of the life at R = 10 and 63% of the strength. x = log10(compressive strength / 400 MPa).",
    ),
    "more_reversal": ErrorDesign(
        _other_ratios(TESTED_RATIO, lambda ratio: ratio < 0, BOTH), _reversed, 0.0, 1.0, 0.25,
        "Minus the logit of the exponent on the range, from R = 0.1 into reversal.",
        needs=["compression_level"],
    ),
    "compression_ratio": ErrorDesign(
        _other_ratios(model_error.COMPRESSION_RATIO, lambda ratio: ratio > 1, ["compression"]),
        lambda c, value, z, _: _on_line(c, _compression_peak(c, np.exp(value)), z), -0.2, 0.5, 0.1,
        "ln of the exponent on the range, for compression from R = 10 towards 1.",
    ),
    "tension_gap": ErrorDesign(
        _gaps(tensile=True), _bulged, 0.0, 0.04, 0.025,
        "log10 of the bulge in stress midway between tested ratios, for each radian of the gap, in tension.",
    ),
    "compression_gap": ErrorDesign(
        _gaps(tensile=False), _bulged, 0.03, 0.08, 0.025, "The same in reversal and compression.",
    ),
    "miner_sum": ErrorDesign(
        _spectra,
        _under_spectrum,
        -0.4, 0.3, 0.25, "log10 of Miner's sum at failure under a broad spectrum; never taken above 0.",
        has_scatter=False,
    ),
}  # fmt: skip
