"""What must hold of any loads, on a hot spot and on a whole blade. The cases are random and seeded."""

import numpy as np
import pandas as pd
import pytest
from bladerisk import load_study
from bladerisk.physics.rainflow import count_cycles

CURVE = {"r_ratio": -1, "log10_intercept": 27, "slope": 10, "scatter": 0.25}
GLASS = {"sn": CURVE, "tensile_strength_mpa": 900, "compressive_strength_mpa": 600, "modulus_gpa": 40}
TESTED = GLASS | {"sn": CURVE | {"tested": {"stress_mpa": [100, 250], "cycles": [1e3, 1e7]}}}
CHANNELS = {"flap": "RootMyb1", "edge": "RootMxb1", "axial": "RootFzb1"}
ROUND = {"length_m": 40, "chord_m": 2, "thickness_ratio": 1, "correlation_length_m": 2}
ROUND |= {"stations": 10, "perimeter_points": 48}
STRUCTURES = ["tube", "blade"]
TIME = np.arange(0, 60, 0.5)


def study(structure, material=GLASS, **keys):
    """One round section, 2 m across and 30 mm thick, as a hot spot or as a whole blade."""
    if structure == "tube":
        hot_spot = {"tube": {"outer_diameter_m": 2, "thickness_mm": 30}}
        parts = {"chain": "spectrum", "hotspot": hot_spot, "material": material}
    else:
        layers = {"skin": {"material": "glass", "thickness_mm": 30}}
        parts = {"chain": "blade", "blade": ROUND | {"layers": layers}, "materials": {"glass": material}}
    return load_study({"years": 25} | parts | keys)


def years(of_study):
    return float(of_study.model().nominal().life()[0])


def history(rng, size=1.0):
    """Flapwise and edgewise moments in kN m, and the axial force in kN."""
    turn, gusts = 2 * np.pi * TIME / rng.uniform(4, 8), rng.standard_normal(len(TIME))
    flap, edge = rng.uniform(1000, 4000) + 1200 * gusts, rng.uniform(1500, 3000) * np.sin(turn) + 200 * gusts
    return size * np.array([flap, edge, 500 + 200 * np.cos(turn) + 60 * gusts])


@pytest.fixture
def saved(tmp_path):
    def save(table):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        pd.DataFrame(table).to_csv(path, index=False)
        return str(path)

    return save


@pytest.fixture
def case(saved):
    def of(loads, **weight):
        headings = "Time (s)", "RootMyb1 (kNm)", "RootMxb1 (kNm)", "RootFzb1 (kN)"
        file = saved(dict(zip(headings, (TIME, *loads), strict=True)))
        return {"file": file, "channels": CHANNELS} | (weight or {"hours_per_year": 2000})

    return of


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(("seed", "material"), [(1, TESTED)])
def test_a_further_case_never_lengthens_life(case, structure, seed, material):
    rng, cases, lives = np.random.default_rng(seed), {}, []
    for name, size in zip("abc", (1, 0.05, 1.1), strict=True):
        cases[name] = case(history(rng, size)) | ({"factor": 1.02} if name == "c" else {})
        lives.append(years(study(structure, material, loads=cases)))
    assert (np.diff(np.log(lives)) < 0.005).all()
    assert lives[-1] < 0.9 * lives[0]


@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_case_with_a_share_takes_no_more_than_that_share_from_the_others(case, structure):
    rng, wind = np.random.default_rng(2), {"mean_speed_m_s": 8}
    running = {f"at{speed}": case(history(rng), wind_speed_m_s=speed) for speed in (6, 10)}
    idling = {f"idle{speed}": case(history(rng, 0.05), wind_speed_m_s=speed, share=0.1) for speed in (6, 10)}
    stated = {name: each | {"share": 0.9} for name, each in running.items()}
    whole, part, both, rest = (
        years(study(structure, loads=cases, wind=wind))
        for cases in (running, stated, stated | idling, running | idling)
    )
    assert [part, both, rest] == pytest.approx([whole / 0.9] * 3, rel=0.01)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("silent", [[0], [1], [2]])
