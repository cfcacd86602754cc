import json
from dataclasses import replace

import numpy as np
import pytest
from bladerisk import AnalysisError, Draws, InputError, load_study
from bladerisk.chains.model import Model
from bladerisk.chains.tidal import TidalChain
from bladerisk.core.execution import Execution
from bladerisk.core.schema import validate
from bladerisk.decisions.case import Case, Target
from bladerisk.decisions.safety_factors.design import DesignSettings
from scipy.optimize import brentq
from scipy.stats import nct, norm

BARE = {"betas": [], "customary": [], "more_coupons": [], "breakdown": False, "samples": 8192}
CHARACTERISTIC = {"material_inputs": ["inputs.strength"]}
STRENGTH_SD, LOAD_SD, SLOPE, YEARS = 0.12, 0.09, 8.0, 20
SPREAD = np.hypot(STRENGTH_SD, LOAD_SD)


def cumulative_scale(beta, spread=SPREAD):
    return (100 / YEARS) ** (1 / SLOPE) * np.exp(-beta * spread)


def annual_beta(scale, spread=SPREAD):
    failed = norm.cdf((np.log(np.arange(1, YEARS + 1) / 100) / SLOPE + np.log(scale)) / spread)
    steps = np.diff(failed, prepend=0)
    return norm.isf((steps / (1 - failed + steps)).max())


@pytest.fixture(scope="module")
def design(lognormal):
    given = [{"material": 1.3, "load": 1.1}, {"life": 10}]
    return lognormal().design(target_beta=3.5, basis="cumulative", characteristic=CHARACTERISTIC, given=given)


def test_factors_match_the_closed_form(design):
    load_mean = np.exp(LOAD_SD**2 / 2)
    load_factor = np.exp(3.5 * LOAD_SD**2 / SPREAD) / load_mean
    material_factor = np.exp(3.5 * STRENGTH_SD**2 / SPREAD - norm.ppf(0.95) * STRENGTH_SD)
    assert design.status == "converged"
    assert design.stress_scale == pytest.approx(cumulative_scale(3.5), rel=1e-3)
    assert design.load_factor == pytest.approx(load_factor, rel=5e-3)
    assert design.material_factor == pytest.approx(material_factor, rel=5e-3)
    assert design.life_factor == pytest.approx((load_factor * material_factor) ** SLOPE, rel=1e-2)


def test_factors_for_other_targets_match_the_closed_form(design):
    assert [row.beta for row in design.by_target] == [2.5, 3.1, 3.5, 3.7, 4.2]
    for row in design.by_target:
        assert row.stress_scale == pytest.approx(cumulative_scale(row.beta), rel=3e-3)


def test_given_factors_achieve_the_beta_of_the_closed_form(design):
    held = norm.ppf(0.95) * STRENGTH_SD + LOAD_SD**2 / 2
    expected = [(np.log(1.3 * 1.1) + held) / SPREAD, (np.log(10) / SLOPE + held) / SPREAD]
    assert [row.achieved.beta for row in design.given] == pytest.approx(expected, abs=0.02)


def test_parts_multiply_to_the_factor_and_follow_the_variances(design):
    parts = {part.source: part for part in design.parts}
    assert np.prod([part.factor for part in design.parts]) == pytest.approx(design.stress_factor)
    assert parts["inputs.load"].factor == pytest.approx(np.exp(3.5 * LOAD_SD**2 / SPREAD), rel=5e-3)
    assert parts["inputs.load"].stress_scale_without == pytest.approx(
        cumulative_scale(3.5, STRENGTH_SD), rel=3e-3
    )


def test_a_small_source_is_measured_as_well_as_a_large_one(lognormal):
    design = lognormal(load_sd=0.04).design(**BARE | {"breakdown": True, "basis": "cumulative"})
    without = next(part.stress_scale_without for part in design.parts if part.source == "inputs.load")
    assert without == pytest.approx(cumulative_scale(3.3, STRENGTH_SD), rel=3e-3)


