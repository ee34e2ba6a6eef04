"""The product in real Chromium."""

import os
import sys

import pandas as pd
import pytest
from playwright.sync_api import expect

import engine
from engine.figures.style import money
from engine.runtime.locations import APP_ROOT
from tests.support import books
from tests.support.browser import Visitor, chromium, server, wrongway_command

TRADES = """Trade ID;Netting set;Type;Currency;Notional;Direction;Start;Maturity;Rate
MINE-1;CEDAR-CSA;swap;USD;80.000.000;payer;04/10/2022;04/10/2032;3,1
MINE-2;CEDAR-CSA;swap;USD;30.000.000;receiver;15/03/2023;15/03/2028;3,6
"""
EXAMPLE_TRADES = str(len(engine.load("example-bank").trades))
CURVE = "currency,tenor,kind,rate\nUSD,6M,deposit,4%\nUSD,5Y,swap,4.2%\nUSD,10Y,swap,4.3%\n"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    with server(
        [wrongway_command(), "--no-browser", "--port"], tmp_path_factory.mktemp("cwd")
    ) as at:
        yield at


def peak_pfe(scenario, netting_set="CEDAR-CSA"):
    summary = engine.exposure(scenario)["exposure_summary"].set_index("netting_set")
    return money(summary.peak_pfe[netting_set], "USD")


def test_the_main_job(browser, tmp_path):
    """On a server that has never run, in a folder that is not the checkout."""
    (trades := tmp_path / "my book.csv").write_text(TRADES)
    (curve := tmp_path / "curves.csv").write_text(CURVE)
    command = [wrongway_command(), "--no-browser", "--port"]
    empty = os.environ.get("WRONGWAY_TEST_CACHE_DIR") or str(tmp_path / "cache")  # CI reuses it.
    with server(command, tmp_path, WRONGWAY_CACHE_DIR=empty) as address:
        user = Visitor(browser, f"{address}/exposure")
        expect(user.page.get_by_text("Compiling the engine")).to_be_visible()
        user.sees_figure("Peak PFE", peak_pfe(engine.load("example-bank"), "ELM-NO-NETTING"))

        user.goes_to("Book and market")
        user.uploads(trades, curve)
        user.sees("my book.csv, row 2, column rate")
        user.sees_figure("Trades", EXAMPLE_TRADES)
        user.clicks("Confirm and load")
        user.sees_figure("Trades", "2")
        user.sees("Your files give no rate model")
        user.clicks("They are right")
        uploaded = engine.load(user.downloads("Save scenario", tmp_path / "uploaded.zip"))
        assert [(t.notional, t.rate) for t in uploaded.trades] == [(8e7, 0.031), (3e7, 0.036)]
        assert [quote.rate for quote in uploaded.curves] == [0.04, 0.042, 0.043]

        user.goes_to("Exposure")
        user.sees_figure("Peak PFE", peak_pfe(uploaded))
        changed = uploaded.edit("netting_sets", "CEDAR-CSA", threshold=0)
        assert peak_pfe(changed) != peak_pfe(uploaded)
        user.page.get_by_role("slider", name="Threshold").press("Home")
        user.sees_figure("Peak PFE", peak_pfe(changed))
        saved = user.downloads("Save scenario", tmp_path / "saved.zip")
        assert engine.load(saved) == changed

        later = Visitor(browser, f"{address}/book")
        later.sees_figure("Trades", EXAMPLE_TRADES)
        later.uploads(saved)
        later.sees_figure("Trades", "2")
        later.goes_to("Exposure")
        later.sees_figure("Peak PFE", peak_pfe(changed))
        later.goes_to("CVA")
        later.page.get_by_text("Every netting set, and all tables").click()
        table = pd.read_csv(later.downloads("Download table", tmp_path / "cva.csv"))
        assert table.cva[0] == pytest.approx(engine.xva(changed)["xva"].cva[0], rel=1e-9)


def test_streamlit_run_serves_the_same_app(browser):
    command = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.port"]
    with server(command, APP_ROOT) as address:
        user = Visitor(browser, f"{address}/cva?example=basel-swap")
        cva = engine.xva(engine.load("basel-swap"))["xva"].cva[0]
        user.sees_figure("Book CVA", money(cva, "EUR"))


def test_a_bad_upload_lists_its_faults_and_changes_nothing(browser, address, tmp_path):
    bad = TRADES.replace("15/03/2028", "31/02/2028").replace("CEDAR-CSA", "NOWHERE", 1)
    (path := tmp_path / "trades.csv").write_text(bad.replace(";Rate", ";Rate (%)"))
    user = Visitor(browser, f"{address}/book")
    user.sees_figure("Trades", EXAMPLE_TRADES)
    user.uploads(path)
    user.sees("Go on without 1 trade")
    user.sees('row 2, column netting_set: "NOWHERE" is not in netting_sets')
    user.sees("that month has 29 days")
    user.sees_figure("Trades", EXAMPLE_TRADES)

    user.goes_to("Home")
    user.goes_to("Book and market")
    user.sees("Waiting: trades.csv")
    (path := tmp_path / "fixed.csv").write_text(TRADES.replace(";Rate", ";Rate (%)"))
    user.uploads(path)
    user.sees_figure("Trades", "2")


def test_editing_a_cell_in_place(browser, address):
    user = Visitor(browser, f"{address}/book?example=basel-swap")
    user.sees_figure("Notional", "EUR 100m")

    def type_notional(text):
        user.page.get_by_test_id("stDataFrame").click(position={"x": 130, "y": 50}, delay=100)
        for _ in range(4):
            user.page.keyboard.press("ArrowRight", delay=100)
        user.page.keyboard.press("Enter")
        user.page.locator("#portal input").fill(text)
        user.page.keyboard.press("Enter", delay=100)

    type_notional("250000000")
    user.sees_figure("Notional", "EUR 250m")
    type_notional("0")
    user.sees("trades, row 2, column notional")
    user.goes_to("Home")
    user.goes_to("Book and market")
    user.sees("These edits are not applied yet")
    user.sees_figure("Notional", "EUR 250m")
    user.clicks("Undo")
    expect(user.page.get_by_text("These edits are not applied yet")).to_have_count(0)
    user.sees_figure("Notional", "EUR 250m")
    user.clicks("Undo")
    user.sees_figure("Notional", "EUR 100m")


def test_users_text_stays_text(browser, address, tmp_path):
    name = '[x](y) <a href="y">A&B</a> $1$ `*z*`'
    scenario = books.scenario([books.trade(trade_id=name)]).edit(name=name, description=name)
    engine.save(scenario, folder := tmp_path / "in")
    for table in ("netting_sets", "counterparties"):
        rows = pd.read_csv(path := folder / f"{table}.csv")
        rows.replace("CPTY", name).to_csv(path, index=False)
    user = Visitor(browser, f"{address}/book")
    user.sees_figure("Trades", EXAMPLE_TRADES)
    user.uploads(*folder.iterdir())
    user.sees_figure("Trades", "1")
    for page in ("Book and market", "Exposure", "CVA", "Home"):
        user.goes_to(page)
        user.page.get_by_text("How this is computed").click()
        expect(user.page.locator(".katex").first).to_be_visible()
        expect(user.page.locator("a[*|href='y'], em, .katex-error")).to_have_count(0)
    expect(user.page.locator(".ytick")).to_have_text(name)
