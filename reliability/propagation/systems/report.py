"""The report of a rotor and a farm."""

from ...reporting.exhibits import Cell, Chart, Look, Panel, Series, Table
from ...reporting.result import build_headline, build_panel
from ...reporting.text import cell_text
from ..report import end_of_life_looks, table
from ..results import FailureCurve
from ..smoothing import smooth_annual_beta
from .series import SystemReliability


@build_headline.register
def _system_verdict(system: SystemReliability) -> str:
    rotor, farm = system.rotor, system.farm
    in_farm = f" Among {farm.rotors:,} rotors, expect {farm.expected_failures[-1]:.2g} failures."
    of_blade = f"With all its hot spots, a blade fails with probability {_last_pf(system.blade)}. "
    return (
        f"{of_blade if system._hot_spots_in_blade > 1 else ''}A whole rotor fails by year "
        f"{rotor.years[-1]:g} with probability {_last_pf(rotor)} "
        f"(least annual beta {smooth_annual_beta(rotor).min():.2f}).{in_farm if farm.rotors > 1 else ''}"
    )


def _last_pf(curve: FailureCurve) -> str:
    return f"{'below ' if curve.is_bound[-1] else ''}{cell_text(float(curve.cumulative[-1]), 3)}"


@build_panel.register
def _system_panel(system: SystemReliability) -> Panel:
    years, farm = system.rotor.years, system.farm
    curves = {"Rotor": system.rotor, "Blade": system.blade}
    series = [Series(name, years, curve.cumulative) for name, curve in curves.items()]
    spots = system.hot_spots if system._hot_spots_in_blade > 1 else {}  # a lone one is the blade
    modes = system.modes if spots else {"Blade": next(iter(system.modes.values()), {})}
    series += [Series(name, years, curve.cumulative, "dashed") for name, curve in spots.items()]
    parts: list[list[Cell]] = [
        [
            name,
            float(curve.cumulative[-1]),
            float(curve.cov[-1]),
            float(smooth_annual_beta(curve).min()),
            ", ".join(f"{mode} {share:.0%}" for mode, share in modes.get(name, {}).items()),
        ]
        for name, curve in (*curves.items(), *spots.items())
    ]
    top = float(system.rotor.cumulative[-1])
    in_farm = [
        Series("Expected failures", years, farm.expected_failures),
        Series("Chance of any", years, farm.any_failure),
    ]
    farm_chart = Chart(f"Failures among {farm.rotors:,} rotors", "Year", "Number, or probability", in_farm)
    return Panel(
        "Rotor and farm",
        [
            f"{_system_verdict(system)} A rotor fails with its first blade, and is not replaced.",
            Chart(
                "Hot spots, blade and rotor",
                "Year",
                "Cumulative Pf",
                series,
                y_log=True,
                y_limits=(top / 1e6, 3 * top) if top else None,
            ),
            *([farm_chart] if farm.rotors > 1 else []),
            Table(
                "Parts of the rotor",
                ["Part", f"Pf by year {years[-1]:g}", "Relative error", "Least annual beta", "Modes"],
                parts,
                shown_as=end_of_life_looks(years[-1], "annual"),
            ),
            _by_year(system),
            Table(
                "What is shared",
                ["Input", "Drawn anew for each"],
                [(name, scope.replace("_", " ")) for name, scope in system.scopes.items()],
                shown_as={"Input": "words"},
            ),
        ],
        system.warnings,
    )


def _by_year(system: SystemReliability) -> Table:
    rotor, farm = system.rotor, system.farm
    of_farm = {
        "Expected failures": farm.expected_failures,
        "Standard deviation": farm.sd_failures,
        "Chance of any": farm.any_failure,
    }
    columns = {"Year": rotor.years.astype(int), "Rotor Pf": rotor.cumulative, "Relative error": rotor.cov}
    looks: dict[str, Look] = dict.fromkeys(of_farm, "probability" if farm.rotors > 1 else "hidden")
    looks |= {"Rotor Pf": "probability", "Relative error": "percent"}
    return table("Rotor and farm by year", columns | of_farm, "", looks)
