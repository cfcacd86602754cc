"""What the models of repeated measurements share: each specimen's own departure, and checks of the fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.notices import Notice, caution
from ...core.types import Array
from ...core.wording import counted
from ..inference.compiled_density import Density
from ..inference.problem import DrawsByName, Problem
from ..inference.sampler import Fit
from ..posterior import band

CURVE_DRAWS = 1000
# A longer record is condensed before it is fitted, and only a sample of it is drawn.
MOST_READINGS = 600
# Residuals of independent weighings or readings seldom correlate this much from one to the next.
LARGEST_SERIAL_CORRELATION = 0.5


def condensed(frame: pd.DataFrame, blocks: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """Fewer readings, each with a `weight`, that have the same normal likelihood as those of a long record.

    Each specimen's range of `x` is cut into blocks. The readings of a block become two points on their own
    least-squares line, one standard deviation of `x` either side of its mean. With the sum of squares about
    those lines, which is returned too, they are sufficient statistics for any law that is straight within
    each block.
    """
    within = {"within_freedom": 0.0, "within_squares": 0.0}
    if len(frame) <= MOST_READINGS:
        return frame.assign(weight=1.0), within
    x, value = frame["x"].to_numpy(), frame["value"].to_numpy()
    points: list[tuple[int, float, float, float]] = []
    for members in frame.groupby("specimen", sort=False).indices.values():
        block = np.minimum(blocks * (x[members] - x[members].min()) // (np.ptp(x[members]) or 1), blocks - 1)
        for rows in (members[block == each] for each in np.unique(block)):
            dx, dy = x[rows] - x[rows].mean(), value[rows] - value[rows].mean()
            steps = [-dx.std(), dx.std()] if np.ptp(dx) else [0.0]
            slope = dx @ dy / (dx @ dx) if np.ptp(dx) else 0.0
            weight = len(rows) / len(steps)
            points += [
                (rows[0], x[rows].mean() + step, value[rows].mean() + slope * step, weight) for step in steps
            ]
            within["within_freedom"] += len(rows) - len(steps)
            within["within_squares"] += float(np.sum((dy - slope * dx) ** 2))
    first, x, value, weights = (np.array(column) for column in zip(*points, strict=True))
    return frame.iloc[first].assign(x=x, value=value, weight=weights).reset_index(drop=True), within


def condensing_notes(readings: int, points: int) -> list[str]:
    text = (
        f"The {readings:,} readings were condensed to {points:,} weighted points that hold the same "
        "information."
    )
    return [text] if points < readings else []


def partly_centred(problem: Problem, latent: str, spreads: Sequence[str], size: int) -> Problem:
    """Choose `non_centring`: the departures are `latent` x spread^non_centring, for the first of the spreads.

    It is 0 where a specimen's own data settle its departure and 1 where they do not, as the curvature at a
    pilot fit shows. It changes the sampler's geometry, never the posterior.
    """
    density = Density(replace(problem, data={**problem.data, "non_centring": np.zeros(size)}))
    mode = density.mode(held=spreads)
    curvature = np.diag(density.curvature(mode))[density.places[latent]]
    start = {name: values[0] for name, values in density.named(mode[None]).items()}
    spread = problem.priors[spreads[0]].middle
    power = np.minimum(1 / (spread**2 * np.maximum(curvature, 1e-9)), 1.0)
    start[latent] = start[latent] / spread**power
    return replace(problem, data={**problem.data, "non_centring": power}, start=start)


def thinned(draws: DrawsByName) -> DrawsByName:
    """Enough draws for a figure."""
    step = max(1, len(next(iter(draws.values()))) // CURVE_DRAWS)
    return {name: values[::step] for name, values in draws.items()}


def as_columns(draws: DrawsByName) -> DrawsByName:
    """With each scalar as a column, to broadcast against readings."""
    return {name: values[:, None] if values.ndim == 1 else values for name, values in draws.items()}


def specimen_labels(frame: pd.DataFrame) -> list[str]:
    return [f"specimen {name} (row {row})" for name, row in zip(frame["specimen"], frame["row"], strict=True)]


def misfit_warnings(frame: pd.DataFrame, residuals: Array, law: str) -> list[Notice]:
    """Whether residuals run in long waves, for rows in order within each specimen."""
    follows = frame["specimen"].to_numpy()[1:] == frame["specimen"].to_numpy()[:-1]
    if follows.sum() < 15:
        return []
    correlation = (residuals[1:] * residuals[:-1])[follows].mean() / np.mean(residuals**2)
    warning = caution(
        "misfit",
        f"The data depart systematically from {law} (successive residuals correlate by {correlation:.2f}), "
        "so the intervals are too narrow.",
        "Look at the fit, and keep to the range where the law holds.",
    )
    return [warning] if correlation > LARGEST_SERIAL_CORRELATION else []


def few_specimens(count: int, noun: str) -> list[Notice]:
    finding = f"With {counted(count, noun)}, their scatter comes mostly from its prior."
    return [caution("few-specimens", finding)] if count < 3 else []


def by_specimen(frame: pd.DataFrame, x: Array, y: Array) -> dict[str, list[list[float]]]:
    """For a figure: each specimen's columns of `x` over `y`, of a long record only some."""
    table, step = np.vstack([x, y]), -(-len(frame) // (2 * MOST_READINGS))
    rows = frame.groupby("specimen", sort=False).indices
    return {str(name): table[:, members[::step]].tolist() for name, members in rows.items()}


def new_specimen(
    predict: Callable[[DrawsByName], Array], grid: Array, fit: Fit, rng: np.random.Generator
) -> dict[str, Array]:
    """The prior and posterior bands of a prediction on a grid."""
    sources = {"prior": fit.problem.prior_draws(CURVE_DRAWS, rng), "posterior": thinned(fit.draws)}
    return {"grid": grid} | {name: band(predict(as_columns(draws))) for name, draws in sources.items()}
