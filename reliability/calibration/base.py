"""What a calibration model provides, and the checks that all of them share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from ..core.notices import Notice, caution, ranked
from ..core.schema import Section
from ..core.types import Array, Progress
from ..core.wording import listing
from ..propagation.inputs.plausibility import implausible
from ..readers._tabular.options import Reading
from ..readers._tabular.table import FileOrFrame
from ..reporting.exhibits import Item
from ..reporting.labels import in_words
from . import cache
from .inference.diagnostics import LARGEST_PRIOR_SHIFT, LeaveOneOut, prior_shift
from .inference.problem import DrawsByName
from .inference.sampler import Fit, NutsSampler
from .inference.tails import with_tails
from .posterior import Posterior
from .priors import Prior
from .storage import plain

Groups = Sequence[Mapping[str, Array]]
# Of a fit other than the main one, the observations are stored for about this many draws.
SIDE_DRAWS = 2000


Data = FileOrFrame


class CalibrationOptions(Section):
    """The keys of every `[calibration.NAME]` table. A model adds its reader's keys and its own."""

    model: str
    data: Data
    priors: dict[str, Any] = Field(default_factory=dict)
    draws: int = Field(2500, ge=200, le=100_000)
    chains: int = Field(4, ge=2, le=32)
    seed: int = Field(0, ge=0)
    cache: bool = True


@dataclass(frozen=True, eq=False)
class Observed:
    """A fit's observations, for posterior predictive checks."""

    name: str
    values: Array
    simulate: Callable[[DrawsByName, np.random.Generator], Array]
    """From draws of the model's variables to a repeat of the tests for each."""
    conditions: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Part:
    """One fit, with the parameters to report from it and a label for each of its observations."""

    fit: Fit
    groups: Groups
    labels: Sequence[str]
    name: str = ""
    observed: Observed | None = None
    report: Callable[[DrawsByName], Groups] | None = None
    """From any draws of the model's variables to `groups`."""

    @classmethod
    def of(
        cls,
        fit: Fit,
        report: Callable[[DrawsByName], Groups],
        labels: Sequence[str],
        observed: Observed,
        name: str = "",
    ) -> "Part":
        return cls(fit, report(fit.draws), labels, name, observed, report)

    @property
    def draws(self) -> DrawsByName:
        return {name: values for group in self.groups for name, values in group.items()}

    @cached_property
    def left_out(self) -> LeaveOneOut:
        return LeaveOneOut.of(self.fit.log_likelihood)

    def with_tails(self, outputs: Mapping[str, Any], rng: np.random.Generator) -> Groups:
        """`groups`, their columns carrying a weighted sample of the far tails where there can be one."""
        fit, report = self.fit, self.report
        if report is None:
            return self.groups
        return with_tails(
            self.groups,
            _parameters_in(outputs),
            fit.points,
            fit.log_density,
            lambda rows: report(fit.named(rows)),
            rng,
        )

    def checks(self) -> dict[str, Any]:
        log_prior, rows = self.fit.log_prior(), self.fit.kept.ravel()
        return {
            "name": self.name,
            "diagnostics": dict(self.fit.diagnostics),
            "prior_shift": {name: prior_shift(log_prior, values) for name, values in self.draws.items()},
            "influence": self.left_out.influence({k: v[rows] for k, v in self.draws.items()}, self.labels),
        }

    def for_arviz(self, is_main: bool, rng: np.random.Generator) -> dict[str, Any]:
        """An entry of `Posterior.fits`."""
        fit, seen = self.fit, self.observed
        step = 1 if is_main else max(fit.kept.size // SIDE_DRAWS, 1)
        kept = fit.kept[:, ::step]
        pointwise = fit.log_likelihood.reshape(*fit.kept.shape, -1)[:, ::step].astype(np.float32)
        name = seen.name if seen else "value"
        groups = {"sample_stats": dict(fit.statistics), "log_likelihood": {name: pointwise}}
        if seen:
            repeats = seen.simulate({key: values[kept.ravel()] for key, values in fit.draws.items()}, rng)
            groups["posterior_predictive"] = {name: repeats.reshape(pointwise.shape).astype(np.float32)}
            groups["observed_data"] = {name: seen.values}
            if seen.conditions:
                groups["constant_data"] = dict(seen.conditions)
        return {"draw": kept[0], "groups": groups}


@dataclass(frozen=True, eq=False)
class Findings:
    """What `Calibration.fit` returns.

    Parameters
    ----------
    title : str
        The heading of the report.
    parts : sequence of Part
        The fits, with the parameters to report from each.
    items : sequence, optional
        Paragraphs, tables and charts, from a model that has no report.py to make them from `details`.
    facts : mapping, optional
        Plain data for `Posterior.summary()`.
    warnings : sequence of Notice or str, optional
    outputs : mapping, optional
        In place of `Calibration.outputs`, where the fit settles a plain number in them, such as a weight.
    details : mapping, optional
        The numbers behind the report, under the names of `report.SECTIONS`.
    main : int
        The part that `Posterior.to_arviz()` describes by default.
    """

    title: str
    parts: Sequence[Part]
    items: Sequence[Item] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    outputs: Mapping[str, Any] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    main: int = 0

    @property
    def draws(self) -> DrawsByName:
        return {name: values for part in self.parts for name, values in part.draws.items()}


@dataclass(frozen=True, eq=False)
class Calibration:
    """Data that have been read and checked, ready to fit. A model's subclass adds `outputs` and `fit`.

    Its fields, and the code, are its cache key.

    Parameters
    ----------
    options : CalibrationOptions
    readings : sequence of Reading
        The files as read, with their notes and warnings.
    priors : mapping of str to Prior
        By the names that the user knows.
    """

    options: CalibrationOptions
    readings: Sequence[Reading]
    priors: Mapping[str, Prior]

    @property
    def outputs(self) -> Mapping[str, Any]:
        """For each study key, the value that `{ calibration = NAME }` stands for; see `parameter`."""
        raise NotImplementedError

    def fit(self, sampler: NutsSampler) -> Findings:
        """Sample one or more problems with `sampler.sample`."""
        raise NotImplementedError

    @property
    def notes(self) -> list[str]:
        """What was understood of the data."""
        return [f"{reading.name}: {note}" for reading in self.readings for note in reading.notes]

    @property
    def warnings(self) -> list[Notice]:
        of_files = [warning.about(reading.name) for reading in self.readings for warning in reading.warnings]
        return [*implausible(self.options), *of_files]

    @property
    def assumes_flood(self) -> bool:
        """Whether it is a site whose flood was told from its ebb by convention alone."""
        return False

    def run(self, progress: Progress = None) -> Posterior:
        if not self.options.cache:
            return self._posterior(progress)
        return cache.cached(cache.fingerprint(self), lambda: self._posterior(progress))

    def _posterior(self, progress: Progress) -> Posterior:
        options = self.options
        sampler = NutsSampler(options.draws, options.chains, options.seed, progress)
        findings = self.fit(sampler)
        checks = [part.checks() for part in findings.parts]
        worst: dict[str, Any] = {"r_hat": max, "ess_bulk": min, "ess_tail": min, "divergences": sum}
        diagnostics = {
            name: pick(each["diagnostics"][name] for each in checks) for name, pick in worst.items()
        }
        outputs = plain(self.outputs if findings.outputs is None else findings.outputs)
        main, rng = findings.parts[findings.main], sampler.rng()
        return Posterior(
            options.model,
            findings.title,
            [dict(group) for part in findings.parts for group in part.with_tails(outputs, rng)],
            outputs,
            diagnostics | {"chains": options.chains, "draws": options.draws},
            plain(findings.facts),
            findings.items,
            self.notes,
            list(ranked(self.warnings, findings.warnings, _warnings_of(checks))),
            {**findings.details, "priors": self._listed_priors(), "checks": checks},
            {
                part.name or options.model: part.for_arviz(part is main, rng)
                for part in sorted(findings.parts, key=lambda part: part is not main)
            },
        )

    def _listed_priors(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "prior": str(prior),
                "interval": prior.quantile(np.array([0.025, 0.975])).tolist(),
                "given": prior.given,
                "meaning": prior.meaning,
            }
            for name, prior in self.priors.items()
            if not prior.latent
        }


