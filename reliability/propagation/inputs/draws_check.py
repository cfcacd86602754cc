"""The error that a posterior's rows, and the map fitted to them, leave in a probability."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import log_ndtr, ndtr

from ...core.notices import Notice, caution
from ...core.status import Status
from ...core.types import Array, Mask
from .rosenblatt import RosenblattMap

FEWEST_BEYOND = 10  # effective rows beyond a plane, for the map to be checked there
DRIFT = 0.4  # error of ln Pf for each unit that it lies beyond the last check; see docs/validation.md
LARGE_DRIFT = 0.5
LARGEST_UNEVENNESS = 0.03
# Planes in standard space by their distance from the origin, and the mean of the points beyond each.
PLANES = np.linspace(-3, 12, 151)
MEANS_BEYOND = np.exp(-(PLANES**2) / 2 - log_ndtr(-PLANES)) / np.sqrt(2 * np.pi)


@dataclass(frozen=True, eq=False)
class DrawsCheck:
    """How far the rows of the posteriors bear out the probabilities of several events."""

    error: Array
    """The standard error of the logarithm of each probability."""
    extrapolated: Mapping[str, Mask] = field(default_factory=dict)
    """For each posterior, the events that lie where its rows have run out."""
    misshapen: tuple[str, ...] = ()
    """The posteriors whose shape the map misses."""

    @classmethod
    def combined(cls, parts: Iterable["DrawsCheck"], events: int) -> "DrawsCheck":
        """Of independent posteriors."""
        error, misshapen = np.zeros(events), list[str]()
        extrapolated: dict[str, Mask] = {}
        for part in parts:
            error = np.hypot(error, part.error)
            extrapolated |= {
                name: mask | extrapolated.get(name, False) for name, mask in part.extrapolated.items()
            }
            misshapen += part.misshapen
        return cls(error, extrapolated, tuple(dict.fromkeys(misshapen)))

    def verdict(self, reported: Mask) -> tuple[Status, list[Notice]]:
        """The status and warnings that the reported events earn."""
        warnings = [
            caution(
                "draws-run-out",
                f"The draws of '{name}' run out before the failures begin. Their tail is extrapolated, so "
                f"the smallest Pf may be wrong by a factor of {_factor(self.error[mask & reported].max())}.",
                "More draws reach further, and so do the unchanged columns of a posterior from `calibrate`.",
            )
            for name, mask in self.extrapolated.items()
            if (mask & reported).any()
        ]
        warnings += [
            caution(
                "draws-misshapen",
                f"The draws of '{name}' have a shape, such as separate clusters, that the map from standard "
                "space misses; the stated error may be too small.",
            )
            for name in self.misshapen
        ]
        return "approximate" if warnings else "converged", warnings


def _factor(log_error: float) -> str:
    """Two standard errors, to one significant figure."""
    return f"{float(f'{np.exp(min(2 * log_error, 14)):.1g}'):,.0f}"


@dataclass(frozen=True, eq=False)
class MappedRows:
    """The map of columns that depend on each other, and the weights of the rows that it was fitted to."""

    map: RosenblattMap
    weights: Array
    efficiency: float
    """What a row is worth beside an independent one."""

    @cached_property
    def effective_size(self) -> float:
        return float(self.efficiency / (self.weights @ self.weights))

    def scores(self, u: Array) -> Array:
        """See `Draws.scores`."""
        square = (u**2 - 1) / np.sqrt(2)
        terms = [u, square]
        if np.ptp(self.weights) == 0:  # weighted rows follow a tail directly, with no skewness to extrapolate
            terms.append((u**3 - 3 * u) / np.sqrt(6))
        for position, conditional in enumerate(self.map.conditionals.values()):
            parents = {term.column for term in conditional.log_scale.coefficients if term.kind != "constant"}
            terms += [u[:, [position]] * u[:, :position], square[:, [position]] * u[:, sorted(parents)]]
        return np.hstack(terms) / np.sqrt(self.effective_size)

    def check(self, name: str, centres: Array) -> DrawsCheck:
        """See `Draws.check`."""
        checked, drift = np.array([self._errors(centre) for centre in centres]).T
        misshapen = () if self._is_well_mapped else (name,)
        return DrawsCheck(np.hypot(checked, drift), {name: drift > LARGE_DRIFT}, misshapen)

    def _errors(self, centre: Array) -> tuple[float, float]:
        """Of ln Pf: at the farthest plane that enough rows lie beyond, and from there on to the failures."""
        distance = float(np.linalg.norm(centre))
        if distance < MEANS_BEYOND[0]:
            return 0.0, 0.0
        along = self.map.scores @ (centre / distance)
        wanted = plane = float(np.interp(distance, MEANS_BEYOND, PLANES))
        while True:
            beyond = self.weights * (along > plane)
            share, squares = max(beyond.sum(), 1e-300), beyond @ beyond
            if plane <= 0 or share**2 * self.efficiency > FEWEST_BEYOND * squares:
                break
            plane -= 0.1
        variance = (1 - 2 * share) * squares / share**2 / self.efficiency + 1 / self.effective_size
        gap = np.log(share) - log_ndtr(-plane)
        return np.sqrt(gap**2 + max(variance, 0)), DRIFT * (log_ndtr(-plane) - log_ndtr(-wanted))

    @cached_property
    def _is_well_mapped(self) -> bool:
        """Whether the rows are one cluster, and each pair of columns is even on a grid of deciles."""
        conditionals = self.map.conditionals.values()
        if len(conditionals) > 1 and any(each.residual.has_gap for each in conditionals):
            return False
        deciles = (10 * ndtr(self.map.scores.T)).astype(int).clip(max=9)
        tables = [np.bincount(each, self.weights, 10) for each in deciles]
        tables += [np.bincount(10 * a + b, self.weights, 100) for a, b in combinations(deciles, 2)]
        # Pearson's chi-squared for each row, against what chance alone gives.
        excess = [len(each) * (each @ each) - 1 - 2 * len(each) / self.effective_size for each in tables]
        return bool(max(excess) < LARGEST_UNEVENNESS)
