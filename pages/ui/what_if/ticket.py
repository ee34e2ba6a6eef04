"""The ticket: what to charge for a new trade, and how large it may be."""

import math
import statistics
from dataclasses import replace

import pandas as pd
import streamlit as st

from engine.dashboard.book import Book
from engine.dashboard.display import amount, money, notes_table, one_estimate, percent
from engine.dashboard.scenario import MOST_MONEY
from engine.dashboard.what_if import (
    BookRisk,
    Headroom,
    Increment,
    Price,
    charges,
    limit_use,
    pfe_against,
    tickets,
)
from engine.dashboard.xva import adjustments_charts as figures
from engine.dashboard.xva import adjustments_explanations as explained
from engine.dashboard.xva import formula_of
from pages.ui.session import memo, state
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.display import Headline

_TENORS = ("6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_VIEWS = {
    "charges": "Charges",
    "limit": "Against the limit",
    "names": "By counterparty",
    "agreements": "By agreement",
}
_MEANINGS = {
    "cva": "The counterparty's default",
    "dva": "The bank's own default",
    "fva": "Funding",
    "colva": "The rate on cash collateral",
    "mva": "Initial margin",
    "kva": "Capital",
    "total": "",
}
_USUAL_MARGIN_BP = 20.0
_MOST_NOTIONAL = MOST_MONEY / 1000
"""Striking and repricing the trade need room below the largest amount that a scenario may hold."""


def notional_unit(usual: float) -> tuple[str, int]:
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
        st.toast(f"Added {trade.trade_id} at {level}{source}. Try a change shows its effect.")

    state.attempt("ticket", lambda: tickets.with_ticket(state.scenario(), ticket), then=added)


def netting_set_picker(book: Book, help: str) -> str:
    owners = {terms.netting_set: terms.counterparty for terms in book.scenario.netting_sets}
    names = {name: name for name in owners}
    return str(controls.pick_counterparty("what_if_set", "Netting set", help, names, owners))


def _controls(book: Book) -> tuple[tickets.Ticket, float]:
    """The ticket, and the margin that is quoted on it in basis points a year."""
    netting_set = netting_set_picker(book, "The agreement that the trade would join.")
    offered = {kind: tickets.underlyings(book.scenario, kind) for kind in tickets.titles()}
    titles = {kind: title for kind, title in tickets.titles().items() if offered[kind]}
    help = (
        "Options are struck at the forward. A swaption expires in a year, an FRA covers the six "
        "months after its term, and FX is against the scenario's currency."
    )
    left, right = st.columns(2)
    with left:
        product = controls.pick("ticket_product", "Product", help, titles)
        sides = {side: side.capitalize() for side in tickets.directions(product)}
        direction = controls.pick("ticket_side", "Bank is", "A payer pays the fixed leg.", sides)
        trades = state.as_loaded().scenario.trades or book.scenario.trades[:1]
        usual = float(f"{statistics.median(trade.notional for trade in trades):.0e}")
        label, power = notional_unit(usual)
        unit, key = 10.0**-power, f"ticket_notional_{usual:g}"
        typed = st.number_input(
            label,
            0.01,
            max(_MOST_NOTIONAL, usual) / unit,
            usual / unit,
            1.0,
            "%.15g",
            key,
            "In its currency.",
        )
    with right:
        on = controls.pick(
            "ticket_on", "On", "Its currency or equity.", {n: n for n in offered[product]}
        )
        tenor = st.selectbox("Term", _TENORS, _TENORS.index("10Y"), help="Time to maturity.")
        help = "What the bank would earn over mid-market, a year. It sets the return on capital."
        margin = st.number_input(
            "Margin, bp", -1000.0, 1000.0, _USUAL_MARGIN_BP, 1.0, "%.15g", help=help
        )
    ticket = tickets.Ticket(netting_set, product, on, typed * unit, direction, tenor)
    help = "Adds it to the open scenario at mid-market, as an experiment."
    st.button("Add at market", help=help, on_click=_add, args=(ticket, key, unit), width="stretch")
    display.refusal("ticket", "That trade was not added")
    return ticket, margin


def _charge(row: dict[str, float], counts: str, currency: str) -> Headline:
    help = f"What the trade adds to the book's {counts}, at mid-market. Below 0 it saves."
    if not math.isfinite(row["total"]):
        return Headline("Charge", "n/a", help, "see the note below")
    footnote = f"{row['total_bp']:.2f} bp a year · ± {amount(row['total_se'], 2)} s.e."
    return Headline("Charge", money(row["total"], currency), help, footnote)


def _break_even(price: Price, currency: str) -> Headline:
    kind, found = price.quoted_in, one_estimate("level", price.break_even)
    label, help = f"Break-even {kind}", "At this level the trade just pays for its charges."
    if not math.isfinite(found["level"]):
        priced = math.isfinite(price.mid.charges["total"].mean())
        return Headline(
            label, "n/a", help, "no level pays for it" if priced else "see the note below"
        )
    if kind == "premium":
        value, mid = money(found["level"], currency), amount(price.mid_level)
    elif kind == "strike":
        value, mid = f"{found['level']:,.6g}", f"{price.mid_level:,.6g}"
    else:
        value, mid = f"{found['level']:.3%}", f"{price.mid_level:.3%}"
    error = found["level_se"]
    error_text = f"{1e4 * error:.2g} bp" if kind in ("rate", "spread") else amount(error, 2)
    return Headline(label, value, help, f"mid-market {mid} · ± {error_text}")


