"""The `bladerisk` command. Each command imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import io
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.errors import AnalysisError, InputError
from ..core.notices import caution
from . import terminal

if TYPE_CHECKING:
    from ..study.study import Study

BAD_INPUT, UNTRUSTED = 2, 1

app = typer.Typer(
    help="Fatigue reliability of composite tidal and wind turbine blades. Start with: bladerisk run --out "
    "results",
    epilog="Exit status: 0 done, 2 bad input, 1 an analysis that could not be trusted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a shipped study.")
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, a workbook or another data file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study, as rotor.rpm=14."),
]
Options = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="OPTION=VALUE", help="Set an option of the reader or the model."),
]
Where = Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Use only these rows.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="OURS=YOURS", help="Say which of your columns holds what."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Seed = Annotated[int | None, typer.Option(min=0, help="The same seed gives the same numbers.")]
Workers = Annotated[int, typer.Option(min=1, help="Processes on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to work on.")]


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bladerisk {version('bladerisk')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


def _study(name: str, changes: list[str] | None, seed: int | None = None, **execution: Any) -> "Study":
    from ..study.study import load_study

    return load_study(name, terminal.changes(changes) | ({} if seed is None else {"seed": seed}), **execution)


@app.command()
def run(
    study: StudyName = "tidal",
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the report and results go.")] = Path(
        "results"
    ),
    changes: Changes = None,
    seed: Seed = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run a study and write its report."""
    from ..reporting.files import check_writable

    check_writable(out)
    with terminal.progress_bars() as progress:
        results = _study(study, changes, seed, workers=workers, scheduler=scheduler, progress=progress).run()
        if progress:
            progress("Writing the report", 0)
        report = results.save(out)
    terminal.warn(results.warnings)
    print(
        *(textwrap.fill(sentence, 100) for sentence in results.verdict.sentences),
        f"Report: {report}",
        sep="\n",
    )
    if results.verdict.outcome == "untrusted":
        raise typer.Exit(UNTRUSTED)


@app.command()
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The study file to write.")] = Path(
        "study.toml"
    ),
    like: Annotated[str, typer.Option(metavar="STUDY", help="The shipped study to start from.")] = "tidal",
) -> None:
    """Write a commented study to start from."""
    from ..study.library import copy_study

    written = copy_study(like, file)
    print(
        *(f"Wrote {path}" for path in written), f"Edit it, then: bladerisk run {file} --out results", sep="\n"
    )


@app.command()
def check(study: StudyName = "tidal", changes: Changes = None) -> None:
    """Check a study and its data without running it."""
    terminal.show(_study(study, changes).check(), as_json=False)


@app.command(name="list")
def list_shipped() -> None:
    """List the shipped studies and cards."""
    from ..reporting.text import panel_text
    from ..study.report import catalogue

    print(panel_text(catalogue()))


@app.command()
def life(study: StudyName = "tidal", changes: Changes = None, json: Json = False) -> None:
    """The deterministic life, with its intermediate values."""
    with terminal.progress_bars() as progress:
        result = _study(study, changes, progress=progress).life()
    terminal.show(result, json)
    if result.status == "unreliable":
        raise typer.Exit(UNTRUSTED)


def _decision(table: str) -> Callable[..., None]:
    def command(
        study: StudyName,
        changes: Changes = None,
        json: Json = False,
        csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the first table.")] = None,
        seed: Seed = None,
        workers: Workers = 1,
        scheduler: Scheduler = None,
    ) -> None:
        with terminal.progress_bars() as progress:
            loaded = _study(study, changes, seed, workers=workers, scheduler=scheduler, progress=progress)
            result = getattr(loaded, table)()
        terminal.show(result, json)
        if result.status == "unreliable":
            raise typer.Exit(UNTRUSTED)
        if csv is not None:
            terminal.save_table(result, csv)

    return command


for _table, _help in {
    "design": "Derive the safety factors that meet the target.",
    "code_calibration": "Find one set of factors for a family of designs.",
    "inspection": "Update the curve on a record, and plan inspections.",
    "test_plan": "Rank further tests by their gain for the cost.",
    "fleet": "Update the inputs on a fleet's failures and survivals.",
    "system": "Pf of a whole rotor, and the failures in a farm.",
    "map": "Where along and round a whole blade it would fail.",
    "sizing": "Size layers of a whole blade along the span.",
}.items():
    app.command(name=_table.replace("_", "-"), help=_help)(_decision(_table))


