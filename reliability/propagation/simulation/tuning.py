"""Mixing rival proposals in the shares that give the least variance on points that none was fitted to."""

from collections.abc import Sequence

import numpy as np

from ..life_sample import LifeSample
from ..limit_state import Thresholds, step_scale
from .gaussian_mixture import Proposal

KEPT_SHARE = 0.1  # for the proposal that drew the points, which cannot vouch for places where it put none
USELESS_SHARE = 0.02
STEPS = 30


def best_blend(
    sampled: Proposal, rivals: Sequence[Proposal], fresh: LifeSample, thresholds: Thresholds
) -> tuple[Proposal, float]:
    """The blend, and by what factor it should cut the sample that `sampled` needs."""
    failed = fresh.log_life <= thresholds.values[-1]
    u, masses, values = fresh.u[failed], fresh.weights[failed], fresh.log_life[failed]
    cumulative = np.cumsum(thresholds.masses(values, masses))[:-1]
    wanted = cumulative >= thresholds.negligible
    if not wanted.any():
        return sampled, 1.0
    of_total, of_step = (wanted / scale.clip(1e-150) ** 2 for scale in (cumulative, step_scale(cumulative)))
    proposals = [sampled, *rivals]
    densities = np.array([proposal.density_ratio(u) for proposal in proposals])
    need = (np.cumsum(of_total[::-1])[::-1] + of_step)[thresholds.bins(values)] * masses
    shares = np.full(len(proposals), 1 / len(proposals))
    for _ in range(STEPS):
        mixed = (shares @ densities).clip(1e-150)
        shares = shares * np.sqrt((densities / mixed) @ (need / mixed))
        shares /= shares.sum()
    shares = np.where(shares > USELESS_SHARE, shares, 0)
    shares[0] = max(shares[0], KEPT_SHARE)
    shares /= shares.sum()
    squares = (
        thresholds.masses(values, masses / density)[:-1] for density in (densities[0], shares @ densities)
    )
    before, after = (np.maximum(np.cumsum(part) * of_total, part * of_step).max() for part in squares)
    return Proposal.blend(zip(shares.tolist(), proposals, strict=True)), float(before / after)
