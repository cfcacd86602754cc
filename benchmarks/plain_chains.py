"""The chains written the plain way: one life at a time, in small steps, with no compression and no compiler.

Each function takes a chain with one sample filled in. They share its inputs and single equations.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from bladerisk.loads.tidal.model import FINE
from bladerisk.materials.cycles import Cycles
from bladerisk.materials.diagram import Diagram
from bladerisk.physics import bridging, laminate, mao_mahadevan, paris, puck, residual_strength


def tidal(chain):
    """The same equations on 200 speeds and 30 sizes of gust. The tests check those by rainflow counting."""
    return min(
        years[0] for years in chain.loaded(replace(chain.load_model(), resolution=FINE)).lives().values()
    )


def ply_by_ply(chain, steps=1500):
    """Miner's sum at both faces of every ply, marched over time as the stiffness falls."""
    material, plate = chain.material, chain.material.laminate
    stiffness, rotations = (
        plate.elastic_ply().stiffness_mpa()[0],
        laminate.strain_rotation(plate.layup.angles_deg),
    )
    faces = laminate.ply_faces(len(rotations)) * plate.thickness_mm()
    matrix = np.zeros((6, 6))
    for rotation, low, high in zip(rotations, faces, faces[1:], strict=False):
        moments = [[(high**power - low**power) / power for power in row] for row in ((1, 2), (2, 3))]
        matrix += np.kron(moments, rotation.T @ stiffness @ rotation)
    law = material.stiffness_loss
    exponent, peaks, troughs, counts, wear = law.exponent[0], [], [], [], 0.0
    for load in chain.loads.values():
        scale = chain.stress_scale * chain.load_factor * load.factor
        deformation = np.linalg.solve(matrix, scale * np.ravel(load.components()))
        strains = [deformation[:3] + height * deformation[3:] for height in faces]
        stress = np.array(
            [
                (stiffness @ turn @ strains[ply + side])[0]
                for ply, turn in enumerate(rotations)
                for side in (0, 1)
            ]
        )
        peaks.append(np.maximum(stress, stress * load.trough()))
        troughs.append(np.minimum(stress, stress * load.trough()))
        counts.append(load.cycles_per_year[0])
        greatest = max(laminate.principal_strains(strains[face])[0] for face in (0, -1))
        wear += counts[-1] * np.exp(law.log_coefficient()[0]) / exponent * greatest ** (2 / exponent - 2)
    peaks, troughs, damage = np.transpose(peaks), np.transpose(troughs), 0.0
    times = np.append(0.0, np.geomspace(1e-2, 1e5, steps))
    for start, end in pairwise(times):
        rise = 1 / (1 - min((wear * (start + end) / 2) ** exponent, 0.9))
        rate = (
            Diagram(material.fibre)
            .damage(Cycles("", rise * peaks, rise * troughs, np.array([counts])))
            .sum(axis=1)
        )
        if (left := np.min((material.miner_sum - damage) / rate)) < end - start:
            return start + left
        damage = damage + rate * (end - start)
    return np.inf


def glare(chain, steps=200):
    """The bridging solved afresh at each step of the crack."""
    material, layers, peak = chain.material, chain.material.stresses(), chain.peak_mpa()[0]
    stiffer = (material.metal.modulus_mpa / layers.fibre_modulus_mpa)[None]
    softness = stiffer * material.metal_mm() / material.fibre_mm()
    lag, notch = material.shear_lag_mm(layers.fibre_modulus_mpa)[None], chain.crack.initial_length_mm[None]
    ends = np.array([[peak, peak * chain.load.r_ratio[0]], [1, 1]])
    metal, fibre = layers.metal_mpa @ ends, stiffer * layers.fibre_mpa @ ends
    lengths, cycles = np.geomspace(notch, chain.crack.critical_length_mm[None], steps + 1), 0.0
    for short, long in pairwise(lengths):
        length = (short + long) / 2
        height, poisson = chain.delamination.height_mm(length - notch), material.metal.poisson_ratio[None]
        crack = bridging.BridgedCrack(
            length, notch, height, poisson, chain.delamination.shape, chain.elements
        )
        tip = metal * np.sqrt(np.pi * length) - crack.intensity(
            crack.closing_stress(metal, fibre, softness, lag)
        )
        rate = 10**chain.paris.log10_coefficient * paris.effective_range(*tip[0]) ** chain.paris.exponent
        cycles += ((long - short) / rate).item()
    return cycles / chain.load.per_year()[0]


