"""A tidal rotor's loads, power and shape, and the warnings about how it is run."""

from collections.abc import Iterator

import numpy as np

from ...core.notices import Notice, caution, note, serious
from ...core.types import Array
from ...reporting.exhibits import Chart, Item, Series, Table
from ...reporting.workings import first, quantity_table
from ..base import Influence
from .blade_shape import RAD_S_PER_RPM
from .energy import annual_energy_mwh, shaft_power_w, speed_matching_stall
from .operation import Operation
from .rotor import TidalRotor
from .site import TidalSite

# A rated speed this near to the fastest current never acts.
NEARLY = 0.995
CONTROLS = {"pitch": "pitch that holds the load", "pitch-to-feather": "pitch to feather", "stall": "stall"}


def rotor_items(site: TidalSite, rotor: TidalRotor, span: float) -> list[Item]:
    """Moments are taken at this span. A rotor without a blade has nothing to show."""
    if (blade := rotor.shape()) is None:
        return []
    radius, fastest = first(rotor.radius_at(np.array(span))), _fastest_running(site, rotor)
    matched = speed_matching_stall(site, rotor)
    summary: dict[str, Array | float | str] = {"Control": CONTROLS[rotor.control]}
    if rotor.control != "stall":
        summary["Rated speed (m/s)"] = rotor.regulated_above()
    summary["Shaft energy a year (MWh)"] = annual_energy_mwh(site, rotor, rotor.regulated_above())
    summary["Rated speed at which pitch matches stall in energy (m/s)"] = (
        matched if matched < NEARLY * fastest else "none: the power still rises in the fastest current"
    )
    other_control = (
        {"control": "pitch", "rated_speed_m_s": np.array([matched])}
        if rotor.control == "stall"
        else {"control": "stall"}
    )
    speed = np.linspace(0, first(site.fastest()), 200)
    curves = {
        CONTROLS[each.control]: _operation(site, each, span, speed)
        for each in (rotor, rotor.model_copy(update=other_control))
    }
    steps = np.arange(0.5, speed[-1] + 0.5, 0.5)
    columns = {"Current speed (m/s)": steps} | _operation(site, rotor, span, steps)
    stations = np.unique(np.linspace(0, len(blade.radius_m) - 1, 6).round().astype(int))
    shape = np.column_stack([blade.radius_m, blade.chord_m, np.degrees(blade.twist_rad)])[stations]
    charted = {
        f"Flapwise moment at a radius of {radius:g} m": "Flapwise moment (kN m)",
        "Shaft power": "Power (kW)",
    }
    return [
        *(rotor.aerodyn.remarks()[0] if rotor.aerodyn else ()),
        quantity_table("Rotor", summary),
        *(
            Chart(
                title,
                "Current speed (m/s)",
                label,
                [Series(name, speed, each[label]) for name, each in curves.items()],
            )
            for title, label in charted.items()
        ),
        Table(
            "Rotor loads",
            list(columns),
            np.column_stack(list(columns.values())).tolist(),
            f"Steady values. The moments are at a radius of {radius:g} m, in axes that pitch with the blade.",
        ),
        Table("Blade", ["Radius (m)", "Chord (m)", "Twist (degrees)"], shape.tolist()),
    ]


def rotor_warnings(site: TidalSite, rotor: TidalRotor) -> Iterator[Notice]:
    fastest, rated = _fastest_running(site, rotor), first(rotor.regulated_above())
    if rotor.control == "stall" and rotor.shape() is None:
        yield caution(
            "stall-without-blade",
            "Stall control without a blade: the stress goes as speed squared with no relief from stall, "
            "which overstates it.",
            "Add [rotor.blade] for the real curve.",
        )
    if rotor.control == "stall" and rotor.rated_speed_m_s is not None:
        yield note("rated-speed-unused", "The rated speed has no effect under stall control.", "Remove it.")
    if rotor.control != "stall" and rated > NEARLY * fastest:
        matched = rotor.shape() is not None and np.isclose(
            rated, speed_matching_stall(site, rotor), rtol=0.01
        )
        why = " That is all that matching stall's energy can give here, since the power never stops rising."
        yield caution(
            "pitch-never-acts",
            f"The rated speed, {rated:.3g} m/s, is not below the fastest current in which the rotor runs, so "
            f"the pitch control never acts.{why if matched else ''}",
            "Check rotor.rated_speed_m_s.",
        )
    if first(rotor.running_speeds()[0]) >= first(site.fastest()):
        yield serious(
            "rotor-never-runs",
            "The current never reaches the cut-in speed, so the rotor never runs and is not loaded.",
            "Check rotor.cut_in_m_s and the site's speeds.",
        )
    if first(rotor.running_speeds()[1]) < first(site.fastest()):
        yield caution(
            "parked-loads-left-out",
            "Above the cut-out speed the blades are taken to be feathered and unloaded.",
            "Check the parked rotor in the fastest current and the largest wave separately.",
        )
    if not site.has_gusts():
        yield serious(
            "no-waves-or-turbulence",
            "Waves and turbulence are left out. Where a site has them they shorten the life greatly.",
            "Add site.waves and site.turbulence.",
        )
    yield from rotor.aerodyn.remarks()[1] if rotor.aerodyn else ()


def _fastest_running(site: TidalSite, rotor: TidalRotor) -> float:
    return first(np.minimum(site.fastest(), rotor.running_speeds()[1]))


def _operation(site: TidalSite, rotor: TidalRotor, span: float, speed: Array) -> dict[str, Array]:
    (cut_in, cut_out), held = rotor.running_speeds(), np.minimum(speed, rotor.regulated_above())
    both = Influence(np.arange(2), np.full(2, span), np.array([[1e-3, 0.0]]), np.array([[0.0, 1e-3]]))
    flapwise, edgewise = Operation(site, rotor, both).steady_stress(speed[:, None, None])[:, :, 0].T
    columns = {
        "Rotor speed (rpm)": rotor.rotation_rad_s(held) / RAD_S_PER_RPM,
        "Flapwise moment (kN m)": flapwise,
        "Edgewise moment (kN m)": edgewise,
        "Power (kW)": shaft_power_w(rotor, held) / 1e3,
    }
    return {
        name: np.where((speed >= cut_in) & (speed <= cut_out), each, 0.0) for name, each in columns.items()
    }
