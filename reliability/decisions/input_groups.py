"""The part that each uncertain input plays: material or load, shared by a fleet, renewed by a repair."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from ..chains.model import Model
from ..core.errors import InputError
from ..core.roles import Role
from ..core.schema import by_dotted_name, listed
from ..core.types import Mask
from ..core.wording import suggestion
from ..propagation.inputs.joint import Draws
from ..propagation.inputs.plausibility import implausible
from ..propagation.inputs.quantities import Calibrated
from .evaluator import Evaluator

ONE_OR_MORE = BeforeValidator(listed)
Numbers = Annotated[dict[str, float], BeforeValidator(by_dotted_name)]
Names = Annotated[tuple[str, ...], ONE_OR_MORE]


def keys_by_input(model: Model) -> dict[str, list[str]]:
    """The study keys that each input feeds."""
    keys: dict[str, list[str]] = {name: [] for name in model.inputs.names}
    for key, leaf in model.numbers.items():
        name = leaf.name if isinstance(leaf, Calibrated) else key
        if name in keys:
            keys[name].append(key)
    return keys


def inputs_with(model: Model, wanted: Callable[[Role], bool]) -> list[str]:
    """The inputs whose declared role passes a test."""
    return [name for name in model.inputs.names if wanted(model.roles[name])]


def inputs_under(model: Model, tables: Iterable[str]) -> list[str]:
    """The inputs that have one of these names, or that feed a key or table of that name."""
    prefixes = tuple(f"{table}." for table in tables)
    return [
        name
        for name, keys in keys_by_input(model).items()
        if any(f"{key}.".startswith(prefixes) for key in (name, *keys))
    ]


def named_inputs(model: Model, names: Sequence[str], key: str) -> list[str]:
    """As `inputs_under`, for a user's names, each of which must stand for something uncertain."""
    for name in names:
        if not inputs_under(model, [name]):
            is_plain = name in model.numbers
            cure = "give it a distribution" if is_plain else suggestion(name, model.inputs.names)
            raise InputError(f"{key}: '{name}' is not an uncertain input of this study; {cure}")
    return inputs_under(model, names)


def held_at(evaluator: Evaluator, model: Model, values: Mapping[str, float], key: str) -> Model:
    """`Model.with_values` for a user's numbers, which are held against their ranges."""
    given = {name: np.array([value]) for name, value in values.items() if name in model.numbers}
    try:
        held = model.with_values(values)
        warnings = implausible(model.with_leaves(given).chain) if given else []
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    for warning in warnings:
        if warning not in model.inputs.warnings:
            evaluator.warn(warning.about(key))
    return held


def members(model: Model, group: str) -> list[str]:
    """The inputs of one entry of `Inputs.variables`: a posterior has several."""
    variable = model.inputs.variables[group]
    return list(variable.columns) if isinstance(variable, Draws) else [group]


def columns_of(model: Model, names: Iterable[str]) -> Mask:
    """The columns of standard space behind these inputs. A joint posterior is never split."""
    wanted, chosen = set(names), np.zeros(model.inputs.dimension, bool)
    for group, columns in model.inputs.columns.items():
        chosen[columns] = bool(wanted.intersection(members(model, group)))
    return chosen


def group_names(model: Model, columns: Mask) -> tuple[str, ...]:
    return tuple(group for group, where in model.inputs.columns.items() if columns[where].any())


def require_independent(model: Model, redrawn: Mask, key: str) -> None:
    """Inputs can be drawn afresh only if no aleatory input that stays is correlated with them."""
    inputs = model.inputs
    for group, columns in inputs.groups.items():
        varying = redrawn[columns][~inputs.epistemic[columns]]
        if varying.any() and not varying.all():
            raise InputError(f"{key}: {group} are correlated; name all of them, or none")


def sources(model: Model) -> dict[str, Mask]:
    """The columns of standard space behind each source of uncertainty."""
    keys, by_source = keys_by_input(model), dict[str, Mask]()
    for columns in model.inputs.groups.values():
        names = [
            name
            for group, where in model.inputs.columns.items()
            if where[0] in columns
            for name in members(model, group)
        ]
        label = " + ".join(
            dict.fromkeys(model.roles[name].source or next(iter(keys[name]), name) for name in names)
        )
        by_source.setdefault(label, np.zeros(model.inputs.dimension, bool))[columns] = True
    return by_source
