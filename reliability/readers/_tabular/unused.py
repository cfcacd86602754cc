"""The columns that a reader has no use for. One that could change the answer is named in a warning."""

import re
from collections.abc import Collection

from ...core.wording import listing
from .table import DataTable

_FLAG = re.compile(r"flag|valid|quality|status|(?<![a-z])q[ac]|(?<![a-z])(bad|good|error code)(?![a-z])")


def name_unused(table: DataTable, harmless: str = "", used: Collection[int] = ()) -> None:
    """Warn of those in which the rows differ, unless their heading matches `harmless`; note the rest."""
    differing, others = list[int](), list[int]()
    for name, position in table.other_columns().items():
        if position not in used and position not in table.chosen_by and table.cells[position].notna().any():
            matters = _varies(table, position) and not (
                re.fullmatch(harmless, name) and _are_labels(table, position)
            )
            (differing if matters else others).append(position)
    if others:
        table.notes.append(f"Not used: {listing((repr(table.headings[p]) for p in others), 100)}.")
    _warn(table, differing)


def warn_of_flags(table: DataTable, used: Collection[int] = ()) -> None:
    """In a record the other columns are other channels, and only marks of quality bear on this one."""
    flags = [
        position
        for position in table.unused()
        if _FLAG.search(table.headings[position].casefold()) and position not in {*used, *table.chosen_by}
    ]
    _warn(table, [position for position in flags if _varies(table, position)])


def _are_labels(table: DataTable, position: int) -> bool:
    words = set(table.words(position))
    return len(words) == len(table) or all(re.search(r"\d|^$", word) for word in words)


def _varies(table: DataTable, position: int) -> bool:
    return len(set(table.words(position))) > 1


def _warn(table: DataTable, positions: list[int]) -> None:
    def with_values(position: int) -> str:
        values = dict.fromkeys(f"{word:.30}" or "blank" for word in table.words(position))
        return f"'{table.headings[position]}' ({listing(values, 3)})"

    if positions:
        table.warn(
            "unused-columns",
            f"The rows differ in {', '.join(map(with_values, positions))}, which the reader does not use.",
            "If that matters, choose rows with where (--where COLUMN=VALUE).",
        )