def test_the_result_shows_itself(design):
    assert "Life_k(γm × γf × S) ≥ 20 years" in str(design)
    assert json.loads(json.dumps(design.summary(), allow_nan=False))["stress_scale"] == design.stress_scale
    assert len(design.plot().axes) == 2


@pytest.mark.parametrize(("beta", "strength_sd"), [(1.0, 0.12), (3.3, 0.005), (3.3, 0.6), (6.0, 0.12)])
def test_the_worst_year_meets_an_annual_target(lognormal, beta, strength_sd):
    load_sd = strength_sd / 2
    spread = np.hypot(strength_sd, load_sd)
    design = lognormal(strength_sd, load_sd).design(target_beta=beta, **BARE)
    assert annual_beta(design.stress_scale, spread) == pytest.approx(beta, abs=0.015)


def test_the_stated_error_is_the_scatter_between_seeds(lognormal):
    exact = brentq(lambda scale: annual_beta(scale) - 3.3, 0.5, 1)
    designs = [lognormal(seed=seed).design(**BARE | {"samples": 1024}) for seed in range(8)]
    misses = [np.log(one.stress_scale / exact) / one.stress_scale_cov for one in designs]
    assert 0.3 < np.sqrt(np.mean(np.square(misses))) < 2


def test_the_reference_study_gives_its_stress_scale(reference):
    answer = json.loads((reference / "answers.json").read_text())["decision_check.toml"]
    design = load_study(reference / "decision_check.toml").design(**BARE)
    assert design.summary()["stress_scale"] == pytest.approx(answer["design_stress_scale"], rel=0.005)


def test_a_blade_sized_by_the_design_equation_meets_its_target_by_plain_monte_carlo(tidal):
    concentration = {"dist": "lognormal", "mean": 1.1, "cov": 0.05}
    study = tidal(**{"hotspot.concentration": concentration, "material.sn.log10_intercept": 32.8})
    design = study.design(target_beta=2.3, basis="cumulative", variable="hotspot.stress_mpa", **BARE)
    model, factor = study.model(), design.material_factor * design.load_factor

    def characteristic_life(stress):
        values = {"material.scatter_z": norm.ppf(0.05), "hotspot.concentration": 1.1}
        return model.life(**values, **{"hotspot.stress_mpa": factor * stress})[0]

    stress = brentq(lambda stress: characteristic_life(stress) - 20, 40, 120)
    assert design.size.required == pytest.approx(stress, rel=2e-3)
    rng, log_sd = np.random.default_rng(1), np.sqrt(np.log1p(0.05**2))
    blades = {
        "material.scatter_z": rng.standard_normal(200_000),
        "hotspot.concentration": rng.lognormal(np.log(1.1) - log_sd**2 / 2, log_sd, 200_000),
        "hotspot.stress_mpa": stress,
    }
    assert norm.isf((model.life(**blades) <= 20).mean()) == pytest.approx(2.3, abs=0.03)


def test_the_characteristic_curve_is_the_classical_tolerance_bound(tidal):
    """Under the usual reference prior, 95/95 of a normal sample is mean - k s with the noncentral-t k."""
    count, rng = 8, np.random.default_rng(0)
    scatter = 0.3 * np.sqrt((count - 1) / rng.chisquare(count - 1, 20_000))
    draws = Draws({"fit.a": 32.8 + scatter * rng.standard_normal(20_000) / np.sqrt(count), "fit.s": scatter})
    curve = {"log10_intercept": {"calibration": "fit", "parameter": "a"}, "slope": 11.59, "r_ratio": 0.5}
    curve["scatter"] = {"calibration": "fit", "parameter": "s"}
    tables = {
        "site": {"spring_peak_m_s": 4.0, "neap_peak_m_s": 2.4},
        "rotor": {"rpm": 16, "control": "pitch", "rated_speed_m_s": 3.05, "tower_shadow": 0.5},
        "hotspot": {"stress_mpa": 80, "reference_speed_m_s": 2.5},
        "material": {"sn": curve, "tensile_strength_mpa": 463},
    }
    model = Model.of(validate(TidalChain, tables), [draws])
    design = validate(DesignSettings, BARE).run(Case(model, 20, Target(beta=3.3), variant=None))
    k = nct.ppf(0.95, count - 1, norm.ppf(0.95) * np.sqrt(count)) / np.sqrt(count)
    values = {
        "fit.a": 32.8,
        "fit.s": 0.3,
        "material.scatter_z": -k,
        "stress_scale": design.characteristic_scale,
    }
    assert model.life(**values)[0] == pytest.approx(20, rel=0.05)  # 0.4% in stress


