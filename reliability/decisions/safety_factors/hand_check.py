"""The design equation in numbers that fit on a page: S-N curves at the service stresses, and Miner's sum.

The chain's hundreds of load bins are gathered into a few classes, each at a round R ratio. A class keeps its
count of cycles, and takes the amplitude that does the same damage.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...chains.chain import Chain
from ...core.types import Array, Indices
from ...materials.cycles import Cycles
from ...materials.miner import SNMaterial
from ...materials.moisture import Moisture
from ...physics.constant_life import unit_cycle

RATIOS = np.array([0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.3, 0.1, 0, -0.5, -1, -2, 10, 3, 2, 1.4, 1.2, 1.1])
LEAST_SHARE = 0.03  # of the damage, for an R ratio to have a curve of its own
CLASSES = 8  # about this many in all
UNCOUNTED = 0.01  # of the damage at an R ratio: its smallest cycles add their damage, but not their number
SPAN = np.geomspace(30, 1 / 30, 1200)  # of the amplitudes at which a curve is traced, about the service ones
GOVERNS = 1.05  # fatigue governs if its life is within this factor of the service life


@dataclass(frozen=True)
class LoadClass:
    r_ratio: float
    cycles: float
    """In the whole service life."""
    amplitude_mpa: float
    """With the factors on it."""
    cycles_to_failure: float


@dataclass(frozen=True, eq=False)
class HandCheck:
    """Of the blade that just passes. Miner's sum over the classes is `miner_sum` times `dry_credit`."""

    classes: tuple[LoadClass, ...]
    log10_cycles: Array
    amplitudes_mpa: dict[float, Array]
    """The characteristic S-N curve of each R ratio, at `log10_cycles`. It is NaN beyond a static strength."""
    miner_sum: float
    dry_credit: float
    """How much longer the life is because the laminate takes years to saturate."""
    is_wet: bool
    peaks_mpa: tuple[float, float]
    """The largest tension and compression of the regular cycles, with the factors on them."""
    strengths_mpa: tuple[float, float]
    fatigue_governs: bool

    @classmethod
    def of(cls, chain: Chain, years: int) -> "HandCheck | None":
        """`chain` has its characteristic values and the factored stresses. None unless it has S-N curves of
        a whole laminate, and cycles that do damage."""
        spot = chain.governing_spot()
        if spot is None or not isinstance(spot[0], SNMaterial):
            return None
        material, blocks, moisture = spot[0], spot[1], spot[2]
        bins = [
            np.broadcast_arrays(block.mean, block.amplitude, years * block.per_year, years * damage)
            for block, damage in zip(blocks, material.bin_damage(blocks, moisture), strict=True)
        ]
        mean, amplitude, counts, damage = np.hstack([np.reshape(each, (4, -1)) for each in bins])
        soaked = moisture.model_copy(update={"state": "saturated"}) if moisture.gets_wet else moisture
        life, soaked_life = (
            float(material.lives(blocks, state)["fatigue"][0]) for state in (moisture, soaked)
        )
        if not 0 < soaked_life < 1e100:
            return None
        classes, traces = [], {}
        for ratio, rows in _by_ratio(np.arctan2(amplitude, mean), damage):
            amplitudes = SPAN * np.average(amplitude[rows], weights=damage[rows])
            traces[ratio] = lives, logs = _trace(material, moisture, ratio, amplitudes)
            for count, part in _classes(counts[rows], damage[rows], damage.sum()):
                equivalent = float(np.exp(np.interp(np.log10(count / part), lives, logs)))
                classes.append(LoadClass(ratio, count, equivalent, count / part))
        reached = np.log10([one.cycles_to_failure for one in classes])
        decades = np.arange(max(np.floor(reached.min()) - 2, 0), np.ceil(reached.max()) + 3)
        regular = [block for block in blocks if not block.random]
        tension, compression = (
            max(
                [
                    0.0,
                    *(float((sign * getattr(block, end) * (block.per_year > 0)).max()) for block in regular),
                ]
            )
            for sign, end in ((1, "maximum"), (-1, "minimum"))
        )
        tensile, compressive = material.static_limits(moisture)
        return cls(
            classes=tuple(classes),
            log10_cycles=decades,
            amplitudes_mpa={
                ratio: np.exp(np.interp(decades, *trace, left=np.nan, right=np.nan))
                for ratio, trace in traces.items()
            },
            miner_sum=soaked_life * float(damage.sum()) / years,
            dry_credit=life / soaked_life,
            is_wet=moisture.gets_wet,
            peaks_mpa=(tension, compression),
            strengths_mpa=(tensile.item(), compressive.item()),
            fatigue_governs=life < GOVERNS * years,
        )


def _by_ratio(angles: Array, damage: Array) -> Iterator[tuple[float, Indices]]:
    """The damaging bins nearest to each of the round R ratios that hold enough of the damage."""
    of_ratios = np.array([np.arctan2(*unit_cycle(ratio)[::-1]) for ratio in RATIOS])
    distances = np.abs(angles[:, None] - of_ratios)
    shares = np.bincount(distances.argmin(axis=1), damage, len(RATIOS)) / damage.sum()
    kept = np.flatnonzero(shares >= LEAST_SHARE)
    nearest = kept[distances[:, kept].argmin(axis=1)]
    for place in kept:
        yield float(RATIOS[place]), np.flatnonzero((nearest == place) & (damage > 0))


def _classes(counts: Array, damage: Array, total: float) -> Iterator[tuple[float, float]]:
    """The cycles and the damage of classes of about equal damage, the largest cycles first."""
    order = np.argsort(-damage / counts)
    counts, damage = counts[order], damage[order]
    before = (np.cumsum(damage) - damage) / damage.sum()
    owner = (before * np.ceil(CLASSES * damage.sum() / total)).astype(np.intp)
    counted = np.bincount(owner, counts * (before < 1 - UNCOUNTED))
    for count, part in zip(counted.tolist(), np.bincount(owner, damage).tolist(), strict=True):
        if count:
            yield count, part


def _trace(material: SNMaterial, moisture: Moisture, ratio: float, amplitudes: Array) -> tuple[Array, Array]:
    """log10 of the life, rising, and the logarithm of the amplitude, short of the static strengths."""
    unit_mean, unit_amplitude = unit_cycle(ratio)
    mean = amplitudes * unit_mean / unit_amplitude
    tensile, compressive = (limit.item() for limit in material.static_limits(moisture))
    whole = (mean + amplitudes < tensile) & (amplitudes - mean < compressive)
    mean, amplitudes = mean[None, whole], amplitudes[None, whole]
    cycles = Cycles("", mean + amplitudes, mean - amplitudes, np.ones((1, 1)))
    damage = material.bin_damage([cycles], moisture)[0][0]
    return -np.log10(damage.clip(1e-300)), np.log(amplitudes[0])
