"""Fickian water uptake: diffusivity, saturation and activation energy from the weight gain of plates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ...core.errors import InputError
from ...core.notices import caution
from ...core.types import Array
from ...physics.moisture import arrhenius_factor, fickian_uptake
from ...readers.measurements import WeightGainOptions, read_weight_gain
from ..base import Calibration, CalibrationOptions, Findings, Observed, Part, parameter, population
from ..inference import compat
from ..inference.observed import normal_readings
from ..inference.problem import DrawsByName, Problem, Tensor, Tensors
from ..inference.sampler import NutsSampler
from ..posterior import band
from ..priors import lognormal, overridden
from . import hierarchy as specimens

PRIORS = {
    "diffusivity_mm2_s": lognormal(3e-7, 2.0, "Median diffusivity at the reference temperature"),
    "saturation_percent": lognormal(1.0, 1.0, "Median weight gain at saturation"),
    "activation_energy_kj_mol": lognormal(
        70, 0.35, "The GFRP thesis takes 61 for vinyl ester and 93 for epoxy"
    ),
    "diffusivity_scatter": lognormal(0.1, 0.5, "SD of ln diffusivity from specimen to specimen"),
    "saturation_scatter": lognormal(0.04, 0.5, "SD of ln saturation from specimen to specimen"),
    "noise_percent": lognormal(0.02, 1.2, "Error of one weight gain, in per cent of the dry mass"),
}
SCATTERS = ("diffusivity_scatter", "saturation_scatter")
LEAST_TEMPERATURE_SPAN_C = 5.0
LEAST_SATURATION_REACHED = 0.8
# Over this share of a soak, in the square root of time, Fick's law is straight to well within the noise.
BLOCKS = 20


class DiffusionOptions(CalibrationOptions, WeightGainOptions):
    reference_temperature_c: float | None = Field(None, ge=-3, le=100)


Options = DiffusionOptions


def uptake(fourier: Tensor) -> Tensor:
    """`physics.moisture.fickian_uptake` for tensors, to 1e-6 with half the terms."""
    _, pt = compat.pymc()
    late = 1 - 8 / np.pi**2 * (pt.exp(-(np.pi**2) * fourier) + pt.exp(-9 * np.pi**2 * fourier) / 9)
    nearly = 4 * pt.sqrt(fourier / np.pi)
    return pt.switch(fourier < 0.025, nearly, late - 8 / (5 * np.pi) ** 2 * pt.exp(-25 * np.pi**2 * fourier))


def _model(p: Tensors, data: Tensors) -> Tensor:
    """Each specimen's diffusivity and saturation are lognormal about the laminate's.

    The sampler moves what precise weighings pin down: a specimen's mean gain, and not its saturation.
    """
    pm, pt = compat.pymc()
    power, specimen = data["non_centring"], data["specimen"]
    departure = pm.Normal("diffusivity_departure", 0, p["diffusivity_scatter"] ** (1 - power))
    diffusivity = p["diffusivity_mm2_s"] * pt.exp(departure * p["diffusivity_scatter"] ** power)
    pm.Deterministic("specimen_diffusivity_mm2_s", diffusivity)
    share = uptake(
        diffusivity[specimen] * pt.exp(p["activation_energy_kj_mol"] * data["warmth"]) * data["exposure"]
    )
    mean_share = pt.inc_subtensor(pt.zeros_like(power)[specimen], share * data["share_of_mean"])
    mean_gain = pm.LogNormal(
        "mean_gain", pt.log(p["saturation_percent"] * mean_share), p["saturation_scatter"]
    )
    return normal_readings(
        "gain_percent", share * (mean_gain / mean_share)[specimen], p["noise_percent"], data
    )


@dataclass(frozen=True, eq=False)
class DiffusionCalibration(Calibration):
    weighings: pd.DataFrame
    reference_temperature_c: float
    points: pd.DataFrame
    """The weighings as fitted: `value` is the gain, and `x` the square root of time over the thickness."""
    within: Mapping[str, float]

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *specimens.condensing_notes(len(self.weighings), len(self.points))]

    @property
    def outputs(self) -> Mapping[str, Any]:
        moisture = {
            "diffusivity_mm2_s": population("lognormal", "diffusivity_mm2_s", "diffusivity_scatter"),
            "reference_temperature_c": self.reference_temperature_c,
            "activation_energy_kj_mol": parameter("activation_energy_kj_mol"),
            "saturation_percent": parameter("saturation_percent"),
        }
        return {"moisture": moisture}

    def _warmth(self, temperature_c: Array) -> Array:
        """The logarithm of the Arrhenius factor for each kJ/mol."""
        return np.log(arrhenius_factor(temperature_c, np.array(self.reference_temperature_c), np.ones(1)))

    def problem(self) -> Problem:
        specimen, names = pd.factorize(self.points["specimen"])
        gain, x, weight = (self.points[name].to_numpy() for name in ("value", "x", "weight"))
        share_of_mean = weight / np.bincount(specimen, weight)[specimen]
        data = {"specimen": specimen, "value": gain, "weight": weight, "exposure": x**2, **self.within}
        data |= {
            "share_of_mean": share_of_mean,
            "warmth": self._warmth(self.points["temperature_c"].to_numpy()),
        }
        start = {"saturation_percent": gain.max(), "noise_percent": gain.max() / 10}
        start["diffusivity_mm2_s"] = 0.05 / np.median(x**2)
        start["mean_gain"] = np.maximum(np.bincount(specimen, gain * share_of_mean), gain.max() / 100)
        problem = Problem(_model, self.priors, data, start)
        return specimens.partly_centred(problem, "diffusivity_departure", SCATTERS, len(names))

    def fit(self, sampler: NutsSampler) -> Findings:
        fit, rng = sampler.sample(self.problem()), sampler.rng()
        data = {name: np.asarray(values) for name, values in fit.problem.data.items()}
        draws, gain = specimens.thinned(fit.draws), self.weighings["value"].to_numpy()
        share, expected = _expected(draws, data)
        energy = np.median(draws["activation_energy_kj_mol"])
        faster = np.exp(energy * self._warmth(self.weighings["temperature_c"].to_numpy()))
        shifted = self.weighings["x"].to_numpy() * np.sqrt(faster / 86400)
        grid = np.linspace(0, 1.1 * shifted.max(), 60)

        def new_gains(p: DrawsByName) -> Array:
            faster, fuller = (rng.lognormal(0, p[name]) for name in SCATTERS)
            return (
                p["saturation_percent"]
                * fuller
                * fickian_uptake(p["diffusivity_mm2_s"] * faster * 86400 * grid**2)
            )

        def repeat(draws: DrawsByName, rng: np.random.Generator) -> Array:
            return rng.normal(
                _expected(draws, data)[1], draws["noise_percent"][:, None] / np.sqrt(data["weight"])
            )

        fitted = band(rng.normal(expected, draws["noise_percent"][:, None]))
        details = {
            "reference_temperature_c": self.reference_temperature_c,
            "readings": specimens.by_specimen(self.weighings, _root_days(self.weighings), gain),
            "fitted": specimens.by_specimen(self.points, _root_days(self.points), fitted),
            "shifted": specimens.by_specimen(self.weighings, shifted, gain),
            "new": specimens.new_specimen(new_gains, grid, fit, rng),
        }
        residuals = (data["value"] - expected.mean(axis=0)) * np.sqrt(data["weight"])
        warnings = specimens.misfit_warnings(self.points, residuals, "Fick's law")
        if np.ptp(self.weighings["temperature_c"]) < LEAST_TEMPERATURE_SPAN_C:
            finding = "All the soaks were at about one temperature, so the activation energy is its prior."
            warnings.append(caution("one-temperature", finding))
        if np.quantile(share, 0.05, axis=0).max() < LEAST_SATURATION_REACHED:
            finding = (
                "No specimen came near saturation, so the data settle only saturation x sqrt(diffusivity) "
                "and the priors do the rest."
            )
            warnings.append(caution("short-soak", finding, "Soak longer, or give priors.saturation_percent."))
        facts = {"specimens": self.weighings["specimen"].nunique(), "weighings": len(self.weighings)}
        facts["reference_temperature_c"] = self.reference_temperature_c
        seen = Observed(
            "gain_percent", data["value"], repeat, {name: data[name] for name in ("specimen", "weight")}
        )
        labels = specimens.specimen_labels(self.points)
        part = Part.of(fit, lambda draws: [{name: draws[name] for name in PRIORS}], labels, seen)
        return Findings(
            "Water uptake by Fick's law",
            [part],
            facts=facts,
            warnings=warnings,
            details={"diffusion": details},
        )


def _expected(draws: DrawsByName, data: Mapping[str, Array]) -> tuple[Array, Array]:
    """Draws of each weighing's share of saturation, and of its gain."""
    specimen = data["specimen"].astype(np.intp)
    faster = np.exp(draws["activation_energy_kj_mol"][:, None] * data["warmth"])
    share = fickian_uptake(draws["specimen_diffusivity_mm2_s"][:, specimen] * faster * data["exposure"])
    mean_share = (share * data["share_of_mean"]) @ np.eye(specimen.max() + 1)[specimen]
    return share, share * (draws["mean_gain"] / mean_share)[:, specimen]


