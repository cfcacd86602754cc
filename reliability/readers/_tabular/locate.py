"""Find the table in a text file, a workbook or a DataFrame: its headings, its units and its cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...core.wording import listing
from .encoding import MAX_COLUMNS, MAX_ROWS, MAX_WORKBOOK_BYTES, check_rows
from .layout import Recogniser, TableLayout, are_units, find_layout, is_value
from .numbers import decimal_marks, is_blank, text_of
from .options import set_option

Sheets = dict[str, list[list[Any]]]

HEAD_ROWS = 300  # the headings lie among these
_HEAD_BYTES = 2_000_000
_LARGE_BYTES = 100_000  # beyond this, pandas converts the numbers as it reads
_SPARSE_CELLS = 5_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>/]*>')
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass
class Grid:
    """Cells by position, indexed by their row's number in the file."""

    headings: list[str]
    cells: pd.DataFrame
    units: list[str] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)
    delimiter: str = ""
    decimal: str | None = None
    last_lines: list[str] = field(default_factory=list)
    """The end of a text file's data, as it is written."""
    closing_rows: list[int] = field(default_factory=list)
    """The numbers of the lines of prose after the data, which are not among the cells."""
    descriptions: list[str] = field(default_factory=list)
    """What a simulation says of each channel, beyond its name."""


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """One row for each line. A quoted cell that runs over lines leaves empty rows after its own."""
    rows: list[list[str]] = []
    while len(rows) < len(lines):
        start = len(rows)
        line, span = lines[start], 1
        if line.count('"') % 2 and not line.startswith("#") and re.search(rf'(^|[{delimiter}])"', line):
            closing = (n for n in range(1, min(6, len(lines) - start)) if lines[start + n].count('"') % 2)
            span += next(closing, 0)
        line = " ".join(lines[start : start + span])[:100_000]
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        rows += [[text_of(cell) for cell in cells]] + [[]] * (span - 1)
    return rows


def text_grid(content: bytes, name: str, recognised: Recogniser, decimal: str | None) -> Grid:
    """The table in UTF-8 text, by the delimiter under which its headings make most sense."""
    check_rows(count := content.count(b"\n"), name, MAX_ROWS)
    head = content[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
    lines = [line.decode(errors="ignore") for line in head]
    trials: list[tuple[TableLayout, str, list[list[str]]]] = []
    for delimiter in _DELIMITERS:
        if delimiter == " " and any(
            tried.merit.heads_data and len(tried.headings) > 1 for tried, _, _ in trials
        ):
            break  # headings and dates hold spaces, so these delimit only where nothing else does
        if delimiter == "," or any(delimiter in line for line in lines):
            rows = _split(lines, delimiter)
            layout = find_layout(rows, recognised)
            if layout and (delimiter == "," or layout.is_split(rows)):
                trials.append((layout, delimiter, rows))
    if count >= HEAD_ROWS and not any(tried.merit.heads_data for tried, _, _ in trials):
        raise InputError(
            f"{name}: its first {HEAD_ROWS} lines hold no table, and a longer preamble is not read; remove "
            "the lines above the column headings"
        )
    if not trials:
        raise InputError(f"{name}: found no row of column headings above the numbers; add one")
    layout, delimiter, rows = max(trials, key=lambda trial: trial[0].merit)
    if delimiter == "," and len(layout.headings) == 1 and not any(";" in line for line in lines):
        delimiter, rows = ";", _split(lines, ";")  # one column: any commas lie within its numbers
    content, closing_rows = _without_closing_prose(content, rows[layout.first_row :], delimiter)
    body = rows[layout.first_row : closing_rows[0] - 1 if closing_rows else None]
    width = _checked_width([layout.headings, *body], name)
    large = len(content) > _LARGE_BYTES
    if large and decimal is None:
        marks = decimal_marks(text for row in body for text in row)
        decimal = next(iter(marks)) if len(marks) == 1 else None
    stream = io.BytesIO(content)
    stream.seek(sum(len(line) + 1 for line in head[: layout.first_row]))
    numeric = large and (decimal is not None or delimiter != ";")
    cells = _parse(
        stream, name, delimiter, width + (0 if large else 8), (decimal or ".") if numeric else None
    )
    cells.index = pd.RangeIndex(layout.first_row + 1, layout.first_row + 1 + len(cells))
    preamble = [line for line in lines[: layout.heading_row] if line.strip()]
    last_lines = content[-200_000:].decode(errors="ignore").rstrip().split("\n")[-10:]
    return Grid(layout.headings, cells, layout.units, preamble, delimiter, decimal, last_lines, closing_rows)


def _without_closing_prose(content: bytes, body: list[list[str]], delimiter: str) -> tuple[bytes, list[int]]:
    """Cut off the sentences with which a program ends a table of numbers, and give their line numbers."""
    first = next((row for row in body if any(row)), [""])
    end, starts = len(content), list[int]()
    while is_value(first[0]) and len(starts) < HEAD_ROWS:
        start = content.rfind(b"\n", 0, end) + 1
        line = content[start:end].decode(errors="ignore").strip()
        if line:
            cells = _split([line], delimiter)[0]
            is_row = is_value(cells[0]) or (len(cells) == len(first) and any(map(is_value, cells[1:])))
            if line[0] == "#" or is_row or len(re.findall(r"[^\W\d_]{2,}", line)) < 3:
                break
            starts.insert(0, start)
        end = start - 1
    return content[: starts[0]] if starts else content, [content.count(b"\n", 0, at) + 1 for at in starts]


def _parse(stream: io.BytesIO, name: str, delimiter: str, width: int, decimal: str | None) -> pd.DataFrame:
    """The cells as text or, given the decimal mark, as numbers in the columns that hold nothing else."""
    skipped = stream.getvalue().count(b"\n", 0, stream.tell())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                stream,
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(width),
                dtype=None if decimal else object,
                decimal=decimal or ".",
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=["", "NaN", "nan"],
            )
    except pd.errors.ParserError as error:
        place = re.search(r"(line|row) (\d+)", str(error))
        row = f", row {skipped + int(place[2]) + (place[1] == 'row')}" if place else ""
        problem = "a quotation mark is never closed" if "EOF" in str(error) else "more cells than headings"
        raise InputError(f"{name}{row}: {problem}; mend that row") from None


