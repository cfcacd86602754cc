"""Every shipped study gives its recorded result, and the manual's commands and code work as written."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest
import shipped_record
from bladerisk import load_results, load_study
from bladerisk.study.documents import shipped_studies

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", shipped_studies())
def test_a_shipped_study_gives_the_recorded_lives_at_fixed_inputs(name):
    record, study = shipped_record.read(name), load_study(name)
    lives = shipped_record.lives_at(shipped_record.prior_model(study), record["rows"])
    tolerance = shipped_record.life_tolerance(study.check().definition.resolved)
    for mode, recorded in record["lives"].items():
        expected = [math.inf if years is None else years for years in recorded]
        assert lives[mode] == pytest.approx(expected, rel=tolerance, abs=0), mode


@pytest.mark.parametrize(
    "name",
    [name if name == "tidal" else pytest.param(name, marks=pytest.mark.slow) for name in shipped_studies()],
)
def test_a_shipped_study_runs_to_its_recorded_result(command, name):
    done = command("run", name, "--out", "results")
    assert done.status == 0, done.err
    results, record = load_results("results"), shipped_record.read(name)
    assert results["status"] == "converged"
    assert results["verdict"]["sentences"][0] in Path("results/report.html").read_text(encoding="utf-8")
    assert shipped_record.findings(results) == record["findings"]
    assert shipped_record.differences(record, results) == []
    error = shipped_record.LIMIT * math.sqrt(2) * record["life"]["log_error"]
    tolerance = shipped_record.life_tolerance(results) + error
    for mode, years in record["life"]["modes"].items():
        assert results["life"]["modes"][mode] == (years and pytest.approx(years, rel=tolerance)), mode
    if name == "tidal":
        steps = {step["label"]: step["beta"] for step in results["model_error"]["steps"]}
        assert steps["Uncertain parameters"] == pytest.approx(3.35, abs=0.1)  # as release 0.1 gave


def test_the_record_tells_a_wrong_result_from_a_rough_one():
    results = load_results(ROOT / "tests/fixtures/release-0.2.0/results.json")
    record, pf = {"figures": shipped_record.figures(results)}, results["pf"]
    assert shipped_record.differences(record, results) == []
    pf["cumulative"][-1] *= math.exp(3 * pf["cov"][-1])
    assert shipped_record.differences(record, results) == []
    pf["cumulative"][-1] *= math.exp(11 * pf["cov"][-1])
    pf["cov"][-1] = 1.0
    del results["system"]
    wrong, *lost = shipped_record.differences(record, results)
    assert wrong.startswith("ln Pf in year 20 is")
    assert lost
    assert all(problem.startswith("system") and problem.endswith("missing") for problem in lost)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.name.startswith(("how-to", "tutorial"))],
    ids=lambda page: page.stem,
)
def test_a_how_to_page_works_as_written(command, page):
    namespace, steps = {}, 0
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if text.startswith("# file: "):
            name, _, content = text.removeprefix("# file: ").partition("\n")
            Path(name).write_text(content, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
            steps += 1
        elif language == "sh":
            for line in filter(
                None, (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
            ):
                assert line[0] == "bladerisk"
                done = command(*line[1:])
                assert done.status == 0, done.err
                steps += 1
    assert steps


@pytest.mark.slow
def test_the_notebook_runs_and_shows_model_error_lowering_beta():
    notebook, names = ROOT / "examples" / "calibration_uncertainty.ipynb", {}
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), notebook.name, "exec"), names)
    beta = names["least_beta"]
    for priors in ("weak", "library"):
        assert (
            beta[f"{priors} priors, with model error"] < beta[f"{priors} priors, without model error"] - 0.3
        )
    assert names["own_curve"].status == "converged"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_in_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
