"""What a safety factor is owed to."""

from dataclasses import dataclass

import numpy as np

from ...chains.model import Model
from ...core.types import Array
from ...materials.moisture import Moisture
from .. import input_groups
from ..evaluator import Evaluator
from .beta_interpolation import ROUGHLY, BetaInterpolator
from .sizing import SCALE, Sizer, lasting

MOISTURE = "Moisture"
ALREADY_HELD = "Already in the characteristic values"
SAMPLES = 2048
LARGE = 0.2  # share of the uncertainty above which the failures move when a source is removed
SLIGHT = 0.002  # share of the uncertainty below which removing a source changes nothing that can be measured


@dataclass(frozen=True)
class FactorPart:
    source: str
    factor: float
    """The parts multiply to the factor on stress."""
    stress_scale_without: float | None = None


def parts_of_factor(
    evaluator: Evaluator, sizer: Sizer, interpolator: BetaInterpolator, x: float, allowed: float
) -> list[FactorPart]:
    """`x` is the log stress scale of the design, and `allowed` that of the characteristic blade.

    Moisture is owed the step from the wet design to the dry one. The margin from there to the median dry
    blade is shared in proportion to the squares of the design point, as FORM's importance factors are.
    A source of model error is also owed its bias: the step that it makes in the median blade.
    """
    model = evaluator.case.model
    point = dry_point = interpolator.design_point(x)
    parts, dry_sizer, dry_x = [], sizer, x
    if (dry := _dried(model)) is not None:
        dry_sizer = Sizer.of(evaluator, dry, sizer.target)
        dry_x, dry_interpolator = dry_sizer.solve(4 * SAMPLES, x, interpolator.proposal)
        dry_point = dry_interpolator.design_point(dry_x)
        parts.append(FactorPart(MOISTURE, np.exp(dry_x - x), np.exp(dry_x)))
    median = dry_sizer.median_lasts(dry_x)
    sources, biases = input_groups.sources(model), _biases(evaluator, dry or model, median)
    for done, (source, columns) in enumerate(sources.items()):
        evaluator.report("Breaking the factor down", done / len(sources))
        share, dry_share = ((u[columns] ** 2).sum() / max(float(u @ u), 1e-300) for u in (point, dry_point))
        if share < SLIGHT:
            without = x
        elif share > 1 - SLIGHT / 10:
            without = sizer.median_lasts(x)
        else:
            guess = x + max(median - dry_x, 0) * (1 - np.sqrt(1 - share))
            without = _without(sizer.without(columns), interpolator, x, guess, share)
        parts.append(
            FactorPart(
                source, np.exp(dry_share * (median - dry_x) + biases.pop(source, 0.0)), np.exp(without)
            )
        )
    held = np.exp(allowed - x) / np.prod([part.factor for part in parts])
    return [*sorted(parts, key=lambda part: -part.factor), FactorPart(ALREADY_HELD, float(held))]


def _biases(evaluator: Evaluator, model: Model, start: float) -> dict[str, float]:
    """The fall in the log stress that the median blade bears, as each source of model error is added."""
    sources, centre = list(model.model_errors), np.zeros((1, model.inputs.dimension))

    def median_lasts(blade: Model) -> float:
        def log_life(u: Array, x: float) -> Array:
            return evaluator.log_life(blade.with_values({SCALE: np.exp(x)}), u)

        return lasting(log_life, centre, evaluator.case.years, start)

    steps = [
        median_lasts(model.without_errors(sources[added:])) for added in range(len(sources) + 1) if sources
    ]
    return dict(zip(sources, -np.diff(steps), strict=True))


def _without(reduced: Sizer, interpolator: BetaInterpolator, x: float, guess: float, share: float) -> float:
    if share > LARGE:
        return reduced.solve(2 * SAMPLES, guess, interpolator.proposal)[0]
    # A small change is measured on the same points, so that their noise cancels.
    beta = reduced.target.beta
    after = interpolator.on_first(SAMPLES, reduced.log_life).solve(beta, guess, ROUGHLY)
    return x + after - interpolator.on_first(SAMPLES).solve(beta, tolerance=ROUGHLY)


def _dried(model: Model) -> Model | None:
    moisture = getattr(model.chain, "moisture", None)
    if not (isinstance(moisture, Moisture) and moisture.gets_wet):
        return None
    chain = model.chain.model_copy(update={"moisture": moisture.model_copy(update={"state": "dry"})})
    return Model(chain, model.inputs, model.fixed)
