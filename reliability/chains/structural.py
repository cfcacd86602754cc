"""The one path from loads to a life: a load model, a structure, a failure criterion, and ageing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from ..core.schema import Context, KeyProblem
from ..core.types import Array, Indices
from ..loads.base import Influence, LoadModel
from ..loads.equivalent import KEY, EquivalentLoadModel
from ..materials.base import Material
from ..materials.cycles import Cycles
from ..materials.moisture import Moisture
from ..physics.quadrature import columns
from ..propagation.inputs.quantities import ANY, STANDARD_NORMAL, parse_quantity
from ..readers._tabular.options import Reading
from ..structures.base import MaterialLife, Structure
from .chain import Chain, Outcome


class HotSpotOf(NamedTuple):
    """A hot spot: its material, its position among that material's, and its number among the places."""

    material: str
    position: int
    place: int


@dataclass(frozen=True, eq=False)
class LoadedStructure:
    """A batch of samples on its way from loads to lives. Each step is taken once, when it is first needed."""

    loads: LoadModel
    structure: Structure
    materials: Mapping[str, Material]
    moisture: Moisture
    stress_scale: Array

    @cached_property
    def hot_spots(self) -> list[HotSpotOf]:
        by_material = self.structure.hot_spots().items()
        return [
            HotSpotOf(name, n, int(place)) for name, places in by_material for n, place in enumerate(places)
        ]

    @cached_property
    def influence(self) -> Influence:
        return self.structure.influence(np.array([spot.place for spot in self.hot_spots]))

    @cached_property
    def stress_factor(self) -> Array:
        return self.stress_scale * self.structure.stress_factor()

    def stresses(self, blocks: Sequence[Cycles], place: int = 0) -> list[Cycles]:
        """From the load model's cycles at several places to those that the laminate meets at one."""
        blocks = [block.at_place(place) for block in blocks]
        if (offset := self.structure.offset_mpa()[:, None]).any():
            blocks = [replace(b, maximum=b.maximum + offset, minimum=b.minimum + offset) for b in blocks]
        return [block.scaled(self.stress_factor) for block in blocks]

    @cached_property
    def cycles(self) -> dict[str, list[list[Cycles]]]:
        """By material, and then by hot spot."""
        nominal, by_material = self.loads.cycles(self.influence), dict[str, list[list[Cycles]]]()
        for column, spot in enumerate(self.hot_spots):
            by_material.setdefault(spot.material, []).append(self.stresses(nominal, column))
        return by_material

    @cached_property
    def material_lives(self) -> dict[str, MaterialLife]:
        return {
            name: self.structure.life_of(name, self.materials[name], cycles, self.moisture)
            for name, cycles in self.cycles.items()
        }

    @property
    def fatigue_life(self) -> Array:
        """Without the overloads that come by chance."""
        return reduce(np.minimum, (each.life for each in self.material_lives.values()))

    @cached_property
    def nominal_strengths(self) -> tuple[Array, Array]:
        """The tension and compression, before the factors, that break each hot spot: (samples, places)."""
        limits = {
            name: self.materials[name].static_limits(self.moisture) for name in self.structure.hot_spots()
        }
        factor, offset = self.stress_factor[:, None], self.structure.offset_mpa()[:, None]
        tensile, compressive = (
            columns(limits[spot.material][end][:, 0] for spot in self.hot_spots) / factor - sign * offset
            for end, sign in enumerate((1, -1))
        )
        return tensile, compressive

    def lives(self) -> dict[str, Array]:
        lives = {
            f"{mode} of {name}" if name else mode: years
            for name, material in self.material_lives.items()
            for mode, years in material.lives.items()
        }
        if self.loads.has_overloads():
            lives["overload"] = self.loads.years_to_overload(self.influence, *self.nominal_strengths)
        return lives

    @cached_property
    def governing(self) -> Indices:
        """For each sample, which of `hot_spots` is the worst of the material that fails first."""
        materials = list(self.material_lives.values())
        first, starts = columns(each.life for each in materials).argmin(axis=1), self._first_hot_spots()
        worst = columns(
            (start + each.hot_spot_lives.argmin(axis=1)).astype(float)
            for start, each in zip(starts, materials, strict=True)
        )
        return np.take_along_axis(worst, first[:, None], axis=1)[:, 0].astype(np.intp)

    def _first_hot_spots(self) -> list[int]:
        return [column for column, spot in enumerate(self.hot_spots) if spot.position == 0]

    def states(self, years: Array) -> dict[str, Array]:
        def at(spot: HotSpotOf) -> dict[str, Array]:
            material = self.material_lives[spot.material]
            states, life = material.hot_spots.states(spot.position, years), material.life[:, None]
            # The weakest patch, or a place between two hot spots, uses up its life sooner than this one.
            ends = (life > 0) & (life < np.inf)
            by_then = material.hot_spots.states(spot.position, np.where(ends, life, 1.0))["life_used"]
            used = np.where(ends, states["life_used"] / by_then.clip(1e-300), years / life.clip(1e-300))
            return states | {"life_used": used}

        return self._where_governing(at)

    def extrapolation(self) -> dict[str, Array]:
        return self._where_governing(
            lambda spot: self.materials[spot.material].extrapolation(
                self.cycles[spot.material][spot.position], self.moisture
            )
        )

    def _where_governing(self, at: Callable[[HotSpotOf], dict[str, Array]]) -> dict[str, Array]:
        """Each sample's values at its governing hot spot, for the names that every material has."""
        wanted = sorted({*self.governing.tolist(), *self._first_hot_spots()})
        values = {column: at(self.hot_spots[column]) for column in wanted}
        names = [name for name in values[0] if all(name in each for each in values.values())]
        is_governing = [self.governing == column for column in values]
        return {name: np.select(is_governing, [each[name].T for each in values.values()]).T for name in names}

    def worst(self) -> tuple[HotSpotOf, list[Cycles]]:
        """The first sample's governing hot spot, with so many of its cycles as give the structure's life."""
        spot = self.hot_spots[self.governing[0]]
        material, blocks = self.material_lives[spot.material], self.cycles[spot.material][spot.position]
        life = material.life[0]
        more = material.hot_spot_lives[0, spot.position] / life if 0 < life < np.inf else 1.0
        return spot, [replace(block, per_year=more * block.per_year) for block in blocks]


