"""What it takes to reproduce a result: the versions of the code and the hashes of the files."""

import hashlib
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from .definition import Definition

PACKAGES = (
    "bladerisk",
    "numpy",
    "scipy",
    "pandas",
    "pymc",
    "pytensor",
    "nutpie",
    "arviz",
    "chaospy",
    "numba",
)


def versions() -> dict[str, str]:
    installed = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            installed[package] = version(package)
    return installed


def input_hashes(definition: Definition) -> dict[str, str]:
    hashes = {}
    for name, path in definition.context.files.items():
        with path.open("rb") as file:
            hashes[name] = f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    return hashes