def test_a_tiny_channel_and_an_empty_one_give_the_same_life(case, structure, silent):
    loads, lives = history(np.random.default_rng(3)), []
    for size in (0, 1e-7):
        sizes = np.where(np.isin(range(3), silent), size, 1)[:, None]
        lives.append(years(study(structure, loads={"a": case(sizes * loads)})))
    assert lives[0] == pytest.approx(lives[1], rel=0.001)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("steady_knm", [0, 1e5])
def test_a_case_that_hardly_moves_is_one_that_never_does(case, structure, steady_knm):
    rng = np.random.default_rng(4)
    running, ripple = case(history(rng)), history(rng)
    zero, tiny = (
        years(study(structure, loads={"a": running, "b": case(size * ripple + [[steady_knm], [0], [0]])}))
        for size in (0, 1e-7)
    )
    assert zero == pytest.approx(tiny, rel=0.005)
    assert (zero == 0) == (steady_knm > 0)


def table(flap, edge, span=(0, 0.3, 0.6, 1)):
    return {"span": span, "slope": 10, "flap range (kNm)": flap, "edge range (kNm)": edge}


@pytest.mark.parametrize("zeros", [np.s_[:, 3], np.s_[:, 2:], np.s_[:, 1], np.s_[0, 1], np.s_[1]])
def test_a_tiny_equivalent_load_and_a_zero_give_the_same_life(saved, zeros):
    lives, thinning = (
        [],
        {"blade.layers.skin.span": [0, 0.5, 1], "blade.layers.skin.thickness_mm": [90, 9, 1]},
    )
    for size in (0, 1e-3):
        loads = np.outer([12000.0, 6000.0], np.array([1, 0.7, 0.4, 0.1]) ** 2)
        loads[zeros] = size
        given = {"file": saved(table(*loads)), "cycles": 1e7, "years": 25}
        lives.append(years(study("blade", equivalent_loads=given).with_values(thinning)))
    assert lives[0] == pytest.approx(lives[1], rel=1e-3)


@pytest.mark.parametrize("name", ["tidal", "tidal-blade"])
def test_a_tiny_source_of_tidal_load_is_none(name):
    def life(size):
        gusts = {"intensity": size, "period_s": 10}
        changes = {"rotor.tower_shadow": size} | {"site.turbulence": gusts}
        changes |= {"blade.stations": 10, "blade.perimeter_points": 48} if name == "tidal-blade" else {}
        return years(load_study(name, changes))

    assert life(1e-9) == pytest.approx(life(0), rel=0.005)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_order_and_the_names_of_cases_change_nothing(case, structure):
    rng = np.random.default_rng(5)
    weights = [{"wind_speed_m_s": 6}, {"wind_speed_m_s": 10}, {"wind_speed_m_s": 10, "share": 0.2}]
    weights += [{"times_per_year": 900, "factor": 1.2}]
    cases = [case(history(rng), **weight) for weight in weights]
    first, second = (
        years(study(structure, loads=dict(zip(names, ordered, strict=True)), wind={"mean_speed_m_s": 8}))
        for names, ordered in (("abcd", cases), (["z", "all cases", "7", "m"], cases[::-1]))
    )
    assert first == pytest.approx(second, rel=1e-6)


@pytest.mark.parametrize("source", ["runs", "table", "tide"])
def test_the_order_and_the_names_of_layers_and_materials_change_nothing(case, saved, source):
    if source == "runs":
        loads = {"loads": {"a": case(history(np.random.default_rng(6)))}}
    elif source == "table":
        file = saved(table([9000, 5000, 2000, 0], [6000, 3000, 900, 0]))
        loads = {"equivalent_loads": {"file": file, "cycles": 1e7, "years": 25}}
    else:
        shape = {"blades": 3, "root_radius_m": 1.5, "tip_radius_m": 5}
        rotor = {"rpm": 16, "control": "pitch", "rated_speed_m_s": 3, "tower_shadow": 0.3, "blade": shape}
        loads = {"site": {"card": "spring-neap-4"}, "rotor": rotor}

    def lives(soft, stiff, step):
        layers = [("skin", {"material": soft, "thickness_mm": 4})]
        layers += [("caps", {"material": stiff, "thickness_mm": 8, "width_m": 0.1})]
        materials = [(soft, TESTED | {"modulus_gpa": 20}), (stiff, TESTED)]
        blade = {key: ROUND[key] for key in ROUND if source != "tide" or key not in ("length_m", "chord_m")}
        blade |= {"thickness_ratio": 0.3, "layers": dict(layers[::step])}
        document = {"chain": "blade", "years": 25, "blade": blade, "materials": dict(materials[::step])}
        scale = {"stress_scale": 0.3 if source == "tide" else 0.02}
        found = load_study(document | loads | scale).model().nominal().lives()
        return [found[f"fatigue of {name}"][0] for name in (soft, stiff)]

    assert lives("a", "b", 1) == pytest.approx(lives("z", "c", -1), rel=1e-9)


