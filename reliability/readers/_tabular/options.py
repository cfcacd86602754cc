"""The options that every reader takes, the record that every reader returns, and how cures are worded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ...core.notices import Notice
from ...core.schema import Section, SectionT, validate
from .numbers import text_of

Choice = str | bool | int | float


def choices_in(wanted: Choice | list[Choice]) -> list[str]:
    return [text_of(value) for value in (wanted if isinstance(wanted, list) else [wanted])]


class TableOptions(Section):
    """Which part of a file to read, and how to read what the file leaves open."""

    where: dict[str, Choice | list[Choice]] = {}  # noqa: RUF012 (pydantic copies defaults)
    columns: dict[str, str | int] = {}  # noqa: RUF012
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


def options_of(section: type[SectionT], options: SectionT | None, keywords: Mapping[str, Any]) -> SectionT:
    """A reader's options, from a study table that inherits them, from keyword arguments, or from both."""
    given = {} if options is None else {key: getattr(options, key) for key in section.model_fields}
    return validate(section, given | {key: value for key, value in keywords.items() if value is not None})


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reading:
    """What was read from a file. `notes` say what was understood; `warnings`, what to check."""

    name: str
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()

    def account(self, notes: Iterable[str] = (), warnings: Iterable[Notice] = ()) -> dict[str, Any]:
        """These fields, with more, for a reading that is made from this one."""
        return {"name": self.name, "notes": (*self.notes, *notes), "warnings": (*self.warnings, *warnings)}

    def __repr__(self) -> str:
        lines = [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n  ".join([f"{type(self).__name__} from {self.name}", *lines])


def set_option(option: str, value: str | float | bool) -> str:
    """A cure, as a study file or Python spells it and as the command line does."""
    shown = f'"{value}"' if isinstance(value, str) else str(value).lower()
    return f"set {option} = {shown} (--set {option}={shown.strip(chr(34))})"


def map_column(ours: str, theirs: str = "YOUR COLUMN") -> str:
    return f'set columns = {{ {ours} = "{theirs}" }} (--column {ours}="{theirs}")'


def choose_rows(column: str, value: str) -> str:
    typed = f"{column}={value}"
    typed = typed if typed.translate(str.maketrans("", "", "=_-.")).isalnum() else f'"{typed}"'
    return f'set where = {{ {column} = "{value}" }} (--where {typed})'
