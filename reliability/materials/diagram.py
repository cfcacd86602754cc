"""S-N curves joined by a constant-life diagram: the life of any cycle, dry or wet, with its model error."""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from ..core.errors import InputError
from ..core.types import Array, Mask
from ..physics import constant_life, model_error
from ..physics.constant_life import PiecewiseDiagram, unit_angle, unit_cycle
from ..physics.stress_life import FORMS, BentLine
from .constant_life import FatigueCurves
from .cycles import Cycles
from .model_error import bend, bent_log10_life, compression_exponents, tension_exponents, with_midway_lines
from .moisture import FASTEST, Moisture
from .sn_curves import SNCurve

# A cycle counts as tested if its R, as an angle in the plane of mean and amplitude, is this near (radians).
TESTED_ANGLE_MARGIN = 0.02
# Tension below this share of the tensile strength does no damage that matters, even in 1e10 cycles.
HARMLESS_TENSION = 0.02
USUAL_LOG10_LIFE = 6.0
Method = TypeVar("Method", bound=Callable[..., Any])


def _once(method: Method) -> Method:
    """Work that a diagram does once for each set of arguments. Curves hold arrays, so they go by identity."""

    @wraps(method)
    def remembering(self: "Diagram", *arguments: Any) -> Any:
        key = (method, *(id(each) if isinstance(each, SNCurve) else each for each in arguments))
        if key not in self._done:
            self._done[key] = method(self, *arguments)
        return self._done[key]

    return cast(Method, remembering)


