"""Load cases as a load model: each is counted once, and its cycles then serve every sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import roles
from ...core.schema import Context
from ...core.types import Array
from ...materials.cycles import Cycles
from ...physics.blade_structure import OuterShape
from ...physics.cycle_compression import CELLS, LoadSpectrum, compress_cases
from ...physics.thin_walled_section import turned
from ...readers._tabular.options import Reading
from ..base import Influence, LoadModel
from ..spectra import MomentSpectra, PlaceSpectra
from .counting import CountedCase, Projection, count_cases
from .gauges import DIRECTIONS_RAD, Gauge
from .load_cases import LoadCase
from .weights import CaseWeights, Wind

CELLS_ROUND_A_SECTION, CELLS_OF_A_DIRECTION = 32, 20
SHARED = "all cases"
CASES = roles.load(shared_by_rotor=True)


@dataclass(frozen=True, eq=False)
class CompressedRuns:
    """What is kept of the files of all the load cases."""

    projections: Mapping[str, Projection]
    weights: CaseWeights
    groups: Sequence[tuple[list[int], MomentSpectra | PlaceSpectra]]
    """The positions of the cases that share a factor, with their spectra."""

    @property
    def is_counted_at_places(self) -> bool:
        return isinstance(self.groups[0][1], PlaceSpectra)

    @classmethod
    def at_places(
        cls,
        cases: Mapping[str, LoadCase],
        wind: Wind | None,
        projections: Mapping[str, Projection],
        gains: Array,
        context: Context | None,
    ) -> "CompressedRuns":
        """For a structure of few places, each of which was projected with its row of `gains`."""
        counted = count_cases(cases, projections, context)
        weights, cells = (
            CaseWeights.of(cases, counted, wind),
            CELLS if len(gains) == 1 else CELLS_ROUND_A_SECTION,
        )
        groups = [
            (members, PlaceSpectra.of(source, gains, spectra, steady[0]))
            for source, members, spectra, steady in _grouped(cases, counted, weights, cells)
        ]
        return cls(projections, weights, groups)

    @classmethod
    def by_direction(
        cls,
        cases: Mapping[str, LoadCase],
        wind: Wind | None,
        gauges: Mapping[str, tuple[Gauge, ...]],
        shape: OuterShape,
        context: Context | None,
    ) -> "CompressedRuns":
        """For a whole blade: the moment at each gauge, in each of `DIRECTIONS_RAD` from its flapwise axis."""
        gains = tuple((np.cos(angle), np.sin(angle), 0.0) for angle in DIRECTIONS_RAD)
        projections = {name: Projection(of_case, gains) for name, of_case in gauges.items()}
        counted, first = count_cases(cases, projections, context), next(iter(gauges.values()))
        span = np.array([gauge.span for gauge in first])
        twist_rad = shape.twist_rad(span) * [gauge.known_axes == "section" for gauge in first]
        weights, groups, count = CaseWeights.of(cases, counted, wind), [], len(DIRECTIONS_RAD)
        for source, members, spectra, steady in _grouped(cases, counted, weights, CELLS_OF_A_DIRECTION):
            rows = [spectra[start : start + count] for start in range(0, len(spectra), count)]
            steady = np.column_stack([*turned(steady[:, 0], steady[:, 1], -twist_rad), steady[:, 2]])
            direction, repeats = DIRECTIONS_RAD + twist_rad[:, None], weights.typical[members]
            groups.append((members, MomentSpectra.of(source, span, direction, rows, repeats, steady, True)))
        return cls(projections, weights, groups)


def _grouped(
    cases: Mapping[str, LoadCase], counted: Mapping[str, CountedCase], weights: CaseWeights, cells: int
) -> list[tuple[str, list[int], list[LoadSpectrum], Array]]:
    """Cases that share a factor are compressed as one: their name, positions, spectra and mean loads."""
    positions: dict[str, list[int]] = {}
    for position, (name, case) in enumerate(cases.items()):
        positions.setdefault(SHARED if case.factor is None else name, []).append(position)
    groups, in_order = [], [counted[name] for name in cases]
    for source, members in positions.items():
        runs, repeats = [in_order[member] for member in members], weights.typical[members]
        histories = zip(*(run.cycles for run in runs), strict=True)
        time = np.maximum(repeats * weights.duration_s[members], 1e-30)
        steady = np.average([run.steady for run in runs], axis=0, weights=time)
        groups.append((source, members, [compress_cases(each, repeats, cells) for each in histories], steady))
    return groups


@dataclass(frozen=True, eq=False)
class RunLoads(LoadModel):
    stated_unit = 1.0  # a given stress is for the unit of the files

    cases: Mapping[str, LoadCase]
    wind: Wind | None
    runs: CompressedRuns

    def cycles(self, at: Influence) -> list[Cycles]:
        repeats = self.runs.weights.repeats(self.wind)
        return [
            self._factored(spectra.cycles(at, repeats[:, members])) for members, spectra in self.runs.groups
        ]

    def exact_cycles(self, at: Influence) -> list[Cycles]:
        """One block for each load case, which is cycle by cycle where the place itself was counted."""
        repeats, counted, blocks = self.runs.weights.repeats(self.wind), list(self.counted().items()), {}
        for members, spectra in self.runs.groups:
            for member, alone in zip(members, np.eye(len(members)), strict=True):
                name, case = counted[member]
                if isinstance(spectra, PlaceSpectra):
                    once = case.cycles[at.places[0]]
                    exact = PlaceSpectra.of(
                        name,
                        spectra.gains[at.places],
                        [once._replace(counts=once.counts[None])],
                        case.steady[0],
                    )
                    block = exact.cycles(replace(at, places=np.arange(1)), repeats[:, [member]])
                else:
                    block = replace(spectra.cycles(at, repeats[:, members] * alone), source=name)
                blocks[member] = self._factored(block)
        return [blocks[member] for member in sorted(blocks)]

    def _factored(self, block: Cycles) -> Cycles:
        factor = self.cases[block.source].factor if block.source in self.cases else None
        return block if factor is None else block.scaled(factor)

    def counted(self) -> dict[str, CountedCase]:
        """Each load case's cycles before compression, and what was understood of its files."""
        return count_cases(self.cases, self.runs.projections)

    def edgewise_load(self) -> str:
        names = (gauge.edge for projection in self.runs.projections.values() for gauge in projection.gauges)
        return next(filter(None, names), "")

    def batch_size(self) -> int:
        return 256

    def span(self) -> tuple[float, float]:
        return self.runs.groups[0][1].known_span()

    def readings(self) -> dict[str, Reading]:
        weights = Reading(name="the study", warnings=tuple(self.runs.weights.warnings(self.wind)))
        return {f"Load case {name}": case for name, case in self.counted().items()} | {"Loads": weights}
