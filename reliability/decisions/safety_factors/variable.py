"""Sizing one number of the study, such as a thickness, within the values that the study can take."""

from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.types import Array
from ...core.wording import suggestion
from ..evaluator import Evaluator
from .beta_interpolation import BetaInterpolator
from .sizing import SCALE, Achieved, Sizer, present_value

STEPS = np.linspace(0, np.log(1000), 70)  # of the logarithm of the size
MARGIN = 0.15  # beyond the first guess, within which the answer is looked for
LEVELLING = 0.7
HALVINGS = 8


@dataclass(frozen=True)
class Size:
    name: str
    present: float
    required: float
    """NaN where there is an obstacle."""
    cov: float
    check: Achieved
    """At the required value, or else at the limit."""
    limit: float | None = None
    """The farthest value that is of use, where no value just meets the target."""
    obstacle: str = ""


@dataclass(frozen=True, eq=False)
class SizeSearch:
    """The size is present exp(sign x), so that x rises with the stress."""

    evaluator: Evaluator
    name: str
    present: float
    sign: float

    @classmethod
    def of(cls, evaluator: Evaluator, name: str) -> "SizeSearch":
        model = evaluator.case.model
        if name not in model.numbers:
            raise InputError(
                f"design.variable: this study has no '{name}'; {suggestion(name, model.numbers)}"
            )
        value, median = present_value(model, name, "design.variable"), np.zeros((1, model.inputs.dimension))
        for scale in (1.0, 0.1):  # the blade as drawn may break at once
            less, more = (
                evaluator.log_life(model.with_values({SCALE: scale, name: value * step}), median)
                for step in (0.9, 1.1)
            )
            if less != more:
                return cls(evaluator, name, value, float(np.sign(less - more)[0]))
        raise InputError(f"design.variable: the life does not change with {name}; choose another")

    def solve(self, sizer: Sizer, near: tuple[float, BetaInterpolator], count: int) -> Size:
        """`sizer` and `near` are those of the design by stress scale."""
        evaluator, model, target = self.evaluator, self.evaluator.case.model, sizer.target
        way = 1.0 if near[0] > np.log(present_value(model, SCALE, "design")) else -1.0
        x, obstacle = self._guess(near, way)
        # A life that levels off may do so because the size is about to outgrow the blade.
        far = x + way * (LEVELLING if obstacle else MARGIN)
        if (is_refused := bool(self._refusal(far))) or obstacle:
            limit, refusal = self._limit(far if is_refused else x)
            check = self._achieved(limit, target.basis)
            if (refusal or obstacle) and way * (check.beta - target.beta) > 0:
                return Size(
                    self.name, self.present, np.nan, np.nan, check, self._at(limit), refusal or obstacle
                )
            x = way * min(way * x, way * limit)
        by_size = Sizer.of(evaluator, model, target, self.name, self.sign, self.present)
        x, interpolator = by_size.solve(count, x, near[1].proposal)
        error = float(np.hypot(interpolator.error(x), interpolator.draws_error(x, model.inputs)))
        return Size(self.name, self.present, self._at(x), error, self._achieved(x, target.basis))

    def _at(self, x: float) -> float:
        return self.present * float(np.exp(self.sign * x))

    def _achieved(self, x: float, basis: str) -> Achieved:
        model = self.evaluator.case.model.with_values({self.name: self._at(x)})
        return Achieved.of(self.evaluator.checked_curve(model, is_aside=True), basis)

    def _guess(self, near: tuple[float, BetaInterpolator], way: float) -> tuple[float, str]:
        """Where the design point lasts as long as it does at the designed stress, or else comes nearest."""
        model, point = self.evaluator.case.model, near[1].design_point(near[0])[None]
        wanted = self.evaluator.log_life(model.with_values({SCALE: np.exp(near[0])}), point)[0]
        values: dict[str, Array] = model.inputs.to_physical(point.repeat(len(STEPS), axis=0))
        values[self.name] = self.present * np.exp(self.sign * way * STEPS)
        # Values that the study would refuse may give NaN, which says nothing of the blades that it accepts.
        lives = Evaluator(self.evaluator.case, "design").observe(model, values)[:, 0]
        passed = way * (wanted - lives)
        if (passed >= 0).any():
            return way * float(STEPS[(passed >= 0).argmax()]), ""
        best = int((passed >= passed.max() - 0.01).argmax())
        change = "shortens" if way > 0 else "lengthens"
        return way * float(STEPS[best]), f"going further no longer {change} the life"

    def _refusal(self, x: float) -> str:
        try:
            self.evaluator.case.variant({self.name: self._at(x)})
        except InputError as error:
            return str(error).partition(": ")[2].removeprefix(f"{self.name}: ")
        return ""

    def _limit(self, far: float) -> tuple[float, str]:
        """The x nearest to `far` that the study takes, and why it takes no more."""
        good, refusal = 0.0, self._refusal(far)
        if not refusal:
            return far, ""
        for _ in range(HALVINGS):
            middle = (good + far) / 2
            if nearer := self._refusal(middle):
                far, refusal = middle, nearer
            else:
                good = middle
        return good, refusal
