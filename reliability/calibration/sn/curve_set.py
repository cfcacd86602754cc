"""Which S-N lines a calibration has, and what their parameters are called."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...core.types import Array
from ..base import parameter
from ..priors import Derived, Prior
from .coupons import CouponSet
from .curves import SHARED, ModelSpec, SNLineDraws

COLUMNS = ("row", "stress", "value", "runout", "wet", "group", "failures")
# The default priors, dry and wet, that a line's parameters follow from. Any other key is the slope.
SOURCES = {
    "log10_intercept": ("log10_life", "wet_shift"),
    "scatter": ("scatter", "wet_scatter_ratio"),
    "limit_median_mpa": ("limit_median_mpa", "wet_limit_ratio"),
}


@dataclass(frozen=True, eq=False)
class CurveSet:
    """A line for each candidate model, group and condition. A group after the tested ones is a new batch."""

    tests: CouponSet
    candidates: Sequence[ModelSpec]
    handed_over: Sequence[int]
    """The groups whose curves go to the study."""

    @property
    def groups(self) -> list[int]:
        """Those that are handed over come first."""
        return list(dict.fromkeys([*self.handed_over, *range(len(self.tests.groups))]))

    def is_new(self, group: int) -> bool:
        return group == len(self.tests.groups)

    def tested(self, group: int) -> int | None:
        """The group whose tests a line rests on; None, for all of them."""
        return None if self.is_new(group) else group

    def label(self, group: int, wet: bool) -> str:
        name = "new batch" if self.is_new(group) else self.tests.groups[group]
        return f"{name} {self.tests.condition(wet)}".strip() or "fit"

    def name(self, key: str, candidate: ModelSpec, group: int | None = None, wet: bool = False) -> str:
        """Tags tell one curve's parameters from another's. The batch that is handed over needs none."""
        tags = [str(candidate)] if len(self.candidates) > 1 else []
        if (
            group is not None
            and self.tests.grouping
            and not (self.tests.batches and group in self.handed_over)
        ):
            tags.append(self.tests.groups[group])
        name = f"wet_{key}" if wet and key not in SHARED else key
        return f"{name}[{', '.join(tags)}]" if tags else name

    def parameters(self, candidate: ModelSpec) -> Iterator[tuple[str, str, int, bool]]:
        """The name, key, group and condition of each parameter of each line."""
        for group in self.groups:
            for wet in self.tests.conditions:
                for key in candidate.keys:
                    if not (wet and key in SHARED):
                        yield self.name(key, candidate, group, wet), key, group, wet

    def derived(self, defaults: Mapping[str, Prior]) -> dict[str, Derived]:
        """The reported parameters, as those that a user may give a prior to."""
        is_alone, derived = len(self.candidates) == 1 and not self.tests.grouping, {}
        for candidate in self.candidates:
            for name, key, _, wet in self.parameters(candidate):
                source = key if key in SHARED else SOURCES.get(key, ("slope", "wet_slope_ratio"))[wet]
                derived[name] = Derived(defaults[source].positive, source if is_alone else "")
            spreads = (name for name in defaults if name.endswith("_spread"))
            derived |= {self.name(name, candidate): Derived(positive=True) for name in spreads}
        return derived

    def tested_mpa(self, candidate: ModelSpec, group: int, wet: bool) -> tuple[float, float]:
        """A scatter that varies is stated over one range for all batches."""
        return self.tests.stresses(None if candidate.varies else self.tested(group), wet)

    def line(
        self, draws: Mapping[str, Array], candidate: ModelSpec, group: int, wet: bool = False
    ) -> SNLineDraws:
        """From the reported parameters."""
        parameters = {key: draws[self.name(key, candidate, group, wet)] for key in candidate.keys}
        return SNLineDraws(candidate, parameters, self.tested_mpa(candidate, group, wet))

    def study_keys(self, weights: Sequence[float]) -> Any:
        """What a study gets for `material.sn`."""
        curves = []
        for candidate, weight in zip(self.candidates, weights, strict=True):
            rival = {"weight": weight, "label": str(candidate)} if len(weights) > 1 else {}
            curves += [self._curve(candidate, group) | rival for group in self.handed_over]
        return curves if len(curves) > 1 else curves[0]

    def _curve(self, candidate: ModelSpec, group: int) -> dict[str, Any]:
        lines = []
        for wet in self.tests.conditions:
            line: dict[str, Any] = {
                key: parameter(self.name(key, candidate, group, wet)) for key in candidate.keys
            }
            if candidate.has_limit:
                limit = {"median": line.pop("limit_median_mpa"), "log_sd": line.pop("limit_log_sd")}
                line["limit_mpa"] = {"dist": "lognormal", **limit}
            stresses = self.tested_mpa(candidate, group, wet)
            cycles = self.tests.cycles(self.tested(group), wet)
            lines.append(line | {"tested": {"stress_mpa": stresses, "cycles": cycles}})
        curve = {"form": candidate.form_name, "scatter_distribution": candidate.distribution, **lines[0]}
        if self.tests.ratios:
            curve["r_ratio"] = self.tests.ratios[0 if self.tests.batches else group]
        return curve | ({"wet": lines[1]} if len(lines) > 1 else {})

    def to_details(self) -> dict[str, Any]:
        frame = self.tests.frame
        return {
            "file": self.tests.name,
            "tests": {name: frame[name].to_numpy().tolist() for name in COLUMNS},
            "all_wet": bool((frame["condition"] == "wet").all()),
            "ratios": self.tests.ratios,
            "batches": self.tests.batches,
            "candidates": [str(each) for each in self.candidates],
            "handed_over": list(self.handed_over),
        }

    @classmethod
    def from_details(cls, details: Mapping[str, Any]) -> "CurveSet":
        """From a posterior's `details["sn"]`."""
        tests = CouponSet(
            details["file"], pd.DataFrame(details["tests"]), details["ratios"], details["batches"], []
        )
        return cls(tests, [ModelSpec.named(name) for name in details["candidates"]], details["handed_over"])
