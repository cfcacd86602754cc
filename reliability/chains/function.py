"""A user's own Python function as a chain."""

import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from ..core.errors import InputError
from ..core.ranges import WIDE, Range
from ..core.schema import ExistingFile, KeyProblem
from ..core.types import Array
from ..core.wording import suggestion
from ..propagation.inputs.quantities import Real, is_plain
from .chain import Chain


class FunctionChain(Chain):
    """The function takes an array for each input, by name, and returns years: an array, or a dict of them by
    failure mode. If it also takes `stress_scale`, safety factors can be derived from it."""

    function: str | Callable[..., Any]
    """The function itself, or its name in `model_file`."""
    model_file: ExistingFile | None = None
    inputs: Annotated[dict[str, Real], Range(-np.inf, np.inf, widest=WIDE)]
    slow: bool = False
    """Sample the function through a surrogate."""

    @model_validator(mode="after")
    def _function_takes_the_inputs(self) -> Self:
        if isinstance(self.function, str) != (self.model_file is not None):
            raise KeyProblem(
                "model_file", "name the Python file that holds the function, and the function in it"
            )
        if "stress_scale" in self.inputs:
            raise KeyProblem(
                "inputs.stress_scale", "this name is reserved; set stress_scale at the top level"
            )
        signature = inspect.signature(self._callable())
        try:
            signature.bind(**self.arguments())
        except TypeError as error:
            raise KeyProblem("inputs", f"do not fit the function's arguments {signature}: {error}") from None
        return self

    def is_costly(self) -> bool:
        return self.slow

    def _callable(self) -> Callable[..., Any]:
        if not isinstance(self.function, str):
            return self.function
        assert self.model_file is not None
        functions = _functions_in(self.model_file.resolve(), self.model_file.stat().st_mtime_ns)
        if self.function not in functions:
            raise KeyProblem(
                "function", f"is not in {self.model_file}; {suggestion(self.function, functions)}"
            )
        return functions[self.function]

    def arguments(self) -> dict[str, Array]:
        if "stress_scale" in inspect.signature(self._callable()).parameters:
            return {**self.inputs, "stress_scale": self.stress_scale}
        if not is_plain(self.stress_scale, 1.0):
            raise InputError(
                "to scale stresses the function needs an argument stress_scale that multiplies them"
            )
        return dict(self.inputs)

    def lives(self) -> dict[str, Array]:
        arguments = self.arguments()
        count = max((len(values) for values in arguments.values()), default=1)
        result = self._callable()(
            **{name: np.broadcast_to(values, count).copy() for name, values in arguments.items()}
        )
        modes = result if isinstance(result, Mapping) else {"failure": result}
        lives = {str(mode): np.asarray(years, float) for mode, years in modes.items()}
        for mode, years in lives.items():
            if years.shape != (count,):
                raise InputError(
                    f"the function must return one life for each of the {count} samples that it is given, "
                    f"but '{mode}' has shape {years.shape}; work on whole arrays, or wrap it in "
                    "numpy.vectorize"
                )
        return {mode: np.maximum(years, 0.0) for mode, years in lives.items()}


@lru_cache(maxsize=16)
def _functions_in(path: Path, modified_ns: int) -> dict[str, Callable[..., Any]]:
    """Run a model file, once for each version of it."""
    specification = importlib.util.spec_from_file_location(f"bladerisk_model_{path.stem}", path)
    if specification is None or specification.loader is None:
        raise KeyProblem("model_file", f"{path} must be a Python file ending in .py")
    module = importlib.util.module_from_spec(specification)
    sys.modules[specification.name] = module
    try:
        specification.loader.exec_module(module)
    except Exception as error:
        raise KeyProblem(
            "model_file", f"{path} failed as it loaded: {type(error).__name__}: {error}"
        ) from error
    return {name: value for name, value in vars(module).items() if callable(value)}
