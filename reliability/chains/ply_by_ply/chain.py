"""A laminate under membrane and bending loads, assessed ply by ply (RealTide D1.4)."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core import roles
from ...core.ranges import ANY_COUNT, FACTOR, WIDE, Range
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...materials.cycles import Cycles
from ...materials.plies.fatigue import LoadedPlies
from ...materials.plies.material import PlyMaterial
from ...materials.plies.stresses import Place, PlyLoads
from ...physics import laminate
from ...physics.quadrature import columns
from ...propagation.inputs.quantities import NonNegative, Positive, Real, default, is_plain, typical
from ..hot_spot import HotSpotChain

FORCE, MOMENT = Range(0, 1e5, widest=WIDE), Range(0, 1e7, widest=WIDE)


class PlateLoad(Section):
    """Forces and moments for each unit of width, at the peak of a cycle. kN/m is N/mm, and Nm/m is Nmm/mm.

    A positive moment stretches the last ply of the lay-up.
    """

    force_x_kn_m: Annotated[Real, FORCE] = default(0.0)
    force_y_kn_m: Annotated[Real, FORCE] = default(0.0)
    force_xy_kn_m: Annotated[Real, FORCE] = default(0.0)
    moment_x_nm_m: Annotated[Real, MOMENT] = default(0.0)
    moment_y_nm_m: Annotated[Real, MOMENT] = default(0.0)
    moment_xy_nm_m: Annotated[Real, MOMENT] = default(0.0)
    r_ratio: Real
    """The other end of the cycle is the peak times R, or over R where that is beyond -1 to 1."""
    cycles_per_year: Annotated[NonNegative, ANY_COUNT]
    factor: Annotated[NonNegative, FACTOR] = default(1.0)

    @model_validator(mode="after")
    def _is_a_load(self) -> Self:
        if all(is_plain(component, 0) for component in self.components()):
            raise KeyProblem("force_x_kn_m", "this load has no force and no moment; give at least one")
        forces = typical(self.force_x_kn_m), typical(self.force_y_kn_m)
        if abs(ratio := typical(self.r_ratio)) > 1 and max(forces) > 0 and min(forces) >= 0:
            raise KeyProblem(
                "r_ratio",
                f"at R = {ratio:g} the peak of the cycle is in compression, but the force pulls; make the "
                f"force negative, or give R = {1 / ratio:.3g} for a peak in tension",
            )
        return self

    def components(self) -> tuple[Array, ...]:
        forces = self.force_x_kn_m, self.force_y_kn_m, self.force_xy_kn_m
        return *forces, self.moment_x_nm_m, self.moment_y_nm_m, self.moment_xy_nm_m

    def trough(self) -> Array:
        return self.r_ratio / np.maximum(self.r_ratio**2, 1.0)


class PlyByPlyChain(HotSpotChain):
    material: Annotated[PlyMaterial, roles.MATERIAL]
    loads: Annotated[dict[str, PlateLoad], roles.load()] = Field(min_length=1)
    load_factor: Annotated[Positive, roles.LOAD_MODEL, FACTOR] = default(1.0)
    """Multiplies every load: the place for a stress concentration or the error of the load model."""

    def affordable_cov(self) -> float:
        return 0.02

    def cycles(self) -> list[Cycles]:
        """One bin a load, in multiples of its peak."""
        loads = self.loads.values()
        peak = columns(self.stress_scale * self.load_factor * load.factor for load in loads)
        trough, per_year = (
            columns(load.trough() for load in loads),
            columns(load.cycles_per_year for load in loads),
        )
        return [Cycles("loads", peak, peak * trough, per_year)]

    def loaded_plies(self) -> LoadedPlies:
        plate = self.material.laminate
        angles = plate.layup.angles_deg
        resultants = columns(columns(load.components()) for load in self.loads.values())
        per_thickness = plate.thickness_mm()[:, None, None] ** np.array([1, 1, 1, 2, 2, 2])
        compliance = np.linalg.inv(laminate.full_stiffness(plate.elastic_ply().stiffness_mpa(), angles))
        faces = laminate.ply_faces(len(angles)).tolist()
        places = [
            Place(f"ply {index + 1} ({angle:g}°), {side} face", angle, faces[index + step])
            for index, angle in enumerate(angles)
            for step, side in enumerate(("lower", "upper"))
        ]
        loads = PlyLoads(places, self.cycles(), resultants / per_thickness @ compliance)
        return LoadedPlies(self.material, loads, self.moisture)

    def lives(self) -> dict[str, Array]:
        return self.loaded_plies().lives

    def states(self, years: Array) -> dict[str, Array]:
        return self.loaded_plies().states(years)

    def extrapolation(self) -> dict[str, Array]:
        return self.loaded_plies().extrapolation()
