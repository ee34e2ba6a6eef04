"""The History page."""

import json

import pytest

from engine.analyses.history.days import History
from engine.cli import HISTORY_VARIABLE
from engine.figures.style import money
from pages.ui.history import books
from tests.support import days
from tests.support.apps import figures, run
from tests.support.days import AWKWARD, first, second, third, valued

TABS = ("Over time", "What moved", "Breaches", "Open a day")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv(HISTORY_VARIABLE, str(tmp_path / "h.db"))
    return days.recorded(tmp_path / "h.db")


def view(app, tab):
    app.session_state["history_view"] = tab
    assert not run(app).error
    return app


def test_it_shows_the_recorded_days_reopens_one_and_writes_nothing(open_page, path):
    before, app = path.read_bytes(), open_page("history.py", third())
    assert figures(app)["Book's CVA"] == money(valued(third()).figures.totals["cva"], "EUR")
    assert figures(app)["Names in breach"] == "1"
    lines = json.loads(app.get("plotly_chart")[0].proto.spec)["data"]
    assert [line["name"] for line in lines] == ["B &lt;b&gt;&amp;'[x](y)", "A"]
    assert list(view(app, "Breaches").dataframe[0].value.age_days) == [3]
    assert view(app, "What moved").dataframe[0].value.step[0] == "Ended trades"
    app.selectbox(key="history_counterparty").set_value(AWKWARD)
    assert "has lasted 3 days" in " ".join(each.value for each in view(app, TABS[0]).markdown)
    app.session_state["history_from"] = days.FIRST
    assert "New trades" in view(app, "What moved").main.text[0].value

    view(app, "Open a day").selectbox(key="history_run").set_value(2)
    next(each for each in view(app, "Open a day").button if each.label == "Open this day").click()
    assert view(app, "Open a day").session_state["scenario"] == second()
    assert path.read_bytes() == before


def test_a_book_with_no_recorded_day_is_shown_as_it_is_now(open_page, path):
    app = open_page("history.py", first().edit(name="An upload"))
    assert "the open book as it is now" in app.main.caption[0].value
    for tab in TABS:
        view(app, tab)
    app.selectbox(key="history_book").set_value("Desk (EUR)")
    assert figures(run(app))["Names in breach"] == "1"


def test_with_no_file_the_examples_days_are_marked_as_invented(open_page, monkeypatch):
    runs = tuple(map(valued, (first(), second())))
    monkeypatch.setattr(books, "illustrative_history", lambda: History(runs[0].book, runs, True))
    app = open_page("history.py", "sa-ccr-1")
    assert "invented" in app.main.caption[0].value
    for tab in TABS:
        view(app, tab)
