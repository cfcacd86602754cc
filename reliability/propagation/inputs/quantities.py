"""Numbers of a study that may be uncertain.

A field typed `Positive`, `Fraction` and so on takes a plain number, a distribution or a calibrated
parameter. A plain number becomes an array of shape (1,). The others become an `Unknown`, which `Model`
replaces with an array of shape (n,) before a chain runs. So a chain only ever sees arrays that broadcast.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from ...core.schema import OutOfBounds
from ...core.types import Array
from ...core.wording import suggestion
from ..distributions import distribution
from .foreign import as_frozen

Kind = Literal["aleatory", "epistemic"]

# A normal distribution always reaches below zero. Up to this much of it is moved to the edge of the domain.
TOLERATED_MASS_OUTSIDE = 1e-6
SPREAD_IS_A_FRACTION = (
    "Check its spread: a cov of 10 per cent is written 0.1, and sd has the unit of the key."
)
STANDARD_NORMAL = {"dist": "normal", "mean": 0.0, "sd": 1.0}


@dataclass(frozen=True)
class Domain:
    words: str
    lower: float = -math.inf
    upper: float = math.inf


ANY = Domain("a finite number")
ABOVE_ZERO = Domain("greater than 0", lower=1e-30)
AT_LEAST_ZERO = Domain("0 or more", lower=0.0)
ZERO_TO_ONE = Domain("between 0 and 1", lower=0.0, upper=1.0)


@dataclass(frozen=True)
class Unknown:
    """A number that has no value until it is sampled."""

    domain: Domain


@dataclass(frozen=True)
class Distributed(Unknown):
    distribution: Any
    kind: Kind | None
    label: str


@dataclass(frozen=True)
class Calibrated(Unknown):
    calibration: str
    parameter: str

    @property
    def name(self) -> str:
        return f"{self.calibration}.{self.parameter}"


@dataclass(frozen=True)
class Population(Unknown):
    """A normal or lognormal spread from blade to blade, whose centre and width are themselves uncertain."""

    family: str
    parts: Mapping[str, "Array | Unknown"]

    def value(self, parts: Mapping[str, Array]) -> Array:
        if self.family == "normal":
            return parts["mean"] + parts["sd"] * parts["z"]
        return parts["median"] * np.exp(parts["log_sd"] * parts["z"])


POPULATION_PARTS = {
    "normal": {"mean": ANY, "sd": AT_LEAST_ZERO},
    "lognormal": {"median": ABOVE_ZERO, "log_sd": AT_LEAST_ZERO},
}


def parse_quantity(raw: object, domain: Domain) -> Array | Unknown:
    if isinstance(raw, int | float | np.number) and not isinstance(raw, bool):
        if not (math.isfinite(raw) and domain.lower <= raw <= domain.upper):
            raise OutOfBounds(f"must be {domain.words}, not {raw}", float(raw), domain.lower, domain.upper)
        return np.array([float(raw)])
    if hasattr(frozen := as_frozen(raw), "ppf"):
        library = "chaospy" if type(raw).__module__.startswith("chaospy") else "SciPy"
        return _distributed(frozen, None, f"{library} distribution", domain)
    if isinstance(raw, Mapping) and set(raw) == {"calibration", "parameter"}:
        return Calibrated(domain, str(raw["calibration"]), str(raw["parameter"]))
    if isinstance(raw, Mapping) and "dist" in raw:
        return _parse_distribution(dict(raw), domain)
    raise ValueError(
        f'must be a number, a distribution such as {{ dist = "lognormal", mean = 1.1, cov = 0.05 }} '
        f'or {{ calibration = "NAME", parameter = "NAME" }}, not {raw!r:.80}'
    )


def _parse_distribution(table: dict[str, Any], domain: Domain) -> Unknown:
    family, kind = str(table.pop("dist")), table.pop("kind", None)
    if kind not in (None, "aleatory", "epistemic"):
        raise ValueError(f"kind = {kind!r} is unknown; {suggestion(str(kind), ['aleatory', 'epistemic'])}")
    if not any(isinstance(value, Mapping) for value in table.values()):
        label = f"{family}({', '.join(f'{key} {value}' for key, value in table.items())})"
        return _distributed(distribution(family, **table), kind, label, domain)
    if set(table) != set(POPULATION_PARTS.get(family, ())):
        raise ValueError("only normal (mean, sd) and lognormal (median, log_sd) take uncertain parameters")
    parts = {key: parse_quantity(table[key], part) for key, part in POPULATION_PARTS[family].items()}
    return Population(domain, family, {**parts, "z": parse_quantity(STANDARD_NORMAL | {"kind": kind}, ANY)})


def _distributed(frozen: Any, kind: Kind | None, label: str, domain: Domain) -> Distributed:
    outside = float(frozen.cdf(domain.lower) + frozen.sf(domain.upper))
    if not outside <= TOLERATED_MASS_OUTSIDE:
        problem = f"must be {domain.words}, but {label} is outside that with probability {outside:.2g}"
        median = float(frozen.ppf(0.5))
        if domain.lower <= median <= domain.upper:
            problem += (
                "; choose a distribution that stays inside, such as a lognormal, or truncate it with lower "
                f"and upper. {SPREAD_IS_A_FRACTION}"
            )
        raise OutOfBounds(problem, median, domain.lower, domain.upper)
    return Distributed(domain, frozen, kind, label)


def within(domain: Domain) -> PlainValidator:
    """The annotation of an uncertain number: `Annotated[Array, within(Domain(...))]`."""
    return PlainValidator(lambda raw: parse_quantity(raw, domain))


def default(value: float | Mapping[str, Any]) -> Any:
    """The default of an uncertain number, written as in a study file."""
    return value


Real = Annotated[Array, within(ANY)]
Positive = Annotated[Array, within(ABOVE_ZERO)]
NonNegative = Annotated[Array, within(AT_LEAST_ZERO)]
Fraction = Annotated[Array, within(ZERO_TO_ONE)]


def is_plain(quantity: Array | Unknown | None, value: float) -> bool:
    """Whether a quantity is the plain number `value`."""
    return isinstance(quantity, np.ndarray) and quantity.size == 1 and quantity.item() == value


def typical(quantity: Array | Unknown) -> float:
    """A central value, for checks between keys; NaN, which fails no comparison, until it is calibrated."""
    if isinstance(quantity, Distributed):
        return float(quantity.distribution.median())
    return math.nan if isinstance(quantity, Unknown) else float(np.median(quantity))
