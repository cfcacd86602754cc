"""The hierarchical model of one error: laminates vary about their kind, and kinds about each other."""

import math

import numpy as np

from ...materials.library import Hyperparameters
from ..inference import compat
from ..inference.problem import Problem, Tensor, Tensors
from ..inference.sampler import NutsSampler
from ..priors import latent, lognormal, normal
from .database import KINDS
from .evidence import GRID, ErrorLikelihood

ANY_KIND = "any"
# In units of the error model's scale.
PRIORS = {
    "mean": normal(0, 2, "Of the first kind, which the data settle best"),
    "spread": lognormal(0.7, 0.5, "SD between laminates of one kind"),
    "kind_spread": lognormal(0.4, 0.6, "SD between kinds"),
    "kind": latent(len(KINDS)),
}


def _laminates(p: Tensors, data: Tensors) -> Tensor:
    """Each laminate's own value is summed out over the grid on which its likelihood is known."""
    _, pt = compat.pymc()
    centres = p["mean"] + p["kind_spread"] * (p["kind"] - p["kind"][0])
    below = pt.erfc((centres[:, None] - data["edges"]) / (p["spread"] * math.sqrt(2))) / 2
    in_cell = below[:, 1:] - below[:, :-1]
    return pt.log(pt.sum(data["table"] * in_cell[data["kinds"]], axis=1) + 1e-12)


def errors_by_kind(evidence: ErrorLikelihood, sampler: NutsSampler) -> dict[str, Hyperparameters]:
    """The error model for a new laminate of each kind, and of any.

    Its sd holds the uncertainty of the hierarchy's own parameters as well as the spread between laminates.
    """
    kinds = np.array([KINDS.index(laminate.kind) for laminate in evidence.laminates])
    table = evidence.table
    data = {
        "table": np.exp(table - table.max(axis=1, keepdims=True)),
        "edges": np.array([-1e3, *(GRID[1:] + GRID[:-1]) / 2, 1e3]),
        "kinds": kinds,
    }
    draws = sampler.sample(Problem(_laminates, PRIORS, data)).draws
    centres = draws["mean"][:, None] + draws["kind_spread"][:, None] * (draws["kind"] - draws["kind"][:, :1])
    # A laminate of unknown kind is of each as often as those of the database are, or nearly.
    counts = np.bincount(kinds, minlength=len(KINDS)) + 1.0
    models = {}
    for name, shares in {
        **dict(zip(KINDS, np.eye(len(KINDS)), strict=True)),
        ANY_KIND: counts / counts.sum(),
    }.items():
        mean = centres.mean(axis=0) @ shares
        variance = np.mean(draws["spread"] ** 2) + np.mean((centres - mean) ** 2, axis=0) @ shares
        models[name] = evidence.fixed.model_copy(
            update={
                "mean": float(evidence.centre + evidence.scale * mean),
                "sd": float(evidence.scale * np.sqrt(variance)),
                "cases": len(kinds),
            }
        )
    return models
