"""S-N curves as a study gives them: a median line, its scatter, its wet twin and its tested range."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..core.ranges import ANY_STRESS, CYCLES, SCATTER, SLOPE, STRESS, WIDE, Range
from ..core.schema import KeyProblem, Section, listed
from ..core.types import Array
from ..physics import stress_life
from ..propagation.inputs.quantities import NonNegative, Positive, Real

if TYPE_CHECKING:
    Form = str
else:
    Form = Literal[tuple(stress_life.FORMS)]


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[0] <= pair[1]:
        raise ValueError(f"must be [lowest, highest] and above 0, not {list(pair)}")
    return pair


def _cyclic(r_ratio: float) -> float:
    if r_ratio == 1:
        raise ValueError("R = 1 is a static load; give minimum over maximum stress of the tests, such as 0.1")
    return r_ratio


Span = Annotated[tuple[float, float], AfterValidator(_ascending)]


class Tested(Section):
    """The peak stresses and the lives that the tests covered."""

    stress_mpa: Annotated[Span, STRESS]
    cycles: Annotated[Span, CYCLES]


class SNLine(Section):
    """log10 N = median(S) + scatter e, with S the peak absolute stress in MPa. The form picks the keys."""

    log10_intercept: Annotated[
        Real | None, Range(2, 1000, hint="It is log10 of the cycles to failure, for stresses in MPa.")
    ] = None
    slope: Annotated[Positive | None, SLOPE] = None
    slope_per_mpa: Annotated[Positive | None, Range(5e-4, 3)] = None
    limit_mpa: Annotated[NonNegative | None, ANY_STRESS] = None
    strain_coefficient: Annotated[Positive | None, Range(0.001, 0.2, most=1)] = None
    strain_exponent: Annotated[Positive | None, Range(0.01, 0.5, most=2)] = None
    scatter: Annotated[NonNegative, SCATTER]
    scatter_exponent: Annotated[Real | None, Range(-10, 10)] = None
    """The scatter is multiplied by (S / S0) to this power, S0 being the geometric centre of the tested
    stresses. Outside the tested range it keeps its value at the edge."""
    degrees_of_freedom: Annotated[Positive | None, Range(1, 1e4, widest=WIDE)] = None
    tested: Tested | None = None

    def power_law(self, modulus_mpa: Array | None) -> tuple[Array, Array]:
        """Intercept and slope of log10 N against the form's regressor, as columns."""
        if (
            self.strain_coefficient is not None
            and self.strain_exponent is not None
            and modulus_mpa is not None
        ):
            intercept, slope = stress_life.basquin_from_strain_life(
                self.strain_coefficient, self.strain_exponent, modulus_mpa
            )
            return intercept[:, None], slope[:, None]
        stated = self.slope_per_mpa if self.slope is None else self.slope
        assert self.log10_intercept is not None
        assert stated is not None
        return self.log10_intercept[:, None], stated[:, None]

    def limit(self) -> Array | None:
        return None if self.limit_mpa is None else self.limit_mpa[:, None]


