"""What an engineer takes from a design's report: a check by hand, customary factors, and true obstacles."""

import numpy as np
import pytest
from bladerisk import load_study
from scipy.optimize import brentq
from scipy.stats import norm

BARE = {"betas": [], "customary": [], "more_coupons": [], "breakdown": False, "samples": 2048}
WET = {"log10_intercept": 31.0, "slope": 11.2, "scatter": 0.3}
INGRESS = {"state": "ingress", "thickness_mm": 11, "diffusivity_mm2_s": 5e-7, "reference_temperature_c": 30}
INGRESS |= {"activation_energy_kj_mol": 93, "water_temperature_c": 12}
GUSTS = {"intensity": {"dist": "lognormal", "mean": 0.1, "cov": 0.15}, "period_s": 5}
SPREAD = {"dist": "lognormal", "mean": 1.1, "cov": 0.05}


def curve(r_ratio, intercept, slope):
    uncertain = {"dist": "normal", "mean": intercept, "sd": 0.3, "kind": "epistemic"}
    return {"r_ratio": r_ratio, "log10_intercept": uncertain, "slope": slope, "scatter": 0.3}


BLADES = {
    "goodman": {"hotspot.concentration": SPREAD, "stress_scale": 2.0},
    "soaking": {"material.sn.wet": WET, "moisture": INGRESS, "material.miner_sum": 0.5},
    "piecewise in gusts": {
        "site.turbulence": GUSTS,
        "rotor.tower_shadow": 0.15,
        "material.compressive_strength_mpa": 400,
        "material.sn": [curve(-1, 24, 8.5), curve(0.1, 27, 9.5), curve(0.5, 32.8, 11.59)],
    },
}


def printed(value):
    return float(f"{value:.3g}")


def by_hand(tables):
    """The multiple of the trial design's stresses that just passes, from three digits of each table."""
    curves = tables["Characteristic S-N curve"].set_index("Cycles to failure")
    values = {**dict(tables["Design"].values[:, :2]), **dict(tables["Result of the design check"].values)}
    factor = values["Material factor γm"] * values["Load factor γf"]
    loads = tables["Worked design check"][["R ratio", "Cycles n", "Trial design (MPa)"]].map(printed).values

    def cycles_to_failure(ratio, amplitude):
        known = curves[f"R = {ratio:g}"].dropna().map(printed)[::-1]
        return np.exp(np.interp(np.log(amplitude), np.log(known.values), np.log(known.index.astype(float))))

    def damage(multiple):
        return sum(n / cycles_to_failure(ratio, factor * multiple * stress) for ratio, n, stress in loads)

    return brentq(lambda multiple: damage(multiple) - printed(values["Allowed damage"]), 0.01, 100)


@pytest.mark.parametrize("name", BLADES)
def test_a_check_by_hand_from_the_tables_gives_the_designed_stress(tidal, name):
    design = tidal(**BLADES[name]).design(**BARE)
    assert by_hand(design.tables()) == pytest.approx(design.stress_scale / design.present_scale, rel=0.01)
    assert len(design.hand_check.classes) <= 16


@pytest.mark.parametrize("name", ["tidal", "spectrum"])
def test_a_calibrated_blade_is_checked_by_hand(name):
    design = load_study(name).design(**BARE)
    assert by_hand(design.tables()) == pytest.approx(design.stress_scale, rel=0.01)


@pytest.fixture(scope="module")
def customary(tidal):
    keys = {key: value for key, value in BARE.items() if key != "customary"}
    return tidal().design(basis="cumulative", **keys)


def test_the_written_curve_is_the_95_95_one_of_the_closed_form(customary):
    curves = customary.tables()["Characteristic S-N curve"]
    log_lives = np.log10(curves["Cycles to failure"].astype(float))
    peaks = 10 ** ((32.8 - norm.ppf(0.95) * (0.2 + 0.3) - log_lives) / 11.59)
    assert curves["R = 0.5"].to_numpy() == pytest.approx(peaks.to_numpy() / 4, rel=2e-3)


