"""A posterior from the user's own model: an ArviZ file or object, or plain draws."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.notices import Notice, caution, critical
from ..core.types import Array
from ..core.wording import counted, listing
from ..propagation.inputs.posterior_draws import FEWEST_ROWS, FEWEST_VALUES, Draws
from .inference.convergence import diagnose, faults_of

MOST_ELEMENTS = 200
# Short of these, chains that miss our own gate only earn a warning.
FAILED_R_HAT, FAILED_EFFECTIVE_SIZE, FAILED_DIVERGENT_SHARE = 1.05, 100, 0.01


def read(path: Path) -> dict[str, Any]:
    """The fields of a Posterior, from a file that ArviZ wrote."""
    import xarray

    with xarray.open_datatree(path, engine="h5netcdf") as tree:
        return record_of(tree if tree.children else tree.to_dataset(), path.name)


def record_of(source: Any, name: str = "posterior") -> dict[str, Any]:
    """The fields of a Posterior, from an InferenceData, a DataTree, a Dataset or `Draws`."""
    if isinstance(source, Draws):
        count = len(next(iter(source.columns.values())))
        return _record(dict(source.columns), {"chains": 1, "draws": count}, [], [])
    if not type(source).__module__.startswith(("arviz", "xarray")) or not isinstance(source, Mapping):
        raise InputError(
            f"{name}: must be the path of a NetCDF file, an ArviZ object, Draws or a Posterior, not "
            f"{source!r:.60}"
        )
    dataset = source.get("posterior", source)
    if not {"chain", "draw"} <= set(getattr(dataset, "dims", ())):
        raise InputError(
            f"{name}: has no posterior group with the dimensions chain and draw; save what pm.sample returns"
        )
    chains, left_out = _columns(dataset)
    varying = [values for values in chains.values() if np.ptp(values) > 0]
    if not varying or varying[0].size < FEWEST_ROWS:
        raise InputError(
            f"{name}: needs a continuous variable with at least {FEWEST_ROWS} draws; sample more"
        )
    count, length = varying[0].shape
    diverged = int(np.sum(source.get("sample_stats", {}).get("diverging", 0)))
    # R-hat needs two chains, so a single one is cut in half.
    halves = (each if count > 1 else each[0, : length // 2 * 2].reshape(2, -1) for each in varying)
    diagnostics = diagnose(halves, diverged) | {"chains": count, "draws": length}
    notes = [f"{name}: {counted(count, 'chain')} of {length:,} draws of {listing(chains)}."]
    notes += [
        f"{name}: {variable} is left out, because it {reason}." for variable, reason in left_out.items()
    ]
    warnings = []
    if faults := faults_of(diagnostics):
        finding = f"The imported chains may not have converged: {'; '.join(faults)}."
        if has_failed(diagnostics):
            warnings.append(critical("chains-failed", finding, "Sample again."))
        else:
            warnings.append(caution("chains-doubtful", finding, "Sample again."))
    return _record({key: values.ravel() for key, values in chains.items()}, diagnostics, notes, warnings)


def has_failed(diagnostics: Mapping[str, float]) -> bool:
    if "r_hat" not in diagnostics:
        return False
    return not (
        diagnostics["r_hat"] <= FAILED_R_HAT
        and min(diagnostics["ess_bulk"], diagnostics["ess_tail"]) >= FAILED_EFFECTIVE_SIZE
        and diagnostics["divergences"]
        <= FAILED_DIVERGENT_SHARE * diagnostics["chains"] * diagnostics["draws"]
    )


def _columns(dataset: Any) -> tuple[dict[str, Array], dict[str, str]]:
    """Each element by chain and draw, named as ArviZ does (`slope[wet]`); and why others are left out."""
    columns, left_out = {}, {}
    for name, variable in dataset.data_vars.items():
        if not {"chain", "draw"} <= set(variable.dims) or variable.dtype.kind not in "biuf":
            left_out[name] = "is not a number that was sampled"
            continue
        ordered = variable.transpose("chain", "draw", ...)
        labels = list(product(*(ordered[axis].to_numpy().astype(str) for axis in ordered.dims[2:])))
        if len(labels) > MOST_ELEMENTS:
            left_out[name] = f"has more than {MOST_ELEMENTS} elements"
            continue
        elements = ordered.to_numpy().astype(float).reshape(*ordered.shape[:2], -1)
        for label, values in zip(labels, np.moveaxis(elements, 2, 0), strict=True):
            full = f"{name}[{', '.join(label)}]" if label else str(name)
            if not np.isfinite(values).all():
                left_out[full] = "is not always finite"
            elif 1 < len(np.unique(values)) < FEWEST_VALUES:
                left_out[full] = "takes only a few values"
            else:
                columns[full] = values
    return columns, left_out


def _record(
    draws: Mapping[str, Array], diagnostics: Mapping[str, float], notes: list[str], warnings: list[Notice]
) -> dict[str, Any]:
    return {
        "model": "imported",
        "title": "Imported posterior",
        "groups": [draws],
        "outputs": {},
        "diagnostics": diagnostics,
        "notes": notes,
        "warnings": warnings,
        "details": {"imported": {}},
    }
