"""The Economic capital page without a browser."""

import pytest

import engine
from pages.ui.portfolio.views import TABS
from tests.support.apps import figures, open_view, run

VIEWS = [view for views in TABS.values() for view in views]
EXAMPLE = engine.load("rated-loans")


def show(app, view, **choices):
    for key, value in choices.items():
        app.session_state[key] = value
    return open_view(app, view)


def loans(*ratings):
    rows = [{"name": f"N{at}", "rating": r, "ead": 10, "lgd": 1} for at, r in enumerate(ratings)]
    return EXAMPLE.edit(obligors=rows)


@pytest.mark.parametrize(
    "source",
    [
        "ftd-hedge",
        "example-bank",
        loans("AAA"),
    ],
    ids=["preset", "counterparties", "riskless"],
)
def test_every_view_opens_on_a_result(open_page, source):
    app = open_page("portfolio.py", source)
    for view in VIEWS:
        assert not show(app, view).error
        assert app.get("plotly_chart") or app.dataframe
    assert not show(app, "Matrices", switch_between="name").error
    assert not show(app, "Contributions", switch_contributions="rating").error
    assert "n/a" not in figures(app).values()


def test_the_preset_is_the_papers_and_every_slider_works_at_both_ends(open_page):
    app = open_page("portfolio.py")
    assert figures(app)["VaR 99.9%"].endswith("m")  # The open book's counterparties.
    app.selectbox("portfolio_book").set_value("preset")
    assert figures(run(app))["VaR 99.9%"].endswith(" 109")
    app = open_page("portfolio.py", loans("B", "BB", "CCC"))
    app.selectbox("portfolio_copula").set_value("student")
    for key in [slider.key for slider in run(app).slider]:
        for end in ("max", "min"):
            app.slider(key).set_value(getattr(app.slider(key), end))
            assert not run(app).error
            assert "n/a" not in figures(app).values()


def test_an_unknown_rating_leaves_the_page_able_to_mend_it(open_page):
    app = open_page("portfolio.py", loans("B", "Z"))
    for view in VIEWS:
        assert "cannot be computed" in show(app, view).error[0].value
    assert show(app, "Inputs").dataframe
    assert set(figures(app).values()) == {"n/a"}
