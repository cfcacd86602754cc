"""The rules of docs/architecture.md that the import contract cannot state."""

import ast
import graphlib
import inspect
from collections import defaultdict
from pathlib import Path

import bladerisk
import pytest

ROOT, PACKAGE = Path(__file__).parents[2], Path(bladerisk.__file__).parent
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path.relative_to(PACKAGE).parts[0] not in ("studies", "data", "models")
}


def imports(module):
    """Each module of ours that this one imports, anywhere in it, with the names that it takes."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*base, alias.name])
                yield (whole if whole in TREES else ".".join(base)), alias.name


def presents(module):
    name = module.rpartition(".")[2]
    return module.startswith(("reporting.", "cli.")) or name.startswith("report") or name == "charts"


def test_no_files_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(
        {module: {other for other, _ in imports(module)} for module in TREES}
    ).prepare()


def test_code_that_computes_builds_no_chart_and_imports_no_report():
    offences = [
        (module, name)
        for module in TREES
        for other, name in imports(module)
        if not presents(module)
        and ((presents(other) and not other.startswith("reporting.")) or name in ("Chart", "Series"))
    ]
    # Posteriors of format 1 hold their charts, so their reader must rebuild them.
    assert [offence for offence in offences if offence[0] != "calibration.storage"] == []


def test_a_class_name_means_one_thing():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: places for name, places in homes.items() if len(places) > 1} == {}


@pytest.mark.parametrize("name", bladerisk.__all__)
def test_a_public_name_has_an_example_and_a_return_type(name):
    value = getattr(bladerisk, name)
    assert ">>>" in value.__doc__
    if inspect.isfunction(value):
        assert inspect.signature(value).return_annotation not in (inspect.Signature.empty, "Any")
        assert all(argument in value.__doc__ for argument in inspect.signature(value).parameters)
