"""Where a NetCDF file keeps its currents: in the layouts of DOLfYN (MHKiT), CF and NDBC."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.errors import InputError
from ..core.types import Array, Mask
from ..core.wording import listing, suggestion
from ._tabular.numbers import is_fill_value
from ._tabular.options import map_column
from ._tabular.units import ANGLE, SPEED
from .netcdf import NetCDF

_FROM = ("sea_water_velocity_from_direction", "sea_water_from_direction")
_TOWARDS = ("sea_water_velocity_to_direction", "sea_water_to_direction", "direction_of_sea_water_velocity")
_NAMES = {
    "east": ("eastward_sea_water_velocity",),
    "north": ("northward_sea_water_velocity",),
    "speed": ("sea_water_speed", "water_spd"),
    "direction": (*_TOWARDS, *_FROM, "water_dir"),
}
# Labels of DOLfYN's dimension dir, and the axes that they mean.
_LABELS = {("e", "n"): "earth", ("east", "north"): "earth", ("streamwise", "x-stream"): "principal"}
_LABELS |= {("eastward", "northward"): "earth", ("u", "v"): ""}


@dataclass(frozen=True)
class ProfilerLayout:
    """The two variables that give a current, and how they turn into east and north."""

    file: NetCDF
    names: tuple[str, str]
    components: tuple[Mapping[str, int], Mapping[str, int]] = ({}, {})
    bearing_deg: float = 90.0
    """Of the first component. The second is to its left."""
    direction_is: str | None = None
    """Set if the two are a speed and a direction."""

    @cached_property
    def sizes(self) -> dict[str, int]:
        first, second = (self.file.variables[name].sizes for name in self.names)
        if dict(first) != dict(second):
            raise InputError(f"{listing(self.names)} lie on different grids; put them on one")
        return {dim: size for dim, size in first.items() if dim not in self.components[0]}

    @cached_property
    def time(self) -> str:
        """The variable that holds the times."""
        found = [
            name
            for name, variable in self.file.variables.items()
            if variable.ndim == 1
            and variable.dims[0] in self.sizes
            and (name.lower().startswith("time") or " since " in self.file.text(name, "units"))
        ]
        if not found:
            raise InputError(f"{self.names[0]} has no times; add a variable time")
        return max(found, key=lambda name: (self.file.variables[name].size, name in self.sizes))

    @property
    def time_dim(self) -> str:
        return str(self.file.variables[self.time].dims[0])

    @cached_property
    def bin_dim(self) -> str | None:
        """None where there is one bin."""
        others = [dim for dim, size in self.sizes.items() if dim != self.time_dim and size != 1]
        if len(others) > 1:
            raise InputError(f"{self.names[0]} varies by {listing(others)}; keep one place, with its bins")
        return others[0] if others else None

    def beside(self, name: str) -> str | None:
        """A sensor's variable that has the currents' times. DOLfYN ends those of averages in _avg."""
        names = (each for each in (f"{name}_avg", name) if each in self.file.variables)
        return next((each for each in names if self.time_dim in self.file.variables[each].dims), None)

    @property
    def units(self) -> list[str]:
        """Of its speeds, as written."""
        return [self.file.text(name, "units") for name in self.names[: 1 if self.direction_is else 2]]

    def velocity_m_s(self, bin_index: int, factors: list[float]) -> Array:
        """East and north in one bin, of shape (2, times). `factors` turn its speeds into m/s."""
        at = {dim: bin_index * (dim == self.bin_dim) for dim in self.sizes if dim != self.time_dim}
        parts = []
        for name, component, factor in zip(self.names, self.components, [*factors, None], strict=False):
            raw = self.file.read(name, {**at, **component}).astype(float)
            is_impossible = np.abs(raw) > (360 if factor is None else 9 / factor)
            raw[(is_impossible & is_fill_value(raw)) | self._flagged(name, {**at, **component})] = np.nan
            parts.append(raw * (factor or 1.0))
        first, second = parts
        bearing = np.radians(self.bearing_deg)
        if self.direction_is:
            degrees = second * self._degrees_per_unit() + 180 * (self.direction_is == "from")
            if (first < 0).any() or (np.abs(degrees) > 541).any():
                raise InputError(f"{listing(self.names)} hold a negative speed or no bearing; correct them")
            bearing, second = np.radians(np.where(first == 0, 0, degrees)), 0 * first
        sin, cos = np.sin(bearing), np.round(np.cos(bearing), 15)
        return np.array([first * sin - second * cos, first * cos + second * sin])

    def _degrees_per_unit(self) -> float:
        unit = self.file.text(self.names[1], "units")
        if (factor := ANGLE.factor(unit or "deg")) is None:
            raise InputError(
                f"{self.names[1]} is in '{unit}', which is no unit of angle; correct its attribute"
            )
        return factor

    def _flagged(self, name: str, at: Mapping[str, int]) -> Mask:
        """Where CF's flags of quality call a value bad."""
        bad = np.zeros(self.sizes[self.time_dim], bool)
        for flag in str(self.file.variables[name].attrs.get("ancillary_variables", "")).split():
            if flag in self.file.variables:
                codes = np.ravel(self.file.variables[flag].attrs.get("flag_values", []))
                meanings = zip(codes, self.file.text(flag, "flag_meanings").split(), strict=False)
                if failing := [code for code, meaning in meanings if re.search("bad|fail", meaning)]:
                    bad |= np.isin(self.file.read(flag, at), failing)
        return bad

    def factors(self, speed_unit: str | None) -> list[float]:
        """The file's unit counts, or else the option, or else m/s."""
        if (chosen := SPEED.factor(speed_unit or "m/s")) is None:
            raise InputError(f"speed_unit: '{speed_unit}' is unknown; use one of {listing(SPEED.usual)}")
        for name, unit in zip(self.names, self.units, strict=False):
            if unit and not speed_unit and SPEED.factor(unit) is None:
                raise InputError(f"{name} is in '{unit}', which is no known unit of speed; give speed_unit")
            if speed_unit and SPEED.factor(unit) not in (None, chosen):
                raise InputError(f"{name} is in {unit}, but speed_unit says {speed_unit}")
        return [SPEED.factor(unit) or chosen for unit in self.units]


