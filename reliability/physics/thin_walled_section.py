"""A thin-walled composite section in bending and tension: plane sections stay plane.

Each wall is a laminate that carries no hoop or shear force. Shear, torsion and their coupling are left out.
A flapwise moment is positive with the pressure side in tension, and an edgewise one with the trailing edge.
"""

from dataclasses import dataclass

import numpy as np

from ..core.types import Array, Indices
from . import laminate
from .blade_structure import BladeStructure, SectionOutline

WEB_STRIPS = 8
# The layers of published blades overlap in the last few metres of the tip, where nothing depends on it.
FITS_UP_TO_SPAN = 0.9


@dataclass(frozen=True, eq=False)
class Strips:
    """Narrow pieces of the layers. Points and directions have shape (strips, 2)."""

    layer: Indices
    arc: Array
    """On the shell, its arc position. On a web, that of the nearer end."""
    face: Array
    """The middle of its outer face, where it is strained most."""
    centre: Array
    along: Array
    width_m: Array
    thickness_m: Array
    modulus_pa: Array
    """Stress over strain along the span, as the rest of its wall constrains it."""


@dataclass(frozen=True, eq=False)
class CrossSection:
    outline: SectionOutline
    strips: Strips
    layer_mass_kg_m: Array
    layer_stiffness: Array
    """Of shape (layers, 3, 3): the integral of E v v' over each layer, with v = (1, chordwise, normal)."""
    wall_m: float
    """The depth of the two walls together, where the section is thickest."""


