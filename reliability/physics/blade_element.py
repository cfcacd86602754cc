"""Blade-element momentum analysis, with Prandtl's tip and hub loss and Buhl's high-induction correction.

The balance is written as one equation in the inflow angle, so that bisection always converges.
"""

from dataclasses import dataclass

import numpy as np

from ..core.types import Array

POLAR_ANGLES_RAD = np.radians(np.linspace(-180, 180, 1441))
BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class Blade:
    """One value a station. `lift` and `drag` have a row for each station, on `POLAR_ANGLES_RAD`."""

    blades: int
    hub_radius_m: float
    tip_radius_m: float
    radius_m: Array
    width_m: Array
    chord_m: Array
    twist_rad: Array
    lift: Array
    drag: Array
    thickness_ratio: Array | None = None
    """The aerofoil's thickness over its chord, where its shape is known."""
    is_designed: bool = False
    """Laid out by stream tubes, and not read from the files of a real blade."""

    @property
    def length_m(self) -> float:
        return self.tip_radius_m - self.hub_radius_m


def element_forces(
    blade: Blade,
    speed_m_s: Array,
    rotation_rad_s: float,
    density_kg_m3: float,
    *,
    pitch_rad: Array | float = 0.0,
    losses: bool = True,
) -> tuple[Array, Array]:
    """Axial and tangential force (N) on each station of one blade, of shape (speeds, stations).

    The pitch, towards feather, is one angle or one for each speed.
    """
    speed, twist = speed_m_s[:, None], blade.twist_rad + np.reshape(pitch_rad, (-1, 1))
    speed_ratio = rotation_rad_s * blade.radius_m / speed
    low, high = np.full(speed_ratio.shape, 1e-6), np.full(speed_ratio.shape, np.pi * 0.75)
    for _ in range(BISECTIONS):
        inflow = (low + high) / 2
        _, _, slowing, turning = _balance(blade, inflow, twist, losses)
        below_root = np.sin(inflow) * slowing < turning / speed_ratio
        low, high = np.where(below_root, inflow, low), np.where(below_root, high, inflow)
    axial, tangential, slowing, _ = _balance(blade, inflow, twist, losses)
    relative_speed = speed / (slowing * np.sin(inflow))
    scale = density_kg_m3 * relative_speed**2 / 2 * blade.chord_m * blade.width_m
    return axial * scale, tangential * scale


def moment_about(radius_m: float, station_radius_m: Array, forces: Array) -> Array:
    """Bending moment at this radius from the forces outboard of it."""
    return forces @ np.maximum(station_radius_m - radius_m, 0.0)


def _balance(blade: Blade, inflow: Array, twist: Array, losses: bool) -> tuple[Array, Array, Array, Array]:
    """Axial and tangential force coefficients, 1 / (1 - induction) and cos(inflow) / (1 + swirl factor)."""
    sin, cos = np.sin(inflow), np.cos(inflow)
    lift, drag = _coefficients(blade, inflow - twist)
    axial, tangential = lift * cos + drag * sin, lift * sin - drag * cos
    loss = _prandtl_loss(blade, sin) if losses else np.ones(1)
    solidity = blade.blades * blade.chord_m / (2 * np.pi * blade.radius_m)
    loading = solidity * axial / (4 * loss * sin**2)
    # Above an induction of 0.4 Buhl's thrust parabola takes over; this is its root in 1 / (1 - induction).
    heavy = 5 / 3 - loss + np.sqrt(np.maximum(loss * (2 * loading + loss - 4 / 3), 0.0))
    slowing = np.where(loading > 2 / 3, heavy, 1 + loading)
    return axial, tangential, slowing, cos - solidity * tangential / (4 * loss * sin)


def _prandtl_loss(blade: Blade, sin_inflow: Array) -> Array:
    tip = (blade.tip_radius_m - blade.radius_m) / blade.radius_m
    hub = (blade.radius_m - blade.hub_radius_m) / blade.hub_radius_m
    tip_loss, hub_loss = (
        2 / np.pi * np.arccos(np.exp(-blade.blades / 2 * gap / sin_inflow)) for gap in (tip, hub)
    )
    return np.maximum(tip_loss * hub_loss, 1e-4)


def _coefficients(blade: Blade, angle: Array) -> tuple[Array, Array]:
    step = POLAR_ANGLES_RAD[1] - POLAR_ANGLES_RAD[0]
    position = np.clip((angle + np.pi) / step, 0, len(POLAR_ANGLES_RAD) - 1.000001)
    index, station = position.astype(np.intp), np.arange(len(blade.radius_m))
    lift, drag = (
        table[station, index] + (position - index) * (table[station, index + 1] - table[station, index])
        for table in (blade.lift, blade.drag)
    )
    return lift, drag
