"""Equilibrium of a laminate whose plies soften with their own stresses (GFRP thesis, chapter 4).

Laminate theory in plane stress stands in for the thesis's finite-element cell. The functions work on one
sample, in the records of `damage_records`, and are compiled by Numba.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import register_jitable

from ..core.types import Array
from . import mao_mahadevan, puck, residual_strength
from .damage_records import (
    CRACKED_SHEAR,
    CRACKED_TRANSVERSE,
    FIBRE_COMPRESSION,
    FIBRE_HEALTH,
    FIBRE_MODULUS,
    FIBRE_TENSION,
    SHEAR,
    TRANSVERSE_COMPRESSION,
    TRANSVERSE_TENSION,
    UNCRACKED_SHEAR,
    UNCRACKED_TRANSVERSE,
)

TOLERANCE = 1e-5
MOST_ITERATIONS = 20_000
LEAST_FIBRE_MODULUS = 0.05
# The constants of tension pass into those of compression over this share of the shear stress. With a jump
# between them, a ply in pure shear would have no equilibrium.
SIDE_BAND = 0.05
# A laminate comes apart once every ply has cracked, if its matrix would still hold this share of the strain
# energy when fully cracked. Where it would hold less, the exertion must be greater in proportion.
SEPARATING_ENERGY = 0.5

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Let compiled code call this function. From Python it runs as it stands."""
    register_jitable(error_model="numpy")(function)
    return function


for _equation in (
    puck.shear_demand,
    puck.exposure,
    puck.modulus_before_fracture,
    puck.modulus_after_fracture,
    mao_mahadevan.damage,
    mao_mahadevan.final_loss,
    residual_strength.life_used,
):
    compiled(_equation)


@compiled
def _stiffness(sample: Any, fibre: float, transverse: float, shear: float) -> tuple[float, ...]:
    """Q11, Q12, Q22 and Q66 with these shares of the moduli. The major Poisson's ratio does not change."""
    along, across, poisson = fibre * sample.elastic[0], transverse * sample.elastic[1], sample.elastic[3]
    divisor = max(1 - poisson**2 * across / along, 0.1)
    return along / divisor, poisson * across / divisor, across / divisor, shear * sample.elastic[2]


@compiled
def _set_strain(sample: Any, ply: Any) -> float:
    return sample.final_strain * (1 - ply.kept[FIBRE_HEALTH])


@compiled
def _cracked_stiffness(sample: Any, ply: Any) -> tuple[float, ...]:
    """Cracks that are pressed shut carry transverse stress again."""
    kept = ply.kept
    is_open = ply.strain[1] + sample.elastic[3] * (ply.strain[0] - _set_strain(sample, ply)) >= 0
    transverse = kept[UNCRACKED_TRANSVERSE] * (kept[CRACKED_TRANSVERSE] if is_open else 1.0)
    return _stiffness(sample, kept[FIBRE_MODULUS], transverse, kept[UNCRACKED_SHEAR] * kept[CRACKED_SHEAR])


@compiled
def _solved(matrix: Array, load: Any) -> tuple[float, float, float]:
    """By cofactors, from the upper triangle of a symmetric 3 x 3 matrix."""
    a, b, c, d, e, f = matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[1, 1], matrix[1, 2], matrix[2, 2]
    xx, xy, xz, yy, yz, zz = (
        d * f - e * e,
        c * e - b * f,
        b * e - c * d,
        a * f - c * c,
        b * c - a * e,
        a * d - b * b,
    )
    determinant = a * xx + b * xy + c * xz
    return (
        (xx * load[0] + xy * load[1] + xz * load[2]) / determinant,
        (xy * load[0] + yy * load[1] + yz * load[2]) / determinant,
        (xz * load[0] + yz * load[1] + zz * load[2]) / determinant,
    )


