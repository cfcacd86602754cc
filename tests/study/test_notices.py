"""Warnings are records, in results, in stored posteriors, on the page and in the terminal."""

import ast
import json
import pickle
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import get_args

import bladerisk
import pytest
from bladerisk.core.notices import Severity, caution, critical, note, ranked, serious
from bladerisk.reporting.exhibits import Panel, Report
from bladerisk.reporting.html import panel_html, report_html
from bladerisk.reporting.text import panel_text

FIXTURES = Path(__file__).parents[1] / "fixtures"
MIXED = [
    note("minor", "Worth knowing."),
    "A <plain> string.",
    serious("grave", "The life may be too long.", "Test more.").about("Calibration caps"),
    critical("failed", "A check failed."),
]


def test_a_notice_is_its_text_and_reaches_a_worker_whole():
    sent = pickle.loads(pickle.dumps(MIXED[2]))
    assert sent == json.loads(json.dumps(sent)) == "Calibration caps: The life may be too long. Test more."
    assert (sent.code, sent.severity, sent.cure) == ("grave", "serious", "Test more.")


def test_ranking_merges_a_warning_passed_on_but_not_those_of_two_sources():
    few = caution("few", "There are few.")
    assert [each.code for each in ranked(MIXED)] == ["failed", "grave", "other", "minor"]
    assert len(ranked([few.about("caps")], [few.about("caps").about("Design")])) == 1
    assert len(ranked([few.about("caps")], [few.about("webs")])) == 2


def test_a_saved_posterior_keeps_its_notices_and_its_summary_lists_them(tmp_path):
    posterior = replace(bladerisk.load_posterior(FIXTURES / "posterior-format-3.nc"), warnings=MIXED)
    opened = bladerisk.load_posterior(posterior.save(tmp_path / "again.nc"))
    summary = opened.summary()
    assert summary == posterior.summary() and summary["warnings"] == MIXED
    assert opened.warnings[2].origin == ("Calibration caps",)
    assert summary["notices"][1:3] == [
        {"code": "other", "severity": "caution", "text": MIXED[1], "cure": ""},
        {"code": "grave", "severity": "serious", "text": MIXED[2], "cure": "Test more."},
    ]


@pytest.mark.parametrize(
    ("number", "codes"), [(1, ["other", "other"]), (2, ["other"]), (3, ["rows-left-out", "short-record"])]
)
def test_every_format_of_posterior_opens_with_notices(number, codes):
    posterior = bladerisk.load_posterior(FIXTURES / f"posterior-format-{number}.nc")
    assert [warning.code for warning in posterior.warnings] == codes


def test_grave_warnings_stand_beside_the_verdict_and_the_rest_below():
    report = Report("Blade", [], MIXED, [], "", "met", ["It meets its target."])
    verdict, rest = report_html(report, str).split("<body>")[1].split("</header>")
    assert re.findall(r'"severity (\w+)"', verdict) == ["critical", "serious"]
    assert re.findall(r'"severity (\w+)"', rest) == ["caution", "note"]
    assert "the 2 other warnings" in verdict and "A &lt;plain&gt; string." in rest


def test_a_page_without_a_verdict_still_shows_its_grave_warnings():
    page = report_html(Report("Coupons", [], MIXED, [], ""), str)
    assert re.findall(r'"severity (\w+)"', page) == list(get_args(Severity))


@pytest.mark.parametrize("shown", [panel_text, panel_html])
def test_a_panel_ranks_its_warnings_and_says_their_severity(shown):
    labels = re.findall(r"Warning[^:]*", shown(Panel("Life", [], MIXED)))
    assert labels == ["Warning (critical)", "Warning (serious)", "Warning", "Warning (minor)"]


def test_each_code_is_kebab_case_and_has_one_severity():
    severities = defaultdict(set)
    for path in Path(bladerisk.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match call:
                case ast.Call(ast.Name(name), [ast.Constant(code), *_]) if name in get_args(Severity):
                    severities[code].add(name)
                case ast.Call(ast.Attribute(attr="warn"), [ast.Constant(code), _, *_]):  # a reader's table
                    severities[code].add("caution")
    assert {"wet-dry-cross", "unused-columns"} <= set(severities)
    assert [code for code in severities if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)] == []
    assert {code: each for code, each in severities.items() if len(each) > 1} == {}
