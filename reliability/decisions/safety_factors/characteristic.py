"""The design equation: the blade's life at characteristic values, with factors on stress and on life."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from ...chains.chain import Chain
from ...chains.model import Model
from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.ranges import SAFETY_FACTOR, Range
from ...core.schema import Section
from ...core.types import Array
from ...core.wording import listing
from ...propagation.inputs.joint import Variable
from ...propagation.inputs.tables import quantities
from ...propagation.simulation.designs import normal_points
from .. import input_groups
from ..evaluator import Evaluator
from .sizing import SCALE, lasting

CHEAP_DRAWS, COSTLY_DRAWS = 2048, 128
DISTANCES = np.linspace(-1, 4, 51)  # in standard deviations
CLOSE = 0.002  # in log stress


class CharacteristicSettings(Section):
    survival: float = Field(default=0.95, ge=0.5, lt=1)
    confidence: float = Field(default=0.95, ge=0.5, le=0.99)
    fractiles: input_groups.Numbers = Field(default_factory=dict)
    values: input_groups.Numbers = Field(default_factory=dict)
    material_inputs: input_groups.Names = ()
    """Inputs that belong to the material, beside those that the chain declares to."""

    def warnings(self, model: Model, key: str) -> list[Notice]:
        undeclared = input_groups.inputs_with(model, lambda role: role.side is None)
        if not undeclared or "material_inputs" in self.model_fields_set:
            return []
        finding = (
            f"The chain does not say whether {listing(undeclared)} belong to the material or to the loads, "
            "so they count as loads and enter the design equation at their means. The stress scale holds, "
            "but the safety factors are wrong if any of them is a strength or its scatter."
        )
        cure = (
            f"List those in {key}.characteristic.material_inputs ([] if there are none), or declare the "
            "roles of the chain's fields."
        )
        return [caution("undeclared-sides", finding, cure)]


class Factors(Section):
    label: str = ""
    material: Annotated[float, SAFETY_FACTOR] = Field(default=1.0, gt=0)
    load: Annotated[float, SAFETY_FACTOR] = Field(default=1.0, gt=0)
    life: Annotated[float, Range(0.1, 1000)] = Field(default=1.0, gt=0)
    static: Annotated[float | None, SAFETY_FACTOR] = Field(default=None, gt=0)
    """Divides the static strengths. Left out, `material` divides them as it does the S-N curves."""
    curve: Literal["characteristic", "95/95", "median"] = "characteristic"
    """The S-N curve and strengths that the factors go with. The first follows `design.characteristic`."""

    def settings(self, of_design: CharacteristicSettings) -> CharacteristicSettings:
        if self.curve == "characteristic":
            return of_design
        level = 0.95 if self.curve == "95/95" else 0.5
        return of_design.model_copy(update={"survival": level, "confidence": level})


@dataclass(frozen=True)
class CharacteristicValue:
    input: str
    side: str
    rule: str
    value: float
    design_value: float | None


@dataclass(frozen=True)
class CharacteristicValues:
    rows: tuple[CharacteristicValue, ...]
    confidence: float


@dataclass(frozen=True, eq=False)
class DesignEquation:
    """Life_k(γm γf S) >= T, with the factor on stress split by the design-value method.

    The inputs taken with confidence are held at one point, so that the characteristic material is one that
    can be written down. At the stress that just passes, its life is the quantile of the lives of their draws.
    """

    evaluator: Evaluator
    model: Model
    values: Mapping[str, Array]
    """One value of each input."""
    loads: Sequence[str]
    confidence: float
    rules: Mapping[str, str]

    @classmethod
    def of(
        cls, evaluator: Evaluator, model: Model, given: CharacteristicSettings, x: float, key: str
    ) -> "DesignEquation":
        """`x` is a log stress scale near the design, where the bad tail of each input is found."""
        inputs = model.inputs
        material = input_groups.inputs_with(model, lambda role: role.side in ("resistance", "environment"))
        material += input_groups.named_inputs(model, given.material_inputs, f"{key}.material_inputs")
        values = {name: np.array([mean]) for name, mean in inputs.means().items()}
        rules = dict.fromkeys(values, "mean")
        joint = []
        at_scale, central = model.without_errors().with_values({SCALE: np.exp(x)}), dict(values)
        for name in material:
            variable = inputs.variables.get(name)
            role = model.roles[name]
            if role.side in ("resistance", "environment") and role.characteristic == "mean":
                continue
            if role.characteristic == "omitted":
                rules[name] = "left out"
            elif not isinstance(variable, Variable) or variable.epistemic:
                joint.append(name)
                rules[name] = f"{given.confidence:.0%} confidence"
            elif name in given.material_inputs or role.characteristic == "survival":
                tails = variable.from_normal(ndtri(np.array([1 - given.survival, given.survival])))
                lives = evaluator.observe(at_scale, central | {name: tails})[:, 0]
                values[name], rules[name] = tails[[lives.argmin()]], f"{100 * given.survival:g}% survival"
        for name, fractile in given.fractiles.items():
            values[name] = _fractile(model, name, fractile, f"{key}.fractiles")
            rules[name] = f"{100 * fractile:g}% fractile"
        fixed = input_groups.held_at(evaluator, model, model.as_coupons() | given.values, f"{key}.values")
        for name, value in given.values.items():
            for replaced in input_groups.inputs_under(model, [name]):
                values[replaced] = central[replaced]
                rules.pop(replaced, None)
            values[name], rules[name] = np.array([value]), "given"
        loads = [name for name in inputs.names if name not in material]
        equation = cls(evaluator, fixed.without_errors(), values, loads, given.confidence, rules)
        joint = [name for name in joint if rules.get(name, "").endswith("confidence")]
        return replace(equation, values=values | equation._confident(joint, x)) if joint else equation

    def _confident(self, names: Sequence[str], start: float) -> dict[str, Array]:
        inputs, log_service_life = self.model.inputs, np.log(self.evaluator.case.years)

        def at(u: Array) -> dict[str, Array]:
            values = inputs.to_physical(u)
            return {name: values[name] for name in names}

        count = COSTLY_DRAWS if self.evaluator.is_costly else CHEAP_DRAWS
        u = normal_points(count, inputs.dimension, np.random.default_rng(0))
        draws, lives = at(u), dict[float, Array]()

        def quantile(_: Array, x: float) -> Array:
            lives[x] = self._log_lives(x, draws)
            return np.quantile(lives[x], [1 - self.confidence], method="hazen")

        start = self.allowed(self.evaluator.case.years, start)
        x = lasting(quantile, u, self.evaluator.case.years, start, CLOSE / 4)
        order, rank = np.argsort(lives[min(lives, key=lambda known: abs(known - x))]), 1 - self.confidence
        # The point lies on the line from the centre through the short lives, as a design point would.
        heading = u[order[: round(min(2 * rank, 0.5) * count)]].mean(axis=0)
        heading *= input_groups.columns_of(self.model, names)
        line = DISTANCES[:, None] * heading / np.linalg.norm(heading)
        along = np.minimum.accumulate(self._log_lives(x, at(line)))
        on_line = at(np.array([[np.interp(-log_service_life, -along, column) for column in line.T]]))
        # A choice among candidate models, or among a fleet's rows, jumps. Then one of the draws must serve.
        nearest = (at(u[[order[int(rank * count) + step]]]) for step in (0, -1, 1, -2, 2))
        misses = []
        for point in chain([on_line], nearest):
            misses.append((abs(self.allowed(self.evaluator.case.years, x, point) - x), point))
            if misses[-1][0] < CLOSE:
                break
        return min(misses, key=lambda miss: miss[0])[1]

    def _at_scale(self, x: float, changes: Collection[str] = ()) -> Model:
        kept = {name: value for name, value in self.model.fixed.items() if name not in changes}
        return Model(self.model.chain, self.model.inputs, kept | {SCALE: np.exp(x)})

    def _log_lives(self, x: float, changes: Mapping[str, Array]) -> Array:
        return self.evaluator.observe(self._at_scale(x, changes), {**self.values, **changes})[:, 0]

    def chain_at(self, x: float) -> Chain:
        """The characteristic blade at a log stress scale."""
        return self._at_scale(x).bind(self.values)

    def log_life(self, x: float, changes: Mapping[str, Array] | None = None) -> float:
        """The characteristic life at a log stress scale."""
        return float(self._log_lives(x, changes or {})[0])

    def allowed(self, years: float, start: float, changes: Mapping[str, Array] | None = None) -> float:
        """The log stress scale at which the characteristic life is so many years."""
        return lasting(lambda _, x: np.array([self.log_life(x, changes)]), np.empty(0), years, start)

    def sized_with(self, factors: Factors, start: float) -> float:
        """The log stress scale of a blade that just passes with these factors."""
        static = factors.static or factors.material
        places = {role.factor: name for name, role in self.model.roles.items()}
        if "divides_fatigue" in places and factors.static is not None:
            # The GL chain derives its S-N curve from the strength, and has a place for each factor.
            changes = {
                places["divides_fatigue"]: np.array([factors.material]),
                places["divides_static"]: np.array([static]),
            }
            on_stress = factors.load
        else:
            changes = {} if factors.static is None else self._strengths(factors.material / static)
            on_stress = factors.load * factors.material
        return self.allowed(factors.life * self.evaluator.case.years, start, changes) - float(
            np.log(on_stress)
        )

    def _strengths(self, multiple: float) -> dict[str, Array]:
        strengths = {
            name: multiple * value
            for name, value in quantities(self.model.bind(self.values))
            if self.model.roles[name].factor == "static_strength" and isinstance(value, np.ndarray)
        }
        if not strengths:
            raise InputError("design.given.static: this chain has no static strength; remove the key")
        return strengths

    def load_factor(self, at_failure: Mapping[str, Array], allowed: float) -> float:
        """The rise in stress that does as much harm as the load inputs do at their design values."""
        loads = {name: at_failure[name] for name in self.loads}
        return (
            float(np.exp(allowed - self.allowed(self.evaluator.case.years, allowed, loads))) if loads else 1.0
        )

    def characteristic_values(self, at_failure: Mapping[str, Array]) -> CharacteristicValues:
        rows = tuple(
            CharacteristicValue(
                name,
                "load" if name in self.loads else "material" if name in at_failure else "",
                rule,
                float(self.values[name][0]),
                float(at_failure[name][0]) if name in at_failure else None,
            )
            for name, rule in self.rules.items()
        )
        return CharacteristicValues(rows, self.confidence)


def _fractile(model: Model, name: str, fractile: float, key: str) -> Array:
    input_groups.named_inputs(model, [name], key)
    variable = model.inputs.variables.get(name)
    if name not in model.inputs.names:
        parts = ", ".join(input_groups.inputs_under(model, [name]))
        raise InputError(
            f"{key}: '{name}' is not one distribution (it holds {parts}); put a number in values"
        )
    if not 0 < fractile < 1:
        raise InputError(
            f"{key}: {name} = {fractile:g} must lie between 0 and 1, as 0.05 for the 5% fractile"
        )
    if isinstance(variable, Variable):
        return variable.from_normal(ndtri(np.array([fractile])))
    u = normal_points(8 * CHEAP_DRAWS, model.inputs.dimension, np.random.default_rng(0))
    return np.quantile(model.inputs.to_physical(u)[name], [fractile])
