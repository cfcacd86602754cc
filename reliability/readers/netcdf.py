"""A user's NetCDF file, of which only the parts that are asked for are read, within limits of size."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ._tabular.encoding import MAX_ROWS, check_file

# A small file can declare any size. Beyond this many values, it must have the bytes that measurements need.
ANY_FILE_VALUES, BYTES_PER_VALUE = 1_000_000, 4
MAX_CHUNK_BYTES = 400_000_000
_SLAB = 20_000  # HDF5 takes kilobytes for each chunk of one read, and a chunk may be one time
_SIGNATURES = {b"\x89HDF": "H5NetCDFStore", b"CDF\1": "ScipyDataStore", b"CDF\2": "ScipyDataStore"}


def netcdf_store(path: Path) -> str | None:
    """The xarray store that opens a file, or None if it is no NetCDF."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            return _SIGNATURES.get(stream.read(4))
    except OSError:
        return None


@dataclass(frozen=True)
class NetCDF:
    """`variables` are xarray's, neither read nor decoded. A Dataset would read every coordinate at once."""

    variables: Mapping[str, Any]
    attrs: Mapping[str, Any]
    most_values: int

    def text(self, name: str | None, attribute: str) -> str:
        """An attribute of a variable, or of the file, in lower case. Empty if there is none."""
        attrs = self.attrs if name is None else self.variables[name].attrs
        return str(attrs.get(attribute, "")).strip().lower()

    def read(self, name: str, at: Mapping[str, int] | None = None) -> Any:
        """A variable's decoded values, at these indices of those of its dimensions that are named."""
        import xarray

        stored = self.variables[name]
        chunks = dict(zip(stored.dims, stored.encoding.get("chunksizes") or (), strict=False))
        if math.prod(chunks.values()) * stored.dtype.itemsize > MAX_CHUNK_BYTES:
            raise InputError(
                f"a chunk of {name} is over the limit of {MAX_CHUNK_BYTES / 1e6:.0f} MB; use smaller ones"
            )
        at = {dim: index for dim, index in (at or {}).items() if dim in stored.dims}
        left = {dim: size for dim, size in stored.sizes.items() if dim not in at}
        if (count := math.prod(left.values())) > self.most_values:
            raise InputError(
                f"{name} has {count:,} values, which is over the limit of {self.most_values:,} for a file of "
                "this size; average the record over 5 to 10 minutes"
            )
        if count > _SLAB:
            dim = max(left, key=left.__getitem__)
            step = max(_SLAB, chunks.get(dim, 0))
            slabs = [stored.isel(at | {dim: slice(i, i + step)}).values for i in range(0, left[dim], step)]
            values = np.concatenate(slabs, axis=list(left).index(dim))
        else:
            values = stored.isel(at).values
        alone = xarray.Dataset({"values": (tuple(left), np.array(values), stored.attrs)})
        return xarray.decode_cf(alone, decode_coords=False, decode_timedelta=False)["values"].to_numpy()


@contextmanager
def open_netcdf(path: Path) -> Iterator[NetCDF]:
    """Errors in its block are given the file's name."""
    from xarray import backends

    most = min(MAX_ROWS, max(ANY_FILE_VALUES, check_file(path) // BYTES_PER_VALUE))
    store = getattr(backends, str(netcdf_store(path)))
    try:
        with closing(getattr(store, "open", store)(str(path))) as opened:
            variables, attrs = opened.load()
            yield NetCDF(variables, attrs, most)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (OSError, ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(f"{path.name}: cannot be read as NetCDF ({error!s:.200}); save it again") from None
