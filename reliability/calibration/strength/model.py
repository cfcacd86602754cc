"""Static strengths in tension and compression, dry and wet: lognormal, for one batch or pooled ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator
from scipy.special import ndtr, ndtri

from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.schema import KeyProblem
from ...core.types import Array
from ...readers._tabular.headers import name_key
from ...readers.coupons import StrengthOptions, read_strengths
from ..base import Calibration, CalibrationOptions, Findings, Observed, Part, parameter
from ..inference.problem import DrawsByName
from ..inference.sampler import NutsSampler
from ..posterior import described
from ..priors import Derived, lognormal, overridden
from ..regression import frequentist as classical
from ..regression.batches import PoolOptions, batches, equivalent_tests, is_wet_beside_dry
from ..regression.censored import LEVEL, SCATTER, Regression, Stated
from ..regression.likeness import check_alike

DIRECTIONS = {"tension": "tensile", "compression": "compressive"}
DRY = {
    "median_mpa": lognormal(500, 1.5, "Median dry strength"),
    "log_sd": lognormal(0.06, 0.7, "SD of ln strength, nearly its coefficient of variation"),
}
WET = {
    "wet_ratio": lognormal(1, 0.5, "Wet median over dry median"),
    "wet_log_sd_ratio": lognormal(1, 0.5, "Wet over dry SD of ln strength"),
}
SPREADS = {"median_mpa": 0.1, "log_sd": 0.25, "wet_ratio": 0.1, "wet_log_sd_ratio": 0.25}
TERMS = ("median_mpa", "", "log_sd", "wet_ratio", "", "wet_log_sd_ratio")  # a strength has no slope
FEWEST_TESTS = 2
FATIGUE_ONLY = {name_key(name) for name in ("r", "r_ratio", "r_value", "stress_ratio", "peak_stress_mpa")}


class StrengthFitOptions(CalibrationOptions, StrengthOptions, PoolOptions):
    model: Literal["strength"] = "strength"


Options = StrengthFitOptions


def as_table(raw: Any) -> Any:
    """Let a file stand for a table that names only its data."""
    if not isinstance(raw, Mapping):
        return raw if raw is None else {"data": raw}
    for key in ("draws", "chains", "seed", "cache"):
        if key in raw:
            raise KeyProblem(key, "belongs to the calibration as a whole; move it there")
    return raw


Nested = Annotated[StrengthFitOptions | None, BeforeValidator(as_table)]


@dataclass(frozen=True, eq=False)
class StrengthCalibration(Calibration):
    options: StrengthFitOptions
    tests: pd.DataFrame
    """One a row, with `value` the natural logarithm of the strength."""
    batches: Sequence[str]
    data_warnings: Sequence[Notice]

    @property
    def warnings(self) -> list[Notice]:
        return [*super().warnings, *self.data_warnings]

    @property
    def outputs(self) -> dict[str, Any]:
        material = {
            f"{stem}_strength_mpa": {
                "dist": "lognormal",
                "median": parameter(f"{stem}_median_mpa"),
                "log_sd": parameter(f"{stem}_log_sd"),
            }
            for word, tests in self._directions().items()
            for stem in _stems(word, tests)
        }
        return material | {"material": material}

    def _directions(self) -> dict[str, pd.DataFrame]:
        each = {
            word: self.tests[self.tests["direction"] == direction] for direction, word in DIRECTIONS.items()
        }
        return {word: tests for word, tests in each.items() if len(tests)}

    def fit(self, sampler: NutsSampler) -> Findings:
        known = self.options.predicted(self.batches)
        is_new = bool(self.batches) and known == len(self.batches)
        facts: dict[str, Any] = {
            "coupons": len(self.tests),
            "runouts": 0,
            "knockdown": {},
            "characteristic": {},
        }
        parts, charts = [], {}
        for word, tests in self._directions().items():
            regression, stems = self._regression(word, tests, known), _stems(word, tests)
            fit = sampler.sample(regression.problem())
            conditions = {name: tests[name].to_numpy() for name in ("wet", "group")}
            seen = Observed(
                "log_strength", tests["value"].to_numpy(), partial(_repeat, regression, tests), conditions
            )
            report = partial(_report, regression, stems, known)
            parts.append(Part.of(fit, report, list(tests["point"]), seen, f"{word} strength"))
            grid = np.linspace(tests["value"].min() - 0.2, tests["value"].max() + 0.2, 80)
            prior = regression.line(regression.prior_draws(4000, sampler.rng()), known)
            lines = {stem: regression.line(fit.draws, known, bool(wet)) for wet, stem in enumerate(stems)}
            drawn: dict[str, Any] = {}
            charts[word] = {"strength_mpa": np.exp(grid), "prior": _weaker(grid, prior), "lines": drawn}
            for wet, (stem, line) in enumerate(lines.items()):
                of_line = tests[(tests["wet"] == wet) & ((tests["group"] == known) | is_new)]
                facts["characteristic"][stem] = _characteristic(of_line["value"].to_numpy(), line, is_new)
                single = (
                    np.exp(of_line["value"][of_line["count"] == 1]).tolist()
                    if (of_line["count"] == 1).all()
                    else []
                )
                drawn[stem] = {"share_weaker": _weaker(grid, line), "tests_mpa": single}
            if len(stems) > 1:
                facts["knockdown"][word] = described(-np.expm1(lines[stems[1]][0] - lines[word][0]))
        batch = "a new batch" if is_new else str(self.options.predict) if self.batches else ""
        details = {"facts": facts, "batch": batch, "charts": charts}
        return Findings("Static strengths", parts, facts=facts, details={"strength": details})

    def _regression(self, word: str, tests: pd.DataFrame, known: int) -> Regression:
        stated = [
            Stated(f"{stem}_{key}", term, bool(wet), known)
            for wet, stem in enumerate(_stems(word, tests))
            for key, term in (("median_mpa", LEVEL), ("log_sd", SCATTER))
        ]
        terms = [*DRY, *(WET if tests["wet"].any() else ())]
        names = [*terms, *(f"{term}_spread" for term in terms), *(each.name for each in stated)]
        priors = {name: self.priors[name] for name in names if name in self.priors}
        data = {name: tests[name].to_numpy() for name in ("value", "wet", "group")}
        groups = max(len(self.batches), known + 1)
        return Regression("log_strength", TERMS, priors, data, groups=groups, stated=stated)


def is_reported(name: str) -> bool:
    return name.removeprefix("wet_").startswith(tuple(DIRECTIONS.values()))


def _stems(word: str, tests: pd.DataFrame) -> list[str]:
    return [word, f"wet_{word}"] if tests["wet"].any() else [word]


def _report(
    regression: Regression, stems: Sequence[str], group: int, draws: DrawsByName
) -> list[DrawsByName]:
    reported: DrawsByName = {}
    for wet, stem in enumerate(stems):
        level, _, scatter = regression.line(draws, group, bool(wet))
        reported |= {f"{stem}_median_mpa": np.exp(level), f"{stem}_log_sd": scatter}
    return [reported]


def _repeat(
    regression: Regression, tests: pd.DataFrame, draws: DrawsByName, rng: np.random.Generator
) -> Array:
    lines = (
        regression.line(draws, group, wet) for group, wet in zip(tests["group"], tests["wet"], strict=True)
    )
    return np.column_stack([rng.normal(level, scatter) for level, _, scatter in lines])


def _weaker(grid: Array, line: Sequence[Array]) -> Array:
    level, _, scatter = line
    return ndtr((grid - level[:, None]) / scatter[:, None]).mean(axis=0)


def _characteristic(values: Array, line: Sequence[Array], is_new: bool) -> dict[str, float | None]:
    level, _, scatter = line
    lowest = np.quantile(level - ndtri(classical.SURVIVAL) * scatter, 1 - classical.CONFIDENCE)
    plain = None if is_new else classical.normal_fit(np.ones((len(values), 1)), values, 0 * values)
    return {
        "tests": len(values),
        "ml_median_mpa": float(np.exp(plain.coefficients[0])) if plain else None,
        "ml_log_sd": plain.scatter if plain else None,
        "classical_mpa": float(np.exp(plain.characteristic(np.ones((1, 1)))[0])) if plain else None,
        "bayesian_mpa": float(np.exp(lowest)),
    }


def prepare(options: StrengthFitOptions) -> StrengthCalibration:
    reading = read_strengths(options.data, options)
    groups = reading.frame
    count, mean = groups["count"].to_numpy(), groups["mean_strength_mpa"].to_numpy()
    # The mean and sd of the logarithms, to second order in the coefficient of variation.
    variance = np.log1p((groups["sd_strength_mpa"].to_numpy() / mean) ** 2)
    centre = np.log(mean) - variance * (count - 1) / count / 2
    tests = equivalent_tests(groups, count, centre, np.sqrt(variance)).reset_index(drop=True)
    names, tests["group"], warnings = batches(tests, options, reading.name)
    tests["point"] = [
        f"row {row} ({at:.4g} MPa)" for row, at in zip(tests["row"], tests["mean_strength_mpa"], strict=True)
    ]
    tests["wet"] = is_wet_beside_dry(tests)
    samples = [
        (f"in {condition} {direction}" + (f" of {names[group]}" if names else ""), sample)
        for (condition, direction, group), sample in tests.groupby(["condition", "direction", "group"])
    ]
    warnings += check_alike(tests, samples, reading.name)
    defaults = DRY | (WET if tests["wet"].any() else {})
    for name in list(defaults) if names else []:
        defaults[f"{name}_spread"] = lognormal(SPREADS[name], 0.7, f"SD of ln {name} between batches")
    derived = {
        f"{stem}_{key}": Derived(positive=True)
        for direction, of_direction in tests.groupby("direction")
        for stem in _stems(DIRECTIONS[direction], of_direction)
        for key in DRY
    }
    priors = overridden(defaults, options.priors, derived)
    for direction, of_direction in tests.groupby("direction"):
        dry = of_direction["value"][~of_direction["wet"]]
        if str(options.predict) in names and names.index(str(options.predict)) not in set(
            of_direction["group"]
        ):
            finding = f"{options.predict} has no tests in {direction}; that strength comes from the others."
            warnings.append(caution("borrowed-strength", finding))
        if dry.empty:
            raise InputError(
                f"{reading.name}: every test in {direction} is wet; add dry ones, or choose rows with where"
            )
        is_given = {"log_sd", f"{DIRECTIONS[direction]}_log_sd"} & set(options.priors)
        if (len(dry) < FEWEST_TESTS or np.ptp(dry) == 0) and not is_given:
            raise InputError(
                f"{reading.name}: the tests in {direction} show no scatter; "
                "give two or more that differ, or a prior "
                'such as priors.log_sd = { dist = "lognormal", median = 0.06, log_sd = 0.3 }'
            )
    return StrengthCalibration(options, [reading], priors, tests, names, warnings)


def prepare_beside(options: StrengthFitOptions, coupons: pd.DataFrame, beside: Any) -> StrengthCalibration:
    """The strengths that go with these fatigue tests: by default of their material, and pooled alike."""
    try:
        if not {"pool", "predict", "where"} & options.model_fields_set:
            options = options.model_copy(update=_inherited(options, coupons, beside))
        return prepare(options)
    except InputError as error:
        raise InputError(f"strengths: {error}") from None


def _inherited(options: StrengthFitOptions, coupons: pd.DataFrame, beside: Any) -> dict[str, Any]:
    where: dict[str, Any] = {}
    if isinstance(options.data, Path) and isinstance(beside.data, Path) and options.data == beside.data:
        where = {key: value for key, value in beside.where.items() if name_key(key) not in FATIGUE_ONLY}
        if "orientation" in coupons and coupons["orientation"].nunique() == 1:
            where["orientation"] = coupons["orientation"].iloc[0]
    present = {name_key(column) for column in read_strengths(options.data, options, where=where).frame}
    if not where and "material" in present and "material" in coupons:
        where["material"] = sorted(set(coupons["material"]))
    if set(coupons["condition"]) == {"wet"}:
        where["condition"] = "wet"
    pooled = beside.pool is not None and name_key(beside.pool) in present
    return {"where": where} | ({"pool": beside.pool, "predict": beside.predict} if pooled else {})
