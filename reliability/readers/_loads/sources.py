"""The options of the reader of loads, and the table in each kind of file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ...core.ranges import Range
from .._tabular.table import DataTable, Source, read_table, source_name
from .._tabular.times import TIME_COLUMNS, TimeOptions
from .openfast import binary_grid
from .other_codes import output_grid


def _headings(*words: str) -> str:
    loads = ("", "load", "stress", "strain", "moment", "force", "cycle", "bin", "s", "sigma")
    return "|".join(f"{load} {word}" for word in words for load in loads)


def _edges(*sides: str) -> str:
    return "|".join(
        f"{word} {side}" for word in ("bin", "class", "bin edge", "class limit") for side in sides
    )


_LOWER, _UPPER = ("min", "lower", "low", "from", "start"), ("max", "upper", "high", "end")
LOAD_COLUMNS = TIME_COLUMNS | {
    "range": _headings("range", "ranges", "peak to peak") + "|delta s|delta sigma",
    "amplitude": _headings("amplitude", "amplitudes", "alternating") + "|sa|sigma a",
    "mean": _headings("mean", "means") + "|sm|sigma m",
    "lower_edge": _edges(*_LOWER) + "|lower|lower edge|lower bound|lower limit",
    "upper_edge": _edges(*_UPPER) + "|upper|upper edge|upper bound|upper limit",
    **{
        f"{size}_{side}": _headings(*(f"{size} {word}" for word in words))
        for size in ("range", "amplitude", "mean")
        for side, words in (("lower", _LOWER), ("upper", _UPPER))
    },
    "max": _headings("max", "peak", "from") + "|start",
    "min": _headings("min", "valley", "trough") + "|to|end",
    "count": "count|counts|cycle count|cycles|number of cycles|n cycles|occurrences|n|ni",
    "load": "load|stress|strain|moment|force|level|value|signal",
}
Matrix = Literal["range-mean", "mean-range", "amplitude-mean", "mean-amplitude", "from-to"]


class LoadOptions(TimeOptions):
    channel: str | None = None
    start_s: float | None = None
    duration_s: Annotated[float | None, Range(0.1, 1e10)] = Field(None, gt=0)
    sample_rate_hz: Annotated[float | None, Range(1e-4, 1e5)] = Field(None, gt=0)
    repeats: bool = False
    consecutive: bool | None = None
    load_is: Literal["range", "amplitude", "ends", "history"] | None = None
    matrix: Matrix | None = None
    mean: float | None = None

    @field_validator("channel", mode="before")
    @classmethod
    def _may_be_a_number(cls, raw: object) -> object:
        return str(raw) if type(raw) is int else raw


def open_loads(source: Source, options: LoadOptions, channels: Sequence[str] = ()) -> DataTable:
    """The rows that `where` chooses. Of a binary file, only the named channels may be unpacked."""
    name, grid = source_name(source), None
    if isinstance(source, str | Path):
        path = Path(source).expanduser()
        wanted = [*channels, options.channel or "", *options.where, *map(str, options.columns.values())]
        grid = binary_grid(path, wanted) if path.suffix.lower() == ".outb" else output_grid(path)
    if grid is None:
        table = read_table(source, LOAD_COLUMNS, options)
    else:
        table = DataTable(name, grid, {"time": "time", "load": ""}, options)
        table.notes += grid.preamble
    table.select(options.where)
    return table
