"""Damage-equivalent bending moments by station, direction and S-N slope."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from ..core.errors import InputError
from ..core.ranges import SLOPE
from ..core.types import Array
from ..core.wording import counted, listing
from ._tabular.encoding import read_text
from ._tabular.numbers import number_in
from ._tabular.options import Reading, TableOptions, options_of, set_option
from ._tabular.table import DataTable, Source, read_table
from ._tabular.units import ANGLE, CYCLES, LENGTH, MOMENT
from ._tabular.unused import name_unused

COLUMNS = {
    "span": "span|span fraction|relative span|eta|r over l",
    "distance": "distance|distance from root|length|curved length|z",
    "sensor": "sensor|sensor name|channel",
    "direction": "direction|angle|theta",
    "slope": "slope|m|wohler exponent|wöhler exponent|exponent|s n slope",
    "range": "range|equivalent range|del range",
    "amplitude": "amplitude|equivalent amplitude|del amplitude",
    "load": "del|value|load|moment|equivalent load|equivalent moment|leq|meq",
    "flap": "flap|flapwise|del flap|flap del|flapwise del|flapwise moment",
    "edge": "edge|edgewise|del edge|edge del|edgewise del|edgewise moment",
    "unit": "unit|units|sensor unit",
    "cycles": "neq|n eq|nref|n ref|equivalent cycles|reference cycles|number of cycles|cycles|n|"
    "n equivalent|ref cycles|eq cycles|equivalent cycle count|equivalent number of cycles",
    "years": "years|life years|lifetime years|design life years|lifetime|design life|design lifetime|life",
    "frequency": "feq|f eq|equivalent frequency|reference frequency",
} | {
    f"{axis}_{kind}": f"{axis} {kind}|{axis}wise {kind}|{kind} {axis}|{kind} {axis}wise"
    for axis in ("flap", "edge")
    for kind in ("range", "amplitude")
}
_BLADE_NODE = re.compile(r"blade\W*(\d*)\W*node\W*(\d+)", re.IGNORECASE)
_NUMBER = r"(10\^\d+|\d{1,3}(?:,\d{3}){2,}|\d+(?:\.\d+)?(?:e\+?\d+)?)"
_IN_HEADING = {
    "slope": rf"\b(?:m|k|slope|w[oö]e?hler(?: exponent)?)\s*[=:]?\s*{_NUMBER}",
    "cycles": rf"\bn_?(?:eq|ref)?\s*=\s*{_NUMBER}",
    "years": rf"(?<![\w.]){_NUMBER}[ -]?(?:years?|yrs?)",
    "frequency": rf"(?<![\w.]){_NUMBER}[ -]?hz",
}
_YEARS = ("", "-", "a", "y", "yr", "yrs", "year", "years")
FEWEST_CYCLES = 1000  # a column "N" of smaller numbers counts the rows or the nodes
GAP_BELOW = 0.01  # of the load that the other rows lead one to expect
_MEANS = re.compile(r"mean|average|avg|steady", re.IGNORECASE)
_LABELS = r"(node|station|section|sensor|row|blade)?_?(no|nr|number|index|id|name)?|(r|radius|chord)(_m+)?"


class EquivalentLoadOptions(TableOptions):
    load_is: Literal["range", "amplitude"] | None = None
    unit: str | None = None
    slope: Annotated[float | None, SLOPE] = None
    """For a table with no column of slopes."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EquivalentLoads(Reading):
    """`amplitude_nm` is (stations, directions, slopes). Directions rise from 0 to below 180 degrees."""

    station: Array
    station_is: Literal["span", "distance", "node"]
    """A share of the span, metres from the root, or the number of a node."""
    direction_deg: Array
    slope: Array
    amplitude_nm: Array
    reference: Mapping[str, float] = field(default_factory=dict)
    """The `cycles`, `years` and `frequency` for which the table says that its loads are, if it does."""
    mean_columns: tuple[str, ...] = ()
    """The headings of any mean loads, which are not read."""


