"""Programs and studies written against a release keep working. Each release adds a fixture; none changes."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from bladerisk.reporting.result import Result

surface = runpy.run_path(str(Path(__file__).resolve().with_name("surface.py")))
RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("interface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_functions_take_the_released_arguments(released):
    today = surface["signatures"]()
    for name, promised in released["signatures"].items():
        positional = [argument for argument in promised if argument[1].startswith("POSITIONAL")]
        assert today[name][: len(positional)] == positional, name
        assert all(argument in today[name] for argument in promised), name
        added = [argument for argument in today[name] if argument not in promised]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


def test_commands_take_the_released_flags(released):
    today = surface["commands"]()
    for name, promised in released["commands"].items():
        assert promised.items() <= today[name].items(), name
        assert not any(required for flag, (required, _) in today[name].items() if flag not in promised), name


def test_studies_take_the_released_keys_and_words(released):
    today = surface["study_keys"]()
    for table, promised in released["keys"].items():
        assert not set(promised) - set(today[table]), table


def test_shipped_studies_and_cards_keep_their_names_and_values(released):
    today = surface["shipped"]()
    for name, promised in released["shipped"].items():
        if name.startswith("card library"):  # its figures are measured, and a corrected database moves them
            assert set(promised) <= set(today[name]), name
            promised = {key: value for key, value in promised.items() if key.endswith("laboratory_sd")}
        assert {key: today[name].get(key) for key in promised} == promised, name


def test_extension_points_import_from_their_released_places(released):
    today = surface["importable"]()
    for path, entries in released.get("importable", {}).items():
        assert path in today
        assert not set(entries) - set(today[path]), path


@pytest.fixture(scope="module")
def results():
    return surface["results"]()


def test_results_and_the_records_inside_them_keep_their_attributes(released, results):
    # Release 0.1 recorded results by the names of their classes, and later ones by how a program gets them.
    routes = json.loads(RELEASES[-1].read_text(encoding="utf-8"))["records"]
    found = {route: surface["at_route"](results, route) for route in routes}
    by_class = {type(record).__name__: [record] for records in found.values() for record in records}
    missing = {}
    for name, promised in (released.get("records") or released["attributes"]).items():
        records = found.get(name) or by_class.get(name) or [None]
        missing[name] = [key for key in promised if not all(hasattr(record, key) for record in records)]
    assert {name: keys for name, keys in missing.items() if keys} == {}


def test_results_are_of_one_kind_and_their_warnings_are_strings(results):
    for route, result in results.items():
        if route != "Study.model()":
            assert isinstance(result, Result), route
            assert isinstance(result.status, str), route
            assert all(isinstance(warning, str) for warning in result.warnings), route


def test_a_moved_module_imports_first_thing_in_a_program():
    program = (
        "from bladerisk.errors import InputError; import bladerisk; print(InputError is bladerisk.InputError)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "True"
