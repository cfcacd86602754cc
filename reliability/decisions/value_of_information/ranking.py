"""The `[test_plan]` table: further tests, ranked by how far they should lower the factor for their cost."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...chains.model import Model
from ...core.errors import InputError
from ...core.notices import note
from ...core.ranges import CYCLES, DAYS, STRESS
from ...core.schema import KeyProblem, Section
from ...core.types import Mask
from ...core.wording import suggestion
from ...materials.constant_life import FatigueCurves
from ...materials.miner import SNMaterial
from ...propagation.inputs.tables import tables_of
from ...propagation.simulation.designs import normal_points
from .. import input_groups
from ..case import Case, Target
from ..evaluator import Evaluator
from ..result import Decision
from ..safety_factors.solution import Solution, TargetSettings
from .experiments import (
    RUNOUT_CYCLES,
    CouponTests,
    Experiment,
    Measurement,
    SpectrumTests,
    fit_columns,
    spread_over,
    value_of,
)
from .preposterior import Preposterior

SPEED_FACTOR = "site.speed_factor"
PROBES = 4096
KEYS_OF_KIND = {
    "coupons": ("stress_mpa", "wet", "r_ratio", "runout_cycles", "material", "spectrum"),
    "survey_days": ("record_days",),
    "measure": ("error_sd",),
}

Stresses = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...], input_groups.ONE_OR_MORE, Field(min_length=1, max_length=10)
]


class Option(Section):
    """One test programme: coupons, a longer site survey, or a measurement of any uncertain number."""

    label: str = ""
    cost: float = Field(gt=0)
    coupons: int | None = Field(default=None, ge=1, le=1000)
    stress_mpa: Annotated[Stresses | None, STRESS] = None
    wet: bool = False
    r_ratio: float | None = None
    spectrum: Literal["wisperx"] | None = None
    """Run the coupons under this spectrum, with its highest peak at `stress_mpa`."""
    runout_cycles: Annotated[float, CYCLES] = Field(default=RUNOUT_CYCLES, ge=10)
    material: str | None = None
    """The table that holds the S-N curves, where the chain has several."""
    survey_days: Annotated[float | None, DAYS] = Field(default=None, gt=0)
    record_days: Annotated[float | None, DAYS] = Field(default=None, gt=0)
    measure: str | None = None
    error_sd: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        kinds = [kind for kind in KEYS_OF_KIND if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise KeyProblem(
                kinds[-1] if kinds else "coupons", f"give exactly one of {', '.join(KEYS_OF_KIND)}"
            )
        for kind, keys in KEYS_OF_KIND.items():
            if kind in kinds and getattr(self, keys[0]) is None:
                raise KeyProblem(keys[0], f"{kind} needs this key; add it")
            if kind not in kinds and (strays := self.model_fields_set.intersection(keys)):
                raise KeyProblem(min(strays), f"goes with {kind}, not with {kinds[0]}")
        if self.spectrum and self.r_ratio is not None:
            raise KeyProblem("r_ratio", "a spectrum has R ratios of its own; remove one of the two keys")
        if self.r_ratio == 1:
            raise KeyProblem("r_ratio", "R = 1 is a static load; give minimum over maximum stress")
        return self

    @property
    def title(self) -> str:
        if self.label:
            return self.label
        if self.stress_mpa:
            stresses = ", ".join(f"{stress:g}" for stress in self.stress_mpa)
            loading = "" if self.r_ratio is None else f", R = {self.r_ratio:g}"
            loading += ", under WISPERX" if self.spectrum else ""
            return f"{self.coupons} {'wet' if self.wet else 'dry'} coupons at {stresses} MPa{loading}"
        if self.survey_days:
            return f"{self.survey_days:g} more days of site survey"
        return f"Measure {self.measure} to ± {self.error_sd:g}"

    def experiment(self, model: Model, key: str) -> tuple[Experiment, Mask]:
        """The test, and the columns of standard space that it informs."""
        if self.coupons and self.stress_mpa:
            return self._coupons(model, spread_over(self.stress_mpa, self.coupons), key)
        name, key = self.measure or SPEED_FACTOR, f"{key}.{'measure' if self.measure else 'survey_days'}"
        learnt = input_groups.columns_of(model, input_groups.named_inputs(model, [name], key))
        if name not in model.numbers and name not in model.inputs.names:
            raise InputError(
                f"{key}: '{name}' is a table; name one of "
                f"{', '.join(input_groups.inputs_under(model, [name]))}"
            )
        if not model.inputs.epistemic[learnt].all():
            raise InputError(
                f"{key}: {name} differs from blade to blade, so measuring one says nothing of the design; "
                'if it is one unknown number, give it kind = "epistemic"'
            )
        if self.error_sd:
            return Measurement(name, self.error_sd), learnt
        assert self.record_days
        assert self.survey_days
        # The variance of a record's estimate falls in proportion to its length.
        today = value_of(model, name, normal_points(PROBES, len(learnt), np.random.default_rng(0))).std()
        return Measurement(name, float(today * np.sqrt(self.record_days / self.survey_days))), learnt

    def _coupons(self, model: Model, counts: dict[float, int], key: str) -> tuple[Experiment, Mask]:
        tables = dict(tables_of(model.chain, FatigueCurves))
        if not tables:
            raise InputError(f"{key}.coupons: this chain has no S-N curve; use measure and error_sd instead")
        name = self.material or next(iter(tables))
        if name not in tables or (self.material is None and len(tables) > 1):
            cure = suggestion(self.material or "", tables)
            raise InputError(f"{key}.material: name the table whose S-N curve is to be tested; {cure}")
        curves, learnt = tables[name], fit_columns(model, name, bool(self.spectrum))
        if not learnt.any():
            raise InputError(
                f"{key}.coupons: {name}.sn is taken as known, so coupons can teach nothing; calibrate it, "
                "or give "
                'its constants distributions of kind = "epistemic"'
            )
        if self.wet and curves.sn[0].wet is None:
            raise InputError(f"{key}.wet: {name}.sn has no wet curve; add one, or test dry")
        ratios = sorted({curve.r_ratio for curve in curves.sn})
        if self.spectrum:
            if not isinstance(curves, SNMaterial):
                raise InputError(
                    f"{key}.spectrum: only a material whose S-N curve is the laminate's takes it"
                )
            if not (learnt & ~fit_columns(model, name)).any():
                raise InputError(
                    f"{key}.spectrum: {name}.miner_sum is taken as known, so spectrum tests cannot teach it; "
                    'leave it out to use the library\'s, or give it a distribution of kind = "epistemic"'
                )
            return SpectrumTests(name, counts, ratios[0], self.wet, self.runout_cycles), learnt
        if self.r_ratio is None and len(ratios) > 1:
            raise InputError(f"{key}.r_ratio: the material has curves at R = {ratios}; say which to test")
        ratio = ratios[0] if self.r_ratio is None else self.r_ratio
        return CouponTests(name, counts, ratio, self.wet, self.runout_cycles), learnt


@dataclass(frozen=True)
class Appraisal:
    label: str
    cost: float
    stress_factor: float
    """Expected after the test, on today's characteristic values."""
    low: float
    high: float
    gain: float
    """The expected fall in the factor, as a share of today's."""
    error: float
    effective_samples: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TestPlan(Decision):
    """Further tests, ranked by the fall in the safety factor that they are expected to bring for their cost.

    Attributes
    ----------
    stress_factor : float
        The factor on stress that the target needs today.
    options : tuple of Appraisal
        The best gain for the cost comes first.
    """

    __test__ = False

    target: Target
    years: int
    stress_factor: float
    options: tuple[Appraisal, ...]

    def factor_saved(self, option: Appraisal) -> float:
        """Today's factor on stress over the one expected after a test."""
        return self.stress_factor / option.stress_factor

    def _figures(self) -> dict[str, Any]:
        return {
            "target": self.target.model_dump(),
            "stress_factor": self.stress_factor,
            "options": [
                asdict(one) | {"factor_saved": self.factor_saved(one), "gain_per_cost": one.gain / one.cost}
                for one in self.options
            ],
        }


