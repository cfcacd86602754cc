"""The report's list of what a result rests on: each input with its source."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..chains.model import Model, is_epistemic
from ..propagation.inputs.quantities import Calibrated, Distributed, Population
from ..reporting.exhibits import Cell, Look, Panel, Table
from ..reporting.labels import in_words
from ..reporting.text import cell_text
from .definition import Definition
from .references import child_name, named_items


def inputs_panel(definition: Definition, model: Model) -> Panel:
    uncertain: list[list[Cell]] = []
    fixed: list[list[Cell]] = []
    stated = dict(_leaves(definition.chain_keys))
    for name, leaf in model.numbers.items():
        source = _source(definition.sources, name)
        if isinstance(leaf, Distributed):
            kind = "epistemic" if is_epistemic(leaf, model.roles[name]) else "aleatory"
            if not _is_under(name, stated) or (name.endswith("_z") and name not in stated):
                source = "default"
            elif isinstance(model.numbers.get(name.removesuffix(".z")), Population):
                source = "the blade's place in the spread above"
            uncertain.append([name, leaf.label, kind, source])
        elif isinstance(leaf, Calibrated):
            origin = f"calibration {leaf.calibration}: {_data_of(definition, leaf.calibration)}"
            case = "".join(leaf.name.partition("[")[1:])  # such as its R ratio
            uncertain.append([name + case, "posterior", "epistemic", origin])
        elif name.endswith("miner_sum") and f"{name.removesuffix('sum')}z" in model.numbers:
            continue  # the library's takes its place
        elif not isinstance(leaf, Population) and not _is_under(name, stated):
            fixed.append([name, float(leaf[0]), "default"])  # type: ignore[index]
    given: list[list[Cell]] = [
        [name, value if isinstance(value, float | int) else _words(value), _source(definition.sources, name)]
        for name, value in stated.items()
        if not isinstance(value, Mapping) and not hasattr(value, "ppf")
    ]
    pairs: list[list[Cell]] = [
        [*map(in_words, item.between), item.value] for item in definition.settings.correlation
    ]
    kinds = "Epistemic: more data would shrink it. Aleatory: it differs from blade to blade."
    tables = [
        _by_input("Uncertain inputs", ["Distribution", "Kind", "Source"], uncertain, kinds),
        Table("Correlations", ["First", "Second", "Coefficient"], pairs),
        _by_input("Fixed inputs", ["Value", "Source"], [*given, *fixed]),
    ]
    return Panel("Inputs", [table for table in tables if table.rows])


def _by_input(title: str, columns: list[str], rows: list[list[Cell]], caption: str = "") -> Table:
    named = [[str(name).partition("[")[0], in_words(str(name)), *rest] for name, *rest in rows]
    looks: dict[str, Look] = {"Key": "hidden", "Distribution": "spaced", "Source": "once"}
    return Table(title, ["Key", "Input", *columns], named, caption, looks)


def _leaves(node: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if name.endswith(".library") and isinstance(node, dict) and "extrapolation" in node:
        yield name, "measured model errors"  # its sixty constants are in the card that the source names
    elif isinstance(node, dict) and "dist" not in node and "calibration" not in node:
        for key, value in node.items():
            yield from _leaves(value, child_name(name, key))
    elif isinstance(node, list) and node and isinstance(node[0], dict):
        for place, item in named_items(node, name):
            yield from _leaves(item, place)
    else:
        yield name, node
        if isinstance(node, dict) and "dist" not in node:
            of_input = {
                key: value for key, value in node.items() if key not in ("calibration", "output", "parameter")
            }
            yield from _leaves(of_input, name)


def _is_under(name: str, stated: Mapping[str, Any]) -> bool:
    return any(name == key or name.startswith(f"{key}.") for key in stated)


def _source(sources: Mapping[str, str], name: str) -> str:
    if f"{name}.extrapolation" in sources:
        name = f"{name}.extrapolation"
    while name not in sources:
        name = name.rpartition(".")[0]
    return sources[name]


def _data_of(definition: Definition, calibration: str) -> str:
    source = _source(definition.sources, f"calibration.{calibration}")
    table = definition.resolved["calibration"][calibration]
    data = table.get("data", table.get("posterior", "data in the study"))
    return source if source != definition.sources[""] else data if isinstance(data, str) else "a table"


def _words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_words, value))
    return cell_text(value) if isinstance(value, str | float | int) else getattr(value, "__name__", "a table")
