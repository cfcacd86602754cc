"""Miner's sum at failure, from spectrum tests and the constant-amplitude curves of the same laminate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator
from scipy import stats

from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.schema import validate
from ...core.types import Array
from ...materials.constant_life import FatigueCurves
from ...materials.cycles import Cycles
from ...materials.diagram import Diagram
from ...readers.coupons import CouponOptions, read_coupons
from ...readers.loads import LoadCycles, LoadOptions, read_cycles
from ..base import Calibration, CalibrationOptions, Data, Findings, Observed, Part, population
from ..inference import compat
from ..inference.observed import censored_lives
from ..inference.problem import DrawsByName, Problem, Tensor, Tensors
from ..inference.sampler import NutsSampler
from ..posterior import band
from ..priors import lognormal, overridden
from ..regression.batches import PoolOptions, batches, fatigue_tests
from ..regression.likeness import check_alike
from ..sn import calibration as sn
from ..sn.curves import CALIBRATED_FORMS, ModelSpec
from ..strength import model as strength

PRIORS = {
    "miner_median": lognormal(1, 2, "Median of Miner's sum at failure"),
    "miner_log_sd": lognormal(0.3, 0.8, "SD of its natural logarithm, beyond the coupons' own scatter"),
}
TREND_P_VALUE = 0.01
PLAUSIBLE = (0.05, 5.0)
STRAIGHT_FORMS = tuple(name for name in CALIBRATED_FORMS if not ModelSpec(name).has_limit)


class SpectrumOptions(LoadOptions):
    data: Data
    repeats: bool = True
    zero_level: float = 0.0
    """The file's value for no load, as in a sequence of numbered levels."""


class MinerCurveOptions(sn.CurveOptions):
    model: Literal[STRAIGHT_FORMS] = "basquin"  # type: ignore[valid-type]


class MinerOptions(CalibrationOptions, CouponOptions):
    spectrum: Annotated[SpectrumOptions, BeforeValidator(strength.as_table)]
    curves: Annotated[MinerCurveOptions, BeforeValidator(strength.as_table)]
    strengths: Annotated[strength.StrengthFitOptions, BeforeValidator(strength.as_table)]
    diagram: Literal["goodman", "parallel", "piecewise"] | None = None


Options = MinerOptions


def _model(p: Tensors, data: Tensors) -> Tensor:
    """The logarithm of each test's sum is normal, with the coupons' own scatter and the sum's together."""
    _, pt = compat.pymc()
    scatter = pt.sqrt(p["miner_log_sd"] ** 2 + data["coupon_scatter"] ** 2)
    return censored_lives("log_miner_sum", "lognormal", pt.log(p["miner_median"]), scatter, 1.0, data)


@dataclass(frozen=True, eq=False)
class MinerCalibration(Calibration):
    options: MinerOptions
    tests: pd.DataFrame
    unit_cycles: tuple[Array, Array, Array]
    """Maximum and minimum over the spectrum's largest absolute load, and each one's share of the cycles."""
    curves: sn.SNCalibration

    @property
    def warnings(self) -> list[Notice]:
        return [*super().warnings, *self.curves.data_warnings, *self._warnings_of_zero()]

    def _warnings_of_zero(self) -> list[Notice]:
        lowest = self.unit_cycles[1].min()
        if lowest <= 0.15 or "zero_level" in self.options.spectrum.model_fields_set:
            return []
        warning = caution(
            "spectrum-zero",
            f"The spectrum never falls below {lowest:.0%} of its peak.",
            "If its values are numbered levels, set spectrum.zero_level to the level of no load; 0 settles "
            "it.",
        )
        return [warning]

    @property
    def outputs(self) -> dict[str, Any]:
        material = self._curve_keys() | {"miner_sum": population("lognormal", *PRIORS)}
        return material | {"material": material}

    def _curve_keys(self) -> dict[str, Any]:
        return self.curves.outputs["material"] | (
            {"diagram": self.options.diagram} if self.options.diagram else {}
        )

    def median_curves(self, draws: Mapping[str, Array]) -> FatigueCurves:
        """The curves as a chain uses them, at the posterior means: separate medians do not make one line."""
        median = {"scatter_z": 0.0, "model_error": False}
        return validate(FatigueCurves, _at_means(self._curve_keys(), draws) | median)

    def log10_lives(self, curves: FatigueCurves, peak_mpa: Array, z: float = 0.0) -> Array:
        """Cycles to a Miner's sum of 1 under the spectrum, at this place in the coupons' scatter."""
        maximum, minimum, share = self.unit_cycles
        cycles = Cycles("", np.outer(peak_mpa, maximum), np.outer(peak_mpa, minimum), share[None])
        life = Diagram(curves.model_copy(update={"scatter_z": np.array([z])})).log10_life(cycles)
        return -np.log10((share * 10 ** -np.maximum(life, 0)).sum(axis=1))

    def fit(self, sampler: NutsSampler) -> Findings:
        constant = self.curves.fit(sampler)
        curves = self.median_curves(constant.draws)
        stress, value, runout = (self.tests[name].to_numpy() for name in ("stress", "value", "runout"))
        low, predicted, high = (np.log(10) * self.log10_lives(curves, stress, z) for z in (-1.0, 0.0, 1.0))
        log_sum, known = np.log(10) * value - predicted, (high - low) / 2
        data = {"value": log_sum, "runout": runout, "coupon_scatter": known}
        start = {"miner_median": np.exp(np.median(log_sum))}
        fit = sampler.sample(Problem(_model, {name: self.priors[name] for name in PRIORS}, data, start))

        def log_sums(draws: DrawsByName, rng: np.random.Generator, coupon_scatter: Array) -> Array:
            scatter = np.hypot(draws["miner_log_sd"][:, None], coupon_scatter)
            return rng.normal(np.log(draws["miner_median"])[:, None], scatter)

        seen = Observed(
            "log_miner_sum",
            log_sum,
            lambda draws, rng: np.minimum(log_sums(draws, rng, known), np.where(runout, log_sum, np.inf)),
            {"peak_stress_mpa": stress, "runout": runout},
        )
        labels = list(self.tests["point"])
        part = Part.of(
            fit, lambda draws: [{name: draws[name] for name in PRIORS}], labels, seen, "Miner's sum"
        )
        failed = log_sum[~runout]
        facts = {
            "coupons": len(stress),
            "runouts": int(runout.sum()),
            "geometric_mean_of_failures": float(np.exp(failed.mean())),
            "sd_log10_of_failures": float(failed.std(ddof=1) / np.log(10)),
            "coupon_scatter": float(known.mean() / np.log(10)),
        }
        rng = sampler.rng()
        tests = {name: self.tests[name].to_numpy() for name in ("row", "stress", "runout")}
        details = {
            "facts": facts,
            "diagram": curves.diagram_in_use,
            "tests": tests | {"value": log_sum / np.log(10)},
        }
        for name, draws in (("posterior", fit.draws), ("prior", fit.problem.prior_draws(4000, rng))):
            details[name] = np.exp(band(log_sums(draws, rng, known.mean())))
        return Findings(
            "Miner's sum at failure",
            [part, *constant.parts],
            facts=facts | {"curves": constant.facts},
            warnings=[
                *_trend(stress[~runout], failed),
                *_implausible(float(np.exp(failed.mean()))),
                *constant.warnings,
            ],
            details={"miner": details, **constant.details},
        )


