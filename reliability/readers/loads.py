"""Load histories and tables of cycles. The values keep the unit of their file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.notices import Notice, caution
from ..core.types import Array
from ..core.wording import listing
from ..physics.rainflow import count_cycles
from ._loads.cycle_tables import counted_cycles
from ._loads.histories import LoadRecord as LoadRecord
from ._loads.histories import joined, merged_account, read_record, warn_if_consecutive, warn_of_start_up
from ._loads.sources import LoadOptions as LoadOptions
from ._loads.sources import open_loads
from ._tabular.options import Reading, options_of, set_option
from ._tabular.table import Source
from ._tabular.units import unit_key


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LoadHistory(Reading):
    """One channel against time. `time_s` and `duration_s` are None where nothing gives them."""

    channel: str
    unit: str
    values: Array
    time_s: Array | None
    duration_s: float | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LoadCycles(Reading):
    """Cycles by their range (peak to valley, twice the amplitude), mean and count."""

    unit: str
    range: Array
    mean: Array
    count: Array
    duration_s: float | None

    def equivalent_range(self, slope: float, cycles: float | None = None) -> float:
        """The range of which so many cycles do the same damage on an S-N curve of this slope.

        Parameters
        ----------
        slope : float
            The exponent m of the curve: the result is (sum of n range^m / cycles)^(1/m).
        cycles : float, optional
            By default one a second or, where the duration is unknown, as many as were counted.
        """
        if not 0 < slope < np.inf:
            raise InputError(f"slope: must be a positive number, not {slope}")
        if cycles is not None and not cycles > 0:
            raise InputError(f"cycles: must be a positive number, not {cycles}")
        largest = self.range.max(initial=0.0)
        if largest == 0:
            return 0.0
        damage = self.count @ (self.range / largest) ** slope
        return float(largest * (damage / (cycles or self.duration_s or self.count.sum())) ** (1 / slope))


def read_history(
    source: Source | Sequence[Source], options: LoadOptions | None = None, **keywords: Any
) -> LoadHistory:
    """Read one channel of a simulation's output or of a table.

    Parameters
    ----------
    source : path, DataFrame or list of them
        A table, or the output of OpenFAST, HAWC2, Bladed or FLEX. Several need ``consecutive=True``.
    options, **keywords
        `channel` (a name, or a column's number from 1), `start_s`, `sample_rate_hz` and the other options
        in docs/files.md.

    Returns
    -------
    LoadHistory
        The values in the file's unit, the times in seconds, and what was understood.

    Examples
    --------
    >>> import pandas as pd
    >>> run = pd.DataFrame({"Time (s)": [0, 1, 2], "Flap (kNm)": [5, 9, 4], "Edge (kNm)": [1, -1, 1]})
    >>> history = read_history(run, channel="Flap")
    >>> history.values.tolist(), history.unit, history.duration_s
    ([5.0, 9.0, 4.0], 'kNm', 2.0)
    """
    record = read_channels(source, (), options, **keywords)
    ((channel, values),) = record.values.items()
    return LoadHistory(
        **record.account(),
        channel=channel,
        unit=record.units[channel],
        values=values,
        time_s=record.time_s,
        duration_s=record.duration_s,
    )


def read_channels(
    source: Source | Sequence[Source],
    channels: Sequence[str],
    options: LoadOptions | None = None,
    **keywords: Any,
) -> LoadRecord:
    """Read several channels of one run, opening each file once.

    Parameters
    ----------
    source, options, **keywords
        As for `read_history`.
    channels : sequence of str
        Their names or numbers. A row that lacks any of them is left out of all, with a warning.

    Examples
    --------
    >>> import pandas as pd
    >>> run = pd.DataFrame({"Time (s)": [0, 1], "Flap (kNm)": [5, 9], "Edge (kNm)": [1, -1]})
    >>> read_channels(run, ["Flap", "Edge"]).in_si("Edge", "moment").tolist()
    [1000.0, -1000.0]
    """
    options = options_of(LoadOptions, options, keywords)
    first, *others = _sources(source)
    if others and not options.consecutive:
        raise InputError(f"several files make one history only if you {set_option('consecutive', True)}")
    record = read_record(open_loads(first, options, channels), channels, options)
    later = options.model_copy(update={"start_s": None})  # only the first part has a start-up
    rest = [read_record(open_loads(part, later, channels), channels, later) for part in others]
    return _checked(joined([record, *rest], options) if rest else record, options)


def read_cycles(
    source: Source | Sequence[Source], options: LoadOptions | None = None, **keywords: Any
) -> LoadCycles:
    """Read a table or a matrix of cycles, or read a history and count its cycles by rainflow.

    Parameters
    ----------
    source : path, DataFrame or list of them
        Several are separate runs whose cycles add up or, with ``consecutive=True``, parts of one history.
    options, **keywords
        `channel`, `start_s`, `duration_s`, `repeats`, `load_is` and the other options in docs/files.md.

    Returns
    -------
    LoadCycles
        Ranges and means in the file's unit, and counts. The residue of a history counts as half cycles.

    References
    ----------
    ASTM E1049, Standard Practices for Cycle Counting in Fatigue Analysis.

    Examples
    --------
    >>> import pandas as pd
    >>> cycles = read_cycles(pd.DataFrame({"Time (s)": [0, 0.5, 1], "Moment (kNm)": [0, 10, 0]}))
    >>> cycles.equivalent_range(slope=10), cycles.unit
    (10.0, 'kNm')
    """
    options = options_of(LoadOptions, options, keywords)
    groups = [_sources(source)] if options.consecutive else [[each] for each in _sources(source)]
    parts, spans = zip(*(read_run(group, options) for group in groups), strict=True)
    cycles = parts[0] if len(parts) == 1 else _pooled(parts, warn_if_consecutive(spans, options))
    kept = cycles.range > 0
    cycles = replace(cycles, range=cycles.range[kept], mean=cycles.mean[kept], count=cycles.count[kept])
    if not len(cycles.count):
        return cycles
    note = f"{cycles.count.sum():,.10g} cycles; the largest range is {cycles.range.max():.5g} {cycles.unit}"
    return replace(cycles, notes=(*cycles.notes, f"{note.strip()}."))


def read_run(files: Sequence[Source], options: LoadOptions) -> tuple[LoadCycles, Array | None]:
    """The cycles of one file or of consecutive ones, and the first and the last time if there are times.

    A steady load is a cycle of no range, since it may still pass the static strength.
    """
    if len(files) > 1:
        record = read_channels(files, (), options)
    elif rows := counted_cycles(table := open_loads(files[0], options), options):
        return _cycles(Reading(**table.account()), *rows, options.duration_s), None
    else:
        record = _checked(read_record(table, (), options), options)
    ((channel, values),) = record.values.items()
    record = replace(record, notes=(*record.notes, rainflow_note(options)))
    counts = (
        count_cycles(values, options.repeats) if np.ptp(values) else (np.zeros(1), values[:1], np.ones(1))
    )
    cycles = _cycles(record, record.units[channel], *counts, record.duration_s)
    return cycles, None if record.time_s is None else record.time_s[[0, -1]]


def rainflow_note(options: LoadOptions) -> str:
    residue = (
        "the history repeats, so its residue closes" if options.repeats else "the residue as half cycles"
    )
    return f"Counted by rainflow (ASTM E1049); {residue}."


def _checked(record: LoadRecord, options: LoadOptions) -> LoadRecord:
    return replace(record, warnings=(*record.warnings, *warn_of_start_up(record, options)))


def _sources(source: Source | Sequence[Source]) -> list[Any]:
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("the list of files is empty; name at least one")
    return sources


def _cycles(
    reading: Reading, unit: str, ranges: Array, means: Array, counts: Array, duration_s: float | None
) -> LoadCycles:
    kept = ((ranges > 0) | (means != 0)) & (counts > 0)
    flat = (
        ()
        if ranges[kept].any()
        else (caution("steady-load", "The load never changes, so it does no fatigue damage."),)
    )
    return LoadCycles(
        **reading.account(warnings=flat),
        unit=unit,
        range=ranges[kept],
        mean=means[kept],
        count=counts[kept],
        duration_s=duration_s,
    )


def _pooled(parts: Sequence[LoadCycles], warnings: tuple[Notice, ...]) -> LoadCycles:
    merged = merged_account(parts)
    units = {unit_key(part.unit): part.unit for part in parts if part.unit}
    if len(units) > 1:
        raise InputError(f"{merged.name}: the files differ in unit ({listing(units.values())}); use one")
    durations = [part.duration_s or 0.0 for part in parts]
    return LoadCycles(
        **merged.account([f"The {len(parts)} files were counted as separate runs."], warnings),
        unit=next(iter(units.values()), ""),
        range=np.concatenate([part.range for part in parts]),
        mean=np.concatenate([part.mean for part in parts]),
        count=np.concatenate([part.count for part in parts]),
        duration_s=sum(durations) if all(durations) else None,
    )
