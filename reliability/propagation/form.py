"""First- and second-order reliability methods, over every design point that can be found.

Beta is that of Hasofer and Lind (1974). Several design points are joined as a series system.
"""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..core.errors import AnalysisError
from ..core.notices import Notice, caution, critical, ranked, serious
from ..core.types import Array
from .estimates import TOLERATED_UNDEFINED, Estimate, without_sampling
from .inputs.joint import Inputs
from .limit_state import BudgetSpent, LimitState, Thresholds
from .results import DesignPoint
from .simulation.failure_regions import missed_regions
from .simulation.gaussian_mixture import Proposal

MOST_ITERATIONS = 100
TOLERANCE = 1e-4
GRADIENT_STEP = 1e-4
CURVATURE_STEP = 0.05
LONGEST_STEP = 3.0
STEP_FRACTIONS = (np.ones(1), 0.5 ** np.arange(1, 5), 0.5 ** np.arange(5, 12))
SCOUTS = 256
SAME_POINT = 0.1
RELEVANT_SHARE = 1e-3
STRONG_CURVATURE = 2.0  # ratio of second- to first-order probability


def first_or_second_order(
    evaluate: LimitState, inputs: Inputs, thresholds: Thresholds, rng: np.random.Generator, method: str
) -> Estimate:
    """Each threshold starts from the design points of the one above it."""
    by_threshold: list[tuple[DesignPoint, ...]] = []
    finding = f"{method.upper()} has no error estimate."
    warnings = [caution("no-error-estimate", finding, "Check it once with method auto.")]
    starts: list[Array] = []
    undefined = 0.0
    try:
        for position, threshold in reversed(list(enumerate(thresholds.values))):
            looks_around = position in (0, len(thresholds.values) - 1)
            minima, seen = _all_design_points(evaluate, threshold, starts, looks_around, rng)
            undefined = max(undefined, seen)
            if not minima:
                break
            points = [_described(inputs, u, slope) for u, slope in minima]
            if method == "sorm":
                points = [_curved(evaluate, *pair, warnings) for pair in zip(points, minima, strict=True)]
            by_threshold.insert(0, tuple(points))
            starts = [point.u for point in points]
            evaluate.report(method.upper(), len(by_threshold) / len(thresholds.values))
    except BudgetSpent:
        raise AnalysisError(f"{method.upper()} ran out of calls; raise max_calls") from None
    if not by_threshold:
        raise AnalysisError(
            f"{method.upper()} found no design point: the function may be flat, rough, or never change "
            "from safe to failed; use method auto",
            {"calls": evaluate.calls},
        )
    missing = len(thresholds.values) - len(by_threshold)
    found_probabilities = [_union(points, rng) for points in by_threshold]
    cumulative = np.maximum.accumulate(found_probabilities[:1] * missing + found_probabilities)
    estimate, is_bound = (
        without_sampling(cumulative, np.nan, "approximate", method),
        np.arange(len(cumulative)) < missing,
    )
    annual = np.where(np.arange(len(cumulative)) <= missing, cumulative, estimate.annual)
    points_by_year = ((),) * missing + tuple(by_threshold)
    if undefined > TOLERATED_UNDEFINED * cumulative[-1]:
        finding = f"The model returns NaN with a probability near {undefined:.1g}, which is left out."
        warnings.append(critical("often-undefined", finding, "Method auto counts it as failure."))
        estimate = replace(estimate, status="unreliable")
    return replace(
        estimate, annual=annual, is_bound=is_bound, warnings=ranked(warnings), design_points=points_by_year
    )


def _all_design_points(
    evaluate: LimitState, threshold: float, starts: list[Array], looks_around: bool, rng: np.random.Generator
) -> tuple[list[tuple[Array, Array]], float]:
    """Distinct design points with their gradients, nearest first; and the scouts' probability of NaN."""
    minima: list[tuple[Array, Array]] = []
    undefined = 0.0

    def search_from(start: Array) -> None:
        point = _design_point(evaluate, threshold, start)
        if point and all(np.linalg.norm(point[0] - u) > SAME_POINT for u, _ in minima):
            minima.append(point)

    # Not from the origin itself, where a symmetric function has no gradient, or leads to a saddle.
    for start in starts or [0.1 * rng.standard_normal(evaluate.dimension)]:
        search_from(start)
    if looks_around:
        beta = max(min((_beta(*point) for point in minima), default=5.0), 0.0)
        wide = Proposal.centred(evaluate.dimension, [max(beta / 1.5, 1.5)])
        scouts, _ = wide.draw(SCOUTS, rng)
        values = evaluate(scouts)
        undefined = float(np.mean(wide.weights(scouts) * np.isnan(values)))
        scouts = scouts[values <= threshold]
        known = Proposal.around([u for u, _ in minima] or [np.zeros(evaluate.dimension)])
        levels, probabilities = np.full(len(scouts), threshold), np.full(len(scouts), ndtr(-beta) / 5)
        for start in missed_regions(evaluate, known, scouts, levels, probabilities, rng):
            search_from(start)
    minima.sort(key=lambda point: _beta(*point))
    relevant = [each for each in minima if ndtr(-_beta(*each)) >= RELEVANT_SHARE * ndtr(-_beta(*minima[0]))]
    return relevant, undefined


