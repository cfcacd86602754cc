"""Current records, and tables of harmonic constants."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ..core.errors import InputError
from ..core.ranges import HEIGHT, Range
from ..core.types import Array
from ..core.wording import counted, listing
from ._tabular.encoding import read_text
from ._tabular.headers import name_key
from ._tabular.locate import frame_grid
from ._tabular.numbers import is_fill_value, is_number, number_in, text_of
from ._tabular.options import Reading, choose_rows, map_column, options_of, set_option
from ._tabular.table import DataTable, Source, read_table, source_name
from ._tabular.times import TIME_COLUMNS, TimeOptions, read_times
from ._tabular.units import ANGLE, SPEED, TIME
from ._tabular.unused import warn_of_flags
from .adcp import FASTEST_M_S, choose_ndbc_bin, read_profiler
from .netcdf import netcdf_store

CURRENT_COLUMNS = TIME_COLUMNS | {
    "speed": "speed|current speed|water speed|flow speed|sea water speed|spd|velocity major|velocity "
    "magnitude"
    "|magnitude|velocity|current velocity|current|cspd|s",
    "direction": "direction|current direction|flow direction|direction to|direction towards|direction from"
    "|sea water velocity to direction|bearing|cdir|d|heading",
    "east": "east|eastward|east velocity|eastward velocity|eastward sea water velocity|u east|v east|ve|u"
    "|u velocity|uo|ucur|east component|east speed|velocity e|eastward current|east current",
    "north": "north|northward|north velocity|northward velocity|northward sea water velocity|v north|u "
    "north|vn|v"
    "|v velocity|vo|vcur|north component|north speed|velocity n|northward current|north current",
    "bin": "bin|bin number|cell|b",
    "station": "station|station id|site",
    "constituent": "constituent|constituent name|component|tide|harmonic",
    "amplitude": "amplitude|major amplitude|major|semi major axis|lsmaj",
    "phase": "phase|greenwich phase|phase lag|major phase|g",
    "period": "period",
}
_NOAA_API = {"datetime", "speed", "direction", "bin"}
_NOAA_SURVEY = {"datetime", "speedcmsec", "directiontrue"}
_COMPASS = "N|NNE|NE|ENE|E|ESE|SE|SSE|S|SSW|SW|WSW|W|WNW|NW|NNW".split("|")  # noqa: SIM905
_NO_VALUE = "^MM$"  # NDBC's mark


class CurrentOptions(TimeOptions):
    speed_unit: str | None = None
    direction_is: Literal["towards", "from"] | None = None
    latitude_deg: float | None = Field(None, ge=-90, le=90)
    hub_height_m: Annotated[float | None, HEIGHT] = Field(None, gt=0)
    instrument_height_m: Annotated[float | None, Range(0, 200)] = Field(None, ge=0)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Currents(Reading):
    """A record in order of time. `time_s` counts from 1970 in UTC if it is `dated`, else from any start.

    `velocity_m_s` has the columns east and north; or one column, of signed speeds along the channel; or is
    None if the file holds speeds alone.
    """

    time_s: Array
    dated: bool
    speed_m_s: Array
    velocity_m_s: Array | None
    latitude_deg: float | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Harmonics(Reading):
    """Harmonic constants along the channel. `period_h` is NaN where the file gives only the name."""

    constituents: tuple[str, ...]
    period_h: Array
    amplitude_m_s: Array
    phase_deg: Array
    mean_flow_m_s: float


def read_currents(source: Source, options: CurrentOptions | None = None, **keywords: Any) -> Currents:
    """Read a record of tidal currents.

    Parameters
    ----------
    source : path or DataFrame
        A table of times and currents, NOAA's or NDBC's download, MHKiT's JSON, or a profiler's NetCDF.
    options, **keywords
        `where`, `speed_unit`, `direction_is`, `hub_height_m` and the other options in docs/files.md.

    Returns
    -------
    Currents
        Times in seconds and currents in m/s, in order of time, and what was understood of the file.

    Examples
    --------
    >>> import pandas as pd
    >>> record = pd.DataFrame({"Time (h)": [0, 1], "East (cm/s)": [30, -60], "North (cm/s)": [40, -80]})
    >>> read_currents(record).speed_m_s.tolist()
    [0.5, 1.0]
    """
    site = read_site(source, options, **keywords)
    if isinstance(site, Harmonics):
        raise InputError(f"{site.name}: holds harmonic constants, not a record; read it with read_site")
    return site


def read_site(source: Source, options: CurrentOptions | None = None, **keywords: Any) -> Currents | Harmonics:
    """Read a current record or a table of harmonic constants, whichever the file holds.

    Parameters
    ----------
    source, options, **keywords
        As for `read_currents`. A table of constants has the columns constituent, amplitude and phase.

    Returns
    -------
    Currents or Harmonics

    Examples
    --------
    >>> import pandas as pd
    >>> constants = pd.DataFrame({"Constituent": ["M2", "S2"], "Amplitude (m/s)": [2, 0.6], "Phase": [0, 35]})
    >>> read_site(constants).constituents
    ('M2', 'S2')
    """
    options = options_of(CurrentOptions, options, keywords)
    latitude, from_noaa, name = None, False, source_name(source)
    path = Path(source).expanduser() if isinstance(source, str | Path) else None
    if path and netcdf_store(path):
        frame, reading = read_profiler(path, options)
        table = DataTable(
            name, frame_grid(frame), CURRENT_COLUMNS, options.model_copy(update={"columns": {}})
        )
        table.notes, table.warnings = list(reading.notes), list(reading.warnings)
        table.select({key: choice for key, choice in options.where.items() if key != "bin"})
        parts = np.column_stack([table.numbers("east"), table.numbers("north")])
        return _record(table, options, False, options.latitude_deg, (np.hypot(*parts.T), parts))
    if options.hub_height_m is not None or options.instrument_height_m is not None:
        raise InputError(
            f"{name}: hub_height_m and instrument_height_m are for a profiler's NetCDF file; remove them, "
            "and choose the rows of one bin with where"
        )
    if path and path.suffix.lower() == ".json":
        table, latitude, from_noaa = _json_table(path, options)
    else:
        table = read_table(source, CURRENT_COLUMNS, options)
    where = dict(options.where)
    from_noaa |= choose_ndbc_bin(table, where)
    table.select(where)
    if ("amplitude" in table and "speed" not in table) or ("phase" in table and "amplitude" in table):
        return _harmonics(table, options)
    if options.latitude_deg is not None:
        latitude = options.latitude_deg
    return _record(table, options, from_noaa, latitude)


def _json_table(path: Path, options: CurrentOptions) -> tuple[DataTable, float | None, bool]:
    """The JSON of MHKiT, of NOAA's API or of pandas: the table, the latitude, and whether it is NOAA's."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, line {error.lineno}: is not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path.name}: is nested too deeply to be a current record") from None
    metadata = content.pop("metadata", None) if isinstance(content, dict) else None
    try:
        if isinstance(content, dict) and isinstance(content.get("data"), list):
            frame = pd.DataFrame(content["data"], index=content.get("index"), columns=content.get("columns"))
        else:
            frame = pd.DataFrame(content)
        if frame.empty or frame.map(lambda cell: isinstance(cell, list | dict)).any(axis=None):
            raise ValueError
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"{path.name}: holds no table; expected MHKiT's layout, columns 's' and 'd' keyed by time"
        ) from None
    table = DataTable(
        path.name, frame_grid(frame), CURRENT_COLUMNS, options.model_copy(update={"columns": {}})
    )
    timed = "time" in table or "date" in table or "time" in options.columns or "amplitude" in table
    frame = frame if timed else frame.rename_axis("time")
    latitude = number_in(text_of(metadata.get("lat")), ".") if isinstance(metadata, dict) else None
    return DataTable(path.name, frame_grid(frame), CURRENT_COLUMNS, options), latitude, metadata is not None