class SNCurve(SNLine):
    """The dry line, with what it shares with the wet one."""

    form: Form = "basquin"
    r_ratio: Annotated[float, AfterValidator(_cyclic)]
    scatter_distribution: stress_life.ScatterDistribution = "lognormal"
    wet: SNLine | None = None
    weight: float | None = Field(default=None, ge=0)
    """Curves with weights are rival models of one material, and each sample uses one of them."""
    label: str = ""

    @model_validator(mode="after")
    def _has_the_keys_of_its_form(self) -> Self:
        needed = stress_life.FORMS[self.form].keys
        for prefix, line in (("", self), ("wet.", self.wet)):
            if line is None:
                continue
            for key in sorted({key for form in stress_life.FORMS.values() for key in form.keys}):
                if (getattr(line, key) is None) == (key in needed):
                    raise KeyProblem(
                        prefix + key, f"a {self.form} curve takes {', '.join(needed)} and scatter"
                    )
            if line.scatter_exponent is not None and line.tested is None:
                raise KeyProblem(prefix + "tested", "scatter_exponent needs the tested range; add it")
            if (line.degrees_of_freedom is None) == (self.scatter_distribution == "student-t"):
                raise KeyProblem(
                    prefix + "degrees_of_freedom", "goes with student-t scatter, and only with it"
                )
        return self

    def line(self, wet: bool) -> SNLine:
        return self.wet if wet and self.wet is not None else self

    def deviate(self, line: SNLine, z: Array) -> Array:
        """The standardised scatter term at the same quantile as the standard normal `z`, as a column."""
        return stress_life.scatter_deviate(z, self.scatter_distribution, line.degrees_of_freedom)[:, None]

    def median_log10_life(self, stress: Array, wet: bool = False, modulus_mpa: Array | None = None) -> Array:
        """At the curve's own R. `stress` has shape (samples, bins)."""
        form, line = stress_life.FORMS[self.form], self.line(wet)
        intercept, slope = line.power_law(modulus_mpa)
        edge = self._handover_stress(line, slope)
        if edge is None:
            return form.median_log10_life(stress, intercept, slope, line.limit())
        below = stress_life.basquin(np.minimum(stress / edge, 1), np.zeros(1), form.log_slope(edge, slope))
        return form.median_log10_life(np.maximum(stress, edge), intercept, slope) + below

    def median_strength(
        self, log10_life: Array, wet: bool = False, modulus_mpa: Array | None = None
    ) -> Array:
        """The inverse of `median_log10_life`."""
        form, line = stress_life.FORMS[self.form], self.line(wet)
        intercept, slope = line.power_law(modulus_mpa)
        edge = self._handover_stress(line, slope)
        if edge is None:
            return form.median_strength(log10_life, intercept, slope, line.limit())
        beyond = np.maximum(log10_life - form.median_log10_life(edge, intercept, slope), 0)
        return form.median_strength(log10_life - beyond, intercept, slope) * 10 ** (
            -beyond / form.log_slope(edge, slope)
        )

    def log10_life(
        self, stress: Array, z: Array, *, wet: bool = False, modulus_mpa: Array | None = None
    ) -> Array:
        """With the scatter, of which `z` is one draw a sample."""
        line = self.line(wet)
        median, scatter = (
            self.median_log10_life(stress, wet, modulus_mpa),
            line.scatter[:, None] * self.deviate(line, z),
        )
        if line.scatter_exponent is None or line.tested is None:
            return median + scatter
        # Far in the tail, a scatter that varies fast would make life rise with stress: hold it short of that.
        lowest, highest = line.tested.stress_mpa
        exponent, slope = line.scatter_exponent[:, None], line.power_law(modulus_mpa)[1]
        flattest = (
            stress_life.FORMS[self.form]
            .log_slope(np.array([[lowest, highest]]), slope)
            .min(axis=1, keepdims=True)
        )
        rise = np.log(10) * exponent * scatter * (highest / lowest) ** (np.abs(exponent) / 2)
        exponent = exponent * flattest / np.maximum(rise, flattest)
        return median + stress_life.varying_scatter(stress, scatter, exponent, lowest, highest)

    def _handover_stress(self, line: SNLine, slope: Array) -> Array | None:
        """Below this stress the line goes on as the power law that touches it there.

        A semi-log line has a finite life at zero stress, so it would break an unloaded blade.
        """
        form, tested = stress_life.FORMS[self.form], line.tested or self.tested
        if form.is_power_law or line.limit_mpa is not None:
            return None
        return np.array([[tested.stress_mpa[0]]]) if tested else form.lowest_followed_stress(slope)


Curves = Annotated[tuple[SNCurve, ...], BeforeValidator(listed), Field(min_length=1)]
