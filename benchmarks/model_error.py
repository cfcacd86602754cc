"""Predictions of real coupons, each by a library that was built without their material.

The materials of the SNL/MSU/DOE workbooks are dealt into folds. For each fold, `build_library` is run on the
others, and `calibrate` and `Posterior.predict` on its own laminates. It takes about half an hour at first;
the libraries and posteriors are then cached.
"""

import sys
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import bladerisk
import numpy as np
import pandas as pd
from bladerisk.calibration.cache import folder as cache_folder
from bladerisk.calibration.library.build import build_library
from bladerisk.calibration.library.database import TestedLaminate, read_laminates
from bladerisk.calibration.library.designs import split_by_stress
from bladerisk.physics.constant_life import unit_angle
from common import DATA, print_table
from scipy.special import ndtr

FOLDS = 4
QUICK = {"draws": 700, "chains": 2}
KERNEL = 0.1  # decades; it smooths the draws for the log score
COLUMNS = ["Prediction", "Model", "Failures", "Inside (%)", "Shorter (%)", "Width (decades)", "Log score"]
RNG = np.random.default_rng(0)
Scores = Iterator[tuple[str, pd.DataFrame]]


@cache
def laminates() -> list[TestedLaminate]:
    return read_laminates(sorted((DATA / "workbooks").glob("*.xlsx")))[0]


def fold_of(laminate: TestedLaminate) -> int:
    return zlib.crc32(laminate.material.encode()) % FOLDS


def coupons(curves: dict[tuple[float, bool], pd.DataFrame]) -> pd.DataFrame:
    tests = pd.concat(own.assign(r_ratio=ratio, wet=wet) for (ratio, wet), own in curves.items())
    columns = {"peak stress (MPa)": tests["stress"], "cycles": (10 ** tests["value"]).round()}
    columns |= {"runout": tests["runout"], "r_ratio": tests["r_ratio"]}
    return pd.DataFrame(columns | {"condition": np.where(tests["wet"], "wet", "dry")}).reset_index(drop=True)


def strengths(laminate: TestedLaminate) -> pd.DataFrame:
    rows = [(side, value) for side, values in laminate.strengths.items() for value in values]
    return pd.DataFrame(rows, columns=["direction", "strength (MPa)"])


@cache
def library(fold: int) -> Path:
    home = cache_folder().parent / "left-out" / str(fold)
    if not (home / "library.toml").exists():
        home.mkdir(parents=True, exist_ok=True)
        others = [each for each in laminates() if fold_of(each) != fold]
        tests = pd.concat(coupons(one.curves).assign(material=one.name, kind=one.kind) for one in others)
        tests.to_csv(home / "coupons.csv", index=False)
        static = pd.concat(strengths(one).assign(material=one.name) for one in others if one.strengths)
        static.to_csv(home / "strengths.csv", index=False)
        build_library([home / "coupons.csv"], home / "strengths.csv").save(home)
    return home / "library.toml"


def calibrated(laminate: TestedLaminate, ratios: list[float]) -> bladerisk.Posterior:
    tests = coupons({(ratio, False): laminate.dry[ratio] for ratio in ratios})
    return bladerisk.calibrate(tests, strengths=strengths(laminate), **QUICK)


def scored(log10_lives: np.ndarray, tests: pd.DataFrame, material: str) -> pd.DataFrame:
    """A run-out counts in the log score, by its chance of lasting so long, and not in the interval."""
    low, high = np.quantile(log10_lives, [0.05, 0.95], axis=0)
    seen, gaps = tests["value"].to_numpy(), (log10_lives - tests["value"].to_numpy()) / KERNEL
    chance = np.where(tests["runout"], ndtr(gaps), np.exp(-(gaps**2) / 2) / (KERNEL * np.sqrt(2 * np.pi)))
    columns = {"inside": (low <= seen) & (seen <= high), "shorter": seen < low, "width": high - low}
    score = np.log(chance.mean(axis=0).clip(1e-4))
    return pd.DataFrame(
        columns | {"score": score, "runout": tests["runout"].to_numpy(), "material": material}
    )


def both_models(
    posterior: bladerisk.Posterior, laminate: TestedLaminate, tests: pd.DataFrame, ratio: float
) -> Scores:
    for label, error in (("With model error", True), ("Parameters alone", False)):
        lives = posterior.predict(
            tests["stress"], ratio, model_error=error, library=library(fold_of(laminate))
        )
        yield label, scored(np.log10(lives), tests, laminate.material)


