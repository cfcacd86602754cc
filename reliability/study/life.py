"""The deterministic answer of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..chains.model import Model
from ..core.notices import Notice, ranked
from ..core.status import Status
from ..propagation.inputs.joint import Inputs
from ..reporting.exhibits import Panel
from ..reporting.result import Result


@dataclass(frozen=True, repr=False)
class Life(Result):
    """One life, with every uncertain input at its mean and the S-N scatter at its median.

    Attributes
    ----------
    modes : mapping
        Years to each failure mode.
    years : float
        The least of them.
    governing_mode : str
        The mode that has it.
    """

    modes: Mapping[str, float]
    workings: Panel
    _inputs: Inputs

    @property
    def status(self) -> Status:
        return self._inputs.status

    @classmethod
    def of(cls, model: Model) -> "Life":
        chain = model.nominal()
        return cls(
            {mode: float(years[0]) for mode, years in chain.lives().items()}, chain.explain(), model.inputs
        )

    @property
    def years(self) -> float:
        return min(self.modes.values())

    @property
    def governing_mode(self) -> str:
        return min(self.modes, key=lambda mode: self.modes[mode])

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return ranked(self.workings.warnings, self._inputs.warnings)

    def _figures(self) -> dict[str, Any]:
        return {"life_years": self.years, "governing_mode": self.governing_mode, "modes": dict(self.modes)}
