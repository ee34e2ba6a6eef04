"""The textbook forward, on the Wrong-way formulas page."""

import streamlit as st

from engine.dashboard.display import percent
from engine.dashboard.formulas import Forward, formulas, forward, forward_by_rho, forward_exposure
from pages.ui.session import state
from pages.ui.widgets import display, worked
from pages.ui.widgets.controls import Editor
from pages.ui.widgets.display import Headline

VIEWS = ["Exposure", "Dependence", "Table"]


def _controls(terms: Forward) -> None:
    edit, hazard = Editor("forward", terms, ("forward",)), "The hazard rate is this over LGD."
    edit.slider("rho", "Correlation ρ", "Positive is wrong-way.", (-1, 1, 0.05), "%.2f")
    help = "Of the bank's default with what it owes. Positive raises DVA."
    edit.slider("own_rho", "The bank's ρ", help, (-1, 1, 0.05), "%.2f")
    edit.slider("spread", "Its spread", hazard, (0, 1500, 5), "%.0f bp", power=4)
    edit.slider("own_spread", "The bank's spread", hazard, (0, 1500, 5), "%.0f bp", power=4)
    edit.slider(
        "sigma", "Volatility σ", "A year, as a share of notional.", (0, 50, 1), "%.0f%%", power=2
    )
    with st.expander("Other terms"):
        edit.slider("mu", "Drift μ", "A year.", (-10, 10, 0.5), "%.1f%%", power=2)
        edit.slider("recovery", "Recovery", "Of both parties.", (0, 95, 1), "%.0f%%", power=2)
        edit.slider("quantile", "PFE's quantile", "Of the value.", (50, 99, 1), "%.0f%%", power=2)
        edit.number("maturity_years", "Years", "The forward's length.", 1)
        edit.number("steps", "Steps", "Exposure is read at the end of each.", 1)
    display.refusal(edit.place)


def show() -> None:
    """Draw the textbook forward's figures, with its controls and views."""
    terms = state.scenario().forward or Forward()
    tables = formulas.forward_tables(terms)
    total, steps = tables["forward_cva"].iloc[0], tables["forward_profile"]
    figures = {
        "CVA, independent": (total["cva_independent"], "With ρ = 0."),
        "CVA": (total["cva"], "With the chosen ρ."),
        "DVA": (total["dva"], "The price of the bank's own default."),
        "BCVA": (total["bcva"], "CVA − DVA."),
        f"Peak PFE {percent(terms.quantile)}": (steps["pfe"].max(), "μt + Φ⁻¹(quantile) σ√t."),
    }
    display.headlines(
        *(
            Headline(name, f"{value:.3%}", help, "of notional")
            for name, (value, help) in figures.items()
        )
    )
    if steps["default_probability"].sum() > 0.5 and terms.rho:
        st.caption(
            "Default is more likely than not. The copula gives the defaults after the median date "
            "the opposite tail of exposure, so CVA need not rise with ρ."
        )
    main, side = st.columns([3, 1], gap="medium")
    with side:
        _controls(terms)
    with main:
        view, tab = display.tabs("forward_view", VIEWS)
        with tab:
            if view == "Exposure":
                display.chart(
                    forward_exposure(steps), "forward_exposure", "EE, and EE given default"
                )
            elif view == "Dependence":
                rows = formulas.forward_by_rho(terms)
                display.chart(forward_by_rho(rows), "forward_by_rho", "CVA against correlation")
                display.chart_data(rows, "forward_by_rho")
            else:
                display.table(
                    steps,
                    "forward_profile",
                    formats=dict.fromkeys(steps.filter(regex="^(ee|ene|pfe)").columns, "percent"),
                )
    worked.show(forward(terms, tables))