def test_customary_factors_achieve_the_beta_of_the_closed_form(tidal):
    cards = [{"card": "factors-iec-95-95"}, {"card": "factors-iec-median", "material": 1.3}]
    study = tidal()
    design = study.design(basis="cumulative", **BARE | {"customary": cards})
    model = study.model()
    for row, factor, held in zip(design.customary, (1.38, 1.3), (norm.ppf(0.95) * 0.5, 0), strict=True):
        scales = row.stress_scale * np.array([1, factor])
        median, factored = np.log10(model.life(**model.inputs.means(), stress_scale=scales) / 20)
        assert factored == pytest.approx(held, abs=0.01)
        assert row.achieved.beta == pytest.approx(median / np.hypot(0.2, 0.3), abs=0.05)


def test_every_shipped_set_of_factors_is_shown_with_its_source(customary):
    table = customary.tables()["What customary factors achieve"]
    assert sorted(table["γm"]) == pytest.approx([1.2 * 1.15, 1.78, 1.7 * 1.15, 1.96])
    assert table["Factors"].str.contains("SAND2013-2569|NuMAD").all()


def test_the_change_to_the_trial_design_is_no_part_of_the_factor(tidal):
    light, heavy = (tidal(stress_scale=scale).design(**BARE) for scale in (0.5, 2))
    assert light.verdict.split(". To")[0] == heavy.verdict.split(". To")[0]
    assert "may rise" in light.verdict
    assert "must fall" in heavy.verdict


def test_extrapolation_describes_the_designed_blade(tidal):
    tested = {"stress_mpa": [195, 460], "cycles": [1, 1e12]}
    changes = {"material.sn.tested": tested, "stress_scale": 1.8, "design": BARE}
    results = tidal(**changes, propagation={"target_cov": 0.1, "band": False, "sensitivity": False}).run()
    summary = results.summary()
    assert summary["extrapolation"]["typical"]["stress"] < 0.1
    assert summary["design"]["extrapolation"]["typical"]["stress"] > 0.9
    assert [each.origin for each in results.warnings if each.code == "extrapolation"] == [("Designed blade",)]


def test_a_static_strength_that_sets_the_design_is_named(tidal):
    strength = {"dist": "lognormal", "mean": 120, "cov": 0.1}
    design = tidal(**{"material.tensile_strength_mpa": strength, "rotor.tower_shadow": 0.01}).design(**BARE)
    check = design.hand_check
    assert not check.fatigue_governs
    assert check.peaks_mpa[0] == pytest.approx(check.strengths_mpa[0], rel=0.01)
    assert "Static strength sets this design" in str(design)


def test_caps_that_cannot_grow_enough_are_the_reason_given(tidal):
    spar = {"cap_thickness_mm": 20, "width_m": 0.25, "web_thickness_mm": 12, "height_m": 0.06}
    changes = {"hotspot": None, "rotor": None}
    study = tidal(**changes | {"hotspot": {"spar": spar}, "rotor": {"card": "tidal-5m"}})
    design = study.design(variable="hotspot.spar.cap_thickness_mm", **BARE)
    assert np.isnan(design.size.required)
    assert design.size.limit <= 30
    assert design.size.check.beta < 3.3
    assert "caps must fit" in design.size.obstacle
    assert design.check.beta == pytest.approx(3.3, abs=0.06)


def test_a_size_that_stops_helping_is_the_reason_given():
    def life(strength, thickness, stress_scale):
        return 10 * (strength / (stress_scale * (0.9 + 0.1 / thickness))) ** 8

    inputs = {"strength": {"dist": "lognormal", "median": 1, "log_sd": 0.1}, "thickness": 1}
    study = load_study({"chain": "function", "function": life, "years": 20, "inputs": inputs})
    size = study.design(variable="inputs.thickness", **BARE).size
    assert np.isnan(size.required)
    assert "no longer lengthens the life" in size.obstacle


def test_a_target_that_no_stress_reaches_leaves_the_rest_of_the_report(tmp_path):
    def life(flaw, load, stress_scale):
        return np.where(flaw > 2, 0.0, 100 / (load * stress_scale) ** 8)

    inputs = {"flaw": {"dist": "normal", "mean": 0, "sd": 1}, "load": SPREAD}
    quick = {"target_cov": 0.1, "sensitivity": False}
    document = {"chain": "function", "function": life, "years": 20, "inputs": inputs, "propagation": quick}
    results = load_study(document | {"design": BARE}).run()
    assert "next to no load, owing to extreme values of inputs.flaw. " in results.warnings[0]
    assert "no design reaches beta" in results.save(tmp_path / "out").read_text(encoding="utf-8")
