"""The first-to-default page, without a browser and in Chromium."""

import re

import pytest
from playwright.sync_api import expect

import engine
from engine.analyses.ftd.live import live
from engine.figures import ftd_path
from pages.ui.ftd.views import TABS
from tests.support import baskets
from tests.support.apps import figures
from tests.support.browser import Visitor, chromium, server, wrongway_command


def sound(changed):
    """`changed` is the app, or one of its controls."""
    app = changed.run()
    assert not app.exception
    assert not app.error
    assert len(app.metric) == 5
    assert "How this is computed" in [each.label for each in app.expander]
    return app


@pytest.mark.parametrize(
    ("basket", "terms", "strategy"),
    [
        ([], {"bid_offer": 0.001, "hedge_theta": 4}, "III"),
        ([(0, 0, 0, 0, 0, 0, 0)], {"copula": "independence", "rate": -0.01}, "I"),
    ],
)
def test_every_view_opens(open_page, basket, terms, strategy):
    app = open_page("ftd.py", baskets.scenario(*basket, paths=100, maturity_years=1, **terms))
    app.selectbox("ftd_strategy").set_value(strategy)
    for view in [view for views in TABS.values() for view in views]:
        app.session_state["views"].asked_tabs.append(view)
        sound(app)
        assert app.get("plotly_chart") or app.dataframe.len > 1 or app.get("bidi_component")


def test_a_scenario_with_no_basket_opens_on_the_preset_and_can_use_its_own_curves(open_page):
    app = open_page("ftd.py", "example-bank")
    assert figures(app)["FtD spread"] == "640.36 bp"
    assert any("Preset" in each.value for each in app.caption)
    assert (
        figures(sound(app.select_slider("ftd_theta").set_value(2.0)))["FtD spread"] == "895.61 bp"
    )
    assert not app.session_state.scenario.basket
    sound(app.selectbox("ftd_preset").set_value("curves"))
    assert [row.intensity for row in app.session_state.scenario.basket] == [None] * 8
    sound(app.selectbox("ftd_preset").set_value("ftd-contagion"))
    assert figures(app)["FtD spread"] == "5,468.98 bp"


def test_every_control_at_both_ends(open_page):
    app = open_page("ftd.py", baskets.scenario(paths=100, rebalances_per_year=4))
    sound(app.selectbox("ftd_strategy").set_value("III"))
    sound(app.toggle("ftd_misjudged").set_value(True))
    assert app.session_state.scenario.ftd.hedge_theta == 4
    sound(app.selectbox("ftd_copula").set_value("gumbel"))
    assert app.session_state.scenario.ftd.theta == 5  # The same Kendall's τ.
    sound(app.selectbox("ftd_copula").set_value("clayton"))
    for end in (0, -1):
        for each in app.select_slider:
            each.set_value(float(each.options[end]))
        for each in [*app.slider, *app.number_input]:
            each.set_value((each.min, each.max)[end])
        for other in ("ftd_path_1", "ftd_path_2"):  # No two names may default at once.
            app.number_input(other).set_value(None)
        app.selectbox("ftd_payments_per_year").set_value((1, 12)[end])
        sound(app)
        assert app.session_state.scenario.ftd.maturity_years == (0.001, 30)[end]


def test_a_basket_that_cannot_be_valued_can_be_mended(open_page):
    app = open_page("ftd.py", baskets.scenario((0.1, None)))
    assert app.error
    assert any("N1 has no credit curve" in each.value for each in app.text)
    assert app.dataframe
    sound(app.selectbox("ftd_preset").set_value("ftd-hedge"))


def test_the_still_figure_draws_the_tables():
    tables = live(baskets.setup().only("III"))
    lines = {line.name: line.y for line in ftd_path.path(tables, "III").data}
    assert lines["Hedged"] == pytest.approx(100 * tables["ftd_path_book"].hedged_pnl.to_numpy())
    assert "Bond" in lines


def test_playing_pausing_and_setting_a_default(tmp_path):
    name, saved = "<b>Acme</b>", tmp_path / "basket.zip"
    engine.save(baskets.scenario(script=(9, 9, 9)).edit("basket", "N1", name=name), saved)
    command = [wrongway_command(), str(saved), "--no-browser", "--port"]
    with chromium() as browser, server(command, tmp_path) as address:
        user = Visitor(browser, f"{address}/ftd")
        user.sees_figure("FtD spread", "640.36 bp")
        page = user.page
        clock, log = page.get_by_role("timer"), page.get_by_label("Event log")

        def press(label):
            page.get_by_role("button", name=label, exact=True).click()

        expect(clock).to_have_text("3.000 years")
        press("Play")
        expect(clock).to_have_text(re.compile(r"^[01]\.[1-9]"))
        press("Pause")
        paused = clock.inner_text()
        page.wait_for_timeout(300)
        assert clock.inner_text() == paused

        page.get_by_label("Time", exact=True).fill("0.4")
        press("Step")
        expect(clock).to_have_text("1.212 years")
        press(f"Default {name} now")
        expect(log.get_by_text(f"{name} defaults. The basket pays 60.00%")).to_be_visible()
        expect(clock).to_have_text("1.212 years")
        expect(page.get_by_role("button", name=f"Default {name} now")).to_be_disabled()

        press("New path")
        expect(page.get_by_role("button", name="Pause")).to_be_visible()
        expect(log).not_to_contain_text("1.212")
        user.sees("How this is computed")
