"""Time and memory of whole commands, each in a new process, beside another installed release.

    python benchmarks/commands.py [PYTHON_OF_THE_OTHER_RELEASE] [STUDY ...]

With the posteriors cached, each time is the least of two runs.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from common import print_table

BOTH_HAVE = ["tidal", "load-sources"]
OURS_ALONE = ["tidal-blade", "iea-22mw"]


def measured(python: str, study: str, folder: Path) -> tuple[float, float]:
    """The wall time (s) and the peak memory (MB)."""
    # The compilers get empty cache folders too, so that a first use is really the first.
    settings = {"BLADERISK_CACHE": str(folder), "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}"}
    settings["NUMBA_CACHE_DIR"] = str(folder / "numba")
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    command = [python, "-m", "bladerisk", "run", study, "--out", str(folder / "results")]
    process = subprocess.Popen(command, env=os.environ | settings, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def first_and_cached(python: str, study: str) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        first = measured(python, study, Path(folder))
        repeats = 1 if first[0] > 60 else 2
        return first[0], *min(measured(python, study, Path(folder)) for _ in range(repeats))


def rows(other: str | None, studies: Sequence[str]) -> Iterator[list[str]]:
    for study in studies:
        first, cached, memory = first_and_cached(sys.executable, study)
        before = first_and_cached(other, study)[1] if other and study not in OURS_ALONE else None
        compared = [f"{before:.1f}", f"{cached / before:.2f}"] if before else ["", ""]
        yield [f"`{Path(study).stem}`", f"{first:.0f}", f"{cached:.1f}", f"{memory:.0f}", *compared]


def rates(other: str) -> Iterator[list[str]]:
    script = Path(__file__).with_name("chain_rate.py")
    for study in BOTH_HAVE:
        ours, theirs = (
            float(subprocess.check_output([each, script, study])) for each in (sys.executable, other)
        )
        yield [f"`{study}`", f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.1f}"]


if __name__ == "__main__":
    columns = ["Study", "First use, s", "Cached, s", "Memory, MB", "Other release, cached, s", "Ratio"]
    print_table(columns, rows(next(iter(sys.argv[1:]), None), sys.argv[2:] or BOTH_HAVE + OURS_ALONE))
    if sys.argv[1:]:
        print_table(["Chain", "Lives a second", "Other release", "Ratio"], rates(sys.argv[1]))
