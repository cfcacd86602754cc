"""The life of a new coupon, from a posterior's curves and the same material model that a study uses."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError, check_choice
from ...core.schema import listed, referring, validate
from ...core.types import Array
from ...materials.constant_life import FatigueCurves
from ...materials.diagram import Diagram
from ...materials.library import named_library
from ...physics.constant_life import overloaded, unit_angle, unit_cycle
from ...propagation.inputs.quantities import Calibrated, Distributed
from ...propagation.inputs.tables import filled, quantities

# Stands in for a strength that the prediction does not depend on.
UNUSED_STRENGTH = 1e6
LONGEST = 300.0  # log10 cycles


def coupon_lives(
    outputs: Mapping[str, Any],
    draws: Mapping[str, Array],
    stress_mpa: ArrayLike,
    r_ratio: float | None,
    condition: str,
    model_error: bool,
    library: str | Path | None,
    seed: int,
) -> Array:
    """See `Posterior.predict`."""
    check_choice("condition", condition, ("dry", "wet"))
    stress = _stresses(stress_mpa)
    table = {
        key: value for key, value in outputs.get("material", {}).items() if key in FatigueCurves.model_fields
    }
    if "sn" not in table:
        raise InputError(
            "this posterior holds no S-N curve, so it cannot predict a life; calibrate one on coupons"
        )
    table, ratio = _completed(referring(table, "posterior"), r_ratio)
    table |= {"model_error": model_error, "library": None if library is None else named_library(library)}
    curves = _drawn(validate(FatigueCurves, table), draws, np.random.default_rng(seed))
    diagram, wet = Diagram(curves), condition == "wet"
    if wet and curves.sn[0].wet is None:
        raise InputError(
            'condition: the tests were all in one condition, so there is no wet curve; leave it "dry"'
        )
    ranges = [tested.stress_mpa for curve in curves.sn if (tested := curve.line(wet).tested or curve.tested)]
    lowest, highest = (float(end) for end in (np.min(ranges), np.max(ranges)))
    peak = stress.reshape(1, -1)
    life = diagram.coupon_log10_life(peak, ratio, wet)
    if wet:  # below the tests, where the fits may cross, water does not lengthen the life
        within = diagram.coupon_log10_life(np.maximum(peak, lowest), ratio, wet)
        life = np.minimum(life, np.maximum(within, diagram.coupon_log10_life(peak, ratio, False)))
    mean, amplitude = (part * peak for part in unit_cycle(ratio))
    breaks = overloaded(mean + amplitude, mean - amplitude, *curves.strengths(wet)) & (peak > highest)
    return 10 ** np.where(breaks, 0.0, np.clip(life, 0, LONGEST)).reshape(-1, *stress.shape)


def _stresses(stress_mpa: ArrayLike) -> Array:
    try:
        stress = np.asarray(stress_mpa, float)
    except (TypeError, ValueError):
        stress = np.array(np.nan)
    if not (stress.size and np.all(np.isfinite(stress) & (stress > 0))):
        raise InputError(f"stress_mpa: give the peak absolute stress, above 0, not {stress_mpa!r:.60}")
    return stress


def _completed(table: dict[str, Any], r_ratio: float | None) -> tuple[dict[str, Any], float]:
    """The table with placeholders for what this ratio does not need, and the ratio."""
    curves = listed(table["sn"])
    if "r_ratio" not in curves[0]:
        if r_ratio is not None:
            raise InputError(
                "r_ratio: that of the tests is not known; calibrate with r_ratio set, or leave it out"
            )
        curves = [curve | {"r_ratio": 0.1} for curve in curves]
    tested = sorted({curve["r_ratio"] for curve in curves}, key=unit_angle)
    words = ", ".join(f"{each:g}" for each in tested)
    if r_ratio is None and len(tested) > 1:
        raise InputError(f"r_ratio: the curves are at R = {words}; say at which ratio to predict")
    ratio = tested[0] if r_ratio is None else r_ratio
    if not isinstance(ratio, int | float | np.number) or np.isnan(ratio) or ratio == 1:
        raise InputError(
            f"r_ratio: give one minimum over maximum stress other than 1, such as 0.1, not {ratio!r}"
        )
    ratio = float(ratio)
    if abs(ratio) <= 1 < min(abs(each) for each in tested):
        raise InputError(
            f"r_ratio: tests in compression (R = {words}) say nothing of tension; test at such a ratio"
        )
    if not unit_angle(tested[0]) - 1e-6 <= unit_angle(ratio) <= unit_angle(tested[-1]) + 1e-6:
        for side, needed in (("tensile", ratio < 1), ("compressive", abs(ratio) > 1)):
            if needed and f"{side}_strength_mpa" not in table:
                raise InputError(
                    f"r_ratio: going from R = {words} to {ratio:g} needs the {side} strength; calibrate with "
                    "strengths = FILE"
                )
    placeholders = {"tensile_strength_mpa": UNUSED_STRENGTH}
    if len(tested) > 1 or abs(tested[0]) > 1:
        placeholders["compressive_strength_mpa"] = UNUSED_STRENGTH
    return placeholders | table | {"sn": curves}, ratio


def _drawn(curves: FatigueCurves, draws: Mapping[str, Array], rng: np.random.Generator) -> FatigueCurves:
    count, values = min(map(len, draws.values())), {}
    for name, leaf in quantities(curves):
        if "_strength_mpa." in name and curves.model_error and not isinstance(leaf, np.ndarray):
            # The laws were measured against each laminate's mean strength, so they hold its scatter already.
            samples = np.asarray(draws[leaf.parameter]) if isinstance(leaf, Calibrated) else np.zeros(1)
            values[leaf.name if isinstance(leaf, Calibrated) else name] = np.median(samples, keepdims=True)
        elif isinstance(leaf, Calibrated):
            values[leaf.name] = np.asarray(draws[leaf.parameter])[:count]
        elif isinstance(leaf, Distributed):
            values[name] = leaf.distribution.ppf((rng.permutation(count) + 0.5) / count)
    return filled(curves, values)
