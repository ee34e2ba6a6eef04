"""The Credit curves page without a browser."""

import pytest

import engine
from engine.scenario.columns import values_of
from pages.ui.credit.views import TABS
from tests.support import books
from tests.support.apps import figures, open_view, run

EXAMPLE = engine.load("credit-models")
VIEWS = [view for views in TABS.values() for view in views]
NAMES = [model.name for model in EXAMPLE.credit_models]


def show(app, view, **choices):
    for key, value in choices.items():
        app.session_state[key] = value
    return open_view(app, view)


def test_every_view_opens_on_a_preset(open_page):
    app = open_page("credit.py")
    assert figures(app)["5-year bond spread"] == "159.3 bp"
    for view in VIEWS:
        assert not show(app, view).error
    for part in ("Matrix", "Generator", "Any horizon", "Risk premia"):
        assert not show(app, "Ratings", switch_part=part).error
    assert app.session_state["scenario"] == engine.load("basel-swap")
    app.button("credit_try_spreads").click()
    assert len(show(app, "Ratings", switch_part="Risk premia").dataframe[0].value) == 28


@pytest.mark.parametrize("name", NAMES)
def test_every_model_at_work_and_its_sliders_at_both_ends(open_page, name):
    row = next(model for model in EXAMPLE.credit_models if model.name == name)
    alone = EXAMPLE.edit(credit_models=[row], rating_spreads=[], bond_yields=[])
    app = open_page("credit.py", alone.edit(bond_yields=EXAMPLE.bond_yields * bool(row.issuer)))
    assert show(app, "This model").get("plotly_chart")
    for end in ("max", "min"):
        for slider in app.slider:
            slider.set_value(getattr(slider, end))
        assert figures(show(app, "This model"))["5-year PD"] != "n/a" or app.error


def test_a_curve_goes_to_a_counterparty_in_one_click_and_comes_back(open_page):
    app = open_page("credit.py", books.scenario(paths=100))
    app.selectbox("credit_curve").set_value("Rated CCC")
    run(app).button("credit_give").click()
    assert run(app).session_state["scenario"].counterparties[0].credit_model == "Rated CCC"
    assert len(app.session_state["scenario"].credit_models) == 1
    app.button("credit_give").click()
    assert run(app).session_state["scenario"].counterparties[0].credit_model is None


def test_solving_from_equity_optimal_leverage_and_adding_a_model(open_page):
    app = open_page("credit.py", "credit-models")
    before = figures(app)
    app.toggle("credit_model_from_equity").set_value(True)
    assert figures(run(app)) == before
    assert app.session_state["scenario"].credit_models[0].equity == pytest.approx(42.466927)
    app.button("credit_add_leland").click()
    assert run(app).selectbox("credit_curve").value == "Leland"
    app.toggle("credit_model_best").set_value(False)
    assert run(app).slider("credit_model_coupon").value == 6.5


def test_faults_leave_the_page_able_to_mend_them(open_page):
    bonds = [values_of(bond) for bond in EXAMPLE.bond_yields]
    bonds[3] = bonds[3] | {"risky_rate": 0.21}
    unbalanced = [row for row in EXAMPLE.transitions if row.to_rating != "NR"]
    app = open_page("credit.py", EXAMPLE.edit(bond_yields=bonds, transitions=unbalanced))
    app.selectbox("credit_curve").set_value("Brazil 2003 bonds")
    assert show(app, "This model").dataframe[0].value["consistency_ratio"].iloc[-1] > 100
    assert "973D with that at 609D" in app.text[0].value
    for view in reversed(VIEWS):
        assert "8 faults" in show(app, view).error[0].value
    show(app, "Ratings").selectbox("credit_ratings_unbalanced_rows").set_value("rescale")
    assert "1 fault" in show(app, "Ratings").error[0].value


@pytest.mark.parametrize("count", [5, 125])
def test_quoted_names(open_page, count):
    quotes = [
        {"name": f"N{number}", "tenor": f"{years}Y", "spread": 1e-4 * (20 + number + years)}
        for number in range(count)
        for years in (3, 5)
    ]
    app = open_page("credit.py", EXAMPLE.edit(credit_spreads=quotes))
    app.selectbox("credit_curve").set_value("N4 CDS")
    for measure in ("spread", "survival", "hazard_rate"):
        assert show(app, "Quoted names", switch_quoted_measure=measure).get("plotly_chart")
    assert figures(app)["5-year CDS"] == "29.0 bp"
