"""The whole-blade chain against closed forms, sweeps and plain Monte Carlo over every patch."""

import numpy as np
import pandas as pd
import pytest
from bladerisk import InputError, blade_sections, load_study
from bladerisk.physics.rainflow import count_cycles
from bladerisk.readers.equivalent_loads import read_equivalent_loads
from bladerisk.readers.loads import read_history
from scipy.special import ndtr, ndtri

LENGTH, DIAMETER, WALL_MM, SCATTER = 10.0, 1.0, 10.0, 0.3
MODULUS = np.pi * (DIAMETER**4 - (DIAMETER - WALL_MM / 500) ** 4) / (32 * DIAMETER)
GLASS = {
    "sn": {"r_ratio": -1, "log10_intercept": 27, "slope": 10, "scatter": SCATTER},
    "tensile_strength_mpa": 900,
    "compressive_strength_mpa": 700,
    "modulus_gpa": 30,
}
QUICK = {"band": False, "target_cov": 0.03}


@pytest.fixture
def tube(tmp_path):
    """A round blade under a flapwise moment that falls linearly from `root_knm` to half as much."""

    def study(root_knm=600.0, **changes):
        rows = [
            f"{span},{angle},{root_knm * (1 - span / 2) * abs(np.cos(np.radians(angle))):.6f}"
            for span in np.linspace(0, 1, 11)
            for angle in range(0, 180, 15)
        ]
        path = tmp_path / "loads.csv"
        path.write_text("\n".join(["span,direction (deg),amplitude (kNm)", *rows]), encoding="utf-8")
        blade = {"length_m": LENGTH, "chord_m": DIAMETER, "thickness_ratio": 1, "correlation_length_m": 0.5}
        document = {
            "chain": "blade",
            "years": 20,
            "blade": blade | {"layers": {"skin": {"material": "glass", "thickness_mm": WALL_MM}}},
            "materials": {"glass": GLASS},
            "equivalent_loads": {"file": str(path), "slope": 10, "cycles": 1e7, "years": 20},
        }
        return load_study(document, changes)

    return study


def years_at(moment_knm):
    return 20 * 10**27 / (moment_knm / MODULUS / 1000) ** 10 / 1e7


def test_the_worst_place_of_a_tube_has_the_life_of_the_closed_form(tube):
    life = tube().life()
    assert life.years == pytest.approx(years_at(600), rel=0.03)
    assert "no-mean-loads" in [warning.code for warning in life.warnings]


@pytest.mark.parametrize(("intercept", "is_alike"), [(27, True), (27.1, False)])
def test_two_tables_of_one_laminate_are_warned_of(tube, intercept, is_alike):
    caps = {"material": "copy", "thickness_mm": 5, "width_m": 0.2}
    copy = GLASS | {"sn": GLASS["sn"] | {"log10_intercept": intercept}}
    life = tube(**{"blade.layers.caps": caps, "materials.copy": copy}).life()
    assert ("materials-alike" in [warning.code for warning in life.warnings]) == is_alike


@pytest.mark.parametrize(("modulus", "severities"), [(36, ["serious"]), (30, []), (24, ["caution"])])
def test_coupons_of_another_modulus_than_the_layer_are_warned_of(tube, tmp_path, modulus, severities):
    rows = [
        f"{strain},-1,{1e4 * spread / strain**10:.0f}" for strain in (0.6, 0.8, 1) for spread in (1, 2, 4)
    ]
    (tmp_path / "tests.csv").write_text("\n".join(["Max strain (%),R,Cycles", *rows]))
    tests = {"data": str(tmp_path / "tests.csv"), "modulus_gpa": modulus}
    curves = {"calibration": "tests", "output": "sn"}
    study = tube(**{"calibration.tests": tests, "materials.glass": GLASS | {"sn": curves}})
    assert [each.severity for each in study.check().warnings if each.code == "coupon-modulus"] == severities


