"""The `[map]` table: beta over the span and round the perimeter, and where a failure would start."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...chains.whole_blade import WholeBladeChain
from ...core.schema import Section
from ...core.types import Array, Indices
from ...physics.quadrature import columns
from ...propagation.life_sample import LifeSample
from ...propagation.simulation.gaussian_mixture import Proposal
from ...structures.blade.model import WholeBlade
from ...structures.blade.places import SIDES, Places
from ...structures.blade.zones import bounded_log
from ..case import Case, Target
from ..evaluator import Evaluator
from ..result import Decision
from .place_reliability import HIGHEST_BETA, ZoneCurve, blade_of, zone_curves

POINTS, SECTORS = 2048, 48
LEAST_SHARE, COVERED = 0.01, 0.9


@dataclass(frozen=True)
class Region:
    """One side of one layer. `share` of the blade's fatigue failures start in it, and nine in ten of those
    between `from_m` and `to_m` from the root. Its least `beta` is at `at_m`, and at the position `arc`."""

    material: str
    layer: str
    side: str
    share: float
    from_m: float
    to_m: float
    beta: float
    at_m: float
    arc: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FailureMap(Decision):
    """Where a blade fails.

    Attributes
    ----------
    span, arc : ndarray
        The stations, and the middles of equal sectors round each: from the trailing edge along the suction
        side.
    beta : dict of ndarray
        By material, of shape (stations, sectors): the reliability index of the worst place there on its
        own, on the target's basis. It is NaN where the material is absent, and stops at 6.
    regions : tuple of Region
        The governing places, the likeliest origin of a failure first.
    """

    span: Array
    arc: Array
    length_m: float
    beta: Mapping[str, Array]
    regions: tuple[Region, ...]
    target: Target

    def _figures(self) -> dict[str, Any]:
        regions = [asdict(region) for region in self.regions]
        beta = {name: np.round(values, 2) for name, values in self.beta.items()}
        return {
            "regions": regions,
            "basis": self.target.basis,
            "span": self.span,
            "arc": self.arc,
            "beta": beta,
        }


class MapSettings(Section):
    def run(self, case: Case) -> FailureMap:
        evaluator, blade = Evaluator.for_decision(case, "map"), blade_of(case.model, "map")
        places, curves = blade.places, zone_curves(evaluator, case.model)
        beta, shares = np.full(len(places.arc), np.nan), _origins(evaluator, blade, curves)
        stations, row = np.unique(places.station, return_inverse=True)
        grids = {}
        for name, zones in blade.zones.items():
            for zone, curve in enumerate(curves[name]):
                beta[zones.places[zones.zone == zone]] = curve.at(zones.margin[zones.zone == zone])
            grids[name] = np.full((len(stations), SECTORS), np.nan)
            sector = (places.arc[zones.places] * SECTORS).astype(np.intp) % SECTORS
            np.fmin.at(grids[name], (row[zones.places], sector), beta[zones.places])
        return FailureMap(
            span=places.span[stations],
            arc=(np.arange(SECTORS) + 0.5) / SECTORS,
            length_m=places.structure.shape.length_m,
            beta=grids,
            regions=_regions(blade, beta, shares),
            target=case.target,
            **evaluator.diagnostics(),
        )


def _origins(evaluator: Evaluator, blade: WholeBlade, curves: Mapping[str, list[ZoneCurve]]) -> Array:
    """For each place, the share of the fatigue failures that start in the patch whose worst place it is."""
    every = [curve for of_material in curves.values() for curve in of_material]
    proposal = Proposal.blend((max(curve.probability, 1e-15) ** 0.5, curve.toward_failure) for curve in every)
    sample = LifeSample.drawn(proposal, POINTS, evaluator.generator("origins"))
    counts = [len(zones.group_patches) for zones in blade.zones.values()]
    table = evaluator.table(evaluator.case.model, _life_and_origin, 1 + sum(counts), sample.u)
    by_group = (sample.weights * (table[:, 0] <= np.log(evaluator.case.years))) @ table[:, 1:]
    shares = np.zeros(len(blade.places.arc))
    for zones, of_groups in zip(blade.zones.values(), np.split(by_group, np.cumsum(counts)), strict=False):
        shares[zones.places] = zones.patches * (of_groups / zones.group_patches)[zones.group]
    return shares / max(shares.sum(), 1e-300)


def _life_and_origin(chain: WholeBladeChain) -> Array:
    materials = chain.loaded().material_lives.values()
    lives = columns(material.life for material in materials)
    origins = [
        material.origin() * (lives.argmin(axis=1) == position)[:, None]
        for position, material in enumerate(materials)
    ]
    return np.column_stack([bounded_log(lives.min(axis=1)), *origins])


def _regions(blade: WholeBlade, beta: Array, shares: Array) -> tuple[Region, ...]:
    """Every region with a share worth naming, and the worst of each material."""
    places, regions = blade.places, []
    names = np.array([layer.name for layer in places.structure.layers])[places.layer]
    for material, zones in blade.zones.items():
        of_material = zones.places
        # Beyond the highest beta that is resolved, the margin still tells the worst place.
        rank = beta[of_material] + zones.margin * (beta[of_material] >= HIGHEST_BETA) + 1e-3 * zones.zone
        for layer, side in sorted(
            set(zip(names[of_material].tolist(), places.side[of_material].tolist(), strict=True))
        ):
            inside = (names[of_material] == layer) & (places.side[of_material] == side)
            worst = int(of_material[inside][rank[inside].argmin()])
            if (share := float(shares[of_material[inside]].sum())) >= LEAST_SHARE or worst == of_material[
                rank.argmin()
            ]:
                first, last = _stretch(places, of_material[inside] if share else np.array([worst]), shares)
                where = float(beta[worst]), float(places.distance_m(worst)), float(places.arc[worst])
                regions.append(Region(material, layer, SIDES[side], share, first, last, *where))
    return tuple(sorted(regions, key=lambda region: (-region.share, region.beta)))


def _stretch(places: Places, inside: Indices, shares: Array) -> tuple[float, float]:
    tail = (1 - COVERED) / 2
    weights = shares[inside] + 1e-300
    first, last = np.quantile(
        places.distance_m(inside), [tail, 1 - tail], weights=weights, method="inverted_cdf"
    )
    return float(first), float(last)
