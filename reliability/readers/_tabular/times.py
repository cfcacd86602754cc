"""Dates and times in their many spellings, as seconds since 1970 in UTC."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from ...core.types import Array
from .numbers import is_blank, is_number, number_in, text_of
from .options import TableOptions, set_option
from .table import DataTable
from .units import TIME

TIME_COLUMNS = {
    "time": "date time|datetime|timestamp|time stamp|date and time|time|t|elapsed time|elapsed|epoch"
    "|unix time"
    "|time day|date_time utc",
    "date": "date",
    "year": "year|yyyy|yy|yr",
    "month": "month|mo",
    "day": "day|dd",
    "hour": "hour|hh|hr",
    "minute": "minute|mn",
    "second": "second|ss",
}
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? "
    r"?(?P<half>[ap])?(?:\.?m\.?)? ?"
    r"(?:z|utc|gmt)?(?: ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_STAMP = re.compile(r"(.*?)[\sT,_]*((?<![\d:])\d{1,2}:\d\d.*)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Hours ahead of UTC. CST, BST and IST each name several zones, so they are refused.
_ZONES = {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8}
_ZONES |= {"CET": 1, "CEST": 2}
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH_DAYS = 25_569


class TimeOptions(TableOptions):
    time_unit: str | None = None
    day_first: bool | None = None


def has_times(table: DataTable) -> bool:
    """Whether the table says when; a column of another name serves if its cells are times."""
    if "year" in table and "hour" in table:  # only their places tell the two apart in YY MM DD hh mm
        for position in table.unused():
            if table.headings[position].casefold() == "mm":
                table.assign("month" if position < table.column("hour").position else "minute", position)
    if not any(name in table for name in ("time", "date", "year")):
        positions = [position for position in table.unused() if _tells_time(table, position)]
        if positions:
            table.assign("time", positions[0])
            table.notes.append(f"The times are in column {positions[0] + 1}.")
    return "time" in table or "date" in table or all(name in table for name in ("year", "month", "day"))


def _tells_time(table: DataTable, position: int) -> bool:
    texts = [text for text in map(text_of, table.cells[position].head(20)) if text]
    if texts and all(not is_number(text) and re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", text) for text in texts):
        return True
    heading = table.headings[position]
    named = re.search(r"(?<![a-z])time(?![a-z])", heading.lower())
    if not (named or TIME.factor(table.unit_at(position) or heading)):
        return False
    numbers = np.array([number_in(text.replace(",", "."), ".") for text in texts], dtype=float)
    return len(numbers) > 1 and bool((np.diff(numbers) > 0).all())


def read_times(table: DataTable, options: TimeOptions, usual_unit: str = "") -> tuple[Array, bool]:
    """Each row's time in seconds (NaN if blank), and whether these count from 1970 or from any start."""
    if not has_times(table):
        raise table.missing("time", "times")
    if "time" not in table and "date" not in table:
        return _from_parts(table), True
    ours = "time" if "time" in table else "date"
    cells = table.cells[table.column(ours).position]
    if cells.dtype.kind == "M":
        return _seconds(pd.to_datetime(cells, utc=True)), True
    if cells.dtype.kind == "m":
        return cells.dt.total_seconds().to_numpy(), False
    unit = table.column(ours).unit
    sample = [text.removesuffix(unit).strip() for text in map(text_of, cells.head(50)) if not is_blank(text)]
    if sample and sum(map(is_number, sample)) > len(sample) / 2:
        return _from_numbers(table, ours, options, usual_unit)
    if sample and all(re.match(r"\d{4}-\d\d-\d\d", text) for text in sample):
        seconds = _seconds(pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce"))
        if np.isnan(seconds).sum() == cells.isna().sum():
            return seconds, True
    words = table.words(ours)
    if ours == "time" and "date" in table and sample and _CLOCK.fullmatch(sample[0].lower()):
        days = [re.sub(r"[ T]00:00:00$", "", day) for day in table.words("date")]
        words = np.array(
            [f"{day} {clock}" if day and clock else "" for day, clock in zip(days, words, strict=True)]
        )
    seconds, dated = _from_words(table, words.tolist(), options.day_first)
    unread = np.isnan(seconds)
    unread[unread] = [not is_blank(word) for word in words[unread]]
    table.refuse(unread, ours, "is not understood as a time; write it like 2024-01-31 13:45")
    return seconds, dated


def read_dates(table: DataTable, columns: Sequence[str], day_first: bool | None) -> list[Array]:
    """Ordinals of days, NaN if blank. The columns are read together: one file has one way with dates."""
    words = [_calendar_date(word) for ours in columns for word in table.words(ours)]
    seconds, dated = _from_words(table, words, day_first)
    days = np.split(seconds // 86400 + _EPOCH if dated else np.full(len(words), np.nan), len(columns))
    for ours, ordinals in zip(columns, days, strict=True):
        filled = np.array([not is_blank(word) for word in table.words(ours)])
        table.refuse(
            np.isnan(ordinals) & filled, ours, "is not understood as a date; write it like 2024-01-31"
        )
    return days


def _calendar_date(word: str) -> str:
    """A spreadsheet may hold a date as its count of days from 1900."""
    if re.fullmatch(r"[2-6]\d{4}(\.\d*)?", word):
        return str(date.fromordinal(int(float(word)) - _SPREADSHEET_EPOCH_DAYS + _EPOCH))
    return "" if is_blank(word) else str(word)


def _seconds(stamps: pd.Series) -> Array:
    return (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(dtype=float, copy=True)


def _from_parts(table: DataTable) -> Array:
    names = [name for name in ("year", "month", "day", "hour", "minute", "second") if name in table]
    parts = pd.DataFrame({name: table.numbers(name) for name in names})
    parts["year"] += np.select([parts["year"] < 70, parts["year"] < 100], [2000, 1900])
    seconds = _seconds(pd.to_datetime(parts, utc=True, errors="coerce"))
    table.refuse(np.isnan(seconds) & parts.notna().all(axis=1).to_numpy(), "day", "is no day of that month")
    return seconds


def _from_numbers(table: DataTable, ours: str, options: TimeOptions, usual_unit: str) -> tuple[Array, bool]:
    column, values = table.column(ours), table.numbers(ours)
    low, high = np.nanmin(values), np.nanmax(values)
    if TIME.factor(column.heading):
        usual_unit = column.heading
    if options.time_unit is None and TIME.factor(column.unit) is None:
        for digits, pattern in ((12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
            if 1.95 * 10 ** (digits - 1) < low <= high < 2.1 * 10 ** (digits - 1):
                stamps = pd.to_datetime(
                    pd.Series(table.words(ours)), format=pattern, utc=True, errors="coerce"
                )
                table.refuse(stamps.isna().to_numpy() & ~np.isnan(values), ours, "is no date and time")
                return _seconds(stamps), True
        for per_second, unit in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "µs"), (1e9, "nanoseconds")):
            if 3e8 < low / per_second <= high / per_second < 4e9:
                table.notes.append(f"'{column.heading}' counts {unit} since 1970.")
                return values / per_second, True
        if "date" in column.heading.lower() and 20_000 < low <= high < 70_000:
            table.notes.append(f"'{column.heading}' counts days as a spreadsheet does, from 1900.")
            return np.round((values - _SPREADSHEET_EPOCH_DAYS) * 86400), True
    return values * table.factor(ours, TIME, "time_unit", options.time_unit, usual_unit), False


def _from_words(table: DataTable, words: list[str], day_first: bool | None) -> tuple[Array, bool]:
    # A long record has few distinct days and few distinct times of day.
    words = [_usual_spelling(word) for word in words] if _usual_spelling(words[0]) != words[0] else words
    parts = [match.groups("") if (match := _STAMP.fullmatch(word)) else ("?", "") for word in words]
    (day_codes, days), (clock_codes, clocks) = (
        pd.factorize(np.array(p, dtype=object)) for p in zip(*parts, strict=True)
    )
    in_day = np.array([_clock_seconds(clock) for clock in clocks])[clock_codes]
    if not any(days):
        return np.where(np.array(words) == "", np.nan, in_day), False
    fields = [_date_fields(day) for day in days]
    day_first = _order(table, dict(zip(days, fields, strict=True)), day_first)
    return 86400 * np.array([_day_number(each, day_first) for each in fields])[day_codes] + in_day, True


def _usual_spelling(word: str) -> str:
    """Rewrite 20240131T1345, 31.01.2024 13.45, Wed Jan 31 13:45:00 2024 and 13:45 PST."""
    word = re.sub(r"^(\d{8})[T _](\d\d)(\d\d)(\d\d)?", lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", word)
    word = re.sub(
        r"(?<=\d{4} )(\d\d?)\.(\d\d)(?:\.(\d\d))?$", lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", word
    )
    word = re.sub(r" (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})$", r" \2 \1", word)
    return re.sub(r" ([A-Z]{3,4})$", lambda m: f" {_ZONES[m[1]]:+d}" if m[1] in _ZONES else m[0], word)


def _clock_seconds(text: str) -> float:
    match = _CLOCK.fullmatch(text.lower() or "0:00")
    if match is None or int(match["hour"]) > (12 if match["half"] else 24):
        return np.nan
    hour = int(match["hour"]) % 12 + 12 * (match["half"] == "p") if match["half"] else int(match["hour"])
    ahead = (-1 if match["sign"] == "-" else 1) * (60 * int(match["hours"] or 0) + int(match["minutes"] or 0))
    return 60 * (60 * hour + int(match["minute"]) - ahead) + float((match["second"] or "0").replace(",", "."))


def _date_fields(text: str) -> tuple[int, int, int, bool] | None:
    """The year, the other two numbers, and whether those are known to be month then day."""
    month = next((n for n, name in enumerate(_MONTHS, 1) if re.search(rf"(?<![a-z]){name}", text.lower())), 0)
    numbers = re.findall(r"\d{1,8}", text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) != (2 if month else 3):
        return None
    year_first = len(numbers[0]) == 4
    year = int(numbers.pop(0 if year_first else -1))
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    if month:
        return year, month, int(numbers[0]), True
    return year, int(numbers[0]), int(numbers[1]), year_first


def _order(
    table: DataTable, dates: dict[str, tuple[int, int, int, bool] | None], day_first: bool | None
) -> bool:
    """Whether the day comes first where the year comes last."""
    unsettled = {text: fields for text, fields in dates.items() if fields and not fields[3]}
    doubtful = [text for text, fields in unsettled.items() if fields[1] != fields[2]]
    if not doubtful:
        return False
    proofs = {fields[1] > 12 for fields in unsettled.values() if max(fields[1:3]) > 12}
    if len(proofs) == 2:
        raise table.problem(
            "some dates have the day first and some the month; write them all like 2024-01-31"
        )
    if day_first is None and not proofs and "." not in doubtful[0]:
        raise table.problem(
            f"in dates like {doubtful[0]} the day or the month may come first; "
            f"{set_option('day_first', True)} or false"
        )
    chosen = next(iter(proofs), True) if day_first is None else day_first
    table.notes.append(f"Dates like {doubtful[0]} have the {'day' if chosen else 'month'} first.")
    return chosen


def _day_number(fields: tuple[int, int, int, bool] | None, day_first: bool) -> float:
    if fields is None:
        return np.nan
    year, month, day, settled = fields
    if day_first and not settled:
        month, day = day, month
    try:
        return date(year, month, day).toordinal() - _EPOCH if 1800 < year < 2200 else np.nan
    except ValueError:
        return np.nan
