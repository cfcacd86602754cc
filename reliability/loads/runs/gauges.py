"""The `[loads.NAME]` tables of a whole blade: aeroelastic runs, counted in many directions at each gauge."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...core.schema import KeyProblem, listed
from ...readers._loads.channel_names import Axes, meaning_of
from .load_cases import Channels, LoadCase

DIRECTIONS_RAD = np.arange(12) * np.pi / 12


class Gauge(Channels):
    """The channels of one station."""

    span: float = Field(default=0.0, ge=0, lt=1)
    axes: Axes | None = None
    """Those of the rotor, which do not pitch; of the blade at zero twist; or of the local chord."""
    convention: Literal["flap-edge", "hawc2"] | None = None
    """HAWC2's flapwise moment, Mx, has the other sign. Left out, it is that of the file."""

    @model_validator(mode="after")
    def _has_both_moments_in_known_axes(self) -> Self:
        if not (self.flap and self.edge):
            raise ValueError("a station of a whole blade needs both flap and edge")
        if self.known_axes is None:
            raise KeyProblem("axes", f'say which axes \'{self.flap}\' is in: "rotor", "blade" or "section"')
        if (self.known_axes == "rotor") != bool(self.pitch):
            raise KeyProblem(
                "pitch",
                "is for moments in the rotor's axes, and these turn with the blade already; remove it"
                if self.pitch
                else f"'{self.flap}' is in the rotor's axes, which do not pitch; add "
                'pitch = "BldPitch1", or axes = "blade" if the blade never pitches',
            )
        return self

    @property
    def known_axes(self) -> Axes | None:
        return self.axes or meaning_of(self.flap or "").axes or ("rotor" if self.pitch else None)

    def flap_sign(self, label: str) -> float:
        if self.convention is None:
            return super().flap_sign(label)
        return -1.0 if self.convention == "hawc2" else 1.0


Gauges = Annotated[tuple[Gauge, ...], BeforeValidator(listed)]


class BladeCase(LoadCase):
    channels: Gauges = ()
    """Left out, they are those at the top of the study."""


def gauges_by_case(cases: Mapping[str, BladeCase], shared: Sequence[Gauge]) -> dict[str, tuple[Gauge, ...]]:
    """Each case's gauges, from the root outwards."""
    by_case: dict[str, tuple[Gauge, ...]] = {}
    stations = set()
    for name, case in cases.items():
        gauges, key = sorted(case.channels or shared, key=lambda gauge: gauge.span), f"loads.{name}.channels"
        if not (gauges and case.file):
            raise KeyProblem(
                key,
                "a whole blade needs histories of known direction; give a file and "
                'channels = { flap = "RootMyb1", edge = "RootMxb1" }',
            )
        if len({gauge.span for gauge in gauges}) < len(gauges):
            raise KeyProblem(key, "two stations have the same span; give each its own")
        moments = [channel for gauge in gauges for channel in (gauge.flap, gauge.edge)]
        if twice := next((channel for channel in moments if moments.count(channel) > 1), None):
            raise KeyProblem(key, f"'{twice}' is named at two stations; give each its own channels")
        by_case[name] = tuple(gauges)
        stations.add(tuple((gauge.span, gauge.known_axes == "section") for gauge in gauges))
        if len(stations) > 1:
            raise KeyProblem(key, "every case needs the same stations, in the same axes")
    return by_case