@app.command()
def sweep(
    study: StudyName,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,C", help="Values of a key. Repeat it for a grid.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The same folder again resumes.")] = Path("sweep"),
    changes: Changes = None,
    seed: Seed = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run a study for every combination of some keys' values."""
    from ..study.sweeps import save_sweep

    cases = {key: terminal.typed_list(values) for key, values in terminal.pairs("--vary", vary)}
    with terminal.progress_bars() as progress:
        loaded = _study(study, changes, seed, workers=workers, scheduler=scheduler, progress=progress)
        result = save_sweep(lambda file: loaded.sweep(cases, file), out)
    print(result)
    if result.status == "unreliable":
        raise typer.Exit(UNTRUSTED)


@app.command()
def materials(file: File) -> None:
    """List the materials of an SNL/MSU/DOE workbook."""
    from ..readers.workbooks import list_materials

    print(list_materials(file).to_string(index=False))


@app.command()
def calibrate(
    file: File,
    where: Where = None,
    model: Annotated[str, typer.Option(metavar="NAME", help="basquin, fatigue-limit, ogin, ...")] = "basquin",
    columns: Columns = None,
    options: Options = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the posterior and a report.")] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Calibrate a model on test data."""
    from ..calibration import registry
    from ..study.report import save_calibration

    keywords = terminal.reader_options(where, columns, options) | ({} if seed is None else {"seed": seed})
    calibration = registry.prepare({"data": file, "model": model, **keywords})
    terminal.remark(*calibration.notes)
    terminal.warn(calibration.warnings)
    with terminal.progress_bars() as progress:
        posterior = calibration.run(progress)
    terminal.show(posterior, json, told=calibration.warnings)
    if out is not None:
        terminal.remark(f"Report: {save_calibration(posterior, out)}")


@app.command()
def site(
    file: File,
    where: Where = None,
    columns: Columns = None,
    options: Options = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the posterior and a report.")] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Fit a tidal site to a record or to its constants."""
    calibrate(file, where, "site", columns, options, out, seed, json)


@app.command()
def library(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Workbooks, or coupons of many materials.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the cards.")],
    strengths: Annotated[Path | None, typer.Option(metavar="FILE", help="Their static tests.")] = None,
    source: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The credit that the cards carry.")
    ] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Measure model error on a database of laminates."""
    from ..calibration.library.build import build_library

    with terminal.progress_bars() as progress:
        fit = build_library(files, strengths, source=source, seed=seed or 0, progress=progress)
    written = fit.save(out)
    terminal.show(fit, json)
    terminal.remark(f"Cards: {', '.join(map(str, written))}")


@app.command()
def cycles(
    file: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Separate runs, or one record with --set consecutive=true."),
    ],
    slope: Annotated[float, typer.Option(metavar="M", help="Slope of the S-N curve, as 10 for glass.")],
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column to count, by name or number.")
    ] = None,
    where: Where = None,
    columns: Columns = None,
    options: Options = None,
    json: Json = False,
) -> None:
    """Rainflow cycles and the damage-equivalent range."""
    from ..core.files import strict_json
    from ..readers.loads import read_cycles

    counted = read_cycles(file, **{"channel": channel, **terminal.reader_options(where, columns, options)})
    equivalent = counted.equivalent_range(slope)
    reference = counted.duration_s or float(counted.count.sum())
    terminal.remark(*counted.notes)
    untimed = caution(
        "unknown-duration",
        "The duration is unknown, so the equivalent range refers to as many cycles as were counted.",
        "For one cycle a second, give the true duration, as in --set duration_s=600.",
    )
    terminal.warn(counted.warnings if counted.duration_s else [*counted.warnings, untimed])
    summary = {
        "equivalent_range": equivalent,
        "equivalent_cycles": reference,
        "unit": counted.unit,
        "slope": slope,
        "cycles": float(counted.count.sum()),
        "largest_range": float(counted.range.max(initial=0.0)),
        "duration_s": counted.duration_s,
        "notes": counted.notes,
        "warnings": counted.warnings,
        "notices": [warning.summary() for warning in counted.warnings],
    }
    words = f"Damage-equivalent range: {equivalent:.6g} {counted.unit}".strip()
    print(strict_json(summary) if json else f"{words}, for {reference:,.6g} cycles at slope {slope:g}")


@app.command()
def sections(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A windIO turbine file, of version 1 or 2.")],
    span: Annotated[
        list[float] | None, typer.Option(metavar="X", help="A position from 0 to 1. Repeat it for more.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw them, as .svg, .png or .pdf.")
    ] = None,
    json: Json = False,
) -> None:
    """Mass and stiffness along a blade, from its lay-up."""
    from ..core.files import replacing
    from ..structures.blade.sections import blade_sections

    result = blade_sections(file, sorted(set(span)) if span else None)
    if out is not None:
        try:
            with replacing(out if out.suffix else out.with_suffix(".png")) as draft:
                result.plot().savefig(draft, dpi=150, format=out.suffix[1:] or "png")
        except (OSError, ValueError) as error:
            raise InputError(f"--out {out}: cannot write the drawing: {error}") from None
        terminal.remark(f"Drawing: {out}")
    terminal.show(result, json)


def main() -> None:
    # The libraries' million objects live to the end. Searching them for cycles took a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows console may lack a user's letters
    try:
        app(prog_name="bladerisk")
    except (InputError, AnalysisError) as error:
        terminal.remark(f"Error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else UNTRUSTED)
