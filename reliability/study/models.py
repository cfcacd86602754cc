"""The model that a study defines, before and after its calibrations have run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..chains.model import Model
from ..core.errors import InputError
from ..core.notices import about
from ..propagation.inputs.joint import Draws, Inputs
from ..propagation.inputs.plausibility import implausible
from .definition import Definition

if TYPE_CHECKING:
    from ..calibration.posterior import Posterior


def outline_model(definition: Definition) -> Model:
    """It cannot be sampled, but building it checks the chain, the correlations and any stored posterior."""
    chain = definition.chain({name: each.outputs for name, each in definition.calibrations.items()})
    if definition.settings.correlation:
        Model.of(chain, (), _correlations(definition))
    stored = {name: getattr(each, "posterior", None) for name, each in definition.calibrations.items()}
    draws = {
        f"{name}.{parameter}": column
        for name, posterior in stored.items()
        for group in (posterior.groups if posterior else ())
        for parameter, column in group.items()
    }
    return Model(chain, Inputs({}, warnings=implausible(chain, draws=draws)))


def calibrated_model(definition: Definition, posteriors: "Mapping[str, Posterior]") -> Model:
    draws = [
        Draws({f"{name}.{parameter}": column for parameter, column in group.items()})
        for name, posterior in posteriors.items()
        for group in posterior.groups
    ]
    chain = definition.chain({name: posterior.outputs for name, posterior in posteriors.items()})
    failed = [
        notice
        for name, posterior in posteriors.items()
        if posterior.status == "unreliable"
        for notice in about(f"Calibration {name}", posterior.warnings)
    ]
    return Model.of(chain, draws, _correlations(definition), failed)


def _correlations(definition: Definition) -> dict[tuple[str, str], float]:
    listed = definition.settings.correlation
    pairs = {item.between: item.value for item in listed}
    if len(pairs) < len(listed):
        raise InputError("correlation: one pair is given twice; keep one")
    return pairs
