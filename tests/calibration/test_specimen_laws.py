import numpy as np
import pandas as pd
import pytest
from bladerisk.calibration.degradation import diffusion
from bladerisk.calibration.degradation import hierarchy as specimens
from bladerisk.calibration.inference.compiled_density import Density
from bladerisk.calibration.registry import calibrate, prepare
from bladerisk.chains.glare.chain import ParisLaw
from bladerisk.core.errors import InputError
from bladerisk.core.schema import validate
from bladerisk.materials.moisture import Moisture
from bladerisk.materials.plies.stiffness_loss import StiffnessLoss
from bladerisk.physics.moisture import fickian_uptake
from bladerisk.study.references import CalibrationOutputs
from scipy import optimize, stats

QUICK = {"draws": 900, "chains": 2, "cache": False}
pytestmark = pytest.mark.usefixtures("short_fits_without_tails")
SOAKS, STIFFNESS = "bladerisk:data/synthetic_weight_gain.csv", "bladerisk:data/pm45_stiffness_levels.csv"


def assert_recovers(posterior, **truths):
    for name, (truth, precision) in truths.items():
        draws = posterior[name]
        assert abs(draws.mean() - truth) < 3 * draws.std() < 3 * precision * abs(truth), name


def assert_suits(section, posterior, **more):
    table = CalibrationOutputs({"tests": posterior.outputs}).resolve({"calibration": "tests", **more})
    assert validate(section, table)


def stiffness_tests(coupons=8):
    """Ogin's equation as printed, with A = 2.47e11 and k = 0.147, and a scatter of 15% in the loss."""
    rng, cycles = np.random.default_rng(0), np.array([0, 10, 1e2, 1e3, 1e4, 1e5, 1e6])
    tests = []
    for number, stress in enumerate(np.linspace(550, 750, coupons)):
        initial = 70e3 * rng.lognormal(0, 0.04)
        loss = (
            (2.47e11 / 0.147 * cycles) ** 0.147 * (stress / initial) ** (2 * 0.853) * rng.lognormal(0, 0.15)
        )
        modulus = initial * rng.normal(1 - loss, np.hypot(0.003, 0.02 * (cycles == 0)))
        tests.append(
            pd.DataFrame(
                {"specimen": number, "max_stress_mpa": stress, "cycles": cycles, "modulus_mpa": modulus}
            )
        )
    return pd.concat(tests)


def test_ogin_constants_and_scatter_apart_from_noise():
    posterior = calibrate(
        stiffness_tests(), "ogin", reference_cycles=1e6, reference_strain=649 / 70e3, **QUICK
    )
    assert_recovers(
        posterior,
        exponent=(0.147, 0.1),
        reference_loss=(0.163, 0.12),
        log10_coefficient=(11.39, 0.25),
        loss_scatter=(0.15, 0.5),
        noise=(0.003, 0.25),
        initial_modulus_mpa=(70e3, 0.03),
    )
    assert np.corrcoef(posterior["exponent"], posterior["log10_coefficient"])[0, 1] < -0.95
    assert_suits(StiffnessLoss, posterior)


def test_the_samplers_coordinates_keep_the_ogin_model_as_it_is_stated():
    calibration = prepare({"model": "ogin", "data": stiffness_tests(3)})
    problem, points = calibration.problem(), calibration.points
    coupon, cycles = pd.factorize(points["specimen"])[0], points["cycles"].to_numpy()
    stress, power = points["peak_stress_mpa"].to_numpy(), problem.data["non_centring"]

    def natural(p):
        """ln E0, ln loss at the reference and ln k of each coupon."""
        exponent = p["exponent"] * np.exp(p["exponent_departure"] * p["exponent_scatter"] ** power)
        drop = np.exp(p["log_slope"]) / exponent
        initial = np.exp(p["log_middle"]) + drop
        strain = problem.data["log_load"] - np.log(initial)
        loss = (
            np.log(drop / initial)
            - exponent * problem.data["log_middle_cycles"]
            - 2 * (1 - exponent) * strain
        )
        return np.array([np.log(initial), loss, np.log(exponent)])

    def stated(density, free):
        def at(point):
            return {name: values[0] for name, values in density.named(point[None]).items()}

        p, steps = at(free), 1e-6 * np.eye(len(free))[-9:]
        own = natural(p)
        jacobian = [(natural(at(free + step)) - natural(at(free - step))).ravel() / 2e-6 for step in steps]
        medians = np.log([p["initial_modulus_mpa"], p["reference_loss"], p["exponent"]])[:, None]
        spreads = np.array([p["modulus_scatter"], p["loss_scatter"], p["exponent_scatter"]])[:, None]
        initial, loss, exponent = np.exp(own)[:, coupon]
        loss = loss * (cycles / calibration.reference_cycles) ** exponent * (cycles > 1)
        loss = loss * (stress / initial / calibration.reference_strain) ** (2 - 2 * exponent)
        noise = initial * np.hypot(p["noise"], 0.02 * (cycles == 1))
        total = stats.norm.logpdf(points["modulus_mpa"], initial * (1 - loss), noise).sum()
        return total + stats.norm.logpdf(own, medians, spreads).sum() + np.linalg.slogdet(jacobian)[1]

    density = Density(problem)
    for free in density.start + np.random.default_rng(0).normal(0, 0.03, (3, len(density.start))):
        assert density(free, with_priors=False)[0] == pytest.approx(stated(density, free), abs=1e-4)


