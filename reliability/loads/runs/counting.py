"""Read and count the runs of many load cases: each file once, on the study's workers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...core.errors import InputError
from ...core.execution import Execution
from ...core.notices import caution
from ...core.schema import Context, KeyProblem
from ...core.types import Array
from ...core.wording import listing
from ...physics.cycle_compression import LoadSpectrum
from ...physics.rainflow import count_cycles
from ...physics.thin_walled_section import turned
from ...readers._loads.histories import merged_account, warn_if_consecutive
from ...readers._tabular.options import Reading, options_of
from ...readers._tabular.units import unit_key
from ...readers.loads import LoadOptions, LoadRecord, rainflow_note, read_channels, read_run
from .load_cases import Channels, LoadCase

KEPT_BYTES = 300_000_000  # of the runs that earlier studies counted
STEADY = 1e-25  # the amplitude of a load that never changes, which may still pass the static strength


@dataclass(frozen=True)
class Projection:
    """The histories to count: at each gauge, sums of its flapwise, edgewise and axial load."""

    gauges: tuple[Channels, ...]
    gains: tuple[tuple[float, ...], ...]
    in_si: bool = True
    """Otherwise each channel keeps its own unit."""

    def loads(self, record: LoadRecord, gauge: Channels) -> Array:
        """Of shape (3, times), in axes that pitch with the blade. A load without a channel is 0."""

        def channel(name: str | None, kind: Literal["moment", "force"]) -> Array:
            return (
                np.zeros(1) if not name else record.in_si(name, kind) if self.in_si else record.values[name]
            )

        flap, edge, axial = np.broadcast_arrays(
            channel(gauge.flap, "moment"), channel(gauge.edge, "moment"), channel(gauge.axial, "force")
        )
        sign = gauge.flap_sign(record.labels.get(gauge.flap or "", ""))
        flap = sign * flap
        if gauge.pitch:
            flap, edge = turned(flap, edge, record.in_si(gauge.pitch, "angle"))
        # A stress for one unit of a channel is for that channel's own sign.
        return np.array([flap if self.in_si else sign * flap, edge, axial])


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CountedCase(Reading):
    """The cycles in all the files of a load case, and what was understood of them."""

    cycles: Sequence[LoadSpectrum]
    """One spectrum for each history of the projection."""
    duration_s: float | None
    units: Mapping[str, str] = field(default_factory=dict)
    """By channel; under "" where there is no projection."""
    steady: Array = field(default_factory=lambda: np.zeros((1, 3)))
    """The means over time of the three loads at each gauge."""
    covariance: Array = field(default_factory=lambda: np.zeros((1, 3, 3)))
    """Of the same, within a run."""
    labels: Mapping[str, str] = field(default_factory=dict)
    span_s: Array | None = None
    """The first and the last time of a single run."""


@dataclass(frozen=True)
class _Run:
    files: tuple[Path, ...]
    versions: tuple[tuple[int, int], ...]
    options: str
    projection: Projection | None


_counted: dict[_Run, CountedCase] = {}


def count_cases(
    cases: Mapping[str, LoadCase], projections: Mapping[str, Projection], context: Context | None = None
) -> dict[str, CountedCase]:
    """Count every case. One without a projection gives the one spectrum of its table or its `channel`.

    Runs are remembered, so ask again rather than keeping the result on a chain, which is sent to workers.
    """
    runs = {name: list(_runs(case, projections.get(name))) for name, case in cases.items()}
    owners = {run: name for name, of_case in runs.items() for run in of_case}
    _forget_old_runs(keep=owners)
    if waiting := [run for run in owners if run not in _counted]:
        execution = context.execution if context and len(waiting) > 1 else Execution()
        with execution.pool(_count_or_say_why) as pool:
            for done, (position, counts) in enumerate(pool.as_finished(waiting), 1):
                if isinstance(counts, str):
                    raise KeyProblem(f"loads.{owners[waiting[position]]}", counts)
                _counted[waiting[position]] = counts
                execution.report("Counting load cycles", done / len(waiting))
    return {
        name: _pooled(name, case, [_counted[run] for run in runs[name]]) if case.file else _listed(case)
        for name, case in cases.items()
    }


def _runs(case: LoadCase, projection: Projection | None) -> Iterator[_Run]:
    options = options_of(LoadOptions, case, {}).model_dump_json()
    paths = tuple(path.resolve() for path in case.file)
    for files in [paths] if case.consecutive and paths else [(path,) for path in paths]:
        versions = tuple((about.st_mtime_ns, about.st_size) for about in map(Path.stat, files))
        yield _Run(files, versions, options, projection)


def _forget_old_runs(keep: Mapping[_Run, str]) -> None:
    held = 0
    for run in [run for run in reversed(_counted) if run not in keep]:
        held += sum(3 * part.counts.nbytes for part in _counted[run].cycles)
        if held > KEPT_BYTES:
            del _counted[run]


def _count_or_say_why(run: _Run) -> CountedCase | str:
    try:
        return _count(run)
    except InputError as error:
        return str(error)


def _count(run: _Run) -> CountedCase:
    options = LoadOptions.model_validate_json(run.options)
    if run.projection is None:
        one, span = read_run(run.files, options)
        return CountedCase(
            name=one.name,
            notes=one.notes,
            warnings=one.warnings,
            cycles=[_spectrum(one.range, one.mean, one.count)],
            duration_s=one.duration_s,
            units={"": one.unit},
            span_s=span,
        )
    names = dict.fromkeys(name for gauge in run.projection.gauges for name in gauge.named().values())
    record = read_channels(run.files, tuple(names), options)
    loads = [run.projection.loads(record, gauge) for gauge in run.projection.gauges]
    histories = (np.dot(gains, at_gauge) for at_gauge in loads for gains in run.projection.gains)
    flat = [name for name, values in record.values.items() if not values.any()]
    signs = [
        f"'{gauge.flap}' is taken as HAWC2's Mx, which is negative downwind."
        for gauge in run.projection.gauges
        if run.projection.in_si and gauge.flap_sign(record.labels.get(gauge.flap or "", "")) < 0
    ]
    return CountedCase(
        name=record.name,
        notes=(*record.notes, *signs, rainflow_note(options)),
        warnings=(
            *record.warnings,
            *(caution("zero-channel", f"'{name}' is zero throughout.") for name in flat),
        ),
        cycles=[_counted_history(history, options.repeats) for history in histories],
        duration_s=record.duration_s,
        units=record.units,
        steady=np.mean(loads, axis=2),
        covariance=np.array([np.cov(at_gauge, bias=True) for at_gauge in loads]),
        labels=record.labels,
        span_s=None if record.time_s is None else record.time_s[[0, -1]],
    )


def _spectrum(ranges: Array, means: Array, counts: Array) -> LoadSpectrum:
    kept = counts > 0
    return LoadSpectrum(np.maximum(ranges[kept] / 2, STEADY), means[kept], counts[kept])


def _counted_history(history: Array, repeats: bool) -> LoadSpectrum:
    if np.ptp(history) == 0:
        return _spectrum(np.zeros(1), history[:1], np.ones(1))
    return _spectrum(*count_cycles(history, repeats))


def _listed(case: LoadCase) -> CountedCase:
    rows = np.array([[row.range, row.mean, row.count] for row in case.cycles]).T
    return CountedCase(name="the study", cycles=[_spectrum(*rows)], duration_s=case.duration_s)


def _pooled(name: str, case: LoadCase, runs: Sequence[CountedCase]) -> CountedCase:
    if len(runs) == 1:
        return runs[0]
    units = {}
    for channel in runs[0].units:
        stated = {unit_key(run.units[channel]): run.units[channel] for run in runs if run.units[channel]}
        if len(stated) > 1:
            raise KeyProblem(
                f"loads.{name}.file",
                f"the files differ in unit ({listing(stated.values())}); give all in one",
            )
        units[channel] = next(iter(stated.values()), "")
    account, seconds = merged_account(runs), [run.duration_s or 0.0 for run in runs]
    weights = seconds if all(seconds) else None
    return replace(
        runs[0],
        name=account.name,
        notes=(*account.notes, f"The {len(runs)} files were counted as separate runs."),
        warnings=(*account.warnings, *warn_if_consecutive([run.span_s for run in runs], case)),
        cycles=[LoadSpectrum.joined(parts) for parts in zip(*(run.cycles for run in runs), strict=True)],
        duration_s=sum(seconds) if weights else None,
        units=units,
        steady=np.average([run.steady for run in runs], axis=0, weights=weights),
        covariance=np.average([run.covariance for run in runs], axis=0, weights=weights),
        span_s=None,
    )