class TestPlanSettings(TargetSettings):
    __test__ = False
    table = "test_plan"

    options: Annotated[tuple[Option, ...], input_groups.ONE_OR_MORE] = Field(min_length=1, max_length=50)
    outcomes: int = Field(default=256, ge=64, le=1024)
    samples: int = Field(default=32_768, ge=1024, le=2**17)

    def run(self, case: Case) -> TestPlan:
        evaluator, model = Evaluator.for_decision(case, "test_plan"), case.model
        tests = [
            one.experiment(model, f"test_plan.options.{place}")
            for place, one in enumerate(self.options, start=1)
        ]
        evaluator.report("Sizing the blade", 0.0)
        solution = Solution.of(evaluator, self)
        today, ahead = float(np.exp(solution.allowed - solution.x)), dict[bytes, Preposterior]()
        appraisals = list[Appraisal]()
        for option, (test, learnt) in zip(self.options, tests, strict=True):
            evaluator.report("Simulating the tests", len(appraisals) / len(tests))
            if learnt.tobytes() not in ahead:
                ahead[learnt.tobytes()] = Preposterior.of(
                    model, solution.sizer, solution.near, learnt, self.samples
                )
            expected = ahead[learnt.tobytes()].expected_gain(
                [test], self.outcomes, evaluator.generator("outcomes")
            )
            mean, low, high = expected.factors(today)
            gain, effective = 1 - mean / today, expected.effective_samples
            appraisals.append(
                Appraisal(option.title, option.cost, mean, low, high, gain, expected.error, effective)
            )
            if not expected.is_resolved:
                finding = (
                    f"'{option.title}' would teach so much that only {effective:.0f} effective samples are "
                    "left, so its gain is rough."
                )
                evaluator.warn(note("rough-gain", finding, "Appraise a smaller test."), "approximate")
        evaluator.report("Simulating the tests", 1.0)
        if evaluator.is_costly:
            finding = "The chain is costly, so the tests were appraised on a surrogate."
            evaluator.warn(note("on-a-surrogate", finding), "approximate")
        return TestPlan(
            target=solution.sizer.target,
            years=case.years,
            stress_factor=today,
            options=tuple(sorted(appraisals, key=lambda one: -one.gain / one.cost)),
            **evaluator.diagnostics(warnings=self.caveats(model)),
        )
