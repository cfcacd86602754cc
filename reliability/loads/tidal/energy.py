"""The rotor's power and yearly energy, and the rated speed at which pitch regulation matches stall."""

import numpy as np

from ...core.types import Array
from ...materials.cycles import HOURS_PER_YEAR
from ...propagation.inputs.tables import centred
from .performance import blade_curves
from .rotor import TidalRotor
from .site import TidalSite


def shaft_power_w(rotor: TidalRotor, speed: Array) -> Array:
    """At fixed pitch, while the rotor runs."""
    blade = rotor.shape()
    assert blade is not None
    coefficient = blade_curves(blade, ()).power_at(speed / rotor.rotation_rad_s(speed))
    return rotor.water_density_kg_m3 * coefficient * speed**3


def annual_energy_mwh(site: TidalSite, rotor: TidalRotor, rated_speeds: Array) -> Array:
    """Shaft energy of one sample at each of these rated speeds; inf is stall regulation."""
    energy = np.zeros(len(rated_speeds))
    for stream in site.streams():
        speed, shares = stream.speeds.rule(rotor.running_speeds()[::-1], [300])
        power = shaft_power_w(rotor, np.minimum(speed, rated_speeds))
        energy += stream.time_share * HOURS_PER_YEAR * (shares * power).sum(axis=(0, 1)) / 1e6
    return energy


def speed_matching_stall(site: TidalSite, rotor: TidalRotor) -> float:
    """The lowest rated speed at which pitch regulation yields the energy of stall regulation.

    If the blade never loses power by stalling at this site, that is the fastest current in which it runs.
    """
    fastest = min(float(site.fastest()[0]), float(rotor.running_speeds()[1][0]))
    speeds = np.linspace(0, fastest, 800)
    energy = np.maximum.accumulate(annual_energy_mwh(site, rotor, speeds))
    target = annual_energy_mwh(site, rotor, np.array([np.inf]))[0]
    enough = min(int(np.searchsorted(energy, target)), len(speeds) - 1)
    return float(np.interp(target, energy[: enough + 1], speeds[: enough + 1]))


def with_rated_speed(site: TidalSite, rotor: TidalRotor) -> TidalRotor:
    """The rotor with a number in place of "match-stall", worked out with each input at its median."""
    if not isinstance(rotor.rated_speed_m_s, str):
        return rotor
    speed = speed_matching_stall(centred(site), centred(rotor))
    return rotor.model_copy(update={"rated_speed_m_s": np.array([speed])})
