"""One S-N model put to the tests: the problem for the sampler, and the lines that its draws make."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.types import Array
from ..inference.problem import DrawsByName, Problem
from ..posterior import band
from ..priors import Prior
from ..regression.censored import LEVEL, SCATTER, SLOPE, Regression, Stated
from . import random_limit
from .curve_set import CurveSet
from .curves import SHARED, ModelSpec, SNLineDraws
from .priors import TERMS


@dataclass(frozen=True, eq=False)
class SNModel:
    """The sampler moves the life and the log-log slope at a reference stress.

    At the centre of the data those two are independent, and they mean the same in every form.
    """

    candidate: ModelSpec
    curves: CurveSet
    all_priors: Mapping[str, Prior]
    reference_mpa: float | None = None

    def reference(self, group: int | None = None) -> float:
        """The stress at which the priors are stated."""
        tests = self.curves.tests
        stress = tests.of_failures("stress", None if tests.batches else group)
        return self.reference_mpa or float(np.exp(np.log(stress).mean()))

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """Those of this candidate. One that the user tagged with its name comes before the common one."""
        given, candidate = self.all_priors, self.candidate
        common = [*TERMS, *(f"{term}_spread" for term in TERMS), *candidate.keys[3:]]
        common += ["wet_limit_ratio"] if candidate.has_limit else []
        priors = {name: given[name] for name in common if name in given}
        for name in [name for name in priors if name.endswith("_spread")]:
            priors[name] = given.get(self.curves.name(name, candidate), given[name])
        for name, key, _, wet in self.curves.parameters(candidate):
            if name in given and name not in common:
                if key in SHARED:
                    priors[key] = given[name]
                else:
                    priors[random_limit.stated(key, wet) if candidate.has_limit else name] = given[name]
        return priors

    def _tangent(self, group: int) -> tuple[float, float]:
        """The form's slope for a log-log slope of 1, and the regressor in those units, at the reference."""
        form, stress = self.candidate.form, np.array(self.reference(group))
        unit = 1.0 if form.is_power_law else 1 / float(form.log_slope(stress, np.array(1.0)))
        return unit, unit * float(form.regressor(stress))

    @cached_property
    def _tangents(self) -> Array:
        return np.array([self._tangent(group) for group in sorted(self.curves.groups)])

    @cached_property
    def _regression(self) -> Regression:
        tests, candidate = self.curves.tests, self.candidate
        data = {name: tests.frame[name].to_numpy() for name in ("value", "runout", "wet", "group")}
        stress, (unit, at_reference) = tests.frame["stress"].to_numpy(), self._tangents[data["group"]].T
        data["x"] = unit * candidate.form.regressor(stress) - at_reference
        if candidate.varies:
            low, high = np.array([tests.stresses(None, wet) for wet in (False, True)])[
                data["wet"].astype(int)
            ].T
            data["t"] = np.log(np.clip(stress, low, high) / np.sqrt(low * high))
        stated = []
        for name, key, group, wet in self.curves.parameters(candidate):
            if key not in SHARED and name not in TERMS:
                unit, at_reference = self._tangents[group]
                term = {"log10_intercept": LEVEL, "scatter": SCATTER}.get(key, SLOPE)
                stated.append(Stated(name, term, wet, group, 1 / unit if term == SLOPE else at_reference))
        return Regression(
            "log10_cycles",
            TERMS,
            self.priors,
            data,
            groups=len(self.curves.groups),
            stated=stated,
            distribution=candidate.distribution,
        )

    def problem(self) -> Problem:
        if not self.candidate.has_limit:
            return self._regression.problem()
        frame = self.curves.tests.frame
        data = {name: frame[name].to_numpy() for name in ("value", "runout", "stress", "wet")}
        data["reference_mpa"] = self.reference()
        return Problem(
            random_limit.model, self.priors, data, {"log10_life": frame["value"].median()}, curved=True
        )

    def line(self, draws: DrawsByName, group: int = 0, wet: bool = False) -> SNLineDraws:
        """From draws of the model's own variables."""
        if self.candidate.has_limit:
            constants = random_limit.constants(draws, wet, self.reference())
        else:
            level, slope, scatter = self._regression.line(draws, group, wet)
            unit, at_reference = self._tangents[group]
            constants = {"log10_intercept": level + slope * at_reference, "scatter": scatter}
            constants[self.candidate.keys[1]] = slope * unit
        parameters = {key: (draws | constants)[key] for key in self.candidate.keys}
        return SNLineDraws(self.candidate, parameters, self.curves.tested_mpa(self.candidate, group, wet))

    def report(self, draws: DrawsByName) -> list[DrawsByName]:
        """The reported parameters: a group for each R ratio, or one for all batches."""
        curves, candidate = self.curves, self.candidate
        groups = [
            {
                curves.name(key, candidate, group, wet): values
                for wet in curves.tests.conditions
                for key, values in self.line(draws, group, wet).parameters.items()
            }
            for group in curves.groups
        ]
        if not curves.tests.batches:
            return groups
        spreads = {
            curves.name(name, candidate): draws[name] for name in self.priors if name.endswith("_spread")
        }
        return [{name: values for group in [*groups, spreads] for name, values in group.items()}]

    def repeat_tests(self, draws: DrawsByName, rng: np.random.Generator) -> Array:
        """New lives at the tested stresses. One that repeats a run-out is stopped where that was."""
        frame = self.curves.tests.frame
        lives = np.empty((len(next(iter(draws.values()))), len(frame)))
        for (group, wet), rows in frame.groupby(["group", "wet"]).indices.items():
            scores = rng.standard_normal((2, len(lives), len(rows)))
            lives[:, rows] = self.line(draws, group, wet).log10_life(
                frame["stress"].to_numpy()[rows], *scores
            )
        # A coupon below its fatigue limit would never end, so repeats stop a decade after the longest test.
        longest = frame["value"].max() + 1 if self.candidate.has_limit else np.inf
        return np.minimum(lives, np.where(frame["runout"], frame["value"], longest))

    def prior_prediction(self, rng: np.random.Generator) -> dict[str, Array]:
        source = self.problem() if self.candidate.has_limit else self._regression
        lowest, highest = self.curves.tests.stresses()
        stress = np.geomspace(0.9 * lowest, 1.1 * highest, 30)
        lives = self.line(source.prior_draws(4000, rng)).predict(stress, rng)
        return {"stress_mpa": stress, "log10_cycles": band(lives)}
