"""What is handed to the sampler: priors, data, and the PyMC model that they make."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.types import Array
from ..priors import SCORES, Prior
from . import compat

Tensor = Any
Tensors = Mapping[str, Tensor]
DrawsByName = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Problem:
    """A Bayesian model and its data.

    Parameters
    ----------
    likelihood : callable
        `likelihood(p, data)` is the body of a PyMC model. `p` holds a variable for each prior and `data` a
        `pm.Data` for each array, both by name. It may add variables of its own. It returns the observed
        variable, or else the log-likelihood of each observation. It must take every number from its
        arguments, because it is compiled once and reused for other data and priors.
    priors : mapping of str to Prior
    data : mapping of str to array_like
    start : mapping of str to array_like, optional
        Where the search for the mode starts, for variables whose prior's middle is a poor guess.
    curved : bool
        Whether the posterior is known to bend, so that the sampler should start with short steps.

    Examples
    --------
    >>> from bladerisk.calibration.priors import lognormal
    >>> pm, _ = compat.pymc()
    >>> def lives(p, data):
    ...     return pm.Exponential("life", scale=p["mean_life"], observed=data["cycles"])
    >>> Problem(lives, {"mean_life": lognormal(1e5, 2)}, {"cycles": [8e4, 2e5]}).model().value_vars
    [mean_life_log__]
    """

    likelihood: Callable[[Tensors, Tensors], Tensor]
    priors: Mapping[str, Prior]
    data: Mapping[str, ArrayLike]
    start: Mapping[str, ArrayLike] = field(default_factory=dict)
    curved: bool = False

    def model(self) -> Any:
        """The `pymc.Model`."""
        pm, _ = compat.pymc()
        with pm.Model() as model:
            parameters = _Parameters(self.priors)
            data = {name: pm.Data(f"data_{name}", _typed(value)) for name, value in self.data.items()}
            result = self.likelihood(parameters, data)
            if result not in model.observed_RVs:
                pm.Potential("likelihood", result)
        return model

    def prior_draws(self, count: int, rng: np.random.Generator) -> DrawsByName:
        """Draws from the priors. A flat one stays at its centre."""
        return {
            name: prior.quantile(rng.random(count if prior.size is None else (count, prior.size)))
            for name, prior in self.priors.items()
        }


class _Parameters(dict[str, Tensor]):
    """A variable for each prior. "linked" is all of them in a vector, the positive ones as logarithms."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        super().__init__({name: _variable(variable_name(name), prior) for name, prior in priors.items()})
        self.priors = priors

    def __missing__(self, name: str) -> Tensor:
        if name != "linked":
            raise KeyError(name)
        _, pt = compat.pymc()
        order = sorted(self.priors, key=lambda each: self.priors[each].size is not None)
        linked = (pt.log(self[each]) if self.priors[each].positive else self[each] for each in order)
        return pt.concatenate([pt.atleast_1d(each) for each in linked])


def variable_name(name: str) -> str:
    """A batch may be called 0/90, which PyMC refuses."""
    return name.replace("/", "|").replace(":", "|")


def _variable(name: str, prior: Prior) -> Tensor:
    pm, pt = compat.pymc()
    if prior.is_fixed:
        return pm.Data(name, np.full(prior.size or (), float(prior.middle)))
    shape = () if prior.size is None else pm.Data(f"{name}_shape", np.zeros(prior.size)).shape
    if prior.width == math.inf:
        return pm.Flat(name, shape=shape)
    if prior.tabulated is None:
        centre = pm.Data(f"{name}_mu", float(prior.centre))
        width = pm.Data(f"{name}_sigma", float(prior.width))
        return (pm.LogNormal if prior.on_log else pm.Normal)(name, centre, width, shape=shape)
    # Any other distribution is the quantile of a standard normal score, which leaves no bound to run into.
    table = pm.Data(f"{name}_quantiles", prior.table())
    place = (pm.Normal(f"{name}_score", shape=shape) - SCORES[0]) / (SCORES[1] - SCORES[0])
    below = pt.clip(pt.floor(place), 0, len(SCORES) - 2).astype("int64")
    value = table[below] + (place - below) * (table[below + 1] - table[below])
    return pm.Deterministic(name, pt.exp(value) if prior.positive else value)


def _typed(value: ArrayLike) -> Any:
    array = np.asarray(value)
    return array.astype(np.int32 if array.dtype.kind in "iu" else float, order="C")
