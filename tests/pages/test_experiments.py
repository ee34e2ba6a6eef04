"""The book and an experiment on it, and edits that a second click interrupts."""

import io
import threading
from dataclasses import replace

import pandas as pd
import pytest
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.testing.v1 import AppTest

import engine
from engine.analyses.what_if.differences import changes_in_words
from engine.files.frames import from_frame, to_frame
from engine.files.saving import table_csv
from engine.report.document import report_html
from engine.report.results import compute
from engine.report.workbook import report_workbook
from engine.runtime.locations import APP_ROOT
from pages.ui.session import edit_queue, upload_store, url
from pages.ui.widgets.editor import with_edits
from tests.support import books
from tests.support.apps import open_view, run

BOOK = books.scenario(paths=100, step="1Y")


def changes(app):
    return [line for text in app.sidebar.text for line in text.value.split("\n") if "•" in line]


def reloaded(app):
    again = AppTest.from_file(APP_ROOT / "pages" / "_main.py", default_timeout=120)
    again.query_params.update(app.query_params)
    return run(again.switch_page("glossary.py"))


def with_seed(app, seed):
    app.number_input("simulation_seed").set_value(seed)
    return run(app)


def click(app, key):
    app.button(key).click()
    return run(app)


def test_an_experiment_is_listed_discarded_and_adopted_and_survives_a_reload(
    open_page, monkeypatch
):
    monkeypatch.setattr(upload_store, "STORE", upload_store.ScenarioStore(10**6))
    monkeypatch.setattr(url, "_browser", lambda: "mine")
    app = open_page("exposure.py", BOOK.edit("simulation", seed=1))
    assert "unchanged" in app.sidebar.caption[-1].value
    listed = ["• Simulation: seed from 1 to 7"]
    assert changes(with_seed(app, 7)) == changes(reloaded(app)) == listed
    assert click(app, "discard").session_state["scenario"].simulation.seed == 1
    assert not changes(app)
    assert changes(click(app, "undo")) == listed

    assert not changes(click(app, "adopt"))
    assert changes(reloaded(with_seed(app, 8))) == ["• Simulation: seed from 7 to 8"]
    open_view(run(app.switch_page("what_if.py")), "Try a change")
    run(next(each for each in app.button if each.label == "Pin as baseline").click().root)
    assert reloaded(app).session_state["baseline"].scenario.simulation.seed == 8

    monkeypatch.setattr(url, "_browser", lambda: "another")
    assert changes(other := reloaded(app)) == ["• Simulation: seed from 1 to 8"]
    assert "baseline" in other.warning[0].value


def test_an_upload_joins_the_book_and_the_experiment_does_not(open_page):
    app = with_seed(open_page("exposure.py", BOOK.edit("simulation", seed=1)), 7)
    larger = BOOK.edit("trades", "T", notional=5e6).trades
    run(app.switch_page("book.py")).file_uploader[0].upload(
        "trades.csv", table_csv("trades", larger)
    )
    assert changes(run(app)) == ["• Simulation: seed from 1 to 7"]
    book = click(app, "discard").session_state["scenario"]
    assert (book.simulation.seed, book.trades[0].notional) == (1, 5e6)


def test_an_experiments_report_and_workbook_say_so():
    tried = BOOK.edit("netting_sets", BOOK.netting_sets[0].netting_set, margined=True)
    plain = compute(tried, ["exposure"])
    stamped = replace(plain, changes=changes_in_words(BOOK, tried))
    page = report_html(stamped).decode().split('<div class="headlines">')[0]
    assert "1 input was changed" in page and "margined from no to yes" in page
    assert b"Experiment" not in report_html(plain).split(b"<script>")[0]
    about = pd.read_excel(io.BytesIO(report_workbook(stamped)), "about")
    assert about["key"][0] == "Experiment" and "Changed" in set(about["key"])


@pytest.mark.parametrize(("model", "opens"), [("cir", True), ("hull-white", False)])
def test_a_slow_edit_that_a_second_click_stops_is_made_or_refused(
    open_page, monkeypatch, model, opens
):
    app, edit = open_page("exposure.py"), engine.Scenario.edit  # It has no curve to fit.
    before = app.session_state["scenario"]

    def clicked_meanwhile(*address, **changes):
        monkeypatch.setattr(engine.Scenario, "edit", edit)
        get_script_run_ctx().script_requests.request_stop()  # As a click does.
        return edit(*address, **changes)

    monkeypatch.setattr(engine.Scenario, "edit", clicked_meanwhile)
    app.selectbox("model_model").set_value(model).run()
    assert app.session_state["scenario"] is before and not app.metric, "The run was not stopped"
    after = run(app.switch_page("glossary.py")).session_state["scenario"]
    assert (after.rates[0].model == model) == opens
    assert any("was not made" in each.value for each in app.toast) != opens
    assert len(app.session_state["history"]) == opens


def test_edits_from_runs_that_overlap_are_each_made_once_and_in_order(monkeypatch):
    queue, made = edit_queue._Queue(), []
    monkeypatch.setattr(edit_queue, "_queue", lambda: queue)
    started, second_is_queued = threading.Event(), threading.Event()

    def slow():
        started.set()
        second_is_queued.wait()
        return lambda: made.append("first")

    first_run = threading.Thread(target=edit_queue.carry_out, args=(slow,))
    first_run.start()
    started.wait()
    finish = edit_queue.finish
    monkeypatch.setattr(edit_queue, "finish", lambda: (second_is_queued.set(), finish()))
    edit_queue.carry_out(lambda: lambda: made.append("second"))
    assert made == ["first", "second"]
    first_run.join()


def test_a_grids_edits_reach_the_scenario():
    book = books.scenario([books.trade(trade_id="A"), books.trade(trade_id="B")])
    frame = to_frame(book, "trades")
    copied = frame.iloc[0].dropna().map(lambda v: str(v) if isinstance(v, pd.Timestamp) else v)
    edits = {
        "edited_rows": {1: {"notional": 5, "maturity": "2033-02-01T00:00:00.000", "index": None}},
        "added_rows": [dict(copied) | {"trade_id": "C", "rate (%)": 2.5, "_index": None}],
        "deleted_rows": [0],
    }
    second, third = from_frame(book, "trades", with_edits(frame, edits)).trades
    assert (second.trade_id, second.notional, str(second.maturity)) == ("B", 5, "2033-02-01")
    assert third == replace(book.trades[0], trade_id="C", rate=0.025)
    empty = to_frame(book, "fixings")
    row = {"added_rows": [{"date": "2026-01-02"}, {}], "edited_rows": {}, "deleted_rows": []}
    assert with_edits(empty, row)["date"].tolist()[0] == pd.Timestamp(2026, 1, 2)
