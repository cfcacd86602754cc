"""A farm's inspection log: what was seen of each blade, and what was done about it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np

from ..core.errors import InputError
from ..core.types import Array
from ..core.wording import counted, listing
from ._tabular.encoding import check_file
from ._tabular.numbers import is_blank
from ._tabular.options import Reading, TableOptions, options_of
from ._tabular.table import DataTable, Source, read_table
from ._tabular.times import read_dates
from ._tabular.units import LENGTH, PERCENT
from ._tabular.unused import name_unused

Finding = Literal["", "clean", "finding", "failed"]
Work = Literal["", "repaired", "replaced"]

MAX_LOG_BYTES, MAX_LOG_ROWS = 50_000_000, 100_000
COLUMNS = {
    "turbine": "turbine|turbine id|turbine no|turbine number|turbine name|wtg|wtg id|rotor|machine",
    "blade": "blade|blade id|blade no|blade number|blade position|position",
    "commissioned": "commissioned|commissioning|commissioning date|commission date|date commissioned"
    "|commissioned on|installed|installation date|install date|in service|in service since|start of service",
    "date": "date|inspection date|date of inspection|inspected|inspected on|date inspected|visit date",
    "result": "result|inspection result|outcome|finding|findings",
    "size": "size|measured size|damage size|defect size|crack size|crack length|measured|measurement",
    "action": "action|action taken|work done|follow up",
}
RESULTS = {
    "clean": "clean|clear|ok|pass|passed|good|no finding|no findings|no damage|no defect|no defects"
    "|no indication|nothing found|not found",
    "finding": "finding|found|indication|damage|damaged|damage found|defect|defect found|crack|cracked"
    "|crack found|delamination",
    "failed": "failed|failure|blade failed|blade failure|broken",
}
ACTIONS = {
    "": "none|no action|nothing|monitor|monitored|monitoring|watch|left",
    "repaired": "repaired|repair",
    "replaced": "replaced|replace|replacement|exchanged",
}


class LogOptions(TableOptions):
    day_first: bool | None = None
    words: dict[str, Literal["clean", "finding", "failed", "repaired", "replaced", "none"]] = {}  # noqa: RUF012
    """What the log's own results and actions mean."""


@dataclass(frozen=True)
class LogEntry:
    """One row. `date` is None for a blade that has not been inspected, and `size` NaN if none was taken."""

    row: int
    turbine: str
    blade: str
    commissioned: date
    date: date | None
    result: Finding
    size: float
    action: Work


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InspectionLog(Reading):
    entries: tuple[LogEntry, ...]
    size_unit: Literal["mm", "fraction", ""]


def read_inspection_log(source: Source, options: LogOptions | None = None, **keywords: Any) -> InspectionLog:
    """Read a table with a row for each inspection of each blade.

    Parameters
    ----------
    source : path or DataFrame
        With the columns turbine, blade, commissioned, date and result, and perhaps size and action.
    options : LogOptions, optional
        Or its fields as keywords: `day_first`, `words`, and those of every table.

    Returns
    -------
    InspectionLog

    Examples
    --------
    >>> from bladerisk.core.schema import shipped_folder
    >>> read_inspection_log(shipped_folder("data") / "synthetic_farm_log.csv").entries[0].result
    'clean'
    """
    options = options_of(LogOptions, options, keywords)
    if isinstance(source, str | Path) and check_file(path := Path(source).expanduser()) > MAX_LOG_BYTES:
        raise InputError(f"{path.name}: is over the limit of {MAX_LOG_BYTES // 10**6} MB for a log; split it")
    table = read_table(source, COLUMNS, options, most_rows=MAX_LOG_ROWS)
    table.select(options.where)
    for ours in ("turbine", "blade"):
        table.fill_down(ours)
        table.refuse(table.words(ours) == "", ours, f"must name the {ours}; fill it in")
    turbines, blades = (_names(table, ours) for ours in ("turbine", "blade"))
    commissioned, dates = read_dates(table, ["commissioned", "date"], options.day_first)
    commissioned = _completed(table, commissioned, turbines, blades)
    results, actions = _results(table, options), _actions(table, options)
    sizes, unit = _sizes(table)
    table.refuse((sizes > 0) & (results == "clean"), "result", "goes with a size above 0; correct one")
    results = np.where((results == "") & (sizes > 0), "finding", results)
    happened = (results != "") | (actions != "")
    table.refuse(np.isnan(dates) & happened, "date", "must be the date of this row's result or action")
    table.refuse(~np.isnan(dates) & ~happened, "result", "must say what was found on that date")
    early = (dates < commissioned) & (actions != "replaced")
    table.refuse(early, "date", "lies before the commissioning date; correct one of them")
    name_unused(table, harmless="row|id|no|report|report no|inspector")

    def day(ordinal: float) -> Any:
        return None if np.isnan(ordinal) else date.fromordinal(int(ordinal))

    rows = zip(table.rows, turbines, blades, commissioned, dates, results, sizes, actions, strict=True)
    entries = tuple(
        LogEntry(int(row), turbine, blade, day(since), day(when), cast(Finding, str(seen)), size, str(done))  # type: ignore[arg-type]
        for row, turbine, blade, since, when, seen, size, done in rows
    )
    counts = {word: int((results == word).sum() + (actions == word).sum()) for word in (*RESULTS, *ACTIONS)}
    table.notes.append(
        f"{counted(len(set(zip(turbines, blades, strict=True))), 'blade')} on "
        f"{counted(len(set(turbines)), 'turbine')}. Rows: "
        f"{', '.join(f'{count} {word}' for word, count in counts.items() if word and count) or 'no events'}."
    )
    return InspectionLog(entries=entries, size_unit=unit, **table.account())


