"""Values that cannot be meant are refused, unlikely ones are named, and NaN never counts as survival."""

import json
import typing
import warnings

import bladerisk
import numpy as np
import pytest
import stored_posteriors
from bladerisk import InputError, load_study
from bladerisk.calibration.registry import MODELS, options_of
from bladerisk.core.ranges import CONCENTRATION, Range
from bladerisk.core.schema import Section
from bladerisk.core.types import Array
from bladerisk.propagation.inputs.joint import Draws
from bladerisk.study.documents import shipped_studies
from bladerisk.study.models import calibrated_model
from bladerisk.study.settings import CHAINS, DECISIONS, FARM_INSPECTION, imported
from pydantic import TypeAdapter, ValidationError
from scipy import stats

CODES = {"unlikely-value", "unlikely-spread", "draws-outside-range"}
CODES |= {"curve-misses-tests", "curve-misses-strength"}
LINE = {"log10_intercept": 27.0, "slope": 10, "scatter": 0.25}
TESTED = {"stress_mpa": [100, 250], "cycles": [1e3, 1e7]}
GLASS = {"tensile_strength_mpa": 900, "compressive_strength_mpa": 600, "modulus_gpa": 40}
GLASS |= {"sn": LINE | {"r_ratio": -1, "wet": LINE}, "model_error": False}
SOAKING = {"state": "ingress", "thickness_mm": 11, "diffusivity_mm2_s": 5e-7, "water_temperature_c": 12}
SOAKING |= {"reference_temperature_c": 30, "activation_energy_kj_mol": 93}
TIDAL = {"chain": "tidal", "years": 25, "site": {"card": "spring-neap-4"}, "rotor": {"card": "tidal-5m"}}
TIDAL |= {"material": GLASS, "moisture": SOAKING}
TIDAL |= {"hotspot": {"spar": {"cap_thickness_mm": 25, "width_m": 0.25, "web_thickness_mm": 12}}}

# The keys that take any real number, or any positive one. Whole numbers are counts.
WITHOUT_RANGE = {
    "it is in the unit or on the clock of the user's file": (
        "SpectrumOptions.zero_level LoadOptions.start_s LoadOptions.mean CycleRow.range CycleRow.mean "
        "HotSpotTable.mpa_per_unit ChannelGains.flap ChannelGains.edge ChannelGains.axial"
    ),
    "it is in the unit of a state or an input that the user picks": (
        "Detection.median FarmSettings.size_sd MeasuredState.value MeasuredState.sd Option.error_sd"
    ),
    "it names other keys, whose own ranges hold": (
        "Sisters.values CharacteristicSettings.values CharacteristicSettings.fractiles"
    ),
    "it is money, in any currency": (
        "Costs.inspection Costs.repair Costs.failure Costs.false_alarm Costs.production_per_day "
        "FarmCosts.mobilisation Option.cost"
    ),
    "only its share of a sum counts": "Member.weight SNCurve.weight",
    "every ratio is that of some cycle": (
        "SNCurve.r_ratio PlateLoad.r_ratio StressOptions.r_ratio Option.r_ratio"
    ),
    "it is any count, over a time that another key gives": "CycleRow.count EquivalentLoadTable.cycles",
    "its size follows from the exponent": "StiffnessLoss.coefficient",
    "it is fitted by the library, for laws of many units": (
        "Hyperparameters.mean Hyperparameters.sd Hyperparameters.laboratory_sd Hyperparameters.scatter "
        "Hyperparameters.trend"
    ),
    "it is no quantity, and its table checks it": "TableOptions.where Propagation.band",
}


def doubts(result):
    return [notice for notice in result.warnings if notice.code in CODES]


def all_tables(base=Section):
    return {kind for child in base.__subclasses__() for kind in (child, *all_tables(child))}


def is_real(annotation):
    if annotation is float or np.ndarray in (annotation, typing.get_origin(annotation)):
        return True
    return annotation == Array or any(map(is_real, typing.get_args(annotation)))


def is_bounded(field):
    """Whether its type refuses huge numbers of either sign, alone or in a list."""
    annotation = typing.Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    adapter = TypeAdapter(annotation, config={"arbitrary_types_allowed": True})
    for value in (1e20, -1e20, [1e20], [-1e20], [1.0, 1e20], {"name": 1e20}):
        try:
            adapter.validate_python(value)
        except ValidationError:
            continue
        return False
    return True


