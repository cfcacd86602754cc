"""Study files and cards as nested tables: finding them, reading them, and laying one over another."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.schema import SHIPPED_PREFIX, Context, shipped_folder, stands_for_one_value
from ..core.wording import suggestion

Document = dict[str, Any]

FORMAT = 1
MAX_BYTES = 1_000_000
MAX_DEPTH = 20


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("studies").glob("*.toml"))}


def shipped_cards() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("models").glob("*/*.toml"))}


def locate(name: object, shipped: Mapping[str, Path], folder: Path, what: str) -> Path:
    """A file by its path, or a shipped one by its name."""
    if not isinstance(name, str | Path):
        raise InputError(f"a {what} is given by its name or path, in quotes, not by {name!r:.60}")
    path = folder / Path(name).expanduser()
    if path.is_file():
        return path
    if str(name) in shipped:
        return shipped[str(name)]
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise InputError(f"there is no {what} file {path}; check the path")
    raise InputError(f"'{name}' is neither a file nor a shipped {what}; {suggestion(str(name), shipped)}")


def read_document(path: Path) -> Document:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path} is over {MAX_BYTES:,} bytes, too large for a study or card; keep data in CSV files"
        )
    try:
        content = path.read_bytes()
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        document = tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8; save the file as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return of_known_format(document, str(path))


def of_known_format(document: Mapping[str, Any], name: str) -> Document:
    version = document.get("format", FORMAT)
    if isinstance(version, bool) or not isinstance(version, int | float):
        cure = (
            "remove the quotes"
            if isinstance(version, str) and version.strip() == str(FORMAT)
            else "correct it"
        )
        raise InputError(f"{name}: format must be the number {FORMAT}, not {version!r:.60}; {cure}")
    if version != FORMAT:
        raise InputError(
            f"{name}: format = {version!r}, but this release reads format {FORMAT}; upgrade bladerisk"
        )
    return {key: _copied(value, name, 1) for key, value in document.items() if key != "format"}


def _copied(node: Any, name: str, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{name}: tables are nested more than {MAX_DEPTH} deep")
    if type(node).__module__.startswith(("arviz", "xarray")):
        from ..calibration.posterior import as_posterior

        return as_posterior(node)  # ArviZ's objects are mappings, but no tables of keys
    if isinstance(node, Mapping):
        return {key: _copied(value, name, depth + 1) for key, value in node.items()}
    return [_copied(item, name, depth + 1) for item in node] if isinstance(node, list | tuple) else node


def included(name: object, shipped: Mapping[str, Path], context: Context, what: str) -> tuple[Document, Path]:
    """Another file's tables, with the files that it names still found from where it lies."""
    path = locate(name, shipped, context.folder, what)
    context.files[f"{what} {name}"] = path
    return _anchored(read_document(path), path.parent, context.folder), path


def _anchored(node: Any, folder: Path, home: Path) -> Any:
    if isinstance(node, dict):
        return {key: _anchored(value, folder, home) for key, value in node.items()}
    if isinstance(node, list):
        return [_anchored(item, folder, home) for item in node]
    if (
        isinstance(node, str)
        and folder != home
        and len(node) < 250
        and "." in node
        and (folder / node).is_file()
    ):
        is_shipped = folder == shipped_folder("studies")
        return f"{SHIPPED_PREFIX}studies/{node}" if is_shipped else str((folder / node).resolve())
    return node


def with_parents(document: Document, context: Context, seen: tuple[Path, ...] = ()) -> Document:
    """Follow `extends`, leaving out the parent's keys that `without` names."""
    if "extends" not in document:
        return document
    child = dict(document)
    parent, path = included(child.pop("extends"), shipped_studies(), context, "study")
    if path.resolve() in seen:
        raise InputError(f"extends: {path} extends itself in the end; break the circle")
    parent = with_parents(parent, context, (*seen, path.resolve()))
    without = child.pop("without", [])
    if not (isinstance(without, list) and all(isinstance(key, str) for key in without)):
        raise InputError('without: must be a list of keys, such as ["hotspot.spar"]')
    return overlaid(changed(parent, dict.fromkeys(without)), child)


def overlaid(base: Mapping[str, Any], top: Mapping[str, Any]) -> Document:
    """Tables merge key by key, except those that stand for one thing, which are replaced whole."""
    merged = dict(base)
    for key, value in top.items():
        below = merged.get(key, ())
        merges = all(isinstance(table, dict) and not stands_for_one_value(table) for table in (below, value))
        merged[key] = overlaid(below, value) if merges and "card" not in value else value
    return merged


def changed(document: Document, changes: Mapping[str, Any]) -> Document:
    """A copy with keys set by dotted name; lists count from 1. None removes a key."""
    result: Document = _copied(document, "study", 0)
    for name, value in changes.items():
        *steps, last = name.split(".")
        table: Any = result
        for step in steps:
            table = (
                table.setdefault(step, {}) if isinstance(table, dict) else table[_position(table, step, name)]
            )
        if not isinstance(table, dict):
            table[_position(table, last, name)] = _copied(value, name, 0)
        elif value is not None:
            table[last] = _copied(value, name, 0)
        elif table.pop(last, None) is None:
            raise InputError(f"{name}: there is no such key to leave out; {suggestion(last, table)}")
    return result


def _position(items: object, step: str, name: str) -> int:
    if not isinstance(items, list):
        raise InputError(f"{name}: the key before '{step}' holds a single value; set that key instead")
    if not (step.isdecimal() and 1 <= int(step) <= len(items)):
        raise InputError(f"{name}: '{step}' must be a place in the list, from 1 to {len(items)}")
    return int(step) - 1
