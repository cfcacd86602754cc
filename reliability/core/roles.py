"""The part that an input plays in a design. A chain declares it on a field, or on a whole table::

    strength_mpa: Annotated[Positive, resistance("Bond strength")]
    site: Annotated[Site, load("Site", epistemic=True)]

The declaration nearest to a number holds for it.
"""

from dataclasses import dataclass
from typing import Literal

Side = Literal["resistance", "load", "environment"]
CharacteristicRule = Literal["mean", "confidence", "survival", "omitted"]


@dataclass(frozen=True)
class Role:
    side: Side | None = None
    """None where the chain does not say. The material factor covers resistance and environment."""
    source: str = ""
    """Inputs of one source count as one when a safety factor is attributed. Empty is the input's own name."""
    characteristic: CharacteristicRule = "mean"
    """Its value in the design equation. "confidence" takes an epistemic input at the confidence level and an
    aleatory one at its mean; "survival" also takes an aleatory one at the fractile that most survive.
    "omitted" leaves the effect out altogether, as a design code's curve leaves out model error."""
    renewed: bool = False
    """A repair draws it afresh."""
    epistemic: bool = False
    """Its kind, where its distribution does not state one."""
    shared_by_rotor: bool = False
    """It has one value for all the blades of a rotor."""
    factor: Literal["static_strength", "divides_static", "divides_fatigue", "size_effect"] | None = None
    """A strength that the static factor divides, or a chain's own place for one of the two factors. A size
    effect is 0 in the design equation and the deterministic life, which are those of coupons."""


def resistance(
    source: str = "", characteristic: CharacteristicRule = "survival", renewed: bool = True
) -> Role:
    """Declare a property of the material.

    Parameters
    ----------
    source : str, optional
        Its name when a safety factor is attributed to its sources.
    characteristic : {"survival", "confidence", "mean"}
        Its value in the design equation; see `Role.characteristic`.
    renewed : bool
        Whether a repair draws it afresh.

    Examples
    --------
    >>> resistance("Miner's sum", "mean").renewed
    True
    """
    return Role("resistance", source, characteristic, renewed)


def load(source: str = "", *, epistemic: bool = False, shared_by_rotor: bool = False) -> Role:
    """Declare something that sets the stress. It enters the design equation at its mean.

    Parameters
    ----------
    source : str, optional
        Its name when a safety factor is attributed to its sources.
    epistemic : bool
        Whether it is one imperfectly known value, unless the study says otherwise.
    shared_by_rotor : bool
        Whether all the blades of a rotor have the same value.

    Examples
    --------
    >>> load("Site", epistemic=True).side
    'load'
    """
    return Role("load", source, epistemic=epistemic, shared_by_rotor=shared_by_rotor)


def environment(source: str = "", *, shared_by_rotor: bool = False) -> Role:
    """Declare something that degrades the material, and that a repair does not change.

    Parameters
    ----------
    source : str, optional
        Its name when a safety factor is attributed to its sources.
    shared_by_rotor : bool
        Whether all the blades of a rotor have the same value.

    Examples
    --------
    >>> environment("Temperature").characteristic
    'mean'
    """
    return Role("environment", source, shared_by_rotor=shared_by_rotor)


UNDECLARED = Role()
MATERIAL = resistance(characteristic="confidence")
COUPON_FIT = resistance("S-N fit (few coupons)", "confidence")
FATIGUE_SCATTER = resistance("Fatigue scatter")
MINER_SUM = resistance("Miner's sum", "mean")
EXTRAPOLATION_ERROR = Role("resistance", "Extrapolation in stress", "omitted", epistemic=True)
RATIO_ERROR = Role("resistance", "Untested R ratio", "omitted", epistemic=True)
MINER_ERROR = Role("resistance", "Miner's rule", "omitted", epistemic=True)
STATIC_STRENGTH = Role("resistance", "Static strength", "survival", renewed=True, factor="static_strength")
SIZE_EFFECT = Role("resistance", "Size effect", factor="size_effect")
STRESS_CONCENTRATION = load("Stress concentration")
LOAD_MODEL = load("Load model", shared_by_rotor=True)