def test_every_numeric_key_has_a_range_or_a_reason_for_none():
    for place in (*CHAINS.values(), *DECISIONS.values(), FARM_INSPECTION):
        imported(place)
    for model in MODELS:
        options_of(model)
    lacking = {
        f"{table.__name__}.{key}"
        for table in all_tables()
        if table.__module__.startswith("bladerisk.")
        for key, field in table.model_fields.items()
        if key in table.__annotations__ and is_real(field.annotation)
        if not any(isinstance(note, Range) for note in field.metadata) and not is_bounded(field)
    }
    assert lacking == {key for keys in WITHOUT_RANGE.values() for key in keys.split()}


@pytest.mark.parametrize("name", shipped_studies())
def test_no_shipped_study_is_doubted(name):
    outline = load_study(name).check()
    assert doubts(outline) == []
    calibrations = outline.definition.calibrations
    posteriors = {key: stored_posteriors.stored(each) for key, each in calibrations.items()}
    if posteriors and all(posteriors.values()) and outline.definition.settings.chain != "blade":
        assert doubts(calibrated_model(outline.definition, posteriors).inputs) == []


@pytest.mark.parametrize(
    ("study", "key", "value", "words"),
    [
        (TIDAL, "moisture.activation_energy_kj_mol", 93000, "10 to 200 kJ/mol.* J/mol, write 93\\."),
        (TIDAL, "rotor.water_density_kg_m3", 1.025, "t/m3.* write 1025"),
        (TIDAL, "rotor.water_density_kg_m3", {"value": 1.025, "source": "a table"}, "write 1025"),
        (TIDAL, "rotor.water_density_kg_m3", {"dist": "normal", "mean": 1.025, "sd": 0.002}, "write 1025"),
        (TIDAL, "rotor.water_density_kg_m3", {"dist": "lognormal", "mean": 1025, "cov": 2}, "written 0.1"),
        (TIDAL, "rotor.tower_shadow", 50, "per cent, write 0.5"),
        (TIDAL, "rotor.blade.lift_slope_per_deg", 6.28, "per radian, write 0.1096"),
        (TIDAL, "moisture.water_temperature_c", 285.15, "kelvin, write 12"),
        (TIDAL, "material.modulus_gpa", 40000, "MPa, write 40\\."),
        (TIDAL, "material.sn.slope", -10, "log10_intercept - slope log10 S"),
        (TIDAL, "material.sn.slope", 0.1, "reciprocal, write 10"),
        (TIDAL, "material.sn.scatter", 25, "per cent, write 0.25"),
        (TIDAL, "material.compressive_strength_mpa", -600, "Turn its sign"),
        (TIDAL, "site.spring_peak_m_s", 400, "cm/s, write 4"),
        (TIDAL, "propagation.target_cov", 5, "per cent, write 0.05"),
        ("glare", "material.metal.modulus_mpa", 72, "GPa, write 7.2e\\+04"),
        ("glare", "load.turbine.root_wall_mm", 200, "radius"),
        ("tidal-blade", "blade.layers.caps.thickness_factor", 95, "per cent, write 0.95"),
        ("tidal-blade", "blade.modulus_factor.glass", 95, "per cent, write 0.95"),
        ("tidal", "calibration.coupons.modulus_gpa", 38e9, "Pa, write 38"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_the_likely_slip(study, key, value, words):
    with pytest.raises(InputError, match=f"{key}: .*{words}"):
        load_study(study, {key: value})


@pytest.mark.parametrize(
    ("study", "key", "value", "words"),
    [
        (TIDAL, "site.spring_peak_m_s", 7.8, "knots, write 4.01"),
        (TIDAL, "rotor.blade.angle_of_attack_deg", 0.122, "radians, write 6.99"),
        (TIDAL, "moisture.thickness_mm", 0.011, "in m, write 11"),
        (TIDAL, "moisture.diffusivity_mm2_s", 5e-13, "m2/s, write 5e-07"),
        (TIDAL, "moisture.water_temperature_c", 53.6, "Fahrenheit, write 12"),
        (TIDAL, "material.tensile_strength_mpa", 9e8, "Pa, write 900"),
        (TIDAL, "material.tensile_strength_mpa", stats.lognorm(0.05, scale=0.9), "GPa, write 900"),
        (TIDAL, "material.miner_sum", 30, "per cent, write 0.3"),
        (TIDAL, "hotspot.load_factor", {"dist": "lognormal", "mean": 1, "cov": 10}, "written 0.1"),
        (TIDAL, "material.sn.log10_intercept", {"dist": "normal", "mean": 27, "cov": 2}, "written 0.1"),
        ("own-function", "inputs.range_mpa", {"dist": "lognormal", "mean": 13, "cov": 12}, "written 0.1"),
        ("cracked-root", "cycles_per_year", 14.26, "millions, write 1.426e+07"),
        ("cracked-root", "design.given", {"material": 135}, "usual range of 0.5 to 10"),
        ("progressive-damage", "load.stress_x_mpa", -105e6, "Pa, write -105"),
        ("tidal-blade", "blade.layers.caps.thickness_mm", [0.013, 0.008, 0.004, 0, 0, 0], "m, write 13"),
    ],
)
def test_what_is_only_unlikely_gets_a_serious_warning(study, key, value, words):
    notice = doubts(load_study(study, {key: value}).check())[0]
    assert notice.severity == "serious" and notice.finding.startswith(key) and words in notice


def test_exchanged_cycles_and_years_are_refused(tmp_path):
    (tmp_path / "table.csv").write_text("Span,Flap (kNm),Edge (kNm)\n0,100,50\n")
    table = {"file": str(tmp_path / "table.csv"), "load_is": "range", "slope": 10, "cycles": 1e7, "years": 25}
    study = {"chain": "spectrum", "years": 25, "material": GLASS, "moisture": {"state": "dry"}}
    study |= {"equivalent_loads": table, "hotspot": {"tube": {"outer_diameter_m": 0.6, "thickness_mm": 14}}}
    assert doubts(load_study(study).check()) == []
    with pytest.raises(InputError, match=r"equivalent_loads\.years: .*exchanged"):
        load_study(study, {"equivalent_loads.cycles": 25, "equivalent_loads.years": 1e7})
    assert "cycles over years" in doubts(load_study(study, {"equivalent_loads.cycles": 600}).check())[0]


def test_a_curve_is_held_against_its_tested_range_and_the_strength():
    def codes(intercept, tested=TESTED, line="material.sn"):
        changes = {f"{line}.log10_intercept": intercept} | ({f"{line}.tested": tested} if tested else {})
        return [notice.code for notice in doubts(load_study(TIDAL, changes).check())]

    assert codes(27) == codes(27.5) == []
    assert codes(29) == codes(25) == ["curve-misses-tests"]
    assert (
        codes(37, None) == codes(5.4, None) == codes(62, None, "material.sn.wet") == ["curve-misses-strength"]
    )
    with pytest.raises(InputError, match=r"material\.sn: gives 10\^17\.0 .* 10\^7\.0 .*log10_intercept"):
        codes(37)


def test_a_calibration_s_own_keys_are_checked_with_or_without_a_study():
    study = load_study("glare-tests", {"calibration.cracks.width_mm": 0.1}).check()
    [notice] = doubts(study.definition.calibrations["cracks"])
    assert "in m, write 100" in notice and doubts(study) == [notice.about("Calibration cracks")]


def test_a_blade_s_mass_is_held_against_its_volume():
    study = load_study(TIDAL, {"rotor.blade_mass_kg": 300, "rotor.blade_volume_m3": 0.25})
    assert doubts(study.check()) == []
    assert "tonnes" in doubts(study.with_values({"rotor.blade_mass_kg": 0.3}).check())[0]


@pytest.mark.parametrize(
    ("form", "key", "mean", "others"),
    [
        ("basquin", "slope", 10, {"log10_intercept": 27}),
        ("fatigue-limit", "slope", 10, {"log10_intercept": 27, "limit_mpa": 10}),
        ("semi-log", "slope_per_mpa", 0.012, {"log10_intercept": 9}),
        ("strain-life", "strain_exponent", 0.1, {"strain_coefficient": 0.02}),
    ],
)
def test_a_posterior_from_elsewhere_must_have_life_fall_as_stress_rises(form, key, mean, others):
    def study(draws):
        curve = {"form": form, "r_ratio": -1, "scatter": 0.2, key: {"calibration": "mine", "parameter": "m"}}
        keys = {"material": GLASS | {"sn": curve | others}, "moisture": {}}
        return load_study(TIDAL | keys | {"calibration": {"mine": {"posterior": Draws({"m": draws})}}})

    draws = mean * (1 + 0.03 * np.random.default_rng(0).standard_normal(1000))
    assert doubts(study(draws).life()) == []
    with pytest.raises(InputError, match=rf"material\.sn\.{key}: .*100% of the draws of mine\.m.*Life falls"):
        study(-draws)
    with pytest.raises(InputError, match=r"10% of the draws"):
        study(np.where(np.arange(1000) < 100, -draws, draws))
    few = study(np.where(np.arange(1000) < 5, -draws, draws))
    assert [notice.code for notice in doubts(few.life())] == ["draws-outside-range"]


ROUGH = {"propagation": {"target_cov": 0.3, "band": False, "sensitivity": False}}


def test_the_warning_reaches_the_verdict_from_a_card_a_sweep_and_a_variant(tmp_path):
    (tmp_path / "card.toml").write_text("miner_sum = 30\n")
    study = load_study("cracked-root", ROUGH)
    carded = study.with_values({"material.card": str(tmp_path / "card.toml")})
    for result in (
        carded.run(),
        study.sweep({"material.miner_sum": [1, 30]}),
        study.system(hot_spots={"drop": {"changes": {"material.miner_sum": 30}}}, target_cov=0.3),
    ):
        assert ["material.miner_sum is 30" in notice for notice in doubts(result)] == [True]


def test_our_own_scaling_raises_no_warning():
    study = load_study("cracked-root", ROUGH | {"hotspot.stress_mpa": 1, "hotspot.concentration": 1})
    design = study.design(betas=[], breakdown=False, samples=1024, variable="hotspot.concentration")
    assert design.stress_scale > CONCENTRATION.upper and doubts(design) == []


def test_a_laminate_that_never_soaks_keeps_its_dry_life():
    model = load_study(TIDAL).model()
    with np.errstate(all="ignore"):
        never = model.life(**model.inputs.means(), **{"moisture.activation_energy_kj_mol": 93000})
    assert never == pytest.approx(load_study(TIDAL, {"moisture.state": "dry"}).life().years)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("ply-by-ply", "material.fibre.sn.1.slope"),
        ("ply-by-ply", "loads.rotation.cycles_per_year"),
        ("progressive-damage", "load.lesser.rotation.share_of_peak"),
        ("thesis-blade", "material.sn.strain_exponent"),
        ("cracked-root", "material.slope"),
        ("glare", "paris.exponent"),
        ("tidal", "site.speed_factor"),
        ("tidal", "rotor.rpm"),
    ],
)
def test_no_chain_turns_nan_into_a_life(name, key):
    model = load_study(name).model()
    with np.errstate(all="ignore"):
        assert not model.life(**model.inputs.means() | {key: np.nan})[0] > 0


def of_function(function):
    inputs = {"x": {"dist": "normal", "mean": 0, "sd": 1}, "y": {"dist": "normal", "mean": 0, "sd": 1}}
    return load_study({"chain": "function", "years": 5, "function": function, "inputs": inputs} | ROUGH)


def test_a_deterministic_life_that_is_no_number_is_a_failure(command, tmp_path):
    source = "import numpy as np\ndef life(x):\n    return {'a': 50 + x, 'b': np.sqrt(x - 2)}\n"
    (tmp_path / "model.py").write_text(source)
    keys = 'chain = "function"\nyears = 5\nmodel_file = "model.py"\nfunction = "life"\ninputs.x = 1\n'
    (tmp_path / "study.toml").write_text(keys)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        done = command("life", "study.toml", "--json")
    life = json.loads(done.out)
    assert (done.status, life["status"], life["life_years"], life["governing_mode"]) == (
        1,
        "unreliable",
        0,
        "b",
    )
    assert life["notices"][0]["code"] == "undefined-nominal-life"


def test_an_endless_life_is_not_called_converged():
    life = of_function(lambda x, y: np.inf + x).life()
    assert (life.years, life.status, life.warnings[-1].code) == (np.inf, "upper_bound", "endless-life")


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "importance", "subset", "form", "sorm", "chaos"])
def test_no_method_counts_nan_as_survival(method):
    study = of_function(lambda x, y: {"a": 1e3 * np.exp(y), "b": np.where(x > 1.5, np.nan, 1e4)})
    curve = study.failure_curve(method=method, target_cov=0.1)
    assert curve.status == "unreliable"
    if method not in ("form", "sorm"):
        assert curve.cumulative[-1] == pytest.approx(stats.norm.sf(1.5), rel=0.35)


def test_no_decision_counts_nan_as_survival():
    def life(x, y, stress_scale):
        return {"a": 1e3 * np.exp(y) / stress_scale**10, "b": np.where(x > 1.5, np.nan, 1e4)}

    study = of_function(life)
    system = study.system(blades=1, target_cov=0.1)
    assert system.status == "unreliable"
    assert system.reliability.blade.cumulative[-1] == pytest.approx(stats.norm.sf(1.5), rel=0.35)
    with pytest.raises((InputError, bladerisk.AnalysisError)):
        study.design(betas=[], breakdown=False, samples=1024)
    assert study.inspection(samples=1024).status == "unreliable"
    assert study.run().verdict.outcome == "untrusted"


def test_every_analysis_takes_a_seed():
    study = load_study("own-function", ROUGH)
    other = study.with_values({"seed": 1})
    for pf in (
        lambda study, **seed: study.failure_curve(**seed).cumulative[-1],
        lambda study, **seed: study.run(**seed).curve.cumulative[-1],
        lambda study, **seed: study.system(target_cov=0.3, **seed).reliability.rotor.cumulative[-1],
    ):
        assert pf(study, seed=1) == pf(other) != pf(study)
