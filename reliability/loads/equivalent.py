"""The `[equivalent_loads]` table: damage-equivalent moments, turned back into spectra."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..core.notices import Notice, caution, serious
from ..core.ranges import Range
from ..core.schema import ExistingFile, KeyProblem, Section
from ..core.types import Array
from ..materials.cycles import Cycles
from ..physics.blade_structure import OuterShape
from ..physics.cycle_compression import LoadSpectrum
from ..physics.equivalent_spectrum import matching_spectrum
from ..physics.thin_walled_section import turned
from ..readers._tabular.options import Reading
from ..readers.equivalent_loads import (
    EquivalentLoadOptions,
    EquivalentLoads,
    read_equivalent_loads,
    read_node_distances,
)
from .along_span import Along, Spans, along_span
from .base import Influence, LoadModel
from .spectra import MomentSpectra

KEY = "equivalent_loads"
WIDEST_GAP_DEG, FILLED_IN_DEG = 60.0, np.arange(0.0, 180.0, 15.0)
LARGEST_MISFIT = 0.02
NO_MEANS = serious(
    "no-mean-loads",
    "Damage-equivalent loads have no means and no peaks. Every cycle is taken as fully reversed (R = -1), "
    "which is unsafe where the steady load is large, as in the spar caps. The static strength is not "
    "checked.",
    f"Add [{KEY}.mean].",
)
NO_PEAKS = caution(
    "no-peak-loads",
    "Damage-equivalent loads have no means and no peaks. Every cycle is given the stated mean. The static "
    "strength is not checked.",
    "Check it under the extreme loads.",
)


@dataclass(frozen=True, eq=False)
class EquivalentLoadModel(LoadModel):
    spectra: MomentSpectra
    reading: Reading

    def cycles(self, at: Influence) -> list[Cycles]:
        return [self.spectra.cycles(at, np.ones((1, 1)))]

    def edgewise_load(self) -> str:
        return f"A part of {self.reading.name}"

    def span(self) -> tuple[float, float]:
        return self.spectra.known_span()

    def readings(self) -> dict[str, Reading]:
        return {"Equivalent loads": self.reading}


class MeanMoments(Section):
    """In the axes of the table. Flapwise is positive downwind, and edgewise towards the leading edge."""

    span: Spans = (0.0, 1.0)
    flap_knm: Annotated[Along, Range(0, 1e6)] = (0.0,)
    edge_knm: Annotated[Along, Range(0, 1e6)] = (0.0,)


class EquivalentLoadTable(EquivalentLoadOptions):
    file: ExistingFile
    cycles: float = Field(gt=0)
    years: Annotated[float, Range(0, 200, most=1e4, hint="Are cycles and years exchanged?")] = Field(gt=0)
    """So many cycles of each equivalent load do the damage of so many years."""
    axes: Literal["section", "blade"] = "section"
    """Directions are measured from the local chord, or from the chord of zero twist."""
    convention: Literal["flap-edge", "hawc2"] = "flap-edge"
    """An angle runs from the flapwise moment towards the edgewise one, or from HAWC2's Mx towards its My."""
    nodes: ExistingFile | None = None
    mean: MeanMoments | None = None

    def contradictions(self, name: str) -> Iterator[Notice]:
        if not (usual := Range(100, 1e11)).is_usual(rate := self.cycles / self.years):
            finding = f"{name}.cycles over years is {rate:.3g}, outside {usual.words('cycles_per_year')}."
            yield serious("unlikely-value", finding, "Both must be those that the table was worked out for.")

    def read(self) -> EquivalentLoads:
        options = self.model_dump_json(include=set(EquivalentLoadOptions.model_fields))
        return _read(self.file.resolve(), self.file.stat().st_mtime_ns, options)

    def load_model(self, shape: OuterShape | None) -> "EquivalentLoadModel":
        """On a whole blade of this shape, or else at one section."""
        table = self.read()
        span, warnings = self._span(table, shape), list(table.warnings)
        # HAWC2's Mx is the negative of the flapwise moment, and its My is the edgewise one.
        angle = -table.direction_deg % 180 if self.convention == "hawc2" else table.direction_deg
        angle, amplitude = np.sort(angle), table.amplitude_nm[:, np.argsort(angle)]
        if np.array_equal(angle, [0, 90]):
            turn = np.radians(FILLED_IN_DEG)
            angle, amplitude = FILLED_IN_DEG, np.abs([np.cos(turn), np.sin(turn)]).T @ amplitude
            finding = (
                f"{table.name} gives only flapwise and edgewise loads, so they are taken to peak together."
            )
            cure = "That overstates the stress between the two axes; loads by direction would not."
            warnings.append(caution("two-directions", finding, cure))
        elif np.diff(angle, append=angle[0] + 180).max() > WIDEST_GAP_DEG:
            raise KeyProblem(
                f"{KEY}.file",
                f"needs the directions 0 and 90 degrees, or one at least every {WIDEST_GAP_DEG:g}",
            )
        fits = [[matching_spectrum(table.slope, values) for values in row] for row in amplitude]
        misfit = np.array([[fit[2] for fit in row] for row in fits]) * (
            amplitude[..., -1] > 1e-3 * amplitude.max()
        )
        if misfit.max() > LARGEST_MISFIT:
            finding = (
                f"No spectrum has the loads that {table.name} gives for its several slopes: at span "
                f"{span[misfit.max(axis=1).argmax()]:.2f} the nearest is {misfit.max():.0%} off."
            )
            cure = "Check that all the slopes refer to the same number of cycles."
            warnings.append(caution("slopes-disagree", finding, cure))
        twist = shape.twist_rad(span) if shape and self.axes == "section" else 0 * span
        direction, steady = np.radians(angle) + twist[:, None], self._steady(span, twist)
        level = steady[:, :1] * np.cos(direction) + steady[:, 1:2] * np.sin(direction)
        per_year = self.cycles / self.years
        spectra = [
            [
                LoadSpectrum(sizes, np.full(len(sizes), mean), per_year * counts[None])
                for (sizes, counts, _), mean in zip(row, means, strict=True)
            ]
            for row, means in zip(fits, level, strict=True)
        ]
        warnings.append(NO_MEANS if self.mean is None else NO_PEAKS)
        return EquivalentLoadModel(
            MomentSpectra.of("equivalent loads", span, direction, spectra, np.ones(1), steady, False),
            Reading(name=table.name, notes=table.notes, warnings=tuple(warnings)),
        )

    def _span(self, table: EquivalentLoads, shape: OuterShape | None) -> Array:
        if shape is None:
            if len(table.station) > 1:
                raise KeyProblem(
                    f"{KEY}.where", "a hot spot lies at one station; choose that one's rows here"
                )
            if self.mean and max(len(self.mean.flap_knm), len(self.mean.edge_knm)) > 1:
                raise KeyProblem(
                    f"{KEY}.mean", "a hot spot lies at one station; give one value of each moment"
                )
            return np.zeros(1)
        length_m = shape.length_m
        distance = table.station * length_m if table.station_is == "span" else table.station
        if table.station_is == "node":
            if self.nodes is None:
                raise KeyProblem(
                    f"{KEY}.nodes",
                    "name a file whose lines give each node's number and its metres from the root",
                )
            nodes = read_node_distances(self.nodes)
            if missing := [int(node) for node in table.station if int(node) not in nodes]:
                raise KeyProblem(f"{KEY}.nodes", f"has no line for node {missing[0]}; add it")
            distance = np.array([nodes[int(node)] for node in table.station])
        if distance[-1] > 1.02 * length_m or np.any(np.diff(distance) <= 0):
            raise KeyProblem(
                f"{KEY}.file",
                f"its stations must rise from the root of a blade of {length_m:.4g} m, and reach "
                f"{distance.max():.4g} m",
            )
        return distance / length_m

    def _steady(self, span: Array, twist_rad: Array) -> Array:
        from_table = [0 * span, 0 * span]
        if (mean := self.mean) is not None:
            from_table = [
                along_span(f"{KEY}.mean.{key}", mean.span, getattr(mean, key), 1e3)(span)
                for key in ("flap_knm", "edge_knm")
            ]
        return np.column_stack([*turned(from_table[0], from_table[1], -twist_rad), 0 * span])


@lru_cache(maxsize=8)
def _read(path: Path, modified_ns: int, options: str) -> EquivalentLoads:
    return read_equivalent_loads(path, EquivalentLoadOptions.model_validate_json(options))
