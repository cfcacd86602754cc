"""A YAML file whose entries know their place in it, so that an error can name the key."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.types import Array
from ...physics.blade_structure import SPAN_ROUNDING, SpanCurve
from .yaml_tree import TWICE

MAX_ENTRIES = 2_000  # of a grid, or of a list such as the anchors


@dataclass(frozen=True)
class Entry:
    value: Any
    file: str
    key: str = ""

    def __post_init__(self) -> None:
        if self.value is TWICE:
            raise self.problem("is given twice, with different values; keep one")

    def problem(self, text: str) -> InputError:
        return InputError(f"{self.file}: {self.key}: {text}" if self.key else f"{self.file}: {text}")

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Entry":
        if key not in self:
            raise self.problem(f"has no '{key}'; add it")
        return Entry(self.value[key], self.file, f"{self.key}.{key}" if self.key else key)

    def get(self, key: str) -> "Entry | None":
        return self[key] if key in self else None  # noqa: SIM401

    def listed(self, key: str) -> "list[Entry]":
        """The entries of a list, each known by its name if it has one. A missing list is empty."""
        if key not in self:
            return []
        whole = self[key]
        if not isinstance(whole.value, list):
            raise whole.problem("must be a list")
        whole._check_count(len(whole.value))
        names = (item.get("name") if isinstance(item, dict) else None for item in whole.value)
        return [
            Entry(item, self.file, f"{whole.key}.{name if isinstance(name, str) else n}")
            for n, (item, name) in enumerate(zip(whole.value, names, strict=True), 1)
        ]

    def _check_count(self, count: int) -> None:
        if count > MAX_ENTRIES:
            raise self.problem(f"its {count:,} entries are over the limit of {MAX_ENTRIES:,}; give fewer")

    def named(self, key: str) -> "dict[str, Entry]":
        return by_name(self.listed(key))

    def text(self) -> str:
        if isinstance(self.value, dict | list):
            raise self.problem("must be a name")
        return str(self.value)

    def numbers(self) -> Array:
        """One number or a list of them."""
        try:
            numbers = np.array(
                [float(x) for x in (self.value if isinstance(self.value, list) else [self.value])]
            )
        except (TypeError, ValueError):
            numbers = np.array([])
        if not (len(numbers) and np.isfinite(numbers).all()):
            raise self.problem("must hold only finite numbers")
        return numbers

    def number(self) -> float:
        return float(self.numbers()[0])

    def curve(self, unit: float = 1.0) -> SpanCurve:
        return self.curve_of(self["grid"].numbers(), unit * self["values"].numbers())

    def radians(self) -> SpanCurve:
        """An angle of version 1. Beyond a right angle, only one such as 135° can be meant in radians."""
        curve = self.curve()
        beyond = np.degrees(np.abs(curve.values[np.abs(curve.values) > np.pi / 2 + 1e-3]))
        if np.any((beyond > 361) | (np.abs(beyond - 5 * np.round(beyond / 5)) > 0.3)):
            raise self.problem("passes a right angle; version 1 takes radians, and version 2 degrees")
        return curve

    def curve_of(self, grid: Array, values: Array) -> SpanCurve:
        self._check_count(len(grid))
        if len(grid) != len(values):
            raise self.problem(f"has {len(grid)} grid points and {len(values)} values; give one for each")
        if np.any(np.diff(grid) < 0) or grid[0] < -SPAN_ROUNDING or grid[-1] > 1 + SPAN_ROUNDING:
            raise self.problem("its grid must rise, and lie between 0 and 1")
        return SpanCurve(grid, values)


class _Ambiguous(Entry):
    """One of two different entries of a name. Those that the blade does not use do no harm."""

    def __contains__(self, key: str) -> bool:
        raise self.problem("is defined twice, with different values; remove or rename one")


def by_name(entries: Iterable[Entry]) -> dict[str, Entry]:
    named: dict[str, Entry] = {}
    for entry in entries:
        if named.setdefault(name := entry["name"].text(), entry).value != entry.value:
            named[name] = _Ambiguous(None, entry.file, entry.key)
    return named
