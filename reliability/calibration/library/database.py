"""The tests of many laminates, sorted into curves and grouped by kind."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.schema import shipped_folder
from ...core.types import Array
from ...core.wording import listing, suggestion
from ...readers.coupons import Strengths, read_coupons, read_strengths
from ...readers.remarks import PLAIN, details_of
from ...readers.workbooks import read_database
from ..regression.batches import fatigue_tests
from ..regression.likeness import check_alike, unlike_groups, unlike_series

KINDS = ("glass", "glass-matrix", "carbon")
"""Glass with fibres along the load; any lay-up with few of them; carbon or hybrid with fibres along it."""
LEAST_AXIAL_SHARE = 0.2
# A coupon that fails this soon is a static test at a high rate, and lies off the line of the others.
FEWEST_CYCLES = 30
LEAST_FAILURES, LEAST_STRESS_SPAN, LEAST_CORRELATION = 4, 1.08, 0.4
_CARBON = re.compile(r"carbon|zoltek|AS4|IM7|T700|CLA |SparPreg UC|Toray|Kaltex|Taekwang|34-600|hybrid", re.I)
_NO_LAMINATE = re.compile(r"\bTOW\b|\d Fiber Strand|D155 Strand|neat|adhesive|injected", re.I)
_NO_PLAIN_COUPON = re.compile(r"delam|thermal failures|residual|tested only", re.I)
_COUPON = ["coupon", "max_stress_mpa", "min_stress_mpa", "cycles"]


@dataclass(frozen=True)
class VariableTests:
    """Coupons under one repeated sequence of cycles. The stresses are in MPa, one value a cycle class."""

    name: str
    maximum: Array
    minimum: Array
    share: Array
    lives: pd.DataFrame
    """`stress` multiplies the cycles; `value` is log10 of their number at failure; `runout`."""


@dataclass(frozen=True)
class TestedLaminate:
    """One material loaded in one direction."""

    name: str
    material: str
    """Laminates of one material are left out together."""
    kind: str
    curves: Mapping[tuple[float, bool], pd.DataFrame]
    """By R ratio and whether wet: each coupon's peak `stress`, log10 life as `value`, and `runout`."""
    strengths: Mapping[str, Array] = field(default_factory=dict)
    """Dry static tests in MPa, under "tension" and "compression"."""
    variable: Sequence[VariableTests] = ()

    @property
    def dry(self) -> dict[float, pd.DataFrame]:
        return {ratio: tests for (ratio, wet), tests in self.curves.items() if not wet}


def is_curve(tests: pd.DataFrame) -> bool:
    """Whether enough coupons failed, over enough of a range, to show that life falls as stress rises."""
    stress, life = (tests[column][~tests["runout"]] for column in ("stress", "value"))
    if len(stress) < LEAST_FAILURES or stress.max() < LEAST_STRESS_SPAN * stress.min():
        return False
    return bool(np.corrcoef(np.log(stress), life)[0, 1] < -LEAST_CORRELATION)


def read_laminates(
    paths: Sequence[Path], strengths: str | Path | None = None
) -> tuple[list[TestedLaminate], list[Notice]]:
    """From SNL/MSU/DOE workbooks and from tables of coupons, with warnings."""
    by_file = {path: read_database(path) for path in paths}
    books = [tests for tests in by_file.values() if len(tests)]
    warnings: list[Notice] = []
    laminates = _workbook_laminates(pd.concat(books, ignore_index=True), warnings) if books else []
    static = None if strengths is None else read_strengths(strengths)
    for coupons in (read_coupons(path) for path, tests in by_file.items() if tests.empty):
        for table in (coupons, static):
            if table is not None and "material" not in table.frame:
                raise InputError(f"{table.name}: a database needs a column called material; add it")
        if coupons.frame["r_ratio"].isna().any():
            raise InputError(f"{coupons.name}: a database needs the R ratio of every test; add the column")
        warnings += coupons.warnings
        listed = fatigue_tests(coupons)
        if (detailed := details_of(listed) != "").any():
            rows = listing(sorted(set(listed["row"][detailed])), 8)
            finding = f"Rows {rows} are of coupons with a structural detail, so they are not used."
            warnings.append(caution("rows-left-out", finding).about(coupons.name))
        for material, tests in listed[~detailed].groupby("material"):
            laminate, unused = _listed_laminate(str(material), tests, static, coupons.name, warnings)
            laminates += [laminate] if laminate.curves else []
            if unused:
                finding = f"{material} has too few failures for a curve at {listing(unused)}"
                warnings.append(caution("curves-left-out", f"{finding}, so those are not used."))
    return laminates, warnings