def read_equivalent_loads(
    source: Source, options: EquivalentLoadOptions | None = None, **keywords: Any
) -> EquivalentLoads:
    """Read a table with a row for each station, direction and slope, or with flapwise and edgewise columns.

    Stations may be sensors named like "Blade 1 node 7". Opposite directions, and the blades of a rotor, are
    averaged by their damage.

    Parameters
    ----------
    source : path or DataFrame
    options : EquivalentLoadOptions, optional
        Or its fields as keywords: `load_is`, `unit`, `slope`, and those of every table.

    Returns
    -------
    EquivalentLoads

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"span": [0, 0.5], "flap (kNm)": [900, 200], "edge (kNm)": [700, 100]})
    >>> read_equivalent_loads(table, load_is="range", slope=10).amplitude_nm[0, :, 0]
    array([450000., 350000.])
    """
    options = options_of(EquivalentLoadOptions, options, keywords)
    table = read_table(source, COLUMNS, options)
    table.select(options.where)
    station, station_is, blade = _stations(table)
    slope = _slopes(table, options)
    if "direction" in table:
        angle = table.quantity("direction", ANGLE, "", None, "deg")
        table.refuse(~np.isfinite(angle), "direction", "must be an angle")
        ours = next((key for key in ("range", "amplitude") if key in table), "load")
        loads = [(angle, _amplitudes(table, ours, options))]
        for other in (key for key in COLUMNS if key.startswith(("flap", "edge"))):
            table.forget(other)
    elif any(key in table for key in COLUMNS if key.startswith(("flap", "edge"))):
        loads = [
            (0 * slope + angle, _amplitudes(table, _column_of(table, axis), options))
            for axis, angle in (("flap", 0), ("edge", 90))
        ]
    else:
        raise table.missing("direction", "directions, nor of flapwise and edgewise loads,")
    angle, amplitude = map(np.concatenate, zip(*loads, strict=True))
    station, slope, blade = (np.tile(values, len(loads)) for values in (station, slope, blade))
    if len(np.unique(np.column_stack([station, angle, slope, blade]), axis=0)) < len(angle):
        raise table.problem(
            "has several rows for one station, direction and slope; choose one set with where"
        )

    axes, index = zip(
        *(
            np.unique(values, return_inverse=True)
            for values in (station, np.round(angle % 180, 3) % 180, slope)
        ),
        strict=True,
    )
    damage, rows = np.zeros((2, *map(len, axes)))
    unit = max(amplitude.max(), 1.0)
    np.add.at(damage, index, (amplitude / unit) ** slope)
    # An empty row would halve the damage of the opposite direction, or dilute that of the other blades.
    empty = amplitude < GAP_BELOW * unit * damage[index] ** (1 / slope)
    np.add.at(rows, index, ~empty)
    if empty.any():
        finding = (
            f"Some rows, first at {station_is} {station[empty][0]:g} and {angle[empty][0]:g} degrees, have "
            "next to no load, though the opposite direction or another blade has. They were left out."
        )
        table.warn("gap-in-loads", finding, "Give the loads there, or remove those rows.")
    if not rows.all():
        at, direction, missing = (axis[i] for axis, i in zip(axes, np.argwhere(rows == 0)[0], strict=True))
        raise table.problem(
            f"has no load for {station_is} {at:g} at {direction:g} degrees and slope {missing:g}; add it"
        )
    amplitude = unit * (damage / rows) ** (1 / axes[2])
    if (lacking := ~amplitude.all(axis=2) & (amplitude.max(axis=2) > 1e-3 * amplitude.max())).any():
        at, direction = (axis[i] for axis, i in zip(axes[:2], np.argwhere(lacking)[0], strict=True))
        raise table.problem(
            f"the load for {station_is} {at:g} at {direction:g} degrees is 0 at some slopes and not at "
            "others; give it, or leave those slopes out with where"
        )
    means = tuple(table.headings[p] for p in table.unused() if _MEANS.search(table.headings[p]))
    reference = {ours: value for ours in ("cycles", "years", "frequency") if (value := _stated(table, ours))}
    name_unused(table, _LABELS)
    table.notes.append(
        f"{counted(len(axes[0]), 'station')}, {counted(len(axes[1]), 'direction')} in a half turn, and the "
        f"slopes {listing(f'{m:g}' for m in axes[2])}."
    )
    return EquivalentLoads(
        station=axes[0],
        station_is=station_is,
        direction_deg=axes[1],
        slope=axes[2],
        amplitude_nm=amplitude,
        reference=reference,
        mean_columns=means,
        **table.account(),
    )


def read_node_distances(path: Path) -> dict[int, float]:
    """Metres from the root by node, from lines that start with a node's number and that distance."""
    rows = (
        [number_in(word, ".") for word in re.split(r"[\s,;]+", line.strip())[:2]]
        for line in read_text(path).splitlines()
    )
    nodes = {
        int(row[0]): row[1] for row in rows if len(row) == 2 and row[0] is not None and row[1] is not None
    }
    if not nodes:
        raise InputError(
            f"{path.name}: has no line that starts with a node's number and its distance in metres"
        )
    return nodes


def _slopes(table: DataTable, options: EquivalentLoadOptions) -> Array:
    if "slope" in table:
        slope = table.numbers("slope")
        table.refuse(~((slope >= 1) & (slope <= 50)), "slope", "must be an S-N slope, from 1 to 50")
        for headed in _in_headings(table, "slope"):
            table.refuse(slope != headed, "slope", f"contradicts the slope of {headed:g} in a heading")
    elif (stated := _stated(table, "slope") or options.slope) is not None and stated >= 1:
        slope = np.full(len(table), stated)
    else:
        raise table.problem(f"has no column of S-N slopes; add one, or {set_option('slope', 10)}")
    own = listing(f"{each:g}" for each in np.unique(slope))
    if options.slope is not None and options.slope not in slope:
        raise table.problem(
            f"its loads are for slope {own}, and the option slope says {options.slope:g}; remove the option"
        )
    if options.slope is not None and np.ptp(slope):
        finding = f"The option slope is not used, because the table has its own: {own}."
        table.warn("unused-option", finding, "Remove it.")
    return slope


