"""A study's tables, checked and sorted into settings, calibrations, chain and decisions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..chains.chain import Chain
from ..core.errors import InputError
from ..core.notices import Notice, about, caution
from ..core.schema import Context, validate
from ..core.wording import suggestion
from ..propagation.inputs.plausibility import implausible
from .documents import Document, overlaid, shipped_cards
from .references import CalibrationOutputs, Sources
from .settings import CHAINS, DECISIONS, DEFAULT_TARGET_CARD, FARM_INSPECTION, Settings, imported

if TYPE_CHECKING:
    from ..calibration.base import Calibration
    from ..calibration.registry import Stored


@dataclass
class Definition:
    settings: Settings
    context: Context
    sources: Mapping[str, str]
    """Where each table and key came from, by dotted name."""
    resolved: Document
    """The study with its cards in place."""
    chain_keys: Document
    calibrations: "dict[str, Calibration | Stored]"
    decisions: dict[str, Any]
    warnings: list[Notice] = field(default_factory=list)

    def chain(self, outputs: Mapping[str, Mapping[str, Any]]) -> Chain:
        """The chain, given what each calibration hands over."""
        keys = CalibrationOutputs(outputs).resolve(self.chain_keys)
        return validate(imported(CHAINS[self.settings.chain]), keys, self.context)


def define(document: Document, context: Context) -> Definition:
    sources = Sources(context)
    resolved = sources.resolve(_with_target(_with_customary_factors(document)))
    own_calibrations = resolved.get("calibration", {})
    if not (
        isinstance(own_calibrations, dict) and all(isinstance(t, dict) for t in own_calibrations.values())
    ):
        raise InputError("calibration: give each calibration a name and a table, as in [calibration.coupons]")
    tables = resolved["calibration"] = overlaid(sources.calibrations, own_calibrations)
    _refuse_unknown_keys(resolved)
    settings = validate(Settings, {k: v for k, v in resolved.items() if k in Settings.model_fields}, context)
    chain_keys = {key: value for key, value in resolved.items() if key not in _study_keys()}
    needed = set(_calibrations_named({k: v for k, v in resolved.items() if k != "calibration"}))
    always = imported(CHAINS[settings.chain]).always_decides
    definition = Definition(
        settings,
        context,
        sources.stated,
        resolved,
        chain_keys,
        {name: _prepared(name, table, context) for name, table in tables.items() if name in needed},
        {
            key: decision(key, resolved.get(key, {}), context)
            for key in DECISIONS
            if key in (*resolved, *always)
        },
    )
    definition.warnings += [
        caution(
            "calibration-unused",
            f'[calibration.{name}] is not run, because no key says {{ calibration = "{name}" }}.',
        )
        for name in own_calibrations
        if name not in needed
    ]
    for key, table in definition.decisions.items():
        definition.warnings += implausible(table, key)
    for name, calibration in definition.calibrations.items():
        if options := getattr(calibration, "options", None):
            definition.warnings += about(f"Calibration {name}", implausible(options))
    return definition


def decision(key: str, table: object, context: Context) -> Any:
    is_farm = key == "inspection" and isinstance(table, Mapping) and not {"log", "as_of"}.isdisjoint(table)
    return validate(imported(FARM_INSPECTION if is_farm else DECISIONS[key]), table, context, key)


def _with_target(document: Document) -> Document:
    """`design.target_beta` is a short way to state the target."""
    target, design = document.get("target"), document.get("design")
    beta = design.get("target_beta") if isinstance(design, dict) else None
    if not (isinstance(beta, int | float) and 0 < beta <= 8) or not isinstance(target, dict | None):
        return {"target": {"card": DEFAULT_TARGET_CARD}, **document}
    stated = {"value": beta, "source": "design.target_beta"}
    return {**document, "target": {**(target or {}), "beta": stated}}


def _with_customary_factors(document: Document) -> Document:
    if not isinstance(design := document.get("design"), dict):
        return document
    cards = [{"card": name} for name, path in shipped_cards().items() if path.parent.name == "factors"]
    return {**document, "design": {"customary": cards, **design}}


def _study_keys() -> set[str]:
    return {*Settings.model_fields, *DECISIONS, "calibration"}


def _refuse_unknown_keys(resolved: Document) -> None:
    chain = resolved.get("chain")
    chains = [CHAINS[chain]] if isinstance(chain, str) and chain in CHAINS else []
    known = _study_keys().union(*(imported(place).model_fields for place in chains))
    for key in resolved if chains else ():
        if key not in known:
            raise InputError(f"{key}: unknown key for the {chain} chain; {suggestion(key, known)}")


def _calibrations_named(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and isinstance(node.get("calibration"), str):
        yield node["calibration"]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _calibrations_named(child)


def _prepared(name: str, table: Document, context: Context) -> "Calibration | Stored":
    from ..calibration.registry import prepare

    if not name.replace("_", "").replace("-", "").isalnum():
        raise InputError(f"calibration.{name}: a calibration's name takes only letters, digits, - and _")
    return prepare(table, context, f"calibration.{name}")
