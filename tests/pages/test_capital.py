"""The capital page without a browser."""

import io

import pandas as pd
import pytest

import engine
from engine.analyses.capital.regimes import EAD_METHODS
from engine.figures.style import money
from pages.ui.capital.views import TABS, workbook
from tests.support import books
from tests.support.apps import figures, open_view, run
from tests.support.capital_books import book, position

VIEWS = [view for views in TABS.values() for view in views]


def small():
    sets = [books.netting_set(margined=True), books.netting_set(netting_set="GROSS", netting=False)]
    trades = [books.trade(), books.trade(trade_id="U", netting_set="GROSS", direction="receiver")]
    scenario = books.scenario(trades, sets, paths=100, step="1Y")
    return scenario.edit("counterparties", "CPTY", rating="A")


def show(app, view):
    assert not open_view(app, view).error
    return app


@pytest.mark.parametrize(
    "source",
    [small(), book([position(asset_class="credit")], party={"rating": "?"}), book([])],
    ids=["simulated", "incomplete", "no book"],
)
def test_every_view_opens(open_page, source):
    app = open_page("capital.py", source)
    for view in VIEWS:
        assert len(show(app, view).metric) == 5
        assert app.get("plotly_chart") or app.dataframe


def test_the_page_and_its_workbook_show_the_engines_figures(open_page):
    app = open_page("capital.py", "sa-ccr-5")
    tables = engine.capital(engine.load("sa-ccr-5"))
    assert figures(app)["Exposure at default"] == "USD 1.88k"
    assert not any("warning" in each.value for each in app.markdown)
    assert any("Final Basel III · IRB and IMM" in each.value for each in app.text)
    assert figures(app)["RWA"] == money(tables["capital"].rwa[6], "USD")
    sheets = pd.read_excel(
        io.BytesIO(workbook(app.session_state["capital_results"])), sheet_name=None
    )
    assert list(sheets) == ["about", *tables]
    assert list(sheets["ead"].ead) == pytest.approx(list(tables["ead"].ead), nan_ok=True)
    picker = show(app, "Drill-down").selectbox("capital_netting_set")
    picker.select_index(1)
    worked = pd.concat(table.value for table in show(app, "Drill-down").table)
    multiplier = worked[worked["Quantity"] == "Multiplier m"].iloc[0]
    assert (multiplier["Value"], multiplier["Paragraph"]) == ("**0.958123**", "CRE52.23")


def test_every_charge_and_method_can_be_traced(open_page):
    app = open_page("capital.py", small())
    for regime in ("basel-2-irb", "basel-3-standardised", "basel-3-imm", "final-imm"):
        app.selectbox("capital_regime").set_value(regime)
        assert "n/a" not in figures(show(app, "Drill-down")).values()
    app.selectbox("capital_counterparty").set_value("CPTY")
    show(app, "Drill-down").selectbox("capital_netting_set").set_value("GROSS")
    for method in ("cem", "sm", "sa-ccr", "imm"):
        show(app, "Drill-down").selectbox("capital_method_imm").set_value(method)
        show(app, "Drill-down").selectbox("capital_trade").set_value("U")
        assert EAD_METHODS[method] in "".join(
            m.value for m in show(app, "Drill-down").markdown
        ).replace("\\", "")
        assert ["trade_id", "U"] in app.dataframe[-1].value.to_numpy().tolist()
    assert show(app, "What would save").dataframe[0].value["capital"].notna().all()
    for charge in ("advanced-2011", "sa-cva"):
        show(app, "CVA capital").selectbox("capital_charge_sa-cva").set_value((charge, "imm"))
        assert show(app, "CVA capital").dataframe


@pytest.mark.parametrize("view", ["Regimes", "EAD by method", "CVA capital"])
def test_every_control_at_both_ends(open_page, view):
    app = open_page("capital.py", small())
    app.selectbox("capital_regime").set_value("basel-3-imm")
    show(app, view)
    for end in ("max", "min"):
        values = {slider.key: getattr(slider, end) for slider in app.slider}
        for key, value in values.items():
            app.slider(key).set_value(value)
        assert {slider.key: slider.value for slider in show(app, view).slider} == values
        assert "n/a" not in figures(app).values()
    flipped = {toggle.key: not toggle.value for toggle in app.toggle}
    for key, value in flipped.items():
        app.toggle(key).set_value(value)
    settings = show(app, view).session_state["scenario"].capital
    assert {key: getattr(settings, key.removeprefix("capital_")) for key in flipped} == flipped


