"""The result of inspection updating and planning."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...core.types import Array
from ...propagation.results import FailureCurve
from ...reporting.exhibits import Table
from ..result import Decision, UpdatedRisk
from ..updating.blade import UpdatedCurve
from ..updating.fleet_likelihood import RecordChance
from ..updating.pod import Detection
from .decision_tree import Costs
from .planner import BLIND, NOTHING, Plan


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Inspection(Decision):
    """A blade's probability of failure given its record, and plans for inspecting it.

    Attributes
    ----------
    age : float
        Years in service so far.
    as_new : FailureCurve
        The probability of failure without the record.
    updated : UpdatedCurve
        The same given the record. It runs on past the service life, to the horizon.
    limit, basis : float, str
        The probability of failure to keep under, and whether it is annual or cumulative.
    plans : tuple of Plan
        Doing nothing, then the user's schedule, then the best plan of each kind.
    shared, renewed, kept : tuple of str
        The inputs that sister blades share, that a repair draws afresh, and that it does not.
    """

    years: int
    age: float
    has_open_finding: bool
    record: tuple[str, ...]
    sister_records: tuple[RecordChance, ...]
    shared: tuple[str, ...]
    renewed: tuple[str, ...]
    kept: tuple[str, ...]
    detection: Detection | None
    limit: float
    basis: str
    as_new: FailureCurve
    updated: UpdatedCurve
    plans: tuple[Plan, ...]
    costs: Costs | None
    places: Decision | None = None
    """Of a whole blade, the map that says where to look."""

    @property
    def sisters(self) -> Table | None:
        """The table of the sister blades' records, if there are any."""
        return self._table("The fleet's record") if self.sister_records else None

    @property
    def updated_pf(self) -> Array:
        """The probability of failure by each year of service, given the record, if nothing more is done."""
        return self.updated.cumulative[: self.years]

    def updated_risk(self) -> UpdatedRisk | None:
        if not (self.age or self.sister_records):
            return None
        years, curve = np.arange(int(self.age), max(self.years, int(self.age) + 1)), self.updated
        arrays = (curve.cumulative, curve.annual, curve.cov, curve.annual_cov)
        cumulative, annual, cov, annual_cov = (each[years] for each in arrays)
        is_bound = curve.is_bound[years]
        subject = "Given the record, the blade"
        return UpdatedRisk(subject, years + 1, cumulative, annual, cov, annual_cov, is_bound, self.status)

    @property
    def last_safe_year(self) -> int:
        """The last year up to which the limit holds, without further inspection."""
        judged = self.updated.annual if self.basis == "annual" else self.updated.cumulative
        return int(next(iter(np.flatnonzero(judged > self.limit)), len(judged)))

    @property
    def remaining_years(self) -> float:
        return max(self.last_safe_year - self.age, 0.0)

    @property
    def outlasts_horizon(self) -> bool:
        return self.last_safe_year == len(self.updated.annual)

    @property
    def within_limit(self) -> Plan | None:
        """The cheapest plan that meets the limit; without costs, the one of fewest inspections."""
        meeting = [plan for plan in self.plans if plan.meets_limit and plan.kind != BLIND]
        return min(meeting, key=lambda plan: (plan.cost or 0, len(plan.years), plan.pf), default=None)

    @property
    def least_cost(self) -> Plan | None:
        priced = [plan for plan in self.plans if plan.cost is not None and plan.kind != BLIND]
        return min(priced, key=lambda plan: plan.cost or 0, default=None)

    @property
    def value_of_information(self) -> float | None:
        """What the best plan saves, after paying for its inspections, over the best that uses none."""
        if self.least_cost is None:
            return None
        uninformed = min(plan.cost or 0 for plan in self.plans if plan.kind in (NOTHING, BLIND))
        return max(uninformed - (self.least_cost.cost or 0), 0.0)

    def _figures(self) -> dict[str, Any]:
        service, fit = slice(self.years), self.detection and self.detection.fit
        return {
            "age_years": self.age,
            "updated_pf": self.updated_pf,
            "updated_pf_cov": self.updated.cov[service],
            "updated_annual_pf": self.updated.annual[service],
            "is_bound": self.updated.is_bound[service],
            "effective_samples": self.updated.effective_samples,
            "limit": self.limit,
            "basis": self.basis,
            "remaining_years": self.remaining_years,
            "outlasts_horizon": self.outlasts_horizon,
            "renews": self.renewed,
            "detection_fit": fit and fit.summary(),
            "plans": [asdict(plan) for plan in self.plans],
            "within_limit": self.within_limit and asdict(self.within_limit),
            "least_cost": self.least_cost and asdict(self.least_cost),
            "value_of_information": self.value_of_information,
        }
