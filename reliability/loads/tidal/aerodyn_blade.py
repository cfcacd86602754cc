"""The `[rotor.aerodyn]` table: a blade and its polars from AeroDyn files."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from ...core.notices import Notice
from ...core.ranges import CURRENT, RADIUS, RPM, Range
from ...core.schema import ExistingFile, Section
from ...physics.blade_element import POLAR_ANGLES_RAD, Blade
from .blade_shape import RAD_S_PER_RPM

STATIONS = 80
USUAL_TIP_SPEED_RATIO = 6.0


class AeroDynBlade(Section):
    file: ExistingFile
    """AeroDyn's primary file."""
    blades: int = Field(ge=1, le=12)
    hub_radius_m: Annotated[float, RADIUS] = Field(gt=0)
    pitch_deg: float = Field(default=0.0, ge=-90, le=90)
    design_speed_m_s: Annotated[float | None, CURRENT] = Field(default=None, gt=0)
    """Left out, it is the rated speed, or else the speed at a tip-speed ratio of 6."""
    design_rpm: Annotated[float, RPM] = Field(gt=0)
    """With the design speed, it sets the Reynolds number at which the polars are taken."""
    viscosity_m2_s: Annotated[float, Range(3e-7, 2e-5)] = Field(default=1.06e-6, gt=0)
    """Kinematic; the default is that of seawater."""
    _blade: Blade = PrivateAttr()
    _remarks: tuple[tuple[str, ...], tuple[Notice, ...]] = PrivateAttr()

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        from ...readers.aerodyn import read_rotor

        rotor = read_rotor(self.file, hub_radius_m=self.hub_radius_m)
        if info.context is not None:
            info.context.files |= {f"{self.file.name}: {path.name}": path for path in rotor.files}
        turning = self.design_rpm * RAD_S_PER_RPM * rotor.radius_m
        passing = np.hypot(self.design_speed_m_s or turning[-1] / USUAL_TIP_SPEED_RATIO, turning)
        lift, drag = rotor.coefficients(POLAR_ANGLES_RAD, passing * rotor.chord_m / self.viscosity_m2_s)
        # Stations crowd towards the tip, where the load falls off steeply.
        edges = rotor.radius_m[0] + np.ptp(rotor.radius_m) * np.sin(np.linspace(0, np.pi / 2, STATIONS + 1))
        radius = (edges[1:] + edges[:-1]) / 2
        blend = np.array(
            [np.interp(radius, rotor.radius_m, alone) for alone in np.eye(len(rotor.radius_m))]
        ).T
        twist = blend @ rotor.twist_rad + np.radians(self.pitch_deg)
        shape = radius, np.diff(edges), blend @ rotor.chord_m, twist, blend @ lift, blend @ drag
        thickness = None if rotor.thickness_ratio is None else blend @ rotor.thickness_ratio
        self._blade = Blade(self.blades, self.hub_radius_m, float(rotor.radius_m[-1]), *shape, thickness)
        self._remarks = rotor.notes, rotor.warnings
        return self

    def shape(self) -> Blade:
        return self._blade

    def remarks(self) -> tuple[tuple[str, ...], tuple[Notice, ...]]:
        """What was understood of the files, and the warnings."""
        return self._remarks
