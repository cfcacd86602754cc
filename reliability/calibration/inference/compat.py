"""The calls into PyMC, nutpie and ArviZ that differ by version: PyMC 5 with ArviZ 0.23, 6 with ArviZ 1."""

import logging
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

from ...core.types import Array

Built = TypeVar("Built")
# ArviZ's names for the statistics of NUTS, and nutpie's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


@cache
def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces its successor
        import arviz

    return arviz


def _is_arviz_1() -> bool:
    return not _arviz().__version__.startswith("0.")


def pymc() -> tuple[Any, Any]:
    """The modules `pymc` and `pytensor.tensor`, which take seconds to import."""
    _arviz()
    import pymc as pm
    import pytensor.tensor as pt

    return pm, pt


def compiled(build: Callable[[], Built], may_use_c: bool = True) -> Built:
    """What PyTensor builds, without its folder of compiled code if that is full or broken."""
    import pytensor
    from pytensor.link.c.exceptions import CompileError

    try:
        return build()
    except (OSError, CompileError, EOFError, pickle.UnpicklingError) as error:
        reason = getattr(error, "strerror", None) or type(error).__name__
        logging.getLogger("bladerisk").warning("PyTensor's cache failed (%s), and is not used.", reason)
        with pytensor.config.change_flags(numba__cache=False, **({"cxx": ""} if may_use_c else {})):
            return build()


def held(tensor: Any) -> Any:
    """The same value, which differentiation treats as a constant."""
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(tensor)


def nuts(
    log_density: Callable[[Array], tuple[float, Array]],
    dimension: int,
    on_draw: Callable[[], None],
    **settings: Any,
) -> tuple[Array, dict[str, Array]]:
    """Draws of shape (chains, draws, dimension), and the sampler's statistics under ArviZ's names."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    def keep(point: Array) -> dict[str, Array]:
        on_draw()
        return {"point": point}

    model = from_pyfunc(
        dimension,
        lambda: log_density,
        lambda *_: keep,
        [np.dtype(float)],
        [(dimension,)],
        ["point"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-2, 2, dimension),
    )
    # An InferenceData and a DataTree are both indexed by group.
    trace = nutpie.sample(model, cores=1, progress_bar=False, save_warmup=False, **settings)
    statistics = {ours: np.asarray(trace["sample_stats"][theirs]) for ours, theirs in STATISTICS.items()}
    return np.asarray(trace["posterior"]["point"]), statistics


def arviz_object(groups: Mapping[str, Any]) -> Any:
    """An InferenceData or a DataTree, whichever this ArviZ takes, of xarray Datasets by group."""
    if _is_arviz_1():
        import xarray

        return xarray.DataTree.from_dict(dict(groups))
    return _arviz().InferenceData(**groups)


def model_weights(log_likelihoods: Sequence[Array], method: str) -> Array:
    """`arviz.compare`'s weight for each model, from log-likelihoods of shape (draws, observations)."""
    import xarray

    fits = {}
    for place, values in enumerate(log_likelihoods):
        pointwise = xarray.Dataset({"value": (("chain", "draw", "observation"), values[None])})
        groups = {"posterior": pointwise.isel(observation=0), "log_likelihood": pointwise}
        fits[str(place)] = arviz_object(groups)
    settings = {"round_to": "none"} if _is_arviz_1() else {"seed": 0}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports a high k
        return _arviz().compare(fits, method=method, **settings)["weight"][list(fits)].to_numpy(float)


def convergence(chains: Array) -> tuple[float, float, float]:
    """Rank-normalised split R-hat, and bulk and tail effective sample size, of an array (chains, draws)."""
    az = _arviz()
    tail = az.ess(chains, method="tail", prob=(0.05, 0.95))
    return float(az.rhat(chains)), float(az.ess(chains, method="bulk")), float(tail)


def leave_one_out_weights(log_likelihood: Array) -> tuple[Array, Array]:
    """Pareto-smoothed log weights that leave out each observation (draws, observations), and each k."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports a high k
        if _is_arviz_1():
            from arviz_stats.base import array_stats  # type: ignore[attr-defined]

            weights, shape = array_stats.psislw(log_likelihood.T.copy(), r_eff=1.0, axis=-1)
        else:
            weights, shape = _arviz().psislw(-log_likelihood.T.copy(), reff=1.0)
    return np.asarray(weights).T, np.asarray(shape)
