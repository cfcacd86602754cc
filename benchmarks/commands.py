"""Time and memory of whole commands, each in a new process, beside another installed release.

    python benchmarks/commands.py [PYTHON_OF_THE_OTHER_RELEASE] [STUDY ...]

With the posteriors cached, each time is the least of two runs, and the releases take turns. The other release
keeps its posteriors in the usual cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from common import print_table

STUDIES = ["tidal", "load-sources", "tidal-blade", "iea-22mw"]
REPEATS = 2


def measured(python: str, arguments: Sequence[str], settings: Mapping[str, str]) -> tuple[float, float]:
    """The wall time (s) and the peak memory (MB)."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    command = [python, "-m", "bladerisk", *arguments]
    process = subprocess.Popen(command, env={**os.environ, **settings}, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def row(study: str, other: str | None, folder: Path) -> list[str]:
    # The compilers get empty cache folders too, so that a first use is really the first.
    fresh = {"BLADERISK_CACHE": str(folder), "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}"}
    fresh["NUMBA_CACHE_DIR"] = str(folder / "numba")
    run = ["run", study, "--out", str(folder / "results")]
    first, _ = measured(sys.executable, run, fresh)
    if other:
        measured(other, ["life", study], {})  # fits its posteriors
    ours, theirs = [], []
    for _ in range(REPEATS):
        ours.append(measured(sys.executable, run, fresh))
        if other:
            theirs.append(measured(other, ["run", study, "--out", str(folder / "other")], {})[0])
    cached, memory = min(ours)
    compared = [f"{min(theirs):.1f}", f"{cached / min(theirs):.2f}"] if theirs else ["", ""]
    return [f"`{Path(study).stem}`", f"{first:.0f}", f"{cached:.1f}", f"{memory:.0f}", *compared]


def rows(other: str | None, studies: Sequence[str]) -> Iterator[list[str]]:
    for study in studies:
        with tempfile.TemporaryDirectory() as folder:
            yield row(study, other, Path(folder))


if __name__ == "__main__":
    columns = ["Study", "First use, s", "Cached, s", "Memory, MB", "Other release, cached, s", "Ratio"]
    print_table(columns, rows(next(iter(sys.argv[1:]), None), sys.argv[2:] or STUDIES))