def low_stresses(laminate: TestedLaminate) -> Scores:
    for (ratio, _), tests in laminate.curves.items():
        if split := split_by_stress(tests):
            upper, lower = split
            posterior = bladerisk.calibrate(coupons({(ratio, False): upper}), **QUICK)
            yield from both_models(posterior, laminate, lower, ratio)
            yield "Baseline", scored(baseline(posterior, upper, lower), lower, laminate.material)


def baseline(posterior: bladerisk.Posterior, upper: pd.DataFrame, lower: pd.DataFrame) -> np.ndarray:
    """Past the last level, slope and scatter change by lognormal factors fitted to these same curves."""
    intercept, slope, scatter = (posterior[name][:, None] for name in ("log10_intercept", "slope", "scatter"))
    edge, z = np.log10(upper["stress"].min()), RNG.standard_normal((3, len(slope), 1))
    beyond = slope * np.exp(0.25 * z[0]) * (edge - np.log10(lower["stress"].to_numpy()))
    return intercept - slope * edge + beyond + 1.2 * scatter * np.exp(0.35 * z[1]) * z[2]


def from_the_others(laminate: TestedLaminate) -> Scores:
    ratios = sorted(laminate.dry, key=unit_angle)
    for ratio in ratios if len(ratios) > 2 and len(laminate.strengths) == 2 else ():
        posterior = calibrated(laminate, [other for other in ratios if other != ratio])
        yield from both_models(posterior, laminate, laminate.dry[ratio], ratio)


def from_one_ratio(laminate: TestedLaminate) -> Scores:
    if 0.1 in laminate.dry and len(laminate.dry) > 1 and len(laminate.strengths) == 2:
        posterior = calibrated(laminate, [0.1])
        for ratio in set(laminate.dry) - {0.1}:
            yield from both_models(posterior, laminate, laminate.dry[ratio], ratio)


def spectrum_lives(laminate: TestedLaminate, one_ratio: bool) -> Scores:
    """Through a study of the spectrum chain, at one cycle a year. Miner's law is DD16's own."""
    spectra = [tests for tests in laminate.variable if len(tests.share) > 2]
    posterior = calibrated(laminate, [0.1] if one_ratio else list(laminate.dry)) if spectra else None
    for tests in spectra:
        ends = zip(tests.maximum, tests.minimum, tests.share, strict=True)
        cycles = [{"range": high - low, "mean": (high + low) / 2, "count": n} for high, low, n in ends]
        for label, error in (("With model error", True), ("Parameters alone", False)):
            card = {"library": {"card": str(library(fold_of(laminate)))}, "model_error": error}
            study = {
                "chain": "spectrum",
                "years": 1,
                "calibration": {"own": {"posterior": posterior}},
                "loads": {"spectrum": {"cycles": cycles, "times_per_year": 1}},
                "hotspot": {"mpa_per_unit": 1},
                "material": {"calibration": "own", **card},
            }
            model = bladerisk.load_study(study).model()
            values = model.inputs.to_physical(RNG.standard_normal((1500, model.inputs.dimension)))
            lives = {at: model.life(**values, stress_scale=at) for at in tests.lives["stress"].unique()}
            drawn = np.log10(np.maximum([lives[at] for at in tests.lives["stress"]], 1)).T
            yield label, scored(drawn, tests.lives, laminate.material)


TASKS = {
    "Low stresses from high ones": low_stresses,
    "Other ratios from R = 0.1": from_one_ratio,
    "A ratio from the others": from_the_others,
    "DD16's spectra, from all its ratios": lambda laminate: spectrum_lives(laminate, one_ratio=False),
    "DD16's spectra, from R = 0.1": lambda laminate: spectrum_lives(laminate, one_ratio=True),
}


def rows() -> Iterator[list[object]]:
    for task, predict in TASKS.items():
        found: dict[str, list[pd.DataFrame]] = {}
        for laminate in laminates():
            try:
                for label, scores in predict(laminate):
                    found.setdefault(label, []).append(scores)
            except (bladerisk.InputError, bladerisk.AnalysisError) as error:
                print(f"{task}: {laminate.name} is left out: {error}", file=sys.stderr)
        for label, parts in found.items():
            every = pd.concat(parts)
            failed = every[~every["runout"]]
            count = f"{len(failed):,} of {every['material'].nunique()} materials"
            shares = (f"{100 * failed[side].mean():.1f}" for side in ("inside", "shorter"))
            yield [
                task,
                label,
                count,
                *shares,
                f"{failed['width'].median():.2f}",
                f"{every['score'].mean():.2f}",
            ]


if __name__ == "__main__":
    print_table(COLUMNS, rows())
