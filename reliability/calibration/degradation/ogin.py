"""Ogin's law of stiffness loss, from the modulus of several coupons against cycles.

A and k correlate so closely that A alone means little. So the model is written in k and the loss at a
reference strain and life, and A is derived. Each coupon has its own initial modulus, loss and exponent.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from ...core.errors import InputError
from ...core.notices import caution
from ...core.ranges import CYCLES
from ...core.types import Array
from ...core.wording import listing
from ...physics.ogin import log_coefficient_through
from ...readers.measurements import read_stiffness
from ...readers.stresses import StressOptions
from ..base import Calibration, CalibrationOptions, Findings, Observed, Part, population
from ..inference import compat
from ..inference.problem import DrawsByName, Problem, Tensor, Tensors
from ..inference.sampler import NutsSampler
from ..posterior import band
from ..priors import Derived, lognormal, overridden
from . import hierarchy as specimens

PRIORS = {
    "reference_loss": lognormal(0.1, 1.2, "Share of the modulus lost at the reference strain and life"),
    "exponent": lognormal(0.15, 0.7, "Ogin's k; RealTide D1.4 found 0.04 and 0.15"),
    "loss_scatter": lognormal(0.2, 0.6, "SD of ln loss from coupon to coupon"),
    "exponent_scatter": lognormal(0.15, 0.5, "SD of ln k from coupon to coupon"),
    "initial_modulus_mpa": lognormal(25_000, 1.0, "Median E0"),
    "modulus_scatter": lognormal(0.06, 0.7, "SD of ln E0 from coupon to coupon"),
    "noise": lognormal(0.01, 1.0, "Error of a modulus, as a share of E0"),
    "initial_noise": lognormal(0.02, 0, "Assumed further error of the one reading of E0").fixed(),
}
SCATTERS = ("exponent_scatter", "loss_scatter", "modulus_scatter")
POINTS_A_DECADE = 2
# A modulus that climbs by this share is no error of measurement.
LARGEST_RISE = 0.06


class OginOptions(CalibrationOptions, StressOptions):
    reference_cycles: Annotated[float | None, CYCLES] = Field(None, gt=1)
    reference_strain: float | None = Field(None, ge=1e-6, le=0.1)


Options = OginOptions


def _log_loss(loss: Tensor, exponent: Tensor, log_cycles: Tensor, log_strain: Tensor) -> Tensor:
    """The logarithms are of cycles and strain over their reference values. For arrays and tensors alike."""
    return np.log(loss) + exponent * log_cycles + 2 * (1 - exponent) * log_strain


def _reference_loss(p: Tensors, cycles: Tensor, strain: Tensor) -> Tensor:
    if "reference_loss" in p:
        return p["reference_loss"]
    k = p["exponent"]
    return (10 ** p["log10_coefficient"] * cycles / k) ** k * strain ** (2 * (1 - k))


def _model(p: Tensors, data: Tensors) -> Tensor:
    """Each coupon's exponent, initial modulus and loss are lognormal about the laminate's.

    Precise readings pin down the modulus in the middle of a record and its slope against ln cycles, and
    leave E0 and the loss on a curved ridge. So the sampler moves the first two, and a Potential gives the
    others their distributions, with the Jacobian of that change.
    """
    pm, pt = compat.pymc()
    power, coupon = data["non_centring"], data["coupon"]
    departure = pm.Normal("exponent_departure", 0, p["exponent_scatter"] ** (1 - power))
    exponent = pm.Deterministic(
        "coupon_exponent", p["exponent"] * pt.exp(departure * p["exponent_scatter"] ** power)
    )
    log_middle, log_slope = (pm.Flat(name, shape=power.shape) for name in ("log_middle", "log_slope"))
    drop = pm.Deterministic("coupon_drop_mpa", pt.exp(log_slope) / exponent)
    initial = pm.Deterministic("coupon_initial_mpa", pt.exp(log_middle) + drop)

    log_initial = pt.log(initial)
    loss = _reference_loss(p, data["reference_cycles"], data["reference_strain"])
    median = _log_loss(loss, exponent, data["log_middle_cycles"], data["log_load"] - log_initial)
    moduli = pm.logp(pm.Normal.dist(pt.log(p["initial_modulus_mpa"]), p["modulus_scatter"]), log_initial)
    losses = pm.logp(pm.Normal.dist(median, p["loss_scatter"]), pt.log(drop) - log_initial)
    pm.Potential("coupons", moduli + losses + log_middle - log_initial)

    expected, noise = _readings(p, data, initial[coupon], drop[coupon], exponent[coupon])
    return pm.Normal("modulus_mpa", expected, noise, observed=data["modulus"])


def _readings(
    p: Tensors, data: Tensors, initial: Tensor, drop: Tensor, exponent: Tensor
) -> tuple[Tensor, Tensor]:
    """Each reading's expected modulus and its error. For arrays and tensors alike."""
    expected = initial - data["cycled"] * drop * np.exp(exponent * data["log_cycles"])
    return expected, initial * np.sqrt(p["noise"] ** 2 + (1 - data["cycled"]) * p["initial_noise"] ** 2)


