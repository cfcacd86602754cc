"""Fatigue coupons, one a row or summarised by stress level, and static strengths."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from ..core import ranges
from ..core.types import Array
from ..core.wording import counted
from ._tabular.options import Reading, TableOptions, options_of, set_option
from ._tabular.table import DataTable, Source, read_table
from ._tabular.units import CYCLES, STRESS
from ._tabular.unused import name_unused
from .marks import RUNOUT, RUNOUT_MARK, find_conditions, find_runouts, spelled
from .screening import (
    CONSTANT_AMPLITUDE,
    HARMLESS,
    OTHER_TESTS,
    STATIC,
    VALIDITY_COLUMNS,
    counts_of,
    keep_lives,
    keep_tests_of_one_kind,
    keep_valid_tests,
    repeat_counted_rows,
)
from .selection import chosen_frame, pooled_by, select_rows
from .stresses import STRESS_COLUMNS, StressOptions, peak_and_ratio
from .workbooks import database_table

_TENSION, _COMPRESSION = r"t|stt|uts|.*\btens.*", r"c|stc|ucs|.*\bcomp.*"
_LABELS = {
    "material": "material|material name|material id|laminate",
    "batch": "batch|batch id|batch number|lot",
    "condition": "condition|conditioning|environment|wet dry|moisture condition",
}
COUPON_COLUMNS = {
    **STRESS_COLUMNS,
    **_LABELS,
    **VALIDITY_COLUMNS,
    "cycles": "cycles to failure|cycles|nf|n f|fatigue life|life|number of cycles|number of cycles to failure"
    "|cycle count|n cycles|cycles n|life cycles|cycles at failure|lifetime|n|cycle|kcycles|kilocycles"
    "|megacycles|reversals to failure|reversals",
    "log10_cycles": "log10 cycles|log10 n|log10 nf|log10 life|log n|log nf|log cycles|log life",
    "runout": "runout|run out|is runout|censored|is censored|suspended|survived|runout flag|ro|unbroken",
    "failed": "failed|failure|is failure|broken|fractured|event",
    "outcome": "outcome|status|result|censoring indicator|censoring|censor|test result|fracture"
    "|fail runout|failure runout|failed runout|failure or runout|failed or suspended|f/s|f/r",
    "count": "count|quantity|qty|number of specimens|number of coupons|number of tests|replicates",
    "test_type": "test type|test kind|load type|loading type|loading|test program|test programme",
    "second_block": "ncycles2|cycles block 2",
    "failures": "failures|number of failures|n failures",
    "mean_log10_cycles": "mean log10 n|mean log10 life|mean log n|mean log life",
    "sd_log10_cycles": "sd log10 n|sd log10 life|sd log n|sd log life|std log10 cycles|std log10 n",
    "runouts": "runouts|run outs|number of runouts|n runouts",
    "runout_cycles": "runout life|cycles at runout",
}
STRENGTH_COLUMNS = {
    **_LABELS,
    **VALIDITY_COLUMNS,
    "strength": "strength|static strength|ultimate strength|ultimate stress|failure stress|stress at failure"
    "|smax static",
    "tensile_strength": "tensile strength|uts|ultimate tensile strength",
    "compressive_strength": "compressive strength|ucs|ultimate compressive strength|compression strength",
    "mean_strength": "mean strength|mean",
    "sd_strength": "sd strength|sd|std|standard deviation|std strength|stdev",
    "count": "count|n|tests|coupons|specimens|number of tests",
    "direction": "test type|direction|loading|mode|test",
}


class CouponOptions(StressOptions):
    cycles_unit: str | None = None
    runout_at: Annotated[float | None, ranges.CYCLES] = None
    condition: Literal["dry", "wet"] | None = None


class StrengthOptions(TableOptions):
    stress_unit: str | None = None
    condition: Literal["dry", "wet"] | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Coupons(Reading):
    """One row a stress level; a single coupon is a level of one.

    `frame` has row, peak_stress_mpa, r_ratio, condition, failures, mean_log10_cycles, sd_log10_cycles,
    runouts and runout_cycles, then the file's other columns as text.
    """

    frame: pd.DataFrame


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Strengths(Reading):
    """One row a group of static tests; a single test is a group of one.

    `frame` has row, condition, direction ("tension" or "compression"), count, mean_strength_mpa (positive)
    and sd_strength_mpa, then the file's other columns as text.
    """

    frame: pd.DataFrame


def read_coupons(source: Source, options: CouponOptions | None = None, **keywords: Any) -> Coupons:
    """Read fatigue tests, one a row or summarised by stress level.

    Parameters
    ----------
    source : path or DataFrame
        Delimited text or a workbook, with a stress (or strain) and a life for each test.
    options, **keywords
        `where`, `columns`, `stress_unit`, `stress_is`, `r_ratio`, `runout_at`, `condition` and the other
        options in docs/files.md.

    Returns
    -------
    Coupons
        The tests with their peak absolute stress in MPa, and what was understood of the file.

    Examples
    --------
    >>> import pandas as pd
    >>> tests = pd.DataFrame({"Max stress (MPa)": [480, 280], "R": 0.1, "Cycles": ["8200", ">5e6"]})
    >>> read_coupons(tests).frame[["peak_stress_mpa", "failures", "runouts"]]
       peak_stress_mpa  failures  runouts
    0            480.0         1        0
    1            280.0         0        1
    """
    pool = getattr(options, "pool", None)
    options = options_of(CouponOptions, options, keywords)
    table = read_table(source, COUPON_COLUMNS, options, partial(database_table, test="fatigue"))
    later = select_rows(table, options, ("r_ratio", "peak_stress_mpa", "condition"))
    summarised = "mean_log10_cycles" in table
    keep_valid_tests(table)
    if not summarised:
        _keep_fatigue_tests(table)
        repeat_counted_rows(table)
    peak, ratio = peak_and_ratio(table, options)
    lives = _level_lives(table) if summarised else _coupon_lives(table, options)
    columns = {
        "peak_stress_mpa": peak,
        "r_ratio": ratio,
        "condition": find_conditions(table, options.condition),
    }
    frame = chosen_frame(table, columns | lives, later)
    lifeless = frame["mean_log10_cycles"].isna() & frame["runout_cycles"].isna()
    frame = frame[table.leave_out(lifeless.to_numpy(), "without a life")]
    frame = frame[table.leave_out(frame["peak_stress_mpa"].isna().to_numpy(), "without a stress")]
    frame = frame[keep_lives(table, frame)]
    if frame["r_ratio"].notna().any():
        static = frame["r_ratio"].isna() & (frame["mean_log10_cycles"] <= 0)
        frame = frame[table.leave_out(static.to_numpy(), "of one cycle and no R ratio, as static tests")]
    peak = frame["peak_stress_mpa"].to_numpy()
    if (wrong := ~((peak > 0) & (peak < 20_000))).any():
        raise table.problem(
            f"a peak stress of {peak[wrong][0]:g} MPa is not believable; check it and its unit",
            np.argmax(wrong),
        )
    name_unused(table, HARMLESS, pooled_by(table, pool))
    failures, runouts = frame["failures"].sum(), frame["runouts"].sum()
    table.notes.append(
        f"Used {counted(frame['row'].nunique(), 'row')}: {counted(failures, 'failure')} and "
        f"{counted(runouts, 'run-out')}, at peak stresses from {peak.min():.4g} to {peak.max():.4g} MPa."
    )
    return Coupons(frame=frame.reset_index(drop=True), **table.account())


def _keep_fatigue_tests(table: DataTable) -> None:
    others = table.other_columns()
    if "cycles" not in table and any("strength" in heading for heading in others):
        raise table.problem('holds static strengths, not lives; set model = "strength" (--model strength)')
    if (
        "modulus" in table
        and "specimen" in others
        and len(table) > 3 * len(set(table.words(others["specimen"])))
    ):
        raise table.problem(
            'follows the stiffness of each specimen, and its cycles are no lives; set model = "ogin" '
            "(--model ogin)"
        )
    keep_tests_of_one_kind(table, "test_type", CONSTANT_AMPLITUDE, f"{STATIC}|{OTHER_TESTS}")
    if "second_block" in table:
        table.leave_out(table.words("second_block") != "", "of tests with a second block of loading")
    if "r_ratio" in table:
        static = np.array(
            [word == "*" or word.lower().startswith("static") for word in table.words("r_ratio")]
        )
        table.leave_out(static, "of static tests", warn=False)


def _coupon_lives(table: DataTable, options: CouponOptions) -> dict[str, Array]:
    if "cycles" not in table and "log10_cycles" in table:
        ours = "log10_cycles"
        cycles = 10 ** np.minimum(table.numbers("log10_cycles", ignoring=RUNOUT_MARK), 99)
    elif "cycles" in table:
        heading = table.column("cycles").heading
        usual = heading if CYCLES.factor(heading) else "cycles"
        ours, factor = "cycles", table.factor("cycles", CYCLES, "cycles_unit", options.cycles_unit, usual)
        cycles = factor * table.numbers("cycles", whole=factor == 1, ignoring=RUNOUT_MARK)
    else:
        raise table.missing("cycles", "cycles to failure")
    table.refuse((cycles <= 0) | (cycles > 1e13), ours, "is no possible life; correct it, or remove the row")
    if (wordy := spelled(table.words(ours), RUNOUT)).any():
        if options.runout_at is None:
            table.refuse(
                wordy, ours, f"does not say where the test stopped; {set_option('runout_at', 10**7)}"
            )
        cycles = np.where(wordy, options.runout_at or np.nan, cycles)
    stopped = find_runouts(table, ours, cycles, options.runout_at)
    return {
        "failures": (~stopped).astype(int),
        "mean_log10_cycles": np.where(stopped, np.nan, np.log10(cycles)),
        "sd_log10_cycles": np.zeros(len(table)),
        "runouts": stopped.astype(int),
        "runout_cycles": np.where(stopped, cycles, np.nan),
    }


def _level_lives(table: DataTable) -> dict[str, Any]:
    failures = counts_of(table, "failures")
    runouts = counts_of(table, "runouts") if "runouts" in table else np.zeros(len(table), dtype=int)
    mean = np.where(failures > 0, table.numbers("mean_log10_cycles"), np.nan)
    spread = np.where(failures > 1, table.numbers("sd_log10_cycles"), 0.0)
    table.refuse(
        (failures > 0) & ~((mean >= -1) & (mean <= 13)), "mean_log10_cycles", "is no log10 of a life"
    )
    table.refuse(~(spread >= 0), "sd_log10_cycles", "must be a standard deviation, for two or more failures")
    stopped_at = np.full(len(table), np.nan)
    if runouts.any():
        stopped_at = np.where(runouts > 0, table.numbers("runout_cycles", whole=True), np.nan)
        table.refuse(
            (runouts > 0) & ~(stopped_at > 0), "runout_cycles", "must say where the run-outs stopped"
        )
    if "runouts" not in table:
        table.notes.append("No run-outs are marked, so all tests were taken as failures.")
    return {
        "failures": failures,
        "mean_log10_cycles": mean,
        "sd_log10_cycles": spread,
        "runouts": runouts,
        "runout_cycles": stopped_at,
    }


def read_strengths(source: Source, options: StrengthOptions | None = None, **keywords: Any) -> Strengths:
    """Read static strengths, one test a row or summarised by group.

    Parameters
    ----------
    source : path or DataFrame
        Delimited text or a workbook. A negative strength is one in compression.
    options, **keywords
        `where`, `columns`, `stress_unit`, `condition` and the other options in docs/files.md.

    Returns
    -------
    Strengths
        The strengths in MPa, all positive, with their direction, and what was understood of the file.

    Examples
    --------
    >>> import pandas as pd
    >>> read_strengths(pd.DataFrame({"Strength (MPa)": [900, -600]})).frame["direction"].tolist()
    ['tension', 'compression']
    """
    pool = getattr(options, "pool", None)
    options = options_of(StrengthOptions, options, keywords)
    table = read_table(source, STRENGTH_COLUMNS, options, partial(database_table, test="static"))
    later = select_rows(table, options, ("condition", "direction"))
    keep_valid_tests(table)
    is_test = "direction" in table and table.column("direction").heading.casefold() == "test"
    if is_test and not spelled(table.words("direction"), f"{_TENSION}|{_COMPRESSION}").any():
        table.forget("direction")  # it numbers the tests
    keep_tests_of_one_kind(
        table, "direction", f"{_TENSION}|{_COMPRESSION}|{STATIC}|", f"{CONSTANT_AMPLITUDE}|{OTHER_TESTS}"
    )
    single = [name for name in ("strength", "tensile_strength", "compressive_strength") if name in table]
    names = ["mean_strength"] if "mean_strength" in table else single
    if not names:
        raise table.missing("strength", "static strengths")
    values = np.column_stack(
        [table.quantity(name, STRESS, "stress_unit", options.stress_unit) for name in names]
    )
    if "compressive_strength" in names:
        values[:, -1] = -np.abs(values[:, -1])
    # A row that holds both a tensile and a compressive strength is two tests.
    values = values[table.leave_out(np.asarray(np.isnan(values).all(axis=1)), "without a strength")]
    table.cells = table.cells.iloc[np.nonzero(~np.isnan(values))[0]]
    strength = values[~np.isnan(values)]
    table.refuse(
        (strength == 0) | (np.abs(strength) > 20_000), names[0], "is no believable strength in its unit"
    )
    count, spread = np.ones(len(table), dtype=int), np.zeros(len(table))
    if names == ["mean_strength"]:
        count = counts_of(table, "count")
        table.refuse(count < 1, "count", "must be at least 1")
        unit = table.column("mean_strength").unit
        spread = np.where(
            count > 1, table.quantity("sd_strength", STRESS, "stress_unit", options.stress_unit, unit), 0
        )
        table.refuse(~(spread >= 0), "sd_strength", "must be a standard deviation, for two or more tests")
    compressed = strength < 0
    if "direction" in table:
        compressed |= spelled(table.words("direction"), _COMPRESSION)
    columns = {
        "condition": find_conditions(table, options.condition),
        "direction": np.where(compressed, "compression", "tension"),
        "count": count,
        "mean_strength_mpa": np.abs(strength),
        "sd_strength_mpa": spread,
    }
    frame = chosen_frame(table, columns, later)
    for ours in single if names == ["mean_strength"] else ("count", "sd_strength"):
        table.forget(ours)
    name_unused(table, HARMLESS, pooled_by(table, pool))
    tests = frame.groupby("direction")["count"].sum()
    table.notes.append(
        f"Used {counted(len(frame), 'row')}: {counted(tests.get('tension', 0), 'test')} in tension and "
        f"{tests.get('compression', 0)} in compression."
    )
    return Strengths(frame=frame.reset_index(drop=True), **table.account())
