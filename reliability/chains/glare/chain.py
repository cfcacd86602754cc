"""A crack that grows from a notch in a fibre-metal laminate, held back by the fibres (Sai and Chai)."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...core import roles
from ...core.ranges import FACTOR, WIDE, Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...physics import bridging, paris
from ...propagation.inputs.quantities import Domain, NonNegative, Positive, default, typical, within
from ..chain import Chain
from .laminate import FibreMetalLaminate
from .loads import CyclicLoad

LogCoefficient = Annotated[
    Array, within(Domain("log10 of C in mm a cycle, with K in MPa sqrt(mm): from -40 to -3", -40.0, -3.0))
]
ParisExponent = Annotated[Array, within(Domain("from 1 to 12", lower=1.0, upper=12.0))]
Aspect = Annotated[Array, within(Domain("from 0 to 1", lower=0.0, upper=1.0))]

# The bridging is solved at so many crack lengths, and the growth integrated over so many.
SOLVED_LENGTHS, INTEGRATED_LENGTHS = 12, 129
# Cracks solved together: their matrices still fit in the processor's cache.
CRACKS_AT_ONCE = 12
# So slow a crack has stopped. It keeps the logarithms finite.
SLOWEST_MM_A_YEAR = 1e-100


class ParisLaw(Section):
    log10_coefficient: LogCoefficient
    exponent: ParisExponent


class Crack(Section):
    """Lengths run from the centre of the notch to one tip."""

    initial_length_mm: Annotated[Positive, Range(0.005, 500, widest=WIDE)]
    critical_length_mm: Annotated[Positive, Range(0.5, 5000)]
    width_mm: Annotated[Positive | None, Range(5, 1e4)] = None
    """Of the whole panel. Left out, the panel is much wider than the crack."""
    threshold_mpa_sqrt_mm: Annotated[NonNegative, Range(0, 1000)] = default(0.0)
    """The effective range below which the crack stops."""

    @model_validator(mode="after")
    def _fits_its_panel(self) -> Self:
        if typical(self.initial_length_mm) >= typical(self.critical_length_mm):
            raise KeyProblem("initial_length_mm", "must be less than critical_length_mm")
        if self.width_mm is not None and typical(self.critical_length_mm) > typical(self.width_mm) / 2:
            raise KeyProblem(
                "critical_length_mm", "runs from the centre to one tip: at most half of width_mm"
            )
        return self

    def last_length_mm(self) -> Array:
        if self.width_mm is None:
            return self.critical_length_mm
        return np.minimum(self.critical_length_mm, self.width_mm / 2)


class Delamination(Section):
    """Its height is measured from the crack to its edge, at the notch's root."""

    shape: bridging.Shape = "elliptical"
    aspect_ratio: Aspect = default(0.5)
    """Height over the length that the crack has grown."""
    greatest_height_mm: Annotated[Positive | None, Range(0.05, 500)] = None

    def height_mm(self, grown_mm: Array) -> Array:
        height = self.aspect_ratio[:, None] * grown_mm
        if self.greatest_height_mm is None:
            return height
        return self.greatest_height_mm[:, None] * np.tanh(height / self.greatest_height_mm[:, None])


@dataclass(frozen=True)
class Growth:
    """Of shape (samples, lengths). Intensities are in MPa sqrt(mm), at the peak and width-corrected."""

    length_mm: Array
    far_intensity: Array
    tip_intensity: Array
    effective_range: Array
    mm_per_cycle: Array
    years: Array


