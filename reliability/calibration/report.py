"""A posterior's report: each model's own section, then the tables that all of them share."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from ..reporting.exhibits import Cell, Item, Panel, Table
from ..reporting.result import build_panel
from .charts import CheckChart, Details
from .inference.convergence import LARGEST_R_HAT, LEAST_EFFECTIVE_SIZE
from .inference.diagnostics import LARGEST_PARETO_K, LARGEST_POINT_SHIFT
from .posterior import Posterior, described

# The folder whose report.py has `NAME_items(details, posterior)`, for each NAME in `Posterior.details`.
SECTIONS = {
    "miner": "miner",
    "sn": "sn",
    "strength": "strength",
    "concentration": "concentration",
    "site": "site",
    **dict.fromkeys(("diffusion", "ogin", "paris"), "degradation"),
}


@build_panel.register
def posterior_panel(posterior: Posterior, brief: bool = False) -> Panel:
    """`brief` leaves out the figures that only check the fit."""
    items = list(posterior.items)
    for name, details in posterior.details.items():
        if name in SECTIONS:
            report = import_module(f".{SECTIONS[name]}.report", __package__)
            items += getattr(report, f"{name}_items")(details, posterior)
    # A file of format 1 holds its whole report.
    if not any(isinstance(item, Table) and item.title == "Posterior" for item in items):
        items += _shared(posterior)
    shown = [item for item in items if not (brief and isinstance(item, CheckChart))]
    return Panel(posterior.title, shown, posterior.warnings)


def _shared(posterior: Posterior) -> Iterator[Item]:
    checks = posterior.details.get("checks", [])
    if "imported" in posterior.details:
        yield " ".join(
            ["These draws come from another model, whose fit is not checked here.", *posterior.notes]
        )
        checks = (
            [{"name": "", "diagnostics": posterior.diagnostics}] if "r_hat" in posterior.diagnostics else []
        )
    if posterior.groups:
        sources = [*checks, posterior.details.get("site", {})]
        yield _parameters(
            posterior, {k: v for each in sources for k, v in each.get("prior_shift", {}).items()}
        )
    if priors := posterior.details.get("priors"):
        rows = [
            [name, each["prior"], *each["interval"], "given" if each["given"] else "default", each["meaning"]]
            for name, each in priors.items()
        ]
        yield Table(
            "Priors",
            ["Name", "Prior", "2.5%", "97.5%", "Source", "Meaning"],
            rows,
            shown_as={"Name": "words", "Prior": "spaced"},
        )
    if checks:
        yield _diagnostics(checks)
    for each in checks:
        if "influence" in each:
            yield Table(
                f"Most influential points: {each['name']}" if len(checks) > 1 else "Most influential points",
                ["Point", "Pareto k", "Parameter moved most", "Shift without it (sd)", "Flagged"],
                [list(point.values()) for point in each["influence"]],
                "Each point is left out in turn, by importance sampling. It is flagged if the other points "
                f"do not predict it, and it also has a Pareto k above {LARGEST_PARETO_K} or moves a mean by "
                f"more than {LARGEST_POINT_SHIFT:g} posterior standard deviation.",
                {"Parameter moved most": "words"},
            )


def _parameters(posterior: Posterior, shifts: Mapping[str, float]) -> Table:
    columns = ["Parameter", "Mean", "SD", "5%", "Median", "95%"]
    rows: list[list[Cell]] = [[name, *described(values).values()] for name, values in posterior.draws.items()]
    if not shifts:
        return Table("Posterior", columns, rows, shown_as={"Parameter": "words"})
    return Table(
        "Posterior",
        [*columns, "Prior shift"],
        [[*row, round(shifts[str(row[0])], 2) + 0.0] for row in rows],
        "The prior shift is how far the mean would move, in posterior standard deviations, if the priors "
        "counted twice.",
        {"Parameter": "words"},
    )


def _diagnostics(checks: list[Details]) -> Table:
    rows: list[list[Cell]] = []
    for each in checks:
        r_hat, bulk, tail, divergences = (
            each["diagnostics"][key] for key in ("r_hat", "ess_bulk", "ess_tail", "divergences")
        )
        rows.append([each["name"] or "all", r_hat, round(bulk), round(tail), divergences])
    return Table(
        "Sampler diagnostics",
        ["Fit", "Largest R-hat", "Least bulk ESS", "Least tail ESS", "Divergences"],
        rows,
        f"Chains have converged if R-hat is at most {LARGEST_R_HAT}, both effective sample sizes (ESS) are "
        f"at least {LEAST_EFFECTIVE_SIZE} and nothing diverged.",
    )
