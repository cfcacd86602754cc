"""The stress cycle on a fibre-metal laminate: given, or from the simplified loads of IEC 61400-2."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.ranges import CYCLES_A_YEAR, RADIUS, RPM, STRESS, WALL, Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...materials.cycles import SECONDS_PER_YEAR
from ...physics import small_turbine
from ...propagation.inputs.quantities import Domain, Fraction, NonNegative, Positive, default, typical, within

Ratio = Annotated[Array, within(Domain("from -1 to 0.99", lower=-1.0, upper=0.99))]
Efficiency = Annotated[Array, within(Domain("a fraction from 0.05 to 1", lower=0.05, upper=1.0))]


class ExtremeWind(Section):
    gust_m_s: Annotated[Positive, Range(10, 100)]
    blade_area_m2: Annotated[Positive, Range(0.005, 100)]
    drag_coefficient: Annotated[Positive, Range(0.1, 3)] = default(1.5)
    lift_coefficient: Annotated[Positive, Range(0.1, 3)] = default(2.0)
    air_density_kg_m3: Annotated[Positive, Range(0.6, 1.6, least=0.01)] = default(1.225)


class SmallTurbine(Section):
    """At its design point. The blade's root is a round tube."""

    radius_m: Annotated[Positive, RADIUS]
    blades: int = Field(ge=1)
    speed_rpm: Annotated[Positive, RPM]
    wind_speed_m_s: Annotated[Positive, Range(2, 25)]
    power_kw: Annotated[Positive, Range(0.02, 500)]
    efficiency: Efficiency
    blade_mass_kg: Annotated[Positive, Range(0.05, 2000)]
    mass_radius_m: Annotated[Positive, RADIUS]
    root_diameter_mm: Annotated[Positive, Range(5, 3000)]
    root_wall_mm: Annotated[Positive | None, WALL] = None
    """Left out, it is the laminate's thickness."""
    operating_share: Fraction = default(1.0)
    cycles_per_revolution: Annotated[Positive, Range(0.5, 12)] = default(1.0)
    extreme_wind: ExtremeWind | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.root_wall_mm is not None and typical(self.root_wall_mm) > typical(self.root_diameter_mm) / 2:
            raise KeyProblem("root_wall_mm", "is more than the root's radius; check both sizes")
        if typical(self.mass_radius_m) > typical(self.radius_m):
            raise KeyProblem("mass_radius_m", "lies beyond the tip, at radius_m; check both sizes")
        return self

    def angular_speed(self) -> Array:
        return self.speed_rpm * np.pi / 30

    def torque_nm(self) -> Array:
        return 1000 * self.power_kw / self.efficiency / self.angular_speed()

    def tip_speed_ratio(self) -> Array:
        return self.angular_speed() * self.radius_m / self.wind_speed_m_s

    def ranges(self) -> tuple[Array, Array, Array]:
        """Centrifugal force (N), and edgewise and flapwise moment (Nm)."""
        mass = self.blade_mass_kg, self.mass_radius_m
        return (
            small_turbine.centrifugal_range(*mass, self.angular_speed()),
            small_turbine.edgewise_range(self.torque_nm(), self.blades, *mass),
            small_turbine.flapwise_range(self.torque_nm(), self.blades, self.tip_speed_ratio()),
        )

    def extreme_moments_nm(self) -> dict[str, Array]:
        if (wind := self.extreme_wind) is None:
            return {}
        gust = wind.air_density_kg_m3, wind.gust_m_s, wind.blade_area_m2, self.radius_m
        return {
            "parked": small_turbine.parked_moment(wind.drag_coefficient, *gust),
            "spinning": small_turbine.spinning_moment(wind.lift_coefficient, *gust),
        }

    def root_stresses_mpa(self, laminate_mm: Array, flapwise_nm: Array | None = None) -> tuple[Array, Array]:
        """Axial and bending, under the ranges or with this flapwise moment in place of its range."""
        force, edgewise, flapwise = self.ranges()
        wall = laminate_mm if self.root_wall_mm is None else self.root_wall_mm
        area, section_modulus = small_turbine.tube_section(self.root_diameter_mm, wall)
        moment = np.hypot(edgewise, flapwise if flapwise_nm is None else flapwise_nm)
        return force / area, 1000 * moment / section_modulus


class CyclicLoad(Section):
    """Either `turbine`, or a peak stress and how often it comes."""

    r_ratio: Ratio
    turbine: SmallTurbine | None = None
    stress_mpa: Annotated[NonNegative | None, STRESS] = None
    cycles_per_year: Annotated[Positive | None, CYCLES_A_YEAR] = None

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        for key in ("stress_mpa", "cycles_per_year"):
            if (getattr(self, key) is None) == (self.turbine is None):
                raise KeyProblem(key, "give either turbine, or both stress_mpa and cycles_per_year")
        return self

    def peak_mpa(self, laminate_mm: Array) -> Array:
        if self.turbine is not None:
            return np.add(*self.turbine.root_stresses_mpa(laminate_mm)) / (1 - self.r_ratio)
        assert self.stress_mpa is not None
        return self.stress_mpa

    def per_year(self) -> Array:
        if (turbine := self.turbine) is not None:
            revolutions = turbine.speed_rpm / 60 * SECONDS_PER_YEAR * turbine.operating_share
            return revolutions * turbine.cycles_per_revolution
        assert self.cycles_per_year is not None
        return self.cycles_per_year
