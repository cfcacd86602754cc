"""Tests that could yet be made, each as the likelihood of outcomes that it might have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from ...chains.model import Model
from ...core.schema import shipped_folder
from ...core.types import Array, Mask
from ...materials.constant_life import FatigueCurves
from ...materials.cycles import Cycles
from ...materials.diagram import Diagram
from ...materials.miner import SNMaterial
from ...materials.moisture import Moisture
from ...propagation.inputs.tables import quantities, tables_of
from .. import input_groups

LIFE_CLASSES = 40
DEVIATES = np.array([-6.0, -4.0, -2.8, -1.8, -0.9, 0.0, 0.9, 1.8, 2.8, 4.0, 6.0])
RUNOUT_CYCLES = 1e7
ENDLESS = 40.0  # log10 cycles


class Experiment(Protocol):
    def log_likelihood(self, model: Model, u: Array, truths: Array, rng: np.random.Generator) -> Array:
        """Of one simulated outcome for each row of `truths` (columns), at each row of `u` (rows)."""


def fit_columns(model: Model, table: str, in_spectrum: bool = False) -> Mask:
    """The columns of standard space that coupons of a table's curves inform: its fit and its model errors."""
    keys = ["sn", "model_choice", "extrapolation_z", "ratio_z", "compression_z"]
    keys += ["miner_sum", "miner_z"] if in_spectrum else []
    names = input_groups.inputs_under(model, [f"{table}.{key}" for key in keys])
    return input_groups.columns_of(model, names) & model.inputs.epistemic


@dataclass(frozen=True)
class CouponTests:
    """Constant-amplitude tests. Lives are recorded in narrow classes, the last of which holds the run-outs,
    so one likelihood serves every form of curve and of scatter."""

    table: str
    counts: Mapping[float, int]
    """Coupons at each peak stress."""
    r_ratio: float
    wet: bool
    runout_cycles: float

    def log_likelihood(self, model: Model, u: Array, truths: Array, rng: np.random.Generator) -> Array:
        true_curves, curves = (self.curves_at(model, points) for points in (truths, u))
        logs, outcomes = [], []
        for stress, count in self.counts.items():
            true_lives = self.log10_lives(true_curves, stress)
            edges = self._edges(true_lives)
            outcomes.append(rng.multinomial(count, _class_probabilities(true_lives, edges)))
            logs.append(np.log(_class_probabilities(self.log10_lives(curves, stress), edges).clip(1e-12)))
        return np.hstack(logs) @ np.hstack(outcomes).T

    def curves_at(self, model: Model, u: Array) -> FatigueCurves:
        # What differs from blade to blade is no part of what the coupons share.
        chain = model.bind(model.inputs.to_physical(u * model.inputs.epistemic))
        return dict(tables_of(chain, FatigueCurves))[self.table].model_copy(update={"scatter_z": u[:, 0] * 0})

    def log10_lives(self, curves: FatigueCurves, stress: float) -> Array:
        """Of a coupon at each of `DEVIATES` (columns), for each sample of the curves."""
        with np.errstate(all="ignore"):
            lives = [
                self._log10_life(curves.model_copy(update={"scatter_z": curves.scatter_z + z}), stress)
                for z in DEVIATES
            ]
        return np.nan_to_num(np.hstack(lives), nan=-ENDLESS, posinf=ENDLESS, neginf=-ENDLESS)

    def _log10_life(self, curves: FatigueCurves, stress: float) -> Array:
        diagram = curves.constant_life_diagram() if isinstance(curves, SNMaterial) else Diagram(curves)
        return diagram.coupon_log10_life(np.array([[stress]]), self.r_ratio, self.wet)

    def _edges(self, true_lives: Array) -> Array:
        stop = np.log10(self.runout_cycles)
        low, high = np.quantile(true_lives[:, 2], 0.02), np.quantile(true_lives[:, -3], 0.98)
        return np.unique(np.linspace(min(low, stop), min(high, stop), LIFE_CLASSES))


@dataclass(frozen=True)
class SpectrumTests(CouponTests):
    """Coupons under WISPERX, the standard spectrum of a blade. Each stress is that of its highest peak."""

    def _log10_life(self, curves: FatigueCurves, stress: float) -> Array:
        assert isinstance(curves, SNMaterial)
        unit = _wisperx()
        cycles = replace(unit, maximum=stress * unit.maximum, minimum=stress * unit.minimum)
        state = Moisture(state="saturated" if self.wet else "dry", cap_wet_life=False)
        return np.log10(curves.lives([cycles], state)["fatigue"])[:, None]


@cache
def _wisperx() -> Cycles:
    """In classes of a tenth of the highest peak, as one cycle a year in all."""
    table = np.loadtxt(shipped_folder("data") / "wisperx_cycles.csv", delimiter=",", skiprows=1)
    (ranges, means, counts), (_, classes) = (
        table.T,
        np.unique(table[:, :2].round(1), axis=0, return_inverse=True),
    )
    total, range_, mean = (np.bincount(classes.ravel(), counts * each)[None] for each in (1, ranges, means))
    return Cycles("WISPERX", (mean + range_ / 2) / total, (mean - range_ / 2) / total, total / total.sum())


def _class_probabilities(lives: Array, edges: Array) -> Array:
    # Lognormal scatter is a straight line in the deviate, which its two ends describe.
    slopes = np.diff(lives) / np.diff(DEVIATES)
    knots = [0, -1] if np.ptp(slopes, axis=1).max() < 1e-6 else slice(None)
    lives, deviate = lives[:, knots], np.full((len(lives), len(edges)), DEVIATES[0])
    for step, start, end in zip(np.diff(DEVIATES[knots]), lives.T[:-1], lives.T[1:], strict=True):
        deviate += step * ((edges - start[:, None]) / np.maximum(end - start, 1e-9)[:, None]).clip(0, 1)
    return np.diff(ndtr(deviate), axis=1, prepend=0, append=1).clip(0)


def spread_over(stresses: Sequence[float], count: int) -> dict[float, int]:
    """Share coupons evenly between stresses, the lowest taking any that are left over."""
    levels = sorted(set(stresses))
    shares = {stress: (count + len(levels) - 1 - place) // len(levels) for place, stress in enumerate(levels)}
    return {stress: share for stress, share in shares.items() if share}


@dataclass(frozen=True)
class Measurement:
    """One number of the study, measured with a normal error."""

    key: str
    error_sd: float

    def log_likelihood(self, model: Model, u: Array, truths: Array, rng: np.random.Generator) -> Array:
        readings = value_of(model, self.key, truths) + self.error_sd * rng.standard_normal(len(truths))
        return -0.5 * ((value_of(model, self.key, u)[:, None] - readings) / self.error_sd) ** 2


def value_of(model: Model, key: str, u: Array) -> Array:
    values = model.inputs.to_physical(u)
    return np.broadcast_to(np.asarray((values | dict(quantities(model.bind(values))))[key]), len(u))
