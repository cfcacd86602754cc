"""The `[rotor.blade]` table: a blade's shape, designed by stream tubes."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.ranges import CURRENT, RADIUS, RPM, Range
from ...core.schema import KeyProblem, Section
from ...physics.blade_element import POLAR_ANGLES_RAD, Blade
from ...physics.polar import stalling_polar
from ...physics.stream_tube import design_blade

RAD_S_PER_RPM = np.pi / 30


class BladeDesign(Section):
    """A blade laid out by stream tubes for one speed. The defaults of its foil are those of the GFRP thesis,
    but for the lift slope and the stall, which are assumed."""

    blades: int = Field(ge=1, le=12)
    root_radius_m: Annotated[float, RADIUS] = Field(gt=0)
    tip_radius_m: Annotated[float, RADIUS] = Field(gt=0)
    design_speed_m_s: Annotated[float, CURRENT] = Field(gt=0)
    design_rpm: Annotated[float, RPM] = Field(gt=0)
    tubes: int = Field(default=45, ge=3, le=500)
    exit_speed_ratio: float = Field(default=1 / 3, gt=0, lt=1)
    lift_coefficient: Annotated[float, Range(0.2, 2.5)] = Field(default=1.0, gt=0)
    lift_to_drag: Annotated[float, Range(5, 300)] = Field(default=70.0, gt=1)
    angle_of_attack_deg: Annotated[float, Range(1, 20)] = Field(default=7.0, ge=0)
    lift_slope_per_deg: Annotated[float, Range(0.03, 0.2, most=1)] = Field(default=0.11, gt=0)
    stall_angle_deg: Annotated[float, Range(4, 45)] = Field(default=11.0, gt=0, lt=45)
    stall_width_deg: Annotated[float, Range(1, 60)] = Field(default=15.0, gt=0)

    @model_validator(mode="after")
    def _is_a_blade(self) -> Self:
        if self.root_radius_m >= self.tip_radius_m:
            raise KeyProblem("root_radius_m", "must be less than tip_radius_m")
        if self.stall_angle_deg <= self.angle_of_attack_deg:
            raise KeyProblem("stall_angle_deg", "must be above the design's angle_of_attack_deg")
        return self


@lru_cache(maxsize=16)
def designed_blade(design: BladeDesign) -> Blade:
    edges = np.linspace(design.root_radius_m, design.tip_radius_m, design.tubes + 1)
    tubes = design_blade(
        edges,
        design.design_speed_m_s,
        design.design_rpm * RAD_S_PER_RPM,
        design.blades,
        1.0,  # the shape does not depend on the density
        design.lift_coefficient,
        design.lift_to_drag,
        np.radians(design.angle_of_attack_deg),
        design.exit_speed_ratio,
    )
    lift, drag = stalling_polar(
        POLAR_ANGLES_RAD,
        zero_lift_rad=np.radians(
            design.angle_of_attack_deg - design.lift_coefficient / design.lift_slope_per_deg
        ),
        lift_slope=np.degrees(design.lift_slope_per_deg),
        stall_rad=np.radians(design.stall_angle_deg),
        stall_width_rad=np.radians(design.stall_width_deg),
        drag=design.lift_coefficient / design.lift_to_drag,
        aspect_ratio=design.tip_radius_m / float(tubes.chord_m.mean()),
    )
    return Blade(
        design.blades,
        design.root_radius_m,
        design.tip_radius_m,
        tubes.radius_m,
        np.diff(edges),
        tubes.chord_m,
        tubes.pitch_rad,
        np.tile(lift, (design.tubes, 1)),
        np.tile(drag, (design.tubes, 1)),
        is_designed=True,
    )
