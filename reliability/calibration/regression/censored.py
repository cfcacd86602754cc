"""The regression behind S-N curves, static strengths and crack growth, as a PyMC model.

An observation has the median `level - slope x` and the scatter `scatter exp(exponent t)`. Wet observations
shift the level and scale the slope and the scatter. Each group (a batch, an R ratio or a specimen) offsets
those six terms, and the offsets of a term share a spread. A term that has no prior is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.types import Array
from ...physics.stress_life import ScatterDistribution
from ..inference import compat
from ..inference.compiled_density import Density
from ..inference.observed import censored_lives, normal_readings
from ..inference.problem import DrawsByName, Problem, Tensor, Tensors
from ..priors import Prior

LEVEL, SLOPE, SCATTER = range(3)


@dataclass(frozen=True)
class Stated:
    """A prior on one line's own term, which then no longer follows from the other parameters.

    The slope is the parameter times a constant. The level is the parameter less the slope times a constant,
    so that an intercept can be stated. Without a group, it is the level about which all the groups lie.
    """

    name: str
    term: int
    wet: bool = False
    group: int | None = None
    constant: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class RegressionModel:
    """The model's shape. Called with parameters and data, it is the body of a PyMC model."""

    observed: str
    terms: tuple[str, ...]
    """The names of the level, slope and scatter, then of their wet shift and ratios."""
    spreads: tuple[tuple[str, str], ...]
    """Each term that differs between the groups, with the name of its spread."""
    positive: frozenset[str]
    """The parameters that enter as their logarithms."""
    stated: tuple[Stated, ...]
    distribution: ScatterDistribution | None

    def __call__(self, p: Tensors, data: Tensors) -> Tensor:
        _, pt = compat.pymc()
        offsets = self._offsets(p, data)[data["group"]].T if self.spreads else ()
        stated = [(data[f"stated_{k}"], data[f"constant_{k}"]) for k in range(len(self.stated))]
        level, log_slope, log_scatter = self.line(p, offsets, data.get("wet"), stated)
        median = level - pt.exp(log_slope) * data["x"] if "x" in data else level
        if "t" in data:
            log_scatter = log_scatter + p["scatter_exponent"] * data["t"]
        if self.distribution is None:
            return normal_readings(self.observed, median, pt.exp(log_scatter), data)
        freedom = p.get("degrees_of_freedom", 1.0)
        return censored_lives(self.observed, self.distribution, median, pt.exp(log_scatter), freedom, data)

    def _offsets(self, p: Tensors, data: Tensors) -> Tensor:
        """Each is normal(0, spread). One row a group, and one column a term.

        What is sampled is the offset's score under the normal that the group's own data suggest, of mean
        `pull / precision`. So there is no funnel, be those data many or none.
        """
        pm, pt = compat.pymc()
        common = pt.stack([self._linked(p, term) for term, _ in self.spreads])
        spread = pt.stack([p[name] for _, name in self.spreads])
        sd = (data["precision"] + spread**-2) ** -0.5
        mean = sd**2 * (data["pull"] - data["precision"] * common)
        score = pm.Normal("offset_scores", -mean / sd, spread / sd)
        return pm.Deterministic("offsets", mean + sd * score)

    def line(self, p: Tensors, offsets: Any, wet: Any, stated: Sequence[tuple[Any, Any]]) -> list[Tensor]:
        """The level, log slope and log scatter, of tensors or of draws.

        For each of `self.stated`, `stated` says where it applies (1 or 0), and gives its constant.
        """
        offset_of = {term: offsets[place] for place, (term, _) in enumerate(self.spreads)}
        terms = [self._linked(p, term) + offset_of.get(term, 0.0) for term in self.terms]
        dry = self._restated(terms[:3], p, offset_of, False, stated)
        if wet is None:
            return dry
        soaked = self._restated(
            [a + b for a, b in zip(dry, terms[3:], strict=True)], p, offset_of, True, stated
        )
        return [a + wet * (b - a) for a, b in zip(dry, soaked, strict=True)]

    def _restated(
        self, line: list[Tensor], p: Tensors, offset_of: Tensors, wet: bool, stated: Sequence[Any]
    ) -> list[Tensor]:
        for each, (applies, constant) in zip(self.stated, stated, strict=True):
            if each.wet == wet:
                value = self._linked(p, each.name)
                if each.term == SLOPE:
                    value = value + np.log(constant)
                elif each.term == LEVEL:
                    offset = offset_of.get(self.terms[LEVEL], 0.0) if each.group is None else 0.0
                    value = value - constant * np.exp(line[SLOPE]) + offset
                line[each.term] = line[each.term] + applies * (value - line[each.term])
        return line

    def _linked(self, p: Tensors, name: str) -> Tensor:
        return np.log(p[name]) if name in self.positive else p.get(name, 0.0)


