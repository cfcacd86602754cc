"""What a coupon's name and remarks say of it: its series, and any structural detail that it holds."""

import re

import numpy as np
import pandas as pd

from ._tabular.table import Words
from .marks import spelled, yes_no_blank

PLAIN = "none"
_DETAILS = {
    "hole": r"(?<!pin.)holes?|drilled|notch(ed|es)?|oh[tc]",
    "dent": r"dent(s|ed)?|indent(ed|ations?)|impacted|impact damage|impact \d+ ?j|bvid",
    "ply drop": r"ply[ -]?drops?|drop-?offs?|dropped pl(y|ies)|pl(y|ies) dropped|additional \w+ plies",
    "joint": r"joints?|splices?|scarf(ed)?|bolted",
    "inclusion": r"inclusions?|mid-laminate|patch(es)?|"
    r"(teflon|ptfe|delamination) inserts?|embedded (defect|flaw)s?",
    "waviness": r"waviness|wavy|wrinkle[sd]?|(in|of)-plane waves?",
}
_ANY = "|".join(_DETAILS.values())
_DENIED = re.compile(
    rf"\b(not?|non|un|without)( ?have)?( an?| any| visible| open)?[ -]?({_ANY})\b"
    rf"((,| or| nor) ({_ANY})\b)*|\b({_ANY})[ -]free",
    re.IGNORECASE,
)


def detail_in(remark: str) -> str:
    """The detail that a remark names, `PLAIN` if it only denies one, and otherwise nothing."""
    stated = _DENIED.sub("", remark := remark.replace("_", " "))
    named = (name for name, words in _DETAILS.items() if re.search(rf"\b({words})\b", stated, re.IGNORECASE))
    return next(named, PLAIN if stated != remark else "")


def details_of(tests: pd.DataFrame) -> Words:
    """Each test's detail, or nothing: by any cell, or by a mark under a heading such as "Hole (mm)"."""
    found = np.full(len(tests), "", object)
    for heading in text_columns(tests):
        words = tests[heading].to_numpy(object)
        named = tests[heading].map({word: detail_in(word) for word in set(words)}).to_numpy(object)
        if detail := detail_in(heading):
            _, no, blank = yes_no_blank(words)
            named = np.where(no | blank | spelled(words, "none|plain|un.*"), named, detail)
        found = np.where((found == "") & (named != PLAIN), named, found)
    return found


def text_columns(tests: pd.DataFrame) -> list[str]:
    """The labels that the file gave the tests."""
    ours = ("condition", "direction", "point")
    return [str(name) for name, cell in tests.iloc[0].items() if name not in ours and isinstance(cell, str)]


def series_in(coupon: str) -> str:
    """The start of a name: 2099 of 2099-105, and SWA of SWA12. It often stands for a plate."""
    match = re.match(r"(\d+[a-z]?)W?[-_/]\w|(.*?)[-_/. ]?\d+[A-Za-z]*(-[LT]W?)?$", coupon)
    return (match[1] or match[2]) if match else ""
