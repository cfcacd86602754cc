"""An S-N curve held against its own tested range and the static strength."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.notices import Notice, serious
from ..core.schema import KeyProblem
from ..core.types import Array
from ..physics.stress_life import FORMS
from .sn_curves import SNCurve

# Decades of life between a line and its tests. These limits, and those below, are assumed.
UNLIKELY_GAP, IMPOSSIBLE_GAP = 1.0, 3.0
# A line is unlikely to last so many decades at the static strength, or to start below this share of it.
DECADES_AT_STRENGTH, LOWEST_START = 5.0, 0.1


def curve_contradictions(
    key: str, curve: SNCurve, strengths_mpa: Sequence[Array], modulus_mpa: Array | None = None
) -> Iterator[Notice]:
    """Of the dry line and any wet one. The strengths are the dry and the wet one."""
    if curve.form == "strain-life" and modulus_mpa is None:
        return
    constants = " and ".join(FORMS[curve.form].keys)
    cure = f"Check its {constants}: they are for log10 of the cycles, and the peak stress in MPa."
    for wet in (False, True) if curve.wet else (False,):
        name, tested, strength = (
            f"{key}.wet" if wet else key,
            curve.line(wet).tested,
            strengths_mpa[wet].item(),
        )
        stresses = [strength, LOWEST_START * strength, *(tested.stress_mpa if tested else ())]
        at_strength, at_start, *ends = curve.median_log10_life(np.array([stresses]), wet, modulus_mpa)[0]
        if tested:
            (fewest, most), (longest, shortest) = np.log10(tested.cycles), ends
            finding = (
                f"gives 10^{longest:.1f} to 10^{shortest:.1f} cycles from {stresses[2]:.4g} to "
                f"{stresses[3]:.4g} MPa, but its tested range has 10^{most:.1f} to 10^{fewest:.1f}."
            )
            if max(shortest - most, fewest - longest) > IMPOSSIBLE_GAP:
                raise KeyProblem(name, f"{finding} {cure}")
            gaps = longest - most, shortest - fewest
            if min(gaps) > UNLIKELY_GAP or max(gaps) < -UNLIKELY_GAP:
                yield serious("curve-misses-tests", f"{name} {finding}", cure)
        if at_strength > DECADES_AT_STRENGTH:
            finding = (
                f"{name} lasts 10^{at_strength:.1f} cycles at the static strength of {strength:.4g} MPa."
            )
            yield serious("curve-misses-strength", finding, cure)
        elif at_start < 0:
            finding = (
                f"{name} fails within one cycle at {stresses[1]:.4g} MPa, far below the static strength of "
                f"{strength:.4g} MPa."
            )
            yield serious("curve-misses-strength", finding, cure)
