import os
from pathlib import Path
from types import SimpleNamespace

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
IN_EVERY_SHARE = (
    "test_refits",
    "test_released_interface",
    "test_researchers",
    "test_stored_formats",
    "test_stored_posteriors",
)


def pytest_addoption(parser):
    parser.addoption("--share", default="1/1", metavar="K/N", help="run the Kth of N shares of the tests")


def pytest_collection_modifyitems(config, items):
    """Slow tests are dealt out singly, and others by file. Those that depend on versions are in all."""
    first, step = map(int, config.getoption("share").split("/"))
    hands = {}
    for item in items:
        if item.get_closest_marker("slow"):
            hands[item] = [item]
        elif item.path.stem not in IN_EVERY_SHARE:
            hands.setdefault(item.path, []).append(item)
    others = {item for n, hand in enumerate(hands.values()) if n % step != first - 1 for item in hand}
    config.hook.pytest_deselected(items=list(others))
    items[:] = [item for item in items if item not in others]


@pytest.fixture(scope="session")
def validation_data():
    """The public test data, which may not be redistributed with the project."""
    folder = Path(os.environ.get("BLADERISK_VALIDATION_DATA", SHARED / "data"))
    if not folder.is_dir():
        # CI sets the second variable where it finds the data, so that no test is lost by a wrong path.
        stop = pytest.fail if os.environ.get("BLADERISK_REQUIRE_DATA") else pytest.skip
        stop(f"the validation data are not at {folder}; BLADERISK_VALIDATION_DATA names the folder")
    return folder


@pytest.fixture(scope="session")
def reference():
    """Studies and problems with known answers."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's posterior cache, unless BLADERISK_CACHE asks them to."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    os.environ.setdefault("BLADERISK_CACHE", str(shared / "cache"))


@pytest.fixture(scope="session", autouse=True)
def shipped_posteriors():
    """The calibrations of the shipped studies are read from tests/fixtures/posteriors, and not fitted."""
    import stored_posteriors

    with pytest.MonkeyPatch.context() as patch:
        stored_posteriors.serve(patch)
        yield


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Run `bladerisk ARGUMENTS` in an empty folder. Gives its status, out and err."""
    from bladerisk.cli.commands import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["bladerisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
