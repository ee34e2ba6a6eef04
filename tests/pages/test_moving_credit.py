"""The CVA page's controls for a simulated hazard rate and for a seller of protection."""

import pytest

import engine
from tests.support.apps import open_view, run


@pytest.mark.slow
def test_each_correlation_slider_edits_the_scenario(open_page):
    app = open_page("cva.py", engine.load("protection-seller").edit("simulation", paths=500))
    app.selectbox("cva_party").set_value("Rowan Homes")
    run(app).slider("wrong_way_correlation").set_value(-0.3)
    assert run(app).session_state["scenario"].counterparties[0].wrong_way_parameter == -0.3
    app.selectbox("cva_party").set_value("Sorrel Assurance")
    run(app).slider("wrong_way_tie").set_value(0.2)
    assert [row.correlation for row in run(app).session_state["scenario"].correlations] == [0.2]
    assert len(open_view(app, "Dependence").get("plotly_chart")) >= 2
