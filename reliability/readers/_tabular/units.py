"""Units as people write them, and their factors to the units that bladerisk works in."""

import re
import unicodedata
from dataclasses import dataclass


def unit_key(text: str) -> str:
    """One spelling for `m/s`, `m s-1`, `m_s` and `(M/S)`."""
    text = unicodedata.normalize("NFKC", text).casefold()
    for written, plain in (("μ", "u"), ("ε", "strain"), ("%", "percent"), ("°", "deg"), ("√", "sqrt")):
        text = text.replace(written, plain)
    text = re.sub(r"(?<=[a-z])\^?[-−][12]\b", lambda power: "" if power[0][-1] == "1" else "2", text)
    return re.sub(r"[^a-z0-9]|(?<![a-z])per(?![a-z])", "", text.replace("×", "x"))


@dataclass(frozen=True)
class Units:
    """The units of one kind of quantity. Each key lists the spellings of a unit, the usual one first."""

    factors: dict[str, float]

    @property
    def usual(self) -> list[str]:
        return [spellings.split("|")[0] for spellings in self.factors]

    def factor(self, unit: str) -> float | None:
        key = unit_key(unit)
        for spellings, factor in self.factors.items():
            if key in map(unit_key, spellings.split("|")):
                return factor
        return None


STRESS = Units(
    {
        "MPa|N/mm2": 1.0,
        "GPa|kN/mm2": 1e3,
        "kPa": 1e-3,
        "Pa|N/m2": 1e-6,
        "ksi": 6.894757293,
        "psi": 6.894757293e-3,
        "Msi": 6894.757293,
    }
)
STRAIN = Units(
    {"%|pct|% strain": 1e-2, "microstrain|µε|ue|µm/m|µstrain|micro": 1e-6, "mm/mm|m/m|in/in|fraction": 1.0}
    | {"mm/m|millistrain": 1e-3}
)
CYCLES = Units(
    {
        "cycles|cycle|cyc|1|N|count|counts": 1.0,
        "thousands|thousand|k|kcycles|kilocycles|x1000|1000|1000s|10^3|x10^3|1e3|x1e3|thousands of cycles"
        "|thousand cycles|1000 cycles|10^3 cycles|x10^3 cycles|x1000 cycles": 1e3,
        "millions|million|Mcycles|megacycles|10^6|x10^6|1e6|x1e6|millions of cycles|million cycles"
        "|10^6 cycles|x10^6 cycles": 1e6,
        "reversals|reversals to failure": 0.5,
    }
)
SPEED = Units(
    {
        "m/s|m/sec|mps|meters per second|metres per second|m s**-1|meter second-1|metre second-1": 1.0,
        "cm/s|cm/sec|cmps|centimeters per second|centimetres per second|centimeter second-1": 1e-2,
        "knots|knot|kn|kt|kts": 1852 / 3600,
        "mm/s|mm/sec": 1e-3,
        "ft/s|ft/sec|fps": 0.3048,
        "km/h|kph": 1 / 3.6,
    }
)
ANGLE = Units(
    {
        "deg|degree|degrees|true|deg true|degrees true|deg T|deg N|deg M|magnetic": 1.0,
        "rad|radian|radians": 57.29577951308232,
    }
)
TIME = Units(
    {
        "s|sec|secs|second|seconds": 1.0,
        "ms|millisecond|milliseconds": 1e-3,
        "min|mins|minute|minutes": 60.0,
        "h|hr|hrs|hour|hours": 3600.0,
        "days|d|day": 86400.0,
        "weeks|week": 7 * 86400.0,
        "years|year|yr": 365.25 * 86400.0,
    }
)
LENGTH = Units({"mm": 1.0, "m": 1e3, "cm": 10.0, "µm|micron": 1e-3, "in|inch|inches": 25.4})
MOMENT = Units({"kNm": 1e3, "Nm": 1.0, "MNm": 1e6, "Nmm": 1e-3})
FORCE = Units({"kN": 1e3, "N": 1.0, "MN": 1e6})
PERCENT = Units({"%|pct|wt%|wt pct": 1.0, "fraction": 100.0})
MASS = Units({"g|gram|grams": 1.0, "mg": 1e-3, "kg": 1e3})
GROWTH_RATE = Units(
    {
        "mm/cycle|mm/cyc": 1.0,
        "m/cycle|m/cyc": 1e3,
        "µm/cycle": 1e-3,
        "nm/cycle": 1e-6,
        "in/cycle|in/cyc": 25.4,
    }
)
INTENSITY = Units(
    {
        "MPa√mm|MPa mm^0.5|MPa mm^1/2|N/mm^1.5|N/mm^3/2": 1.0,
        "MPa√m|MPa m^0.5|MPa m^1/2|MN/m^1.5|MN/m^3/2": 1000**0.5,
        "ksi√in|ksi in^0.5|ksi in^1/2": 6.894757293 * 25.4**0.5,
    }
)

_KINDS = [STRESS, STRAIN, CYCLES, SPEED, ANGLE, TIME, LENGTH, PERCENT, MASS, GROWTH_RATE, INTENSITY]
_KINDS += [MOMENT, FORCE]
_OTHERS = "Hz|rpm|C|deg C|F|deg F|K|kW|UTC|GMT"
KNOWN_UNITS = frozenset(
    unit_key(spelling)
    for spellings in (_OTHERS, *(spellings for kind in _KINDS for spellings in kind.factors))
    for spelling in spellings.split("|")
)
