"""The results of a study, and the folder that stores them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.files import to_json_types
from ..core.notices import Notice
from ..core.status import Status, worst_status
from ..propagation.results import FailureCurve
from ..propagation.sensitivity import Sensitivity
from ..reporting.files import INDEX, finish_replacing, save_report
from ..reporting.result import Result, report_of
from .life import Life
from .model_error import ModelErrorSteps
from .outline import Outline
from .provenance import versions
from .verdict import Verdict
from .what_if import WhatIf

if TYPE_CHECKING:
    from ..calibration.posterior import Posterior

FORMAT = 1
UNTRUSTED = "untrusted"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Results(Result):
    """Everything that a study asked for. It shows itself as the verdict and the curve.

    Attributes
    ----------
    verdict : Verdict
        The curve held against the target: `outcome`, `beta`, `year` and `sentences`.
    curve : FailureCurve
        The probability of failure by year.
    sensitivity : Sensitivity or None
        Sobol indices of log life.
    posteriors, decisions : mapping
        Each result by the name of its table in the study.
    model_error : ModelErrorSteps or None
        Beta from the point estimate to the verdict, for a study that carries model error.
    warnings : tuple of str
        Each once, with the gravest first. Each also has a `code`, a `severity` and a `cure`.
    """

    verdict: Verdict
    curve: FailureCurve
    sensitivity: Sensitivity | None
    posteriors: "Mapping[str, Posterior]"
    decisions: Mapping[str, Any]
    model_error: ModelErrorSteps | None
    warnings: tuple[Notice, ...]
    _outline: Outline
    _life: Life
    _comparisons: Mapping[str, Mapping[str, FailureCurve]]
    _extrapolation: Mapping[str, Mapping[str, float]]
    _what_ifs: Sequence[WhatIf]
    _input_hashes: Mapping[str, str]

    @property
    def status(self) -> Status:
        return worst_status(self.curve.status, *(result.status for result in self.decisions.values()))

    def summary(self) -> dict[str, Any]:
        """What results.json holds. Its "status" is that of the curve."""
        definition = self._outline.definition
        settings = definition.settings
        record = {
            "format": FORMAT,
            "title": settings.title or self._outline.name,
            "chain": settings.chain,
            "verdict": asdict(self.verdict),
            "what_if": [asdict(each) for each in self._what_ifs],
            "target": settings.target.model_dump(),
            **_curve_record(self.curve),
            "life": self._life.summary(),
            **{name: result.summary() for name, result in self.decisions.items()},
            "model_error": self.model_error and self.model_error.summary(),
            "extrapolation": self._extrapolation,
            "comparisons": {
                topic: {label: _curve_record(curve) for label, curve in curves.items()}
                for topic, curves in self._comparisons.items()
            },
            "sensitivity": self.sensitivity and self.sensitivity.summary(),
            "calibrations": {name: posterior.summary() for name, posterior in self.posteriors.items()},
            "warnings": self.warnings,
            "notices": [notice.summary() for notice in self.warnings],
            "seed": settings.seed,
            "versions": versions(),
            "input_hashes": self._input_hashes,
            "study": definition.resolved,
        }
        return to_json_types(record)

    def save(self, folder: str | Path) -> Path:
        """Write the report, results.json, the tables, the figures and the posteriors.

        Earlier results are replaced only once all is written, and never by an analysis that failed its
        checks: that goes into the subfolder `untrusted`.

        Parameters
        ----------
        folder : str or Path

        Returns
        -------
        Path
            Of the report.
        """
        home = Path(folder) / UNTRUSTED if self.verdict.outcome == "untrusted" else Path(folder)
        files = {f"posteriors/{name}.nc": posterior.save for name, posterior in self.posteriors.items()}
        return save_report(report_of(self), home, self.summary(), files)


def _curve_record(curve: FailureCurve) -> dict[str, Any]:
    return curve.summary() | {"years": curve.years.astype(int)}


def load_results(path: str | Path) -> dict[str, Any]:
    """Read the results that a run stored, of this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        A results.json, or the folder that holds it.

    Returns
    -------
    dict
        Its contents in the current format: "verdict", "years", "pf", "beta" and the rest.

    Examples
    --------
    >>> import bladerisk
    >>> report = bladerisk.load_study("own-function", {"propagation.target_cov": 0.1}).run().save("results")
    >>> load_results("results")["verdict"]["outcome"]
    'met'
    """
    file = Path(path) / INDEX if Path(path).is_dir() else Path(path)
    finish_replacing(file.parent)
    try:
        record = json.loads(file.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON ({error}); run the study again") from None
    if not isinstance(record, dict) or "calibrations" not in record:
        raise InputError(f"{file} does not hold the results of a study; give the {INDEX} that a run wrote")
    if record.get("format") != FORMAT:
        raise InputError(
            f"{file} has format {record.get('format')!r}, and this release reads {FORMAT}; upgrade bladerisk"
        )
    return record
