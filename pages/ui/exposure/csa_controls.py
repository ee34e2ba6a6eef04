"""A netting set's terms as live controls, for the Exposure, CVA, Capital and What-if pages."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from engine import Scenario
from engine.dashboard.book import (
    BANK,
    COUNTERPARTY,
    Book,
    NettingSetBook,
    Schedules,
    call_terms,
    schedules_of,
)
from engine.dashboard.exposure import DEFAULT_MPOR_DAYS, profile
from engine.dashboard.scenario import MOST_MONEY, CollateralAsset, NettingSet, pair_of
from pages.ui.session import state
from pages.ui.widgets import controls as widgets
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor

_PLACE = "terms"
_STEP = 10_000
_MODES = {"gross": "No netting", "netted": "Netting", "margined": "Netting and collateral"}
_AMOUNTS = {
    "threshold": ("Threshold", "The counterparty posts nothing while it owes less than this."),
    "mta": ("Minimum transfer", "The counterparty makes no smaller transfer."),
    "rounding": ("Rounding", "The balance is a multiple of this."),
}
_POSTERS = {
    "both": "Both parties",
    "counterparty": "The counterparty only",
    "bank": "The bank only",
}
_ASSETS: dict[str, dict[str, Any] | None] = {
    "Cash": None,
    "5-year AA government bonds": {"asset": "government_bond", "rating": "AA", "maturity_years": 5},
    "5-year A corporate bonds": {"asset": "other_bond", "rating": "A", "maturity_years": 5},
    "Main-index equities": {"asset": "main_index_equity"},
}
_RATINGS = ("AAA", *(f"{g}{n}" for g in ("AA", "A", "BBB", "BB", "B") for n in ("+", "", "-")))


def _margin_calls(edit: Editor, currency: str, top: float) -> None:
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


def _banks_amount(edit: Editor, field: str, label: str) -> None:
    st.number_input(
        label,
        0.0,
        MOST_MONEY,
        None,
        float(_STEP),
        "%.15g",
        placeholder="As the counterparty's",
        help="Leave it empty if both parties have the same.",
        **edit.bind(field, edit.value(field), lambda value: {field: value}),
    )


def _more_terms(edit: Editor, currency: str) -> None:
    for field, (label, help) in _AMOUNTS.items():
        edit.number(field, f"{label}, {currency}", help, _STEP)
    _banks_amount(edit, "bank_threshold", f"The bank's threshold, {currency}")
    _banks_amount(edit, "bank_mta", f"The bank's minimum transfer, {currency}")
    help = "Under a one-way agreement the other party never posts."
    edit.choice("posted_by", "Who posts", help, _POSTERS, blank="both")


def _yes_or_no(edit: Editor, field: str, label: str, help: str) -> None:
    st.toggle(
        label, help=help, **edit.bind(field, bool(edit.value(field)), lambda yes: {field: yes})
    )


def _initial_margin(edit: Editor, currency: str) -> None:
    sides = {
        "held": ("It lowers the bank's exposure.", "If not, it adds to ENE and DVA."),
        "posted": ("It lowers ENE and DVA.", "If not, it adds to the bank's exposure."),
    }
    for side, (effect, risk) in sides.items():
        edit.number(f"initial_margin_{side}", f"Initial margin {side}, {currency}", effect, _STEP)
        help = f"It comes back even if its holder defaults. {risk}"
        _yes_or_no(edit, f"{side}_segregated", f"Segregate what is {side}", help)
    help = "It counts with the initial margin held or, if negative, with that posted."
    edit.number("independent_amount", f"Independent amount, {currency}", help, _STEP)


def _variation_assets(scenario: Scenario, name: str) -> None:
    """A choice among a few assets. Rows that the user has written are shown, and left alone."""
    own = [
        row
        for row in scenario.collateral
        if row.netting_set == name and row.margin in (None, "variation")
    ]
    choices = {
        label: [CollateralAsset(netting_set=name, **row)] if row else []
        for label, row in _ASSETS.items()
    }
    current = next((label for label, rows in choices.items() if rows == own), None)
    key = f"{_PLACE}_assets"
    st.session_state[key] = current or "As listed in collateral"

    def change() -> None:
        now = state.scenario()
        rows = [*(row for row in now.collateral if row not in own), *choices[st.session_state[key]]]
        state.attempt(_PLACE, lambda: now.edit(collateral=rows))

    st.selectbox(
        "Variation margin is given in",
        list(choices) if current else [st.session_state[key]],
        key=key,
        on_change=change,
        disabled=not current,
        help="Securities take supervisory haircuts. For a mix, or for initial margin, fill in the "
        "collateral table under Book and market, Counterparties.",
    )


def _assets(edit: Editor, scenario: Scenario, terms: NettingSet) -> None:
    quoted = (code for quote in scenario.fx for code in pair_of(quote.pair) or ())
    codes = {code: code for code in (scenario.currency, *quoted)}
    help = "A foreign currency can move between the last margin call and the close-out."
    edit.choice("settlement_currency", "Currency of the margin", help, codes, scenario.currency)
    if terms.margined:
        _variation_assets(scenario, terms.netting_set)


def _rating(scenario: Scenario, terms: NettingSet) -> None:
    """For a set whose thresholds depend on rating: those in force, and a way to downgrade."""
    if not any(row.netting_set == terms.netting_set for row in scenario.rating_thresholds):
        return
    for party in scenario.counterparties:
        if party.counterparty == terms.counterparty:
            edit = Editor(_PLACE, party, ("counterparties", party.counterparty))
            options = {"": "None"} | {rating: rating for rating in _RATINGS}
            help = "It sets the threshold, by rating_thresholds. Capital reads it too."
            edit.choice("rating", "The counterparty's rating", help, options, blank="")
    schedules = schedules_of(scenario).get(terms.netting_set, Schedules())
    if schedules.reached:
        in_force = schedules.in_force(terms)
        theirs, ours = (call_terms(in_force, side).threshold for side in (COUNTERPARTY, BANK))
        st.caption(
            f"At today's ratings the threshold is {scenario.currency} {theirs:,.0f} for the "
            f"counterparty, and {ours:,.0f} for the bank."
        )


def terms_controls(scenario: Scenario, terms: NettingSet, reach: Callable[[], float]) -> None:
    """`reach` gives the exposure that collateral could cover, up to which the sliders run."""
    edit, currency = Editor(_PLACE, terms, ("netting_sets", terms.netting_set)), scenario.currency
    current = "margined" if terms.margined else "netted" if terms.netting else "gross"
    mode = edit.bind(
        "mode", current, lambda m: {"netting": m != "gross", "margined": m == "margined"}
    )
    help = "Whether trades offset one another at default, and whether collateral is exchanged."
    st.selectbox("Agreement", list(_MODES), format_func=_MODES.__getitem__, help=help, **mode)
    if terms.margined:
        _margin_calls(edit, currency, reach())
        _rating(scenario, terms)
        with st.expander("More terms"):
            _more_terms(edit, currency)
    else:
        st.caption("Choose netting and collateral to set a threshold and a margin period.")
    if terms.netting:
        with st.expander("Initial margin and assets"):
            _initial_margin(edit, currency)
            _assets(edit, scenario, terms)
    display.refusal(edit.place)


def controls(book: Book, netting_set: NettingSetBook) -> None:
    """The terms of a simulated netting set."""

    def reach() -> float:
        plain = profile(book, [netting_set], "netted")
        return float(max(plain.pfe.max(), plain.ene.mean(axis=1).max()))

    terms_controls(book.scenario, netting_set.terms, reach)


def folded(key: str, names: Sequence[str], draw: Callable[[str], None]) -> None:
    """A fold that, once it is opened, calls `draw` with the chosen one of these netting sets."""
    fold = st.expander("Netting and collateral", key=f"{key}_open", on_change="rerun")
    if fold.open:
        with fold:
            help = "Whose terms the controls change, on every page."
            draw(widgets.pick(key, "Netting set", help, {name: name for name in names}))
