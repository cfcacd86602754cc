"""The uncertain inputs of a function, and the map onto them from independent standard normals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np

from ...core.errors import InputError, check_choice
from ...core.notices import ranked
from ...core.status import Status
from ...core.types import Array, Indices, Mask
from ...core.wording import suggestion
from .draws_check import DrawsCheck
from .foreign import as_frozen
from .marginals import Transform, from_normal, normal_quadrature
from .posterior_draws import Draws

__all__ = ["Draws", "Inputs", "InputsLike", "Variable", "as_inputs"]


@dataclass(frozen=True, eq=False)
class Variable:
    """One distribution, with its kind.

    Parameters
    ----------
    distribution : frozen SciPy distribution or chaospy distribution
    epistemic : bool
        Whether more data would shrink it. It then makes up the credible band. Otherwise it is aleatory, and
        differs from blade to blade.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> Inputs({"load": Variable(norm(5, 1), epistemic=True)}).epistemic
    array([ True])
    """

    distribution: Any
    epistemic: bool = False

    @cached_property
    def from_normal(self) -> Transform:
        return from_normal(self.distribution)


class Inputs:
    """The named inputs of a function, and their map from independent standard normals.

    Parameters
    ----------
    variables : mapping
        By name: frozen SciPy or chaospy distributions, `Variable`, `Draws` or plain numbers.
    correlation : mapping of (str, str) to float, optional
        Pearson coefficients between pairs of distributions, met by a Gaussian copula (the Nataf model).
    status, warnings : optional
        How far the inputs can be trusted. They pass to every result that is built on them.

    Attributes
    ----------
    dimension : int
        The number of standard normal variables behind them.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> inputs = Inputs({"x": norm(5, 2), "y": norm()}, {("x", "y"): 0.5})
    >>> {name: round(float(value[0]), 3) for name, value in inputs.to_physical([[1, 0]]).items()}
    {'x': 7.0, 'y': 0.5}
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        correlation: Mapping[tuple[str, str], float] | None = None,
        *,
        status: Status = "converged",
        warnings: Sequence[str] = (),
    ) -> None:
        if not isinstance(variables, Mapping):
            raise InputError("inputs must map names to distributions, as in {'load': scipy.stats.norm(5, 1)}")
        self.variables = {name: _checked(name, value) for name, value in variables.items()}
        self.correlation = dict(correlation or {})
        check_choice("status", status, get_args(Status))
        self.status, self.warnings = status, ranked(warnings)
        self.columns: dict[str, Indices] = {}  # of standard space, for each uncertain entry of `variables`
        names: list[str] = []
        epistemic: list[bool] = []
        for name, variable in self.variables.items():
            names += variable.columns if isinstance(variable, Draws) else [name]
            width = variable.dimension if isinstance(variable, Draws) else int(isinstance(variable, Variable))
            if width and not isinstance(variable, float):
                self.columns[name] = np.arange(len(epistemic), len(epistemic) + width)
                epistemic += [variable.epistemic] * width
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"two inputs are named '{name}'; rename one")
        self.names = tuple(names)
        self.dimension = len(epistemic)
        self.epistemic: Mask = np.array(epistemic, bool)
        self.groups = dict(self.columns)  # as `columns`, but correlated inputs are joined as "a + b"
        self._copulas: list[tuple[Indices, Array]] = []
        for members in self._correlated_sets():
            self._join(members)

    def __repr__(self) -> str:
        return f"Inputs({', '.join(self.variables)})"

    def to_physical(self, u: Array) -> dict[str, Array]:
        """The named values at rows of independent standard normals, of shape (n, dimension)."""
        u = np.array(u, float, order="F", ndmin=2)
        for columns, factor in self._copulas:
            u[:, columns] = u[:, columns] @ factor.T
        values: dict[str, Array] = {}
        for name, variable in self.variables.items():
            if isinstance(variable, Draws):
                values |= variable.to_physical(u[:, self.columns.get(name, np.arange(0))])
            elif isinstance(variable, Variable):
                values[name] = variable.from_normal(u[:, self.columns[name][0]])
            else:
                values[name] = np.full(len(u), variable)
        return values

    def means(self) -> dict[str, float]:
        """The mean of each input, or its median if it has no mean."""
        means: dict[str, float] = {}
        for name, variable in self.variables.items():
            if isinstance(variable, Draws):
                means |= variable.means()
            elif isinstance(variable, Variable):
                mean = float(variable.distribution.mean())
                means[name] = mean if math.isfinite(mean) else float(variable.distribution.ppf(0.5))
            else:
                means[name] = variable
        return means

    @property
    def posteriors(self) -> dict[str, Draws]:
        """The `Draws` that vary."""
        return {name: draws for name in self.columns if isinstance(draws := self.variables[name], Draws)}

    def draw_scores(self, u: Array) -> Array:
        """`Draws.scores` of all the posteriors, side by side."""
        parts = [draws.scores(u[:, self.columns[name]]) for name, draws in self.posteriors.items()]
        return np.hstack([np.empty((len(u), 0)), *parts])

    def check_draws(self, centres: Array) -> DrawsCheck:
        """`Draws.check` of all the posteriors."""
        parts = [draws.check(name, centres[:, self.columns[name]]) for name, draws in self.posteriors.items()]
        return DrawsCheck.combined(parts, len(centres))

    def _correlated_sets(self) -> list[list[str]]:
        scalars = [name for name, variable in self.variables.items() if isinstance(variable, Variable)]
        sets: list[set[str]] = []
        for pair, value in self.correlation.items():
            if not (isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1]):
                raise InputError(f"correlation: {pair!r} must be a pair of two different names")
            for name in pair:
                if name in self.names and name not in scalars:
                    raise InputError(f"correlation: '{name}' is fixed or calibrated, so it cannot take one")
                if name not in scalars:
                    raise InputError(f"correlation: '{name}' is not an input; {suggestion(name, scalars)}")
            if not (isinstance(value, int | float | np.number) and -1 < value < 1):
                raise InputError(f"the correlation of {pair[0]} and {pair[1]} must lie strictly within ±1")
            if self.correlation.get((pair[1], pair[0]), value) != value:
                raise InputError(f"the correlation of {pair[0]} and {pair[1]} is given twice; keep one")
            if value:
                touched = [members for members in sets if members & set(pair)]
                sets = [members for members in sets if members not in touched] + [set(pair).union(*touched)]
        return [[name for name in scalars if name in members] for members in sets]

    def _join(self, members: list[str]) -> None:
        # Epistemic inputs come first, so that they depend on the epistemic columns alone.
        ordered = sorted(members, key=lambda name: not self.epistemic[self.columns[name][0]])
        matrix = np.eye(len(ordered))
        for (first, second), value in self.correlation.items():
            if first in ordered and second in ordered and value:
                row, column = ordered.index(first), ordered.index(second)
                pair = {name: self.variables[name] for name in (first, second)}
                matrix[row, column] = matrix[column, row] = _copula_correlation(pair, value)
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise InputError(
                f"the correlations between {', '.join(members)} cannot all hold at once (their matrix is not "
                "positive definite); weaken them, or give the pairs that are missing"
            ) from None
        columns = np.concatenate([self.groups.pop(name) for name in ordered])
        self.groups[" + ".join(members)] = np.sort(columns)
        self._copulas.append((columns, factor.astype(float)))


