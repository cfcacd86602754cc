"""The error models that a database gives, as a table."""

from ...reporting.exhibits import Cell, Panel, Table
from ...reporting.result import build_panel
from .build import CARDS, MEANINGS, LibraryFit
from .designs import DESIGNS


@build_panel.register
def _library_panel(fit: LibraryFit) -> Panel:
    rows: list[list[Cell]] = []
    for name in MEANINGS:
        errors = [
            getattr(card, name) if name in DESIGNS else card.priors[name] for card in fit.libraries.values()
        ]
        spreads = [f"{error.mean:.3f} ± {error.total_sd:.3f}" for error in errors]
        rows.append([name.replace("_", " ").capitalize(), errors[0].cases, *spreads])
    columns = ["Law", "Comparisons", *(kind.capitalize() for kind in CARDS)]
    caption = f"Mean and standard deviation for a new laminate of each kind. From {fit.source}."
    return Panel("Library of model errors", [Table("Measured laws", columns, rows, caption)], fit.warnings)
