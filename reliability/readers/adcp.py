"""A current profiler's record at one height: NetCDF as MHKiT writes it, and NDBC's table of bins."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.notices import Notice, caution
from ..core.types import Array
from ..core.wording import listing
from ._tabular.encoding import check_file
from ._tabular.options import Choice, Reading, choose_rows, set_option
from ._tabular.table import DataTable
from ._tabular.units import SPEED

_SIGNATURES = {b"\x89HDF": "h5netcdf", b"CDF\1": "scipy", b"CDF\2": "scipy"}
_USUAL_BEAM_ANGLE_DEG = 25.0


def netcdf_engine(path: Path) -> str | None:
    """The xarray engine that opens a file, or None if it is no NetCDF."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            return _SIGNATURES.get(stream.read(4))
    except OSError:
        return None


def read_profiler(
    path: Path, hub_height_m: float | None, instrument_height_m: float | None
) -> tuple[pd.DataFrame, Reading]:
    """Times and east and north velocities at a height above the bed, and what was understood."""
    import xarray

    check_file(path)
    try:
        with xarray.open_dataset(path, engine=netcdf_engine(path), decode_timedelta=False) as data:
            return _at_hub(data, path.name, hub_height_m, instrument_height_m)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (OSError, ValueError, KeyError, IndexError) as error:
        raise InputError(f"{path.name}: cannot be read as NetCDF ({error!s:.200}); save it again") from None


def _at_hub(
    data: Any, name: str, hub_m: float | None, instrument_m: float | None
) -> tuple[pd.DataFrame, Reading]:
    if "vel" not in data or not {"dir", "time"} <= set(data["vel"].dims) <= {"dir", "range", "time"}:
        raise InputError(
            "has no variable vel by dir, range and time, as MHKiT writes it; export the times and the east "
            f"and north velocities as CSV. It has {listing(data.data_vars, 30)}"
        )
    velocity, notes, warnings = data["vel"].isel(dir=[0, 1]), [], list[Notice]()
    if "range" in velocity.dims:
        heights, base_m, upward = _heights(data, instrument_m, warnings)
        weights = _weights(heights, hub_m)
        bins = np.flatnonzero(weights)
        parts = velocity.isel(range=bins).transpose("dir", "time", "range").to_numpy() @ weights[bins]
        notes.append(
            f"The currents are those {weights @ heights:.4g} m above the bed, from the bins at "
            f"{listing(f'{height:.4g}' for height in heights[bins])} m; the instrument is at {base_m:g} m."
        )
        if upward and (spoilt := _near_the_surface(data, heights[bins].max() - base_m)).any():
            parts[:, spoilt] = np.nan
            echo = f"For {spoilt.mean():.0%} of the times the surface's echo reaches that height."
            warnings.append(caution("surface-echo", echo))
            if spoilt.all():
                raise InputError(
                    f"at {hub_m} m the bins are out of the water or in the surface's echo; go lower"
                )
    else:
        parts = velocity.transpose("dir", "time").to_numpy()
        warnings.append(
            caution("one-height", "The record is of one point, which is taken to be at the hub's height.")
        )
    time, unit = data["time"].to_numpy(), velocity.attrs.get("units", "m/s")
    if SPEED.factor(unit) is None:
        raise InputError(f"vel is in '{unit}', which is no unit of speed; correct its attribute")
    east, north = _east_and_north(data, *parts.astype(float))
    frame = pd.DataFrame({"time": time, f"east ({unit})": east, f"north ({unit})": north})
    return frame, Reading(name=name, notes=tuple(notes), warnings=tuple(warnings))


def _heights(data: Any, instrument_m: float | None, warnings: list[Notice]) -> tuple[Array, float, bool]:
    """The bins' heights above the bed, the instrument's, and whether it looks up."""
    offset = _offset_m(data)
    distance = data["range"].to_numpy().astype(float) - offset
    if str(data.attrs.get("orientation", "")).lower() == "down":
        if instrument_m is None:
            raise InputError(
                f"the instrument looks down; {set_option('instrument_height_m', 30)} with its height above "
                "the bed"
            )
        return instrument_m - distance, instrument_m, False
    if instrument_m is None and not offset:
        finding = (
            "The file does not say how high the instrument stood, so it was taken to look up from the bed "
            "itself;"
        )
        cure = f"{set_option('instrument_height_m', 0.6)} with the true height."
        warnings.append(caution("instrument-height", finding, cure))
    base_m = offset if instrument_m is None else instrument_m
    return base_m + distance, base_m, True


def _offset_m(data: Any) -> float:
    """What MHKiT has added to the ranges for the instrument's height."""
    return float(data.attrs.get("range_offset", data.attrs.get("h_deploy", 0.0)))


def _weights(heights: Array, hub_m: float | None) -> Array:
    low, high = heights.min(), heights.max()
    if len(heights) > 1 and (hub_m is None or not low - 1e-3 <= hub_m <= high + 1e-3):
        raise InputError(
            f"holds currents from {low:.4g} to {high:.4g} m above the bed; "
            f"{set_option('hub_height_m', round((low + high) / 2, 1))} with the hub's height in that range"
        )
    order = np.argsort(heights)
    weights = np.array(
        [np.interp(hub_m or low, heights[order], alone[order]) for alone in np.eye(len(heights))]
    )
    weights[weights < 1e-4] = 0  # the ranges are stored in single precision
    return weights / weights.sum()


def _near_the_surface(data: Any, distance_m: float) -> Any:
    """The times at which the beams' side lobes meet the surface before they reach this far."""
    if "pressure" in data and data["pressure"].dims == ("time",) and (data["pressure"] > 0).any():
        above_m = data["pressure"].to_numpy()  # a decibar is a metre of seawater within 1%
    elif "depth" in data and data["depth"].dims == ("time",) and (data["depth"] > 0).any():
        above_m = data["depth"].to_numpy() - _offset_m(data)
    else:
        return np.zeros(data.sizes["time"], dtype=bool)
    return distance_m > above_m * np.cos(np.radians(data.attrs.get("beam_angle", _USUAL_BEAM_ANGLE_DEG)))


def _east_and_north(data: Any, first: Array, second: Array) -> tuple[Array, Array]:
    axes = str(data.attrs.get("coord_sys", "unknown")).lower()
    if axes in ("earth", "enu"):
        return first, second
    if axes == "principal" and "principal_heading" in data.attrs:
        heading = np.radians(float(data.attrs["principal_heading"]))
        return first * np.sin(heading) - second * np.cos(heading), first * np.cos(heading) + second * np.sin(
            heading
        )
    raise InputError(
        f"its velocities are in {axes} axes; turn them with MHKiT's rotate2(data, 'earth') and save it again"
    )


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
