"""The results folder, which changes whole or not at all, and CSV that holds no formulas."""

import csv
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..core.errors import InputError
from ..core.files import strict_json
from .exhibits import Cell, Chart, Report, Table
from .svg import chart_svg

INDEX, REPORT = "results.json", "report.html"
LOCK, STAGING, LEAVING, REPLACED = ".lock", ".staging", ".leaving", ".replaced"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(rows: Iterable[Sequence[Cell]], path: Path, encoding: str = "utf-8") -> None:
    def safe(cell: Cell) -> Cell:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell

    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows([safe(cell) for cell in row] for row in rows)


def unused_path(folder: Path, title: str, suffix: str) -> Path:
    """A file in `folder` named after a title, whatever characters that holds."""
    folder.mkdir(exist_ok=True)
    stem = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")[:70] or "untitled"
    path, number = folder / f"{stem}{suffix}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}_{number}{suffix}"
    return path


def check_writable(folder: Path) -> None:
    """Find out before a long run, not after it."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"cannot write results to {folder}: {error.strerror}; choose another folder"
        ) from None


@contextmanager
def replacing_folder(folder: Path) -> Iterator[Path]:
    """A staging folder whose files replace the last run's only once all of them are written.

    The index lists a run's files under "files". All the old files leave before any new one comes, so the
    folder never holds parts of two runs, however the process ends.
    """
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / LOCK):
            _settle(folder)
            (folder / STAGING).mkdir()
            try:
                yield folder / STAGING
                _set_aside_last_run(folder)
                _settle(folder)
            finally:
                _settle(folder)
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error}; choose another folder") from None


def finish_replacing(folder: Path) -> None:
    """Wait for a run that is moving its files in, or make up for one that was killed while it did."""
    if (folder / LEAVING).exists() or (folder / REPLACED).exists():
        with suppress(OSError), FileLock(folder / LOCK):
            _settle(folder)


def _set_aside_last_run(folder: Path) -> None:
    new = set(files_under(folder / STAGING))
    old = {name for name in new if (folder / name).exists()}
    if INDEX in new:  # a folder that gets no new index keeps the run that it has
        old |= _listed_files(folder) & set(files_under(folder, ("tables", "figures", "posteriors")))
    for name in new:
        (folder / name).parent.mkdir(exist_ok=True)
        if (folder / name).is_dir():
            raise IsADirectoryError(f"{name} is a folder")
    (folder / LEAVING).mkdir()
    _move(sorted(old, key=lambda name: name != INDEX), folder, folder / LEAVING)
    (folder / LEAVING).rename(folder / REPLACED)


def _settle(folder: Path) -> None:
    """Bring in the new files if all the old ones have left, and otherwise put those back."""
    source = folder / (STAGING if (folder / REPLACED).exists() else LEAVING)
    _move(sorted(files_under(source), key=lambda name: name == INDEX), source, folder)
    for spent in (folder / LEAVING, folder / REPLACED, *folder.glob(f"{STAGING}*")):
        if spent.exists():
            shutil.rmtree(spent)


def _move(names: Iterable[str], source: Path, destination: Path) -> None:
    for name in names:
        (destination / name).parent.mkdir(exist_ok=True)
        (source / name).replace(destination / name)


def save_report(
    report: Report, home: Path, record: Mapping[str, Any], attachments: Mapping[str, Callable[[Path], object]]
) -> Path:
    """Write the page, its tables and figures, the record and the attachments, which write themselves."""
    from .html import report_html

    with replacing_folder(home) as folder:

        def kept(chart: Chart) -> str:
            svg = chart_svg(chart)
            unused_path(folder / "figures", chart.title, ".svg").write_text(svg, encoding="utf-8")
            return svg

        (folder / REPORT).write_text(report_html(report, kept), encoding="utf-8")
        for table in (item for item in report.items() if isinstance(item, Table)):
            write_csv([table.columns, *table.rows], unused_path(folder / "tables", table.title, ".csv"))
        for name, write in attachments.items():
            (folder / name).parent.mkdir(exist_ok=True)
            write(folder / name)
        (folder / INDEX).write_text(strict_json({**record, "files": files_under(folder)}), encoding="utf-8")
    return home / REPORT


def files_under(folder: Path, parts: tuple[str, ...] = ("",)) -> list[str]:
    paths = (path for part in parts for path in (folder / part).rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _listed_files(folder: Path) -> set[str]:
    try:
        return set(json.loads((folder / INDEX).read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
