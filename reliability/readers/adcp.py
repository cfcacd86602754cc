"""A current profiler's record at one height: a NetCDF file, or NDBC's table of bins."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.notices import Notice, caution
from ..core.types import Array, Indices
from ..core.wording import listing
from ._tabular.options import Choice, Reading, choose_rows, set_option
from ._tabular.table import DataTable
from ._tabular.units import Units
from .adcp_layouts import ProfilerLayout, find_layout
from .netcdf import NetCDF, open_netcdf

FASTEST_M_S = 12.0  # above any tidal race
MAX_BINS = 10_000
_USUAL_BEAM_ANGLE_DEG = 25.0
_ONE_BIN_SERVES = 0.1  # a hub this share of its height away, where the 1/7 law moves the speed by 1.4%
_METRES = Units({"m|meter|meters|metre|metres": 1.0, "cm": 0.01, "mm": 1e-3, "ft|feet|foot": 0.3048})
# A decibar is a metre of seawater within 1%.
_SEAWATER = Units({"dbar|decibar|decibars|m": 1.0, "bar": 10.0, "kPa": 0.1, "hPa|mbar": 0.01, "Pa": 1e-4})
# What the bins' positions are measured from, by their variable's standard name, name or description.
_DATUMS = {
    "bed": r"^h(eight)?[ _]?above[ _](the )?(sea[ _]?)?(floor|bed|bottom)|^[hm]ab$",
    "instrument": r"^range(_avg)?$|^distance|(above|below|from)[ _](the )?(sensor|instrument|transducer)",
    "surface": r"^depth|^bin_?depth|^(z|height|altitude)$",
}


class _Options(Protocol):
    where: dict[str, Choice | list[Choice]]
    columns: dict[str, str | int]
    speed_unit: str | None
    direction_is: Literal["towards", "from"] | None
    hub_height_m: float | None
    instrument_height_m: float | None


def read_profiler(path: Path, options: _Options) -> tuple[pd.DataFrame, Reading]:
    """Times, and east and north velocities in m/s at one height, and what was understood."""
    with open_netcdf(path) as file:
        layout = find_layout(file, options.columns, options.direction_is)
        profiler, factors = _Profiler(file, layout, options), layout.factors(options.speed_unit)
        time = file.read(layout.time)
        east, north = profiler.velocity_m_s(factors)
    unit = listing(dict.fromkeys(unit or options.speed_unit or "m/s (assumed)" for unit in layout.units))
    sense = f", which the water flows {layout.direction_is}" if layout.direction_is else ""
    notes = (
        f"Read {' and '.join(dict.fromkeys(layout.names))}{sense}, with speeds in {unit}.",
        *profiler.notes,
    )
    if not (all(layout.units) or options.speed_unit):
        finding = f"The file gives no unit for {layout.names[layout.units.index('')]}, so m/s is assumed;"
        cure = f"to settle it, {set_option('speed_unit', 'm/s')}, or another unit."
        profiler.warnings.append(caution("unit-assumed", finding, cure))
    frame = pd.DataFrame({"time": time, "east (m/s)": east, "north (m/s)": north})
    return frame, Reading(name=path.name, notes=notes, warnings=tuple(profiler.warnings))


@dataclass
class _Profiler:
    file: NetCDF
    layout: ProfilerLayout
    options: _Options
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def velocity_m_s(self, factors: list[float]) -> Array:
        count = self.layout.sizes.get(self.layout.bin_dim or "", 1)
        if count > MAX_BINS:
            raise InputError(
                f"its {count:,} bins are over the limit of {MAX_BINS:,}; keep those near the hub"
            )
        datum, position = self._positions()
        base_m, sense = self._base(datum, position) if "bin" not in self.options.where else (0.0, 0)
        if not sense:
            return self.layout.velocity_m_s(self._chosen_bin(count, datum, np.abs(position)), factors)
        heights = position if datum == "bed" else base_m + sense * np.abs(position)
        bins, weights = _between(heights, self.options.hub_height_m)
        origin = {
            "instrument": f"the instrument is at {base_m:g} m, and looks {'up' if sense > 0 else 'down'}",
            "surface": f"the water is {base_m:g} m deep",
        }
        self.notes.append(
            f"The currents are those {weights @ heights[bins]:.4g} m above the bed, from the bins at "
            f"{listing(f'{height:.4g}' for height in heights[bins])} m; "
            f"{origin.get(datum, 'the file gives these heights')}."
        )
        by_bin = np.array([self.layout.velocity_m_s(int(each), factors) for each in bins])
        if datum == "instrument":
            self._leave_out_echoes(by_bin, np.abs(position[bins]).max(), base_m, sense)
        # Blending two bins could bring a wild value down to a likely one.
        if (peak := np.nanmax(np.hypot(by_bin[:, 0], by_bin[:, 1]), initial=0)) > FASTEST_M_S:
            raise InputError(
                f"a speed of {peak:.4g} m/s is beyond any tidal current; correct it, or check the unit (the "
                "option speed_unit)"
            )
        return np.tensordot(weights, by_bin, 1)

    def _positions(self) -> tuple[str, Array]:
        """What the bins are measured from, and how many metres above it they are. A range has no sign."""
        file, layout = self.file, self.layout
        for datum, pattern in _DATUMS.items():
            for name, variable in file.variables.items():
                dims = {dim for dim in variable.dims if layout.sizes.get(dim) != 1 or dim == layout.time_dim}
                words = (name.lower(), file.text(name, "standard_name"), file.text(name, "long_name"))
                if dims != {layout.bin_dim} - {None} or not any(re.search(pattern, each) for each in words):
                    continue
                if "floor_depth" in words[1] or variable.dtype.kind not in "iuf":
                    continue
                position = self._metres(name).ravel()
                if file.text(name, "positive") == "down" or (
                    datum == "surface" and "depth" in " ".join(words)
                ):
                    position = -np.abs(position)
                elif datum == "surface" and (position > 0).any():
                    return "instrument", position  # a height under water; the instrument's is then asked for
                return datum, position - np.sign(position) * self._offset_m * (datum == "instrument")
        return "", np.array([])

    def _metres(self, name: str) -> Array:
        unit = self.file.text(name, "units")
        if (factor := _METRES.factor(unit or "m")) is None:
            raise InputError(f"{name} is in '{unit}', which is no known unit of length; give it in m")
        if not unit:
            self.notes.append(f"The file gives no unit for {name}, so metres are assumed.")
        return factor * np.asarray(self.file.read(name), float)

    @property
    def _offset_m(self) -> float:
        """What DOLfYN has added to the ranges for the instrument's height."""
        return float(self.file.attrs.get("range_offset", self.file.attrs.get("h_deploy", 0.0)))

    def _base(self, datum: str, position: Array) -> tuple[float, int]:
        """The datum's height above the bed, and 1 if the bins lie above it, -1 if below, 0 if unknown."""
        if datum == "surface":
            for name in self.file.variables:
                if self.file.text(name, "standard_name").startswith("sea_floor_depth_below"):
                    return float(np.nanmean(self._metres(name))), -1
        if datum != "instrument":
            return 0.0, int(datum == "bed")
        sense, given_m = -1 if np.nanmedian(position) < 0 else self._looks(), self.options.instrument_height_m
        if given_m is None and sense < 0:
            raise InputError(
                f"the instrument looks down; {set_option('instrument_height_m', 30)} with its height above "
                "the bed"
            )
        if given_m is None and sense and not self._offset_m:
            finding = (
                "The file does not say how high the instrument stood, so it was taken to look up from the "
                "bed itself;"
            )
            cure = f"{set_option('instrument_height_m', 0.6)} with the true height."
            self.warnings.append(caution("instrument-height", finding, cure))
        return self._offset_m if given_m is None else given_m, sense

    def _looks(self) -> int:
        """1 for up, -1 for down and 0 for sideways."""
        stated, make = self.file.text(None, "orientation"), self.file.text(None, "inst_make")
        if stated.startswith(("down", "horizontal")):
            return -int(stated.startswith("down"))
        # Only Nortek's z axis points along the beams. That of an RDI instrument points away from them.
        if stated.startswith("up") and "nortek" not in make:
            return 1
        if matrix := self.layout.beside("orientmat"):
            upward = self.file.read(matrix, {"earth": 2, "inst": 2}) * (-1 if "rdi" in make else 1)
        else:
            upward = np.cos(np.radians(self.file.read(roll))) if (roll := self.layout.beside("roll")) else []
        known = np.asarray(upward)[np.isfinite(upward)]
        return round(float(np.median(known))) if len(known) else 1

    def _chosen_bin(self, count: int, datum: str, position: Array) -> int:
        """Where the heights above the bed are not known, a bin goes by its number, as in NDBC's tables."""
        chosen = self.options.where.get("bin")
        places = [f" ({each:.4g} m from the {datum})" for each in position] or [""] * count
        if chosen is None and count == 1:
            finding = f"The record is of one point{places[0]}, which is taken to be at the hub's height."
            self.warnings.append(caution("one-height", finding))
            return 0
        if not (str(chosen).isdecimal() and 1 <= int(str(chosen)) <= count):
            shown = listing((f"{number}{place}" for number, place in enumerate(places, 1)), 40)
            why = ", and not their heights above the bed" if chosen is None else ""
            raise InputError(f"holds the bins {shown}{why}; {choose_rows('bin', '1')}")
        if self.options.hub_height_m is not None:
            raise InputError("hub_height_m and where.bin both choose the height; remove one")
        self.notes.append(f"The currents are those of bin {chosen}{places[int(str(chosen)) - 1]}.")
        return int(str(chosen)) - 1

    def _leave_out_echoes(self, velocity: Array, distance_m: float, base_m: float, sense: int) -> None:
        """The beams' side lobes meet the surface, or the bed, before the beams do."""
        file, pressure, depth = self.file, self.layout.beside("pressure"), self.layout.beside("depth")
        clear_m = distance_m / np.cos(np.radians(float(file.attrs.get("beam_angle", _USUAL_BEAM_ANGLE_DEG))))
        if sense < 0:
            if clear_m > base_m:
                self.warnings.append(caution("bed-echo", "The bed's echo reaches that height.", "Go higher."))
            return
        factor = _SEAWATER.factor(file.text(pressure, "units") or "dbar") if pressure else None
        above_m = factor * file.read(pressure).ravel() if pressure and factor else np.zeros(1)
        if not (above_m > 0).any() and depth and file.variables[depth].ndim == 1:
            above_m = self._metres(depth) - self._offset_m
        if len(above_m) == velocity.shape[-1] and (above_m > 0).any() and (spoilt := clear_m > above_m).any():
            if spoilt.all():
                hub_m = self.options.hub_height_m
                raise InputError(
                    f"at {hub_m} m the bins are out of the water or in the surface's echo; go lower"
                )
            velocity[..., spoilt] = np.nan
            echo = f"For {spoilt.mean():.0%} of the times the surface's echo reaches that height."
            self.warnings.append(caution("surface-echo", echo))


