"""What every table of a study file shares: strict keys, file paths, and errors that name the key."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from .errors import InputError
from .execution import Execution
from .notices import Notice
from .ranges import plain_value, ranged
from .units import likely_slip
from .wording import suggestion

SHIPPED_PREFIX = "bladerisk:"
SectionT = TypeVar("SectionT", bound=BaseModel)


class KeyProblem(ValueError):
    """Raised by a validator to blame one key of its table."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class OutOfBounds(ValueError):
    """Raised for a number that its type does not take. The message goes on to the likely slip."""

    def __init__(self, problem: str, value: float, lower: float, upper: float) -> None:
        super().__init__(problem)
        self.figures = value, lower, upper


class Section(BaseModel):
    """A table of a study file. It is frozen and refuses keys that it does not know."""

    model_config = ConfigDict(
        protected_namespaces=(),
        extra="forbid",
        frozen=True,
        arbitrary_types_allowed=True,
        validate_default=True,
        allow_inf_nan=False,
        defer_build=True,  # a study uses few of the tables
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        for key, value in raw.items():
            if key not in cls.model_fields:
                raise KeyProblem(str(key), f"unknown key; {suggestion(str(key), cls.model_fields)}")
            if isinstance(value, bool) and cls.model_fields[key].annotation in (int, float):
                raise KeyProblem(key, f"must be a number, not {str(value).lower()}")
        return raw

    @model_validator(mode="after")
    def _refuse_what_cannot_be_meant(self) -> Self:
        """Before a subclass works with its plain numbers. `implausible` looks at the rest, and warns."""
        for key, value, declared in ranged(self):
            if not declared.is_possible(number := plain_value(value)):
                raise KeyProblem(key, declared.refusal(key, number))
        return self

    def contradictions(self, name: str) -> Iterable[Notice]:
        """Warnings for keys that are each in range, but do not go together; or a `KeyProblem`.

        The table stands at `name`. Its uncertain numbers are at their medians, or NaN until calibrated.
        """
        return ()


@dataclass
class Context:
    """Where relative paths start, and the files named so far (results record their hashes)."""

    folder: Path = field(default_factory=Path.cwd)
    files: dict[str, Path] = field(default_factory=dict)
    execution: Execution = field(default_factory=Execution)
    """For a table that reads many files while it is checked."""

    def find(self, name: str | Path) -> Path:
        """The file that a study names: relative to the study, or shipped, as in `bladerisk:data/x.csv`."""
        text = str(name)
        if text.startswith(SHIPPED_PREFIX):
            package, _, rest = text.removeprefix(SHIPPED_PREFIX).partition("/")
            if package not in ("data", "models", "studies"):
                raise InputError(f"'{text}': shipped files lie under data/, models/ or studies/")
            path = shipped_folder(package) / rest
        else:
            path = self.folder / Path(text).expanduser()
        if not path.is_file():
            raise InputError(f"there is no file {path}; a relative path starts at the study's folder")
        self.files[text] = path
        return path


def shipped_folder(name: str) -> Path:
    """The installed `data`, `models` or `studies` folder."""
    return Path(str(files(f"bladerisk.{name}")))


def _existing_file(raw: object, info: ValidationInfo) -> Path:
    if not isinstance(raw, str | Path):
        raise ValueError("must be the path of a file, in quotes")
    return (info.context or Context()).find(raw)


ExistingFile = Annotated[Path, PlainValidator(_existing_file)]


def stands_for_one_value(table: Mapping[str, Any]) -> bool:
    """A distribution, a value with its source, or a calibration's result: never merged key by key."""
    return "dist" in table or "value" in table or isinstance(table.get("calibration"), str)


def referring(output: Any, calibration: str) -> Any:
    """A calibration's output as a study would write it, in which each parameter names the calibration."""
    if isinstance(output, list | tuple):
        return [referring(item, calibration) for item in output]
    if not isinstance(output, Mapping):
        return output
    if set(output) == {"parameter"}:
        return {"calibration": calibration, **output}
    return {key: referring(value, calibration) for key, value in output.items()}


def listed(raw: Any) -> Any:
    """Let one value stand for a list of one."""
    return raw if isinstance(raw, list | tuple) or getattr(raw, "ndim", 0) > 0 else [raw]


def by_dotted_name(raw: Any) -> Any:
    """TOML reads an unquoted `rotor.rpm = 14` as nested tables. This makes it one key again."""
    if not isinstance(raw, Mapping):
        return raw
    flat: dict[str, Any] = {}
    for key, value in raw.items():
        if isinstance(value, Mapping) and value and not (stands_for_one_value(value) or "card" in value):
            flat |= {f"{key}.{name}": item for name, item in by_dotted_name(value).items()}
        else:
            flat[key] = value
    return flat


Changes = Annotated[dict[str, Any], BeforeValidator(by_dotted_name)]


def validate(section: type[SectionT], raw: object, context: Context | None = None, key: str = "") -> SectionT:
    """Check a table against its schema. `key` is the table's place in the file, for the message."""
    try:
        return section.model_validate(raw, context=context or Context())
    except ValidationError as error:
        problems = dict.fromkeys(_describe(detail, raw, key) for detail in error.errors())
        raise InputError("\n".join(problems)) from None


def _describe(detail: ErrorDetails, raw: object, prefix: str) -> str:
    steps = [prefix] if prefix else []
    steps += _steps_in_file(detail["loc"], raw, keep_last=detail["type"] == "missing")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        steps.append(cause.key)
    if cause is not None:
        problem = str(cause)
    elif detail["type"] == "missing":
        problem = "this key is missing; add it"
    elif detail["type"] in ("model_type", "model_attributes_type", "dict_type"):
        problem = f"must be a table of keys, not {detail['input']!r}"
    elif detail["type"] in ("float_type", "int_type") and isinstance(detail["input"], Mapping):
        problem = "must be a plain number: it shapes the calculation, so it cannot be uncertain"
    else:
        problem = f"{detail['msg'].replace('Input should', 'must')}, not {detail['input']!r:.80}"
    figures = cause.figures if isinstance(cause, OutOfBounds) else _beyond_upper_bound(detail)
    if figures and (slip := likely_slip(".".join(steps), *figures)):
        problem = f"{problem}. {slip}"
    return f"{'.'.join(steps)}: {problem}" if steps else problem


def _beyond_upper_bound(detail: ErrorDetails) -> tuple[float, float, float] | None:
    bounds, value = detail.get("ctx", {}), detail["input"]
    upper = bounds.get("le", bounds.get("lt"))
    return (value, 0.0, upper) if upper is not None and isinstance(value, int | float) else None


def _steps_in_file(location: tuple[int | str, ...], raw: object, keep_last: bool) -> Iterator[str]:
    """Leave out the names of union members and wrapping lists, which pydantic adds and the file lacks."""
    for position, step in enumerate(location):
        if isinstance(raw, Mapping) and step in raw:
            raw = raw[step]
            yield str(step)
        elif isinstance(raw, list | tuple) and isinstance(step, int) and step < len(raw):
            raw = raw[step]
            yield str(step + 1)
        elif keep_last and position == len(location) - 1:
            yield str(step)
