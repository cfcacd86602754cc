"""The outputs of HAWC2, Bladed and FLEX, read through weio."""

import io
import re
import shutil
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.types import Array
from .._tabular.encoding import check_file, read_bytes, read_text
from .._tabular.locate import Grid


def output_grid(path: Path) -> Grid | None:
    """The channels of such a file, time first, with notes as the preamble. None for any other file."""
    reader = _reader_of(path)
    if reader is None:
        return None
    code, read = reader
    check_file(path)
    if find_spec("weio") is None:
        raise InputError(f"{path.name}: {code} output needs weio: pip install 'bladerisk[weio]'")
    try:
        with redirect_stdout(io.StringIO()):  # weio prints its complaints
            grid = read(path)
    except InputError:
        raise
    except Exception as error:  # weio lets through whatever a damaged file causes
        raise InputError(
            f"{path.name}: cannot be read as {code} output ({error!s:.200}); check that it is whole and that "
            "its header file is of the same run"
        ) from None
    grid.preamble.insert(0, f"Read as {code} output.")
    return grid


def _reader_of(path: Path) -> tuple[str, Callable[[Path], Grid]] | None:
    suffix = path.suffix.lower()
    if suffix == ".$pj":
        raise InputError(f"{path.name}: is Bladed's project; name the file of the loads, as {path.stem}.$41")
    if suffix in (".hdf5", ".h5"):
        raise InputError(f"{path.name}: HDF5 is not read; let HAWC2 write hawc_binary, or export it as CSV")
    if re.fullmatch(r"\.[$%]\d+", suffix):
        return "Bladed", _bladed
    if suffix == ".sel" or (suffix == ".dat" and _beside(path, ".sel").is_file()):
        return "HAWC2", _hawc2
    if suffix in (".int", ".res") and path.is_file():
        with path.open("rb") as stream:
            return ("FLEX", _flex) if b"\0\0" in stream.read(100) else None
    return None


def _beside(path: Path, suffix: str) -> Path:
    """Files from Windows may have their names in any case."""
    wanted = path if path.suffix.lower() == suffix else path.with_suffix(suffix)
    if wanted.is_file() or not path.parent.is_dir():
        return wanted
    return min(
        (file for file in path.parent.iterdir() if file.name.lower() == wanted.name.lower()), default=wanted
    )


def _companion(path: Path, suffix: str) -> Path:
    if not (other := _beside(path, suffix)).is_file():
        raise InputError(f"{path.name}: needs {other.name} beside it; copy both files of the run")
    check_file(other)
    return other


def _grid(names: list[str], units: list[str], time: Array, values: Array) -> Grid:
    cells = pd.DataFrame(np.column_stack([time, values]), index=pd.RangeIndex(1, len(time) + 1))
    return Grid(["Time", *names], cells, ["s", *units])


def _bladed(path: Path) -> Grid:
    from weio.bladed_out_file import read_bladed_output

    header, _ = (_companion(path, f".{mark}{path.suffix[2:]}") for mark in "%$")
    if not re.search(r"^AXISLAB\s+'?Time", read_text(header), re.MULTILINE | re.IGNORECASE):
        raise InputError(f"{path.name}: holds no time history; give the output of a simulation")
    values, about = read_bladed_output(str(header))
    values = values.reshape(about["nMajor"], len(about["ChannelName"]))
    if np.isnan(values).all():
        raise ValueError("its numbers do not fill the table that its header describes")
    time = about.get("MIN", 0.0) + about["STEP"] * np.arange(len(values))
    return _grid(about["ChannelName"], about["ChannelUnit"], time, values)


def _hawc2(path: Path) -> Grid:
    from weio.hawc2_dat_file import HAWC2DatFile

    header, results = _companion(path, ".sel"), _companion(path, ".dat")
    with TemporaryDirectory() as folder:
        # weio finds only suffixes in lower case, and reads only the system's own encoding.
        if (header.suffix, header.with_suffix(".dat")) != (".sel", results) or not read_bytes(
            header
        ).isascii():
            text, header = read_text(header), Path(folder, "run.sel")
            header.write_text(text, errors="replace", newline="")
            shutil.copyfile(results, header.with_suffix(".dat"))
        file = HAWC2DatFile(str(header))
    names, units, descriptions = (file.info[f"attribute_{key}"] for key in ("names", "units", "descr"))
    if names[0].lower() != "time":
        raise InputError(f"{path.name}: its first channel is not the time; add 'general time' to the output")
    # A binary file rounds its times to 16 bits, though the steps are even.
    time = np.linspace(file.data[0, 0], file.data[-1, 0], len(file.data))
    grid = _grid(names[1:], units[1:], time, file.data[:, 1:])
    grid.descriptions = [" ".join(text.split()) for text in descriptions]
    return grid


def _flex(path: Path) -> Grid:
    from weio.flex_out_file import read_flex_res, read_flex_sensor

    values, start, step, *_ = read_flex_res(str(path), dtype=float)
    time, count = float(start) + float(step) * np.arange(len(values)), values.shape[1]
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    lists = (name.lower() for name in (f"{path.stem}.sensor", f"sensor_{path.stem}", "sensor"))
    sensor_file = next((beside[name] for name in lists if name in beside), None)
    if sensor_file is None:
        grid = _grid([f"S{number:04}" for number in range(1, count + 1)], [""] * count, time, values)
        grid.preamble.append("No file 'sensor' lies beside it, so the channels have no names or units.")
        return grid
    sensors = read_flex_sensor(str(sensor_file))
    if len(sensors["Name"]) != count:
        raise ValueError(f"it has {count} channels, and {sensor_file.name} lists {len(sensors['Name'])}")
    grid = _grid(sensors["Name"], sensors["Unit"], time, values)
    grid.descriptions = ["Time", *sensors["Description"]]
    if set(sensors["Gain"]) != {1} or any(sensors["Offset"]):
        grid.preamble.append(f"The gains and offsets in {sensor_file.name} are not applied.")
    return grid
