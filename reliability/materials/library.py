"""The library: what the tests of many laminates tell of the next one, as a card holds it."""

import math
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import Field

from ..core.errors import InputError
from ..core.schema import Context, Section, shipped_folder, validate
from ..core.types import Array
from ..core.wording import suggestion

DEFAULT_CARD = "library"


class Hyperparameters(Section):
    """How one constant varies from laminate to laminate. A higher value means a longer life.

    Its value is mean + trend x + sqrt(sd² + laboratory_sd²) z + scatter e, where x is the law's covariate, z
    is the laminate's standard normal error, and e is the hot spot's place in the S-N scatter.
    """

    mean: float
    sd: float = Field(ge=0)
    laboratory_sd: float = Field(default=0.0, ge=0)
    scatter: float = 0.0
    trend: float = 0.0
    cases: int = Field(default=0, ge=0)
    """The number of comparisons that it was measured on."""

    @property
    def total_sd(self) -> float:
        return math.hypot(self.sd, self.laboratory_sd)

    def at(self, z: Array, scatter_z: Array | float = 0.0, covariate: Array | float = 0.0) -> Array:
        """As a column. `z` and `scatter_z` have one value a sample, and `covariate` is a column."""
        return np.asarray(self.mean + self.total_sd * z + self.scatter * scatter_z)[:, None] + (
            self.trend * covariate
        )


class Library(Section):
    """The laws of docs/model-error.md."""

    extrapolation: Hyperparameters
    tension_ratio: Hyperparameters
    more_reversal: Hyperparameters
    less_reversal: Hyperparameters
    compression_level: Hyperparameters
    compression_ratio: Hyperparameters
    tension_gap: Hyperparameters
    compression_gap: Hyperparameters
    miner_sum: Hyperparameters
    priors: dict[str, Hyperparameters]


def library_cards() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped_folder("models") / "library").glob("*.toml"))}


def read_library(path: Path) -> Library:
    try:
        card = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"cannot read the library card {path}: {error}") from None
    laws = {key: card[key] for key in card if key not in ("format", "source")}
    return validate(Library, laws, key=path.name)


@cache
def default_library() -> Library:
    return read_library(library_cards()[DEFAULT_CARD])


def named_library(name: str | Path, context: Context | None = None) -> Library:
    """A shipped card by its name, or any card by its path."""
    shipped = library_cards()
    if str(name) in shipped:
        return read_library(shipped[str(name)])
    if not Path(name).suffix:
        raise InputError(
            f"'{name}' is not a library card; {suggestion(str(name), shipped)}, or a card's path"
        )
    return read_library((context or Context()).find(name))
