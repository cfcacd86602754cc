"""Study keys and parameter names as the words and units that a reader of the report knows."""

import re
from collections.abc import Iterable

# Longer endings first.
UNITS = {
    "_mpa_sqrt_mm": "MPa √mm",
    "_kg_m3": "kg/m³",
    "_kj_mol": "kJ/mol",
    "_per_mpa": "per MPa",
    "_per_deg": "per degree",
    "_percent": "%",
    "_mm2_s": "mm²/s",
    "_kn_m": "kN/m",
    "_nm_m": "N m/m",
    "_kg_m": "kg/m",
    "_per_k": "per K",
    "_m_s": "m/s",
    "_mpa": "MPa",
    "_gpa": "GPa",
    "_deg": "degrees",
    "_rpm": "rpm",
    "_knm": "kN m",
    "_kw": "kW",
    "_kg": "kg",
    "_mm": "mm",
    "_m2": "m²",
    "_m": "m",
    "_s": "s",
    "_h": "h",
    "_c": "°C",
}
WORDS = {
    "concentration": "stress concentration",
    "compression_z": "error of the diagram in compression",
    "extrapolation_z": "extrapolation in stress",
    "fibre_extrapolation_z": "extrapolation in stress, fibres",
    "matrix_extrapolation_z": "extrapolation in stress, matrix",
    "miner_z": "error of Miner's rule",
    "ratio_z": "untested R ratio",
    "cov": "coefficient of variation",
    "design_rpm": "design speed",
    "fibre_scatter_z": "fibre fatigue scatter",
    "hotspot": "hot spot",
    "life_used": "share of life used",
    "log_sd": "standard deviation of the logarithm",
    "matrix_scatter_z": "matrix fatigue scatter",
    "miner_log_sd": "Miner's sum, standard deviation of the logarithm",
    "miner_median": "Miner's sum, median",
    "miner_sum": "Miner's sum",
    "model_choice": "choice of S-N model",
    "mpa_per_unit": "stress per unit load (MPa)",
    "overload_z": "wait for the first overload",
    "paris": "Paris law",
    "poisson_ratio": "Poisson's ratio",
    "r_ratio": "R ratio",
    "rpm": "speed (rpm)",
    "scatter_z": "fatigue scatter",
    "sd": "standard deviation",
    "sn": "S-N curve",
    "z": "spread between blades",
}
# Tables whose name adds nothing to that of the number in them.
SILENT = ("material", "materials", "inputs", "hotspot")
# A joint posterior is named by its first parameter. This says what all of them describe.
POSTERIORS = {
    "log10_intercept": "S-N fit",
    "tensile": "tensile strength fit",
    "compressive": "compressive strength fit",
    "miner": "Miner's sum fit",
}
_GROUP = re.compile(r"(?P<calibration>[\w-]+) \((?P<first>[^\[,]+)(?:\[(?P<case>.*)\])?(?P<more>, \.\.\.)?\)")


def in_words(name: str) -> str:
    """An input's name as a label.

    Examples
    --------
    >>> in_words("material.wet_tensile_strength_mpa.z")
    'Wet tensile strength, spread between blades'
    >>> in_words("hotspot.spar.cap_thickness_mm")
    'Spar, cap thickness (mm)'
    >>> in_words("qq1 (log10_intercept[R=0.1], ...)")
    'S-N fit, R=0.1 (qq1)'
    """
    text = " + ".join(map(_one_name, name.split(" + ")))
    return text[:1].upper() + text[1:]


def all_in_words(names: Iterable[str]) -> str:
    """A label may hold commas, so semicolons part them."""
    return "; ".join(map(in_words, names)) or "no input"


def _one_name(name: str) -> str:
    if group := _GROUP.fullmatch(name):
        first = _one_name(group["first"]) + (" and others" if group["more"] else "")
        what = next((words for start, words in POSTERIORS.items() if group["first"].startswith(start)), first)
        return f"{', '.join(filter(None, [what, group['case']]))} ({group['calibration']})"
    key, _, case = name.removesuffix("]").partition("[")
    *tables, last = key.split(".")
    words, unit = [], ""
    for step in [*(table for table in tables if table not in SILENT), last]:
        ending = next((ending for ending in UNITS if step.endswith(ending)), "")
        unit = UNITS.get(ending, unit)
        words.append(WORDS.get(step, step.removesuffix(ending).replace("_", " ")))
    text = re.sub(r", (\d+)(?=,|$)", r" \1", ", ".join(filter(None, [*words, case])))
    return f"{text} ({unit})" if unit and last not in ("z", "log_sd", "cov") else text
