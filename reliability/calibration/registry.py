"""The calibration models by name.

A model is a module with `Options` (a `CalibrationOptions`) and `prepare(options)`, which reads and checks the
data and returns a `Calibration`. It is imported only when it is asked for.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from ..core.errors import InputError
from ..core.notices import Notice
from ..core.schema import Context, Section, validate
from ..core.types import Progress
from ..core.wording import suggestion
from .posterior import Posterior, as_posterior
from .sn.curves import CALIBRATED_FORMS

if TYPE_CHECKING:
    from ..readers._tabular.table import Source
    from .base import Calibration

MODELS = {
    **dict.fromkeys(CALIBRATED_FORMS, "sn.calibration"),
    "average": "sn.calibration",
    "strength": "strength.model",
    "miner": "miner.model",
    "diffusion": "degradation.diffusion",
    "ogin": "degradation.ogin",
    "concentration": "concentration.model",
    "site": "site.model",
    "paris": "degradation.paris",
}


def _stored(raw: object, info: ValidationInfo) -> Posterior:
    return as_posterior((info.context or Context()).find(raw) if isinstance(raw, str | Path) else raw)


class StoredOptions(Section):
    posterior: Annotated[Posterior, PlainValidator(_stored)]


@dataclass(frozen=True)
class Stored:
    """A finished posterior in the place of a calibration."""

    posterior: Posterior

    @property
    def outputs(self) -> Mapping[str, Any]:
        return self.posterior.outputs

    @property
    def notes(self) -> list[str]:
        return list(self.posterior.notes)

    @property
    def warnings(self) -> list[Notice]:
        return list(self.posterior.warnings)

    @property
    def assumes_flood(self) -> bool:
        facts = self.posterior.facts
        return bool(facts.get("assumes_flood", "principal_directions_deg" in facts))

    def run(self, progress: Progress = None) -> Posterior:
        return self.posterior


def options_of(model: str) -> type[Section]:
    """The keys of a model's `[calibration.NAME]` table."""
    return import_module(f".{MODELS[model]}", __package__).Options


def prepare(table: object, context: Context | None = None, key: str = "") -> "Calibration | Stored":
    """Check a `[calibration.NAME]` table and read its data, without importing PyMC. `key` names the table."""
    if not isinstance(table, Mapping):
        raise InputError(f'{key or "calibration"}: must be a table with a key such as data = "coupons.csv"')
    if "posterior" in table:
        return Stored(validate(StoredOptions, table, context, key).posterior)
    model = table.get("model", "basquin")
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"{key}.model: {model!r} is unknown; {suggestion(str(model), MODELS)}".lstrip("."))
    module = import_module(f".{MODELS[model]}", __package__)
    options = validate(module.Options, {**table, "model": model}, context, key)
    try:
        return module.prepare(options)
    except InputError as error:
        raise InputError(f"{key}: {error}" if key else str(error)) from None


def calibrate(
    data: "Source", model: str = "basquin", *, progress: Progress = None, **options: Any
) -> Posterior:
    """Fit a model to test data by Bayesian inference.

    Parameters
    ----------
    data : str, Path or pandas.DataFrame
        The tests: a CSV file, a workbook, a shipped file as "bladerisk:data/NAME.csv", or a table.
    model : str
        For fatigue coupons "basquin", "semi-log", "fatigue-limit" or "average"; otherwise "strength",
        "miner", "diffusion", "ogin", "paris", "concentration" or "site".
    progress : callable, optional
        Is given a label and the fraction done.
    **options
        The keys of a `[calibration.NAME]` table, such as `where`, `priors`, `draws` and `seed`. A prior may
        be a frozen SciPy distribution.

    Returns
    -------
    Posterior
        For one Basquin curve, the draws of `log10_intercept`, `slope` and `scatter` in
        log10 N = log10_intercept - slope log10 S + scatter z, with S the peak absolute stress in MPa.

    Raises
    ------
    InputError
        If the data or the options cannot give a posterior.
    AnalysisError
        If the chains do not converge.

    Examples
    --------
    >>> dry = {"material": "EP1", "condition": "dry"}
    >>> posterior = calibrate("bladerisk:data/ud_glass_levels.csv", where=dry, draws=800, chains=2)
    >>> round(float(posterior["slope"].mean()))
    8
    """
    given = {name: value for name, value in options.items() if value is not None}
    return prepare({"data": data, "model": model, **given}).run(progress)
