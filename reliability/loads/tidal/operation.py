"""The stress at places on a blade while the rotor turns in a steady current."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.types import Array, Indices
from ...physics import inflow
from ...physics.load_nesting import Revolution
from ..base import Influence
from .performance import blade_curves, feathered
from .rotor import TidalRotor
from .site import TidalSite


@dataclass(frozen=True, eq=False)
class Operation:
    """Arrays are (nodes, places, samples). With no blade, `at.flap` is MPa over speed squared."""

    site: TidalSite
    rotor: TidalRotor
    at: Influence

    def revolution(self, speed: Array, shadow: Array, direction: float = 1.0) -> Revolution:
        """One turn in each mean current. A direction of -1 comes from behind.

        Pitch and rotation follow the mean current only, so shear and gusts add to the speed that they hold.
        """
        rotor, at = self.rotor, self.at
        held = np.minimum(speed, rotor.regulated_above())
        rotation, blade = rotor.rotation_rad_s(held), rotor.shape()
        flap, edge, axial = direction * at.flap.T, direction * at.edge.T, at.axial.T
        gain, offset, pitch = flap[None], np.zeros(1), np.zeros(1)
        if blade is not None:
            (radii, section), density = self._sections, rotor.water_density_kg_m3
            moments = blade_curves(blade, radii).moments_at(held / rotation, section)
            gain = density * flap * next(moments)
            if edge.any():
                gain = gain + density * edge * next(moments)
            if rotor.control == "pitch-to-feather":
                rated = rotor.regulated_above()
                advance, over_rated = rated / rotor.rotation_rad_s(rated), np.maximum(speed / rated, 1)
                pitch, flapwise, edgewise = feathered(blade, radii, section, advance, over_rated)
                offset = density * rated**2 * flap * flapwise + density * rated**2 * edge * edgewise
        sign, weight = np.where(gain < 0, -1.0, 1.0), None
        if self.weights is not None:
            force, moment, mass_times_radius = self.weights
            offset = offset + axial * mass_times_radius * rotation**2
            weight = sign * (-axial * force), moment * flap * np.sin(pitch) + moment * edge * np.cos(pitch)
        top = bottom = held
        if self._shear is not None:
            top, bottom = (np.maximum(held + speed * excess, 0) for excess in self._shear)
        return Revolution(np.abs(gain), top, bottom, 1 - shadow, rotation / (2 * np.pi), sign, offset, weight)

    def steady_stress(self, speed: Array) -> Array:
        """The mean over a turn in a uniform current, while the rotor runs."""
        uniform = replace(self, site=self.site.model_copy(update={"shear_exponent": None}))
        turn = uniform.revolution(speed, np.zeros(1))
        return turn.offset + turn.sign * turn.gain * turn.top**2

    @cached_property
    def weights(self) -> tuple[Array, Array, Array] | None:
        """Outboard of each place: weight less buoyancy (N), its moment with the blade level (N m), and the
        sum of mass times radius (kg m), which gives the centrifugal force."""
        radius = self.rotor.radius_at(self.at.span)
        if (outboard := self.at.outboard or self.rotor.outboard(radius)) is None:
            return None
        mass, mass_moment, volume, volume_moment = (each.T for each in outboard)
        water = self.rotor.water_density_kg_m3
        return (
            inflow.GRAVITY_M_S2 * (mass - water * volume),
            inflow.GRAVITY_M_S2 * (mass_moment - water * volume_moment),
            mass_moment + mass * radius[:, None],
        )

    @cached_property
    def _sections(self) -> tuple[tuple[float, ...], Indices]:
        """The radii of the sections, and which of them each place lies in, as a column."""
        radii, section = np.unique(self.rotor.radius_at(self.at.span), return_inverse=True)
        return tuple(radii.tolist()), section[: None if len(radii) > 1 else 1, None]

    @cached_property
    def _shear(self) -> list[Array] | None:
        """The current at the top and the bottom of a turn over that at the hub, less 1."""
        exponent, hub, heights = self.site.shear_exponent, self.rotor.hub_height_m, self.rotor.heights_m()
        if exponent is None or hub is None or heights is None:
            return None
        return [inflow.power_law_shear(height, hub, exponent) - 1 for height in heights]
