"""What the tidal and spectrum chains share: stress cycles at one hot spot, handed to a material."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from ..core import roles
from ..core.schema import KeyProblem
from ..core.types import Array
from ..core.wording import suggestion
from ..materials.base import Material
from ..materials.cycles import Cycles
from ..materials.miner import SNMaterial
from ..materials.moisture import Moisture
from ..materials.plies.material import PlyMaterial
from .chain import Chain

MATERIAL_MODELS: dict[str, type[Material]] = {"laminate": SNMaterial, "plies": PlyMaterial}


def _material(raw: object, info: ValidationInfo) -> Material:
    name = str(raw.get("model", "laminate")) if isinstance(raw, Mapping) else "laminate"
    if name not in MATERIAL_MODELS:
        raise KeyProblem("model", f"'{name}' is unknown; {suggestion(name, MATERIAL_MODELS)}")
    return MATERIAL_MODELS[name].model_validate(raw, context=info.context)


class HotSpotChain(Chain):
    """A chain that only makes stress cycles. It gets the materials and moisture from here."""

    limit_state = (
        "g(t) = Δ - t Σ nᵢ / Nᵢ",
        "Δ is Miner's sum at failure, nᵢ the yearly number of stress cycles of one kind, and Nᵢ the number "
        "of them that the laminate lasts. A peak beyond the static strength is failure at once.",
    )

    material: Annotated[Material, PlainValidator(_material), roles.MATERIAL]
    moisture: Annotated[Moisture, roles.environment("Rate of water uptake")] = Moisture()

    @model_validator(mode="after")
    def _moisture_suits_the_material(self) -> Self:
        if self.moisture.state is None and self.material.has_wet_curves():
            raise KeyProblem(
                "moisture.state", 'the material has wet curves: set "dry", "saturated" or "ingress"'
            )
        if self.moisture.gets_wet and not self.material.has_wet_curves():
            raise KeyProblem(
                "moisture.state", f'"{self.moisture.state}" needs a wet S-N curve; add one or set "dry"'
            )
        return self

    def cycles(self) -> list[Cycles]:
        raise NotImplementedError

    def require_compression(self, why: str) -> None:
        if not self.material.knows_compression():
            raise KeyProblem("material.compressive_strength_mpa", f"{why}, so the material needs this key")

    def lives(self) -> dict[str, Array]:
        return self.material.lives(self.cycles(), self.moisture)

    def states(self, years: Array) -> dict[str, Array]:
        return self.material.states(self.cycles(), self.moisture, years)

    def extrapolation(self) -> dict[str, Array]:
        return self.material.extrapolation(self.cycles(), self.moisture)

    def governing_spot(self) -> tuple[Material, list[Cycles], Moisture]:
        return self.material, self.cycles(), self.moisture

    def comparisons(self) -> dict[str, dict[str, Chain]]:
        topics: dict[str, dict[str, Chain]] = {
            topic: {
                label: self if rival is self.material else self.model_copy(update={"material": rival})
                for label, rival in rivals.items()
            }
            for topic, rivals in self.material.comparisons().items()
        }
        if self.material.has_wet_curves():
            states = ["dry", *(["ingress"] if self.moisture.state == "ingress" else []), "saturated"]
            topics["Wet against dry"] = {
                state: self.model_copy(update={"moisture": self.moisture.model_copy(update={"state": state})})
                for state in states
            } | {str(self.moisture.state): self}
        return topics