def _beta(u: Array, slope: Array) -> float:
    return float(-u @ slope / np.linalg.norm(slope))


def _design_point(evaluate: LimitState, threshold: float, u: Array) -> tuple[Array, Array] | None:
    """The Hasofer-Lind and Rackwitz-Fiessler iteration, with a line search; None unless it converges."""
    nudges = GRADIENT_STEP * np.vstack([np.eye(len(u)), -np.eye(len(u))])
    with np.errstate(all="ignore"):
        margin = evaluate(u[None])[0] - threshold
        for _ in range(MOST_ITERATIONS):
            slope = np.subtract(*evaluate(u + nudges).reshape(2, -1)) / (2 * GRADIENT_STEP)
            steepness = np.linalg.norm(slope)
            if not (0 < steepness < np.inf and np.isfinite(margin)):
                return None
            step = (slope @ u - margin) / steepness**2 * slope - u
            if abs(margin) / steepness < TOLERANCE and np.linalg.norm(step) < 10 * TOLERANCE:
                return u, slope
            step *= min(1.0, LONGEST_STEP / float(np.linalg.norm(step)))
            penalty = (2 * max(np.linalg.norm(u), np.linalg.norm(u + step)) + 1) / steepness
            for fractions in STEP_FRACTIONS:
                tries = u + fractions[:, None] * step
                margins = evaluate(tries) - threshold
                merits = np.nan_to_num((tries**2).sum(axis=1) / 2 + penalty * np.abs(margins), nan=np.inf)
                if merits.min() < u @ u / 2 + penalty * abs(margin):
                    u, margin = tries[merits.argmin()], margins[merits.argmin()]
                    break
            else:
                return None
    return None


def _described(inputs: Inputs, u: Array, slope: Array) -> DesignPoint:
    beta, shares = _beta(u, slope), slope**2 / (slope @ slope)
    values = {name: float(value[0]) for name, value in inputs.to_physical(u[None]).items()}
    importance = {name: float(shares[columns].sum()) for name, columns in inputs.groups.items()}
    return DesignPoint(beta, u, values, importance, float(ndtr(-beta)))


def _curved(
    evaluate: LimitState, point: DesignPoint, minima: tuple[Array, Array], warnings: list[Notice]
) -> DesignPoint:
    """The Hohenbichler-Rackwitz correction, from the principal curvatures at the design point."""
    u, slope = minima
    across = np.linalg.svd(slope[None])[2][1:]
    first, second = np.triu_indices(len(across))
    steps = CURVATURE_STEP * (across[first] + across[second])
    values = evaluate(np.vstack([u, u + steps, u - steps]))
    along = np.zeros((len(across), len(across)))  # second derivatives along the sum of each two axes
    along[first, second] = along[second, first] = values[1:].reshape(2, -1).sum(axis=0) - 2 * values[0]
    on_axes = np.diag(along) / 4
    hessian = (along - on_axes - on_axes[:, None]) / (2 * CURVATURE_STEP**2)
    # If the origin fails, it is the safe side that is the far region.
    side, distance = np.copysign(1.0, point.beta), abs(point.beta)
    mills = np.exp(-(distance**2) / 2 - log_ndtr(-distance)) / np.sqrt(2 * np.pi)
    factors = 1 + side * mills * np.linalg.eigvalsh(np.nan_to_num(hessian)) / np.linalg.norm(slope)
    if not (np.isfinite(values).all() and (factors > 0.01).all()):
        finding = "The surface bends too sharply for SORM; the first-order probability is given."
        warnings.append(caution("too-curved-for-sorm", finding, "Use method auto."))
        return point
    ratio = np.exp(-np.log(factors).sum() / 2)
    if not 1 / STRONG_CURVATURE < ratio < STRONG_CURVATURE:
        finding = "The surface is strongly curved, so FORM and SORM may both be far out."
        warnings.append(serious("strongly-curved", finding, "Use method auto."))
    far = min(float(ndtr(-distance) * ratio), 1.0)
    return replace(point, probability=far if side > 0 else 1 - far)


def _union(points: tuple[DesignPoint, ...], rng: np.random.Generator) -> float:
    """The probability of any of the regions, each taken as a half-space of its own probability."""
    if len(points) == 1 or points[0].beta <= 0:
        return points[0].probability
    directions = np.array([point.u / point.beta for point in points])
    distances = -ndtri([point.probability for point in points])
    total = 0.0
    for point, direction in zip(points, directions, strict=True):
        # Points inside this region, each counted once however many regions hold it.
        u, _ = Proposal.centred(len(direction)).draw(2048, rng)
        along = u @ direction
        u += np.outer(-ndtri(point.probability * ndtr(along)) - along, direction)
        total += point.probability * np.mean(1 / (u @ directions.T >= distances).sum(axis=1).clip(1))
    return min(float(total), 1.0)
