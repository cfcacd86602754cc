"""A chain joined to its uncertain inputs: the function that propagation and decisions call."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel

from ..core.errors import InputError
from ..core.roles import UNDECLARED, Role
from ..core.schema import SectionT
from ..core.status import Status
from ..core.types import Array
from ..core.wording import suggestion
from ..propagation.inputs.joint import Draws, Inputs, Variable
from ..propagation.inputs.quantities import Calibrated, Distributed, Population, Unknown, typical
from .chain import Chain, Outcome

Key = TypeVar("Key")
PLAIN = {type(None), bool, int, float, str}  # most of a chain's keys, which hold nothing to fill in


@dataclass(frozen=True, eq=False)
class Model:
    """Lives from named arrays. A name is a key's place in the study (`site.speed_factor`), or
    `CALIBRATION.PARAMETER`. Any number of the study may be passed by name, plain ones too.
    """

    chain: Chain
    inputs: Inputs
    fixed: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        chain: Chain,
        posteriors: Sequence[Draws] = (),
        correlation: Mapping[tuple[str, str], float] | None = None,
        faults: Sequence[str] = (),
    ) -> "Model":
        """`posteriors` hold the calibrated parameters, as columns named `CALIBRATION.PARAMETER`.

        Any `faults` of theirs make every result of the model unreliable.
        """
        variables: dict[str, Variable | Draws] = {}
        calibrated = {leaf.name: None for _, leaf in quantities(chain) if isinstance(leaf, Calibrated)}
        known = [name for draws in posteriors for name in draws.columns]
        for name in (name for name in calibrated if known and name not in known):
            calibration, _, parameter = name.partition(".")
            own = [each.partition(".")[2] for each in known if each.startswith(f"{calibration}.")]
            raise InputError(
                f"calibration.{calibration} has no parameter '{parameter}'; {suggestion(parameter, own)}"
            )
        for draws in posteriors:
            used = {name: column for name, column in draws.columns.items() if name in calibrated}
            if used:
                group, _, first = next(iter(used)).partition(".")
                variables[f"{group} ({first}{', ...' * (len(used) > 1)})"] = Draws(used)
        for name, leaf, role in _declared(chain):
            if isinstance(leaf, Distributed):
                variables[name] = Variable(leaf.distribution, epistemic=is_epistemic(leaf, role))
        status: Status = "unreliable" if faults else "converged"
        model = cls(chain, Inputs(variables, correlation or {}, status=status, warnings=tuple(faults)))
        is_complete = calibrated.keys() <= set(model.inputs.names)
        return replace(model, chain=chain.prepared(model.nominal)) if is_complete else model

    @cached_property
    def numbers(self) -> dict[str, Array | Unknown]:
        """Every number of the chain that could be uncertain, by name."""
        return dict(quantities(self.chain))

    @cached_property
    def roles(self) -> dict[str, Role]:
        """The declared role of each of `numbers`, and of each input: that of the first number it feeds."""
        declared = list(_declared(self.chain))
        fed = {leaf.name: role for _, leaf, role in reversed(declared) if isinstance(leaf, Calibrated)}
        return dict.fromkeys(self.inputs.names, UNDECLARED) | fed | {name: role for name, _, role in declared}

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """The same model and inputs, with these numbers held at a value whatever is sampled."""
        for name in values:
            known = [*self.numbers, *self.inputs.names]
            if name not in known:
                raise InputError(f"'{name}' is not a number of this study; {suggestion(name, known)}")
        return replace(self, fixed={**self.fixed, **values})

    @cached_property
    def model_errors(self) -> dict[str, list[str]]:
        """The numbers that carry the measured error of each model, by its source."""
        errors: dict[str, list[str]] = {}
        for name, _, role in _declared(self.chain):
            if role.characteristic == "omitted":
                errors.setdefault(role.source, []).append(name)
        return errors

    def without_errors(self, sources: Collection[str] | None = None) -> "Model":
        """The same inputs, on a chain without these sources of model error, or without any: bias and all."""
        errors = self.model_errors
        names = {name for source in errors if sources is None or source in sources for name in errors[source]}
        return self.with_leaves(dict.fromkeys(names)) if names else self

    def with_leaves(self, leaves: Mapping[str, Array | None]) -> "Model":
        """The same inputs, on a chain whose optional numbers are put in or taken out."""
        return replace(self, chain=_replaced(self.chain, "", leaves))

    def bind(self, values: Mapping[str, ArrayLike]) -> Chain:
        """The chain with these values filled in."""
        merged = {**values, **self.fixed}
        return _filled(self.chain, "", {k: np.atleast_1d(np.asarray(v, float)) for k, v in merged.items()})

    def nominal(self) -> Chain:
        """The chain with every input at its mean, and no size effect."""
        return self.bind(self.inputs.means() | self.as_coupons())

    def as_coupons(self) -> dict[str, float]:
        """The values that switch off any size effect."""
        return {name: 0.0 for name, role in self.roles.items() if role.factor == "size_effect"}

    def life(self, /, **values: ArrayLike) -> Array:
        """Years to the first failure mode."""
        return self.in_batches(lambda chain: {"life": chain.life()}, values)["life"]

    def lives(self, /, **values: ArrayLike) -> dict[str, Array]:
        """Years to each failure mode."""
        return self.in_batches(lambda chain: chain.lives(), values)

    def states(self, years: ArrayLike, /, **values: ArrayLike) -> dict[str, Array]:
        """Observable states, of shape (n, len(years))."""
        return self.in_batches(lambda chain: chain.states(np.atleast_1d(np.asarray(years, float))), values)

    def outcome(self, years: ArrayLike, /, **values: ArrayLike) -> Outcome:
        """Lives and states together, from one pass of the chain."""

        def both(chain: Chain) -> dict[tuple[str, str], Array]:
            parts = vars(chain.outcome(np.atleast_1d(np.asarray(years, float))))
            return {(part, name): each for part, named in parts.items() for name, each in named.items()}

        outcome = Outcome({}, {})
        for (part, name), each in self.in_batches(both, values).items():
            getattr(outcome, part)[name] = each
        return outcome

    def extrapolation(self, /, **values: ArrayLike) -> dict[str, Array]:
        """Shares of the damage from outside the tested range."""
        return self.in_batches(lambda chain: chain.extrapolation(), values)

    def in_batches(
        self, evaluate: Callable[[Chain], dict[Key, Array]], values: Mapping[str, ArrayLike]
    ) -> dict[Key, Array]:
        """Any arrays that the chain gives, with a row for each of the values."""
        arrays = {name: np.atleast_1d(np.asarray(value, float)) for name, value in values.items()}
        count = max((len(array) for array in arrays.values()), default=1)
        results: dict[Key, Array] = {}
        size = self.chain.batch_size()
        for start in range(0, max(count, 1), size):
            part = slice(start, start + size)
            batch = {name: array[part] if len(array) > 1 else array for name, array in arrays.items()}
            for name, result in evaluate(self.bind(batch)).items():
                if name not in results:
                    results[name] = np.empty((count, *result.shape[1:]))
                results[name][part] = result
        return results


def centred(section: SectionT) -> SectionT:
    """A table with each distribution at its median, for working out a design before anything is sampled."""
    unknown = {name: leaf for name, leaf in quantities(section) if isinstance(leaf, Unknown)}
    for name, leaf in unknown.items():
        if isinstance(leaf, Calibrated):
            raise ValueError(f"{name} is calibrated, so nothing can be derived from it here; give a number")
    medians = {
        name: np.array([typical(leaf)]) for name, leaf in unknown.items() if isinstance(leaf, Distributed)
    }
    return filled(section, medians)


def filled(section: SectionT, values: Mapping[str, Array]) -> SectionT:
    """A table with these values in place of its uncertain numbers."""
    return _filled(section, "", values)


def is_epistemic(leaf: Distributed, role: Role) -> bool:
    return leaf.kind == "epistemic" if leaf.kind else role.epistemic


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
    return ((place, leaf) for place, leaf, _ in _declared(node, name))


def _declared(
    node: object, name: str = "", role: Role = UNDECLARED
) -> Iterator[tuple[str, Array | Unknown, Role]]:
    if isinstance(node, Unknown | np.ndarray):
        yield name, node, role
    for key, child in _children(node).items():
        notes = type(node).model_fields[key].metadata if isinstance(node, BaseModel) else ()
        nearest = next((note for note in reversed(notes) if isinstance(note, Role)), role)
        yield from _declared(child, _child_name(name, key, node), nearest)


def _filled(node: Any, name: str, values: Mapping[str, Array]) -> Any:
    if isinstance(node, np.ndarray):
        return values.get(name, node)
    children = {
        key: child if type(child) in PLAIN else _filled(child, _child_name(name, key, node), values)
        for key, child in _children(node).items()
    }
    if isinstance(node, Unknown):
        source = node.name if isinstance(node, Calibrated) and name not in values else name
        if source in values:
            value = values[source]
        elif isinstance(node, Population):
            value = node.value(children)
        else:
            raise InputError(f"no value was given for the uncertain input '{source}'")
        return np.clip(value, node.domain.lower, node.domain.upper)
    return _rebuilt(node, children)


def _replaced(node: Any, name: str, leaves: Mapping[str, Array | None]) -> Any:
    if not any(leaf == name or leaf.startswith(f"{name}." if name else "") for leaf in leaves):
        return node
    if name in leaves:
        return leaves[name]
    children = _children(node).items()
    return _rebuilt(
        node, {key: _replaced(child, _child_name(name, key, node), leaves) for key, child in children}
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
