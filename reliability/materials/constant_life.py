"""S-N curves with static strengths and a constant-life diagram: the life of any cycle, dry or wet."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ..core import roles
from ..core.errors import InputError
from ..core.schema import KeyProblem, listed
from ..core.types import Array
from ..physics import constant_life, model_error
from ..physics.constant_life import unit_angle, unit_cycle
from ..physics.quadrature import joined
from ..physics.stress_life import FORMS, BentLine
from ..propagation.inputs.quantities import STANDARD_NORMAL, Fraction, Positive, Real, default
from .cycles import Cycles
from .model_error import (
    ExtrapolationError,
    ModelErrors,
    RatioError,
    bend,
    bent_log10_life,
    compression_exponents,
    tension_exponents,
    with_midway_lines,
)
from .sn_curves import Curves, SNCurve

ANY_RIVAL = {"dist": "uniform", "lower": 0.0, "upper": 1.0, "kind": "epistemic"}
# A cycle counts as tested if its R, as an angle in the plane of mean and amplitude, is this near (radians).
TESTED_ANGLE_MARGIN = 0.02
# Tension below this share of the tensile strength does no damage that matters, even in 1e10 cycles.
HARMLESS_TENSION = 0.02
USUAL_LOG10_LIFE = 6.0
FEW_SAMPLES = 1024


class FatigueCurves(ModelErrors):
    sn: Annotated[Curves, roles.COUPON_FIT]
    diagram: Literal["goodman", "parallel", "piecewise"] | None = None
    """Left out, it is Goodman for one R ratio and piecewise for several."""
    tensile_strength_mpa: Annotated[Positive, roles.STATIC_STRENGTH]
    compressive_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH] = None
    wet_tensile_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH] = None
    wet_compressive_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH] = None
    scatter_z: Annotated[Real, roles.FATIGUE_SCATTER] = default(STANDARD_NORMAL)
    """The hot spot's place in the S-N scatter: one draw for its whole life, and for every curve."""
    model_choice: Annotated[Fraction | None, roles.COUPON_FIT] = None
    """Picks among rival curves, by their cumulative weights."""
    extrapolation_z: ExtrapolationError = None
    ratio_z: RatioError = None
    compression_z: RatioError = None

    @model_validator(mode="before")
    @classmethod
    def _rivals_need_a_choice(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        weights = [curve.get("weight") for curve in listed(raw.get("sn")) if isinstance(curve, Mapping)]
        return {"model_choice": ANY_RIVAL, **raw} if sum(bool(weight) for weight in weights) > 1 else raw

    @model_validator(mode="after")
    def _curves_suit_the_diagram(self) -> Self:
        ratios = [curve.r_ratio for curve in self.sn]
        if self.has_rivals:
            if any(curve.weight is None for curve in self.sn) or not any(curve.weight for curve in self.sn):
                raise KeyProblem("sn", "rival curves each need a weight, and one weight must be above 0")
            if self.diagram == "piecewise":
                raise KeyProblem("diagram", 'rival curves need "goodman" or "parallel"')
        elif len(set(ratios)) < len(ratios):
            raise KeyProblem("sn", "two curves share an R ratio; remove one, or give each a weight as rivals")
        elif len(ratios) > 1 and self.diagram_in_use != "piecewise":
            raise KeyProblem("diagram", f'"{self.diagram}" takes one curve; use "piecewise" for several')
        if self.diagram_in_use == "piecewise" and any(
            not FORMS[curve.form].is_power_law or curve.scatter_exponent is not None for curve in self.sn
        ):
            raise KeyProblem(
                "sn", "the piecewise diagram takes basquin or strain-life curves of constant scatter"
            )
        if self.diagram == "parallel" and not all(-1 <= ratio <= 0.5 for ratio in ratios):
            raise KeyProblem("diagram", "parallel lines need a curve at R from -1 to 0.5; use goodman")
        uses_compression = self.diagram_in_use == "piecewise" or any(abs(ratio) > 1 for ratio in ratios)
        if uses_compression and self.compressive_strength_mpa is None:
            raise KeyProblem("compressive_strength_mpa", "these curves and their diagram need it; add it")
        if len({curve.wet is None for curve in self.sn}) > 1:
            raise KeyProblem("sn", "give a wet line for every curve or for none")
        return self

    @model_validator(mode="after")
    def _has_its_errors(self) -> Self:
        self.include_errors(self.carries_error(self.sn))
        return self

    def include_errors(self, wanted: bool, of_diagram: bool = True) -> None:
        """For a validator."""
        self._include(
            extrapolation_z=wanted and any(curve.tested for curve in self.sn),
            ratio_z=wanted and of_diagram,
            compression_z=wanted and of_diagram and self.compressive_strength_mpa is not None,
        )

    @property
    def has_rivals(self) -> bool:
        return any(curve.weight is not None for curve in self.sn)

    @property
    def diagram_in_use(self) -> str:
        return self.diagram or ("piecewise" if len(self.sn) > 1 and not self.has_rivals else "goodman")

    def strengths(self, wet: bool) -> tuple[Array, Array]:
        """Tensile and compressive strength, as columns. A wet strength that is not given is the dry one."""
        tensile, compressive = self.tensile_strength_mpa, self.compressive_strength_mpa
        if wet and self.wet_tensile_strength_mpa is not None:
            tensile = self.wet_tensile_strength_mpa
        if wet and self.wet_compressive_strength_mpa is not None:
            compressive = self.wet_compressive_strength_mpa
        return tensile[:, None], (tensile if compressive is None else compressive)[:, None]

    def log10_life(self, cycles: Cycles, wet: bool = False, modulus_mpa: Array | None = None) -> Array:
        """log10 of the cycles to failure in each bin, scatter included and static failure not."""
        if self.diagram_in_use == "piecewise" and (len(self.sn) > 1 or self.ratio_z is None):
            life = self._piecewise_log10_life(cycles, wet, modulus_mpa)
        else:
            (first, _), *rivals = self._chosen_curves()
            life = self._curve_log10_life(first, cycles, wet, modulus_mpa)
            for curve, chosen in rivals:
                life = np.where(chosen, self._curve_log10_life(curve, cycles, wet, modulus_mpa), life)
        return np.where(cycles.maximum > cycles.minimum, life, np.inf)

    def coupon_log10_life(self, stress: Array, r_ratio: float, wet: bool, modulus_mpa: Array | None) -> Array:
        """Under constant amplitude, at these peak stresses. A tested ratio needs no diagram."""
        own = [curve for curve in self.sn if curve.r_ratio == r_ratio]
        if own and not self.has_rivals:
            return self._on_curve(own[0], stress, wet, modulus_mpa)
        mean, amplitude = (part * stress for part in unit_cycle(r_ratio))
        cycles = Cycles("coupon", mean + amplitude, mean - amplitude, np.ones((1, 1)))
        return self.log10_life(cycles, wet, modulus_mpa)

    def damage(self, cycles: Cycles, wet: bool = False, modulus_mpa: Array | None = None) -> Array:
        """Damage a year in each bin: inf where a peak is sure to pass the static strength."""
        return self._damage(cycles, self.log10_life(cycles, wet, modulus_mpa), wet)

    def damages(self, blocks: Sequence[Cycles], wet: bool, modulus_mpa: Array | None) -> list[Array]:
        """The `damage` of each block. Where setting up the diagram is much of the work, that is done once."""
        if len(blocks) < 2 or (self.diagram_in_use != "piecewise" and len(self.scatter_z) > FEW_SAMPLES):
            return [self.damage(block, wet, modulus_mpa) for block in blocks]
        highs, lows = zip(
            *(np.broadcast_arrays(each.maximum.T, each.minimum.T) for each in blocks), strict=True
        )
        together = Cycles("", joined(highs).T, joined(lows).T, np.ones((1, 1)))
        ends = np.cumsum([len(each) for each in highs])
        lives = np.split(self.log10_life(together, wet, modulus_mpa), ends[:-1], axis=1)
        return [self._damage(block, life, wet) for block, life in zip(blocks, lives, strict=True)]

    def _damage(self, cycles: Cycles, log10_life: Array, wet: bool) -> Array:
        self._refuse_untested_tension(cycles)
        per_cycle = np.exp(-np.log(10) * np.maximum(log10_life, 0.0))
        if cycles.random:
            return cycles.per_year * per_cycle
        broken = constant_life.overloaded(cycles.maximum, cycles.minimum, *self.strengths(wet))
        return np.where(broken & (cycles.per_year > 0), np.inf, cycles.per_year * per_cycle)

    def _refuse_untested_tension(self, cycles: Cycles) -> None:
        """Tension damages a laminate far faster than compression, so no diagram leads there from it."""
        if any(abs(curve.r_ratio) <= 1 for curve in self.sn):
            return
        pulled = (cycles.maximum > HARMLESS_TENSION * self.strengths(False)[0]) & (cycles.per_year > 0)
        if any(curve.r_ratio < 0 for curve in self.sn):
            pulled = pulled & (cycles.mean > 0)
        if pulled.any(axis=-1).all():
            ratios = ", ".join(f"{curve.r_ratio:g}" for curve in self.sn)
            raise InputError(
                f"sn: the curves are from tests in compression (R = {ratios}), but the cycles reach "
                f"{cycles.maximum.max():.3g} MPa in tension, where a laminate lasts far less long; add a "
                "curve at an R ratio from -1 to 0.9"
            )

    def untested(
        self, cycles: Cycles, wet: bool = False, modulus_mpa: Array | None = None
    ) -> dict[str, Array]:
        """Which bins lie outside the tested range of R, and of stress and life where those are stated."""
        angles = [unit_angle(curve.r_ratio) for curve in self.sn]
        span = min(angles) - TESTED_ANGLE_MARGIN, max(angles) + TESTED_ANGLE_MARGIN
        outside = {"R": _outside(np.arctan2(cycles.amplitude, cycles.mean), span)}
        ranges = [tested for curve in self.sn if (tested := curve.line(wet).tested or curve.tested)]
        if len(ranges) < len(self.sn):
            return outside
        if self.diagram_in_use == "piecewise":
            # A cycle is judged by the curves on either side of it, each at its strength for the cycle's life.
            median = self.model_copy(update={"scatter_z": np.zeros(1)}).log10_life(cycles, wet, modulus_mpa)
            ratios = [curve.r_ratio for curve in self.sn]
            first, peak_1, second, peak_2 = constant_life.piecewise_split(
                cycles.mean, cycles.amplitude, ratios
            )
            first_governs = (second >= len(ratios)) | ((first < len(ratios)) & (peak_1 > peak_2))
            governing = np.where(first_governs, first, second)
            judged = [
                (governing == index, curve.median_strength(median, wet, modulus_mpa), median)
                for index, curve in enumerate(self.sn)
            ]
        else:
            judged, ranges = [], []
            for curve, chosen in self._chosen_curves():
                stress = self.equivalent_peak(curve, cycles, wet, modulus_mpa)
                judged.append((chosen, stress, curve.median_log10_life(stress, wet, modulus_mpa)))
                ranges += [tested for tested in (curve.line(wet).tested, curve.tested) if tested][:1]
        for (applies, stress, life), tested in zip(judged, ranges, strict=True):
            outside["stress"] = outside.get("stress", False) | (applies & _outside(stress, tested.stress_mpa))
            outside["life"] = outside.get("life", False) | (applies & _outside(life, np.log10(tested.cycles)))
        return outside

    def equivalent_peak(self, curve: SNCurve, cycles: Cycles, wet: bool, modulus_mpa: Array | None) -> Array:
        """The peak stress at the curve's own R that has the same life."""
        if self.ratio_z is not None:
            return self._measured_peak(curve.r_ratio, cycles, wet)
        if self.diagram != "parallel":
            return constant_life.goodman_peak(
                cycles.mean, cycles.amplitude, curve.r_ratio, *self.strengths(wet)
            )
        anchor = curve.median_strength(np.log10(constant_life.PARALLEL_ANCHOR_CYCLES), wet, modulus_mpa)
        return constant_life.parallel_peak(
            cycles.mean, cycles.amplitude, curve.r_ratio, anchor, *self.strengths(wet)
        )

    def _curve_log10_life(
        self, curve: SNCurve, cycles: Cycles, wet: bool, modulus_mpa: Array | None
    ) -> Array:
        life = self._on_curve(curve, self.equivalent_peak(curve, cycles, wet, modulus_mpa), wet, modulus_mpa)
        return self._with_untested_compression(life, curve, cycles, wet, modulus_mpa)

    def _on_curve(self, curve: SNCurve, stress: Array, wet: bool, modulus_mpa: Array | None) -> Array:
        bent = bend(self.laws, curve, self.extrapolation_z, self.scatter_z, wet, modulus_mpa)
        return bent_log10_life(curve, stress, bent, self.scatter_z, wet, modulus_mpa)

    def _piecewise_log10_life(self, cycles: Cycles, wet: bool, modulus_mpa: Array | None) -> Array:
        curves = sorted(self.sn, key=lambda curve: unit_angle(curve.r_ratio))
        lines = {curve.r_ratio: self._bent_line(curve, wet, modulus_mpa) for curve in curves}
        mean, amplitude = cycles.mean, cycles.amplitude
        if self.ratio_z is not None and self.compression_z is not None:
            lines = with_midway_lines(self.laws, lines, (self.ratio_z, self.compression_z), self.scatter_z)
            angle = np.arctan2(amplitude, mean)
            for ratio, beyond in ((curves[0].r_ratio, np.less), (curves[-1].r_ratio, np.greater)):
                if (outside := beyond(angle, unit_angle(ratio))).any():
                    peak, unit = self._measured_peak(ratio, cycles, wet), unit_cycle(ratio)
                    mean = np.where(outside, unit[0] * peak, mean)
                    amplitude = np.where(outside, unit[1] * peak, amplitude)
        life = constant_life.piecewise_log10_life(
            mean,
            amplitude,
            list(lines),
            [line.intercept for line in lines.values()],
            [line.slope for line in lines.values()],
            *self.strengths(wet),
            []
            if self.extrapolation_z is None and self.ratio_z is None
            else [(line.knee, line.slope_beyond) for line in lines.values()],
        )
        return self._with_untested_compression(life, curves[-1], cycles, wet, modulus_mpa)

    def _bent_line(self, curve: SNCurve, wet: bool, modulus_mpa: Array | None) -> BentLine:
        line = curve.line(wet)
        intercept, slope = line.power_law(modulus_mpa)
        intercept = intercept + line.scatter[:, None] * curve.deviate(line, self.scatter_z)
        slope = np.maximum(slope, constant_life.LEAST_SLOPE)
        bent = bend(self.laws, curve, self.extrapolation_z, self.scatter_z, wet, modulus_mpa)
        if bent is None:
            return BentLine(intercept, slope, np.full((1, 1), USUAL_LOG10_LIFE), slope)
        return BentLine(intercept, slope, intercept - slope * np.log10(bent[0]), bent[1])

    def _measured_peak(self, r_ratio: float, cycles: Cycles, wet: bool) -> Array:
        """The peak stress at this R that has the same life, by the library's laws."""
        assert self.ratio_z is not None
        (tensile, compressive), span = self.strengths(wet), cycles.maximum - cycles.minimum
        if r_ratio < 1:
            exponents = tension_exponents(self.laws, self.ratio_z, self.scatter_z)
            maximum = model_error.equivalent_peak(cycles.maximum, span, r_ratio, tensile, exponents)
            return maximum if r_ratio >= -1 else -r_ratio * maximum
        assert self.compression_z is not None
        mirrored = compression_exponents(self.laws, self.compression_z, self.scatter_z)
        return model_error.equivalent_peak(-cycles.minimum, span, 1 / r_ratio, compressive, mirrored)

    def _with_untested_compression(
        self, life: Array, curve: SNCurve, cycles: Cycles, wet: bool, modulus_mpa: Array | None
    ) -> Array:
        """Beyond `curve`, the most compressive one tested, a cycle may also fail on the library's curve."""
        ratio = curve.r_ratio
        if self.compression_z is None or ratio > 1:
            return life
        if not (beyond := cycles.minimum < np.minimum(ratio * cycles.maximum, 0)).any():
            return life
        compressive = self.strengths(wet)[1]
        level = self.laws.compression_level.at(
            self.compression_z, self.scatter_z, model_error.compression_covariate(compressive)
        )
        peak = self._measured_peak(model_error.COMPRESSION_RATIO, cycles, wet)
        crushed = model_error.compression_log10_life(peak, compressive, level)
        if ratio < 0:  # the tested cycle of the same minimum contains this one
            containing = np.maximum(-cycles.minimum, 0) * max(1, -1 / ratio)
            crushed = np.maximum(crushed, self._on_curve(curve, containing, wet, modulus_mpa))
        return np.where(beyond, np.minimum(life, crushed), life)

    def _chosen_curves(self) -> list[tuple[SNCurve, Array]]:
        """Each curve in use, with the samples that use it."""
        curves = [curve for curve in self.sn if curve.weight != 0]
        if len(curves) == 1 or self.model_choice is None:
            return [(curves[0], np.ones((1, 1), bool))]
        edges = np.cumsum([curve.weight or 0.0 for curve in curves])
        choice = np.searchsorted(edges[:-1] / edges[-1], self.model_choice)[:, None]
        return [(curve, choice == index) for index, curve in enumerate(curves)]


def _outside(values: Array, span: Any) -> Array:
    return (values < span[0]) | (values > span[1])
