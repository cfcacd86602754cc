"""The `[loads.NAME]` tables: where the cycles of a load case come from, and what weights them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...core.ranges import ANY_COUNT, FACTOR
from ...core.schema import ExistingFile, KeyProblem, Section, listed
from ...materials.cycles import HOURS_PER_YEAR
from ...propagation.inputs.quantities import Positive
from ...readers._loads.channel_names import meaning_of
from ...readers.loads import LoadOptions


class CycleRow(Section):
    range: float = Field(ge=0)
    mean: float
    count: float = Field(ge=0)


class LoadCase(LoadOptions):
    """Checking one reads no file: `count_cases` does that for all the cases together."""

    file: Annotated[tuple[ExistingFile, ...], BeforeValidator(listed)] = ()
    """Several files are separate runs, such as the seeds of one simulation, unless they are `consecutive`."""
    cycles: tuple[CycleRow, ...] = ()
    hours_per_year: float | None = Field(default=None, gt=0, le=HOURS_PER_YEAR)
    times_per_year: Annotated[float | None, ANY_COUNT] = Field(default=None, gt=0)
    wind_speed_m_s: float | None = Field(default=None, gt=0, le=100)
    """The mean wind speed of its runs, by which the wind climate weights it."""
    share: float | None = Field(default=None, ge=0, le=1)
    """Of the time at that wind speed. Cases without one are seeds, which share the rest by their lengths."""
    factor: Annotated[Positive | None, FACTOR] = None
    """Multiplies the loads of this case alone."""

    @model_validator(mode="after")
    def _has_cycles_and_a_weight(self) -> Self:
        if bool(self.file) == bool(self.cycles):
            raise KeyProblem(
                "file", "give either a file or cycles = [{ range = 10, mean = 5, count = 1e6 }, ...]"
            )
        if [self.hours_per_year, self.times_per_year, self.wind_speed_m_s].count(None) != 2:
            raise KeyProblem(
                "hours_per_year",
                "give one of: this, times_per_year that the whole record comes, or wind_speed_m_s",
            )
        if self.share is not None and self.wind_speed_m_s is None:
            raise KeyProblem(
                "share", "is a share of the time at a wind speed; remove it, or give wind_speed_m_s"
            )
        return self


class Channels(Section):
    """The channels, by name or number, of the loads that act together on a section."""

    flap: str | None = None
    edge: str | None = None
    axial: str | None = None
    pitch: str | None = None
    """The pitch angle, where `flap` and `edge` are out-of-plane and in-plane moments that do not pitch."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_numbers(cls, raw: Any) -> Any:
        if not isinstance(raw, dict):
            return raw
        return {key: str(value) if type(value) is int else value for key, value in raw.items()}

    @model_validator(mode="after")
    def _are_distinct_loads(self) -> Self:
        names = list(self.named().values())
        if not names:
            raise ValueError('name at least one, as in { flap = "RootMyb1", edge = "RootMxb1" }')
        if len(set(names)) < len(names):
            raise ValueError("one channel is named twice; give each load its own")
        if self.pitch and not (self.flap and self.edge):
            raise KeyProblem("pitch", "turns flap and edge into the blade's axes, so it needs both")
        return self

    def named(self) -> dict[str, str]:
        return {load: name for load in Channels.model_fields if (name := getattr(self, load))}

    def flap_sign(self, label: str) -> float:
        """From the channel of this label to a moment that is positive downwind."""
        return -1.0 if meaning_of(label).is_hawc2 else 1.0


class SpectrumCase(LoadCase):
    channels: Channels | None = None

    @model_validator(mode="after")
    def _channels_are_histories(self) -> Self:
        if self.channels and (self.cycles or self.channel):
            raise KeyProblem("channels", "combines the histories in a file; remove it, or cycles and channel")
        return self
