"""The tide of a site for the tidal chain, from a current record or from harmonic constants.

The chain adds up the best constants. Everything uncertain about them, and whatever the record holds beyond
the tide, reaches it as one factor on the speeds: the one that gives the same long-term damage.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from ...core.errors import InputError
from ...core.notices import Notice, caution, ranked
from ...core.types import Array, Progress
from ...physics.tides import TIDE_PERIOD_H, harmonic_speed
from ...readers.currents import CurrentOptions, Currents, Harmonics, read_site
from ..base import Calibration, CalibrationOptions, parameter
from ..inference.diagnostics import LARGEST_POINT_SHIFT, LARGEST_PRIOR_SHIFT, POINTS_LISTED, prior_shift
from ..posterior import Posterior, band
from ..priors import lognormal, overridden
from ..storage import plain
from . import harmonics
from .record import SiteFit, fit_site, power_mean, why_unfit

_BIAS = "Error that all the speeds share, as between the instrument's place and the rotor's"
RECORD_PRIORS = {
    "bias": lognormal(1, 0, _BIAS).fixed(),
    "season": lognormal(1, 0.05, "Assumed ratio of the seasons that the record missed to those that it saw"),
}
CONSTANTS_PRIORS = {"bias": lognormal(1, 0.05, f"Assumed. {_BIAS}, or from a short survey")}
REPORTED = ("M2", "S2", "N2", "K1", "O1")
EXCEEDANCE = np.geomspace(0.002, 1, 40)
SHORT_DAYS = 29


class SiteOptions(CalibrationOptions, CurrentOptions):
    damage_exponent: float = Field(10.0, ge=1, le=24)
    """The power of the speed that damage follows."""
    flood_bearing_deg: float | None = Field(None, ge=0, le=360)
    """Where the flood goes, roughly. Left out, it is the channel's bearing that lies below 180 degrees."""


Options = SiteOptions


