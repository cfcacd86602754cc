"""The `[site]` table: the tide, and the shear, waves and turbulence on it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from ...core.ranges import ANY_CURRENT, DEVIATE, Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...physics import inflow
from ...physics.load_nesting import Gusts
from ...physics.tides import harmonic_speed
from ...propagation.inputs.quantities import (
    STANDARD_NORMAL,
    Domain,
    Fraction,
    NonNegative,
    Positive,
    Real,
    default,
    is_plain,
    typical,
    within,
)
from .speed_laws import Stream, recorded_streams, spring_neap_stream

# Long enough for the main constituents to pass through their beats; fine enough to catch each peak.
SYNTHESIS_YEARS, SYNTHESIS_STEP_H = 4.0, 0.1


class TidalConstituent(Section):
    name: str = ""
    period_h: Annotated[float, Range(1, 9000)] = Field(gt=1)
    amplitude_m_s: Annotated[float, ANY_CURRENT] = Field(ge=0)
    phase_deg: Annotated[float, Range(0, 720)]


class Waves(Section):
    """Heights of single waves over the long term: P(height > H) = exp(-(H / scale)^shape)."""

    height_scale_m: Annotated[NonNegative, Range(0, 15)]
    height_shape: Annotated[Array, within(Domain("0.5 or more", lower=0.5)), Range(0.5, 5)]
    period_s: Annotated[Positive, Range(0.5, 30)]


class Turbulence(Section):
    """Gaussian fluctuations of the current as a blade meets them, with sd = intensity x speed."""

    intensity: Annotated[Fraction, Range(0, 0.5)]
    period_s: Annotated[Positive, Range(0.05, 600)]


class TidalSite(Section):
    spring_peak_m_s: Annotated[Positive | None, Range(0.2, 6.5, most=50)] = None
    neap_peak_m_s: Annotated[NonNegative | None, ANY_CURRENT] = None
    constituents: tuple[TidalConstituent, ...] = Field(default=(), max_length=200)
    mean_flow_m_s: Annotated[float, ANY_CURRENT] = 0.0
    speed_factor: Annotated[Positive, Range(0.3, 2, most=20)] = default(1.0)
    ebb_factor: Annotated[Positive, Range(0, 2, most=20)] = default(1.0)
    depth_m: Annotated[Positive | None, Range(0.3, 500)] = None
    shear_exponent: Annotated[Fraction | None, Range(0, 0.5)] = None
    waves: Waves | None = None
    turbulence: Turbulence | None = None
    overload_z: Annotated[Real | None, DEVIATE] = None
    """A standard normal variable that sets the wait for the first wave or gust beyond the static strength."""

    @model_validator(mode="before")
    @classmethod
    def _gusts_come_by_chance(cls, raw: Any) -> Any:
        if isinstance(raw, Mapping) and ("waves" in raw or "turbulence" in raw):
            return {"overload_z": STANDARD_NORMAL | {"kind": "aleatory"}, **raw}
        return raw

    @model_validator(mode="after")
    def _has_one_tide(self) -> Self:
        for key in ("spring_peak_m_s", "neap_peak_m_s"):
            if (getattr(self, key) is None) != bool(self.constituents):
                raise KeyProblem(key, "give either spring_peak_m_s and neap_peak_m_s, or constituents")
        if self.spring_peak_m_s is not None and self.neap_peak_m_s is not None:
            if typical(self.neap_peak_m_s) > typical(self.spring_peak_m_s):
                raise KeyProblem("neap_peak_m_s", "is above spring_peak_m_s; springs are the faster tides")
            if self.mean_flow_m_s:
                raise KeyProblem(
                    "mean_flow_m_s", "goes with constituents; use ebb_factor for a spring-neap tide"
                )
        if self.waves is not None and self.depth_m is None:
            raise KeyProblem("depth_m", "waves need the water depth; add it")
        return self

    def has_gusts(self) -> bool:
        return self.waves is not None or self.turbulence is not None

    def gusts(self, speed: Array, height_m: Array | None) -> Gusts:
        """Waves and turbulence together, on these mean speeds and at this height above the bed."""
        zero = np.zeros(1)
        wave_scale, wave_shape, wave_rate, turbulence_sd, turbulence_rate = (
            zero,
            zero + 2,
            zero,
            0 * speed,
            zero,
        )
        if (waves := self.waves) is not None and (depth := self.depth_m) is not None and height_m is not None:
            height = np.minimum(height_m, depth)
            wave_scale = inflow.orbital_speed(waves.height_scale_m, waves.period_s, depth, height)
            wave_shape, wave_rate = waves.height_shape, 1 / waves.period_s
        if (turbulence := self.turbulence) is not None:
            turbulence_sd, turbulence_rate = turbulence.intensity * speed, 1 / turbulence.period_s
        wave_sd = wave_scale * np.sqrt(special.gamma(1 + 2 / wave_shape) / 2)
        return Gusts(
            *inflow.combined_amplitude(wave_scale, wave_shape, turbulence_sd),
            wave_sd,
            wave_rate,
            turbulence_sd,
            turbulence_rate,
        )

    def fastest(self) -> Array:
        return np.maximum(*(stream.peaks.fastest() for stream in self.streams()))

    def has_equal_streams(self) -> bool:
        return not self.constituents and is_plain(self.ebb_factor, 1.0)

    def streams(self) -> tuple[Stream, Stream]:
        """The flood and the ebb."""
        if self.spring_peak_m_s is not None and self.neap_peak_m_s is not None:
            flood = ebb = spring_neap_stream(self.spring_peak_m_s, self.neap_peak_m_s)
        else:
            constants = tuple(
                (part.period_h, part.amplitude_m_s, part.phase_deg) for part in self.constituents
            )
            flood, ebb = _harmonic_streams(constants, self.mean_flow_m_s)
        return flood.scaled(self.speed_factor), ebb.scaled(self.speed_factor * self.ebb_factor)


@lru_cache(maxsize=16)
def _harmonic_streams(
    constants: tuple[tuple[float, float, float], ...], mean_flow: float
) -> tuple[Stream, Stream]:
    hours = np.arange(0, SYNTHESIS_YEARS * 365.25 * 24, SYNTHESIS_STEP_H)
    periods, amplitudes, phases = np.array(constants).T
    speeds = np.concatenate(
        [harmonic_speed(part, mean_flow, periods, amplitudes, phases) for part in np.array_split(hours, 32)]
    )
    return recorded_streams(speeds, SYNTHESIS_YEARS)
