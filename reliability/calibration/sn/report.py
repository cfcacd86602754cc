"""What an S-N calibration says about itself: the model, the classical answer beside it, and the knockdown."""

from collections.abc import Iterator

from ...core.wording import counted
from ...reporting.exhibits import Cell, Equation, Item, Table
from ..charts import Details
from ..posterior import Posterior
from . import charts
from .curve_set import CurveSet
from .curves import ModelSpec

DEVIATES = {
    "lognormal": ("z", "standard normal"),
    "weibull": ("w", "the logarithm of a Weibull variable, scaled to median 0 and standard deviation 1"),
    "student-t": ("t", "a Student-t variable"),
}
WEIGHTINGS = {
    "pseudo-bma": "pseudo-BMA weights, with a Bayesian bootstrap for the error of the comparison",
    "stacking": "stacking weights",
    "equal": "equal weights",
}


def sn_items(details: Details, posterior: Posterior) -> Iterator[Item]:
    curves, facts, draws = CurveSet.from_details(details), details["facts"], posterior.draws
    best = curves.candidates[details["best"]]
    yield _introduction(curves, details["all_wet"])
    if len(curves.candidates) > 1:
        yield _comparison(facts["comparison"], details["weighting"])
        yield Equation("\n".join(f"{each}: {_equation(each)}" for each in curves.candidates))
        yield from (charts.candidates(curves, draws, wet) for wet in curves.tests.conditions)
    else:
        yield Equation(_equation(best))
        yield _symbols(best, None if curves.tests.grouping == "R ratios" else details["reference_mpa"])
        yield from charts.fits(curves, draws)
        yield charts.joint_posterior(curves, draws)
    yield charts.prior_prediction(curves.tests, details["prior_prediction"])
    for each in details["knockdowns"]:
        title = f"Moisture knockdown at {each['ratio']}" if each["ratio"] else "Moisture knockdown"
        yield charts.knockdown(title, each)
        low, high = each["tested_cycles"]
        rows = [
            [
                row["cycles"],
                *(100 * row[key] for key in ("q05", "median", "q95")),
                low <= row["cycles"] <= high,
            ]
            for row in facts[each["fact"]]
        ]
        columns = ["Cycles", "5th centile (%)", "Median (%)", "95th centile (%)", "Tested"]
        yield Table(title.replace("knockdown", "knockdown by life"), columns, rows)
    if facts["maximum_likelihood"]:
        yield _estimates(curves, best, facts["maximum_likelihood"], posterior)
    if facts["characteristic"]:
        yield Table(
            "95/95 characteristic lives",
            ["Line", "Peak stress (MPa)", "Classical (cycles)", "Bayesian (cycles)"],
            [list(row.values()) for row in facts["characteristic"]],
            "The life that 95% of coupons exceed, with 95% confidence. The classical bound is that of a "
            f"{best.straight} line with lognormal scatter, from each line's own tests. The Bayesian one is "
            f"that of {best}.",
        )
        yield charts.characteristic(details["characteristic"])
    if errors := facts.get("interpolation_error"):
        yield charts.constant_life_diagram(curves, draws)
        yield Table(
            "Error of interpolating in R",
            ["Curve left out", "Error (decades)"],
            list(errors.items()),
            "The life from the diagram without that curve, less the curve's own. Above zero is "
            "unconservative.",
        )


def _equation(candidate: ModelSpec) -> str:
    scatter = "scatter (S / S0)^scatter_exponent" if candidate.varies else "scatter"
    return f"log10 N = {candidate.form.equation} + {scatter} {DEVIATES[candidate.distribution][0]}"


def _symbols(candidate: ModelSpec, reference_mpa: float | None) -> str:
    symbol, meaning = DEVIATES[candidate.distribution]
    text = f"N is the cycles to failure, S is the peak absolute stress in MPa, and {symbol} is {meaning}."
    if candidate.has_limit:
        text += " Each coupon has its own limit, which is lognormal."
    if candidate.varies:
        text += " S0 is the geometric centre of the tested stresses."
    return f"{text} The priors are stated at {reference_mpa:.4g} MPa." if reference_mpa else text


def _introduction(curves: CurveSet, all_wet: bool) -> str:
    tests, frame = curves.tests, curves.tests.frame
    text = f"The fit is to {counted(len(frame), 'coupon')} from {tests.name}"
    if tests.ratios:
        text += f" at R = {', '.join(f'{ratio:g}' for ratio in tests.ratios)}"
    text += (
        f", with {counted(frame['runout'].sum(), 'run-out')}. A run-out counts as a life that is longer "
        "still."
    )
    if len(tests.conditions) > 1:
        text += f" {frame['wet'].sum()} coupons were wet, and they have their own level, slope and scatter."
    elif all_wet:
        text += " All were wet, so the one curve is that of the wet laminate."
    if tests.batches:
        batch = [*tests.batches, "a new, untested batch"][curves.handed_over[0]]
        text += (
            f" {', '.join(tests.batches)} borrow from each other. Parameters without a tag are those of "
            f"{batch}."
        )
    elif tests.grouping:
        text += " Each R ratio has its own curve, and they borrow slope and scatter from each other."
    if tests.is_summarised:
        text += (
            " The file gives each level's mean and standard deviation, which settle the posterior exactly. "
            "The leave-one-out checks use synthetic lives of that mean and standard deviation."
        )
    return text


def _comparison(records: Details, weighting: str) -> Table:
    return Table(
        "Model comparison",
        ["Model", "elpd (PSIS-LOO)", "Behind the best", "Its standard error", "Points with high k", "Weight"],
        [
            [name, *records[name].values()]
            for name in sorted(records, key=lambda name: records[name]["behind_best"])
        ],
        "A higher expected log predictive density (elpd) predicts left-out coupons better. The average uses "
        f"{WEIGHTINGS[weighting]}. They judge the tested range only: models that tie there can differ by "
        "decades of life at service stresses.",
    )


def _estimates(curves: CurveSet, candidate: ModelSpec, estimates: Details, posterior: Posterior) -> Table:
    rows: list[list[Cell]] = []
    for name, value in estimates.items():
        key, _, tag = name.removesuffix("]").partition("[")
        draws = posterior[curves.name(key, candidate, curves.tests.groups.index(tag))]
        rows.append([name, value, float(draws.mean()), float(draws.std())])
    columns = ["Parameter", "Maximum likelihood", "Posterior mean", "Posterior SD"]
    return Table("Maximum likelihood beside the posterior", columns, rows, shown_as={"Parameter": "words"})
