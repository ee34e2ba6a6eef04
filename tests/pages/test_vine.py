"""The Vine CVA page: every view, and every control at both ends."""

import pytest

from engine.analyses.vine.presets import PRESETS
from engine.figures.vine import loss_text
from engine.scenario.vine import DISTRIBUTIONS, PAIR_FAMILIES, PARAMETERS, Pair
from pages.ui.vine.views import TABS
from tests.support import books
from tests.support.apps import figures, open_view, run
from tests.vine.test_vine import LINKED, USUAL, measured

SMALL = {"samples": 10_000}


def settings(app):
    return app.session_state["scenario"].vine


def set_to(app, widget, value):
    widget.set_value(value)
    assert not run(app).error
    assert len(app.metric) == 5
    assert "n/a" not in figures(app).values()


@pytest.fixture
def page(open_page):
    """On its lightest view."""

    def open_(scenario):
        app = open_page("vine.py", scenario)
        app.session_state["vine_view"] = "The vine"
        return app

    return open_


NO_LOSS = {"ead": {"distribution": "fixed", "mean": 0}, "samples": 1000, "root": "ead"}


@pytest.mark.parametrize(
    "source",
    ["basel-swap", books.scenario().edit(vine=LINKED | SMALL), books.scenario().edit(vine=NO_LOSS)],
    ids=["preset", "linked", "no loss"],
)
def test_every_view_opens_on_a_result(open_page, source):
    app = open_page("vine.py", source)
    for view in [*TABS, "Pair plots", "Fit to a history"]:
        assert len(open_view(app, view).metric) == 5
        assert not app.error
        assert app.get("plotly_chart")
        assert all(len(chart.proto.spec) < 200_000 for chart in app.get("plotly_chart"))
        assert "How this is computed" in [each.label for each in app.expander]


def test_the_preset_is_labelled_and_shows_the_engines_figures(page):
    app = page("ftd-hedge")  # It has no trades to take margins from.
    assert figures(app)["VaR 99%"].endswith(loss_text(measured(USUAL)["value"]["var_99"]))
    assert any("an illustrative one stands in" in each.value for each in app.caption)
    assert settings(app) is None
    set_to(app, app.selectbox("vine_preset"), "frank-gaussian-frank")
    assert settings(app).lgd_ead_given_pd == PRESETS["frank-gaussian-frank"][2]


def test_every_family_and_both_ends_of_tau(page):
    app = page(books.scenario().edit(vine=SMALL))
    for number, family in enumerate(PAIR_FAMILIES[1:]):
        set_to(app, app.selectbox("vine_pd_lgd_family"), family)
        set_to(app, app.slider("vine_pd_lgd_tau"), tau := 0.95 * (-1) ** number)
        assert settings(app).pd_lgd == Pair(family=family, tau=tau)
    set_to(app, app.selectbox("vine_pd_lgd_rotation"), 180)
    assert settings(app).pd_lgd == Pair(family="joe", tau=0.95, rotation=180)
    set_to(app, app.number_input("vine_pd_lgd_parameter"), 2.0)
    assert app.slider("vine_pd_lgd_tau").value == 0.3551  # 2 − π²/6
    app.number_input("vine_pd_lgd_parameter").set_value(0.5)
    assert "not made" in run(app).error[0].value
    set_to(app, app.selectbox("vine_root"), "ead")
    assert settings(app).pd_lgd_given_ead == Pair(family="joe", parameter=2, rotation=180)


@pytest.mark.parametrize("variable", DISTRIBUTIONS)
def test_every_distribution_keeps_the_mean(page, variable):
    app = page(books.scenario().edit(vine=SMALL))
    before = float(figures(app)["Mean"].split()[1])
    for name in DISTRIBUTIONS[variable]:
        if name != "exposure":
            keys = PARAMETERS[name][-1]
            set_to(app, app.selectbox(f"vine_{variable}_distribution"), (name, keys))
            assert float(figures(app)["Mean"].split()[1]) == pytest.approx(before, rel=0.02)


def test_every_number_at_both_ends_gives_figures_or_a_message(page):
    app = page(USUAL.edit("vine", **SMALL))
    for key in ("pd_mean", "lgd_a", "ead_mu", "ead_sigma"):
        for end in ("min", "max"):
            box = app.number_input(f"vine_{key}")
            box.set_value(getattr(box, end))
            assert "n/a" not in figures(run(app)).values()
            assert len(app.metric) == 5


def test_it_opens_on_the_book_and_typed_margins_are_one_choice_away(page):
    app = page(books.scenario())
    opening = figures(app)
    assert (app.selectbox("vine_netting_set").value, settings(app)) == ("NS", None)
    set_to(app, app.selectbox("vine_netting_set"), "")
    before = figures(app)
    set_to(app, app.selectbox("vine_netting_set"), "NS")
    assert figures(app) == opening != before
    assert (settings(app).ead.distribution, settings(app).pd.centred) == ("exposure", True)
    assert any("τ are illustrative" in each.value for each in app.caption)
    life = figures(app)
    set_to(app, app.number_input("vine_horizon"), 1.0)
    assert figures(app) != life
    set_to(app, app.selectbox("vine_netting_set"), "")
    assert figures(app) == before


def test_a_refused_vine_can_be_mended(page):
    app = page(books.scenario().edit(vine=LINKED | {"netting_set": "GONE"}))
    assert "cannot be computed" in app.error[0].value
    set_to(app, app.selectbox("vine_netting_set"), "NS")


def test_fits_can_be_used(open_page):
    app = open_page("vine.py")
    set_to(app, app.toggle("vine_lgd_fit"), True)
    assert any("illustrative history" in each.value for each in app.text)
    app.session_state["vine_view"] = "Fit to a history"
    next(each for each in run(app).button if each.label.startswith("Use it")).click()
    assert settings(run(app)).pd_lgd == Pair(family="clayton", tau=0.5021, rotation=180)