def cross_section(blade: BladeStructure, span: float) -> CrossSection:
    outline = blade.shape.outline(span)
    present = [index for index, layer in enumerate(blade.layers) if layer.thickness_m.or_zero(span) > 0]
    walls = {web: [i for i in present if blade.layers[i].web == web] for web in (None, *blade.webs)}
    shell, arc, depth = _shell(blade, span, outline, walls.pop(None))
    parts = [shell]
    for web, layers in walls.items():
        if layers and web is not None:
            ends = np.array([end(span) for end in blade.webs[web]]) % 1
            parts.append(_web(blade, span, layers, ends, outline.at(ends), np.interp(ends, arc, depth)))
    strips = Strips(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    area = strips.width_m * strips.thickness_m
    position = np.column_stack([np.ones(len(area)), strips.centre])
    moments = position[:, :, None] * position[:, None, :]
    across = strips.along[:, ::-1] * [-1, 1]
    for direction, size in ((strips.along, strips.width_m), (across, strips.thickness_m)):
        moments[:, 1:, 1:] += direction[:, :, None] * direction[:, None, :] * (size**2 / 12)[:, None, None]
    layer_area = np.bincount(strips.layer, area, len(blade.layers))
    density = np.array([blade.solids[layer.material].density_kg_m3 for layer in blade.layers])
    stiffness = np.zeros((len(blade.layers), 3, 3))
    np.add.at(stiffness, strips.layer, (area * strips.modulus_pa)[:, None, None] * moments)
    normal = outline.points[:, 1]
    wall = np.interp(outline.arc[[normal.argmax(), normal.argmin()]], arc, depth).sum()
    return CrossSection(outline, strips, density * layer_area, stiffness, float(wall))


def misfit(blade: BladeStructure) -> str:
    """Where and why the lay-up does not fit inside its blade; empty if it does."""
    for span in np.linspace(0, FITS_UP_TO_SPAN, 19):
        section = cross_section(blade, span)
        strips, height = section.strips, np.ptp(section.outline.points[:, 1])
        if not len(strips.layer):
            return f"no layer has any thickness at span {span:.2f}"
        if section.wall_m > height or strips.width_m @ strips.thickness_m > section.outline.area_m2:
            thickest = blade.layers[strips.layer[np.argmax(strips.thickness_m)]].name
            return (
                f"at span {span:.2f} the section is {1000 * height:.0f} mm deep, and its layers more than "
                f"fill it; the thickest is '{thickest}', at {1000 * strips.thickness_m.max():.0f} mm"
            )
    return ""


def about_tension_centre(stiffness: Array) -> tuple[Array, Array, Array]:
    """Axial stiffness, tension centre (..., 2) and bending stiffness about it (..., 2, 2)."""
    axial = stiffness[..., 0, 0]
    centre = stiffness[..., 0, 1:] / axial[..., None]
    return axial, centre, stiffness[..., 1:, 1:] - stiffness[..., 0, 1:, None] * centre[..., None, :]


def principal_bending(bending: Array) -> tuple[Array, Array, Array]:
    """The flapwise and the edgewise principal stiffness, and the angle in radians from the chord to the
    direction in which the section is stiffest, in the sense of twist. Flapwise bending is that about the
    principal axis nearer the chord."""
    edge, flap, product = bending[..., 0, 0], bending[..., 1, 1], bending[..., 0, 1]
    radius = np.hypot((edge - flap) / 2, product)
    is_round = radius < 1e-4 * edge
    angle = np.where(is_round, 0.0, -np.arctan2(2 * product, edge - flap) / 2)
    apart = np.where(edge >= flap, radius, -radius)
    return (edge + flap) / 2 - apart, (edge + flap) / 2 + apart, angle


def strain_per_load(stiffness: Array, points: Array) -> tuple[Array, Array, Array]:
    """Strain at points (..., 2) for 1 N m flapwise, 1 N m edgewise, and 1 N at the tension centre."""
    axial, centre, bending = about_tension_centre(stiffness)
    edge, flap, product = bending[..., 0, 0], bending[..., 1, 1], bending[..., 0, 1]
    chordwise, normal = np.moveaxis(points - centre, -1, 0)
    determinant = edge * flap - product**2
    per_flap = (product * chordwise - edge * normal) / determinant
    return (
        per_flap,
        (flap * chordwise - product * normal) / determinant,
        np.broadcast_to(1 / axial, per_flap.shape),
    )


def turned(flap: Array, edge: Array, angle_rad: Array | float) -> tuple[Array, Array]:
    """Flapwise and edgewise parts in axes that are pitched or twisted further towards feather by an angle."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return flap * cos + edge * sin, edge * cos - flap * sin


def _shell(
    blade: BladeStructure, span: float, outline: SectionOutline, layers: list[int]
) -> tuple[Strips, Array, Array]:
    """The shell's strips, with the arc position and the whole depth of the wall round it."""
    edges = [arc % 1 for index in layers for arc in blade.layers[index].corners(span)]
    nodes = np.unique(np.round(np.append(outline.arc, edges), 6))
    arc, points = (nodes[1:] + nodes[:-1]) / 2, outline.at(nodes)
    steps = np.diff(points, axis=0)
    length = np.hypot(*steps.T)
    along = steps / length[:, None]
    inward = along[:, ::-1] * [-1, 1]
    # A strip is shorter the deeper it lies, by the mitres at its ends. At a corner this can make a width
    # negative, which takes away just what its neighbours count twice.
    before = np.roll(along, 1, axis=0)
    turn = np.arctan2(np.sum(before[:, ::-1] * [-1, 1] * along, axis=1), np.sum(before * along, axis=1))
    mitre = np.tan(np.where(np.abs(turn) > np.pi / 2, np.pi / 2, turn) / 2)
    thickness = np.reshape([blade.layers[index].thickness_at(span, arc) for index in layers], (-1, len(arc)))
    depth = np.cumsum(thickness, axis=0) - thickness / 2
    row, strip = np.nonzero(thickness)
    middle = (points[1:] + points[:-1])[strip] / 2
    strips = Strips(
        np.array(layers, np.intp)[row],
        arc[strip],
        middle + inward[strip] * (depth - thickness / 2)[row, strip, None],
        middle + inward[strip] * depth[row, strip, None],
        along[strip],
        (length - depth * (mitre + np.roll(mitre, -1)))[row, strip],
        thickness[row, strip],
        _axial_moduli(blade, span, layers, thickness)[row, strip],
    )
    return strips, arc, thickness.sum(axis=0)


def _web(
    blade: BladeStructure, span: float, layers: list[int], arcs: Array, ends: Array, depths: Array
) -> Strips:
    """A web stands between the inner faces of the shell, with its layers centred on its plane."""
    full = max(float(np.hypot(*(ends[1] - ends[0]))), 1e-12)
    along, height = (ends[1] - ends[0]) / full, max(full - depths.sum(), 0.0)
    edges = [share for index in layers for share in blade.layers[index].corners(span)]
    nodes = np.unique(np.clip(np.append(np.linspace(0, 1, WEB_STRIPS + 1), edges), 0, 1))
    share = (nodes[1:] + nodes[:-1]) / 2
    thickness = np.array([blade.layers[index].thickness_at(span, share) for index in layers])
    aside = np.cumsum(thickness, axis=0) - (thickness + thickness.sum(axis=0)) / 2
    row, strip = np.nonzero(thickness)
    foot = ends[0] + along * depths[0] + aside[row, strip, None] * along[::-1] * [-1, 1]
    outer = np.where(share < 0.5, nodes[:-1], nodes[1:])
    return Strips(
        np.array(layers, np.intp)[row],
        np.where(share < 0.5, arcs[0], arcs[1])[strip],
        foot + along * height * outer[strip, None],
        foot + along * height * share[strip, None],
        np.tile(along, (len(row), 1)),
        height * np.diff(nodes)[strip],
        thickness[row, strip],
        _axial_moduli(blade, span, layers, thickness)[row, strip],
    )


def _axial_moduli(blade: BladeStructure, span: float, layers: list[int], thickness: Array) -> Array:
    """Each layer's stress for unit strain of a wall that is free across and in shear: (layers, strips)."""
    chosen = [blade.layers[index] for index in layers]
    constants = np.reshape([blade.solids[layer.material].constants for layer in chosen], (-1, 4))
    rotation = laminate.strain_rotation([float(np.degrees(layer.angle_rad(span))) for layer in chosen])
    stiffness = rotation.transpose(0, 2, 1) @ laminate.ply_stiffness(*constants.T) @ rotation
    membrane = np.tensordot(thickness.T, stiffness, axes=1)
    membrane[~thickness.any(axis=0)] = np.eye(3)
    strain = np.linalg.inv(membrane)[:, 0]
    return stiffness[:, 0] @ (strain / strain[:, :1]).T
