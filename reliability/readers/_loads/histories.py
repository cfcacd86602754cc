"""Channels against time, from one table or from several that follow each other."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notices import Notice, caution, serious
from ...core.types import Array, Mask
from ...core.wording import counted, listing
from .._tabular.numbers import is_fill_value, is_number, text_of
from .._tabular.options import Reading, choose_rows, set_option
from .._tabular.table import DataTable
from .._tabular.times import TIME_COLUMNS, has_times, read_times
from .._tabular.units import ANGLE, FORCE, MOMENT, TIME, unit_key
from .._tabular.unused import warn_of_flags
from .sources import LoadOptions

_KINDS = {"moment": (MOMENT, 1.0), "force": (FORCE, 1.0), "angle": (ANGLE, np.pi / 180)}
# A start-up shows in the first seconds, has died away later, and passes the later range by this share of it.
FIRST_S, SETTLED_S, START_UP_EXCESS, LEAST_LATE_VALUES = 10.0, 100.0, 0.3, 30
LONGER_THAN_RECORD = 1.5
SLOWEST_STEP_S = 2.0
_NUMBER_FORMAT = re.compile(r"(\.\d*)?([eEdD][+-]?\d*)?$")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LoadRecord(Reading):
    """Channels that were recorded together.

    Attributes
    ----------
    values, units : dict
        Each channel's values and unit as in the file, by the name that it was asked for under.
    time_s : ndarray or None
        None where nothing gives the times.
    duration_s : float or None
    labels : dict
        Each channel's heading, and any description that its file has.
    """

    values: Mapping[str, Array]
    units: Mapping[str, str]
    time_s: Array | None
    duration_s: float | None
    labels: Mapping[str, str] = field(default_factory=dict)

    def in_si(self, channel: str, kind: Literal["moment", "force", "angle"]) -> Array:
        """A channel in N m, N or radians."""
        (units, scale), unit = _KINDS[kind], self.units[channel]
        factor = units.factor(unit)
        if factor is None:
            stated = f"is in {unit}" if unit else "has no unit"
            raise InputError(
                f"{self.name}: '{channel}' {stated}, but must be a {kind}; name another channel, or write "
                f"one of {listing(units.usual)} in its heading"
            )
        return scale * factor * self.values[channel]


def read_record(table: DataTable, channels: Sequence[str], options: LoadOptions) -> LoadRecord:
    """The named channels or, given none, the one that the options or the table single out."""
    timed = has_times(table)
    positions = {name: table.position_of(name, "channel") for name in channels}
    if not channels:
        position = only_channel(table, options)
        positions = {table.headings[position]: position}
    table.leave_out(_cut_short(table, list(positions.values())), "whose last number may be cut short")
    units, columns = zip(*(_channel(table, position) for position in positions.values()), strict=True)
    values, time = np.column_stack(columns), read_times(table, options, "s")[0] if timed else None
    if options.sample_rate_hz is not None:
        if timed:
            raise table.problem("has times of its own; remove the option sample_rate_hz")
        time = np.arange(len(values)) / options.sample_rate_hz
    blank = np.isnan(values.sum(axis=1) + (0 if time is None else time))
    if blank.any():
        kept = table.leave_out(blank, "without a value, where peaks may be missing")
        values, time = values[kept], None if time is None else time[kept]
    if time is not None:
        values, time = _in_order(table, values, time)
        if options.start_s is not None:
            kept = table.leave_out(time < options.start_s, f"before {options.start_s:g} s", warn=False)
            values, time = values[kept], time[kept]
    elif options.start_s is not None:
        raise table.problem(f"start_s needs times; {set_option('sample_rate_hz', 50)} with the true rate")
    if len(values) < 2:
        raise table.problem("a history needs at least two values")
    warn_of_flags(table, set(positions.values()))
    duration = options.duration_s or (None if time is None else _duration(table, time))
    if time is not None and "time" in table and not (options.duration_s or options.time_unit):
        _warn_of_milliseconds(table, time)
    if time is not None and options.duration_s:
        _warn_of_longer_duration(table, time, options.duration_s)
    used = "; ".join(map(_described, [table] * len(units), positions.values(), units))
    over = f", over {duration:,.6g} s" if duration else ""
    table.notes.append(f"Used {counted(len(values), 'value')} of {used}{over}.")
    return LoadRecord(
        values=dict(zip(positions, values.T, strict=True)),
        units=dict(zip(positions, units, strict=True)),
        time_s=time,
        duration_s=duration,
        labels={name: _label(table, position) for name, position in positions.items()},
        **table.account(),
    )


def joined(records: Sequence[LoadRecord], options: LoadOptions) -> LoadRecord:
    """The parts of one record, end to end. A part whose clock starts again goes on from the one before."""
    first, warnings = records[0], []
    times = [] if first.time_s is None else [first.time_s]
    durations = [record.duration_s or 0.0 for record in records]
    for before, record in pairwise(records):
        kinds = [{name: unit_key(unit) for name, unit in each.units.items()} for each in (first, record)]
        if kinds[0] != kinds[1] or (record.time_s is None) != (first.time_s is None):
            raise InputError(f"{record.name}: its channels, units or times are not those of {first.name}")
        if record.time_s is None or before.time_s is None:
            continue
        step, pause = before.time_s[-1] - before.time_s[-2], record.time_s[0] - before.time_s[-1]
        if pause < 0 and record.time_s[0] != before.time_s[0]:
            raise InputError(
                f"{record.name}: starts before {before.name} ends; give consecutive files in their order"
            )
        if not 0 <= pause <= 100 * step:
            if pause > 0:
                gap = f"The {pause:,.6g} s between {before.name} and {record.name} are left out."
                warnings.append(caution("gap-between-files", gap))
            pause = step
        times.append(record.time_s - record.time_s[0] + times[-1][-1] + pause)
        durations.append(0.0 if options.duration_s else pause)
    notes = [f"The {len(records)} files were joined into one history."]
    return LoadRecord(
        **merged_account(records).account(notes, warnings),
        values={name: np.concatenate([record.values[name] for record in records]) for name in first.values},
        units=first.units,
        labels=first.labels,
        time_s=np.concatenate(times) if times else None,
        duration_s=float(sum(durations)) or None,
    )


def merged_account(readings: Sequence[Reading]) -> Reading:
    """What was understood of several files. What holds for all of them is said once."""
    shared = set.intersection(*({*reading.notes, *reading.warnings} for reading in readings))
    notes, warnings = [], []
    for reading in readings:
        notes += [text if text in shared else f"{reading.name}: {text}" for text in reading.notes]
        warnings += [each if each in shared else each.about(reading.name) for each in reading.warnings]
    return Reading(
        name=listing((reading.name for reading in readings), 3),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def warn_if_consecutive(spans: Sequence[Array | None], options: LoadOptions) -> tuple[Notice, ...]:
    """A warning for files that were counted apart, though each starts after the last one ends."""
    timed = [span for span in spans if span is not None]
    follow = len(timed) > 1 and all(after[0] >= before[-1] for before, after in pairwise(timed))
    if options.consecutive is not None or not follow:
        return ()
    finding = (
        "The files' times follow each other, but they were counted as separate runs, which loses the cycles "
        "between them."
    )
    cure = f"If they are one record, {set_option('consecutive', True)}; false settles it too."
    return (caution("consecutive-files", finding, cure),)


def warn_of_start_up(record: LoadRecord, options: LoadOptions) -> tuple[Notice, ...]:
    """A warning for a record that swings far more in its first seconds than it ever does later."""
    if record.time_s is None or options.start_s == 0:
        return ()
    time = record.time_s - record.time_s[0]
    first, late = time <= min(FIRST_S, time[-1] / 6), time > min(SETTLED_S, time[-1] / 3)
    # A short record shows less of its own range.
    ends, excess = {}, START_UP_EXCESS * np.clip(3 * SETTLED_S / time[-1], 1, 3)
    for name, values in record.values.items():
        if late.sum() < LEAST_LATE_VALUES or ANGLE.factor(record.units[name]):
            continue
        low, high, whole = values[late].min(), values[late].max(), np.ptp(values)
        beyond = np.maximum(values - high, low - values)
        if beyond[first].max() > excess * (high - low) and np.ptp(values[first]) > max(whole / 2, high - low):
            ends[name] = record.time_s[beyond > 0.02 * (high - low)][-1]
    if not ends:
        return ()
    finding = (
        f"The swings of {listing(map(repr, ends), 3)} are far larger in the first seconds than later, as in "
        "a simulation that is starting up. They count each time that the record comes."
    )
    cure = f"To leave them out, {set_option('start_s', int(max(ends.values())) + 1)} or more; 0 keeps them."
    return (caution("start-up", finding, cure),)


def _label(table: DataTable, position: int) -> str:
    return " ".join([table.headings[position], *(table.grid.descriptions or [])[position : position + 1]])


def _described(table: DataTable, position: int, unit: str) -> str:
    detail = f" ({table.grid.descriptions[position]})" if table.grid.descriptions else ""
    return f"'{table.headings[position]}'{detail}, " + (f"in {unit}" if unit else "which has no unit")


def _channel(table: DataTable, position: int) -> tuple[str, Array]:
    table.assign("load", position)
    column, values = table.column("load"), table.numbers("load")
    if unit_key(column.unit) == "invalid":
        raise table.problem(
            f"the simulation marks '{column.heading}' as INVALID, and wrote no values for it; ask for a "
            "channel that its model has, and run it again"
        )
    # One -9999 in a history would do nearly all the damage.
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if is_fill_value(extreme) and (others := values[(values != extreme) & ~np.isnan(values)]).size:
            far = abs(extreme - others.mean()) > 5 * np.ptp(others) > 0
            table.refuse((values == extreme) & far, "load", "looks like a mark for no value; empty the cell")
    return column.unit, values


def _cut_short(table: DataTable, positions: list[int]) -> Mask:
    """The rows that stop within one of these channels, as a run that is killed leaves them."""
    cut, lines = np.zeros(len(table), dtype=bool), table.grid.last_lines
    if not lines:
        return cut
    filled = table.cells.notna().to_numpy()
    last = filled.shape[1] - 1 - np.argmax(filled[:, ::-1], axis=1)
    short = last < np.median(last)
    if short.sum() <= max(1, len(table) // 1000):
        cut = short & np.isin(last, positions)
    # In the last column only the way that the numbers are written can show it.
    *before, final = (
        tuple(map(len, match.groups(""))) for match in map(_NUMBER_FORMAT.search, lines) if match
    )
    if len(before) > 4 and len(set(before)) == 1 and final < before[0]:
        cut[-1] |= last[-1] in positions and table.rows[-1] == table.grid.cells.last_valid_index()
    return cut


def only_channel(table: DataTable, options: LoadOptions) -> int:
    if options.channel is not None:
        return table.position_of(options.channel, "channel")
    if "load" in options.columns:
        return table.column("load").position
    times = {table.column(name).position for name in TIME_COLUMNS if name in table}
    others = [
        position for position, heading in enumerate(table.headings) if heading and position not in times
    ]
    if len(others) > 1:
        numeric = [
            p
            for p in others
            if p not in table.cells or any(map(is_number, map(text_of, table.cells[p].head(50))))
        ]
        others = numeric or others
    if len(others) != 1:
        names = [table.headings[position] for position in others]
        cure = (
            f"name one with channel (--channel NAME): {listing(names, 300)}"
            if names
            else "add a column of loads"
        )
        raise table.problem(f"holds {counted(len(names), 'channel')}; {cure}")
    return others[0]


def _in_order(table: DataTable, values: Array, time: Array) -> tuple[Array, Array]:
    steps = np.diff(time)
    if (steps <= 0).any():
        _refuse_several_histories(table, time)
    if not (steps < 0).any():
        if len(time) > 1 and time[-1] == time[0]:
            raise table.problem("the time never advances; correct that column")
        if (steps == 0).any():
            row = table.rows[1 + np.argmax(steps == 0)]
            table.warn(
                "repeated-times", f"Some times repeat, first in row {row}; the order of the rows was kept."
            )
        return values, time
    order = np.argsort(time, kind="stable")
    if (np.diff(time[order]) == 0).any():
        raise table.problem(
            "the time goes back and repeats, as if several runs were joined; keep one, or choose it with "
            "where",
            1 + np.argmax(steps < 0),
        )
    table.warn("rows-sorted", "The rows were not in order of time, and were sorted.")
    table.cells = table.cells.iloc[order]
    return values[order], time[order]


def _refuse_several_histories(table: DataTable, time: Array) -> None:
    """Rows of several stations or runs share their times, and a column of labels tells them apart."""
    repeated = pd.Series(time).duplicated()
    if repeated.mean() < 0.2:
        return
    for position in table.other_columns().values():
        labels = pd.Series(table.words(position))
        kinds = labels.unique()
        if (
            2 * len(kinds) <= len(time)
            and not pd.concat([labels, pd.Series(time)], axis=1).duplicated().any()
        ):
            heading = table.headings[position]
            raise table.problem(
                f"holds a history for each '{heading}' ({listing(kinds)}); {choose_rows(heading, kinds[0])}"
            )


def _warn_of_milliseconds(table: DataTable, time: Array) -> None:
    column, step = table.column("time"), float(np.median(np.diff(time[:1000])))
    is_bare = not (column.unit or TIME.factor(column.heading))
    is_number_column = is_number(text_of(table.cells[column.position].iloc[0]))
    if is_bare and is_number_column and step >= SLOWEST_STEP_S:
        finding = (
            f"'{column.heading}' has no unit, and was taken as seconds. Steps of {step:g} s are too long to "
            "follow a rotor's loads; if they are milliseconds, the life is 1,000 times too long."
        )
        cure = f"Write the unit in the heading, or {set_option('time_unit', 'ms')}."
        table.warnings.append(serious("time-unit-assumed", finding, cure))


def _warn_of_longer_duration(table: DataTable, time: Array, duration_s: float) -> None:
    if duration_s > LONGER_THAN_RECORD * np.ptp(time) * len(time) / (len(time) - 1):
        finding = (
            f"duration_s is {duration_s:,.6g}, but the times that are used span {np.ptp(time):,.6g} s. "
            "The rest counts as time without cycles."
        )
        table.warnings.append(serious("duration-contradicted", finding, "Remove it, or check the times."))


def _duration(table: DataTable, time: Array) -> float:
    steps, duration = np.diff(time), float(time[-1] - time[0])
    typical = np.median(steps[:: 1 + len(steps) // 10_000])
    gaps = steps[steps > 100 * typical].sum()
    if typical > 0 and gaps > 0.02 * duration:
        table.warn(
            "gaps-in-record",
            f"Gaps make up {gaps / duration:.0%} of the time, and count as time without cycles.",
            f"To leave them out, {set_option('duration_s', round(duration - gaps))}.",
        )
    return duration