def _root_days(rows: pd.DataFrame) -> Array:
    return (rows["x"] * rows["thickness_mm"]).to_numpy() / np.sqrt(86400)


def prepare(options: DiffusionOptions) -> DiffusionCalibration:
    reading = read_weight_gain(options.data, options)
    rows = reading.frame.sort_values(["specimen", "time_s"], kind="stable").reset_index(drop=True)
    if rows["time_s"].nunique() < 3:
        raise InputError(
            f"{reading.name}: a curve of uptake needs weighings at three times or more; add some"
        )
    if rows["gain_percent"].median() <= 0:
        raise InputError(f"{reading.name}: the specimens gain no weight, so there is no uptake to fit")
    if (rows.groupby("specimen")["temperature_c"].agg(np.ptp) > LEAST_TEMPERATURE_SPAN_C).any():
        raise InputError(
            f"{reading.name}: a specimen changes its temperature; give each soak at one temperature its "
            "own name"
        )
    reference = options.reference_temperature_c
    reference = float(round(rows["temperature_c"].mean())) if reference is None else reference
    rows = rows.assign(x=np.sqrt(rows["time_s"]) / rows["thickness_mm"], value=rows["gain_percent"])
    priors = overridden(PRIORS, options.priors)
    return DiffusionCalibration(
        options, [reading], priors, rows, reference, *specimens.condensed(rows, BLOCKS)
    )
