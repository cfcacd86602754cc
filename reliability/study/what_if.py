"""The few things that could overturn a verdict, each with the beta that it would give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..chains.model import Model
from ..core.errors import InputError
from ..core.types import Array
from ..decisions.case import Target
from ..decisions.evaluator import Evaluator
from ..propagation import smoothing
from ..propagation.inputs.quantities import Unknown, typical
from ..propagation.results import FailureCurve, reliability_index
from .verdict import Verdict

STRESS_ERROR = 0.1
MOST_SHOWN = 5


@dataclass(frozen=True)
class WhatIf:
    case: str
    beta: float
    """The least over the life, on the target's basis."""


def smooth_beta(curve: FailureCurve, target: Target) -> Array:
    return smoothing.smooth_annual_beta(curve) if target.basis == "annual" else curve.beta_cumulative


def least_beta(curve: FailureCurve, target: Target, reported: FailureCurve) -> float:
    """The study's `reported` curve keeps the verdict's figure. Others are too rough to read unsmoothed."""
    if curve is reported:
        return float(getattr(curve, f"beta_{target.basis}").min())
    return smoothing.least_beta(curve, int(curve.years[-1]), target.basis)


def what_ifs(
    evaluator: Evaluator,
    verdict: Verdict,
    comparisons: Mapping[str, Mapping[str, FailureCurve]],
    others: Sequence[WhatIf] = (),
) -> list[WhatIf]:
    """Those that move beta furthest toward the other side of the target come first."""
    model, curve, target = evaluator.case.model, evaluator.curve, evaluator.case.target
    holds = verdict.beta >= target.beta
    cases = list(others)
    for topic, curves in comparisons.items():
        cases += [
            WhatIf(f"{topic}: {label}", least_beta(rival, target, curve))
            for label, rival in curves.items()
            if rival is not curve and rival.status != "unreliable"
        ]
    if curve.band is not None:
        band, chance = getattr(curve.band, target.basis), (1 - curve.band.level) / 2
        cases += [
            WhatIf(f"More data turn out {words}", float(reliability_index(edge).min()))
            for words, edge in (
                (f"badly (a chance of {100 * chance:.2g}%)", band.upper),
                ("as expected (the median)", band.median),
            )
        ]
    if evaluator.case.propagation.comparisons and verdict.outcome != "untrusted":
        cases += _other_stresses(evaluator, model, curve, 1 + STRESS_ERROR if holds else 1 - STRESS_ERROR)
    return sorted(cases, key=lambda each: each.beta, reverse=not holds)[:MOST_SHOWN]


def _other_stresses(
    evaluator: Evaluator, model: Model, reported: FailureCurve, factor: float
) -> list[WhatIf]:
    scale = model.numbers["stress_scale"]
    if isinstance(scale, Unknown) or not model.inputs.dimension:
        return []
    try:
        curve = evaluator.curve_beside(
            model.with_values({"stress_scale": factor * typical(scale)}), is_rough=True
        )
    except InputError:  # a user's function that takes no stress_scale
        return []
    label = f"All stresses are {STRESS_ERROR:.0%} {'higher' if factor > 1 else 'lower'}"
    return (
        []
        if curve.status == "unreliable"
        else [WhatIf(label, least_beta(curve, evaluator.case.target, reported))]
    )
