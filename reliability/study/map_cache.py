"""The maps from standard space onto posteriors, kept on disk beside them. A fit can take a second."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration.cache import folder, sources
from ..core.files import replacing
from ..propagation.inputs import draws_check, regressors, residuals, rosenblatt
from ..propagation.inputs.posterior_draws import Draws, tail_of

PARTS = (
    *(draws_check.MappedRows, rosenblatt.RosenblattMap, rosenblatt.Conditional),
    *(regressors.Predictor, regressors.Term, residuals.Residual, residuals.Warp),
    *(slice, np.ndarray, np.dtype, np.zeros(1).__reduce__()[0], np.float64().__reduce__()[0]),
)


class _MapReader(pickle.Unpickler):
    """Builds the parts of a map and nothing else, whatever the file holds."""

    def find_class(self, module: str, name: str) -> Any:
        for part in PARTS:
            if getattr(part, "__name__", "") == name:
                return part
        raise pickle.UnpicklingError(f"{name} is no part of a map")


def keep_map(draws: Draws) -> None:
    """Give the draws their stored map, or else fit it now and store it."""
    if "blocks" in vars(draws) or not draws.is_smooth:
        return
    key = _key(draws)
    for path in folder().glob(f"{key}-*.map"):
        with suppress(OSError, pickle.UnpicklingError), path.open("rb") as file:
            if path.stem == f"{key}-{_digest(path.read_bytes())}":
                vars(draws)["blocks"] = _MapReader(file).load()
                return
    content = pickle.dumps(draws.blocks, protocol=4)
    with suppress(OSError), replacing(folder() / f"{key}-{_digest(content)}.map") as draft:
        draft.write_bytes(content)


def _key(draws: Draws) -> str:
    arrays = [part for column in draws.columns.values() for part in (column, *(tail_of(column) or ()))]
    names = repr([_code(), np.__version__, *draws.columns]).encode()
    return _digest(b"".join([names, *(array.tobytes() for array in arrays)]))


@cache
def _code() -> str:
    return _digest(b"".join(path.read_bytes() for path in sources(Path(rosenblatt.__file__).parent)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
