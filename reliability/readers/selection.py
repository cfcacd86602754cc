"""The rows of a table of tests that `where` chooses, by the file's columns and by those worked out."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.types import Array, Mask
from ..core.wording import listing
from ._tabular.headers import name_key
from ._tabular.numbers import number_in, text_of
from ._tabular.options import Choice, TableOptions, choices_in
from ._tabular.table import DataTable
from .marks import name_condition
from .stresses import same_ratio


def select_rows(
    table: DataTable, options: TableOptions, derived: tuple[str, ...]
) -> dict[str, Choice | list[Choice]]:
    """Apply `where` to the file's own columns, and return the part that needs columns worked out."""
    name_condition(table)
    for label in ("material", "batch", "condition", "r_ratio"):
        if label in table:
            table.fill_down(label)
    later, now = {}, {}
    for name, wanted in options.where.items():
        ours = next((each for each in derived if name_key(each) == name_key(name)), None)
        if ours is None and "r_ratio" in derived and name_key(name) in ("r", "rvalue", "stressratio"):
            ours = "r_ratio"
        words = choices_in(wanted)
        if ours == "condition" and not all(word.casefold() in ("dry", "wet", "dry,wet") for word in words):
            ours = None
        if ours is None:
            now[name] = wanted
        elif name not in table.selected:
            later[ours] = wanted
    table.select(now)
    if "r_ratio" in later and "r_ratio" in table:
        _drop_other_ratios(table, later["r_ratio"])
    return later


def _drop_other_ratios(table: DataTable, wanted: Choice | list[Choice]) -> None:
    """Go by the stated ratios first, so that a fault in a row that was not chosen stops nothing."""
    stated = np.array(
        [number_in(word.replace(",", "."), ".") for word in table.words("r_ratio")], dtype=float
    )
    ratios = _wanted_numbers("r_ratio", wanted)
    if "min_stress" in table:  # the stresses then decide, and laboratories state either R or 1 / R
        ratios += [1 / ratio for ratio in ratios if ratio]
    near = np.any([same_ratio(stated, ratio) for ratio in ratios], axis=0)
    if near.any():
        table.leave_out(~near & ~np.isnan(stated), "at other R ratios", warn=False)


def _wanted_numbers(name: str, wanted: Choice | list[Choice]) -> list[float]:
    texts = map(text_of, wanted) if isinstance(wanted, list) else text_of(wanted).split(",")
    numbers = {text: number_in(text.strip(), ".") for text in texts}
    if unread := [text for text, number in numbers.items() if number is None]:
        raise InputError(f"where: {name} must be a number, not '{unread[0]}'")
    return [number or 0.0 for number in numbers.values()]


def pooled_by(table: DataTable, pool: str | None) -> list[int]:
    """The column that a calibration takes its batches from, which is used though not by the reader."""
    return [p for name, p in table.other_columns().items() if pool and name_key(name) == name_key(pool)]


def chosen_frame(
    table: DataTable, columns: dict[str, Any], where: dict[str, Choice | list[Choice]]
) -> pd.DataFrame:
    """These columns with the labels and the file's others, in the rows that the rest of `where` chooses."""
    labels = {name: table.words(name) for name in ("material", "batch") if name in table}
    others = {name: table.words(position) for name, position in table.other_columns().items()}
    ours = {"row": table.rows} | columns | labels
    frame = pd.DataFrame(ours | {name: words for name, words in others.items() if name not in ours})
    for name, wanted in where.items():
        if frame[name].dtype.kind == "f":
            chosen = _near(table, frame[name].to_numpy(), name, wanted)
        else:
            chosen = table.matches(frame[name].to_numpy(dtype=object), name, wanted)
        table.keep(chosen, name, wanted)
        frame = frame[chosen]
    return frame


def _near(table: DataTable, values: Array, name: str, wanted: Choice | list[Choice]) -> Mask:
    chosen = np.zeros(len(values), dtype=bool)
    for number in _wanted_numbers(name, wanted):
        near = same_ratio(values, number) if name == "r_ratio" else np.isclose(values, number, rtol=1e-3)
        if not near.any():
            digits = 2 if name == "r_ratio" else 4
            present = dict.fromkeys(f"{value:.{digits}g}" for value in np.unique(values[~np.isnan(values)]))
            raise table.problem(
                f"no row has {name} = {number:g}; there are: {listing(present, 40) or 'none'}"
            )
        chosen |= near
    return chosen
