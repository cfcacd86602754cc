"""A blade as it is built: its outer shape, and the layers and webs inside it.

Span runs from 0 at the root to 1 at the tip. A point of a section is (chordwise, normal) in metres from the
reference axis: towards the trailing edge, and towards the suction side. Arc position runs from 0 at the
middle of the trailing edge, along the suction side, to 1. These are the conventions of windIO.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..core.types import Array

PERIMETER_POINTS = 160
# Grids that were written to a file end a rounding error short of where they are meant to.
SPAN_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class SpanCurve:
    """A quantity that is linear between points of the span, and constant beyond them."""

    span: Array
    values: Array

    @classmethod
    def constant(cls, value: float) -> "SpanCurve":
        return cls(np.array([0.0, 1.0]), np.full(2, value))

    def __call__(self, span: ArrayLike) -> Array:
        return np.interp(np.asarray(span, float), self.span, self.values)

    def or_zero(self, span: ArrayLike) -> Array:
        """The same, but zero beyond its points."""
        at = np.asarray(span, float)
        inside = (at >= self.span[0] - SPAN_ROUNDING) & (at <= self.span[-1] + SPAN_ROUNDING)
        return np.where(inside, self(at), 0.0)


ZERO, ONE = SpanCurve.constant(0.0), SpanCurve.constant(1.0)


@dataclass(frozen=True, eq=False)
class SectionOutline:
    """The closed outer line of one section, of shape (points, 2), from arc position 0 to 1."""

    points: Array
    is_blunt: bool = False
    """If so, its first and last steps are the halves of the trailing edge's face."""

    @cached_property
    def distance_m(self) -> Array:
        return distance_along(self.points)

    @property
    def perimeter_m(self) -> float:
        return float(self.distance_m[-1])

    @cached_property
    def arc(self) -> Array:
        return self.distance_m / self.perimeter_m

    @property
    def leading_edge_arc(self) -> float:
        return float(self.arc[len(self.arc) // 2])

    @property
    def corner_arcs(self) -> Array:
        """Where the suction side and the pressure side end, at the trailing edge."""
        return self.arc[[1, -2] if self.is_blunt else [0, -1]]

    @property
    def area_m2(self) -> float:
        chordwise, normal = self.points.T
        return float(chordwise[:-1] @ normal[1:] - chordwise[1:] @ normal[:-1]) / 2

    def at(self, arc: ArrayLike) -> Array:
        return np.stack([np.interp(np.asarray(arc, float), self.arc, axis) for axis in self.points.T], -1)

    def crossing(self, offset_m: float, rotation_rad: float, suction: bool) -> float:
        """The arc position at which a plane meets one side; that of the nearer edge if it misses.

        The plane lies `offset_m` from the reference axis, along the chord turned by `rotation_rad`.
        """
        along = self.points[:-1] @ [np.cos(rotation_rad), np.sin(rotation_rad)]
        front, back = int(np.argmin(along)), int(np.argmax(along))
        step = -1 if suction else 1
        path = front + step * np.arange((step * (back - front)) % len(along) + 1)
        arc = self.arc[path % len(along)] + path // len(along)
        return float(np.interp(offset_m, np.maximum.accumulate(along[path % len(along)]), arc))


def distance_along(points: Array) -> Array:
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))


