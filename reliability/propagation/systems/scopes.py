"""Which standard normal variables each hot spot of each blade reads: its own, or ones that it shares."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...core.errors import InputError, check_choice
from ...core.notices import ranked
from ...core.status import worst_status
from ...core.types import Array, Indices
from ...core.wording import suggestion
from ..inputs.draws_check import DrawsCheck
from ..inputs.joint import Draws, Inputs

Scope = Literal["hot_spot", "blade", "rotor", "farm"]


@dataclass(frozen=True, eq=False)
class Copy:
    """One hot spot on one blade, and the columns of the system that are its standard space."""

    hot_spot: str
    columns: Indices


class Layout:
    """The standard space of `blades` blades. It answers as `Inputs` does for the errors of an estimate."""

    def __init__(
        self,
        inputs: Mapping[str, Inputs],
        counts: Mapping[str, int],
        scopes: Mapping[str, Scope],
        blades: int,
    ) -> None:
        places: dict[tuple[object, ...], int] = {}
        self.copies: list[Copy] = []
        self.posteriors: dict[str, Draws] = {}
        self._posterior_columns: dict[int, set[tuple[int, ...]]] = {}
        for blade in range(blades):
            for spot, space in inputs.items():
                for number in range(counts[spot]):
                    owners = {"hot_spot": (blade, spot, number), "blade": (blade,)}
                    columns = np.empty(space.dimension, np.intp)
                    for name, where in space.columns.items():
                        scope = scopes[name]
                        keys = [(scope, name, part, owners.get(scope)) for part in range(len(where))]
                        columns[where] = [places.setdefault(key, len(places)) for key in keys]
                    for name, draws in space.posteriors.items():
                        self.posteriors[name] = draws
                        used = self._posterior_columns.setdefault(id(draws), set())
                        used.add(tuple(columns[space.columns[name]]))
                    self.copies.append(Copy(spot, columns))
        self.dimension = len(places)
        self.status = worst_status(*(space.status for space in inputs.values()))
        self.warnings = ranked(*(space.warnings for space in inputs.values()))
        self.is_farm_wide = np.array([key[0] == "farm" for key in places], bool)

    def draw_scores(self, u: Array) -> Array:
        """The copies of a posterior rest on the same draws, so their errors add."""
        parts = [
            np.sum([draws.scores(u[:, columns]) for columns in sorted(self._posterior_columns[id(draws)])], 0)
            for draws in self.posteriors.values()
        ]
        return np.hstack([np.empty((len(u), 0)), *parts])

    def check_draws(self, centres: Array) -> DrawsCheck:
        parts = [
            draws.check(name, centres[:, columns])
            for name, draws in self.posteriors.items()
            for columns in sorted(self._posterior_columns[id(draws)])
        ]
        return DrawsCheck.combined(parts, len(centres))


def with_joint_posteriors(inputs: Mapping[str, Inputs]) -> dict[str, Inputs]:
    """Hot spots may use different columns of one posterior. Give them all the same, whole one."""
    joint: dict[str, Draws] = {}
    for spot, space in inputs.items():
        for name, draws in space.posteriors.items():
            same = [key for key in joint if key == name or joint[key].columns.keys() & draws.columns.keys()]
            columns: dict[str, Array] = {}
            for part in [*(joint.pop(key) for key in same), draws]:
                for key, column in part.columns.items():
                    if not np.array_equal(columns.setdefault(key, column), column):
                        raise InputError(f"the draws of '{key}' differ at '{spot}'; rename one set")
            if len({len(column) for column in columns.values()}) > 1:
                raise InputError(f"'{name}' is another posterior at '{spot}' than elsewhere; rename one")
            is_whole = columns.keys() == draws.columns.keys()
            joint[same[0] if same else name] = draws if is_whole else Draws(columns, draws.epistemic)
    home = {column: name for name, draws in joint.items() for column in draws.columns}
    rebuilt = {}
    for spot, space in inputs.items():
        used = [home[next(iter(draws.columns))] for draws in space.posteriors.values()]
        others = {name: value for name, value in space.variables.items() if name not in space.posteriors}
        rebuilt[spot] = Inputs(
            {name: joint[name] for name in used} | others,
            space.correlation,
            status=space.status,
            warnings=space.warnings,
        )
    return rebuilt


def resolved_scopes(inputs: Mapping[str, Inputs], given: Mapping[str, Scope]) -> dict[str, Scope]:
    """Unless it is given, an epistemic input is shared by the farm, and any other drawn for each hot spot."""
    scopes: dict[str, Scope] = {}
    for space in inputs.values():
        for name, columns in space.columns.items():
            scope = given.get(name, "farm" if space.epistemic[columns[0]] else "hot_spot")
            if scopes.setdefault(name, scope) != scope:
                raise InputError(f"'{name}' is epistemic at some hot spots only; give its scope")
    for name, scope in given.items():
        if name not in scopes:
            raise InputError(f"scopes: '{name}' is not an uncertain input; {suggestion(name, scopes)}")
        check_choice(f"the scope of '{name}'", scope, get_args(Scope))
    _check_dependence(inputs, scopes)
    return scopes


def _check_dependence(inputs: Mapping[str, Inputs], scopes: Mapping[str, Scope]) -> None:
    """A shared input must follow from the same columns, in the same way, wherever it is read."""
    seen: dict[str, object] = {}
    for spot, space in inputs.items():
        for group, columns in space.groups.items():
            members = [name for name, where in space.columns.items() if where[0] in columns]
            if len({scopes[name] for name in members}) > 1:
                raise InputError(f"{' and '.join(members)} are correlated, so give them the same scope")
            pairs = {
                frozenset(pair): value for pair, value in space.correlation.items() if pair[0] in members
            }
            for name in members:
                form = (group, len(columns), pairs)
                if scopes[name] != "hot_spot" and seen.setdefault(name, form) != form:
                    raise InputError(
                        f"'{name}' is shared, but its correlations at '{spot}' differ from those elsewhere; "
                        "give each hot spot the same correlated inputs, in the same order"
                    )
