"""One chosen counterparty follows the visitor from page to page."""

import engine
from tests.support.apps import figures, open_view, run

BIRCH, DOGWOOD, ELM = "Birch Securities", "Dogwood Utilities", "Elm Airlines"


def three_names():
    bank = engine.load("example-bank").edit("simulation", paths=200, step="1Y")
    kept = [t for t in bank.trades if t.netting_set.startswith(("BIRCH", "DOGWOOD", "ELM"))]
    swaps = [trade for trade in kept if trade.type == "swap"]
    limits = [{"counterparty": ELM, "limit": 5e6}]
    return bank.edit(trades=swaps, pfe_limits=limits).edit("vine", samples=1000)


def test_pages_open_on_the_breach_until_a_name_is_chosen_and_then_on_that(open_page):
    app = open_page("exposure.py", three_names())
    assert app.selectbox("exposure_subject").value == ("netting_set", "ELM-NO-NETTING")
    app.selectbox("terms_mode").set_value("margined")  # This cures it, and it stays in view.
    assert run(app).selectbox("exposure_subject").value == ("netting_set", "ELM-NO-NETTING")
    assert run(app.switch_page("cva.py")).selectbox("cva_party").value == ELM

    app.selectbox("cva_party").set_value(DOGWOOD)
    before = run(app).session_state["scenario"]
    assert run(app.switch_page("history.py")).selectbox("history_counterparty").value == DOGWOOD
    assert run(app.switch_page("vine.py")).selectbox("vine_netting_set").value == "DOGWOOD-ISDA"
    assert app.session_state["scenario"] is before
    assert app.session_state["views"].picks["counterparty"] == DOGWOOD  # So a link has it too.
    drill_down = open_view(run(app.switch_page("capital.py")), "Drill-down")
    assert drill_down.selectbox("capital_counterparty").value == DOGWOOD

    app.selectbox("capital_counterparty").set_value("")  # The whole book chooses nobody.
    assert open_view(app, "Drill-down").selectbox("capital_counterparty").value == ""
    subject = run(app.switch_page("exposure.py")).selectbox("exposure_subject")
    assert subject.value == ("netting_set", "DOGWOOD-ISDA")
    subject.set_value(("netting_set", "BIRCH-LEGACY"))
    assert run(app).selectbox("exposure_subject").value == ("netting_set", "BIRCH-LEGACY")
    assert run(app.switch_page("cva.py")).selectbox("cva_party").value == BIRCH
    assert run(app.switch_page("counterparty.py")).selectbox("counterparty").value == BIRCH
    assert figures(app)["Limit used"] == "n/a"
    app.selectbox("counterparty").set_value(ELM)
    assert not figures(run(app))["Limit used"].startswith(":red")
    app.button("discard").click()
    assert figures(run(app))["Limit used"].startswith(":red")
