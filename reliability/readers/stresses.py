"""A test's peak stress and R ratio, however its file states them."""

import re
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..core.ranges import MODULUS_GPA
from ..core.types import Array, Mask
from ._tabular.headers import name_key
from ._tabular.options import TableOptions, map_column, set_option
from ._tabular.table import DataTable
from ._tabular.units import STRAIN, STRESS


def _headings(quantity: str, *symbols: str) -> dict[str, str]:
    def named(word: str, *subscripts: str) -> str:
        short = [f"{symbol} {subscript}" for symbol in symbols for subscript in (word, *subscripts)]
        return "|".join([f"{word} {quantity}", f"{quantity} {word}", *short])

    return {
        f"peak_{quantity}": named("peak") + f"|max abs {quantity}|max absolute {quantity}",
        f"max_{quantity}": named("max") + f"|upper {quantity}|max cyclic {quantity}|max fatigue {quantity}",
        f"min_{quantity}": named("min") + f"|lower {quantity}|min cyclic {quantity}",
        f"{quantity}_amplitude": named("amplitude", "a", "alt") + f"|alternating {quantity}",
        f"mean_{quantity}": named("mean", "m"),
        f"{quantity}_range": named("range", "r") + "".join(f"|delta {s}" for s in (quantity, *symbols)),
        quantity: "|".join([quantity, f"{quantity} level", f"cyclic {quantity}", *symbols]),
    }


STRESS_COLUMNS = _headings("stress", "s", "sigma", "sig") | _headings("strain", "epsilon")
for _ours, _word in zip(STRESS_COLUMNS, ("peak", "max", "min", "amplitude", "mean", "range"), strict=False):
    STRESS_COLUMNS[_ours] += f"|{_word}"
STRESS_COLUMNS |= {
    "r_ratio": "r ratio|r|r value|stress ratio|load ratio|stress ratio r|load ratio r|strain ratio|ratio"
    "|r value 1|r ratio 1|r 1|r factor|smin/smax|sigma min/sigma max",
    "modulus": "modulus|e|youngs modulus|young's modulus|elastic modulus|e modulus|stiffness",
}
_KINDS = {"peak": "peak_{}", "max": "max_{}", "min": "min_{}", "amplitude": "{}_amplitude"}
_KINDS |= {"mean": "mean_{}", "range": "{}_range", "bare": "{}"}


class StressOptions(TableOptions):
    stress_unit: str | None = None
    strain_unit: str | None = None
    modulus_gpa: Annotated[float | None, MODULUS_GPA] = Field(None, gt=0)
    modulus_unit: str | None = None
    stress_is: Literal["peak", "max", "amplitude", "range"] | None = None
    r_ratio: float | None = None


def peak_and_ratio(table: DataTable, options: StressOptions) -> tuple[Array, Array]:
    """The largest absolute stress of each row in MPa, and minimum over maximum. NaN is unknown."""
    given = _stresses(table, options)
    ratio = stated_ratio(table, options)
    if "range" in given:
        given.setdefault("amplitude", given["range"] / 2)
    if "max" in given and "min" in given:
        peak, worked_out = _from_extremes(table, given["max"], given["min"], ratio)
    elif "amplitude" in given and "mean" in given:
        mean, amplitude = given["mean"], given["amplitude"]
        peak, worked_out = _from_extremes(table, mean + amplitude, mean - amplitude, ratio)
    elif "peak" in given:
        return np.abs(given["peak"]), ratio
    elif "max" in given and ("amplitude" in given or "mean" in given):
        swing = given["amplitude"] if "amplitude" in given else given["max"] - given["mean"]
        peak, worked_out = _from_extremes(table, given["max"], given["max"] - 2 * swing, ratio)
    elif "max" in given:
        return _from_maximum(table, given["max"], ratio, settled=options.stress_is == "max"), ratio
    elif np.isnan(ratio).all():
        raise table.problem(
            f"the {next(iter(given))} alone does not fix the peak stress; add a column of R ratios or of "
            f"mean stresses, or {set_option('r_ratio', 0.1)} with the ratio of your tests"
        )
    elif "amplitude" in given:
        with np.errstate(divide="ignore", invalid="ignore"):
            lesser = np.where(np.abs(ratio) > 1, 1 / ratio, ratio)
            return 2 * given["amplitude"] / (1 - lesser), ratio
    elif "min" in given:
        return _from_minimum(given["min"], ratio), ratio
    else:
        raise table.missing("max_stress", "maximum stress, amplitude or range")
    return peak, worked_out


