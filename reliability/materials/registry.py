"""The failure criteria, by the `model` that a material's table names."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from ..core.schema import KeyProblem
from ..core.wording import suggestion
from .base import Material
from .miner import SNMaterial
from .plies.material import PlyMaterial

MATERIAL_MODELS: dict[str, type[Material]] = {"laminate": SNMaterial, "plies": PlyMaterial}


def _material(raw: object, info: ValidationInfo) -> Material:
    name = str(raw.get("model", "laminate")) if isinstance(raw, Mapping) else "laminate"
    if name not in MATERIAL_MODELS:
        raise KeyProblem("model", f"'{name}' is unknown; {suggestion(name, MATERIAL_MODELS)}")
    return MATERIAL_MODELS[name].model_validate(raw, context=info.context)


AnyMaterial = Annotated[Material, PlainValidator(_material)]
