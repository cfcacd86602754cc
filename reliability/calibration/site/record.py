"""From a current record to the long-term speeds of its site."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.types import Array
from ...readers.currents import Currents
from .harmonics import EPOCH_S, NODAL_CYCLE_DAYS, HarmonicBasis, HarmonicFit, fit_harmonics

AVERAGING_S = 600  # faster changes are turbulence, which a study adds for itself
LEAST_DAYS, LEAST_SAMPLES = 3.0, 60
MOST_SAMPLES = 30_000
USUAL_LATITUDE_DEG = 45.0  # it enters only the smallest terms of the nodal corrections
_LONG_TERM_SAMPLES = 4000
_LUNAR_DAY = 1.035


def why_unfit(record: Currents) -> str | None:
    """The reason that no tide can be fitted to this record, if there is one."""
    if record.velocity_m_s is None:
        return "has no directions, so flood and ebb look alike; add directions, or give the speeds signs"
    hours = len(np.unique(record.time_s // 3600))
    span = np.ptp(record.time_s) / 86400
    if span < LEAST_DAYS or hours < LEAST_SAMPLES:
        return (
            f"spans {span:.3g} days, with readings in {hours} of its hours; a fit needs at least "
            f"{LEAST_DAYS:g} days and {LEAST_SAMPLES} hours, and a month is better"
        )
    if np.ptp(record.velocity_m_s, axis=0).max() == 0:
        return "never changes, so it holds no tide; check its columns"
    return None


def power_mean(speeds: Array, exponent: float) -> Array:
    """The steady speed that does the same damage as those along the last axis."""
    return np.mean(np.abs(speeds) ** exponent, axis=-1) ** (1 / exponent)


@dataclass(frozen=True, eq=False)
class Flow:
    """Ten-minute means of a record."""

    days: Array
    along_m_s: Array
    speed_m_s: Array
    bearing_deg: float | None
    """Where a positive flow goes; None if the record is signed already."""

    @classmethod
    def of(cls, record: Currents, velocity: Array, flood_deg: float | None = None) -> "Flow":
        _, window, sizes = np.unique(record.time_s // AVERAGING_S, return_inverse=True, return_counts=True)
        seconds = record.time_s - (EPOCH_S if record.dated else record.time_s[0])
        seconds, *parts = (np.bincount(window, values) / sizes for values in (seconds, *velocity.T))
        if len(parts) == 1:
            return cls(seconds / 86400, parts[0], np.abs(parts[0]), None)
        east, north = parts
        bearing = np.angle(np.mean((north + 1j * east) ** 2)) / 2 % np.pi
        if flood_deg is not None:
            alignment = np.cos(bearing - np.radians(flood_deg))
            if abs(alignment) < 0.5:
                raise InputError(
                    f"flood_bearing_deg: {flood_deg:g} lies across the channel, in which {record.name} flows "
                    f"towards {np.degrees(bearing):.0f} or {np.degrees(bearing) + 180:.0f} degrees; give "
                    "one of those"
                )
            bearing += np.pi * (alignment < 0)
        along = east * np.sin(bearing) + north * np.cos(bearing)
        return cls(seconds / 86400, along, np.hypot(east, north), float(np.degrees(bearing)))


@dataclass(frozen=True, eq=False)
class SiteFit:
    flow: Flow
    basis: HarmonicBasis
    harmonics: HarmonicFit
    fitted_m_s: Array
    long_term_basis: Array
    equivalent_speed_m_s: Array
    """Draws of the long-term power mean of the speed: the tide, and what the record holds beyond it."""
    synthesised_speed_m_s: float
    """The same mean of the best constants alone, as the tidal chain adds them up."""
    block_days: Array
    block_effect: Array
    """The relative change of the equivalent speed without the residuals of the block that starts then."""


def fit_site(
    record: Currents, exponent: float, count: int, rng: np.random.Generator, flood_deg: float | None = None
) -> SiteFit:
    """For a record that `why_unfit` passes."""
    flow = Flow.of(record, np.asarray(record.velocity_m_s), flood_deg)
    basis = HarmonicBasis(
        record.dated, USUAL_LATITUDE_DEG if record.latitude_deg is None else record.latitude_deg
    )
    # A random part of a long record, since an even one would alias the overtides.
    used = np.sort(rng.permutation(len(flow.days))[:MOST_SAMPLES])
    harmonics = fit_harmonics(basis, flow.days[used], flow.along_m_s[used], count, rng)
    parts = np.array_split(flow.days, 1 + len(flow.days) // MOST_SAMPLES)
    fitted = np.concatenate([basis.at(days) @ harmonics.best for days in parts])
    future = rng.uniform(0, NODAL_CYCLE_DAYS, _LONG_TERM_SAMPLES)
    long_term = basis.at(future)
    rows: list[Any] = np.array_split(harmonics.draws.astype(np.float32), 1 + count // 250)
    columns = long_term.T.astype(np.float32)
    tide = np.concatenate([power_mean(part @ columns, exponent) for part in rows]).astype(float)
    excess, block_days, block_effect = _excess(flow, fitted, exponent, count, rng)
    # Each draw adds noise to the fitted tide, which the record's excess over it holds already.
    seen = basis.at(flow.days[used[:: 1 + len(used) // _LONG_TERM_SAMPLES]]).T
    tide *= (
        power_mean(harmonics.best @ seen, exponent)
        / power_mean(harmonics.draws[:400] @ seen, exponent).mean()
    )
    synthesised = power_mean(basis.at(future, nodal=False) @ harmonics.best, exponent)
    return SiteFit(
        flow, basis, harmonics, fitted, long_term, tide * excess, float(synthesised), block_days, block_effect
    )


def _excess(
    flow: Flow, fitted: Array, exponent: float, count: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The record's power mean over that of the fitted tide, by a Bayesian bootstrap of blocks of days."""
    length = max(_LUNAR_DAY, np.ptp(flow.days) / 200)
    starts, block = np.unique((flow.days - flow.days[0]) // length, return_inverse=True)
    seen, tide = (np.bincount(block, np.abs(speeds) ** exponent) for speeds in (flow.speed_m_s, fitted))
    weights = rng.exponential(size=(count, len(starts)))
    draws = (weights @ seen) / (weights @ tide)
    effect = (1 + (tide - seen) / seen.sum()) ** (1 / exponent) - 1
    return draws ** (1 / exponent), flow.days[0] + starts * length, effect
