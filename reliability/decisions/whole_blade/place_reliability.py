"""The reliability index of each place of a blade on its own.

Each zone's hot spot is sampled once, at several levels of stress, and a place reads its beta off that curve
at its own margin.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from ...chains.model import Model
from ...chains.whole_blade import WholeBladeChain
from ...core.errors import InputError
from ...core.types import Array
from ...propagation.life_sample import LifeSample
from ...propagation.limit_state import nan_as_failure
from ...propagation.simulation.cross_entropy import covering
from ...propagation.simulation.gaussian_mixture import Proposal
from ...propagation.smoothing import smooth_beta
from ...structures.blade.model import WholeBlade
from ...structures.blade.zones import bounded_log
from ..evaluator import Evaluator

MARGINS = np.array([0.0, 0.15, 0.35, 0.6, 1.0, 1.6])
SHIFTS = (0.0, 1.5, 3.0, 4.2, 5.4)
PILOT, POINTS, ENOUGH = 512, 2048, 40.0
HIGHEST_BETA, BEYOND_REACH = 6.0, 8.0


@dataclass(frozen=True, eq=False)
class ZoneCurve:
    """Beta, on the target's basis, at each of `MARGINS` of log stress below the hot spot's."""

    beta: Array
    toward_failure: Proposal
    probability: float
    """That the hot spot fails within the service life."""

    def at(self, margin: Array) -> Array:
        return np.minimum(np.interp(margin, MARGINS, self.beta), HIGHEST_BETA)

    def margin_for(self, beta: float) -> float:
        """The fall in the hot spot's log stress that gives it this beta; negative where it has more."""
        if beta >= self.beta[0]:
            return float(np.interp(beta, self.beta, MARGINS))
        return float((beta - self.beta[0]) / max((self.beta[2] - self.beta[0]) / MARGINS[2], 2.0))


def blade_of(model: Model, key: str) -> WholeBlade:
    if not isinstance(model.chain, WholeBladeChain):
        raise InputError(
            f'{key}: this needs a whole blade (chain = "blade"); see: bladerisk new --like tidal-blade'
        )
    return model.chain.structure()


def zone_curves(evaluator: Evaluator, model: Model) -> dict[str, list[ZoneCurve]]:
    """By material, one for each of its zones."""
    hot_spots = [
        (name, int(at)) for name, places in blade_of(model, "map").hot_spots().items() for at in places
    ]
    curves: dict[str, list[ZoneCurve]] = {}
    for done, (name, place) in enumerate(hot_spots, 1):
        lives = partial(evaluator.table, model, partial(_log_lives, name, place), len(MARGINS))
        curves.setdefault(name, []).append(
            _curve(evaluator, lives, model.inputs.dimension, evaluator.generator(f"map {done}"))
        )
        evaluator.report("Mapping the blade", done / len(hot_spots))
    return curves


def _log_lives(material: str, place: int, chain: WholeBladeChain) -> Array:
    """Of one place, at each of `MARGINS`."""
    loaded = chain.loaded()
    cycles = loaded.stresses(loaded.loads.cycles(loaded.structure.influence(np.array([place]))))
    alone = loaded.materials[material].assess([cycles], chain.moisture)
    by_margin = [alone.lives, *(alone.lives_if(factor) for factor in np.exp(-MARGINS[1:]))]
    return bounded_log(np.hstack([reduce(np.minimum, lives.values()) for lives in by_margin]))


def _curve(
    evaluator: Evaluator, lives: Callable[[Array], Array], dimension: int, rng: np.random.Generator
) -> ZoneCurve:
    case = evaluator.case
    u = Proposal.centred(dimension).draw(PILOT, rng)[0]
    downhill = -np.linalg.lstsq(u, ndtri(rankdata(lives(u)[:, 0]) / (PILOT + 1)))[0]
    downhill /= max(np.linalg.norm(downhill), 1e-12)
    along = Proposal.around([shift * downhill for shift in SHIFTS])
    sample = LifeSample.drawn(along, 2 * PILOT, rng)
    failed = np.log(case.years) >= nan_as_failure(lives(sample.u)).T
    fits = [
        covering(sample.u[rows], np.log(sample.weights[rows]), ENOUGH) for rows in failed if rows.sum() >= 16
    ]
    # The study's regions hold the rare early failures, each of which would otherwise carry a wild weight.
    parts = [(0.5, along), (1.0, evaluator.failure_regions), *((2 / len(fits), fit) for fit in fits)]
    sample = LifeSample.drawn(Proposal.blend(parts), POINTS, rng)
    by_margin = [sample.with_lives(column) for column in nan_as_failure(lives(sample.u)).T]
    beta = np.maximum.accumulate([smooth_beta(each, case.years, case.target.basis) for each in by_margin])
    probability = sample.weights @ (by_margin[0].log_life <= np.log(case.years))
    return ZoneCurve(beta.clip(max=BEYOND_REACH), fits[0] if fits else along, float(probability))
