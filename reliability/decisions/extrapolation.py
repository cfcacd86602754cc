"""How much of the damage comes from outside the tests."""

from collections.abc import Mapping

import numpy as np

from ..chains.model import Model
from ..core.notices import Notice, caution
from ..core.roles import EXTRAPOLATION_ERROR, RATIO_ERROR
from ..propagation.results import FailureCurve
from .evaluator import Evaluator

WARN_ABOVE_SHARE = 0.1
FAILURES_EXAMINED = 400
RANGES = {"stress": "stress", "life": "life", "R": "R ratio"}


def extrapolated_shares(
    evaluator: Evaluator, model: Model, curve: FailureCurve
) -> dict[str, dict[str, float]]:
    """Share of the damage from outside each tested range: for the typical blade, and for those that fail."""
    shares = {"typical": {name: float(part[0]) for name, part in model.nominal().extrapolation().items()}}
    if not shares["typical"]:
        return {}
    samples = curve.samples
    if samples is not None and (failed := np.flatnonzero(samples.life <= curve.years[-1])).size:
        weights = samples.weight[failed]
        rows = np.random.default_rng(evaluator.case.seed).choice(
            failed, FAILURES_EXAMINED, p=weights / weights.sum()
        )
        of_failures = model.extrapolation(**model.inputs.to_physical(samples.u[rows]))
        evaluator.count(len(rows))
        shares["failing"] = {name: float(part.mean()) for name, part in of_failures.items()}
    return shares


def extrapolation_warnings(shares: Mapping[str, Mapping[str, float]], model: Model) -> list[Notice]:
    """Of the ranges that much of the damage lies outside, where the figures hold no error for that."""
    worst = {name: max(part[name] for part in shares.values()) for name in shares.get("typical", ())}
    beyond = [
        f"{share:.0%} in {RANGES.get(name, name)}"
        for name, share in worst.items()
        if share > WARN_ABOVE_SHARE
        and (RATIO_ERROR if name == "R" else EXTRAPOLATION_ERROR).source not in model.model_errors
    ]
    if not beyond:
        return []
    finding = (
        "Extrapolation: much of the damage comes from cycles outside the tested range "
        f"({', '.join(beyond)}). There the result rests on the form of the S-N curve and of the "
        "constant-life diagram, whose error is in neither the probability nor its credible band."
    )
    cure = "Test nearer to the service conditions, or let the study carry its model error."
    return [caution("extrapolation", finding, cure)]
