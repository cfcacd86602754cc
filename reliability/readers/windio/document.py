"""A YAML file whose entries know their place in it, so that an error can name the key."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml

from ...core.errors import InputError
from ...core.types import Array
from ...physics.blade_structure import SPAN_ROUNDING, SpanCurve
from .._tabular.encoding import read_text

MAX_INCLUDE_DEPTH = 10


@dataclass(frozen=True)
class Entry:
    value: Any
    file: str
    key: str = ""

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
        labels = (
            item.get("name", n) if isinstance(item, dict) else n for n, item in enumerate(whole.value, 1)
        )
        return [
            Entry(item, self.file, f"{whole.key}.{label}")
            for item, label in zip(whole.value, labels, strict=True)
        ]

    def named(self, key: str) -> "dict[str, Entry]":
        return {item["name"].text(): item for item in self.listed(key)}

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

    def curve_of(self, grid: Array, values: Array) -> SpanCurve:
        if len(grid) != len(values):
            raise self.problem(f"has {len(grid)} grid points and {len(values)} values; give one for each")
        if np.any(np.diff(grid) < 0) or grid[0] < -SPAN_ROUNDING or grid[-1] > 1 + SPAN_ROUNDING:
            raise self.problem("its grid must rise, and lie between 0 and 1")
        return SpanCurve(grid, values)


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Leaves numbers as text, for `Entry.numbers`. Most of a turbine's are polars, which nothing reads."""

    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("null", "merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_sequence(self, node: yaml.Node, deep: bool = False) -> list[Any]:
        if isinstance(node, yaml.SequenceNode) and all(
            item.tag == self.DEFAULT_SCALAR_TAG for item in node.value
        ):
            return [item.value for item in node.value]
        return super().construct_sequence(node, deep)


def read_document(path: Path, included: list[Path], depth: int = 0) -> Entry:
    """`included` receives the files that `!include` names."""

    class Loader(_Loader):
        pass

    def include(loader: Loader, node: yaml.Node) -> Any:
        other = path.parent / loader.construct_scalar(node)
        if other.suffix.lower() not in (".yaml", ".yml"):
            return None  # NetCDF tables hold nothing of a blade
        if depth >= MAX_INCLUDE_DEPTH:
            raise InputError(f"{path.name}: its !include files name each other in a circle")
        included.append(other)
        return read_document(other, included, depth + 1).value

    Loader.add_constructor("!include", include)
    try:
        return Entry(yaml.load(read_text(path), Loader), path.name)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path.name}: is not valid YAML: {' '.join(str(error).split())}") from None
