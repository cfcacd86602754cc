"""A table's numbers held against their ranges: plain, distributed or calibrated."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import ndtr

from ...core.errors import InputError
from ...core.notices import Notice, serious
from ...core.ranges import Range, plain_value, ranged
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...core.units import likely_slip
from .quantities import SPREAD_IS_A_FRACTION, Calibrated, Distributed, Population, Unknown
from .tables import filled, quantities, tables_of

# The standard normal points at which an uncertain number is looked at: 50%, 84%, 5% and 95%.
POINTS = np.array([0.0, 1.0, -1.645, 1.645])
# A posterior with no more than this share of its draws outside a key's domain is cut there, with a warning.
TOLERATED_DRAWS_OUTSIDE = 0.02


def implausible(table: Section, name: str = "", draws: Mapping[str, Array] | None = None) -> list[Notice]:
    """Warnings for the unlikely values in a table and those under it. What cannot be meant is refused.

    `draws` are by `CALIBRATION.PARAMETER`. A calibrated number that has none yet is passed over.
    """
    draws, warnings = draws or {}, list[Notice]()
    unknown = {key: leaf for key, leaf in quantities(table) if isinstance(leaf, Unknown)}
    points = {key: _points(leaf, draws) for key, leaf in unknown.items()}
    at_points = dict(tables_of(filled(table, points, unknown), Section))
    at_medians = tables_of(filled(table, {key: each[:1] for key, each in points.items()}, unknown), Section)
    try:
        for key, leaf in unknown.items():
            if isinstance(leaf, Calibrated) and leaf.name in draws:
                warnings += _outside_domain(_joined(name, key), leaf, draws[leaf.name])
        for place, each in at_points.items():
            for key, value, declared in ranged(each):
                source = unknown.get(_joined(place, key))
                warnings += _outside_range(_joined(name, place, key), value, declared, source)
        for place, each in at_medians:
            warnings += each.contradictions(_joined(name, place))
    except KeyProblem as problem:
        raise InputError(f"{problem.key}: {problem}") from None
    return warnings


def _joined(*steps: str) -> str:
    return ".".join(filter(None, steps))


def _points(leaf: Array | Unknown, draws: Mapping[str, Array]) -> Array:
    if isinstance(leaf, Distributed):
        return np.asarray(leaf.distribution.ppf(ndtr(POINTS)), float)
    if isinstance(leaf, Calibrated):
        return np.quantile(draws[leaf.name], ndtr(POINTS)) if leaf.name in draws else POINTS * np.nan
    if isinstance(leaf, Population):
        return leaf.value({key: _points(part, draws)[:1] for key, part in leaf.parts.items()} | {"z": POINTS})
    return np.asarray(leaf)


def _outside_domain(key: str, leaf: Calibrated, draws: Array) -> Iterator[Notice]:
    domain = leaf.domain
    # Rounding may leave a draw of something positive at 0.
    outside = draws[(draws < domain.lower - 1e-30) | (draws > domain.upper)]
    if not len(outside):
        return
    share, middle = len(outside) / len(draws), float(np.median(outside))
    problem = f"must be {domain.words}, but {100 * share:.3g}% of the draws of {leaf.name} are not"
    cure = likely_slip(key, middle, domain.lower, domain.upper) if share > 0.5 or middle < 0 else ""
    if share <= 0.5:
        cure = (
            f"{cure.removesuffix('Turn its sign.')}Fit it with a prior that stays inside, or on more tests."
        )
    if share > TOLERATED_DRAWS_OUTSIDE:
        raise KeyProblem(key, f"{problem}: they lie about {middle:.4g}. {cure or 'Check the posterior.'}")
    yield serious("draws-outside-range", f"{key} {problem}, and are moved to the edge.", cure)


def _outside_range(key: str, value: object, declared: Range, leaf: Unknown | None) -> Iterator[Notice]:
    centre, high, *tails = np.asarray(value) if leaf else [plain_value(value)] * len(POINTS)
    if math.isnan(centre):
        return
    # A posterior is as wide as its tests leave it. A stated spread comes first, since it moves the median.
    if leaf and not isinstance(leaf, Calibrated):
        is_wide = min(tails) >= 0 and high > centre * math.exp(declared.widest)
        strays = not all(map(declared.is_usual, tails)) or tails[0] < 0 < min(declared.lower, centre)
        if is_wide or (strays and declared.is_usual(centre)):
            spread = f"spreads from {tails[0]:.3g} to {tails[1]:.3g} (5% to 95%)"
            beside = f", beside {declared.words(key)}" if math.isfinite(declared.upper) else ""
            yield serious("unlikely-spread", f"{key} {spread}{beside}.", SPREAD_IS_A_FRACTION)
            if is_wide and declared.is_possible(centre):
                return
            if is_wide:
                raise KeyProblem(key, f"{spread}{beside}, which cannot be meant. {SPREAD_IS_A_FRACTION}")
    if not declared.is_possible(centre):
        raise KeyProblem(key, ("its median of " if leaf else "") + declared.refusal(key, centre))
    if not declared.is_usual(centre):
        verb = "has a median of" if leaf else "reaches" if isinstance(value, tuple) else "is"
        finding = f"{key} {verb} {centre:g}, outside {declared.words(key)}."
        yield serious("unlikely-value", finding, declared.cure(key, centre))
