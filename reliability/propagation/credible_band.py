"""The credible band: the spread of the Pf curve over the epistemic inputs.

This is nested sampling. Counting failures at each epistemic point would add its own noise to the band, and
see nothing in the rare years, so each point's curve is found by line sampling in the aleatory inputs. The
error of an edge has two parts: the spread between independent sets of points, turned into one of the
quantile as by Woodruff (1952), and the widening by the noise of the lines, which is measured by halving
their number (Gordy and Juneja 2010). Whichever is larger is reduced next.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..core.types import Array, Mask
from .estimates import Estimate
from .life_sample import LifeSample, hazard, standard_error
from .limit_state import LimitState, Thresholds
from .results import Band, FailureCurve, Quantiles
from .simulation.designs import Streams
from .simulation.failure_regions import descent_directions
from .simulation.gaussian_mixture import effective_size, fit_proposal
from .simulation.line_sampling import SAME_DIRECTION, TURNS_WITHIN, LineSampling

SETS, FIRST_POINTS, MOST_POINTS = 8, 128, 2048  # points in each set
CANDIDATES = 4  # for each point
FIRST_LINES, MOST_LINES = 2, 64
MOST_CALLS = 300_000
# A model of many inputs is dear, so its band gets fewer calls where the curve's own target is coarse.
FEW_INPUTS, FINE_COV = 5, 0.02
TOLERANCES = (0.03, 0.06)  # in reliability index; between them, twice the target error of the curve
WIDE = 2.5  # from the median to the upper edge; a wider band may have more error in proportion
HIGHEST_INDEX = 6.0  # the error of rarer edges is stated, but no calls are spent on it
STRETCH = 1.4  # of the points along the way toward failure, which puts more of them near the edges
FEW_SURVIVE = 1e-5  # what lies beyond the end of a line would pass for blades that never fail
PROBES = 48
FEWEST_BEYOND = 30
MOST_DIRECTIONS = 8
SLIGHT_TURN = 5.0  # mean square angle, over the square of the tolerance
NEAREST_CLIFF = (
    1.5  # failures that lie nearer than this in the aleatory inputs are owed to the epistemic ones
)
STAGE = "Credible band"


@dataclass
class _Batch:
    """Epistemic points, and the probability in each bin summed over their odd and their even lines."""

    sampling: LineSampling
    offsets: Streams
    halves: Array
    lines: int = 0

    def extend(self, log_life: LimitState, thresholds: Thresholds, is_aleatory: Mask, lines: int) -> None:
        offsets = np.zeros_like(self.sampling.points)
        for line, cube in enumerate(self.offsets.take(lines - self.lines).swapaxes(0, 1), start=self.lines):
            offsets[:, is_aleatory] = ndtri(cube[:, 1:])
            self.halves[line % 2] += self.sampling.masses(log_life, thresholds, offsets, cube[:, 0])
        self.lines = lines


def credible_band(
    log_life: LimitState,
    thresholds: Thresholds,
    is_epistemic: Mask,
    curve: Estimate | FailureCurve,
    level: float,
    rng: np.random.Generator,
) -> Band:
    """The thresholds are logarithms of years; the samples of `curve` show where the failures lie."""
    samples = curve.samples
    assert samples is not None
    failed = samples.rows(
        samples.log_life <= max(thresholds.values[-1], np.quantile(samples.log_life, 0.01, method="lower"))
    )
    axes = _axes_along((failed.weights @ failed.u)[is_epistemic])
    streams, is_aleatory = Streams(len(axes), SETS, rng), ~is_epistemic
    levels = np.array([(1 - level) / 2, 0.5, (1 + level) / 2])

    def more_points(count: int) -> tuple[Array, Array]:
        normals = ndtri(streams.take(count).swapaxes(0, 1).reshape(count * SETS, -1))
        weights = np.exp((1 - STRETCH**2) * normals[:, 0] ** 2 / 2)
        normals[:, 0] *= STRETCH
        points = np.zeros((len(normals), len(is_epistemic)))
        points[:, is_epistemic] = normals @ axes
        return points, weights

    if is_epistemic.all():
        points, weights = more_points(MOST_POINTS)
        masses = np.eye(len(thresholds.values) + 1)[thresholds.bins(log_life(points))]
        return _as_band(level, *_edges(masses, weights, levels, thresholds.negligible), curve, thresholds)

    directions, slopes = _failure_directions(log_life, failed, is_aleatory, rng)
    turns = _turning_axes(directions, slopes, _tolerance(thresholds))
    failure = directions[0] * np.average(failed.u @ directions[0], weights=failed.weights).clip(1.5, 4)
    batches: list[_Batch] = []
    most_calls = MOST_CALLS * min(
        max((FINE_COV / thresholds.target_cov) ** 2, FEW_INPUTS / len(is_epistemic)), 1
    )
    weights, lines, needs_points = np.empty(0), FIRST_LINES, True
    while True:
        if needs_points:
            candidates = more_points(CANDIDATES * max(len(weights) // SETS, FIRST_POINTS))
            points, more = _stratified(log_life, *candidates, failure, rng)
            sampling = LineSampling.toward(log_life, thresholds.values[-1], points, directions, turns)
            offsets = Streams(int(is_aleatory.sum()) + 1, len(points), rng)
            batches.append(_Batch(sampling, offsets, np.zeros((2, len(points), len(thresholds.values) + 1))))
            weights = np.append(weights, more)
        else:
            lines *= 2
        for batch in batches:
            if batch.lines < lines:
                batch.extend(log_life, thresholds, is_aleatory, lines)
        halves = np.concatenate([batch.halves for batch in batches], axis=1)
        edges, noise = _edges(halves.sum(axis=0), weights, levels, thresholds.negligible)
        bias = (
            np.mean([_edges(half, weights, levels, thresholds.negligible)[0] for half in halves], axis=0)
            - edges
        )
        of_noise, of_bias = _shortfall(edges, noise, thresholds), _shortfall(edges, bias, thresholds)
        needs_points = of_noise > of_bias
        is_spent = len(weights) >= SETS * MOST_POINTS if needs_points else lines >= MOST_LINES
        if of_noise + of_bias <= 1 or is_spent or 2 * log_life.calls > most_calls:
            log_life.report(STAGE, 1.0)
            return _as_band(level, edges, np.hypot(noise, bias), curve, thresholds)
        log_life.report(STAGE, 1 / (of_noise + of_bias))


def _stratified(
    log_life: LimitState, candidates: Array, weights: Array, failure: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """From each set, one candidate for each run of them with like lives, and the weight of that run."""
    lives = log_life.ordered(candidates + failure)
    order = SETS * lives.reshape(-1, SETS).argsort(axis=0, kind="stable") + np.arange(SETS)
    runs = order.reshape(-1, CANDIDATES, SETS).swapaxes(1, 2).reshape(-1, CANDIDATES)
    totals = np.cumsum(weights[runs], axis=1)
    picked = (totals >= totals[:, -1:] * rng.random((len(runs), 1))).argmax(axis=1)
    return candidates[runs[np.arange(len(runs)), picked]], totals[:, -1]


def _axes_along(direction: Array) -> Array:
    """Orthonormal rows, the first along `direction`. Sobol points are most even in their first column."""
    return np.linalg.qr(np.column_stack([direction, np.eye(len(direction))]))[0].T


def _failure_directions(
    log_life: LimitState, failed: LifeSample, is_aleatory: Mask, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A unit vector in the aleatory inputs toward each way of failing, the commonest first; and the slopes
    that they were gathered from."""
    share = failed.weights / failed.weights.sum()
    # Half the probes are typical of the last year; half are as sampled, which favours the rare years.
    probes = failed.u[rng.choice(len(share), PROBES, p=(share + 1 / len(share)) / 2)]
    axes = np.eye(len(is_aleatory))[is_aleatory]
    slopes = downhill = descent_directions(log_life, probes, axes)
    has_slope = downhill.any(axis=1)
    downhill, directions = downhill[has_slope], list[Array]()
    while len(downhill) and len(directions) < MOST_DIRECTIONS:
        alike = downhill @ downhill.T > SAME_DIRECTION
        group = alike[alike.sum(axis=1).argmax()]
        if directions and group.sum() < 2:
            break
        directions.append(downhill[group].mean(axis=0))
        downhill = downhill[~group]
    # Beyond a cliff, such as a failure at once, there is no gradient; where the failures lie shows the way.
    is_beyond = np.isneginf(failed.log_life) | (not has_slope.any())
    if is_beyond.any():
        beyond, weights = failed.u[is_beyond][:, is_aleatory], np.sqrt(share[is_beyond])
        if not directions or effective_size(weights) > FEWEST_BEYOND:
            centres = [part.mean for part in fit_proposal(beyond, weights).components[::2]][:MOST_DIRECTIONS]
            far = [centre for centre in centres if np.linalg.norm(centre) > NEAREST_CLIFF]
            directions += far if directions else centres
    ways = np.array(directions) / np.linalg.norm(directions, axis=1, keepdims=True)
    return ways @ axes, slopes @ axes


