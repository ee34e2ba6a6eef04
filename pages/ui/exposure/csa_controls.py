"""A netting set's terms as live controls."""

import streamlit as st

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure.collateral import DEFAULT_MPOR_DAYS
from engine.analyses.exposure.profiles import profile
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor

_MODES = {"gross": "No netting", "netted": "Netting", "margined": "Netting and collateral"}
_AMOUNTS = {
    "independent_amount": ("Independent amount", "Held on top of the margin; negative if posted."),
    "rounding": ("Rounding", "The balance is a multiple of this."),
    "threshold": ("Threshold", "Value up to this amount goes unsecured."),
    "mta": ("Minimum transfer", "A smaller change in the balance is not made."),
}
_POSTERS = {
    "both": "Both parties",
    "counterparty": "The counterparty only",
    "bank": "The bank only",
}


def controls(book: Book, netting_set: NettingSetBook) -> None:
    terms, currency = netting_set.terms, book.scenario.currency
    edit = Editor("terms", terms, ("netting_sets", terms.netting_set))
    current = "margined" if terms.margined else "netted" if terms.netting else "gross"
    mode = edit.bind(
        "mode", current, lambda m: {"netting": m != "gross", "margined": m == "margined"}
    )
    help = "Whether trades offset one another at default, and whether collateral is exchanged."
    st.selectbox("Agreement", list(_MODES), format_func=_MODES.__getitem__, help=help, **mode)
    if terms.margined:
        # The sliders reach as far as the exposure that collateral could cover.
        plain = profile(book, [netting_set], "netted")
        top = max(plain.pfe.max(), plain.ene.mean(axis=1).max())
        edit.amount_slider("threshold", f"Threshold, {currency}", _AMOUNTS["threshold"][1], top)
        edit.amount_slider("mta", f"Minimum transfer, {currency}", _AMOUNTS["mta"][1], top / 10)
        edit.slider(
            "mpor_days",
            "Margin period of risk, business days",
            "The time from the last margin call that was met to the close-out.",
            (0, 60, 1),
            "%d",
            blank=DEFAULT_MPOR_DAYS,
        )
        with st.expander("More terms"):
            for field, (label, help) in _AMOUNTS.items():
                edit.number(field, f"{label}, {currency}", help, 10_000)
            help = "Under a one-way agreement the other party never posts."
            edit.choice("posted_by", "Who posts", help, _POSTERS, blank="both")
    else:
        st.caption("Choose netting and collateral to set a threshold and a margin period.")
    display.refusal(edit.place)