@pytest.mark.parametrize(("stations", "points", "tolerance"), [(None, None, 0.1), (100, 480, 0.03)])
def test_pf_matches_the_product_over_every_patch(tube, stations, points, tolerance):
    grid = {"blade.stations": stations, "blade.perimeter_points": points} if stations else {}
    error = {"dist": "lognormal", "median": 1, "log_sd": 0.05, "kind": "epistemic"}
    study = tube(**{"blade.load_factor": error}, **grid)
    # Patches of 0.5 m: 18 rings to span 0.9, of 6 sectors, each as weak as its most stressed place.
    angles = np.abs(np.cos(np.linspace(0, 2 * np.pi, 6 * 50, endpoint=False) + np.pi / 2)).reshape(6, -1)
    moments = np.outer(600 * (1 - np.arange(18) * 0.05 / 2), angles.max(axis=1)).ravel()
    load_z, weights = np.polynomial.hermite_e.hermegauss(40)
    margins = np.log10(years_at(np.outer(np.exp(0.05 * load_z), moments)) / 20) / SCATTER
    exact = 1 - weights @ ndtr(margins).prod(axis=1) / weights.sum()
    curve = study.failure_curve(band=False, target_cov=0.005)
    assert curve.cumulative[-1] == pytest.approx(exact, rel=tolerance)


def test_beta_converges_with_the_grid_and_a_finer_grain_is_weaker(tube):
    def beta(**changes):
        return tube(550, **changes).failure_curve(**QUICK).beta_cumulative[-1]

    usual = beta()
    assert beta(**{"blade.stations": 100, "blade.perimeter_points": 240}) == pytest.approx(usual, abs=0.05)
    assert beta(**{"blade.correlation_length_m": 0.2}) < usual - 0.1
    assert beta(**{"blade.size_effect": 0}) == pytest.approx(np.log10(years_at(550) / 20) / SCATTER, abs=0.06)


def test_the_map_gives_each_place_its_own_beta_and_names_the_root(tube):
    found = tube(target={"beta": 3, "basis": "cumulative"}).map()
    along = np.fmin.reduce(found.beta["glass"], axis=1)
    exact = np.log10(years_at(600 * (1 - found.span / 2)) / 20) / SCATTER
    assert along[exact < 5] == pytest.approx(exact[exact < 5], abs=0.12)
    assert {region.side for region in found.regions[:2]} == {"suction side", "pressure side"}
    assert found.regions[0].at_m == 0
    assert "Look first at skin" in found.verdict


def test_a_sized_layer_follows_the_moment_and_meets_the_target(tube):
    study = tube(800)
    sized = study.sizing(layers="skin")
    curve = study.with_values(sized.changes).failure_curve(**QUICK)
    assert 3.3 < curve.beta_annual.min() < 3.6
    thickness, span = sized.thickness_mm["skin"], sized.span["skin"]
    assert thickness[1:-1] / thickness[0] == pytest.approx(1 - span[1:-1] / 2, rel=0.05)


def test_factors_rotors_and_inspections_work_on_a_whole_blade(tube):
    study = tube()
    design = study.design(betas=[], more_coupons=[], breakdown=False, samples=2048)
    assert design.check.beta == pytest.approx(3.3, abs=0.08)
    # The characteristic curve is that of a coupon, so the factor pays for the size of the blade.
    allowed = (years_at(600) / 20 * 10 ** (-ndtri(0.95) * SCATTER)) ** 0.1
    assert design.characteristic_scale == pytest.approx(allowed, rel=0.01)
    found = study.system(blades=3, target_cov=0.05).reliability
    assert 1 - found.rotor.cumulative[-1] == pytest.approx((1 - found.blade.cumulative[-1]) ** 3, abs=0.01)
    plan = study.inspection(detection={"median": 0.3, "log_sd": 0.5}, clean_years=8, samples=4096)
    assert plan.updated_pf[-1] < found.blade.cumulative[-1]
    assert "skin" in plan.tables()["Where to look"]["Layer"].iloc[0]


