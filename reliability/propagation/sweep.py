"""One function on many cases, in parallel, with results saved as they arrive so that a sweep can resume."""

import hashlib
import inspect
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from ..core.errors import AnalysisError, InputError
from ..core.files import replacing, strict_json
from ..core.notices import Notice, as_notice, critical, ranked
from ..core.status import Status, worst_status
from ..core.types import Progress
from ..core.wording import listing
from ..core.workers import Workers
from ..reporting.result import Result

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
SAVING_SHARE = 0.1  # of the time, at most, goes on rewriting the file when cases are quick

Values = Mapping[str, Any]


@dataclass(frozen=True)
class SweepCase:
    """One case. `error` is set, and `result` empty, if it raised an InputError or an AnalysisError."""

    values: Values
    result: Values
    error: str | None = None

    @property
    def status(self) -> Status:
        """The one that its result gives under "status", if any."""
        given = "unreliable" if self.error else self.result.get("status")
        return next((status for status in get_args(Status) if status == given), "converged")

    @property
    def warnings(self) -> list[Notice]:
        """Those that its result lists under "notices", or as text under "warnings"."""
        with suppress(KeyError, TypeError):  # a function of the user's may mean something else by the word
            return [Notice.from_summary(notice) for notice in self.result["notices"]]
        given = self.result.get("warnings")
        return [as_notice(str(text)) for text in given] if isinstance(given, list) else []


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    outcomes: tuple[SweepCase, ...]  # in the order of the cases
    resumed: int  # how many of them were read from the file

    @property
    def warnings(self) -> tuple[Notice, ...]:
        failed = [
            critical("case-failed", f"{_identity(case.values)} failed: {case.error}")
            for case in self.outcomes
            if case.error
        ]
        cases: dict[Notice, list[str]] = {}
        for case in self.outcomes:
            for notice in case.warnings:
                cases.setdefault(notice, []).append(_identity(case.values))
        passed_on = (
            notice if len(where) == len(self.outcomes) else notice.about(listing(where, 3))
            for notice, where in cases.items()
        )
        return ranked(failed, passed_on)

    @property
    def status(self) -> Status:
        return worst_status(*(case.status for case in self.outcomes))

    def _figures(self) -> dict[str, Any]:
        return {"cases": [vars(case) for case in self.outcomes], "resumed": self.resumed}

    def _table(self, part: str) -> dict[str, list[Any]]:
        rows = [getattr(case, part) for case in self.outcomes]
        return {name: [row.get(name) for row in rows] for name in {key: 0 for row in rows for key in row}}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each case: its values, then its results."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, list[Any]]:
        values, results = self._table("values"), self._table("result")
        for key in ("warnings", "notices"):
            if any(isinstance(cell, list) for cell in results.get(key, ())):
                del results[key]  # they are the sweep's own
        return values | {f"result.{name}" if name in values else name: results[name] for name in results}


def sweep(
    function: Callable[..., Values | Result],
    cases: Mapping[str, Sequence[Any]] | Sequence[Values],
    file: str | Path | None = None,
    *,
    fingerprint: str | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress = None,
) -> Sweep:
    """Call `function(**values)`, which returns a dict, for each case: a list, or a grid of every combination.

    Cases already in `file` are not run again, except those that failed. `fingerprint` stands for all else
    that the results depend on, and a file with another is refused. By default it is a hash of the
    function's source, which does not see the data or the other functions that it uses.

    >>> sweep(lambda a, b: {"sum": a + b}, {"a": [1, 2], "b": [10]}).outcomes[1].result
    {'sum': 12}
    """
    listed = _listed(cases)
    store = _Store(None if file is None else Path(file), fingerprint or _source_hash(function))
    identities = [_identity(values) for values in listed]
    waiting = list(
        {key: case for key, case in zip(identities, listed, strict=True) if key not in store}.values()
    )
    resumed = sum(key in store for key in identities)
    store.save()  # a file that cannot be written should be found before the work, not after
    with (
        Workers(partial(_outcome, function), workers, scheduler) as pool,
        closing(pool.as_finished(waiting)) as finished,
    ):
        try:
            for done, (_, outcome) in enumerate(finished, start=1):
                store.add(outcome)
                if progress:
                    progress("Sweep", done / len(waiting))
        finally:
            store.save()
    return Sweep(tuple(store.outcomes[key] for key in identities), resumed)