class Diagram:
    """The curves of one batch of samples. Setting it up is much of the work, so all hot spots share one."""

    def __init__(self, curves: FatigueCurves, modulus_mpa: Array | None = None) -> None:
        self.curves, self.modulus_mpa = curves, modulus_mpa
        self._by_ratio = sorted(curves.sn, key=lambda curve: unit_angle(curve.r_ratio))
        self._is_piecewise = curves.diagram_in_use == "piecewise" and (
            len(curves.sn) > 1 or curves.ratio_z is None
        )
        self._done: dict[tuple[Any, ...], Any] = {}

    def log10_life(self, cycles: Cycles, wet: bool = False) -> Array:
        """log10 of the cycles to failure in each bin, scatter included and static failure not."""
        life, crushing = self._by_tests(cycles, wet), self._crushing(cycles, wet)
        with np.errstate(divide="ignore"):
            life = life if crushing is None else np.minimum(life, -np.log10(crushing))
        return np.where(cycles.maximum > cycles.minimum, life, np.inf)

    def damage_per_cycle(self, cycles: Cycles, wet: bool = False) -> Array:
        """The inverse of the life, and at most 1."""
        self._refuse_untested_tension(cycles)
        damage = np.exp(-np.log(10) * np.maximum(self._by_tests(cycles, wet), 0.0))
        if (crushing := self._crushing(cycles, wet)) is not None:
            damage = np.maximum(damage, np.minimum(crushing, 1.0))
        is_cycle = cycles.maximum > cycles.minimum
        return damage if is_cycle.all() else damage * is_cycle

    def _by_tests(self, cycles: Cycles, wet: bool) -> Array:
        """log10 of the life on the diagram through the tested curves."""
        if self._is_piecewise:
            return self._piecewise_log10_life(cycles, wet)
        return self._by_candidate(
            lambda curve: self._on_curve(curve, self._equivalent_peak(curve, cycles, wet), wet)
        )

    def _by_candidate(self, of_curve: Callable[[SNCurve], Array]) -> Array:
        (first, _), *others = self.curves.chosen_curves()
        values = of_curve(first)
        for curve, chosen in others:
            values = np.where(chosen, of_curve(curve), values)
        return values

    def coupon_log10_life(self, stress: Array, r_ratio: float, wet: bool) -> Array:
        """Under constant amplitude, at these peak stresses. A tested ratio needs no diagram."""
        tested = [curve for curve in self.curves.sn if curve.r_ratio == r_ratio]
        if tested and not self.curves.has_rivals:
            return self._on_curve(tested[0], stress, wet)
        mean, amplitude = (part * stress for part in unit_cycle(r_ratio))
        return self.log10_life(Cycles("coupon", mean + amplitude, mean - amplitude, np.ones((1, 1))), wet)

    def damage(self, cycles: Cycles, wet: bool = False) -> Array:
        """Damage a year in each bin: inf where a peak is sure to pass the static strength."""
        return cycles.damage(self.damage_per_cycle(cycles, wet), *self.curves.strengths(wet))

    def _refuse_untested_tension(self, cycles: Cycles) -> None:
        """Tension damages a laminate far faster than compression, so no diagram leads there from it."""
        ratios = [curve.r_ratio for curve in self.curves.sn]
        if any(abs(ratio) <= 1 for ratio in ratios):
            return
        harmless = HARMLESS_TENSION * self.curves.strengths(False)[0]
        pulled = (cycles.maximum > harmless) & (cycles.per_year > 0)
        if min(ratios) < 0:
            pulled = pulled & (cycles.mean > 0)
        if pulled.any(axis=-1).all():
            raise InputError(
                f"sn: the curves are from tests in compression (R = {', '.join(f'{r:g}' for r in ratios)}), "
                f"but the cycles reach {cycles.maximum.max():.3g} MPa in tension, where a laminate lasts far "
                "less long; add a curve at an R ratio from -1 to 0.9"
            )

    def extrapolation(self, blocks: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        """The share of the damage, late in life, that comes from outside each tested range."""
        outside: dict[str, Array] = {}
        total = np.full(1, 1e-300)
        for block in blocks:
            dry, wet = moisture.dry_and_wet(partial(self.damage, block))
            damage, as_wet = np.minimum(wet, FASTEST), self._untested(block, moisture.gets_wet)
            total = total + damage.sum(axis=1)
            # Where the cap holds, the damage comes from the dry curve and so does the tested range.
            for name, as_dry in self._untested(block, False).items():
                flags = np.where(wet == dry, as_dry, as_wet[name])
                outside[name] = outside.get(name, 0.0) + (damage * flags).sum(axis=1)
        return {name: part / total for name, part in outside.items()}

    @_once
    def _untested(self, cycles: Cycles, wet: bool) -> dict[str, Mask]:
        """Which bins lie outside the tested range of R, and of stress and life where those are stated."""
        curves, modulus = self.curves, self.modulus_mpa
        ratios = [curve.r_ratio for curve in curves.sn]
        angles = [unit_angle(ratio) for ratio in ratios]
        span = min(angles) - TESTED_ANGLE_MARGIN, max(angles) + TESTED_ANGLE_MARGIN
        outside = {"R": _outside(np.arctan2(cycles.amplitude, cycles.mean), span)}
        if not all(curve.line(wet).tested or curve.tested for curve in curves.sn):
            return outside
        if curves.diagram_in_use == "piecewise":
            # A cycle is judged by the curves on either side of it, each at its strength for the cycle's life.
            at_median = Diagram(curves.model_copy(update={"scatter_z": np.zeros(1)}), modulus)
            median = at_median.log10_life(cycles, wet)
            first, peak_1, second, peak_2 = constant_life.piecewise_split(
                cycles.mean, cycles.amplitude, ratios
            )
            first_governs = (second >= len(ratios)) | ((first < len(ratios)) & (peak_1 > peak_2))
            governing = np.where(first_governs, first, second)
            judged = [
                (curve, governing == index, curve.median_strength(median, wet, modulus), median)
                for index, curve in enumerate(curves.sn)
            ]
        else:
            judged = []
            for curve, chosen in curves.chosen_curves():
                stress = self._equivalent_peak(curve, cycles, wet)
                judged.append((curve, chosen, stress, curve.median_log10_life(stress, wet, modulus)))
        for curve, applies, stress, life in judged:
            tested = curve.line(wet).tested or curve.tested
            assert tested is not None
            outside["stress"] = outside.get("stress", False) | (applies & _outside(stress, tested.stress_mpa))
            outside["life"] = outside.get("life", False) | (applies & _outside(life, np.log10(tested.cycles)))
        return outside

    def _equivalent_peak(self, curve: SNCurve, cycles: Cycles, wet: bool) -> Array:
        """The peak stress at the curve's own R that has the same life."""
        if self.curves.ratio_z is not None:
            return self._measured_peak(curve.r_ratio, cycles, wet)
        cycle, strengths = (cycles.mean, cycles.amplitude, curve.r_ratio), self.curves.strengths(wet)
        if self.curves.diagram != "parallel":
            return constant_life.goodman_peak(*cycle, *strengths)
        anchor = curve.median_strength(np.log10(constant_life.PARALLEL_ANCHOR_CYCLES), wet, self.modulus_mpa)
        return constant_life.parallel_peak(*cycle, anchor, *strengths)

    def _on_curve(self, curve: SNCurve, stress: Array, wet: bool) -> Array:
        bent = self._bend(curve, wet)
        if bent and FORMS[curve.form].is_power_law and curve.line(wet).scatter_exponent is None:
            return self._bent_line(curve, wet).log10_life(stress)
        return bent_log10_life(curve, stress, bent, self.curves.scatter_z, wet, self.modulus_mpa)

    @_once
    def _bend(self, curve: SNCurve, wet: bool) -> tuple[float, Array] | None:
        curves = self.curves
        return bend(curves.laws, curve, curves.extrapolation_z, curves.scatter_z, wet, self.modulus_mpa)

    def _piecewise_log10_life(self, cycles: Cycles, wet: bool) -> Array:
        mean, amplitude = cycles.mean, cycles.amplitude
        if self.curves.ratio_z is not None and self.curves.compression_z is not None:
            for ratio, side in ((self._by_ratio[0].r_ratio, 1), (self._by_ratio[-1].r_ratio, -1)):
                unit_mean, unit_amplitude = unit_cycle(ratio)
                if (outside := side * unit_mean * amplitude < side * unit_amplitude * mean).any():
                    peak = self._measured_peak(ratio, cycles, wet)
                    mean = np.where(outside, unit_mean * peak, mean)
                    amplitude = np.where(outside, unit_amplitude * peak, amplitude)
        return self._piecewise(wet).log10_life(mean, amplitude)

    @_once
    def _piecewise(self, wet: bool) -> PiecewiseDiagram:
        curves = self.curves
        lines = {curve.r_ratio: self._bent_line(curve, wet) for curve in curves.sn}
        if curves.ratio_z is not None and curves.compression_z is not None:
            errors = curves.ratio_z, curves.compression_z
            lines = with_midway_lines(curves.laws, lines, errors, curves.scatter_z)
        return PiecewiseDiagram.through(lines, *curves.strengths(wet))

    @_once
    def _bent_line(self, curve: SNCurve, wet: bool) -> BentLine:
        line = curve.line(wet)
        intercept, slope = line.power_law(self.modulus_mpa)
        intercept = intercept + line.scatter[:, None] * curve.deviate(line, self.curves.scatter_z)
        slope = np.maximum(slope, constant_life.LEAST_SLOPE)
        if (bent := self._bend(curve, wet)) is None:
            return BentLine(intercept, slope, np.full((1, 1), USUAL_LOG10_LIFE), slope)
        return BentLine(intercept, slope, intercept - slope * np.log10(bent[0]), bent[1])

    def _measured_peak(self, r_ratio: float, cycles: Cycles, wet: bool) -> Array:
        """The peak stress at this R that has the same life, by the library's laws."""
        tensile, compressive = self.curves.strengths(wet)
        peak = model_error.peak_towards(
            *self._narrowing(r_ratio, cycles), tensile if r_ratio < 1 else compressive
        )
        return peak if r_ratio >= -1 else -r_ratio * peak

    @_once
    def _narrowing(self, r_ratio: float, cycles: Cycles) -> tuple[Array, Array]:
        """The part of `_measured_peak` that is the same dry and wet. Compression is mirrored."""
        peak, ratio = (cycles.maximum, r_ratio) if r_ratio < 1 else (-cycles.minimum, 1 / r_ratio)
        return model_error.narrowing(
            peak, cycles.maximum - cycles.minimum, ratio, self._exponents(r_ratio < 1)
        )

    @_once
    def _exponents(self, in_tension: bool) -> Sequence[Array | float]:
        curves = self.curves
        z = curves.ratio_z if in_tension else curves.compression_z
        assert z is not None
        return (tension_exponents if in_tension else compression_exponents)(curves.laws, z, curves.scatter_z)

    def _crushing(self, cycles: Cycles, wet: bool) -> Array | None:
        """The damage of a cycle on the library's curve, where it is more compressive than any tested one."""
        if self.curves.compression_z is None:
            return None
        if not self._is_piecewise:
            return self._by_candidate(lambda curve: self._crushing_beyond(curve, cycles, wet))
        last = self._by_ratio[-1]
        return None if last.r_ratio > 1 else self._crushing_beyond(last, cycles, wet)

    def _crushing_beyond(self, curve: SNCurve, cycles: Cycles, wet: bool) -> Array:
        ratio = curve.r_ratio
        if ratio > 1 or not (beyond := self._beyond(ratio, cycles)).any():
            return np.zeros((1, 1))
        peak = self._measured_peak(model_error.COMPRESSION_RATIO, cycles, wet)
        damage = model_error.compression_damage(
            peak, self.curves.strengths(wet)[1], self._compression_level(wet)
        )
        if ratio < 0:  # the tested cycle of the same minimum contains this one
            containing = np.maximum(-cycles.minimum, 0) * max(1, -1 / ratio)
            damage = np.minimum(
                damage, np.exp(-np.log(10) * self._on_curve(curve, containing, wet).clip(-300))
            )
        return damage * beyond

    @_once
    def _beyond(self, r_ratio: float, cycles: Cycles) -> Mask:
        return cycles.minimum < np.minimum(r_ratio * cycles.maximum, 0)

    def _compression_level(self, wet: bool) -> Array:
        curves = self.curves
        assert curves.compression_z is not None
        covariate = model_error.compression_covariate(curves.strengths(wet)[1])
        return curves.laws.compression_level.at(curves.compression_z, curves.scatter_z, covariate)


def _outside(values: Array, span: Any) -> Mask:
    return (values < span[0]) | (values > span[1])