def _between(heights: Array, hub_m: float | None) -> tuple[Indices, Array]:
    """The one or two bins that the hub lies between, and their weights."""
    order = np.argsort(heights)[: np.isfinite(heights).sum()]
    low, high = heights[order[[0, -1]]]
    slack = 1e-3 if len(heights) > 1 else _ONE_BIN_SERVES * low
    if not (len(heights) == 1 if hub_m is None else low - slack <= hub_m <= high + slack):
        held = f"from {max(low, 0):.4g} to {high:.4g}" if len(heights) > 1 else f"only at {low:.4g}"
        cure = set_option("hub_height_m", round((max(low, 0) + high) / 2, 1))
        raise InputError(f"holds currents {held} m above the bed; {cure} with the hub's height among them")
    place = np.interp(hub_m or low, heights[order], np.arange(len(order)))
    if abs(place - round(place)) < 1e-4:  # the ranges are stored in single precision
        return order[[round(place)]], np.ones(1)
    return order[[int(place), int(place) + 1]], np.array([1 - place % 1, place % 1])


def choose_ndbc_bin(table: DataTable, where: dict[str, Choice | list[Choice]]) -> bool:
    """NDBC has the columns DEP01, DIR01 and SPD01 for each bin. This takes `bin` out of `where`."""
    places = {heading.upper(): position for position, heading in enumerate(table.headings)}
    bins = [
        name[3:]
        for name, at in places.items()
        if re.fullmatch(r"SPD\d\d", name) and (table.words(at) != "").any()
    ]
    if not bins or "speed" in table:
        return False
    chosen = str(where.pop("bin", bins[0] if len(bins) == 1 else "")).zfill(2)
    depths = {each: table.words(places[f"DEP{each}"])[0] if f"DEP{each}" in places else "?" for each in bins}
    if chosen not in bins:
        shown = listing((f"{int(each)} ({depth} m deep)" for each, depth in depths.items()), 40)
        raise table.problem(f"holds the bins {shown}; {choose_rows('bin', str(int(bins[0])))}")
    table.assign("speed", places[f"SPD{chosen}"])
    if f"DIR{chosen}" in places:
        table.assign("direction", places[f"DIR{chosen}"])
    table.notes.append(f"The currents are those of bin {int(chosen)}, {depths[chosen]} m below the surface.")
    return True
