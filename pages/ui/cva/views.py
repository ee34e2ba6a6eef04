"""The tabs of the CVA page."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from engine.dashboard.book import last_payment
from engine.dashboard.credit import curve_points
from engine.dashboard.display import Tables, Unit, money, xva_bars
from engine.dashboard.xva import (
    HazardLink,
    Relationship,
    by_default_correlation,
    by_market_correlation,
    by_own_credit,
    by_swing,
    by_tau,
)
from engine.dashboard.xva import charts as figures
from pages.ui.book import uploads
from pages.ui.cva import adjustments, attribution
from pages.ui.session import memo
from pages.ui.widgets import controls, display, editor

SHOWN = ["counterparty", "cva", "cva_se", "wrong_way", "cva_spread_bp", "dva", "dva_se", "bcva"]
FORMATS = {"cva_spread_bp": "%.2f", "spread_bp": "%.2f"}
_METHODS = {
    "unilateral": "Each default on its own",
    "first_to_default": "First to default",
    "pd_lgd_ead": "PD × LGD × EAD",
    "regulatory": "Basel's regulatory formula",
}
_TABLES = {"credit_spreads": "CDS spreads", "counterparties": "Counterparties"}


@dataclass(frozen=True)
class Subject:
    """The chosen counterparty."""

    name: str
    pair: Relationship
    tables: Tables

    def rows(self, table: str) -> pd.DataFrame:
        """This counterparty's rows of a result table."""
        return self.tables[table][self.tables[table]["counterparty"] == self.name]

    @property
    def row(self) -> Any:
        """This counterparty's totals, from `counterparty_xva`."""
        return self.rows("counterparty_xva").iloc[0]

    @property
    def currency(self) -> str:
        return self.pair.book.scenario.currency


def _while_exposed(rows: pd.DataFrame) -> pd.DataFrame:
    exposed = rows["step_discounted_ee"] + rows["step_discounted_ene"] > 0
    return rows[rows["time"] <= rows["time"][exposed].max()] if exposed.any() else rows


def _waterfall(subject: Subject) -> None:
    views = {"name": "This name", "book": "The whole book", "theirs": "As this name sees it"}
    view = controls.switch("Whose value", views)
    row = subject.tables["xva_total"].iloc[0] if view == "book" else subject.row
    figure = figures.waterfall(row, subject.currency, mirrored=view == "theirs")
    display.chart(figure, "waterfall", "From the risk-free value to the adjusted one")
    if view == "theirs":
        st.caption(
            "Every sign turns round: the bank's DVA is this name's CVA, and the bank's CVA is its "
            "DVA. Both sides agree on the price only if both count DVA."
        )
    elif math.isfinite(row["cva_spread_bp"]):
        dva = f", and DVA is {row['dva_spread_bp']:.2f} bp" if math.isfinite(row["dva"]) else ""
        st.caption(
            f"As a running spread on notional, CVA is {row['cva_spread_bp']:.2f} bp a year{dva}."
        )


def _by_name(subject: Subject) -> None:
    parties = subject.tables["counterparty_xva"].sort_values("cva", ascending=False)
    display.chart(xva_bars(parties, subject.currency), "cva_bars", "CVA and DVA by name")
    display.table(parties, "counterparty_xva", SHOWN, formats=FORMATS)


def _by_date(subject: Subject) -> None:
    steps = _while_exposed(subject.rows("counterparty_xva_profile"))
    display.chart(
        figures.given_default(steps, subject.currency), "given_default", "EE, and EE given default"
    )
    with st.container(horizontal=True):
        whole = st.toggle("Whole book", help="Or just the chosen counterparty.")
        cumulative = st.toggle("Cumulative", help="Add up the steps to each date.")
    rows = _while_exposed(subject.tables["counterparty_xva_profile"]) if whole else steps
    figure = figures.by_date(rows, subject.currency, cumulative=cumulative)
    display.chart(figure, "cva_dates", "CVA and DVA by date of default")
    display.chart_data(rows, "xva_by_date")


def _moving_credit(subject: Subject) -> None:
    """CVA against the correlations that the controls show, if it has any."""
    pair, sweep = subject.pair, {}
    if not (pair.them.row and pair.them.credit):
        return
    if (name := st.session_state.get("reference_name")) in {s.name for s in pair.protection} - {
        subject.name
    }:
        title = f"Correlation of its default with that of {name}"
        sweep["cva_by_default_correlation"] = title, by_default_correlation(pair, name)
    factor = st.session_state.get("hazard_factor")
    if pair.them.row.wrong_way_model == "intensity" and factor in pair.credit_factors.labels:
        title = f"Correlation of its hazard rate with {factor}"
        title += " rates" if factor in pair.book.simulated.market.currencies else ""
        sweep["cva_by_correlation"] = title, by_market_correlation(pair, factor)
    for key, (title, rows) in sweep.items():
        if rows.empty:
            st.caption("Its other correlations leave this one almost no room to move.")
            continue
        figure = figures.by_correlation(rows, subject.currency, title)
        display.chart(figure, f"{key}_chart", "CVA against correlation")
        display.chart_data(rows, key)


