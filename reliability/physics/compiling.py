"""Compiling a kernel with Numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching

FunctionCache: Any = caching.FunctionCache  # it has no type annotations


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache stops the run if the disk is full or an entry is damaged."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def cached_jit(kernel: Callable[..., Any]) -> Any:
    """The machine code is kept on disk until the kernel's own file changes."""
    compiled: Any = numba.njit(error_model="numpy")(kernel)
    with suppress(RuntimeError):  # No folder can be written, so each process compiles for itself.
        compiled._cache = _OptionalCache(kernel)
    return compiled
