"""Credit curves: three routes to a survival curve, and what each says of bonds and CDSs."""

import math

import streamlit as st

from engine import InputError
from engine.dashboard.credit import (
    Fit,
    curves_table,
    explain,
    fit_model,
    further_models,
    models_of,
    survey,
    with_presets,
)
from pages.ui.credit import controls as credit_controls
from pages.ui.credit import views
from pages.ui.session import memo, state
from pages.ui.widgets import controls, display, tabs, worked
from pages.ui.widgets.display import Headline

own = state.scenario()
scenario = memo.kept("credit presets", lambda: with_presets(own))
title, picker = st.columns([2, 1], vertical_alignment="bottom")
with title:
    display.heading(
        "Credit curves",
        "Where do default probabilities come from: the firm, the market or a rating?",
    )
found = memo.kept("credit survey", lambda: survey(scenario))

models = {m.name: m for m in (*models_of(scenario), *further_models(scenario, found))}
if not own.credit_models:  # The scenario's own quotes come before the presets.
    quoted = {
        name: m for name, m in models.items() if m.model == "cds" or (own.bond_yields and m.issuer)
    }
    models = quoted | models
with picker:
    help = "A model, an issuer's bonds, a name's CDS quotes or a rating."
    model = models[controls.pick("credit_curve", "Curve", help, {name: name for name in models})]
fit: Fit | None
try:
    fit, faults = fit_model(scenario, model), found.faults
except InputError as error:
    fit, faults = None, tuple(dict.fromkeys([*error.faults, *found.faults]))
curve = curves_table(scenario, {model: fit} if fit else {})


def headline(label: str, column: str, years: int, help: str, footnote: str) -> Headline:
    """A headline for one column of the credit curve at this horizon."""
    value = curve.loc[curve["time"] == years, column].mean()
    if not math.isfinite(value):
        return Headline(
            label, "n/a", help, "the bond is worthless" if fit else "see the fault below"
        )
    text = f"{1e4 * value:,.1f} bp" if column.endswith("spread") else f"{value:.2%}"
    if column.endswith("spread") and value > 10:
        text, footnote = "> 100,000 bp", "default is all but certain"
    return Headline(label, text, help, footnote)


def default_headline(years: int) -> Headline:
    """The headline for the probability of default within this many years."""
    footnote = "cumulative"
    if model.face:
        footnote = "were its debt due then"
    elif fit and fit.figures.get("last_maturity", years) < years - 0.01:
        footnote = "past the last quote"
    help = "The chance of default within that time."
    return headline(f"{years}-year PD", "default_probability", years, help, footnote)


display.headlines(
    default_headline(1),
    default_headline(5),
    headline("5-year bond", "bond_price", 5, "A zero-coupon bond's price.", "of face"),
    headline(
        "5-year bond spread", "bond_spread", 5, "Its yield over the riskless.", "a year, continuous"
    ),
    headline(
        "5-year CDS",
        "cds_spread",
        5,
        "The par premium a year, paid quarterly, for a loss paid at default.",
        f"with {fit.curve.recovery:.1%} recovery" if fit else "",
    ),
)
notes = found.tables["credit_notes"]
subjects = ["credit.rate"]
if model.model == "cds":
    subjects.append("credit_spreads")
elif model.model == "rating":
    subjects.append("rating_spreads")

main, side = st.columns([3, 1], gap="medium")
with side:
    credit_controls.show(scenario, model, fit)
with main:  # Messages come and go here, so that a slider stays under the pointer.
    with st.container():
        if not own.credit_models:
            display.preset(
                "this scenario has no credit models, so illustrative ones stand in. Changing or "
                "using one copies them into it."
            )
        if faults:
            display.faults(InputError(faults), "Some curves cannot be computed")
    display.notes(notes[notes["subject"].isin(subjects)], fit.notes if fit else ())
    draw, tab = tabs.grouped("credit_view", views.TABS)
    with tab:
        draw(views.Subject(scenario, found, model, fit, curve))

worked.show(explain(scenario, model, fit, curve))
with st.expander("All tables", icon=":material/table:"):
    display.downloads({name: table for name, table in found.tables.items() if len(table)})
