"""The rows of a table that are no data: comments, rules, repeated headings, totals and lines of prose."""

import re
from collections.abc import Sequence

import numpy as np

from .locate import Grid
from .numbers import each_distinct, is_blank, is_number, text_of

REPEATED_HEADINGS = "that repeat the headings"
TEXT = "of totals or text"
_DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d")
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|mean|average|avg\.?|median|st(an)?d(ard)?\.? ?(dev(iation)?)?\.?|stdev|cov"
    r"|m(in|ax)(imum)?|count"
)


def rows_of_no_data(grid: Grid) -> dict[int, str]:
    """The positions of such rows, each with the reason; comments and rules need none."""
    filled = grid.cells.notna().to_numpy()
    wordy = np.zeros(len(filled), dtype=bool)
    unseen = np.ones(len(filled), dtype=bool)
    for position, (_, cells) in enumerate(grid.cells.items()):
        leading = unseen & filled[:, position]
        if cells.dtype.kind == "O" and leading.any():
            wordy[leading] = ~np.char.isdigit(cells[leading].to_numpy(dtype=object).astype("U1"))
            unsure = wordy & leading
            wordy[unsure] = each_distinct(cells[unsure], _is_word, False, bool)
        unseen &= ~leading
    indices = np.flatnonzero(wordy)
    rows = grid.cells.iloc[indices].to_numpy(dtype=object, na_value=None)
    reasons = zip(indices.tolist(), (_reason(row, grid) for row in rows), strict=True)
    return {index: reason for index, reason in reasons if reason is not None}


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and not is_number(cell)


def _reason(row: Sequence[object], grid: Grid) -> str | None:
    texts = [text_of(cell) for cell in row]
    words, width = list(filter(None, texts)), len(grid.headings)
    if not words or re.match(r"#(\s|#|$)|```", words[0]) or (width > 1 and set(words) == {"-"}):
        return ""
    if re.match(r"//|[-=_*+|: ]{3,}$", words[0]):
        return None if any(map(is_number, words)) else ""
    if texts[:width] == grid.headings or texts[: len(grid.units) or 1] == grid.units:
        return REPEATED_HEADINGS
    if _SUMMARY.fullmatch(words[0].casefold().rstrip(": ")):
        return TEXT
    if width == 1:
        return TEXT if len(words[0].split()) > 1 else None
    if len(words) > width // 2:
        return None
    prose = not any(is_number(word) or is_blank(word) for word in words)
    is_dated = len(words) > 2 and any(_DATE.match(word) for word in words[1:])
    return TEXT if prose and not is_dated else None
