"""What a sweep keeps of each case of a study, and the folder that holds it."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..chains.model import Model
from ..core.errors import AnalysisError
from ..core.files import to_json_types
from ..core.notices import ranked
from ..core.status import worst_status
from ..decisions.case import Target
from ..propagation.results import FailureCurve
from ..propagation.sweep import Sweep
from ..reporting.files import check_writable, replacing_folder, write_csv
from .definition import Definition
from .provenance import input_hashes, versions
from .verdict import judge

if TYPE_CHECKING:
    from ..decisions.safety_factors.results import Design


def fingerprint(definition: Definition) -> str:
    """A stored sweep resumes only for the same study, files and versions."""
    identity = [to_json_types(definition.resolved), input_hashes(definition), versions()]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def sweep_row(model: Model, curve: FailureCurve, target: Target, design: "Design | None") -> dict[str, Any]:
    verdict = judge(curve, target)
    if verdict.outcome == "untrusted":
        faults = [notice for notice in curve.warnings if notice.severity == "critical"] or curve.warnings
        raise AnalysisError(" ".join(["the analysis failed its checks.", *faults]))
    parts = [curve, *([design] if design else [])]
    warnings = ranked(*(part.warnings for part in parts))
    return to_json_types(
        {
            "least_beta": verdict.beta,
            "pf": curve.cumulative[-1],
            "life_years": model.nominal().life()[0],
            "cov": curve.cov[-1],
            "is_bound": curve.is_bound[-1],
            "target": verdict.outcome,
            **({"stress_scale": design.stress_scale} if design else {}),
            "status": worst_status(*(part.status for part in parts)),
            "warnings": warnings,
            "notices": [notice.summary() for notice in warnings],
        }
    )


def save_sweep(run: Callable[[Path], Sweep], folder: Path) -> Sweep:
    """Run or resume a sweep in this folder, and leave its table and figure there."""
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    result = run(folder / "sweep.json")
    frame = result.to_frame()
    with replacing_folder(folder) as staging:
        write_csv([list(frame.columns), *to_json_types(frame.to_numpy(object))], staging / "sweep.csv")
        result.plot().savefig(staging / "sweep.svg")
    return result