def parameter(name: str) -> dict[str, str]:
    """The leaf of an output that stands for a parameter's draws."""
    return {"parameter": name}


def _parameters_in(output: object) -> set[str]:
    if isinstance(output, Mapping):
        return {output["parameter"]} if "parameter" in output else _parameters_in(list(output.values()))
    return set().union(*map(_parameters_in, output)) if isinstance(output, list) else set()


def population(family: str, centre: str, spread: str) -> dict[str, Any]:
    """The output that stands for a normal or lognormal spread from blade to blade, by its two parameters."""
    keys = ("mean", "sd") if family == "normal" else ("median", "log_sd")
    return {"dist": family, keys[0]: parameter(centre), keys[1]: parameter(spread)}


def _warnings_of(checks: Sequence[Mapping[str, Any]]) -> list[Notice]:
    shifts = {name: shift for each in checks for name, shift in each["prior_shift"].items()}
    flagged = {point["point"]: None for each in checks for point in each["influence"] if point["flagged"]}
    warnings = []
    if swayed := [name for name, shift in shifts.items() if abs(shift) > LARGEST_PRIOR_SHIFT]:
        labels = listing((f"'{in_words(name)}'" for name in swayed), 6)
        finding = f"The priors sway {labels}: the data are few or disagree with them."
        warnings.append(caution("prior-sway", finding, "Review the priors."))
    if flagged:
        finding = f"The fit leans heavily on tests that the others do not predict: {listing(flagged, 4)}."
        warnings.append(caution("influential-tests", finding, "Check them."))
    return warnings
