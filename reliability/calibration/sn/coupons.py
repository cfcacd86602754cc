"""Fatigue tests sorted into curves, and refused where they cannot settle one."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notices import Notice, caution, serious
from ...core.types import Array, Indices, Mask
from ...core.wording import counted
from ...readers._tabular.options import choose_rows
from ...readers.coupons import Coupons
from ...readers.stresses import same_ratio
from ..regression.batches import PoolOptions, batches, fatigue_tests
from ..regression.likeness import check_alike

# Stresses closer than this are one level, as when coupons of slightly different section take one load.
LEAST_STRESS_SPAN = 1.03
FEW_FAILURES = 6
SLOPE_PRIOR = 'priors.slope = { dist = "lognormal", median = 10, log_sd = 0.2 }'


@dataclass(frozen=True, eq=False)
class CouponSet:
    """`frame` is that of `fatigue_tests`, with each test's `group`: its batch or its R ratio."""

    name: str
    frame: pd.DataFrame
    ratios: list[float]
    """Empty where the file gives none."""
    batches: list[str]
    warnings: list[Notice]

    @property
    def grouping(self) -> str:
        return "batches" if self.batches else "R ratios" if len(self.ratios) > 1 else ""

    @property
    def groups(self) -> list[str]:
        return self.batches or ([f"R={ratio:g}" for ratio in self.ratios] if self.grouping else [""])

    @property
    def conditions(self) -> list[bool]:
        """Whether each line of a curve is the wet one."""
        return [False, True] if self.frame["wet"].any() else [False]

    def condition(self, wet: bool) -> str:
        """The word for it, where there are both."""
        return "" if len(self.conditions) == 1 else "wet" if wet else "dry"

    @property
    def is_summarised(self) -> bool:
        return bool((self.frame["failures"] > 1).any())

    def _rows(self, group: int | None, wet: bool | None) -> Mask:
        in_group = (self.frame["group"].to_numpy() == group) | (group is None)
        return in_group & ((self.frame["wet"].to_numpy() == wet) | (wet is None))

    def select(self, group: int | None = None, wet: bool | None = None) -> pd.DataFrame:
        return self.frame[self._rows(group, wet)]

    def of_failures(self, column: str, group: int | None = None, wet: bool | None = None) -> Array:
        """Of a line, or of all if it has no tests. Run-outs count only where nothing failed."""
        rows = self._rows(group, wet)
        rows |= not rows.any()
        failed = rows & ~self.frame["runout"].to_numpy()
        return self.frame[column].to_numpy()[failed if failed.any() else rows]

    def stresses(self, group: int | None = None, wet: bool | None = None) -> tuple[float, float]:
        """The range over which coupons failed: a run-out far below it tests nothing."""
        stress = self.of_failures("stress", group, wet)
        return float(stress.min()), float(stress.max())

    def cycles(self, group: int | None = None, wet: bool | None = None) -> tuple[float, float]:
        value = self.of_failures("value", group, wet)
        return float(10 ** value.min()), float(10 ** value.max())


def sorted_tests(coupons: Coupons, options: PoolOptions) -> CouponSet:
    frame = fatigue_tests(coupons)
    names, batch, warnings = batches(frame, options, coupons.name)
    ratios, ratio = _ratios(frame, coupons.name)
    if names and len(ratios) > 1:
        raise InputError(
            f"pool: batches are pooled at one R ratio, and {coupons.name} has {len(ratios)}; "
            + choose_rows("r_ratio", f"{ratios[0]:g}")
        )
    tests = CouponSet(coupons.name, frame.assign(group=batch if names else ratio), ratios, names, warnings)
    lines = [
        (" ".join(filter(None, ["of the", tests.condition(wet), tests.groups[group], "curve"])), line)
        for (group, wet), line in tests.frame.groupby(["group", "wet"])
    ]
    return replace(tests, warnings=warnings + check_alike(tests.frame, lines, coupons.name))


