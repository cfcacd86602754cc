"""How the current at a blade departs from its mean: shear, waves and turbulence."""

from functools import cache
from math import comb, factorial

import numpy as np
from scipy import special

from ..core.types import Array

GRAVITY_M_S2 = 9.81
# Fatigue weighs large amplitudes most, so the combined amplitude is matched in two high moments.
LOW_ORDER, HIGH_ORDER = 2, 6
GAP_STEP, GAP_STEPS = 0.002, 1500


def power_law_shear(height: Array, hub_height: Array, exponent: Array) -> Array:
    """Speed at this height above the bed, over the speed at the hub."""
    return (height / hub_height) ** exponent


def wave_number(period_s: Array, depth_m: Array) -> Array:
    """Root of the dispersion relation of linear waves, frequency^2 = g k tanh(k depth)."""
    deep = (2 * np.pi / period_s) ** 2 * depth_m / GRAVITY_M_S2
    relative = deep / np.sqrt(np.tanh(deep))
    for _ in range(4):
        tanh = np.tanh(relative)
        relative = relative - (relative * tanh - deep) / (tanh + relative * (1 - tanh**2))
    return relative / depth_m


def orbital_speed(wave_height_m: Array, period_s: Array, depth_m: Array, height_m: Array) -> Array:
    """Amplitude of a linear wave's horizontal velocity at this height above the bed."""
    number = wave_number(period_s, depth_m)
    # cosh(k height) / sinh(k depth), written so that deep water does not overflow.
    decay = np.exp(number * (height_m - depth_m)) * (1 + np.exp(-2 * number * height_m))
    return np.pi * wave_height_m / period_s * decay / -np.expm1(-2 * number * depth_m)


def combined_amplitude(wave_scale: Array, wave_shape: Array, turbulence_sd: Array) -> tuple[Array, Array]:
    """Weibull scale and shape of the envelope of Weibull waves plus Gaussian turbulence, at random phase.

    The envelope's 4th and 12th moments are known exactly, and the Weibull has the same two.
    It is exact for either source alone, and for Rayleigh waves with turbulence.
    """
    variance = 2 * turbulence_sd**2
    of_waves = [wave_scale ** (2 * k) * special.gamma(1 + 2 * k / wave_shape) for k in range(HIGH_ORDER + 1)]

    def log_moment(order: int) -> Array:
        """Of the envelope squared: a polynomial in the variance, summed by Horner's rule."""
        total = np.full(np.broadcast(variance, *of_waves).shape, float(factorial(order)))
        for part in range(1, order + 1):
            total *= variance
            total += comb(order, part) ** 2 * factorial(order - part) * of_waves[part]
        return np.log(total + 1e-20 ** (2 * order)) / (2 * order)

    low = log_moment(LOW_ORDER)
    position = np.clip((log_moment(HIGH_ORDER) - low) / GAP_STEP, 0, GAP_STEPS - 1)
    index = position.astype(np.intp)
    inverse_shape, log_ratio = (
        table.take(index) + (position - index) * np.diff(table).take(index) for table in _weibull_by_gap()
    )
    return np.exp(low - log_ratio), 1 / inverse_shape


def crossing_rate(first_sd: Array, first_rate: Array, second_sd: Array, second_rate: Array) -> Array:
    """Rate of mean up-crossings of the sum of two independent Gaussian processes (Rice's formula)."""
    variance = np.maximum(first_sd**2 + second_sd**2, 1e-60)
    return np.sqrt(((first_sd * first_rate) ** 2 + (second_sd * second_rate) ** 2) / variance)


@cache
def _weibull_by_gap() -> tuple[Array, Array]:
    """1 / shape, and the log of the low moment's root over the scale, by the gap between the two roots."""
    inverse_shape = np.linspace(1e-3, 4, 4000)
    high, low = (
        special.gammaln(1 + 2 * order * inverse_shape) / (2 * order) for order in (HIGH_ORDER, LOW_ORDER)
    )
    gaps = np.arange(GAP_STEPS + 1) * GAP_STEP
    return np.interp(gaps, high - low, inverse_shape), np.interp(gaps, high - low, low)
