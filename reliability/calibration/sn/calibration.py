"""S-N calibration: dry and wet, at several R ratios, for pooled batches, or averaged over models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ...core.errors import InputError
from ...core.notices import Notice
from ...core.ranges import STRESS
from ...core.schema import KeyProblem
from ...materials.library import named_library
from ...physics.stress_life import ScatterDistribution
from ...readers._tabular.options import choose_rows
from ...readers.coupons import CouponOptions, read_coupons
from ..base import Calibration, CalibrationOptions, Findings, Observed, Part
from ..inference import comparison
from ..inference.sampler import NutsSampler
from ..priors import overridden
from ..regression.batches import PoolOptions
from ..strength import model as strength
from . import constant_life, design_values
from . import priors as sn_priors
from .coupons import CouponSet, check_sufficient, sorted_tests
from .curve_set import CurveSet
from .curves import CALIBRATED_FORMS, ModelSpec
from .model import SNModel

LIBRARY = "library"


def _named_candidates(raw: Any) -> Any:
    names = raw.split(",") if isinstance(raw, str) else raw
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise ValueError('must be a list of models, such as ["basquin", "semi-log weibull"]')
    candidates = [ModelSpec.named(name) for name in names]
    if len(set(candidates)) < len(candidates):
        raise ValueError("lists a model twice; remove one")
    return candidates


class CurveOptions(CalibrationOptions, CouponOptions, PoolOptions):
    scatter_distribution: ScatterDistribution = "lognormal"
    scatter_varies: bool = False
    reference_stress_mpa: Annotated[float | None, STRESS] = Field(None, gt=0)
    rivals: Annotated[tuple[ModelSpec, ...], BeforeValidator(_named_candidates)] = ()
    weights: comparison.Weighting = "pseudo-bma"

    @field_validator("priors", mode="before")
    @classmethod
    def _with_library(cls, raw: Any, info: ValidationInfo) -> Any:
        """A card's name alone, or as the key `library` beside the user's own priors."""
        priors = {LIBRARY: raw} if isinstance(raw, str | Path) else raw
        if isinstance(priors, Mapping) and LIBRARY in priors:
            return {**priors, LIBRARY: named_library(priors[LIBRARY], info.context)}
        return priors

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> Self:
        averaged = self.model == "average"
        for key in ("scatter_distribution", "scatter_varies") if averaged else ("rivals", "weights"):
            if key in self.model_fields_set:
                cure = (
                    'name it in rivals, as in "basquin weibull varying"'
                    if averaged
                    else 'set model = "average"'
                )
                raise KeyProblem(key, f"does not go with this model; {cure}")
        if len(self.rivals) == 1:
            raise KeyProblem("rivals", "needs two or more models")
        return self


class SNOptions(CurveOptions):
    strengths: strength.Nested = None


Options = SNOptions


@dataclass(frozen=True, eq=False)
class SNCalibration(Calibration):
    options: CurveOptions
    curves: CurveSet
    data_warnings: Sequence[Notice]
    strengths: strength.StrengthCalibration | None

    @property
    def warnings(self) -> list[Notice]:
        return [*super().warnings, *self.data_warnings]

    @property
    def models(self) -> list[SNModel]:
        reference = self.options.reference_stress_mpa
        return [SNModel(each, self.curves, self.priors, reference) for each in self.curves.candidates]

    @property
    def outputs(self) -> dict[str, Any]:
        count = len(self.curves.candidates)
        return self._outputs([1 / count] * count)

    def _outputs(self, weights: Sequence[float]) -> dict[str, Any]:
        material = {"sn": self.curves.study_keys(weights)}
        material |= self.strengths.outputs["material"] if self.strengths else {}
        return material | {"material": material}

    def fit(self, sampler: NutsSampler) -> Findings:
        curves, models, frame = self.curves, self.models, self.curves.tests.frame
        parts = [self._part(model, sampler) for model in models]
        facts: dict[str, Any] = {"coupons": len(frame), "runouts": int(frame["runout"].sum())}
        weights = [1.0]
        if len(parts) > 1:
            left_out = {part.name: part.left_out for part in parts}
            facts["comparison"] = comparison.compare(left_out, self.options.weights)
            weights = [each["weight"] for each in facts["comparison"].values()]
        best = int(np.argmax(weights))
        static = self.strengths.fit(sampler) if self.strengths else Findings("", [])
        draws = {name: values for each in [*parts, *static.parts] for name, values in each.draws.items()}
        classical, bounds = design_values.classical(models[best], parts[best])
        knocked, bands, warnings = design_values.knockdowns(curves, draws, weights)
        facts |= classical | knocked
        if self.strengths:
            facts["strengths"] = static.facts
            if curves.tests.grouping == "R ratios":
                facts["interpolation_error"], more = constant_life.interpolation_errors(curves, draws)
                warnings += more
        details = curves.to_details() | {
            "facts": facts,
            "best": best,
            "weighting": self.options.weights,
            "reference_mpa": models[best].reference(),
            "prior_prediction": models[best].prior_prediction(sampler.rng()),
            "characteristic": bounds,
            "knockdowns": bands,
        }
        return Findings(
            "S-N curves and static strengths" if self.strengths else "S-N curves",
            [*parts, *static.parts],
            facts=facts,
            warnings=[*warnings, *static.warnings],
            outputs=self._outputs(weights),
            details={"sn": details, **static.details},
            main=best,
        )

    def _part(self, model: SNModel, sampler: NutsSampler) -> Part:
        frame = self.curves.tests.frame
        conditions = {"peak_stress_mpa": "stress", "runout": "runout", "wet": "wet", "group": "group"}
        seen = Observed(
            "log10_cycles",
            frame["value"].to_numpy(),
            model.repeat_tests,
            {name: frame[column].to_numpy() for name, column in conditions.items()},
        )
        fit = sampler.sample(model.problem())
        return Part.of(fit, model.report, list(frame["point"]), seen, str(model.candidate))


def prepare(options: SNOptions) -> SNCalibration:
    return prepare_curves(options, options.strengths)


def prepare_curves(
    options: CurveOptions,
    static: strength.StrengthFitOptions | None,
    more_priors: Mapping[str, Any] | None = None,
) -> SNCalibration:
    coupons = read_coupons(options.data, options)
    tests = sorted_tests(coupons, options)
    candidates = _candidates(options, tests)
    for candidate in candidates:
        _check_suits(candidate, tests, len(candidates) > 1)
    handed_over = [options.predicted(tests.batches)] if tests.batches else list(range(len(tests.groups)))
    curves = CurveSet(tests, candidates, handed_over)
    given = {**options.priors, **(more_priors or {})}
    of_strengths = {name: given.pop(name) for name in list(given) if static and strength.is_reported(name)}
    defaults = sn_priors.defaults(candidates, len(tests.conditions) > 1, tests.grouping, tests.stresses()[0])
    measured = sn_priors.from_library(given.pop(LIBRARY), tests.ratios) if LIBRARY in given else {}
    defaults |= {name: prior for name, prior in measured.items() if name in defaults}
    derived = curves.derived(defaults)
    priors = overridden(defaults, given, derived)
    settled = {*given, *measured, *(derived[name].replaces for name in given if name in derived)}
    warnings = [*tests.warnings, *check_sufficient(tests, settled)]
    calibration = SNCalibration(options, [coupons], priors, curves, warnings, None)
    if static is None:
        return calibration
    static = static.model_copy(update={"priors": static.priors | of_strengths}) if of_strengths else static
    strengths = strength.prepare_beside(static, tests.frame, options)
    return replace(
        calibration,
        readings=[coupons, *strengths.readings],
        priors=priors | {f"strengths.{name}": prior for name, prior in strengths.priors.items()},
        data_warnings=[*warnings, *strengths.data_warnings],
        strengths=strengths,
    )


def _candidates(options: CurveOptions, tests: CouponSet) -> list[ModelSpec]:
    if options.model != "average":
        return [ModelSpec(options.model, options.scatter_distribution, options.scatter_varies)]
    if options.rivals:
        return list(options.rivals)
    forms = [ModelSpec(name) for name in CALIBRATED_FORMS]
    candidates = [
        replace(each, varies=varies) for each in forms if not each.has_limit for varies in (False, True)
    ]
    if tests.is_summarised:  # the rest need each coupon's life
        return candidates
    limits = [each for each in forms if each.has_limit and not tests.grouping]
    return [*candidates, ModelSpec("basquin", "weibull"), ModelSpec("basquin", "student-t"), *limits]


def _check_suits(candidate: ModelSpec, tests: CouponSet, averaged: bool) -> None:
    has_limit = candidate.has_limit
    if tests.is_summarised and (has_limit or candidate.distribution != "lognormal"):
        raise InputError(
            f"{tests.name}: holds means and standard deviations, which settle only lognormal scatter about a "
            f"line without a limit; '{candidate}' needs one row a coupon"
        )
    if has_limit and (candidate != ModelSpec(candidate.form_name) or tests.batches):
        raise InputError(
            "the fatigue-limit model takes one batch and constant lognormal scatter; use basquin for more"
        )
    if tests.grouping == "R ratios" and (averaged or candidate.form_name != "basquin" or candidate.varies):
        raise InputError(
            f"{tests.name}: has {len(tests.ratios)} R ratios, and a diagram "
            "through several takes basquin curves of "
            f"constant scatter. For another model, {choose_rows('r_ratio', f'{tests.ratios[0]:g}')}"
        )
