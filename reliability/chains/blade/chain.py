"""The whole-blade chain: a lay-up under its loads, which fails at the first place that fails."""

from collections.abc import Callable
from functools import reduce
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator
from scipy.special import log_ndtr

from ...core import roles
from ...core.errors import InputError
from ...core.schema import Context, KeyProblem
from ...core.types import Array
from ...core.wording import listing, suggestion
from ...materials.cycles import Cycles
from ...materials.miner import SNMaterial
from ...materials.moisture import Moisture
from ...physics.blade_structure import BladeStructure
from ..chain import Chain
from ..spectrum.counting import count_cases
from ..spectrum.weights import WIND, CaseWeights, Wind
from ..tidal.energy import with_rated_speed
from ..tidal.loads import TidalLoads
from ..tidal.rotor import TidalRotor
from ..tidal.site import TidalSite
from . import runs
from .equivalent_loads import EquivalentLoadTable
from .loading import Loading
from .places import Places
from .spectra import MomentSpectra
from .table import BladeTable
from .zones import LONGEST, SHORTEST, Zones, log_life

# Gelcoat, cores and adhesives are softer than this, and every laminate is stiffer.
LOAD_CARRYING_PA = 6e9


class BladeChain(Chain):
    """Its failure modes are the fatigue of each material and, among waves, the first overload."""

    batch = 1024
    always_decides = ("map",)
    limit_state = (
        "g(t) = min over all places of (Δ - t Σ nᵢ / Nᵢ)",
        "Δ is Miner's sum at failure, nᵢ the yearly number of stress cycles of one kind at a place, and Nᵢ "
        "the number of them that the laminate there lasts. Each patch of laminate has its own scatter. "
        "Shear, torsion, buckling and bond lines are not assessed.",
    )

    blade: Annotated[BladeTable, roles.load()]
    materials: Annotated[dict[str, SNMaterial], roles.MATERIAL] = Field(default_factory=dict)
    moisture: Annotated[Moisture, roles.environment("Rate of water uptake")] = Moisture()
    equivalent_loads: EquivalentLoadTable | None = None
    loads: Annotated[dict[str, runs.BladeCase], roles.load(shared_by_rotor=True)] = Field(
        default_factory=dict
    )
    channels: runs.Gauges = ()
    wind: Annotated[Wind | None, WIND] = None
    site: Annotated[TidalSite | None, roles.load("Site", epistemic=True, shared_by_rotor=True)] = None
    rotor: Annotated[TidalRotor | None, roles.load(shared_by_rotor=True)] = None

    _structure: BladeStructure = PrivateAttr()
    _spectra: list[tuple[list[int], MomentSpectra]] = PrivateAttr(default_factory=list)
    _weights: CaseWeights | None = PrivateAttr(None)
    _remarks: tuple[list[str], list[str]] = PrivateAttr(default_factory=lambda: ([], []))
    _places: Places = PrivateAttr()
    _nominal_stiffness: Array = PrivateAttr()
    _zones: dict[str, Zones] = PrivateAttr(default_factory=dict)
    _nominal_stress: dict[str, Array] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _fits_together(self, info: ValidationInfo) -> Self:
        self._check_sources()
        self._structure = self.blade.structure(self.rotor.shape() if self.rotor else None)
        self._check_materials()
        if self.site is not None and self.rotor is not None:
            self.rotor.check_fits(self.site)
            return self.model_copy(update={"rotor": with_rated_speed(self.site, self.rotor)})
        self._read_loads(info.context)
        first, last = self.assessed_span
        if first > last:
            raise KeyProblem("blade.assessed_span", "the loads are given at no station within it; widen it")
        return self

    def _check_sources(self) -> None:
        is_tidal = self.site is not None or self.rotor is not None
        if [self.equivalent_loads is not None, bool(self.loads), is_tidal].count(True) != 1:
            raise KeyProblem(
                "loads", "give one source of loads: [loads.NAME], [equivalent_loads], or [site] and [rotor]"
            )
        if is_tidal and (self.site is None or self.rotor is None):
            raise KeyProblem(
                "site" if self.site is None else "rotor", "tidal loads need both [site] and [rotor]"
            )
        if self.rotor is not None and self.rotor.shape() is None:
            raise KeyProblem("rotor.blade", "loads along the span need [rotor.blade] or [rotor.aerodyn]")
        if self.rotor is not None and self.rotor.blade_mass_kg is not None:
            raise KeyProblem(
                "rotor.blade_mass_kg", "the lay-up gives the mass and the volume; remove both keys"
            )
        for key in ("wind", "channels"):
            if getattr(self, key) and not self.loads:
                raise KeyProblem(key, "belongs with the runs of [loads.NAME]; remove it")

    def _check_materials(self) -> None:
        solids, blade = self._structure.solids, self.blade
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
            if name in blade.unassessed:
                continue
            if not material.knows_compression():
                raise KeyProblem(
                    f"materials.{name}.compressive_strength_mpa",
                    "one side of a blade is in compression; add it",
                )
            if self.moisture.state is None and material.has_wet_curves():
                raise KeyProblem(
                    "moisture.state", f'{name} has wet curves: set "dry", "saturated" or "ingress"'
                )
            if self.moisture.gets_wet and not material.has_wet_curves():
                raise KeyProblem(
                    "moisture.state", f'"{self.moisture.state}" needs a wet S-N curve for {name}; add one'
                )
        if not self.assessed:
            raise KeyProblem("blade.unassessed", "leaves no material to assess")

    def _read_loads(self, context: Context | None) -> None:
        shape = self._structure.shape
        if self.equivalent_loads is not None:
            spectra, warnings = self.equivalent_loads.spectra(shape)
            self._spectra, self._remarks = (
                [([0], spectra)],
                (list(self.equivalent_loads.read().notes), warnings),
            )
            return
        combined = runs.combinations(self.loads, self.channels)
        counted = count_cases(self.loads, combined, context)
        self._weights = CaseWeights.of(self.loads, counted, self.wind)
        self._spectra = runs.run_spectra(self.loads, combined, counted, self._weights, shape)
        self._remarks = (
            [f"{name}, from {case.name}: {' '.join(case.notes)}" for name, case in counted.items()],
            [f"Load case {name}: {text}" for name, case in counted.items() for text in case.warnings],
        )

    @property
    def assessed(self) -> list[str]:
        return [name for name in self.materials if name not in self.blade.unassessed]

    @property
    def assessed_span(self) -> tuple[float, float]:
        """Loads are interpolated between their stations, and never extrapolated."""
        loaded = self._spectra[0][1].span if self._spectra else (0.0, 1.0)
        return max(self.blade.assessed_span[0], loaded[0]), min(self.blade.assessed_span[1], loaded[-1])

    @property
    def places(self) -> Places:
        return self._places

    @property
    def zones(self) -> dict[str, Zones]:
        return self._zones

    @property
    def nominal_stiffness(self) -> Array:
        """Each layer's stiffness at the means, over that in `places`: (1, layers)."""
        return self._nominal_stiffness

    def load_remarks(self) -> tuple[list[str], list[str]]:
        """What was understood of the loads, and what to check."""
        notes, warnings = self._remarks
        return notes, warnings + (self._weights.warnings(self.wind) if self._weights else [])

    def tells_flood_from_ebb(self) -> bool:
        return self.rotor is not None and self.site is not None and self.rotor.tells_flood_from_ebb(self.site)

    def affordable_cov(self) -> float:
        return 0.04

    def prepared(self, nominal: Callable[[], Chain]) -> Self:
        """Cut the sections, and screen the places with every input at its mean."""
        chain, at_means = self.model_copy(), nominal()
        assert isinstance(at_means, BladeChain)
        places = Places.of(self._structure, self.blade.stations, self.assessed_span, self.assessed)
        chain._places = at_means._places = places
        chain._zones, chain._nominal_stress, loading = {}, {}, at_means.loading()
        chain._nominal_stiffness = loading.stiffness_factor
        for name in self.assessed:
            if len(own := places.of_material(name)):
                flap, edge, _ = loading.stress_per_load(own)
                cells = places.cells(own, self.blade.correlation_length_m, self.blade.stations)
                cycles = loading.nominal_cycles(own)
                zones = Zones.of(
                    own, at_means.materials[name], at_means.moisture, cycles, np.arctan2(edge, flap)[0], cells
                )
                chain._zones[name], chain._nominal_stress[name] = (
                    zones,
                    np.hypot(flap, edge)[0, zones.link_place],
                )
        if not chain._zones:
            raise InputError("materials: none of them lies in the part of the span that is assessed")
        return chain

    def weakest_links(self, loading: Loading | None = None) -> dict[str, tuple[Array, Array]]:
        """For each material, its log life and the chance that each of its links ends it."""
        loading, found = loading or self.loading(), {}
        for name, zones in self._zones.items():
            flap, edge, _ = loading.stress_per_load(zones.places[zones.link_place])
            rise = np.log(np.hypot(flap, edge) / self._nominal_stress[name])
            cycles = [loading.cycles_at(anchor) for anchor in zones.anchors]
            found[name] = zones.weakest(
                self.materials[name], self.moisture, cycles, rise, self.blade.size_effect
            )
        return found

    def lives(self) -> dict[str, Array]:
        loading = self.loading()
        lives = {
            f"fatigue of {name}": np.select(
                [life < SHORTEST / 2, life > LONGEST / 2], [0, np.inf], np.exp(life.clip(max=LONGEST))
            )
            for name, (life, _) in self.weakest_links(loading).items()
        }
        if loading.tidal and self.site and self.site.has_gusts() and self.site.overload_z is not None:
            # One gust overloads every weaker place too, so the rates do not add. The wait is exponential.
            rates = (
                loading.tidal.overloads_per_year(
                    loading.influence(anchor), *self.materials[name].static_limits(self.moisture)
                )
                for name, zones in self._zones.items()
                for anchor in zones.anchors[:, None]
            )
            with np.errstate(divide="ignore", over="ignore"):
                lives["overload"] = -log_ndtr(-self.site.overload_z) / reduce(np.maximum, rates)[:, 0]
        return lives

    def extrapolation(self) -> dict[str, Array]:
        """At the anchor with the shortest life, for the ranges that every material states."""
        loading, lives, shares = self.loading(), [], []
        for name, zones in self._zones.items():
            for cycles in map(loading.cycles_at, zones.anchors):
                lives.append(log_life(self.materials[name], self.moisture, cycles))
                shares.append(self.materials[name].extrapolation(cycles, self.moisture))
        first = np.argmin(np.broadcast_arrays(*lives), axis=0)
        keys = [key for key in shares[0] if all(key in share for share in shares)]
        return {
            key: sum((share[key] * (first == n) for n, share in enumerate(shares)), np.zeros(1))
            for key in keys
        }

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        alone = self.model_copy(update={"blade": self.blade.model_copy(update={"size_effect": np.zeros(1)})})
        return {"Size effect": {"each patch has its own scatter": self, "one draw for each material": alone}}

    def loading(self) -> Loading:
        tidal = TidalLoads(self.site, self.rotor) if self.site and self.rotor else None
        return Loading(
            self._places, self.blade, self.materials, self.stress_scale, tidal, self._spectrum_cycles
        )

    def _spectrum_cycles(self, span: float, flap: Array, edge: Array, axial: Array) -> list[Cycles]:
        repeats = np.ones((1, 1)) if self._weights is None else self._weights.repeats(self.wind)
        blocks = []
        for cases, spectra in self._spectra:
            own = self.loads[spectra.source].factor if spectra.source in self.loads else None
            factor = 1.0 if own is None else own[:, None]
            blocks.append(
                spectra.cycles(span, factor * flap, factor * edge, factor * axial, repeats[:, cases])
            )
        return blocks