def _stresses(table: DataTable, options: StressOptions) -> dict[str, Array]:
    """The stress columns in MPa, by kind. Strains serve where there are none."""
    for quantity in ("stress", "strain"):
        names = {
            kind: name.format(quantity) for kind, name in _KINDS.items() if name.format(quantity) in table
        }
        if names:
            break
    else:
        raise table.missing("max_stress", "stress or strain")
    if "max" in names and "min" in names:
        names = {kind: names[kind] for kind in ("max", "min")}
    elif set(names) - {"bare", "mean", "min"}:
        names.pop("bare", None)
    written = [table.column(name).unit for name in names.values() if table.column(name).unit]
    headings = name_key(" ".join(table.column(name).heading for name in names.values()))
    if quantity == "strain" or (written and STRAIN.factor(written[0]) and "stress" not in headings):
        modulus = _modulus_mpa(table, options)
        given = {
            k: modulus * table.quantity(n, STRAIN, "strain_unit", options.strain_unit)
            for k, n in names.items()
        }
    else:
        # CCFatigue's format has no units in its headings, and prescribes MPa.
        usual = "MPa" if {"stress_ratio", "stress_max", "cycles_to_failure"} <= set(table.headings) else ""
        usual = written[0] if len(set(written)) == 1 else usual
        given = {
            k: table.quantity(n, STRESS, "stress_unit", options.stress_unit, usual) for k, n in names.items()
        }
    for kind in {"amplitude", "range"} & set(given):
        table.refuse(given[kind] < 0, names[kind], "is negative; an amplitude or a range is a size")
    if "bare" in given:
        meaning = _meaning(table, names["bare"], options, alone=len(given) == 1)
        given[meaning] = given.pop("bare")
    elif options.stress_is == "peak" and set(given) == {"max"}:
        given = {"peak": given["max"]}
    elif options.stress_is and options.stress_is not in given:
        raise table.problem(
            f"stress_is says {options.stress_is}, but the headings say {' and '.join(given)}; remove the "
            "option"
        )
    return given


def _meaning(table: DataTable, ours: str, options: StressOptions, alone: bool) -> str:
    """What a column that is headed just 'stress' holds."""
    heading = table.column(ours).heading
    if options.stress_is:
        table.notes.append(f"'{heading}' is the {options.stress_is} of the cycle, as stress_is says.")
        return options.stress_is
    cure = f'{set_option("stress_is", "peak")}, or "amplitude" or "range"'
    if not alone or "r_ratio" in table or options.r_ratio is not None or "cyclic" in heading.lower():
        raise table.problem(f"'{heading}' may be the peak, the amplitude or the range of the cycle; {cure}")
    finding = f"'{heading}' was taken as the peak of the cycle, not its amplitude or range."
    table.warn("stress-as-peak", finding, f"To settle that, {cure}.")
    return "peak"


def _modulus_mpa(table: DataTable, options: StressOptions) -> Array | float:
    if options.modulus_gpa is not None:
        table.notes.append(f"Strains became stresses with a modulus of {options.modulus_gpa:g} GPa.")
        return 1e3 * options.modulus_gpa
    if "modulus" not in table:
        raise table.problem(
            "the tests are given as strains, and a modulus is needed to make stresses of them; add a column "
            f"'Modulus (GPa)', or {set_option('modulus_gpa', 40)} with your laminate's"
        )
    return table.quantity("modulus", STRESS, "modulus_unit", options.modulus_unit)


def stated_ratio(table: DataTable, options: StressOptions) -> Array:
    ratio = np.full(len(table), np.nan)
    if "r_ratio" in table:
        ratio = table.numbers("r_ratio", ignoring=r"^r\s*=|^\*$|^static.*|^[+-]?(inf(inity)?|∞)$")
        words = np.array([word.casefold().lstrip("+-") for word in table.words("r_ratio")])
        ratio = np.where(np.isin(words, ["inf", "infinity", "∞"]), -np.inf, ratio)
        table.refuse(ratio == 1, "r_ratio", "means a steady load, which is no fatigue test; remove the row")
    elif options.r_ratio is None and not ("max_stress" in table and "min_stress" in table):
        _refuse_unknown_ratios(table)
    if options.r_ratio is None:
        return ratio
    if options.r_ratio == 1 or (~np.isnan(ratio) & ~same_ratio(ratio, options.r_ratio)).any():
        raise table.problem(
            f"r_ratio = {options.r_ratio:g} cannot hold for all these tests; the option states the ratio of "
            "a file that has none. To choose rows, use where (--where r_ratio=0.1)"
        )
    return np.where(np.isnan(ratio), options.r_ratio, ratio)


