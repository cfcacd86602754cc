"""Stream tubes and blade elements against the thesis, momentum theory and the RM1 rotor."""

import numpy as np
import pytest
from bladerisk.core.schema import validate
from bladerisk.loads.tidal.aerodyn_blade import AeroDynBlade
from bladerisk.loads.tidal.blade_shape import RAD_S_PER_RPM, BladeDesign, designed_blade
from bladerisk.loads.tidal.performance import blade_curves
from bladerisk.physics.blade_element import POLAR_ANGLES_RAD, element_forces, moment_about
from bladerisk.physics.box_spar import cap_stress
from bladerisk.physics.stream_tube import design_blade

ROTATION = 16 * RAD_S_PER_RPM
DESIGN = BladeDesign(blades=3, root_radius_m=1.5, tip_radius_m=5, design_speed_m_s=2.6, design_rpm=16)


def tubes(speed):
    return design_blade(np.linspace(1.5, 5, 46), speed, ROTATION, 3, 1025, 1.0, 70, np.radians(7), 1 / 3)


def test_design_at_2_5_m_s_has_the_recomputed_shape_and_forces():
    blade, ends = tubes(2.5), [0, -1]
    assert blade.chord_m[ends] == pytest.approx([1.233, 0.753], abs=6e-4)
    assert np.degrees(blade.pitch_rad[ends]) == pytest.approx([19.1, 4.0], abs=0.05)
    assert blade.axial_force_n[ends] == pytest.approx([686, 2290], abs=1)
    assert blade.tangential_force_n[ends] == pytest.approx([324, 410], abs=1)


def test_design_at_2_6_m_s_has_the_recomputed_moments_and_power():
    blade = tubes(2.6)
    assert moment_about(1.5, blade.radius_m, blade.axial_force_n) == pytest.approx(150.1e3, abs=60)
    assert moment_about(1.5, blade.radius_m, blade.tangential_force_n) == pytest.approx(35.5e3, abs=60)
    assert 3 * ROTATION * blade.tangential_force_n @ blade.radius_m == pytest.approx(326e3, abs=600)


@pytest.mark.parametrize("speed", [1.6, 2.6, 3.6])
def test_blade_elements_match_the_textbook_iteration_on_induction(speed):
    blade = designed_blade(DESIGN)
    radius, induction, swirl = blade.radius_m, np.zeros(45), np.zeros(45)
    solidity = 3 * blade.chord_m / (2 * np.pi * radius)
    for _ in range(600):
        angle = np.arctan2(speed * (1 - induction), ROTATION * radius * (1 + swirl))
        sin, cos = np.sin(angle), np.cos(angle)
        lift, drag = (
            np.interp(angle - blade.twist_rad, POLAR_ANGLES_RAD, t[0]) for t in (blade.lift, blade.drag)
        )
        normal, along = lift * cos + drag * sin, lift * sin - drag * cos
        gaps = np.array([(5 - radius) / radius, (radius - 1.5) / 1.5])
        loss = np.prod(2 / np.pi * np.arccos(np.exp(-1.5 * gaps / sin)), axis=0)
        buhl = 8 / 9 + (4 * loss - 40 / 9) * induction + (50 / 9 - 4 * loss) * induction**2
        momentum = np.where(induction > 0.4, buhl, 4 * loss * induction * (1 - induction))
        induction = induction + 0.05 * (solidity * normal * (1 - induction) ** 2 / sin**2 - momentum)
        swirl = 0.9 * swirl + 0.1 / (4 * loss * sin * cos / (solidity * along) - 1)
    scale = 1025 / 2 * (speed * (1 - induction) / sin) ** 2 * blade.chord_m * blade.width_m
    axial, tangential = element_forces(blade, np.array([speed]), ROTATION, 1025)
    assert axial[0] == pytest.approx(normal * scale, rel=1e-3)
    assert tangential[0] == pytest.approx(along * scale, rel=1e-3, abs=0.05)


def test_blade_elements_without_losses_give_back_the_design_thrust():
    axial, _ = element_forces(designed_blade(DESIGN), np.array([2.6]), ROTATION, 1025, losses=False)
    assert axial.sum() == pytest.approx(tubes(2.6).axial_force_n.sum(), rel=0.02)


def test_power_stays_under_the_betz_limit_and_falls_after_stall():
    speed = np.linspace(0.3, 4.5, 200)
    power = 1025 * speed**3 * blade_curves(designed_blade(DESIGN), ()).power_at(speed / ROTATION)
    assert np.all(power / (1025 / 2 * np.pi * (25 - 1.5**2) * speed**3) < 16 / 27)
    assert 2.8 < speed[power.argmax()] < 3.6
    assert power[-1] < 0.9 * power.max()


def test_the_polar_passes_through_its_design_point_and_is_continuous():
    blade = designed_blade(DESIGN)
    lift, drag = (np.interp(np.radians(7), POLAR_ANGLES_RAD, table[0]) for table in (blade.lift, blade.drag))
    assert (lift, lift / drag) == pytest.approx((1.0, 70))
    assert np.abs(np.diff(blade.lift[0])).max() < 0.04
    assert np.abs(np.diff(blade.drag[0])).max() < 0.02


def test_rm1_is_within_5_percent_of_its_published_table(validation_data):
    folder = validation_data / "rotors" / "rm1"
    keys = {"blades": 2, "hub_radius_m": 1.0, "design_speed_m_s": 1.9, "design_rpm": 11.5}
    blade = validate(AeroDynBlade, {"file": folder / "MHK_RM1_Fixed_AeroDyn.dat", **keys}).shape()
    lines = (folder / "MHK_RM1_Cp_Ct_Cq.txt").read_text().splitlines()
    rows = [np.array(line.split(), float) for line in lines if line.strip() and not line.startswith("#")]
    pitches, ratios = rows[:2]
    power, thrust, _ = np.array(rows[3:])[:, list(pitches).index(0)].reshape(3, -1)
    chosen = (ratios >= 5) & (ratios <= 8)
    rotation = 11.5 * RAD_S_PER_RPM
    speed = rotation * 10 / ratios[chosen]
    axial, tangential = element_forces(blade, speed, rotation, 1.0)
    disc = np.pi * 100 / 2 * speed**2
    assert 2 * axial.sum(axis=1) / disc == pytest.approx(thrust[chosen], rel=0.05)
    assert 2 * rotation * tangential @ blade.radius_m / (disc * speed) == pytest.approx(
        power[chosen], rel=0.05
    )


def test_box_spar_matches_integration_over_its_section():
    height, width, cap, web, ratio = 0.3, 0.4, 0.035, 0.012, 0.5
    y = (np.arange(30000) + 0.5) / 30000 * height - height / 2
    stiff_width = np.where(np.abs(y) > height / 2 - cap, width, 2 * web * ratio)
    expected = 1e5 * height / 2 / (stiff_width @ y**2 * height / 30000)
    assert cap_stress(1e5, height, width, cap, web, ratio) == pytest.approx(expected, rel=1e-6)
