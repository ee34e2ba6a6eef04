"""The tabs of the Counterparty page."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from engine.dashboard.book import Book, NettingSetBook, open_book
from engine.dashboard.counterparty import Cure, cures, describe_agreement, pfe_drivers, tightest
from engine.dashboard.credit import CreditCurves
from engine.dashboard.display import amount, money, stack
from engine.dashboard.exposure import charts as figures
from engine.dashboard.exposure import detailed_profile, summary
from pages.ui.history import counterparty as history
from pages.ui.session import experiment, state
from pages.ui.widgets import display

_PLACE = "cure"
_MOST_TRADES = 20


@dataclass(frozen=True)
class Subject:
    """A counterparty that has trades, with its rows of `limit_use`."""

    book: Book
    name: str
    limits: pd.DataFrame

    @property
    def netting_sets(self) -> list[NettingSetBook]:
        return list(self.book.by_counterparty()[self.name])

    @property
    def currency(self) -> str:
        return self.book.scenario.currency


def _before_the_experiment(subject: Subject) -> pd.DataFrame | None:
    """The counterparty's profile in the book, if that can be drawn on the same axes."""
    loaded = state.as_loaded().scenario
    if not (experiment.changes() and loaded.trades and loaded.currency == subject.currency):
        return None
    book = open_book(loaded)
    netting_sets = book.by_counterparty().get(subject.name)
    return detailed_profile(book, netting_sets) if netting_sets else None


def _against_limit(subject: Subject) -> None:
    rows = detailed_profile(subject.book, subject.netting_sets)
    quantile = subject.book.scenario.simulation.quantile
    before = _before_the_experiment(subject)
    figure = figures.against_limit(rows, before, subject.limits, subject.currency, quantile)
    display.chart(figure, "counterparty_pfe", "PFE and EE through time, under the limit")
    display.chart_data(rows, "counterparty_profile")


def _with_the_rest(rows: pd.DataFrame) -> pd.DataFrame:
    """The largest parts of either sign, and one row for all the others."""
    if len(rows) <= _MOST_TRADES + 1:
        return rows
    is_large = rows["pfe_part"].abs().rank(ascending=False, method="first") <= _MOST_TRADES
    rest = rows[~is_large]
    together = {"description": f"The other {len(rest):,}, together"}
    sums = rest[["npv", "pfe_part", "share"]].sum().to_dict()
    return pd.concat([rows[is_large], pd.DataFrame([together | sums])], ignore_index=True)


def _trades(subject: Subject) -> None:
    found = pfe_drivers(subject.book, subject.name)
    if found.pfe > 0:
        st.markdown(
            f"On {found.date:%d %b %Y}, PFE is **{money(found.pfe, subject.currency)}**. "
            "It comes from these trades, and a part below zero offsets the others."
        )
    else:
        st.markdown("PFE is zero on every date, so no trade has a part in it.")
    sets = ["netting_set"] if subject.netting_sets[1:] else []
    display.table(
        _with_the_rest(found.rows),
        "pfe_by_trade",
        ["trade_id", "description", *sets, "npv", "pfe_part", "share"],
        formats={"share": "percent"},
        titles={"npv": "Value today", "pfe_part": "Part of PFE", "description": "What it is"},
        whole=found.rows,
    )
    st.caption(f"The parts are means over the {found.paths:,} paths nearest to the quantile.")


def _outcome(cure: Cure) -> str:
    band = tightest(cure.limits)
    assert band is not None
    used = f"{band['use']:.0%} used" if math.isfinite(band["use"]) else "No limit to use"
    if cure.is_enough:
        return f":green[:material/check_circle: **{used}**]"
    return f":red[:material/block: **{used}**: not enough]"


def _cure(cure: Cure, key: str) -> None:
    title, detail, outcome, button = st.columns([1.3, 3.6, 2.1, 0.8], vertical_alignment="center")
    title.markdown(f"**{cure.title}**")
    detail.text(cure.detail)
    figures = f"PFE {amount(cure.limits['peak_pfe'].max())} · CVA {amount(cure.cva)}"
    outcome.markdown(f"{_outcome(cure)}  \n:small[{figures}]")
    button.button(
        "Try it",
        key,
        on_click=state.attempt,
        args=(_PLACE, lambda: cure.apply(state.scenario())),
        width="stretch",
    )


def _cures(subject: Subject) -> None:
    display.refusal(_PLACE)
    band = tightest(subject.limits)
    if band is None:
        st.info(
            "It has no PFE limit. Set one in Book and market, under Counterparties.",
            icon=":material/info:",
        )
    elif band["status"] == "unmeasured":
        st.info("Its limit could not be tested in full: see the notes.", icon=":material/info:")
    elif band["status"] != "breach":
        where = "In this experiment it" if experiment.changes() else "It"
        room = money(subject.limits["headroom"].min(), subject.currency)
        st.success(f"{where} is within its limits, with {room} to spare.", icon=":material/check:")
    else:
        with st.container(gap="xsmall"):
            for place, cure in enumerate(cures(subject.book, subject.name)):
                _cure(cure, f"cure_{place}")
        st.caption("Trying one starts an experiment, which the sidebar discards or adopts.")
    st.page_link("what_if.py", label="Try a change of your own", icon=":material/compare_arrows:")


def _terms(subject: Subject) -> None:
    scenario = subject.book.scenario
    rows = stack(
        {
            "netting_set": each.terms.netting_set,
            "agreement": describe_agreement(scenario, each.terms),
            **summary(subject.book, [each]),
        }
        for each in subject.netting_sets
    )
    shown = ["netting_set", "agreement", "trades", "npv", "current_exposure", "peak_pfe"]
    display.table(rows, "counterparty_netting_sets", shown)
    limits, spreads = st.columns([3, 2], gap="medium")
    with limits:
        st.markdown("**Limits**")
        if subject.limits.empty:
            st.caption("None is set.")
        else:
            shown = ["band", "limit", "peak_pfe", "use", "status"]
            display.table(subject.limits, "counterparty_limits", shown, formats={"use": "percent"})
    with spreads, display.contained():
        st.markdown("**CDS spreads**")
        if quotes := CreditCurves(scenario).par_quotes(subject.name):
            rows = pd.DataFrame({"tenor": q.tenor, "spread": q.spread} for q in quotes)
            display.table(rows, "counterparty_spreads", formats={"spread": "bp"})
        else:
            st.caption("None is quoted.")


VIEWS: dict[str, Callable[[Subject], None]] = {
    "PFE and limit": _against_limit,
    "Trades behind it": _trades,
    "What would cure it": _cures,
    "Agreements and spreads": _terms,
    "Day by day": lambda subject: history.show(subject.name),
}
