"""Running everything that a study asks for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..chains.model import Model
from ..core.errors import AnalysisError
from ..core.wording import CROSSING, CROSSING_IN_SERVICE
from ..decisions.case import Case
from ..decisions.evaluator import Evaluator
from ..decisions.extrapolation import extrapolated_shares, extrapolation_warnings
from ..propagation.results import METHOD_NAMES, FailureCurve
from .life import Life
from .model_error import model_error_steps
from .outline import Outline
from .provenance import input_hashes
from .results import Results
from .verdict import judge, with_decisions, with_record
from .what_if import what_ifs


def run(
    outline: Outline,
    case: Case,
    decisions: Mapping[str, Any],
    unanswered: Sequence[str] = (),
) -> Results:
    model, settings, posteriors = case.model, case, case.posteriors
    life, curve = Life.of(model), Evaluator(case, "curve").curve
    as_new = judge(curve, settings.target)
    verdict = with_decisions(with_record(as_new, decisions, settings.target), decisions)
    verdict = replace(verdict, sentences=(*verdict.sentences, *unanswered))
    comparisons = _comparisons(Evaluator(case, "comparisons"), model, curve)
    steps = (
        model_error_steps(Evaluator(case, "model error"), model, curve)
        if settings.propagation.comparisons
        else None
    )
    shares = extrapolated_shares(model, curve, settings.seed)
    sensitivity, of_sensitivity = None, []
    if settings.propagation.sensitivity and model.inputs.dimension:
        try:
            sensitivity = Evaluator(case, "sensitivity").sensitivity()
            of_sensitivity = [f"Sobol indices: {text}" for text in sensitivity.warnings]
        except AnalysisError as error:
            of_sensitivity = [f"There are no Sobol indices: {error}"]

    answers = [curve, *decisions.values()]
    of_design = decisions["design"].warnings if "design" in decisions else ()
    warnings = _each_once(
        # Gravest first: figures that fell short, then what the model leaves out, the data, and the rest.
        unanswered,
        *(answer.warnings for answer in answers if answer.status != "converged"),
        of_design,
        (
            f"Trial design: {text}" if "design" in decisions else text
            for text in (*extrapolation_warnings(shares, model), *life.warnings)
            if not any(_ends_like(other, text) for other in of_design)
        ),
        outline.warnings,
        *(answer.warnings for answer in answers),
        (
            f"Calibration {name}: {text}"
            for name, posterior in posteriors.items()
            for text in posterior.warnings
            if not (text.startswith(CROSSING) and any(CROSSING_IN_SERVICE in own for own in life.warnings))
        ),
        (
            f"{topic}, {label}: {text}"
            for topic, curves in comparisons.items()
            for label, other in curves.items()
            for text in (other.warnings if other.status == "unreliable" else ())
        ),
        of_sensitivity,
    )
    return Results(
        verdict=verdict,
        curve=curve,
        sensitivity=sensitivity,
        posteriors=posteriors,
        decisions=decisions,
        model_error=steps,
        warnings=warnings,
        _outline=outline,
        _life=life,
        _comparisons=comparisons,
        _extrapolation=shares,
        _what_ifs=what_ifs(
            Evaluator(case, "what-ifs"), model, curve, as_new, comparisons, steps.what_ifs() if steps else ()
        ),
        _input_hashes=input_hashes(outline.definition),
    )


def _ends_like(warning: str, ending: str) -> bool:
    """The trial design and the designed blade draw the same warning, with other figures."""
    return re.sub(r"[\d.,]+", "", warning).endswith(re.sub(r"[\d.,]+", "", ending))


def _each_once(*groups: Iterable[str]) -> tuple[str, ...]:
    """A warning that has travelled to another result comes back with that result's name before it."""
    kept: list[str] = []
    for warning in (warning for group in groups for warning in group):
        if not any(warning.endswith(other) or other.endswith(warning) for other in kept):
            kept.append(warning)
    return tuple(kept)


def _comparisons(
    evaluator: Evaluator, model: Model, curve: FailureCurve
) -> dict[str, dict[str, FailureCurve]]:
    wanted = evaluator.case.propagation
    topics = {
        topic: {
            label: curve if chain is model.chain else evaluator.curve_beside(replace(model, chain=chain))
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