def find_layout(file: NetCDF, columns: Mapping[str, str | int], direction_is: str | None) -> ProfilerLayout:
    for ours, name in columns.items():
        if ours not in _NAMES or name not in file.variables:
            known = (name, file.variables) if ours in _NAMES else (ours, _NAMES)
            raise InputError(f"columns: '{known[0]}' is unknown; {suggestion(str(known[0]), known[1])}")
    for name in () if columns else ("vel", "vel_avg"):
        if name in file.variables and "dir" in file.variables[name].dims:
            return _dolfyn(file, name)
    pairs = [("east", "north"), ("speed", "direction")]
    for pair in sorted(pairs, key=lambda pair: columns.keys().isdisjoint(pair)):
        first, second = (str(columns.get(ours) or _variable(file, ours)) for ours in pair)
        if first and second and "east" in pair:
            return ProfilerLayout(file, (first, second))
        if first and second:
            standard = file.text(second, "standard_name")
            stated = "from" if standard in _FROM else "towards" if standard in _TOWARDS else None
            if stated and direction_is not in (None, stated):
                raise InputError(f"{second} is {standard}, but direction_is says {direction_is}")
            return ProfilerLayout(file, (first, second), direction_is=stated or direction_is or "towards")
    raise InputError(
        f"has no currents under the names of DOLfYN, CF or NDBC; {map_column('east', 'NAME')}, and north "
        f"likewise, or speed and direction. It has {listing(file.variables, 30)}"
    )


def _variable(file: NetCDF, ours: str) -> str:
    """A profile comes before its average over the depth."""
    ranks = {
        name: variable.ndim
        for name, variable in file.variables.items()
        if {name.lower(), file.text(name, "standard_name")} & set(_NAMES[ours])
    }
    found = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(found) > 1:
        raise InputError(f"{listing(found)} each give the current's {ours}; {map_column(ours, found[0])}")
    return found[0] if found else ""


def _dolfyn(file: NetCDF, name: str) -> ProfilerLayout:
    axes, indices = file.text(None, "coord_sys").replace("enu", "earth"), [0, 1]
    if "dir" in file.variables and file.variables["dir"].dtype.kind not in "iuf":
        written = [label.strip() for label in file.read("dir").astype(str).tolist()]
        labels = [label.lower() for label in written]
        pair = next((pair for pair in _LABELS if set(pair) <= set(labels)), None)
        if pair is None or (axes and _LABELS[pair] not in ("", axes)):
            raise InputError(
                f"the components of {name} are {listing(written)}, and its coord_sys is '{axes}': they must "
                "both say east and north. Turn them with MHKiT's rotate2(data, 'earth') and save it again"
            )
        axes, indices = axes or _LABELS[pair], [labels.index(label) for label in pair]
    if axes != "earth" and not (axes == "principal" and "principal_heading" in file.attrs):
        raise InputError(
            f"its velocities are in {axes or 'unknown'} axes; turn them with MHKiT's rotate2(data, "
            "'earth') and save it again"
        )
    bearing = 90.0 if axes == "earth" else float(file.attrs["principal_heading"])
    return ProfilerLayout(file, (name, name), ({"dir": indices[0]}, {"dir": indices[1]}), bearing)
