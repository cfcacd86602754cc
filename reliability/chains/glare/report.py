"""The account of one GLARE life: loads, layer stresses, bridging and the growth of the crack."""

from collections.abc import Iterator

import numpy as np

from ...core.notices import Notice, caution, serious
from ...core.types import Array
from ...reporting.exhibits import Chart, Equation, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ...reporting.text import cell_text
from ...reporting.workings import first, quantity_table
from .chain import GlareChain, Growth

# Growth tests seldom measure a lower rate than this, and near it long cracks in aluminium stop.
LEAST_MEASURED_MM_PER_CYCLE = 1e-7


@build_panel.register
def _panel(chain: GlareChain) -> Panel:
    growth, material = chain.growth(), chain.material
    life, layers, peak = first(chain.life()), material.stresses(), first(chain.peak_mpa())
    metal, fibre = layers.metal_mpa[0], layers.fibre_mpa[0]
    summary = {
        "Life (years)": life,
        "Cycles a year": chain.load.per_year(),
        "Peak stress in the laminate (MPa)": peak,
        "R ratio": chain.load.r_ratio,
        "Thickness of the laminate (mm)": material.thickness_mm(),
        "Metal's share of the thickness": material.metal_mm() / material.thickness_mm(),
        "Modulus of the laminate (MPa)": layers.modulus_mpa,
        "Curing stress in the metal (MPa)": metal[1],
        "Peak stress in the metal, with curing (MPa)": metal @ [peak, 1],
    }
    if material.prepreg is not None:
        summary["Curing stress in the prepreg (MPa)"] = fibre[1]
        summary["Peak stress in the prepreg, with curing (MPa)"] = fibre @ [peak, 1]
        summary["Free length of fibre that stands for the prepreg's shear (mm)"] = material.shear_lag_mm(
            layers.fibre_modulus_mpa
        )
    items: list[Item] = [
        quantity_table("Life and layer stresses", summary),
        *_turbine_tables(chain),
        Equation("da/dN = C [(1 - R^1.35) (K far - K bridging)]^n, with R that of the intensity at the tip"),
        _growth_table(growth),
    ]
    if 0 < life < np.inf:
        items += _growth_charts(growth) + _bridging_chart(chain, growth.length_mm[0, -1])
    return Panel("Crack growth in a fibre-metal laminate", items, list(_warnings(chain, growth)))


def _extreme_stresses_mpa(chain: GlareChain) -> dict[str, Array]:
    """In the laminate at the hot spot."""
    if (turbine := chain.load.turbine) is None:
        return {}
    factor = chain.stress_scale * chain.load_factor
    return {
        name: factor * np.add(*turbine.root_stresses_mpa(chain.material.thickness_mm(), moment))
        for name, moment in turbine.extreme_moments_nm().items()
    }


def _turbine_tables(chain: GlareChain) -> list[Table]:
    if (turbine := chain.load.turbine) is None:
        return []
    force, edgewise, flapwise = turbine.ranges()
    axial, bending = turbine.root_stresses_mpa(chain.material.thickness_mm())
    rows = {
        "Shaft torque (Nm)": turbine.torque_nm(),
        "Tip-speed ratio": turbine.tip_speed_ratio(),
        "Range of the centrifugal force (N)": force,
        "Range of the edgewise moment (Nm)": edgewise,
        "Range of the flapwise moment (Nm)": flapwise,
        "Range of the axial stress (MPa)": axial,
        "Range of the bending stress (MPa)": bending,
        "Stress scale times load factor": chain.stress_scale * chain.load_factor,
    }
    for name, stress in _extreme_stresses_mpa(chain).items():
        rows[f"Extreme wind, {name}: flapwise moment (Nm)"] = turbine.extreme_moments_nm()[name]
        rows[f"Extreme wind, {name}: stress, with the factors (MPa)"] = stress
    return [quantity_table("Simplified loads of IEC 61400-2", rows)]


