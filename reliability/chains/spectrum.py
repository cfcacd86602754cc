"""The keys of the spectrum chain: counted cycles, load histories or equivalent loads, on one section."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from ..core import roles
from ..core.schema import Context, KeyProblem
from ..core.types import Array
from ..loads.base import LoadModel
from ..loads.equivalent import EquivalentLoadModel, EquivalentLoadTable
from ..loads.runs.counting import CountedCase, Projection, count_cases
from ..loads.runs.load_cases import SpectrumCase
from ..loads.runs.model import CASES, CompressedRuns, RunLoads
from ..loads.runs.weights import WIND, Wind
from ..propagation.inputs.quantities import typical
from ..propagation.inputs.tables import centred
from ..readers._tabular.units import unit_key
from ..structures.hot_spot import HotSpotTable
from .hot_spot import SectionChain


class SpectrumChain(SectionChain):
    title = "Spectrum chain"

    loads: Annotated[dict[str, SpectrumCase], CASES] = Field(default_factory=dict)
    wind: Annotated[Wind | None, WIND] = None
    equivalent_loads: EquivalentLoadTable | None = None
    hotspot: Annotated[HotSpotTable, roles.load()] = HotSpotTable()
    _read: CompressedRuns | EquivalentLoadModel = PrivateAttr()

    def load_model(self) -> LoadModel:
        if isinstance(self._read, CompressedRuns):
            return RunLoads(self.loads, self.wind, self._read)
        assert self.equivalent_loads is not None
        return replace(self._read, spectrum_z=self.equivalent_loads.spectrum_z)

    def completed(self, context: Context | None) -> Self:
        chain = self.fitted(None)
        if bool(self.loads) == (self.equivalent_loads is not None):
            raise KeyProblem("loads", "give one source of loads: [loads.NAME], or [equivalent_loads]")
        if self.hotspot.stress_mpa is not None:
            raise KeyProblem(
                "hotspot.stress_mpa", "is for a tidal current; give mpa_per_unit, a spar or a tube"
            )
        if self.hotspot.spar:
            self.require_compression("loads of either sign can press a cap")
        chain._read = (
            chain._equivalent_loads(self.equivalent_loads) if self.equivalent_loads else chain._runs(context)
        )
        return chain

    def _equivalent_loads(self, table: EquivalentLoadTable) -> EquivalentLoadModel:
        spot = self.hotspot
        if self.wind is not None:
            raise KeyProblem("wind", "belongs with the runs of [loads.NAME]; remove it")
        if not (spot.spar or spot.tube or spot.mpa_per_channel):
            raise KeyProblem(
                "hotspot",
                "equivalent loads have a direction; give a spar, a tube, or the stress for 1 kN m of each as "
                "mpa_per_channel = { flap = ..., edge = ... }",
            )
        self.require_compression("equivalent loads are taken to reverse")
        return table.load_model(None, self.material)

    def _runs(self, context: Context | None) -> CompressedRuns:
        spot, gains = self.hotspot, self._usual_gains()
        projections = {
            name: projection
            for name, case in self.loads.items()
            if (projection := self._projection(name, case, gains))
        }
        counted = count_cases(self.loads, projections, context)
        if not (spot.spar or spot.tube):
            self._check_units(counted)
            gain = 1.0 if spot.mpa_per_unit is None else typical(spot.mpa_per_unit)
            if any(
                (gain * case.cycles[0].mean + typical(spot.offset_mpa) < 0).any() for case in counted.values()
            ):
                # Small cycles about a compressive mean are in most records.
                self.require_compression("some cycles have a compressive mean stress")
        return CompressedRuns.at_places(self.loads, self.wind, projections, gains, context)

    def _usual_gains(self) -> Array:
        """The mix of the three loads to count at each place: that of its stress, with the median sizes."""
        spot = self.hotspot
        if not (spot.spar or spot.tube):
            return np.array([spot.mpa_per_channel.row() if spot.mpa_per_channel else (1.0, 0.0, 0.0)])
        section = centred(spot, np.nan).structure(centred(self.material, np.nan), LoadModel())
        at = section.influence(np.arange(len(section.names())))
        gains = np.vstack([at.flap, at.edge, at.axial]).T
        if np.isnan(gains).any():
            raise KeyProblem("hotspot", "its sizes cannot be calibrated; give numbers or distributions")
        return np.round(gains / np.hypot(at.flap, at.edge).T, 12)

    def _projection(self, name: str, case: SpectrumCase, gains: Array) -> Projection | None:
        spot, key, channels = self.hotspot, f"loads.{name}.channels", case.channels
        directed = next((way for way in ("tube", "spar", "mpa_per_channel") if getattr(spot, way)), None)
        if channels is None:
            if directed:
                raise KeyProblem(
                    key,
                    f"hotspot.{directed} needs histories of known direction; give a file and "
                    'channels = { flap = "RootMyb1", edge = "RootMxb1" }',
                )
            return None
        if spot.spar or spot.tube:
            return Projection((channels,), tuple(map(tuple, gains * [1, 1, bool(channels.axial)])))
        loads = [load for load in channels.named() if load != "pitch"]
        stated = spot.mpa_per_channel.model_dump(exclude_none=True) if spot.mpa_per_channel else loads[:1]
        if set(loads) != set(stated):
            example = ", ".join(f"{load} = ..." for load in loads)
            raise KeyProblem(
                key,
                "give [hotspot.tube], or the stress for one unit of each as "
                f"hotspot.mpa_per_channel = {{ {example} }}",
            )
        return Projection((channels,), (tuple(gains[0]) if directed else (1.0, 1.0, 1.0),), in_si=False)

    def _check_units(self, counted: Mapping[str, CountedCase]) -> None:
        """A gain is for one unit, so every case must be in that unit."""
        units: dict[str, dict[str, str]] = {}
        for name, case in self.loads.items():
            for load, channel in (case.channels.named() if case.channels else {"": ""}).items():
                if load != "pitch" and (unit := counted[name].units.get(channel)):
                    kind = load if self.hotspot.mpa_per_channel else ""
                    units.setdefault(kind, {})[unit_key(unit)] = unit
        for of_load in units.values():
            if len(of_load) > 1:
                raise KeyProblem(
                    "loads", f"the cases differ in unit ({', '.join(of_load.values())}); give all in one"
                )
        of_all = units.get("", {})
        if self.hotspot.mpa_per_unit is None and not self.hotspot.mpa_per_channel and list(of_all) != ["mpa"]:
            unit = next(iter(of_all.values()), "unit")
            raise KeyProblem(
                "hotspot.mpa_per_unit", f"give the stress for 1 {unit} of the loads; 1 if they are MPa"
            )