def _stated(table: DataTable, ours: str) -> float | None:
    """The one value of a column, or of words such as "m=10" in the headings."""
    values = set()
    if ours in table and table.filled(ours):
        factor = CYCLES.factor(table.column(ours).unit) if ours == "cycles" else None
        numbers = (factor or 1.0) * table.numbers(ours, whole=ours == "cycles")
        values |= set(numbers[~np.isnan(numbers)].tolist())
        if _is_something_else(table, ours, values):
            table.forget(ours)
            values = set()
    values |= _in_headings(table, ours)
    if len(values) > 1:
        found = listing(f"{value:g}" for value in sorted(values))
        raise table.problem(f"its loads differ in their {ours} ({found}); keep those of one")
    return next(iter(values), None)


def _is_something_else(table: DataTable, ours: str, values: set[float]) -> bool:
    column = table.column(ours)
    if ours == "years":
        return column.unit.casefold() not in _YEARS
    return column.heading.strip().casefold() == "n" and max(values, default=0) < FEWEST_CYCLES


def _in_headings(table: DataTable, ours: str) -> set[float]:
    """Only the headings of the loads that are used count: a table may hold others beside them."""
    loads = (key for key in COLUMNS if key.startswith(("flap", "edge", "range", "amplitude", "load")))
    words = rf"{_IN_HEADING[ours]}\s*(?:[);\]]|,\D|$)"
    headings = (table.column(key).heading for key in loads if key in table)
    found = (number for text in headings for number in re.findall(words, text, re.IGNORECASE))
    return {float(number.replace("10^", "1e").replace(",", "")) for number in found}


def _stations(table: DataTable) -> tuple[Array, Literal["span", "distance", "node"], Array]:
    if "span" in table and LENGTH.factor(table.column("span").unit or "?") is None:
        span = table.numbers("span")
        table.refuse(
            ~((span >= 0) & (span <= 1)),
            "span",
            "must lie from 0 to 1; call a column of metres 'distance (m)'",
        )
        return span, "span", 0 * span
    for ours in ("span", "distance"):
        if ours in table:
            distance = table.quantity(ours, LENGTH, "", None, "m") / 1000
            table.refuse(~(distance >= 0) | np.isinf(distance), ours, "must be a distance from the root")
            return distance, "distance", 0 * distance
    if "sensor" not in table:
        raise table.missing("span", "span, distance or sensors")
    matches = [_BLADE_NODE.search(name) for name in table.words("sensor")]
    if "unit" in table:  # a table of design loads may hold the tip's deflection too
        matches = [
            None if LENGTH.factor(unit) else at for at, unit in zip(matches, table.words("unit"), strict=True)
        ]
    if not any(matches):
        raise table.problem("no sensor is named like 'Blade 1 node 7'; add a column of span or distance")
    table.leave_out(np.array([match is None for match in matches]), "not the moments of a blade", warn=False)
    blade, node = np.array([(float(match[1] or 1), float(match[2])) for match in matches if match]).T
    return node, "node", blade


def _column_of(table: DataTable, axis: str) -> str:
    keys = [key for key in COLUMNS if key.startswith(axis) and key in table]
    if not keys:
        raise table.missing(axis, f"{axis}wise loads")
    if len(keys) > 1:
        raise table.problem(f"has several columns of {axis}wise loads; keep one")
    return keys[0]


def _amplitudes(table: DataTable, ours: str, options: EquivalentLoadOptions) -> Array:
    kind = next((kind for kind in ("range", "amplitude") if ours.endswith(kind)), options.load_is)
    values = table.numbers(ours)
    if kind is None:
        raise table.problem(
            f"does not say if its loads are ranges or amplitudes; {set_option('load_is', 'range')}"
        )
    if options.load_is not in (None, kind):
        raise table.problem(
            f"its column is headed {kind}, and load_is says {options.load_is}; remove the option"
        )
    for position in table.unused():
        if {word.casefold().rstrip("s") for word in table.words(position)} == {"range", "amplitude"} - {kind}:
            raise table.problem(
                f"its loads are taken as {kind}s, but '{table.headings[position]}' says otherwise; correct "
                "that column, the heading of the loads, or load_is"
            )
    table.refuse(~(values >= 0) | np.isinf(values), ours, "must be a load of 0 or more")
    if "unit" in table:
        factor = np.array([MOMENT.factor(unit) or np.nan for unit in table.words("unit")])
        table.refuse(np.isnan(factor), "unit", f"must be a unit of moment, such as {listing(MOMENT.usual)}")
        column = table.column(ours)
        for who, unit in ((f"'{column.heading}'", column.unit), ("the option unit", options.unit)):
            if unit and (other := MOMENT.factor(unit)):
                table.refuse(factor != other, "unit", f"contradicts {who}, which says {unit}; correct one")
    else:
        factor = np.array(table.factor(ours, MOMENT, "unit", options.unit))
    return factor * values / (2 if kind == "range" else 1)
