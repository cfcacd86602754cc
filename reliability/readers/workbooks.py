"""The SNL/MSU/DOE composite fatigue database, in the workbooks that Montana State University publishes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.wording import counted, listing
from ._tabular.encoding import read_bytes
from ._tabular.headers import Vocabulary, name_key
from ._tabular.locate import Grid, Sheets, is_workbook, workbook_sheets
from ._tabular.numbers import text_of
from ._tabular.options import Choice, TableOptions, choices_in, choose_rows
from ._tabular.table import DataTable
from .remarks import PLAIN, detail_in, series_in

_FIELDS = {
    "material": ["Material"],
    "layup": ["Lay-up"],
    "resin": ["Resin"],
    "coupon": ["Coupon"],
    "max": ["Max. Stress, MPa", "High Block Max. Stress, MPa", "Max. Stress Block 1, MPa"],
    "min": ["Min. Stress, MPa", "High Block Min. Stress, MPa"],
    "ratio": ["R-value", "R-value Block 1"],
    "cycles": ["Cycles", "Total Cycles", "Cycles to Failure or in Block 1"],
    "runout": ["Runout", "Min. % Strain"],  # part of the environmental tab has its run-outs a column early
    "moisture": ["Moisture Gain, %"],
    "temperature": ["Testing Temperature, OC"],
    "notes": ["Notes", "Comments"],
    "damage": [
        "Cycles for 50% strain increase",
        "Cycles for 100% strain increase",
        "Cycles for 25% reduction in Modulus",
        "Cycles for 1% strain",
    ],
    "program": ["Fatigue Program"],
    "kind": ["Test Type"],
    "fabric": ["0 Deg fabric"],
    "cross_fabric": ["90 deg fabric"],
    "axial": ["%, 0 Deg"],
    "low_max": ["Low Block Max. Stress, MPa"],
    "low_min": ["Low Block Min. Stress, MPa"],
}
_FIELD_OF = {name_key(heading): field for field, headings in _FIELDS.items() for heading in headings}
# Bonded joints, creep, ply drops and fracture: these give no life or strength of a laminate.
_OTHER_TESTS = ("adhesives", "misctests")
_MOISTURE = re.compile(r"(\d+(?:\.\d+)?) ?% ?(?:\(|moisture)")
_TEMPERATURE = re.compile(r"(-?\d+)\s*[̊°º]\s*C")
_ACROSS = re.compile(r"transverse (lam|direction|test)|weft direction", re.IGNORECASE)
_STRAY_REMARK = re.compile(r"water\)|Fabric w|crystals")
# Tests along and across the fibres whose stresses differ by less may be meant as one sample.
_LIKE_STRESSES = 1.5


def list_materials(path: str | Path) -> pd.DataFrame:
    """Each material and lay-up on each tab, with its numbers of fatigue, wet fatigue and static tests."""
    path = Path(path).expanduser()
    tests = _tests(_sheets_of(path))
    if tests.empty:
        raise InputError(f"{path.name}: is not a workbook of the SNL/MSU/DOE database")
    fatigue = tests["test"] == "fatigue"
    counts = tests.assign(
        fatigue=fatigue, wet=fatigue & (tests["condition"] == "wet"), static=tests["test"] == "static"
    )
    return counts.groupby(["material", "layup", "sheet"])[["fatigue", "wet", "static"]].sum().reset_index()


def read_database(path: Path) -> pd.DataFrame:
    """Every test of a workbook, with its laminate's fabrics; empty if this is some other file.

    `test` is "fatigue", "static", "spectrum" or "blocks". Repeated blocks of two levels have the lower one in
    `low_max_stress_mpa` and `low_min_stress_mpa`, and the higher one's share of the cycles in `share`.
    """
    tests = []
    for title, _, cells in _records(_sheets_of(path)):
        if test := _test(cells) or _block_test(cells):
            axial = re.match(r"[\d.]+", text_of(cells.get("axial", [""])[0]))
            fabrics = "; ".join(map(text_of, cells.get("fabric", []) + cells.get("cross_fabric", [])))
            share = float(axial[0]) / 100 if axial else np.nan
            tests.append(test | {"sheet": title, "fabrics": fabrics, "axial_share": share})
    return _with_details(pd.DataFrame(tests))


def _block_test(cells: dict[str, list[Any]]) -> dict[str, Any] | None:
    counts = re.fullmatch(r"2 block, ([1-9]\d*)H/([1-9]\d*)L", text_of(cells.get("notes", [""])[0]))
    test = _test({**cells, "notes": []})
    if not counts or not test:
        return None
    high, low = map(int, counts.groups())
    # The compression tests have the two levels in each other's columns.
    levels = [(cells[f"{level}max"][0], cells[f"{level}min"][0]) for level in ("", "low_")]
    smaller, larger = sorted(levels, key=lambda level: level[0] - level[1])
    names = ("max_stress_mpa", "min_stress_mpa", "low_max_stress_mpa", "low_min_stress_mpa")
    stresses = dict(zip(names, (*larger, *smaller), strict=True))
    return test | stresses | {"test": "blocks", "share": high / (high + low)}


def database_table(
    sheets: Sheets,
    name: str,
    vocabulary: Vocabulary,
    options: TableOptions,
    test: Literal["fatigue", "static"],
) -> DataTable | None:
    """The like tests that `options.where` chooses, or None if this is some other workbook."""
    tests = _tests(sheets)
    if tests.empty:
        return None
    where = {
        "layup" if name_key(key) == "layup" else key.lower(): value for key, value in options.where.items()
    }
    tests = tests[tests["test"] == ("spectrum" if "spectrum" in where else test)].drop(columns="test")
    if test == "static":
        tension, compression = tests.pop("max_stress_mpa"), tests.pop("min_stress_mpa")
        tests = tests.assign(strength_mpa=tension.fillna(-compression.abs())).drop(
            columns=["r_ratio", "cycles", "runout", "cycles_to_damage"]
        )
    elif "spectrum" in where:
        tests = tests.drop(columns=["min_stress_mpa", "r_ratio"]).rename(
            columns={"max_stress_mpa": "peak_stress_mpa"}
        )
    if tests.empty:
        raise InputError(f"{name}: holds no such tests; choose another sheet")
    grid = Grid(list(tests.columns), tests.set_axis(range(tests.shape[1]), axis=1))
    table = DataTable(name, grid, vocabulary, options)
    if "material" not in where:
        names = sorted(set(tests["material"]))
        raise table.problem(
            f"holds {test} tests of {counted(len(names), 'material')}; {choose_rows('material', names[0])}, "
            f"with one of: {listing(names, 1000)}. 'bladerisk materials FILE' counts the tests of each"
        )
    where["material"] = _full_names(table, where["material"])
    if "layup" in where:
        where["layup"] = [_layup(layup) for layup in choices_in(where["layup"])]
    table.select({"material": where.pop("material")})
    table.select({key: value for key, value in where.items() if key in tests.columns and key != "r_ratio"})
    table.selected |= {key for key in options.where if key.lower() == "material" or name_key(key) == "layup"}
    table.selected |= {key for key in options.where if key.lower() in table.selected}
    _keep_like_tests(table, set(where))
    if test == "fatigue":
        _name_disputed_runouts(table, tests)
    table.chosen_by |= set(table.unused())  # that has looked into all of them
    if "min_stress_mpa" in tests:
        maximum, minimum = table.numbers("max_stress"), table.numbers("min_stress")
        table.leave_out(
            (maximum == minimum) | (maximum < minimum) & (minimum > 0), "whose stresses are no cycle"
        )
    return table


def _name_disputed_runouts(table: DataTable, tests: pd.DataFrame) -> None:
    keys = ["material", "coupon", "cycles"]
    marks = tests.groupby(keys)["runout"].nunique()
    chosen = pd.MultiIndex.from_frame(table.cells[[table.headings.index(key) for key in keys]])
    if (disputed := chosen.isin(marks.index[marks > 1])).any():
        table.warn(
            "runouts-disputed",
            f"The coupons of rows {listing(table.rows[disputed], 8)} are listed twice, once as run-outs and "
            "once as failures. Each row was taken as it stands.",
        )


def _full_names(table: DataTable, wanted: Choice | list[Choice]) -> list[Choice]:
    """Let QQ1 stand for MD-QQ1-EP2-S, where it is part of no other name."""
    known = sorted(set(table.words("material")))
    folded = {name.casefold() for name in known}
    names: list[Choice] = []
    for value in choices_in(wanted):
        for short in [value] if value.casefold() in folded else map(str.strip, value.split(",")):
            longer = [name for name in known if f"-{short.casefold()}-" in f"-{name.casefold()}-"]
            if short.casefold() not in folded and len(longer) > 1:
                raise table.problem(
                    f"material = '{short}' may be any of: {listing(longer, 100)}; give one in full"
                )
            names.append(longer[0] if len(longer) == 1 else short)
    return names


def _keep_like_tests(table: DataTable, chosen: set[str]) -> None:
    """One name can cover tests that must not be pooled, and one coupon can stand on several tabs."""

    def column(heading: str) -> Any:
        return table.words(table.headings.index(heading))

    if "campaign" not in chosen and len(set(column("campaign"))) > 1:
        table.notes.append(
            f"A second campaign, of another strength, is not used; {choose_rows('campaign', '2')}."
        )
        table.cells = table.cells[column("campaign") == "1"]
    if "detail" not in chosen:
        plain = column("detail") == PLAIN
        detailed = ~plain & np.isin(column("material"), column("material")[plain])
        details = listing(sorted(set(column("detail")[detailed])))
        table.leave_out(detailed, f"of coupons that are not plain ({details}; where can choose a detail)")
    kinds = column("material")
    if "strength" in table:  # compression coupons are thicker, so that they do not buckle
        kinds = kinds + np.where(table.numbers("strength") < 0, " in compression", " in tension")
    _refuse_mixture(table, kinds, column("layup"), "layup", "layup" in chosen)
    if "orientation" not in chosen:
        _check_orientations(table, kinds, column("orientation"))
    facts = [
        heading for heading in table.headings if heading.endswith("_mpa") or heading in ("coupon", "cycles")
    ]
    identities = pd.Series(list(zip(*map(column, facts), strict=True)))
    unwanted = np.zeros(len(table), dtype=bool)
    for material in set(column("material")):
        mine, sheets = column("material") == material, column("sheet")
        sizes = identities[mine].groupby(sheets[mine]).nunique().sort_values(ascending=False, kind="stable")
        if sizes.iloc[0] < 0.8 * identities[mine].nunique():
            _refuse_mixture(table, column("material")[mine], sheets[mine], "sheet", False)
        unwanted |= mine & (sheets != sizes.index[0])
    repeats = identities.isin(set(identities[~unwanted])).to_numpy()
    others = listing(sorted(set(column("sheet")[unwanted & ~repeats])))
    kept = table.leave_out(unwanted & repeats, "that repeat coupons on another tab", warn=False)
    table.leave_out(unwanted[kept], f"on other tabs ({others}; where can choose a sheet)")
    _refuse_mixture(
        table, column("material"), column("temperature_c"), "temperature_c", "temperature_c" in chosen
    )
    table.notes.append(f"Row numbers are those of the tab {listing(sorted(set(column('sheet'))))}.")
    remarks = {re.sub(r"[\d.]+", "#", note): note for note in column("notes") if not _is_routine(note)}
    if remarks:
        finding = f"Check that these remarks allow pooling the tests: {listing(remarks.values(), 6)}."
        table.warn("pooled-remarks", finding)
    if len(set(zip(column("material"), column("resin"), strict=True))) > len(set(column("material"))):
        resins = listing(sorted(set(column("resin"))))
        table.warn("pooled-resins", f"One name covers the resins {resins};", "where can choose one.")


def _check_orientations(table: DataTable, kinds: Any, orientations: Any) -> None:
    columns = [p for p, heading in enumerate(table.headings) if heading.endswith("_mpa")]
    stress = table.cells[columns].astype(float).abs().max(axis=1)
    for kind in dict.fromkeys(kinds):
        mine = kinds == kind
        medians = stress[mine].groupby(orientations[mine]).median()
        if medians.max() > _LIKE_STRESSES * medians.min():
            _refuse_mixture(table, kinds[mine], orientations[mine], "orientation", False)
        if len(medians) > 1:
            finding = f"The tests of {kind} are both along and across the main fibres;"
            table.warn(
                "pooled-orientations", finding, f"to part them, {choose_rows('orientation', 'along')}."
            )


def _is_routine(note: str) -> bool:
    routine = r"$|Unconditioned control$|constant amplitude$|1 cycle$|Transverse lam|Fabric w|[\d.]+ ?%"
    return bool(re.match(routine, note))


def _refuse_mixture(table: DataTable, materials: Any, values: Any, heading: str, chosen: bool) -> None:
    for material in dict.fromkeys(materials):
        counts = pd.Series(values[(materials == material) & (values != "")]).value_counts()
        if len(counts) > 1 and not chosen:
            kinds = listing((f"'{value}' ({counted(count, 'test')})" for value, count in counts.items()), 30)
            raise table.problem(
                f"the tests of {material} differ in {heading}: {kinds}; add one to your choice: "
                f"{choose_rows(heading, counts.index[0])}"
            )


def _layup(text: str) -> str:
    """One spelling for (0)2 and [0]2, and for ±45 and +/-45."""
    text = text.replace(" ", "").replace("+/-", "±").replace("+-", "±")
    return re.sub(r"^\(([^()]*)\)(\d*[sS]?)$", r"[\1]\2", text)


def _sheets_of(path: Path) -> Sheets:
    content = read_bytes(path)
    return workbook_sheets(content, path.name, None) if is_workbook(content) else {}


def _tests(sheets: Sheets) -> pd.DataFrame:
    """Every constant-amplitude, spectrum and static test, indexed by its row on its tab."""
    tests = [(row, test | {"sheet": tab}) for tab, row, cells in _records(sheets) if (test := _test(cells))]
    return _with_details(pd.DataFrame([test for _, test in tests], index=[row for row, _ in tests]))


def _with_details(tests: pd.DataFrame) -> pd.DataFrame:
    """Where remarks single out some coupons of a material as plain, those with no remark have its detail."""
    if tests.empty:
        return tests
    stated = tests["notes"].map({note: detail_in(note) for note in set(tests["notes"])})
    details = stated.replace("", PLAIN)
    for material in set(tests["material"][stated == PLAIN]):
        mine = tests["material"] == material
        details[mine & (stated == "")] = next(iter(details[mine & (details != PLAIN)]), PLAIN)
    return tests.assign(detail=details)


def _records(sheets: Sheets) -> Iterator[tuple[str, int, dict[str, list[Any]]]]:
    """Each row's tab, number and filled cells by field. A tab may change its headings partway down."""
    for title, rows in sheets.items():
        fields: dict[int, str] = {}
        for number, row in enumerate([] if name_key(title) in _OTHER_TESTS else rows, 1):
            if "Lay-up" in row and "Test #" in row and "Vf, %" in row:
                keys = [name_key(text_of(cell)) for cell in row]
                fields = {position: _FIELD_OF[key] for position, key in enumerate(keys) if key in _FIELD_OF}
                fields |= {position: "margin" for position, key in enumerate(keys) if not key}
                continue
            filled = [cell for cell in row if cell != ""]
            if len(filled) == 1 and text_of(filled[0]).lower().startswith("residual strength"):
                fields = {}  # of these only the coupons that failed early have a life, so they are biased
            cells: dict[str, list[Any]] = {}
            for position, field in fields.items():
                if row[position] != "":
                    cells.setdefault(field, []).append(row[position])
            yield title, number, cells


