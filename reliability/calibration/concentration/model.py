"""A stress concentration from ratios of local to nominal stress, measured or by finite elements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notices import caution
from ...core.types import Array
from ...core.wording import counted
from ...readers._tabular.options import TableOptions
from ...readers.measurements import read_stress_ratios
from ..base import Calibration, CalibrationOptions, Findings, Observed, Part, population
from ..inference import compat
from ..inference.problem import DrawsByName, Problem, Tensor, Tensors
from ..inference.sampler import NutsSampler
from ..priors import Derived, lognormal, normal, overridden

PRIORS = {
    "log_ratio": normal(0.4, 1.0, "ln of the median ratio, as gauged or computed"),
    "log_sd": lognormal(0.08, 0.7, "SD of ln ratio from blade to blade"),
    "bias": lognormal(
        1, 0.05, "Assumed error that all the ratios share, as from the mesh or the gauge's place"
    ),
}


class ConcentrationOptions(CalibrationOptions, TableOptions):
    pass


Options = ConcentrationOptions


def _log_ratio(p: Tensors) -> Tensor:
    """Of the median as gauged. No number of ratios says anything about the bias that they all share."""
    return np.log(p["median"] / p["bias"]) if "median" in p else p["log_ratio"]


def _model(p: Tensors, data: Tensors) -> Tensor:
    pm, pt = compat.pymc()
    scatter = pt.sqrt(p["log_sd"] ** 2 + data["relative_error"] ** 2)
    return pm.LogNormal("ratio", _log_ratio(p), scatter, observed=data["ratio"])


def _report(draws: DrawsByName) -> list[DrawsByName]:
    return [{"median": np.exp(_log_ratio(draws)) * draws["bias"], "log_sd": draws["log_sd"]}]


@dataclass(frozen=True, eq=False)
class ConcentrationCalibration(Calibration):
    ratios: pd.DataFrame

    @property
    def outputs(self) -> Mapping[str, Any]:
        return {"concentration": population("lognormal", "median", "log_sd")}

    def fit(self, sampler: NutsSampler) -> Findings:
        ratio, error = self.ratios["ratio"].to_numpy(), self.ratios["error"].to_numpy()
        start = {"log_ratio": np.log(np.median(ratio))}
        fit = sampler.sample(
            Problem(_model, self.priors, {"ratio": ratio, "relative_error": error / ratio}, start)
        )

        def ratios(draws: DrawsByName, rng: np.random.Generator, errors: Array | float = 0.0) -> Array:
            return rng.lognormal(_log_ratio(draws)[:, None], np.hypot(draws["log_sd"][:, None], errors))

        rng, shares = sampler.rng(), np.linspace(0.005, 0.995, 100)
        new = {"prior": ratios(fit.problem.prior_draws(4000, rng), rng), "posterior": ratios(fit.draws, rng)}
        new["with_bias"] = new["posterior"] * fit.draws["bias"][:, None]
        details = {"ratios": ratio, "shares": shares} | {name: np.quantile(new[name], shares) for name in new}
        seen = Observed("ratio", ratio, lambda draws, rng: ratios(draws, rng, error / ratio))
        few = f"With {counted(len(ratio), 'ratio')}, the scatter between blades comes mostly from its prior."
        return Findings(
            "Stress concentration",
            [Part.of(fit, _report, [f"row {row}" for row in self.ratios["row"]], seen)],
            facts={"ratios": len(ratio)},
            warnings=[caution("few-specimens", few)] if len(ratio) < 4 else [],
            details={"concentration": details},
        )


def prepare(options: ConcentrationOptions) -> ConcentrationCalibration:
    reading = read_stress_ratios(options.data, options)
    priors = overridden(PRIORS, options.priors, {"median": Derived(positive=True, replaces="log_ratio")})
    ratios = reading.frame
    if len(ratios) > 1 and ratios["ratio"].nunique() == 1 and not priors["log_sd"].given:
        raise InputError(
            f"{reading.name}: all the ratios are equal, so they show no scatter; give priors.log_sd"
        )
    return ConcentrationCalibration(options, [reading], priors, ratios)