def _names(table: DataTable, ours: str) -> list[str]:
    """Names that differ only in capitals are one, spelt as it first was."""
    first: dict[str, str] = {}
    return [first.setdefault(word.casefold(), str(word)) for word in table.words(ours)]


def _completed(table: DataTable, days: Array, turbines: list[str], blades: list[str]) -> Array:
    """A blank commissioning date is that of the blade's row above, or else the turbine's only one."""
    by_turbine: dict[str, set[float]] = {}
    for turbine, day in zip(turbines, days, strict=True):
        by_turbine.setdefault(turbine, set()).update([] if np.isnan(day) else [day])
    latest, days = dict[tuple[str, str], float](), days.copy()
    for row, key in enumerate(zip(turbines, blades, strict=True)):
        if np.isnan(days[row]):
            known = by_turbine[key[0]]
            days[row] = latest.get(key, min(known) if len(known) == 1 else np.nan)
        latest[key] = days[row]
    table.refuse(np.isnan(days), "commissioned", "must be the date on which this blade began to run")
    return days


def _meanings(table: DataTable, ours: str, known: dict[str, str], options: LogOptions) -> Any:
    """Only whole cells are understood: free text never decides what happened."""
    meanings = {word: meaning for meaning, words in known.items() for word in words.split("|")}
    for word, given in options.words.items():
        if (meaning := given.replace("none", "")) in known:
            meanings[word.casefold()] = meaning
    cells = [word.casefold().strip(" .") for word in table.words(ours)]
    unknown = np.array([not (cell in meanings or is_blank(cell)) for cell in cells])
    choices = [meaning or "none" for meaning in known]
    example = f'words = {{ "{cells[unknown.argmax()]:.60}" = "{choices[1]}" }}'
    table.refuse(unknown, ours, f"is none of {', '.join(choices)}; say what it means, as in {example}")
    return np.array([meanings.get(cell, "") for cell in cells], dtype="U8")


def _results(table: DataTable, options: LogOptions) -> Any:
    cells = np.char.lower(table.words("result").astype(str))
    explained = {word.casefold() for word in options.words}
    if np.isin(cells, ["pass", "passed"]).any() and "failed" not in explained:
        cure = 'add words = { failed = "finding" } for the first, or { failed = "failed" }'
        table.refuse(cells == "failed", "result", f"may be of the inspection or of the blade; {cure}")
    return _meanings(table, "result", RESULTS, options)


def _actions(table: DataTable, options: LogOptions) -> Any:
    if "action" not in table:
        return np.full(len(table), "")
    orders = np.isin(np.char.lower(table.words("action").astype(str)), ["repair", "replace"])
    if orders.any() and not {"repair", "replace"} & {word.casefold() for word in options.words}:
        table.warn(
            "actions-as-done",
            f"The actions of rows {listing(table.rows[orders], 8)} are taken as done on their dates.",
            'If they are only advice, add words = { repair = "none", replace = "none" }.',
        )
    return _meanings(table, "action", ACTIONS, options)


def _sizes(table: DataTable) -> tuple[Array, Literal["mm", "fraction", ""]]:
    if not table.filled("size"):
        return np.full(len(table), np.nan), ""
    sizes, unit = table.numbers("size"), table.column("size").unit
    table.refuse((sizes < 0) | np.isinf(sizes), "size", "must be a size of 0 or more")
    if not unit:
        return sizes, ""
    if (factor := PERCENT.factor(unit)) is not None:
        return sizes * factor / 100, "fraction"
    if (factor := LENGTH.factor(unit)) is None:
        raise table.problem(f"the sizes are in '{unit}'; give them as a length, or in % of the state")
    return sizes * factor, "mm"
