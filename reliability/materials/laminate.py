"""A laminate of equal plies as a study gives it, and its stiffness."""

from typing import Annotated, Self

from pydantic import model_validator

from ..core.ranges import PLY
from ..core.schema import KeyProblem, Section
from ..core.types import Array
from ..physics import laminate, micromechanics
from ..propagation.inputs.quantities import Domain, Positive, typical, within
from .layup import StackingSequence

# The lower bound catches a modulus typed in GPa, and the upper one a modulus typed in Pa.
Modulus = Annotated[Array, within(Domain("a modulus in MPa, from 500 to 2e6", lower=500.0, upper=2e6))]
PoissonRatio = Annotated[Array, within(Domain("between 0 and 0.5", lower=0.0, upper=0.5))]
FibreFraction = Annotated[Array, within(Domain("a fraction from 0 to 0.91", lower=0.0, upper=0.91))]


class Ply(Section):
    """The elastic constants of a ply: E1, E2, G12 and the major Poisson's ratio."""

    longitudinal_modulus_mpa: Modulus
    transverse_modulus_mpa: Modulus
    shear_modulus_mpa: Modulus
    poisson_ratio: PoissonRatio

    @model_validator(mode="after")
    def _is_stiffest_along_its_fibres(self) -> Self:
        if typical(self.transverse_modulus_mpa) > 1.5 * typical(self.longitudinal_modulus_mpa):
            raise KeyProblem("transverse_modulus_mpa", "exceeds the longitudinal modulus; swap the two")
        return self

    def constants(self) -> tuple[Array, Array, Array, Array]:
        return (
            self.longitudinal_modulus_mpa,
            self.transverse_modulus_mpa,
            self.shear_modulus_mpa,
            self.poisson_ratio,
        )

    def stiffness_mpa(self) -> Array:
        """Of shape (samples, 3, 3), in the ply's own axes."""
        return laminate.ply_stiffness(*self.constants())


class Constituent(Section):
    """A fibre or a matrix. It is isotropic unless the last two keys are given, as carbon fibre needs."""

    modulus_mpa: Modulus
    poisson_ratio: PoissonRatio
    transverse_modulus_mpa: Modulus | None = None
    shear_modulus_mpa: Modulus | None = None

    def transverse(self) -> Array:
        return self.modulus_mpa if self.transverse_modulus_mpa is None else self.transverse_modulus_mpa

    def shear(self) -> Array:
        if self.shear_modulus_mpa is not None:
            return self.shear_modulus_mpa
        return micromechanics.isotropic_shear_modulus(self.modulus_mpa, self.poisson_ratio)


class Laminate(Section):
    """The ply is given by its constants, or by its fibre, matrix and fibre volume fraction."""

    layup: StackingSequence
    ply_thickness_mm: Annotated[Positive, PLY]
    ply: Ply | None = None
    fibre: Constituent | None = None
    matrix: Constituent | None = None
    fibre_volume_fraction: FibreFraction | None = None

    @model_validator(mode="after")
    def _describes_its_ply_once(self) -> Self:
        for key in ("fibre", "matrix", "fibre_volume_fraction"):
            if (getattr(self, key) is None) == (self.ply is None):
                raise KeyProblem(key, "give either ply, or all of fibre, matrix and fibre_volume_fraction")
        return self

    def elastic_ply(self) -> Ply:
        if self.ply is not None:
            return self.ply
        fibre, matrix, fraction = self.fibre, self.matrix, self.fibre_volume_fraction
        assert fibre is not None
        assert matrix is not None
        assert fraction is not None
        mix, halpin_tsai = micromechanics.rule_of_mixtures, micromechanics.halpin_tsai
        return Ply.model_construct(
            longitudinal_modulus_mpa=mix(fibre.modulus_mpa, matrix.modulus_mpa, fraction),
            transverse_modulus_mpa=halpin_tsai(
                fibre.transverse(), matrix.transverse(), fraction, micromechanics.TRANSVERSE_REINFORCEMENT
            ),
            shear_modulus_mpa=halpin_tsai(
                fibre.shear(), matrix.shear(), fraction, micromechanics.SHEAR_REINFORCEMENT
            ),
            poisson_ratio=mix(fibre.poisson_ratio, matrix.poisson_ratio, fraction),
        )

    def thickness_mm(self) -> Array:
        return self.ply_thickness_mm * len(self.layup.angles_deg)

    def membrane_stiffness_mpa(self) -> Array:
        """Of shape (samples, 3, 3). The laminate is held flat, as the wall of a spar is."""
        return laminate.membrane_stiffness(self.elastic_ply().stiffness_mpa(), self.layup.angles_deg)

    def axial_modulus_mpa(self) -> Array:
        return laminate.engineering_constants(self.membrane_stiffness_mpa())[0]
