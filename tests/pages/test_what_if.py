"""The What-if page, and the limits on Home, without a browser."""

import engine
from pages.ui.what_if import sensitivities, stresses, ticket
from tests.support import books
from tests.support.apps import figures, open_view

BOOK = books.scenario(paths=500, step="1Y").edit("counterparties", "CPTY", rating="BBB")
TABS = ("Try a change", "Against the baseline", "Stress", "Sensitivities", "Hedges", "Limits")
TICKET = "New trade"


def show(app, view, **choices):
    for key, value in choices.items():
        app.session_state[key] = value
    return open_view(app, view)


def click(app, view, label):
    next(button for button in app.button if button.label == label).click()
    return show(app, view)


def test_a_trade_is_added_pinned_removed_and_brought_back(open_page):
    app, trial = open_page("what_if.py", BOOK), TABS[0]
    assert "Effect on CVA" not in figures(show(app, trial))
    click(show(app, TICKET), trial, "Add at market")
    added = app.session_state["scenario"]
    assert [trade.trade_id for trade in added.trades] == ["T", "NEW-1"]
    rise = figures(app)["Effect on CVA"]
    assert rise.startswith("EUR +")
    assert list(show(app, TABS[1]).dataframe[0].value.Row) == ["NEW-1"]

    click(app, TABS[1], "Pin as baseline")
    click(show(app, trial, switch_kind_of_change="change"), trial, "Remove this trade")
    assert app.session_state["scenario"] == BOOK
    assert figures(app)["Effect on CVA"] == rise.replace("+", "−")
    assert click(app, trial, "Back to the baseline").session_state["scenario"] == added


def test_every_view_opens_with_or_without_credit(open_page):
    uncredited = BOOK.edit("counterparties", "CPTY", hazard_rate=None)
    for scenario in (BOOK, uncredited):
        app = open_page("what_if.py", scenario)
        views = [(tab, {}) for tab in TABS]
        views += [(TICKET, {"switch_view_of_the_trade": view}) for view in ticket._VIEWS]
        views += [("Stress", {"switch_view_of_the_stress": view}) for view in stresses._VIEWS]
        views += [
            ("Sensitivities", {"switch_risk_factors": view, "switch_bumped": basis})
            for view in sensitivities._VIEWS
            for basis in sensitivities._BASES
        ]
        for tab, choices in views:
            refused = scenario is uncredited and tab in ("Sensitivities", "Hedges")
            assert bool(show(app, tab, **choices).error) == refused


def test_a_stress_from_the_sliders_is_saved_and_opened(open_page):
    app = show(open_page("what_if.py", BOOK), "Stress", stress=stresses._OWN)
    app.slider("shock_spreads").set_value(100)
    effect = figures(show(app, "Stress"))["Effect on CVA"]
    (saved,) = click(app, "Stress", "Save").session_state["scenario"].stresses
    assert (saved.stress, saved.risk_factor, saved.change) == ("My stress", "spreads", 1)
    opened = click(app, "Stress", "Open stressed").session_state["scenario"]
    assert opened.counterparties[0].hazard_rate == 0.04
    assert figures(app)["Effect on CVA"] == "EUR 0"
    assert figures(show(app, TABS[1]))["Effect on CVA"] == effect


def test_suggested_hedges_can_be_held(open_page):
    app = show(open_page("what_if.py", BOOK), "Hedges")
    assert figures(app)["Held against it"] == "EUR 0"
    shown = figures(click(app, "Hedges", "Hold these hedges"))
    assert shown["Held against it"] == shown["CS01"]


def test_home_names_a_breach_and_no_other_limit(open_page):
    peak = engine.exposure(BOOK)["counterparty_summary"].peak_pfe[0]
    for share, breaches in ((0.99, 1), (1.01, 0)):
        limits = [{"counterparty": "CPTY", "limit": share * peak}]
        app = open_page("home.py", BOOK.edit(pfe_limits=limits))
        assert sum("over its PFE limit" in text.value for text in app.text) == breaches
        assert len(app.get("plotly_chart")) == 2


def test_what_is_typed_just_before_a_click_counts(open_page):
    app = open_page("what_if.py", BOOK)
    app.number_input[0].set_value(7)
    assert click(app, TABS[0], "Add at market").session_state["scenario"].trades[-1].notional == 7e6
    show(app, "Stress").text_input[0].set_value("Mine")
    assert {s.stress for s in click(app, "Stress", "Save").session_state.scenario.stresses} == {
        "Mine"
    }


def test_it_opens_on_a_priced_trade_and_leaves_the_book_alone(open_page):
    funded = BOOK.edit("xva", borrowing_spread=0.008, cost_of_capital=0.1)
    app = open_page("what_if.py", funded.edit(pfe_limits=[{"counterparty": "CPTY", "limit": 5e6}]))
    shown, charges = figures(app), app.dataframe[0].value.set_index("charge")["amount"]
    assert list(shown) == ["Charge", "Break-even rate", "Return on capital", "Largest notional"]
    assert "n/a" not in shown.values()
    assert abs(charges.drop("Total").sum() - charges["Total"]) < 0.01
    assert app.session_state["scenario"].trades == BOOK.trades


def test_the_cva_page_prices_margin_once_it_is_turned_on(open_page):
    app = open_page("cva.py", BOOK.edit("xva", borrowing_spread=0.008, cost_of_capital=0.1))
    assert open_view(app, "All adjustments").dataframe[0].value["mva"][0] == 0
    open_view(app, "Initial margin").toggle("funding_dynamic").set_value(True)
    assert not open_view(app, "Initial margin").info
    assert not open_view(app, "Capital through time").error
    assert open_view(app, "All adjustments").dataframe[0].value["mva"][0] > 0
