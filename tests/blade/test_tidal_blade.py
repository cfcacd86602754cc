"""A whole tidal blade against a plain simulation in time, and its weakest link against the full sum."""

import numpy as np
import pytest
from bladerisk import load_study
from bladerisk.physics import inflow
from bladerisk.physics.blade_element import element_forces
from bladerisk.physics.rainflow import count_cycles
from bladerisk.physics.thin_walled_section import cross_section
from bladerisk.physics.tides import TIDE_PERIOD_H
from scipy.optimize import brentq
from scipy.special import log_ndtr

PEAK, RATED, ROTATION, SHADOW, SHEAR, HUB, WATER = 3.2, 2.8, 16 * np.pi / 30, 0.1, 0.143, 15, 1025
MODULUS_MPA, TENSILE, COMPRESSIVE, INTERCEPT, SLOPE = 38e3, 900, 600, 23, 8
WAVES = {"height_scale_m": 1.5, "height_shape": 3.0, "period_s": 8.3}
MARGINS = np.linspace(-0.1, 0.7, 9)
BLADE = {
    "chain": "blade",
    "years": 25,
    "site": {"spring_peak_m_s": PEAK, "neap_peak_m_s": PEAK, "shear_exponent": SHEAR, "depth_m": 30},
    "rotor": {"card": "tidal-5m", "rated_speed_m_s": RATED, "tower_shadow": SHADOW, "hub_height_m": HUB}
    | {"blade": {"design_speed_m_s": 2.6}},
    "blade": {
        "thickness_ratio": 0.25,
        "correlation_length_m": 0.5,
        "stations": 4,
        "perimeter_points": 24,
        "assessed_span": [0, 0.5],
        "layers": {
            "skin": {"material": "glass", "thickness_mm": 4},
            "caps": {"material": "glass", "thickness_mm": [14, 3], "width_m": 0.3},
        },
    },
    "materials": {
        "glass": {
            "sn": {"r_ratio": -1, "log10_intercept": INTERCEPT, "slope": SLOPE, "scatter": 0.3},
            "tensile_strength_mpa": TENSILE,
            "compressive_strength_mpa": COMPRESSIVE,
            "modulus_gpa": MODULUS_MPA / 1000,
        }
    },
}


def simulated_lives(chain, is_flooded, has_waves):
    """Years at each place, from half a tide of loads that are worked out instant by instant."""
    places, rotor = chain.structure().places, chain.rotor.shape()
    lay_up, time = places.structure, np.arange(0, TIDE_PERIOD_H * 1800, 60 / 16 / 30.3)
    tide, azimuth = PEAK * np.sin(np.pi * time / time[-1]), ROTATION * time
    held = np.minimum(tide, RATED)
    speed = held + tide * ((1 + 0.7 * 5 / HUB * np.cos(azimuth)) ** SHEAR - 1)
    if has_waves:
        count = time / WAVES["period_s"]
        shares = (np.random.default_rng(0).permutation(int(count[-1]) + 1) + 0.5) / (int(count[-1]) + 1)
        heights = WAVES["height_scale_m"] * (-np.log(shares)) ** (1 / WAVES["height_shape"])
        orbit = inflow.orbital_speed(heights, WAVES["period_s"], 30, HUB + 0.7 * 5)
        speed = speed + orbit[count.astype(int)] * np.sin(2 * np.pi * count)
    pressure = speed * np.abs(speed) * (1 - SHADOW * (np.cos(azimuth) < -np.cos(0.1 * np.pi)))
    grid = np.linspace(1.2, RATED, 30)
    thrust, torque = (each / grid[:, None] ** 2 for each in element_forces(rotor, grid, ROTATION, WATER))

    span = np.linspace(0, 1, 21)
    cuts = [cross_section(lay_up, at) for at in span]
    mass = np.array([cut.layer_mass_kg_m.sum() for cut in cuts])
    volume = (
        mass / chain.blade.density_kg_m3 if is_flooded else np.array([cut.outline.area_m2 for cut in cuts])
    )
    lives = np.empty(len(places.arc))
    for station in np.unique(places.station):
        at = places.span[station]
        radius, outboard = 1.5 + 3.5 * at, span >= at
        radii, weight = 1.5 + 3.5 * span[outboard], 9.81 * (mass - WATER * volume)[outboard]
        arm = np.maximum(rotor.radius_m - radius, 0)
        flap, edge = (np.interp(held, grid, forces @ arm) * pressure for forces in (thrust, torque))
        edge = edge + np.trapezoid(weight * (radii - radius), radii) * np.sin(azimuth)
        axial = ROTATION**2 * np.trapezoid(mass[outboard] * radii, radii)
        axial = axial - np.trapezoid(weight, radii) * np.cos(azimuth)
        # Plane sections: the stiffness matrix takes strain and curvatures to the force and its moments.
        twist, stiffness = lay_up.shape.twist_rad(at), cross_section(lay_up, at).layer_stiffness.sum(axis=0)
        about_chord, across = (
            flap * np.cos(twist) + edge * np.sin(twist),
            edge * np.cos(twist) - flap * np.sin(twist),
        )
        resultants = np.outer(stiffness[0] / stiffness[0, 0], axial) + np.array(
            [0 * time, across, -about_chord]
        )
        strain = np.linalg.solve(stiffness * MODULUS_MPA / 30e3, resultants)
        for place in np.flatnonzero(places.station == station):
            ranges, means, counts = count_cycles(
                MODULUS_MPA * np.array([1, *places.point[place]]) @ strain, True
            )
            reversed_peak = ranges / 2 / (1 - np.where(means > 0, means / TENSILE, -means / COMPRESSIVE))
            lives[place] = 10.0**INTERCEPT / (counts @ reversed_peak**SLOPE) * time[-1] / (8766 * 3600)
    return lives