def _test(cells: dict[str, list[Any]]) -> dict[str, Any] | None:
    def text(field: str) -> str:
        return "; ".join(map(text_of, cells.get(field, [])))

    def number(field: str) -> float:
        return next((float(cell) for cell in cells.get(field, []) if isinstance(cell, int | float)), np.nan)

    # Remarks stray into other columns: one tab says only in its margin which coupons were soaked.
    strays = [c for c in cells.get("damage", []) + cells.get("margin", []) if isinstance(c, str)]
    notes = "; ".join(filter(None, [text("notes"), *filter(_STRAY_REMARK.search, strays)]))
    kind, ratio = text("kind").lower(), text("ratio").lower()
    in_blocks = bool(re.search(r"\d block|\d[HML]/\d", notes))
    if not text("material") or in_blocks or (not kind.startswith(("static", "constant")) and kind):
        return None
    static = (
        kind.startswith("static")
        or ratio.startswith(("static", "*"))
        or (not ratio and number("cycles") == 1)
    )
    if not static and np.isnan(number("cycles")):
        return None
    maximum, minimum = number("max"), number("min")
    if kind and ("compr" in kind or number("ratio") > 1):  # DD16's second campaign gives the compressive peak
        maximum, minimum = np.nan, -abs(maximum)
    noted = _MOISTURE.search(notes)
    moisture = float(noted[1]) if noted else number("moisture")
    temperature = _TEMPERATURE.search(f"{text('temperature')}; {notes}")
    stopped = re.search(r"(^|; )(run ?-?out|ro)($|;)", f"{text('runout')}; {notes}", re.IGNORECASE)
    # The laboratory extrapolates some counts past a failure, so one alone does not show a coupon whole.
    damage = [cell for cell in cells.get("damage", []) if isinstance(cell, int | float)]
    layup = _layup(text("layup"))
    across = re.search(r"\d[A-Z]?-?TW?$", text("coupon")) or _ACROSS.search(notes) or layup.startswith("[90]")
    return {
        "test": "static" if static else "spectrum" if ratio == "spectrum" else "fatigue",
        "material": text("material"),
        "layup": layup,
        "orientation": "across" if across else "along",
        "resin": text("resin"),
        "coupon": text("coupon"),
        "series": series_in(text("coupon")),
        "campaign": "2" if kind else "1",
        "spectrum": text("program") if ratio == "spectrum" else "",
        "max_stress_mpa": maximum,
        "min_stress_mpa": minimum,
        "r_ratio": number("ratio"),
        "cycles": number("cycles"),
        "runout": bool(stopped),
        "cycles_to_damage": min(damage) if len(damage) > 1 else np.nan,
        "condition": "wet" if moisture > 0 or "saturated in" in notes.lower() else "dry",
        "moisture_percent": moisture,
        "temperature_c": temperature[1] if temperature else "",
        "notes": _TEMPERATURE.sub("", notes).strip("; "),
    }
