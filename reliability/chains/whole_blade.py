"""Structural chains of a whole blade: a lay-up, which fails at the first place that fails."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from ..core import roles
from ..core.errors import InputError
from ..core.notices import Notice, caution, serious
from ..core.schema import Context, KeyProblem
from ..core.wording import listing, suggestion
from ..materials.base import Material
from ..materials.cycles import Cycles, side_by_side
from ..materials.miner import SNMaterial
from ..materials.moisture import Moisture
from ..materials.registry import AnyMaterial
from ..physics.blade_element import Blade
from ..physics.blade_structure import BladeStructure
from ..propagation.inputs.quantities import Calibrated, typical
from ..propagation.inputs.tables import quantities
from ..structures.blade.model import Screening, WholeBlade
from ..structures.blade.places import Places
from ..structures.blade.table import BladeTable
from ..structures.blade.zones import Zones
from .chain import Chain
from .structural import StructuralChain

# Gelcoat, cores and adhesives are softer than this, and every laminate is stiffer.
LOAD_CARRYING_PA = 6e9
SAME_MODULUS = 0.03  # at slope 10, a third in life


class WholeBladeChain(StructuralChain):
    """A subclass gives its `load_model`. The modes are those of each material and any overload."""

    title = "Whole blade"
    always_decides = ("map",)
    limit_state = (
        "g(t) = min over all places of (Δ - t Σ nᵢ / Nᵢ)",
        "Δ is Miner's sum at failure, nᵢ the yearly number of stress cycles of one kind at a place, and Nᵢ "
        "the number of them that the laminate there lasts. Each patch of laminate has its own scatter. "
        "Shear, torsion, buckling and bond lines are not assessed.",
    )

    blade: Annotated[BladeTable, roles.load()]
    materials: Annotated[dict[str, AnyMaterial], roles.MATERIAL] = Field(default_factory=dict)
    moisture: Annotated[Moisture, roles.environment("Rate of water uptake")] = Moisture()

    _lay_up: BladeStructure = PrivateAttr()
    _screening: Screening | None = PrivateAttr(None)

    def structure(self) -> WholeBlade:
        return WholeBlade(self.blade, self.materials, self._screening)

    def criteria(self) -> dict[str, Material]:
        return {name: each for name, each in self.materials.items() if name not in self.blade.unassessed}

    def with_material(self, name: str, material: Material) -> Self:
        return self.model_copy(update={"materials": self.materials | {name: material}})

    def completed(self, context: Context | None) -> Self:
        self.lay_up(self.load_model().blade())
        return self

    def lay_up(self, rotor: Blade | None) -> BladeStructure:
        """Build the lay-up, and check the materials against it."""
        self._lay_up = self.blade.lay_up(rotor)
        solids, blade = self._lay_up.solids, self.blade
        named = {
            "materials": self.materials,
            "blade.unassessed": blade.unassessed,
            "blade.modulus_factor": blade.modulus_factor,
        }
        for key, names in named.items():
            for name in (name for name in names if name not in solids):
                raise KeyProblem(f"{key}.{name}", f"no layer is of this material; {suggestion(name, solids)}")
        carrying = [name for name, solid in solids.items() if max(solid.constants[:2]) >= LOAD_CARRYING_PA]
        known = [*self.materials, *(blade.unassessed if blade.file else ())]
        if missing := [name for name in carrying if name not in known]:
            raise KeyProblem(
                f"materials.{missing[0]}",
                "add a table with a card or a calibration for each material that carries load: "
                f"{listing(missing)}"
                + (". To leave one out on purpose, list it in blade.unassessed" if blade.file else ""),
            )
        for name, material in self.materials.items():
            if blade.file is None and not material.has_modulus():
                raise KeyProblem(f"materials.{name}.modulus_gpa", "a first design needs it, or a laminate")
            if name not in blade.unassessed and not material.knows_compression():
                key = f"materials.{name}.compressive_strength_mpa"
                raise KeyProblem(key, "one side of a blade is in compression; add it")
        if not self.criteria():
            raise KeyProblem("blade.unassessed", "leaves no material to assess")
        return self._lay_up

    def modulus_warnings(self, coupons_gpa: Mapping[str, float]) -> Iterator[Notice]:
        """`coupons_gpa` is the modulus of each calibration's coupons, where the study states it."""
        for name, material in self.criteria().items():
            if not isinstance(material, SNMaterial) or material.laminate is not None:
                continue
            own = material.modulus_gpa
            layer = self._lay_up.solids[name].constants[0] / 1e9 if own is None else typical(own)
            leaves = (leaf for _, leaf in quantities(material.sn) if isinstance(leaf, Calibrated))
            for source in sorted(coupons_gpa.keys() & {leaf.name.partition(".")[0] for leaf in leaves}):
                if abs((ratio := coupons_gpa[source] / layer) - 1) > SAME_MODULUS:
                    yield (serious if ratio > 1 else caution)(
                        "coupon-modulus",
                        f"The layers of materials.{name} have {layer:.3g} GPa, and calibration.{source}."
                        f"modulus_gpa is {coupons_gpa[source]:.3g}. At the same strain a coupon carries "
                        f"{ratio:.2f} times the stress that is used, so the life is too "
                        f"{'long' if ratio > 1 else 'short'}.",
                        f"For tests in strain, set calibration.{source}.modulus_gpa = {layer:.3g}.",
                    )

    def assessed_span(self) -> tuple[float, float]:
        """Loads are interpolated between their stations, and never extrapolated."""
        loaded, wanted = self.load_model().span(), self.blade.assessed_span
        return max(wanted[0], loaded[0]), min(wanted[1], loaded[1])

    def prepared(self, nominal: Callable[[], Chain]) -> Self:
        """Cut the sections, and screen the places with every input at its mean."""
        at_means, table = nominal(), self.blade
        assert isinstance(at_means, WholeBladeChain)
        places = Places.of(self._lay_up, table.stations, self.assessed_span(), list(self.criteria()))
        blade, loaded, zones = (
            replace(at_means.structure(), screening=Screening(places)),
            at_means.loaded(),
            {},
        )
        for name, material in at_means.criteria().items():
            if len(of_material := places.of_material(name)):
                at = blade.influence(of_material)
                by_row = [
                    Cycles("", b.maximum[0], b.minimum[0], b.per_year[0]) for b in loaded.loads.cycles(at)
                ]
                cycles = side_by_side(by_row).scaled(loaded.stress_factor)
                patches = places.patches(of_material, table.correlation_length_m, table.stations)
                zones[name] = Zones.of(at, material, at_means.moisture, cycles, patches)
        if not zones:
            raise InputError("materials: none of them lies in the part of the span that is assessed")
        chain = self.model_copy()
        chain._screening = Screening(places, zones, blade.stiffness_factor)
        return chain

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        alone = self.model_copy(update={"blade": self.blade.model_copy(update={"size_effect": np.zeros(1)})})
        sizes: dict[str, Chain] = {
            "each patch has its own scatter": self,
            "one draw for each material": alone,
        }
        return {"Size effect": sizes} | super().comparisons()