class GlareChain(Chain):
    batch: ClassVar[int] = 256
    limit_state: ClassVar[tuple[str, str]] = (
        "g(t) = a_c - a(t)",
        "a(t) is the length of the crack, which grows by Paris's law, and a_c is its critical length. A peak "
        "that yields the metal is failure at once.",
    )

    material: Annotated[FibreMetalLaminate, roles.MATERIAL]
    load: Annotated[CyclicLoad, roles.load()]
    load_factor: Annotated[Positive, roles.LOAD_MODEL, FACTOR] = default(1.0)
    crack: Annotated[Crack, roles.MATERIAL]
    paris: Annotated[ParisLaw, roles.resistance()]
    delamination: Annotated[Delamination, roles.MATERIAL] = Delamination()
    elements: int = Field(default=60, ge=10, le=1000)

    def affordable_cov(self) -> float:
        return 0.02

    def is_costly(self) -> bool:
        return self.material.prepreg is not None

    def peak_mpa(self) -> Array:
        return self.stress_scale * self.load_factor * self.load.peak_mpa(self.material.thickness_mm())

    def bridged(self, lengths_mm: Array) -> list[tuple[bridging.BridgedCrack, Array]]:
        """The cracks (samples, lengths) in groups, with their closing stress under the two load cases."""
        material, notch = self.material, self.crack.initial_length_mm[:, None]
        layers, metal = material.stresses(), material.metal
        stiffer = (metal.modulus_mpa / layers.fibre_modulus_mpa)[:, None]
        fibre = stiffer * layers.fibre_mpa
        columns = np.broadcast_arrays(
            lengths_mm,
            np.minimum(notch, lengths_mm),
            self.delamination.height_mm(np.maximum(lengths_mm - notch, 0.0)),
            metal.poisson_ratio[:, None],
            stiffer * (material.metal_mm() / material.fibre_mm())[:, None],
            material.shear_lag_mm(layers.fibre_modulus_mpa)[:, None],
            *(cases[:, [case]] for cases in (layers.metal_mpa, fibre) for case in (0, 1)),
        )
        rows, groups = np.stack(columns, axis=-1).reshape(-1, len(columns)), []
        for part in np.split(rows, range(CRACKS_AT_ONCE, len(rows), CRACKS_AT_ONCE)):
            length, cut, height, poisson, softness, lag = part.T[:6, :, None]
            crack = bridging.BridgedCrack(
                length, cut, height, poisson, self.delamination.shape, self.elements
            )
            groups.append((crack, crack.closing_stress(part[:, 6:8], part[:, 8:], softness, lag)))
        return groups

    def shielding_mpa(self, lengths_mm: Array) -> Array:
        """The metal's far stress that the bridging cancels at the tip: (samples, lengths, load cases)."""
        if self.material.prepreg is None:
            return np.zeros((*lengths_mm.shape, 2))
        parts = [
            crack.intensity(stress) / np.sqrt(np.pi * crack.length)
            for crack, stress in self.bridged(lengths_mm)
        ]
        return np.concatenate(parts).reshape(-1, lengths_mm.shape[1], 2)

    def growth(self, solved: int = SOLVED_LENGTHS, integrated: int = INTEGRATED_LENGTHS) -> Growth:
        """The crack from its notch to its critical length."""
        notch, width = self.crack.initial_length_mm[:, None], self.crack.width_mm
        span = np.log(np.maximum(self.crack.last_length_mm()[:, None] / notch, 1.0))
        nodes, shares, interpolation = _grids(solved, integrated)
        length = notch * np.exp(span * shares)
        far = self.material.stresses().metal_mpa[:, None]
        tip = far - interpolation @ self.shielding_mpa(notch * np.exp(span * nodes))
        root = np.sqrt(np.pi * length) * (
            1.0 if width is None else paris.width_correction(length, width[:, None])
        )
        peak = self.peak_mpa()[:, None]
        greatest, least, unbridged = (
            root * (stress * cases[..., 0] + cases[..., 1])
            for stress, cases in ((peak, tip), (peak * self.load.r_ratio[:, None], tip), (peak, far))
        )
        effective = paris.effective_range(greatest, least)
        constants = self.paris.log10_coefficient, self.paris.exponent, self.crack.threshold_mpa_sqrt_mm
        rate = paris.growth_per_cycle(effective, *(each[:, None] for each in constants))
        pace = span * length / np.maximum(rate * self.load.per_year()[:, None], SLOWEST_MM_A_YEAR)
        years = np.cumsum((pace[:, 1:] + pace[:, :-1]) / 2 * np.diff(shares), axis=1)
        years = np.where(years > 1e-10 / SLOWEST_MM_A_YEAR, np.inf, years)
        return Growth(
            *np.broadcast_arrays(
                length, unbridged, greatest, effective, rate, np.pad(years, ((0, 0), (1, 0)))
            )
        )

    def lives(self) -> dict[str, Array]:
        return {"crack growth": self.growth().years[:, -1], "yield": np.where(self.yields(), 0.0, np.inf)}

    def metal_stress_mpa(self, laminate_mpa: Array) -> Array:
        """Far from the crack, with the curing stress."""
        per_load, from_cure = self.material.stresses().metal_mpa.T
        return per_load * laminate_mpa + from_cure

    def yields(self) -> NDArray[np.bool]:
        """Whether every cycle yields the metal. The elastic crack model has no life to give there."""
        return self.metal_stress_mpa(self.peak_mpa()) >= self.material.metal.yield_strength_mpa

    def states(self, years: Array) -> dict[str, Array]:
        """The crack is held at its critical length once it is there."""
        growth = self.growth()
        times = np.minimum(growth.years, 1e300)
        step = np.minimum((times[:, None, 1:] <= years[:, None]).sum(axis=2), times.shape[1] - 2)
        start, end, short, long = (
            np.take_along_axis(values, step + ahead, axis=1)
            for values in (times, growth.length_mm)
            for ahead in (0, 1)
        )
        weight = np.clip(years - start, 0, end - start) / np.maximum(end - start, 1e-300)
        return {
            "life_used": years
            / np.maximum(np.where(self.yields(), 0.0, growth.years[:, -1]), 1e-300)[:, None],
            "crack_length_mm": short + weight * (long - short),
        }

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        if self.material.prepreg is None:
            return {}
        shapes: dict[str, Chain] = {
            shape: self.model_copy(
                update={"delamination": self.delamination.model_copy(update={"shape": shape})}
            )
            for shape in ("elliptical", "triangular")
        }
        return {"Shape of the delamination": shapes | {self.delamination.shape: self}}


@cache
def _grids(solved: int, integrated: int) -> tuple[Array, Array, Array]:
    """Shares of the growth in log length where bridging is solved and is used, and the map between.

    The bridging sets in steeply at the notch, so both crowd there.
    """
    nodes, points = np.polynomial.chebyshev.chebpts1(solved), np.linspace(-1, 1, integrated)
    known, wanted = (np.polynomial.chebyshev.chebvander(each, solved - 1) for each in (nodes, points))
    return ((nodes + 1) / 2) ** 1.5, ((points + 1) / 2) ** 1.5, wanted @ np.linalg.inv(known)
