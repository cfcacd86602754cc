"""Numbers as people and spreadsheets write them: decimal commas, thousands separators, exponents."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...core.types import Array

if TYPE_CHECKING:
    import pandas as pd

BLANKS = frozenset(
    ["", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>", "null", "none", "?"]
)
_FILL_VALUES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 32767, 32768)
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:(?:[{gaps}]\d{{2}})*(?:[{gaps}]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, gaps in ((".", ", '’_"), (",", ". '’_"))
}
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*(?=[+-]?\d+$)|(?<=\d)d(?=[+-]?\d+$)")
_SUPERSCRIPT = re.compile(r"(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])")


def text_of(cell: object) -> str:
    """A cell as trimmed text. A workbook stores the batch number 3 as 3.0."""
    if cell is None:
        return ""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    return " ".join(unicodedata.normalize("NFC", str(cell)).replace("\u200b", "").split())


def each_distinct(cells: "pd.Series", convert: Callable[[Any], object], blank: object, dtype: type) -> Any:
    codes, distinct = cells.factorize()
    return np.array([*map(convert, distinct.tolist()), blank], dtype=dtype)[codes]


def is_blank(text: str) -> bool:
    return text.casefold() in BLANKS


def is_fill_value(values: Array) -> NDArray[np.bool_]:
    """Which values are those that loggers write in place of a missing one, such as -9999."""
    return np.isin(np.abs(values), _FILL_VALUES) | (np.abs(values) > 1e19)


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("^", text)).replace("−", "-").replace("–", "-")
    text = text.lower().lstrip("'=").strip('" ')
    return _TIMES_TEN.sub("e", re.sub(r"^10\^", "1e", text))


def number_in(text: str, decimal: str) -> float | None:
    """The number that a text spells with this decimal mark, or None."""
    text = _tidy(text)
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    elif decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(text: str) -> bool:
    return len(text) < 50 and (number_in(text, ".") is not None or number_in(text, ",") is not None)


def reads_both_ways(text: str) -> bool:
    """Whether this is like 1,234: just over one, or over a thousand."""
    return bool(_EITHER.fullmatch(_tidy(text)))


def decimal_marks(texts: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell proves to be in use, with the first such cell."""
    proofs: dict[str, str] = {}
    for text in texts:
        if len(text) < 50 and ("." in text or "," in text):
            marks = [mark for mark in ".," if number_in(text, mark) is not None]
            if len(marks) == 1:
                proofs.setdefault(marks[0], text)
    return proofs
