"""OpenFAST's binary output (.outb). Its text output (.out) is an ordinary table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.errors import InputError
from .._tabular.encoding import MAX_ROWS, read_bytes
from .._tabular.headers import positions_of
from .._tabular.locate import Grid

_WITH_TIMES, _UNCOMPRESSED, _WITH_NAME_LENGTH = 1, 3, 4


def binary_grid(path: Path, wanted: Sequence[str]) -> Grid:
    """All the names and units. Only the time, the first channel and the wanted ones are unpacked."""
    content, name, offset = read_bytes(path), path.name, 0
    if content[:2] not in (b"\1\0", b"\2\0", b"\3\0", b"\4\0"):
        raise InputError(f"{name}: this is not OpenFAST's binary output; if it is text, call it .out")

    def take(dtype: str, count: int = 1) -> NDArray[np.float64]:
        nonlocal offset
        size = np.dtype(dtype).itemsize * count
        if count < 0 or offset + size > len(content):
            raise InputError(f"{name}: this OpenFAST file is cut short or damaged; write or copy it again")
        offset += size
        return np.frombuffer(content, dtype, count, offset - size)

    def texts(length: int, count: int) -> list[str]:
        joined = take("u1", length * count).tobytes().decode("latin-1")
        return [joined[start : start + length].strip() for start in range(0, len(joined), length)]

    layout = int(take("<i2")[0])
    length = max(1, int(take("<i2")[0])) if layout == _WITH_NAME_LENGTH else 10
    channels, steps = map(int, take("<i4", 2))
    if steps > MAX_ROWS:
        raise InputError(f"{name}: {steps:,} time steps are over the limit of {MAX_ROWS:,}; split the run")
    first, second = take("<f8", 2)
    scaling = None if layout == _UNCOMPRESSED else take("<f4", 2 * channels).reshape(2, channels)
    take("u1", int(take("<i4")[0]))  # the description
    names, units = texts(length, channels + 1), texts(length, channels + 1)
    packed_times = take("<i4", steps) if layout == _WITH_TIMES else None
    packed = take("<f8" if scaling is None else "<i2", steps * channels)
    if steps < 1 or channels < 1:
        raise InputError(f"{name}: this OpenFAST file holds no results")
    columns = {
        0: first + second * np.arange(steps) if packed_times is None else (packed_times - second) / first
    }
    for position in {1, *(at for word in filter(None, wanted) for at in positions_of(word, names))} - {0}:
        values = packed[position - 1 :: channels].astype(float)
        if scaling is not None:
            slope, intercept = scaling[:, position - 1]
            values = (values - intercept) / slope
        columns[position] = values
    return Grid(names, pd.DataFrame(columns, index=pd.RangeIndex(1, steps + 1)), units)
