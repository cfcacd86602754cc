"""The `[sizing]` table: the thickness of layers along the span at which the whole blade meets its target.

This is fully stressed design with beta in place of stress. Each round brings every station's worst place to
one beta, and then moves that beta by what the whole blade still lacks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.optimize import linprog

from ...core.errors import AnalysisError, InputError
from ...core.notices import note
from ...core.ranges import Range
from ...core.schema import Section
from ...core.types import Array
from ...core.wording import listing, suggestion
from ...loads.along_span import Spans
from ...physics.blade_structure import SpanCurve
from ...structures.blade.model import WholeBlade
from ..case import Case, Target
from ..evaluator import Evaluator
from ..input_groups import Names
from ..result import Decision
from ..safety_factors.sizing import Achieved
from .place_reliability import ZoneCurve, blade_of, zone_curves

MOST_ROUNDS, KNOTS = 8, 6
# A design is done when its beta lies this far above the target, clear of its own error, and it has nearly
# stopped changing.
ABOVE_TARGET, SETTLED = (0.08, 0.2), 0.08
FACTORS = np.geomspace(0.4, 2.5, 25)
STEP_MM = 0.1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LayerSizing(Decision):
    """Layers sized along the span.

    Attributes
    ----------
    span, thickness_mm, before_mm : dict of ndarray
        By layer: its points of the span, and its thickness there after and before.
    beta, beta_before : float
        Of the whole blade, on the target's basis, each from a run of the chain.
    mass_kg, mass_before_kg : float
        Of the lay-up.
    changes : dict
        The keys that put the result into the study, for `Study.with_values`.
    """

    span: Mapping[str, Array]
    thickness_mm: Mapping[str, Array]
    before_mm: Mapping[str, Array]
    beta: float
    beta_before: float
    mass_kg: float
    mass_before_kg: float
    target: Target

    @property
    def changes(self) -> dict[str, Any]:
        return _changes(
            {name: SpanCurve(self.span[name], mm / 1000) for name, mm in self.thickness_mm.items()}
        )

    def _figures(self) -> dict[str, Any]:
        keys = ("span", "thickness_mm", "before_mm", "beta", "beta_before", "mass_kg", "mass_before_kg")
        return {key: getattr(self, key) for key in keys}


class SizingSettings(Section):
    layers: Names = Field(min_length=1)
    """At each station they are all thickened or thinned by the same factor."""
    span: Spans | None = None
    """Where the thickness may have a corner. Left out, the layer's own points if it has few."""
    least_mm: Annotated[float, Range(0.05, 500)] = Field(default=2.0, gt=0)

    def run(self, case: Case) -> LayerSizing:
        evaluator, blade = Evaluator.for_decision(case, "sizing"), blade_of(case.model, "sizing")
        before, model, target = self._present(blade), case.model, case.target
        rounds: list[tuple[dict[str, SpanCurve], float, float]] = []
        thickness, moved = before, np.inf
        for _ in range(MOST_ROUNDS):
            blade, evaluator.built_on = blade_of(model, "sizing"), []
            beta = Achieved.of(evaluator.checked_curve(model), target.basis).beta
            rounds.append((thickness, beta, blade.places.mass_kg()))
            if ABOVE_TARGET[0] <= beta - target.beta <= ABOVE_TARGET[1] and moved < SETTLED:
                break
            curves = zone_curves(evaluator, model)
            worst = min(curve.beta[0] for of_material in curves.values() for curve in of_material)
            # A blade is at most this much less reliable than its worst place, short of a poor estimate of
            # either.
            wanted = target.beta + np.mean(ABOVE_TARGET) + np.clip(worst - beta, -0.3, 1.5)
            factor = self._factors(blade, curves, float(wanted))
            resized = {
                name: self._fitted(blade, name, curve.span, factor) for name, curve in thickness.items()
            }
            moved = max(
                np.abs(resized[name].values / np.maximum(curve.values, 1e-9) - 1).max()
                for name, curve in thickness.items()
            )
            if moved < 1e-9:
                break
            thickness = resized
            try:
                # The inputs are the same, and their warnings are of the blade as the user drew it.
                model = replace(model, chain=case.variant(_changes(thickness)).model.chain)
            except InputError as error:
                raise AnalysisError(
                    f"sizing: the layers outgrow the blade before it meets the target ({error})"
                ) from None
        meeting = [each for each in rounds[1:] or rounds if each[1] >= target.beta]
        if not meeting:
            raise AnalysisError(
                f"sizing: {listing(self.layers)} alone cannot bring beta to {target.beta:g}; it reached "
                f"{rounds[-1][1]:.2f}. See in `bladerisk map` which layer governs, and size that too"
            )
        thickness, beta, mass = min(meeting, key=lambda each: each[2])
        spare = beta - target.beta > 1.5 * ABOVE_TARGET[1]
        warning = note(
            "sized-beyond-target",
            "The sized blade still exceeds the target: sizing.least_mm or the other layers decide its beta.",
            "Lower the first, or size the others too.",
        )
        return LayerSizing(
            span={name: curve.span for name, curve in thickness.items()},
            thickness_mm={name: np.round(1000 * curve.values, 3) for name, curve in thickness.items()},
            before_mm={name: 1000 * curve.values for name, curve in before.items()},
            beta=beta,
            beta_before=rounds[0][1],
            mass_kg=mass,
            mass_before_kg=rounds[0][2],
            target=target,
            **evaluator.diagnostics(warnings=[warning] if spare else []),
        )

    def _present(self, blade: WholeBlade) -> dict[str, SpanCurve]:
        known, present = {layer.name: layer.thickness_m for layer in blade.places.structure.layers}, {}
        for name in self.layers:
            if name not in known:
                raise InputError(f"sizing.layers: the blade has no layer '{name}'; {suggestion(name, known)}")
            knots = known[name].span
            span = knots if 2 < len(knots) <= 2 * KNOTS else np.linspace(knots[0], knots[-1], KNOTS)
            if self.span is not None:
                span = np.union1d(np.clip(self.span, knots[0], knots[-1]), knots[[0, -1]])
            present[name] = SpanCurve(span, known[name](span))
        return present

    def _factors(self, blade: WholeBlade, curves: Mapping[str, list[ZoneCurve]], beta: float) -> Array:
        """For each station, the least factor on the layers' thickness that gives its places this beta."""
        places = blade.places
        excess = np.full(len(places.arc), -np.inf)
        for name, zones in blade.zones.items():
            excess[zones.places] = (
                np.array([c.margin_for(beta) for c in curves[name]])[zones.zone] - zones.margin
            )
        sized = np.array([layer.name in self.layers for layer in places.structure.layers])
        trials = blade.nominal_stiffness * np.where(sized, np.append(1.0, FACTORS)[:, None], 1.0)
        factor = np.full(len(places.span), np.nan)
        for station in np.unique(places.station):
            here = np.flatnonzero(places.station == station)
            here = here[excess[here] > excess[here].max() - 1]
            strain = np.log(np.hypot(*places.strain_per_load(here, trials)[:2]))
            worst = np.minimum.accumulate((excess[here] + strain[1:] - strain[0]).max(axis=1))
            factor[station] = np.exp(np.interp(0, -worst, np.log(FACTORS)))
        return factor

    def _fitted(self, blade: WholeBlade, name: str, knots: Array, factor: Array) -> SpanCurve:
        """The lightest thickness that is linear between the knots and nowhere below what is needed."""
        span = blade.places.span
        present = next(
            layer for layer in blade.places.structure.layers if layer.name == name
        ).thickness_m.or_zero(span)
        rows = np.isfinite(factor) & (present > 0)
        hats = np.array([SpanCurve(knots, alone).or_zero(span) for alone in np.eye(len(knots))])
        cost, needed = np.trapezoid(hats, span), 1000 * (factor * present)[rows]
        least = linprog(cost + 1e-6, -hats.T[rows], -needed, bounds=(self.least_mm, None)).x
        return SpanCurve(knots, np.ceil(least / STEP_MM - 1e-6) * STEP_MM / 1000)


def _changes(thickness: Mapping[str, SpanCurve]) -> dict[str, Any]:
    return {
        f"blade.layers.{name}.{key}": np.round(values, 6).tolist()
        for name, curve in thickness.items()
        for key, values in (("span", curve.span), ("thickness_mm", 1000 * curve.values))
    }
