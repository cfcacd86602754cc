"""Stress-life curves and their scatter. Stress is the peak absolute stress of a cycle, in MPa."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ..core.types import Array

ScatterDistribution = Literal["lognormal", "weibull", "student-t"]

# Keeps the logarithm of a zero stress finite; the life there is beyond any use.
LEAST_STRESS = 1e-12
# With no tested range, a line is followed until its life is within this many decades of its life at zero
# stress. A semi-log line has a log-log slope of 3 there, which is below that of any laminate.
DECADES_BEFORE_ZERO_STRESS = 3 / np.log(10)


@dataclass(frozen=True)
class SNForm:
    """A median S-N line: log10 N = log10_intercept - slope regressor(S - limit).

    To add a form, add one to `FORMS`. Studies, calibrations and reports all read that table.
    """

    name: str
    equation: str
    """Its right-hand side, as a report shows it."""
    regressor: Callable[[Array], Array]
    """Rises with the stress."""
    inverse: Callable[[Array], Array]
    keys: tuple[str, ...] = ("log10_intercept", "slope")
    """Its constants in a study: the level, then the slope, then any limit."""
    is_power_law: bool = False

    def median_log10_life(
        self, stress: Array, intercept: Array, slope: Array, limit: Array | None = None
    ) -> Array:
        """Infinite at or below a limit."""
        if limit is None:
            return intercept - slope * self.regressor(np.maximum(stress, LEAST_STRESS))
        return np.where(stress > limit, self.median_log10_life(stress - limit, intercept, slope), np.inf)

    def median_strength(
        self, log10_life: Array, intercept: Array, slope: Array, limit: Array | None = None
    ) -> Array:
        with np.errstate(over="ignore"):
            excess = self.inverse(np.maximum((intercept - log10_life) / slope, self._least_regressor))
        return excess if limit is None else excess + limit

    def log_slope(self, stress: Array, slope: Array) -> Array:
        """The slope of the power law that touches the line at this stress (above any limit)."""
        step = 1e-4
        return slope * (self.regressor(stress * 10**step) - self.regressor(stress * 10**-step)) / (2 * step)

    def lowest_followed_stress(self, slope: Array) -> Array:
        """Where a line with no tested range hands over to a power law."""
        with np.errstate(over="ignore"):
            return np.minimum(self.inverse(self._least_regressor + DECADES_BEFORE_ZERO_STRESS / slope), 1e6)

    @property
    def _least_regressor(self) -> Array:
        return self.regressor(np.array(LEAST_STRESS))


def _antilog(exponent: Array) -> Array:
    return 10.0**exponent


FORMS = {
    form.name: form
    for form in (
        SNForm("basquin", "log10_intercept - slope log10 S", np.log10, _antilog, is_power_law=True),
        SNForm(
            "semi-log",
            "log10_intercept - slope_per_mpa S",
            np.asarray,
            np.asarray,
            ("log10_intercept", "slope_per_mpa"),
        ),
        SNForm(
            "fatigue-limit",
            "log10_intercept - slope log10(S - limit)",
            np.log10,
            _antilog,
            ("log10_intercept", "slope", "limit_mpa"),
        ),
        SNForm(
            "strain-life",
            "log10(strain_coefficient E / S) / strain_exponent",
            np.log10,
            _antilog,
            ("strain_coefficient", "strain_exponent"),
            is_power_law=True,
        ),
    )
}


def basquin(stress: Array, log10_intercept: Array, slope: Array) -> Array:
    """log10 of the cycles to failure on a power law."""
    return log10_intercept - slope / np.log(10) * np.log(np.maximum(stress, LEAST_STRESS))


@dataclass(frozen=True)
class BentLine:
    """A power law whose slope changes beyond the log10 life `knee`. The constants are columns."""

    intercept: Array
    slope: Array
    knee: Array
    slope_beyond: Array

    def log10_life(self, stress: Array) -> Array:
        above = (
            np.log(np.maximum(stress, LEAST_STRESS)) - np.log(10) * (self.intercept - self.knee) / self.slope
        )
        beyond, steeper = self.slope_beyond / np.log(10), (self.slope - self.slope_beyond) / np.log(10)
        return self.knee - beyond * above - steeper * np.maximum(above, 0)

    def strength(self, log10_life: Array) -> Array:
        beyond = np.maximum(log10_life - self.knee, 0)
        log10_stress = (self.intercept - log10_life + beyond) / self.slope - beyond / self.slope_beyond
        return np.exp(np.log(10) * np.clip(log10_stress, -100, 100))


def basquin_from_strain_life(coefficient: Array, exponent: Array, modulus: Array) -> tuple[Array, Array]:
    """Intercept and slope of the curve strain = coefficient N^-exponent in an elastic laminate."""
    return np.log10(coefficient * modulus) / exponent, 1 / exponent


def varying_scatter(stress: Array, scatter: Array, exponent: Array, lowest: float, highest: float) -> Array:
    """Scatter as a power of stress about the centre of the tested range, held at its edges outside it."""
    return scatter * (np.clip(stress, lowest, highest) / np.sqrt(lowest * highest)) ** exponent


def scatter_deviate(z: Array, distribution: ScatterDistribution, degrees_of_freedom: Array | None) -> Array:
    """The deviate of log life, with median 0, at the quantile of the standard normal `z`.

    Weibull lives have a smallest-extreme-value deviate, scaled here to a standard deviation of 1.
    """
    if distribution == "weibull":
        hazard = np.maximum(-special.log_ndtr(-z), 1e-300)
        return (np.log(hazard) - np.log(np.log(2))) * np.sqrt(6) / np.pi
    if distribution == "student-t":
        return -np.sign(z) * special.stdtrit(degrees_of_freedom, np.maximum(special.ndtr(-np.abs(z)), 1e-100))
    return z
