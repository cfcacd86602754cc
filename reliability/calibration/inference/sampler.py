"""NUTS by nutpie, behind a gate of R-hat, effective sample size and divergences."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.errors import AnalysisError, InputError
from ...core.types import Array, Indices, Progress
from . import compat
from .compiled_density import Density
from .convergence import diagnose, faults_of
from .problem import DrawsByName, Problem

# A fit that diverges is tried again with shorter steps: (target acceptance, tuning draws).
STEPS = ((0.85, 400), (0.95, 800), (0.995, 1500))
# One that only mixes slowly, as in a long tail, runs this many times as long and is thinned.
LENGTHS = (1, 3, 9)
ATTEMPTS = 4
# With many observations, the log-likelihood of each is kept for only some of the draws.
POINTWISE_CELLS, FEWEST_POINTWISE_DRAWS = 1_000_000, 1000
# A run is timed for a while, and says how long it will take if that is long.
TIMED_S, LONG_S = 5.0, 45.0


@dataclass(frozen=True, eq=False)
class Fit:
    """Draws that have passed the diagnostics, chain after chain along the first axis."""

    density: Density
    points: Array
    """The draws in the sampler's unconstrained space."""
    statistics: Mapping[str, Array]
    """Of NUTS, by chain and draw."""
    diagnostics: Mapping[str, float]

    @property
    def problem(self) -> Problem:
        return self.density.problem

    @cached_property
    def draws(self) -> DrawsByName:
        return self.named(self.points)

    def named(self, points: Array) -> DrawsByName:
        """Every variable of the model on its own scale, at unconstrained points in rows."""
        return self.density.named(points)

    def log_density(self, points: Array) -> Array:
        """Of the posterior in the unconstrained space, up to a constant, at points in rows."""
        return np.array([self.density(point)[0] for point in np.ascontiguousarray(points, float)])

    @cached_property
    def kept(self) -> Indices:
        """The evenly spaced draws, by chain, that `log_likelihood` has rows for."""
        wanted = max(POINTWISE_CELLS / len(self.density(self.points[0])[2]), FEWEST_POINTWISE_DRAWS)
        rows = np.arange(len(self.points)).reshape(self.statistics["energy"].shape)
        return rows[:, :: max(int(len(self.points) / wanted), 1)]

    @cached_property
    def log_likelihood(self) -> Array:
        """Of each observation (columns)."""
        return np.array([self.density(point)[2] for point in self.points[self.kept.ravel()]])

    def log_prior(self) -> Array:
        total = np.zeros(len(self.points))
        for name, prior in self.problem.priors.items():
            if not prior.latent and 0 < prior.width < np.inf:
                total += prior.log_density(self.draws[name]).reshape(len(total), -1).sum(axis=1)
        return total