def _record(
    table: DataTable,
    options: CurrentOptions,
    from_noaa: bool,
    latitude: float | None,
    known: tuple[Array, Array] | None = None,
) -> Currents:
    """`known` are the speeds and velocities in m/s, where the table's units are settled already."""
    layout = {name_key(heading) for heading in table.headings}
    # NOAA's surveys are American, whether or not a day above 12 proves it.
    if layout >= _NOAA_SURVEY and options.day_first is None:
        options = options.model_copy(update={"day_first": _proves_day_first(table)})
    time, dated = read_times(table, options)
    from_noaa = from_noaa or layout >= _NOAA_API or layout >= {"s", "d"}
    speed, velocity = known or _velocities(table, options, from_noaa)
    kept = table.leave_out(np.isnan(time + speed), "without a time or a current")
    time, values = time[kept], np.column_stack([speed, *([] if velocity is None else [velocity])])[kept]
    if (np.diff(time) <= 0).any():
        time, values = _once_each(table, time, values)
    speed = values[:, 0]
    if (wild := speed > FASTEST_M_S).any():
        raise table.problem(
            f"a speed of {speed[wild][0]:.4g} m/s is beyond any tidal current; correct it, or check the unit "
            "(the option speed_unit)",
            np.argmax(wild),
        )
    if 0 < speed.max() < 0.1 and options.speed_unit is None:
        cure = f'If the unit is another, {set_option("speed_unit", "knots")} or "m/s".'
        table.warn("slow-current", f"The peak is only {speed.max():.2g} m/s.", cure)
    if len(time) > 1 and 0 < (step := np.median(np.diff(time))) < 60:
        table.warn(
            "unaveraged-record",
            f"The record has a value every {step:.3g} s, so its peak holds turbulence and the instrument's "
            "noise as well as the tide.",
            "Average it over 5 to 10 minutes first.",
        )
    warn_of_flags(table)
    table.notes.append(_coverage(time, dated))
    velocity = None if velocity is None else values[:, 1:]
    return Currents(
        time_s=time,
        dated=dated,
        speed_m_s=speed,
        velocity_m_s=velocity,
        latitude_deg=latitude,
        **table.account(),
    )