def _checked_width(rows: Sequence[Sequence[object]], name: str) -> int:
    width = max(map(len, rows))
    if width > MAX_COLUMNS:
        raise InputError(f"{name}: {width:,} columns are over the limit of {MAX_COLUMNS:,}; keep fewer")
    return width


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@lru_cache(maxsize=1)  # coupons and strengths often come from one large workbook
def workbook_sheets(content: bytes, name: str, sheet: str | None) -> Sheets:
    """The cells of every sheet, or of the one named."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(content)), name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [t for t in book.sheet_names if sheet is None or t.strip().lower() == sheet.strip().lower()]
        if not titles:
            raise InputError(
                f"{name}: has no sheet '{sheet}'; its sheets are {listing(book.sheet_names, 40)}"
            )
        return {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: cannot be opened as a workbook ({error}); save it again") from None


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{name}: unpacks to {size / 1e6:,.0f} MB, over the limit of "
            f"{MAX_WORKBOOK_BYTES / 1e6:.0f} MB for a workbook; export the sheet as CSV"
        )
    # A sheet is held as a full rectangle, so one far cell can ask for gigabytes.
    for member in filter(re.compile(r"worksheets/[^/]*\.xml$").search, archive.namelist()):
        cells = _FILLED_CELL.findall(archive.read(member))
        if cells:
            widest = max(cells, key=lambda cell: (len(cell[0]), cell[0]))
            columns = sum(26**power * (letter - 64) for power, letter in enumerate(widest[0][::-1]))
            if columns * int(cells[-1][1]) > max(_SPARSE_CELLS, 20 * len(cells)):
                far = listing(dict.fromkeys(b"".join(cell).decode() for cell in (widest, cells[-1])))
                raise InputError(
                    f"{name}: a sheet has cells as far out as {far}, and is nearly empty before them; "
                    "delete the stray cells, or export the table as CSV"
                )


def sheet_grid(sheets: Sheets, name: str, recognised: Recogniser) -> tuple[str, Grid]:
    """The one sheet whose headings the reader knows, and its table."""
    heads = {title: [list(map(text_of, row)) for row in rows[:HEAD_ROWS]] for title, rows in sheets.items()}
    layouts = {title: each for title, head in heads.items() if (each := find_layout(head, recognised))}
    if not layouts:
        raise InputError(f"{name}: no sheet has a row of column headings above its numbers; add one")
    ranks = {title: (each.merit.heads_data, min(each.merit.known, 2)) for title, each in layouts.items()}
    titles = [title for title, rank in ranks.items() if rank == max(ranks.values())]
    if len(titles) > 1:
        raise InputError(
            f"{name}: several sheets hold such a table ({listing(titles, 40)}); "
            f"{set_option('sheet', titles[0])}"
        )
    title, layout = titles[0], layouts[titles[0]]
    rows = sheets[title]
    _checked_width(rows, name)
    index = pd.RangeIndex(layout.first_row + 1, len(rows) + 1)
    cells = pd.DataFrame(rows[layout.first_row :], index=index, columns=range(len(rows[0])), dtype=object)
    preamble = [" ".join(filter(None, row)) for row in heads[title][: layout.heading_row] if any(row)]
    return title, Grid(layout.headings, cells.where(cells != ""), layout.units, preamble)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """A DataFrame's table. An index of times or with a name is a column; rows count from 1."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    headings = [
        " ".join(map(text_of, label)) if isinstance(label, tuple) else text_of(label)
        for label in frame.columns
    ]
    cells = frame.set_axis(range(len(headings)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    first = [text_of(cell) for cell in cells.iloc[0]] if len(cells) else []
    units = ["" if is_blank(text) else text for text in first] if are_units(first) else []
    return Grid(headings, cells.iloc[1:] if units else cells, units)
