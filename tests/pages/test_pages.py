"""The pages without a browser: every view, and every control at both ends."""

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import engine
from engine.analyses.book.book import open_book
from engine.analyses.credit.drilldown import with_spread
from engine.analyses.exposure.drilldown import trade_flows
from engine.explanations.valuation import valuation
from engine.figures.style import amount, money
from engine.files.frames import to_frame
from engine.runtime.locations import APP_ROOT
from pages.ui.cva import views as cva_views
from pages.ui.exposure import views as exposure_views
from pages.ui.widgets import labels
from pages.ui.widgets.display import inert
from pages.ui.widgets.editor import DIGITS
from tests.files.test_saving import FORMAT_1
from tests.support import books
from tests.support.apps import figures, open_view, run
from tests.support.markets import international
from tests.trades.test_products import TRADES

ELM = "Elm Airlines"
VIEWS = {
    "home.py": [None],
    "counterparty.py": ["PFE and limit", "Trades behind it", "Agreements and spreads"],
    "exposure.py": [view for views in exposure_views.TABS.values() for view in views],
    "cva.py": [view for views in cva_views.TABS.values() for view in views],
    "book.py": [
        "Trades",
        "Netting sets",
        "Counterparties",
        "Curve",
        "FX and equities",
        "Values and cash flows",
        "Settings",
    ],
}


def awkward():
    """No volatility, no credit, a matured netting set first, and a notional of 1."""
    dead = books.trade(trade_id="OLD", netting_set="DEAD", maturity=books.TODAY)
    dead["start"] = books.TODAY.replace(year=2020)
    sets = [books.netting_set(netting_set="DEAD", margined=True), books.netting_set()]
    scenario = books.scenario([dead, books.trade(notional=1)], sets, rates={"a": 0, "sigma": 0})
    return scenario.edit("xva", own_name=None).edit("counterparties", "CPTY", hazard_rate=None)


@pytest.mark.parametrize("page", VIEWS)
@pytest.mark.parametrize(
    "source",
    ["example-bank", "basel-swap", FORMAT_1, awkward()],
    ids=["bank", "swap", "all", "odd"],
)
def test_every_view_opens_on_a_result(open_page, page, source):
    app = open_page(page, source)
    for view in VIEWS[page]:
        assert 3 <= len((open_view(app, view) if view else app).metric) <= 5
        assert len(app.tabs) <= 5
        assert not app.error
        assert app.get("plotly_chart") or app.dataframe or app.info or view == "Settings"
        assert "How this is computed" in [each.label for each in app.expander]


def test_every_netting_set_and_counterparty_in_every_view(open_page):
    app = open_page("exposure.py", engine.load("example-bank").edit("simulation", paths=500))
    for subject in [("netting_set", "ELM-NO-NETTING"), ("counterparty", "Birch Securities")]:
        app.selectbox("exposure_subject").set_value(subject)
        for view in VIEWS["exposure.py"]:
            assert not open_view(app, view).error


def test_the_pages_show_the_engines_figures(open_page):
    scenario = engine.load("example-bank")
    total = engine.xva(scenario)["xva_total"].iloc[0]
    in_breach = engine.exposure(scenario)["exposure_summary"].set_index("counterparty").loc[ELM]
    app = open_page("home.py", "example-bank")
    assert figures(app)["CVA"] == money(total.cva, "USD")
    assert figures(run(app.switch_page("cva.py")))["Book BCVA"] == money(total.bcva, "USD")
    assert figures(run(app.switch_page("exposure.py")))["Peak PFE 95%"] == money(
        in_breach.peak_pfe, "USD"
    )


@pytest.mark.parametrize("page", ["exposure.py", "cva.py"])
def test_every_slider_at_both_ends_gives_figures(open_page, page):
    app = open_page(page)
    for key in [slider.key for slider in app.slider]:
        for end in ("max", "min"):
            value = getattr(app.slider(key), end)
            app.slider(key).set_value(value)
            assert run(app).slider(key).value == value
            assert not app.error
            assert "n/a" not in figures(app).values()


def test_collateral_amounts_at_both_ends_and_typed(open_page):
    app = open_page("exposure.py")
    for field in ("threshold", "mta"):
        for end in (-1, 0):
            slider = app.select_slider(f"terms_{field}_slider")
            value = float(slider.options[end].replace(",", ""))
            slider.set_value(value)
            assert getattr(run(app).session_state["scenario"].netting_sets[0], field) == value
        app.number_input(f"terms_{field}").set_value(123_456)
        assert run(app).select_slider(f"terms_{field}_slider").value == 123_456


def test_every_number_at_both_ends_gives_figures_or_a_message(open_page):
    app = open_page("exposure.py", engine.load("basel-swap").edit("simulation", paths=100))
    for key in [box.key for box in app.number_input]:
        for end in ("max", "min"):
            app.number_input(key).set_value(getattr(app.number_input(key), end))
            assert "n/a" not in figures(run(app)).values()