def _listed_laminate(
    material: str, tests: pd.DataFrame, static: Strengths | None, file: str, warnings: list[Notice]
) -> tuple[TestedLaminate, list[str]]:
    kind = tests["kind"].iloc[0] if "kind" in tests else KINDS[0]
    if kind not in KINDS:
        raise InputError(f"{file}: {material} is of the kind '{kind}'; {suggestion(kind, KINDS)}")
    series = tests.groupby([tests["r_ratio"].round(2), tests["condition"] == "wet"])
    curves = {(float(r), bool(wet)): _lives(_one_series(like, warnings)) for (r, wet), like in series}
    unused = [
        f"R = {ratio:g}, {'wet' if wet else 'dry'}"
        for (ratio, wet), like in curves.items()
        if not is_curve(like)
    ]
    strengths = {}
    if static is not None:
        dry = static.frame[(static.frame["material"] == material) & (static.frame["condition"] == "dry")]
        for direction, like in dry.groupby("direction"):
            sample = like.assign(value=np.log(like["mean_strength_mpa"]), group=0)
            warnings += check_alike(sample, [(f"of {material} in {direction}", sample)], static.name)
            strengths[str(direction)] = float(np.average(like["mean_strength_mpa"], weights=like["count"]))
    usable = {key: like for key, like in curves.items() if is_curve(like)}
    return TestedLaminate(
        material, material, kind, usable, {k: np.array([v]) for k, v in strengths.items()}
    ), unused