def _proves_day_first(table: DataTable) -> bool:
    leading = pd.Series(table.words("time"), dtype=object).str.extract(r"^(\d\d?)([/.-])")
    return bool((leading[0].astype(float) > 12).any() or (leading[1] == ".").any())


def _velocities(table: DataTable, options: CurrentOptions, from_noaa: bool) -> tuple[Array, Array | None]:
    units = [table.column(ours).unit for ours in ("east", "north") if table.filled(ours)]
    _doubt_a_heading(table, options, len(units) == 2)
    polar = "speed" in table and table.filled("direction")
    if len(units) == 2 and (max(units) or options.speed_unit or not polar):
        east, north = (_speeds(table, ours, options, max(units)) for ours in ("east", "north"))
        _compare_with_speeds(table, options, np.hypot(east, north))
        return np.hypot(east, north), np.column_stack([east, north])
    if "speed" not in table:
        raise table.missing("speed", "speeds (or of east and north parts)")
    # NOAA gives cm/s, but knots on request, and MHKiT's users often convert to m/s: only the size can tell.
    in_centimetres = (
        from_noaa and np.nanmax(table.numbers("speed", ignoring=_NO_VALUE), initial=0) > FASTEST_M_S
    )
    speed = _speeds(table, "speed", options, "cm/s" if in_centimetres else "")
    if not polar:
        signed = bool((speed < 0).any())
        table.notes.append(
            "The speeds are signed, along the channel." if signed else "There are no directions."
        )
        return np.abs(speed), speed[:, None] if signed else None
    table.refuse(
        speed < 0, "speed", "is negative, though there is a direction; correct it, or empty the cell"
    )
    bearing = np.radians(_bearings(table, options))
    speed = np.where(np.isnan(bearing) & (speed != 0), np.nan, speed)
    return speed, speed[:, None] * np.nan_to_num(np.column_stack([np.sin(bearing), np.cos(bearing)]))


