"""The `[hotspot.spar]` table: a box of two caps and two webs."""

from typing import Annotated, Self

import numpy as np

from ..core.ranges import WALL, WIDTH, Range
from ..core.schema import KeyProblem, Section
from ..core.types import Array
from ..materials.base import Material
from ..materials.laminate import Laminate
from ..physics import box_spar
from ..propagation.inputs.quantities import NonNegative, Positive, typical

# That of the aerofoil of the GFRP thesis, for a blade whose own is unknown.
USUAL_THICKNESS_RATIO = 0.24
# Aerofoil files give their thickness to about this share.
FIT_TOLERANCE = 1.02


class BoxSpar(Section):
    width_m: Annotated[Positive, WIDTH]
    cap_thickness_mm: Annotated[Positive, WALL]
    web_thickness_mm: Annotated[NonNegative, WALL]
    height_m: Annotated[Positive | None, WIDTH] = None
    """Left out, it is `thickness_ratio` times the chord."""
    thickness_ratio: Annotated[Positive | None, Range(0.03, 1)] = None
    """Left out, it is the aerofoil's, or 0.24 if the blade does not give that."""
    web_laminate: Laminate | None = None
    """Left out, the webs are as stiff as the caps."""

    def height(self, chord_m: float) -> Array:
        if self.height_m is not None:
            return self.height_m
        assert self.thickness_ratio is not None
        return self.thickness_ratio * chord_m

    def fitted(self, chord_m: float, aerofoil_ratio: float | None) -> Self:
        """The spar with its height settled. One that does not fit this section is refused."""
        if self.height_m is None and chord_m == np.inf:
            raise KeyProblem(
                "hotspot.spar.height_m", "these loads come with no blade to take it from; add it"
            )
        ratio = self.thickness_ratio
        if ratio is None:
            ratio = np.array([aerofoil_ratio or USUAL_THICKNESS_RATIO])
        height = typical(ratio) * chord_m if self.height_m is None else typical(self.height_m)
        width, room = typical(self.width_m), (aerofoil_ratio or 1.0) * chord_m
        limit = "chord" if aerofoil_ratio is None else "aerofoil's thickness"
        for key, too_big, problem in (
            ("width_m", width > chord_m, f"is more than the chord there, {chord_m:.3g} m"),
            (
                "thickness_ratio" if self.height_m is None else "height_m",
                height > FIT_TOLERANCE * room,
                f"a height of {height:.3g} m is more than the {limit} there, {room:.3g} m",
            ),
            (
                "cap_thickness_mm",
                typical(self.cap_thickness_mm) > 500 * height,
                f"two caps must fit in the height of {height:.3g} m",
            ),
            (
                "web_thickness_mm",
                typical(self.web_thickness_mm) > 500 * width,
                f"two webs must fit in the width of {width:.3g} m",
            ),
        ):
            if too_big:
                raise KeyProblem(f"hotspot.spar.{key}", problem)
        return self.model_copy(update={"thickness_ratio": ratio})

    def unit_stresses_mpa(self, chord_m: float, caps: Material) -> list[Array]:
        """At a cap's corner, for 1 N m flapwise, 1 N m edgewise and 1 N along the span."""
        modular_ratio = np.ones(1)
        if self.web_laminate is not None and (cap_modulus_mpa := caps.axial_modulus_mpa()) is not None:
            modular_ratio = self.web_laminate.axial_modulus_mpa() / cap_modulus_mpa
        box = self.height(chord_m), self.width_m, self.cap_thickness_mm / 1000, self.web_thickness_mm / 1000
        formulas = box_spar.cap_stress, box_spar.corner_stress, box_spar.axial_stress
        return [stress(np.full(1, 1e-6), *box, modular_ratio) for stress in formulas]
