"""The reliability index of each place of a blade on its own.

Each zone's anchor is sampled once, at several levels of stress, and a place reads its beta off that curve at
its own margin.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from ...chains.blade.chain import BladeChain
from ...chains.blade.zones import log_life
from ...chains.model import Model
from ...core.errors import InputError
from ...core.types import Array
from ...propagation.life_sample import LifeSample
from ...propagation.simulation.cross_entropy import covering
from ...propagation.simulation.gaussian_mixture import Proposal
from ..evaluator import Evaluator

MARGINS = np.array([0.0, 0.15, 0.35, 0.6, 1.0, 1.6])
SHIFTS = (0.0, 1.5, 3.0, 4.2, 5.4)
PILOT, POINTS, ENOUGH = 512, 2048, 40.0
HIGHEST_BETA = 6.0


@dataclass(frozen=True, eq=False)
class ZoneCurve:
    """Beta, on the target's basis, at each of `MARGINS` of log stress below the anchor's."""

    beta: Array
    toward_failure: Proposal
    probability: float
    """That the anchor fails within the service life."""

    def at(self, margin: Array) -> Array:
        return np.minimum(np.interp(margin, MARGINS, self.beta), HIGHEST_BETA)

    def margin_for(self, beta: float) -> float:
        """The fall in the anchor's log stress that gives it this beta; negative where it has more."""
        if beta >= self.beta[0]:
            return float(np.interp(beta, self.beta, MARGINS))
        return float((beta - self.beta[0]) / max((self.beta[2] - self.beta[0]) / MARGINS[2], 2.0))


def blade_of(model: Model, key: str) -> BladeChain:
    if not isinstance(model.chain, BladeChain):
        raise InputError(
            f'{key}: this needs a whole blade (chain = "blade"); see: bladerisk new --like tidal-blade'
        )
    return model.chain


def zone_curves(evaluator: Evaluator, model: Model) -> dict[str, list[ZoneCurve]]:
    """By material, one for each of its zones."""
    anchors = [
        (name, int(at)) for name, zones in blade_of(model, "map").zones.items() for at in zones.anchors
    ]
    curves: dict[str, list[ZoneCurve]] = {}
    for done, (name, anchor) in enumerate(anchors, 1):
        lives = partial(evaluator.table, model, partial(_lives, name, anchor), len(MARGINS))
        curves.setdefault(name, []).append(
            _curve(evaluator, lives, model.inputs.dimension, evaluator.generator(f"map {done}"))
        )
        evaluator.report("Mapping the blade", done / len(anchors))
    return curves


def _lives(material: str, anchor: int, chain: BladeChain) -> Array:
    cycles = chain.loading().cycles_at(anchor)
    return np.column_stack(
        [log_life(chain.materials[material], chain.moisture, cycles, -by) for by in MARGINS]
    )


def _curve(
    evaluator: Evaluator, lives: Callable[[Array], Array], dimension: int, rng: np.random.Generator
) -> ZoneCurve:
    case = evaluator.case
    u = Proposal.centred(dimension).draw(PILOT, rng)[0]
    downhill = -np.linalg.lstsq(u, ndtri(rankdata(lives(u)[:, 0]) / (PILOT + 1)))[0]
    downhill /= max(np.linalg.norm(downhill), 1e-12)
    along = Proposal.around([shift * downhill for shift in SHIFTS])
    sample = LifeSample.drawn(along, 2 * PILOT, rng)
    failed = np.log(case.years) >= lives(sample.u).T
    fits = [
        covering(sample.u[rows], np.log(sample.weights[rows]), ENOUGH) for rows in failed if rows.sum() >= 16
    ]
    sample = LifeSample.drawn(
        Proposal.blend([(1.0, along), *((2 / len(fits), fit) for fit in fits)]), POINTS, rng
    )

    # Beta is taken as linear in log time between these years, which smooths the annual figures.
    years, known = np.arange(1, case.years + 1), np.log([1, case.years**0.67, case.years])
    failed = lives(sample.u)[:, :, None] <= known
    cumulative = np.tensordot(sample.weights, failed, axes=1)
    cumulative = np.where(cumulative > 0.5, 1 - np.tensordot(sample.weights, ~failed, axes=1), cumulative)
    scores = ndtri(cumulative.clip(1e-15, 1 - 1e-9))
    by_year = ndtr([np.interp(np.log(years), known, row) for row in scores])
    judged = by_year[:, -1]
    if case.target.basis == "annual":
        before = np.pad(by_year[:, :-1], ((0, 0), (1, 0)))
        judged = ((by_year - before) / (1 - before)).max(axis=1)
    beta = np.maximum.accumulate(-ndtri(judged.clip(1e-15, 1 - 1e-9)))
    return ZoneCurve(beta, fits[0] if fits else along, float(by_year[0, -1]))
