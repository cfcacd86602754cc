"""Cycles that are already counted: one kind a row, or a matrix."""

import re

import numpy as np

from ...core.notices import serious
from ...core.types import Array
from ...core.wording import listing
from .._tabular.headers import readings
from .._tabular.numbers import is_number, number_in, text_of
from .._tabular.options import set_option
from .._tabular.table import DataTable
from .._tabular.times import has_times
from .._tabular.units import CYCLES, unit_key
from .._tabular.unused import name_unused
from .histories import only_channel
from .sources import LoadOptions

_SIZES = {"range": 1.0, "amplitude": 2.0}
_ENDS = ["max", "min"]
_EDGES = ["lower_edge", "upper_edge"]
_ROUNDING = 0.02
_INDEXES = r"(bin|class|cycle|row|block)?_?(no|nr|number|index|id)?|(start|end)(_index|_time)?(_s)?"


def counted_cycles(table: DataTable, options: LoadOptions) -> tuple[str, Array, Array, Array] | None:
    """The unit, ranges, means and counts, or None if the table is a history."""
    classes = list(filter(None, table.headings[1:]))
    if options.matrix or (options.channel is None and len(classes) > 1 and all(map(is_number, classes))):
        return "", *_matrix(table, options)
    if options.load_is is not None:
        return None if options.load_is == "history" else _cycle_rows(table, options)
    sized = any(_columns_of(table, size) for size in _SIZES) or _has(table, _ENDS) or _has(table, _EDGES)
    if (sized and "count" in table) or ((sized or "count" in table) and not has_times(table)):
        return _cycle_rows(table, options)
    return None


def _has(table: DataTable, names: list[str]) -> bool:
    return all(name in table for name in names)


def _columns_of(table: DataTable, quantity: str) -> list[str]:
    """The quantity's own column, or else the two edges of its classes."""
    choices = [quantity], [f"{quantity}_lower", f"{quantity}_upper"]
    return next((names for names in choices if _has(table, names)), [])


def _cycle_rows(table: DataTable, options: LoadOptions) -> tuple[str, Array, Array, Array]:
    size, used = _size_columns(table, options)
    if size == "ends":
        first, second = map(table.numbers, _ENDS)
        ranges, means = np.abs(first - second), (first + second) / 2
        table.notes.append("Each row gives the two ends of a cycle.")
    else:
        ranges = _SIZES[size] * _sizes(table, size, used)
        means, mean_columns = _means(table, options, ranges, _has(table, _ENDS) and used != _ENDS)
        used = used + mean_columns
    units = {unit_key(unit): unit for ours in used if (unit := table.column(ours).unit)}
    if len(units) > 1:
        raise table.problem(f"the columns are in different units ({listing(units.values())}); use one")
    if "count" in table:
        counts = table.factor("count", CYCLES, "", None, "cycles") * _counts(table, "count")
        table.refuse(counts < 0, "count", "is negative; a count of cycles cannot be")
    else:
        counts = np.ones(len(table))
        table.warn(
            "no-counts", "No column of counts was found, so each row is one cycle;", "columns can name one."
        )
    kept = table.leave_out(np.isnan(ranges + means + counts), "with an empty cell")
    for ours in ("hour", "minute", "second", "day", "year", "time", "load", *_ENDS):
        if ours not in used:
            table.forget(ours)
    name_unused(table, _INDEXES)
    return next(iter(units.values()), ""), ranges[kept], means[kept], counts[kept]


def _counts(table: DataTable, ours: str) -> Array:
    # Half cycles make 12.500 a likely count, so only a comma between quotes is taken to group thousands.
    return table.numbers(
        ours, whole=table.grid.delimiter == "," and any("," in word for word in table.words(ours))
    )


def _size_columns(table: DataTable, options: LoadOptions) -> tuple[str, list[str]]:
    """Whether the table gives ranges, amplitudes or the ends of its cycles, and in which columns."""
    if options.load_is == "ends":
        return "ends", _ENDS
    if sizes := [size for size in _SIZES if _columns_of(table, size)]:
        if options.load_is not in (None, *sizes):
            raise table.problem(
                f"load_is says {options.load_is}, but the heading says {sizes[0]}; remove the option"
            )
        size = options.load_is or sizes[0]
        return size, _columns_of(table, size)
    used = next((names for names in (_EDGES, _ENDS) if _has(table, names)), ["load"])
    if used == _ENDS and options.load_is is None and not _adjoin(*map(table.numbers, _ENDS)):
        return "ends", _ENDS
    if used == ["load"] and (options.channel is not None or "load" not in table):
        beside_counts = options.channel is None and "count" in table and len(table.headings) == 2
        table.assign(
            "load", 1 - table.column("count").position if beside_counts else only_channel(table, options)
        )
    if options.load_is is None:
        headings = " and ".join(f"'{table.column(ours).heading}'" for ours in used)
        other = (
            '"ends", if they are the peak and the valley'
            if used == _ENDS
            else '"history", if these are no cycles'
        )
        raise table.problem(
            f"{headings} may {'be the edges of classes of' if len(used) == 2 else 'be'} the range or the "
            f'amplitude of the cycles; {set_option("load_is", "range")} or "amplitude" (or {other})'
        )
    return options.load_is, used


