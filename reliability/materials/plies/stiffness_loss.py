"""A laminate that loses stiffness, and Miner's sum of fibres whose stress therefore rises over the years."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ...core.ranges import CYCLES
from ...core.schema import KeyProblem, Section
from ...core.types import Array
from ...physics import ogin
from ...propagation.inputs.quantities import Domain, Positive, default, within

OginExponent = Annotated[Array, within(Domain("from 0.001 to 1", lower=0.001, upper=1.0))]
Strain = Annotated[Array, within(Domain("a strain up to 0.1, not a percentage", lower=1e-6, upper=0.1))]
Loss = Annotated[Array, within(Domain("a fraction above 0 and up to 0.95", lower=1e-30, upper=0.95))]
REFERENCE_KEYS = ("reference_loss", "reference_strain", "reference_cycles")

# The damage rate is worked out at these shares of a horizon just beyond the life, and interpolated between.
NODES = np.array([0.03, 0.15, 0.35, 0.55, 0.75, 1.0])
STEPS = np.concatenate([[1e-6, 1e-4, 1e-3, 0.004, 0.012, 0.03, 0.06], np.geomspace(0.1, 1, 17)])
HORIZON_OVER_LIFE, LEAST_SHARE_OF_HORIZON = 1.35, 0.45
MOST_PASSES = 12


class StiffnessLoss(Section):
    """Ogin's law, by its loss at a reference strain and life, or by the coefficient A."""

    exponent: OginExponent
    reference_loss: Loss | None = None
    reference_strain: Strain | None = None
    reference_cycles: Annotated[Positive | None, CYCLES] = None
    coefficient: Positive | None = None
    limit: Loss = default(0.9)
    """The loss that ends the life by itself."""

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        for key in REFERENCE_KEYS:
            if (getattr(self, key) is None) == (self.coefficient is None):
                raise KeyProblem(key, f"give either coefficient (A), or all of {', '.join(REFERENCE_KEYS)}")
        return self

    def log_coefficient(self) -> Array:
        if self.coefficient is not None:
            return np.log(self.coefficient)
        loss, strain, cycles = (getattr(self, key) for key in REFERENCE_KEYS)
        return ogin.log_coefficient_through(loss, cycles, strain, self.exponent)

    def under(self, strains: Array, per_year: Array) -> "Softening":
        """The loss under cycles of these peak strains, of shape (samples, bins)."""
        exponent = self.exponent[:, None]
        wear = ogin.log_wear_per_cycle(strains, self.log_coefficient()[:, None], exponent)
        wear = wear + np.where(per_year > 0, np.log(np.maximum(per_year, 1e-300)), -1e9)
        greatest = wear.max(axis=1, keepdims=True)
        total = greatest + np.log(np.exp(wear - greatest).sum(axis=1, keepdims=True))
        return Softening(total, exponent, self.limit[:, None])


class Softening(NamedTuple):
    """Ogin's law under given loads. The fields are columns, and times are natural logarithms of years."""

    log_wear_per_year: Array
    exponent: Array
    limit: Array

    def log_years_to(self, loss: Array) -> Array:
        return np.log(np.maximum(loss, 1e-300)) / self.exponent - self.log_wear_per_year

    def loss(self, log_years: Array) -> Array:
        """Held at the limit. The last axis but one of `log_years` is the samples'."""
        return np.minimum(ogin.stiffness_loss(log_years + self.log_wear_per_year, self.exponent), self.limit)

    def amplification(self, log_years: Array) -> Array:
        """The fibre stress over its first value (RealTide D1.4, Eq. 5)."""
        return 1 / (1 - self.loss(log_years))