@dataclass(frozen=True, eq=False)
class OginCalibration(Calibration):
    points: pd.DataFrame
    reference_cycles: float
    reference_strain: float

    @property
    def outputs(self) -> Mapping[str, Any]:
        law = {
            "reference_loss": population("lognormal", "reference_loss", "loss_scatter"),
            "exponent": population("lognormal", "exponent", "exponent_scatter"),
        }
        return {"stiffness_loss": law | self._reference()}

    @property
    def notes(self) -> list[str]:
        text = f"Neighbouring readings correlate, so they were averaged into {len(self.points)} points."
        return [*super().notes, text]

    def _reference(self) -> dict[str, float]:
        return {"reference_strain": self.reference_strain, "reference_cycles": self.reference_cycles}

    def problem(self) -> Problem:
        coupon, names = pd.factorize(self.points["specimen"])
        cycles, coupons = self.points["cycles"].to_numpy(), self.points.groupby(coupon)
        middle = np.log(self.points["cycles"].where(cycles > 1)).groupby(coupon).mean().fillna(0).to_numpy()
        data = {
            **self._reference(),
            "coupon": coupon,
            "cycled": (cycles > 1) * 1.0,
            "log_cycles": np.log(cycles) - middle[coupon],
            "log_middle_cycles": middle - np.log(self.reference_cycles),
            "log_load": np.log(coupons["peak_stress_mpa"].mean().to_numpy() / self.reference_strain),
            "modulus": self.points["modulus_mpa"].to_numpy(),
        }
        first, mean = (coupons["modulus_mpa"].agg(how).to_numpy() for how in ("first", "mean"))
        start = {"initial_modulus_mpa": first.mean(), "noise": 0.05, "log_middle": np.log(mean)}
        start["log_slope"] = np.log(self.priors["exponent"].middle * np.maximum(first - mean, 0.01 * first))
        problem = Problem(_model, self.priors, data, start)
        return specimens.partly_centred(problem, "exponent_departure", SCATTERS, len(names))

    def report(self, draws: DrawsByName) -> list[DrawsByName]:
        cycles, strain = np.array(self.reference_cycles), np.array(self.reference_strain)
        loss = _reference_loss(draws, cycles, strain)
        known = {**dict.fromkeys(PRIORS, loss), **draws}
        reported = {name: known[name] for name in PRIORS if name != "initial_noise"}
        coefficient = log_coefficient_through(loss, cycles, strain, draws["exponent"]) / np.log(10)
        return [{**reported, "log10_coefficient": coefficient}]

    def fit(self, sampler: NutsSampler) -> Findings:
        fit, rng = sampler.sample(self.problem()), sampler.rng()
        data, cycles = fit.problem.data, self.points["cycles"].to_numpy()
        modulus, grid = self.points["modulus_mpa"].to_numpy(), np.geomspace(1, 100 * cycles.max(), 40)

        def readings(draws: DrawsByName) -> tuple[Array, Array]:
            by_reading = (
                draws[f"coupon_{name}"][:, np.asarray(data["coupon"])]
                for name in ("initial_mpa", "drop_mpa", "exponent")
            )
            return _readings(specimens.as_columns(draws), data, *by_reading)

        def new_losses(p: DrawsByName) -> Array:
            loss = _reference_loss(p, self.reference_cycles, self.reference_strain) * rng.lognormal(
                0, p["loss_scatter"]
            )
            exponent = p["exponent"] * rng.lognormal(0, p["exponent_scatter"])
            return np.exp(np.minimum(_log_loss(loss, exponent, np.log(grid / self.reference_cycles), 0), 0))

        expected, noise = readings(specimens.thinned(fit.draws))
        residuals = (modulus - expected.mean(axis=0)) / self.points.groupby("specimen")[
            "modulus_mpa"
        ].transform("first")
        names = self.points["specimen"].unique()
        warnings = specimens.misfit_warnings(self.points, residuals.to_numpy(), "Ogin's law")
        warnings += specimens.few_specimens(len(names), "coupon")
        if (self.points.groupby("specimen")["cycles"].min() > 1).any():
            finding = "Some coupons have no modulus at cycle 0 or 1, so their E0 is extrapolated."
            warnings.append(caution("no-initial-modulus", finding))
        conditions = {"cycles": cycles, "coupon": np.asarray(data["coupon"])}
        seen = Observed("modulus_mpa", modulus, lambda draws, rng: rng.normal(*readings(draws)), conditions)
        details = self._reference() | {
            "readings": specimens.by_specimen(self.points, cycles, modulus / 1e3),
            "fitted": specimens.by_specimen(self.points, cycles, band(rng.normal(expected, noise)) / 1e3),
            "new": specimens.new_specimen(new_losses, grid, fit, rng),
            "longest_cycles": cycles.max(),
            "least_squares": self._least_squares(),
        }
        return Findings(
            "Stiffness loss by Ogin's law",
            [Part.of(fit, self.report, specimens.specimen_labels(self.points), seen)],
            facts={"coupons": len(names), "points": len(self.points), **self._reference()},
            warnings=warnings,
            details={"ogin": details},
        )

    def _least_squares(self) -> list[tuple[str, float, float]]:
        """Each coupon's k and log10 A from the slope of its log-log plot, with its first modulus as E0."""
        estimates = []
        for name, rows in self.points.groupby("specimen", sort=False):
            first = rows.iloc[0]
            loss = 1 - rows["modulus_mpa"].to_numpy() / first["modulus_mpa"]
            if (loss > 0).sum() >= 2:
                exponent, level = np.polyfit(np.log(rows["cycles"][loss > 0]), np.log(loss[loss > 0]), 1)
                strain = first["peak_stress_mpa"] / first["modulus_mpa"]
                if exponent > 0:
                    coefficient = log_coefficient_through(np.exp(level), np.ones(1), strain, exponent)
                    estimates.append((str(name), float(exponent), float(coefficient[0] / np.log(10))))
        return estimates


