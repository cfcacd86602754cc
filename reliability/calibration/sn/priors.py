"""The priors of the S-N models: weak ones by default, or those of the library."""

from collections.abc import Sequence
from dataclasses import replace

from ...materials.library import Library
from ..priors import Prior, lognormal, normal
from .curves import ModelSpec

DRY = {
    "log10_life": normal(5, 3, "log10 of the median life at the reference stress"),
    "slope": lognormal(10, 1, "Decades of life for a decade of stress, at the reference stress"),
    "scatter": lognormal(0.3, 0.8, "Scale of the scatter of log10 life"),
}
WET = {
    "wet_shift": normal(0, 2, "Wet less dry log10 life, at the reference stress"),
    "wet_slope_ratio": lognormal(1, 0.7, "Wet slope over dry slope"),
    "wet_scatter_ratio": lognormal(1, 1, "Wet scatter over dry scatter"),
}
# Median spreads: between related batches or materials, and between the R ratios of one laminate.
SPREADS = {
    "log10_life": (0.4, 1.0),
    "slope": (0.15, 0.5),
    "scatter": (0.25, 0.4),
    "wet_shift": (0.4, 0.4),
    "wet_slope_ratio": (0.2, 0.2),
    "wet_scatter_ratio": (0.25, 0.25),
}
TERMS = (*DRY, *WET)


def defaults(
    candidates: Sequence[ModelSpec], wet: bool, grouping: str, lowest_mpa: float
) -> dict[str, Prior]:
    """`grouping` is "batches", "R ratios" or empty. No coupon failed below `lowest_mpa`."""
    priors = DRY | (WET if wet else {})
    for name, prior in list(priors.items()) if grouping else []:
        meaning = f"SD of {'ln ' if prior.positive else ''}{name.replace('_', ' ')} between {grouping}"
        priors[f"{name}_spread"] = lognormal(SPREADS[name][grouping == "R ratios"], 0.7, meaning)
    for candidate in candidates:
        if candidate.varies:
            priors["scatter_exponent"] = normal(
                0, 1.5, "Power of stress to which the scatter is proportional"
            )
        if candidate.distribution == "student-t":
            priors["degrees_of_freedom"] = lognormal(10, 0.7, "Of the Student-t scatter")
        if candidate.has_limit:
            priors["limit_median_mpa"] = lognormal(lowest_mpa / 2, 0.7, "Median fatigue limit")
            priors["limit_log_sd"] = lognormal(0.05, 0.8, "SD of ln limit between coupons")
            if wet:
                priors["wet_limit_ratio"] = lognormal(1, 0.3, "Wet limit over dry limit")
    return priors


def from_library(library: Library, ratios: Sequence[float]) -> dict[str, Prior]:
    """What the library's laminates say of the next one. The level of a curve is left to its own tests."""
    laws = dict(library.priors)
    if ratios and all(abs(ratio) > 1 for ratio in ratios) and "compression_slope" in laws:
        laws["slope"] = laws["compression_slope"]
    return {
        name: replace(
            weak, centre=laws[name].mean, width=laws[name].total_sd, meaning=f"{weak.meaning}; library"
        )
        for name, weak in (DRY | WET).items()
        if name in laws
    }
