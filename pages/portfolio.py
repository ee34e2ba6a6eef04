"""Economic capital: what correlated defaults cost a portfolio."""

import dataclasses

import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.display import money
from engine.dashboard.files import load_example
from engine.dashboard.portfolio import (
    EXAMPLE,
    Notes,
    explain,
    open_loans,
    settings_of,
    source_of,
    tables_of,
    unit_loans,
)
from pages.ui.portfolio import views
from pages.ui.session import state
from pages.ui.widgets import controls, display, tabs, worked
from pages.ui.widgets.controls import Editor
from pages.ui.widgets.display import Headline


def with_preset(scenario: Scenario) -> Scenario:
    """The scenario with stand-in obligors: unit loans on its own ratings, or the example's."""
    example = load_example(EXAMPLE)
    obligors = unit_loans(scenario.ratings) if scenario.ratings else example.obligors
    stated = dataclasses.replace(settings_of(scenario), source="obligors")
    return dataclasses.replace(scenario, obligors=obligors, portfolio=stated)


def choose_portfolio(edit: Editor) -> bool:
    """Draws the picker, and says whether the preset stands in for the scenario's own names."""
    scenario = state.scenario()
    help = "This scenario's counterparties at their Basel EADs, or a book of loans."
    if scenario.obligors:
        books = {"obligors": "Loan book", "counterparties": "Counterparties"}
        edit.choice("source", "Portfolio", help, books, "obligors")
        return False
    books = {"counterparties": "Counterparties", "preset": "Preset loan book"}
    if not (scenario.trades or scenario.positions or edit.record.source == "counterparties"):
        del books["counterparties"]
    return bool(controls.pick("portfolio_book", "Portfolio", help, books) == "preset")


display.heading("Economic capital", "How much could correlated defaults cost in a very bad year?")
top = st.container()
main, side = st.columns([3, 1], gap="medium")
scenario = state.scenario()
settings = settings_of(scenario)
edit = Editor("portfolio", settings, ("portfolio",))
with side:
    preset = choose_portfolio(edit)
if preset:
    scenario = with_preset(scenario)
elif not scenario.obligors:
    scenario = dataclasses.replace(
        scenario, portfolio=dataclasses.replace(settings, source="counterparties")
    )

notes: Notes = []
book, error = None, None
with top:
    try:
        book = open_loans(scenario, notes)
    except InputError as refused:
        error = refused
    unsimulated = dataclasses.replace(settings_of(scenario), simulate=False)
    tables = tables_of(dataclasses.replace(scenario, portfolio=unsimulated), book, notes)
summary = tables["portfolio_summary"].query("dependence == 'correlated'")
rows = *summary[["measure", "value", "share"]].to_numpy(), *tables["portfolio_capital"].to_numpy()
amounts = {key: (value, share) for key, value, share in rows}


def headline(label: str, key: str, help: str) -> Headline:
    """A headline amount, with its share of exposure below it."""
    if not book:
        return Headline(label, "n/a", help, "see the fault below")
    value, share = amounts[key]
    footnote = f"{share:.2%} of exposure" if book.eads.any() else "there is no exposure"
    return Headline(label, money(value, scenario.currency), help, footnote)


with top:
    display.headlines(
        headline("Expected loss", "el", "The mean loss in a year: Σ PD × LGD × EAD."),
        headline("VaR 99.9%", "var_99.9", "The loss that is exceeded once in 1,000 years."),
        headline("ES 99.9%", "es_99.9", "Expected shortfall: the mean of the worst 0.1% of years."),
        headline("Economic capital", "correlated", "VaR 99.9% less the expected loss."),
        headline("IRB capital", "irb", "Basel's formula for corporates, on the same PDs and LGDs."),
    )

with side:
    if source_of(scenario) == "counterparties":
        methods = {method: method.upper() for method in ("sa-ccr", "cem", "sm", "imm")}
        edit.choice("ead_method", "EAD", "The Basel method that gives each exposure.", methods)
    help = "Student's copula adds a shock that all share, so that defaults cluster in the tail."
    edit.choice("copula", "Copula", help, {"gaussian": "Gaussian", "student": "Student-t"})
    if settings.copula == "student":
        help = "The fewer, the heavier the tail. Many give the Gaussian copula."
        edit.slider("degrees_of_freedom", "Degrees of freedom", help, (3, 50, 1), "%.0f")
    help = "A multiple of every asset correlation, as a stress."
    edit.slider("correlation_scale", "Correlations", help, (0, 3, 0.05), "× %.2f")
    with st.expander("More"):
        help = "1 year compares like with like. Longer adds IRB's charge for downgrades."
        edit.slider("irb_maturity_years", "IRB maturity, years", help, (1, 5, 0.5), "%.1f")
    display.refusal(edit.place)
with main:  # Messages come and go here, so that a slider stays under the pointer.
    remarks = tables["portfolio_notes"]
    with st.container():
        if preset:
            whose = "the scenario's" if scenario.ratings else "S&P's"
            display.preset(
                f"100 loans of 1 in each of {whose} ratings, with no recovery. Upload a loan book "
                "under Inputs."
            )
        elif not scenario.obligors:
            whose = "the scenario's" if scenario.ratings else "S&P's"
            st.caption(
                f"Each counterparty stands at its {settings.ead_method.upper()} EAD. Correlations "
                f"come from {whose} default rates by rating."
            )
        if not state.scenario().obligors:  # The line above says what these notes do.
            said = (remarks["subject"] == "ratings") | remarks["note"].str.startswith("Each stands")
            remarks = remarks[~(said | (remarks["subject"] == "obligors"))]
        if error:
            display.faults(error, "The losses cannot be computed")
    display.notes(remarks)
    draw, tab = tabs.grouped("portfolio_view", views.TABS)
    with tab:
        if book or draw in views.WITHOUT_LOSSES:
            draw(views.Subject(scenario, book, tables))
        else:
            st.caption("Mend the fault under Inputs, or choose another portfolio.")

worked.show(explain(scenario, tables))
with st.expander("All tables", icon=":material/table:"):
    display.downloads({name: table for name, table in tables.items() if len(table)})
