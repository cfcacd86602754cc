"""Intact fibres that bridge a centre crack in the metal of a fibre-metal laminate (Sai and Chai, Eq. 2 to 5).

Lengths are in mm, and run from the centre of the crack. The fibres are cut across the notch. Beyond it
they pull on the metal at the edge of a delamination, whose height falls to zero at the crack's tip.
The functions take arrays over cracks, and give arrays of shape (cracks, elements).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.types import Array

Shape = Literal["triangular", "elliptical"]
QUARTER_TURN = np.pi / 2

# A rule on 0 to 1 whose points crowd towards 0, where the opening under a point load is nearly singular.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_GRADED, _GRADED_WEIGHTS = ((_POINTS + 1) / 2) ** 3, 1.5 * ((_POINTS + 1) / 2) ** 2 * _WEIGHTS


def point_opening(place: Array, load_place: Array, height: Array, length: Array, poisson: Array) -> Array:
    """Half the opening at `place`, times the modulus, under unit loads at (±`load_place`, ±`height`).

    Outboard of the loads this follows from Eq. 5 by Castigliano's theorem, and inboard by reciprocity.
    """
    outer = length**2 - np.maximum(place, load_place) ** 2
    gap = np.abs(place**2 - load_place**2) + height**2 + 1e-30
    inner = outer + gap
    ratio = np.sqrt(np.maximum(outer, 0.0) / inner)
    return (
        4 / np.pi * (np.log((1 + ratio) ** 2 * inner / gap) / 2 + (1 + poisson) / 2 * height**2 / gap * ratio)
    )


def point_intensity(load_place: Array, height: Array, length: Array, poisson: Array) -> Array:
    """The stress intensity of the same loads (Eq. 5)."""
    reach = length**2 - load_place**2 + height**2 + 1e-30
    return 2 * np.sqrt(length / np.pi / reach) * (1 + (1 + poisson) / 2 * height**2 / reach)


def shear_lag_length(fibre: Array, metal: Array, fibre_mm: Array, metal_mm: Array, shear: Array) -> Array:
    """The free length of fibre that stretches as far as the prepreg shears in handing over its load.

    The arguments are moduli, and the thicknesses that belong to one interface.
    """
    return fibre * fibre_mm * np.sqrt(fibre_mm / shear * (1 / (fibre * fibre_mm) + 1 / (metal * metal_mm)))


@dataclass(frozen=True)
class BridgedCrack:
    """Bar elements that narrow towards the tip. The arrays are columns, with a row for each crack."""

    length: Array
    notch: Array
    height: Array
    poisson: Array
    shape: Shape
    elements: int

    def _turns(self) -> Array:
        return (np.arange(self.elements) + 0.5) * QUARTER_TURN / self.elements

    def _at(self, turns: Array) -> tuple[Array, Array, Array]:
        """Place, delamination height, and length for each radian. `turns` has elements on its first axis."""
        notch, length, height = (
            each.reshape(-1, *(1,) * turns.ndim) for each in (self.notch, self.length, self.height)
        )
        along, across = np.sin(turns), np.cos(turns)
        profile = 1 - along if self.shape == "triangular" else across
        return notch + (length - notch) * along, height * profile, (length - notch) * across

    def bars(self) -> tuple[Array, Array, Array]:
        """The place, delamination height and width of each."""
        place, height, stretch = self._at(self._turns())
        return place, height, stretch * QUARTER_TURN / self.elements

    def flexibility(self) -> Array:
        """The closing at each bar, times the modulus, under unit stresses: (cracks, elements, elements).

        A bar's effect on itself is set so that each row adds up to the integral for a uniform stress.
        """
        place, height, width = self.bars()
        crack = self.length[:, :, None], self.poisson[:, :, None]
        matrix = point_opening(place[:, :, None], place[:, None], height[:, None], *crack) * width[:, None]
        turns = self._turns()[:, None]
        uniform = np.zeros_like(place)
        for span in (-turns, QUARTER_TURN - turns):
            load_place, load_height, stretch = self._at(turns + span * _GRADED)
            opening = point_opening(place[:, :, None], load_place, load_height, *crack)
            uniform += (opening * stretch * np.abs(span)) @ _GRADED_WEIGHTS
        diagonal = np.arange(self.elements)
        matrix[:, diagonal, diagonal] += uniform - matrix.sum(axis=2)
        return matrix

    def closing_stress(self, metal: Array, fibre: Array, softness: Array, lag: Array) -> Array:
        """The bridging stress, spread over the metal: (cracks, elements, cases).

        `metal` is the metal's far stress and `fibre` the fibres' strain times the metal's modulus, both
        (cracks, cases). `softness` is the metal's extensional stiffness over the fibres'.
        """
        place, height, _ = self.bars()
        matrix, diagonal = self.flexibility(), np.arange(self.elements)
        matrix[:, diagonal, diagonal] += softness * (height + lag)
        free = 2 * np.sqrt(np.maximum(self.length**2 - place**2, 0.0))
        return np.linalg.solve(
            matrix, free[:, :, None] * metal[:, None] - height[:, :, None] * fibre[:, None]
        )

    def intensity(self, closing_stress: Array) -> Array:
        """What the bridging takes from the tip's stress intensity: (cracks, cases)."""
        place, height, width = self.bars()
        weights = point_intensity(place, height, self.length, self.poisson) * width
        return (weights[:, :, None] * closing_stress).sum(axis=1)
