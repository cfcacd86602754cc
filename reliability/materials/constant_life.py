"""The keys of a material's S-N curves, its static strengths and its constant-life diagram."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ..core import roles
from ..core.notices import Notice
from ..core.ranges import DEVIATE, STRENGTH
from ..core.schema import KeyProblem, listed
from ..core.types import Array, Mask
from ..physics.stress_life import FORMS
from ..propagation.inputs.quantities import STANDARD_NORMAL, Fraction, Positive, Real, default
from .curve_checks import curve_contradictions
from .model_error import ExtrapolationError, ModelErrors, RatioError
from .sn_curves import Curves, SNCurve

ANY_RIVAL = {"dist": "uniform", "lower": 0.0, "upper": 1.0, "kind": "epistemic"}


class FatigueCurves(ModelErrors):
    sn: Annotated[Curves, roles.COUPON_FIT]
    diagram: Literal["goodman", "parallel", "piecewise"] | None = None
    """Left out, it is Goodman for one R ratio and piecewise for several."""
    tensile_strength_mpa: Annotated[Positive, roles.STATIC_STRENGTH, STRENGTH]
    compressive_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH, STRENGTH] = None
    wet_tensile_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH, STRENGTH] = None
    wet_compressive_strength_mpa: Annotated[Positive | None, roles.STATIC_STRENGTH, STRENGTH] = None
    scatter_z: Annotated[Real, roles.FATIGUE_SCATTER, DEVIATE] = default(STANDARD_NORMAL)
    """The hot spot's place in the S-N scatter: one draw for its whole life, and for every curve."""
    model_choice: Annotated[Fraction | None, roles.COUPON_FIT] = None
    """Picks among rival curves, by their cumulative weights."""
    extrapolation_z: ExtrapolationError = None
    ratio_z: RatioError = None
    compression_z: RatioError = None

    @model_validator(mode="before")
    @classmethod
    def _rivals_need_a_choice(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        weights = [curve.get("weight") for curve in listed(raw.get("sn")) if isinstance(curve, Mapping)]
        return {"model_choice": ANY_RIVAL, **raw} if sum(bool(weight) for weight in weights) > 1 else raw

    @model_validator(mode="after")
    def _curves_suit_the_diagram(self) -> Self:
        ratios = [curve.r_ratio for curve in self.sn]
        if self.has_rivals:
            if any(curve.weight is None for curve in self.sn) or not any(curve.weight for curve in self.sn):
                raise KeyProblem("sn", "rival curves each need a weight, and one weight must be above 0")
            if self.diagram == "piecewise":
                raise KeyProblem("diagram", 'rival curves need "goodman" or "parallel"')
        elif len(set(ratios)) < len(ratios):
            raise KeyProblem("sn", "two curves share an R ratio; remove one, or give each a weight as rivals")
        elif len(ratios) > 1 and self.diagram_in_use != "piecewise":
            raise KeyProblem("diagram", f'"{self.diagram}" takes one curve; use "piecewise" for several')
        if self.diagram_in_use == "piecewise" and any(
            not FORMS[curve.form].is_power_law or curve.scatter_exponent is not None for curve in self.sn
        ):
            raise KeyProblem(
                "sn", "the piecewise diagram takes basquin or strain-life curves of constant scatter"
            )
        if self.diagram == "parallel" and not all(-1 <= ratio <= 0.5 for ratio in ratios):
            raise KeyProblem("diagram", "parallel lines need a curve at R from -1 to 0.5; use goodman")
        uses_compression = self.diagram_in_use == "piecewise" or any(abs(ratio) > 1 for ratio in ratios)
        if uses_compression and self.compressive_strength_mpa is None:
            raise KeyProblem("compressive_strength_mpa", "these curves and their diagram need it; add it")
        if len({curve.wet is None for curve in self.sn}) > 1:
            raise KeyProblem("sn", "give a wet line for every curve or for none")
        return self

    @model_validator(mode="after")
    def _has_its_errors(self) -> Self:
        self.include_errors(self.carries_error(self.sn))
        return self

    def contradictions(self, name: str) -> Iterator[Notice]:
        for position, curve in enumerate(self.sn, start=1):
            yield from curve_contradictions(
                f"{name}.sn.{position}" if len(self.sn) > 1 else f"{name}.sn",
                curve,
                [self.strengths(wet)[abs(curve.r_ratio) > 1] for wet in (False, True)],
                self.axial_modulus_mpa() if curve.form == "strain-life" else None,
            )

    def axial_modulus_mpa(self) -> Array | None:
        return None

    def include_errors(self, wanted: bool, of_diagram: bool = True) -> None:
        """For a validator."""
        self._include(
            extrapolation_z=wanted and any(curve.tested for curve in self.sn),
            ratio_z=wanted and of_diagram,
            compression_z=wanted and of_diagram and self.compressive_strength_mpa is not None,
        )

    @property
    def has_rivals(self) -> bool:
        return any(curve.weight is not None for curve in self.sn)

    @property
    def diagram_in_use(self) -> str:
        return self.diagram or ("piecewise" if len(self.sn) > 1 and not self.has_rivals else "goodman")

    def strengths(self, wet: bool) -> tuple[Array, Array]:
        """Tensile and compressive strength, as columns. A wet strength that is not given is the dry one."""
        tensile, compressive = self.tensile_strength_mpa, self.compressive_strength_mpa
        if wet and self.wet_tensile_strength_mpa is not None:
            tensile = self.wet_tensile_strength_mpa
        if wet and self.wet_compressive_strength_mpa is not None:
            compressive = self.wet_compressive_strength_mpa
        return tensile[:, None], (tensile if compressive is None else compressive)[:, None]

    def chosen_curves(self) -> list[tuple[SNCurve, Mask]]:
        """Each curve in use, with the samples that use it."""
        curves = [curve for curve in self.sn if curve.weight != 0]
        if len(curves) == 1 or self.model_choice is None:
            return [(curves[0], np.ones((1, 1), bool))]
        edges = np.cumsum([curve.weight or 0.0 for curve in curves])
        choice = np.searchsorted(edges[:-1] / edges[-1], self.model_choice)[:, None]
        return [(curve, choice == index) for index, curve in enumerate(curves)]