def test_moisture_is_owed_the_knockdown_of_the_wet_curve(tidal):
    wet = {"log10_intercept": 31.8, "slope": 11.59, "scatter": 0.3}
    study = tidal(
        **{"material.sn.log10_intercept": 32.8, "material.sn.wet": wet, "moisture.state": "saturated"}
    )
    design = study.design(**BARE | {"breakdown": True})
    moisture = next(part for part in design.parts if part.source == "Moisture")
    assert moisture.factor == pytest.approx(10 ** (1 / 11.59), rel=0.015)


def test_gl_factors_size_the_gl_chain_as_its_own_check_does():
    study = load_study("cracked-root")
    bare = study.with_values({"material.static_factor": 1, "material.fatigue_factor": 1})
    given = {"material": 1.485, "static": 2.67}
    design = bare.design(given=given, characteristic={"survival": 0.5, "confidence": 0.5}, **BARE)
    model = study.model()
    medians = {"material.layers.unidirectional.strength_mpa": 501.3 / np.sqrt(1 + 0.08**2)}
    life = model.life(**model.inputs.means() | medians, stress_scale=design.given[0].stress_scale)
    assert life[0] == pytest.approx(20, rel=1e-3)
    assert not any(notice.code == "factors-inside-life" for notice in design.warnings)
    assert "factors-inside-life" in {notice.code for notice in study.design(**BARE).warnings}


def test_a_costly_chain_is_sized_in_few_calls(lognormal):
    design = lognormal(slow=True).design(basis="cumulative", **BARE | {"breakdown": True})
    assert design.stress_scale == pytest.approx(cumulative_scale(3.3), rel=5e-3)
    assert design.calls < 6000
    assert design.status == "approximate"


def test_a_target_that_no_stress_reaches_is_refused():
    def life(flaw, stress_scale):
        return np.where(flaw > 2, 0.0, 100 / stress_scale**8)

    inputs = {"flaw": {"dist": "normal", "mean": 0, "sd": 1}}
    with pytest.raises(AnalysisError, match=r"no design reaches beta = 3\.3"):
        load_study({"chain": "function", "function": life, "years": 20, "inputs": inputs}).design(**BARE)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variable": "inputs.slop"}, "design.variable.*inputs.slope"),
        ({"variable": "inputs.load"}, "plain number"),
        ({"characteristic": {"fractiles": {"inputs": {"load": 95}}}}, "between 0 and 1"),
        ({"characteristic": {"values": {"inputs.lod": 1.2}}}, "characteristic.values.*inputs.load"),
        ({"characteristic": {"material_inputs": "inputs.slope"}}, "give it a distribution"),
        ({"betas": [12]}, "design.betas"),
    ],
)
def test_bad_keys_are_named(lognormal, keys, message):
    with pytest.raises(InputError, match=message):
        lognormal().design(**BARE | keys)


def test_workers_do_not_change_the_design(tidal):
    alone = validate(DesignSettings, BARE).run(tidal().case())
    shared = validate(DesignSettings, BARE).run(replace(tidal().case(), execution=Execution(workers=2)))
    assert shared.summary() == alone.summary()
