"""A wind blade's hot spot under the GL simplified spectrum (Marín, Barroso, París and Cañas 2009)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...core import roles
from ...core.ranges import (
    CONCENTRATION,
    DAMAGE_SUM,
    DEVIATE,
    FACTOR,
    SAFETY_FACTOR,
    SCATTER,
    STRENGTH,
    STRESS,
    WALL,
    WIDE,
    Range,
)
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...core.wording import suggestion
from ...physics import gl_spectrum, ply_drop
from ...propagation.inputs.quantities import (
    STANDARD_NORMAL,
    Domain,
    Fraction,
    NonNegative,
    Positive,
    Real,
    default,
    is_plain,
    within,
)
from ..chain import Chain

Slope = Annotated[Array, within(Domain("an S-N slope from 1 to 100", lower=1.0, upper=100.0))]
StrengthCov = Annotated[Array, within(Domain("a fraction from 0 to 0.3", lower=0.0, upper=0.3))]
GREATEST_STRESS_MPA = 1e5


class PlyDrop(Section):
    thickness_mm: Annotated[Positive, WALL]
    """Of the thinner laminate."""
    eccentricity_mm: Annotated[NonNegative, Range(0.05, 200, widest=WIDE)]
    """The offset between the two mid-planes."""
    moment_share: Fraction = default(1.0)


class RootHotSpot(Section):
    stress_mpa: Annotated[NonNegative, STRESS]
    """The nominal mean stress in normal operation."""
    bending_factor: Annotated[Positive | None, FACTOR] = None
    ply_drop: PlyDrop | None = None
    concentration: Annotated[Positive, roles.STRESS_CONCENTRATION, CONCENTRATION] = default(1.0)

    @model_validator(mode="after")
    def _bends_once(self) -> Self:
        if self.bending_factor is not None and self.ply_drop is not None:
            raise KeyProblem(
                "bending_factor", "the ply drop gives this factor already; remove one of the two"
            )
        return self

    def bending(self) -> Array:
        if (drop := self.ply_drop) is not None:
            return ply_drop.bending_factor(drop.eccentricity_mm, drop.thickness_mm, drop.moment_share)
        return np.ones(1) if self.bending_factor is None else self.bending_factor


class LaminateLayer(Section):
    strength_mpa: Annotated[NonNegative, roles.STATIC_STRENGTH, STRENGTH]
    thickness_mm: Annotated[Positive, Range(0.05, 500)]


class Compression(Section):
    """The spectrum has no sign, so a share of its cycles is taken to be in compression."""

    share: Fraction
    strength_mpa: Annotated[Positive, roles.STATIC_STRENGTH, STRENGTH]
    """With `cov`, the mean of the tests, which is lowered to a characteristic value."""
    cov: StrengthCov = default(0.0)
    specimens: int = Field(default=3, ge=1)
    layer: str | None = None
    """The layer that was tested. The laminate then has that layer's ratio of compression to tension."""
    averaged: bool = False
    """Use one strength, averaged over tension and compression, as the paper does. That is unsafe."""

    def characteristic_mpa(self) -> Array:
        return gl_spectrum.characteristic_strength(self.strength_mpa, self.cov, self.specimens)


