"""Load cycles on a laminate as cycles of fibre and of equivalent matrix stress at places in its plies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np
from numpy.typing import NDArray

from ...core.types import Array, Indices
from ...physics import laminate
from ..constant_life import FatigueCurves
from ..cycles import Cycles, certain_extremes
from ..diagram import Diagram
from ..laminate import Laminate
from ..model_error import library_miner_sum
from ..moisture import FASTEST, SLOWEST, Moisture


@dataclass(frozen=True)
class Place:
    """Where stresses are worked out. The height is a share of the thickness, from -1/2 to 1/2."""

    name: str
    angle_deg: float
    height: float = 0.0


@dataclass(frozen=True)
class PlyLoads:
    """Blocks of cycles, each bin of which multiplies a deformation of the laminate."""

    places: Sequence[Place]
    cycles: Sequence[Cycles]
    deformation: Array
    """Mid-plane strain, then thickness times curvature: (samples, bins or 1, 6)."""

    def outermost(self) -> "PlyLoads":
        """The lowest and highest place at each angle. Fibre stress is linear in height, so one governs."""
        kept: dict[Place, None] = {}
        for angle in dict.fromkeys(place.angle_deg for place in self.places):
            alike = sorted((each for each in self.places if each.angle_deg == angle), key=lambda p: p.height)
            kept |= {alike[0]: None, alike[-1]: None}
        return replace(self, places=list(kept))

    def ply_stress(self, plate: Laminate) -> Array:
        """Stress in the ply's axes for a multiplier of 1: (samples, 3, places, bins or 1)."""
        rotation = laminate.strain_rotation([place.angle_deg for place in self.places])
        heights = np.array([place.height for place in self.places])[:, None, None]
        to_ply = np.concatenate([rotation, heights * rotation], axis=2).swapaxes(0, 1)
        strain = np.moveaxis(np.tensordot(self.deformation, to_ply, axes=(2, 2)), 1, -1)
        stress = plate.elastic_ply().stiffness_mpa() @ strain.reshape(len(strain), 3, -1)
        return stress.reshape(-1, *strain.shape[1:])

    def peak_strains(self) -> tuple[Array, Array]:
        """The greatest tensile strain at either face in each bin of all blocks, and the cycles a year."""
        middle, bending = self.deformation[..., :3], self.deformation[..., 3:] / 2
        greatest, least = laminate.principal_strains(np.stack([middle - bending, middle + bending]))
        blocks = [
            (np.maximum(block.maximum * greatest.max(axis=0), block.minimum * least.min(axis=0)), block)
            for block in self.cycles
        ]
        samples = max(max(len(strain), len(np.atleast_2d(block.per_year))) for strain, block in blocks)
        pairs = [
            np.broadcast_arrays(strain, block.per_year * (block.amplitude > 0), np.empty((samples, 1)))
            for strain, block in blocks
        ]
        return np.hstack([pair[0] for pair in pairs]), np.hstack([pair[1] for pair in pairs])


