"""What a study refers to, put in its place: cards, sources and the results of calibrations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.errors import InputError
from ..core.schema import Context, referring
from ..core.wording import suggestion
from .documents import MAX_DEPTH, Document, included, overlaid, shipped_cards

# Keys under these tables are the user's own words: a column may well be called "source".
VERBATIM = ("where", "columns", "changes")


def child_name(name: str, key: object) -> str:
    return f"{name}.{key}" if name else str(key)


def named_items(node: list[Any], name: str) -> list[tuple[str, Any]]:
    return [
        (name if len(node) == 1 else child_name(name, place), item)
        for place, item in enumerate(node, start=1)
    ]


@dataclass
class Sources:
    """Puts cards in their place, and notes where each value came from."""

    context: Context
    stated: dict[str, str] = field(default_factory=dict)
    calibrations: Document = field(default_factory=dict)
    """The calibrations that cards bring with them."""

    def resolve(self, node: Any, name: str = "", source: str = "study file", depth: int = 0) -> Any:
        if depth > MAX_DEPTH:
            raise InputError(f"{name}: cards refer to each other in a circle")
        self.stated[name] = source
        if isinstance(node, list):
            return [self.resolve(item, place, source, depth + 1) for place, item in named_items(node, name)]
        if not isinstance(node, dict) or name.rpartition(".")[2] in VERBATIM:
            return node
        table = dict(node)
        source = self.stated[name] = str(table.pop("source", source))
        if set(table) == {"value"}:
            return self.resolve(table["value"], name, source, depth + 1)
        base = self._card(table.pop("card"), name, depth) if "card" in table else {}
        stated_keys = {
            key: self.resolve(value, child_name(name, key), source, depth + 1) for key, value in table.items()
        }
        return overlaid(base, stated_keys)

    def _card(self, card: object, name: str, depth: int) -> Document:
        try:
            table, _ = included(card, shipped_cards(), self.context, "card")
        except InputError as error:
            raise InputError(f"{child_name(name, 'card')}: {error}") from None
        if isinstance(table.get("calibration"), dict):
            self.calibrations |= self.resolve(table.pop("calibration"), "calibration")
        table["source"] = f"card {card}: {table['source']}" if "source" in table else f"card {card}"
        return self.resolve(table, name, depth=depth + 1)


@dataclass
class CalibrationOutputs:
    """Replaces each `{ calibration = NAME }` with what that calibration gives for its key."""

    outputs: Mapping[str, Mapping[str, Any]]
    used: dict[str, str] = field(default_factory=dict)
    """The calibration behind each key."""

    def resolve(self, node: Any, name: str = "") -> Any:
        if isinstance(node, list):
            return [self.resolve(item, place) for place, item in named_items(node, name)]
        if not isinstance(node, dict):
            return node
        stated_keys = {key: self.resolve(value, child_name(name, key)) for key, value in node.items()}
        if "calibration" not in stated_keys:
            return stated_keys
        calibration = stated_keys.pop("calibration")
        if not isinstance(calibration, str) or calibration not in self.outputs:
            known = suggestion(str(calibration), self.outputs) if self.outputs else "add that table"
            raise InputError(f"{name}.calibration: there is no [calibration.{calibration}]; {known}")
        self.used[name] = calibration
        outputs = self.outputs[calibration]
        if "parameter" in stated_keys:
            return {"calibration": calibration, **stated_keys}
        key = stated_keys.pop("output", next(iter(outputs)) if len(outputs) == 1 else name.rpartition(".")[2])
        if not outputs:
            raise InputError(
                f"{name}: calibration.{calibration} gives only parameters; pick one for each number, as in "
                f'slope = {{ calibration = "{calibration}", parameter = "slope" }}'
            )
        if key not in outputs:
            raise InputError(
                f"{name}: calibration.{calibration} gives no '{key}'; add output = one of "
                f"{', '.join(outputs)}"
            )
        value = referring(outputs[key], calibration)
        if isinstance(value, list):
            return [overlaid(item, stated_keys) for item in value]
        if stated_keys and not isinstance(value, dict):
            raise InputError(
                f"{child_name(name, next(iter(stated_keys)))}: this calibrated value takes no other keys"
            )
        return overlaid(value, stated_keys) if stated_keys else value