def _refuse_unknown_ratios(table: DataTable) -> None:
    """Tests at several R ratios must never be pooled because their column has an unusual heading."""
    for name, position in table.other_columns().items():
        if re.search(r"(^|_)(r\d?|ratio)(_|$)", name) and len(set(table.words(position))) > 1:
            heading = table.headings[position]
            raise table.problem(
                f"'{heading}' may be the R ratio; if it is, {map_column('r_ratio', heading)}, and if not, "
                f"{set_option('r_ratio', 0.1)} with the ratio of your tests"
            )


def same_ratio(first: Array, second: Array | float) -> Mask:
    """Whether R ratios differ by no more than the rounding of the stresses that they come from."""
    gap = np.abs(np.arctan(first) - np.arctan(second))
    return np.minimum(gap, np.pi - gap) < 0.015


def _from_extremes(table: DataTable, maximum: Array, minimum: Array, stated: Array) -> tuple[Array, Array]:
    # In compression many laboratories call the larger magnitude the maximum.
    swapped = (maximum < minimum) & (minimum <= 0)
    if swapped.any():
        table.notes.append(
            "In compression the 'maximum' is the larger magnitude; R is still minimum / maximum."
        )
    maximum, minimum = np.where(swapped, minimum, maximum), np.where(swapped, maximum, minimum)
    if (wrong := maximum <= minimum).any():
        raise table.problem("the maximum stress is not above the minimum; correct the row", np.argmax(wrong))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.round(minimum / maximum, 6)
        unsigned = (minimum > 0) & (stated > 1) & same_ratio(1 / ratio, stated)
        ratio = np.where(unsigned, stated, ratio)
    if (differs := ~np.isnan(stated + ratio) & ~same_ratio(ratio, stated)).any():
        index = np.argmax(differs)
        table.warn(
            "ratios-disagree",
            f"The stated R ratio differs from minimum / maximum in {differs.sum()} of the rows, first in row "
            f"{table.rows[index]} ({stated[index]:g} against {ratio[index]:.3g}). The stresses were "
            "believed.",
        )
    peak = np.maximum(np.abs(maximum), np.abs(minimum))
    # With one extreme blank, R stands in for it.
    lone = np.isnan(minimum) & ~np.isnan(stated)
    peak = np.where(lone, _from_maximum(table, np.where(lone, maximum, np.nan), stated), peak)
    peak = np.where(np.isnan(maximum), _from_minimum(minimum, stated), peak)
    return peak, np.where(np.isnan(ratio), stated, ratio)


def _from_minimum(minimum: Array, ratio: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.abs(minimum) * np.maximum(1, 1 / np.abs(ratio))


def _from_maximum(table: DataTable, maximum: Array, ratio: Array, settled: bool = False) -> Array:
    negative = maximum < 0
    if (wrong := negative & (np.abs(ratio) < 1)).any():
        raise table.problem(
            "a negative maximum stress needs R above 1 (R is minimum / maximum, with signs)", np.argmax(wrong)
        )
    if ((maximum > 0) & (ratio > 1)).any():
        table.notes.append("Where R is above 1, the positive 'maximum' is the size of the compressive peak.")
    # Below R = 0 the maximum is positive, so a negative one shows a column of signed peaks, as OptiDAT's is.
    is_optidat = "r_ratio" in table and name_key(table.column("r_ratio").heading) == "rvalue1"
    if (negative & ((ratio < 0) & np.isfinite(ratio) | (is_optidat and not settled))).any():
        table.notes.append("A negative 'maximum' is the compressive peak of its cycle.")
        negative = np.zeros_like(negative)
    if (negative & (ratio > 1)).any() and not settled:
        table.warn(
            "maximum-or-peak",
            "Where R is above 1, the negative maximum was taken as the lesser compression, so the peak is R "
            "times it.",
            f"If it is the peak itself, {set_option('stress_is', 'peak')}.",
        )
    tensile = (maximum > 0) & (ratio < -1) & np.isfinite(ratio)
    if tensile.any() and not settled:
        table.warn(
            "maximum-or-peak",
            "Where R is below -1, the maximum was taken as the tension, so the compressive peak is |R| times "
            "it.",
            f'If it is the size of that peak, {set_option("stress_is", "peak")}, and if not, to "max".',
        )
    return np.abs(maximum) * np.where(
        tensile | (negative & (ratio > 1) & np.isfinite(ratio)), np.abs(ratio), 1.0
    )
