"""What has been seen of a blade in service, and how likely that was."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.schema import KeyProblem, Section, listed
from ...core.types import Array
from .. import input_groups
from ..evaluator import StateAtAge
from .pod import Detection

Year = Annotated[float, Field(gt=0, le=1000)]
Years = Annotated[tuple[Year, ...], input_groups.ONE_OR_MORE, Field(max_length=200)]


class MeasuredState(Section):
    year: Year
    value: float
    sd: float = Field(gt=0)
    """Of the measuring error, in the state's own unit."""
    state: str | None = None
    """Left out, it is the state of the detection curve."""


@dataclass(frozen=True)
class Observation:
    year: float
    state: str
    outcome: "bool | MeasuredState"
    """Whether an inspection found anything, or a measured value."""
    detection: Detection | None

    def look(self, since: float = 0.0) -> StateAtAge:
        return self.state, self.year - since

    def log_likelihood(self, state: Array) -> Array:
        if isinstance(self.outcome, MeasuredState):
            return -0.5 * ((state - self.outcome.value) / self.outcome.sd) ** 2
        assert self.detection is not None
        with np.errstate(divide="ignore"):
            return np.log((self.detection.indicates if self.outcome else self.detection.misses)(state))

    def __str__(self) -> str:
        if isinstance(self.outcome, MeasuredState):
            return (
                f"{self.state} measured as {self.outcome.value:g} ± {self.outcome.sd:g} at year {self.year:g}"
            )
        return f"{'a finding' if self.outcome else 'clean'} at year {self.year:g}"


class Record(Section):
    """Years count from the start of service."""

    clean_years: Years = ()
    found_years: Years = ()
    measured: Annotated[tuple[MeasuredState, ...], input_groups.ONE_OR_MORE] = Field(
        default=(), max_length=200
    )
    survived_years: float | None = Field(default=None, ge=0, le=1000)
    """How long it has run. Left out, that is until the last event of its record."""

    @model_validator(mode="before")
    @classmethod
    def _is_no_log(cls, raw: Any) -> Any:
        cure = "give the farm's record as inspection.log, a table with a row for each inspection"
        for key, value in raw.items() if isinstance(raw, Mapping) else ():
            if key == "repaired_years" and key not in cls.model_fields:
                raise KeyProblem(key, f"is for the study's own blade; for repairs of others, {cure}")
            if key.endswith("_years") and any(isinstance(each, date) for each in listed(value)):
                raise KeyProblem(key, f"counts years from the start of service; for dates, {cure}")
        return raw

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if both := set(self.clean_years) & set(self.found_years):
            raise KeyProblem("found_years", f"year {min(both):g} is in clean_years too; keep one")
        if self.survived_years is not None and self.survived_years < self.last_event:
            raise KeyProblem("survived_years", f"the record goes on to year {self.last_event:g}; raise it")
        return self

    @property
    def last_event(self) -> float:
        return max([0.0, *self.clean_years, *self.found_years, *(reading.year for reading in self.measured)])

    @property
    def age(self) -> float:
        return max(self.survived_years or 0.0, self.last_event)

    @property
    def needs_detection(self) -> bool:
        return bool(self.clean_years or self.found_years)

    def observations(self, detection: Detection | None) -> list[Observation]:
        def each() -> Iterator[Observation]:
            state = detection.state if detection else "life_used"
            for found, years in ((False, self.clean_years), (True, self.found_years)):
                yield from (Observation(year, state, found, detection) for year in years)
            for reading in self.measured:
                yield Observation(reading.year, reading.state or state, reading, detection)

        return sorted(each(), key=lambda observation: observation.year)


class Sisters(Record):
    """Blades of one design that have the same record."""

    label: str = ""
    count: int = Field(default=1, ge=1, le=1_000_000)
    failed_between: tuple[Annotated[float, Field(ge=0)], Year] | None = None
    values: input_groups.Numbers = Field(default_factory=dict)
    """Numbers in which these blades are known to differ from the study's, such as stress_scale."""

    @model_validator(mode="after")
    def _ends_once(self) -> Self:
        if self.failed_between is None:
            if not self.age:
                raise KeyProblem("survived_years", "say how long these blades ran, or give failed_between")
        elif self.survived_years is not None:
            raise KeyProblem("survived_years", "failed_between says how long these blades ran; remove one")
        elif self.failed_between[0] >= self.failed_between[1]:
            raise KeyProblem("failed_between", "must be [last seen whole, first seen failed], such as [4, 5]")
        elif self.last_event >= self.failed_between[1]:
            raise KeyProblem(
                "failed_between", f"must end after the record's last event, at year {self.last_event:g}"
            )
        return self

    @property
    def life_span(self) -> tuple[float, float]:
        """The years between which the life is known to lie."""
        start, end = self.failed_between or (0.0, np.inf)
        return max(start, self.age), end
