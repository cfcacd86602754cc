"""Whether tests that are fitted as one sample are one: by their labels, and by the gaps between them.

Each function takes tests one a row, with a log `value`. Fatigue tests also have `stress` and `runout`.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from ...core.errors import InputError
from ...core.notices import Notice, caution, serious
from ...core.types import Indices
from ...core.wording import counted, listing
from ...readers._tabular.options import choose_rows, set_option
from ...readers.remarks import details_of, series_in, text_columns
from .frequentist import normal_fit

FALSE_ALARMS = 0.005
"""The chance that like tests are said to differ, over all the comparisons made of one sample."""
# A difference must also be large enough to matter.
LEAST_LIFE_FACTOR, LEAST_STRENGTH_FACTOR = 2.0, 1.2
# No plates of one laminate differ by this factor in stress, so less evidence serves to refuse them.
FAR_APART, FAR_FALSE_ALARMS = 2.0, 0.02
FEWEST_IN_SERIES, MOST_SERIES = 3, 100
SLOPES = np.geomspace(3, 40, 16)
_NAME = r"(specimen|coupon|sample|test)?_?(id|name|no|nr|number|code|label)?"
# These follow from the load or from the result, so lives differ by them in any sample.
_NO_SERIES = (
    r"fail|fract|(?<!load_)(?<!loading_)mode\b|locat|cycle|life|strain|stress|strength|load_k?n|force|freq|"
    r"hz|(?<!cure_)level|row"
)


@dataclass(frozen=True, eq=False)
class Split:
    """Tests that fall into groups. `labels` names the group of each."""

    labels: pd.Series
    levels: pd.Series
    """Of each group, the lowest first, as a factor on its life or strength."""
    stress_factor: float
    """Between the lowest group and the highest, at equal life."""
    log_chance: float
    column: str = ""

    @property
    def factor(self) -> float:
        return float(self.levels.iloc[-1])


def _compared(tests: pd.DataFrame, labels: pd.Series, column: str = "") -> Split | None:
    """Analysis of covariance: a level for each group against one for all, by the likelihood ratio.

    Both share a curve that may bend, or groups tested at different stresses would differ by the bend alone.
    Without run-outs this is the exact F test.
    """
    is_fatigue, value = "stress" in tests, tests["value"].to_numpy()
    stopped = tests["runout"].to_numpy(bool) if is_fatigue else np.zeros(len(tests), bool)
    # The run-outs of a group with no failure stand in for its lives, which they understate.
    stopped = stopped & labels.isin(labels[~stopped]).to_numpy()
    groups, curve = pd.get_dummies(labels, dtype=float), np.ones((len(tests), 1))
    if is_fatigue:
        x = np.log10(tests["stress"].to_numpy())
        curve = np.vander(x - x.mean(), min(len(set(x[~stopped].round(2))), 3), increasing=True)
    design = np.hstack([groups, curve[:, 1:]])
    one, each = normal_fit(curve, value, stopped), normal_fit(design, value, stopped)
    if one is None or each is None or groups.shape[1] < 2:
        return None
    gain = 0.0
    for sign, fit, columns in ((-1, one, curve), (1, each, design)):
        z = (value - columns @ fit.coefficients) / fit.scatter
        gain += sign * np.where(stopped, special.log_ndtr(-z), -(z**2) / 2 - np.log(fit.scatter)).sum()
    failures, more = int((~stopped).sum()), groups.shape[1] - 1
    freedom, log_unexplained = failures - design.shape[1], -2 * gain / failures
    chance = stats.beta.cdf(np.exp(log_unexplained), freedom / 2, more / 2)
    levels = pd.Series(each.coefficients[: more + 1], groups.columns).sort_values()
    levels = (levels - levels.iloc[0]) * (math.log(10) if is_fatigue else 1)
    slope = 1.0
    if is_fatigue:  # across groups far apart in stress, only a straight line measures the distance
        line = np.linalg.lstsq(np.column_stack([groups, -x])[~stopped], value[~stopped])[0]
        slope = line[-1] if line[-1] > SLOPES[0] and curve.shape[1] > 1 else np.inf
        levels = levels if slope == np.inf else math.log(10) * pd.Series(line[:-1], groups.columns)
        levels = levels.sort_values() - levels.min()
    log_chance = math.log(chance) if chance else log_unexplained * freedom / 2
    return Split(labels, np.exp(levels.clip(upper=99)), math.exp(levels.max() / slope), log_chance, column)


def _matters(split: Split, tests: pd.DataFrame) -> bool:
    return split.factor > (LEAST_LIFE_FACTOR if "stress" in tests else LEAST_STRENGTH_FACTOR)


def _labellings(tests: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each way in which the file sorts the tests into series, once."""
    seen = []
    names = [name for name in text_columns(tests) if not re.search(_NO_SERIES, name)]
    names += ["direction"] if "direction" in tests else []  # of the fibres, in a file of fatigue tests
    columns = [(name, tests[name]) for name in names if len(set(tests[name].tolist())) > 1]
    columns += [("", labels.map(series_in)) for name, labels in columns if re.fullmatch(_NAME, name)]
    for name, labels in sorted(columns, key=lambda pair: pair[0] not in ("orientation", "batch", "series")):
        sizes = Counter(filter(None, words := labels.tolist()))
        series = [word for word, size in sizes.items() if size >= FEWEST_IN_SERIES]
        if 1 < len(series) <= MOST_SERIES and 2 * sum(sizes[word] for word in series) > sizes.total():
            places = [series.index(word) if word in series else -1 for word in words]
            if places not in seen:
                seen.append(places)
                yield name, labels[np.array(places) >= 0]


