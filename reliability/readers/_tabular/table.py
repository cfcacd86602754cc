"""The tolerant table reader that every other reader stands on."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import PlainValidator, ValidationInfo

from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.schema import Context
from ...core.types import Array, Mask
from ...core.wording import counted, listing, suggestion
from .encoding import MAX_ROWS, as_utf8, check_rows, read_bytes
from .headers import Column, Vocabulary, name_key, positions_of, recognise, unit_in
from .locate import Grid, Sheets, frame_grid, is_workbook, sheet_grid, text_grid, workbook_sheets
from .non_data_rows import REPEATED_HEADINGS, TEXT, rows_of_no_data
from .numbers import decimal_marks, each_distinct, is_blank, number_in, reads_both_ways, text_of
from .options import Choice, TableOptions, choices_in, map_column, set_option
from .units import KNOWN_UNITS, Units, unit_key

Source: TypeAlias = str | Path | pd.DataFrame
Words = NDArray[np.object_]


def _source(raw: object, info: ValidationInfo) -> Source:
    if isinstance(raw, pd.DataFrame):
        return raw
    if not (isinstance(raw, str) or hasattr(raw, "__fspath__")):
        raise ValueError("must be the path of a file, in quotes")
    return (info.context or Context()).find(str(raw))


FileOrFrame = Annotated[Source, PlainValidator(_source)]


class DataTable:
    """The rows of a file, with its columns known by our names. Reading it builds up notes and warnings."""

    def __init__(self, name: str, grid: Grid, vocabulary: Vocabulary, options: TableOptions) -> None:
        self.name = name
        self.headings = grid.headings
        self.cells = grid.cells
        self.notes: list[str] = []
        self.warnings: list[Notice] = []
        self.selected: set[str] = set()
        self.chosen_by: set[int] = set()
        """The positions of the columns by which rows have been chosen."""
        self.grid = grid
        self._decimal = options.decimal or grid.decimal
        self._columns = recognise(self.headings, vocabulary)
        for ours, theirs in options.columns.items():
            if ours not in vocabulary:
                raise InputError(f"columns: nothing is called '{ours}' here; {suggestion(ours, vocabulary)}")
            if theirs == "":
                self.forget(ours)
            else:
                self.assign(ours, self.position_of(str(theirs)))

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, ours: str) -> bool:
        return ours in self._columns

    @property
    def rows(self) -> NDArray[np.int64]:
        """Each row's number in the file, as an editor or a spreadsheet counts it."""
        return self.cells.index.to_numpy()

    def account(self) -> dict[str, Any]:
        """The fields of a `Reading`: what has been understood so far."""
        return {"name": self.name, "notes": tuple(self.notes), "warnings": tuple(self.warnings)}

    def warn(self, code: str, finding: str, cure: str = "") -> None:
        self.warnings.append(caution(code, finding, cure))

    def problem(self, text: str, index: int | np.integer[Any] | None = None) -> InputError:
        place = "" if index is None else f", row {self.cells.index[index]}"
        return InputError(f"{self.name}{place}: {text}")

    def refuse(self, bad: Mask, ours: str, text: str) -> None:
        """Stop at the first bad row, quoting its cell."""
        if bad.any():
            index, column = np.argmax(bad), self.column(ours)
            cell = text_of(self.cells[column.position].iloc[index])
            others = f" ({counted(int(bad.sum()) - 1, 'more row')} like it)" if bad.sum() > 1 else ""
            raise self.problem(f"'{cell:.60}' under '{column.heading}' {text}{others}", index)

    def missing(self, ours: str, what: str) -> InputError:
        headings = listing((f"'{heading}'" for heading in self.headings if heading), 30)
        return self.problem(f"found no column of {what} among {headings}; {map_column(ours)}")

    def position_of(self, theirs: str, noun: str = "column") -> int:
        """The column that the user names, by its heading or its number."""
        positions = positions_of(theirs, self.headings)
        if not positions:
            near = [heading for heading in self.headings if name_key(theirs) in name_key(heading)]
            known = listing(near or filter(None, self.headings), 300)
            raise self.problem(f"has no {noun} '{theirs}'; it has {known}{', among others' if near else ''}")
        if not self._are_copies(positions):
            raise self.problem(
                f"{len(positions)} different {noun}s are called '{theirs}'; give the number of one in place "
                f"of its name: {listing(map(self._numbered, positions), 100)}"
            )
        return positions[0]

    def _are_copies(self, positions: Sequence[int]) -> bool:
        first, *others = positions
        return all(self.cells[other].equals(self.cells[first]) for other in others)

    def _numbered(self, position: int) -> str:
        return f"{position + 1} ({(self.grid.descriptions or self.headings)[position]})"

    def forget(self, ours: str) -> None:
        """Take no column for this name."""
        self._columns.pop(ours, None)

    def assign(self, ours: str, position: int) -> None:
        """Know this column by this name, and by no other."""
        others = {
            name: [c for c in columns if c.position != position] for name, columns in self._columns.items()
        }
        self._columns = {name: columns for name, columns in others.items() if columns}
        self._columns[ours] = [Column(position, self.headings[position], unit_in(self.headings[position]))]

    def column(self, ours: str) -> Column:
        if ours not in self._columns:
            raise self.missing(ours, ours.replace("_", " "))
        positions = [column.position for column in self._columns[ours]]
        if not self._are_copies(positions):
            raise self.problem(
                f"the columns {listing(map(self._numbered, positions))} could each be the {ours}; choose one "
                f"by its number: {map_column(ours, str(positions[0] + 1))}"
            )
        column = self._columns[ours][0]
        below = self._unit_below(column.position)
        if below and unit_key(column.unit) in KNOWN_UNITS - {unit_key(below)} and column.heading[-1] in ")]":
            raise self.problem(f"'{column.heading}' has the unit {below} under it; remove one of the two")
        return replace(column, unit=below or column.unit)

    def _unit_below(self, position: int) -> str:
        below = self.grid.units[position] if position < len(self.grid.units) else ""
        below = below[1:-1].strip() if below[:1] in ("(", "[") else below
        return below if unit_key(below) else ""

    def unit_at(self, position: int) -> str:
        return self._unit_below(position) or unit_in(self.headings[position])

    def unused(self) -> list[int]:
        """The positions of the columns that we have no name for."""
        taken = {column.position for columns in self._columns.values() for column in columns}
        return [p for p in range(len(self.headings)) if p not in taken and p in self.cells]

    def other_columns(self) -> dict[str, int]:
        """The unused columns that have a heading, by that heading in lower case."""
        return {
            re.sub(r"\W+", "_", self.headings[position].casefold()).strip("_"): position
            for position in self.unused()
            if name_key(self.headings[position])
        }

    def filled(self, ours: str) -> bool:
        """Whether there is such a column, with anything in it."""
        return any(self.cells[column.position].notna().any() for column in self._columns.get(ours, ()))

    def words(self, ours: str | int) -> Words:
        """A column, by our name or by position, as trimmed text; empty where it has no value."""
        position = ours if isinstance(ours, int) else self.column(ours).position
        return each_distinct(self.cells[position], text_of, "", object)

    def numbers(self, ours: str, whole: bool = False, ignoring: str = "") -> Array:
        """A column as numbers, NaN where it is blank. `ignoring` is a pattern of marks beside the numbers."""
        column = self.column(ours)
        cells = self.cells[column.position]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(dtype=float, na_value=np.nan)
        else:
            values = self._parse(cells, column, whole, ignoring)
        self.refuse(np.isinf(values), ours, "is not a number; correct it, or leave the cell empty")
        return values

    def _parse(self, cells: pd.Series, column: Column, whole: bool, ignoring: str) -> Array:
        # A cell may repeat its column's unit, but no other.
        marks = [ignoring, rf"(?<=\d)\s*{re.escape(column.unit)}$" if column.unit else ""]
        beside = re.compile("|".join(filter(None, marks)) or "^$", re.IGNORECASE)
        texts = {
            cell: beside.sub("", text_of(cell)).strip() for cell in cells.unique() if isinstance(cell, str)
        }
        decimal = self._decimal or self._decimal_of(list(texts.values()), column, whole)

        def parse(cell: object) -> float:
            if not isinstance(cell, str):
                return _number_or_inf(cell)
            number = number_in(texts[cell], decimal)
            return number if number is not None else np.nan if is_blank(texts[cell]) else np.inf

        return each_distinct(cells, parse, np.nan, float)

    def _decimal_of(self, texts: list[str], column: Column, whole: bool) -> str:
        """The decimal mark that this column proves, or else the rest of the table."""
        marks = decimal_marks(texts)
        if len(marks) == 2:
            raise self.problem(
                f"'{column.heading}' holds both {marks['.']} and {marks[',']}; use one decimal mark "
                "throughout"
            )
        doubtful = next(filter(reads_both_ways, texts), None)
        if marks or doubtful is None:
            return next(iter(marks), ".")
        sample = self.cells.head(1000).to_numpy(dtype=object).ravel()
        marks = decimal_marks(text_of(cell) for cell in sample if isinstance(cell, str))
        if len(marks) == 1:
            return next(iter(marks))
        # A file has one decimal mark: a count has no thousands where its neighbours have decimals.
        beside = self.cells.head(1000).drop(columns=column.position).to_numpy(dtype=object).ravel()
        if whole and (marks or not any(isinstance(cell, str) and reads_both_ways(cell) for cell in beside)):
            self.notes.append(f"{doubtful} under '{column.heading}' has a thousands separator.")
            return "." if "," in doubtful else ","
        if "." in doubtful and (
            self.grid.delimiter == "," or (self.grid.delimiter != ";" and not any(map(str.isdecimal, texts)))
        ):
            return "."
        raise self.problem(
            f"{doubtful} under '{column.heading}' may have a decimal mark or a thousands separator; "
            f'{set_option("decimal", ",")} or "."'
        )

    def factor(self, ours: str, units: Units, option: str, given: str | None, usual: str = "") -> float:
        """What turns a column into our unit. The file's unit counts, or else the option, or else `usual`."""
        column = self.column(ours)
        cure = f"{set_option(option, units.usual[0])}, or one of {listing(units.usual[1:])}"
        cure = cure if option else f"use one of {listing(units.usual)}"
        written = units.factor(column.unit) if column.unit else None
        if given is not None:
            chosen = units.factor(given)
            if chosen is None:
                raise InputError(f"{option}: '{given}' is unknown; use one of {listing(units.usual)}")
            if written not in (None, chosen):
                raise self.problem(f"'{column.heading}' is in {column.unit}, but {option} says {given}")
        elif column.unit and written is None:
            raise self.problem(f"the unit '{column.unit}' of '{column.heading}' is unknown; {cure}")
        elif not (column.unit or usual):
            raise self.problem(f"'{column.heading}' has no unit; write it in the heading, or {cure}")
        unit = given or column.unit or usual
        factor = units.factor(unit) or 1.0
        shown = units.usual[list(units.factors.values()).index(factor)]
        meaning = "" if name_key(ours) in name_key(column.heading) else f"the {ours.replace('_', ' ')}, "
        self.notes.append(f"'{column.heading}' is {meaning}in {shown}.")
        return factor

    def quantity(self, ours: str, units: Units, option: str, given: str | None, usual: str = "") -> Array:
        return self.factor(ours, units, option, given, usual) * self.numbers(ours)

    def leave_out(self, unwanted: Mask, why: str, warn: bool = True) -> Mask:
        """Drop rows and say so. Returns the mask of those kept, for arrays that were read before."""
        if unwanted.any():
            self._tell_left_out(self.rows[unwanted].tolist(), why, warn)
            self.cells = self.cells[~unwanted]
        if not len(self):
            raise self.problem(f"nothing is left after leaving out the rows {why}")
        return ~unwanted

    def _tell_left_out(self, rows: Sequence[int], why: str, warn: bool) -> None:
        text = f"Left out {counted(len(rows), 'row')} {why}: {listing(rows, 8)}."
        if warn:
            self.warn("rows-left-out", text)
        else:
            self.notes.append(text)

    def select(self, where: Mapping[str, Choice | list[Choice]]) -> None:
        """Keep the rows whose cells equal these values. A column goes by our name or by its heading."""
        for name, wanted in where.items():
            if name in self.selected:
                continue
            self.selected.add(name)
            position = self.column(name).position if name in self else self.position_of(name)
            self.chosen_by.add(position)
            words = self.words(position)
            if (words == "").any() and wanted != "":
                blank = counted((words == "").sum(), "row")
                self.warn("rows-left-out", f"{blank} with no {name} could not be chosen.")
            self.keep(self.matches(words, name, wanted), name, wanted)

    def fill_down(self, ours: str) -> None:
        """Repeat a label that is written once above each block of rows, as merged cells leave it."""
        words = self.words(ours)
        blank = words == ""
        if blank[0] or blank.mean() < 0.5 or ((words[1:] == words[:-1]) & ~blank[1:]).any():
            return
        column = self.column(ours)
        self.cells = self.cells.copy()
        self.cells[column.position] = pd.Series(words, self.cells.index, object).mask(blank).ffill()
        self.warn(
            "cells-filled-down", f"Empty cells under '{column.heading}' were taken to repeat the cell above."
        )

    def keep(self, chosen: Mask, name: str, wanted: Choice | list[Choice]) -> None:
        values = " or ".join(choices_in(wanted))
        self.notes.append(f"Chose {chosen.sum():,} of {counted(len(self), 'row')}, where {name} is {values}.")
        self.cells = self.cells[chosen]

    def matches(self, words: Words, name: str, wanted: Choice | list[Choice]) -> Mask:
        present = list(dict.fromkeys(words))
        values = choices_in(wanted)
        if len(values) == 1 and not _equal(present, values[0]):
            values = [value.strip() for value in values[0].split(",")]
        chosen: list[str] = []
        for value in values:
            if not (equal := _equal(present, value)):
                near = [word for word in present if value.casefold() in word.casefold()]
                near += [word for word in get_close_matches(value, present, 5, 0.4) if word not in near]
                names = listing(near + sorted(set(filter(None, present)) - set(near)), 40)
                raise self.problem(f"no row has {name} = '{value}'; there are: {names}")
            chosen += equal
        return pd.Series(words, dtype=object).isin(chosen).to_numpy()

    def drop_non_data_rows(self) -> None:
        """Drop what is not data: blank rows, comments, repeated headings, totals and lines of prose."""
        filled = self.cells.notna().to_numpy()
        dropped, kinds = ~filled.any(axis=1), rows_of_no_data(self.grid)
        for why, warn in (("", False), (REPEATED_HEADINGS, False), (TEXT, True)):
            indices = [index for index, kind in kinds.items() if kind == why]
            dropped[indices] = True
            rows = [*self.rows[indices], *(self.grid.closing_rows if why == TEXT else ())]
            if why and rows:
                self._tell_left_out(rows, why, warn)
        spilled = filled[:, len(self.headings) :].any(axis=1) & ~dropped
        if spilled.any():
            raise self.problem(
                "more cells than headings; if a number or a name holds the delimiter, put it in quotes",
                np.argmax(spilled),
            )
        if dropped.any():
            self.cells = self.cells[~dropped]
        if not len(self):
            raise self.problem("has headings but no rows of data")


