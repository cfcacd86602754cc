"""Specimens followed over time (weight gain, stiffness, crack growth), and ratios of stress."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from ..core.ranges import Range
from ..core.types import Array
from ..core.wording import counted, listing
from ..physics.paris import effective_range, width_correction
from ._tabular.headers import Vocabulary
from ._tabular.options import Reading, TableOptions, choose_rows, options_of, set_option
from ._tabular.table import DataTable, Source, read_table
from ._tabular.units import (
    CYCLES,
    GROWTH_RATE,
    INTENSITY,
    LENGTH,
    MASS,
    PERCENT,
    STRAIN,
    STRESS,
    TIME,
    unit_key,
)
from ._tabular.unused import name_unused
from .screening import HARMLESS, VALIDITY_COLUMNS, keep_valid_tests
from .stresses import STRESS_COLUMNS, StressOptions, peak_and_ratio, stated_ratio

_SPECIMEN = {"specimen": "specimen|specimen id|specimen number|coupon|coupon id|sample|sample id|id"}
_CYCLES = {"cycles": "cycles|cycle|n|number of cycles|cycle number|cycle count|n cycles"}
WEIGHT_GAIN_COLUMNS = _SPECIMEN | {
    "time": "time|immersion time|soak time|exposure time|ageing time|aging time|elapsed time|duration|t"
    "|days|hours",
    "weight_gain": "weight gain|mass gain|moisture gain|moisture content|moisture uptake|water uptake|uptake"
    "|weight change|mass change|moisture|gain|mt",
    "mass": "mass|weight",
    "temperature": "temperature|water temperature|bath temperature|ageing temperature|aging temperature",
    "thickness": "thickness|h",
}
STIFFNESS_COLUMNS = STRESS_COLUMNS | _SPECIMEN | _CYCLES | {
    "relative_modulus": "relative modulus|e/e0|en/e0|normalised modulus|normalized modulus|relative stiffness"
    "|normalised stiffness|normalized stiffness",
}  # fmt: skip
CRACK_COLUMNS = STRESS_COLUMNS | _SPECIMEN | _CYCLES | {
    "growth_rate": "growth rate|crack growth rate|da/dn|rate",
    "intensity_range": "delta k|δk|dk|k range|stress intensity range|stress intensity factor range",
    "max_intensity": "k max|max stress intensity|max stress intensity factor",
    "effective_range": "delta k eff|δk eff|dk eff|effective delta k",
    "crack_length": "half crack length|crack half length|a|crack length",
    "width": "width|w|panel width",
}  # fmt: skip
RATIO_COLUMNS = {
    "ratio": "stress ratio|strain ratio|concentration|stress concentration|stress concentration factor|scf|kt"
    "|k t|concentration factor",
    "local": "local stress|hot spot stress|peak stress|measured stress|local strain|hot spot strain"
    "|measured strain",
    "nominal": "nominal stress|far field stress|reference stress|nominal strain|far field strain",
    "error": "standard error|error|sd|std|uncertainty",
}


class WeightGainOptions(TableOptions):
    time_unit: str | None = None
    gain_unit: str | None = None
    thickness_mm: Annotated[float | None, Range(0.1, 500)] = Field(None, gt=0)
    temperature_c: float | None = Field(None, ge=-3, le=100)


class CrackOptions(StressOptions):
    intensity_unit: str | None = None
    rate_unit: str | None = None
    width_mm: Annotated[float | None, Range(5, 1e4)] = Field(None, gt=0)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Measurements(Reading):
    """`frame` has each row's number in the file, and the columns that its reader names."""

    frame: pd.DataFrame


