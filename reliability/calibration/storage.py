"""Posteriors as NetCDF.

The groups are ArviZ's, for the main fit. The root's attribute `record` holds the rest as JSON, in which
`{"netcdf": PATH}` stands for an array of the file. Format 1 had only the `posterior` group and, in place of
the numbers behind the report, the report itself. Formats 1 and 2 had warnings as plain text.

NetCDF 4 is HDF5 with dimension scales. h5py reads and writes these files in a fifth of the time of h5netcdf.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.files import replacing
from ..core.notices import Notice, as_notice
from ..core.types import Array
from ..propagation.inputs.posterior_draws import TailedColumn, tail_of
from ..reporting.exhibits import Chart, Equation, Series, Table

FORMAT = 3
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # NetCDF's own mark
EXHIBITS = {kind.__name__: kind for kind in (Chart, Equation, Series, Table)}
Group = dict[str, tuple[tuple[str, ...], Array]]
"""The dimensions and values of each variable."""


def arviz_groups(draws: Mapping[str, Array], chains: int, fit: Mapping[str, Any]) -> dict[str, Group]:
    """ArviZ's groups, for one of `Posterior.fits`."""
    by_chain = {name: np.asarray(values).reshape(chains, -1) for name, values in draws.items()}
    groups: dict[str, Group] = {}
    for name, variables in {"posterior": by_chain, **fit.get("groups", {})}.items():
        group = groups.setdefault(name, {})
        for key, values in variables.items():
            axes = (("observation",), ("chain", "draw"), ("chain", "draw", "observation"))[values.ndim - 1]
            group |= {axis: ((axis,), np.arange(size)) for axis, size in zip(axes, values.shape, strict=True)}
            if values.ndim == 3:
                group["draw"] = (("draw",), fit["draw"])
            group[_variable(key)] = (axes, values)
    return groups


def write(record: Mapping[str, Any], path: Path) -> Path:
    """Save the fields of a Posterior."""
    import h5py

    draws = {name: values for group in record["groups"] for name, values in group.items()}
    main: Mapping[str, Any] = next(iter(record["fits"].values()), {})
    groups = arviz_groups(draws, int(record["diagnostics"]["chains"]), main)
    places = {id(each): f"{name}/{key}" for name in groups for key, (_, each) in groups[name].items()}
    arrays = {f"posterior/{_variable(name)}": values for name, values in draws.items()}
    loose: Group = {}

    def refer(array: Array) -> dict[str, Any]:
        if id(array) not in places:
            name = places[id(array)] = f"array_{len(loose)}"
            loose[name] = (tuple(f"{name}_{axis}" for axis in range(array.ndim)), array)
        arrays[places[id(array)]] = array
        return {"netcdf": places[id(array)]}

    numbers = {key: plain(record[key], refer) for key in ("details", "fits")}
    numbers["tails"] = plain({name: tail for name in draws if (tail := tail_of(draws[name]))}, refer)
    numbers["warnings"] = [vars(as_notice(warning)) for warning in record["warnings"]]
    text = json.dumps(plain({**record, **numbers, "groups": [list(group) for group in record["groups"]]}))
    content = io.BytesIO()  # HDF5 crashes the process if the disk fills while it writes
    with h5py.File(content, "w", track_order=True) as file:
        file.attrs.update(bladerisk_format=[FORMAT], record=text, sha256=_digest(text, arrays))
        for name, variables in {"": loose, **groups}.items():
            _write_group(file.create_group(name, track_order=True) if name else file, variables)
    try:
        with replacing(path) as draft:
            draft.write_bytes(content.getbuffer())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    return path


def _write_group(group: Any, variables: Group) -> None:
    dimensions = {}
    for name, (axes, values) in variables.items():
        is_flag = values.dtype == bool  # NetCDF has no such type; this is xarray's way round that
        variable = group.create_dataset(name, data=values.astype("i1") if is_flag else values)
        if is_flag:
            variable.attrs["dtype"] = "bool"
        if axes == (name,):  # a coordinate, which comes before the variables along it
            dimensions[name] = variable
            variable.make_scale(name)
            continue
        for place, (axis, size) in enumerate(zip(axes, values.shape, strict=True)):
            if axis not in dimensions:
                dimensions[axis] = group.create_dataset(axis, (size,), ">f4")
                dimensions[axis].make_scale(f"{BARE_DIMENSION}{size:10}")
            variable.dims[place].attach_scale(dimensions[axis])


def read(path: Path) -> dict[str, Any] | None:
    """The fields of a Posterior; None for a NetCDF file that is not ours."""
    import h5py

    if not path.is_file():
        raise InputError(f"there is no file {path}")
    cure = "make it again with `bladerisk calibrate FILE --out DIR`"
    arrays: dict[str, Array] = {}

    def fetch(place: str) -> Array:
        variable = file[place]
        arrays[place] = np.asarray(variable[...], bool if "dtype" in variable.attrs else None)
        return arrays[place]

    try:
        with h5py.File(path, "r") as file:
            if "bladerisk_format" not in file.attrs:
                return None
            if (version := int(np.ravel(file.attrs["bladerisk_format"])[0])) > FORMAT:
                raise InputError(
                    f"{path.name}: has format {version}, and this bladerisk reads up to {FORMAT}; "
                    f"upgrade it, or {cure}"
                )
            text, digest = file.attrs["record"], file.attrs["sha256"]
            names = json.loads(text)["groups"]
            groups = [
                {name: fetch(f"posterior/{_variable(name)}").ravel() for name in each} for each in names
            ]
            record = json.loads(
                text, object_hook=lambda node: fetch(node["netcdf"]) if set(node) == {"netcdf"} else node
            )
    except InputError:
        raise
    except Exception:  # HDF5 reports damage by errors of many types
        raise InputError(f"{path.name}: is damaged, or is not a posterior in NetCDF; {cure}") from None
    if _digest(text, arrays) != digest:
        raise InputError(f"{path.name}: was damaged or edited after it was written; {cure}")
    tails = record.pop("tails", {})
    for group in groups:
        group |= {name: TailedColumn.of(group[name], *tails[name]) for name in group if name in tails}
    warnings = [as_notice(each) if version < 3 else Notice(**each) for each in record["warnings"]]
    items = [_exhibit(item) for item in record["items"]]
    return record | {"groups": groups, "items": items, "warnings": warnings}


def plain(value: Any, refer: Any = None) -> Any:
    """Records, tuples and arrays as the dicts and lists that JSON knows. `refer` stands in for an array."""
    if is_dataclass(value):
        parts = {part.name: plain(getattr(value, part.name)) for part in fields(value)}
        return {"kind": type(value).__name__, **parts}
    if isinstance(value, Mapping):
        return {str(key): plain(item, refer) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, refer) for item in value]
    if refer and isinstance(value, np.ndarray) and value.ndim and value.size and value.dtype.kind in "biuf":
        return refer(value)
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _exhibit(item: Any) -> Any:
    if isinstance(item, str):
        return item
    parts = dict(item)
    if "series" in parts:
        parts["series"] = [_exhibit(series) for series in parts["series"]]
    return EXHIBITS[parts.pop("kind")](**parts)


def _variable(name: str) -> str:
    return name.replace("%", "%25").replace("/", "%2F")  # a slash would open a group


def _digest(text: str, arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256(text.encode())
    for values in arrays.values():
        digest.update(np.ascontiguousarray(values, "<f8").data)
    return digest.hexdigest()
