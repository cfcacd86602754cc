"""The reports of water uptake, stiffness loss and crack growth."""

from collections.abc import Iterator

import numpy as np

from ...core.types import Array
from ...reporting.exhibits import Chart, Equation, Item, Series, Table
from ..charts import BEFORE_AND_AFTER, CheckChart, Details, banded
from ..posterior import Posterior, band

MOST_NAMED = 6
MOST_FITTED = 14
SAMPLED = "Of a long record, a sample is drawn."


def diffusion_items(details: Details, posterior: Posterior) -> Iterator[Item]:
    temperature, (x, gain) = details["reference_temperature_c"], _together(details["shifted"])
    yield Equation("gain = saturation F(D t / h^2),  D = diffusivity exp(-E / R (1 / T - 1 / T_ref))")
    yield (
        "F is Fick's law for a plate of thickness h wetted on both faces. The diffusivity is stated at "
        f"{temperature:g} °C."
    )
    series, caption = _fitted(details)
    yield Chart(
        "Weight gain of each specimen", "Square root of time (√days)", "Weight gain (%)", series, caption
    )
    yield CheckChart(
        f"A new specimen at {temperature:g} °C",
        "Square root of time over thickness (√days/mm)",
        "Weight gain (%)",
        [*_new(details), Series("Weighings, shifted to this temperature", x, gain, "points", 1)],
        BEFORE_AND_AFTER,
        y_limits=(0, 2 * gain.max()),
    )


def ogin_items(details: Details, posterior: Posterior) -> Iterator[Item]:
    strain, alone = details["reference_strain"], details["least_squares"]
    yield Equation("1 - E / E0 = (A N / k)^k strain^(2 (1 - k)),  strain = peak stress / E0")
    yield f"The loss is stated at a strain of {strain:g} and {details['reference_cycles']:,.0f} cycles."
    series, caption = _fitted(details)
    caption += " Each point is the mean of the readings in half a decade of life."
    yield Chart("Modulus of each coupon", "Cycles", "Modulus (GPa)", series, caption, x_log=True)
    series = [*_new(details), Series("Longest test", [details["longest_cycles"]], style="marker", colour=1)]
    title = f"A new coupon at a strain of {strain:g}"
    yield Chart(title, "Cycles", "Share of the modulus lost", series, BEFORE_AND_AFTER, x_log=True)
    exponent, coefficient = posterior["exponent"], posterior["log10_coefficient"]
    (low, _, high), step = band(posterior["reference_loss"]), max(1, len(exponent) // 400)
    yield (
        f"The 90% interval of A spans {np.ptp(band(coefficient)):.0f} decades, while that of the loss at "
        f"the reference runs from {low:.1%} to {high:.1%}. A follows k along a narrow ridge: use them only "
        "as joint draws."
    )
    series = [
        Series("Posterior, median coupon", exponent[::step], coefficient[::step], "points", 0),
        Series(
            "Least squares, each coupon", [row[1] for row in alone], [row[2] for row in alone], "points", 1
        ),
    ]
    yield CheckChart("A against k", "Exponent k", "Logarithm of the coefficient, log10 A", series)
    yield Table("Least squares, coupon by coupon", ["Coupon", "k", "log10 A"], alone)


def paris_items(details: Details, posterior: Posterior) -> Iterator[Item]:
    readings, (ranges, rates) = details["readings"], _together(details["readings"])
    yield Equation("da/dN = 10^log10_coefficient dK^exponent,  dK = (1 - R^1.35) Kmax")
    yield (
        f"Rates are in mm a cycle and K is in MPa √mm. The rate is stated at dK = {details['centre']:.4g}."
    )
    points = [
        Series(name, x, y, "points", 1 + place) for place, (name, (x, y)) in enumerate(readings.items())
    ]
    yield Chart(
        "Growth rate of a new specimen",
        "Effective range of stress intensity (MPa √mm)",
        "Growth (mm a cycle)",
        [
            *_new(details),
            *(points if len(points) <= MOST_NAMED else [Series("Tests", ranges, rates, "points", 1)]),
        ],
        f"{BEFORE_AND_AFTER} {SAMPLED}" if len(rates) < posterior.facts["rates"] else BEFORE_AND_AFTER,
        x_log=True,
        y_log=True,
        y_limits=(rates.min() / 30, rates.max() * 30),
    )


def _together(readings: Details) -> Array:
    return np.hstack(list(readings.values()))


def _new(details: Details) -> list[Series]:
    new = details["new"]
    return [
        *banded("Prior", new["grid"], new["prior"], -1),
        *banded("Posterior", new["grid"], new["posterior"]),
    ]


def _fitted(details: Details) -> tuple[list[Series], str]:
    names, series = list(details["readings"]), []
    shown = names[:: -(-len(names) // MOST_FITTED)]
    for colour, name in enumerate(shown):
        (x, y), (grid, *centiles) = details["readings"][name], details["fitted"][name]
        series += banded("", grid, centiles, colour)
        series.append(Series(name if len(names) <= MOST_NAMED else "", x, y, "points", colour))
    caption = "Each specimen's readings, with the 90% band that the posterior predicts for them."
    return series, f"{caption} {len(shown)} of {len(names)} are drawn." if shown != names else caption