def read_weight_gain(
    source: Source, options: WeightGainOptions | None = None, **keywords: Any
) -> Measurements:
    """Weighings in water: specimen, time_s, gain_percent, temperature_c and thickness_mm."""
    options = options_of(WeightGainOptions, options, keywords)
    table = _opened(source, WEIGHT_GAIN_COLUMNS, options)
    heading = table.column("time").heading
    time = table.quantity(
        "time", TIME, "time_unit", options.time_unit, heading if TIME.factor(heading) else ""
    )
    table.refuse(time < 0, "time", "is negative; count from the start of the soak")
    temperature = _stated(table, "temperature", "temperature_c", options.temperature_c, 40)
    thickness = _stated(table, "thickness", "thickness_mm", options.thickness_mm, 2)
    specimen = _specimens(table, {"°C": temperature, "mm": thickness})
    if "weight_gain" in table or "mass" not in table:
        gain = table.quantity("weight_gain", PERCENT, "gain_unit", options.gain_unit)
    else:
        mass = table.quantity("mass", MASS, "", None, "g")
        dry = pd.Series(np.where(time == 0, mass, np.nan)).groupby(specimen).transform("mean").to_numpy()
        table.refuse(~(dry > 0), "mass", "has no dry mass to go by; add this specimen's weighing at time 0")
        gain = 100 * (mass / dry - 1)
    if (wild := np.abs(gain) > 30).any():
        raise table.problem(
            f"a gain of {gain[wild][0]:.3g}% is not believable; check its unit", wild.argmax()
        )
    columns = {"time_s": time, "gain_percent": gain, "temperature_c": temperature, "thickness_mm": thickness}
    frame = _complete(table, specimen, columns)
    frame = frame[table.leave_out((frame["time_s"] == 0).to_numpy(), "of dry weighings", warn=False)]
    return _measurements(table, frame)


def read_stiffness(source: Source, options: StressOptions | None = None, **keywords: Any) -> Measurements:
    """Modulus against cycles: specimen, cycles, modulus_mpa and peak_stress_mpa."""
    options = options_of(StressOptions, options, keywords)
    table = _opened(source, STIFFNESS_COLUMNS, options)
    cycles = _cycles(table)
    if "modulus" in table or "relative_modulus" not in table:
        ours, modulus = "modulus", table.quantity("modulus", STRESS, "modulus_unit", options.modulus_unit)
    elif options.modulus_gpa is None:
        raise table.problem(
            f"holds relative moduli; {set_option('modulus_gpa', 40)} with the initial modulus"
        )
    else:
        ours = "relative_modulus"
        modulus = 10 * options.modulus_gpa * table.quantity(ours, PERCENT, "", None, "fraction")
    table.refuse((modulus < 100) | (modulus > 1e6), ours, "is no believable modulus in its unit")
    strains = [name for name in ("max_strain", "peak_strain") if name in table]
    if strains and not any(name in table for name in STRESS_COLUMNS if "stress" in name):
        load = np.abs(table.quantity(strains[0], STRAIN, "strain_unit", options.strain_unit))
        specimen = _specimens(table, {"strain": load})
        order = np.argsort(cycles, kind="stable")
        stress = (
            load * pd.Series(modulus[order], order).groupby(specimen[order]).transform("first").sort_index()
        )
        table.notes.append("The strains are those of the first cycle, in tests at a constant load.")
    else:
        stress = peak_and_ratio(table, options)[0]
        specimen = _specimens(table, {"MPa": stress})
    columns = {"cycles": cycles, "modulus_mpa": modulus, "peak_stress_mpa": np.asarray(stress)}
    frame = _complete(table, specimen, columns)
    loads = frame["peak_stress_mpa"].groupby(frame["specimen"])
    if (changed := (loads.transform("max") > 1.1 * loads.transform("min")).to_numpy()).any():
        raise table.problem(
            "this specimen's load changes by over 10%; give tests at a constant load, each with its own name",
            changed.argmax(),
        )
    strain = (frame["peak_stress_mpa"] / frame["modulus_mpa"]).to_numpy()
    if (wild := (strain > 0.2) | (strain < 1e-5)).any():
        raise table.problem(f"stress over modulus is {strain[wild][0]:.2g}; check both units", wild.argmax())
    return _measurements(table, frame)


def read_crack_growth(source: Source, options: CrackOptions | None = None, **keywords: Any) -> Measurements:
    """Growth rates: specimen, rate_mm_cycle, and the effective range of K as range_mpa_sqrt_mm."""
    options = options_of(CrackOptions, options, keywords)
    table = _opened(source, CRACK_COLUMNS, options)
    if "growth_rate" not in table and "crack_length" in table:
        return _from_crack_lengths(table, options)
    rate = table.quantity("growth_rate", GROWTH_RATE, "rate_unit", options.rate_unit)
    table.refuse((rate <= 0) | (rate > 10), "growth_rate", "is no rate of fatigue growth; remove the row")
    ours = next((name for name in ("effective_range", "max_intensity") if name in table), "intensity_range")
    intensity = table.quantity(ours, INTENSITY, "intensity_unit", options.intensity_unit)
    table.refuse(intensity <= 0, ours, "must be positive")
    ratio = np.zeros(len(table))
    if ours != "effective_range":
        ratio = _crack_ratio(table, stated_ratio(table, options))
        if ours == "intensity_range" and (ratio < 0).any():
            table.notes.append("Where R is negative, the range of K is its tensile part, as in ASTM E647.")
        peak = intensity / (1 - np.maximum(ratio, 0)) if ours == "intensity_range" else intensity
        intensity = effective_range(peak, ratio * peak)
    columns = {"rate_mm_cycle": rate, "range_mpa_sqrt_mm": intensity}
    return _measurements(table, _complete(table, _specimens(table, {"as R": ratio}), columns))


