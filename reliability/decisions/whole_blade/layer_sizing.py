"""The `[sizing]` table: the thickness of layers along the span at which the whole blade meets its target.

This is fully stressed design with beta in place of stress. Each round brings every station's worst place to
one beta, and then moves that beta by what the whole blade still lacks.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field
from scipy.optimize import linprog

from ...chains.blade.chain import BladeChain
from ...chains.blade.table import Spans
from ...core.errors import AnalysisError, InputError
from ...core.schema import Section
from ...core.types import Array
from ...core.wording import listing, suggestion
from ...physics.blade_structure import SpanCurve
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
    least_mm: float = Field(default=2.0, gt=0)

    def run(self, case: Case) -> LayerSizing:
        evaluator, chain = Evaluator.for_decision(case, "sizing"), blade_of(case.model, "sizing")
        before, model, target = self._present(chain), case.model, case.target
        rounds: list[tuple[dict[str, SpanCurve], float, float]] = []
        thickness, moved = before, np.inf
        for _ in range(MOST_ROUNDS):
            chain, evaluator.built_on = blade_of(model, "sizing"), []
            beta = Achieved.of(evaluator.checked_curve(model), target.basis).beta
            rounds.append((thickness, beta, _mass_kg(chain)))
            if ABOVE_TARGET[0] <= beta - target.beta <= ABOVE_TARGET[1] and moved < SETTLED:
                break
            curves = zone_curves(evaluator, model)
            worst = min(curve.beta[0] for own in curves.values() for curve in own)
            # A blade is at most this much less reliable than its worst place, short of a poor estimate of
            # either.
            wanted = target.beta + np.mean(ABOVE_TARGET) + np.clip(worst - beta, -0.3, 1.5)
            factor = self._factors(chain, curves, float(wanted))
            resized = {name: self._fitted(chain, name, own.span, factor) for name, own in thickness.items()}
            moved = max(
                np.abs(resized[name].values / np.maximum(own.values, 1e-9) - 1).max()
                for name, own in thickness.items()
            )
            if moved < 1e-9:
                break
            thickness = resized
            try:
                model = case.variant(_changes(thickness)).model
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
        warning = (
            "The sized blade still exceeds the target: sizing.least_mm or the other layers decide its beta."
        )
        return LayerSizing(
            span={name: own.span for name, own in thickness.items()},
            thickness_mm={name: np.round(1000 * own.values, 3) for name, own in thickness.items()},
            before_mm={name: 1000 * own.values for name, own in before.items()},
            beta=beta,
            beta_before=rounds[0][1],
            mass_kg=mass,
            mass_before_kg=rounds[0][2],
            target=target,
            **evaluator.diagnostics(warnings=[warning] if spare else []),
        )

    def _present(self, chain: BladeChain) -> dict[str, SpanCurve]:
        known, found = {layer.name: layer.thickness_m for layer in chain.places.structure.layers}, {}
        for name in self.layers:
            if name not in known:
                raise InputError(f"sizing.layers: the blade has no layer '{name}'; {suggestion(name, known)}")
            own = known[name].span
            span = own if 2 < len(own) <= 2 * KNOTS else np.linspace(own[0], own[-1], KNOTS)
            if self.span is not None:
                span = np.union1d(np.clip(self.span, own[0], own[-1]), own[[0, -1]])
            found[name] = SpanCurve(span, known[name](span))
        return found

    def _factors(self, chain: BladeChain, curves: Mapping[str, list[ZoneCurve]], beta: float) -> Array:
        """For each station, the least factor on the layers' thickness that gives its places this beta."""
        places = chain.places
        excess = np.full(len(places.arc), -np.inf)
        for name, zones in chain.zones.items():
            excess[zones.places] = (
                np.array([c.margin_for(beta) for c in curves[name]])[zones.zone] - zones.margin
            )
        sized = np.array([layer.name in self.layers for layer in places.structure.layers])
        trials = chain.nominal_stiffness * np.where(sized, np.append(1.0, FACTORS)[:, None], 1.0)
        factor = np.full(len(places.span), np.nan)
        for station in np.unique(places.station):
            own = np.flatnonzero(places.station == station)
            own = own[excess[own] > excess[own].max() - 1]
            strain = np.log(np.hypot(*places.strain_per_load(own, trials)[:2]))
            worst = np.minimum.accumulate((excess[own] + strain[1:] - strain[0]).max(axis=1))
            factor[station] = np.exp(np.interp(0, -worst, np.log(FACTORS)))
        return factor

    def _fitted(self, chain: BladeChain, name: str, knots: Array, factor: Array) -> SpanCurve:
        """The lightest thickness that is linear between the knots and nowhere below what is needed."""
        span = chain.places.span
        present = next(
            layer for layer in chain.places.structure.layers if layer.name == name
        ).thickness_m.or_zero(span)
        rows = np.isfinite(factor) & (present > 0)
        hats = np.array([SpanCurve(knots, alone).or_zero(span) for alone in np.eye(len(knots))])
        cost, needed = np.trapezoid(hats, span), 1000 * (factor * present)[rows]
        found = linprog(cost + 1e-6, -hats.T[rows], -needed, bounds=(self.least_mm, None)).x
        return SpanCurve(knots, np.ceil(found / STEP_MM - 1e-6) * STEP_MM / 1000)


def _changes(thickness: Mapping[str, SpanCurve]) -> dict[str, Any]:
    return {
        f"blade.layers.{name}.{key}": np.round(values, 6).tolist()
        for name, own in thickness.items()
        for key, values in (("span", own.span), ("thickness_mm", 1000 * own.values))
    }


def _mass_kg(chain: BladeChain) -> float:
    return float(chain.places.outboard(chain.places.mass_kg_m, 0)[0].sum())
