"""Tens of thousands of places reduced to a few hot spots, and the weakest link among them all.

With every input at its mean, each place of a material has a log reserve factor: the log of the factor on its
stress that would give it a common reference life. Places whose cycles are alike form a zone, and its worst
place is a hot spot. In each sample the hot spot's life is worked out in full, and the others follow from
their reserve factors and the hot spot's local S-N slope.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...core.types import Array, Indices, Mask
from ...loads.base import Influence
from ...materials.base import Assessment, Material
from ...materials.cycles import Cycles
from ...materials.moisture import Moisture
from ...physics.weakest_link import least_deviate, least_log_life
from ..base import MaterialLife
from .places import Patches

# Natural logarithms of years: the bounds of a life, and of the reference life.
SHORTEST, LONGEST = -40.0, 200.0
REFERENCE = np.log([1e2, 1e9])
USUAL_SLOPE, SLOPES = 10.0, (2.0, 80.0)
ROWS_AT_ONCE = 2048
# Cycles are alike within these angles: of the bending moment, and in the plane of mean and amplitude.
LIKE_DIRECTION_RAD, LIKE_RATIO_RAD = np.radians(40), 0.3
MOST_ZONES, HOT_SPOTS_WITHIN = 5, np.log(2.0)
# Patches whose margin lies in one step form a group. Beyond the last step they never fail first.
MARGIN_STEPS = np.array([0.015, 0.03, 0.05, 0.075, 0.1, 0.135, 0.17, 0.22, 0.28, 0.36, 0.46, 0.6])
PARTS_OF_THE_SPAN = 3
WEAKEST_DEVIATE = 2.5  # about so many standard deviations below the median lies the patch that fails first
STRESS_PROBE, SCATTER_PROBE = -0.08, 0.5


def bounded_log(years: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(years).clip(SHORTEST, LONGEST)


def log_reserve_factors(material: Material, moisture: Moisture, cycles: Cycles) -> tuple[Array, Array]:
    """The log life and the log reserve factor of each row of cycles, for one sample of the material."""
    chunks = [cycles.rows(slice(at, at + ROWS_AT_ONCE)) for at in range(0, len(cycles.maximum), ROWS_AT_ONCE)]
    life = bounded_log(np.concatenate([material.life([chunk], moisture) for chunk in chunks]))
    peak = np.maximum(
        (np.maximum(cycles.maximum, -cycles.minimum) * (cycles.per_year > 0)).max(axis=1), 1e-30
    )
    # The search starts from a peak stress like the worst place's, and short of the static strength.
    start = min(peak[life.argmin()], 0.5 * np.min(material.static_limits(moisture))) / peak
    reference, starts = (
        np.clip(life.min(), *REFERENCE),
        np.split(start, range(ROWS_AT_ONCE, len(start), ROWS_AT_ONCE)),
    )
    further = [
        _log_factor_for(reference, material.assess([[chunk.scaled(factor)]], moisture))
        for chunk, factor in zip(chunks, starts, strict=True)
    ]
    return life, np.log(start) + np.concatenate(further)


def _log_factor_for(log_life: float, places: Assessment) -> Array:
    """On the stress of each row, by the secant method."""

    def excess_of(lives: Mapping[str, Array]) -> Array:
        return bounded_log(reduce(np.minimum, lives.values())[:, 0]) - log_life

    excess = excess_of(places.lives)
    factor, slope = np.zeros(len(excess)), np.full(len(excess), USUAL_SLOPE)
    for _ in range(2):
        step = np.clip(excess / slope, -0.5, 0.5)
        factor, before = factor + step, excess
        excess, moved = excess_of(places.lives_if(np.exp(factor))), np.abs(step) > 1e-9
        slope[moved] = np.clip((before - excess)[moved] / step[moved], *SLOPES)
    return factor + np.clip(excess / slope, -1, 1)


@dataclass(frozen=True, eq=False)
class Zones:
    """One material. Its patches are lumped into groups, of which the first are the hot spots."""

    places: Indices
    nominal_life: Array
    zone: Indices
    margin: Array
    """Each place's log reserve factor over its hot spot's."""
    group: Indices
    patches: Array
    """The group of each place that is the worst of its patch, else -1, and the patches that it stands for."""
    group_place: Indices
    """Positions in `places`."""
    group_margin: Array
    group_patches: Array
    group_stress: Array
    """For a unit moment."""
    same_patch: Mask
    """Which hot spots share a patch: (zones, zones)."""
    alike: float
    """So many patches like the worst would be about as weak as them all."""

    @classmethod
    def of(
        cls, at: Influence, material: Material, moisture: Moisture, cycles: Cycles, patches: Patches
    ) -> "Zones":
        """`cycles` have a row for each of the places."""
        life, reserve = log_reserve_factors(material, moisture, cycles)
        hot_spots, zone = _hot_spots(reserve, cycles, np.arctan2(at.edge, at.flap)[0])
        margin = reserve - reserve[hot_spots][zone]
        order = np.argsort(reserve, kind="stable")
        worst = order[np.unique(patches.index[order], return_index=True)[1]]
        worst = np.setdiff1d(worst[margin[worst] < MARGIN_STEPS[-1]], hot_spots)
        part = (PARTS_OF_THE_SPAN * at.span[worst]).astype(int)
        kinds = np.column_stack([zone[worst], np.searchsorted(MARGIN_STEPS, margin[worst]), part])
        lump = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        group, count = np.full(len(zone), -1), np.zeros(len(zone))
        group[hot_spots], group[worst] = np.arange(len(hot_spots)), len(hot_spots) + lump
        same_patch = patches.index[hot_spots][:, None] == patches.index[hot_spots]
        count[hot_spots], count[worst] = (
            patches.count[hot_spots] / same_patch.sum(axis=1),
            patches.count[worst],
        )
        grouped = np.append(hot_spots, worst)
        sizes = np.bincount(group[grouped], count[grouped]).astype(float)
        margins = np.bincount(group[grouped], (count * margin)[grouped]) / sizes
        first = grouped[np.unique(group[grouped], return_index=True)[1]]
        stress = np.hypot(at.flap, at.edge)[0, first]
        alike = max(
            float(sizes @ np.exp(-margins / _scale_of_margins(material, moisture, cycles, hot_spots[0]))), 1.0
        )
        return cls(
            at.places, life, zone, margin, group, count, first, margins, sizes, stress, same_patch, alike
        )

    @property
    def hot_spots(self) -> Indices:
        return self.places[self.group_place[: len(self.same_patch)]]

    def weakest(
        self,
        material: Material,
        cycles: Sequence[Sequence[Cycles]],
        moisture: Moisture,
        stress: Array,
        size_effect: Array,
    ) -> MaterialLife:
        """From the hot spots' cycles, and each group's stress for a unit moment: (samples, groups).

        The material's draw of the scatter is the quantile of the least life, not of one patch's.
        """
        zone = self.zone[self.group_place]
        log_stress_ratio = np.log(stress / self.group_stress).T
        margin = self.group_margin[:, None] - log_stress_ratio + log_stress_ratio[zone]

        def of_weakest_patch(z: Array) -> Array:
            return z + size_effect * (least_deviate(np.clip(z, -20, 20), self.alike) - z)

        weak = material.with_scatter(of_weakest_patch)
        hot_spots = weak.assess(cycles, moisture)
        at_lower_stress = hot_spots.lives_if(np.exp(STRESS_PROBE))
        at_higher_z = hot_spots.lives_if(material=weak.with_scatter(lambda z: z + SCATTER_PROBE))
        lives, origins = {}, {}
        for mode, years in hot_spots.lives.items():
            life, lower, higher = (
                bounded_log(each.T) for each in (years, at_lower_stress[mode], at_higher_z[mode])
            )
            slope = np.clip((life - lower) / STRESS_PROBE, *SLOPES)[zone]
            spread = np.clip((higher - life) / SCATTER_PROBE, 0, 20)[zone]
            life, spread = self._worst_of_each_patch(life[zone] + slope * margin, spread)
            z, weak_z = (
                np.zeros(1) if z is None else z for z in (m.scatter_deviate(mode) for m in (material, weak))
            )
            median = life - spread * weak_z
            least, chances = least_log_life(median, spread, self.group_patches, z, life.min(axis=0))
            one_draw = (median + spread * z).min(axis=0)
            log_years = one_draw + size_effect * (least - one_draw)
            ends = [log_years < SHORTEST / 2, log_years > LONGEST / 2]
            lives[mode], origins[mode] = (
                np.select(ends, [0, np.inf], np.exp(log_years.clip(max=LONGEST))),
                chances.T,
            )
        return MaterialLife(lives, hot_spots, origins)

    def _worst_of_each_patch(self, life: Array, spread: Array) -> tuple[Array, Array]:
        """Hot spots that share a patch share its draw, so each stands for the one that fails first."""
        if self.same_patch.sum() == len(self.same_patch):
            return life, spread
        life, spread = (np.array(each) for each in np.broadcast_arrays(life, spread))
        for hot_spot, shared in enumerate(map(np.flatnonzero, self.same_patch)):
            first = shared[life[shared].argmin(axis=0)], np.arange(life.shape[1])
            life[hot_spot], spread[hot_spot] = life[first], spread[first]
        return life, spread


def _scale_of_margins(material: Material, moisture: Moisture, cycles: Cycles, row: int) -> float:
    """The fall in log stress that makes a patch e times less likely to be the first to fail."""
    worst = cycles.rows(slice(row, row + 1))
    stronger = material.with_scatter(lambda z: z + SCATTER_PROBE)
    life, lower, higher = (
        bounded_log(each.life([block], moisture))[0]
        for each, block in (
            (material, worst),
            (material, worst.scaled(np.exp(STRESS_PROBE))),
            (stronger, worst),
        )
    )
    slope = np.clip((life - lower) / STRESS_PROBE, *SLOPES)
    return max(float((higher - life) / SCATTER_PROBE / slope / WEAKEST_DEVIATE), 1e-3)


def _hot_spots(reserve: Array, cycles: Cycles, direction_rad: Array) -> tuple[Indices, Indices]:
    """Take the worst place that is like no hot spot so far, until all that matter have one."""
    amplitude = cycles.amplitude
    weights = (
        cycles.per_year
        * (amplitude / np.maximum(amplitude.max(axis=1, keepdims=True), 1e-300)) ** USUAL_SLOPE
    )
    ratio = np.arctan2((weights * amplitude).sum(axis=1), (weights * cycles.mean).sum(axis=1))
    hot_spots, distances = list[int](), list[Array]()
    zone = np.full(len(reserve), -1)
    while len(hot_spots) < MOST_ZONES:
        left = np.where(zone < 0, reserve, np.inf)
        if left.min() > reserve.min() + HOT_SPOTS_WITHIN:
            break
        worst = int(left.argmin())
        apart = np.abs((direction_rad - direction_rad[worst] + np.pi / 2) % np.pi - np.pi / 2)
        distance = np.maximum(apart / LIKE_DIRECTION_RAD, np.abs(ratio - ratio[worst]) / LIKE_RATIO_RAD)
        zone[(zone < 0) & (distance <= 1)] = len(hot_spots)
        hot_spots.append(worst)
        distances.append(distance)
    return np.array(hot_spots), np.where(zone < 0, np.argmin(distances, axis=0), zone)