def _from_crack_lengths(table: DataTable, options: CrackOptions) -> Measurements:
    """The secant method, for a centre crack. Each reading serves once, so the errors are independent."""
    length = table.quantity("crack_length", LENGTH, "", None)
    width = _stated(table, "width", "width_mm", options.width_mm, 100)
    table.refuse(
        (length <= 0) | (2 * length >= width),
        "crack_length",
        "must run from the centre to one tip, within the panel",
    )
    stress, ratio = peak_and_ratio(table, options)
    ratio = _crack_ratio(table, ratio)
    stress = stress / np.maximum(1, -ratio)
    columns = {"cycles": _cycles(table), "length": length, "width": width, "stress": stress, "ratio": ratio}
    frame = _complete(table, _specimens(table, {"MPa": stress, "as R": ratio}), columns)
    frame = frame.sort_values(["specimen", "cycles"], kind="stable")
    grouped = frame.groupby("specimen")
    frame = frame.assign(grown=grouped["length"].diff(), taken=grouped["cycles"].diff())
    frame = frame[grouped.cumcount() % 2 == 1]
    if (still := ~((frame["grown"] > 0) & (frame["taken"] > 0))).any() or frame.empty:
        place = f"in row {frame['row'][still].iloc[0]}" if len(frame) else "in any specimen"
        raise table.problem(
            f"the crack has not grown since the reading before {place}; keep readings further apart"
        )
    middle = (frame["length"] - frame["grown"] / 2).to_numpy()
    peak = (
        frame["stress"].to_numpy()
        * np.sqrt(np.pi * middle)
        * width_correction(middle, frame["width"].to_numpy())
    )
    table.notes.append("Each pair of readings gives one rate, for a centre crack measured to one tip.")
    frame = frame.assign(
        rate_mm_cycle=frame["grown"] / frame["taken"],
        range_mpa_sqrt_mm=effective_range(peak, peak * frame["ratio"].to_numpy()),
    )
    return _measurements(table, frame[["row", "specimen", "rate_mm_cycle", "range_mpa_sqrt_mm"]], "rate")


def _crack_ratio(table: DataTable, ratio: Array) -> Array:
    if np.isnan(ratio).all():
        raise table.problem(
            f"crack closure depends on the R ratio; add a column of them, or {set_option('r_ratio', 0.1)} "
            "with that of your tests"
        )
    if (ratio >= 1).any():
        raise table.problem(
            "a crack does not grow at an R ratio above 1; remove the row", (ratio >= 1).argmax()
        )
    return ratio


def read_stress_ratios(source: Source, options: TableOptions | None = None, **keywords: Any) -> Measurements:
    """Local over nominal stress: ratio, and its standard error (0 where none is given)."""
    options = options_of(TableOptions, options, keywords)
    table = _opened(source, RATIO_COLUMNS, options)
    if "ratio" in table or "local" not in table:
        ours, ratio = "ratio", table.numbers("ratio")
    else:
        ours, units = "local", [table.column(name).unit for name in ("local", "nominal")]
        kind = next((each for each in (STRESS, STRAIN) if all(map(each.factor, units))), None)
        if kind is None and unit_key(units[0]) != unit_key(units[1]):
            raise table.problem("the local and the nominal column need units of one kind; write both units")
        local, nominal = (
            table.quantity(name, kind, "", None) if kind else table.numbers(name)
            for name in ("local", "nominal")
        )
        table.refuse(nominal == 0, "nominal", "gives no ratio; remove the row")
        ratio = local / nominal
    table.refuse((ratio < 0.05) | (ratio > 100), ours, "gives no believable ratio of local to nominal stress")
    error = np.zeros(len(table))
    if "error" in table:
        error, unit = np.nan_to_num(table.numbers("error")), table.column("error").unit
        if unit and PERCENT.factor(unit) != 1:
            raise table.problem(f"'{table.column('error').heading}' must be the ratio's error: bare, or in %")
        error = error * ratio / 100 if unit else error
        table.refuse((error < 0) | (error > ratio), "error", "is no standard error of this ratio")
    frame = pd.DataFrame({"row": table.rows, "ratio": ratio, "error": error})
    frame = frame[table.leave_out(np.isnan(ratio), "without a ratio")].reset_index(drop=True)
    name_unused(table, f"{HARMLESS}|blade")
    table.notes.append(f"Used {counted(len(frame), 'ratio')}.")
    return Measurements(frame=frame, **table.account())