@dataclass(frozen=True)
class ModeCycles:
    """The stress cycles of one failure mode, in blocks whose arrays have shape (samples, places, bins)."""

    curves: FatigueCurves
    modulus_mpa: Array
    moisture: Moisture
    blocks: Sequence[Cycles]
    miner_z: Array | None = None
    """The error of Miner's rule, where the library's sum applies."""

    @staticmethod
    def stress_cycles(loads: PlyLoads, forward: Array, backward: Array) -> list[Cycles]:
        """`forward` and `backward` are the stress over a positive and over a negative multiplier."""
        blocks = []
        for block in loads.cycles:
            *ends, per_year = (
                np.atleast_2d(each)[:, None] for each in (block.maximum, block.minimum, block.per_year)
            )
            one, other = (end * np.where(end >= 0, forward, backward) for end in ends)
            maximum, minimum, per_year = np.broadcast_arrays(
                np.maximum(one, other), np.minimum(one, other), per_year
            )
            blocks.append(Cycles(block.source, maximum, minimum, per_year, block.random))
        return blocks

    def at(self, places: Indices) -> "ModeCycles":
        """Only these places: indices of shape (samples or 1, how many)."""
        picks = places[:, :, None]

        def picked(values: Array) -> Array:
            return np.take_along_axis(values, picks, axis=1)

        blocks = [
            replace(
                each,
                maximum=picked(each.maximum),
                minimum=picked(each.minimum),
                per_year=picked(each.per_year),
            )
            for each in self.blocks
        ]
        return replace(self, blocks=blocks)

    def worst(self) -> "ModeCycles":
        """Without the places whose every cycle is a milder copy of another place's, in every sample.

        Such a place cannot govern, and most are such. The first sample suggests the pairs to check.
        """
        ends = [end for block in self.blocks for end in (block.maximum, block.minimum)]
        sample = np.hstack([end[0] for end in ends])
        kept: list[int] = []
        for place in np.argsort(-np.abs(sample).sum(axis=1), kind="stable"):
            rivals = np.array(kept, int)[_is_milder(sample[place], sample[kept]).all(axis=1)]
            if not any(
                all(_is_milder(end[:, place], end[:, rival]).all() for end in ends) for rival in rivals
            ):
                kept.append(place)
        return self.at(np.array([kept]))

    def flattened(self, amplification: Array) -> list[Cycles]:
        """As the S-N curves take them: places and bins share the second axis."""

        def flat(values: Array) -> Array:
            return values.reshape(len(values), -1)

        scale = amplification[:, :, None]
        return [
            Cycles(
                each.source,
                flat(each.maximum * scale),
                flat(each.minimum * scale),
                flat(each.per_year),
                each.random,
            )
            for each in self.blocks
        ]

    @cached_property
    def diagram(self) -> Diagram:
        return Diagram(self.curves, self.modulus_mpa)

    def bin_damage(self, amplification: Array) -> list[tuple[Array, Array]]:
        """Dry and wet damage a year in each flattened block; the same in a laminate that stays dry."""
        blocks = self.flattened(amplification)
        return [self.moisture.dry_and_wet(partial(self.diagram.damage, block)) for block in blocks]

    def rates(self, amplification: Array) -> tuple[Array, Array]:
        """Dry and wet damage a year, of shape (samples, places)."""
        places, counts = self.blocks[0].maximum.shape[1], [block.per_year for block in self.blocks]

        def rate(flat: Sequence[Array]) -> Array:
            damage = [each.reshape(len(each), places, -1) for each in flat]
            total = reduce(np.add, (each.sum(axis=2) for each in damage))
            if self.miner_z is None:
                return total
            per_cycle = [
                np.minimum(d / np.maximum(n, 1e-300), 1) for d, n in zip(damage, counts, strict=True)
            ]
            return total / library_miner_sum(self.curves.laws, self.miner_z, per_cycle, counts)

        dry, wet = zip(*self.bin_damage(amplification), strict=True)
        dry_rate = rate(dry)
        return dry_rate, rate(wet) if self.moisture.gets_wet else dry_rate

    def log_rates(self, amplification: Array) -> Array:
        """On a new first axis: the dry and the wet rate under ingress, and otherwise the one that applies."""
        dry, wet = self.rates(amplification)
        rates = np.broadcast_arrays(dry, wet) if self.moisture.state == "ingress" else [wet]
        return np.log(np.clip(rates, SLOWEST, FASTEST))

    def steady_life(self, miner_sum: Array) -> Array:
        """Years at each place, if the stresses keep their first values."""
        return self.moisture.years_to_damage(miner_sum, *self.rates(np.ones((1, 1))))

    def static_reserve(self) -> Array:
        """Strength over the worst peak that is sure to come, of shape (samples, places)."""
        used, (tension, compression) = (
            np.zeros((1, self.blocks[0].maximum.shape[1])),
            certain_extremes(self.blocks),
        )
        for tensile, compressive in map(self.curves.strengths, self.moisture.wetness):
            used = np.maximum(used, np.maximum(tension / tensile, compression / compressive))
        return 1 / np.maximum(used, 1e-30)


def _is_milder(stress: Array, other: Array) -> NDArray[np.bool_]:
    """Whether a stress lies between zero and the other."""
    return stress * (other - stress) >= 0
