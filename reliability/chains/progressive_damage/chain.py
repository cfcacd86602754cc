"""A laminate whose plies crack, soften and weaken until it breaks (GFRP thesis, chapters 4 and 5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ...core import roles
from ...core.errors import AnalysisError
from ...core.ranges import ANY_COUNT, ANY_STRESS, CYCLES_A_YEAR, FACTOR
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...materials.moisture import Moisture
from ...physics import laminate
from ...physics.damage_records import BLOCK, MODES, SAMPLE, UNSETTLED
from ...propagation.inputs.quantities import (
    Domain,
    Fraction,
    NonNegative,
    Positive,
    Real,
    default,
    is_plain,
    within,
)
from ..chain import Chain
from .material import DamageMaterial

Ratio = Annotated[
    Array, within(Domain("from 0 to 0.99: the lesser stress over the peak, of one sign", 0.0, 0.99))
]


class LesserCycles(Section):
    """Cycles of the same stresses, scaled down, that come between the greatest."""

    share_of_peak: Fraction
    r_ratio: Ratio
    cycles_per_year: Annotated[NonNegative, ANY_COUNT]

    def block(self) -> tuple[Array, Array, Array]:
        return self.share_of_peak, self.r_ratio, self.cycles_per_year


class MembraneLoad(Section):
    """The mean stresses through the laminate at the peak of its greatest cycle. Compression is negative."""

    stress_x_mpa: Annotated[Real, ANY_STRESS] = default(0.0)
    stress_y_mpa: Annotated[Real, ANY_STRESS] = default(0.0)
    stress_xy_mpa: Annotated[Real, ANY_STRESS] = default(0.0)
    r_ratio: Ratio
    cycles_per_year: Annotated[Positive, CYCLES_A_YEAR]
    lesser: dict[str, LesserCycles] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_a_load(self) -> Self:
        if all(is_plain(stress, 0) for stress in self.stresses()):
            raise KeyProblem("stress_x_mpa", "the load has no stress; give at least one")
        return self

    def stresses(self) -> list[Array]:
        return [self.stress_x_mpa, self.stress_y_mpa, self.stress_xy_mpa]


@dataclass(frozen=True)
class DamageHistory:
    """Arrays over samples, and the last sample's records for each jump, the first being the first cycle."""

    life: Array
    mode: Any
    modulus_mpa: Array
    laminate: Any
    plies: Any