def equivalent_table(spectra, slopes, cycles):
    """From the ranges and the counts in 25 years, by direction."""
    rows = [
        (0, angle, slope, (counts @ ranges**slope / cycles) ** (1 / slope))
        for angle, (ranges, counts) in spectra.items()
        for slope in np.array(slopes, float)
    ]
    return pd.DataFrame(rows, columns=["span", "direction (deg)", "slope", "range (kNm)"])


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(("slopes", "cycles"), [([10], 1e7), ([4, 10], 7.9e8), ([4, 8, 12], 1e4)])
def test_the_equivalent_loads_of_a_run_give_its_life(case, saved, structure, slopes, cycles):
    flap, edge, _ = history(np.random.default_rng(7))
    flap, spectra = flap - flap.mean(), {}
    for angle in range(0, 180, 15):
        ranges, _, counts = count_cycles(
            flap * np.cos(np.radians(angle)) + edge * np.sin(np.radians(angle)), False
        )
        spectra[angle] = ranges, 25 * 1e5 * counts
    # A table has no means, so here they do no harm.
    strong = GLASS | {"tensile_strength_mpa": 4000, "compressive_strength_mpa": 4000}
    given = {"file": saved(equivalent_table(spectra, slopes, cycles)), "cycles": cycles, "years": 25}
    of_run = years(study(structure, strong, loads={"a": case([flap, edge, 0 * flap], times_per_year=1e5)}))
    assert years(study(structure, strong, equivalent_loads=given)) == pytest.approx(of_run, rel=0.06)


@pytest.mark.parametrize("seed", range(8))
def test_the_equivalent_loads_of_any_spectrum_give_its_life_at_the_slopes_between_theirs(saved, seed):
    rng = np.random.default_rng(seed)
    levels, slope, cycles = (1, 2, 30)[seed % 3], rng.uniform(6, 12), 10 ** rng.uniform(4, 9)
    ranges = 9000 * rng.uniform(0.15, 1, levels)
    counts = 10 ** rng.uniform(3, 9) * np.exp(-rng.uniform(0, 9) * ranges / ranges.max())
    spectra = {0: (ranges, counts), 90: (0 * ranges, counts)}
    given = {
        "file": saved(equivalent_table(spectra, [4, 6, 8, 10, 12], cycles)),
        "cycles": cycles,
        "years": 25,
    }
    document = {
        "chain": "spectrum",
        "years": 25,
        "equivalent_loads": given,
        "hotspot": {"mpa_per_channel": {"flap": 0.02}},
        "material": GLASS | {"sn": CURVE | {"slope": slope}},
    }
    by_hand = 25 * 1e27 / (counts @ (0.01 * ranges) ** slope)
    assert years(load_study(document)) == pytest.approx(by_hand, rel=0.03)


@pytest.mark.parametrize(
    ("name", "table", "size", "most"),
    [
        ("ply-by-ply", "loads", "force_x_kn_m", 150),
        pytest.param("progressive-damage", "load.lesser", "share_of_peak", 0.9, marks=pytest.mark.slow),
    ],
)
def test_the_cases_of_a_plain_chain_obey_the_same_rules(name, table, size, most):
    def life(**sizes):
        cases = {
            key: {size: most * each, "r_ratio": 0.1, "cycles_per_year": 1e7} for key, each in sizes.items()
        }
        return years(load_study(name, {f"{table}.{key}": case for key, case in cases.items()}))

    first, second = np.random.default_rng(8).uniform(0.6, 1, 2)
    none, one, both = life(), life(a=first), life(a=first, b=second)
    assert both < one < none
    assert life(z=second, c=first) == pytest.approx(both, rel=1e-6)
    assert life(a=1e-9) == pytest.approx(none, rel=1e-3)
