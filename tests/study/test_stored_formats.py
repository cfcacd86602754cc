"""What an earlier release stored still opens, whole. The fixtures never change: a new format adds its own."""

import json
import math
import shutil
import tomllib
from pathlib import Path

import pytest
from bladerisk import InputError, load_posterior, load_results, load_study
from bladerisk.propagation.sweep import sweep
from bladerisk.readers.inspection_log import read_inspection_log

FIXTURES = Path(__file__).parents[1] / "fixtures"
RESULTS = FIXTURES / "results-format-1.json"
RELEASE = FIXTURES / "release-0.2.0"
# What the release itself made of its samples.
READ = json.loads((RELEASE / "as-read.json").read_text(encoding="utf-8"))


def keys_of(node, prefix=""):
    """Every dotted key of a JSON document. The items of a list count as one."""
    if isinstance(node, list):
        return set().union(*(keys_of(item, prefix) for item in node))
    parts = node.items() if isinstance(node, dict) else ()
    return set().union(*({prefix + key} | keys_of(value, f"{prefix}{key}.") for key, value in parts))


@pytest.mark.parametrize("file", [RESULTS, RELEASE / "results.json"], ids=["0.1", "0.2"])
def test_results_of_format_1_open_whole(file):
    stored, opened = json.loads(file.read_text(encoding="utf-8")), load_results(file)
    assert all(opened[key] == value for key, value in stored.items() if key != "format")


def test_a_study_and_card_of_format_1_give_their_stored_results(tmp_path):
    stored = load_results(RESULTS)
    load_study(FIXTURES / "study-format-1.toml", {"material.model_error": False}).run().save(
        tmp_path / "results"
    )
    again = load_results(tmp_path / "results")
    assert set(stored) <= set(again)
    assert again["life"]["life_years"] == pytest.approx(stored["life"]["life_years"], rel=1e-3)
    # Three standard deviations of the difference between two runs, each to 2%.
    assert again["pf"]["cumulative"] == pytest.approx(stored["pf"]["cumulative"], rel=0.085)


def test_results_of_a_later_format_ask_for_an_upgrade(tmp_path):
    later = tmp_path / "results.json"
    later.write_text(json.dumps(load_results(RESULTS) | {"format": 99}), encoding="utf-8")
    with pytest.raises(InputError, match="upgrade"):
        load_results(later)


def test_a_run_with_decisions_and_a_map_still_writes_every_released_key():
    stored, again = (
        load_results(RELEASE / "results.json"),
        load_study(RELEASE / "decisions.toml").run().summary(),
    )
    assert {"map", "design", "system", "inspection"} <= set(stored)
    assert keys_of(stored) - keys_of(again) == {"files"}  # which only saving adds


def test_the_study_that_new_wrote_is_understood_as_it_was():
    tables = load_study(RELEASE / "new-study.toml").check().tables()
    for title, inputs in READ["new-study.toml"].items():
        assert not set(inputs) - set(tables[title].iloc[:, 0]), title


def test_cards_a_library_and_a_posterior_give_the_life_that_they_gave():
    study = load_study(RELEASE / "cards.toml")
    assert study.life().years == pytest.approx(READ["cards.toml"]["life_years"], rel=1e-6)
    # A standard deviation to the bad side of each error, where the library's spreads count too.
    model = study.model()
    errors = dict.fromkeys(READ["cards.toml"]["errors"], -1.0)
    life = model.life(**model.inputs.means() | errors)
    assert life == pytest.approx([READ["cards.toml"]["life_years_with_errors"]], rel=1e-6)


def test_a_library_card_is_read_whole(tmp_path):
    from bladerisk.calibration.library.build import LibraryFit
    from bladerisk.materials.library import named_library

    stored = tomllib.loads((RELEASE / "library.toml").read_text(encoding="utf-8"))
    (card,) = LibraryFit({"again": named_library(RELEASE / "library.toml")}, stored["source"]).save(tmp_path)
    again = tomllib.loads(card.read_text(encoding="utf-8"))
    assert all(again[key] == value for key, value in stored.items() if key != "format")


def test_a_posterior_of_format_2_opens_whole():
    posterior, read = load_posterior(RELEASE / "posterior.nc"), READ["posterior.nc"]
    summary = posterior.summary()
    assert not keys_of(read["summary"]) - keys_of(summary)
    for name, figures in read["summary"]["parameters"].items():
        assert summary["parameters"][name] == pytest.approx(figures, rel=1e-9)
    assert (summary["notes"], summary["warnings"]) == (read["summary"]["notes"], read["summary"]["warnings"])
    for title, columns in read["tables"].items():
        assert not set(columns) - set(posterior.tables()[title].columns), title
    assert all(len(posterior[name].tail_values) == read["tail_rows"] for name in posterior.draws)
    assert float(posterior.to_arviz()["log_likelihood"]["log10_cycles"].mean()) == pytest.approx(
        read["mean_log_likelihood"], rel=1e-5
    )


def test_a_sweep_resumes_with_every_case(tmp_path):
    stored = json.loads((RELEASE / "sweep.json").read_text(encoding="utf-8"))
    cases = [case["values"] for case in stored["cases"]]
    file = shutil.copy(RELEASE / "sweep.json", tmp_path)
    resumed = sweep(lambda **_: {"pf": math.nan}, cases, file=file, fingerprint=stored["fingerprint"])
    assert resumed.resumed == len(cases) == 2
    assert [outcome.result for outcome in resumed.outcomes] == [case["result"] for case in stored["cases"]]


def test_an_inspection_log_is_read_whole():
    entries = read_inspection_log(RELEASE / "inspection-log.csv").entries
    assert [[str(getattr(entry, key)) for key in READ["log keys"]] for entry in entries] == READ[
        "log entries"
    ]