def _at_means(node: Any, draws: Mapping[str, Array]) -> Any:
    if isinstance(node, list | tuple):
        return [_at_means(item, draws) for item in node]
    if not isinstance(node, Mapping):
        return node
    if "parameter" in node:
        return float(np.mean(draws.get(node["parameter"], 1.0)))
    if "dist" in node:
        return _at_means(node["median"], draws)
    return {key: _at_means(value, draws) for key, value in node.items()}


def _trend(stress: Array, log_sum: Array) -> list[Notice]:
    if len(stress) < 4 or np.ptp(stress) == 0:
        return []
    line = stats.linregress(np.log(stress), log_sum)
    warning = caution(
        "miner-trend",
        f"Miner's sum varies as the peak stress to the power {line.slope:.1f}, and the model holds it "
        "constant:",
        "do not trust it far outside the tested stresses.",
    )
    return [warning] if line.pvalue < TREND_P_VALUE else []


def _implausible(typical: float) -> list[Notice]:
    warning = caution(
        "implausible-miner-sum",
        f"A Miner's sum of {typical:.2g} is far from 1.",
        "Check that the lives count cycles and not passes of the spectrum, and that the curves cover its R "
        "ratios.",
    )
    return [] if PLAUSIBLE[0] < typical < PLAUSIBLE[1] else [warning]


def _unit_cycles(cycles: LoadCycles, zero_level: float) -> tuple[Array, Array, Array]:
    if not len(cycles.count):
        raise InputError(f"spectrum: {cycles.name} holds no cycles; name the sequence that the tests ran")
    extremes = cycles.mean - zero_level + np.outer([0.5, -0.5], cycles.range)
    distinct, which = np.unique(extremes / np.abs(extremes).max(), axis=1, return_inverse=True)
    return distinct[0], distinct[1], np.bincount(which.ravel(), cycles.count) / cycles.count.sum()


def prepare(options: MinerOptions) -> MinerCalibration:
    coupons = read_coupons(options.data, options)
    tests = fatigue_tests(coupons)
    batches(tests, PoolOptions(), coupons.name)
    if tests["wet"].any():
        raise InputError(
            f'{coupons.name}: holds wet and dry tests; keep one kind with where = {{ condition = "dry" }}'
        )
    if (~tests["runout"]).sum() < 2:
        raise InputError(
            f"{coupons.name}: run-outs only bound Miner's sum from below; give two or more failures"
        )
    unlike = check_alike(tests.assign(group=0), [("under the spectrum", tests)], coupons.name)
    coupons = replace(coupons, warnings=(*coupons.warnings, *unlike))
    spectrum = read_cycles(options.spectrum.data, options.spectrum)
    of_sum = {name: prior for name, prior in options.priors.items() if name.startswith("miner")}
    others = {name: prior for name, prior in options.priors.items() if name not in of_sum}
    try:
        curves = sn.prepare_curves(options.curves, options.strengths, others)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith("strengths") else f"curves: {error}") from None
    if len(curves.curves.tests.conditions) > 1 and (tests["condition"] == "wet").all():
        raise InputError(
            "curves: the spectrum tests are wet; give the wet curves "
            'alone, with where = { condition = "wet" }'
        )
    priors = overridden(PRIORS, of_sum) | {
        name if name.startswith("strengths.") else f"curves.{name}": prior
        for name, prior in curves.priors.items()
    }
    cycles = _unit_cycles(spectrum, options.spectrum.zero_level)
    calibration = MinerCalibration(
        options, [coupons, spectrum, *curves.readings], priors, tests, cycles, curves
    )
    calibration.median_curves({})  # refuses curves that do not suit the diagram, before anything is sampled
    return calibration
