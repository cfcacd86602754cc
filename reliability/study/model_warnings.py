"""The warnings of a study's model, which reach every result that is built on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from ..core.notices import UNCODED, Notice, about, ranked
from .life import Life
from .outline import Outline

if TYPE_CHECKING:
    from ..calibration.posterior import Posterior

ResultT = TypeVar("ResultT", bound=Any)
TRIAL, CROSSING = "Trial design", "wet-dry-cross"


@dataclass(frozen=True)
class ModelWarnings:
    of_blade: tuple[Notice, ...]
    """They hold at the stresses of the blade as drawn, which a design changes."""
    of_inputs: tuple[Notice, ...]
    """Of the study's keys, files and calibrations."""

    @classmethod
    def of(cls, life: Life, outline: Outline, posteriors: "Mapping[str, Posterior]") -> "ModelWarnings":
        # The material says what the crossing of its wet and dry curves does in service, which says more.
        told = {CROSSING} & {notice.code for notice in life.warnings}
        of_calibrations = (
            notice
            for name, posterior in posteriors.items()
            for notice in about(f"Calibration {name}", posterior.warnings)
            if notice.code not in told
        )
        of_inputs = ranked(outline.model.inputs.warnings, outline.warnings, of_calibrations)
        return cls(tuple(notice for notice in life.warnings if notice not in of_inputs), of_inputs)

    def added_to(self, result: ResultT, table: str = "") -> ResultT:
        """The result with these warnings too. `table` names the decision that it is, if any."""
        is_designed = table in ("design", "code_calibration")
        of_blade = of_trial_design(self.of_blade, result.warnings) if is_designed else self.of_blade
        return replace(result, warnings=ranked(result.warnings, of_blade, self.of_inputs))


def of_trial_design(warnings: Iterable[Notice], of_design: Iterable[Notice]) -> list[Notice]:
    """Those of the blade as drawn that the designed blade does not draw again, with other figures."""
    again = {_kind(notice) for notice in of_design}
    return about(TRIAL, (notice for notice in warnings if _kind(notice) not in again))


def _kind(notice: Notice) -> str:
    return notice.finding if notice.code == UNCODED else notice.code
