"""Tests one a row, whether the file lists them or summarises them, and the batches that they fall in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.schema import Section
from ...core.types import Array
from ...core.wording import listing, suggestion
from ...readers._tabular.headers import name_key
from ...readers._tabular.options import choose_rows, set_option
from ...readers.coupons import Coupons
from ...readers.remarks import text_columns

MOST_TESTS = 20_000
NEW = "new"


class PoolOptions(Section):
    pool: str | None = None
    """The column whose values name related batches or materials, which then borrow from each other."""
    predict: str | int | None = None
    """Which of them is handed to a study; left out, or "new", one that has not been tested."""

    def predicted(self, batches: Sequence[str]) -> int:
        """Its place among the batches. A new one comes after them."""
        return batches.index(str(self.predict)) if str(self.predict) in batches else len(batches)


def equivalent_tests(frame: pd.DataFrame, count: Any, mean: Any, sd: Any) -> pd.DataFrame:
    """`count` copies of each row, with a `value` each, of exactly that mean and standard deviation.

    Those are sufficient statistics of a normal sample, so the likelihood is that of the tests themselves.
    """
    count = np.asarray(count, int)
    if count.sum() > MOST_TESTS:
        raise InputError(f"{count.sum():,} tests are more than one fit takes ({MOST_TESTS:,}); use where")
    scores = np.concatenate([np.zeros(0), *map(_scores, count)])
    value = np.repeat(np.asarray(mean, float), count) + np.repeat(np.asarray(sd, float), count) * scores
    return frame.loc[frame.index.repeat(count)].assign(value=value)


def _scores(count: int) -> Array:
    scores = ndtri((np.arange(count) + 0.5) / max(count, 1))
    return scores / scores.std(ddof=1) if count > 1 else scores


def fatigue_tests(coupons: Coupons) -> pd.DataFrame:
    """Failures and then run-outs. Adds `value` (log10 cycles), `stress`, `runout`, `wet` and `point`."""
    levels = coupons.frame.assign(stress=coupons.frame["peak_stress_mpa"])
    failed = equivalent_tests(
        levels, levels["failures"], levels["mean_log10_cycles"], levels["sd_log10_cycles"]
    )
    stopped = equivalent_tests(
        levels, levels["runouts"], np.log10(levels["runout_cycles"]), np.zeros(len(levels))
    )
    tests = pd.concat([failed.assign(runout=False), stopped.assign(runout=True)], ignore_index=True)
    if tests.empty:
        raise InputError(f"{coupons.name}: no level has a failure or a run-out; fill in the counts")
    points = [
        f"row {row} ({stress:.4g} MPa{', run-out' if runout else ''})"
        for row, stress, runout in zip(tests["row"], tests["stress"], tests["runout"], strict=True)
    ]
    return tests.assign(wet=is_wet_beside_dry(tests), point=points)


def is_wet_beside_dry(tests: pd.DataFrame) -> Any:
    """Tests that are all wet have no dry ones to differ from, and make a single curve."""
    return (tests["condition"] == "wet") & (tests["condition"].nunique() > 1)


def batches(tests: pd.DataFrame, options: PoolOptions, name: str) -> tuple[list[str], Any, list[Notice]]:
    """The names of the pooled batches (none without `pool`), each test's place among them, and warnings."""
    if options.pool is None:
        if options.predict is not None:
            raise InputError(f"predict: needs related batches; {set_option('pool', 'batch')}")
        return [], 0, _unpooled(tests, name)
    labels = text_columns(tests)
    column = next((each for each in labels if name_key(each) == name_key(options.pool)), None)
    if column is None:
        cure = suggestion(options.pool, labels) if labels else "add one that names each test's batch"
        raise InputError(f"pool: {name} has no column of batches called '{options.pool}'; {cure}")
    if (blank := tests[column] == "").any():
        raise InputError(f"{name}, row {tests['row'][blank].iloc[0]}: '{column}' is blank; name its batch")
    places, distinct = pd.factorize(tests[column], sort=True)
    names = [str(each) for each in distinct]
    if len(names) < 2:
        raise InputError(
            f"pool: every test has {column} = {names[0]}, so there is nothing to pool; remove it"
        )
    if options.predict is not None and str(options.predict) not in (*names, NEW):
        cure = suggestion(str(options.predict), [*names, NEW])
        raise InputError(f"predict: no test has {column} = {options.predict}; {cure}")
    few = f"Only {len(names)} batches are pooled, so the spread between batches rests largely on its prior."
    return names, places, [caution("few-batches", few)] if len(names) < 5 else []


def _unpooled(tests: pd.DataFrame, name: str) -> list[Notice]:
    materials, lots = (sorted(set(tests.get(column, ())) - {""}) for column in ("material", "batch"))
    if len(materials) > 1:
        raise InputError(
            f"{name}: holds the materials {listing(materials)}. To fit one, "
            f"{choose_rows('material', materials[0])}; to let them borrow from each other, "
            f"{set_option('pool', 'material')}"
        )
    mixed, cure = f"The batches {listing(lots)} were fitted as one;", set_option("pool", "batch")
    return [caution("batches-as-one", mixed, f"to part them, {cure}.")] if len(lots) > 1 else []
