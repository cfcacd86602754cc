"""Running everything that a study asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..core.errors import AnalysisError
from ..core.notices import Notice, about, caution, ranked
from ..decisions.case import Case
from ..decisions.evaluator import Evaluator
from ..decisions.extrapolation import extrapolated_shares, extrapolation_warnings
from ..propagation.results import METHOD_NAMES, FailureCurve
from ..propagation.sensitivity import Sensitivity
from .life import Life
from .model_error import model_error_steps
from .model_warnings import ModelWarnings, of_trial_design
from .outline import Outline
from .provenance import input_hashes
from .results import Results
from .verdict import judge, with_decisions, with_record
from .what_if import what_ifs


def run(
    outline: Outline,
    case: Case,
    life: Life,
    of_model: ModelWarnings,
    decisions: Mapping[str, Any],
    unanswered: Sequence[Notice] = (),
) -> Results:
    model, curve = case.model, Evaluator(case, "curve").curve
    as_new = judge(curve, case.target)
    verdict = with_decisions(with_record(as_new, decisions, case.target), decisions)
    comparisons = _comparisons(Evaluator(case, "comparisons"))
    steps = model_error_steps(Evaluator(case, "model error")) if case.propagation.comparisons else None
    others = what_ifs(Evaluator(case, "what-ifs"), as_new, comparisons, steps.what_ifs() if steps else ())
    shares = extrapolated_shares(Evaluator(case, "extrapolation"), model, curve)
    sensitivity, of_sensitivity = _sensitivity(Evaluator(case, "sensitivity"))

    answers = [curve, *decisions.values()]
    of_blade = [*extrapolation_warnings(shares, model), *of_model.of_blade]
    warnings = ranked(
        # Within a severity: figures that fell short, then what the model leaves out, the data, and the rest.
        unanswered,
        *(answer.warnings for answer in answers if answer.status != "converged"),
        *([decisions["design"].warnings] if "design" in decisions else []),
        of_trial_design(of_blade, decisions["design"].warnings) if "design" in decisions else of_blade,
        of_model.of_inputs,
        *(answer.warnings for answer in answers),
        *(
            about(f"{topic}, {label}", other.warnings)
            for topic, curves in comparisons.items()
            for label, other in curves.items()
            if other.status == "unreliable"
        ),
        of_sensitivity,
    )
    reported = of_model.added_to(curve)
    return Results(
        verdict=replace(verdict, sentences=(*verdict.sentences, *unanswered)),
        curve=reported,
        sensitivity=sensitivity and of_model.added_to(sensitivity),
        posteriors=case.posteriors,
        decisions={name: of_model.added_to(result, name) for name, result in decisions.items()},
        model_error=steps,
        warnings=warnings,
        _outline=outline,
        _life=life,
        _comparisons={
            topic: {label: reported if other is curve else other for label, other in curves.items()}
            for topic, curves in comparisons.items()
        },
        _extrapolation=shares,
        _what_ifs=others,
        _input_hashes=input_hashes(outline.definition),
    )


def _sensitivity(evaluator: Evaluator) -> tuple[Sensitivity | None, list[Notice]]:
    if not (evaluator.case.propagation.sensitivity and evaluator.case.model.inputs.dimension):
        return None, []
    try:
        indices = evaluator.sensitivity()
    except AnalysisError as error:
        return None, [caution("no-sobol-indices", f"There are no Sobol indices: {error}")]
    return indices, about("Sobol indices", indices.warnings)


def _comparisons(evaluator: Evaluator) -> dict[str, dict[str, FailureCurve]]:
    model, wanted, curve = evaluator.case.model, evaluator.case.propagation, evaluator.curve
    topics = {
        topic: {
            label: curve
            if _is_same(chain, model.chain)
            else evaluator.curve_beside(replace(model, chain=chain))
            for label, chain in chains.items()
        }
        for topic, chains in (model.chain.comparisons() if wanted.comparisons else {}).items()
    }
    if wanted.cross_check:
        topics["Choice of method"] = {f"{METHOD_NAMES.get(curve.method, curve.method)} (reported)": curve} | {
            METHOD_NAMES.get(method, method): evaluator.solve(
                model, band=False, method=method, target_cov=None, max_calls=None
            )
            for method in wanted.cross_check
        }
    return topics


def _is_same(one: object, other: object) -> bool:
    """Whether a variant of a chain has changed none of its keys."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, BaseModel):
        return _is_same(vars(one), vars(other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[key], other[key]) for key in one)
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(_is_same, one, other))
    return isinstance(one, np.ndarray | str | float | int) and np.array_equal(one, np.asarray(other))
