"""How often a year each load case comes: as the study states it, or by the `[wind]` climate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import gamma

from ...core import roles
from ...core.notices import Notice, caution, serious
from ...core.ranges import Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...core.wording import listing
from ...materials.cycles import HOURS_PER_YEAR, SECONDS_PER_YEAR
from ...propagation.inputs.quantities import Domain, default, typical, within
from .counting import CountedCase
from .load_cases import LoadCase

WIND = roles.load("Wind climate", epistemic=True, shared_by_rotor=True)
LEAST_COVER = 0.5  # of a year
MOST_STRONGER_WIND = 0.02  # of a year, above the highest bin
# Wind that is so far from every case is not represented, and a turbine runs from about this speed.
FAR_M_S, CUT_IN_M_S, MOST_FAR_WIND = 3.0, 4.0, 0.15
# Seeds differ by less than this in their equivalent loads. A flat slope shows the number of cycles too.
UNLIKE_LOADS, COMPARED_SLOPE = 1.8, 4.0
USUAL_MIDDLE_M_S, CUT_OUT_M_S = 18.0, 25.0
ROUNDING = 0.011  # of shares
# These stand in for calibrated numbers until they are sampled, and bear on no life.
_USUAL_SPEED_M_S, _USUAL_SHAPE = 8.5, 2.0


class Wind(Section):
    """The Weibull distribution of the ten-minute mean wind speed at the hub."""

    mean_speed_m_s: Annotated[Array, within(Domain("between 0.1 and 50", 0.1, 50.0)), Range(2, 14)]
    weibull_shape: Annotated[Array, within(Domain("between 0.1 and 20", 0.1, 20.0)), Range(1, 5)] = default(
        2.0
    )
    """The default is the Rayleigh distribution."""


def exceedance(speed_m_s: Array, mean_m_s: Array, shape: Array) -> Array:
    """The share of the time with more wind than each speed, of shape (samples, speeds)."""
    scale = mean_m_s / gamma(1 + 1 / shape)
    return np.exp(-((speed_m_s / scale[:, None]) ** shape[:, None]))


@dataclass(frozen=True, eq=False)
class CaseWeights:
    """Each array has one value for each load case."""

    stated: Array
    """Times a year; 0 where the wind decides."""
    lower_m_s: Array
    upper_m_s: Array
    """The edges of its bin of wind speed; both 0 where it has none."""
    if_whole_year: Array
    """Times a year that its record would come, if the wind were always in its bin."""
    duration_s: Array
    """0 where it is unknown."""
    timed: bool
    """Whether any case is weighted by time, so that the cases should fill a year."""
    typical: Array
    """Times a year in the median wind climate."""

    @classmethod
    def of(
        cls, cases: Mapping[str, LoadCase], counted: Mapping[str, CountedCase], wind: Wind | None
    ) -> "CaseWeights":
        _check(cases, counted, wind)
        seconds = np.array([counted[name].duration_s or 0.0 for name in cases])
        stated = [
            3600 * case.hours_per_year / length if case.hours_per_year else case.times_per_year or 0.0
            for case, length in zip(cases.values(), seconds, strict=True)
        ]
        speeds = np.array([case.wind_speed_m_s or 0.0 for case in cases.values()])
        lower, upper = _bins(speeds)
        if_whole_year = _shares_of_bins(cases, seconds) * SECONDS_PER_YEAR / np.maximum(seconds, 1e-30)
        usual = np.array(stated)
        if wind is not None:
            usual += _shares(lower, upper, *_typical_climate(wind))[0] * if_whole_year
        timed = any(case.times_per_year is None for case in cases.values())
        return cls(np.array(stated), lower, upper, if_whole_year, seconds, timed, usual)

    def repeats(self, wind: Wind | None) -> Array:
        """Times a year that each case's whole record comes, of shape (samples, cases)."""
        if wind is None:
            return self.stated[None, :]
        shares = _shares(self.lower_m_s, self.upper_m_s, wind.mean_speed_m_s, wind.weibull_shape)
        return self.stated + shares * self.if_whole_year

    def warnings(
        self, cases: Mapping[str, LoadCase], counted: Mapping[str, CountedCase], wind: Wind | None
    ) -> Iterator[Notice]:
        """What to check of the weights, in the typical wind climate."""
        hours = float(self.typical @ self.duration_s / 3600)
        if self.timed and hours < LEAST_COVER * HOURS_PER_YEAR:
            yield serious(
                "year-not-covered",
                f"The load cases cover only {hours:,.4g} of a year's {HOURS_PER_YEAR:,.0f} hours, and the "
                "rest does no damage.",
                "Check that no case is missing, and that hours_per_year holds hours, not a probability.",
            )
        if self.timed and hours > 1.02 * HOURS_PER_YEAR:
            yield caution(
                "time-counted-twice",
                f"The load cases add up to {hours:,.0f} hours, and a year has {HOURS_PER_YEAR:,.0f}; some "
                "time is counted twice.",
                "Take the hours of the timed cases out of the others.",
            )
        if wind is not None:
            yield from _of_speeds(np.array(list(_by_speed(cases))), wind)
            yield from _of_conditions(cases, counted)
            top = self.upper_m_s.max(keepdims=True)
            stronger = exceedance(top, *_typical_climate(wind))[0, 0]
            if stronger > MOST_STRONGER_WIND:
                yield caution(
                    "strong-wind-left-out",
                    f"For {stronger:.1%} of the year the wind is above {top[0]:g} m/s, where the highest "
                    "bin ends, and does no damage.",
                    "Unless the turbine is parked there, add cases.",
                )


