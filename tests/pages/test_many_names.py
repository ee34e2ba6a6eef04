"""Pages on a book of many names do no work for the names that they need not."""

from datetime import date

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.counterparty.standing import MOST_NAMES_SIMULATED, most_pressing, summaries
from engine.cli import SCENARIO_VARIABLE
from engine.figures.credit import quoted
from engine.files.loading import example_title, examples, load_example
from engine.report import chapters
from engine.report.first_figures import first_figures
from engine.report.results import compute
from engine.runtime import cache
from engine.runtime.locations import APP_ROOT
from pages.ui.shell import long_work
from tests.support import books
from tests.support.apps import open_view, run

pytestmark = pytest.mark.slow
NAMES = [f"C{k}" for k in range(3 * MOST_NAMES_SIMULATED)]
CREDIT = {"recovery": 0.4, "hazard_rate": 0.02, "rating": "BBB", "sector": "industrial"}


def bank(names=NAMES):
    """Each name has one swap, larger than the last one's. C1's and C2's lack a fixing."""
    trades = [
        books.trade(
            trade_id=f"T{k}",
            netting_set=f"N{k}",
            notional=1e6 * (k + 1),
            start=date(2025, 12, 1) if k in (1, 2) else date(2026, 3, 1),
            maturity=date(2027, 12, 1),
        )
        for k in range(len(names))
    ]
    sets = [books.netting_set(netting_set=f"N{k}", counterparty=n) for k, n in enumerate(names)]
    return books.scenario(paths=100, step="1Y").edit(
        trades=trades,
        netting_sets=sets,
        counterparties=[{"counterparty": name} | CREDIT for name in [*names, "BANK"]],
        pfe_limits=[{"counterparty": n, "limit": 1e3 if n == "C7" else 1e7} for n in names],
    )


@pytest.fixture
def visit(monkeypatch, tmp_path):
    """Opens a page by its address, on a server with nothing cached."""
    engine.save(bank(), source := tmp_path / "bank.zip")
    monkeypatch.setenv(SCENARIO_VARIABLE, str(source))

    def open_(page):
        cache.CACHE.clear()
        cache.computed.clear()
        app = AppTest.from_file(APP_ROOT / "pages" / "_main.py", default_timeout=120)
        return run(app.switch_page(page))

    return open_


def names_simulated():
    """Since this was last asked. Each name has one netting set, whose dates are chosen once."""
    count = cache.computed["choose_days"]
    cache.computed.clear()
    return count


@pytest.mark.parametrize("page", ["counterparty.py", "exposure.py"])
def test_a_page_about_one_name_simulates_it_alone_and_has_only_its_warnings(visit, page):
    def warnings():
        return [text.value for text in app.main.text if "A rate has fixed" in text.value]

    app = visit(page)
    assert names_simulated() == 1
    assert "C7" in str(app.selectbox[0].format_func(app.selectbox[0].value))
    assert not warnings()
    stakes = []
    for name in ("C1", "C2"):
        app.session_state["views"].counterparty = name
        run(app)
        assert names_simulated() == 1
        (warning,) = warnings()
        assert warning.startswith(f"T{name[1]}: ")
        stakes.append(float(warning.split()[-2].replace(",", "")))
    assert stakes[1] / stakes[0] == pytest.approx(3 / 2, rel=1e-3)


def test_a_rerun_asks_for_no_other_name_and_an_edit_simulates_one(visit, monkeypatch):
    app, asked, key = visit("home.py"), [], cache._key
    assert names_simulated() == len(NAMES)
    monkeypatch.setattr(cache, "_key", lambda *args: asked.append(args) or key(*args))
    for page in ("home.py", "cva.py", "history.py"):
        run(app.switch_page(page))
        asked.clear()
        run(app)
        assert len(asked) < len(NAMES), page
    names_simulated()
    app.session_state["scenario"] = app.session_state["scenario"].edit("trades", "T3", rate=0.05)
    for page in ("home.py", "cva.py", "history.py"):
        run(app.switch_page(page))
    assert names_simulated() == 1


def test_a_large_book_with_no_limits_opens_on_its_largest_name():
    assert most_pressing(open_book(bank().edit(pfe_limits=[]))) == NAMES[-1]


def test_the_figures_that_pages_show_first_are_the_analyses_own():
    scenario, chosen = bank(NAMES[:3]), ["exposure", "xva", "capital"]
    scenario = scenario.edit("capital", simulate=False)
    whole = compute(scenario, chosen)
    assert summaries(open_book(scenario)).equals(whole.tables["counterparty_summary"])
    first = list(chapters.headlines(first_figures(scenario, chosen)))
    assert first == list(chapters.headlines(whole)) and len(first) == 7


def test_a_chart_of_very_many_quoted_names_draws_their_range_and_the_chosen():
    rows = pd.DataFrame({"name": [f"C{k}" for k in range(400)], "time": 5.0, "spread": range(400)})
    others, chosen = quoted(rows, "spread", "C0").data
    assert others.name == "150 of the other 399 names, from tightest to widest"
    assert len(set(others.text)) == 150 and {"C1", "C399"} <= set(others.text)
    assert chosen.name == "C0"


def test_an_examples_title_is_its_scenarios_name():
    assert all(example_title(name) == load_example(name).name for name in examples())


def test_an_edit_that_is_cancelled_while_it_is_checked_waits_to_be_resumed_or_undone(
    visit, monkeypatch
):
    monkeypatch.setattr(long_work, "_SECONDS_FOR_CACHED_WORK", 0)
    app = visit("book.py")
    before = app.session_state["scenario"]
    for button, seed in (("undo_work", before.simulation.seed), ("resume_work", 7)):
        open_view(app, "Settings")
        with monkeypatch.context() as clicked:  # As if Cancel were clicked at once.
            clicked.setattr(long_work._Work, "is_cancelled", lambda _: True)
            next(each for each in app.number_input if each.label == "Seed").set_value(7)
            run(app)
        assert "Your change has not been made yet" in app.markdown[0].value
        assert app.session_state["scenario"] is before
        app.button(button).click()
        run(app)
        assert app.session_state["scenario"].simulation.seed == seed