def test_the_shipped_stiffness_table_stands_for_the_full_record(validation_data):
    full, shipped = (
        prepare({"model": "ogin", "data": data}).points[["cycles", "modulus_mpa", "peak_stress_mpa"]]
        for data in (validation_data / "coupons/stiffness_pm45.csv", STIFFNESS)
    )
    np.testing.assert_allclose(shipped, full, rtol=3e-3)


def test_the_uptake_in_the_model_is_that_of_the_chain():
    fourier = np.geomspace(1e-6, 5, 200)
    import pytensor.tensor as pt

    ours = diffusion.uptake(pt.as_tensor(fourier)).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(ours, fickian_uptake(fourier), atol=2e-6)


def test_diffusivity_saturation_and_activation_energy():
    posterior = calibrate(SOAKS, "diffusion", reference_temperature_c=40, **QUICK)
    assert_recovers(
        posterior,
        diffusivity_mm2_s=(4e-7, 0.06),
        saturation_percent=(0.8, 0.03),
        activation_energy_kj_mol=(65, 0.05),
        noise_percent=(0.012, 0.12),
    )
    assert_suits(Moisture, posterior, state="ingress", thickness_mm=10, water_temperature_c=12)


def test_a_short_soak_at_one_temperature_says_what_it_cannot_tell():
    where = {"temperature_c": 25, "time_days": [1, 2, 4, 8, 14, 28]}
    posterior = calibrate(SOAKS, "diffusion", where=where, **QUICK)
    assert np.log(posterior["activation_energy_kj_mol"]).std() == pytest.approx(0.35, rel=0.1)
    assert posterior["saturation_percent"].std() > 0.2
    assert {"one-temperature", "short-soak"} <= {warning.code for warning in posterior.warnings}


def test_paris_constants_across_r_ratios():
    posterior = calibrate("bladerisk:data/synthetic_crack_growth.csv", "paris", **QUICK)
    assert_recovers(
        posterior,
        exponent=(2.94, 0.02),
        log10_coefficient=(np.log10(2.17e-12), 0.015),
        specimen_scatter=(0.1, 0.4),
        noise=(0.05, 0.2),
    )
    assert_suits(ParisLaw, posterior)


def test_a_concentration_equals_its_posterior_by_quadrature():
    ratio, error = np.array([1.31, 1.52, 1.44, 1.60, 1.38]), np.array([0.02, 0.1, 0.02, 0.05, 0])
    posterior = calibrate(pd.DataFrame({"Kt": ratio, "error": error}), "concentration", draws=1500)
    level, log_spread = np.meshgrid(np.linspace(0, 0.8, 300), np.linspace(-6, 0, 300))
    density = stats.norm.pdf(level, 0.4, 1) * stats.norm.pdf(log_spread, np.log(0.08), 0.7)
    for value, known in zip(np.log(ratio), error / ratio, strict=True):
        density = density * stats.norm.pdf(value, level, np.hypot(np.exp(log_spread), known))
    mean = np.average(level, weights=density)
    variance = np.average((level - mean) ** 2, weights=density) + 0.05**2
    assert np.log(posterior["median"]).mean() == pytest.approx(mean, abs=0.006)
    assert np.log(posterior["median"]).var() == pytest.approx(variance, rel=0.12)
    assert posterior["log_sd"].mean() == pytest.approx(
        np.average(np.exp(log_spread), weights=density), rel=0.05
    )


