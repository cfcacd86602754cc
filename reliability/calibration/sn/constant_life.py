"""How well the constant-life diagram interpolates between the tested R ratios."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.notices import Notice, caution
from ...core.types import Array
from ...physics import constant_life
from .curve_set import CurveSet
from .curves import SNLineDraws

STRENGTHS = ("tensile_median_mpa", "compressive_median_mpa")
# In decades of life.
LARGEST_INTERPOLATION_ERROR = 0.5


def log10_life(
    mean: Array,
    amplitude: Array,
    ratios: Sequence[float],
    lines: Sequence[SNLineDraws],
    strengths: Sequence[Array],
) -> Array:
    """The median on the piecewise diagram, with one row a draw. `strengths` are tensile and compressive."""
    intercepts, slopes = (
        [line.parameters[key][:, None] for line in lines] for key in ("log10_intercept", "slope")
    )
    tensile, compressive = (strength[:, None] for strength in strengths)
    return constant_life.piecewise_log10_life(
        mean, amplitude, ratios, intercepts, slopes, tensile, compressive
    )


def interpolation_errors(
    curves: CurveSet, draws: Mapping[str, Array]
) -> tuple[dict[str, float], list[Notice]]:
    """For each curve, the life from the diagram without it less its own, in decades; and warnings."""
    if not all(name in draws for name in STRENGTHS):
        finding = "A constant-life diagram needs static tests in both tension and compression."
        return {}, [caution("one-sided-strengths", finding)]
    tests, errors = curves.tests, {}
    lines = [curves.line(draws, curves.candidates[0], group) for group in range(len(tests.ratios))]
    few = [line.thinned(200) for line in lines]
    ends = [draws[name][:: max(len(draws[name]) // 200, 1)] for name in STRENGTHS]
    for group, ratio in enumerate(tests.ratios):
        stress = tests.select(group, False)["stress"].to_numpy()
        mean, amplitude = (unit * stress[None] for unit in constant_life.unit_cycle(ratio))
        others = [place for place in range(len(lines)) if place != group]
        life = log10_life(mean, amplitude, [tests.ratios[k] for k in others], [few[k] for k in others], ends)
        errors[tests.groups[group]] = float(np.median(life - few[group].log10_life(stress)))
    worst = max(errors, key=lambda name: abs(errors[name]))
    finding = (
        f"The diagram interpolates poorly between R ratios: with the curve at {worst} left out, it misses "
        f"that curve's lives by {abs(errors[worst]):.1f} decades. Only a study's model error allows for this."
    )
    return errors, [caution("poor-interpolation", finding)] if abs(
        errors[worst]
    ) > LARGEST_INTERPOLATION_ERROR else []
