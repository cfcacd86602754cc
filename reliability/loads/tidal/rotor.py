"""The `[rotor]` table: the blade, and how the turbine is run."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, field_validator, model_validator

from ...core.notices import Notice, serious
from ...core.ranges import CURRENT, HEIGHT, RADIUS, RPM, Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...physics.blade_element import Blade
from ...propagation.inputs.quantities import (
    ABOVE_ZERO,
    Fraction,
    NonNegative,
    Positive,
    default,
    is_plain,
    parse_quantity,
    typical,
)
from ..base import Outboard
from .aerodyn_blade import AeroDynBlade
from .blade_shape import RAD_S_PER_RPM, BladeDesign, designed_blade
from .site import TidalSite

MATCH_STALL = "match-stall"
RatedSpeed = Annotated[
    Array | str, PlainValidator(lambda raw: raw if raw == MATCH_STALL else parse_quantity(raw, ABOVE_ZERO))
]
# Shear and waves are taken at this share of the tip radius, near the centre of the flapwise load.
LOAD_CENTRE = 0.7
BLADE_DENSITY = Range(30, 8000)


class TidalRotor(Section):
    rpm: Annotated[Positive, RPM]
    """With `tip_speed_ratio`, the greatest speed of rotation."""
    control: Literal["pitch", "pitch-to-feather", "stall"]
    """Above the rated speed, "pitch" holds the load; "pitch-to-feather" holds the power and sheds load."""
    rated_speed_m_s: Annotated[RatedSpeed | None, CURRENT] = None
    tip_speed_ratio: Annotated[Positive | None, Range(1, 15)] = None
    """A variable-speed rotor keeps to it until it reaches `rpm` or the rated speed."""
    cut_in_m_s: Annotated[NonNegative | None, Range(0, 3)] = None
    cut_out_m_s: Annotated[Positive | None, Range(0.5, 10)] = None
    """Below the first and above the second the rotor stands still, and its blades carry no load."""
    tower_shadow: Fraction
    """The share of the load that a blade loses as it passes the tower."""
    ebb_tower_shadow: Fraction | None = None
    yaws: bool = True
    """A rotor that does not turn to face the ebb is bent the other way by it."""
    water_density_kg_m3: Annotated[Positive, Range(950, 1100, least=500, most=5000)] = default(1025.0)
    hub_height_m: Annotated[Positive | None, HEIGHT] = None
    tip_radius_m: Annotated[Positive | None, RADIUS] = None
    blade: BladeDesign | None = None
    aerodyn: AeroDynBlade | None = None
    blade_mass_kg: Annotated[NonNegative | None, Range(0.01, 5e4)] = None
    """Of one blade, with any water that floods it."""
    blade_volume_m3: Annotated[NonNegative | None, Range(0, 50)] = None
    """Inside the outer surface of one blade."""

    @field_validator("blade", "aerodyn", mode="before")
    @classmethod
    def _designed_for_this_rotor(cls, raw: Any, info: ValidationInfo) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        given = {"design_rpm": info.data.get("rpm"), "design_speed_m_s": info.data.get("rated_speed_m_s")}
        numbers = {key: typical(each) for key, each in given.items() if not isinstance(each, str | None)}
        return {key: number for key, number in numbers.items() if np.isfinite(number)} | dict(raw)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.blade is not None and self.aerodyn is not None:
            raise KeyProblem("aerodyn", "give either this or [rotor.blade], not both")
        if self.control != "stall" and self.rated_speed_m_s is None:
            raise KeyProblem("rated_speed_m_s", f'pitch control needs it: give a speed, or "{MATCH_STALL}"')
        if self.shape() is None:
            self._check_without_blade()
        elif self.tip_radius_m is not None:
            raise KeyProblem("tip_radius_m", "the blade gives it already; remove this key")
        if (self.blade_mass_kg is None) != (self.blade_volume_m3 is None):
            missing = "blade_mass_kg" if self.blade_mass_kg is None else "blade_volume_m3"
            raise KeyProblem(missing, "weight less buoyancy needs both the blade's mass and its volume")
        speeds = {key: getattr(self, key) for key in ("cut_in_m_s", "rated_speed_m_s", "cut_out_m_s")}
        stated = [(key, typical(each)) for key, each in speeds.items() if not isinstance(each, str | None)]
        for (lower_key, lower), (key, higher) in pairwise(stated):
            if lower > higher:
                raise KeyProblem(key, f"must not be below {lower_key}, which is {lower:g}")
        return self

    def contradictions(self, name: str) -> Iterator[Notice]:
        if self.blade_mass_kg is not None and self.blade_volume_m3:
            density = typical(self.blade_mass_kg / self.blade_volume_m3)
            if density > 0 and not BLADE_DENSITY.is_usual(density):
                finding = f"{name}.blade_mass_kg over blade_volume_m3 is {density:.3g}"
                cure = "Is the mass in tonnes, or the volume in litres?"
                yield serious("unlikely-value", f"{finding}, outside {BLADE_DENSITY.words('kg_m3')}.", cure)

    def _check_without_blade(self) -> None:
        cure = "needs a blade; add [rotor.blade] or [rotor.aerodyn]"
        if isinstance(self.rated_speed_m_s, str):
            raise KeyProblem("rated_speed_m_s", f'"{MATCH_STALL}" {cure}, or give a speed')
        if self.control == "pitch-to-feather":
            raise KeyProblem("control", f'"{self.control}" {cure}, or use "pitch"')
        if self.blade_mass_kg is not None:
            raise KeyProblem("blade_mass_kg", cure)
        if self.tip_speed_ratio is not None and self.tip_radius_m is None:
            raise KeyProblem("tip_radius_m", "tip_speed_ratio needs it, or a blade")

    def check_fits(self, site: TidalSite) -> None:
        """Refuse a rotor whose place in the water is unknown where it matters, or impossible."""
        hub, radius = self.hub_height_m, self.radius()
        if hub is None or radius is None:
            if site.shear_exponent is None and site.waves is None:
                return
            key = "hub_height_m" if hub is None else "tip_radius_m"
            raise KeyProblem(f"rotor.{key}", "shear and waves need it")
        depth = np.inf if site.depth_m is None else typical(site.depth_m)
        if typical(hub) < typical(radius) or typical(hub) + typical(radius) > depth:
            raise KeyProblem("rotor.hub_height_m", "the rotor must clear the bed and stay under the surface")

    def tells_flood_from_ebb(self, site: TidalSite) -> bool:
        return not self.yaws or self.ebb_tower_shadow is not None or not is_plain(site.ebb_factor, 1.0)

    def shape(self) -> Blade | None:
        if self.aerodyn is not None:
            return self.aerodyn.shape()
        return None if self.blade is None else designed_blade(self.blade)

    def radius(self) -> Array | None:
        shape = self.shape()
        return self.tip_radius_m if shape is None else np.array([shape.tip_radius_m])

    def radius_at(self, span: Array) -> Array:
        blade = self.shape()
        return 0 * span if blade is None else blade.hub_radius_m + span * blade.length_m

    def outboard(self, radius_m: Array) -> Outboard | None:
        """The stated mass is spread in proportion to the chord, and the volume to the area of the section."""
        blade = self.shape()
        if blade is None or self.blade_mass_kg is None or self.blade_volume_m3 is None:
            return None
        skin = blade.chord_m * blade.width_m
        bulk = skin * blade.chord_m * (1.0 if blade.thickness_ratio is None else blade.thickness_ratio)
        arm = blade.radius_m[:, None] - radius_m
        beyond = np.clip(arm / blade.width_m[:, None] + 0.5, 0, 1)
        return Outboard(
            *(
                total[:, None] * (spread / spread.sum() @ part)
                for total, spread in ((self.blade_mass_kg, skin), (self.blade_volume_m3, bulk))
                for part in (beyond, np.maximum(arm, 0))
            )
        )

    def heights_m(self) -> tuple[Array, Array] | None:
        """Of the centre of a blade's load above the bed, at the top and the bottom of its turn."""
        hub, radius = self.hub_height_m, self.radius()
        if hub is None or radius is None:
            return None
        return hub + LOAD_CENTRE * radius, np.maximum(hub - LOAD_CENTRE * radius, 0.0)

    def regulated_above(self) -> Array:
        """The speed above which the pitch control acts."""
        if self.control != "stall" and isinstance(self.rated_speed_m_s, np.ndarray):
            return self.rated_speed_m_s
        return np.array([np.inf])

    def running_speeds(self) -> tuple[Array, Array]:
        """The cut-in and cut-out speeds."""
        cut_in = np.zeros(1) if self.cut_in_m_s is None else self.cut_in_m_s
        return cut_in, np.array([np.inf]) if self.cut_out_m_s is None else np.maximum(
            self.cut_out_m_s, cut_in
        )

    def rotation_rad_s(self, speed: Array) -> Array:
        """While it runs, in a current of up to the rated speed."""
        greatest, radius = self.rpm * RAD_S_PER_RPM, self.radius()
        if self.tip_speed_ratio is None or radius is None:
            return greatest
        return np.minimum(greatest, self.tip_speed_ratio * np.maximum(speed, 1e-9) / radius)
