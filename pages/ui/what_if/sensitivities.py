"""CVA's sensitivities, and the swaps and CDS that hedge them."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from engine.dashboard.capital import CVA_METHODS
from engine.dashboard.display import MOST_BARS, Tables, money, notes_table
from engine.dashboard.what_if import (
    CHARGES,
    PLANS,
    BookRisk,
    Sensitivities,
    capital_notes,
    market_paths,
    quote_tables,
    sensitivity_tables,
)
from engine.dashboard.what_if import charts as figures
from engine.dashboard.what_if import explanations as explained
from pages.ui.session import memo, state
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.display import Headline

_VIEWS = {
    "spread": "Spreads",
    "rate": "Rates",
    "other": "Vega, FX and equities",
    "jump": "Jump to default",
}
_BASES = {"buckets": "Basel's buckets", "quotes": "Market quotes"}
_HEDGES = {
    "spread": "A positive hedge is protection to buy at par, and a negative one is to be sold. "
    "A name whose curve does not come from CDS quotes appears only under Basel's buckets.",
    "rate": "Each hedge is a notional of the quoted trade, in its own currency. If it is positive, "
    "pay the fixed rate or spread, borrow, or sell the bond or future.",
    "other": "Swaption and cap volatilities are listed only where a rate model is fitted to them.",
}


def _of_the_book() -> Sensitivities:
    return memo.kept("sensitivities", lambda: Sensitivities.of(state.scenario()))


def _quotes(found: Sensitivities, view: str) -> None:
    currency = found.book.scenario.currency
    every = {
        "spread": found.cds_quote_rows,
        "rate": found.curve_quote_rows,
        "other": found.vol_quote_rows,
    }[view]
    tables = memo.kept("quote risk", lambda: quote_tables(every()), (view, list(found.owed)))
    rows = tables["quote_sensitivities"]
    if rows.empty:
        st.info("Its CVA depends on no such quote.", icon=":material/info:")
    else:
        bars = figures.by_quote(rows, "Rise in CVA", currency)
        display.chart(bars, "sensitivity_chart", "The rise in CVA for each quote")
        shown = [column for column in rows.columns.drop("quotes") if rows[column].notna().any()]
        titles = {"cva_effect": "Rise in CVA", "hedge_notional": "Hedge"}
        notionals = dict.fromkeys(("hedge_notional", "hedge_notional_se"), "%,.0f")
        display.table(rows, "quote_sensitivities", shown, titles=titles, formats=notionals)
        by_name = "counterparty_quote_risk"
        display.download(tables[by_name], by_name, "By counterparty")
    st.caption(_HEDGES[view])


def _bumps(found: Sensitivities, view: str) -> None:
    currency = found.book.scenario.currency

    def compute() -> Tables | None:
        every = found.spread_rows() if view == "spread" else found.market_rows()
        chosen = [
            (party, factor, batches)
            for party, factor, batches in every
            if bool(factor["tenor"]) == (view != "other")
        ]
        return sensitivity_tables(chosen) if chosen else None

    if not (tables := memo.kept("bucket risk", compute, (view, list(found.owed)))):
        st.info("Its CVA depends on none of these.", icon=":material/info:")
        return
    rows = tables["sensitivities"].assign(risk=lambda each: each["risk"].map(figures.RISKS))
    left, right = st.columns(2, gap="medium")
    with left:
        if view == "other":
            labels = list(rows["risk"] + ", " + rows["name"])
            bars = figures.effects(labels, rows["cva_effect"], "Rise in CVA for 1%", currency)
        else:
            bars = figures.by_tenor(rows, "Rise in CVA for 1 bp", currency)
        display.chart(bars, "sensitivity_chart", "The rise in CVA for each bump")
    with right:
        shown = [column for column in rows.columns if (rows[column] != "").any()]
        display.table(rows, "sensitivities", shown, titles={"cva_effect": "Rise in CVA"})
        display.download(
            tables["counterparty_sensitivities"], "counterparty_sensitivities", "By counterparty"
        )


def sensitivities(now: BookRisk) -> None:
    """Draw CVA's sensitivities to the chosen risk factors, or the jumps to default."""
    scenario = now.book.scenario
    found = _of_the_book()
    jumps = memo.kept("jumps", found.jumps_to_default)
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    with left, st.container(horizontal=True):
        view = controls.switch("Risk factors", _VIEWS)
        basis = controls.switch("Bumped", _BASES) if view != "jump" else None
    display.notes(notes_table(found.notes()))
    if view == "jump":
        top = jumps.sort_values("jump_to_default", ascending=False).head(MOST_BARS)
        title = "Jump to default, before hedges"
        if len(top) < len(jumps):
            title += f" (the largest {len(top)} of {len(jumps):,})"
        bars = figures.effects(
            list(top["counterparty"]), top["jump_to_default"], title, scenario.currency
        )
        display.chart(bars, "jump_chart", title)
        display.table(jumps, "jump_to_default")
    else:
        with right:
            names = {"": "The whole book"} | {name: name for name in found.owed}
            name = controls.pick_counterparty(
                "sensitivity_party",
                "Counterparty",
                "Whose CVA is bumped.",
                names,
                or_most_pressing=False,
            )
        chosen = replace(found, owed={name: found.owed[name]}) if name else found
        (_quotes if basis == "quotes" else _bumps)(chosen, view)
        if (view, basis) == ("other", "buckets"):
            st.caption(explained.VEGA)
    worked.show(explained.sensitivities(jumps, market_paths(scenario)))


