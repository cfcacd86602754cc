"""The report of a study: its first page, and the order of its sections."""

from dataclasses import replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ..decisions.report import extrapolation_table
from ..decisions.result import Decision
from ..reporting.exhibits import Chart, Item, Panel, Report, Table
from ..reporting.files import INDEX, save_report
from ..reporting.result import build_headline, build_panel, build_report, panel_of
from ..reporting.text import cell_text
from .documents import read_document, shipped_cards, shipped_studies
from .life import Life
from .outline import Outline
from .provenance import versions
from .report_curves import comparison_panel, curve_charts, curve_panel
from .report_inputs import inputs_panel
from .report_model_error import steps_chart
from .results import FORMAT, Results
from .verdict import beta_text

if TYPE_CHECKING:
    from ..calibration.posterior import Posterior


@build_report.register
def _whole_report(results: Results) -> Report:
    definition, model = results._outline.definition, results._outline.model
    settings, target = definition.settings, definition.settings.target
    panels = [
        *([results.model_error.panel()] if results.model_error else []),
        curve_panel(results.curve, target),
        *(result.panel() for result in results.decisions.values()),
        *([_extrapolation_panel(results)] if results._extrapolation else []),
        *(
            comparison_panel(topic, curves, results.curve, target)
            for topic, curves in results._comparisons.items()
        ),
        *([results.sensitivity.panel()] if results.sensitivity else []),
        *(_named(panel_of(posterior, True), name) for name, posterior in results.posteriors.items()),
        results._life.panel(),
        inputs_panel(definition, model),
    ]
    first_page = _first_page(results)
    drawn = {item.title for item in first_page if isinstance(item, Chart)}
    for place, panel in enumerate(panels):
        rest = [item for item in panel.items if not (isinstance(item, Chart) and item.title in drawn)]
        panels[place] = replace(panel, items=rest)
    made_with = versions()
    basis = "in every year, given survival until then" if target.basis == "annual" else "over the whole life"
    equation, symbols = model.chain.limit_state
    facts = {
        "Blade": settings.description.strip() or f"As the study {results._outline.name} describes it.",
        "Limit state": f"{equation}. {symbols} The blade has failed by year t if g(t) ≤ 0.",
        "Target": f"beta = {target.beta:g} {basis}, for {settings.years} years. "
        f"Source: {definition.sources['target.beta']}.",
        "Made": f"{date.today().isoformat()}, with bladerisk {made_with['bladerisk']}.",
    }
    return Report(
        title=settings.title or results._outline.name,
        facts=list(facts.items()),
        outcome=results.verdict.outcome,
        verdict=results.verdict.sentences,
        first_page=first_page,
        warnings=results.warnings,
        panels=panels,
        footer=f"Python {made_with['python']}, seed {settings.seed}. {INDEX} holds these figures in full, "
        "with the study, the versions and the hashes of the input files.",
    )


@build_headline.register
def _results_headline(results: Results) -> str:
    return results.verdict.sentences[0]


@build_panel.register
def _results_panel(results: Results) -> Panel:
    settings = results._outline.definition.settings
    items = [
        *results.verdict.sentences,
        *curve_charts(results.curve, settings.target),
        *curve_panel(results.curve, settings.target).items,
        *(results.model_error.panel().items if results.model_error else ()),
        *_what_if_tables(results),
    ]
    return Panel(settings.title or results._outline.name, items, results.warnings)


def _first_page(results: Results) -> list[Item]:
    charts = curve_charts(results.curve, results._outline.definition.settings.target)
    if (recorded := _with_record(results)) is not None:
        updated = next(item for item in recorded.panel().items if isinstance(item, Chart))
        charts = [updated, replace(charts[0], title=f"{charts[0].title} of a new blade")]
    elif "map" in results.decisions:
        charts[1] = next(item for item in results.decisions["map"].panel().items if isinstance(item, Chart))
    steps = [steps_chart(results.model_error)] if results.model_error else []
    return [*_what_if_tables(results), *charts, *steps]


def _with_record(results: Results) -> Decision | None:
    return next((result for result in results.decisions.values() if result.updated_risk()), None)


def _what_if_tables(results: Results) -> list[Table]:
    target = results._outline.definition.settings.target
    rows = [
        (each.case, beta_text(each.beta, 1), _outcome(each.beta, target.beta)) for each in results._what_ifs
    ]
    columns = ["If", f"Least {target.basis} beta", "The target is then"]
    caption = "For a new blade, without the record." if _with_record(results) else ""
    return [Table("What could overturn the verdict", columns, rows, caption)] if rows else []


def _outcome(beta: float, target: float) -> str:
    """These betas are good to one decimal."""
    if abs(beta - target) <= 0.05:
        return "too close to call"
    return "met" if beta > target else "missed"


def _extrapolation_panel(results: Results) -> Panel:
    title = "Extrapolation in the trial design" if "design" in results.decisions else "Extrapolation"
    return Panel(title, [extrapolation_table(results._extrapolation)])


def _named(panel: Panel, name: str) -> Panel:
    return replace(panel, title=f"{panel.title} ({name})")


@build_headline.register
def _life_headline(life: Life) -> str:
    return f"{life.years:.4g} years ({life.governing_mode})"


@build_panel.register
def _life_panel(life: Life) -> Panel:
    lead = (
        "With every uncertain input at its mean and the scatter at its median, the life is "
        f"{cell_text(life.years)} years ({life.governing_mode}). This is for checking by hand, not for "
        f"design."
    )
    modes = [Table("Life by failure mode", ["Mode", "Years"], list(life.modes.items()))]
    items = [lead, *(modes if len(life.modes) > 1 else []), *life.workings.items]
    return Panel(f"{life.workings.title}: the deterministic life", items, life.warnings)


@build_panel.register
def _outline_panel(outline: Outline) -> Panel:
    definition, settings = outline.definition, outline.definition.settings
    asked = ", ".join(f"[{name}]" for name in definition.decisions)
    lead = (
        f"The {settings.chain} chain over {settings.years} years, against the {settings.target.basis} "
        f"target of beta = {settings.target.beta:g}{f'; it also asks for {asked}' if asked else ''}."
    )
    data = [" ".join([f"Calibration {name}:", *each.notes]) for name, each in definition.calibrations.items()]
    readings = outline.model.chain.readings().items()
    data += [" ".join([f"{use}, from {read.name}:", *read.notes]) for use, read in readings if read.notes]
    inputs = inputs_panel(definition, outline.model)
    return Panel(f"{outline.name} is valid", [lead, *data, *inputs.items], outline.warnings)


def save_calibration(posterior: "Posterior", folder: Path) -> Path:
    """The report of a calibration on its own."""
    report = Report(
        title="Calibration",
        facts=[("Made", f"{date.today().isoformat()}, with bladerisk {version('bladerisk')}.")],
        warnings=posterior.warnings,
        panels=[posterior.panel()],
        footer="The draws are in posteriors/posterior.nc.",
    )
    record = {"format": FORMAT, "calibrations": {"posterior": posterior.summary()}}
    return save_report(report, folder, record, {"posteriors/posterior.nc": posterior.save})


def catalogue() -> Panel:
    studies = [(name, read_document(path).get("title", "")) for name, path in shipped_studies().items()]
    cards = [(path.parent.name, name) for name, path in shipped_cards().items()]
    return Panel(
        "Shipped with bladerisk",
        [
            Table(
                "Studies",
                ["Name", "Title"],
                studies,
                "Run one by name, or copy it: bladerisk new --like NAME",
            ),
            Table("Cards", ["Kind", "Name"], cards, 'Use one in a table of a study: card = "NAME"'),
        ],
    )
