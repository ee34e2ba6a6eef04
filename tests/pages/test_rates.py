"""The Calibration and Wrong-way formulas pages, and the CVA page's models."""

from datetime import date

import pytest

import engine
from engine.analyses.book.rate_market import MODELS
from pages.ui.cva import controls as credit
from pages.ui.cva import views as cva_views
from pages.ui.formulas import cherubini, forward
from tests.support import books, markets
from tests.support.apps import figures, open_view, run

VIEWS = ["Errors", "Curves", "Volatility", "Simulation", "Today", "Quotes"]


def small_bank():
    bank = engine.load("example-bank").edit("simulation", paths=200, step="1Y")
    return bank.edit(trades=[t for t in bank.trades if t.netting_set.startswith("BIRCH")])


def every_view(app, key, views):
    for view in views:
        app.session_state[key] = view
        assert not run(app).error, view


@pytest.mark.parametrize(
    "source",
    [small_bank, lambda: "basel-swap", lambda: books.scenario(curves=markets.NEGATIVE, paths=100)],
)
def test_every_calibration_view(open_page, source):
    app = open_page("calibration.py", source())
    assert "Not fitted" not in figures(app).values()
    for view in VIEWS:
        assert not open_view(app, view).error, view


@pytest.mark.slow
def test_the_backtest_views(open_page):
    app = open_view(open_page("calibration.py", small_bank()), "Backtest")
    for view in ("Exceptions", "Ranks", "Cone", "Traffic lights"):
        app.session_state["switch_backtest_view"] = view
        assert run(app).get("plotly_chart") and not app.error


def test_the_history_view(open_page):
    app = open_page("calibration.py")
    app.session_state["replay_span"] = (2007, 2007)
    assert open_view(app, "History").get("plotly_chart")
    assert app.session_state["views"].tabs["calibration_view"] == "Model risk"


def test_each_model_is_fitted_when_chosen_and_carries_to_cva(open_page):
    app, cvas = open_page("calibration.py", small_bank()), set()
    for name in reversed(MODELS):
        app.selectbox("model_model").set_value(name)
        assert figures(run(app))[MODELS[name].title] == "Converged"
        cvas.add(engine.xva(app.session_state["scenario"], allocate=False)["xva_total"].cva[0])
    assert len(cvas) == len(MODELS)


def test_the_fit_settings(open_page):
    app = open_page("calibration.py", small_bank())
    run(app.toggle("rates_calibrate").set_value(True).root)
    for change, used in [
        (lambda: app.selectbox("rates_instruments").set_value("co-terminal"), "over 3 quotes"),
        (lambda: app.toggle("rates_piecewise").set_value(True), "over 3 quotes"),
        (lambda: app.selectbox("rates_calibrate_to").set_value("caps"), "over 24 quotes"),
        (lambda: app.selectbox("rates_instruments").set_value("one-strike"), "over 6 quotes"),
        (lambda: app.multiselect("rates_fixed").set_value(["a"]), "over 6 quotes"),
    ]:
        change()
        assert not run(app).error
        assert used in [caption.value for caption in app.caption]
    before = engine.calibration(app.session_state["scenario"])["calibration_fit"].model_vol_bp
    run(app.toggle("rates_calibrate").set_value(False).root)
    after = engine.calibration(app.session_state["scenario"])["calibration_fit"].model_vol_bp
    assert after.to_numpy() == pytest.approx(before.to_numpy(), rel=1e-4)


def test_a_lognormal_model_on_a_negative_curve_gets_a_shift_and_says_so(open_page):
    app = open_page("calibration.py", books.scenario(curves=markets.NEGATIVE))
    app.selectbox("model_model").set_value("black-karasinski")
    assert "Shifted: rates stay above −2%." in [caption.value for caption in run(app).caption]
    app.number_input("rates_shift").set_value(0)
    assert "not made" in run(app).error[0].value


def test_implausible_quotes_leave_the_table_to_mend(open_page):
    book = books.scenario().edit(swaption_vols=markets.swaption_grid(0.25))
    app = open_page("calibration.py", book)
    assert any("too high for a normal volatility" in each.value for each in app.text)
    assert figures(app)["Typical error"] == "n/a"
    assert open_view(app, "Quotes").selectbox("quotes_table")


def test_every_wrong_way_model_at_both_ends(open_page):
    app = open_page("cva.py", small_bank())
    for model in credit.MODELS:
        run(app.selectbox("wrong_way_model").set_value(model).root)
        keys = [slider.key for slider in app.slider if slider.key.startswith("wrong_way")]
        for key in [key for key in keys if not key.endswith("spread_volatility")]:
            negative = []
            for end in ("min", "max"):
                app.slider(key).set_value(getattr(app.slider(key), end))
                negative.append("−" in figures(run(app))["Of which wrong-way"])
            # An intensity moves with rates, and each end is wrong-way for one of the two sets.
            assert negative == [model != "intensity", False], model
    for view in (view for views in cva_views.TABS.values() for view in views):
        assert not open_view(app, view).error, view


def test_impossible_spreads_open_with_the_table_to_mend(open_page):
    spreads = [{"name": "CPTY", "tenor": t, "spread": s} for t, s in (("1Y", 0.09), ("5Y", 0.01))]
    app = open_page("cva.py", books.scenario().edit(credit_spreads=spreads))
    assert "CPTY at 5Y" in app.text[0].value + app.main.text[0].value
    assert app.selectbox("credit_table")


@pytest.mark.parametrize(
    ("case", "key", "views"),
    [(0, "cherubini_view", cherubini.VIEWS), (1, "forward_view", forward.VIEWS)],
)
def test_the_formulas(open_page, case, key, views):
    app = open_page("formulas.py")
    run(app.selectbox("formula").select_index(case).root)
    assert {"131.17 bp", "2.666%"} & set(figures(app).values())
    every_view(app, key, views)
    for slider in [slider.key for slider in app.slider]:
        before = app.slider(slider).value
        for value in (app.slider(slider).min, app.slider(slider).max, before):
            assert not run(app.slider(slider).set_value(value).root).error
            assert "nan" not in str(figures(app))


@pytest.mark.slow
def test_the_history_view_replays_the_scenarios_own_curves(open_page):
    days = [date(2024, 12, 31), date(2025, 1, 31)]
    curves = [{"date": day, "tenor": "30Y", "kind": "zero", "rate": 0.03} for day in days]
    vols = [row | {"date": day} for day in days for row in markets.swaption_grid()[::3]]
    scenario = books.scenario().edit(rate_history=curves, swaption_vol_history=vols)
    app = open_view(open_page("calibration.py", scenario), "History")
    assert app.get("plotly_chart")
    assert any("those of swaption_vol_history" in each.value for each in app.caption)
