"""A spectrum of cycles that has given damage-equivalent loads at one or several S-N slopes."""

import numpy as np
from scipy.optimize import nnls

from ..core.types import Array

# The equivalent loads here are for so many cycles a year: 1e7 in 25 years.
REFERENCE_CYCLES = 4e5
# In units of the equivalent amplitude at the steepest slope.
AMPLITUDES = np.geomspace(0.1, 2.2, 14)
MOST_OFF_CENTRE, NARROW, STEEP = 1.3, 1.1, 12.0
SMOOTHING = 3e-3
# The other two spectra are pulled, this gently, towards so much less and more damage at twice the slope.
TAIL_PULL, TAIL_FACTOR = 0.02, 30.0
# One slope says nothing of the shape, which is then assumed: lognormal amplitudes, about as many and as
# spread as a wind blade's flapwise ones. The error is the standard deviation of log10 of their number.
USUAL_CYCLES, USUAL_LOG_SD, CYCLES_ERROR = 5e5, 0.25, 0.7
DEVIATES = np.linspace(-1.2, 4.4, 8)


def levels_for(slopes: Array, equivalents: Array) -> Array:
    """The levels that suit a whole table, whose slopes rise along its last axis."""
    loaded = equivalents[equivalents.all(axis=-1)]
    if len(slopes) == 1 or not len(loaded):
        return AMPLITUDES
    # For each two slopes, the one amplitude whose cycles could have both of their loads.
    centres = np.median(loaded[:, 1:] / loaded[:, :-1], axis=0) ** (slopes[:-1] / np.diff(slopes))
    centre = np.clip(centres[-1], 0.1, 10)
    shift = centre / np.clip(centre, 1 / MOST_OFF_CENTRE, MOST_OFF_CENTRE)
    # The flatter the slopes, the larger the cycles that can hide in their loads.
    levels = shift * AMPLITUDES ** np.where(AMPLITUDES > 1, max(STEEP / slopes[-1], 1) ** 0.5, 1)
    # A narrow spectrum can be matched only with a level at its own amplitude.
    pinned = centre if centres[-1] < NARROW * centres[0] else shift
    levels[np.abs(np.log(levels / pinned)).argmin()] = pinned
    return levels


def matching_spectra(slopes: Array, equivalents: Array, levels: Array) -> tuple[Array, Array, float]:
    """Amplitudes, yearly counts in three spectra, and the largest relative misfit of an equivalent load.

    Each equivalent amplitude A fixes one moment of the spectrum, sum of n a^m = A^m. Of the spectra with
    those moments, the middle one is that whose damage is spread most evenly. The first has a shorter tail,
    and the last a longer one. `slopes` rise.
    """
    if not equivalents.all():
        return np.zeros(0), np.zeros((3, 0)), 0.0
    if len(slopes) == 1:
        sizes, shares = np.exp(USUAL_LOG_SD * DEVIATES), np.exp(-(DEVIATES**2) / 2)
        counts = USUAL_CYCLES * shares / shares.sum()
        scale = equivalents * (REFERENCE_CYCLES / (counts @ sizes**slopes)) ** (1 / slopes)
        return scale * sizes, np.tile(counts, (3, 1)), 0.0
    amplitudes = levels * equivalents[-1]
    damage = (amplitudes / equivalents[:, None]) ** slopes[:, None]
    sizes, wanted = np.linalg.norm(damage, axis=0), np.append(np.ones(len(slopes)), np.zeros(len(levels)))
    matrix = np.vstack([damage / sizes, SMOOTHING * np.eye(len(levels))])
    even = nnls(matrix, wanted, maxiter=1000)[0]
    steeper = damage[-1] ** 2 / sizes

    def pulled(factor: float) -> Array:
        row = TAIL_PULL * steeper / (steeper @ even * max(factor, 1))
        return nnls(np.vstack([matrix, row]), np.append(wanted, TAIL_PULL * min(factor, 1)), maxiter=1000)[0]

    counts = np.array([pulled(1 / TAIL_FACTOR), even, pulled(TAIL_FACTOR)]) / sizes
    return (
        amplitudes,
        REFERENCE_CYCLES * counts,
        float(np.abs((damage @ counts[1]) ** (1 / slopes) - 1).max()),
    )
