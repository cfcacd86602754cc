"""The report of Miner's sum at failure."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.wording import counted
from ...reporting.exhibits import Chart, Item, Series
from ..charts import BEFORE_AND_AFTER, Details, banded, lives, lives_caption
from ..posterior import Posterior


def miner_items(details: Details, posterior: Posterior) -> Iterator[Item]:
    facts, tests = details["facts"], pd.DataFrame(details["tests"])
    yield (
        f"The fit is to {counted(facts['coupons'], 'spectrum test')}, with "
        f"{counted(facts['runouts'], 'run-out')}. On the {details['diagram']} diagram, the failures' "
        f"Miner's sums have a geometric mean of {facts['geometric_mean_of_failures']:.3g} and a scatter of "
        f"{facts['sd_log10_of_failures']:.2f} decades. The constant-amplitude scatter explains "
        f"{facts['coupon_scatter']:.2f} decades, and a chain draws that already, so the sum's own scatter "
        "holds only the rest. The sum belongs to these curves, this diagram and spectra like this one."
    )
    span = np.array([0.97 * tests["stress"].min(), 1.03 * tests["stress"].max()])
    series = [
        *banded("Prior", span, np.repeat(details["prior"], 2, axis=1), -1),
        *banded("Posterior", span, np.repeat(details["posterior"], 2, axis=1)),
        *lives(tests, 1, "Spectrum tests", upright=True),
        Series("Miner's rule", span, [1, 1], "dashed", 2),
    ]
    caption = f"{BEFORE_AND_AFTER} {lives_caption(tests)}"
    yield Chart(
        "Miner's sum at failure", "Peak of the spectrum (MPa)", "Miner's sum", series, caption, y_log=True
    )