def unlike_series(tests: pd.DataFrame, samples: int = 1) -> Split | None:
    """The labels by which the tests plainly differ, if any. `samples` like this one are being looked at."""
    ways = list(_labellings(tests))
    splits = (_compared(tests.loc[labels.index], labels, name) for name, labels in ways)
    level = math.log(FALSE_ALARMS / max(len(ways) * samples, 1))
    plain = [each for each in splits if each and each.log_chance < level and _matters(each, tests)]
    return min(plain, key=lambda each: each.log_chance, default=None)


def unlike_groups(tests: pd.DataFrame) -> Split | None:
    """Two or three groups that no label names, found at the widest gaps.

    The chance is multiplied by the number of ways to form such groups, so the search adds no false alarms.
    """
    tests = tests[~tests["runout"]] if "stress" in tests else tests
    if len(tests) < 4:
        return None
    for count in (2, 3):
        split = _compared(tests, pd.Series(_at_widest_gaps(tests, count), tests.index))
        if split and _matters(split, tests):
            log_chance = split.log_chance + len(tests) * math.log(count) - math.lgamma(count + 1)
            if split.stress_factor > FAR_APART and log_chance < math.log(FAR_FALSE_ALARMS):
                return split
            if _has_company(split) and log_chance < math.log(FALSE_ALARMS / 10):
                return split
    return None


def _at_widest_gaps(tests: pd.DataFrame, count: int) -> Indices:
    """Each test's group. Lives are seen along lines of many slopes, and the tightest grouping is taken."""
    value = tests["value"].to_numpy()
    x = np.log10(tests["stress"].to_numpy()) if "stress" in tests else 0 * value
    ways = []
    for slope in SLOPES if "stress" in tests else [0]:
        order = np.sort(position := value + slope * x)
        way = np.searchsorted(np.sort(order[np.argsort(np.diff(order))[1 - count :]]), position)
        design = np.column_stack([np.eye(count)[way], x])
        ways.append((np.std(value - design @ np.linalg.lstsq(design, value)[0]), way))
    return min(ways, key=lambda pair: pair[0])[1]


def _has_company(split: Split) -> bool:
    """One stray test is an outlier, and no group."""
    return bool((split.labels.value_counts() > 1).sum() > 1)


def check_alike(tests: pd.DataFrame, samples: Sequence[tuple[str, pd.DataFrame]], name: str) -> list[Notice]:
    """Refuse a sample in groups far apart, and warn of lesser differences. `samples` are named parts."""
    warnings = []
    for where, sample in samples:
        split = unlike_series(sample, len(samples))
        if not (split and split.stress_factor > FAR_APART):
            groups = unlike_groups(sample)
            split = groups if groups and (not split or groups.stress_factor > FAR_APART) else split
        if split is None:
            continue
        finding, cure = _described(split, sample, where), _cure(split, tests)
        if split.stress_factor > FAR_APART and _has_company(split):
            raise InputError(
                f"{name}: {finding} Tests so far apart, such as those along and across the fibres, "
                f"are not of one laminate. {cure}"
            )
        warnings.append(serious("unlike-tests", f"{finding} They were fitted as one.", cure))
    return warnings + _detail_warnings(tests)


def _described(split: Split, sample: pd.DataFrame, where: str) -> str:
    def group(label: object) -> str:
        own = sample.loc[split.labels.index[split.labels == label]]
        rows = f"rows {listing(sorted(set(own['row'])), 4)}"
        median = "" if "stress" in sample else f", about {np.exp(own['value'].median()):.3g} MPa"
        named = f"'{label:.40}', " if isinstance(label, str) else ""
        return f"{counted(len(own), 'test')} ({named}{rows}{median})"

    by = f"differ by '{split.column}'" if split.column else "fall into groups"
    compared = "last {} times as long as" if "stress" in sample else "are {} times as strong as"
    weakest, strongest = map(group, split.levels.index[[0, -1]])
    return f"The tests {where} {by}: {strongest} {compared.format(f'{split.factor:.3g}')} {weakest}."


def _cure(split: Split, tests: pd.DataFrame) -> str:
    if not split.column:
        return "Name each test's group in a column 'Batch', and choose one with where, or remove the others."
    # Series that were tested only at other R ratios, or only wet, are still needed.
    kept = [split.levels.index[0], *sorted(set(tests[split.column]) - set(split.levels.index) - {""})]
    choice = choose_rows(split.column, ",".join(kept))
    if split.stress_factor > FAR_APART:
        return f"Choose one; for the weaker, {choice}."
    return f"For the weakest, {choice}; to part them, at one R ratio, {set_option('pool', split.column)}."


def _detail_warnings(tests: pd.DataFrame) -> list[Notice]:
    details = details_of(tests)
    held = details != ""
    if not held.any():
        return []
    rows = listing(sorted(set(tests["row"][held])), 8)
    finding = f"Rows {rows} are of coupons with a structural detail ({listing(sorted(set(details[held])))})"
    if (pd.Series(held).groupby(tests["group"].to_numpy()).nunique() > 1).any():
        cure = "Choose one kind with where, or remove the other."
        return [serious("details-pooled", f"{finding}, and were fitted with plain ones.", cure)]
    cure = "Do not count it again in a stress concentration."
    return [caution("structural-detail", f"{finding}, so they do not describe the plain laminate.", cure)]