def test_cva_through_time_keeps_its_dates_when_nobody_can_default(open_page):
    riskless = books.scenario().edit("counterparties", "CPTY", hazard_rate=0)
    app = open_page("cva.py", riskless.edit("counterparties", "BANK", hazard_rate=0))
    assert "2036-01-15" in open_view(app, "By date").get("plotly_chart")[0].proto.spec


def test_a_refused_change_springs_back(open_page):
    app = open_page("exposure.py")
    before = figures(app)
    app.selectbox("model_model").set_value("hull-white")  # This example has no curve.
    assert "not made" in run(app).error[0].value
    assert (figures(app), app.selectbox("model_model").value) == (before, "vasicek")


def test_a_change_carries_to_other_pages_and_can_be_undone(open_page):
    app = open_page("cva.py")
    before = figures(app)
    run(app.switch_page("exposure.py")).select_slider("terms_threshold_slider").set_value(0)
    assert figures(run(run(app).switch_page("cva.py"))) != before
    app.button("undo").click()
    assert figures(run(app)) == before


def test_the_example_picker(open_page):
    app = open_page("home.py")
    app.selectbox("example").set_value("example-bank")
    assert run(app).session_state["scenario"] == engine.load("example-bank")


@pytest.mark.parametrize(("name", "errors"), [("basel-swap", 0), ("../template", 1)])
def test_a_link_opens_an_example_and_nothing_else(name, errors):
    app = AppTest.from_file(APP_ROOT / "pages" / "_main.py", default_timeout=120)
    app.query_params["example"] = name
    assert len(run(app).error) == errors
    assert app.session_state["scenario"] == engine.load("example-bank" if errors else name)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (999.6, "1.00k"), (-1_234_567, "−1.23m"), (45.678, "45.7"), (3.2e12, "3,200bn")],
)
def test_amounts(value, text):
    assert amount(value) == text


def test_users_text_cannot_leave_its_code_span():
    assert inert("a`` [x](y)\n\n# b") == "``` a`` [x](y)  # b ```"


def test_an_upload_of_impossible_correlations_is_offered_its_repair(open_page):
    stated = {("EUR", "USD"): 0.9, ("EUR", "EURUSD"): 0.9, ("USD", "EURUSD"): -0.9}
    app = open_page("book.py", international([TRADES["fx forward"]]))
    before = app.session_state["scenario"]
    rows = [f"{first},{second},{value}" for (first, second), value in stated.items()]
    file = "\n".join(["first,second,correlation", *rows]).encode()
    app.file_uploader[0].upload("correlations.csv", file)
    assert run(app).session_state["scenario"] == before
    next(box for box in app.checkbox if box.label == "Take the nearest possible matrix").check()
    next(button for button in run(app).button if button.label == "Confirm and load").click()
    after = run(app).session_state["scenario"]
    assert after.simulation.repair_correlations and not app.error
    assert [row.correlation for row in after.correlations] == list(stated.values())
    assert any("were repaired. That moved" in text.value for text in app.text)


def test_a_spread_moved_and_moved_back_shows_the_quotes_it_began_with():
    bank = moved = engine.load("example-bank")
    for spread in (0.0135, 0.0705, 0.049):
        moved = with_spread(moved, "Elm Airlines", spread)
    before, after = (to_frame(each, "credit_spreads")["spread (%)"] for each in (bank, moved))
    assert [float(DIGITS % value) for value in after] == before.tolist()


@pytest.mark.parametrize(
    ("column", "format", "values", "written"),
    [
        ("default_probability", None, [0.0123456789, -1e-9], ["1.2346%", "0.0000%"]),
        ("share", "percent", [0.29999], ["30.00%"]),
        ("spread", "bp", [0.025], ["250.00"]),
        ("cva", None, [1234.6, -0.2], ["1235", "0"]),
    ],
)
def test_a_tables_figures_are_rounded_in_their_unit(column, format, values, written):
    shown = labels.shown(pd.Series(values, name=column), False, format, None)
    printf = shown.config["type_config"]["format"].replace(",", "")
    assert [printf % value for value in shown.values] == written
    assert shown.is_money == (column == "cva")


@pytest.mark.parametrize("name", TRADES)
def test_each_products_value_is_worked_in_numbers_that_add_up(name):
    book = open_book(international([TRADES[name]]))
    flows = trade_flows(book, trade_id := book.scenario.trades[0].trade_id)
    for rows in (flows.head(3), flows.tail(3)):  # Few enough that no term is left out.
        *_, formula = valuation(book, rows, trade_id)
        _, _, *sides = formula.text.replace("{,}", "").replace(r"\times", "*").split(" = ")
        gross = rows["present_value"].abs().sum()
        for side in sides:
            assert eval(side) == pytest.approx(rows["present_value"].sum(), abs=1e-5 * gross)
