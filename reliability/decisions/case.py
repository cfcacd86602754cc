"""What every decision starts from: a blade's model, its service life and its target."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, field_validator

from ..chains.model import Model
from ..core.errors import AnalysisError
from ..core.execution import Execution
from ..core.schema import Section
from ..propagation.methods import Method
from ..propagation.results import FailureCurve
from ..propagation.simulation.designs import DesignKind

if TYPE_CHECKING:
    from ..calibration.posterior import Posterior

MAX_CALLS = 10**10


class Target(Section):
    beta: float = Field(gt=0, le=8)
    basis: Literal["annual", "cumulative"] = "annual"
    """An annual target holds in the worst year, given survival so far; a cumulative one over the life."""


class Propagation(Section):
    method: Method = "auto"
    sampler: DesignKind = "sobol"
    target_cov: float | None = Field(default=None, gt=0, lt=1)
    max_calls: int | None = Field(default=None, ge=100, le=MAX_CALLS)
    band: Literal[False] | float = 0.9
    sensitivity: bool = True
    comparisons: bool = True
    cross_check: tuple[Method, ...] = ()

    @field_validator("band", mode="plain")
    @classmethod
    def _is_a_level(cls, raw: object) -> object:
        if raw is not False and not (isinstance(raw, float) and 0 < raw < 1):
            raise ValueError(f"must be false or a probability such as 0.9, not {raw!r}")
        return raw


class UnreachableTarget(AnalysisError):
    """No stress meets the target. That is a finding about the blade, so the rest of a study still runs."""


@dataclass(frozen=True)
class Case:
    model: Model
    years: int
    target: Target
    variant: Callable[[Mapping[str, Any]], "Case"]
    """The same study with some keys changed, by dotted name. Any key may change, cards and choices too."""
    posteriors: Mapping[str, "Posterior"] = field(default_factory=dict)
    seed: int = 0
    execution: Execution = field(default_factory=Execution)
    propagation: Propagation = field(default_factory=Propagation)
    calls: Counter[str] = field(default_factory=Counter)
    """The calls of the chain by purpose, over the study and all its variants."""
    solved: dict[str, FailureCurve] = field(default_factory=dict, init=False)
    """Where the evaluators keep the study's curve. A changed copy starts without it."""