def seed_notes(cases: Mapping[str, LoadCase]) -> tuple[str, ...]:
    seeds = ([name for name in names if cases[name].share is None] for names in _by_speed(cases).values())
    if not any(len(names) > 1 for names in seeds):
        return ()
    return ("Cases at one wind speed that have no share are seeds: they divide its time by their lengths.",)


def _by_speed(cases: Mapping[str, LoadCase]) -> dict[float, list[str]]:
    speeds = sorted({case.wind_speed_m_s for case in cases.values() if case.wind_speed_m_s})
    return {speed: [name for name, case in cases.items() if case.wind_speed_m_s == speed] for speed in speeds}


def _shares_of_bins(cases: Mapping[str, LoadCase], seconds: Array) -> Array:
    shares, length = dict.fromkeys(cases, 0.0), dict(zip(cases, seconds, strict=True))
    for speed, names in _by_speed(cases).items():
        stated = {name: share for name in names if (share := cases[name].share) is not None}
        seeds, rest = [name for name in names if name not in stated], 1 - sum(stated.values())
        if rest < (1e-9 if seeds else -ROUNDING):
            raise KeyProblem(
                f"loads.{next(iter(stated))}.share",
                f"the shares of {listing(stated)} at {speed:g} m/s add up to {1 - rest:g}"
                + (f", which leaves no time for {listing(seeds)}; lower them" if seeds else "; make that 1")
                + ". The seeds of one condition divide its share, or go in one case as a list of files",
            )
        shares |= stated | {name: rest * length[name] / sum(length[n] for n in seeds) for name in seeds}
    return np.array(list(shares.values()))


def _of_speeds(speeds: Array, wind: Wind) -> Iterator[Notice]:
    def above(speed_m_s: Array) -> Array:
        return exceedance(np.maximum(speed_m_s, CUT_IN_M_S), *_typical_climate(wind))[0]

    far = (above(np.append(0, speeds[:-1] + FAR_M_S)) - above(speeds - FAR_M_S)).clip(0).sum()
    if far > MOST_FAR_WIND:
        yield serious(
            "few-wind-speeds",
            f"The load cases, at {listing((f'{speed:g}' for speed in speeds), 8)} m/s, sample little of the "
            f"climate: for {far:.0%} of the year the wind is more than {FAR_M_S:g} m/s from all of them.",
            "Add cases, with a wind_speed_m_s about every 2 m/s.",
        )
    # In knots, the cases of a turbine start above 5 and end above 30. A few parked cases move no median.
    is_high = speeds[-1] > (30 if speeds[0] > 5 else 40) and np.median(speeds) > USUAL_MIDDLE_M_S
    if is_high and above(speeds[-1:])[0] < 1e-4:
        yield serious(
            "unlikely-wind-speeds",
            f"wind_speed_m_s goes up to {speeds[-1]:g}, which all but never comes where the mean wind is "
            f"{_typical_climate(wind)[0][0]:.3g} m/s.",
            "Check that the speeds are in m/s, not knots or km/h. Weight a storm by hours_per_year.",
        )


