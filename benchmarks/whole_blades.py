"""The shipped whole blades: their sections, and their beta as the grid is doubled.

With --figure, it redraws the README's picture instead.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import bladerisk
import numpy as np
import pandas as pd
from bladerisk.readers.windio import example_file
from bladerisk.structures.blade.sections import windio_blade
from common import DATA, print_table

PROPERTIES = {
    "mass_kg_m": "mass_kg_m",
    "axial_stiffness_n": "EA_N",
    "flap_stiffness_nm2": "EI_min_Nm2",
    "edge_stiffness_nm2": "EI_max_Nm2",
}
TURBINES = {"iea22": "IEA-22-280-RWT.yaml", "iea15": "IEA-15-240-RWT.yaml"}


def sections() -> Iterator[list[str]]:
    for folder, name in TURBINES.items():
        published = pd.read_csv(DATA / "blades" / folder / "published_sections.csv", comment="#").query(
            "span <= 0.9"
        )
        path = example_file(f"windIO:{name}")
        windio_blade(path)
        start = time.perf_counter()
        every = len(bladerisk.blade_sections(path).summary()["span"])
        seconds = time.perf_counter() - start
        ours = bladerisk.blade_sections(path, published["span"].tolist()).summary()
        flap, edge = list(PROPERTIES)[2:]
        ours[flap], ours[edge] = np.sort([ours[flap], ours[edge]], axis=0)  # the published ones go by size
        errors = (np.abs(np.array(ours[key]) / published[theirs] - 1) for key, theirs in PROPERTIES.items())
        yield [
            name,
            *(f"{each.median():.1%}, {each.max():.1%}" for each in errors),
            f"{every} in {seconds:.2f} s",
        ]


def grids() -> Iterator[list[str]]:
    for study in ("tidal-blade", "iea-22mw"):
        doubled = {"blade.stations": 100, "blade.perimeter_points": 240}
        curves = (
            bladerisk.load_study(study, keys).failure_curve(band=False, target_cov=0.02)
            for keys in ({}, doubled)
        )
        yield [f"`{study}`", *(f"{curve.beta_cumulative[-1]:.3f}" for curve in curves)]


def draw_figure() -> None:
    from bladerisk.reporting.charts import draw_together, figure_svg
    from bladerisk.study.report_curves import curve_charts

    study = bladerisk.load_study("tidal-blade")
    found = study.map()
    charts = [found._charts()[0], curve_charts(study.failure_curve(band=False), found.target)[0]]
    path = Path(__file__).parents[1] / "docs" / "tidal-blade.svg"
    path.write_text(figure_svg(draw_together(charts)), encoding="utf-8")


if __name__ == "__main__":
    if "--figure" in sys.argv:
        draw_figure()
    else:
        print_table(["Blade", "Mass", "Axial", "Lesser bending stiffness", "Greater", "Sections"], sections())
        print_table(["Study", "Cumulative beta", "On the doubled grid"], grids())