@compiled
def _deform(sample: Any, plies: Any, rotations: Array, shares: Array, system: Array) -> float:
    """Strain the plies at their present moduli, and give the greatest relative change of strain.

    `system` receives the membrane stiffness, and in a fourth row the stress of the irrecoverable strain.
    """
    for row in range(4):
        for column in range(3):
            system[row, column] = 0.0
    for index in range(len(plies)):
        q11, q12, q22, q66 = _cracked_stiffness(sample, plies[index])
        for row in range(3):
            along = shares[index] * (q11 * rotations[index, 0, row] + q12 * rotations[index, 1, row])
            across = shares[index] * (q12 * rotations[index, 0, row] + q22 * rotations[index, 1, row])
            shear = shares[index] * q66 * rotations[index, 2, row]
            system[3, row] += along * _set_strain(sample, plies[index])
            for column in range(row, 3):
                system[row, column] += (
                    along * rotations[index, 0, column]
                    + across * rotations[index, 1, column]
                    + shear * rotations[index, 2, column]
                )
    load = sample.load
    x, y, xy = _solved(system, (load[0] + system[3, 0], load[1] + system[3, 1], load[2] + system[3, 2]))
    change = 0.0
    for index in range(len(plies)):
        for row in range(3):
            strain = (
                rotations[index, row, 0] * x + rotations[index, row, 1] * y + rotations[index, row, 2] * xy
            )
            change = max(change, abs(strain - plies[index].strain[row]))
            plies[index].strain[row] = strain
    return change / (abs(x) + abs(y) + abs(xy) + 1e-300)


@compiled
def _respond(sample: Any, ply: Any) -> tuple[float, ...]:
    """Set the ply's stress and exertion from its strain, and give the shares that it would keep."""
    kept, strength = ply.kept, ply.strength
    along, across = ply.strain[0] - _set_strain(sample, ply), ply.strain[1]
    q11, q12, q22, q66 = _cracked_stiffness(sample, ply)
    ply.stress[0], ply.stress[1] = q11 * along + q12 * across, q12 * along + q22 * across
    ply.stress[2] = q66 * ply.strain[2]

    _, q12, q22, q66 = _stiffness(
        sample, kept[FIBRE_MODULUS], kept[UNCRACKED_TRANSVERSE], kept[UNCRACKED_SHEAR]
    )
    transverse, shear = q12 * along + q22 * across, q66 * ply.strain[2]
    tensile, compressive = strength[TRANSVERSE_TENSION], strength[TRANSVERSE_COMPRESSION]
    exertion, ply.leaning = puck.exposure(
        transverse,
        shear,
        tensile,
        compressive,
        strength[SHEAR],
        sample.tension_inclination,
        sample.compression_inclination,
    )
    ply.exertion = exertion
    # A cracked ply's moduli start from those that it had where its stress met the fracture envelope.
    excess = max(exertion, 1.0)
    exposures = (
        max(transverse / tensile, -transverse / compressive) / excess,
        abs(shear) / strength[SHEAR] / excess,
    )
    pressed = min(max(-transverse, 0.0) / (SIDE_BAND * abs(shear) + 1e-300), 1.0)
    at_fracture = sample.kept_in_tension + pressed * (sample.kept_in_compression - sample.kept_in_tension)
    exposure, threshold, coupling = exertion / excess, sample.threshold, sample.coupling

    damage, stress = 0.0, max(ply.stress[0], 0.0)
    if strength[FIBRE_TENSION] < sample.strength[FIBRE_TENSION]:
        used = residual_strength.life_used(stress, sample.strength[FIBRE_TENSION], strength[FIBRE_TENSION])
        damage = mao_mahadevan.damage(used, sample.early_share, sample.early_power, sample.late_power)
    loss = damage * mao_mahadevan.final_loss(stress, sample.final_loss, sample.final_loss_per_mpa)
    return (
        puck.modulus_before_fracture(
            exposures[0], exposure, at_fracture, threshold, coupling, sample.power_before[0]
        ),
        puck.modulus_before_fracture(
            exposures[1], exposure, sample.kept_in_shear, threshold, coupling, sample.power_before[1]
        ),
        puck.modulus_after_fracture(exertion, sample.residual[0], sample.rate[0], sample.power_after[0]),
        puck.modulus_after_fracture(exertion, sample.residual[1], sample.rate[1], sample.power_after[1]),
        max(1 - loss, LEAST_FIBRE_MODULUS),
        1 - damage,
    )


