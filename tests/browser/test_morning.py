"""A risk manager's morning: from a breach to its trades, a cure, and back to the book."""

from playwright.sync_api import expect

from tests.support.browser import Visitor, chromium, server, wrongway_command

BREACH = "Elm Airlines peaks USD"


def test_from_a_breach_to_its_trades_and_a_cure_that_is_discarded(tmp_path):
    command = [wrongway_command(), "--no-browser", "--port"]
    with chromium() as browser, server(command, tmp_path) as address:
        user = Visitor(browser, address, 1280, 720)
        page, sidebar = user.page, user.page.get_by_test_id("stSidebar")
        user.sees(BREACH)
        user.clicks("See why")
        page.get_by_role("tab", name="Trades behind it").click()
        user.sees("It comes from these trades")
        first = page.get_by_test_id("stDataFrame").locator("tbody tr").first
        expect(first).to_contain_text("Payer swap, USD 35,000,000 at 3.143%, to Jun 2032")

        page.get_by_role("tab", name="What would cure it").click()
        user.sees("Trying one starts an experiment")
        expect(sidebar).to_contain_text("The book, unchanged")
        cure = page.get_by_test_id("stHorizontalBlock").filter(has_text="Sign a CSA").last
        cure.get_by_role("button", name="Try it").click()
        user.sees("In this experiment it is within its limits")
        page.reload()
        user.sees("In this experiment it is within its limits")
        user.clicks("Experiment")
        expect(page.get_by_text("ELM-NO-NETTING: margined from no to yes")).to_be_visible()
        page.keyboard.press("Escape")
        with page.expect_download() as download:
            user.clicks("Save scenario")
        assert download.value.suggested_filename == "example-bank-experiment.zip"

        user.clicks("Discard")
        user.sees("The book, unchanged")
        user.sees(BREACH)

        user.goes_to("Home")  # A bar leads to its counterparty, and that one follows.
        page.locator(".st-key-home_chart .bars .point").first.click(force=True)
        expect(page).to_have_title("Counterparty · Wrongway")
        user.sees("Rated")
        name = page.locator(".prose.whose").inner_text().split(" · ")[0]
        assert name != "Elm Airlines"
        user.goes_to("CVA")
        expect(page.locator(".prose.whose").last).to_have_text(name)
