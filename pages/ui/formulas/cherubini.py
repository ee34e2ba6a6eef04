"""Cherubini's swap formula, on the Wrong-way formulas page."""

import streamlit as st

from engine import InputError
from engine.dashboard.book import rate_settings
from engine.dashboard.credit import CreditCurves
from engine.dashboard.formulas import (
    CVA_BP,
    Cherubini,
    beyond_notional,
    by_case,
    cherubini,
    cherubini_by_tau,
    cherubini_by_volatility,
    cherubini_tables,
)
from engine.dashboard.xva import COPULAS
from engine.dashboard.xva import chart_by_tau as by_tau
from pages.ui.calibration import controls as rates
from pages.ui.session import state
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.controls import Editor
from pages.ui.widgets.display import Headline

VIEWS = ["Dependence", "By date", "Volatility", "Table"]


def _controls(terms: Cherubini) -> None:
    scenario, edit = state.scenario(), Editor("cherubini", terms, ("cherubini",))
    families = {family: family.capitalize() for family in COPULAS}
    edit.choice("copula", "Copula", "It joins default to the swap rate.", families)
    edit.slider("tau", "Dependence, Kendall's τ", "Positive is wrong-way.", (-1, 1, 0.01), "%.2f")
    model = rates.TITLES[rate_settings(scenario).model]
    laws = {
        "lognormal": "Lognormal (Black)",
        "normal": "Normal (Bachelier)",
        "rate-model": f"The scenario's {model}",
    }
    help = "The scenario's model brings its own curve, and is chosen on the Calibration page."
    edit.choice("distribution", "The swap rate", help, laws)
    if terms.distribution == "lognormal":
        edit.slider(
            "lognormal_vol",
            "Volatility",
            "A year, as a share of the rate.",
            (0, 80, 1),
            "%.0f%%",
            power=2,
        )
    elif terms.distribution == "normal":
        edit.slider("normal_vol", "Volatility", "A year.", (0, 300, 5), "%.0f bp", power=4)
    with st.expander("Swap and credit"):
        edit.number("maturity_years", "Years", "The swap starts today.", 1)
        edit.choice(
            "payments_per_year", "Payments a year", "On both legs.", {n: str(n) for n in (1, 2, 4)}
        )
        if terms.distribution != "rate-model":
            edit.number("flat_rate", "Flat curve, %", "Continuously compounded.", 0.25, 2)
        bound = edit.bind(
            "at_par", terms.fixed_rate is None, lambda on: {"fixed_rate": None if on else 0.03}
        )
        if not st.toggle("At par", help="Or give the fixed rate.", **bound):
            edit.number("fixed_rate", "Fixed rate, %", "That of the swap.", 0.25, 2)
        curves = CreditCurves(scenario)
        names = {"": "A flat spread"} | {name: name for name in curves.names if curves.source(name)}
        edit.choice("counterparty", "Credit", "Or a name's own curve and recovery.", names, "")
        if terms.counterparty is None:
            edit.slider(
                "spread",
                "Spread",
                "The hazard rate is this over LGD.",
                (0, 1500, 5),
                "%.0f bp",
                power=4,
            )
            edit.slider("recovery", "Recovery", "At default.", (0, 95, 1), "%.0f%%", power=2)
    display.refusal(edit.place)


def show() -> None:
    """Draw the swap's CVA by Cherubini's formula, with its controls and views."""
    scenario = state.scenario()
    terms, top = scenario.cherubini or Cherubini(), st.container()
    main, side = st.columns([3, 1], gap="medium")
    with side:
        leg = controls.switch("The bank's side", {"payer": "Payer", "receiver": "Receiver"})
        _controls(terms)
    try:
        tables = cherubini_tables(scenario, terms)
    except InputError as error:
        with main:
            display.faults(error, "The formula cannot be applied")
        return
    totals, profile = (table[table["side"] == leg] for table in tables.values())
    cva = totals.set_index("dependence")["cva_bp"]
    with top:
        fixed = profile["strike"].iloc[0]
        of = f"of notional, {'paying' if leg == 'payer' else 'receiving'} {fixed:.3%}"
        ratio = f"{cva['copula'] / cva['independent']:.2f}×" if cva["independent"] > 1e-9 else "n/a"
        display.headlines(
            Headline("Independent", f"{cva['independent']:,.2f} bp", "A strip of swaptions.", of),
            Headline("With the copula", f"{cva['copula']:,.2f} bp", "At the chosen τ.", of),
            Headline(
                "Comonotonic bound", f"{cva['comonotonic']:,.2f} bp", "No copula gives more.", of
            ),
            Headline(
                "Multiple",
                ratio,
                "The copula's CVA over the independent one.",
                "no independent CVA to compare" if ratio == "n/a" else "of the independent CVA",
            ),
        )
        if beyond_notional(profile[profile["dependence"] == "comonotonic"]):
            st.warning(
                "The bound is more than losing the whole notional at every default. It rests on "
                "extreme swap rates, valued with today's annuity, so do not read the dependent "
                "figures as prices. Lower the volatility, or shorten the swap.",
                icon=":material/warning:",
            )
    with main:
        view, tab = display.tabs("cherubini_view", VIEWS)
        with tab:
            if view == "Dependence":
                rows = cherubini_by_tau(scenario, terms, leg)
                figure = by_tau(rows, rows["cva_bp"], CVA_BP, (terms.tau, cva["copula"]))
            elif view == "Volatility":
                rows = cherubini_by_volatility(scenario, terms, leg)
                figure = by_case(
                    rows, "volatility_factor", "Volatility, as a multiple of the one in use"
                )
            else:
                rows, figure = (
                    profile,
                    by_case(profile, "time", "Default in the period to this year"),
                )
            if view == "Table":
                formats = {"cva_bp": "%.3f", "annuity": "%.4f", "forward": "percent"}
                shown = ["dependence", "time", "default_probability", *formats]
                display.table(rows, "cherubini_profile", shown, formats=formats)
            else:
                display.chart(figure, "cherubini_chart", f"CVA by {view.lower()}")
                display.chart_data(rows, "cherubini_view")
    worked.show(cherubini(profile[profile["dependence"] == "copula"]))