InputsLike = Inputs | Mapping[str, Any]


def as_inputs(inputs: InputsLike) -> Inputs:
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)


def _checked(name: str, value: Any) -> Variable | Draws | float:
    if isinstance(value, Draws):
        return value
    if isinstance(value, int | float | np.number) and math.isfinite(value):
        return float(value)
    variable = value if isinstance(value, Variable) else Variable(value)
    try:
        frozen = as_frozen(variable.distribution)
    except ValueError as error:
        raise InputError(f"the input '{name}': {error}") from None
    variable = variable if frozen is variable.distribution else Variable(frozen, variable.epistemic)
    if not (hasattr(variable.distribution, "ppf") and hasattr(variable.distribution, "isf")):
        raise InputError(
            f"the input '{name}' must be a frozen SciPy distribution of one variable, a chaospy one, a "
            f"Variable, Draws or a finite number, not {value!r:.60}"
        )
    try:
        median = np.asarray(variable.distribution.ppf(0.5))
    except TypeError:
        raise InputError(f"the distribution of '{name}' lacks its parameters, as in lognorm(0.1)") from None
    if median.ndim or not np.isfinite(median):
        raise InputError(
            f"the distribution of '{name}' is impossible, or is more than one; check its parameters"
        )
    return variable


def _copula_correlation(pair: Mapping[str, Any], wanted: float) -> float:
    """The correlation of the underlying normals that gives two variables this Pearson correlation."""
    from scipy.optimize import brentq

    for name, variable in pair.items():
        if not 0 < variable.distribution.std() < math.inf:
            raise InputError(f"correlation: '{name}' has no finite variance; truncate it")
    nodes, weights = normal_quadrature()
    first, second = (variable.from_normal for variable in pair.values())
    centred = [values - weights @ values for values in (first(nodes), second(nodes))]
    spread = math.prod(math.sqrt(weights @ values**2) for values in centred)

    def pearson(normal: float) -> float:
        partner = normal * nodes[:, None] + math.sqrt(1 - normal**2) * nodes
        return (weights * centred[0]) @ second(partner.ravel()).reshape(partner.shape) @ weights / spread

    least, most = pearson(-1), pearson(1)
    if not least < wanted < most:
        raise InputError(
            f"{' and '.join(pair)} cannot have a correlation of {wanted:g}: "
            f"their distributions allow only {least:.3f} to {most:.3f}"
        )
    return brentq(lambda normal: pearson(normal) - wanted, -1, 1, xtol=1e-12)