class Regression:
    """A `RegressionModel` with its priors and data.

    `data` holds each observation's `value` and, as needed, its `x`, `t`, `wet`, `group` and `runout`.
    `groups` may count one that has no observation. A term differs between the groups if `NAME_spread`, or
    the name that `spreads` gives it, has a prior. Without a `distribution` the scatter is normal.
    """

    def __init__(
        self,
        observed: str,
        terms: Sequence[str],
        priors: Mapping[str, Prior],
        data: Mapping[str, ArrayLike],
        *,
        groups: int = 1,
        stated: Sequence[Stated] = (),
        spreads: Mapping[str, str] | None = None,
        distribution: ScatterDistribution | None = None,
    ) -> None:
        self.priors, self.groups = priors, groups
        spreads = spreads or {term: f"{term}_spread" for term in terms}
        self.model = RegressionModel(
            observed,
            tuple(terms),
            tuple((term, name) for term, name in spreads.items() if name in priors),
            frozenset(name for name, prior in priors.items() if prior.positive),
            # A stated level depends on the slope.
            tuple(sorted((each for each in stated if each.name in priors), key=lambda each: -each.term)),
            distribution,
        )
        self.data = {name: np.asarray(values) for name, values in data.items()}
        if not np.any(self.data.get("wet", False)):
            self.data.pop("wet", None)

    def problem(self) -> Problem:
        model, value = self.model, self.data["value"]
        data: dict[str, ArrayLike] = dict(self.data)
        for k, each in enumerate(model.stated):
            applies = np.ones(len(value)) if each.group is None else self.data["group"] == each.group
            data |= {f"stated_{k}": applies, f"constant_{k}": float(each.constant)}
        level, _, scatter = model.terms[:3]
        middle = np.exp(np.median(value)) if level in model.positive else np.median(value)
        start = {level: middle, scatter: max(np.std(value), 0.05)}
        if model.spreads:
            nothing = np.zeros((self.groups, len(model.spreads)))
            data |= self._guide(
                Problem(model, self.priors, data | {"precision": nothing, "pull": nothing}, start)
            )
        return Problem(model, self.priors, data, start)

    def _guide(self, pilot: Problem) -> dict[str, Array]:
        """The precision and the pull of each offset, from the curvature at the mode without them."""
        density = Density(pilot)
        mode = density.mode()
        at_mode = {name: values[0] for name, values in density.named(mode[None]).items()}
        score = at_mode["offset_scores"]
        curvature = np.diag(density.curvature(mode))[density.places["offset_scores"]].reshape(score.shape)
        common = np.array([self.model._linked(at_mode, term) for term, _ in self.model.spreads])
        spread = np.array([at_mode[name] for _, name in self.model.spreads])
        precision = np.maximum(curvature - 1, 0) / spread**2
        return {"precision": precision, "pull": precision * (common + spread * score) + score / spread}

    def prior_draws(self, count: int, rng: np.random.Generator) -> DrawsByName:
        draws = {name: prior.quantile(rng.random(count)) for name, prior in self.priors.items()}
        spreads = np.reshape([draws[name] for _, name in self.model.spreads], (-1, count)).T[:, None]
        return draws | {"offsets": spreads * rng.standard_normal((count, self.groups, spreads.shape[2]))}

    def line(self, draws: DrawsByName, group: int = 0, wet: bool = False) -> tuple[Array, Array, Array]:
        """Draws of one line's level, slope and scatter."""
        offsets = draws["offsets"][:, group].T if self.model.spreads else ()
        stated = [(float(each.group in (None, group)), each.constant) for each in self.model.stated]
        level, log_slope, log_scatter = self.model.line(draws, offsets, 1.0 if wet else None, stated)
        return level, np.exp(log_slope), np.exp(log_scatter)