@dataclass(frozen=True)
class RisingDamage:
    """Damage at some places in the laminate. Arrays have shape (samples, places), and times are as above."""

    softening: Softening
    log_rates: Callable[[Array], Array]
    """From the amplification to the logarithm of the life used in a year, dry and wet on a new first axis."""
    saturation: Callable[[Array], Array]
    """From years, with any first axes, to the weight of the wet rate."""
    static_reserve: Array
    """The amplification at which a peak that is sure to come reaches the static strength."""

    def contenders(self) -> list[int]:
        """The places that may fail first in some sample: the rest outlast a bound on the shortest life."""
        start = self.log_rates(np.ones((1, 1)))
        breaking, last = self._last_moments()
        own_bound = np.minimum(-start.min(axis=0), breaking)
        bound = own_bound.min(axis=1, keepdims=True)
        fastest = self.log_rates(self.softening.amplification(np.minimum(bound, last))).max(axis=0)
        may_govern = ~(bound + fastest < 0) | (own_bound == bound) | (self.static_reserve <= 1)
        return np.flatnonzero(may_govern.any(axis=0)).tolist()

    def integrated_life(self) -> Array:
        """Years until Miner's sum, taken over the rising stress, is used up."""
        start = self.log_rates(np.ones((1, 1)))
        breaking, last = self._last_moments()
        horizon = np.minimum(-start.min(axis=0), last)
        estimate = self._solve(start, horizon, NODES[-1:])
        settled = np.zeros(estimate.shape, bool)
        for _ in range(MOST_PASSES):
            horizon = np.minimum(estimate + np.log(HORIZON_OVER_LIFE), last)
            # A life that has settled is kept, so that it does not depend on the others in its batch.
            estimate = np.where(settled, estimate, self._solve(start, horizon, NODES))
            inside = (estimate <= horizon) | (horizon == last)
            settled |= inside & (estimate >= horizon + np.log(LEAST_SHARE_OF_HORIZON))
            if settled.all():
                break
        return self._years(np.minimum(estimate, breaking))

    def intersection_life(self) -> Array:
        """Years until the rising stress meets the S-N curve, as if the last stress had acted all along."""
        integrated = self.integrated_life()
        high = np.log(np.clip(integrated, 1e-300, 1e300))
        low = high - 30.0
        breaking, last = self._last_moments()
        for _ in range(28):
            middle = (low + high) / 2
            rates = self.log_rates(self.softening.amplification(np.minimum(middle, last)))
            used_up = middle + self._blended(rates, middle) > 0
            low, high = np.where(used_up, low, middle), np.where(used_up, middle, high)
        return np.where(np.isinf(integrated), np.inf, self._years(np.minimum(high, breaking)))

    def _last_moments(self) -> tuple[Array, Array]:
        """When the static strength is reached, and when the stress last rises short of that."""
        static_loss = 1 - 1 / np.maximum(self.static_reserve * (1 - 1e-9), 1.0)
        last = self.softening.log_years_to(np.minimum(static_loss, self.softening.limit))
        return np.where(static_loss < self.softening.limit, last, np.inf), last

    def _years(self, log_years: Array) -> Array:
        # Rates are floored, so a laminate that takes no damage would otherwise last a finite time.
        years = np.where(log_years >= 500, np.inf, np.exp(np.minimum(log_years, 500)))
        return np.where(self.static_reserve > 1, years, 0.0)

    def _blended(self, log_rates: Array, log_years: Array) -> Array:
        dry, wet = log_rates[0], log_rates[-1]
        if len(log_rates) == 1:
            return dry
        return dry + (wet - dry) * self.saturation(np.exp(np.minimum(log_years, 500)))

    def _solve(self, start: Array, horizon: Array, nodes: Array) -> Array:
        """The life if the logarithm of the rate is linear between nodes in that of the amplification."""
        at_nodes = self.softening.amplification(horizon + np.log(nodes)[:, None, None])
        rates = np.stack(np.broadcast_arrays(start, *map(self.log_rates, at_nodes)), axis=1)
        rise = np.log(np.concatenate([np.ones_like(at_nodes[:1]), at_nodes]))
        times = horizon + np.log(STEPS)[:, None, None]
        below = np.searchsorted(nodes, STEPS)
        span = np.maximum(np.diff(rise, axis=0), 1e-300)[below]
        weight = np.clip((np.log(self.softening.amplification(times)) - rise[below]) / span, 0, 1)
        between = rates[:, below] + weight * np.diff(rates, axis=1)[:, below]
        return horizon + _log_time_to_unit_sum(times + self._blended(between, times))


def _log_time_to_unit_sum(log_density: Array) -> Array:
    """Where the integral over log time reaches 1, relative to the horizon. The density is given at `STEPS`.

    The rate is a power of time between steps, and constant before the first and after the last.
    """
    log_steps = np.log(STEPS)
    density = np.exp(np.clip(log_density, -300, 300))
    widths = np.diff(log_steps)[:, None, None]
    powers = np.diff(log_density, axis=0) / widths
    powers = np.where(np.abs(powers) < 1e-6, 1e-6, powers)
    sums = np.cumsum(np.concatenate([density[:1], np.diff(density, axis=0) / powers]), axis=0)
    step = np.count_nonzero(sums < 1, axis=0)[None] - 1
    powers = np.concatenate([powers, np.ones_like(powers[:1])])
    power, total, level = (
        np.take_along_axis(each, np.maximum(step, 0), 0)[0] for each in (powers, sums, log_density)
    )
    ahead = np.sign(power) * np.exp(
        np.minimum(np.log(np.maximum(1 - total, 1e-300) * np.abs(power)) - level, 700)
    )
    reached = log_steps[step[0]] + np.log1p(np.maximum(ahead, -1 + 1e-12)) / power
    return np.where(step[0] < 0, log_steps[0] - log_density[0], reached)
