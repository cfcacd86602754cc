"""What every chain is: the inputs of a forward model, and the lives that follow from them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, ClassVar, Self

import numpy as np

from ..core import roles
from ..core.notices import Notice
from ..core.ranges import Range
from ..core.schema import Section
from ..core.types import Array
from ..materials.base import Material
from ..materials.cycles import Cycles
from ..materials.moisture import Moisture
from ..propagation.inputs.quantities import Positive, default
from ..readers._tabular.options import Reading
from ..reporting.exhibits import Panel
from ..reporting.result import panel_of


@dataclass(frozen=True, eq=False)
class Outcome:
    """One pass of a chain: `Chain.lives`, and `Chain.states` at the years that were asked for."""

    lives: dict[str, Array]
    states: dict[str, Array]

    @property
    def life(self) -> Array:
        return reduce(np.minimum, self.lives.values())


class Chain(Section):
    """The fields are the chain's keys in a study file.

    `Model` fills in the uncertain ones before it calls a method, so each is an array of shape (n,) or (1,).
    Only `batch_size`, `affordable_cov`, `is_costly`, `readings` and `comparisons` are called before that.
    """

    # Lives a call at which the working arrays still fit in the processor's cache.
    batch: ClassVar[int] = 2048
    # A chain that gives fewer than about 2,000 lives a second is sampled through a surrogate.
    costly: ClassVar[bool] = False
    # Tables of a study that are always run for this chain.
    always_decides: ClassVar[tuple[str, ...]] = ()
    # For the report's first page: the equation, and what its symbols mean.
    limit_state: ClassVar[tuple[str, str]] = (
        "g(t) = L - t",
        "L is the life in years, to the first failure mode.",
    )

    stress_scale: Annotated[Positive, roles.load(), Range(0.05, 20)] = default(1.0)
    """Multiplies every stress that the loads cause. Safety factors are found by varying it."""

    def with_errors(self, nominal: "Callable[[], Chain]") -> Self:
        """With any uncertain input that only its life in service shows to be needed; or else itself."""
        return self

    def prepared(self, nominal: "Callable[[], Chain]") -> Self:
        """A copy with any work done that all samples share. `nominal()` has every input at its mean."""
        return self

    def batch_size(self) -> int:
        return self.batch

    def affordable_cov(self) -> float:
        """The relative error of Pf that sampling reaches in seconds. It is a study's default."""
        return 0.01

    def is_costly(self) -> bool:
        return self.costly

    def tells_flood_from_ebb(self) -> bool:
        """Whether the life would change if a tidal site's flood and ebb were swapped."""
        return False

    def modulus_warnings(self, coupons_gpa: Mapping[str, float]) -> Iterable[Notice]:
        """Where the coupons of a calibration, by name, differ in modulus from the laminate."""
        return ()

    def lives(self) -> dict[str, Array]:
        """Years to each failure mode that ends the life: 0 for failure at once, inf for never."""
        raise NotImplementedError

    def life(self) -> Array:
        return reduce(np.minimum, self.lives().values())

    def states(self, years: Array) -> dict[str, Array]:
        """What an inspection could observe, of shape (n, len(years)). Each grows with time."""
        with np.errstate(divide="ignore"):
            return {"life_used": years / np.maximum(self.life()[:, None], 1e-300)}

    def outcome(self, years: Array) -> Outcome:
        return Outcome(self.lives(), self.states(years))

    def extrapolation(self) -> dict[str, Array]:
        """Share of the damage from outside the tested "stress", "life" and "R"; empty if unknown."""
        return {}

    def governing_spot(self) -> tuple[Material, list[Cycles], Moisture] | None:
        """The laminate, cycles and moisture of the place that fails first, for a design check by hand."""
        return None

    def explain(self) -> Panel:
        """The intermediate values of one life (n = 1), for checking by hand, and the chain's warnings."""
        return panel_of(self)

    def readings(self) -> Mapping[str, Reading]:
        """What was understood of the chain's own data files, by what each is for."""
        return {}

    def comparisons(self) -> "dict[str, dict[str, Chain]]":
        """Variants whose Pf curves the report sets side by side: by topic, then by label."""
        return {}