def resampled_foil(points: Array, count: int) -> Array:
    """A foil's points at the same shares of each side as any other's, so that foils can be blended."""
    chordwise, normal = points.T
    if chordwise @ np.roll(normal, -1) < np.roll(chordwise, -1) @ normal:
        points = points[::-1]
    points = points[np.append(True, np.diff(distance_along(points)) > 1e-9)]
    # The face of a blunt trailing edge is put back by `OuterShape`, so that its corners stay sharp.
    on_face = points[:, 0] >= points[:, 0].max() - 1e-6
    first, last = max(int(np.argmin(on_face)) - 1, 0), max(int(np.argmin(on_face[::-1])) - 1, 0)
    points = points[first : len(points) - last]
    distance = distance_along(points)
    nose = distance[np.argmin(points[:, 0])]
    even = np.linspace(0, 1, count // 2 + 1)
    share = (even + (1 - np.cos(np.pi * even)) / 2) / 2
    wanted = np.append(nose * share, nose + (distance[-1] - nose) * share[1:])
    return PchipInterpolator(distance, points)(wanted)


@dataclass(frozen=True, eq=False)
class OuterShape:
    """`foils` have unit chord. They stand at the values `foil_keys` of `foil_key`, which is the relative
    thickness or the span itself, and are blended between."""

    length_m: float
    chord_m: SpanCurve
    twist_rad: SpanCurve
    leading_edge_m: SpanCurve
    """How far the leading edge lies ahead of the reference axis."""
    foils: Sequence[Array]
    foil_keys: Array
    foil_key: SpanCurve
    normal_offset_m: SpanCurve = ZERO
    perimeter_points: int = PERIMETER_POINTS

    @cached_property
    def _blend(self) -> PchipInterpolator:
        foils = [resampled_foil(foil, self.perimeter_points) for foil in self.foils]
        if len(foils) == 1:
            return PchipInterpolator(self.foil_keys[0] + np.arange(2), foils * 2)
        return PchipInterpolator(self.foil_keys, foils)

    def outline(self, span: float) -> SectionOutline:
        foil = self._blend(np.clip(self.foil_key(span), self.foil_keys[0], self.foil_keys[-1]))
        middle = (foil[0] + foil[-1]) / 2
        is_blunt = bool(np.hypot(*(foil[0] - middle)) > 1e-7)
        closed = np.vstack([middle, foil, middle]) if is_blunt else foil
        offset = [-self.leading_edge_m(span), self.normal_offset_m(span)]
        return SectionOutline(closed * self.chord_m(span) + offset, is_blunt)


@dataclass(frozen=True)
class Solid:
    """The elastic constants of a layer's material (E1, E2, G12 in Pa, and Poisson's ratio), and its
    density."""

    constants: tuple[float, float, float, float]
    density_kg_m3: float

    @classmethod
    def isotropic(cls, modulus_pa: float, density_kg_m3: float, poisson_ratio: float = 0.3) -> "Solid":
        shear = modulus_pa / (2 + 2 * poisson_ratio)
        return cls((modulus_pa, modulus_pa, shear, poisson_ratio), density_kg_m3)


@dataclass(frozen=True, eq=False)
class Taper:
    """A layer's thickness at places `across` it, from 0 at its start to 1 at its end: (span, places)."""

    span: Array
    across: Array
    thickness_m: Array

    def profile(self, span: float) -> SpanCurve:
        """The share of the layer's `thickness_m`, against the place across it."""
        row = np.interp(span, self.span, np.arange(len(self.span)))
        rows, weights = [int(row), int(np.ceil(row))], np.array([1 - row % 1, row % 1])
        greatest = max(weights @ self.thickness_m[rows].max(axis=1), 1e-30)
        return SpanCurve(
            weights @ self.across[rows], np.maximum(weights @ self.thickness_m[rows], 0) / greatest
        )


@dataclass(frozen=True, eq=False)
class Layer:
    """It runs from `start` to `end`: arc positions, which may pass the trailing edge, or shares of its
    web."""

    name: str
    material: str
    thickness_m: SpanCurve
    """The greatest at each span. There is no layer beyond its points."""
    start: SpanCurve = ZERO
    end: SpanCurve = ONE
    angle_rad: SpanCurve = ZERO
    web: str | None = None
    taper: Taper | None = None

    def corners(self, span: float) -> list[float]:
        """The arc positions between which its thickness is linear."""
        start, end = float(self.start(span)), float(self.end(span))
        return [start, end, *(start + (end - start) * self.taper.profile(span).span if self.taper else ())]

    def thickness_at(self, span: float, arc: Array) -> Array:
        start = self.start(span)
        inside, extent = (arc - start) % 1, self.end(span) - start
        thickness = self.thickness_m.or_zero(span) * (inside < extent)
        return thickness * self.taper.profile(span)(inside / (extent or 1)) if self.taper else thickness


@dataclass(frozen=True, eq=False)
class BladeStructure:
    """Layers are stacked inwards from the outer shape in their order. A web joins two arc positions."""

    shape: OuterShape
    layers: Sequence[Layer]
    solids: Mapping[str, Solid]
    webs: Mapping[str, tuple[SpanCurve, SpanCurve]] = field(default_factory=dict)
