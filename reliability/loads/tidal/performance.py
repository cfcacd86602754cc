"""A blade's loads and power against the current, at fixed pitch and when pitched to hold its power."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core.errors import InputError
from ...core.types import Array, Indices
from ...physics.blade_element import Blade, element_forces, moment_about
from ...physics.thin_walled_section import turned

# The curves run from a tip-speed ratio of 40 down to 0.5.
INVERSE_TIP_SPEED_RATIOS = np.geomspace(0.025, 2.0, 280)
ADVANCE_STEP = np.log(INVERSE_TIP_SPEED_RATIOS[1] / INVERSE_TIP_SPEED_RATIOS[0])
# Pitch sets in steeply, so it is tabulated against sqrt(1 - rated speed / speed), up to 5 times rated.
BEYOND_RATED = np.linspace(0, 0.9, 28)
# The pitch schedule is solved at rated speeds this far apart in their logarithm, and interpolated.
RATED_STEP = 0.02


@dataclass(frozen=True)
class BladeCurves:
    """Moments and power at fixed pitch, over the density and the square or cube of the speed.

    By similarity they depend only on the advance: the current's speed over that of rotation (rad/s).
    """

    advance_m: Array
    moments: Array
    """Flapwise and edgewise, each a line in the advance from point to point: (2, 2, sections x points)."""
    power: Array

    def moments_at(self, advance_m: Array, section: Indices) -> Iterator[Array]:
        """The flapwise moment, and then the edgewise one, at these of the sections."""
        grid = self.advance_m
        advance = np.clip(advance_m, grid[0], grid[-1])
        point = (np.log(advance / grid[0]) / ADVANCE_STEP).astype(np.intp) + section * len(grid)
        return (level.take(point) + advance * rise.take(point) for level, rise in self.moments)

    def power_at(self, advance_m: Array) -> Array:
        return np.interp(advance_m, self.advance_m, self.power, left=0.0)


@lru_cache(maxsize=256)
def blade_curves(blade: Blade, section_radii_m: tuple[float, ...]) -> BladeCurves:
    advance, axial, tangential = _fixed_pitch_forces(blade)
    power = blade.blades * moment_about(0.0, blade.radius_m, tangential)
    if not np.any(power > 0):
        raise InputError("this blade gives no power at any speed; check its twist, chord and polars")
    # Too slow a current cannot turn the rotor at speed, so it freewheels and the load goes as speed squared.
    driven = slice(int(np.argmax(power > 0)), None)
    # A dip in the load after stall is not to be relied on, and the tide passes the higher load on its way.
    flapwise = np.maximum.accumulate(_moments(blade, section_radii_m, axial[driven]), axis=1)
    advance = advance[driven]
    moments = np.array([flapwise, _moments(blade, section_radii_m, tangential[driven])]) / advance**2
    rise = np.diff(moments, append=moments[..., -1:]) / np.diff(advance, append=np.inf)
    lines = np.stack([moments - rise * advance, rise], axis=1).reshape(2, 2, -1)
    return BladeCurves(advance, lines, np.maximum(power[driven], 0) / advance**3)


def feathered(
    blade: Blade,
    section_radii_m: tuple[float, ...],
    section: Indices,
    rated_advance_m: Array,
    over_rated: Array,
) -> list[Array]:
    """The pitch (rad) that holds the rated power at these multiples of the rated speed, and the changes that
    it brings to the flapwise and edgewise moments, over the density and the rated speed squared.

    The moments are at these of the sections, in axes that turn with the blade.
    """
    row = (
        np.log(np.clip(rated_advance_m / blade.tip_radius_m, *INVERSE_TIP_SPEED_RATIOS[[0, -1]])) / RATED_STEP
    )
    column = np.minimum(np.sqrt(1 - 1 / over_rated) / BEYOND_RATED[1], len(BEYOND_RATED) - 1.000001)
    below, left = np.floor(row).astype(np.intp), column.astype(np.intp)
    steps = np.union1d(below, below + 1)
    table = np.stack([_feathered_moments(blade, section_radii_m, int(step)) for step in steps], axis=2)
    point, width = np.searchsorted(steps, below) * table.shape[3] + left, table.shape[3]
    across, down = column - left, row - below

    def interpolated(values: Array, at: Indices) -> Array:
        rises = np.diff(values, append=0.0)
        lower, upper = (values.take(each) + across * rises.take(each) for each in (at, at + width))
        return lower + down * (upper - lower)

    in_section = point + section * len(steps) * width
    return [interpolated(table[0], point), *(interpolated(moments, in_section) for moments in table[1:])]


def _moments(blade: Blade, section_radii_m: tuple[float, ...], forces: Array) -> Array:
    """Of shape (sections, rows of forces)."""
    return np.reshape([moment_about(at, blade.radius_m, forces) for at in section_radii_m], (-1, len(forces)))


@lru_cache(maxsize=16)
def _fixed_pitch_forces(blade: Blade) -> tuple[Array, Array, Array]:
    advance = INVERSE_TIP_SPEED_RATIOS * blade.tip_radius_m
    return advance, *element_forces(blade, advance, 1.0, 1.0)


@lru_cache(maxsize=4096)
def _feathered_moments(blade: Blade, section_radii_m: tuple[float, ...], step: int) -> Array:
    pitch, axial, tangential = _pitch_schedule(blade, step)
    moments = turned(
        _moments(blade, section_radii_m, axial), _moments(blade, section_radii_m, tangential), pitch
    )
    return np.array(np.broadcast_arrays(pitch, *(each - each[:, :1] for each in moments)))


@lru_cache(maxsize=256)
def _pitch_schedule(blade: Blade, step: int) -> tuple[Array, Array, Array]:
    """Pitch and forces at `BEYOND_RATED`, for a density and a rated speed of 1."""
    rotation, speed = np.exp(-step * RATED_STEP) / blade.tip_radius_m, 1 / (1 - BEYOND_RATED**2)

    def torque(pitch: Array) -> Array:
        return element_forces(blade, speed, rotation, 1.0, pitch_rad=pitch)[1] @ blade.radius_m

    # The search starts well on the way to feather, since a stalled blade gives too little power as well.
    inflow = np.arctan(speed / (rotation * 0.75 * blade.tip_radius_m))
    low = (inflow - inflow[0]) / 2
    high, rated = inflow - inflow[0] + np.radians(25), torque(low)[0]
    for _ in range(11):
        middle = (low + high) / 2
        too_much = torque(middle) > rated
        low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
    pitch = np.where(speed > 1, (low + high) / 2, 0.0)
    return pitch, *element_forces(blade, speed, rotation, 1.0, pitch_rad=pitch)