def _growth_table(growth: Growth) -> Table:
    columns = {
        "Crack length (mm)": growth.length_mm,
        "K far": growth.far_intensity,
        "K bridging": growth.far_intensity - growth.tip_intensity,
        "K tip": growth.tip_intensity,
        "Effective range": growth.effective_range,
        "Growth (mm a cycle)": growth.mm_per_cycle,
        "Years": growth.years,
    }
    rows = np.column_stack([values[0, ::16] for values in columns.values()]).tolist()
    caption = "Intensities are in MPa sqrt(mm), at the peak and with the width correction."
    return Table("Growth of the crack", list(columns), rows, caption)


def _growth_charts(growth: Growth) -> list[Chart]:
    # At the panel's edge the intensity has no bound.
    shown = growth.far_intensity[0] < 1e3 * growth.far_intensity[0, 0]
    length, label = growth.length_mm[0, shown], "Crack length, centre to tip (mm)"
    intensities = [
        Series("Without the fibres", length, growth.far_intensity[0, shown]),
        Series("At the tip", length, growth.tip_intensity[0, shown]),
        Series("Effective range", length, growth.effective_range[0, shown]),
    ]
    rate = [Series("", length, growth.mm_per_cycle[0, shown])]
    return [
        Chart(
            "Crack length against time", "Years", label, [Series("", growth.years[0], growth.length_mm[0])]
        ),
        Chart("Stress intensity", label, "MPa sqrt(mm)", intensities),
        Chart("Growth rate", label, "mm a cycle", rate, y_log=True),
    ]


def _bridging_chart(chain: GlareChain, last_mm: float) -> list[Chart]:
    material, notch = chain.material, first(chain.crack.initial_length_mm)
    if material.prepreg is None:
        return []
    lengths = notch + (last_mm - notch) * np.array([0.25, 0.5, 1.0])
    ((cracks, closing),) = chain.bridged(lengths[None])
    stresses = closing @ [first(chain.peak_mpa()), 1] * material.metal_mm() / material.fibre_mm()
    series = [
        Series(f"crack of {length:.3g} mm", places, stress)
        for length, places, stress in zip(lengths, cracks.bars()[0], stresses, strict=True)
    ]
    caption = (
        f"What the prepreg carries beyond its far stress, over the {chain.delamination.shape} delamination."
    )
    return [Chart("Bridging stress at the peak", "Distance from the centre (mm)", "MPa", series, caption)]


def _warnings(chain: GlareChain, growth: Growth) -> Iterator[Notice]:
    material, life = chain.material, growth.years[0, -1]
    if chain.yields()[0]:
        yield caution(
            "metal-yields",
            "The metal yields at the peak of each cycle, at "
            f"{first(chain.metal_stress_mpa(chain.peak_mpa())):.0f} MPa, which counts as failure: the "
            "life is 0.",
            "Lower the stress.",
        )
    for name, stress in _extreme_stresses_mpa(chain).items():
        if (in_metal := first(chain.metal_stress_mpa(stress))) > first(material.metal.yield_strength_mpa):
            finding = f"The metal yields in the extreme wind ({name}), at {in_metal:.0f} MPa."
            yield serious("extreme-load", finding, "The life leaves that event out; lower the stress.")
    turbine = chain.load.turbine
    if turbine and turbine.blades > 1 and "cycles_per_revolution" not in turbine.model_fields_set:
        yield caution(
            "cycle-count-unchecked",
            "One cycle is counted in each revolution. That has not been checked against IEC 61400-2: a "
            f"count of one for each blade would divide the life by {turbine.blades}.",
            "Set load.turbine.cycles_per_revolution.",
        )
    if 0 < life < np.inf:
        slow = np.diff(growth.years[0]) @ (growth.mm_per_cycle[0, 1:] < LEAST_MEASURED_MM_PER_CYCLE) / life
        if slow > 0.05:
            yield caution(
                "slow-crack-growth",
                f"For {slow:.0%} of the life the crack grows by less than "
                f"{cell_text(LEAST_MEASURED_MM_PER_CYCLE)} mm a cycle, so Paris's law is extrapolated.",
                "If crack.threshold_mpa_sqrt_mm is 0, that errs on the safe side.",
            )