def _adjoin(first: Array, second: Array) -> bool:
    """Whether the rows lie side by side without overlapping, as the classes of a histogram do."""
    low, high = (np.unique(edge(first, second)) for edge in (np.minimum, np.maximum))
    if len(low) != len(high) or len(low) < 2 or low[0] < 0:
        return False
    gaps = np.round((low[1:] - high[:-1]) / high[-1], 9)
    return bool((gaps >= 0).all() and ((gaps == 0).any() or np.allclose(high - low, high[0] - low[0])))


def _sizes(table: DataTable, size: str, used: list[str]) -> Array:
    for ours in used:
        table.refuse(table.numbers(ours) < 0, ours, "is negative; an amplitude or a range is a size")
    if _has(table, list(_SIZES)):
        ranges, twice = table.numbers("range"), 2 * table.numbers("amplitude")
        table.refuse(
            np.abs(twice - ranges) > _ROUNDING * ranges, "amplitude", "is not half the range; remove one"
        )
    headings = [table.column(ours).heading for ours in used]
    if len(used) == 1:
        table.notes.append(f"'{headings[0]}' is the {size} of each cycle.")
    else:
        upper = table.column("max" if used == _ENDS else used[1]).heading
        table.warn(
            "class-centres",
            f"'{headings[0]}' and '{headings[1]}' are the edges of classes of {size}, and each cycle was put "
            "at the centre of its class.",
            f'For the upper edge, set columns = {{ {size} = "{upper}" }}.',
        )
    return np.mean([table.numbers(ours) for ours in used], axis=0)


def _means(table: DataTable, options: LoadOptions, ranges: Array, has_ends: bool) -> tuple[Array, list[str]]:
    if used := _columns_of(table, "mean"):
        return np.mean([table.numbers(ours) for ours in used], axis=0), used
    if has_ends:  # these may as well be the times at which a cycle starts and ends
        first, second = map(table.numbers, _ENDS)
        if not (np.abs(np.abs(first - second) - ranges) > _ROUNDING * ranges).any():
            return (first + second) / 2, _ENDS
    if options.mean is None:
        cure = f"{set_option('mean', 0)} settles it."
        table.warnings.append(serious("no-means", "No means are given, so they were taken as zero;", cure))
    return np.full(len(table), options.mean or 0.0), []


def _matrix(table: DataTable, options: LoadOptions) -> tuple[Array, Array, Array]:
    """Counts in a grid, with the centres of the classes down the first column and along the first row."""
    corner = re.findall(r"range|amplitude|mean|from|to\b", next(readings(table.headings[0]))[0].lower())
    axes = options.matrix.split("-") if options.matrix else corner
    if len(axes) != 2 or not (sorted(axes) == ["from", "to"] or ("mean" in axes and set(axes) & set(_SIZES))):
        raise table.problem(
            "this is a matrix of cycles, but its corner cell does not name the rows and then the columns; "
            f"write 'range \\ mean' there, or {set_option('matrix', 'range-mean')}, or amplitude-mean, "
            "mean-range, mean-amplitude or from-to"
        )
    positions = [position for position, heading in enumerate(table.headings) if position and heading]
    decimal = options.decimal or ("," if any("," in heading for heading in table.headings[1:]) else ".")
    across = np.array(
        [number_in(text_of(table.headings[position]), decimal) for position in positions], dtype=float
    )
    if np.isnan(across).any():
        raise table.problem("the first row of a matrix must hold the centres of its classes, as numbers")
    columns = []
    for position in (0, *positions):
        table.assign("load", position)
        columns.append(_counts(table, "load") if position else table.numbers("load"))
        table.refuse(
            columns[-1] < 0 if position else np.isnan(columns[-1]), "load", "cannot stand in a matrix"
        )
    classes = dict(zip(axes, (grid.ravel() for grid in np.meshgrid(columns[0], across)), strict=True))
    counts = np.nan_to_num(np.ravel(columns[1:]))
    table.notes.append(f"A matrix of full cycles: '{axes[0]}' goes down the rows and '{axes[1]}' across.")
    if "from" in classes:
        return np.abs(classes["from"] - classes["to"]), (classes["from"] + classes["to"]) / 2, counts
    size = next(size for size in _SIZES if size in classes)
    if (classes[size] < 0).any():
        raise table.problem(f"a {size} cannot be negative; are the rows and the columns the other way round?")
    return _SIZES[size] * classes[size], classes["mean"], counts
