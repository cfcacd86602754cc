"""A curve held against its target, in words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..core.types import Array, Indices
from ..decisions.case import Target
from ..decisions.result import UpdatedRisk
from ..propagation.results import FailureCurve, reliability_index
from ..propagation.smoothing import smooth_annual_beta
from ..reporting.text import estimate_text

VerdictKind = Literal["met", "missed", "undecided", "untrusted"]
# A run that ran out of calls with a larger error than this, in the year that decides, is not a result.
LARGEST_TRUSTED_COV = 0.3
# Probabilities below about 1e-14 are not resolved.
LOWEST_TOLD_BETA = -4  # failure is then as good as certain
HIGHEST_BANDED_BETA = 7.5


@dataclass(frozen=True)
class Verdict:
    outcome: VerdictKind
    beta: float
    """The least over the life, on the target's basis."""
    year: int
    first_year_missed: int | None
    sentences: tuple[str, ...]


def beta_text(beta: float, decimals: int = 2) -> str:
    if LOWEST_TOLD_BETA < beta < HIGHEST_BANDED_BETA:
        return f"{beta:z.{decimals}f}"
    return f"above {HIGHEST_BANDED_BETA}" if beta > 0 else f"below {LOWEST_TOLD_BETA}"


def _last_least(betas: Array) -> int:
    return len(betas) - 1 - int(np.argmin(betas[::-1]))


def _when(years: Array | Indices, betas: Array, interval: float) -> str:
    """On a flat curve the year of the least beta is noise, so name all the years that tie with it."""
    worst = _last_least(betas)
    apart = np.flatnonzero(betas > betas[worst] + min(max(interval / 2, 0.01), 0.05))
    first, last = apart[apart < worst].max(initial=-1) + 1, apart[apart > worst].min(initial=len(betas)) - 1
    return (
        f"in year {years[worst]:g}"
        if first == last
        else f"and much the same in years {years[first]:g} to {years[last]:g}"
    )


def judge(curve: FailureCurve | UpdatedRisk, target: Target) -> Verdict:
    subject, span = "The blade", f"for all {len(curve.years)} years"
    if isinstance(curve, UpdatedRisk):
        subject, span = curve.subject, f"to year {curve.years[-1]}"
    annual = target.basis == "annual"
    pf, cov = (curve.annual, curve.annual_cov) if annual else (curve.cumulative, curve.cov)
    betas = reliability_index(pf)
    worst = _last_least(betas)
    beta, year, bound = float(betas[worst]), int(curve.years[worst]), bool(curve.is_bound[worst])
    error = 0.0 if bound else 1.96 * float(np.nan_to_num(cov[worst]))
    low, high = reliability_index(pf[worst] * np.exp([error, -error]))
    missed = curve.years[(betas < target.beta) & ~curve.is_bound]
    first_missed = int(missed[0]) if len(missed) else None

    wanted = f"the {target.basis} target of beta = {target.beta:g}"
    unless = ", if it is left alone" if isinstance(curve, UpdatedRisk) else ""
    outcome: VerdictKind
    if curve.status == "unreliable" or (
        curve.status == "budget_exhausted" and not bound and cov[worst] > LARGEST_TRUSTED_COV
    ):
        outcome, headline = "untrusted", "This analysis failed its checks. Do not use its figures."
    elif low >= target.beta:
        outcome, headline = "met", f"{subject} meets {wanted} {span}."
    elif high < target.beta and first_missed is not None:
        outcome, headline = "missed", f"{subject} misses {wanted}, first in year {first_missed}{unless}."
    else:
        outcome, headline = "undecided", f"Too close to call: the sampling error spans {wanted}."

    spread = (
        f" (95% sampling interval {low:.2f} to {high:.2f})"
        if high - low >= 0.01 and abs(beta) < HIGHEST_BANDED_BETA
        else ""
    )
    trend = smooth_annual_beta(curve) if annual and isinstance(curve, FailureCurve) else betas
    given = ", given survival until then" if annual else ""
    pf_text = estimate_text(float(curve.cumulative[-1]), float(curve.cov[-1]))
    sentences = [
        headline,
        f"The least {target.basis} beta is {'at least ' if bound else ''}{beta_text(beta)}{spread}, "
        f"{_when(curve.years, trend, float(high - low))}{given}. The probability of failure by year "
        f"{curve.years[-1]:g} is {'below ' if curve.is_bound[-1] else ''}{pf_text}.",
    ]
    if outcome == "undecided" and isinstance(curve, FailureCurve) and not bound:
        sentences.append("A smaller propagation.target_cov narrows that interval.")
    if (
        isinstance(curve, FailureCurve)
        and curve.band is not None
        and not bound
        and beta < HIGHEST_BANDED_BETA
    ):
        band = curve.band.annual if annual else curve.band.cumulative
        least, most = reliability_index([band.upper.max(), band.lower.max()])
        sentences.append(
            "That averages over what is not known. With more data, the least beta could settle anywhere "
            f"from {beta_text(least, 1)} to {beta_text(most, 1)} ({curve.band.level:.0%} credible band)."
        )
    return Verdict(outcome, beta, year, first_missed, tuple(sentences))


def with_record(as_new: Verdict, decisions: Mapping[str, Any], target: Target) -> Verdict:
    """Where a study has a record, the verdict is on the blade that has it."""
    risk = next(filter(None, (result.updated_risk() for result in decisions.values())), None)
    if risk is None or as_new.outcome == "untrusted":
        return as_new
    verdict = judge(risk, target)
    aside = f"Without the record, a new blade has a least {target.basis} beta of {beta_text(as_new.beta)}."
    return replace(verdict, sentences=(*verdict.sentences, aside))


def with_decisions(verdict: Verdict, decisions: Mapping[str, Any]) -> Verdict:
    """Add each decision's own sentence. One that failed its checks makes the whole run untrusted."""
    sentences = (*verdict.sentences, *filter(None, (result.verdict for result in decisions.values())))
    failed = [name for name, result in decisions.items() if result.status == "unreliable"]
    if not failed or verdict.outcome == "untrusted":
        return replace(verdict, sentences=sentences)
    headline = f"The analysis of [{failed[0]}] failed its checks. Do not use its figures."
    return replace(verdict, outcome="untrusted", sentences=(headline, *sentences))
