"""Paris's law from crack-growth tests, with scatter between specimens apart from that within one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.types import Array
from ...readers.measurements import CrackOptions, read_crack_growth
from ..base import Calibration, CalibrationOptions, Findings, Observed, Part, parameter, population
from ..inference.problem import DrawsByName
from ..inference.sampler import NutsSampler
from ..priors import Derived, lognormal, normal, overridden
from ..regression.censored import LEVEL, Regression, Stated
from . import hierarchy as specimens

PRIORS = {
    "log10_rate": normal(-4, 2, "log10 of the growth in mm a cycle, at the middle of the tested ranges"),
    "exponent": lognormal(3.2, 0.4, "Paris's exponent; Sai and Chai take 2.94 for aluminium 2024-T3"),
    "specimen_scatter": lognormal(0.08, 0.5, "SD of log10 rate from specimen to specimen"),
    "noise": lognormal(0.08, 1.0, "SD of log10 rate within a specimen"),
}
TERMS = ("log10_rate", "exponent", "noise", "", "", "")
# Any number keeps the posterior, since the law is straight. More than one lets the checks see a bend.
BLOCKS = 2


class ParisOptions(CalibrationOptions, CrackOptions):
    pass


Options = ParisOptions


@dataclass(frozen=True, eq=False)
class ParisCalibration(Calibration):
    rates: pd.DataFrame
    points: pd.DataFrame
    """The rates as fitted: `value` is log10 of the rate, and `x` is log10 of the range."""
    within: Mapping[str, float]

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *specimens.condensing_notes(len(self.rates), len(self.points))]

    @property
    def outputs(self) -> Mapping[str, Any]:
        coefficient = population("normal", "log10_coefficient", "specimen_scatter")
        return {"paris": {"log10_coefficient": coefficient, "exponent": parameter("exponent")}}

    def fit(self, sampler: NutsSampler) -> Findings:
        ranges, rates = (self.rates[name].to_numpy() for name in ("range_mpa_sqrt_mm", "rate_mm_cycle"))
        specimen, names = pd.factorize(self.points["specimen"])
        centre, weight = self.rates["x"].mean(), self.points["weight"].to_numpy()
        x, value = self.points["x"].to_numpy(), self.points["value"].to_numpy()
        regression = Regression(
            "log10_growth",
            TERMS,
            self.priors,
            {"value": value, "x": centre - x, "group": specimen, "weight": weight, **self.within},
            groups=len(names),
            stated=[Stated("log10_coefficient", LEVEL, constant=-centre)],
            spreads={"log10_rate": "specimen_scatter"},
        )
        fit, rng = sampler.sample(regression.problem()), sampler.rng()

        def median(p: DrawsByName, at: Array | float) -> Array:
            if "log10_coefficient" in p:
                return p["log10_coefficient"] + p["exponent"] * at
            return p["log10_rate"] + p["exponent"] * (at - centre)

        def expected(draws: DrawsByName, frame: pd.DataFrame) -> Array:
            offsets = draws["offsets"][:, names.get_indexer(frame["specimen"]), 0]
            return median(specimens.as_columns(draws), frame["x"].to_numpy()) + offsets

        def report(draws: DrawsByName) -> list[DrawsByName]:
            levels = {"log10_coefficient": median(draws, 0.0), "log10_rate": median(draws, centre)}
            return [levels | {name: draws[name] for name in PRIORS if name not in levels}]

        def new_rates(p: DrawsByName) -> Array:
            return 10 ** (
                median(p, np.log10(grid)) + rng.normal(0, np.hypot(p["specimen_scatter"], p["noise"]))
            )

        seen = Observed(
            "log10_growth",
            value,
            lambda draws, rng: rng.normal(
                expected(draws, self.points), draws["noise"][:, None] / np.sqrt(weight)
            ),
            {"range_mpa_sqrt_mm": 10**x, "specimen": specimen, "weight": weight},
        )
        grid = np.geomspace(ranges.min() / 1.5, ranges.max() * 1.5, 30)
        means = {name: values.mean(axis=0, keepdims=True) for name, values in fit.draws.items()}
        residuals = self.rates["value"].to_numpy() - expected(means, self.rates)[0]
        details = {
            "centre": 10**centre,
            "readings": specimens.by_specimen(self.rates, ranges, rates),
            "new": specimens.new_specimen(new_rates, grid, fit, rng),
        }
        return Findings(
            "Crack growth by Paris's law",
            [Part.of(fit, report, specimens.specimen_labels(self.points), seen)],
            facts={
                "specimens": len(names),
                "rates": len(rates),
                "tested_range_mpa_sqrt_mm": [min(ranges), max(ranges)],
            },
            warnings=[
                *specimens.misfit_warnings(self.rates, residuals, "Paris's law"),
                *specimens.few_specimens(len(names), "specimen"),
            ],
            details={"paris": details},
        )


def prepare(options: ParisOptions) -> ParisCalibration:
    reading = read_crack_growth(options.data, options)
    priors = overridden(PRIORS, options.priors, {"log10_coefficient": Derived(False, replaces="log10_rate")})
    rates = reading.frame.sort_values(["specimen", "range_mpa_sqrt_mm"], kind="stable").reset_index(drop=True)
    ranges = rates["range_mpa_sqrt_mm"]
    if not priors["exponent"].given:
        if ranges.max() < 1.1 * ranges.min() or len(rates) < 3:
            raise InputError(
                f"{reading.name}: the exponent needs three rates or more, over ranges of K that differ by "
                "10%; add tests, or give priors.exponent"
            )
        if np.polyfit(np.log(ranges), np.log(rates["rate_mm_cycle"]), 1)[0] <= 0:
            raise InputError(
                f"{reading.name}: the rate falls as K rises, against Paris's law; check the columns"
            )
    rates = rates.assign(x=np.log10(ranges), value=np.log10(rates["rate_mm_cycle"]))
    return ParisCalibration(options, [reading], priors, rates, *specimens.condensed(rates, BLOCKS))