@dataclass(frozen=True, eq=False)
class SiteCalibration(Calibration):
    options: SiteOptions
    source: Currents | Harmonics

    @property
    def outputs(self) -> Mapping[str, Any]:
        """The shape by which a study is checked before the fit. The constants come with the posterior."""
        if isinstance(self.source, Currents) and (reason := why_unfit(self.source)):
            raise InputError(f"{self.source.name}: {reason}")
        return _outputs(
            [{"name": "M2", "period_h": TIDE_PERIOD_H, "amplitude_m_s": 1.0, "phase_deg": 0.0}], 0.0
        )

    @property
    def assumes_flood(self) -> bool:
        return _has_bearings(self.source) and self.options.flood_bearing_deg is None

    def _posterior(self, progress: Progress) -> Posterior:
        rng = np.random.default_rng(self.options.seed)
        count = self.options.draws * self.options.chains
        bias = self.priors["bias"].quantile(rng.random(count))
        if isinstance(self.source, Harmonics):
            return self._from_constants(self.source, bias)
        record = self.source
        facts: dict[str, Any] = _speeds(record.speed_m_s)
        facts |= {"samples": len(record.time_s), "days": np.ptp(record.time_s) / 86400}
        if reason := why_unfit(record):
            return self._result(
                {}, {}, facts, {}, [caution("no-tide", f"No tide was fitted: the record {reason}.")]
            )
        if progress is not None:
            progress("Fitting the tide", 0.0)
        fit = fit_site(record, self.options.damage_exponent, count, rng, self.options.flood_bearing_deg)
        if progress is not None:
            progress("Fitting the tide", 1.0)
        unseen = 1 - len(np.unique(fit.flow.days % 365.25 // (365.25 / 52))) / 52
        season = self.priors["season"].quantile(rng.random(count)) ** np.sqrt(unseen)
        return self._from_fit(fit, fit.equivalent_speed_m_s * bias * season, facts, rng)

    def _from_fit(
        self, fit: SiteFit, speed: Array, facts: dict[str, Any], rng: np.random.Generator
    ) -> Posterior:
        tide, flow = fit.harmonics, fit.flow
        draws = {"speed_factor": speed / fit.synthesised_speed_m_s, "equivalent_speed_m_s": speed}
        draws["mean_flow_m_s"] = tide.draws[:, 0]
        amplitudes = np.abs(harmonics.as_phasors(tide.draws))
        draws |= {f"amplitude_m_s.{name}": amplitudes[:, harmonics.NAMES.index(name)] for name in REPORTED}
        best, periods = harmonics.as_phasors(tide.best), 24 / harmonics.cycles_a_day(harmonics.NAMES)
        constants = _constants(harmonics.NAMES, periods, np.abs(best), np.degrees(np.angle(best)) % 360)
        facts |= {"explained_variance": 1 - np.var(flow.along_m_s - fit.fitted_m_s) / np.var(flow.along_m_s)}
        facts |= {"noise_inflation": tide.noise_inflation, "mean_flow_m_s": tide.best[0]}
        if flow.bearing_deg is not None:
            facts["principal_directions_deg"] = [flow.bearing_deg, (flow.bearing_deg + 180) % 360]
            facts["assumes_flood"] = self.assumes_flood
        shifts = {name: prior_shift(tide.log_prior, values) for name, values in draws.items()}
        days, warnings = _influential_days(fit, speed)
        details = {"prior_shift": shifts, "influential_days": days, "fastest_days": _fastest_days(fit)}
        details["exceedance"] = _exceedance(fit, rng)
        longer = f"Record for at least {SHORT_DAYS} days."
        if abs(shifts["speed_factor"]) > LARGEST_PRIOR_SHIFT or facts["days"] < SHORT_DAYS:
            finding = (
                "The record is too short to tell the constituents apart, so the equilibrium tide stands in "
                "for the lesser ones and the speeds lean high."
            )
            warnings.append(caution("short-record", finding, longer))
        elif (observed := harmonics.days_observed(flow.days)) < 0.75 * SHORT_DAYS:
            finding = f"Without its gaps the record holds only {observed:.0f} days"
            warnings.append(caution("short-record", f"{finding}, so the speeds may be far out.", longer))
        if facts["explained_variance"] < 0.7:
            finding = "Much of this current is not tidal, or its times are wrong; the fit may mislead."
            warnings.append(caution("not-tidal", finding))
        outputs = _outputs(_from_epoch(constants) if fit.basis.dated else constants, float(tide.best[0]))
        return self._result(draws, outputs, facts | {"constituents": constants}, details, warnings)

    def _from_constants(self, given: Harmonics, bias: Array) -> Posterior:
        periods = given.period_h.copy()
        named = [name for name, period in zip(given.constituents, periods, strict=True) if np.isnan(period)]
        periods[np.isnan(periods)] = 24 / harmonics.cycles_a_day(named)
        constants = _constants(given.constituents, periods, given.amplitude_m_s, given.phase_deg)
        shifted = _from_epoch(constants)
        phases = np.array([each["phase_deg"] for each in shifted])
        # Four years, at a step that no constituent divides.
        hours = np.arange(0, 4 * 8766, 0.2718)
        speeds = np.abs(harmonic_speed(hours, given.mean_flow_m_s, periods, given.amplitude_m_s, phases))
        equivalent = bias * power_mean(speeds, self.options.damage_exponent)
        curves = bias[:400, None] * np.quantile(speeds, 1 - EXCEEDANCE)
        details = {"exceedance": {"share": EXCEEDANCE, "posterior": band(curves)}}
        facts = _speeds(speeds) | {"mean_flow_m_s": given.mean_flow_m_s, "constituents": constants}
        draws = {"speed_factor": bias, "equivalent_speed_m_s": equivalent}
        return self._result(draws, _outputs(shifted, given.mean_flow_m_s), facts, details, [])

    def _result(
        self,
        draws: dict[str, Array],
        outputs: Mapping[str, Any],
        facts: Mapping[str, Any],
        details: Mapping[str, Any],
        warnings: list[Notice],
    ) -> Posterior:
        # The draws are exact and independent, so there is no sampler to diagnose.
        diagnostics = {"chains": self.options.chains, "draws": self.options.draws}
        return Posterior(
            self.options.model,
            "Tidal site",
            [draws] if draws else [],
            plain(outputs),
            diagnostics,
            plain(facts),
            notes=self.notes,
            warnings=list(ranked(self.warnings, warnings)),
            details={
                "site": {**details, "damage_exponent": self.options.damage_exponent},
                "priors": self._listed_priors() if draws else {},
            },
        )


def _speeds(speeds: Array) -> dict[str, Any]:
    return {"peak_speed_m_s": float(speeds.max()), "mean_speed_m_s": float(speeds.mean())}


def _constants(names: tuple[str, ...], *columns: Array) -> list[dict[str, Any]]:
    keys = ("name", "period_h", "amplitude_m_s", "phase_deg")
    return [
        dict(zip(keys, row, strict=True)) for row in zip(names, *(c.tolist() for c in columns), strict=True)
    ]


def _from_epoch(constants: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Greenwich phases as lags behind one instant, which is how the chain adds constituents up."""
    names = [each["name"] for each in constants if harmonics.is_known(each["name"])]
    ahead = dict(
        zip(names, np.angle(harmonics.astronomy(names, np.zeros(1), None)[0], deg=True), strict=True)
    )
    return [
        each | {"phase_deg": float(each["phase_deg"] - ahead.get(each["name"], 0)) % 360}
        for each in constants
    ]


def _outputs(constants: list[dict[str, Any]], mean_flow: float) -> dict[str, Any]:
    site = {"constituents": constants, "mean_flow_m_s": mean_flow, "speed_factor": parameter("speed_factor")}
    return {"site": site}


def _fastest_days(fit: SiteFit) -> dict[str, Array]:
    flow = fit.flow
    middle = flow.days[np.argmax(flow.speed_m_s)]
    near = np.abs(flow.days - middle) < 1.5
    grid = np.linspace(flow.days[near][0], flow.days[near][-1] + 1e-3, 200)
    tide = fit.harmonics.draws[:400] @ fit.basis.at(grid).T
    residuals = np.random.default_rng(0).choice(flow.along_m_s - fit.fitted_m_s, tide.shape)
    return {
        "grid": grid - flow.days[0],
        "posterior": band(tide + residuals),
        "days": flow.days[near] - flow.days[0],
        "record": flow.along_m_s[near],
    }


def _exceedance(fit: SiteFit, rng: np.random.Generator) -> dict[str, Array]:
    def curves(coefficients: Array) -> Array:
        tide = coefficients[:200] @ fit.long_term_basis.T
        flow = tide + rng.choice(fit.flow.along_m_s - fit.fitted_m_s, tide.shape)
        return np.quantile(np.abs(flow), 1 - EXCEEDANCE, axis=1).T

    return {
        "share": EXCEEDANCE,
        "record": np.quantile(fit.flow.speed_m_s, 1 - EXCEEDANCE),
        "prior": band(curves(fit.harmonics.prior_draws)),
        "posterior": band(curves(fit.harmonics.draws)),
    }


def _influential_days(fit: SiteFit, speed: Array) -> tuple[list[dict[str, float]], list[Notice]]:
    shifts, days = fit.block_effect * speed.mean() / speed.std(), fit.block_days - fit.flow.days[0]
    order = np.argsort(-np.abs(shifts))[:POINTS_LISTED]
    flagged = np.abs(shifts) > LARGEST_POINT_SHIFT
    listed = [
        {
            "day": float(days[i]),
            "effect": float(fit.block_effect[i]),
            "shift": float(shifts[i]),
            "flagged": bool(flagged[i]),
        }
        for i in order
    ]
    finding = f"The speeds lean heavily on day {days[order[0]]:.1f} of the record;"
    return listed, [caution("influential-day", finding, "check it for spikes.")] if flagged.any() else []


def _has_bearings(source: Currents | Harmonics) -> bool:
    velocity = source.velocity_m_s if isinstance(source, Currents) else None
    return velocity is not None and velocity.shape[1] == 2


def prepare(options: SiteOptions) -> SiteCalibration:
    source = read_site(options.data, options)
    if options.flood_bearing_deg is not None and not _has_bearings(source):
        raise InputError(
            f"flood_bearing_deg: {source.name} has no bearings, and its positive speeds are the flood; "
            "remove this key"
        )
    if isinstance(source, Currents):
        return SiteCalibration(options, [source], overridden(RECORD_PRIORS, options.priors), source)
    for name, period in zip(source.constituents, source.period_h, strict=True):
        if np.isnan(period) and not harmonics.is_known(name):
            raise InputError(
                f"{source.name}: the constituent {name} is unknown; add a column period_h for it"
            )
    return SiteCalibration(options, [source], overridden(CONSTANTS_PRIORS, options.priors), source)
