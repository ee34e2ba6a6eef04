"""A bank's exports, unedited, from "Start a new book" to CVA and capital, and on to tomorrow."""

from playwright.sync_api import expect

import engine
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import REGIMES
from engine.figures.style import money
from tests.support.browser import Visitor, chromium, server, wrongway_command
from tests.support.exports import FIRST_DAY, NEXT_CURVE


def test_from_a_banks_exports_to_cva_capital_and_the_next_day(tmp_path):
    command = [wrongway_command(), "--no-browser", "--port"]
    with chromium() as browser, server(command, tmp_path) as address:
        user = Visitor(browser, f"{address}/?example=basel-swap")
        user.clicks("Start a new book")
        user.sees("Needs trades and a curve of interest rates.")
        user.uploads(*FIRST_DAY)
        user.sees('"4.0250" has no unit')
        user.clicks("Confirm and open this book")
        user.sees("The book is open")
        mapping = user.downloads("Save the mapping", tmp_path / "mapping.toml")
        book = engine.load(user.downloads("Save scenario", tmp_path / "book.zip"))
        assert (str(book.valuation_date), book.currency) == ("2026-12-18", "USD")
        assert not (book.pfe_limits or book.stresses or book.xva.own_name or book.description)
        assert [row.rating for row in book.counterparties] == ["A+", "BB+", "BBB", "AA"]

        user.goes_to("CVA")
        user.sees_figure("Book CVA", money(engine.xva(book)["xva_total"].cva[0], "USD"))
        user.goes_to("Basel capital")
        capital = Assessment.of(book).stack(REGIMES["final-standardised"])["capital"]
        user.sees_figure("Total capital", money(capital, "USD"))
        user.goes_to("What if")
        user.page.get_by_role("tab", name="Try a change").click()
        user.sees("Baseline: My book, as loaded")
        expect(user.page.get_by_role("button", name="Back to the baseline").first).to_be_disabled()

        user.goes_to("Book and market")
        user.uploads(NEXT_CURVE)
        user.sees_figure("Valuation date", "21 Dec 2026")
        expect(user.page.get_by_text("Our guess")).to_have_count(0)
        expect(user.page.get_by_text("Are these right")).to_have_count(0)

        later = Visitor(browser, f"{address}/?example=basel-swap")
        later.clicks("Start a new book")
        later.sees("Needs trades")
        later.uploads(mapping, NEXT_CURVE, *(path for path in FIRST_DAY if "OIS" not in path.name))
        later.sees("The book is open")
        later.sees("21 Dec 2026")
