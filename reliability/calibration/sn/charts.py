"""The figures of an S-N calibration."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.types import Array
from ...physics.constant_life import unit_angle, unit_cycle
from ...reporting.exhibits import Chart, Series
from ...reporting.labels import in_words
from ..charts import CheckChart, Details, banded, lives, lives_caption
from ..posterior import band
from .constant_life import STRENGTHS
from .coupons import CouponSet
from .curve_set import CurveSet
from .curves import SNLineDraws

SHOWN_DRAWS = 2000
MOST_CURVES_TOGETHER = 4
AXES: dict[str, Any] = {
    "x_label": "Cycles to failure",
    "y_label": "Peak stress (MPa)",
    "x_log": True,
    "y_log": True,
}


def _predicted(line: SNLineDraws, stress: Array) -> Array:
    return band(line.thinned(SHOWN_DRAWS).predict(stress, np.random.default_rng(0)))


def _prediction(
    label: str, line: SNLineDraws, tests: CouponSet, group: int | None, colour: int
) -> list[Series]:
    """The lives predicted at each stress, turned into a band of stress at each life."""
    (low, high), value = tests.stresses(group), tests.select(group)["value"]
    stress = np.geomspace(high * 1.6, low / 2, 100)
    decades = np.linspace(max(value.min() - 0.3, 0), value.max() + 0.7, 60)
    centiles = np.maximum.accumulate(_predicted(line, stress), axis=1)
    at_life = [np.exp(np.interp(decades, each, np.log(stress))) for each in centiles]
    at_life[1][(decades < centiles[1, 0]) | (decades > centiles[1, -1])] = np.nan
    return banded(label, 10**decades, at_life, colour)


def fits(curves: CurveSet, draws: Mapping[str, Array]) -> Iterator[Chart]:
    """Dry against wet or, with several groups, a few groups at a time in each condition."""
    tests, charts = curves.tests, {}
    if not tests.grouping:
        charts[""] = [(0, wet) for wet in tests.conditions]
    else:
        # R ratios run from tension through reversal to compression.
        order = sorted(
            curves.groups, key=lambda group: group if tests.batches else unit_angle(tests.ratios[group])
        )
        count = 1 if len(order) <= MOST_CURVES_TOGETHER + 1 else -(-len(order) // MOST_CURVES_TOGETHER)
        for wet in tests.conditions:
            for place, some in enumerate(np.array_split(order, count), start=1):
                words = [tests.condition(wet), f"{place} of {count}" if count > 1 else ""]
                charts["".join(f", {word}" for word in words if word)] = [(int(group), wet) for group in some]
    caption = f"Lines are medians, and bands hold 90% of new coupons. {lives_caption(tests.frame)}"
    for which, members in charts.items():
        series = []
        for colour, (group, wet) in enumerate(members):
            line, is_new = curves.line(draws, curves.candidates[0], group, wet), curves.is_new(group)
            label = curves.label(group, wet).replace("R=", "R = ")
            series += _prediction(
                label, line, tests, None if tests.batches else group, -1 if is_new else colour
            )
            series += lives(tests.select(group, wet), colour)
        yield Chart(f"Tests and posterior prediction{which}", series=series, caption=caption, **AXES)


def prior_prediction(tests: CouponSet, prediction: Details) -> Chart:
    frame, cycles = tests.select(wet=False), 10 ** np.clip(prediction["log10_cycles"], -5, 20)
    series = [
        *banded("Prior median and 90% band", prediction["stress_mpa"], cycles, -1),
        *lives(frame, 0, "Tests", True),
    ]
    caption = "The lives that the priors allow before any test is seen. The tests should lie well inside. "
    caption += lives_caption(frame)
    return CheckChart(
        "Prior prediction", "Peak stress (MPa)", "Cycles to failure", series, caption, y_log=True
    )


def joint_posterior(curves: CurveSet, draws: Mapping[str, Array]) -> Chart:
    candidate, series = curves.candidates[0], []
    slope = candidate.keys[1]
    lines = [(k, wet) for k in range(len(curves.tests.groups)) for wet in curves.tests.conditions]
    for group, wet in lines:
        parameters = curves.line(draws, candidate, group, wet).thinned(max(600 // len(lines), 60)).parameters
        series.append(Series(curves.label(group, wet), parameters[slope], parameters["scatter"], "points"))
    is_wide = bool(curves.tests.grouping)
    return CheckChart(
        "Posterior draws", in_words(slope), "Scatter (decades of life)", series, x_log=is_wide, y_log=True
    )


def candidates(curves: CurveSet, draws: Mapping[str, Array], wet: bool) -> Chart:
    tests, group = curves.tests, curves.handed_over[0]
    low, high = tests.stresses(curves.tested(group))
    stress, series = np.geomspace(low / 4, high * 1.1, 80), lives(tests.select(curves.tested(group), wet), -1)
    for colour, candidate in enumerate(curves.candidates):
        first, median, _ = _predicted(curves.line(draws, candidate, group, wet), stress)
        series.append(Series(str(candidate), 10 ** median[median < 10], stress[median < 10], colour=colour))
        series.append(Series("", 10 ** first[first < 10], stress[first < 10], "dashed", colour))
    caption = (
        "Each model's prediction, carried below the tests: the median, and dashed the life that 95% exceed. "
    )
    title = f"Candidate models, {tests.condition(wet)}".strip(", ")
    return Chart(title, series=series, caption=caption + lives_caption(tests.frame), **AXES)


def knockdown(title: str, details: Details) -> Chart:
    return Chart(
        title,
        "Cycles to failure",
        "Loss of fatigue strength (%)",
        [
            *banded("Median and 90% band", details["cycles"], 100 * details["loss"]),
            Series("Range of the wet tests", details["tested_cycles"], style="marker", colour=-1),
        ],
        "One minus wet over dry median strength at the same life. Below zero the wet curve lies above the "
        "dry one.",
        x_log=True,
        y_limits=(-100, 100) if details["loss"].min() < -1 else None,
    )


def characteristic(bounds: Sequence[Details]) -> Chart:
    series = []
    for colour, each in enumerate(bounds):
        stress, theirs = np.array(each["stress_mpa"]), np.array(each["classical_cycles"])
        series.append(Series(each["line"], each["bayesian_cycles"], stress, colour=colour))
        series.append(Series("", theirs[theirs > 1], stress[theirs > 1], "dashed", colour))
    caption = "Solid lines are Bayesian, and dashed ones classical."
    return CheckChart("95/95 characteristic curves", series=series, caption=caption, **AXES)


def constant_life_diagram(curves: CurveSet, draws: Mapping[str, Array]) -> Chart:
    ratios = curves.tests.ratios
    order = sorted(range(len(ratios)), key=lambda group: -unit_angle(ratios[group]))
    rays = np.array([(-1.0, 0.0), *(unit_cycle(ratios[group]) for group in order), (1.0, 0.0)])
    lines, (tensile, compressive) = [curves.line(draws, curves.candidates[0], k) for k in order], STRENGTHS
    series = []
    for colour, (decade, label) in enumerate({3: "10³ cycles", 5: "10⁵ cycles", 7: "10⁷ cycles"}.items()):
        peaks = [
            draws[compressive],
            *(line.median_strength(np.array([decade])) for line in lines),
            draws[tensile],
        ]
        low, median, high = ((rays * peak[:, None]).T for peak in band(np.column_stack(peaks)))
        series.append(Series(label, median[0], median[1], colour=colour))
        series += [Series("", edge[0], edge[1], "dashed", colour) for edge in (low, high)]
    caption = (
        "Dry lines of equal median life, with their 90% credible limits dashed. Each corner is a tested R "
        "ratio."
    )
    return Chart(
        "Posterior constant-life diagram", "Mean stress (MPa)", "Stress amplitude (MPa)", series, caption
    )
