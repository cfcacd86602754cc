"""The examples of docs/extending.md, each imported from its own file, against closed forms."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from bladerisk import load_study
from bladerisk.chains.hot_spot import HotSpotChain
from bladerisk.chains.registry import CHAINS
from bladerisk.materials.cycles import Cycles
from bladerisk.materials.registry import MATERIAL_MODELS
from scipy.special import ndtr

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text(encoding="utf-8")
MODULUS = np.pi / 32 * (1 - 0.98**4)
GLASS = {
    "sn": {"r_ratio": -1, "log10_intercept": 27, "slope": 10, "scatter": 0.3},
    "tensile_strength_mpa": 900,
    "compressive_strength_mpa": 700,
    "modulus_gpa": 30,
}
# The same median curve: 10^27 / S^10 cycles.
STRAIN_RANGE = {"model": "strain-range", "modulus_mpa": 30e3, "breaking_range": 2 * 10**2.7 / 30e3}
TUBE = {"hotspot": {"tube": {"outer_diameter_m": 1, "thickness_mm": 10}}}
BLADE = {
    "blade": {"length_m": 10, "chord_m": 1, "thickness_ratio": 1, "correlation_length_m": 1, "stations": 10}
    | {"layers": {"skin": {"material": "glass", "thickness_mm": 10}}}
}
DECISIONS = {
    "years": 20,
    "design": {"betas": [], "more_coupons": [], "breakdown": False, "samples": 2048},
    "inspection": {"detection": {"median": 0.3, "log_sd": 0.5}, "clean_years": 8, "samples": 2048},
    "propagation": {"target_cov": 0.05, "comparisons": False, "sensitivity": False},
}


@pytest.fixture(autouse=True)
def examples(tmp_path):
    before = dict(CHAINS), dict(MATERIAL_MODELS)
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)):
        (tmp_path / f"example{number}.py").write_text(code, encoding="utf-8")
        runpy.run_path(str(tmp_path / f"example{number}.py"))
    yield
    for registry, kept in zip((CHAINS, MATERIAL_MODELS), before, strict=True):
        registry.clear()
        registry.update(kept)


def rig(tmp_path, structure):
    return {"chain": "rig-blade" if structure is BLADE else "rig", "root_knm": 480}


def equivalent_loads(tmp_path, structure):
    spans = [0, 0.5, 0.95] if structure is BLADE else [0]
    rows = [
        f"{span},{angle},{480 * (1 - span) * abs(np.cos(np.radians(angle))):.6f}"
        for span in spans
        for angle in range(0, 180, 15)
    ]
    path = tmp_path / "loads.csv"
    path.write_text("\n".join(["span,direction (deg),amplitude (kNm)", *rows]), encoding="utf-8")
    table = {"file": str(path), "slope": 10, "cycles": 1e7, "years": 1}
    return {"chain": "blade" if structure is BLADE else "spectrum", "equivalent_loads": table}


@pytest.mark.parametrize("structure", [TUBE, BLADE], ids=["hot spot", "whole blade"])
@pytest.mark.parametrize(
    ("loads", "material", "log_sd"),
    [(rig, GLASS, 0.3 * np.log(10)), (equivalent_loads, STRAIN_RANGE, 0.7)],
    ids=["load model", "criterion"],
)
def test_a_new_part_gets_factors_an_inspection_and_a_report(tmp_path, structure, loads, material, log_sd):
    materials = {"materials": {"glass": material}} if structure is BLADE else {"material": material}
    study = load_study(loads(tmp_path, structure) | structure | materials | DECISIONS)
    median = 1e27 / (0.48 / MODULUS) ** 10 / 1e7
    assert study.life().years == pytest.approx(median, rel=0.03)

    results = study.run()
    pf, of_one_draw = results.curve.cumulative[-1], ndtr(np.log(20 / study.life().years) / log_sd)
    if structure is BLADE:
        assert 1.5 * of_one_draw < pf < 30 * of_one_draw
        assert results.decisions["map"].regions[0].at_m == 0
    else:
        assert pf == pytest.approx(of_one_draw, rel=0.15)
    assert results.decisions["design"].check.beta == pytest.approx(3.3, abs=0.08)
    assert 0 < results.decisions["inspection"].updated_pf[-1] < pf
    report = results.save(tmp_path / "results").read_text(encoding="utf-8")
    assert "Damage by kind of cycle" in report
    assert "Damage a year, dry" in report


def test_a_new_chain_gets_its_factor_and_a_report(tmp_path):
    study = {
        "chain": "bond",
        "years": 25,
        "shear_mpa": {"dist": "lognormal", "median": 10, "log_sd": 0.08},
        "log10_intercept": {"dist": "normal", "mean": 18, "sd": 0.3},
        "design": {"betas": [], "samples": 8192},
        "propagation": {"target_cov": 0.05},
    }
    results = load_study(study).run()
    assert results.decisions["design"].stress_factor == pytest.approx(1.176, abs=0.002)
    assert "Shear (MPa)" in results.save(tmp_path / "results").read_text(encoding="utf-8")


def test_a_chain_that_gives_only_its_cycles_gets_the_material_and_a_report(tmp_path):
    class Shaker(HotSpotChain):
        def cycles(self):
            peak = self.stress_scale[:, None] * np.array([60.0, 30.0])
            return [Cycles("shaker", peak, -peak, np.array([1e7, 0.0]))]

    CHAINS["shaker"] = Shaker
    study = load_study({"chain": "shaker", "material": GLASS, "stress_scale": 1.1} | DECISIONS)
    assert study.life().years == pytest.approx(1e20 / 66**10)
    assert study.design().check.beta == pytest.approx(3.3, abs=0.08)
    assert "Fatigue damage" in study.life().tables()
