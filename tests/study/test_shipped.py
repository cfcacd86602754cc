"""Every shipped study runs, and the commands and code of the manual work as they are written."""

import json
import re
import shlex
from pathlib import Path

import pytest
from bladerisk import load_results
from bladerisk.study.documents import shipped_studies

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "name",
    [name if name == "tidal" else pytest.param(name, marks=pytest.mark.slow) for name in shipped_studies()],
)
def test_a_shipped_study_runs_to_a_trusted_report(command, name):
    done = command("run", name, "--out", "results")
    assert done.status == 0, done.err
    found = load_results("results")
    assert found["status"] == "converged"
    assert 1e-6 < found["pf"]["cumulative"][-1] < 1
    assert found["verdict"]["sentences"][0] in Path("results/report.html").read_text(encoding="utf-8")
    if name == "tidal":
        steps = {step["label"]: step["beta"] for step in found["model_error"]["steps"]}
        assert steps["Uncertain parameters"] == pytest.approx(3.35, abs=0.1)  # as release 0.1 gave
        assert found["verdict"]["outcome"] == "missed"
    if name == "tidal-blade":
        assert found["verdict"]["outcome"] == "met"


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