class _Store:
    """Outcomes by case, mirrored in a JSON file that is replaced whole, so it is never half written."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self.path, self.fingerprint, self._next_save = path, fingerprint, 0.0
        self.outcomes = self._read(path) if path and path.exists() else {}

    def __contains__(self, identity: str) -> bool:
        return identity in self.outcomes and self.outcomes[identity].error is None

    def add(self, outcome: SweepCase) -> None:
        self.outcomes[_identity(outcome.values)] = outcome
        if time.monotonic() >= self._next_save:
            self.save()

    def save(self) -> None:
        if self.path is None:
            return
        start, cases = time.monotonic(), [vars(self.outcomes[key]) for key in sorted(self.outcomes)]
        text = strict_json({"format": FORMAT, "fingerprint": self.fingerprint, "cases": cases})
        try:
            with replacing(self.path) as draft:
                draft.write_text(text + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"{self.path} cannot be written ({error}); choose another file") from None
        self._next_save = start + (time.monotonic() - start) / SAVING_SHARE

    def _read(self, path: Path) -> dict[str, SweepCase]:
        try:
            stored = json.loads(path.read_text(encoding="utf-8-sig"))
            version = stored["format"]
            if version == FORMAT:
                fingerprint, outcomes = stored["fingerprint"], [SweepCase(**case) for case in stored["cases"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not the file of a sweep; choose another file") from None
        if version != FORMAT:
            raise InputError(f"{path} has format {version!r}, not {FORMAT}; upgrade bladerisk to resume it")
        if fingerprint != self.fingerprint:
            raise InputError(
                f"{path} holds a sweep of another study or function; delete it, or choose another file"
            )
        return {_identity(outcome.values): outcome for outcome in outcomes}


def _listed(cases: Mapping[str, Sequence[Any]] | Sequence[Values]) -> list[Values]:
    plain = _plain(cases, "the cases", keep_missing=False)
    if isinstance(plain, dict):
        for name, values in plain.items():
            if not (isinstance(values, list) and values):
                raise InputError(f"the sweep of '{name}' needs a list of one or more values, not {values!r}")
        plain = [dict(zip(plain, values, strict=True)) for values in product(*plain.values())]
    if not (isinstance(plain, list) and plain and all(isinstance(case, dict) and case for case in plain)):
        raise InputError("a sweep needs lists of values by name, or a list of dicts; it has no cases")
    return plain


def _outcome(function: Callable[..., Values | Result], values: Values) -> SweepCase:
    try:
        result = function(**json.loads(json.dumps(values)))  # a copy, which the function may change
    except (InputError, AnalysisError) as error:
        return SweepCase(values, {}, str(error) or type(error).__name__)
    if isinstance(result, Result):
        result = result.summary()
    if not isinstance(result, Mapping):
        raise InputError(f"the function of a sweep must return a dict, not {result!r:.60}")
    return SweepCase(values, _plain(result, "the function's result", keep_missing=True))


def _plain(value: Any, what: str, keep_missing: bool) -> Any:
    """As strict JSON would give it back, so a resumed sweep equals a fresh one. NaN and infinity are None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item, what, keep_missing) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, what, keep_missing) for item in value]
    is_missing = isinstance(value, float) and not math.isfinite(value)
    if (is_missing and not keep_missing) or not isinstance(value, str | int | float | None):
        raise InputError(f"{what} may hold only finite numbers, text, lists and dicts, not {value!r:.60}")
    return None if is_missing else value


def _identity(values: Values) -> str:
    return json.dumps(values, sort_keys=True, ensure_ascii=False)


def _source_hash(function: Callable[..., Values | Result]) -> str:
    try:
        source = inspect.getsource(function.func if isinstance(function, partial) else function)
    except (OSError, TypeError):
        source = getattr(function, "__qualname__", type(function).__qualname__)
    return hashlib.sha256(source.encode()).hexdigest()[:16]
