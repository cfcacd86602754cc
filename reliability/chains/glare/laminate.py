"""A fibre-metal laminate as a study gives it, and the stresses in its layers (Sai and Chai, Eq. 1)."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core import roles
from ...core.ranges import PLY, STRENGTH
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...materials.laminate import Modulus, Ply, PoissonRatio
from ...materials.layup import StackingSequence
from ...physics import bridging, laminate, micromechanics
from ...propagation.inputs.quantities import Domain, Positive, default, within

Expansion = Annotated[
    Array, within(Domain("a strain for each kelvin, such as 23e-6", lower=-1e-5, upper=2e-4))
]
Celsius = Annotated[
    Array, within(Domain("a temperature in Celsius, from -90 to 250", lower=-90.0, upper=250.0))
]


class Metal(Section):
    layers: int = Field(ge=1, le=100)
    thickness_mm: Annotated[Positive, PLY]
    """Of one layer."""
    modulus_mpa: Modulus
    poisson_ratio: PoissonRatio
    expansion_per_k: Expansion
    yield_strength_mpa: Annotated[Positive, roles.STATIC_STRENGTH, STRENGTH]


class Prepreg(Ply):
    """One lies between each two metal layers."""

    layup: StackingSequence
    ply_thickness_mm: Annotated[Positive, PLY]
    longitudinal_expansion_per_k: Expansion
    transverse_expansion_per_k: Expansion


@dataclass(frozen=True)
class LayerStresses:
    """Along the load. The last axis holds two cases: a laminate stress of 1 MPa, and the cure."""

    metal_mpa: Array
    fibre_mpa: Array
    fibre_modulus_mpa: Array
    modulus_mpa: Array


class FibreMetalLaminate(Section):
    metal: Metal
    prepreg: Prepreg | None = None
    cure_temperature_c: Celsius = default(120.0)
    service_temperature_c: Celsius = default(20.0)

    @model_validator(mode="after")
    def _alternates(self) -> Self:
        if (self.prepreg is None) != (self.metal.layers == 1):
            raise KeyProblem(
                "metal.layers", "give 2 or more with a prepreg between them, or 1 and no prepreg"
            )
        if self.prepreg is not None and min(abs(angle) for angle in self.prepreg.layup.angles_deg) > 5:
            raise KeyProblem("prepreg.layup", "only fibres along the load bridge a crack; include plies at 0")
        return self

    def metal_mm(self) -> Array:
        return self.metal.layers * self.metal.thickness_mm

    def fibre_mm(self) -> Array:
        if (prepreg := self.prepreg) is None:
            return np.zeros(1)
        return (self.metal.layers - 1) * len(prepreg.layup.angles_deg) * prepreg.ply_thickness_mm

    def thickness_mm(self) -> Array:
        return self.metal_mm() + self.fibre_mm()

    def stresses(self) -> LayerStresses:
        metal, prepreg = self.metal, self.prepreg
        if prepreg is None:
            return LayerStresses(np.array([[1.0, 0.0]]), np.zeros((1, 2)), np.zeros(1), metal.modulus_mpa)
        shear = micromechanics.isotropic_shear_modulus(metal.modulus_mpa, metal.poisson_ratio)
        sheet = laminate.ply_stiffness(metal.modulus_mpa, metal.modulus_mpa, shear, metal.poisson_ratio)
        ply, angles = prepreg.stiffness_mpa(), prepreg.layup.angles_deg
        fibres = laminate.membrane_stiffness(ply, angles)
        cooling = (self.service_temperature_c - self.cure_temperature_c)[:, None, None]
        # The stress in each layer that its whole thermal strain would stand for.
        sheet_heat = cooling * sheet @ _normal_strains(metal.expansion_per_k, metal.expansion_per_k)
        ply_heat = ply @ _normal_strains(
            prepreg.longitudinal_expansion_per_k, prepreg.transverse_expansion_per_k
        )
        fibre_heat = cooling * laminate.strain_rotation(angles).mean(axis=0).T @ ply_heat

        share = (self.metal_mm() / self.thickness_mm())[:, None, None]
        compliance = np.linalg.inv(share * sheet + (1 - share) * fibres)
        under_load = compliance[:, :, :1]
        after_cure = compliance @ (share * sheet_heat + (1 - share) * fibre_heat)
        in_metal, in_fibres = (
            np.hstack(np.broadcast_arrays((layer @ under_load)[:, 0], (layer @ after_cure - heat)[:, 0]))
            for layer, heat in ((sheet, sheet_heat), (fibres, fibre_heat))
        )
        return LayerStresses(
            in_metal, in_fibres, laminate.engineering_constants(fibres)[0], 1 / compliance[:, 0, 0]
        )

    def shear_lag_mm(self, fibre_modulus_mpa: Array) -> Array:
        assert self.prepreg is not None
        interfaces = 2 * (self.metal.layers - 1)
        return bridging.shear_lag_length(
            fibre_modulus_mpa,
            self.metal.modulus_mpa,
            self.fibre_mm() / interfaces,
            self.metal_mm() / interfaces,
            self.prepreg.shear_modulus_mpa,
        )


def _normal_strains(along: Array, across: Array) -> Array:
    return np.stack(np.broadcast_arrays(along, across, 0.0), axis=1)[:, :, None]
