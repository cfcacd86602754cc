"""The measured errors of the S-N curve, the constant-life diagram and Miner's rule, as inputs."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from scipy.special import expit

from ..core import roles
from ..core.ranges import DEVIATE
from ..core.schema import Section
from ..core.types import Array
from ..physics import model_error
from ..physics.constant_life import unit_angle
from ..physics.stress_life import BentLine, basquin
from ..propagation.inputs.quantities import (
    ANY,
    STANDARD_NORMAL,
    Calibrated,
    Population,
    Real,
    Unknown,
    parse_quantity,
)
from .library import Library, default_library
from .sn_curves import SNCurve

ExtrapolationError = Annotated[Real | None, roles.EXTRAPOLATION_ERROR, DEVIATE]
RatioError = Annotated[Real | None, roles.RATIO_ERROR, DEVIATE]
MinerError = Annotated[Real | None, roles.MINER_ERROR, DEVIATE]


class ModelErrors(Section):
    """A table that carries model error. Each error is a standard normal input, or None if left out."""

    model_error: bool | None = None
    """Left out, it is true where the S-N curves state their tested range, as calibrated ones do, or
    where `library` is given."""
    library: Library | None = None
    """A card of measured errors, in place of the one for a laminate of any kind."""

    @property
    def laws(self) -> Library:
        return self.library or default_library()

    def carries_error(self, curves: Iterable[SNCurve]) -> bool:
        if self.model_error is not None:
            return self.model_error
        return self.library is not None or any(curve.tested for curve in curves)

    def _include(self, **errors: bool) -> None:
        """For a validator: make each error an input, unless the study gives it, or leave it out."""
        for key, wanted in errors.items():
            if not wanted:
                self.__dict__[key] = None
            elif self.__dict__[key] is None:
                self.__dict__[key] = parse_quantity(STANDARD_NORMAL, ANY)


def bend(
    laws: Library, curve: SNCurve, z: Array | None, scatter_z: Array, wet: bool, modulus_mpa: Array | None
) -> tuple[float, Array] | None:
    """The lowest tested stress and the slope below it; None for a curve that is followed as it stands.

    The slope starts from the chord across the tested range, which is nearly the same for every form.
    """
    tested = curve.line(wet).tested or curve.tested
    if z is None or tested is None:
        return None
    lowest, highest = tested.stress_mpa[0], max(tested.stress_mpa[1], 1.01 * tested.stress_mpa[0])
    ends = np.minimum(curve.median_log10_life(np.array([[lowest, highest]]), wet, modulus_mpa), 1e6)
    chord = np.clip((ends[:, :1] - ends[:, 1:]) / np.log10(highest / lowest), *model_error.SLOPES)
    change = laws.extrapolation.at(z, scatter_z, np.log(chord / model_error.USUAL_SLOPE))
    return lowest, model_error.slope_beyond(chord, change)


def bent_log10_life(
    curve: SNCurve,
    stress: Array,
    bent: tuple[float, Array] | None,
    scatter_z: Array,
    wet: bool,
    modulus_mpa: Array | None,
) -> Array:
    """The curve's own form over the tested stresses, and the measured power law below them."""
    if bent is None:
        return curve.log10_life(stress, scatter_z, wet=wet, modulus_mpa=modulus_mpa)
    lowest, slope = bent
    within = np.maximum(stress, lowest) if stress.max(initial=0) > lowest else np.array([[lowest]])
    life = curve.log10_life(within, scatter_z, wet=wet, modulus_mpa=modulus_mpa)
    return basquin(np.minimum(stress / lowest, 1), life, slope)


def tension_exponents(laws: Library, z: Array, scatter_z: Array) -> tuple[Array, Array, Array]:
    return (
        np.exp(laws.tension_ratio.at(z, scatter_z)),
        expit(-laws.more_reversal.at(z, scatter_z)),
        np.exp(laws.less_reversal.at(z, scatter_z)),
    )


def compression_exponents(laws: Library, z: Array, scatter_z: Array) -> tuple[Array, float, float]:
    across = model_error.REVERSED_COMPRESSION_EXPONENT
    return np.exp(laws.compression_ratio.at(z, scatter_z)), across, across


def with_midway_lines(
    laws: Library, lines: dict[float, BentLine], errors: tuple[Array, Array], scatter_z: Array
) -> dict[float, BentLine]:
    """Adds a line in each gap between tested ratios. `errors` are those in tension and in compression."""
    added = {}
    for pair in pairwise(sorted(lines, key=unit_angle)):
        gap, ratio = unit_angle(pair[1]) - unit_angle(pair[0]), model_error.midway_ratio(*pair)
        if gap > model_error.NARROW_GAP:
            law, z = (laws.tension_gap, errors[0]) if is_tensile(ratio) else (laws.compression_gap, errors[1])
            added[ratio] = model_error.midway_line(pair, [lines[r] for r in pair], gap * law.at(z, scatter_z))
    return lines | added


def is_tensile(r_ratio: float) -> bool:
    """Whether tension is clearly the larger end of the cycle."""
    return -0.9 < r_ratio < 1


def library_miner_sum(laws: Library, z: Array, per_cycle: Sequence[Array], counts: Sequence[Array]) -> Array:
    """From the damage of one cycle of each bin, and the number a year. Bins are on the last axis."""
    blocks = list(zip(per_cycle, counts, strict=True))
    breadth, broad = model_error.spectrum_breadth(blocks), laws.miner_sum.at(z)
    return 10 ** model_error.log10_miner_sum(breadth, broad if breadth.ndim > 1 else broad[:, 0])


def is_calibrated(miner_sum: Array | Unknown) -> bool:
    """A sum calibrated on the laminate's own spectrum tests holds the error of its diagram already."""
    parts = miner_sum.parts.values() if isinstance(miner_sum, Population) else [miner_sum]
    return any(isinstance(part, Calibrated) for part in parts)
