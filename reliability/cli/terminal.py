"""The command line's dealings with the terminal: options in, progress and results out."""

import sys
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.notices import ranked


def pairs(option: str, texts: Sequence[str] | None) -> list[tuple[str, str]]:
    split = [text.partition("=") for text in texts or ()]
    for key, equals, _ in split:
        if not (equals and key.strip()):
            raise InputError(f"{option} {key}: write it as NAME=VALUE")
    return [(key.strip(), value.strip()) for key, _, value in split]


def typed(text: str) -> Any:
    """A value as a study file would spell it; anything else is a word. `none` leaves a key out."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.startswith("{"):
            raise InputError(f"{text} is not a table as a study file would write it: {error}") from None
        return None if text == "none" else text


def typed_list(text: str) -> list[Any]:
    whole = typed(f"[{text}]")
    return whole if isinstance(whole, list) else [typed(part.strip()) for part in text.split(",")]


def changes(texts: Sequence[str] | None) -> dict[str, Any]:
    return {key: typed(value) for key, value in pairs("--set", texts)}


def reader_options(
    where: Sequence[str] | None, columns: Sequence[str] | None, settings: Sequence[str] | None
) -> dict[str, Any]:
    """Keyword arguments for a reader. A column that `--where` names twice may have either value."""
    from ..study.documents import changed

    choices: dict[str, list[str]] = {}
    for column, value in pairs("--where", where):
        choices.setdefault(column, []).append(value)
    options = {
        "where": {column: values[0] if len(values) == 1 else values for column, values in choices.items()},
        "columns": dict(pairs("--column", columns)),
    }
    return changed({key: value for key, value in options.items() if value}, changes(settings))


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None] | None]:
    """One bar for each stage, on standard error, where that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        tasks: dict[str, TaskID] = {}

        def advance(label: str, fraction: float) -> None:
            if label not in tasks:
                for earlier in tasks.values():
                    bars.update(earlier, completed=1)
                tasks[label] = bars.add_task(label, total=1)
            bars.update(tasks[label], completed=fraction)

        yield advance


def remark(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def warn(warnings: Sequence[str]) -> None:
    from ..reporting.text import warning_text

    remark(*map(warning_text, ranked(warnings)))


def show(result: Any, as_json: bool, told: Sequence[str] = ()) -> None:
    """Results go to standard output, and their warnings, but for those `told` already, to standard error."""
    from dataclasses import replace

    from ..core.files import strict_json
    from ..reporting.text import panel_text

    if as_json:
        print(strict_json(result.summary()))
        warn([text for text in result.warnings if text not in told])
    else:
        panel = result.panel()
        print(panel_text(replace(panel, warnings=())))
        warn([text for text in panel.warnings if text not in told])


def save_table(result: Any, path: Path) -> None:
    """With a byte-order mark, without which a spreadsheet garbles any letter outside ASCII."""
    from ..core.files import replacing
    from ..reporting.exhibits import Table
    from ..reporting.files import write_csv

    table = next(item for item in result.panel().items if isinstance(item, Table))
    try:
        with replacing(path) as draft:
            write_csv([table.columns, *table.rows], draft, "utf-8-sig")
    except OSError as error:
        raise InputError(f"--csv {path}: {error.strerror}; close the file, or choose another") from None
    remark(f"Table: {path}")
