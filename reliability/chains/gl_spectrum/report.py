"""The account of one life under the GL simplified spectrum."""

from collections.abc import Iterator

import numpy as np

from ...core.notices import Notice, caution, serious
from ...core.types import Array
from ...physics import gl_spectrum
from ...propagation.inputs.quantities import is_plain
from ...reporting.exhibits import Chart, Equation, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ...reporting.workings import quantity_table
from .chain import GLSpectrumChain


@build_panel.register
def _panel(chain: GLSpectrumChain) -> Panel:
    material, mean = chain.material, chain.mean_stress_mpa()
    plateau, sloping = gl_spectrum.damage_coefficients(material.slope, material.fatigue_factor)
    stresses = {
        "Nominal mean stress (MPa)": chain.hotspot.stress_mpa,
        "Stress scale": chain.stress_scale,
        "Bending factor": chain.hotspot.bending(),
        "Concentration": chain.hotspot.concentration,
        "Mean stress at the hot spot (MPa)": mean,
        "Greatest peak (MPa)": gl_spectrum.peak_stress(mean),
    }
    damage = {
        "Slope": material.slope,
        "Static factor": material.static_factor,
        "Fatigue factor": material.fatigue_factor,
        "Coefficient of the plateau": plateau,
        "Coefficient of the sloping part": sloping,
        "Coefficient": plateau + sloping,
        "Miner's sum times scatter factor": material.life_factor(),
        "Cycles to failure": chain.life() * chain.cycles_per_year,
        "Life (years)": chain.life(),
    }
    items: list[Item] = [
        quantity_table("Stress", stresses),
        quantity_table("Strength", _strengths(chain)),
        Equation(
            "D = coefficient x cycles / (strength / mean stress - static factor)^slope, summed over the "
            "strengths"
        ),
        quantity_table("Damage", damage),
        _allowables(chain),
        *_charts(chain),
    ]
    return Panel("GL simplified spectrum", items, list(_warnings(chain)))


def _strengths(chain: GLSpectrumChain) -> dict[str, Array]:
    material = chain.material
    rows = {"Tensile strength of the laminate (MPa)": material.tensile_mpa()}
    if (compression := material.compression) is not None:
        rows["Characteristic strength from the compression tests (MPa)"] = compression.characteristic_mpa()
        rows["Compressive strength of the laminate (MPa)"] = material.compressive_mpa(compression)
        rows["Share of the time in compression"] = compression.share
        if compression.averaged:
            rows["Averaged strength (MPa)"] = material.strengths_in_use()[0][0]
    return rows


def _allowables(chain: GLSpectrumChain) -> Table:
    years = np.array([1.0, 5.0, 10.0, 20.0, 25.0])
    stress = chain.stress_for_life_mpa(years)
    per_concentration = np.maximum(chain.mean_stress_mpa() / chain.hotspot.concentration, 1e-30)
    return Table(
        "What would give each life",
        ["Life (years)", "Mean stress at the hot spot (MPa)", "Concentration"],
        np.column_stack([years, stress, stress / per_concentration]).tolist(),
    )


def _charts(chain: GLSpectrumChain) -> list[Chart]:
    shares, years = np.logspace(-5, 0, 101), np.logspace(-2, 4, 61)
    ranges = chain.mean_stress_mpa() * gl_spectrum.range_over_mean(shares)
    life = chain.life()
    here = [Series("This hot spot", life, chain.mean_stress_mpa(), "points")] if 0 < life[0] < np.inf else []
    return [
        Chart(
            "Load spectrum",
            "Cycles a year with a greater range",
            "Stress range (MPa)",
            [Series("", shares * chain.cycles_per_year, ranges)],
            x_log=True,
        ),
        Chart(
            "Life against stress",
            "Life (years)",
            "Mean stress at the hot spot (MPa)",
            [Series("GL spectrum", years, chain.stress_for_life_mpa(years)), *here],
            x_log=True,
        ),
    ]


def _warnings(chain: GLSpectrumChain) -> Iterator[Notice]:
    if chain.material.is_factored:
        yield caution(
            "factors-in-limit-state",
            "Material safety factors are inside this life, so Pf is the probability of failing the GL "
            "check, which is higher than that of fracture.",
            "Set both factors to 1 for the physical life.",
        )
    elif is_plain(chain.material.scatter, 0):
        finding = "The S-N curve has no scatter, so Pf leaves that out."
        yield serious("no-scatter", finding, "Set material.scatter.")
    if (compression := chain.material.compression) is not None and compression.averaged:
        summed = chain.material.model_copy(
            update={"compression": compression.model_copy(update={"averaged": False})}
        )
        yield serious(
            "averaged-strength",
            "The strength is averaged over tension and compression, which only reproduces the source paper "
            "and hides the weaker side. By Miner's sum over the two, the life is "
            f"{chain.model_copy(update={'material': summed}).life()[0]:.3g} years.",
            "Remove material.compression.averaged.",
        )
    if chain.life()[0] == 0:
        finding = "The greatest peak, times the static factor, exceeds a strength: the life is 0."
        yield caution("breaks-at-once", finding, "Check the stress and the strengths.")
