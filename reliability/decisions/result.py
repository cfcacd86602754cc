"""What the result of every decision adds to a `Result`: its calls of the chain, and a verdict."""

from dataclasses import dataclass
from typing import Any

from ..core.notices import Notice
from ..core.status import Status
from ..core.types import Array, Indices, Mask
from ..reporting.exhibits import Table
from ..reporting.result import Result


@dataclass(frozen=True, eq=False)
class UpdatedRisk:
    """The years that a blade has left, given a record, under the names of a `FailureCurve`."""

    subject: str
    years: Indices
    cumulative: Array
    annual: Array
    cov: Array
    annual_cov: Array
    is_bound: Mask
    status: Status


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decision(Result):
    status: Status
    warnings: tuple[Notice, ...]
    calls: int

    @property
    def verdict(self) -> str:
        """The result in a sentence or two."""
        return self._headline()

    def updated_risk(self) -> UpdatedRisk | None:
        """What a study's verdict is about, in place of a new blade, if this result rests on a record."""
        return None

    def summary(self) -> dict[str, Any]:
        """The result as plain data for JSON. A number that is not finite is None."""
        return super().summary() | {"calls": self.calls}

    def _table(self, title: str) -> Table:
        """The table of its report whose title starts so."""
        return next(
            one for one in self.panel().items if isinstance(one, Table) and one.title.startswith(title)
        )
