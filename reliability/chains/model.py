"""A chain joined to its uncertain inputs: the function that propagation and decisions call."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.roles import UNDECLARED, Role
from ..core.status import Status
from ..core.types import Array
from ..core.wording import suggestion
from ..propagation.inputs.joint import Draws, Inputs, Variable
from ..propagation.inputs.plausibility import implausible
from ..propagation.inputs.quantities import Calibrated, Distributed, Unknown, typical
from ..propagation.inputs.tables import declared, filled, quantities, replaced
from .chain import Chain, Outcome

Key = TypeVar("Key")
# glibc gives each large temporary array back, and pays to fault it in again, until it has seen a larger one
# freed. This one makes it keep them, which saves a quarter of a chain's time.
np.empty(2**22 - 2**10)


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
        for name, leaf, role in declared(chain):
            if isinstance(leaf, Distributed):
                variables[name] = Variable(leaf.distribution, epistemic=is_epistemic(leaf, role))
        status: Status = "unreliable" if faults else "converged"
        columns = {name: column for draws in posteriors for name, column in draws.columns.items()}
        warnings = (*faults, *implausible(chain, draws=columns))
        model = cls(chain, Inputs(variables, correlation or {}, status=status, warnings=warnings))
        is_complete = calibrated.keys() <= set(model.inputs.names)
        if not is_complete:
            return model
        model = replace(model, chain=chain.prepared(model.nominal))
        wider = chain.with_errors(model.nominal)
        return model if wider is chain else cls.of(wider, posteriors, correlation, faults)

    @cached_property
    def numbers(self) -> dict[str, Array | Unknown]:
        """Every number of the chain that could be uncertain, by name."""
        return dict(quantities(self.chain))

    @cached_property
    def roles(self) -> dict[str, Role]:
        """The declared role of each of `numbers`, and of each input: that of the first number it feeds."""
        leaves = list(declared(self.chain))
        fed = {leaf.name: role for _, leaf, role in reversed(leaves) if isinstance(leaf, Calibrated)}
        return dict.fromkeys(self.inputs.names, UNDECLARED) | fed | {name: role for name, _, role in leaves}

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
        for name, _, role in declared(self.chain):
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
        return replace(self, chain=replaced(self.chain, leaves))

    def bind(self, values: Mapping[str, ArrayLike]) -> Chain:
        """The chain with these values filled in."""
        merged = {**values, **self.fixed}
        arrays = {name: np.atleast_1d(np.asarray(value, float)) for name, value in merged.items()}
        return filled(self.chain, arrays, self._unknown)

    @cached_property
    def _unknown(self) -> list[str]:
        return [name for name, leaf in self.numbers.items() if isinstance(leaf, Unknown)]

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
        undefined = np.zeros(count, bool)
        # A chain may index a table by a value, so a NaN is kept from it, and put into its results.
        for name in [name for name in arrays if name not in self.fixed and np.isnan(arrays[name]).any()]:
            if name in self.numbers or name in self.inputs.names:
                usual = (
                    self.inputs.means()[name] if name in self.inputs.names else typical(self.numbers[name])
                )
                undefined |= np.isnan(arrays[name])
                arrays[name] = np.where(np.isnan(arrays[name]), usual, arrays[name])
        results: dict[Key, Array] = {}
        size = self.chain.batch_size()
        for start in range(0, max(count, 1), size):
            part = slice(start, start + size)
            batch = {name: array[part] if len(array) > 1 else array for name, array in arrays.items()}
            for key, result in evaluate(self.bind(batch)).items():
                if key not in results:
                    results[key] = np.empty((count, *result.shape[1:]))
                results[key][part] = result
        for result in results.values():
            result[undefined] = np.nan
        return results


def is_epistemic(leaf: Distributed, role: Role) -> bool:
    return leaf.kind == "epistemic" if leaf.kind else role.epistemic
