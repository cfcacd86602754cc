"""How a laminate behaves beyond its tests: at lower stress, at other R ratios, and under a spectrum.

The forms are those that best predicted laminates left out of the SNL/MSU/DOE database (docs/model-error.md).
Whatever their constants, life falls as stress rises and no cycle outlasts one that it contains.
"""

from collections.abc import Sequence

import numpy as np

from ..core.types import Array
from .constant_life import TINY, piecewise_split, unit_angle, unit_cycle
from .quadrature import dot, whole_power
from .stress_life import BentLine

USUAL_SLOPE = 10.0
# No laminate's S-N slope lies outside these.
SLOPES = (3.0, 100.0)
# Ranges over the peak stress: at R = 0.1, where reversal sets in; at R = 0.99, far beyond any test.
REVERSAL_RANGE, RIPPLE_RANGE = 0.9, 0.01
# At R = -9. Beyond it the other end of the cycle governs, and this end's damage fades with its own stress.
WIDEST_RANGE = 10.0
REVERSED_COMPRESSION_EXPONENT = 0.5
# The library's compression curve is at this R, and its level is the life at this share of the strength.
COMPRESSION_RATIO, COMPRESSION_SHARE = 10.0, 0.63
USUAL_COMPRESSIVE_MPA = 400.0
# Between closer ratios than this, in radians, a straight constant-life line has no error that matters.
NARROW_GAP = 0.15
# The moments of `spectrum_breadth` grow with any cycle's damage by at least this share of Miner's sum.
SPARE = 0.43


def slope_beyond(slope: Array, log_change: Array) -> Array:
    """The slope of the power law that takes over below the lowest tested stress."""
    return np.clip(slope * np.exp(log_change), *SLOPES)


def equivalent_peak(
    peak: Array, stress_range: Array, r_ratio: float, strength: Array, exponents: Sequence[Array | float]
) -> Array:
    """The maximum of the cycle at `r_ratio`, below 1, that has the same life as this one.

    This is Goodman's line to the strength, with the range over the peak raised to an exponent, as in Walker's
    rule. Exponents of 1 give Goodman's line itself. The three hold from R = 0.1 up, for more reversal than
    was tested, and for less. For compression, mirror the cycle and give 1 / R.
    """
    return peak_towards(*narrowing(peak, stress_range, r_ratio, exponents), strength)


def narrowing(
    peak: Array, stress_range: Array, r_ratio: float, exponents: Sequence[Array | float]
) -> tuple[Array, Array]:
    """The peak, and its ratio to `equivalent_peak` far below the strength."""
    one_sided, more_reversed, less_reversed = exponents
    peak, tested = np.maximum(peak, TINY), np.log(1 - r_ratio)
    ripple, reversal = np.log(RIPPLE_RANGE), np.log(REVERSAL_RANGE)
    width = np.log(np.clip(stress_range / peak, TINY, max(WIDEST_RANGE, 1 - r_ratio)))
    log_ratio = one_sided * (np.clip(tested, ripple, reversal) - np.clip(width, ripple, reversal))
    if min(width.min(initial=0), tested) < ripple:
        log_ratio = log_ratio - (np.minimum(width, ripple) - min(tested, ripple))
    if width.max(initial=0) > max(tested, reversal):
        log_ratio = log_ratio - more_reversed * np.maximum(width - max(tested, reversal), 0)
    if tested > reversal:
        # Any steeper, and raising the maximum of a reversed cycle would lengthen its life.
        steepest = (r_ratio - 1) / min(r_ratio, -TINY)
        log_ratio = log_ratio + np.minimum(less_reversed, steepest) * (
            tested - np.clip(width, reversal, tested)
        )
    return peak, np.exp(np.minimum(log_ratio, 200))


def peak_towards(peak: Array, ratio: Array, strength: Array) -> Array:
    """The ratio of `narrowing` fades to 1 as the peak nears the strength."""
    used = np.minimum(peak * (1 / strength), 1)
    return peak / (used + (1 - used) * ratio)


def compression_covariate(strength: Array | float) -> Array:
    """At one share of its compressive strength, a stronger laminate lasts longer."""
    return np.log10(strength / USUAL_COMPRESSIVE_MPA)


def compression_log10_life(peak: Array, strength: Array, level: Array) -> Array:
    """At R = 10, for a laminate that was only tested statically in compression."""
    return level - USUAL_SLOPE * np.log10(np.maximum(peak, TINY) / (COMPRESSION_SHARE * strength))


def compression_damage(peak: Array, strength: Array, level: Array) -> Array:
    """The inverse of that life, without a logarithm for each cycle."""
    at_one_cycle = COMPRESSION_SHARE * strength * np.exp(np.log(10) / USUAL_SLOPE * level)
    return whole_power(np.minimum(peak * (1 / at_one_cycle), 1e20), int(USUAL_SLOPE))


def midway_ratio(first: float, second: float) -> float:
    """The R ratio halfway between two others, by angle in the plane of mean and amplitude."""
    angle = (unit_angle(first) + unit_angle(second)) / 2
    return float((np.cos(angle) - np.sin(angle)) / (np.cos(angle) + np.sin(angle) or TINY))


def midway_line(ratios: Sequence[float], lines: Sequence[BentLine], log10_bulge: Array) -> BentLine:
    """The S-N line midway between two tested ones, where the constant-life lines bulge by this factor."""
    mean, amplitude = unit_cycle(midway_ratio(*ratios))
    place, share_1, _, share_2 = piecewise_split(np.array(mean), np.array(amplitude), ratios)
    first = int(place)
    knee, span = (lines[0].knee + lines[1].knee) / 2, 3.0
    short, at_knee, long = (
        -np.log10(share_1 / lines[first].strength(life) + share_2 / lines[1 - first].strength(life))
        for life in (knee - span, knee, knee + span)
    )
    slope, beyond = (span / np.maximum(fall, 1e-6) for fall in (short - at_knee, at_knee - long))
    return BentLine(knee + slope * (at_knee + log10_bulge), slope, knee, beyond)


def spectrum_breadth(blocks: Sequence[tuple[Array, Array]]) -> Array:
    """How unlike the cycles of a spectrum are, in decades: 0 under constant amplitude, about 1 for WISPERX.

    Each block holds the damage of one cycle, and the number of cycles, with bins on the last axis. The
    breadth compares two moments of that damage with Miner's sum, which by Hölder's inequality they exceed.
    """
    low, plain, high = np.zeros((3, 1))
    for damage, count in blocks:
        low = low + dot(count, np.sqrt(np.sqrt(damage)))
        plain = plain + dot(count, damage)
        high = high + dot(count, np.square(np.square(damage)))
    low, plain, high = (np.log10(np.maximum(moment, 1e-300)) for moment in (low, plain, high))
    excess = 10 ** np.clip(0.8 * low + 0.2 * high - plain, 0, 100)
    return np.log10((excess - SPARE) / (1 - SPARE))


def log10_miner_sum(breadth: Array, broad: Array) -> Array:
    """Miner's sum at failure falls from 1 under constant amplitude to 10^broad under a broad spectrum.

    It never passes 1, nor falls faster than the breadth grows, so no added load lengthens a life.
    """
    broad = np.minimum(broad, -1e-9)
    return broad * np.tanh(-breadth / broad)
