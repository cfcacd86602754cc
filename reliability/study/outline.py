"""What a study was understood to say, before anything is run."""

from dataclasses import dataclass
from typing import Any

from ..chains.model import Model
from ..core.notices import Notice, about, caution, ranked
from ..core.status import Status
from ..reporting.result import Result
from .definition import Definition
from .model_error import model_error_warnings


@dataclass(frozen=True, repr=False)
class Outline(Result):
    """A checked study: its chain, target, calibrations and inputs, each with its source."""

    name: str
    definition: Definition
    model: Model
    status: Status = "converged"

    @property
    def warnings(self) -> tuple[Notice, ...]:
        readings = self.model.chain.readings().items()
        of_files = (about(use, reading.warnings) for use, reading in readings)
        of_keys = self.model.inputs.warnings, self.flood_warnings, self._modulus_warnings()
        return ranked(*of_keys, *of_files, model_error_warnings(self.model), self.definition.warnings)

    def _modulus_warnings(self) -> list[Notice]:
        chain, calibrations = self.model.chain, self.definition.calibrations
        options = {name: getattr(each, "options", None) for name, each in calibrations.items()}
        stated = {name: gpa for name, each in options.items() if (gpa := getattr(each, "modulus_gpa", None))}
        return list(chain.modulus_warnings(stated))

    @property
    def flood_warnings(self) -> tuple[Notice, ...]:
        return tuple(
            caution(
                "flood-assumed",
                f"The life depends on which way the flood runs, and calibration.{name} can only assume that.",
                f"Give the bearing that the flood flows towards as calibration.{name}.flood_bearing_deg.",
            )
            for name, calibration in self.definition.calibrations.items()
            if calibration.assumes_flood and self.model.chain.tells_flood_from_ebb()
        )

    def _figures(self) -> dict[str, Any]:
        return {"study": self.definition.resolved}
