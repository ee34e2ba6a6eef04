"""Trying a trade or a collateral term against the baseline."""

import statistics
from dataclasses import replace
from datetime import timedelta

import streamlit as st

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.what_if import analysis, tickets
from engine.analyses.what_if.limits import limit_use
from engine.analyses.what_if.risk_summary import BookStanding, pfe_profile
from engine.explanations import what_if as explained
from engine.figures import what_if as figures
from engine.figures.style import money, percent, plain
from engine.scenario.common import MOST_MONEY
from pages.ui.exposure import csa_controls
from pages.ui.session import state
from pages.ui.what_if import baseline, limits
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.controls import Editor

_TENORS = ("6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_ACTIONS = {"add": "Add", "change": "Change", "terms": "Collateral"}


def _notional_unit(usual: float) -> tuple[str, int]:
    """A label, and the power of ten that amounts are shown times."""
    return ("Notional, m", -6) if usual >= 1e6 else ("Notional", 0)


def _add(shown: tickets.Ticket, typed: str, unit: float) -> None:
    """A notional that is typed just before the click arrives with it, after `shown` was made."""
    before, ticket = state.scenario(), replace(shown, notional=st.session_state[typed] * unit)

    def added() -> None:
        trade = state.scenario().trades[-1]
        st.session_state.what_if_trade = trade.trade_id
        level = f"{trade.strike:,.6g}" if trade.strike else f"{trade.rate or trade.spread or 0:.3%}"
        like = tickets.pattern(before, ticket)
        source = f", on the conventions of {display.inert(like.trade_id)}" if like else ""
        st.toast(f"Added {trade.trade_id} at {level}{source}.")

    state.attempt("ticket", lambda: tickets.with_ticket(state.scenario(), ticket), then=added)


def _new_trade(book: Book, netting_set: str) -> None:
    offered = {kind: tickets.underlyings(book.scenario, kind) for kind in tickets.titles()}
    titles = {kind: title for kind, title in tickets.titles().items() if offered[kind]}
    help = (
        "Options are struck at the forward. A swaption expires in a year, an FRA covers the six "
        "months after its term, and FX is against the scenario's currency."
    )
    product = controls.pick("ticket_product", "Product", help, titles)
    left, right = st.columns(2)
    with left:
        on = controls.pick(
            "ticket_on", "On", "Its currency or equity.", {n: n for n in offered[product]}
        )
        sides = {side: side.capitalize() for side in tickets.directions(product)}
        direction = controls.pick("ticket_side", "Bank is", "A payer pays the fixed leg.", sides)
    with right:
        tenor = st.selectbox("Term", _TENORS, _TENORS.index("10Y"), help="Time to maturity.")
        trades = state.as_loaded().scenario.trades or book.scenario.trades[:1]
        usual = float(f"{statistics.median(trade.notional for trade in trades):.0e}")
        label, power = _notional_unit(usual)
        unit, key = 10.0**-power, f"ticket_notional_{usual:g}"
        typed = st.number_input(
            label, 0.01, MOST_MONEY / unit, usual / unit, 1.0, "%.15g", key, "In its currency."
        )
    args = tickets.Ticket(netting_set, product, on, typed * unit, direction, tenor), key, unit
    st.button("Add at market", on_click=_add, args=args, type="primary", width="stretch")
    display.refusal("ticket", "That trade was not added")


def _old_trade(set_book: NettingSetBook) -> None:
    trades = {trade.trade_id: trade for trade in set_book.trades}
    titles = {name: f"{name} · {t.type.replace('_', ' ')}" for name, t in trades.items()}
    help = "Book and market has every column of every trade."
    trade = trades[controls.pick("what_if_trade", "Trade", help, titles)]
    edit = Editor("trial", trade, ("trades", trade.trade_id))
    left, right = st.columns(2)
    with left:
        sides = {side: side.capitalize() for side in tickets.directions(trade.type)}
        edit.choice("direction", "Bank is", "A payer pays the fixed leg.", sides)
        today = state.scenario().valuation_date
        span = min(today, trade.maturity), max(today + timedelta(50 * 365), trade.maturity)
        edit.date("maturity", "Maturity", "Its last day.", span)
    with right:
        label, power = _notional_unit(trade.notional)
        edit.number("notional", label, f"In {trade.currency}.", 1, power)
        if trade.rate is not None:
            edit.number("rate", "Rate, %", "Its fixed rate, or a cap's strike.", 0.05, 2)
        elif trade.strike is not None:
            edit.number("strike", "Strike", "The agreed price.", trade.strike / 100)

    st.button(
        "Remove this trade",
        on_click=state.change,
        args=(edit.place, lambda: tickets.without_trade(state.scenario(), trade.trade_id)),
        disabled=len(state.scenario().trades) == 1,
        width="stretch",
    )
    display.refusal(edit.place)


def _controls(book: Book) -> str:
    """Returns the counterparty."""
    owners = {terms.netting_set: terms.counterparty for terms in book.scenario.netting_sets}
    name = controls.pick_counterparty(
        "what_if_set", "Netting set", "Where the change is made.", {n: n for n in owners}, owners
    )
    action = controls.switch("Kind of change", _ACTIONS)
    if action == "add":
        _new_trade(book, name)
    elif name not in book.netting_sets:
        st.caption("This netting set has no trades. Add one first.")
    elif action == "change":
        _old_trade(book.netting_sets[name])
    else:
        csa_controls.controls(book, book.netting_sets[name])
    return owners[name]


def show(after: BookStanding) -> None:
    scenario, top = after.book.scenario, st.container()
    main, side = st.columns([5, 2], gap="medium")
    with side:
        name = _controls(after.book)
    with main:
        plot = st.container()
        baseline.bar()
    before = analysis.baseline_summary(baseline.current(), after)
    tables, use = analysis.comparison(before, after), limit_use(after)
    row, parties = tables["what_if"].iloc[0], tables["counterparty_what_if"]
    peaks = before.of(name).pfe.max(), after.of(name).pfe.max()
    own = {"baseline_pfe": peaks[0], "pfe": peaks[1], "pfe_effect": peaks[1] - peaks[0]}
    error = money(after.of(name).figures()["peak_pfe_se"], scenario.currency)
    level, own_limits = scenario.simulation.quantile, use[use["counterparty"] == name]
    with top:
        help = f"That to {display.inert(name)}, at {percent(level)}. Its standard error is {error}."
        display.headlines(
            baseline.effect("Effect on peak PFE", own, "pfe", help),
            limits.headline(own_limits, name),
            *baseline.book_headlines(row),
        )
        baseline.notes(before, after)
    with plot:
        profiles = pfe_profile(before, name), pfe_profile(after, name)
        names = "Baseline", f"{plain(name)} now"
        lines = figures.pfe_against(*profiles, own_limits, names, scenario.currency, level)
        display.chart(lines.update_layout(height=310), "what_if_pfe", "PFE before and after")
    st.subheader("By counterparty", anchor=False)
    baseline.by_counterparty(parties, "counterparty_what_if")
    worked.show(explained.change(row))
