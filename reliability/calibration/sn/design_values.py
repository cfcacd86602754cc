"""What a designer reads off an S-N posterior: 95/95 curves beside the classical ones, and the knockdown."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...core.notices import Notice, caution
from ...core.types import Array
from ..base import Part
from ..inference.sampler import maximum_likelihood
from ..posterior import band, described
from ..regression import frequentist
from .curve_set import CurveSet
from .curves import SHARED, ModelSpec
from .model import SNModel

DECADES = np.linspace(2, 8, 25)
LISTED_DECADES = (3, 4, 5, 6, 7, 8)


def classical(model: SNModel, part: Part) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Facts of each line's own tests by maximum likelihood, and its classical and Bayesian 95/95 curves."""
    curves, candidate, tests = model.curves, model.candidate, model.curves.tests
    straight, best = candidate.straight, None
    if candidate != straight and len(curves.candidates) == 1 and not tests.grouping:
        best = maximum_likelihood(part.fit.density)
    estimates, bounds = {}, []
    for group, name in enumerate(tests.groups):
        for wet in tests.conditions:
            coupons, line = tests.select(group, wet), curves.line(part.draws, candidate, group, wet)
            design = _design(straight, coupons["stress"].to_numpy())
            plain = frequentist.normal_fit(design, coupons["value"].to_numpy(), coupons["runout"].to_numpy())
            values = {}
            if best is not None:
                values = {key: value[0] for key, value in model.line(best[0], group, wet).parameters.items()}
            elif plain is not None and candidate == straight:
                values = dict(zip(straight.keys, [*plain.coefficients, plain.scatter], strict=True))
            for key in (key for key in values if not (wet and key in SHARED)):
                full = f"wet_{key}" if wet else key
                estimates[f"{full}[{name}]" if name else full] = float(values[key])
            if plain is not None:
                stress = np.geomspace(*tests.stresses(group, wet), 21)
                lowest = line.thinned(2000).quantile(stress, float(ndtri(1 - frequentist.SURVIVAL)))
                bounds.append(
                    {
                        "line": curves.label(group, wet),
                        "stress_mpa": stress.tolist(),
                        "classical_cycles": (10 ** plain.characteristic(_design(straight, stress))).tolist(),
                        "bayesian_cycles": (
                            10 ** np.quantile(lowest, 1 - frequentist.CONFIDENCE, axis=0)
                        ).tolist(),
                    }
                )
    listed = [
        {key: values if key == "line" else values[at] for key, values in each.items()}
        for each in bounds
        for at in (0, 10, 20)
    ]
    facts = {"maximum_likelihood": estimates, "characteristic": listed}
    return facts | ({"log_likelihood": best[1]} if best else {}), bounds


def _design(straight: ModelSpec, stress: Array) -> Array:
    return np.column_stack([np.ones(len(stress)), -straight.form.regressor(stress)])


def knockdowns(
    curves: CurveSet, draws: Mapping[str, Array], weights: Sequence[float]
) -> tuple[dict[str, Any], list[dict[str, Any]], list[Notice]]:
    """The share of the dry median strength that water takes, against life: facts, bands and warnings."""
    tests, facts, bands, warnings = curves.tests, {}, [], []
    for group in curves.handed_over if len(tests.conditions) > 1 else ():
        parts = []
        for candidate, weight in zip(curves.candidates, weights, strict=True):
            dry, wet = (
                curves.line(draws, candidate, group, wet).median_strength(DECADES) for wet in (False, True)
            )
            parts.append((1 - wet / dry)[: round(weight * len(dry))])
        loss = np.maximum(np.concatenate(parts), -10)
        ratio = tests.groups[group] if tests.grouping == "R ratios" else ""
        fact = f"knockdown[{ratio}]" if ratio else "knockdown"
        facts[fact] = [
            {"cycles": 10**at, **described(loss[:, np.searchsorted(DECADES, at)])} for at in LISTED_DECADES
        ]
        centiles, tested = band(loss), tests.cycles(curves.tested(group), True)
        bands.append(
            {"fact": fact, "ratio": ratio, "cycles": 10**DECADES, "loss": centiles, "tested_cycles": tested}
        )
        if centiles[1, 0] > 0 > centiles[1, -1]:
            crossing = f"{10 ** np.interp(0, -centiles[1], DECADES):.0e}".replace("e+0", "e")
            which = f"curves at {ratio}" if ratio else "curves"
            finding = (
                f"The wet and dry {which} cross near {crossing} cycles. Beyond that the fit says that water "
                "lengthens life, so a study caps wet life at dry life unless told otherwise."
            )
            warnings.append(caution("wet-dry-cross", finding))
    return facts, bands, warnings