def _doubt_a_heading(table: DataTable, options: CurrentOptions, has_parts: bool) -> None:
    """A column called Heading is more often the instrument's compass than the way that the water goes."""
    if "direction" not in table or "direction" in options.columns:
        return
    heading = table.column("direction").heading
    if not name_key(heading).startswith("heading"):
        return
    cure = map_column("direction", heading)
    if has_parts or any(name.startswith(("pitch", "roll", "tilt")) for name in table.other_columns()):
        table.forget("direction")
        finding = f"'{heading}' was taken as the instrument's, and is not used."
        cure = f"If it is the current's, {cure}."
    else:
        finding = f"'{heading}' was taken as the current's, not the instrument's;"
        cure = f"to settle it, {cure}."
    if has_parts:
        table.notes.append(f"{finding} {cure}")
    else:
        table.warn("heading-or-direction", finding, cure)


def _compare_with_speeds(table: DataTable, options: CurrentOptions, from_parts: Array) -> None:
    if not table.filled("speed"):
        return
    column = table.column("speed")
    factor = SPEED.factor(column.unit or options.speed_unit or "") or np.nan
    gaps = np.abs(factor * np.abs(table.numbers("speed", ignoring=_NO_VALUE)) - from_parts)
    text = f"The east and north parts are used, and not '{column.heading}'"
    if (gaps > 0.05 + 0.05 * from_parts).mean() > 0.1:
        cure = "To use it, pass over them (--column east=)."
        table.warn("speeds-disagree", f"{text}, which differs from them.", cure)
    else:
        table.notes.append(f"{text}.")


def _speeds(table: DataTable, ours: str, options: CurrentOptions, usual: str) -> Array:
    factor = table.factor(ours, SPEED, "speed_unit", options.speed_unit, usual)
    raw = table.numbers(ours, ignoring=_NO_VALUE)
    return factor * _without_fills(table, ours, raw, np.abs(raw) * factor > 9)


def _without_fills(table: DataTable, ours: str, raw: Array, impossible: Any) -> Array:
    filled = impossible & is_fill_value(raw)
    if filled.any():
        heading = table.column(ours).heading
        table.warn("fill-values", f"{raw[filled][0]:g} under '{heading}' was taken as no value.")
    return np.where(filled, np.nan, raw)


def _bearings(table: DataTable, options: CurrentOptions) -> Array:
    """Degrees clockwise from north that the water goes towards."""
    column = table.column("direction")
    if text_of(table.cells[column.position].iloc[0]).upper() in _COMPASS:
        words = [word.upper() for word in table.words("direction")]
        table.refuse(~np.isin(words, [*_COMPASS, ""]), "direction", "is no point of the compass")
        degrees = np.array([22.5 * _COMPASS.index(word) if word else np.nan for word in words])
    else:
        raw = table.numbers("direction", ignoring=f"°$|{_NO_VALUE}")
        degrees = (ANGLE.factor(column.unit) or 1.0) * _without_fills(
            table, "direction", raw, np.abs(raw) > 360
        )
        table.refuse(np.abs(degrees) > 360.5, "direction", "is no bearing in degrees; correct it")
        if not column.unit and len(table) > 100 and 2 < np.nanmax(np.abs(degrees), initial=0) < 6.3:
            raise table.problem(f"'{column.heading}' may be in radians; write (rad) or (deg) in its heading")
    sense = options.direction_is or ("from" if "from" in column.heading.lower() else "towards")
    table.notes.append(f"'{column.heading}' is the bearing that the water flows {sense} (see direction_is).")
    return degrees + 180 * (sense == "from")


