"""The shipped studies as files to start from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.files import replacing
from ..core.wording import suggestion
from .documents import read_document, shipped_studies


def copy_study(name: str, destination: Path) -> list[Path]:
    """Copy a shipped study, and the files beside it that it names. Nothing is overwritten."""
    shipped = shipped_studies()
    if name not in shipped:
        raise InputError(f"'{name}' is not a shipped study; {suggestion(name, shipped)}")
    source = shipped[name]
    beside = {path.name: path for path in source.parent.iterdir() if path.is_file()}
    named = [beside[text] for text in _texts(read_document(source)) if text in beside]
    copies = {destination: source} | {destination.parent / path.name: path for path in named}
    for copy, original in copies.items():
        if copy.exists() and (copy == destination or copy.read_bytes() != original.read_bytes()):
            raise InputError(f"{copy} exists already; choose another name or folder, or remove it")
    try:
        for copy, original in reversed(copies.items()):  # the study last, so that a second try can go on
            with replacing(copy) as draft:
                draft.write_bytes(original.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {destination}: {error.strerror}; choose another folder") from None
    return list(copies)


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _texts(child)