@pytest.mark.parametrize(
    ("changes", "of_the_worst", "of_any"),
    [
        ({"blade.flooded": True}, (0.99, 1.01), (0.99, 1.01)),
        ({"blade.flooded": False}, (0.98, 1.02), (0.96, 1.02)),
        # Far heavier than any laminate, so that weight and rotation decide the lives near the edges.
        ({"blade.flooded": True, "blade.density_kg_m3": 40_000}, (0.97, 1.03), (0.8, 1.03)),
        # Each tide's largest wave is taken to meet the top of a turn, which is safe by up to 7% of stress.
        ({"blade.flooded": False, "site.waves": WAVES}, (1.0, 1.07**SLOPE), (1.0, 1.07**SLOPE)),
    ],
    ids=["flooded", "buoyant", "heavy", "waves"],
)
def test_every_place_has_the_life_of_a_simulation_in_time(changes, of_the_worst, of_any):
    chain = load_study(BLADE, changes).model().nominal()
    simulated = simulated_lives(chain, changes["blade.flooded"], "site.waves" in changes)
    assert of_the_worst[0] < simulated.min() / chain.lives()["fatigue of glass"][0] < of_the_worst[1]
    ratios = (simulated / np.exp(chain.structure().zones["glass"].nominal_life))[
        simulated < 1e4 * simulated.min()
    ]
    assert len(ratios) > 50
    assert of_any[0] < ratios.min() <= ratios.max() < of_any[1]


def full_log_lives(material, loaded, name):
    scaled = [[block.scaled(np.exp(-by)) for block in at] for by in MARGINS for at in loaded.cycles[name]]
    lives = material.assess(scaled, loaded.moisture).lives["fatigue"].clip(1e-17, 1e80)
    return np.log(lives).reshape(len(lives), len(MARGINS), -1).swapaxes(0, 1)


@pytest.mark.parametrize("name", ["tidal-blade", "iea-22mw"])
def test_the_weakest_link_is_that_of_the_full_sum_over_every_group_of_patches(name):
    model, count = load_study(name).model(), 32
    loaded = model.bind(
        model.inputs.to_physical(np.random.default_rng(0).normal(size=(count, model.inputs.dimension)))
    ).loaded()
    deviates, errors = np.linspace(-7, 4, 12), []
    for material_name, ours in loaded.material_lives.items():
        zones, material = loaded.structure.zones[material_name], loaded.materials[material_name]
        # Each hot spot's life in full, by draw of the scatter, margin, sample and hot spot.
        table = np.array(
            [
                full_log_lives(material.with_scatter(lambda _, z=z: np.full(count, z)), loaded, material_name)
                for z in deviates
            ]
        )
        flap, edge, _ = loaded.structure.stress_per_load(zones.places[zones.group_place])
        rise, zone = np.log(np.hypot(flap, edge) / zones.group_stress), zones.zone[zones.group_place]
        step, part = np.divmod(
            (zones.group_margin - rise + rise[:, zone] - MARGINS[0]) / 0.1 * np.ones((count, 1)), 1
        )
        for row in np.flatnonzero(ours.life > 0):
            below = step[row].astype(int)
            lives = table[:, below, row, zone] * (1 - part[row]) + table[:, below + 1, row, zone] * part[row]
            for hot_spot, shared in enumerate(zones.same_patch):
                lives[:, hot_spot] = lives[:, np.flatnonzero(shared)].min(axis=1)

            def excess(life, lives=lives, zones=zones, z=material.scatter_z[row]):
                survival = log_ndtr(
                    [-np.interp(life, column, deviates) for column in np.maximum.accumulate(lives).T]
                )
                return zones.group_patches @ survival - log_ndtr(-z)

            errors.append(np.log(ours.life[row]) - brentq(excess, -40, 190, xtol=1e-4))
    assert abs(np.mean(errors)) < 0.01
    assert np.quantile(np.abs(errors), 0.9) < 0.04
    assert np.abs(errors).max() < 0.15
