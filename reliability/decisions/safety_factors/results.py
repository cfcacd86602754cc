"""The record of a design: its sizes, its factors, and what they are owed to."""

from dataclasses import asdict, dataclass
from typing import Any

from ...reporting.exhibits import Table
from ..case import Target
from ..result import Decision
from ..value_of_information.preposterior import ExpectedGain
from .attribution import FactorPart
from .characteristic import CharacteristicValues, Factors
from .hand_check import HandCheck
from .sizing import Achieved
from .variable import Size


@dataclass(frozen=True)
class GivenFactors:
    factors: Factors
    stress_scale: float
    achieved: Achieved

    def figures(self) -> dict[str, Any]:
        return self.factors.model_dump() | {"stress_scale": self.stress_scale} | asdict(self.achieved)


@dataclass(frozen=True)
class TargetRow:
    beta: float
    stress_scale: float
    cov: float
    stress_factor: float
    life_factor: float


@dataclass(frozen=True)
class MoreCoupons:
    """The factor on today's characteristic values that more coupons are expected to need."""

    coupons: int
    stress_factor: float
    cov: float
    low: float
    high: float
    is_resolved: bool

    @classmethod
    def of(cls, coupons: int, today: float, gain: ExpectedGain) -> "MoreCoupons":
        mean, low, high = gain.factors(today)
        return cls(coupons, mean, gain.error, low, high, gain.is_resolved)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design(Decision):
    """The stress at which a blade just meets its target, and the safety factors that lead to it.

    Attributes
    ----------
    stress_scale, stress_scale_cov : float
        The value of the study's key `stress_scale` that just meets the target, and its relative standard
        error.
    present_scale : float
        The value of that key in the trial design.
    characteristic_scale : float
        The value at which the characteristic life is the service life.
    stress_factor, material_factor, load_factor : float
        γm γf, γm and γf of the design equation Life_k(γm γf S) >= T.
    life_factor : float
        The design fatigue factor of the other design equation, Life_k(S) >= DFF T.
    check : Achieved
        Beta in an independent run of the designed blade.
    size : Size or None
        The value of `design.variable` that just meets the target, in that key's unit.
    hand_check : HandCheck or None
        The characteristic S-N curves and Miner's sum of the designed blade, where its laminate has them.
    extrapolation : dict
        The shares of the designed blade's damage that come from outside the tested ranges.
    given, customary, by_target, parts, more_coupons : tuple
        The beta that given and customary factors achieve, the factors for other targets, the sources that the
        factor is owed to, and the factor expected after more coupons.
    """

    target: Target
    years: int
    stress_scale: float
    stress_scale_cov: float
    present_scale: float
    characteristic_scale: float
    load_factor: float
    life_factor: float
    check: Achieved
    size: Size | None
    characteristic_values: CharacteristicValues
    hand_check: HandCheck | None
    extrapolation: dict[str, dict[str, float]]
    given: tuple[GivenFactors, ...]
    customary: tuple[GivenFactors, ...]
    by_target: tuple[TargetRow, ...]
    parts: tuple[FactorPart, ...]
    more_coupons: tuple[MoreCoupons, ...]

    @property
    def stress_factor(self) -> float:
        """The product of the material and load factors."""
        return self.characteristic_scale / self.stress_scale

    @property
    def characteristic(self) -> Table:
        """The table of the characteristic values that the factors go with."""
        return self._table("Characteristic values")

    @property
    def material_factor(self) -> float:
        return self.stress_factor / self.load_factor

    def _figures(self) -> dict[str, Any]:
        names = ("stress_scale", "stress_scale_cov", "characteristic_scale", "stress_factor")
        return {
            "target": self.target.model_dump(),
            **{
                name: getattr(self, name)
                for name in (*names, "material_factor", "load_factor", "life_factor")
            },
            "check": asdict(self.check),
            "size": self.size and asdict(self.size),
            "characteristic_values": [asdict(row) for row in self.characteristic_values.rows],
            "hand_check": self.hand_check and asdict(self.hand_check),
            "extrapolation": self.extrapolation,
            "given": [row.figures() for row in self.given],
            "customary": [row.figures() for row in self.customary],
            "by_target": [asdict(row) for row in self.by_target],
            "parts": [asdict(part) for part in self.parts],
            "more_coupons": [asdict(row) for row in self.more_coupons],
        }