def _ratios(frame: pd.DataFrame, name: str) -> tuple[list[float], Indices]:
    """The distinct R ratios, and each test's place among them."""
    given = frame["r_ratio"].to_numpy(float)
    places = np.zeros(len(given), int)
    if np.isnan(given).all():
        return [], places
    if np.isnan(given).any():
        row = frame["row"][np.isnan(given)].iloc[0]
        raise InputError(f"{name}, row {row}: has no R ratio, though other rows do; fill it in")
    ratios, left = [], np.ones(len(given), bool)
    while left.any():
        members = left & (same_ratio(given, float(pd.Series(given[left]).mode().iloc[0])))
        # A cycle from zero into compression has an infinite R, which a study file cannot hold.
        ratios.append(float(f"{round(np.median(np.clip(given[members], -1e3, 1e3)), 2):.3g}") + 0.0)
        places[members], left = len(ratios) - 1, left & ~members
    return sorted(ratios), np.argsort(np.argsort(ratios))[places]


def check_sufficient(tests: CouponSet, given: Collection[str]) -> list[Notice]:
    """Refuse tests that leave a line to the default priors. `given` names the user's own. Gives warnings."""
    warnings = []
    for wet in tests.conditions:
        which = f"{tests.condition(wet)} ".lstrip()
        needed = (
            ("wet_shift", "wet_slope_ratio", "wet_scatter_ratio")
            if wet
            else ("log10_life", "slope", "scatter")
        )
        lines = (tests.select(group, wet) for group in range(len(tests.groups)))
        failed = [line[~line["runout"]] for line in lines]
        if all(line.empty for line in failed):
            if not set(needed) <= set(given):
                raise InputError(
                    f"{tests.name}: every {which}test is a run-out, which only bounds the life from below; "
                    f"add failures, or give priors for {', '.join(needed)}"
                )
            finding = f"No {which}coupon failed, so the {which}curve rests on the priors that were given."
            warnings.append(caution("only-runouts", finding))
            continue
        if not any(map(_has_levels, failed)) and needed[1] not in given:
            example = "priors.wet_slope_ratio = 1, the dry slope" if wet else SLOPE_PRIOR
            raise InputError(
                f"{tests.name}: the {which}failures of a curve are all at one stress level "
                f"({tests.stresses(None, wet)[0]:.4g} MPa), which cannot give a slope; add a second level, "
                f"or give a prior such as {example}"
            )
        for group, failures in zip(tests.groups, failed, strict=True):
            where = f"the {which}curve of {group}" if group else f"the {which}curve"
            if failures.empty and tests.grouping == "R ratios" and not wet:
                raise InputError(
                    f"{tests.name}: {where} has no failure; add some, or leave that R out with where"
                )
            warnings += _warnings(failures, where, tests, needed[2] in given)
    return warnings


def _has_levels(failures: pd.DataFrame) -> bool:
    return bool(len(failures) and failures["stress"].max() > LEAST_STRESS_SPAN * failures["stress"].min())


def _warnings(failures: pd.DataFrame, where: str, tests: CouponSet, scatter_given: bool) -> list[Notice]:
    warnings = []
    support = f"the other {tests.grouping}" if tests.grouping else "the priors"
    if len(failures) < FEW_FAILURES:
        finding = f"With {counted(len(failures), 'failure')}, the scatter of {where} leans on {support}."
        warnings.append(caution("few-failures", finding))
    if not _has_levels(failures):
        finding = f"The slope of {where} comes from {support}: it has no second stress level."
        return [*warnings, caution("one-stress-level", finding)]
    x = np.log10(failures["stress"].to_numpy())
    line = np.polyfit(x, failures["value"], 1)
    if len(failures) > 3 and np.std(failures["value"] - np.polyval(line, x)) < 1e-4 and not scatter_given:
        raise InputError(
            f"{tests.name}: the lives of {where} lie exactly on a line, so they are not test results; "
            "give the measured lives, or a prior for the scatter"
        )
    if line[0] >= 0:
        finding = f"The lives of {where} do not fall as the stress rises, which the fit assumes."
        warnings.append(serious("lives-rise-with-stress", finding, "Check the columns."))
    return warnings
