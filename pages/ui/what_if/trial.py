"""Trying a trade or a collateral term against the baseline."""

from datetime import timedelta

import streamlit as st

from engine.dashboard.book import Book, NettingSetBook
from engine.dashboard.display import money, percent, plain
from engine.dashboard.what_if import BookRisk, limit_use, pfe_profile, tickets
from engine.dashboard.what_if import charts as figures
from engine.dashboard.what_if import explanations as explained
from pages.ui.exposure import csa_controls
from pages.ui.session import state
from pages.ui.what_if import baseline, limits, ticket
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.controls import Editor
from pages.ui.widgets.display import Headline

_ACTIONS = {"terms": "Collateral", "change": "A trade"}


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
        label, power = ticket.notional_unit(trade.notional)
        edit.number("notional", label, f"In {trade.currency}.", 1, power)
        if trade.rate is not None:
            edit.number("rate", "Rate, %", "Its fixed rate, or a cap's strike.", 0.05, 2)
        elif trade.strike is not None:
            edit.number("strike", "Strike", "The agreed price.", trade.strike / 100)

    st.button(
        "Remove this trade",
        on_click=state.attempt,
        args=(edit.place, lambda: tickets.without_trade(state.scenario(), trade.trade_id)),
        disabled=len(state.scenario().trades) == 1,
        width="stretch",
    )
    display.refusal(edit.place)


def _controls(book: Book) -> str:
    """Returns the counterparty."""
    owners = {terms.netting_set: terms.counterparty for terms in book.scenario.netting_sets}
    name = ticket.netting_set_picker(book, "Where the change is made.")
    action = controls.switch("Kind of change", _ACTIONS)
    if name not in book.netting_sets:
        st.caption("This netting set has no trades. Add one under New trade.")
    elif action == "change":
        _old_trade(book.netting_sets[name])
    else:
        csa_controls.controls(book, book.netting_sets[name])
    return owners[name]


def _levels(now: BookRisk) -> list[Headline]:
    """Where the book stands, until there is a change whose effect can be shown."""
    row, help = now.figures(), "Make a change, and this shows its effect."
    labels = {"cva": "CVA", "dva": "DVA", "capital": "Capital"}
    return [Headline.money(label, row, column, help) for column, label in labels.items()]


def show(after: BookRisk) -> None:
    """Draw the controls that change the book, and their effect against the baseline."""
    scenario, top = after.book.scenario, st.container()
    main, side = st.columns([5, 2], gap="medium")
    with side:
        name = _controls(after.book)
    with main:
        plot = st.container()
        baseline.bar()
    before = baseline.summary(after)
    tables, use = baseline.effects(before, after), limit_use(after, name)
    row, parties = tables["what_if"].iloc[0], tables["counterparty_what_if"]
    peaks = before.of(name).pfe.max(), after.of(name).pfe.max()
    own = {"baseline_pfe": peaks[0], "pfe": peaks[1], "pfe_effect": peaks[1] - peaks[0]}
    error = money(after.of(name).figures()["peak_pfe_se"], scenario.currency)
    level = scenario.simulation.quantile
    with top:
        help = f"That to {display.inert(name)}, at {percent(level)}. Its standard error is {error}."
        left, right = st.columns([2, 3])
        with left:
            peak = baseline.effect("Effect on peak PFE", own, "pfe", help)
            if unchanged := before.book.scenario == scenario:
                peak = Headline.money("Peak PFE", after.of(name).figures(), "peak_pfe", help)
            display.headlines(peak, limits.headline(use, name), whose=name)
        with right:
            totals = _levels(after) if unchanged else baseline.book_headlines(row)
            display.headlines(*totals, whose="The whole book")
        baseline.notes(before, after)
    with plot:
        profiles = pfe_profile(before, name), pfe_profile(after, name)
        names = "Baseline", f"{plain(name)} now"
        lines = figures.pfe_against(*profiles, use, names, scenario.currency, level)
        display.chart(lines.update_layout(height=310), "what_if_pfe", "PFE before and after")
    st.subheader("By counterparty", anchor=False)
    baseline.by_counterparty(parties, "counterparty_what_if")
    worked.show(explained.change(row))
