"""Load cases as a load model: each is counted once, and its cycles then serve every sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import roles
from ...core.notices import Notice
from ...core.schema import Context
from ...core.types import Array
from ...materials.cycles import Cycles
from ...physics.blade_structure import OuterShape
from ...physics.cycle_compression import CELLS, LoadSpectrum, compress_cases
from ...physics.thin_walled_section import turned
from ...readers._tabular.options import Reading
from ..base import Influence, LoadModel
from ..spectra import SLOPE, MomentSpectra, PlaceSpectra
from .channel_checks import check_channels
from .counting import CountedCase, Projection, count_cases
from .gauges import DIRECTIONS_RAD, Gauge
from .load_cases import LoadCase
from .weights import CaseWeights, Wind, seed_notes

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
    channel_warnings: Sequence[Notice]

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
        return cls(projections, weights, groups, check_channels(projections, counted, weights.typical))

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
        if has_axial := any(gauge.axial for of_case in gauges.values() for gauge in of_case):
            gains = (*gains, (0.0, 0.0, 1.0))
        projections = {name: Projection(of_case, gains) for name, of_case in gauges.items()}
        counted, first = count_cases(cases, projections, context), next(iter(gauges.values()))
        span = np.array([gauge.span for gauge in first])
        twist_rad = shape.twist_rad(span) * [gauge.known_axes == "section" for gauge in first]
        weights, groups, count = CaseWeights.of(cases, counted, wind), [], len(gains)
        warnings, in_order = check_channels(projections, counted, weights.typical), list(counted.values())
        for source, members, spectra, steady in _grouped(cases, counted, weights, CELLS_OF_A_DIRECTION):
            rows = [spectra[start : start + count] for start in range(0, len(spectra), count)]
            steady = np.column_stack([*turned(steady[:, 0], steady[:, 1], -twist_rad), steady[:, 2]])
            direction, repeats = DIRECTIONS_RAD + twist_rad[:, None], weights.typical[members]
            axial = None
            if has_axial:
                forces = [row.pop() for row in rows]
                axial = _axial_swings([in_order[member] for member in members], repeats, forces)
                axial[:, :2] = np.column_stack(turned(axial[:, 0], axial[:, 1], -twist_rad))
            moments = MomentSpectra.of(source, span, direction, rows, repeats, steady, True, axial)
            groups.append((members, moments))
        return cls(projections, weights, groups, warnings)


def _axial_swings(runs: Sequence[CountedCase], repeats: Array, forces: Sequence[LoadSpectrum]) -> Array:
    """At each gauge, the axial force's regression on the two moments, and its equivalent amplitude."""
    each = np.array([run.covariance for run in runs])
    variance = np.maximum(each[..., 0, 0] + each[..., 1, 1], 1e-30)
    covariances = np.einsum("cg,cgij->gij", _damage_shares(runs, repeats)[:, None] / variance, each)
    per_moment = [np.linalg.lstsq(at[:2, :2], at[:2, 2], rcond=1e-6)[0] for at in covariances]
    sizes = [(repeats @ force.counts @ force.amplitude**SLOPE) ** (1 / SLOPE) for force in forces]
    return np.column_stack([per_moment, sizes])


def _damage_shares(runs: Sequence[CountedCase], repeats: Array) -> Array:
    """Cases are averaged by these, so that one that does no damage changes nothing."""
    damage = repeats * [sum(part.counts @ part.amplitude**SLOPE for part in run.cycles) for run in runs]
    return np.maximum(damage / max(damage.max(), 1e-300), 1e-30)


def _grouped(
    cases: Mapping[str, LoadCase], counted: Mapping[str, CountedCase], weights: CaseWeights, cells: int
) -> list[tuple[str, list[int], list[LoadSpectrum], Array]]:
    """Cases that share a factor are compressed as one: their name, positions, spectra and mean loads."""
    positions: dict[str | None, list[int]] = {}
    for position, (name, case) in enumerate(cases.items()):
        positions.setdefault(None if case.factor is None else name, []).append(position)
    groups, in_order = [], [counted[name] for name in cases]
    for source, members in positions.items():
        runs, repeats = [in_order[member] for member in members], weights.typical[members]
        histories = zip(*(run.cycles for run in runs), strict=True)
        steady = np.average([run.steady for run in runs], axis=0, weights=_damage_shares(runs, repeats))
        spectra = [compress_cases(each, repeats, cells) for each in histories]
        groups.append((SHARED if source is None else source, members, spectra, steady))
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
            self._factored(spectra.cycles(at, repeats[:, members]), members[0])
            for members, spectra in self.runs.groups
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
                blocks[member] = self._factored(block, member)
        return [blocks[member] for member in sorted(blocks)]

    def _factored(self, block: Cycles, member: int) -> Cycles:
        factor = list(self.cases.values())[member].factor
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
        counted = self.counted()
        warnings = (*self.runs.channel_warnings, *self.runs.weights.warnings(self.cases, counted, self.wind))
        study = Reading(name="the study", notes=seed_notes(self.cases), warnings=warnings)
        return {f"Load case {name}": case for name, case in counted.items()} | {"Loads": study}