def _turning_axes(ways: Array, slopes: Array, tolerance: float) -> Array:
    """For each way, the few principal axes of the slopes that are like it. A gradient needs no others.

    A line that is askew by a small angle has an error of about that angle in beta, which `credible_band`
    measures. Its square widens the band.
    """
    alike = (slopes @ ways.T > TURNS_WITHIN).T[:, :, None] * slopes
    _, sizes, axes = np.linalg.svd(np.concatenate([ways[:, None], alike], axis=1), full_matrices=False)
    left_out = 1 - np.cumsum(sizes**2, axis=1) / (sizes**2).sum(axis=1, keepdims=True)
    return axes[:, : 1 + (left_out > SLIGHT_TURN * tolerance**2).sum(axis=1).max()]


def _edges(masses: Array, weights: Array, levels: Array, floor: float) -> tuple[Array, Array]:
    """Quantiles of minus beta, and their standard errors, of shape (cumulative and annual, years, levels)."""
    masses = masses / masses.sum(axis=1, keepdims=True).clip(1e-300)
    survival = np.cumsum(masses[:, ::-1], axis=1)[:, -2::-1]
    annual = np.where(masses[:, :-1] + survival < FEW_SURVIVE, 1.0, hazard(masses[:, :-1], survival))
    curves = np.hstack([np.cumsum(masses, axis=1)[:, :-1], annual])
    weights, by_year = weights / weights.sum(), []
    for values in ndtri(curves.clip(floor, 1 - 1e-12)).T:
        order = values.argsort()
        below = np.cumsum(weights[order]) - weights[order] / 2
        edges = np.interp(levels, below, values[order])
        excess = weights[:, None] * ((values[:, None] <= edges) - weights @ (values[:, None] <= edges))
        spread = standard_error(SETS * excess.reshape(-1, SETS, len(levels)).sum(axis=0))
        low, high = np.interp([levels - 2 * spread, levels + 2 * spread], below, values[order])
        by_year.append([edges, (high - low) / 4])
    edges, errors = np.swapaxes(by_year, 0, 1).reshape(2, 2, -1, len(levels))
    return edges, errors


