"""The values that a key can plausibly take. A table declares them on its field, in the unit of the key::

    depth_m: Annotated[Positive, Range(0.3, 500)]

The ranges are assumed. They run from a scale model to the largest rotors, and are there to catch slips.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from .units import likely_slip, unit_of

# Values of `Range.widest`. A lognormal reaches them at a cov of 0.95 and of 4.5.
NARROW, WIDE = 0.8, 1.75


@dataclass(frozen=True)
class Range:
    """Outside `lower` to `upper` a value is unlikely. Outside `least` to `most` it cannot be meant.

    Unless `lower` is negative these bound the size of a value. Its type says whether it may be 0 or negative.
    """

    lower: float
    upper: float
    least: float = -math.inf
    most: float = math.inf
    widest: float = NARROW
    """The spread of a distribution: the logarithm of its 84% quantile over its median."""
    hint: str = "Check the value and its unit."
    """For a value that no slip of unit explains."""

    def is_usual(self, value: float) -> bool:
        return self._holds(value, self.lower, self.upper)

    def is_possible(self, value: float) -> bool:
        return self._holds(value, self.least, self.most)

    def _holds(self, value: float, lower: float, upper: float) -> bool:
        return value == 0 or lower <= (value if self.lower < 0 else abs(value)) <= upper

    def words(self, key: str) -> str:
        return f"the usual range of {self.lower:g} to {self.upper:g} {unit_of(key)}".rstrip()

    def cure(self, key: str, value: float) -> str:
        return likely_slip(key, value, self.lower, self.upper) or self.hint

    def refusal(self, key: str, value: float) -> str:
        return f"{value:g} is far outside {self.words(key)}, and cannot be meant. {self.cure(key, value)}"


def ranged(table: BaseModel) -> Iterator[tuple[str, Any, Range]]:
    """Each key of a table that has a value and a range."""
    for key, declared in _ranges(type(table)).items():
        value = getattr(table, key)
        if isinstance(value, Mapping):
            yield from ((f"{key}.{name}", each, declared) for name, each in value.items())
        elif value is not None:
            yield key, value, declared


@cache
def _ranges(kind: type[BaseModel]) -> dict[str, Range]:
    fields = kind.model_fields.items()
    return {key: note for key, field in fields for note in field.metadata if isinstance(note, Range)}


def plain_value(value: object) -> float:
    """Of a list, the entry of greatest size, since a layer may taper to nothing. 0 for what is no number."""
    if isinstance(value, tuple | np.ndarray):
        return float(max(value, key=abs, default=0.0))
    return float(value) if isinstance(value, int | float) else 0.0


FACTOR = Range(0.2, 10)
SAFETY_FACTOR = Range(0.5, 10)
CONCENTRATION = Range(0.5, 12)
AS_BUILT = Range(0.25, 4, most=20)
DEVIATE = Range(-8, 8, hint="It is a standard normal variable.")
DAMAGE_SUM = Range(0.02, 10, widest=WIDE)
SCATTER = Range(0, 2, most=10, widest=WIDE, hint="It is the standard deviation of log10 N.")
SLOPE = Range(2, 300, least=0.5)  # curves near R = 1 are very flat
CYCLES = Range(10, 1e11)
CYCLES_A_YEAR = Range(1, 1e10, widest=WIDE)
ANY_COUNT = Range(0, 1e10, widest=WIDE)
STRENGTH = Range(4, 7000)
STRESS = Range(1, 5000)
ANY_STRESS = Range(0, 5000, widest=WIDE)
MODULUS_GPA = Range(0.05, 700, most=5000)
WALL = Range(0.3, 500)
PLY = Range(0.02, 10)
WIDTH = Range(0.005, 12)
RADIUS = Range(0.01, 25)
HEIGHT = Range(0.1, 200)
CURRENT = Range(0.2, 6.5)
ANY_CURRENT = Range(0, 6.5, most=50)
RPM = Range(3, 2000)
DAYS = Range(0, 3660)
