"""The posteriors of the shipped studies, kept so that only the tests of the sampler have to run it.

Each is found by its calibration's data and settings, whatever the code. To fit and store them all again:

python tests/support/stored_posteriors.py
"""

import hashlib
import json
import lzma
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, wraps
from pathlib import Path

import numpy as np
from bladerisk import load_posterior, load_study
from bladerisk.calibration.base import Calibration
from bladerisk.propagation.inputs.posterior_draws import TailedColumn, tail_of
from bladerisk.study.documents import read_document, shipped_studies
from pydantic import BaseModel

FOLDER = Path(__file__).resolve().parents[1] / "fixtures" / "posteriors"
# The default study is always fitted: it tests the sampler from end to end, and some tests need all its draws.
ALWAYS_FITTED = "tidal"
# Also stored, for the refit of a model whose shipped data take most of a minute.
SMALLER = {
    "miner-sum": {
        "calibration.dd16.curves": {"data": "bladerisk:data/dd16_levels.csv", "where": {"r_ratio": 0.1}}
    }
}
DRAWS = 2000
TAIL_VALUES, FEWEST_TAIL_ROWS = 100_000, 5000
STEPS_IN_A_SD = 512
FILTERS = [{"id": lzma.FILTER_LZMA2, "lc": 1, "lp": 3, "pb": 3}]  # for numbers of 8 bytes


def key_of(calibration):
    quantiles = {name: prior.quantile(np.array([0.1, 0.9])) for name, prior in calibration.priors.items()}
    priors = {name: [f"{value:.5g}" for value in np.ravel(each)] for name, each in quantiles.items()}
    text = json.dumps([_as_given(calibration.options), priors], sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _as_given(value):
    """The keys that were set, with a file's contents in place of its path."""
    if isinstance(value, BaseModel):
        value = {name: getattr(value, name) for name in value.model_fields_set}
    if isinstance(value, Mapping):
        return {str(name): _as_given(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_given(item) for item in value]
    return hashlib.sha256(value.read_bytes()).hexdigest() if isinstance(value, Path) else value


def stored(calibration):
    """Its stored posterior, or None."""
    file = next(FOLDER.glob(f"*-{key_of(calibration)}.nc.xz"), None)
    return file and _opened(file)


@cache
def _opened(file):
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder) / file.stem
        unpacked.write_bytes(lzma.decompress(file.read_bytes()))
        return load_posterior(unpacked)


def serve(monkeypatch):
    """Let a calibration that may come from the cache come from here first."""
    fit = Calibration.run

    @wraps(fit)
    def run(calibration, progress=None):
        return (calibration.options.cache and stored(calibration)) or fit(calibration, progress)

    monkeypatch.setattr(Calibration, "run", run)


def shipped_calibrations(name):
    return load_study(name).check().definition.calibrations


def thinned(posterior):
    """Fewer and rounder numbers, without the observations for ArviZ. It packs far smaller."""
    step = max(len(next(iter(posterior.draws.values()))) // DRAWS, 1)
    outputs, choices = json.dumps(posterior.outputs, ensure_ascii=False), {}
    used = [name for name in posterior.draws if f'"{name}"' in outputs]
    tail_rows = max(TAIL_VALUES // len(used), FEWEST_TAIL_ROWS)

    def column(name, values):
        draws, tail = np.asarray(values)[::step], tail_of(values)
        if not np.ptp(draws):
            return draws
        draws = draws + (values.mean() - draws.mean())  # the deterministic life is that at the means
        grid = 2 ** np.floor(np.log2(np.diff(np.quantile(draws, [0.16, 0.84]))[0] / 2 / STEPS_IN_A_SD))
        if not grid:
            return draws
        draws = np.round(draws / grid) * grid
        if tail is None or name not in used:
            return draws
        far, weights = tail
        if weights.tobytes() not in choices:
            choices[weights.tobytes()] = _fewer_rows(weights, tail_rows)
        rows, kept = choices[weights.tobytes()]
        far = far[rows]
        return TailedColumn.of(draws, np.where(abs(far) > 64 * grid, np.round(far / grid) * grid, far), kept)

    groups = [{name: column(name, values) for name, values in group.items()} for group in posterior.groups]
    diagnostics = dict(posterior.diagnostics)
    diagnostics |= {key: min(diagnostics[key], DRAWS) for key in diagnostics if key.startswith("ess")}
    diagnostics["draws"] //= step
    return replace(posterior, groups=groups, diagnostics=diagnostics, fits={})


def _fewer_rows(weights, count):
    """A systematic sample that favours heavy rows but keeps the far ones, and its unbiased weights."""
    chance = weights**0.5 / (weights**0.5).sum() * 0.6 + 0.4 / len(weights)
    chance = np.minimum(chance * count, 1)
    order = np.random.default_rng(0).permutation(len(weights))  # a stride would alias with Sobol points
    rows = np.sort(order[np.diff(np.floor(np.cumsum(chance[order])), prepend=0) > 0])
    kept = weights[rows] / chance[rows]
    fraction, power = np.frexp(kept / kept.sum())
    kept = np.ldexp(np.round(fraction * 256) / 256, power)
    kept[kept.argmax()] += 1 - kept.sum()
    return rows, kept


def store_all(calibrations):
    """Replace the folder's contents by the posteriors of these calibrations, by label."""
    keys, contents = {key_of(each) for each in shipped_calibrations(ALWAYS_FITTED).values()}, {}
    for label, calibration in calibrations.items():
        if (key := key_of(calibration)) not in keys:
            keys.add(key)
            with tempfile.TemporaryDirectory() as folder:
                file = thinned(calibration.run()).save(Path(folder) / "posterior.nc")
                contents[f"{label}-{key}.nc.xz"] = lzma.compress(file.read_bytes(), filters=FILTERS)
    FOLDER.mkdir(exist_ok=True)
    for old in FOLDER.glob("*.nc.xz"):
        old.unlink()
    for name, content in contents.items():
        (FOLDER / name).write_bytes(content)


def _dotted(table):
    flat = {}
    for key, value in table.items():
        inner = _dotted(value) if isinstance(value, dict) else {}
        flat |= {f"{key}.{name}": each for name, each in inner.items()} or {key: value}
    return flat


def every_shipped_calibration():
    """With those of the designs in a study's code calibration."""
    calibrations = {}
    for name, path in shipped_studies().items():
        study = load_study(name)
        designs = read_document(path).get("code_calibration", {}).get("designs", [])
        variants = [study, *(study.with_values(_dotted(design.get("changes", {}))) for design in designs)]
        variants += [study.with_values(SMALLER[name])] if name in SMALLER else []
        for number, variant in enumerate(variants):
            for table, calibration in variant.check().definition.calibrations.items():
                calibrations[f"{name}-{table}" + f"-{number}" * bool(number)] = calibration
    return calibrations


if __name__ == "__main__":
    store_all(every_shipped_calibration())