def _tolerance(thresholds: Thresholds) -> float:
    return float(np.clip(2 * thresholds.target_cov, *TOLERANCES))


def _shortfall(edges: Array, errors: Array, thresholds: Thresholds) -> float:
    """The mean square error of the upper edges, on which decisions rest, over what is allowed."""
    median, upper = edges[..., 1], edges[..., 2]
    allowed = _tolerance(thresholds) * np.maximum((upper - median) / WIDE, 1)
    matters = np.abs(upper) < HIGHEST_INDEX
    return float(np.mean((errors[..., 2] / allowed)[matters] ** 2)) if matters.any() else 0.0


def _as_band(
    level: float, edges: Array, errors: Array, curve: Estimate | FailureCurve, thresholds: Thresholds
) -> Band:
    """The errors of finite draws and of a surrogate are taken to move each edge as they move the mean."""
    cov = np.hypot(curve.draws_cov, curve.tail_check.cov * ~curve.is_bound if curve.tail_check else 0)
    shift = ndtri(curve.cumulative.clip(max=0.5)) - ndtri(curve.cumulative.clip(max=0.5) / (1 + cov))
    errors = np.hypot(errors, shift[:, None])
    cumulative, annual = np.maximum(ndtr(edges), thresholds.negligible)
    return Band(level, *(Quantiles(*part.T) for part in (np.maximum.accumulate(cumulative), annual, *errors)))
