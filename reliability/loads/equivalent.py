"""The `[equivalent_loads]` table: damage-equivalent moments, turned back into spectra."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..core import roles
from ..core.notices import Notice, caution, note, serious
from ..core.ranges import DEVIATE, Range
from ..core.schema import ExistingFile, KeyProblem, Section
from ..core.types import Array, Mask
from ..core.wording import listing
from ..materials.cycles import SECONDS_PER_YEAR, Cycles
from ..physics.blade_structure import OuterShape
from ..physics.cycle_compression import LoadSpectrum
from ..physics.equivalent_spectrum import CYCLES_ERROR, REFERENCE_CYCLES, levels_for, matching_spectra
from ..physics.thin_walled_section import turned
from ..propagation.inputs.quantities import ANY, STANDARD_NORMAL, Real, parse_quantity, typical
from ..propagation.inputs.tables import quantities
from ..readers._tabular.options import Reading
from ..readers.equivalent_loads import (
    GAP_BELOW,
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
# Three slopes or more that reach from the one to the other fix the spectrum for a usual laminate.
FULL_SLOPES = (4.0, 12.0)
# A mean stress alone moves the slope in service by about so much from that of the S-N curve.
SLOPE_TOLERANCE, AMPLITUDE_PROBE = 1.15, 0.97
LOADED_UP_TO = 0.9  # of the span
LEAST_TWIST_DEG = 2.0
USUAL_MEANS = (0.01, 100.0)  # over the equivalent range
SPECTRUM_ERROR = roles.load("Shape of the load spectrum", epistemic=True, shared_by_rotor=True)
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
    slopes: Array
    spectrum_z: Array | None = None
    """Moves the damage to smaller and more frequent cycles, and keeps the loads at the table's slopes."""
    amplitude_factor: Array = field(default_factory=lambda: np.ones(1))

    def cycles(self, at: Influence) -> list[Cycles]:
        z = np.zeros(1) if self.spectrum_z is None else -self.spectrum_z
        if len(self.slopes) == 1:
            tilt, rarer = np.zeros(1), 10 ** (CYCLES_ERROR * z)
        else:
            tilt, rarer = np.clip(z / 2, -1, 1), np.ones(1)
        block = self.spectra.cycles(at, np.column_stack([-tilt, 1 - np.abs(tilt), tilt]).clip(0))
        factor = self.amplitude_factor * rarer ** (1 / self.slopes[0])
        if (factor == 1).all():
            return [block]
        mean, amplitude = block.mean, factor[:, None, None] * block.amplitude
        per_year = block.per_year / rarer[:, None, None]
        return [replace(block, maximum=mean + amplitude, minimum=mean - amplitude, per_year=per_year)]

    def slope_in_service(self, life: float, life_under: Callable[[LoadModel], float]) -> float:
        eased = life_under(replace(self, amplitude_factor=np.array([AMPLITUDE_PROBE])))
        return float(np.log(life / eased) / np.log(AMPLITUDE_PROBE))

    def covers(self, slope: float) -> bool:
        return bool(self.slopes[0] / SLOPE_TOLERANCE <= slope <= self.slopes[-1] * SLOPE_TOLERANCE)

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
    spectrum_z: Annotated[Real | None, SPECTRUM_ERROR, DEVIATE] = None
    """The error of the spectrum's shape. It is standard normal, and left out where the table fixes it."""

    def contradictions(self, name: str) -> Iterator[Notice]:
        if not (usual := Range(100, 1e11)).is_usual(rate := self.cycles / self.years):
            finding = f"{name}.cycles over years is {rate:.3g}, outside {usual.words('cycles_per_year')}."
            yield serious("unlikely-value", finding, "Both must be those that the table was worked out for.")

    def read(self) -> EquivalentLoads:
        options = self.model_dump_json(include=set(EquivalentLoadOptions.model_fields))
        return _read(self.file.resolve(), self.file.stat().st_mtime_ns, options)

    def load_model(self, shape: OuterShape | None, materials: object = None) -> "EquivalentLoadModel":
        """On a whole blade of this shape, or else at one section."""
        table = self.read()
        self._check_reference(table)
        span, warnings = self._span(table, shape), [*table.warnings, *self._cover_slopes(table, materials)]
        amplitude = table.amplitude_nm * (self.cycles / self.years / REFERENCE_CYCLES) ** (1 / table.slope)
        if (gaps := _gaps(amplitude[..., -1])).any():
            finding = (
                f"{table.name} has next to no load at span {listing(f'{at:.3g}' for at in span[gaps])}, "
                "though the blade beyond is loaded"
            )
            if gaps[0]:
                raise KeyProblem(f"{KEY}.file", f"{finding}; give the loads there, or remove those rows")
            cure = "Give the loads there, or remove those rows."
            warnings.append(
                caution("gap-in-loads", f"{finding}, so the loads there were interpolated.", cure)
            )
            span, amplitude = span[~gaps], amplitude[~gaps]
        warnings += _unlikely_loads(table, span, amplitude[..., -1])
        # HAWC2's Mx is the negative of the flapwise moment, and its My is the edgewise one.
        angle = -table.direction_deg % 180 if self.convention == "hawc2" else table.direction_deg
        angle, amplitude = np.sort(angle), amplitude[:, np.argsort(angle)]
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
        levels = levels_for(table.slope, amplitude)
        fits = [[matching_spectra(table.slope, values, levels) for values in row] for row in amplitude]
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
        spectra = [
            [
                LoadSpectrum(sizes, np.full(len(sizes), mean), counts)
                for (sizes, counts, _), mean in zip(row, means, strict=True)
            ]
            for row, means in zip(fits, level, strict=True)
        ]
        warnings += self._mean_warnings(table, steady, 2 * amplitude[..., -1].max())
        most_twist = np.degrees(np.abs(twist).max())
        if (
            "axes" not in self.model_fields_set
            and len(table.direction_deg) > 2
            and most_twist > LEAST_TWIST_DEG
        ):
            finding = (
                f"{KEY}.axes is not stated, so the directions in {table.name} are measured from the local "
                f"chord, which is twisted by up to {most_twist:.0f} degrees. The choice changes the life."
            )
            cure = 'Set axes = "blade" if they are measured from the chord of zero twist, or else "section".'
            warnings.append(caution("axes-assumed", finding, cure))
        notes = list(table.notes)
        if len(table.slope) == 1:
            notes.append("One slope does not give the shape of the spectrum, so a broad one is assumed.")
        return EquivalentLoadModel(
            MomentSpectra.of("equivalent loads", span, direction, spectra, np.eye(3)[1], steady, False),
            Reading(name=table.name, notes=tuple(notes), warnings=tuple(warnings)),
            table.slope,
        )

    def _cover_slopes(self, table: EquivalentLoads, materials: object) -> list[Notice]:
        """Make `spectrum_z` an input unless the table covers any likely slope, and name those it misses."""
        leaves = (value for name, value in quantities(materials) if name.split(".")[-1] == "slope")
        stated, (first, last) = {typical(value) for value in leaves}, table.slope[[0, -1]]
        missed = sorted(slope for slope in stated if slope < first or slope > last)
        is_full = len(table.slope) >= 3 and first <= FULL_SLOPES[0] and last >= FULL_SLOPES[1]
        if self.spectrum_z is None and (missed or not is_full):
            self.__dict__["spectrum_z"] = parse_quantity(STANDARD_NORMAL, ANY)
        if not missed:
            return []
        finding = (
            f"{table.name} has loads only for slope {listing(f'{each:g}' for each in table.slope)}, and they "
            f"are stretched to S-N curves of slope {listing(f'{each:.3g}' for each in missed)}. "
            f"{KEY}.spectrum_z is the error of that."
        )
        return [note("slope-outside-table", finding)]

    def _check_reference(self, table: EquivalentLoads) -> None:
        hertz = self.cycles / self.years / SECONDS_PER_YEAR
        for what, ours in (("cycles", self.cycles), ("years", self.years), ("frequency", hertz)):
            rounding = 0.05 if what == "frequency" else 0.01
            if what in table.reference and not np.isclose(table.reference[what], ours, rtol=rounding):
                raise KeyProblem(
                    f"{KEY}.{'years' if what == 'years' else 'cycles'}",
                    f"the study's {self.cycles:g} cycles in {self.years:g} years contradict {table.name}, "
                    f"which gives its {what} as {table.reference[what]:g}; correct one of the two",
                )

    def _mean_warnings(self, table: EquivalentLoads, steady: Array, range_nm: float) -> Iterator[Notice]:
        if self.mean is not None:
            yield NO_PEAKS
        elif table.mean_columns:
            finding = f"{NO_MEANS.finding} The table's {listing(map(repr, table.mean_columns))} is not used."
            yield serious(NO_MEANS.code, finding, f"Copy those means into [{KEY}.mean].")
        else:
            yield NO_MEANS
        mean_nm = np.hypot(steady[:, 0], steady[:, 1]).max()
        if mean_nm and range_nm and not USUAL_MEANS[0] < mean_nm / range_nm < USUAL_MEANS[1]:
            yield serious(
                "unlikely-mean-load",
                f"{KEY}.mean is at most {mean_nm / 1e3:,.4g} kN m, beside an equivalent range of about "
                f"{range_nm / 1e3:,.0f} kN m.",
                "Check that flap_knm and edge_knm are in kN m, not MN m or N m, and the unit of the table.",
            )
        if self.mean is not None and -min(self.mean.flap_knm) > max(*self.mean.flap_knm, 0):
            yield serious(
                "mean-upwind",
                f"{KEY}.mean.flap_knm is negative, which bends the blade upwind.",
                "It is positive downwind under every convention, so change the sign of HAWC2's Mx.",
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


def _unlikely_loads(table: EquivalentLoads, span: Array, amplitude: Array) -> Iterator[Notice]:
    """From loads by station and direction."""
    greatest = amplitude.max(axis=1)
    if greatest[-1] > 1.5 * greatest[0]:
        finding = f"{table.name} has larger loads at span {span[-1]:.3g} than at span {span[0]:.3g}."
        yield serious("loads-rise-outwards", finding, "Check that its stations are measured from the root.")
    if (bare := (greatest < 1e-6 * greatest.max()) & (span < LOADED_UP_TO)).any():
        finding = f"{table.name} has no load from span {span[bare][0]:.3g} on, so nothing there can fail."
        yield serious("outer-blade-unloaded", finding, "Give the loads there, or remove those rows.")
    for at, loads in zip(span, amplitude, strict=True):
        # A moment that is nil in one direction lies in one plane, so it goes as the sine from there.
        nil = table.direction_deg[loads.argmin()]
        sine = np.abs(np.sin(np.radians(table.direction_deg - nil)))
        is_nil = loads.min() < GAP_BELOW * loads.max() and loads.max() > 1e-3 * greatest.max()
        if is_nil and np.abs(loads / loads.max() - sine / sine.max()).max() > 0.2:
            finding = (
                f"{table.name} has next to no load at span {at:.3g} and {nil:g} degrees, which its other "
                "directions rule out. The places that face that way get too little."
            )
            yield serious("direction-unloaded", finding, "Give the load there, or remove that direction.")
            return


def _gaps(amplitude: Array) -> Mask:
    """The stations that lack a load which the blade beyond them has, from loads by station and direction."""
    loaded = amplitude * (amplitude > 0.05 * amplitude.max(axis=1, keepdims=True))
    return np.count_nonzero(amplitude < GAP_BELOW * np.maximum.accumulate(loaded[::-1])[::-1], axis=1) > 0


@lru_cache(maxsize=8)
def _read(path: Path, modified_ns: int, options: str) -> EquivalentLoads:
    return read_equivalent_loads(path, EquivalentLoadOptions.model_validate_json(options))
