"""The grid of a whole blade: sections along the span, and the places in them at which fatigue is checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.types import Array, Indices
from ...physics import thin_walled_section as walls
from ...physics.blade_structure import BladeStructure

JUST_BEYOND = 1e-4  # of the span
EDGE_ARC = 0.06
SIDES = ("trailing edge", "suction side", "leading edge", "pressure side")


@dataclass(frozen=True, eq=False)
class Patches:
    """The patches of one material that each have a draw of the scatter. The arrays are by place."""

    index: Indices
    count: Array
    """More than 1 where the grid is coarser than the patches."""


@dataclass(frozen=True, eq=False)
class Places:
    """The first arrays have a row for each station, and those from `station` on a value for each place."""

    structure: BladeStructure
    span: Array
    stiffness: Array
    """Of shape (stations, layers, 3, 3)."""
    perimeter_m: Array
    mass_kg_m: Array
    """Of shape (stations, layers)."""
    area_m2: Array
    """Inside the outer shape."""
    station: Indices
    layer: Indices
    arc: Array
    side: Indices
    point: Array

    @classmethod
    def of(
        cls, structure: BladeStructure, steps: int, assessed: tuple[float, float], materials: Sequence[str]
    ) -> "Places":
        """A material is checked at its outermost strip, at each arc position of each assessed station."""
        span = _stations(structure, steps, assessed, materials)
        cuts = [walls.cross_section(structure, at) for at in span]
        of_layer = np.array(
            [[*materials, layer.material].index(layer.material) for layer in structure.layers]
        )
        rows = []
        for station in np.flatnonzero((span >= assessed[0] - 1e-9) & (span <= assessed[1] + 1e-9)):
            cut = cuts[station]
            strips, material = cut.strips, of_layer[cut.strips.layer]
            centre = walls.about_tension_centre(cut.layer_stiffness.sum(axis=0))[1]
            order = np.lexsort((-np.hypot(*(strips.face - centre).T), strips.arc, material))
            kept = order[np.unique((2 * material + strips.arc)[order], return_index=True)[1]]
            kept = kept[material[kept] < len(materials)]
            nose, arc = cut.outline.leading_edge_arc, strips.arc[kept]
            side = np.searchsorted([EDGE_ARC, nose - EDGE_ARC, nose + EDGE_ARC, 1 - EDGE_ARC], arc) % 4
            rows.append((np.full(len(kept), station), strips.layer[kept], arc, side, strips.face[kept]))
        return cls(
            structure,
            span,
            np.array([cut.layer_stiffness for cut in cuts]),
            np.array([cut.outline.perimeter_m for cut in cuts]),
            np.array([cut.layer_mass_kg_m for cut in cuts]),
            np.array([cut.outline.area_m2 for cut in cuts]),
            *map(np.concatenate, zip(*rows, strict=True)),
        )

    def of_material(self, name: str) -> Indices:
        return np.flatnonzero(
            np.array([layer.material == name for layer in self.structure.layers])[self.layer]
        )

    def patches(self, places: Indices, side_m: float, steps: int) -> Patches:
        """Rings of the blade about `side_m` long, each cut into patches about as wide."""
        shape, span = self.structure.shape, self.span[self.station[places]]
        first, last = self.span[self.station[[0, -1]]]
        wanted = max(round((last - first) * shape.length_m / side_m), 1)
        rings = min(wanted, max(int((last - first) * steps), 1))
        ring = np.minimum(
            (rings * (span - first) / max(last - first, 1e-12) + 1e-9).astype(np.intp), rings - 1
        )
        middle = first + (ring + 0.5) * (last - first) / rings
        around = np.maximum(np.round(np.interp(middle, self.span, self.perimeter_m) / side_m), 1)
        sectors = np.minimum(around, shape.perimeter_points // 2)
        sector = (self.arc[places] * sectors).astype(np.intp)
        return Patches(ring * shape.perimeter_points + sector, wanted / rings * around / sectors)

    def strain_per_load(self, places: Indices, stiffness_factor: Array) -> tuple[Array, Array, Array]:
        """For flapwise and edgewise moments in the blade's axes, and axial force: each (samples, places).

        `stiffness_factor` is (samples, layers). A layer that it thickens does not move those inside it.
        """
        stations, which = np.unique(self.station[places], return_inverse=True)
        stiffness = np.tensordot(stiffness_factor, self.stiffness[stations], axes=(1, 1))[:, which]
        flap, edge, axial = walls.strain_per_load(stiffness, self.point[places])
        return *walls.turned(flap, edge, -self.structure.shape.twist_rad(self.span[stations])[which]), axial

    @cached_property
    def outboard(self) -> list[Array]:
        """Beyond each station: each layer's mass and volume, and the volume inside the outer shape.

        Each is of shape (2, stations, layers or 1): its sum, and its moment about the station.
        """
        solids, distance = self.structure.solids, self.span * self.structure.shape.length_m
        density = [solids[layer.material].density_kg_m3 for layer in self.structure.layers]
        steps, arm = np.diff(distance), np.triu(distance - distance[:, None])
        before, after = np.append(0, steps), np.append(steps, 0)
        trapezoid = (np.triu(np.ones_like(arm)) * after + (arm > 0) * before) / 2
        per_metre = self.mass_kg_m, self.mass_kg_m / density, self.area_m2[:, None]
        return [np.array([trapezoid, trapezoid * arm]) @ each for each in per_metre]

    def mass_kg(self, thickness_factor: Array | float = 1.0) -> float:
        return float(np.sum(thickness_factor * self.outboard[0][0, 0]))

    def distance_m(self, places: Indices | int) -> Array:
        return self.span[self.station[places]] * self.structure.shape.length_m

    def describe(self, place: int) -> str:
        layer = self.structure.layers[self.layer[place]].name
        return f"{layer}, {SIDES[self.side[place]]}, {self.distance_m(place):.3g} m from the root"


def _stations(
    structure: BladeStructure, steps: int, assessed: tuple[float, float], materials: Sequence[str]
) -> Array:
    """Strain peaks at the corners of a thickness, and just beyond the end of a layer."""
    span = [np.linspace(0, 1, steps + 1), np.array(assessed)]
    for curve in (layer.thickness_m for layer in structure.layers if layer.material in materials):
        span += [curve.span, (curve.span[[0, -1]] + [-JUST_BEYOND, JUST_BEYOND])[curve.values[[0, -1]] > 0]]
    stations = np.unique(np.round(np.clip(np.concatenate(span), 0, 1), 7))
    return stations[np.any([layer.thickness_m.or_zero(stations) > 0 for layer in structure.layers], axis=0)]
