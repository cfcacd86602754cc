"""The report of static strengths."""

from collections.abc import Iterator

import numpy as np

from ...core.wording import counted
from ...reporting.exhibits import Chart, Item, Series, Table
from ..charts import CheckChart, Details
from ..posterior import Posterior


def strength_items(details: Details, posterior: Posterior) -> Iterator[Item]:
    facts = details["facts"]
    text = f"The strengths are lognormal, and fitted to {counted(facts['coupons'], 'static test')}."
    yield f"{text} They are those of {details['batch']}." if details["batch"] else text
    for word, chart in details["charts"].items():
        series = [Series("Prior", chart["strength_mpa"], chart["prior"], "dashed", -1)]
        for colour, (stem, line) in enumerate(chart["lines"].items()):
            tests = np.sort(line["tests_mpa"])
            series.append(Series(_words(stem), chart["strength_mpa"], line["share_weaker"], colour=colour))
            series.append(
                Series("", tests, (np.arange(len(tests)) + 0.5) / max(len(tests), 1), "points", colour)
            )
        caption = (
            "The predicted strength of a new test. Points are tests, where the file lists them one by one."
        )
        kind = Chart if posterior.model == "strength" else CheckChart
        yield kind(
            f"{word.capitalize()} strength",
            "Strength (MPa)",
            "Share of tests that are weaker",
            series,
            caption,
        )
    yield Table(
        "Maximum likelihood and characteristic strengths",
        [
            "Strength",
            "Tests",
            "ML median (MPa)",
            "ML log_sd",
            "95/95 classical (MPa)",
            "95/95 Bayesian (MPa)",
        ],
        [[_words(stem), *each.values()] for stem, each in facts["characteristic"].items()],
        "ML is maximum likelihood. A 95/95 strength is exceeded by 95% of tests, with 95% confidence.",
        {"ML log_sd": "spaced"},
    )
    if facts["knockdown"]:
        yield Table(
            "Static knockdown",
            ["Strength", "5th centile (%)", "Median (%)", "95th centile (%)"],
            [
                [_words(word), *(100 * each[key] for key in ("q05", "median", "q95"))]
                for word, each in facts["knockdown"].items()
            ],
            "The share of the dry median strength that is lost when wet.",
        )


def _words(stem: str) -> str:
    return stem.replace("_", " ").capitalize()
