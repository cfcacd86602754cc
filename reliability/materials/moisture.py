"""The state of the laminate's moisture over the years, and the life that follows from dry and wet damage."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from ..core import roles
from ..core.ranges import WALL, WIDE, Range
from ..core.schema import KeyProblem, Section
from ..core.types import Array
from ..physics.moisture import arrhenius_factor, fickian_uptake
from ..propagation.inputs.quantities import Domain, NonNegative, Positive, within
from .cycles import SECONDS_PER_YEAR

Celsius = Annotated[Array, within(Domain("a temperature of liquid water in Celsius, -3 to 100", -3.0, 100.0))]
INGRESS_KEYS = (
    "diffusivity_mm2_s",
    "reference_temperature_c",
    "activation_energy_kj_mol",
    "water_temperature_c",
    "thickness_mm",
)
# Bounds on damage a year, so that logarithms stay finite for a laminate that never or at once fails.
SLOWEST, FASTEST = 1e-250, 1e12


class Moisture(Section):
    state: Literal["dry", "saturated", "ingress"] | None = None
    """May be left out only where the material has no wet curve."""
    cap_wet_life: bool = True
    """No cycle does less damage wet than dry. Extrapolated wet curves would otherwise lengthen the life."""
    diffusivity_mm2_s: Annotated[Positive | None, Range(1e-9, 1e-4, widest=WIDE)] = None
    reference_temperature_c: Celsius | None = None
    activation_energy_kj_mol: Annotated[NonNegative | None, Range(10, 200, most=1000)] = None
    water_temperature_c: Annotated[
        Celsius | None, roles.environment("Rate of water uptake", shared_by_rotor=True), Range(-3, 40)
    ] = None
    thickness_mm: Annotated[Positive | None, WALL] = None
    wetted_faces: Literal[1, 2] = 2
    saturation_percent: Annotated[Positive | None, Range(0.05, 10, most=100)] = None

    @model_validator(mode="after")
    def _ingress_is_complete(self) -> Self:
        missing = [key for key in INGRESS_KEYS if getattr(self, key) is None]
        if self.state == "ingress" and missing:
            raise KeyProblem(missing[0], f'state = "ingress" needs {", ".join(missing)}; add what is missing')
        return self

    @property
    def gets_wet(self) -> bool:
        return self.state in ("saturated", "ingress")

    @property
    def wetness(self) -> tuple[bool, ...]:
        """Dry, and then wet if the laminate ever is."""
        return (False, True) if self.gets_wet else (False,)

    def dry_and_wet(self, damage: Callable[[bool], Array]) -> tuple[Array, Array]:
        """From the damage by the curves of each state. In a laminate that stays dry the two are the same."""
        dry = damage(False)
        if not self.gets_wet:
            return dry, dry
        return dry, np.maximum(dry, damage(True)) if self.cap_wet_life else damage(True)

    def diffusion_years(self) -> Array:
        """Thickness squared over diffusivity, for the equivalent plate wetted on both faces."""
        diffusivity, reference, energy, water, thickness = (getattr(self, key) for key in INGRESS_KEYS)
        in_service = diffusivity * arrhenius_factor(water, reference, energy)
        years = (thickness * 2 / self.wetted_faces) ** 2 / in_service / SECONDS_PER_YEAR
        return years.clip(1e-30, 1e30)  # a laminate that never soaks still has its dry life

    def saturation(self, years: Array) -> Array:
        """Fraction of saturation, of shape (samples, len(years))."""
        if self.state == "ingress":
            return fickian_uptake(years / self.diffusion_years()[:, None])
        return np.full((1, np.shape(years)[-1]), float(self.gets_wet))

    def years_to_damage(self, damage: Array, dry_rate: Array, wet_rate: Array) -> Array:
        """When Miner's sum reaches `damage`, which has one value for each sample.

        The rates are damage a year, of shape (samples, places); inf means failure at once.
        """
        if self.state != "ingress":
            with np.errstate(divide="ignore", over="ignore"):
                return damage[:, None] / (wet_rate if self.gets_wet else dry_rate)
        scale, (starts, _) = self.diffusion_years()[:, None], _ingress_steps()
        needed, dry_rate, wet_rate = np.broadcast_arrays(damage[:, None] / scale, dry_rate, wet_rate)
        rates, totals = self._accumulated(dry_rate.ravel(), wet_rate.ravel())
        step = (totals < needed.ravel()[:, None]).sum(axis=1, dtype=np.int8) - 1
        rate, total = (values[np.arange(len(step)), step] for values in (rates, totals))
        fourier = starts[step] + (needed.ravel() - total) / rate
        return np.where(np.isinf(dry_rate), 0.0, fourier.reshape(needed.shape) * scale)

    def damage_by(self, years: Array, dry_rate: Array, wet_rate: Array) -> Array:
        """Miner's sum at each of these times, of shape (samples, len(years))."""
        if self.state != "ingress":
            return np.minimum(wet_rate if self.gets_wet else dry_rate, FASTEST)[:, None] * years
        starts, _ = _ingress_steps()
        rates, totals = self._accumulated(dry_rate, wet_rate)
        scale = self.diffusion_years()[:, None]
        step = np.searchsorted(starts, years / scale, side="right") - 1
        rate, total = (np.take_along_axis(values, step, axis=1) for values in (rates, totals))
        return (total + rate * (years / scale - starts[step])) * scale

    @staticmethod
    def _accumulated(dry_rate: Array, wet_rate: Array) -> tuple[Array, Array]:
        """The rate in each step, whose logarithm follows the uptake from dry to wet, and its running sum."""
        starts, uptake = _ingress_steps()
        logs = np.log(np.clip(np.broadcast_arrays(dry_rate, wet_rate), SLOWEST, FASTEST))
        rates = np.exp(np.column_stack([1 - uptake, uptake]) @ logs)
        earlier_steps = np.tri(len(starts), k=-1) * np.diff(starts, append=starts[-1])
        return rates.T, (earlier_steps @ rates).T


@cache
def _ingress_steps() -> tuple[Array, Array]:
    """Start (as a Fourier number) and mean uptake of steps of nearly equal uptake. The last has no end."""
    fine = np.linspace(0, np.sqrt(2), 20001) ** 2
    uptake = fickian_uptake(fine)
    edges = np.concatenate([[0, 0.002, 0.005, 0.01], np.linspace(0.02, 0.98, 41), [0.99, 0.997, 0.9995]])
    starts = np.interp(edges, uptake, fine)
    integral = np.concatenate([[0], np.cumsum((uptake[1:] + uptake[:-1]) / 2 * np.diff(fine))])
    return starts, np.append(np.diff(np.interp(starts, fine, integral)) / np.diff(starts), 1.0)