@compiled
def settle(
    sample: Any, plies: Any, before: Any, rotations: Array, shares: Array, system: Array, pace: Array
) -> bool:
    """Iterate the plies to the peak of a cycle; none heals beyond `before`. False if they do not settle.

    `pace` holds, for each share, how much of its correction is applied and the last correction. The first
    is cut to the secant's value when a correction changes sign, as the shear modulus's would for ever.
    """
    for iteration in range(MOST_ITERATIONS):
        change = _deform(sample, plies, rotations, shares, system)
        worst = change / 100
        for index in range(len(plies)):
            wanted, kept = _respond(sample, plies[index]), plies[index].kept
            for part in range(6):
                correction = min(wanted[part], before[index].kept[part]) - kept[part]
                weight, last = pace[index, part, 0], pace[index, part, 1] if iteration else 0.0
                if correction * last < 0:
                    weight = max(weight * last / (last - correction), 1e-3)
                elif abs(correction) > 0.3 * abs(last) > 0:
                    weight = min(1.25 * weight, 1.0)
                pace[index, part, 0], pace[index, part, 1] = weight, correction
                kept[part] = max(kept[part] + weight * correction, min(wanted[part], 1e-3))
                worst = max(worst, abs(correction))
        if worst < TOLERANCE:
            return True
    return False


@compiled
def matrix_reliance(sample: Any, rotations: Array, shares: Array, system: Array) -> float:
    """From 0 to 1: how far the load needs the matrix. It depends on the load's direction, not on its size.

    The energy in the matrix as it really is falls when cracks open, so more load could escape that test.
    """
    if len(shares) == 1:
        return 1.0
    transverse = sample.kept_in_tension * sample.residual[0] * sample.elastic[1]
    moduli = sample.elastic[0], transverse, sample.kept_in_shear * sample.residual[1] * sample.elastic[2]
    for row in range(3):
        for column in range(3):
            system[row, column] = 0.0
            for index in range(len(shares)):
                for axis in range(3):
                    turned = rotations[index, axis, row] * rotations[index, axis, column]
                    system[row, column] += shares[index] * moduli[axis] * turned
    x, y, xy = _solved(system, sample.load)
    in_fibres = 0.0
    for index in range(len(shares)):
        along = rotations[index, 0, 0] * x + rotations[index, 0, 1] * y + rotations[index, 0, 2] * xy
        in_fibres += shares[index] * moduli[0] * along**2
    total = x * sample.load[0] + y * sample.load[1] + xy * sample.load[2]
    return min((1 - in_fibres / max(total, 1e-300)) / SEPARATING_ENERGY, 1.0)


@compiled
def observe(sample: Any, plies: Any, reliance: float, system: Array, whole: Any) -> None:
    """Fill in the record of the laminate as a whole, from plies that have settled."""
    load = sample.load
    size = math.sqrt(load[0] ** 2 + load[1] ** 2 + load[2] ** 2)
    x, y, xy = (load[0] / size, load[1] / size, load[2] / size) if size > 0 else (1.0, 0.0, 0.0)
    compliance = _solved(system, (x, y, xy))
    whole.modulus = 1 / (x * compliance[0] + y * compliance[1] + xy * compliance[2])
    whole.irrecoverable_strain = (
        system[3, 0] * compliance[0] + system[3, 1] * compliance[1] + system[3, 2] * compliance[2]
    )
    whole.strain = size / whole.modulus + whole.irrecoverable_strain
    fibre, wedge, least_cracked = 0.0, 0.0, np.inf
    for index in range(len(plies)):
        ply = plies[index]
        stress, strength = ply.stress, ply.strength
        fibre = max(fibre, stress[0] / strength[FIBRE_TENSION], -stress[0] / strength[FIBRE_COMPRESSION])
        wedge = max(wedge, min(ply.exertion, ply.leaning))
        least_cracked = min(least_cracked, ply.exertion)
    whole.margins[0], whole.margins[1], whole.margins[2] = fibre, wedge, reliance * least_cracked
