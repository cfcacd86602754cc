"""Whether the channels are what the study takes them for, by their names and by their values."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...core.notices import Notice, caution, serious
from ...core.schema import KeyProblem
from ...core.types import Array
from ...readers._loads.channel_names import AXIAL, EDGE, FLAP, NOT_OF_A_BLADE, ROOT, meaning_of
from .counting import CountedCase, Projection
from .gauges import Gauge
from .load_cases import Channels

WANTED = {"flap": FLAP, "edge": EDGE, "axial": AXIAL}
NEAR_THE_ROOT = 0.1
CLEAR_MEAN = 0.5  # of the standard deviation of the two moments


def check_channels(
    projections: Mapping[str, Projection], counted: Mapping[str, CountedCase], repeats: Array
) -> list[Notice]:
    """A whole blade refuses a wrong channel. A hot spot may be any part in any axes, and is only warned."""
    warnings = []
    for name, projection in projections.items():
        for gauge in projection.gauges:
            for finding, cure in _contradictions(gauge, counted[name].labels):
                if isinstance(gauge, Gauge):
                    raise KeyProblem(f"loads.{name}.channels", f"{finding}; {cure}")
                warnings.append(serious("wrong-channel", f"In channels, {finding}.", f"To mend it, {cure}."))
            if isinstance(gauge, Gauge):
                warnings += _doubts(gauge, counted[name].labels[gauge.flap or ""])
    if projections and all(projection.in_si for projection in projections.values()):
        runs = list(counted.values())
        time = np.maximum(repeats * [run.duration_s or 0.0 for run in runs], 1e-30)
        steady = np.average([run.steady for run in runs], axis=0, weights=time)
        covariance = np.average([run.covariance for run in runs], axis=0, weights=time)
        gauges = next(iter(projections.values())).gauges
        warnings += _unlikely_values(gauges, steady, np.sqrt(covariance[:, 0, 0] + covariance[:, 1, 1]))
    return list(dict.fromkeys(warnings))


def _contradictions(gauge: Channels, labels: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    names = gauge.named()
    meant = {key: meaning_of(labels[name]) for key, name in names.items()}
    said = {key: f"{key} = '{name}'" for key, name in names.items()}
    if meant.pop("pitch", meaning_of("")).load == NOT_OF_A_BLADE:
        yield f"{said['pitch']} is not the pitch of a blade", "name that, such as BldPitch1"
    if not isinstance(gauge, Gauge) and all(each.load == NOT_OF_A_BLADE for each in meant.values()):
        return
    for key, meaning in meant.items():
        if meaning.load not in ("", WANTED[key]):
            yield f"{said[key]} is {meaning.load}", f"name {WANTED[key]} of the blade"
    for part in ("blade", "station", "axes"):
        # The force along the blade is the same in all of its axes.
        known = {key: getattr(each, part) for key, each in meant.items() if (key, part) != ("axial", "axes")}
        if len(set(filter(None, known.values()))) > 1:
            found = ", ".join(f"{said[key]}: {value}" for key, value in known.items() if value)
            yield f"the channels differ in their {part} ({found})", "name those of one gauge"
    flap, edge = (meant.get(key, meaning_of("")) for key in ("flap", "edge"))
    if flap.metres and edge.metres and flap.metres != edge.metres:
        yield f"{said['flap']} and {said['edge']} differ in their station", "name those of one gauge"
    if gauge.pitch and flap.axes in ("blade", "section"):
        yield f"{said['flap']} turns with the blade already", "remove pitch"
    if isinstance(gauge, Gauge) and flap.station not in ("", ROOT) and "span" not in gauge.model_fields_set:
        yield (
            f"{said['flap']} is of a gauge along the blade",
            "give its span, from 0 at the root to 1 at the tip",
        )


def _doubts(gauge: Gauge, label: str) -> Iterator[Notice]:
    flap = meaning_of(label)
    if flap.station == ROOT and gauge.span > NEAR_THE_ROOT:
        finding = f"'{gauge.flap}' is a moment at the root, and is put at span {gauge.span:g}."
        yield caution("root-channel-along-span", finding, "Check the span.")
    if {flap.axes, gauge.axes} == {"blade", "section"}:
        finding = f"'{gauge.flap}' is in the axes of the {flap.axes}, and axes says \"{gauge.axes}\"."
        yield caution("axes-contradicted", finding, "The two differ by the twist. Check axes.")


def _unlikely_values(gauges: tuple[Channels, ...], steady: Array, swing: Array) -> Iterator[Notice]:
    """Over a year, the flow bends a blade downstream, and most of all at its root."""
    (flap, edge, _), first = steady[0], gauges[0]
    if first.flap and first.edge and abs(edge) > max(2 * abs(flap), CLEAR_MEAN * swing[0]):
        yield serious(
            "flap-edge-exchanged",
            f"The mean of edge = '{first.edge}' is {edge / 1e3:,.4g} kN m, and that of flap = '{first.flap}' "
            f"only {flap / 1e3:,.4g}. On a running blade the flapwise mean is the larger.",
            "Check that the two are not exchanged.",
        )
    elif flap < -CLEAR_MEAN * swing[0]:
        yield serious(
            "mean-upwind",
            f"The mean of flap = '{first.flap}' is taken as {flap / 1e3:,.4g} kN m, which bends the blade "
            "upwind and puts its pressure side in compression.",
            'Check its sign. A gauge of a whole blade takes convention = "hawc2" for a moment that is '
            "negative downwind.",
        )
    for place in np.flatnonzero(swing[1:] > 1.5 * swing[:-1]):
        yield serious(
            "loads-rise-outwards",
            f"The moments at '{gauges[place + 1].flap}' swing more than those at '{gauges[place].flap}', "
            "which is nearer the root.",
            "Check the span of each, and that no channel is empty.",
        )