def _opened(source: Source, vocabulary: Vocabulary, options: TableOptions) -> DataTable:
    table = read_table(source, {**vocabulary, **VALIDITY_COLUMNS}, options)
    for label in ("specimen", "temperature", "thickness", "width", "max_stress", "r_ratio"):
        if label in table:
            table.fill_down(label)
    table.select(options.where)
    keep_valid_tests(table)
    # Tests of different materials have different constants.
    for name, position in table.other_columns().items():
        kinds = list(dict.fromkeys(table.words(position)))
        if (
            name in ("material", "laminate", "resin", "layup", "lay_up")
            and len(kinds) > 1
            and position not in table.chosen_by
        ):
            raise table.problem(f"holds the {name}s {listing(kinds)}; {choose_rows(name, kinds[0])}")
    return table


def _cycles(table: DataTable) -> Array:
    factor = table.factor("cycles", CYCLES, "", None, "cycles")
    cycles = factor * table.numbers("cycles", whole=factor == 1)
    table.refuse((cycles < 0) | (cycles > 1e13), "cycles", "is no count of cycles")
    return cycles


def _stated(table: DataTable, ours: str, option: str, given: float | None, example: float) -> Array:
    """A length in mm or a temperature in Celsius, from its column or else from its option."""
    if (ours in table) == (given is not None):
        cure = f"add a column '{option}', or {set_option(option, example)} with yours"
        raise table.problem(
            f"has its own {ours}; remove {option}" if ours in table else f"gives no {ours}; {cure}"
        )
    if given is not None:
        return np.full(len(table), given)
    if ours != "temperature":
        values = table.quantity(ours, LENGTH, "", None)
        table.refuse(values <= 0, ours, "must be positive")
        return values
    values, scale = table.numbers(ours), unit_key(table.column(ours).unit).removeprefix("deg")
    values = {"k": values - 273.15, "f": (values - 32) / 1.8}.get(scale, values)
    shown = {"k": "K", "f": "°F"}.get(scale, "°C")
    table.notes.append(f"'{table.column(ours).heading}' is in {shown}.")
    table.refuse((values < -3) | (values > 100), ours, "is no temperature of liquid water; write its unit")
    return values


def _specimens(table: DataTable, conditions: dict[str, Array]) -> Any:
    """Each row's specimen: by name or, without names, one for each set of conditions."""
    if table.filled("specimen"):
        names = table.words("specimen")
        table.refuse(names == "", "specimen", "leaves the specimen unknown; name it")
        return names
    table.notes.append(
        "No specimens are named, so the rows of the same conditions are taken as one specimen."
    )
    rows = zip(*conditions.values(), strict=True)
    labels = [
        ", ".join(f"{value:.3g} {unit}" for value, unit in zip(row, conditions, strict=True)) for row in rows
    ]
    return np.array(labels, dtype=object)


def _complete(table: DataTable, specimen: Any, columns: dict[str, Array]) -> pd.DataFrame:
    frame = pd.DataFrame({"row": table.rows, "specimen": specimen, **columns})
    return frame[table.leave_out(frame.isna().any(axis=1).to_numpy(), "with an empty cell")]


def _measurements(table: DataTable, frame: pd.DataFrame, noun: str = "row") -> Measurements:
    name_unused(table, f"{HARMLESS}|life|time(_\\w+)?")
    table.notes.append(
        f"Used {counted(len(frame), noun)} of {counted(frame['specimen'].nunique(), 'specimen')}."
    )
    return Measurements(frame=frame.reset_index(drop=True), **table.account())