@dataclass
class NutsSampler:
    """Fits the problems of one calibration in turn, each with a seed of its own.

    Parameters
    ----------
    draws, chains : int
        The draws to keep from each chain, and the number of chains.
    seed : int
    progress : callable, optional
        Is given a label and the fraction done.

    References
    ----------
    Hoffman and Gelman (2014), The No-U-Turn Sampler, Journal of Machine Learning Research 15.
    """

    draws: int = 2500
    chains: int = 4
    seed: int = 0
    progress: Progress = None
    fits: list[Fit] = field(default_factory=list)

    def sample(self, problem: Problem) -> Fit:
        """Draw from a problem's posterior. Raises AnalysisError if the draws cannot be trusted."""
        self._report("Compiling the model", 0.0)
        seeds = np.random.SeedSequence([self.seed, len(self.fits)]).generate_state(ATTEMPTS)
        density = Density(problem)
        if not len(density.start):
            raise InputError("priors: every parameter is fixed; give at least one a distribution")
        centre = density.mode()
        axes = _axes(density.curvature(centre))
        steps, lengths = list(STEPS[problem.curved :]), list(LENGTHS)
        for seed in seeds[problem.curved :]:
            chains, statistics = self._run(density, centre, axes, int(seed), lengths[0], *steps[0])
            divergences = int(statistics["diverging"].sum())
            diagnostics = diagnose(np.moveaxis(chains, 2, 0), divergences)
            rows = chains.reshape(-1, len(centre))
            remedies = steps if divergences else lengths
            if not (faults := faults_of(diagnostics)) or len(remedies) == 1:
                break
            del remedies[0]
            precision: Array = np.linalg.pinv(np.atleast_2d(np.cov(rows.T)), hermitian=True).astype(float)
            centre, axes = np.median(rows, axis=0), _axes(precision)
        if faults:
            raise AnalysisError(
                f"the sampler's draws cannot be trusted: {'; '.join(faults)}. Raise draws; if that does "
                "not help, the data do not settle this model: choose a simpler one, or give tighter priors",
                diagnostics,
            )
        thinned = {name: values[:, :: lengths[0]] for name, values in statistics.items()}
        self.fits.append(Fit(density, rows, thinned, diagnostics))
        self._report("Sampling the posterior", 1.0)
        return self.fits[-1]

    def rng(self) -> np.random.Generator:
        """For the predictive draws that follow the latest fit."""
        return np.random.default_rng([self.seed, len(self.fits), 1])

    def _run(
        self, density: Density, centre: Array, axes: Array, seed: int, length: int, accept: float, tune: int
    ) -> tuple[Array, dict[str, Array]]:
        """Samples along `axes`, where the posterior is nearly round: a dense mass matrix for nutpie."""
        draws = self.draws * length
        done, total, started = 0, self.chains * (draws + tune), time.monotonic()

        def on_draw() -> None:
            nonlocal done, started
            done += 1
            if not done % 256:
                self._report("Sampling the posterior", done / total)
            if (spent := time.monotonic() - started) > TIMED_S and done > 50:
                started = math.inf
                if (left := spent * (total / done - 1)) > LONG_S:
                    minutes = math.ceil(left / 60)
                    logging.getLogger("bladerisk").warning(
                        "Sampling this posterior will take up to about %d min. Fewer draws are quicker.",
                        minutes,
                    )

        def log_density(point: Array) -> tuple[float, Array]:
            value, gradient, _ = density(centre + axes.dot(point))
            if not math.isfinite(np.vdot(gradient, gradient)):  # unlike dot, it overflows silently
                return -np.inf, np.zeros(len(point))  # nutpie counts it as a divergence
            return float(value), gradient.dot(axes)

        settings = {"draws": draws, "chains": self.chains, "tune": tune, "target_accept": accept}
        try:
            points, statistics = compat.nuts(log_density, len(centre), on_draw, seed=seed, **settings)
        except RuntimeError as error:
            raise AnalysisError(f"the sampler could not run ({error}); check the data and priors") from None
        if points.shape[:2] != (self.chains, draws) or np.isnan(points).any():
            raise KeyboardInterrupt  # nutpie swallows it, and returns what it had
        return centre + points[:, ::length] @ axes.T, statistics

    def _report(self, label: str, fraction: float) -> None:
        if self.progress is not None:
            self.progress(label, fraction)


Sampler = NutsSampler  # its released name


def maximum_likelihood(density: Density) -> tuple[DrawsByName, float] | None:
    """The estimates, as one draw, and their log-likelihood. None where the data alone have no maximum."""
    try:
        best = density.mode(with_priors=False)
    except AnalysisError:
        return None
    _, gradient, pointwise = density(best, with_priors=False)
    if np.abs(gradient).max() > 1e-2 or np.linalg.eigvalsh(density.curvature(best, False)).min() < 1e-3:
        return None
    return density.named(best[None]), float(pointwise.sum())


def _axes(curvature: Array) -> Array:
    """A symmetric square root of the inverse; a direction without curvature keeps a moderate length."""
    values, vectors = np.linalg.eigh(curvature)
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-2)) @ vectors.T