def _number_or_inf(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.inf


def _equal(present: Sequence[str], value: str) -> list[str]:
    """The words that mean this value: the same but for case, or the same number."""
    if same := [word for word in present if word.casefold() == value.casefold()]:
        return same
    number = number_in(value, ".")
    if number is None:
        return []
    return [word for word in present if number in (number_in(word, "."), number_in(word, ","))]


def source_name(source: Source) -> str:
    if isinstance(source, pd.DataFrame):
        return "the DataFrame"
    if not isinstance(source, str | Path):
        raise InputError(f"data must be the path of a file or a DataFrame, not {type(source).__name__}")
    return Path(source).name


def read_table(
    source: Source,
    vocabulary: Vocabulary | None = None,
    options: TableOptions | None = None,
    special_workbook: Callable[[Sheets, str, Vocabulary, TableOptions], DataTable | None] | None = None,
    most_rows: int = MAX_ROWS,
) -> DataTable:
    """Read delimited text, a workbook or a DataFrame. `options.where` is left to `DataTable.select`.

    `special_workbook` may take over a workbook whose layout it knows.
    """
    words, options = vocabulary or {}, options or TableOptions()
    name, notes = source_name(source), []

    def recognised(row: Sequence[str]) -> int:
        names = [theirs for theirs in map(str, options.columns.values()) if not theirs.isdecimal()]
        named = sum(bool(positions_of(theirs, row)) for theirs in names)
        return named + len(recognise(row[:100], words))

    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source)
    elif is_workbook(content := read_bytes(Path(source).expanduser())):
        sheets = workbook_sheets(content, name, options.sheet)
        if special_workbook and (table := special_workbook(sheets, name, words, options)) is not None:
            return table
        title, grid = sheet_grid(sheets, name, recognised)
        notes = [f"Read the sheet '{title}'."] if len(sheets) > 1 else []
    else:
        content, notes = as_utf8(content, name, options.encoding)
        grid = text_grid(content, name, recognised, options.decimal)
    if len(grid.cells) > most_rows:
        check_rows(int(grid.cells.notna().any(axis=1).sum()), name, most_rows)
    table = DataTable(name, grid, words, options)
    table.notes += notes
    table.drop_non_data_rows()
    return table
