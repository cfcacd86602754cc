"""YAML as dicts, lists and text, within limits of size and nesting.

It is built from the parser's events, since PyYAML's own loaders refuse an anchor that is defined again, keep
the last of two equal keys, and have no limits. Numbers stay text: most are polars, which nothing reads.
"""

from pathlib import Path
from typing import Any

import yaml

from ...core.errors import InputError
from .._tabular.encoding import check_file, read_text

MAX_BYTES, MAX_VALUES, MAX_DEPTH, MAX_INCLUDE_DEPTH = 50_000_000, 1_000_000, 100, 10
TWICE = object()
"""Stands for a key or a name with two different values. It is a fault only if it is read."""
_NULLS = ("", "~", "null", "Null", "NULL")


class Tree:
    """A file with those that it includes. An alias or an include counts as all that it stands for."""

    def __init__(self, path: Path) -> None:
        self.included: dict[Path, tuple[Any, int]] = {}
        self._values = self._bytes = 0
        try:
            self.value = self._file(path, 0, 0)
        except RecursionError:  # aliases can nest what is compared beyond the depth of the text
            raise _over(path, f"{MAX_DEPTH} levels of nesting") from None

    def _file(self, path: Path, depth: int, includes: int) -> Any:
        self._bytes += check_file(path)
        if self._bytes > MAX_BYTES:
            raise _over(path, f"{MAX_BYTES / 1e6:.0f} MB")
        events = yaml.parse(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        anchors: dict[str, tuple[Any, int]] = {}

        def node(event: Any, depth: int) -> Any:
            before = self._values
            self._values += 1
            if depth > MAX_DEPTH:
                raise _over(path, f"{MAX_DEPTH} levels of nesting")
            if isinstance(event, yaml.ScalarEvent):
                value: Any = None if event.implicit[0] and event.value in _NULLS else event.value
                self._values += len(event.value) // 100  # a long text costs as much as many numbers
                if event.tag == "!include":
                    value = self._include(path, event.value, depth, includes)
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise _invalid(event, f"no anchor &{event.anchor} is complete before its alias")
                value, count = anchors[event.anchor]
                self._values += count - 1
            else:
                value = []
                while not isinstance(inner := next(events), yaml.CollectionEndEvent):
                    value.append(node(inner, depth + 1))
                if isinstance(event, yaml.MappingStartEvent):
                    value = _mapping(value, event)
            if self._values > MAX_VALUES:
                raise _over(path, f"{MAX_VALUES:,} values, with every alias and !include written out")
            if event.anchor:
                anchors[event.anchor] = value, self._values - before
            return value

        try:
            documents = [node(event, depth) for event in events if isinstance(event, yaml.NodeEvent)]
        except yaml.YAMLError as error:
            raise InputError(f"{path.name}: is not valid YAML: {' '.join(str(error).split())}") from None
        if len(documents := [each for each in documents if each is not None]) > 1:
            raise InputError(f"{path.name}: holds several YAML documents, parted by ---; keep one")
        return documents[0] if documents else None

    def _include(self, path: Path, name: str, depth: int, includes: int) -> Any:
        other, before = path.parent / name, self._values
        if other.suffix.lower() not in (".yaml", ".yml"):
            return None  # NetCDF tables hold nothing of a blade
        if other in self.included:
            self._values += self.included[other][1]
        elif includes >= MAX_INCLUDE_DEPTH:
            raise InputError(
                f"{path.name}: its !include files name each other in a circle, or pass the limit of "
                f"{MAX_INCLUDE_DEPTH} within each other; join some of them"
            )
        else:
            self.included[other] = self._file(other, depth, includes + 1), self._values - before
        return self.included[other][0]


def _mapping(items: list[Any], event: yaml.Event) -> dict[Any, Any]:
    own: dict[Any, Any] = {}
    merged: dict[Any, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if isinstance(key, dict | list):
            raise _invalid(event, "a key must be a name")
        if key != "<<":
            own[key] = value if own.get(key, value) == value else TWICE
            continue
        for other in value if isinstance(value, list) else [value]:
            if not isinstance(other, dict):
                raise _invalid(event, "<< can merge only mappings")
            for name, inherited in other.items():
                merged.setdefault(name, inherited)
    return merged | own


def _invalid(event: Any, text: str) -> yaml.YAMLError:
    return yaml.YAMLError(f"line {event.start_mark.line + 1}: {text}")


def _over(path: Path, limit: str) -> InputError:
    return InputError(f"{path.name}: is over the limit of {limit}; keep only the blade and what it uses")
