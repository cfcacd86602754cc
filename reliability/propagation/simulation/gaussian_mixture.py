"""Mixtures of Gaussians in standard normal space, to sample rare failures from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...core.types import Array, Indices
from .designs import unit_points

NUMBERS_AT_ONCE = 2**17
MOST_CLUSTERS = 24
FEW_INPUTS = 8
NEAR_CENTRE = 0.8  # a point at least this far along toward a centre belongs to it
BROAD_SHARE = 0.35
CONVEX_VARIANCE = 1.15  # a convex failure region has a variance of 1 or less in every direction


@dataclass(frozen=True, eq=False)
class Gaussian:
    """It has the standard deviations `spreads` along the rows of `axes`, and `rest` across them."""

    mean: Array
    axes: Array
    spreads: Array
    rest: float

    @classmethod
    def round(cls, mean: Array, spread: float = 1.0) -> "Gaussian":
        return cls(mean, np.empty((0, len(mean))), np.empty(0), spread)

    def place(self, normals: Array) -> Array:
        along = (normals @ self.axes.T) * (self.spreads - self.rest)
        return self.mean + self.rest * normals + along @ self.axes

    def within(self, columns: Indices, dimension: int) -> "Gaussian":
        """The same in these columns of a larger space, and standard normal in the others."""
        spanning = self.axes if self.rest == 1 else np.vstack([self.axes, _across(self.axes)])
        mean, axes = np.zeros(dimension), np.zeros((len(spanning), dimension))
        mean[columns], axes[:, columns] = self.mean, spanning
        return Gaussian(
            mean, axes, np.append(self.spreads, [self.rest] * (len(spanning) - len(self.axes))), 1.0
        )


def _across(axes: Array) -> Array:
    """Unit vectors that complete these to a basis."""
    return np.linalg.svd(axes)[2][len(axes) :] if len(axes) else np.eye(axes.shape[1])


@dataclass(frozen=True, eq=False)
class Proposal:
    """A density to sample from. For any f, mean(weights * f(u)) over its draws estimates the mean of f."""

    components: Sequence[Gaussian]
    shares: Array

    @classmethod
    def centred(cls, dimension: int, spreads: Sequence[float] = (1.0,)) -> "Proposal":
        """About the origin; by default, the inputs' own distribution."""
        components = [Gaussian.round(np.zeros(dimension), spread) for spread in spreads]
        return cls(components, np.full(len(spreads), 1 / len(spreads)))

    @classmethod
    def around(cls, centres: Sequence[Array]) -> "Proposal":
        return cls([Gaussian.round(centre) for centre in centres], np.full(len(centres), 1 / len(centres)))

    @classmethod
    def blend(cls, parts: Iterable[tuple[float, "Proposal"]]) -> "Proposal":
        """A mixture of proposals, in proportion to the numbers beside them."""
        kept = [(share, part) for share, part in parts if share > 0]
        shares = np.concatenate([share * part.shares for share, part in kept])
        return cls([component for _, part in kept for component in part.components], shares / shares.sum())

    def within(self, columns: Indices, dimension: int) -> "Proposal":
        """The same density for these columns of a larger space."""
        return Proposal([part.within(columns, dimension) for part in self.components], self.shares)

    @property
    def dimension(self) -> int:
        return len(self.components[0].mean)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points of shape (count, dimension), evenly spread by a Sobol sequence, and their weights."""
        u = self.place(unit_points(count, self.dimension + 1, rng))
        return u, self.weights(u)

    def place(self, cube: Array) -> Array:
        """Points from uniform ones with one more column, the first, which picks the component."""
        u = ndtri(cube[:, 1:])
        picked = np.searchsorted(np.cumsum(self.shares)[:-1], cube[:, 0])
        for position, component in enumerate(self.components):
            rows = np.flatnonzero(picked == position)
            u[rows] = component.place(u[rows])
        return u

    def density_ratio(self, u: Array) -> Array:
        """Its density over the standard normal's."""
        linear, axes, curvature = self._log_ratios
        total, step = np.empty(len(u)), max(NUMBERS_AT_ONCE // (len(linear) + len(axes)), 64)
        for start in range(0, len(u), step):
            part = u[start : start + step]
            logs = linear[:, :-2] @ part.T
            logs += linear[:, -2:] @ [np.einsum("ij,ij->i", part, part), np.ones(len(part))]
            if len(axes):
                logs += curvature @ np.square(axes @ part.T)
            total[start : start + step] = self.shares @ np.exp(logs.clip(-600, 600, out=logs), out=logs)
        return total + 1e-300

    @cached_property
    def _log_ratios(self) -> tuple[Array, Array, Any]:
        """Each component's log density ratio is linear in u, |u|², 1 and the squares of u along its axes."""
        from scipy.sparse import block_diag, coo_array

        linear, bends = [], []
        for part in self.components:
            bend, along = part.spreads**-2.0 - part.rest**-2, part.axes @ part.mean
            slope = part.mean / part.rest**2 + (bend * along) @ part.axes
            log_volume = np.log(part.spreads / part.rest).sum() + self.dimension * np.log(part.rest)
            linear.append([*slope, (1 - part.rest**-2) / 2, -slope @ part.mean / 2 - log_volume])
            bends.append(coo_array(-bend[None] / 2))
        return np.array(linear), np.vstack([part.axes for part in self.components]), block_diag(bends, "csr")

    def weights(self, u: Array) -> Array:
        return 1 / self.density_ratio(u)


def effective_size(weights: Array) -> Any:
    """How many equal points the weights, or each column of them, are worth (Kish's effective sample size)."""
    scaled = weights / np.maximum(weights.max(axis=0), 1e-300)
    return scaled.sum(axis=0) ** 2 / np.maximum((scaled**2).sum(axis=0), 1e-300)


def fit_proposal(u: Array, weights: Array, centres: Sequence[Array] = ()) -> Proposal:
    """A mixture that covers weighted points, with a component or more for each region that they lie in.

    In many dimensions the points alone cannot tell regions apart, so any known `centres` are used.
    """
    weights = weights / weights.max()
    matters = weights > 1e-6
    u, weights = u[matters], weights[matters]
    components: list[Gaussian] = []
    shares: list[float] = []
    for rows, direction in _regions(u, weights, centres if u.shape[1] > FEW_INPUTS else ()):
        fitted = _fit_gaussian(u[rows], weights[rows], direction)
        # A twin no narrower than the inputs keeps the variance of the weights finite.
        broad = Gaussian(
            fitted.mean, fitted.axes, np.maximum(1.15 * fitted.spreads, 1.0), max(fitted.rest, 1)
        )
        share = (weights[rows].sum() / weights.sum()) ** 0.75  # small regions get more than their due
        components += [fitted, broad]
        shares += [share * (1 - BROAD_SHARE), share * BROAD_SHARE]
    return Proposal(components, np.array(shares) / sum(shares))


def _moments(u: Array, weights: Array) -> tuple[Array, Array, float]:
    weights = weights / weights.sum()
    mean = weights @ u
    centred = u - mean
    return mean, (centred.T * weights) @ centred, effective_size(weights)


def _regions(u: Array, weights: Array, centres: Sequence[Array]) -> list[tuple[Indices, Array]]:
    """Clusters, each with the unit vector toward its centre; zeros if it has none."""
    directions, owner = np.zeros((1, u.shape[1])), np.zeros(len(u), np.intp)
    if far := [centre for centre in centres if centre @ centre > 1]:
        lengths = np.linalg.norm(far, axis=1)
        directions = np.vstack([directions, far / lengths[:, None]])
        along = u @ directions[1:].T
        likelihood = np.where(along > NEAR_CENTRE * lengths, along * lengths - lengths**2 / 2, -1.0)
        owner = np.column_stack([np.zeros(len(u)), likelihood]).argmax(axis=1)
    regions = []
    for position in np.unique(owner):
        rows = np.flatnonzero(owner == position)
        regions += [(rows[part], directions[position]) for part in _clusters(u[rows], weights[rows])]
    return regions


def _clusters(u: Array, weights: Array) -> list[Indices]:
    """Halve the points until each part is as compact as a convex region would be."""
    waiting = [np.arange(len(u))]
    done: list[Indices] = []
    while waiting:
        rows = waiting.pop(0)
        mean, covariance, count = _moments(u[rows], weights[rows])
        variances, axes = np.linalg.eigh(covariance)
        by_chance = (1 + np.sqrt(u.shape[1] / max(count, 8))) ** 2  # the Marchenko-Pastur edge
        if u.shape[1] > FEW_INPUTS:  # one heavy point stretches the covariance toward itself
            by_chance += u.shape[1] * weights[rows].max() / weights[rows].sum()
        if variances[-1] < CONVEX_VARIANCE * by_chance or len(done) + len(waiting) + 2 > MOST_CLUSTERS:
            done.append(rows)
            continue
        side = (u[rows] - mean) @ axes[:, -1] > 0
        for _ in range(5):
            first, second = (
                weights[part] @ u[part] / weights[part].sum() for part in (rows[side], rows[~side])
            )
            side = (u[rows] - (first + second) / 2) @ (first - second) > 0
        waiting += [rows[side], rows[~side]]
    return done


def _fit_gaussian(u: Array, weights: Array, direction: Array) -> Gaussian:
    """Moments with their noise removed, which in many dimensions would ruin the weights."""
    mean, covariance, count = _moments(u, weights)
    dimension = len(mean)
    if dimension > FEW_INPUTS:
        noise = max(np.trace(covariance) / dimension, 0.5 if count > 8 else 1.0) / count
        expected = (mean @ direction) * direction
        rest = mean - expected
        is_small = rest**2 < 2 * np.log(dimension) * noise
        kept = 1 - is_small.sum() * noise / (rest[is_small] @ rest[is_small] + 1e-300)  # James-Stein
        mean = expected + np.where(is_small, max(kept, 0) * rest, rest)
    covariance = (count * covariance + 3 * np.eye(dimension)) / (count + 2)
    if count > max(12, dimension) * dimension:
        variances, axes = np.linalg.eigh(covariance)
        return Gaussian(mean, axes.T, np.sqrt(variances) * np.where(variances < 0.6, 1.15, 1.0), 1.0)
    # Too few points for a full covariance: keep the direction of the mean, and any other that stands out.
    outward = mean / np.linalg.norm(mean) if mean.any() else np.eye(dimension)[0]
    across = _across(outward[None])
    variances, axes = np.linalg.eigh(across @ covariance @ across.T)
    bulk = float(variances.mean()) if dimension > 1 else 1.0
    stands_out = variances > 1.1 * bulk * (1 + np.sqrt(dimension / count)) ** 2
    stands_out |= variances < 0.7 * bulk * max(1 - np.sqrt(dimension / count), 0) ** 2
    spreads = np.sqrt([1.3 * outward @ covariance @ outward, *variances[stands_out]])
    other = np.sqrt(variances[~stands_out].mean()) if count > 8 and not stands_out.all() else 1.0
    return Gaussian(mean, np.vstack([outward, axes.T[stands_out] @ across]), spreads, float(other))
