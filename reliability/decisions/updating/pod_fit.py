"""A detection curve fitted to hit/miss trials by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import expit, ndtr, ndtri

from ...core.errors import InputError
from ...core.notices import caution, ranked
from ...core.types import Array
from ...core.wording import suggestion
from ...readers._tabular.options import TableOptions, options_of
from ...readers._tabular.table import DataTable, Source, read_table
from ..result import Decision

# Each has a standard deviation of 1, so that log_sd means the same for both.
LINKS: dict[str, Callable[[Array], Array]] = {
    "lognormal": ndtr,
    "log-logistic": lambda z: expit(z * np.pi / np.sqrt(3)),
}
VOCABULARY = {
    "size": "state|flaw size|defect size|damage size|crack length|crack size|length"
    "|stiffness loss|life used|damage|a",
    "hit": "hits|found|detected|hit miss|detection|result|outcome|indication",
    "trials": "inspections|attempts|looks",
}
HITS = ("hit", "found", "detected", "yes", "y", "true", "h")
MISSES = ("miss", "missed", "not found", "not detected", "undetected", "no", "n", "false", "m")
LENGTHS_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inch": 25.4}
FEW_TRIALS = 60
WIDEST_BOUND = 100.0  # times the 90% size


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DetectionFit(Decision):
    """A probability-of-detection curve fitted to trials. Sizes are in `unit`.

    Attributes
    ----------
    median, log_sd : float
        The size that is found half the time, and the standard deviation of its logarithm.
    false_alarm : float
        The share of the trials on sound material that gave a finding.
    size_90, size_90_95 : float
        The size that is found 90% of the time, and its 95% upper confidence bound.
    unit : str
        "mm", "fractions", or empty if the table does not say.
    """

    kind: str
    median: float
    log_sd: float
    false_alarm: float
    size_90: float
    size_90_95: float
    unit: str
    sizes: Array
    hits: Array
    trials: Array
    notes: tuple[str, ...]

    def _figures(self) -> dict[str, Any]:
        names = ("kind", "median", "log_sd", "false_alarm", "size_90", "size_90_95")
        return {name: getattr(self, name) for name in names} | {"trials": int(self.trials.sum())}


def fit_detection(data: Source, kind: str = "lognormal", **options: Any) -> DetectionFit:
    """Fit a probability-of-detection curve to hit/miss trials.

    The curve is POD(a) = F(ln(a / median) / log_sd). It is fitted by maximum likelihood, and the 90/95 size
    is found by profile likelihood.

    Parameters
    ----------
    data : path or DataFrame
        A table of `size` and `hit`, with `trials` if a row stands for several. Sizes in per cent become
        fractions, and lengths become mm. Rows of size 0 are sound material, and give the rate of false
        alarms.
    kind : {"lognormal", "log-logistic"}
        The distribution F.
    **options
        `where`, `columns`, `sheet`, `decimal` and `encoding`, as for any table.

    Returns
    -------
    DetectionFit

    References
    ----------
    MIL-HDBK-1823A (2009), Nondestructive Evaluation System Reliability Assessment: the hit/miss model.

    Examples
    --------
    >>> import pandas as pd
    >>> trials = pd.DataFrame({"size": [2, 8], "hits": [10, 45], "trials": [50, 50]})
    >>> round(fit_detection(trials).size_90, 1)
    8.0
    """
    if kind not in LINKS:
        raise InputError(f"kind: '{kind}' cannot be fitted; {suggestion(kind, LINKS)}")
    chosen = options_of(TableOptions, None, options)
    table = read_table(data, VOCABULARY, chosen)
    table.select(chosen.where)
    sizes, unit, hits, trials = _trials(table)
    flawed, link = sizes > 0, LINKS[kind]
    hit_sizes, missed_sizes = sizes[flawed & (hits > 0)], sizes[flawed & (hits < trials)]
    if not (len(hit_sizes) and len(missed_sizes) and hit_sizes.min() < missed_sizes.max()):
        raise table.problem(
            "no damage was missed that is larger than some that was found, so the curve's slope is unknown; "
            "add trials near the size at which it starts to be seen, or give median and log_sd"
        )
    false_alarm = float(hits[~flawed].sum() / max(trials[~flawed].sum(), 1))
    logs, z_90 = np.log(sizes[flawed]), brentq(lambda z: link(z) - 0.9, 0, 5)

    def misfit(log_90: float, log_spread: float) -> float:
        z = z_90 + (logs - log_90) / np.exp(log_spread)
        hit, miss = false_alarm + (1 - false_alarm) * link(z), link(-z)
        return -float(hits[flawed] @ np.log(hit + 1e-300) + (trials - hits)[flawed] @ np.log(miss + 1e-300))

    start, precise = [logs.mean() + logs.std(), np.log(logs.std())], {"xatol": 1e-7, "fatol": 1e-9}
    best = minimize(lambda point: misfit(*point), start, method="Nelder-Mead", options=precise)
    log_90, log_spread = best.x

    def beyond_bound(trial: float) -> float:
        least = minimize_scalar(lambda spread: misfit(trial, spread), bounds=(log_spread - 3, log_spread + 6))
        return float(2 * (least.fun - best.fun) - ndtri(0.95) ** 2)

    farthest = log_90 + np.log(WIDEST_BOUND)
    if not best.success or beyond_bound(farthest) <= 0:
        raise table.problem("these trials do not show that larger damage is found more often; add more")
    bound = float(np.exp(brentq(beyond_bound, log_90, farthest)))
    if trials[flawed].sum() < FEW_TRIALS:
        finding = f"Fewer than {FEW_TRIALS} trials leave the detection curve loose."
        table.warnings.append(caution("few-trials", finding, "Set lower_bound = true."))
    if bound > sizes.max():
        finding = "The 90/95 size is larger than any in the trials, so it is extrapolated."
        table.warnings.append(caution("detection-extrapolated", finding, "Add trials of larger damage."))
    if flawed.all():
        table.notes.append("No trial is of sound material (size 0), so the data say nothing of false alarms.")
    return DetectionFit(
        kind=kind,
        median=float(np.exp(log_90 - z_90 * np.exp(log_spread))),
        log_sd=float(np.exp(log_spread)),
        false_alarm=false_alarm,
        size_90=float(np.exp(log_90)),
        size_90_95=bound,
        unit=unit,
        sizes=sizes,
        hits=hits,
        trials=trials,
        notes=tuple(table.notes),
        status="converged",
        warnings=ranked(table.warnings),
        calls=0,
    )


def _trials(table: DataTable) -> tuple[Array, str, Array, Array]:
    """Sizes, their unit, hits and trials."""
    table.leave_out(np.isnan(table.numbers("size")) | (table.words("hit") == ""), "with no size or no result")
    sizes, unit = table.numbers("size"), table.column("size").unit.casefold()
    factors = {"": 1.0, "-": 1.0, "%": 0.01, "percent": 0.01} | LENGTHS_MM
    if unit not in factors:
        raise table.problem(
            f"the unit '{unit}' of the sizes is unknown; use %, {', '.join(LENGTHS_MM)} or none"
        )
    ours = "mm" if unit in LENGTHS_MM else "fractions" if unit else ""
    if factors[unit] != 1:
        table.notes.append(f"Sizes in {unit} were turned into {ours}.")
    table.refuse(sizes < 0, "size", "is below 0; a size is 0 for sound material, and above it for damage")
    words = np.array([word.casefold() for word in table.words("hit")])
    is_word = np.isin(words, HITS + MISSES)
    hits = np.where(
        is_word, np.isin(words, HITS), table.numbers("hit", True, f"^({'|'.join(HITS + MISSES)})$")
    )
    trials = table.numbers("trials", whole=True) if "trials" in table else np.ones(len(table))
    if "trials" in table:
        table.refuse(~(trials >= 1) | (trials % 1 != 0), "trials", "must be a whole number, 1 or more")
    cure = "must be hit or miss, 1 or 0, or a count of hits no greater than a column of trials"
    table.refuse(~((hits >= 0) & (hits <= trials)) | (hits % 1 != 0), "hit", cure)
    return sizes * factors[unit], ours, hits, trials
