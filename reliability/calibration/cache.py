"""Posteriors kept on disk, under a hash of the data, the model's code and the settings."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock
from platformdirs import user_cache_path
from pydantic import BaseModel

from ..core.errors import InputError
from ..core.notices import note
from ..propagation.inputs.foreign import as_frozen
from .posterior import Posterior, load_posterior

# Parsing every file would cost more than reading a cached posterior.
RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def folder() -> Path:
    return Path(os.environ.get("BLADERISK_CACHE") or user_cache_path("bladerisk")).expanduser() / "posteriors"


def fingerprint(calibration: object) -> str:
    text = json.dumps([_code(), _content(calibration)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def cached(key: str, fit: Callable[[], Posterior]) -> Posterior:
    """The stored posterior, or else a new one. Of several callers, one fits and the rest wait."""
    if (cached := _stored(key)) is not None:
        return cached
    with ExitStack() as stack:
        with suppress(OSError):  # a folder that cannot be written is reported below
            folder().mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder() / f"{key}.lock"))
        if (cached := _stored(key)) is not None:
            return cached
        posterior = fit()
        try:
            draft = posterior.save(folder() / f"{key}.new")
            draft.replace(folder() / f"{key}-{_file_digest(draft)}.nc")
        except (InputError, OSError) as error:
            cure = "set BLADERISK_CACHE to a folder you can write."
            warning = note("not-cached", f"The posterior was not cached ({error});", cure)
            return replace(posterior, warnings=[*posterior.warnings, warning])
        return posterior


def _stored(key: str) -> Posterior | None:
    """An entry's name ends in the digest of its bytes, so a damaged one never reaches the HDF5 library."""
    with suppress(OSError):
        for path in sorted(folder().glob(f"{key}-*.nc")):
            with suppress(InputError):
                if path.stem == f"{key}-{_file_digest(path)}":
                    return load_posterior(path)
            path.unlink()
    return None


def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@cache
def _code() -> str:
    """The models' source and the code that they call, so that no entry outlives a change to either."""
    paths = sources(Path(__file__).parent)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def sources(package: Path) -> list[Path]:
    """A package's modules and all that they import by relative names, however indirectly."""
    paths = sorted(package.rglob("*.py"))
    seen = set(paths)
    for path in paths:  # which grows as it is read
        for dots, module, names in RELATIVE_IMPORT.findall(path.read_text(encoding="utf-8")):
            origin = path.parents[len(dots) - 1].joinpath(*module.split("."))
            members = re.findall(r"\w+", names) if origin.is_dir() else []
            for place in (origin, *(origin / name for name in members)):
                for file in (place.with_suffix(".py"), place / "__init__.py"):
                    if file not in seen and file.is_file():
                        seen.add(file)
                        paths.append(file)
    return paths


def _content(value: Any) -> Any:
    """What a calibration holds, as JSON. A file counts by its name: what was read from it is there too."""
    if isinstance(value, BaseModel):
        return _content(dict(value))
    if is_dataclass(value):
        return [type(value).__name__, *(_content(getattr(value, part.name)) for part in fields(value))]
    if isinstance(value, pd.DataFrame):
        return [[str(name), _content(column.to_numpy())] for name, column in value.items()]
    if isinstance(value, np.ndarray | pd.Series):
        array = np.asarray(value)
        content = repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
        return [array.shape, str(array.dtype), hashlib.sha256(content).hexdigest()]
    if isinstance(value, Mapping):
        return {str(key): _content(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_content(item) for item in value]
    if hasattr(value := as_frozen(value), "ppf"):
        return [float(value.ppf(share)) for share in (1e-6, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - 1e-6)]
    if isinstance(value, Path):
        return value.name
    return value.item() if isinstance(value, np.generic) else value
