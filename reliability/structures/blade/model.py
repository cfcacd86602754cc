"""A whole blade as a structure: the stress at its places, and the weakest of its patches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.types import Array, Indices
from ...loads.base import Influence, Outboard
from ...materials.base import Material
from ...materials.cycles import Cycles
from ...materials.moisture import Moisture
from ...physics.quadrature import columns
from ..base import MaterialLife, Structure
from .places import Places
from .table import BladeTable
from .zones import Zones


@dataclass(frozen=True, eq=False)
class Screening:
    """What all the samples of a blade share. It is worked out with every input at its mean."""

    places: Places
    zones: Mapping[str, Zones] = field(default_factory=dict)
    """By material."""
    stiffness_factor: Array = field(default_factory=lambda: np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class WholeBlade(Structure):
    batch = 2048
    affordable_cov = 0.04

    table: BladeTable
    materials: Mapping[str, Material]
    screening: Screening | None
    """None until the study's calibrations have run."""

    @property
    def places(self) -> Places:
        assert self.screening is not None
        return self.screening.places

    @property
    def zones(self) -> Mapping[str, Zones]:
        assert self.screening is not None
        return self.screening.zones

    @property
    def nominal_stiffness(self) -> Array:
        """`stiffness_factor` with every input at its mean."""
        assert self.screening is not None
        return self.screening.stiffness_factor

    def hot_spots(self) -> dict[str, Indices]:
        return {name: zones.hot_spots for name, zones in self.zones.items()}

    def describe(self, place: int) -> str:
        return self.places.describe(place)

    def stress_factor(self) -> Array:
        return self.table.concentration * self.table.load_factor

    @cached_property
    def thickness_factor(self) -> Array:
        """Of shape (samples, layers)."""
        tables, layers = self.table.layers, self.places.structure.layers
        return columns(
            tables[one.name].thickness_factor if one.name in tables else np.ones(1) for one in layers
        )

    @cached_property
    def modulus_mpa(self) -> Array:
        """Of each layer along its fibres. A modulus in the study stands in place of the file's."""
        structure, moduli = self.places.structure, {}
        for name, solid in structure.solids.items():
            stated = self.materials[name].axial_modulus_mpa() if name in self.materials else None
            modulus = np.array([solid.constants[0] / 1e6]) if stated is None else stated
            moduli[name] = modulus * self.table.modulus_factor.get(name, 1.0)
        return columns(moduli[layer.material] for layer in structure.layers)

    @cached_property
    def stiffness_factor(self) -> Array:
        """Each layer's stiffness over that in `places`."""
        structure = self.places.structure
        built_with = [structure.solids[layer.material].constants[0] / 1e6 for layer in structure.layers]
        return self.thickness_factor * self.modulus_mpa / built_with

    def stress_per_load(self, places: Indices) -> list[Array]:
        """MPa for 1 N m flapwise, 1 N m edgewise and 1 N: that of a coupon at the same strain."""
        modulus = self.modulus_mpa[:, self.places.layer[places]]
        return [modulus * strain for strain in self.places.strain_per_load(places, self.stiffness_factor)]

    def influence(self, places: Indices) -> Influence:
        grid, station = self.places, self.places.station[places]
        mass, laminate, enclosed = (each[:, station].swapaxes(1, 2) for each in grid.outboard)
        volume = self.thickness_factor @ laminate if self.table.flooded else enclosed
        outboard = Outboard(*(self.thickness_factor @ mass), *volume)
        flap, edge, axial = self.stress_per_load(places)
        return Influence(places, grid.span[station], flap, edge, axial, outboard)

    def life_of(
        self, name: str, material: Material, cycles: Sequence[Sequence[Cycles]], moisture: Moisture
    ) -> MaterialLife:
        zones = self.zones[name]
        flap, edge, _ = self.stress_per_load(zones.places[zones.group_place])
        return zones.weakest(material, cycles, moisture, np.sqrt(flap**2 + edge**2), self.table.size_effect)