def _of_conditions(cases: Mapping[str, LoadCase], counted: Mapping[str, CountedCase]) -> Iterator[Notice]:
    """Cases such as idling, which take time from production unless they have a share."""

    def load(name: str) -> float:
        damage = sum(part.counts @ part.amplitude**COMPARED_SLOPE for part in counted[name].cycles)
        return float(damage / (counted[name].duration_s or 1.0)) ** (1 / COMPARED_SLOPE)

    by_speed, mild, unfilled = _by_speed(cases), list[str](), list[str]()
    mostly_mild: dict[float, str] = {}
    greatest = [0.0, *(max(map(load, names)) for names in by_speed.values()), 0.0]
    for place, (speed, names) in enumerate(by_speed.items(), 1):
        seeds = {name: load(name) for name in names if cases[name].share is None}
        if not seeds and sum(cases[name].share or 0 for name in names) < 1 - ROUNDING:
            unfilled.append(f"{speed:g}")
        mild += [name for name in seeds if UNLIKE_LOADS * seeds[name] < max(seeds.values())]
        around = min(max(greatest[:place]), max(greatest[place + 1 :]))
        if speed <= CUT_OUT_M_S and UNLIKE_LOADS * greatest[place] < around:
            mild += seeds
        lesser = [name for name in names if UNLIKE_LOADS * load(name) < greatest[place]]
        if sum(cases[name].share or 0 for name in lesser) > 0.5:
            mostly_mild[speed] = lesser[0]
    if len(mostly_mild) > len(by_speed) / 2:
        yield serious(
            "mostly-idle",
            f"At most wind speeds, cases of far lower loads than the others have most of the time: "
            f"{listing(mostly_mild.values(), 6)}.",
            "Check that share is each case's own part of the time, and not the turbine's availability.",
        )
    if mild:
        yield serious(
            "unlike-cases",
            f"The loads of {listing(dict.fromkeys(mild), 6)} are far below those of the other cases at or "
            "around the same wind speed. With no share, each takes as much of the time as its length gives "
            "it among the cases at its speed, as a seed does.",
            "If it is another condition, such as idling, give it the wind speed of a case in production, and "
            "its share of that time, as in share = 0.025.",
        )
    if unfilled:
        yield serious(
            "shares-below-one",
            f"The shares of the cases at {listing(unfilled, 8)} m/s add up to less than 1, and the rest of "
            "that time does no damage.",
            "Add the missing case. Check that share is of the time at that wind speed, not of the year.",
        )


def _check(cases: Mapping[str, LoadCase], counted: Mapping[str, CountedCase], wind: Wind | None) -> None:
    for name, case in cases.items():
        if case.times_per_year is None and not counted[name].duration_s:
            key = "hours_per_year" if case.hours_per_year else "wind_speed_m_s"
            raise KeyProblem(
                f"loads.{name}.duration_s", f"{key} needs the record's length; add it, or give times_per_year"
            )
    hours = sum(case.hours_per_year or 0 for case in cases.values())
    if hours > 1.001 * HOURS_PER_YEAR:
        raise KeyProblem(
            "loads", f"hours_per_year add up to {hours:,.0f}, and a year has {HOURS_PER_YEAR:,.0f}"
        )
    speeds = {case.wind_speed_m_s for case in cases.values() if case.wind_speed_m_s}
    if speeds and wind is None:
        raise KeyProblem("wind", "a load case has a wind_speed_m_s; add [wind] with mean_speed_m_s")
    if wind is not None and len(speeds) < 2:
        raise KeyProblem(
            "wind",
            "its bins need load cases at two or more values of wind_speed_m_s; add them, or remove [wind] "
            "and give hours_per_year",
        )


def _typical_climate(wind: Wind) -> tuple[Array, Array]:
    return (
        np.nan_to_num([typical(wind.mean_speed_m_s)], nan=_USUAL_SPEED_M_S),
        np.nan_to_num([typical(wind.weibull_shape)], nan=_USUAL_SHAPE),
    )


def _bins(speeds: Array) -> tuple[Array, Array]:
    """Bins meet midway between the speeds, and the outer ones are symmetric about theirs."""
    centres = np.unique(speeds[speeds > 0])
    if not len(centres):
        return speeds, speeds
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.r_[max(2 * centres[0] - middles[0], 0), middles, 2 * centres[-1] - middles[-1]]
    place = np.searchsorted(centres, speeds)
    return np.where(speeds > 0, edges[place], 0), np.where(speeds > 0, edges[place + 1], 0)


def _shares(lower_m_s: Array, upper_m_s: Array, mean_m_s: Array, shape: Array) -> Array:
    return exceedance(lower_m_s, mean_m_s, shape) - exceedance(upper_m_s, mean_m_s, shape)