def progressive_damage(chain, step=0.001):
    """Explicit steps, each with a damped iteration to equilibrium. For loads under which the fibres break."""
    fields = chain.material.record_fields(chain.moisture.gets_wet, chain.moisture.cap_wet_life)
    given = {name: np.squeeze(np.array(value)).tolist() for name, value in fields.items()}
    shares, load = chain.material.layup.shares, np.ravel(chain.peak_stresses_mpa())
    rotations, static = laminate.strain_rotation(list(shares)), np.array(given["strength"])
    blocks = [(1.0, chain.load.r_ratio[0], chain.load.cycles_per_year[0])]
    blocks += [(b.share_of_peak[0], b.r_ratio[0], b.cycles_per_year[0]) for b in chain.load.lesser.values()]
    strengths, kept, years = np.tile(static, (len(shares), 1)), np.ones((len(shares), 6)), 0.0
    while True:
        kept, stresses = _equilibrium(given, rotations, list(shares.values()), load, strengths, kept)
        demands = np.maximum(stresses[:, [0, 0, 1, 1, 2]] * [1, -1, 1, -1, 1], 0)
        demands[:, 4] = np.abs(stresses[:, 2])
        rates = np.zeros_like(strengths)
        for (ply, kind), stress in np.ndenumerate(demands):
            for share, ratio, per_year in blocks if stress > 1 else ():
                peak = residual_strength.peak_at_tested_ratio(
                    share * stress, static[kind], ratio, given["tested_ratio"][kind]
                )
                life = np.exp(np.array(given["level"][kind]) - np.array(given["slope"][kind]) * np.log(peak))
                rates[ply, kind] += per_year * max(static[kind] - share * stress, 0) / life.min()
        jump = step / np.max(rates / static)
        left = np.min((strengths - demands)[:, :2] / np.maximum(rates[:, :2], 1e-200))
        if left < jump:
            return years + max(left, 0)
        strengths, years = strengths - rates * jump, years + jump


def _equilibrium(given, rotations, shares, load, strengths, before):
    along, across, shear, poisson = given["elastic"]
    kept = before
    while True:
        whole, cracked = (
            laminate.ply_stiffness(
                along * kept[:, 4], across * kept[:, 0] * e, shear * kept[:, 1] * g, poisson
            )
            for e, g in ((1, 1), (kept[:, 2], kept[:, 3]))
        )
        set_strain = np.outer(given["final_strain"] * (1 - kept[:, 5]), [1, 0, 0])
        turned = np.einsum("p,pai,pab->pib", shares, rotations, cracked)
        strain = np.linalg.solve(
            (turned @ rotations).sum(axis=0), load + np.einsum("pib,pb->i", turned, set_strain)
        )
        elastic = rotations @ strain - set_strain
        stresses, uncracked = (np.einsum("pab,pb->pa", each, elastic) for each in (cracked, whole))
        wanted = [_kept(given, *ply) for ply in zip(stresses[:, 0], uncracked, strengths, strict=True)]
        correction = np.minimum(wanted, before) - kept
        if np.abs(correction).max() < 1e-5:
            return kept, stresses
        kept = kept + correction * [0.5, 0.15, 1, 1, 1, 1]


def _kept(given, fibre_stress, uncracked, strength):
    _, transverse, shear = uncracked
    inclinations = given["tension_inclination"], given["compression_inclination"]
    exertion, _ = puck.exposure(transverse, shear, *strength[2:], *inclinations)
    own = np.array([max(transverse / strength[2], -transverse / strength[3]), abs(shear) / strength[4]])
    ends = given["kept_in_tension" if transverse >= 0 else "kept_in_compression"], given["kept_in_shear"]
    before = [
        puck.modulus_before_fracture(
            each, min(exertion, 1), end, given["threshold"], given["coupling"], power
        )
        for each, end, power in zip(own / max(exertion, 1), ends, given["power_before"], strict=True)
    ]
    after = [
        puck.modulus_after_fracture(exertion, *constants)
        for constants in zip(given["residual"], given["rate"], given["power_after"], strict=True)
    ]
    stress = max(fibre_stress, 0.0)
    used = residual_strength.life_used(stress, given["strength"][0], strength[0])
    damage = mao_mahadevan.damage(used, given["early_share"], given["early_power"], given["late_power"])
    loss = damage * mao_mahadevan.final_loss(stress, given["final_loss"], given["final_loss_per_mpa"])
    return [*before, *after, 1 - loss, 1 - damage]
