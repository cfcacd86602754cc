"""How well the constant-life diagram interpolates between the tested R ratios."""

from collections.abc import Mapping

import numpy as np

from ...core.notices import Notice, caution
from ...core.types import Array
from ...physics.constant_life import piecewise_log10_life, unit_cycle
from .curve_set import CurveSet

CONSTANTS = ("log10_intercept", "slope")
STRENGTHS = ("tensile_median_mpa", "compressive_median_mpa")
# In decades of life.
LARGEST_INTERPOLATION_ERROR = 0.5


def interpolation_errors(
    curves: CurveSet, draws: Mapping[str, Array]
) -> tuple[dict[str, float], list[Notice]]:
    """For each curve, the life from the diagram without it less its own, in decades; and warnings."""
    if not all(name in draws for name in STRENGTHS):
        finding = "A constant-life diagram needs static tests in both tension and compression."
        return {}, [caution("one-sided-strengths", finding)]
    tests, errors = curves.tests, {}
    lines = [curves.line(draws, curves.candidates[0], k).thinned(200) for k in range(len(tests.ratios))]
    tensile, compressive = (draws[name][:: max(len(draws[name]) // 200, 1), None] for name in STRENGTHS)
    for group, ratio in enumerate(tests.ratios):
        stress = tests.select(group, False)["stress"].to_numpy()
        mean, amplitude = (unit * stress[None] for unit in unit_cycle(ratio))
        others = [place for place in range(len(lines)) if place != group]
        intercepts, slopes = ([lines[k].parameters[key][:, None] for k in others] for key in CONSTANTS)
        ratios = [tests.ratios[k] for k in others]
        life = piecewise_log10_life(mean, amplitude, ratios, intercepts, slopes, tensile, compressive)
        errors[tests.groups[group]] = float(np.median(life - lines[group].log10_life(stress)))
    worst = max(errors, key=lambda name: abs(errors[name]))
    finding = (
        f"The diagram interpolates poorly between R ratios: with the curve at {worst} left out, it misses "
        f"that curve's lives by {abs(errors[worst]):.1f} decades. Only a study's model error allows for this."
    )
    return errors, [caution("poor-interpolation", finding)] if abs(
        errors[worst]
    ) > LARGEST_INTERPOLATION_ERROR else []
