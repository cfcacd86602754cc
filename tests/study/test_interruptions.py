"""Nothing is lost and nothing hangs when a run is stopped, a disk fills, a cache breaks or workers die."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from bladerisk import AnalysisError, InputError, load_results
from bladerisk.calibration.library.build import LibraryFit
from bladerisk.core import workers
from bladerisk.materials.library import DEFAULT_CARD, library_cards, read_library
from bladerisk.readers import inspection_log
from bladerisk.reporting.files import replacing_folder

RUNS = {
    "first": ["report.html", "tables/both.csv", "tables/first.csv"],
    "second": ["report.html", "tables/both.csv", "figures/second.svg"],
}


def save(folder, run):
    with replacing_folder(folder) as staging:
        for name in RUNS[run]:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(run)
        record = {"format": 1, "calibrations": {}, "run": run, "files": RUNS[run]}
        (staging / "results.json").write_text(json.dumps(record))


def runs_in(folder):
    """The run that wrote each file that a user sees."""
    names = {*RUNS["first"], *RUNS["second"]}
    runs = {name: (folder / name).read_text() for name in names if (folder / name).exists()}
    if (folder / "results.json").exists():
        runs["results.json"] = json.loads((folder / "results.json").read_text())["run"]
    return runs


def assert_whole(folder):
    run = load_results(folder)["run"]
    assert runs_in(folder) == dict.fromkeys([*RUNS[run], "results.json"], run)
    assert (folder / "tables/mine.csv").read_text() == "mine"
    return run


@pytest.mark.parametrize("fault", [KeyboardInterrupt, PermissionError])
def test_a_folder_holds_one_run_whichever_move_is_stopped(tmp_path, monkeypatch, fault):
    survivors = set()
    for stop in range(9):  # four files leave, their folder is renamed, and four come
        folder, killed, moves = tmp_path / f"stopped{stop}", tmp_path / f"killed{stop}", count()
        save(folder, "first")
        (folder / "tables/mine.csv").write_text("mine")

        def move(source, target, stop=stop, moves=moves, folder=folder, killed=killed):
            if next(moves) == stop:
                shutil.copytree(folder, killed)  # what a process that is killed here leaves
                raise fault
            shutil.move(source, target)

        with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, InputError)):
            patch.setattr(Path, "replace", move)
            patch.setattr(Path, "rename", move)
            save(folder, "second")
        assert len(runs_in(folder)) == 4
        survivors.add(assert_whole(folder))
        assert len(set(runs_in(killed).values())) <= 1
        assert_whole(killed)
    assert survivors == set(RUNS)


def test_earlier_cards_stay_whole_when_the_disk_fills(tmp_path, monkeypatch):
    library = read_library(library_cards()[DEFAULT_CARD])
    fit = SimpleNamespace(libraries={"one": library, "two": library}, source="first")
    before = [path.read_bytes() for path in LibraryFit.save(fit, tmp_path)]

    def write_text(path, text, **_):
        path.write_bytes(text.encode()[: 99 if path.stem == "two" else None])
        if path.stem == "two":
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", write_text)
    fit.source = "second"
    with pytest.raises(InputError, match="No space left"):
        LibraryFit.save(fit, tmp_path)
    assert [path.read_bytes() for path in sorted(tmp_path.glob("*.toml"))] == before


FULL_DISK = """
import resource, signal, sys
import bladerisk
from bladerisk.calibration.cache import cached
from kernel import twice
posterior = bladerisk.load_posterior(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
print(cached("key", lambda: posterior).warnings[-1].code, twice(2))
"""
KERNEL = "from bladerisk.physics.compiling import cached_jit\n@cached_jit\ndef twice(x): return 2 * x\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_a_full_cache_is_done_without(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    posterior = next((Path(__file__).parents[1] / "fixtures/release-0.2.0").rglob("*.nc"))
    settings = os.environ | {"BLADERISK_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-c", FULL_DISK, posterior]
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["not-cached", "4"]), done.stderr
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file() and path.stat().st_size] == []


def test_damaged_machine_code_is_compiled_again(tmp_path, monkeypatch):
    from bladerisk.physics.compiling import cached_jit

    (tmp_path / "doubling.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    twice = __import__("doubling").twice
    assert twice(2) == 4
    for pattern in ("*.nbc", "*.nbi"):
        (entry,) = Path(twice.stats.cache_path).glob(pattern)
        entry.write_bytes(entry.read_bytes()[:40])
        assert cached_jit(twice.py_func)(3) == 6
    again = cached_jit(twice.py_func)
    assert again(4) == 8
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_run_ends_when_its_cluster_has_lost_every_worker(monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv(workers.WAIT_VARIABLE, "0.5")
    monkeypatch.setattr(workers, "POLL_SECONDS", 0.05)
    local = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "processes": False,
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        pool = workers.Workers(time.sleep, scheduler=client)
        assert pool.map([0.7]) == [None]  # a slow item is no lost worker
        threading.Timer(0.2, cluster.scale, [0]).start()
        with pytest.raises(AnalysisError, match=r"no worker for 0\.5 s"):
            pool.map([0.1] * 1000)
    assert "No Dask worker is left" in caplog.text


@pytest.mark.parametrize("limit", ["MAX_LOG_BYTES", "MAX_LOG_ROWS"])
def test_a_log_past_its_limit_is_refused_and_blank_rows_do_not_count(tmp_path, monkeypatch, limit):
    log = tmp_path / "log.csv"
    rows = "".join(f"T{number},A,2016-01-01,2020-01-01,clean\n" for number in range(4))
    log.write_text("Turbine,Blade,Commissioned,Date,Result\n" + rows + ",,,,\n" * 9)
    monkeypatch.setattr(inspection_log, "MAX_LOG_ROWS", 4)
    assert len(inspection_log.read_inspection_log(log).entries) == 4
    monkeypatch.setattr(inspection_log, limit, 3)
    with pytest.raises(InputError, match=r"log\.csv.* over the limit"):
        inspection_log.read_inspection_log(log)