def test_a_round_root_under_real_runs_matches_a_plain_sweep(validation_data):
    files = {f"run{n}": validation_data / f"loads/Test{n}.outb" for n in (1, 2, 3)}
    diameter, wall = 3.5, 0.04
    blade = {"length_m": 60, "chord_m": diameter, "thickness_ratio": 1, "correlation_length_m": 1}
    document = {
        "chain": "blade",
        "years": 20,
        "blade": blade | {"layers": {"skin": {"material": "glass", "thickness_mm": 1000 * wall}}},
        "materials": {"glass": GLASS},
        "channels": {"flap": "RootMyc1", "edge": "RootMxc1", "axes": "blade"},
        "loads": {name: {"file": str(file), "hours_per_year": 2900} for name, file in files.items()},
    }
    modulus, damage = np.pi * (diameter**4 - (diameter - 2 * wall) ** 4) / (32 * diameter), np.zeros(120)
    for file in files.values():
        flap, edge = (read_history(file, channel=name) for name in ("RootMyc1", "RootMxc1"))
        for place, angle in enumerate(np.radians(np.arange(0, 360, 3))):
            stress = (flap.values * np.cos(angle) + edge.values * np.sin(angle)) / modulus / 1000
            ranges, means, counts = count_cycles(stress, False)
            reversed_peak = ranges / 2 / (1 - np.where(means > 0, means / 900, -means / 700))
            damage[place] += 2900 * 6 * counts @ reversed_peak**10 / 1e27
    assert load_study(document).life().years == pytest.approx(1 / damage.max(), rel=0.05)


def test_the_published_workbook_gives_the_loads_of_the_shipped_summary(validation_data):
    workbook = next((validation_data / "blades/iea22/design_loads").glob("*equivalent_loads.xlsx"))
    loads = read_equivalent_loads(workbook, load_is="range")
    at_root = loads.amplitude_nm[0, np.isin(loads.direction_deg, [0, 90]), list(loads.slope).index(10)]
    assert at_root / 500 == pytest.approx([70_603, 78_441], rel=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blade.layers.skin.thickness_mm": 0}, "blade.layers.skin.thickness_mm: the layer has no extent"),
        ({"blade.layers.skin.thickness_mm": 900}, "does not fit"),
        (
            {"blade.layers.caps": {"material": "carbon", "thickness_mm": 9, "width_m": 0.2}},
            "materials.carbon",
        ),
        ({"materials.glass.compressive_strength_mpa": None}, "one side of a blade is in compression"),
        ({"equivalent_loads": None}, "give one source of loads"),
    ],
)
def test_a_blade_that_cannot_be_is_refused_by_name(tube, changes, message):
    with pytest.raises(InputError, match=message):
        tube(**changes)


def test_a_wider_spread_of_stress_is_no_safer_than_its_weakest_patch(tube):
    single = ndtr(-np.log10(years_at(600) / 20) / SCATTER)
    assert single < tube().failure_curve(**QUICK).cumulative[-1] < 108 * single


def test_a_heading_may_say_whether_a_load_is_a_range_or_an_amplitude():
    table = pd.DataFrame({"Span": [0], "Flap range (kNm)": [900], "Edgewise amplitude (MNm)": [0.7]})
    assert read_equivalent_loads(table, slope=10).amplitude_nm.ravel() == pytest.approx([450e3, 700e3])
    with pytest.raises(InputError, match="edgewise loads"):
        read_equivalent_loads(table.iloc[:, :2], slope=10)


def test_a_few_sections_are_compared_with_the_file_as_all_of_them_are():
    few = blade_sections("windIO:IEA-22-280-RWT.yaml", [0.1, 0.5])
    assert not few.warnings
    assert max(np.abs(each).max() for each in few.differences.values()) < 0.08
