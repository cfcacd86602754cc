"""The numbers inside a study's tables: finding them by name, and filling them with samples."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...core.errors import InputError
from ...core.roles import UNDECLARED, Role
from ...core.schema import SectionT
from ...core.types import Array
from .quantities import Calibrated, Distributed, Population, Unknown, typical


def centred(section: SectionT, calibrated: float | None = None) -> SectionT:
    """A table with each distribution at its median, for working out a design before anything is sampled.

    A calibrated number has no value yet, so it is refused unless one is given for it here.
    """
    medians = {}
    for name, leaf in quantities(section):
        if isinstance(leaf, Calibrated) and calibrated is None:
            raise ValueError(f"{name} is calibrated, so nothing can be derived from it here; give a number")
        if isinstance(leaf, Distributed | Calibrated):
            medians[name] = np.array([typical(leaf) if isinstance(leaf, Distributed) else calibrated])
    return filled(section, medians)


def filled(section: SectionT, values: Mapping[str, Array], unknown: Iterable[str] | None = None) -> SectionT:
    """A table with these values in place of its uncertain numbers. Naming those spares a search for them."""
    if unknown is None:
        unknown = (name for name, leaf in quantities(section) if isinstance(leaf, Unknown))
    return _filled(section, "", values, _branches((*unknown, *values)))


@lru_cache(maxsize=64)
def _branches(names: tuple[str, ...]) -> set[str]:
    """These names, and those of all the tables that they lie in."""
    return {name[:end] for name in names for end, sign in enumerate(f"{name}.") if sign == "."}


def _children(node: object) -> Mapping[str, Any]:
    if isinstance(node, BaseModel):
        return node.__dict__
    if isinstance(node, Population):
        return node.parts
    if isinstance(node, tuple | list):
        return {str(position): item for position, item in enumerate(node, start=1)}
    return node if isinstance(node, dict) else {}


def _child_name(name: str, key: str, parent: object) -> str:
    """A list of one table, such as a lone S-N curve, is named as the table itself."""
    if isinstance(parent, tuple | list) and len(parent) == 1:
        return name
    return f"{name}.{key}" if name else key


def quantities(node: object, name: str = "") -> Iterator[tuple[str, Array | Unknown]]:
    """Each possibly uncertain number under `node`, with its name."""
    return ((place, leaf) for place, leaf, _ in declared(node, name))


def declared(
    node: object, name: str = "", role: Role = UNDECLARED
) -> Iterator[tuple[str, Array | Unknown, Role]]:
    if isinstance(node, Unknown | np.ndarray):
        yield name, node, role
    for key, child in _children(node).items():
        field = type(node).model_fields.get(key) if isinstance(node, BaseModel) else None
        notes = field.metadata if field else ()
        nearest = next((note for note in reversed(notes) if isinstance(note, Role)), role)
        yield from declared(child, _child_name(name, key, node), nearest)


def _filled(node: Any, name: str, values: Mapping[str, Array], branches: set[str]) -> Any:
    if isinstance(node, np.ndarray):
        return values.get(name, node)
    children = {
        key: _filled(child, place, values, branches)
        if (place := _child_name(name, key, node)) in branches
        else child
        for key, child in _children(node).items()
    }
    if not isinstance(node, Unknown):
        return _rebuilt(node, children)
    source = node.name if isinstance(node, Calibrated) and name not in values else name
    if source in values:
        value = values[source]
    elif isinstance(node, Population):
        value = node.value(children)
    else:
        raise InputError(f"no value was given for the uncertain input '{source}'")
    return value.clip(node.domain.lower, node.domain.upper)


def replaced(node: Any, leaves: Mapping[str, Array | None], name: str = "") -> Any:
    """The tables with these optional numbers put in or taken out."""
    if not any(leaf == name or leaf.startswith(f"{name}." if name else "") for leaf in leaves):
        return node
    if name in leaves:
        return leaves[name]
    children = _children(node).items()
    return _rebuilt(
        node, {key: replaced(child, leaves, _child_name(name, key, node)) for key, child in children}
    )


def tables_of(node: object, kind: type[SectionT], name: str = "") -> Iterator[tuple[str, SectionT]]:
    """Each table of this kind under `node`, with its name."""
    if isinstance(node, kind):
        yield name, node
    for key, child in _children(node).items():
        yield from tables_of(child, kind, _child_name(name, key, node))


def _rebuilt(node: Any, children: dict[str, Any]) -> Any:
    if isinstance(node, BaseModel):
        return node.model_copy(update=children)
    if isinstance(node, tuple | list):
        return tuple(children.values())
    return children if isinstance(node, dict) else node