def _dependence(subject: Subject) -> None:
    _moving_credit(subject)
    link, rows = subject.pair.them.link, by_tau(subject.pair)
    unit, tau = Unit.of(subject.currency, rows["cva"]), getattr(link, "tau", 0.0)
    linked_hazard = isinstance(link, HazardLink)
    now = None if link and not hasattr(link, "tau") else (tau, unit(subject.row["cva"]))
    figure = figures.by_tau(rows, unit(rows["cva"]), f"CVA, {unit.title}", now)
    display.chart(figure, "cva_tau", "CVA against dependence, by copula")
    st.caption(
        "At equal τ the families differ in their tails. Clayton's and Student's tie the earliest "
        "defaults to the highest exposures, and Student's does so even at τ = 0."
    )
    display.chart_data(rows, "cva_by_tau")
    if linked_hazard:
        rows = by_swing(subject.pair)
        display.chart(figures.by_swing(rows, subject.currency), "cva_swing", "CVA against b")
        display.chart_data(rows, "cva_by_b")


def credit_tables() -> None:
    """Draw the uploader and the editor for the credit inputs."""
    uploads.uploader("Upload CDS spreads or counterparties")
    editor.edit_table(controls.pick("credit_table", "Table", "Edits apply at once.", _TABLES))


def _credit(subject: Subject) -> None:
    pair = subject.pair
    both = {"Counterparty": pair.them.credit, "Bank": pair.us.credit}
    if curves := {who: curve for who, curve in both.items() if curve}:
        rows = curve_points(curves, max(last_payment(pair.netting_sets) / 365, 5.0))
        charts = {"hazard_rate": "Hazard rate, % a year", "survival": "Probability of survival, %"}
        for column, (name, title) in zip(st.columns(2), charts.items(), strict=True):
            with column:
                display.chart(figures.credit_curves(rows, name, title), f"cva_{name}", title)
        display.chart_data(rows, "credit_curves_in_use")
    credit_tables()


def _own_credit(subject: Subject) -> None:
    book = subject.pair.book
    if subject.pair.us.credit is None:
        st.info("Name the bank, and give it a hazard rate or spreads.", icon=":material/info:")
        return
    pairs = (Relationship.of(book, name) for name in book.by_counterparty())
    rows = memo.kept("own credit", lambda: by_own_credit(list(pairs)))
    display.chart(
        figures.own_credit(rows, subject.currency), "own_credit", "DVA against the bank's spread"
    )
    bcva = rows.set_index("factor")["bcva"]
    st.markdown(
        "**The paradox.** If the bank's own hazard rate doubled, its book would gain "
        f"**{money(bcva[1.0] - bcva[2.0], subject.currency)}**: its debts are less likely to be "
        "paid. Short of unwinding trades, the bank realises that gain only by defaulting."
    )
    display.chart_data(rows, "own_credit")


def _methods(subject: Subject) -> None:
    rows = subject.rows("xva_methods")
    rows = rows.assign(method=rows["method"].map(_METHODS), measure=rows["measure"].str.upper())
    display.table(
        rows,
        "xva_methods",
        ["method", "measure", "value", "value_se", "spread_bp"],
        formats=FORMATS,
    )
    st.caption(
        "The last two ignore wrong-way risk. **PD × LGD × EAD** takes the chance of default by the "
        "last payment and the lifetime EPE, undiscounted. **Basel's formula** (2011, advanced "
        "charge) takes survival as exp(−spread × t / LGD), and discounts EE on today's curve."
    )


TABS: dict[str, dict[str, Callable[[Subject], None]]] = {
    "Waterfall": {"Waterfall": _waterfall},
    "Breakdown": {
        "By name": _by_name,
        "By date": _by_date,
        "By trade": lambda subject: attribution.show(subject.pair),
        "Methods": _methods,
    },
    "Funding and capital": {
        "All adjustments": adjustments.everything,
        "Initial margin": adjustments.initial_margin,
        "Capital through time": adjustments.capital,
    },
    "Dependence": {"Dependence": _dependence},
    "Credit": {"Credit": _credit, "Own credit": _own_credit},
}
