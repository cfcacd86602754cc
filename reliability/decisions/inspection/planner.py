"""Inspection plans for one blade: found on a thinned sample, then judged on the whole one.

This is risk-based inspection planning with fixed-interval and threshold plans (Straub and Faber 2006,
Computer-Aided Civil and Infrastructure Engineering 21, 179-192). Freely timed plans are added to those.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.types import Array, Indices
from ...propagation.curves import logarithm
from ...propagation.life_sample import REPLICATES, LifeSample, standard_error, thinned
from ...propagation.simulation.cross_entropy import covering
from ...propagation.simulation.gaussian_mixture import Proposal
from ...propagation.smoothing import judged_probability
from ..updating.blade import BladeUpdate
from ..updating.pod import Detection
from .decision_tree import COST_PARTS, FAILED, INSPECTED, REPAIRED, Costs, DecisionTree, Schedule
from .search import Search

SEARCH_BLADES = 4096
FRESH_DRAWS, COSTLY_FRESH_DRAWS = 3, 1
LONGEST_DOUBLINGS = 7  # of the service life, beyond which blades are all alike
MOST_CHECKS = 10
NOTHING, BLIND, YOURS = "Do nothing", "Renew without inspecting", "Your schedule"
YEARLY = "Every year"
WITHIN_LIMIT, LEAST_COST, BOTH = "within the limit", "least cost", "both"


@dataclass(frozen=True, eq=False)
class Plan:
    kind: str
    aim: str
    years: tuple[int, ...]
    annual_pf: Array
    """In each year that remains, over every outcome that the inspections may have."""
    pf: float
    judged_pf: float
    """What the limit bounds: the worst annual Pf, or for a cumulative target the whole."""
    judged_cov: float
    meets_limit: bool
    repairs: float
    costs: dict[str, float] | None
    cost: float | None
    cost_error: float | None


def decision_tree(
    update: BladeUpdate, detection: Detection, posterior: LifeSample, count: int
) -> DecisionTree:
    """Blades that fit the record, each with the hot spots that repairs would leave it with."""
    evaluator, renewed, history = update.evaluator, update.renewed, update.history
    model, rng, now = evaluator.case.model, evaluator.generator("repairs"), int(history.age)
    steps = evaluator.case.years - now
    rows, weights = _representatives(posterior.life - now, posterior.weights, steps, count, rng)
    u, states = (
        posterior.u[rows][:, update.columns[-1]],
        [(detection.state, float(age)) for age in range(1, steps)],
    )
    ahead = evaluator.observe(model, u, [(state, now + age - history.latest.start) for state, age in states])
    first = LifeSample(u[:, renewed], weights, logarithm(posterior.life[rows] - now), ahead[:, 1:])
    generations, proposal = [first], _weak_repairs(first.failed_by(steps)) if renewed.any() else None
    for _ in range(COSTLY_FRESH_DRAWS if evaluator.is_costly or proposal is None else FRESH_DRAWS):
        weights = np.ones(len(u))
        if proposal is not None:
            fresh = LifeSample.drawn(proposal, len(u), rng).rows(rng.permutation(len(u)))
            u[:, renewed], weights = fresh.u, fresh.weight
        generations.append(LifeSample(u[:, renewed], weights).with_lives(evaluator.observe(model, u, states)))
    return DecisionTree(generations, detection.finds)


def _representatives(
    lives: Array, weights: Array, steps: int, count: int, rng: np.random.Generator
) -> tuple[Indices, Array]:
    """Each replicate is thinned by itself, so that their spread still measures the error."""
    doublings = np.log2(lives.clip(steps) / steps).clip(max=LONGEST_DOUBLINGS)
    groups = np.ceil(lives.clip(0.5, steps) + doublings).astype(np.intp)
    picks = []
    for first in range(REPLICATES):
        replicate = np.arange(first, len(lives), REPLICATES)
        rows, kept = thinned(
            groups[replicate], lives[replicate], weights[replicate], count // REPLICATES, rng.random()
        )
        picks.append((replicate[rows], kept))
    rows, kept = (np.column_stack(parts).ravel() for parts in zip(*picks, strict=True))
    return rows, kept


def _weak_repairs(failing: LifeSample) -> Proposal:
    """Renewed inputs are often drawn from the tail in which the first hot spots fail."""
    plain, failing = Proposal.centred(failing.u.shape[1]), failing.rows(failing.weights > 0)
    if len(failing.u) < 30:
        return plain
    return Proposal.blend([(0.6, plain), (0.4, covering(failing.u, np.log(failing.weights), 30))])


@dataclass(frozen=True, eq=False)
class Planner:
    tree: DecisionTree
    age: float
    costs: Costs | None
    false_alarm_rate: float
    limit: float
    basis: str

    @cached_property
    def _prices(self) -> Array:
        if self.costs:
            return self.costs.prices(self.tree.steps, self.age % 1, self.false_alarm_rate)
        # Without costs the fewest inspections are best, and of those the safest.
        prices = np.zeros((1, 3, self.tree.steps + 1))
        prices[0, INSPECTED], prices[0, FAILED] = 1.0, self.tree.steps + 1
        return prices

    @cached_property
    def _replicates(self) -> list[DecisionTree]:
        return [self.tree.rows(slice(first, None, REPLICATES)) for first in range(REPLICATES)]

    @cached_property
    def _judged(self) -> dict[tuple[Schedule, bool], Array]:
        return {}

    @cached_property
    def search(self) -> Search:
        return Search(self.tree.thinned(SEARCH_BLADES), self._prices.sum(axis=0), self.limit, self.basis)

    def judge(self, kind: str, aim: str, schedule: Schedule) -> Plan:
        """A schedule, in steps, on the whole sample."""
        is_blind = kind == BLIND
        if (schedule, is_blind) not in self._judged:
            parts = (part.always_found() if is_blind else part for part in self._replicates)
            self._judged[schedule, is_blind] = np.array([part.events(schedule) for part in parts])
        replicates = self._judged[schedule, is_blind]
        events, prices = replicates.sum(axis=0), _uninspected(self._prices) if is_blind else self._prices
        masses = np.array([part.weights.sum() for part in self._replicates])
        deviations = REPLICATES * (replicates - masses[:, None, None] * events)
        cumulative = np.cumsum(events[FAILED]).clip(max=1)
        judged = judged_probability(cumulative, self.basis)
        steps = [int(judged.argmax())] if self.basis == "annual" else list(range(len(cumulative)))
        error = float(standard_error(deviations[:, FAILED, steps].sum(axis=1)))
        costs = (prices * events).sum(axis=(1, 2)).tolist()
        return Plan(
            kind=kind,
            aim=aim,
            years=tuple(int(self.age) + step for step in schedule),
            annual_pf=judged_probability(cumulative, "annual")[1:],
            pf=float(cumulative[-1]),
            judged_pf=float(judged.max()),
            judged_cov=error / max(float(events[FAILED, steps].sum()), 1e-300),
            meets_limit=bool(judged.max() <= self.limit),
            repairs=float(events[REPAIRED].sum()),
            costs=dict(zip(COST_PARTS, costs, strict=True)) if self.costs else None,
            cost=sum(costs) if self.costs else None,
            cost_error=float(standard_error((prices.sum(axis=0) * deviations).sum(axis=(1, 2))))
            if self.costs
            else None,
        )

    def plans(self, yours: Sequence[int] | None) -> list[Plan]:
        """Doing nothing, the user's schedule, and the best of each kind for each aim."""
        search, plans = self.search, [self.judge(NOTHING, "", ())]
        if yours is not None:
            plans.append(self.judge(YOURS, "", tuple(sorted({year - int(self.age) for year in yours}))))
        if self.tree.steps < 2 or (plans[0].meets_limit and not self.costs):
            return plans
        fixed = search.fixed_intervals()
        families: dict[str, Iterable[Schedule]] = {"Fixed interval": fixed, "Threshold": search.thresholds()}
        if self.costs:
            search.improve(search.by_cost)
        if any(search.by_limit(schedule)[0] == 0 for schedule in list(search.tried)):
            search.improve(search.by_limit)
        families["Freely timed"] = search.tried
        best = [plan for kind, options in families.items() for plan in self._best_of(kind, options)]
        best = [plan for plan in best if plan.years]
        if not any(plan.meets_limit for plan in (plans[0], *best)):
            best.append(self.judge(YEARLY, WITHIN_LIMIT, fixed[0]))
        return [*plans, *best, *([self._blind()] if self.costs else [])]

    def _best_of(self, kind: str, options: Iterable[Schedule]) -> list[Plan]:
        cheapest = self.judge(kind, LEAST_COST, min(options, key=self.search.by_cost)) if self.costs else None
        if cheapest and cheapest.meets_limit:
            return [replace(cheapest, aim=BOTH)]
        return [plan for plan in (self._within_limit(kind, options), cheapest) if plan]

    def _within_limit(self, kind: str, options: Iterable[Schedule]) -> Plan | None:
        """The cheapest that still meets the limit on the whole sample. Each miss asks for a wider margin."""
        search, margin = self.search, np.inf
        waiting = sorted((one for one in options if search.by_limit(one)[0] == 0), key=search.by_cost)
        misses = 0
        for schedule in waiting:
            judged = float(judged_probability(np.cumsum(search.events(schedule)[FAILED]), self.basis).max())
            if judged < margin:
                if (plan := self.judge(kind, WITHIN_LIMIT, schedule)).meets_limit:
                    return plan
                misses += 1
                margin = judged * (0.99 if misses < MOST_CHECKS else 0.8)
        return None

    def _blind(self) -> Plan:
        """The best that can be done with no information, which the value of inspecting is measured from."""
        prices = _uninspected(self._prices).sum(axis=0)
        search = Search(self.search.tree.always_found(), prices, self.limit, self.basis)
        return self.judge(BLIND, LEAST_COST, min(search.fixed_intervals(), key=search.by_cost))


def _uninspected(prices: Array) -> Array:
    prices = prices.copy()
    prices[0], prices[:, INSPECTED] = 0, 0
    return prices