def _hedge_headlines(summary: pd.DataFrame, currency: str) -> None:
    total = summary.sum(numeric_only=True)
    figures_ = (
        ("CS01", "cs01", "The rise in CVA if every spread rises by 1 bp.", "for 1 bp"),
        ("Held against it", "hedge_cs01", "The gain on same-name CDS that are held.", "for 1 bp"),
        (
            "5Y protection needed",
            "five_year_notional",
            "To offset all of CS01.",
            "including any held",
        ),
        ("Its premium", "yearly_premium", "At each name's par spread.", "a year"),
    )
    display.headlines(
        *(
            Headline(label, money(total[c], currency), help, note)
            for label, c, help, note in figures_
        )
    )


def hedges(now: BookRisk) -> None:
    """Draw the CDS hedges under each plan, and the CVA capital that each leaves."""
    scenario = now.book.scenario
    found = _of_the_book()
    hedging = memo.kept("hedges", found.hedges)
    summary = memo.kept("hedge summary", hedging.summary)
    _hedge_headlines(summary, scenario.currency)
    main, side = st.columns([3, 1], gap="medium")
    with side:
        simulated = st.toggle("SA-CVA too", help="It bumps the whole market, which takes seconds.")
        plans = {plan: PLANS[plan] for plan in ("five_year", "by_tenor")}
        plan = controls.pick("hedge_plan", "Plan", "Which notionals are listed below.", plans)
        st.button(
            "Hold these hedges",
            on_click=state.attempt,
            args=("hedges", lambda: state.scenario().edit(cva_hedges=hedging.rows(plan))),
            help="They replace the scenario's cva_hedges, which Undo brings back.",
            width="stretch",
        )
        display.refusal("hedges")
    methods = [method for method in CHARGES if simulated or method != "sa-cva"]
    capital = memo.kept("hedged capital", lambda: hedging.capital(methods), methods)
    with main:
        bars = figures.hedged_capital(capital, PLANS, CVA_METHODS, scenario.currency)
        display.chart(bars, "hedged_capital", "CVA capital under each plan")
        display.chart_data(capital, "hedged_capital")
    display.notes(notes_table([*found.notes(), *capital_notes(capital)]))
    st.subheader(plans[plan], anchor=False)
    if plan == "five_year":
        titles = {"five_year_notional": "5Y notional", "spread_bp": "5Y spread, bp"}
        display.table(summary, "cds_hedges", titles=titles, formats={"spread_bp": "%.1f"})
    else:
        titles = {"notional": "Exact notional (negative: sold)", "bought_notional": "In the plan"}
        display.table(hedging.by_tenor(), "cds_hedge_tenors", titles=titles)
    worked.show(explained.hedges(summary))