def _return(price: Price, margin_bp: float) -> Headline:
    label, margin = "Return on capital", margin_bp * 1e-4 * price.mid.annuity
    help = "The margin less the other charges, on the capital that the trade adds. Before tax."
    earned, cost = price.return_on_capital(margin), state.scenario().xva.cost_of_capital
    if not math.isfinite(earned):
        frees = price.earnings(margin)[1] <= 0
        return Headline(
            label, "n/a", help, "no capital is added" if frees else "see the note below"
        )
    needed = "" if cost is None else f" · {percent(cost)} is needed"
    return Headline(label, f"{earned:.1%}".replace("-", "−"), help, f"at {margin_bp:g} bp{needed}")


def _largest(headroom: Headroom, use: pd.DataFrame) -> Headline:
    label, trade = "Largest notional", headroom.increment.trade
    help = "The most of this trade that neither breaches a PFE limit nor deepens a breach."
    if (use["status"] == "unmeasured").any():
        return Headline(label, "n/a", help, "no full PFE: see Limits")
    if math.isinf(multiple := headroom.largest_multiple()):
        return Headline(
            label, "No limit", help, "none binds" if len(use) else "set one under Limits"
        )
    footnote = "the ticket is within it" if multiple >= 1 else "the ticket is over it"
    if not multiple and (use["status"] == "breach").any():
        footnote = "any size deepens the breach"
    return Headline(
        label,
        money(multiple * trade.notional, trade.currency),
        help,
        footnote,
        alarming=multiple < 1,
    )


def _charges(row: dict[str, float]) -> None:
    if math.isfinite(row["total_bp"]):
        display.chart(figures.charges(row), "ticket_charges", "The trade's charges")
    rows = pd.DataFrame(
        {
            "charge": name.upper() if meaning else "Total",
            "pays_for": meaning,
            "amount": row[name],
            "amount_se": row[f"{name}_se"],
            "spread_bp": row[f"{name}_bp"],
        }
        for name, meaning in _MEANINGS.items()
    )
    display.table(rows, "ticket", formats={"spread_bp": "%.2f"})


def _against_limit(headroom: Headroom, use: pd.DataFrame) -> None:
    scenario, times = state.scenario(), headroom.simulated.times
    before, after = (pd.DataFrame({"time": times, "pfe": each}) for each in headroom.profiles)
    names, level = ("Without the trade", "With it"), scenario.simulation.quantile
    lines = pfe_against(before, after, use, names, scenario.currency, level)
    display.chart(lines.update_layout(height=290), "ticket_pfe", "PFE without and with the trade")
    display.chart_data(after.assign(pfe_without=before["pfe"]), "ticket_pfe")


def _compared(rows: pd.DataFrame, keys: list[str], caption: str) -> None:
    chart = figures.compared_charges(rows, list(rows[keys[0]]))
    display.chart(chart, "ticket_compared", "The trade's charges, side by side")
    st.caption(caption)
    given = [name for name in charges.CHARGES if rows[name].notna().any()]
    shown = [*keys, "total_bp", "total", "total_se", *given, "capital"]
    titles = {"total_bp": "Total, bp a year", "capital": "Capital today"}
    display.table(rows, f"ticket_by_{keys[0]}", shown, formats={"total_bp": "%.2f"}, titles=titles)


def show(now: BookRisk) -> None:
    scenario, top = now.book.scenario, st.container()
    main, side = st.columns([5, 2], gap="medium")
    with side:
        ticket, margin_bp = _controls(now.book)
    asked = ticket, now.regime
    price = memo.kept("price", lambda: Price(Increment.of(scenario, *asked)), asked)
    mid = price.mid
    headroom, row, use = Headroom(mid), mid.row(), limit_use(now, mid.counterparty)
    with top:
        display.headlines(
            _charge(row, formula_of(mid.after.counted), scenario.currency),
            _break_even(price, scenario.currency),
            _return(price, margin_bp),
            _largest(headroom, use),
            whose=f"A new trade with {mid.counterparty}",
        )
        display.notes(notes_table(mid.notes()))
    with main:
        view = controls.switch("View of the trade", _VIEWS)
        if view == "charges":
            _charges(row)
        elif view == "limit":
            _against_limit(headroom, use)
        elif view == "names":
            caption = "The same trade added to each netting set, where it nets with what is there."
            if len(scenario.netting_sets) > charges.MOST_COMPARED:
                caption += (
                    f" The chosen set and the largest are shown, {charges.MOST_COMPARED} in all."
                )
            rows = memo.kept(
                f"ticket {view}", lambda: charges.across_counterparties(scenario, *asked), asked
            )
            _compared(rows, ["netting_set", "counterparty"], caption)
        else:
            caption = (
                "The trade in a netting set of its own. The CSA has no threshold and a margin "
                "period of 10 days, and initial margin is dynamic. The clearing house is "
                "illustrative: it takes margin for 5 days, never defaults, and asks for no fund."
            )
            rows = memo.kept(
                f"ticket {view}", lambda: charges.across_agreements(scenario, *asked), asked
            )
            _compared(rows, ["agreement"], caption)
    worked.show(explained.ticket(price, margin_bp * 1e-4 * mid.annuity))
