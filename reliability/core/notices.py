"""Warnings as records. To a program each is still its text; our own code goes by its code and severity."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal, Self, get_args

Severity = Literal[
    "critical",  # a figure failed its checks, or is missing
    "serious",  # the life may be much too long, or the probability much too low
    "caution",  # the model leaves something out, or the data need a look
    "note",  # worth knowing; no figure is in doubt
]
UNCODED = "other"


class Notice(str):
    """A warning, which reads "origin: finding cure".

    Attributes
    ----------
    code : str
        The kind of warning, such as "dry-coupons". Codes are kept from release to release; words are not.
    severity : {"critical", "serious", "caution", "note"}
    finding, cure : str
        What is wrong, and what to do about it. The cure is empty where nothing can be done.
    origin : tuple of str
        The results that it has passed through, the outermost first.

    Examples
    --------
    >>> notice = caution("few-coupons", "There are 3 coupons.", "Test more.").about("Calibration caps")
    >>> notice, notice.code
    ('Calibration caps: There are 3 coupons. Test more.', 'few-coupons')
    """

    severity: Severity
    code: str
    finding: str
    cure: str
    origin: tuple[str, ...]

    def __new__(
        cls, severity: Severity, code: str, finding: str, cure: str = "", origin: Iterable[str] = ()
    ) -> Self:
        origin = tuple(origin)
        self = super().__new__(cls, ": ".join([*origin, f"{finding} {cure}" if cure else finding]))
        vars(self).update(severity=severity, code=code, finding=finding, cure=cure, origin=origin)
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:  # type: ignore[override]
        return tuple(vars(self).values())

    def about(self, origin: str) -> "Notice":
        """The same warning, as another result passes it on."""
        return Notice(self.severity, self.code, self.finding, self.cure, (origin, *self.origin))

    def summary(self) -> dict[str, str]:
        """As plain data for JSON. `text` is the whole warning, with its cure."""
        return {"code": self.code, "severity": self.severity, "text": str(self), "cure": self.cure}

    @classmethod
    def from_summary(cls, record: Mapping[str, Any]) -> "Notice":
        """The inverse of `summary`. Any origin is then part of the finding."""
        finding = record["text"].removesuffix(record["cure"]).rstrip()
        return cls(record["severity"], record["code"], finding, record["cure"])


critical, serious, caution, note = (partial(Notice, severity) for severity in get_args(Severity))


def as_notice(warning: str) -> Notice:
    """Users' own chains, and files of earlier releases, give plain text."""
    return warning if isinstance(warning, Notice) else caution(UNCODED, warning)


def about(origin: str, warnings: Iterable[str]) -> list[Notice]:
    return [as_notice(warning).about(origin) for warning in warnings]


def ranked(*groups: Iterable[str]) -> tuple[Notice, ...]:
    """The gravest first, and each once: a warning that was passed on is the one that it came from."""
    kept: list[Notice] = []
    for notice in (as_notice(warning) for group in groups for warning in group):
        if not any(_is_same(notice, other) for other in kept):
            kept.append(notice)
    return tuple(sorted(kept, key=lambda notice: get_args(Severity).index(notice.severity)))


def _is_same(one: Notice, other: Notice) -> bool:
    origins = zip(reversed(one.origin), reversed(other.origin), strict=False)
    return (one.code, one.finding) == (other.code, other.finding) and all(a == b for a, b in origins)