class StructuralChain(Chain):
    """A subclass holds a study's keys, and says which parts they make."""

    title: ClassVar[str]
    """Of its section of the report."""
    if TYPE_CHECKING:
        moisture: Moisture  # a subclass's key, since the order of the keys is that of the inputs

    def load_model(self) -> LoadModel:
        raise NotImplementedError

    def structure(self) -> Structure:
        raise NotImplementedError

    def criteria(self) -> Mapping[str, Material]:
        """The materials that are assessed, by the names that the structure has for them."""
        raise NotImplementedError

    def with_material(self, name: str, material: Material) -> Self:
        raise NotImplementedError

    def completed(self, context: Context | None) -> Self:
        """With its keys checked against each other, and its files read. The numbers are not yet filled in."""
        return self

    @model_validator(mode="after")
    def _parts_fit_together(self, info: ValidationInfo) -> Self:
        chain, state = self.completed(info.context), self.moisture.state
        for name, material in chain.criteria().items():
            if state is None and material.has_wet_curves():
                problem = f'{name or "the material"} has wet curves: set "dry", "saturated" or "ingress"'
                raise KeyProblem("moisture.state", problem)
            if self.moisture.gets_wet and not material.has_wet_curves():
                problem = f'"{state}" needs a wet S-N curve{name and f" for {name}"}; add one or set "dry"'
                raise KeyProblem("moisture.state", problem)
        return chain

    def with_errors(self, nominal: Callable[[], Chain]) -> Self:
        """A calibrated or bent curve, or a mean stress, can take the slope beyond even a full table."""
        if (table := getattr(self, KEY, None)) is None or table.spectrum_z is not None:
            return self
        chain = nominal()
        assert isinstance(chain, StructuralChain)
        loads = chain.load_model()
        assert isinstance(loads, EquivalentLoadModel)

        def life_under(loads: LoadModel) -> float:
            return float(chain.loaded(loads).fatigue_life[0])

        life = life_under(loads)
        if not 0 < life < np.inf or loads.covers(loads.slope_in_service(life, life_under)):
            return self
        error = {"spectrum_z": parse_quantity(STANDARD_NORMAL, ANY)}
        return self.model_copy(update={KEY: table.model_copy(update=error)})

    def loaded(self, loads: LoadModel | None = None) -> LoadedStructure:
        parts = loads or self.load_model(), self.structure(), self.criteria()
        return LoadedStructure(*parts, self.moisture, self.stress_scale)

    def lives(self) -> dict[str, Array]:
        return self.loaded().lives()

    def states(self, years: Array) -> dict[str, Array]:
        return self.loaded().states(years)

    def outcome(self, years: Array) -> Outcome:
        if (type(self).lives, type(self).states) != (StructuralChain.lives, StructuralChain.states):
            return super().outcome(years)
        loaded = self.loaded()
        return Outcome(loaded.lives(), loaded.states(years))

    def extrapolation(self) -> dict[str, Array]:
        return self.loaded().extrapolation()

    def governing_spot(self) -> tuple[Material, list[Cycles], Moisture]:
        spot, cycles = self.loaded().worst()
        return self.criteria()[spot.material], cycles, self.moisture

    def batch_size(self) -> int:
        of_materials = (material.batch for material in self.criteria().values())
        return min(self.batch, self.load_model().batch_size(), self.structure().batch, *of_materials)

    def affordable_cov(self) -> float:
        of_materials = (material.affordable_cov for material in self.criteria().values())
        return max(self.load_model().affordable_cov(), self.structure().affordable_cov, *of_materials)

    def tells_flood_from_ebb(self) -> bool:
        return self.load_model().tells_flood_from_ebb()

    def readings(self) -> Mapping[str, Reading]:
        return self.load_model().readings()

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        topics: dict[str, dict[str, Chain]] = {
            f"{topic} of {name}" if name else topic: {
                label: self if candidate is material else self.with_material(name, candidate)
                for label, candidate in candidates.items()
            }
            for name, material in self.criteria().items()
            for topic, candidates in material.comparisons().items()
        }
        if all(material.has_wet_curves() for material in self.criteria().values()):
            states = ["dry", *(["ingress"] if self.moisture.state == "ingress" else []), "saturated"]
            topics["Wet against dry"] = {
                state: self.model_copy(update={"moisture": self.moisture.model_copy(update={"state": state})})
                for state in states
            } | {str(self.moisture.state): self}
        return topics
