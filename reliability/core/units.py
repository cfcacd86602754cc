"""The unit that ends a key's name, and the slips that are made in it."""

import math
from collections.abc import Callable, Mapping

# By how the value was written: the factor, or the function, that mends it. The likeliest come first.
Slips = Mapping[str, float | Callable[[float], float]]

PER_CENT: Slips = {"in per cent": 0.01}
RECIPROCAL: Slips = {"the reciprocal": lambda value: 1 / value}
DECADES: Slips = {"a logarithm": lambda value: 10 ** min(value, 99), "in millions": 1e6}
UNITS: dict[str, tuple[str, Slips]] = {
    "m": ("m", {"in mm": 1e-3, "in cm": 0.01}),
    "mm": ("mm", {"in m": 1e3, "in micrometres": 1e-3}),
    "m2": ("m2", {"in mm2": 1e-6, "in cm2": 1e-4}),
    "m3": ("m3", {"in litres": 1e-3, "in mm3": 1e-9}),
    "m_s": ("m/s", {"in knots": 1852 / 3600, "in km/h": 1 / 3.6, "in cm/s": 0.01, "in mm/s": 1e-3}),
    "mm2_s": ("mm2/s", {"in m2/s": 1e6, "in cm2/s": 100, "in mm2/h": 1 / 3600, "in mm2/day": 1 / 86400}),
    "m2_s": ("m2/s", {"in centistokes": 1e-6, "the dynamic viscosity in Pa s": 1 / 1025}),
    "kg": ("kg", {"in g": 1e-3, "in tonnes": 1e3}),
    "kg_m3": ("kg/m3", {"in t/m3 or g/cm3": 1e3, "in g/m3": 1e-3, "in t/mm3": 1e12}),
    "mpa": ("MPa", {"in GPa": 1e3, "in Pa": 1e-6, "in kPa": 1e-3, "in psi": 6.895e-3}),
    "gpa": ("GPa", {"in Pa": 1e-9, "in MPa": 1e-3}),
    "per_mpa": ("per MPa", {"per Pa": 1e6, "per GPa": 1e-3, **RECIPROCAL}),
    "mpa_sqrt_mm": ("MPa sqrt(mm)", {"in Pa sqrt(m)": 1e-6 * math.sqrt(1000)}),
    "knm": ("kN m", {"in N m": 1e-3}),
    "kn_m": ("kN/m", {"in N/m": 1e-3}),
    "nm_m": ("N m/m", {"in N mm/m": 1e-3}),
    "kw": ("kW", {"in W": 1e-3, "in MW": 1e3}),
    "kj_mol": ("kJ/mol", {"in J/mol": 1e-3, "in eV": 96.485}),
    "c": ("Celsius", {"in kelvin": lambda k: k - 273.15, "in Fahrenheit": lambda f: (f - 32) / 1.8}),
    "per_k": ("per kelvin", {"in microstrain": 1e-6}),
    "deg": ("degrees", {"in radians": 180 / math.pi}),
    "per_deg": ("per degree", {"per radian": math.pi / 180}),
    "rpm": ("rpm", {"in rad/s": 30 / math.pi, "in Hz": 60}),
    "s": ("s", {"a frequency in Hz": lambda hertz: 1 / hertz, "in ms": 1e-3}),
    "h": ("h", {"in seconds": 1 / 3600}),
    "hz": ("Hz", {}),
    "days": ("days", {"in hours": 1 / 24}),
    "years": ("years", {"in days": 1 / 365.25, "in hours": 1 / 8766}),
    "percent": ("per cent", {"a fraction": 100}),
    "strain": ("", {**PER_CENT, "in microstrain": 1e-6}),
    "cycles": ("cycles", DECADES),
    "cycles_per_year": ("a year", {"in Hz": 365.25 * 86400, "in millions": 1e6}),
    **dict.fromkeys(("slope", "exponent"), ("", RECIPROCAL)),
    **dict.fromkeys(("factor", "scale", "sum", "concentration", "scatter", "log_sd"), ("", PER_CENT)),
}
FALLS = "Life falls as stress rises, and this key is positive when it does"
CONVENTIONS = {
    "slope": f"{FALLS}: log10 N = log10_intercept - slope log10 S.",
    "slope_per_mpa": f"{FALLS}: log10 N = log10_intercept - slope_per_mpa S.",
    "strain_exponent": f"{FALLS}: strain = strain_coefficient N^-strain_exponent.",
    "strength_mpa": "A strength is positive, in compression too.",
}


def _ending(key: str, endings: Mapping[str, object]) -> str:
    """The longest that the key has. Positions in a list, and the user's own names, come after the key."""
    for step in reversed(key.split(".")):
        if found := [ending for ending in endings if f"_{step}".endswith(f"_{ending}")]:
            return max(found, key=len)
        if not (step.isdigit() or key.endswith(f"_factor.{step}")):
            break
    return ""


def unit_of(key: str) -> str:
    return UNITS.get(_ending(key, UNITS), ("",))[0]


def likely_slip(key: str, value: float, lower: float, upper: float) -> str:
    """A sentence on how a value outside these bounds may have been meant; empty if no slip explains it."""
    if value < 0 <= lower and (ending := _ending(key, CONVENTIONS)):
        return f"{CONVENTIONS[ending]} Turn its sign."
    size = value if lower < 0 else abs(value)
    if lower <= size <= upper or value == 0 or not math.isfinite(value):
        return ""
    slips = UNITS[ending][1] if (ending := _ending(key, UNITS)) else {}
    if upper <= 1 and not unit_of(key):
        slips = {**slips, **PER_CENT}
    mended = {words: mend(size) if callable(mend) else mend * size for words, mend in slips.items()}
    fitting = [
        f"{words}, write {each * value / size:.4g}"
        for words, each in mended.items()
        if lower <= each <= upper
    ]
    return f"If it is {'; if '.join(fitting[:2])}." if fitting else ""
