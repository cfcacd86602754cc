"""Posteriors in files and in the cache."""

import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
import xarray
from bladerisk.calibration import cache
from bladerisk.calibration.posterior import load_posterior
from bladerisk.calibration.registry import prepare
from bladerisk.core.errors import InputError
from bladerisk.core.schema import shipped_folder

FIXTURE = Path(__file__).parents[1] / "fixtures/posterior-format-1.nc"
EP1 = {"data": "bladerisk:data/ud_glass_levels.csv", "where": {"material": "EP1"}}


@pytest.fixture(scope="module")
def stored():
    return load_posterior(FIXTURE)


@pytest.fixture
def fits(stored, tmp_path, monkeypatch):
    """A stand-in for sampling, which counts its calls, beside an empty cache."""
    monkeypatch.setenv("BLADERISK_CACHE", str(tmp_path / "cache"))

    def fit():
        fit.calls += 1
        time.sleep(0.05)
        return stored

    fit.calls = 0
    return fit


def test_format_1_is_still_read(stored):
    assert stored.summary()["coupons"] == 19
    assert stored["slope"].mean() == pytest.approx(8.16, abs=0.1)
    assert "Sampler diagnostics" in stored.tables()
    assert prepare({"posterior": str(FIXTURE)}).run().outputs["sn"]["wet"]["slope"] == {
        "parameter": "wet_slope"
    }


def test_a_saved_posterior_comes_back_whole_and_opens_in_xarray(stored, tmp_path):
    odd = replace(stored, groups=[*stored.groups, {"slope[0/90, ±45]": stored["slope"] + 1}])
    path = odd.save(tmp_path / "new folder/fit.nc")
    again = load_posterior(path)
    assert (again.summary(), str(again), again.outputs) == (odd.summary(), str(odd), odd.outputs)
    with xarray.open_dataset(path, group="posterior", engine="h5netcdf") as dataset:
        assert dataset["slope"].dims == ("chain", "draw")
        assert np.array_equal(dataset["slope"].to_numpy().ravel(), stored["slope"])


def test_foreign_damaged_edited_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "fit.nc"
    for content in (b"", b"slope,scatter\n", FIXTURE.read_bytes()[:5000]):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"fit\.nc: is damaged, or is not a posterior"):
            load_posterior(path)
    shutil.copyfile(FIXTURE, path)
    with h5netcdf.File(path, "a") as file:
        file["posterior"]["slope"][0, 0] = 1.0
    with pytest.raises(InputError, match="damaged or edited"):
        load_posterior(path)
    with h5netcdf.File(path, "a") as file:
        file.attrs["bladerisk_format"] = 99
    with pytest.raises(InputError, match="has format 99"):
        load_posterior(path)


def test_the_key_follows_the_data_and_settings_but_not_the_folder(tmp_path):
    def key(**changes):
        return cache.fingerprint(prepare(EP1 | changes))

    copy = Path(shutil.copy(shipped_folder("data") / "ud_glass_levels.csv", tmp_path))
    assert key() == key(data=copy)
    copy.write_text(copy.read_text().replace("5.94721", "5.94722"))
    changes = [
        {},
        {"data": copy},
        {"seed": 1},
        {"draws": 999},
        {"model": "semi-log"},
        {"priors": {"slope": 9}},
    ]
    changes += [{"where": {"material": "EP9"}}, {"strengths": "bladerisk:data/static_strength_summaries.csv"}]
    assert len({key(**change) for change in changes}) == len(changes)


def test_the_code_in_the_key_is_what_the_models_import_from_any_folder(tmp_path):
    files = {
        "calibration/model.py": "from ..loads import (\n tides,\n)\ndef fit():\n from ..laws.sn import x",
        "loads/tides.py": "from .waves import height",
        "loads/waves.py": "from . import tides",
        "laws/sn/__init__.py": "",
        "loads/unused.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    hashed = {path.relative_to(tmp_path).as_posix() for path in cache.sources(tmp_path / "calibration")}
    assert hashed == set(files) - {"loads/unused.py"}


def test_of_many_callers_one_fits(fits):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: cache.cached("key", fits), range(4)))
    assert fits.calls == 1
    assert all(result.summary() == results[0].summary() for result in results)


def test_a_damaged_entry_is_rebuilt(fits):
    cache.cached("key", fits)
    (entry,) = cache.folder().glob("*.nc")
    entry.write_bytes(entry.read_bytes()[:-9] + b"nine more")
    assert cache.cached("key", fits).summary() == cache.cached("key", fits).summary()
    assert fits.calls == 2


def test_a_cache_that_cannot_be_written_is_a_warning(fits, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert "BLADERISK_CACHE" in cache.cached("key", fits).warnings[-1]


def test_a_hit_imports_no_sampler(fits):
    cache.cached(cache.fingerprint(prepare(EP1)), fits)
    script = (
        f"import sys; from bladerisk.calibration.registry import prepare; str(prepare({EP1}).run());"
        "print(*{'pymc', 'pytensor', 'arviz', 'nutpie', 'matplotlib'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
