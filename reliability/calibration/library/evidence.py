"""What each comparison says of an error, as a likelihood on a grid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from ...core.types import Array, Indices
from ...materials.library import Hyperparameters
from .database import TestedLaminate
from .designs import DRAWS, Columns, ErrorDesign, FittedLaminate
from .lines import basquin_draws, log_likelihood

# In units of an error model's scale, about its centre.
GRID = np.linspace(-4, 4, 41)
# Of the whole spread, the shares that are tried as the part that follows the S-N scatter.
SHARES = (0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# Name: centre, scale and meaning.
PRIORS = {
    "slope": (2.3, 0.4, "ln of the S-N slope, in tension or reversal."),
    "compression_slope": (2.8, 0.4, "ln of the S-N slope in compression."),
    "scatter": (-1.4, 0.5, "ln of the scatter of log10 life."),
    "wet_shift": (-0.5, 0.8, "Wet less dry log10 life, at the centre of the tested stresses."),
    "wet_slope_ratio": (0.0, 0.3, "ln of the wet slope over the dry."),
    "wet_scatter_ratio": (0.0, 0.4, "ln of the wet scatter over the dry."),
}


@dataclass(frozen=True)
class ErrorLikelihood:
    """Of one error. `table` has a row for each comparison: its log-likelihood at centre + scale * GRID."""

    table: Array
    laminates: Sequence[TestedLaminate]
    centre: float
    scale: float
    fixed: Hyperparameters
    """Holds the constants that all laminates share."""


@dataclass(frozen=True)
class HeldBack:
    """The coupons that an error model's comparisons hold back, side by side."""

    design: ErrorDesign
    tests: pd.DataFrame
    columns: Columns
    starts: Indices
    laminates: Sequence[TestedLaminate]

    @classmethod
    def of(cls, design: ErrorDesign, database: Sequence[FittedLaminate]) -> "HeldBack | None":
        comparisons = [(each.laminate, *pair) for each in database for pair in design.comparisons(each)]
        if not comparisons:
            return None
        laminates, tests, parts = zip(*comparisons, strict=True)
        sizes = [len(each) for each in tests]
        columns = {
            name: np.hstack(
                [part[name] * np.ones((1, size)) for part, size in zip(parts, sizes, strict=True)]
            )
            for name in parts[0]
        }
        return cls(design, pd.concat(tests), columns, np.cumsum([0, *sizes[:-1]]), laminates)

    def log_likelihood(
        self, value: Array | float, model: Hyperparameters, models: Mapping[str, Hyperparameters]
    ) -> Array:
        """Of each coupon, for each draw. Log life is taken as straight in the scatter, over one sd."""
        centred = value + model.trend * self.columns.get("covariate", np.zeros((1, 1)))
        short, median, long = (
            self.design.log10_life(self.columns, centred + model.scatter * z, z, models) for z in (-1, 0, 1)
        )
        return log_likelihood(self.tests, median, np.maximum((long - short) / 2, 0.02))

    def table(self, model: Hyperparameters, models: Mapping[str, Hyperparameters]) -> Array:
        rows = []
        for value in self.design.centre + self.design.scale * GRID:
            joint = np.add.reduceat(self.log_likelihood(value, model, models), self.starts, axis=1)
            rows.append(special.logsumexp(joint, axis=0))
        return np.transpose(rows)

    def best_prediction(self, models: Mapping[str, Hyperparameters]) -> Hyperparameters:
        """The constants that best predict single coupons, by log score. Long series count for less."""
        design, sizes = self.design, np.diff([*self.starts, len(self.tests)])
        weights = np.repeat(sizes**-0.5, sizes)
        errors = np.random.default_rng(1).permutation(stats.norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS))[
            :, None
        ]

        def model(x: Array) -> Hyperparameters:
            mean, sd, scatter, trend = design.scale * x
            return Hyperparameters(
                mean=design.centre + mean,
                sd=sd,
                laboratory_sd=design.laboratory_sd,
                scatter=scatter,
                trend=trend,
            )

        def loss(x: Array) -> float:
            each = self.log_likelihood(model(x).mean + model(x).sd * errors, model(x), models)
            return -float(np.average(special.logsumexp(each, axis=0), weights=weights))

        trends = (-4, 4) if "covariate" in self.columns else (0, 0)
        bounds = [(-3, 3), (0.05, 3), (0, 2 if design.has_scatter else 0), trends]
        start = np.array([0, 0.6, 0.4 if design.has_scatter else 0, 0])
        return model(optimize.minimize(loss, start, bounds=bounds, options={"ftol": 1e-5}).x)

    def evidence(self, models: Mapping[str, Hyperparameters]) -> ErrorLikelihood:
        model = self.best_prediction(models)
        # Single coupons cannot tell the spread between laminates from that within one. Whole series can.
        total = np.hypot(model.sd, model.scatter) if self.design.has_scatter else 0.0
        trials = [model.model_copy(update={"scatter": float(each)}) for each in {total * k for k in SHARES}]
        tables = [(self.table(trial, models), trial) for trial in trials]
        table, model = max(tables, key=lambda pair: _best_fit(pair[0]))
        return ErrorLikelihood(table, self.laminates, self.design.centre, self.design.scale, model)


def _best_fit(table: Array) -> float:
    """The greatest marginal log-likelihood under a normal spread between the comparisons."""
    means, sds = (each.reshape(-1, 1, 1) for each in np.meshgrid(GRID[::2], [0.2, 0.3, 0.45, 0.7, 1, 1.5]))
    weights = special.log_softmax(-(((GRID - means) / sds) ** 2) / 2, axis=-1)
    return float(special.logsumexp(table + weights, axis=-1).sum(axis=1).max())


def prior_evidence(database: Sequence[FittedLaminate]) -> dict[str, ErrorLikelihood]:
    """On the usual slope, scatter and effect of water, from whole curves."""
    by_prior: dict[str, ErrorLikelihood] = {}
    for fitted in database:
        for name, draws in _curve_constants(fitted):
            centre, scale, _ = PRIORS[name]
            row = -(((centre + scale * GRID - draws.mean()) / max(draws.std(), scale / 10)) ** 2) / 2
            known = by_prior.get(
                name,
                ErrorLikelihood(np.empty((0, len(GRID))), [], centre, scale, Hyperparameters(mean=0, sd=0)),
            )
            laminates = [*known.laminates, fitted.laminate]
            by_prior[name] = replace(known, table=np.vstack([known.table, row]), laminates=laminates)
    return by_prior


def _curve_constants(fitted: FittedLaminate) -> Iterator[tuple[str, Array]]:
    curves = fitted.laminate.curves
    for ratio, dry in fitted.lines.items():
        yield "slope" if abs(ratio) <= 1 else "compression_slope", np.log(dry.slope)
        yield "scatter", np.log(dry.scatter)
        if (ratio, True) in curves:
            wet = basquin_draws(curves[ratio, True], DRAWS, fitted.rng)
            centre = stats.gmean(pd.concat([curves[ratio, False], curves[ratio, True]])["stress"])
            yield "wet_shift", wet.log10_life(centre) - dry.log10_life(centre)
            yield "wet_slope_ratio", np.log(wet.slope / dry.slope)
            yield "wet_scatter_ratio", np.log(wet.scatter / dry.scatter)
