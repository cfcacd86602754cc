"""A year's stress cycles of a tidal blade, as rainflow counting would find them, in a few dozen bins.

Each tide is one cycle that spans everything in it; `physics.load_nesting` has the cycles inside it. Arrays
are (nodes, places, samples) until they are handed over, since NumPy is fastest along the last axis.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import log_ndtr

from ...core import roles
from ...core.types import Array
from ...materials.cycles import SECONDS_PER_YEAR, Cycles
from ...physics import tides
from ...physics.blade_element import Blade
from ...physics.load_nesting import Gusts, gust_cycles, riding_cycles
from ...physics.quadrature import joined, legendre_rule, three_point_rule
from ..base import Influence, LoadModel
from .operation import Operation
from .rotor import TidalRotor
from .site import TidalSite
from .speed_laws import SpeedLaw, Stream

SITE, ROTOR = roles.load("Site", epistemic=True, shared_by_rotor=True), roles.load(shared_by_rotor=True)
TIDES, REVOLUTIONS, GUSTS = "tides", "revolutions", "waves and turbulence"
# The current stays near its peak for about this long, which sets the largest gust that a tide brings.
PEAK_DURATION_S = 1800.0
HALF_TIDE_S = tides.TIDE_PERIOD_H / 2 * 3600
# The fastest tide has a bin of its own for the static check, with a count too small to add damage.
ONCE = 1e-9
# A bin of lulls stands for a spread of speeds, so its rotor stops gradually over this share of the speed.
LULL_SPREAD = 0.1


@dataclass(frozen=True)
class Resolution:
    """Numbers of nodes. The pairs are for speeds above and below the rated one."""

    speeds: tuple[int, int]
    peaks: tuple[int, int]
    amplitudes: int = 5
    levels: int = 2
    condensed: bool = False
    """Flood and ebb together are condensed to three nodes on each side of the rated speed."""


STEADY = Resolution(speeds=(8, 14), peaks=(5, 8))
GUSTY = Resolution(speeds=(5, 8), peaks=(6, 5), condensed=True)
FINE = Resolution(speeds=(100, 100), peaks=(100, 100), amplitudes=30, levels=10)


@dataclass(frozen=True)
class SpeedBins:
    """Cycles whose arrays broadcast to (samples, places, bins), with the mean current speed of each bin."""

    cycles: Cycles
    speed: Array


@dataclass(frozen=True)
class RotorFlow:
    """Streams that load the rotor alike."""

    streams: Sequence[Stream]
    shadow: Array
    direction: float = 1.0


@dataclass(frozen=True)
class TidalLoads(LoadModel):
    """The loads of one rotor at one site, for a batch of samples."""

    is_submerged = True

    site: TidalSite
    rotor: TidalRotor
    resolution: Resolution | None = None
    """Left out, it is the coarsest that is within about 1% of `FINE`."""

    def cycles(self, at: Influence) -> list[Cycles]:
        return [bins.cycles for bins in self.by_speed(at)]

    def exact_cycles(self, at: Influence) -> list[Cycles]:
        return replace(self, resolution=FINE).cycles(at)

    def years_to_overload(self, at: Influence, tensile: Array, compressive: Array) -> Array:
        assert self.site.overload_z is not None
        # Overloads come as a Poisson process, so the wait for the first one is exponential.
        with np.errstate(divide="ignore", over="ignore"):
            return -log_ndtr(-self.site.overload_z) / self.overloads_per_year(at, tensile, compressive)

    def steady_flap(self, span: float, speed_m_s: Array) -> Array:
        unit = Influence(np.arange(1), np.array([span]), np.ones((1, 1)))
        return Operation(self.site, self.rotor, unit).steady_stress(speed_m_s[None, None])[0, 0]

    def blade(self) -> Blade | None:
        return self.rotor.shape()

    def edgewise_load(self) -> str:
        return "" if self.rotor.blade_mass_kg is None else "Weight less buoyancy"

    def has_overloads(self) -> bool:
        return self.site.has_gusts() and self.site.overload_z is not None

    def affordable_cov(self) -> float:
        return 0.02 if self.site.has_gusts() else 0.005

    def tells_flood_from_ebb(self) -> bool:
        return self.rotor.tells_flood_from_ebb(self.site)

    def by_speed(self, at: Influence) -> list[SpeedBins]:
        operation = Operation(self.site, self.rotor, at)
        blocks = list(self._tides(operation))
        for flow, (speed, seconds, gusts) in zip(self._flows, self._running, strict=True):
            turn = operation.revolution(speed, flow.shadow, flow.direction)
            if gusts is None:
                stresses = turn.stresses(*turn.extremes(np.zeros(1), np.zeros(1)))
                blocks.append(_bins(REVOLUTIONS, *stresses, seconds * turn.per_second, speed))
                continue
            high, low, rate = gust_cycles(turn, gusts, self._nodes.amplitudes)
            blocks.append(_bins(GUSTS, high, low, seconds * rate, speed, random=True))
            if np.any(turn.per_second > gusts.rate):
                high, low, rate = riding_cycles(turn, gusts, self._nodes.levels)
                blocks.append(_bins(REVOLUTIONS, high, low, seconds * rate, speed, random=True))
        return blocks

    def overloads_per_year(self, at: Influence, tensile: Array, compressive: Array) -> Array:
        """How often a wave or gust passes a strength. The strengths are (samples, places)."""
        operation, total = Operation(self.site, self.rotor, at), np.zeros((1, 1))
        for flow, parts in zip(self._flows, self._time_at_speed, strict=True):
            speed, seconds = (joined(each) for each in zip(*parts, strict=True))
            turn = operation.revolution(speed, flow.shadow, flow.direction)
            gusts = self._gusts(speed)
            needed = turn.gust_to_reach(tensile.T, compressive.T)
            rarity = np.exp(gusts.shape * np.log(needed / gusts.scale + 1e-30).clip(max=7 / gusts.shape))
            total = total + (seconds * gusts.rate * np.exp(-rarity.clip(max=500))).sum(axis=0)
        # A gust that overloads one place is larger than those that overload the worst, so rates do not add.
        return total.max(axis=0)

    @cached_property
    def _nodes(self) -> Resolution:
        return self.resolution or (GUSTY if self.site.has_gusts() else STEADY)

    @cached_property
    def _flows(self) -> list[RotorFlow]:
        rotor, (flood, ebb) = self.rotor, self.site.streams()
        if not rotor.yaws or rotor.ebb_tower_shadow is not None:
            ebb_shadow = rotor.tower_shadow if rotor.ebb_tower_shadow is None else rotor.ebb_tower_shadow
            return [
                RotorFlow([flood], rotor.tower_shadow),
                RotorFlow([ebb], ebb_shadow, 1.0 if rotor.yaws else -1.0),
            ]
        if self.site.has_equal_streams():
            both = replace(flood, time_share=1.0, tides_per_year=2 * flood.tides_per_year)
            return [RotorFlow([both], rotor.tower_shadow)]
        return [RotorFlow([flood, ebb], rotor.tower_shadow)]

    @cached_property
    def _edges(self) -> list[Array]:
        """The cut-out speed, the speed where the load has a kink, and the cut-in speed."""
        cut_in, cut_out = self.rotor.running_speeds()
        # A kink near the fastest current, or none, would leave the nodes above it with nothing to do.
        kink = self.rotor.regulated_above() if self.rotor.control != "stall" else 0.8 * self.site.fastest()
        return [cut_out, np.clip(kink, cut_in, cut_out), cut_in]

    def _sides(
        self, laws: Sequence[tuple[SpeedLaw, float]], counts: tuple[int, int]
    ) -> list[tuple[Array, Array]]:
        """Speeds and weights above the kink and below it, for several laws with their totals."""
        if self.resolution is None and self._holds_still():
            counts = 1, counts[1]
        rules = [(*law.rule(self._edges, counts), total) for law, total in laws]
        return [
            (
                joined([speed[side] for speed, _, _ in rules]),
                joined([total * shares[side] for _, shares, total in rules]),
            )
            for side in (slice(counts[0]), slice(counts[0], None))
        ]

    def _holds_still(self) -> bool:
        """Whether every speed above the rated one loads the blade alike."""
        site = self.site
        return self.rotor.control == "pitch" and site.shear_exponent is None and not site.has_gusts()

    def _condensed(self, sides: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
        if self._nodes.condensed:
            sides = [_condense(*side) for side in sides]
        speed, weights = (joined(each) for each in zip(*sides, strict=True))
        return speed, weights

    @cached_property
    def _time_at_speed(self) -> list[list[tuple[Array, Array]]]:
        return [
            self._sides(
                [(each.speeds, each.time_share * SECONDS_PER_YEAR) for each in flow.streams],
                self._nodes.speeds,
            )
            for flow in self._flows
        ]

    @cached_property
    def _running(self) -> list[tuple[Array, Array, Gusts | None]]:
        """For each flow: speeds, the seconds a year at each, and the gusts on them."""
        rules = [self._condensed(sides) for sides in self._time_at_speed]
        return [(speed, time, self._gusts(speed) if self.site.has_gusts() else None) for speed, time in rules]

    def _gusts(self, speed: Array) -> Gusts:
        heights = self.rotor.heights_m()
        return self.site.gusts(speed, heights and heights[0])

    def _tides(self, operation: Operation) -> Iterator[SpeedBins]:
        if self.rotor.yaws:
            for flow, (peak, count) in zip(self._flows, self._peaks, strict=True):
                yield from self._tide_cycles(operation, [(flow, peak)], np.zeros((1, 1, 1)), count)
        else:
            *peaks, count = self._reversals
            yield from self._tide_cycles(
                operation, list(zip(self._flows, peaks, strict=True)), np.zeros((1, 1, 1)), count
            )
        for flow in self._flows:
            for lulls in (stream.lulls for stream in flow.streams if stream.lulls):
                yield from self._tide_cycles(
                    operation, [(flow, lulls.high)], lulls.low, lulls.per_year, LULL_SPREAD
                )

    @cached_property
    def _peaks(self) -> list[tuple[Array, Array]]:
        """For each flow: the peak speeds of its tides, and the number a year."""
        rules = []
        for flow in self._flows:
            laws = [(stream.peaks, stream.tides_per_year) for stream in flow.streams]
            fastest = reduce(np.maximum, (law.fastest() for law, _ in laws))[None, None]
            parts = [
                self._condensed(self._sides(laws, self._nodes.peaks)),
                (fastest, np.full((1, 1, 1), ONCE)),
            ]
            if self.rotor.cut_out_m_s is not None:
                # Tides that pass the cut-out speed all load the blade alike.
                beyond = sum(total * law.root_exceedance(self._edges[0]) ** 2 for law, total in laws)
                parts.append((fastest, np.reshape(beyond, (1, 1, -1))))
            peak, count = (joined(each) for each in zip(*parts, strict=True))
            rules.append((peak, count))
        return rules

    @cached_property
    def _reversals(self) -> tuple[Array, Array, Array]:
        """In a spring-neap tide, rainflow pairs the strongest flood with the strongest ebb, and so on."""
        flood, ebb = (flow.streams[0] for flow in self._flows)
        if flood.paired and ebb.paired:
            fastest = (stream.peaks.fastest()[None, None] for stream in (flood, ebb))
            high, low = map(joined, zip((flood.paired[0], ebb.paired[0]), fastest, strict=True))
            return high, low, joined([flood.paired[1], np.full((1, 1, 1), ONCE)])
        kinks = [law.root_exceedance(edge) for law in (flood.peaks, ebb.peaks) for edge in self._kinks()]
        edges = [0.0, *np.sort(np.broadcast_arrays(*kinks), axis=0), 1.0]
        nodes, weights = legendre_rule(edges, [self._nodes.peaks[1]] * (len(edges) - 1))
        count = max(flood.tides_per_year, ebb.tides_per_year) * 2 * nodes * weights
        nodes, count = joined([nodes, np.zeros((1, 1, 1))]), joined([count, np.full((1, 1, 1), ONCE)])
        return flood.peaks.at(nodes), ebb.peaks.at(nodes), count

    def _kinks(self) -> list[Array]:
        stated = self.rotor.cut_out_m_s is not None, True, self.rotor.cut_in_m_s is not None
        return [edge for edge, is_kink in zip(self._edges, stated, strict=True) if is_kink]

    def _tide_cycles(
        self,
        operation: Operation,
        peaks: Sequence[tuple[RotorFlow, Array]],
        slowest: Array,
        count: Array,
        spread: float = 1e-9,
    ) -> Iterator[SpeedBins]:
        """The cycles of tides that run from their slowest speed to these peaks."""
        rotor, cut_out = self.rotor, self._edges[0]
        spans = [self._span(operation, peaks[0][0], slowest, self._started(slowest, spread))]
        for flow, peak in peaks:
            running = self._started(peak, spread)
            spans.append(self._span(operation, flow, np.minimum(peak, cut_out), running))
            if rotor.control != "pitch-to-feather" and rotor.cut_out_m_s is None:
                continue
            # A load that falls in the fastest water, as the blade feathers or stops, rises again afterwards.
            shed = [spans[-1], self._span(operation, flow, np.clip(self._edges[1], slowest, peak), running)]
            if rotor.cut_out_m_s is not None:
                going = np.clip((1 - peak / cut_out) / spread + 0.5, 0, 1)
                shed.append((going * spans[-1][0], going * spans[-1][1]))
            spans += shed[1:]
            yield _bins(TIDES, *_widest(shed), count, peak)
        yield _bins(TIDES, *_widest(spans), count, reduce(np.maximum, (peak for _, peak in peaks)))

    def _started(self, speed: Array, spread: float) -> Array:
        if self.rotor.cut_in_m_s is None:
            return np.ones(1)
        return np.clip((speed / (self.rotor.cut_in_m_s + 1e-30) - 1) / spread + 0.5, 0, 1)

    def _span(
        self, operation: Operation, flow: RotorFlow, speed: Array, running: Array
    ) -> tuple[Array, Array]:
        """The highest and lowest stress while the current stays at this speed."""
        turn, gust = operation.revolution(speed, flow.shadow, flow.direction), np.zeros(1)
        if self.site.has_gusts():
            gusts, seconds = self._gusts(speed), np.full(1, PEAK_DURATION_S)
            if self.rotor.control == "pitch" and self.site.waves is not None:
                # Waves, unlike turbulence, are as large at any time while the load is held as at the peak.
                held = tides.time_above(self.rotor.regulated_above(), speed + 1e-9) * HALF_TIDE_S
                seconds = seconds + held * (gusts.wave_sd / (gusts.sd + 1e-30)) ** 4
            gust = gusts.largest_in(seconds)
        high, low = turn.stresses(*turn.extremes(gust, -gust))
        return running * high, running * low


def _widest(spans: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    return reduce(np.maximum, (high for high, _ in spans)), reduce(np.minimum, (low for _, low in spans))


def _condense(speed: Array, weights: Array) -> tuple[Array, Array]:
    """Three nodes that are exact for damage going as speed to the power 4, 6, ..., 14, and close beyond."""
    if len(speed) <= 3:
        return speed, weights
    square = speed * speed + 1e-12
    nodes, masses = three_point_rule(square, weights * square * square)
    return np.sqrt(nodes), masses / (nodes * nodes)


def _bins(
    source: str, high: Array, low: Array, count: Array, speed: Array, random: bool = False
) -> SpeedBins:
    nodes = np.broadcast_shapes(high.shape, low.shape, count.shape)[:-2]
    maximum, minimum, per_year, speeds = (
        np.broadcast_to(each, (*nodes, *each.shape[-2:])).reshape(-1, *each.shape[-2:]).T
        for each in (high, low, count, speed)
    )
    return SpeedBins(Cycles(source, maximum, minimum, per_year, random), speeds)