def test_a_law_that_does_not_fit_is_reported():
    frame = pd.DataFrame({"specimen": np.repeat(["A", "B"], 20)})
    assert specimens.misfit_warnings(frame, np.sin(np.arange(40) / 3), "the law")
    assert not specimens.misfit_warnings(frame, np.random.default_rng(0).normal(size=40), "the law")


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        ("ogin", {"Smax (MPa)": 90, "N": [1, 1000], "E (GPa)": [20, 18]}, "priors.exponent"),
        ("ogin", {"Smax (MPa)": 90, "N": [1, 100, 1000], "E (GPa)": [20, 20, 21]}, "no coupon loses"),
        ("diffusion", {"days": [1, 2], "gain (%)": 0.1, "temp": 40, "h (mm)": 2}, "three times"),
        ("diffusion", {"days": [1, 2, 3], "gain (%)": -0.1, "temp": 40, "h (mm)": 2}, "gain no weight"),
        ("paris", {"dK (MPa√m)": 9, "R": 0, "da/dN (mm/cycle)": [1e-4, 2e-4, 3e-4]}, "priors.exponent"),
        ("paris", {"dK (MPa√m)": [9, 7, 5], "R": 0, "da/dN (mm/cycle)": [1e-4, 2e-4, 3e-4]}, "rate falls"),
        ("concentration", {"Kt": [1.2, 1.2]}, "priors.log_sd"),
    ],
)
def test_degenerate_data_are_refused_with_the_reason(model, table, message):
    with pytest.raises(InputError, match=message):
        prepare({"model": model, "data": pd.DataFrame(table)})


def test_a_condensed_record_has_the_likelihood_of_the_whole():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 1, 700), 0.5, 0.2, 0.2, 0.9]
    frame = pd.DataFrame({"specimen": [*"AB" * 350, *"CDDD"], "x": x, "value": rng.normal(2 * x, 0.1)})
    points, within = specimens.condensed(frame, 3)
    assert len(points) == 15
    for level, slope, noise in rng.uniform(0.1, 2, (3, 3)):

        def squares(rows, level=level, slope=slope):
            return (rows["value"] - level * (rows["specimen"] == "A") - slope * rows["x"]) ** 2

        whole = -squares(frame).sum() / (2 * noise**2) - len(frame) * np.log(noise)
        ours = -(squares(points) @ points["weight"] + within["within_squares"]) / (2 * noise**2)
        assert ours - (len(points) + within["within_freedom"]) * np.log(noise) == pytest.approx(whole)


def test_a_full_size_record_of_crack_paths_is_condensed_and_gives_its_constants():
    rng, lengths = np.random.default_rng(0), np.linspace(8, 48, 164)
    middle = (lengths[1:] + lengths[:-1]) / 2
    intensity = 50 * np.sqrt(np.pi * middle / (1 - (2 * middle / 150) ** 2))
    rates = 1.5e-12 * intensity**3.1 * 10 ** rng.normal(rng.normal(0, 0.03, (68, 1)), 0.09, (68, 163))
    cycles = np.pad(np.cumsum(np.diff(lengths) / rates, axis=1), ((0, 0), (1, 0)))
    columns = {"Specimen": np.repeat(range(68), 164), "Crack length (mm)": np.tile(lengths, 68)}
    paths = pd.DataFrame(columns | {"Cycles": cycles.ravel(), "Stress range (MPa)": 50, "R": 0.2})
    posterior = calibrate(paths, "paris", width_mm=150, **QUICK)
    assert_recovers(posterior, exponent=(3.1, 0.004), noise=(0.09, 0.012), specimen_scatter=(0.03, 0.15))
    assert "5,576 readings were condensed to 272" in posterior.notes[-1]
    assert not posterior.warnings


def test_a_logged_soak_is_condensed_without_bias():
    rng, days = np.random.default_rng(0), np.linspace(0.25, 250, 1000)
    gain = rng.normal(0.8 * fickian_uptake(4e-7 * days * 86400 / 2**2), 0.012)
    soak = pd.DataFrame({"time_days": days, "weight_gain_pct": gain, "temperature_c": 40})
    points = prepare({"model": "diffusion", "data": soak, "thickness_mm": 2}).points

    def fitted(x, value, weight):
        def law(x, rate, full):
            return full * fickian_uptake(1e-7 * rate * x**2)

        return optimize.curve_fit(law, x, value, (4, 0.8), 0.012 / np.sqrt(weight), absolute_sigma=True)

    whole, spread = fitted(np.sqrt(days * 86400) / 2, gain, np.ones(1000))
    ours, our_spread = fitted(*(points[name].to_numpy() for name in ("x", "value", "weight")))
    assert len(points) == 40
    assert (abs(ours - whole) < 0.1 * np.sqrt(np.diag(spread))).all()
    assert our_spread == pytest.approx(spread, rel=0.02)


def test_coupons_whose_stiffness_rises_are_named_with_a_cure_that_works():
    tests = stiffness_tests(4)
    rising = tests["specimen"].isin([1, 3])
    tests.loc[rising, "modulus_mpa"] = 1.4e5 - tests.loc[rising, "modulus_mpa"]
    with pytest.raises(InputError, match=r'stiffness of 1, 3 rises.*specimen = \["0", "2"\]'):
        prepare({"model": "ogin", "data": tests})
    kept = prepare({"model": "ogin", "data": tests, "where": {"specimen": ["0", "2"]}})
    assert kept.points["specimen"].nunique() == 2