class GLMaterial(Section):
    strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH, STRENGTH] = None
    layers: dict[str, LaminateLayer] | None = Field(default=None, min_length=1)
    compression: Compression | None = None
    slope: Slope = default(9.0)
    static_factor: Annotated[Positive, replace(roles.MATERIAL, factor="divides_static"), SAFETY_FACTOR] = (
        default(1.0)
    )
    fatigue_factor: Annotated[Positive, replace(roles.MATERIAL, factor="divides_fatigue"), SAFETY_FACTOR] = (
        default(1.0)
    )
    miner_sum: Annotated[Positive, roles.MINER_SUM, DAMAGE_SUM] = default(1.0)
    scatter: Annotated[NonNegative, SCATTER] = default(0.0)
    scatter_z: Annotated[Real, roles.FATIGUE_SCATTER, DEVIATE] = default(STANDARD_NORMAL)

    @model_validator(mode="before")
    @classmethod
    def _no_draw_without_scatter(cls, raw: Any) -> Any:
        return {"scatter_z": 0.0, **raw} if isinstance(raw, Mapping) and raw.get("scatter", 0) == 0 else raw

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if (self.strength_mpa is None) == (self.layers is None):
            raise KeyProblem("strength_mpa", "give either this key or layers")
        tested = self.compression.layer if self.compression else None
        if tested is not None and tested not in (self.layers or {}):
            cure = suggestion(tested, self.layers) if self.layers else "add layers or remove this key"
            raise KeyProblem("compression.layer", f"there is no layer '{tested}'; {cure}")
        return self

    @property
    def is_factored(self) -> bool:
        return not (is_plain(self.static_factor, 1) and is_plain(self.fatigue_factor, 1))

    def tensile_mpa(self) -> Array:
        if self.strength_mpa is not None:
            return self.strength_mpa
        layers = (self.layers or {}).values()
        return ply_drop.thickness_weighted_strength(
            [layer.strength_mpa for layer in layers], [layer.thickness_mm for layer in layers]
        )

    def compressive_mpa(self, compression: Compression) -> Array:
        if compression.layer is None or self.layers is None:
            return compression.characteristic_mpa()
        tested = np.maximum(self.layers[compression.layer].strength_mpa, 1e-30)
        return self.tensile_mpa() * compression.characteristic_mpa() / tested

    def strengths_in_use(self) -> list[tuple[Array, Array]]:
        """Each strength (MPa), with the share of the cycles that it resists."""
        if (compression := self.compression) is None:
            return [(self.tensile_mpa(), np.ones(1))]
        tensile, compressive, share = self.tensile_mpa(), self.compressive_mpa(compression), compression.share
        if compression.averaged:
            return [((1 - share) * tensile + share * compressive, np.ones(1))]
        return [(tensile, 1 - share), (compressive, share)]

    def cycles_to_failure(self, mean_stress_mpa: Array) -> Array:
        """By Miner's sum over tension and compression."""
        factors, damage = (self.slope, self.static_factor, self.fatigue_factor), np.zeros(1)
        with np.errstate(divide="ignore", invalid="ignore"):
            for strength, share in self.strengths_in_use():
                alone = gl_spectrum.cycles_to_failure(mean_stress_mpa, strength, *factors)
                damage = damage + np.where(share > 0, share / alone, 0.0)
            return self.life_factor() / damage

    def life_factor(self) -> Array:
        return self.miner_sum * 10 ** (self.scatter * self.scatter_z)


class GLSpectrumChain(Chain):
    batch: ClassVar[int] = 16384
    limit_state: ClassVar[tuple[str, str]] = (
        "g(t) = Δ - n t c (S / σ - γ)^(-m)",
        "Δ is Miner's sum at failure times the S-N scatter, n the cycles a year, c the spectrum's damage "
        "coefficient, S the strength, σ the mean stress, γ the static factor and m the S-N slope.",
    )

    cycles_per_year: Annotated[Positive, roles.load(), Range(1e3, 1e10)]
    hotspot: Annotated[RootHotSpot, roles.load()]
    material: Annotated[GLMaterial, roles.MATERIAL]

    def affordable_cov(self) -> float:
        return 0.005

    def mean_stress_mpa(self) -> Array:
        spot = self.hotspot
        return self.stress_scale * spot.stress_mpa * spot.bending() * spot.concentration

    def lives(self) -> dict[str, Array]:
        return {"fatigue": self.material.cycles_to_failure(self.mean_stress_mpa()) / self.cycles_per_year}

    def stress_for_life_mpa(self, years: Array) -> Array:
        """The greatest mean stress at the hot spot that lasts so long, by bisection."""
        low, high = np.zeros(1), np.full(1, GREATEST_STRESS_MPA)
        for _ in range(50):
            middle = (low + high) / 2
            lasts = self.material.cycles_to_failure(middle) >= years * self.cycles_per_year
            low, high = np.where(lasts, middle, low), np.where(lasts, high, middle)
        return low

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        if not self.material.is_factored:
            return {}
        bare = self.material.model_copy(update={"static_factor": np.ones(1), "fatigue_factor": np.ones(1)})
        variants: dict[str, Chain] = {
            "with the study's factors": self,
            "factors of 1: the physical life": self.model_copy(update={"material": bare}),
        }
        return {"Material safety factors": variants}
