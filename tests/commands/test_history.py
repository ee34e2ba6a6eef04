"""Recording runs from the command line, and the report's first page."""

import io
import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import engine
from engine import cli
from engine.analyses.history import database, recording
from engine.analyses.history.analysis import leading_up_to
from engine.analyses.history.days import Day
from engine.cli import main
from engine.report import findings
from engine.report.document import report_html
from engine.report.results import compute
from tests.support import days
from tests.support.days import first, second, third


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(scenario, *options, command="run"):
    engine.save(scenario, "day.zip")
    return main([command, "day.zip", "--only", "exposure,what_if", *options])


def test_a_scheduled_run_records_each_day_and_fails_on_a_breach(tmp_path, capsys):
    options = "--history", "h.db", "--fail-on-breach"
    assert [run(day, *options) for day in (first(), second(), third())] == [0, 3, 3]
    assert "over its PFE limit of EUR 1.50m" in (said := capsys.readouterr().err)
    assert "has lasted 3 days, since 16 Jan 2026" in said
    assert sorted(path.name for path in tmp_path.iterdir()) == ["day.zip", "h.db"]

    assert run(third(), "--history", "h.db", "--out", "out") == 0
    assert "takes the place of run 3" in capsys.readouterr().err
    kept = zipfile.ZipFile(io.BytesIO(database.recorded_results(tmp_path / "h.db", 4)))
    written = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    del written["run_record.csv"]
    assert {name: kept.read(name) for name in kept.namelist()} == written
    assert list(engine.history("h.db")["history"].names_in_breach) == [0, 1, 1]

    assert run(third().edit(name="Desk 19 Jan"), "--history", "h.db") == 0
    assert "first run of Desk 19 Jan (EUR), and the file also holds Desk" in capsys.readouterr().err


def test_two_books_with_the_default_name_are_not_merged(tmp_path, capsys):
    one, next_day = (day().edit(name="My book") for day in (first, second))
    other = next_day.edit(trades=[replace(t, notional=7 * t.notional) for t in next_day.trades])
    database.record(path := tmp_path / "h.db", Day.of(one), {})
    assert run(other, "--history", "h.db") == 2
    assert "Give this book its own name" in capsys.readouterr().err
    assert run(other, "--history", "h.db", "--out", "r.html", command="report") == 2
    assert leading_up_to(other, path) is None
    recording.check_own_book(path, next_day)
    recording.check_own_book(path, other.edit(name="Another desk"))
    assert len(leading_up_to(next_day, path).days) == 2


def test_an_import_is_given_a_name_that_its_mapping_keeps():
    exports = str(Path(__file__).parents[1] / "files" / "bank-export")
    named = "--name", "Rates desk", "--accept-guesses", "--write-mapping", "m.toml"
    assert main(["import", exports, "--out", "monday", *named]) == 0
    assert main(["import", exports, "--out", "tuesday", "--mapping", "m.toml"]) == 0
    assert engine.load("monday").name == engine.load("tuesday").name == "Rates desk"


def test_a_breach_fails_a_run_only_by_the_flag_and_no_history_is_written_unasked(tmp_path):
    assert run(second(), "--out", "out") == 0
    assert run(second(), "--out", "out", "--fail-on-breach") == 3
    assert {path.suffix for path in tmp_path.rglob("*")} == {"", ".zip", ".csv"}


def test_a_run_that_cannot_be_recorded_or_watched_does_nothing(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("Not a database. " * 20)
    for scenario, options, words in (
        (first(), ["--history", "notes.txt"], "not a Wrongway history"),
        (first(), ["--history", "absent/h.db"], "folder that does not exist"),
        (first().edit(pfe_limits=[]), ["--fail-on-breach"], "no limit can be tested"),
    ):
        assert run(scenario, "--out", "out", *options) == 2
        assert words in capsys.readouterr().err
    assert main(["--history", "absent.db"]) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["day.zip", "notes.txt"]


def test_the_dashboard_starts_on_the_last_recorded_day(tmp_path, monkeypatch):
    opened, environment = [], dict(os.environ)
    monkeypatch.setattr(os, "environ", environment)
    monkeypatch.setattr(
        "streamlit.web.cli.main",
        lambda *_, **__: opened.append(engine.load(environment[cli.SCENARIO_VARIABLE])),
    )
    days.recorded(tmp_path / "h.db", third(), first())
    assert main(["--history", "h.db", "--no-browser"]) == 0
    assert (opened, environment[cli.HISTORY_VARIABLE]) == ([third()], str(tmp_path / "h.db"))


def first_page(html):
    return " ".join(re.sub(r"<.*?>", " ", re.search(r"<header.*</header>", html, re.S)[0]).split())


def test_the_report_opens_on_its_findings(tmp_path):
    days.recorded(tmp_path / "h.db")
    assert run(third(), "--history", "h.db", "--out", "r.html", command="report") == 0
    html = (tmp_path / "r.html").read_text("utf-8")
    page, tables = first_page(html), engine.history("h.db", start=days.SECOND)
    assert "B &lt;b&gt;&amp;&#39;[x](y) is EUR" in page
    assert "The breach has lasted 3 days" in page
    assert "Changes since 16 Jan 2026" in page
    assert f"{tables['counterparty_history'].peak_pfe.iloc[-1]:,.0f}" in page
    assert all(step in page for step in tables["move"].step)
    assert "wrongway run" not in page
    assert "digest" not in page
    assert len(tables["runs"]) == 3


def test_the_findings_say_what_is_not_known(tmp_path):
    blind = first().edit("counterparties", "A", hazard_rate=None)
    results = compute(blind.edit(pfe_limits=blind.pfe_limits[:1]), ["exposure", "xva", "what_if"])
    assert list(findings.warnings(results)) == [
        "The book has no total CVA, since a credit input is missing for A.",
        "Correlations: None is given, so all the risk factors move independently.",
        "The bank's own credit: There is no DVA. Add the bank to the counterparties, and name it "
        "as the bank.",
        "A: There is no CVA. Give a hazard rate or CDS spreads.",
    ]
    page = first_page(report_html(results).decode())
    for words in ("No limit is breached", "No limit is set for B", "No earlier day"):
        assert words in page
    assert "were not tested" in first_page(report_html(compute(second(), ["exposure"])).decode())
    assert leading_up_to(first(), days.recorded(tmp_path / "h.db")) is None
