"""A PyMC model's log density and gradient, as one function of its unconstrained variables.

`nutpie.compile_pymc_model` would do this for each fit. Here a model is compiled once for all data and priors
of its shape, since compiling takes longer than sampling, and the same function serves to find the mode.
"""

import warnings
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from ...core.errors import AnalysisError
from ...core.types import Array
from . import compat
from .problem import DrawsByName, Problem, variable_name

_compiled: dict[object, Any] = {}
_WEIGHTS = {True: np.array(1.0), False: np.array(0.0)}


class Density:
    """A point holds the model's free variables under PyMC's own transforms, with the scalars first."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model()
        from pymc.initial_point import make_initial_point_fn

        self.variables = sorted(self.model.free_RVs, key=lambda variable: variable.ndim > 0)
        self.values = [self.model.rvs_to_values[variable] for variable in self.variables]
        guesses = {
            each: np.asarray(problem.start[each.name], float)
            for each in self.variables
            if each.name in problem.start
        }
        start = compat.compiled(
            lambda: make_initial_point_fn(model=self.model, overrides=guesses, jitter_rvs=set())(0)
        )
        parts = [np.asarray(start[value.name], float) for value in self.values]
        self.start = np.concatenate([np.zeros(0), *(part.ravel() for part in parts)])
        self.shapes = [part.shape for part in parts]
        edges = np.cumsum([0, *(part.size for part in parts)])
        self.places = {each.name: slice(*edges[k : k + 2]) for k, each in enumerate(self.variables)}
        # For each variable that is not a scalar: its first place, its end and its shape.
        layout = [np.array([*edges[k : k + 2], *part.shape]) for k, part in enumerate(parts) if part.ndim]
        self._arguments = (*layout, *(data.get_value() for data in self.model.data_vars))

    @cached_property
    def _function(self) -> Any:
        kinds = [
            (name, each.type, type(each.owner and each.owner.op).__name__)
            for name, each in self.model.named_vars.items()
        ]
        signs = [(prior.positive, prior.latent) for prior in self.problem.priors.values()]
        key = (self.problem.likelihood, *kinds, *signs)
        if key not in _compiled:
            _compiled[key] = compat.compiled(self._compile, may_use_c=False)
        return _compiled[key]

    def _compile(self) -> Any:
        _, pt = compat.pymc()
        from pymc.pytensorf import compile
        from pytensor.compile.mode import get_mode
        from pytensor.gradient import grad
        from pytensor.graph.replace import graph_replace
        from pytensor.graph.rewriting.utils import rewrite_graph

        model, point, prior_weight = self.model, pt.dvector("point"), pt.dscalar("prior_weight")
        names = [variable_name(name) for name, prior in self.problem.priors.items() if not prior.latent]
        priors = {*names, *(f"{name}_score" for name in names)}
        factors = [*model.basic_RVs, *model.potentials]
        terms = dict(zip(factors, model.logp(factors, sum=False), strict=True))
        total = sum(term.sum() * (prior_weight if each.name in priors else 1) for each, term in terms.items())
        pointwise = terms[model["likelihood"] if "likelihood" in model.named_vars else model.observed_RVs[-1]]
        # `local_view_op` would strip the marks that `held` sets before the gradient has seen them.
        total, pointwise = rewrite_graph(
            [total, pointwise], include=("canonicalize", "stabilize"), exclude=("local_view_op",)
        )
        slopes = grad(total, self.values, disconnected_inputs="ignore")
        scalars = [slope for slope in slopes if not slope.ndim]
        pieces = [slope.ravel() for slope in slopes if slope.ndim]
        gradient = pt.concatenate([pt.stack(scalars), *pieces] if scalars else pieces)
        layouts = {value: pt.lvector() for value in self.values if value.ndim}
        inputs = {value: point[place] for place, value in enumerate(self.values) if not value.ndim}
        for value, at in layouts.items():
            part = point[at[0] : at[1]].reshape([at[2 + axis] for axis in range(value.ndim)])
            inputs[value] = pt.specify_shape(part, value.type.shape)
        data = {each: each.type() for each in model.data_vars}
        outputs = graph_replace([total, gradient, pointwise], inputs | data, strict=False)
        # The checks that shapes broadcast are a third of the graph; Numba's loops make the same ones.
        mode = get_mode("NUMBA").including("local_remove_all_assert")
        arguments = [point, prior_weight, *layouts.values(), *data.values()]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # Numba brings its own
            warnings.filterwarnings("ignore", ".*faster on contiguous arrays")
            # Numba's function itself keeps no state, so several fits may share it.
            function = compile(arguments, outputs, mode=mode, on_unused_input="ignore").vm.jit_fn
            function(self.start, _WEIGHTS[True], *self._arguments)  # Numba compiles on the first call
        return function

    def __call__(self, point: Array, with_priors: bool = True) -> tuple[Array, Array, Array]:
        """The log density, its gradient, and the log-likelihood of each observation."""
        return self._function(point, _WEIGHTS[with_priors], *self._arguments)

    def named(self, points: Array) -> DrawsByName:
        """Every parameter, free variable and `pm.Deterministic` by name, at points in rows."""
        parts = zip(self.places.values(), self.shapes, strict=True)
        values = self._constrain(*(points[:, place].reshape(len(points), *shape) for place, shape in parts))
        draws = dict(zip((each.name for each in self._named), map(np.array, values), strict=True))
        for name, prior in self.problem.priors.items():
            shape = (len(points), prior.size) if prior.size else (len(points),)
            draws[name] = np.full(shape, prior.middle) if prior.is_fixed else draws.pop(variable_name(name))
        return draws

    @property
    def _named(self) -> list[Any]:
        return [*self.variables, *self.model.deterministics]

    @cached_property
    def _constrain(self) -> Any:
        _, pt = compat.pymc()
        from pytensor import function
        from pytensor.compile.mode import Mode
        from pytensor.graph.replace import vectorize_graph

        rows = {value: pt.tensor(shape=(None, *value.type.shape)) for value in self.values}
        outputs = vectorize_graph(self.model.replace_rvs_by_values(self._named), rows)
        # Each output has a row for each point, even where it depends only on fixed parameters.
        count = next(iter(rows.values())).shape[0]
        outputs = [
            each if each.ndim > one.ndim else pt.repeat(each[None], count, axis=0)
            for each, one in zip(outputs, self._named, strict=True)
        ]
        return function(list(rows.values()), outputs, mode=Mode("py", None))

    def mode(self, with_priors: bool = True, held: Collection[str] = ()) -> Array:
        """The most probable point, with the variables named in `held` kept where they start."""
        free = np.ones(len(self.start))
        for name, place in self.places.items():
            free[place] = name.removesuffix("_score") not in held

        def descent(point: Array) -> tuple[float, Array]:
            value, gradient, _ = self(point, with_priors)
            if np.isfinite(value) and np.isfinite(gradient).all():
                return -float(value), -gradient * free
            return np.inf, np.zeros(len(point))

        with np.errstate(all="ignore"):
            best = optimize.minimize(descent, self.start, jac=True, method="BFGS")
        if not np.isfinite(best.fun):
            raise AnalysisError("the data are impossible under the priors; check the units of both")
        return best.x

    def curvature(self, point: Array, with_priors: bool = True) -> Array:
        """Minus the Hessian, by central differences of the gradient."""
        steps = 1e-5 * np.eye(len(point))
        rows = np.array([self(point - s, with_priors)[1] - self(point + s, with_priors)[1] for s in steps])
        return np.nan_to_num(rows + rows.T) / 4e-5
