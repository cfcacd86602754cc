"""The laminates and loads of the 22 MW study in data/, for rebuild_data.py."""

from pathlib import Path

import numpy as np
import pandas as pd
from bladerisk.calibration.library.database import TestedLaminate, read_laminates
from bladerisk.readers.coupons import read_coupons
from bladerisk.readers.equivalent_loads import read_equivalent_loads, read_node_distances

LAMINATES = {
    "MD-P2B (85% axial)": "P2B",
    "UNI-PPG1250-EP1 (92% axial)": "PPG1250",
    "MD-QQ1-EP2-S (57% axial)": "QQ1",
    "DB-BIAX-SWA-EP1 (0% axial)": "SWA",
}
RATIOS = (-1.0, 0.1, 10.0)
SPAN = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
SLOPES = (4, 8, 12)


def wind_laminates(folder: Path) -> dict[str, TestedLaminate]:
    found, _ = read_laminates(sorted((folder / "workbooks").glob("*.xlsx")))
    return {LAMINATES[each.name]: each for each in found if each.name in LAMINATES}


def coupons(laminates: dict[str, TestedLaminate], folder: Path) -> pd.DataFrame:
    """In the coupon reader's columns. Only PPG1250 has series that differ, and they are its batches."""
    tests = pd.concat(
        each.dry[ratio].assign(material=name, r_ratio=ratio)
        for name, each in laminates.items()
        for ratio in RATIOS
        if name != "PPG1250"
    ).reset_index(drop=True)
    others = tests[["material", "r_ratio"]].assign(
        batch="",
        peak_stress_mpa=tests["stress"],
        mean_log10_cycles=tests["value"].mask(tests["runout"]),
        runouts=tests["runout"].astype(int),
        runout_cycles=(10 ** tests["value"]).round().where(tests["runout"]),
    )
    where = {"material": "UNI-PPG1250-EP1", "sheet": "Recent 100% Uni", "layup": ["[0]2", "[0]6"]}
    own = read_coupons(folder / "workbooks/snl_msu_doe_wind_v29.xlsx", where=where).frame
    own = own[(own["layup"] == "[0]2") | (own["r_ratio"].round(1) != 0.1)]  # one lay-up at each R ratio
    return pd.concat([others, own.assign(material="PPG1250", batch=own["series"])[others.columns]])


def strengths(laminates: dict[str, TestedLaminate]) -> pd.DataFrame:
    rows = [
        (name, direction, len(values), values.mean(), values.std(ddof=1))
        for name, each in sorted(laminates.items())
        for direction, values in each.strengths.items()
    ]
    columns = ["material", "direction", "count", "mean_strength_mpa", "sd_strength_mpa"]
    return pd.DataFrame(rows, columns=columns).round(2)


def equivalent_loads(folder: Path) -> pd.DataFrame:
    """The three blades and opposite directions are averaged by damage, then interpolated along the span."""
    folder = folder / "blades/iea22/design_loads"
    table = read_equivalent_loads(next(folder.glob("*equivalent_loads.xlsx")), load_is="range")
    nodes = read_node_distances(folder / "blade_nodes.txt")
    span = np.array([nodes[int(node)] for node in table.station]) / max(nodes.values())
    rows = [
        (at, -angle % 180, slope, float(f"{np.interp(at, span, np.sqrt(values)) ** 2 / 500:.4g}"))
        for angle, by_slope in zip(table.direction_deg, table.amplitude_nm.transpose(1, 2, 0), strict=True)
        for slope, values in zip(table.slope, by_slope, strict=True)
        for at in SPAN
        if slope in SLOPES
    ]
    frame = pd.DataFrame(sorted(rows), columns=["span", "direction (deg)", "slope", "range (kNm)"])
    return frame.astype({"direction (deg)": int, "slope": int})
