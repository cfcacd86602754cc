"""The `[system]` table: from hot spots to a blade, a rotor and a farm."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ..core.errors import InputError
from ..core.schema import Changes, Section, by_dotted_name
from ..propagation.curves import checked_years
from ..propagation.systems.series import HotSpot, Scope, SystemReliability, solve_system
from .case import Case
from .evaluator import Evaluator
from .result import Decision


class HotSpotSettings(Section):
    count: int = Field(default=1, ge=1, le=100)
    """Of such hot spots in each blade."""
    changes: Changes = Field(default_factory=dict)


class SystemSettings(Section):
    blades: int = Field(default=3, ge=1, le=12)
    rotors: int = Field(default=1, ge=1, le=100_000)
    hot_spots: dict[str, HotSpotSettings] = Field(
        default_factory=lambda: {"hot spot": HotSpotSettings()}, min_length=1
    )
    scopes: Annotated[dict[str, Scope], BeforeValidator(by_dotted_name)] = Field(default_factory=dict)
    target_cov: float = Field(default=0.02, gt=0, lt=1)

    def run(self, case: Case) -> "System":
        spots = {}
        scopes: dict[str, Scope] = {}
        for name, place in self.hot_spots.items():
            try:
                model = case.variant(place.changes).model if place.changes else case.model
            except InputError as error:
                raise InputError(f"system.hot_spots.{name}.changes: {error}") from None
            spots[name] = HotSpot(model.lives, model.inputs, place.count, model.chain.is_costly())
            scopes |= {
                key: "rotor"
                for key, columns in model.inputs.columns.items()
                if key in model.roles
                and model.roles[key].shared_by_rotor
                and not model.inputs.epistemic[columns].any()
            }
        evaluator = Evaluator(case, "system")
        # A costly chain's surrogate is not kept, so its hot spot is solved again.
        is_known = not (evaluator.is_costly or case.propagation.method == "chaos")
        known = {
            name: evaluator.sampled_curve
            for name, place in self.hot_spots.items()
            if is_known and not place.changes
        }
        reliability = solve_system(
            spots,
            known,
            checked_years(case.years),
            self.target_cov,
            case.seed,
            self.blades,
            self.rotors,
            scopes | self.scopes,
            None,
            case.execution,
        )
        evaluator.count(reliability.calls)
        return System(
            reliability=reliability,
            status=reliability.status,
            warnings=reliability.warnings,
            calls=reliability.calls,
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class System(Decision):
    """The probability of failure of a blade and of a rotor as series systems, and the failures in a farm.

    Attributes
    ----------
    reliability : SystemReliability
        The curves by year, as `bladerisk.system_reliability` gives them.
    """

    reliability: SystemReliability

    def _figures(self) -> dict[str, Any]:
        return self.reliability._figures()
