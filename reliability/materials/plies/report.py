"""The account of one ply-by-ply life: stresses and lives by ply and mode, and the loss of stiffness."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.notices import Notice, caution, serious
from ...core.types import Array
from ...reporting.exhibits import Cell, Chart, Item, Panel, Series, Table
from ...reporting.result import build_panel
from ...reporting.text import cell_text
from ...reporting.workings import first, quantity_table
from ..cycles import Cycles
from ..moisture import Moisture
from ..report import laminate_items, moisture_items
from .fatigue import LoadedPlies
from .material import PlyMaterial
from .stresses import ModeCycles

# Beyond this loss the matrix of a usual laminate has no stiffness left to lose.
CREDIBLE_LOSS = 0.35
LONGEST_CHARTED_YEARS = 1e12


@build_panel.register
def _material_panel(material: PlyMaterial, cycles: Sequence[Cycles], moisture: Moisture) -> Panel:
    return explain_plies(material.loaded(cycles, moisture), "Material, ply by ply")


def explain_plies(plies: LoadedPlies, title: str) -> Panel:
    fibre, matrix = plies.fibre_cycles(plies.loads), plies.matrix_cycles()
    by_sense = plies.matrix_lives(matrix)[0].reshape(2, -1)
    count = by_sense.shape[1]
    matrix = matrix.at((by_sense.argmin(axis=0) * count + np.arange(count))[None])
    by_mode = {"fibre": plies.fibre_lives(fibre)[0], "matrix": by_sense.min(axis=0)}
    lives = {mode: first(life) for mode, life in plies.lives.items()}
    governing = min(lives, key=lambda mode: lives[mode])
    life, places = lives[governing], plies.loads.places
    summary: dict[str, Array | float | str] = {"Life (years)": life, "Governing mode": governing}
    if governing in by_mode:
        summary["Governing place"] = places[int(by_mode[governing].argmin())].name
    summary["First matrix crack (years)"] = by_mode["matrix"].min()
    summary["Fibre failure (years)"] = by_mode["fibre"].min()
    loss = first(plies.stiffness_loss(np.array([life])))
    if (law := plies.material.stiffness_loss) is not None:
        summary["Fibre failure if no stiffness were lost (years)"] = fibre.steady_life(
            plies.material.miner_sum
        ).min()
        summary["Stiffness lost by the end of the life"] = loss
        summary["Ogin's exponent k"] = law.exponent
        summary["log10 of Ogin's coefficient A"] = law.log_coefficient() / np.log(10)
    items: list[Item] = [
        quantity_table("Life", summary),
        *laminate_items(plies.material.laminate),
        _ply_table(plies, fibre, matrix, by_mode),
        *_life_chart(plies, by_mode),
        *_loss_chart(plies, float(by_mode["fibre"].min())),
        *moisture_items(plies.moisture),
    ]
    return Panel(title, items, list(_warnings(plies, life, loss, float(by_mode["matrix"].min()))))


def _ply_table(plies: LoadedPlies, fibre: ModeCycles, matrix: ModeCycles, lives: dict[str, Array]) -> Table:
    columns: list[Array] = []
    for cycles, mode in ((fibre, "fibre"), (matrix, "matrix")):
        certain = [block for block in cycles.blocks if not block.random] or cycles.blocks
        columns += [
            np.hstack([block.maximum[0] for block in certain]).max(axis=1),
            np.hstack([block.minimum[0] for block in certain]).min(axis=1),
            lives[mode],
        ]
    rows: list[Sequence[Cell]] = [
        [place.name, *values]
        for place, values in zip(plies.loads.places, np.transpose(columns).tolist(), strict=True)
    ]
    headings = [
        f"{mode} {what}"
        for mode in ("Fibre", "Matrix")
        for what in ("max (MPa)", "min (MPa)", "life (years)")
    ]
    caption = "Extremes of the loads that are sure to come, before any loss of stiffness."
    return Table("Stress and life by ply and mode", ["Place", *headings], rows, caption)


def _life_chart(plies: LoadedPlies, lives: dict[str, Array]) -> list[Chart]:
    """Through the thickness where the places are faces of plies, and otherwise by angle."""
    places = plies.loads.places
    layered = any(place.height for place in places)
    thickness = first(plies.material.laminate.thickness_mm())
    position = np.array([place.height * thickness if layered else place.angle_deg for place in places])
    series = [
        Series(mode, position[shown], life[shown], "points", colour=colour)
        for colour, (mode, life) in enumerate(lives.items())
        if (shown := (life > 0) & (life < LONGEST_CHARTED_YEARS)).any()
    ]
    x_label = "Height above the mid-plane (mm)" if layered else "Ply angle (degrees)"
    caption = f"Lives of 0 or beyond {cell_text(LONGEST_CHARTED_YEARS)} years are left out."
    return (
        [Chart("Life by ply and mode", x_label, "Life (years)", series, caption, y_log=True)]
        if series
        else []
    )


def _loss_chart(plies: LoadedPlies, fibre_life: float) -> list[Chart]:
    if plies.material.stiffness_loss is None or fibre_life == 0:
        return []
    years = min(fibre_life, LONGEST_CHARTED_YEARS) * np.logspace(-6, 0, 100)
    loss = plies.stiffness_loss(years)[0]
    series = [Series("Laminate modulus", years, 1 - loss), Series("Fibre stress", years, 1 / (1 - loss))]
    return [
        Chart("Stiffness loss up to fibre failure", "Years", "Ratio to the first value", series, x_log=True)
    ]


def _fibre_share_of_energy(plies: LoadedPlies) -> float:
    """The least over the loads, ignoring Poisson's ratio."""
    plate, places = plies.material.laminate, plies.loads.places
    moduli = np.array([first(value) for value in plate.elastic_ply().constants()[:3]])
    angles = [place.angle_deg for place in places]
    weights = np.array([plate.layup.shares[angle] / angles.count(angle) for angle in angles])
    energy = weights @ plies.loads.ply_stress(plate)[0] ** 2 / moduli[:, None]
    return float(np.min((energy[0] + 1e-300) / (energy.sum(axis=0) + 1e-300)))


def _warnings(plies: LoadedPlies, life: float, loss: float, first_crack: float) -> Iterator[Notice]:
    material = plies.material
    if life == 0:
        finding = "A peak stress exceeds a static strength of a ply: the life is 0."
        yield caution("breaks-at-once", finding, "Check the loads and the lay-up.")
    if material.ends_life == "fibre" and first_crack < life and _fibre_share_of_energy(plies) < 0.5:
        yield serious(
            "matrix-dominated",
            "The matrix carries most of a load on this lay-up, so the laminate fails with the matrix and "
            "the fibre life is far too long.",
            'Set ends_life = "matrix".',
        )
    if material.ends_life == "fibre" and material.stiffness_loss is None and first_crack < life:
        yield serious(
            "no-load-shedding",
            "The matrix cracks before the fibres fail, but sheds no load onto them here, so the life is "
            "too long.",
            "Add stiffness_loss.",
        )
    if loss > CREDIBLE_LOSS and life < np.inf:
        yield caution(
            "stiffness-loss-extrapolated",
            f"Ogin's law is extrapolated to a loss of {loss:.0%}, more than matrix cracks usually cause.",
            "Check that it was fitted to this lay-up.",
        )
    for name, curves in (("fibre", material.fibre), ("matrix", material.matrix)):
        if plies.moisture.gets_wet and curves.sn[0].wet is None:
            finding = f"The {name} has no wet S-N curve, so its dry one is used in the water."
            yield caution("no-wet-curve", finding, "Add one.")
