"""A netting set's terms as live controls."""

import streamlit as st

from engine.analyses.book import Account, Book
from engine.analyses.collateral import DEFAULT_MPOR_DAYS
from engine.analyses.positions import profile
from pages.ui import display
from pages.ui.controls import Editor, round_up

_POSTERS = {
    "both": "Both parties",
    "counterparty": "The counterparty only",
    "bank": "The bank only",
}


def controls(book: Book, account: Account) -> None:
    terms, currency = account.terms, book.scenario.currency
    edit = Editor("terms", terms, ("netting_sets", terms.netting_set))
    with st.container(horizontal=True):
        help = "Trades offset one another at default. Collateral needs it."
        edit.toggle("netting", "Netting", help, disabled=terms.margined)
        help = "Variation margin is exchanged. It needs netting."
        edit.toggle("margined", "Collateral", help, disabled=not terms.netting)
    if terms.margined:
        # The sliders reach as far as the exposure that collateral could cover.
        plain = profile(book, [account], "netted")
        top = round_up(max(plain.pfe.max(), plain.ene.mean(axis=1).max()))

        def money(field: str, label: str, help: str, low: float, high: float) -> None:
            shown = "%,.0f" if high >= 100 else "%.4f"
            edit.slider(field, f"{label}, {currency}", help, (low, high, high / 100), shown)

        money("threshold", "Threshold", "Value up to this amount goes unsecured.", 0, top)
        money(
            "mta", "Minimum transfer", "A smaller change in the balance is not made.", 0, top / 10
        )
        edit.slider(
            "mpor_days",
            "Margin period of risk, business days",
            "The time from the last margin call that was met to the close-out.",
            (0, 60, 1),
            "%d",
            blank=DEFAULT_MPOR_DAYS,
        )
        with st.expander("More terms"):
            help = "Extra collateral held on top of the margin; negative if the bank posts it."
            money("independent_amount", "Independent amount", help, -top / 5, top / 5)
            money("rounding", "Rounding", "The balance is a multiple of this.", 0, top / 50)
            help = "Under a one-way agreement the other party never posts."
            edit.choice("posted_by", "Who posts", help, _POSTERS, blank="both")
    else:
        st.caption("Turn on netting and collateral to set a threshold and a margin period.")
    display.refusal(edit.place)
