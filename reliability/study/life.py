"""The deterministic answer of a study."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..chains.model import Model
from ..core.notices import Notice, caution, critical, ranked
from ..core.status import Status, worst_status
from ..core.wording import listing
from ..propagation.inputs.joint import Inputs
from ..reporting.exhibits import Panel
from ..reporting.result import Result

ENDLESS = caution(
    "endless-life",
    "At the means of the inputs nothing ever fails, so that life has no figure.",
    "Check the loads, and any fatigue limit or threshold.",
)


@dataclass(frozen=True, repr=False)
class Life(Result):
    """One life, with every uncertain input at its mean and the S-N scatter at its median.

    Attributes
    ----------
    modes : mapping
        Years to each failure mode. One that is not a number is 0, and makes the result unreliable.
    years : float
        The least of them.
    governing_mode : str
        The mode that has it.
    """

    modes: Mapping[str, float]
    workings: Panel
    _inputs: Inputs
    _undefined: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        if self._undefined:
            return "unreliable"
        return worst_status(self._inputs.status, "upper_bound" if self.years == math.inf else "converged")

    @classmethod
    def of(cls, model: Model) -> "Life":
        chain = model.nominal()
        modes = {mode: float(years[0]) for mode, years in chain.lives().items()}
        undefined = tuple(mode for mode, years in modes.items() if math.isnan(years))
        return cls(modes | dict.fromkeys(undefined, 0.0), chain.explain(), model.inputs, undefined)

    def warned_of(self, warnings: Iterable[Notice]) -> "Life":
        workings = replace(self.workings, warnings=ranked(self.workings.warnings, warnings))
        return replace(self, workings=workings)

    @property
    def years(self) -> float:
        return min(self.modes.values())

    @property
    def governing_mode(self) -> str:
        return min(self.modes, key=lambda mode: self.modes[mode])

    @property
    def warnings(self) -> tuple[Notice, ...]:
        own = [ENDLESS] if self.years == math.inf else []
        if self._undefined:
            finding = f"At the means of the inputs, the life in {listing(self._undefined)} is not a number."
            own = [
                critical("undefined-nominal-life", finding, "It counts as failure at once; check the inputs.")
            ]
        return ranked(self.workings.warnings, self._inputs.warnings, own)

    def _figures(self) -> dict[str, Any]:
        return {"life_years": self.years, "governing_mode": self.governing_mode, "modes": dict(self.modes)}
