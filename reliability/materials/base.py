"""A failure criterion: from the stress cycles at some places of a structure to their lives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..core.schema import Section
from ..core.types import Array
from ..physics.quadrature import columns, dot
from ..reporting.exhibits import Panel
from ..reporting.result import panel_of
from .cycles import Cycles, certain_extremes, side_by_side
from .moisture import FASTEST, SLOWEST, Moisture

FATIGUE = "fatigue"
DamageRule = Callable[[Cycles, bool], Array]


class Material(Section):
    """The table of a material, which holds its failure criterion. A new one need only give `damage_rule`.

    `cycles` hold the axial stress of the laminate as a whole, one block for each load source.
    """

    # The most lives a call, and the relative error of Pf that sampling reaches in seconds.
    batch: ClassVar[int] = 4096
    affordable_cov: ClassVar[float] = 0.0

    def damage_rule(self) -> DamageRule:
        """From cycles, and whether the laminate is wet, to the share of its life that one of each uses."""
        raise NotImplementedError

    def strengths(self, wet: bool) -> tuple[Array, Array]:
        """The tension and the compression that end the life at once, as columns."""
        return np.full((1, 1), np.inf), np.full((1, 1), np.inf)

    def damage_at_failure(self, per_cycle: Sequence[Array], counts: Sequence[Array]) -> Array:
        """Miner's sum at failure, under blocks of cycles that each do this damage and come so often."""
        return np.ones(1)

    def scatter_deviate(self, mode: str) -> Array | None:
        """The standard normal draw that differs from patch to patch of a blade, if the mode has one."""
        return getattr(self, "scatter_z", None)

    def with_scatter(self, moved: Callable[[Array], Array]) -> Self:
        """A copy with each such draw moved."""
        deviate = self.scatter_deviate(FATIGUE)
        return self if deviate is None else self.model_copy(update={"scatter_z": moved(deviate)})

    def axial_modulus_mpa(self) -> Array | None:
        """None where the study does not say."""
        return None

    def assess(self, places: Sequence[Sequence[Cycles]], moisture: Moisture) -> "Assessment":
        return Assessment(self, places, moisture)

    def lives(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        """Years to each failure mode that ends the life, at one place."""
        return {mode: years[:, 0] for mode, years in self.assess([cycles], moisture).lives.items()}

    def life(self, cycles: Sequence[Cycles], moisture: Moisture) -> Array:
        return reduce(np.minimum, self.lives(cycles, moisture).values())

    def bin_damage(self, cycles: Sequence[Cycles], moisture: Moisture) -> list[Array]:
        """Damage a year in each bin of each block, late in life and in the governing mode, for shares."""
        rule = self.damage_rule()

        def damage(block: Cycles) -> Array:
            return moisture.dry_and_wet(lambda wet: block.damage(rule(block, wet), *self.strengths(wet)))[1]

        return [np.minimum(damage(block), FASTEST) for block in cycles]

    def static_limits(self, moisture: Moisture) -> tuple[Array, Array]:
        """The lesser `strengths` of the states that the laminate goes through."""
        tensile, compressive = map(np.minimum, self.strengths(False), self.strengths(moisture.gets_wet))
        return tensile, compressive

    def extrapolation(self, cycles: Sequence[Cycles], moisture: Moisture) -> dict[str, Array]:
        return {}

    def explain(self, cycles: Sequence[Cycles], moisture: Moisture) -> Panel:
        return panel_of(self, cycles, moisture)

    # These are called before the uncertain numbers are filled in.

    def has_wet_curves(self) -> bool:
        return False

    def has_modulus(self) -> bool:
        return self.axial_modulus_mpa() is not None

    def knows_compression(self) -> bool:
        """Whether it can take cycles of compressive mean stress."""
        return True

    def comparisons(self) -> "dict[str, dict[str, Material]]":
        return {}


class _Damage(NamedTuple):
    """Of one place. Each list holds the dry state, and then any wet one."""

    cycles: Cycles
    alone: list[Array]
    """What one cycle of each bin does, by the state's own curves."""
    capped: list[Array]
    """The same, where no cycle does less damage wet than dry."""
    at_failure: list[Array]

    def rates(self, per_cycle: Sequence[Array]) -> list[Array]:
        """The share of the life that a year uses."""
        pairs = zip(per_cycle, self.at_failure, strict=True)
        return [dot(self.cycles.per_year, damage) / allowed for damage, allowed in pairs]

    def typical(self) -> list[Array]:
        """The maximum and the minimum of its cycles, averaged by their damage."""
        weights = self.cycles.per_year * self.capped[-1]
        total = np.maximum(weights.sum(axis=1), SLOWEST)
        return [dot(weights, end) / total for end in (self.cycles.maximum, self.cycles.minimum)]


@dataclass(frozen=True, eq=False)
class Assessment:
    """A material under the cycles at some places, by Miner's rule. Lives are of shape (samples, places)."""

    material: Material
    places: Sequence[Sequence[Cycles]]
    moisture: Moisture

    @cached_property
    def lives(self) -> dict[str, Array]:
        return {FATIGUE: self.moisture.years_to_damage(np.ones(1), *self._final_rates)}

    def states(self, place: int, years: Array) -> dict[str, Array]:
        """What an inspection could observe there, at years of shape (times,) or (samples, times)."""
        return {"life_used": self.moisture.damage_by(years, *(rate[:, place] for rate in self._final_rates))}

    def lives_if(self, factor: Array | float = 1.0, material: Material | None = None) -> dict[str, Array]:
        """Nearly the lives at another level of stress, or another draw of the scatter.

        Each place's damage changes as that of its typical cycle does, which spares a pass over all the bins.
        """
        rule = self._rule if material is None else material.damage_rule()
        typical, before, rates = self._typical
        scaled = typical.scaled(factor)
        alone = [
            rate * np.maximum(rule(scaled, wet), SLOWEST) / damage
            for wet, damage, rate in zip(self.moisture.wetness, before, rates, strict=True)
        ]
        if self.moisture.gets_wet and self.moisture.cap_wet_life:
            alone[1] = self._rates[1] * np.maximum(*alone) / np.maximum(np.maximum(*rates), SLOWEST)
        return {FATIGUE: self.moisture.years_to_damage(np.ones(1), *self._unless_broken(alone, factor))}

    @cached_property
    def _rule(self) -> DamageRule:
        return self.material.damage_rule()

    @cached_property
    def _damage(self) -> list[_Damage]:
        by_place = []
        for cycles in map(side_by_side, self.places):
            alone = [self._rule(cycles, wet) for wet in self.moisture.wetness]
            capped = list(self.moisture.dry_and_wet(alone.__getitem__)[: len(alone)])
            at_failure = [self.material.damage_at_failure([each], [cycles.per_year]) for each in capped]
            by_place.append(_Damage(cycles, alone, capped, at_failure))
        return by_place

    @cached_property
    def _rates(self) -> list[Array]:
        return _by_place(place.rates(place.capped) for place in self._damage)

    @cached_property
    def _typical(self) -> tuple[Cycles, list[Array], list[Array]]:
        """A cycle for each place, its damage in each state, and the place's rate by that state's curves."""
        maximum, minimum = _by_place(place.typical() for place in self._damage)
        cycles = Cycles("", maximum, minimum, np.ones((1, 1)), random=True)
        damage = [np.maximum(self._rule(cycles, wet), SLOWEST) for wet in self.moisture.wetness]
        return cycles, damage, _by_place(place.rates(place.alone) for place in self._damage)

    @cached_property
    def _extremes(self) -> list[Array]:
        return _by_place(map(certain_extremes, self.places))

    @cached_property
    def _final_rates(self) -> tuple[Array, Array]:
        return self._unless_broken(self._rates, 1.0)

    def _unless_broken(self, rates: Sequence[Array], factor: Array | float) -> tuple[Array, Array]:
        """The dry and the wet rate: inf where a peak that is sure to come passes the static strength."""
        tension, compression = (np.reshape(factor, (-1, 1)) * extreme for extreme in self._extremes)

        def rate(wet: bool) -> Array:
            tensile, compressive = self.material.strengths(wet)
            return np.where((tension >= tensile) | (compression >= compressive), np.inf, rates[wet])

        return self.moisture.dry_and_wet(rate)


def _by_place(values: Iterable[Sequence[Array]]) -> list[Array]:
    """From some values at each place to an array of shape (samples, places) for each."""
    return [columns(each) for each in zip(*values, strict=True)]