class ProgressiveDamageChain(Chain):
    batch: ClassVar[int] = 512
    costly: ClassVar[bool] = True
    limit_state: ClassVar[tuple[str, str]] = (
        "g(t) = 1 - max(f_fibre(t), f_wedge(t), f_separation(t))",
        "Each f is a stress over the residual strength that resists it, in the worst ply. They reach 1 when "
        "the fibres break, when a ply cracks in a wedge, and when the cracked laminate comes apart.",
    )

    material: Annotated[DamageMaterial, roles.MATERIAL]
    load: Annotated[MembraneLoad, roles.load()]
    load_factor: Annotated[Positive, roles.LOAD_MODEL, FACTOR] = default(1.0)
    moisture: Annotated[Moisture, roles.environment("Rate of water uptake")] = Moisture()
    jump: float = Field(default=0.005, ge=1e-3, le=0.05)
    """The share of a strength that one jump over cycles may take."""

    @model_validator(mode="after")
    def _moisture_suits_the_material(self) -> Self:
        state = self.moisture.state
        if state == "ingress" or (state is None and self.material.has_wet_curves()):
            raise KeyProblem(
                "moisture.state", 'this chain takes "dry" or "saturated", which bound an ingress'
            )
        if state == "saturated" and not self.material.has_wet_curves():
            raise KeyProblem("moisture.state", '"saturated" needs a wet S-N curve; add one or set "dry"')
        return self

    def affordable_cov(self) -> float:
        return 0.02

    def peak_stresses_mpa(self) -> list[Array]:
        return [self.stress_scale * self.load_factor * stress for stress in self.load.stresses()]

    def peak_mpa(self) -> Array:
        """The length of the stress vector: the stress itself, under a single one."""
        return reduce(np.hypot, self.peak_stresses_mpa(), np.zeros(1))

    def simulate(self, years: ArrayLike = ()) -> DamageHistory:
        """Follow each sample to failure, noting its modulus at these ascending years."""
        from ...physics.cycle_jumping import jump_through

        load, lesser = self.load, self.load.lesser.values()
        constants = self.material.record_fields(self.moisture.gets_wet, self.moisture.cap_wet_life)
        constants["load"] = self.peak_stresses_mpa()
        blocks = [(np.ones(1), load.r_ratio, load.cycles_per_year), *(each.block() for each in lesser)]
        cycles = {name: [block[place] for block in blocks] for place, name in enumerate(BLOCK.names or ())}
        leaves = [leaf for _, leaf in _leaves([*constants.values(), *cycles.values()])]
        count = max(map(len, leaves))
        shares = self.material.layup.shares
        history = DamageHistory(
            *jump_through(
                _filled(np.zeros(count, SAMPLE), constants),
                _filled(np.zeros((count, 1 + len(lesser)), BLOCK), cycles),
                laminate.strain_rotation(list(shares)),
                np.array(list(shares.values())),
                self.jump,
                np.asarray(years, float),
            )
        )
        if (unsettled := history.mode == UNSETTLED).any():
            stress = np.broadcast_to(self.peak_mpa(), count)[unsettled][0]
            raise AnalysisError(
                f"the damaged laminate found no equilibrium at a peak stress of {stress:.4g} MPa; "
                "check material.matrix_damage and material.fibre_damage, or lower jump"
            )
        # The kernel's comparisons would pass over a NaN.
        history.life[sum(map(np.isnan, leaves), np.zeros(count)) > 0] = np.nan
        return history

    def lives(self) -> dict[str, Array]:
        """The first failure ends the history, so the other modes never come."""
        history = self.simulate()
        ends = {name: (history.mode == code) | np.isnan(history.life) for code, name in enumerate(MODES)}
        return {name: np.where(is_its, history.life, np.inf) for name, is_its in ends.items()}

    def initial_modulus_mpa(self) -> Array:
        """Along the load, before any damage."""
        ply = self.material.elastic_ply(self.moisture.gets_wet).stiffness_mpa()
        compliance = np.linalg.inv(laminate.membrane_stiffness(ply, self.material.layup.angles_deg))
        stress = np.stack(np.broadcast_arrays(*self.load.stresses()), axis=1)
        stress = np.where(stress.any(axis=1, keepdims=True), stress, [1.0, 0.0, 0.0])
        return (stress**2).sum(axis=1) / (stress[:, None] @ compliance @ stress[:, :, None])[:, 0, 0]

    def states(self, years: Array) -> dict[str, Array]:
        ascending, places = np.unique(years, return_inverse=True)
        history = self.simulate(ascending)
        loss = np.maximum.accumulate(1 - history.modulus_mpa / self.initial_modulus_mpa()[:, None], axis=1)
        return {
            "life_used": years / np.maximum(history.life[:, None], 1e-300),
            "stiffness_loss": np.where(years > 0, np.maximum(loss[:, places], 0.0), 0.0),
        }

    def at_peaks(self, peaks_mpa: ArrayLike) -> Self:
        """One sample for each of these peak stresses, in the direction of the load."""
        scale = self.stress_scale * np.atleast_1d(np.asarray(peaks_mpa, float)) / self.peak_mpa()
        return self.model_copy(update={"stress_scale": scale})

    def cycles_to_failure(self, peaks_mpa: ArrayLike) -> Array:
        """The laminate's S-N curve at the load's R ratio, from the ply data of one sample."""
        constant = self.load.model_copy(update={"lesser": {}, "cycles_per_year": np.ones(1)})
        return self.model_copy(update={"load": constant}).at_peaks(peaks_mpa).life()

    def in_state(self, state: str) -> Self:
        if state == self.moisture.state:
            return self
        return self.model_copy(update={"moisture": self.moisture.model_copy(update={"state": state})})

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        if not self.material.has_wet_curves():
            return {}
        return {"Wet against dry": {state: self.in_state(state) for state in ("dry", "saturated")}}


def _leaves(node: Any, place: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Array]]:
    if isinstance(node, list):
        for position, child in enumerate(node):
            yield from _leaves(child, (*place, position))
    else:
        yield place, node


def _filled(records: Any, fields: Mapping[str, Any]) -> Any:
    for name, nested in fields.items():
        for place, leaf in _leaves(nested):
            records[name][:, *place] = leaf
    return records
