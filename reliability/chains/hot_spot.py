"""Structural chains of one material, at one section of a blade."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np

from ..core import roles
from ..core.schema import Context, KeyProblem
from ..core.types import Array
from ..loads.base import Influence, LoadModel
from ..materials.base import Material
from ..materials.cycles import Cycles
from ..materials.moisture import Moisture
from ..materials.registry import MATERIAL_MODELS as MATERIAL_MODELS
from ..materials.registry import AnyMaterial
from ..physics.blade_element import Blade
from ..structures.base import ONLY_MATERIAL
from ..structures.hot_spot import HotSpotTable, OneSection
from .structural import StructuralChain


@dataclass(frozen=True, eq=False)
class GivenCycles(LoadModel):
    """Cycles that are stresses already, with the stress scale in them."""

    blocks: Callable[[], list[Cycles]]
    stress_scale: Array

    def cycles(self, at: Influence) -> list[Cycles]:
        def at_one_place(block: Cycles) -> Cycles:
            arrays = np.atleast_2d(block.maximum, block.minimum, block.per_year)
            maximum, minimum, per_year = (each[:, None] for each in arrays)
            return replace(block, maximum=maximum, minimum=minimum, per_year=per_year)

        return [at_one_place(block).scaled(1 / self.stress_scale) for block in self.blocks()]

    def batch_size(self) -> int:
        return 2**20  # the chain's own decides

    def affordable_cov(self) -> float:
        return 0.01


class HotSpotChain(StructuralChain):
    """A chain that only makes stress cycles gives `cycles`, and gets the materials and moisture from here."""

    title = "Hot spot"
    limit_state = (
        "g(t) = Δ - t Σ nᵢ / Nᵢ",
        "Δ is Miner's sum at failure, nᵢ the yearly number of stress cycles of one kind, and Nᵢ the number "
        "of them that the laminate lasts. A peak beyond the static strength is failure at once.",
    )

    material: Annotated[AnyMaterial, roles.MATERIAL]
    moisture: Annotated[Moisture, roles.environment("Rate of water uptake")] = Moisture()

    def cycles(self) -> list[Cycles]:
        raise NotImplementedError

    def load_model(self) -> LoadModel:
        return GivenCycles(self.cycles, self.stress_scale)

    def structure(self) -> OneSection:
        return HotSpotTable().structure(self.material, self.load_model())

    def criteria(self) -> dict[str, Material]:
        return {ONLY_MATERIAL: self.material}

    def with_material(self, name: str, material: Material) -> Self:
        return self.model_copy(update={"material": material})

    def require_compression(self, why: str) -> None:
        if not self.material.knows_compression():
            raise KeyProblem("material.compressive_strength_mpa", f"{why}, so the material needs this key")


class SectionChain(HotSpotChain):
    """A subclass gives its `load_model` and has a `[hotspot]` table, which turns the loads into stress."""

    batch = 4096
    if TYPE_CHECKING:
        hotspot: HotSpotTable

    def structure(self) -> OneSection:
        return self.hotspot.structure(self.material, self.load_model())

    def cycles(self) -> list[Cycles]:
        """Those of the place that fails first."""
        return self.governing_spot()[1]

    def fitted(self, blade: Blade | None) -> Self:
        """With its hot spot checked against its material, and against the rotor's blade if there is one."""
        spot = self.hotspot.fitted(blade)
        if spot.spar is not None and spot.spar.web_laminate is not None and not self.material.has_modulus():
            raise KeyProblem("material.modulus_gpa", "webs of their own laminate need the caps' modulus too")
        if spot.tube:
            self.require_compression("one side of a tube is in compression")
        if spot.side == "compression":
            self.require_compression("the hot spot is loaded in compression")
        return self.model_copy(update={"hotspot": spot})

    def completed(self, context: Context | None) -> Self:
        return self.fitted(self.load_model().blade())
