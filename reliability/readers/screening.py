"""Which rows of a laboratory's table are valid tests of the kind asked for, and how many tests each is."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.types import Mask
from ..core.wording import counted, listing
from ._tabular.numbers import number_in
from ._tabular.options import choose_rows
from ._tabular.table import DataTable
from .marks import spelled, yes_no_blank

VALIDITY_COLUMNS = {
    "invalid": "invalid|is invalid|invalid test|excluded|exclude|rejected|reject|discarded|discard|outlier",
    "valid": "valid|is valid|validity|valid test|test valid|accepted|include|included|use",
}
HARMLESS = (
    r"(specimen|coupon|sample|test|optidat)?_?(id|name|no|nr|number|code)?|(\w+_)?(row|date)"
    r"|(\w+_)?(width|thickness|length|area|force|load|modulus)(_(mm2?|in|k?n|[gm]pa))?"
)
"""Headings of columns that label a test or describe its coupon, and do not say what kind of test it was."""

CONSTANT_AMPLITUDE = (
    r"ca|cal|(constant[ -]amplitude|cyclic|s-?n|fatigue|ca)( (fatigue|test|loading))?"
    r"|([tc][ /-]?[tc]|(tension|compression)[ /-](tension|compression))( fatigue)?"
)
STATIC = r"st[tc]|u[tc]s|(quasi[ -]?)?static\b.*|monotonic\b.*"
OTHER_TESTS = r"p?rs[tc]\w*|va|.*\b(residual|creep|spectrum|wisperx?|blocks?|variable|impact)\b.*"
_VOID = r"(invalid|not valid|void|rejected|discarded|excluded|aborted)\b.*"
_DAMAGE_COUNT = (
    r"(\w+_of_)?(cycles|n)_.*(crack|initiat|onset|delam|damage|stiffness|modulus|strain)"
    r"|(first_)?(crack|initiation|onset|delamination|damage)(_initiation|_onset)?_(life|cycles)"
)
MOST_TESTS = 1_000_000


def keep_valid_tests(table: DataTable) -> None:
    """Leave out those that the laboratory marks as invalid, unless the user chose rows by that column."""
    for ours in ("invalid", "valid", "outcome"):
        if not table.filled(ours) or table.column(ours).position in table.chosen_by:
            continue
        words = table.words(ours)
        (yes, no, blank), void = yes_no_blank(words), spelled(words, _VOID)
        good = spelled(words, "valid|ok|accepted|good")
        if ours == "invalid":
            void = ~(no | blank | good)
        elif ours == "valid":
            table.refuse(~(yes | no | blank | good | void), ours, "is not understood; write yes or no")
            void |= no if (no | void).any() else blank
        table.leave_out(void, f"that '{table.column(ours).heading}' marks as invalid")


def keep_tests_of_one_kind(table: DataTable, ours: str, wanted: str, unwanted: str) -> None:
    """Keep the rows whose word in this column matches `wanted`. Where a kind is unknown, ask."""
    if not table.filled(ours) or table.column(ours).position in table.chosen_by:
        return
    words, heading = table.words(ours), table.column(ours).heading
    kinds = list({word.casefold(): word or "blank" for word in words}.values())
    others = spelled(words, unwanted)
    kept = spelled(words, wanted) & ~others
    if len(kinds) == 1 and not kept.any():
        cure = "check that the model is for such tests."
        table.warn("kind-of-test", f"Every test has '{kinds[0]}' under '{heading}';", cure)
    elif not (kept.any() and (kept | others).all()):
        example = words[np.argmax(kept)]
        raise table.problem(f"holds tests of the kinds {listing(kinds, 30)}; {choose_rows(heading, example)}")
    else:
        table.leave_out(others, f"whose '{heading}' is {listing(dict.fromkeys(words[others]), 5)}")


def keep_lives(table: DataTable, frame: pd.DataFrame) -> Mask:
    """Leave out "failures" that come before the first damage which their own row records."""
    headings = [name for name in table.other_columns() if re.match(_DAMAGE_COUNT, name) and name in frame]
    # A count is whole, so a point before three digits parts its thousands.
    numbers = frame[headings].map(lambda word: number_in(re.sub(r"\.(?=\d{3}\b)", "", word), "."))
    counts = numbers.astype(float).min(axis=1)
    whole = (frame["failures"] == 1) & (1.001 * 10 ** frame["mean_log10_cycles"] < counts)
    why = "that are not lives, since the coupon was still whole at a later count, when damage was recorded"
    return table.leave_out(whole.to_numpy(), f"{why} ({listing(headings)})")


def counts_of(table: DataTable, ours: str) -> NDArray[np.int64]:
    counts = np.nan_to_num(table.numbers(ours, whole=True))
    table.refuse(
        (counts < 0) | (counts > MOST_TESTS) | (counts % 1 != 0), ours, "is no count of tests; correct it"
    )
    return counts.astype(np.int64)


def repeat_counted_rows(table: DataTable) -> None:
    """A row with a count stands for that many like tests, as run-outs are often listed."""
    if not table.filled("count"):
        return
    counts, heading = counts_of(table, "count"), table.column("count").heading
    counts[table.words("count") == ""] = 1
    if counts.sum() > MOST_TESTS or (len(counts) > 2 and (np.diff(counts) == 1).all()):
        raise table.problem(
            f"'{heading}' does not look like the number of tests in each row; rename it, or pass over it "
            "(--column count=)"
        )
    counts = counts[table.leave_out(counts == 0, f"whose '{heading}' is 0")]
    table.notes.append(
        f"By '{heading}', {counted(len(table), 'row')} stand for {counted(int(counts.sum()), 'test')}."
    )
    table.cells = table.cells.iloc[np.repeat(np.arange(len(table)), counts)]