def test_a_trade_name_with_markdown_stays_text_in_the_drill_down(open_page):
    name = "![x](http://127.0.0.1/x)"
    app = show(open_page("capital.py", book([position(trade_id=name)])), "Drill-down")
    app.selectbox("capital_netting_set").set_value("NS")
    show(app, "Drill-down").selectbox("capital_trade").set_value(name)
    headings = [m.value for m in show(app, "Drill-down").markdown if name in m.value]
    assert headings and all(heading.startswith("##### `") for heading in headings)


def test_presets_are_labelled_until_they_are_kept(open_page):
    app = open_page("capital.py", small())
    assert any("Illustrative presets" in caption.value for caption in app.caption)
    next(button for button in app.button if button.label == "Keep them").click()
    assert run(app).session_state["scenario"].capital.stressed_volatility_factor == 1.5
    assert not any("Illustrative presets" in caption.value for caption in app.caption)


def test_positions_laid_over_a_book_can_stand_alone(open_page):
    app = open_page("capital.py", small().edit(positions=[position(trade_id="P", netting_set="X")]))
    assert "1 position **and** 2 simulated trades" in app.main.warning[0].value
    next(button for button in app.button if "alone" in button.label).click()
    assert figures(run(app))["Exposure at default"] == "EUR 5.51"


def test_a_jurisdiction_can_be_tried_and_then_kept(open_page):
    app = open_page(
        "capital.py", small().edit("counterparties", "CPTY", regulatory_status="pension")
    )
    app.selectbox("capital_regime").set_value("eu-standardised")
    for view in VIEWS:
        assert figures(show(app, view))["CVA capital"] == "EUR 0"
    assert app.session_state["scenario"].capital is None
    show(app, "Leverage and limits").selectbox("capital_simplified_method").set_value("oem")
    show(app, "Leverage and limits").number_input("capital_tier_1").set_value(1e6)
    assert "over the limit" in show(app, "Leverage and limits").dataframe[1].value.to_numpy()
    settings = app.session_state["scenario"].capital
    assert (settings.jurisdiction, settings.simplified_method) == ("eu", "oem")


def test_a_netting_set_can_be_sent_to_the_report(open_page):
    app = show(open_page("capital.py", small()), "Drill-down")
    app.selectbox("capital_netting_set").set_value("GROSS")
    next(b for b in show(app, "Drill-down").button if "in the report" in b.label).click()
    assert show(app, "Drill-down").session_state["scenario"].capital.report_netting_sets == (
        "GROSS",
    )


@pytest.mark.parametrize(
    ("page", "fold", "headline"),
    [("capital.py", "capital_agreement", "RWA"), ("cva.py", "cva_netting_set", "Book CVA")],
)
def test_the_agreement_can_be_changed_where_its_cost_is_shown(open_page, page, fold, headline):
    scenario = books.scenario(sets=[books.netting_set(margined=True)], paths=100)
    rows = [{"netting_set": "NS", "at_or_below": "BBB", "threshold": 1e5}]
    scenario = scenario.edit(rating_thresholds=rows).edit("counterparties", "CPTY", rating="A")
    app = open_page(page, scenario.edit("capital", simulate=False))

    def shown():
        app.session_state[f"{fold}_open"] = True
        return figures(open_view(app, "EAD by method"))[headline]

    seen = [shown()]
    app.selectbox("terms_rating").set_value("BBB")
    seen.append(shown())
    app.selectbox("terms_assets").set_value("Main-index equities")
    app.number_input("terms_initial_margin_posted").set_value(5e5)
    seen.append(shown())
    app.toggle("terms_posted_segregated").set_value(True)
    seen.append(shown())
    assert seen[0] != seen[1] != seen[2] != seen[3]
    assert app.session_state["scenario"].collateral[0].asset == "main_index_equity"
