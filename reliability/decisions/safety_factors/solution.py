"""A blade sized to its target, with its design equation: where every table that derives a factor starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from ...chains.model import Model
from ...core.notices import Notice, caution
from ...core.schema import Section
from ...core.types import Array
from ...core.wording import listing
from ...propagation.inputs.quantities import is_plain
from ...propagation.simulation.gaussian_mixture import Proposal
from ..case import Case, Target, UnreachableTarget
from ..evaluator import Evaluator
from .beta_interpolation import BetaInterpolator
from .characteristic import CharacteristicSettings, DesignEquation
from .sizing import SCALE, SETTLED, Achieved, Sizer, present_value

Beta = Annotated[float, Field(gt=0, le=8)]

SMALL_ERROR = 0.0025  # of the stress scale


class TargetSettings(Section):
    """The keys that every table which derives a factor has."""

    table: ClassVar[str]

    target_beta: Beta | None = None
    basis: Literal["annual", "cumulative"] | None = None
    characteristic: CharacteristicSettings = CharacteristicSettings()
    samples: int = Field(default=32_768, ge=1024, le=2**20)

    def target(self, case: Case) -> Target:
        return Target(beta=self.target_beta or case.target.beta, basis=self.basis or case.target.basis)

    def caveats(self, model: Model) -> list[Notice]:
        """Warnings about what the factors of this model would mean."""
        warnings = self.characteristic.warnings(model, self.table)
        in_chain = [
            name
            for name in model.numbers
            if model.roles[name].factor in ("divides_fatigue", "divides_static")
        ]
        if not all(is_plain(model.numbers[name], 1) for name in in_chain):
            finding = (
                f"{' and '.join(in_chain)} are inside this chain's life, so every beta here is that of "
                "passing a factored check, and the factors come on top of them."
            )
            warnings.append(caution("factors-inside-life", finding, "Set both to 1."))
        return warnings


@dataclass(frozen=True, eq=False)
class Solution:
    """A blade sized to its target. `x` and `allowed` are log stress scales."""

    sizer: Sizer
    interpolator: BetaInterpolator
    x: float
    equation: DesignEquation
    allowed: float
    """Where the characteristic life is the service life."""

    @classmethod
    def of(cls, evaluator: Evaluator, settings: TargetSettings, is_study: bool = True) -> "Solution":
        """A variant of the study, whose curve is of no other use, searches for its failures itself."""
        model, key = evaluator.case.model, settings.table
        present = float(np.log(present_value(model, SCALE, key)))
        # Unless the user fixes its size, a quarter of the sample is tried first.
        count = settings.samples if "samples" in settings.model_fields_set else settings.samples // 4
        try:
            sizer = Sizer.of(evaluator, model, settings.target(evaluator.case))
            regions = _regions_near(evaluator, sizer.target) if is_study else None
            # Those regions serve every year. A first refit aims them at the failures of the design alone.
            start = sizer.follow(sizer.target.beta, present, regions) if regions else ()
            x, interpolator = sizer.solve(count, *start)
        except UnreachableTarget as error:
            raise UnreachableTarget(f"{error}; {_obstacle(model, error.diagnostics)}") from None
        if count < settings.samples and interpolator.error(x) > SMALL_ERROR:
            interpolator = sizer.interpolator(interpolator.proposal, settings.samples)
            x = interpolator.solve(sizer.target.beta, x)
        equation = DesignEquation.of(evaluator, model, settings.characteristic, x, f"{key}.characteristic")
        return cls(sizer, interpolator, x, equation, equation.allowed(evaluator.case.years, x))

    @property
    def near(self) -> tuple[float, BetaInterpolator]:
        return self.x, self.interpolator

    @property
    def samples(self) -> int:
        return len(self.interpolator.sample.u)

    @property
    def design_values(self) -> dict[str, Array]:
        return self.interpolator.design_values(self.x, self.equation.model.inputs)

    def load_factor(self) -> float:
        return self.equation.load_factor(self.design_values, self.allowed)

    def life_factor(self, x: float) -> float:
        return float(np.exp(self.equation.log_life(x))) / self.sizer.years


def _regions_near(evaluator: Evaluator, target: Target) -> Proposal | None:
    """The study's failure regions, unless its blade is so far from the target that it may fail otherwise."""
    if evaluator.is_costly:
        return None
    beta = Achieved.of(evaluator.sampled_curve, target.basis).beta
    is_near = evaluator.sampled_curve.status != "unreliable" and abs(beta - target.beta) < 2 * SETTLED
    return evaluator.failure_regions if is_near else None


def _obstacle(model: Model, diagnostics: Mapping[str, Any]) -> str:
    """Why no stress meets the target, from the blades that fail with next to no load."""
    if not diagnostics:
        return (
            "the life hardly depends on stress_scale, which must multiply every stress that the loads cause"
        )
    centre = diagnostics["failures"] @ diagnostics["u"] / diagnostics["failures"].sum()
    shifts = {name: np.linalg.norm(centre[columns]) for name, columns in model.inputs.groups.items()}
    causes = [name for name, shift in shifts.items() if shift > max(0.5, max(shifts.values()) / 2)]
    owing = f", owing to extreme values of {listing(causes)}" if causes else ""
    return (
        f"{diagnostics['failures'].sum():.2g} of the blades fail with next to no load{owing}. No safety "
        "factor can cure that: narrow those inputs, or remove the cause"
    )
