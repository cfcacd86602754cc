"""Fatigue reliability of composite tidal and wind turbine blades.

The names in `__all__` are the public interface. Each is imported on first use, which keeps start-up short.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._moved import MovedModules

if TYPE_CHECKING:
    from .calibration.posterior import Posterior, load_posterior
    from .calibration.registry import calibrate
    from .core.errors import AnalysisError, InputError
    from .decisions.updating.pod_fit import fit_detection
    from .propagation.analysis import failure_curve, failure_probability
    from .propagation.inputs.joint import Draws, Inputs, Variable
    from .propagation.pce.api import polynomial_chaos
    from .propagation.sensitivity import sensitivity
    from .propagation.systems.series import HotSpot, system_reliability
    from .structures.blade.sections import blade_sections
    from .study.results import load_results
    from .study.study import Study, load_study

sys.meta_path.append(MovedModules())  # type: ignore[arg-type]

_HOMES = {
    "calibration.posterior": ("Posterior", "load_posterior"),
    "calibration.registry": ("calibrate",),
    "decisions.updating.pod_fit": ("fit_detection",),
    "structures.blade.sections": ("blade_sections",),
    "core.errors": ("AnalysisError", "InputError"),
    "propagation.analysis": ("failure_curve", "failure_probability"),
    "propagation.pce.api": ("polynomial_chaos",),
    "propagation.systems.series": ("HotSpot", "system_reliability"),
    "propagation.inputs.joint": ("Draws", "Inputs", "Variable"),
    "propagation.sensitivity": ("sensitivity",),
    "study.results": ("load_results",),
    "study.study": ("Study", "load_study"),
}
__all__ = [
    "AnalysisError",
    "Draws",
    "HotSpot",
    "InputError",
    "Inputs",
    "Posterior",
    "Study",
    "Variable",
    "blade_sections",
    "calibrate",
    "failure_curve",
    "failure_probability",
    "fit_detection",
    "load_posterior",
    "load_results",
    "load_study",
    "polynomial_chaos",
    "sensitivity",
    "system_reliability",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("bladerisk")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
