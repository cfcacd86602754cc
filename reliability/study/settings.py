"""The keys of a study file that do not belong to its chain."""

from importlib import import_module
from typing import Any

from pydantic import Field, field_validator

from ..chains.registry import CHAINS as CHAINS
from ..core.schema import Section
from ..core.wording import suggestion
from ..decisions.case import Propagation, Target

# Named by place, so that a study imports only the decisions that it uses.
DECISIONS = {
    "fleet": "decisions.updating.fleet.FleetSettings",
    "map": "decisions.whole_blade.failure_map.MapSettings",
    "sizing": "decisions.whole_blade.layer_sizing.SizingSettings",
    "system": "decisions.system.SystemSettings",
    "design": "decisions.safety_factors.design.DesignSettings",
    "code_calibration": "decisions.safety_factors.code_calibration.CodeCalibrationSettings",
    "inspection": "decisions.inspection.settings.InspectionSettings",
    "test_plan": "decisions.value_of_information.ranking.TestPlanSettings",
}
FARM_INSPECTION = "decisions.farm.settings.FarmSettings"
DEFAULT_TARGET_CARD = "iec-61400-1"
MAX_YEARS = 200


def imported(place: str | type) -> Any:
    if not isinstance(place, str):
        return place
    module, _, name = place.rpartition(".")
    return getattr(import_module(f"..{module}", __package__), name)


class Correlation(Section):
    between: tuple[str, str]
    value: float = Field(gt=-1, lt=1)


class Settings(Section):
    title: str = ""
    description: str = ""
    chain: str
    years: int = Field(ge=1, le=MAX_YEARS)
    seed: int = Field(default=0, ge=0)
    target: Target
    propagation: Propagation = Propagation()
    correlation: tuple[Correlation, ...] = ()

    @field_validator("chain")
    @classmethod
    def _is_a_chain(cls, name: str) -> str:
        if name not in CHAINS:
            raise ValueError(f"'{name}' is unknown; {suggestion(name, CHAINS)}")
        return name
