"""A blade's record as a study file gives it. These tables only check it, and turn it into a history."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...core.schema import KeyProblem, Section, listed
from .. import input_groups
from .observations import Observation, ServiceHistory
from .pod import LIFE_USED, Detection

Year = Annotated[float, Field(gt=0, le=1000)]
Years = Annotated[tuple[Year, ...], input_groups.ONE_OR_MORE, Field(max_length=200)]


class MeasuredState(Section):
    year: Year
    value: float
    sd: float = Field(gt=0)
    """Of the measuring error, in the state's own unit."""
    state: str | None = None
    """Left out, it is the state of the detection curve."""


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
        return max((event.age for event in self._events(None)), default=0.0)

    @property
    def age(self) -> float:
        return max(self.survived_years or 0.0, self.last_event)

    @property
    def needs_detection(self) -> bool:
        return bool(self.clean_years or self.found_years)

    def history(self, detection: Detection | None) -> ServiceHistory:
        events = sorted(self._events(detection), key=lambda event: event.age)
        return ServiceHistory((*events, *self._ending()))

    def _events(self, detection: Detection | None) -> Iterator[Observation]:
        state = detection.state if detection else LIFE_USED
        yield from (Observation(year, "clean", detection, state) for year in self.clean_years)
        yield from (Observation(year, "found", detection, state) for year in self.found_years)
        for reading in self.measured:
            yield Observation(
                reading.year, "measured", None, reading.state or state, reading.value, reading.sd
            )

    def _ending(self) -> list[Observation]:
        return [Observation(self.age, "survived")]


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

    def _ending(self) -> list[Observation]:
        if self.failed_between is None:
            return super()._ending()
        whole, failed = self.failed_between
        return [Observation(max(whole, self.age), "survived"), Observation(failed, "failed")]