def averaged(frame: pd.DataFrame) -> pd.DataFrame:
    """One point for each coupon's E0 and one for each half decade of its life, in order."""
    frame = frame.drop_duplicates(["specimen", "cycles", "modulus_mpa"])
    logs = np.log10(np.maximum(frame["cycles"], 1))
    step = np.where(logs > 0, np.floor(POINTS_A_DECADE * logs + 1e-9), -1)
    groups = frame.assign(cycles=logs).groupby([pd.factorize(frame["specimen"])[0], step])
    points = groups.agg(
        {
            "specimen": "first",
            "row": "first",
            "cycles": "mean",
            "modulus_mpa": "mean",
            "peak_stress_mpa": "mean",
        }
    )
    return points.assign(cycles=10 ** points["cycles"]).reset_index(drop=True)


def _refuse_rising(points: pd.DataFrame, name: str) -> None:
    """The law lets a modulus only fall. It is measured from the lower of the first two points."""
    moduli = points.groupby("specimen", sort=False)["modulus_mpa"]
    rise = moduli.agg(lambda each: each.iloc[-1] / each.iloc[:2].min() - 1)
    if (rising := rise > LARGEST_RISE).any():
        kept = json.dumps([str(each) for each in rise.index[~rising]], ensure_ascii=False)
        raise InputError(
            f"{name}: the stiffness of {listing(rise.index[rising], 30)} rises, by up to {rise.max():.0%}, "
            "and Ogin's law only lets it fall. Correct those readings (grips that settle do this), or "
            f"leave those coupons out: set where = {{ specimen = {kept} }} (--set 'where.specimen={kept}')"
        )


def prepare(options: OginOptions) -> OginCalibration:
    reading = read_stiffness(options.data, options)
    priors = overridden(
        PRIORS, options.priors, {"log10_coefficient": Derived(False, replaces="reference_loss")}
    )
    points = averaged(reading.frame)
    cycled, coupons = points[points["cycles"] > 1], points.groupby("specimen")
    if cycled.empty or (cycled.groupby("specimen").size().max() < 2 and not priors["exponent"].given):
        raise InputError(
            f"{reading.name}: no coupon was measured at two stages of its life, so the exponent is unknown; "
            "add readings at least half a decade apart, or give priors.exponent"
        )
    if (coupons["modulus_mpa"].last() >= coupons["modulus_mpa"].first()).all():
        raise InputError(
            f"{reading.name}: no coupon loses stiffness, so there is no law to fit; check the columns"
        )
    _refuse_rising(points, reading.name)
    strains = coupons["peak_stress_mpa"].first() / coupons["modulus_mpa"].first()
    cycles = options.reference_cycles or max(10.0, 10.0 ** round(np.log10(cycled["cycles"]).mean()))
    strain = options.reference_strain or float(f"{np.exp(np.log(strains).mean()):.2g}")
    return OginCalibration(options, [reading], priors, points, cycles, strain)
