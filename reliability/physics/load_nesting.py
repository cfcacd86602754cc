"""The rainflow cycles of a blade that turns through shear, a tower's shadow and its weight, in gusts.

A gust is a wave or an eddy. Each is one cycle, which spans the revolutions in it; the other revolutions ride
on it. Where gusts are the faster, only one in each revolution spans it. Arrays broadcast, and a function
that adds nodes puts them on a new first axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..core.types import Array
from .inflow import crossing_rate
from .quadrature import exponential_rule, normal_rule, whole_power

# Nodes are placed, and phases averaged, for damage that goes as this power of the range. Both stay exact to
# first order at other slopes.
TYPICAL_SLOPE = 9
# The share of a turn that a blade spends in the tower's shadow (assumed).
SHADOW_SHARE = 0.1
TINY = 1e-30
_PHASES, _PHASE_WEIGHTS = special.roots_sh_legendre(3)


@dataclass(frozen=True)
class Gusts:
    """Their amplitude (m/s) is Weibull. Each source has a standard deviation (m/s) and a rate (Hz)."""

    scale: Array
    shape: Array
    wave_sd: Array
    wave_rate: Array
    turbulence_sd: Array
    turbulence_rate: Array

    @cached_property
    def rate(self) -> Array:
        return crossing_rate(self.wave_sd, self.wave_rate, self.turbulence_sd, self.turbulence_rate)

    @cached_property
    def sd(self) -> Array:
        return np.sqrt(self.wave_sd**2 + self.turbulence_sd**2)

    def amplitude(self, log_rarity: Array) -> Array:
        """The amplitude that one gust in exp(rarity) exceeds."""
        return self.scale * np.exp(log_rarity / self.shape)

    def largest_in(self, seconds: Array) -> Array:
        """The mean of the largest amplitude in this time, near enough (Gumbel's limit)."""
        return self.amplitude(np.log(np.log1p(self.rate * seconds) + np.euler_gamma))


@dataclass(frozen=True)
class Revolution:
    """The stress over one turn at a steady current, at an angle a from the top:

        offset + sign (gain u |u| + cosine cos a + sine sin a),

    with u the speed that loads the blade, which falls from `top` to `bottom`. At the bottom the tower leaves
    the share `shaded` of the first term. The methods give the bracket, and `stresses` finishes it.
    """

    gain: Array
    top: Array
    bottom: Array
    shaded: Array
    per_second: Array
    sign: Array
    offset: Array
    weight: tuple[Array, Array] | None
    """The cosine and the sine."""

    def swing(self, gust: Array) -> tuple[Array, Array]:
        """Mean and amplitude over the turn, without the shadow, while a gust adds this speed."""
        top, bottom = self._load(self.top + gust), self._load(self.bottom + gust)
        half = (top - bottom) / 2
        if self.weight is None:
            return bottom + half, half
        return bottom + half, np.sqrt((half + self.weight[0]) ** 2 + self.weight[1] ** 2)

    def in_shadow(self, gust: Array) -> Array:
        load = self.shaded * self._load(self.bottom + gust)
        if self.weight is None:
            return load
        edge = np.pi * SHADOW_SHARE
        return load - (self.weight[0] + np.sin(edge) * np.abs(self.weight[1]))

    def extremes(self, crest: Array, trough: Array) -> tuple[Array, Array]:
        """The highest of a turn in one gust speed, and the lowest in another."""
        if self.weight is None:
            # Near slack water a wave may reverse the load; the lowest is then outside the shadow.
            low = self._load(self.bottom + trough)
            return self._load(self.top + crest), np.minimum(low, self.shaded * low)
        low = np.minimum(np.subtract(*self.swing(trough)), self.in_shadow(trough))
        return np.add(*self.swing(crest)), low

    def stresses(self, high: Array, low: Array) -> tuple[Array, Array]:
        if np.all(self.sign > 0) and not self.offset.any():
            return high, low
        first, second = self.offset + self.sign * high, self.offset + self.sign * low
        return np.maximum(first, second), np.minimum(first, second)

    def gust_to_reach(self, tension: Array, compression: Array) -> Array:
        """The least amplitude that takes the stress to one of these strengths, at the worst phase."""
        weight = 0.0 if self.weight is None else np.sqrt(self.weight[0] ** 2 + self.weight[1] ** 2)
        pulls, gain = self.sign > 0, self.gain + TINY
        tension, compression = tension - self.offset - weight, compression + self.offset - weight
        ahead, behind = np.where(pulls, tension, compression), np.where(pulls, compression, tension)
        crest = np.sqrt(np.maximum(ahead, 0) / gain) - self.top
        trough = np.sign(behind) * np.sqrt(np.abs(behind) / gain) + self.bottom
        return np.maximum(np.minimum(crest, trough), 0)

    def _load(self, speed: Array) -> Array:
        return self.gain * (speed * np.abs(speed))


def gust_cycles(turn: Revolution, gusts: Gusts, nodes: int) -> tuple[Array, Array, Array]:
    """Maximum, minimum and number a second of the cycles that the gusts make, at so many amplitudes."""
    rarity = _damaging_rarity(turn, gusts)
    damaging = gusts.amplitude(np.log(rarity))
    crest_loss, trough_loss, per_second = _out_of_phase(turn, gusts, damaging)
    log_rarity, shares = exponential_rule(rarity - nodes - 0.5, nodes)
    amplitude = gusts.amplitude(log_rarity)
    high, low = turn.extremes(amplitude, -amplitude)
    growth = 2 * amplitude / (amplitude + damaging)
    high = high - growth * crest_loss
    return *turn.stresses(high, np.minimum(low + growth * trough_loss, high)), shares * per_second


def riding_cycles(turn: Revolution, gusts: Gusts, nodes: int) -> tuple[Array, Array, Array]:
    """The same for the revolutions that no gust spans: all but the one nearest to each trough."""
    left = np.clip(1 - gusts.rate / (turn.per_second + TINY), 1e-6, 1)
    arc = np.pi * left
    # The gust speed over that arc about the crest is taken as normal, with a Rayleigh amplitude's moments.
    sinc = np.sin(arc) / arc
    mean = np.sqrt(np.pi / 2) * sinc * gusts.sd
    sd = gusts.sd * np.sqrt(1 + sinc * np.cos(arc) - np.pi / 2 * sinc**2)
    lower, upper = (np.subtract(*turn.extremes(level, level)) + TINY for level in (mean + sd, mean + 2 * sd))
    scores, shares = normal_rule(np.clip(TYPICAL_SLOPE * np.log(upper / lower), 0, 3), nodes)
    level = mean + sd * scores
    high, low = turn.extremes(level, level)
    # Rainflow closes each such cycle at the top of the turn that lies half a turn nearer to the trough.
    (here, swing), (there, _) = turn.swing(mean), turn.swing(-mean)
    high = np.maximum(high - _joint_loss(2 * swing, here - there), low)
    return *turn.stresses(high, low), shares * np.maximum(turn.per_second - gusts.rate, 0)


def _joint_loss(first: Array, second: Array) -> Array:
    """How far the sum of two waves peaks below the sum of their crests, from what each has lost at the
    other's crest. The peak lies between the two, and the losses combine as springs in series."""
    return first * second / (first + second + TINY)


def _versine(angle: Array) -> Array:
    """1 - cos, below half a turn. NumPy's tangent is vectorised, and its cosine is not."""
    square = np.square(np.tan(angle / 2))
    return 2 * square / (1 + square)


def _damaging_rarity(turn: Revolution, gusts: Gusts) -> Array:
    """The centre of the damage, as minus the logarithm of the share of gusts that are larger."""
    trial = gusts.amplitude(np.log(4.0))
    calm, rough = (np.subtract(*turn.extremes(each, -each)) + TINY for each in (0 * trial, trial))
    return 1 + TYPICAL_SLOPE * (1 - calm / rough) / gusts.shape


def _out_of_phase(turn: Revolution, gusts: Gusts, amplitude: Array) -> tuple[Array, Array, Array]:
    """What a gust's crest and trough lose by missing the extremes of the turn, and the cycles a second.

    One cycle stands for all the phases: it has their mean weighted by damage, and does the same damage.
    """
    ratio = (gusts.rate + TINY) / (turn.per_second + TINY)
    phases, shares = (each.reshape(-1, *(1,) * amplitude.ndim) for each in (_PHASES, _PHASE_WEIGHTS))
    in_gust, in_turn = np.pi * phases * np.minimum(ratio, 1), np.pi * phases / np.maximum(ratio, 1)
    (crest, above), (trough, below) = turn.swing(amplitude), turn.swing(-amplitude)
    gust_loss, turn_lag = (crest - trough) / 2 * _versine(in_gust), _versine(in_turn)
    high = crest + above - _joint_loss(gust_loss, above * turn_lag)
    low = trough - below + _joint_loss(gust_loss, below * turn_lag)
    from_shadow = np.maximum(in_gust - np.pi * SHADOW_SHARE * ratio, 0)
    low = np.minimum(low, turn.in_shadow(amplitude * (_versine(from_shadow) - 1)))

    highest, lowest = turn.extremes(amplitude, -amplitude)
    widest, spanning = highest - lowest + TINY, np.minimum(gusts.rate, turn.per_second)
    damage = spanning * shares * whole_power((high - low) / widest, TYPICAL_SLOPE)
    alone = (gusts.rate - spanning) * whole_power((crest - trough) / widest, TYPICAL_SLOPE)
    total = damage.sum(axis=0) + alone + 1e-200
    crest_loss = ((damage * (highest - high)).sum(axis=0) + alone * (highest - crest)) / total
    trough_loss = ((damage * (low - lowest)).sum(axis=0) + alone * (trough - lowest)) / total
    kept = np.maximum(1 - (crest_loss + trough_loss) / widest, 1e-9)
    return crest_loss, trough_loss, total / whole_power(kept, TYPICAL_SLOPE)