def _one_series(tests: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Of series that plainly differ, the largest: together they give a false slope and scatter."""
    split = unlike_series(tests) or unlike_groups(tests)
    if split is None:
        return tests
    largest = split.labels.index[split.labels == split.labels.mode().iloc[0]]
    finding = (
        f"The series of {tests['material'].iloc[0]} at R = {tests['r_ratio'].iloc[0]:g} differ in life by a "
        f"factor of {split.factor:.3g}, so only the largest is used: {len(largest)} of {len(tests)} tests."
    )
    warnings.append(caution("series-left-out", finding))
    return tests.loc[largest]


def _workbook_laminates(tests: pd.DataFrame, warnings: list[Notice]) -> list[TestedLaminate]:
    """Only plain laminates at room temperature: no strands, neat resin, adhesives or structural details."""
    wisperx = pd.read_csv(shipped_folder("data") / "wisperx_cycles.csv")
    words = tests["material"] + "; " + tests["layup"] + "; " + tests["fabrics"]
    plain = ~words.str.contains(_NO_LAMINATE) & ~tests["notes"].str.contains(_NO_PLAIN_COUPON)
    plain &= (tests["detail"] == PLAIN) & (tests["runout"] | ~(tests["cycles"] < tests["cycles_to_damage"]))
    ambient = pd.to_numeric(tests["temperature_c"]).fillna(20).between(15, 30)
    tests = tests[plain & ambient & (tests["campaign"] == "1")].drop_duplicates()
    # A coupon that two tabs file under different materials counts once, under the name on the first by title.
    copies = tests.sort_values("sheet", kind="stable").groupby(_COUPON, dropna=False)[["material", "sheet"]]
    first = copies.transform("first").loc[tests.index]
    tests = tests[(tests["material"] == first["material"]) | (tests["sheet"] == first["sheet"])]
    implied = (tests["min_stress_mpa"] / tests["max_stress_mpa"]).round(1)
    tests = tests.assign(
        stress=tests[["max_stress_mpa", "min_stress_mpa"]].abs().max(axis=1),
        value=np.log10(tests["cycles"].clip(lower=1)),
        r_ratio=tests["r_ratio"].fillna(implied),
        wet=tests["condition"] == "wet",
        carbon=words.str.contains(_CARBON),
        axial_share=tests["axial_share"].fillna(0).round(2),
    )
    laminates = []
    for (material, share), named in tests.groupby(["material", "axial_share"]):
        # One name can cover two resins, or both directions. The laminate is what most tests are of.
        alike = (like for _, like in named.groupby(["orientation", "resin"]))
        rows = max(alike, key=lambda like: (like["test"] == "fatigue").sum())
        kind = "glass-matrix" if share < LEAST_AXIAL_SHARE else "carbon" if rows["carbon"].any() else "glass"
        fatigue = rows[(rows["test"] == "fatigue") & (rows["cycles"] >= FEWEST_CYCLES) & (rows["stress"] > 0)]
        name = f"{material} ({share:.0%} axial)"
        # Wet coupons are compared with their own dry controls, and not with another tab's plates.
        soak = fatigue["coupon"][fatigue["sheet"].isin(fatigue["sheet"][fatigue["wet"]])]
        apart = fatigue["coupon"].isin(soak) & (not fatigue["coupon"].isin(soak).all())
        if curves := dict(_workbook_curves(fatigue[~apart], warnings)):
            strengths = dict(_strengths(rows[(rows["test"] == "static") & ~rows["wet"]], fatigue))
            variable = [*_blocks(rows[rows["test"] == "blocks"]), *_spectra(rows, wisperx)]
            laminates.append(TestedLaminate(name, material, kind, curves, strengths, variable))
        if apart.any() and (curves := dict(_workbook_curves(fatigue[apart], warnings))):
            laminates.append(TestedLaminate(f"{name}, soak tests", material, kind, curves))
    return laminates


def _workbook_curves(
    tests: pd.DataFrame, warnings: list[Notice]
) -> Iterator[tuple[tuple[float, bool], pd.DataFrame]]:
    """Coupons repeat across tabs and thicknesses differ, so a curve is the largest set of like coupons."""
    for (ratio, wet), both in tests.groupby(["r_ratio", "wet"]):
        largest = max((like for _, like in both.groupby(["sheet", "layup"])), key=len)
        if is_curve(series := _one_series(largest, warnings)):
            yield (float(ratio), bool(wet)), _lives(series)


def _strengths(static: pd.DataFrame, fatigue: pd.DataFrame) -> Iterator[tuple[str, Array]]:
    """Some tests across the fibres have no mark, and show only by being far too weak."""
    for name, side, sign in (("tension", "max_stress_mpa", 1), ("compression", "min_stress_mpa", -1)):
        values = static["stress"][(static["max_stress_mpa"] > 0) == (sign > 0)]
        values = values[values > max(values.max() / 2, 0.75 * np.nanmax([0, *(sign * fatigue[side])]))]
        if len(values):
            yield name, values.to_numpy()


def _blocks(tests: pd.DataFrame) -> Iterator[VariableTests]:
    levels = ["max_stress_mpa", "low_max_stress_mpa", "min_stress_mpa", "low_min_stress_mpa", "share"]
    for (*stresses, share), like in tests.groupby(levels):
        maximum, minimum = np.reshape(stresses, (2, 2)) / like["stress"].iloc[0]
        yield VariableTests("two levels", maximum, minimum, np.array([share, 1 - share]), _lives(like))


def _spectra(tests: pd.DataFrame, wisperx: pd.DataFrame) -> Iterator[VariableTests]:
    """WISPERX, and the variants that the workbook derives from it by moving each valley."""
    peak, valley = (np.asarray(wisperx["mean"] + side * wisperx["range"] / 2) for side in (1, -1))
    count, pulled = wisperx["count"].to_numpy(float), valley > 0
    variants = {
        "Wisperx": (valley, np.ones_like(pulled)),
        "Wispk": (0.1 * peak, np.ones_like(pulled)),
        "WisxR01": (0.1 * peak, pulled),
        "WisxR05": (0.5 * peak, pulled),
        "Wisxmix": (np.where(valley < 0.3 * peak, 0.1, 0.5) * peak, pulled),
    }
    for name, like in tests[tests["spectrum"].isin(list(variants))].groupby("spectrum"):
        minimum, kept = variants[str(name)]
        top, share = peak[kept].max(), count[kept] / count[kept].sum()
        yield VariableTests(str(name), peak[kept] / top, minimum[kept] / top, share, _lives(like))


def _lives(tests: pd.DataFrame) -> pd.DataFrame:
    return tests[["stress", "value", "runout"]].reset_index(drop=True)
