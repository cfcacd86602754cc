"""How likely an inspection is to find damage of a given size."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from ...core.notices import Notice, as_notice, caution
from ...core.ranges import Range
from ...core.schema import ExistingFile, KeyProblem
from ...core.types import Array
from ...readers._tabular.options import TableOptions
from .pod_fit import LINKS, DetectionFit, fit_detection

LIFE_USED = "life_used"  # the state that every chain has
FRACTIONS = (LIFE_USED, "stiffness_loss")
KEYS_OF_KIND = {
    "lognormal": ("median", "log_sd"),
    "log-logistic": ("median", "log_sd"),
    "exponential": ("median",),
    "step": ("median",),
}


class Detection(TableOptions):
    kind: Literal["lognormal", "log-logistic", "exponential", "step"] = "lognormal"
    state: str = LIFE_USED
    median: float | None = Field(default=None, gt=0)
    log_sd: Annotated[float | None, Range(0.001, 4)] = Field(default=None, gt=0)
    ceiling: float = Field(default=1.0, ge=0, le=1)
    """The share of inspections that can find anything at all."""
    false_alarm: float | None = Field(default=None, ge=0, lt=1)
    data: ExistingFile | None = None
    """Hit/miss trials to fit the curve to."""
    lower_bound: bool = False
    """Move the fitted curve out to its 90/95 size."""

    @model_validator(mode="after")
    def _is_given_or_fitted(self) -> Self:
        needed = () if self.data else KEYS_OF_KIND[self.kind]
        for key in ("median", "log_sd"):
            if (getattr(self, key) is None) == (key in needed):
                takes = "a fitted curve takes neither median nor log_sd"
                raise KeyProblem(
                    key, f"a {self.kind} curve takes {' and '.join(needed)}" if needed else takes
                )
        if self.data and self.kind not in LINKS:
            raise KeyProblem("kind", f"only {' and '.join(LINKS)} curves can be fitted to data")
        for key in ("lower_bound", *TableOptions.model_fields):
            if getattr(self, key) and not self.data:
                raise KeyProblem(key, "goes with data, the file of hit/miss trials")
        if (fit := self.fit) and fit.unit and (fit.unit == "mm") != self.state.endswith("_mm"):
            raise KeyProblem(
                "state", f"the trials' sizes are in {fit.unit}, but {self.state} is not; name their state"
            )
        return self

    @cached_property
    def fit(self) -> DetectionFit | None:
        options = {key: getattr(self, key) for key in TableOptions.model_fields}
        return fit_detection(self.data, self.kind, **options) if self.data else None

    @property
    def false_alarm_rate(self) -> float:
        if self.false_alarm is not None:
            return self.false_alarm
        return self.fit.false_alarm if self.fit else 0.0

    def shape(self) -> tuple[float, float]:
        """The median and log_sd in use."""
        if (fit := self.fit) is None:
            return self.median or 0.0, self.log_sd or 0.0
        return fit.median * (fit.size_90_95 / fit.size_90 if self.lower_bound else 1), fit.log_sd

    def warnings(self) -> list[Notice]:
        warnings = list(map(as_notice, self.fit.warnings)) if self.fit else []
        if self.state in FRACTIONS and (median := self.shape()[0]) > 1:
            finding = (
                f"The detection curve's median is {median:.3g}, but {self.state} is a fraction that never "
                "passes 1 in a whole blade."
            )
            warnings.append(caution("detection-unit", finding, "If you meant per cent, divide by 100."))
        return warnings

    def finds(self, state: Array) -> Array:
        """The chance of finding the damage that is there."""
        return self.ceiling * self._seen(state, 1)

    def misses(self, state: Array) -> Array:
        """The chance of a clean result. It keeps its digits where the damage is large."""
        return (1 - self.false_alarm_rate) * (1 - self.ceiling + self.ceiling * self._seen(state, -1))

    def indicates(self, state: Array) -> Array:
        """The chance of a finding, true or false."""
        return self.false_alarm_rate + (1 - self.false_alarm_rate) * self.finds(state)

    def _seen(self, state: Array, sign: int) -> Array:
        """The curve itself, or with a sign of -1 its complement."""
        median, log_sd = self.shape()
        if self.kind == "step":
            return 1.0 * ((state >= median) == (sign > 0))
        if self.kind == "exponential":
            exponent = -np.log(2) * state / median
            return -np.expm1(exponent) if sign > 0 else np.exp(exponent)
        return LINKS.get(self.kind, ndtr)(sign * np.log(np.maximum(state, 1e-300) / median) / log_sd)
