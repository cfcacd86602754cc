"""Rebuild the summaries in data/ from the validation data. With --check, say whether they are up to date."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rebuild_blade_data as blade
from bladerisk.readers.coupons import read_coupons, read_strengths
from bladerisk.readers.loads import read_cycles
from common import DATA
from rebuild_model_data import model_texts

FOLDER = Path(__file__).resolve().parents[1] / "data"
# Stresses within this ratio of a level's lowest are that level.
LEVEL_WIDTH = 1.025


def levels(source: str | pd.DataFrame, width: float = LEVEL_WIDTH) -> pd.DataFrame:
    """One row a stress level; run-outs that stopped at different lives take a row each."""
    coupons = read_coupons(DATA / "coupons" / source).frame if isinstance(source, str) else source
    coupons["r_ratio"] = coupons["r_ratio"].map(lambda ratio: round(ratio, 2 if 1.3 < ratio < 1.5 else 1))
    names = ("material", "condition", "r_ratio", "batch")
    keys = [key for key in names if key in coupons and coupons[key].notna().any()]
    rows = []
    for labels, curve in coupons.groupby(keys):
        while len(curve):
            inside = curve["peak_stress_mpa"] <= width * curve["peak_stress_mpa"].min()
            level, curve = curve[inside], curve[~inside]
            lives = level["mean_log10_cycles"].dropna()
            row = dict(zip(keys, labels, strict=True))
            row["peak_stress_mpa"] = round(np.exp(np.log(level["peak_stress_mpa"]).mean()), 1)
            failed = {
                "failures": len(lives),
                "mean_log10_cycles": lives.mean(),
                "sd_log10_cycles": lives.std(),
            }
            for cycles, count in (
                level["runout_cycles"].value_counts().items() if level["runouts"].any() else [(None, 0)]
            ):
                rows.append(row | failed | {"runouts": count, "runout_cycles": cycles})
                failed = {"failures": 0}
    return pd.DataFrame(rows).round(5).astype({"runout_cycles": "Int64"})


def strengths() -> pd.DataFrame:
    tests = read_strengths(DATA / "coupons/static_strengths.csv").frame
    groups = tests.groupby(["material", "condition", "direction"])["mean_strength_mpa"]
    return groups.agg(count="count", mean_strength_mpa="mean", sd_strength_mpa="std").round(2).reset_index()


def wisperx_cycles() -> pd.DataFrame:
    """Rainflow counts of one pass, in fractions of the highest load."""
    load = (pd.read_csv(DATA / "loads/wisperx.csv")["level"] - 25) / 39
    cycles = read_cycles(pd.DataFrame({"load": load}), repeats=True)
    table = pd.DataFrame({"range": cycles.range, "mean": cycles.mean, "count": cycles.count}).round(5)
    return table.groupby(["range", "mean"]).sum().astype(int).reset_index()


def tables() -> dict[str, pd.DataFrame]:
    laminates = blade.wind_laminates(DATA)
    return {
        "wind_laminate_levels.csv": levels(blade.coupons(laminates, DATA)),
        "wind_laminate_strengths.csv": blade.strengths(laminates),
        "iea22_equivalent_loads.csv": blade.equivalent_loads(DATA),
        "ud_glass_levels.csv": levels("ud_glass_wet_dry.csv"),
        "qq1_levels.csv": levels("qq1_axial.csv"),
        "dd16_levels.csv": levels("dd16.csv"),
        "dd16_wisperx_levels.csv": levels("dd16_wisperx_lives.csv", 1.04).drop(columns="condition"),
        "static_strength_summaries.csv": strengths(),
        "wisperx_cycles.csv": wisperx_cycles(),
    }


if __name__ == "__main__":
    texts = {
        FOLDER / name: table.to_csv(index=False, lineterminator="\n") for name, table in tables().items()
    }
    texts |= {FOLDER / name: text for name, text in model_texts(DATA).items()}
    if "--check" in sys.argv:
        stale = [path.name for path, text in texts.items() if not path.is_file() or path.read_text() != text]
        sys.exit(f"out of date: {', '.join(stale)}" if stale else 0)
    for path, text in texts.items():
        path.write_text(text, newline="\n")