def _once_each(table: DataTable, time: Array, values: Array) -> tuple[Array, Array]:
    """Sort by time, and keep the first of the rows that share one."""
    order = np.argsort(time, kind="stable")
    if (np.diff(time) < 0).any():
        table.notes.append("The rows were sorted by time.")
    table.cells, time, values = table.cells.iloc[order], time[order], values[order]
    repeated = np.r_[False, np.diff(time) == 0]
    differing = repeated & np.r_[False, (np.diff(values, axis=0) != 0).any(axis=1)]
    if differing.sum() > 0.02 * len(time):
        labels = {name: table.column(name).position for name in ("bin", "station") if name in table}
        for name, position in (labels | table.other_columns()).items():
            if 1 < len(kinds := list(dict.fromkeys(table.words(position)))) <= max(2, len(time) // 2):
                raise table.problem(
                    f"holds several currents at each time, for {name} {listing(kinds, 40)}; "
                    f"{choose_rows(name, kinds[0])}"
                )
        raise table.problem(
            "this time comes twice with different currents, as do others; keep one depth and one station, "
            "and check that the times have their hours",
            np.argmax(differing),
        )
    kept = table.leave_out(repeated, "whose time had come before")
    return time[kept], values[kept]


def _coverage(time: Array, dated: bool) -> str:
    text = f"Used {counted(len(time), 'row')}"
    if dated:
        first, last = (f"{pd.Timestamp(each, unit='s'):%Y-%m-%d %H:%M}" for each in time[[0, -1]])
        text += f" from {first} to {last} (UTC, where no zone is given)"
    if len(time) < 2:
        return f"{text}."
    steps, span = np.diff(time), time[-1] - time[0]
    usual = np.median(steps)
    gaps = steps[steps > max(3 * usual, 3600)].sum() / span
    return (
        f"{text}: {span / 86400:.4g} days, usually every {usual / 60:.3g} min, with {gaps:.0%} in long gaps."
    )


def _harmonics(table: DataTable, options: CurrentOptions) -> Harmonics:
    if "constituent" not in table and "name" in table.other_columns():
        table.assign("constituent", table.other_columns()["name"])
    if "station" in table and len(stations := list(dict.fromkeys(table.words("station")))) > 1:
        place = table.other_columns().get("name")
        places = (
            dict(zip(table.words("station"), table.words(place), strict=True)) if place is not None else {}
        )
        shown = (f"{station} ({places[station]})" if places else station for station in stations)
        raise table.problem(f"holds the stations {listing(shown, 40)}; {choose_rows('station', stations[0])}")
    names = np.array([word.upper() for word in table.words("constituent")], dtype=object)
    table.refuse(
        np.array([not name or is_number(name) for name in names]), "constituent", "is no name like M2"
    )
    table.refuse(
        pd.Series(names).duplicated().to_numpy(), "constituent", "comes twice; choose rows with where"
    )
    amplitude = table.quantity("amplitude", SPEED, "speed_unit", options.speed_unit)
    phase = table.quantity("phase", ANGLE, "", None, "deg")
    period = np.full(len(table), np.nan)
    if "period" in table:
        period = table.quantity("period", TIME, "time_unit", options.time_unit) / 3600
    steady = names == "Z0"
    table.refuse(~(np.abs(amplitude) < FASTEST_M_S), "amplitude", "is no possible current in its unit")
    table.refuse(~steady & (amplitude < 0), "amplitude", "is negative; only the mean flow, Z0, may be")
    table.refuse(~steady & np.isnan(phase), "phase", "must be an angle")
    if "period" in table:
        table.refuse(~steady & (period <= 0), "period", "must be positive")
    if not (amplitude[~steady] > 0).any():
        raise table.problem("holds no tidal constituent")
    table.notes.append(
        f"Used {counted((~steady).sum(), 'constituent')}{' and the mean flow' if steady.any() else ''}."
    )
    return Harmonics(
        constituents=tuple(names[~steady]),
        period_h=period[~steady],
        amplitude_m_s=amplitude[~steady],
        phase_deg=phase[~steady],
        mean_flow_m_s=float(amplitude[steady].sum()),
        **table.account(),
    )
