"""Harmonic analysis of a current as a Bayesian linear model, on UTide's astronomy.

A short record cannot tell neighbouring constituents apart. In place of dropping them, each lesser constituent
has a prior about its parent's, in the ratio of the equilibrium tide, so what is unresolved stays uncertain.
Residuals are correlated: their spectral level is estimated beside each species of tide, as in UTide's
coloured intervals, and is itself uncertain. The posterior is a scale mixture of normals, drawn directly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.types import Array

Complex = NDArray[np.complex128]

EPOCH_S = 946_684_800.0  # the start of 2000
NODAL_CYCLE_DAYS = 18.613 * 365.25
# Parents come before their children.
PARENTS = {"S2": "M2", "N2": "M2", "O1": "K1", "K2": "S2", "T2": "S2", "L2": "M2", "LDA2": "M2", "NU2": "N2"}
PARENTS |= {"MU2": "N2", "2N2": "N2", "P1": "K1", "J1": "K1", "OO1": "K1", "NO1": "K1", "Q1": "O1"}
PARENTS |= {"RHO1": "O1", "SIG1": "O1", "2Q1": "O1"}
# What shallow water and friction may add to a constituent: a prior sd, as a share of the main tide.
SHALLOW = dict.fromkeys(("MN4", "MS4", "MK3", "MO3", "M6", "2MN6", "2MS6", "2MK5", "MSF", "MM"), 0.025)
SHALLOW |= {"M4": 0.06, "M8": 0.01, "L2": 0.025, "MU2": 0.025, "LDA2": 0.015, "2N2": 0.01}
NAMES = tuple(dict.fromkeys(["M2", "K1", *PARENTS, *SHALLOW]))
NOAA_NAMES = {"LAM2": "LDA2", "LAMBDA2": "LDA2", "RHO": "RHO1", "M1": "NO1", "2MK3": "MO3"}
_LUNAR_DAYS_A_DAY = 0.9661
_MOST_PROBES = 40
_NOISE_DRAWS = 100


def _utide() -> Any:
    import utide.harmonics

    return utide


def is_known(name: str) -> bool:
    return NOAA_NAMES.get(name, name) in _utide().constit_index_dict


def _looked_up(field: str, names: Sequence[str]) -> Array:
    utide = _utide()
    return utide.ut_constants.const[field][[utide.constit_index_dict[NOAA_NAMES.get(n, n)] for n in names]]


def cycles_a_day(names: Sequence[str]) -> Array:
    return 24 * _looked_up("freq", names)


def astronomy(names: Sequence[str], days: Array, latitude_deg: float | None) -> Complex:
    """Equilibrium phasors at days since 2000, with nodal corrections if there is a latitude."""
    utide = _utide()
    places = [utide.constit_index_dict[NOAA_NAMES.get(name, name)] for name in names]
    flags = [False, latitude_deg is None, False, False]
    ordinals = days + EPOCH_S / 86400 + 719_163
    return utide.harmonics.ut_E(ordinals, ordinals[0], places, places, latitude_deg or 5.0, flags, [])


@dataclass(frozen=True)
class HarmonicBasis:
    """The columns of the regression: the mean, then the cosine of each of `NAMES`, then each sine."""

    dated: bool
    latitude_deg: float

    def at(self, days: Array, nodal: bool = True) -> Array:
        turns = 2j * np.pi * cycles_a_day(NAMES)
        phasors = np.exp(days[:, None] * turns)
        if self.dated and not nodal:
            phasors *= astronomy(NAMES, np.zeros(1), None)
        elif self.dated:
            # The corrections change over months, so UTide is asked only every twenty days.
            knots = np.arange(days.min(), days.max() + 40, 20)
            slow = astronomy(NAMES, knots, self.latitude_deg) * np.exp(-knots[:, None] * turns)
            phasors *= np.column_stack([np.interp(days, knots, column) for column in slow.T])
        return np.column_stack([np.ones(len(days)), phasors.real, phasors.imag])


def days_observed(days: Array) -> float:
    """The length of a record without its gaps."""
    steps = np.diff(days)
    return float(np.minimum(steps, max(3 * np.median(steps), 0.25)).sum())


def as_phasors(coefficients: Array) -> Complex:
    """Amplitude x exp(i phase lag) of each constituent, along the last axis."""
    return coefficients[..., 1 : 1 + len(NAMES)] + 1j * coefficients[..., 1 + len(NAMES) :]


@dataclass(frozen=True, eq=False)
class HarmonicFit:
    """Rows of coefficients of the `HarmonicBasis`."""

    best: Array
    draws: Array
    prior_draws: Array
    log_prior: Array
    noise_inflation: float
    """How many times the variance of the semi-diurnal constants exceeds that for uncorrelated residuals."""


def fit_harmonics(
    basis: HarmonicBasis, days: Array, flow: Array, count: int, rng: np.random.Generator
) -> HarmonicFit:
    design = basis.at(days)
    gram, projected = design.T @ design, design.T @ flow
    frequencies = cycles_a_day(NAMES)
    species = np.round(np.r_[0, frequencies, frequencies] / _LUNAR_DAYS_A_DAY)
    kinds, band = np.unique(species, return_inverse=True)
    probes = [_Probes.of(kind, days, design, flow) for kind in kinds]
    size = float(np.sqrt(np.mean(flow**2)))
    floor = (1e-4 * size) ** 2

    def conditional(noise: Array) -> tuple[Array, Array]:
        """The mean and a root of the covariance, in terms of `root`, with the score taken at `best`."""
        weight = noise[band] ** -0.5
        precision = weight[:, None] * gram * weight
        inverse = np.linalg.inv(np.linalg.cholesky(root.T @ precision @ root + np.eye(len(root))))
        score = precision @ best + weight**2 * (projected - gram @ best)
        return inverse.T @ (inverse @ (root.T @ score)), inverse.T

    root = _prior_root(np.full(len(NAMES), size), size, basis.dated)
    noise, best = np.full(len(kinds), size**2), np.zeros(len(gram))
    for step in range(12):
        mean, spread = conditional(noise)
        best = root @ mean
        white = max(float(np.mean((flow - design @ best) ** 2)), floor)
        gain = (root @ spread) @ (root @ spread).T / np.sqrt(np.outer(noise[band], noise[band]))
        levels, freedom = np.array([each.level(best, gain) for each in probes]).T
        # The first steps are ordinary ridge regression, which settles the scale of the priors.
        noise = np.full(len(kinds), white) if step < 3 else np.maximum(levels, 0.05 * white)
        root = _prior_root(np.abs(as_phasors(best)), size, basis.dated)
    each = -(-count // _NOISE_DRAWS)
    mixture = (conditional(noise * freedom / rng.chisquare(freedom)) for _ in range(_NOISE_DRAWS))
    standard = np.vstack(
        [mean + rng.standard_normal((each, len(root))) @ spread.T for mean, spread in mixture]
    )
    standard = rng.permutation(standard)[:count]
    return HarmonicFit(
        best,
        standard @ root.T,
        rng.standard_normal((200, len(root))) @ root.T,
        -0.5 * (standard**2).sum(axis=1),
        float(noise[band[1]] / white),
    )


def _prior_root(amplitudes: Array, size: float, dated: bool) -> Array:
    """The matrix that turns standard normals into coefficients."""
    frequencies, equilibrium = cycles_a_day(NAMES), np.abs(_looked_up("doodsonamp", NAMES))
    root = np.zeros((len(NAMES), len(NAMES)))
    for place, name in enumerate(NAMES):
        sd = SHALLOW.get(name, 0.004) * amplitudes[:2].max() if place > 1 else 2 * size
        if name in PARENTS:
            parent = NAMES.index(PARENTS[name])
            ratio = equilibrium[place] / equilibrium[parent]
            # The sea answers alike to close frequencies. Without dates, nothing ties the phases together.
            departure = 0.12 + 5 * abs(frequencies[place] - frequencies[parent])
            sd = np.hypot(sd, ratio * amplitudes[parent] * (departure if dated else 0.7))
            root[place] = ratio * root[parent] * dated
        root[place, place] = sd
    whole = np.pad(np.kron(np.eye(2), root), (1, 0))
    whole[0, 0] = size
    return whole


@dataclass(frozen=True, eq=False)
class _Probes:
    """Waves at frequencies around one species, by their products with the basis and with the record."""

    with_basis: Complex
    with_flow: Complex
    samples: int
    independence: float

    @classmethod
    def of(cls, species: float, days: Array, design: Array, flow: Array) -> "_Probes":
        observed = days_observed(days)
        reach = float(np.clip(3 / observed, 0.12, 0.45))
        low = max(species * _LUNAR_DAYS_A_DAY - reach, 0)
        edges = np.linspace(low, species * _LUNAR_DAYS_A_DAY + reach, _MOST_PROBES + 1)
        waves: Any = np.exp(-2j * np.pi * (edges[1:] + edges[:-1])[:, None] / 2 * days)
        return cls(waves @ design, waves @ flow, len(days), min(1.0, (edges[1] - edges[0]) * observed))

    def level(self, coefficients: Array, gain: Array) -> tuple[float, float]:
        """The variance of white noise of this spectral level, and its degrees of freedom."""
        power = np.abs(self.with_flow - self.with_basis @ coefficients) ** 2
        absorbed = np.sum(self.with_basis @ gain * self.with_basis.conj(), axis=1).real
        left = np.maximum(self.samples - absorbed, 0.01 * self.samples).sum()
        # Two degrees more keep the variance of the level finite where the fit leaves almost none.
        return float(power.sum() / left), 2 + 2 * self.independence * float(left) / self.samples
