"""Start a new book: from a bank's own files, with nothing of an example in it."""

import math

import streamlit as st

import engine
from engine import InputError, Scenario
from engine.dashboard.book import RESULTS, still_needed, tables_needed
from engine.dashboard.capital import REGIMES, Assessment, home_rulebook
from engine.dashboard.display import amount, money, percent, ranked
from engine.dashboard.files import Review
from engine.dashboard.scenario import listing, placeholders
from engine.dashboard.server import ANALYSES
from engine.dashboard.xva import book_xva
from pages.ui.book import desk as desks
from pages.ui.book import mapping
from pages.ui.book.desk import PendingUpload
from pages.ui.session import state
from pages.ui.widgets import display

_Figure = tuple[float, float, str]
"""A value, its standard error, and what it is."""


def button(*, primary: bool = False) -> bool:
    """Starts a new book, which Home then shows. Gives whether it was just clicked."""
    return st.button(
        "Start a new book",
        on_click=desks.start_new_book,
        help="From your own exports. Nothing of the open scenario is kept.",
        type="primary" if primary else "secondary",
        icon=":material/add:",
        width="stretch",
    )


def _peak_pfe(scenario: Scenario) -> _Figure:
    rows = engine.exposure(scenario, compare=False)["counterparty_summary"]
    row = rows.sort_values("peak_pfe").iloc[-1]
    what = f"largest PFE {percent(scenario.simulation.quantile)}"
    return row["peak_pfe"], row["peak_pfe_se"], what


def _cva(scenario: Scenario) -> _Figure:
    total = book_xva(scenario)["xva_total"].iloc[0]
    return total["cva"], total["cva_se"], "the whole book"


def _capital(scenario: Scenario) -> _Figure:
    regime = REGIMES[f"{home_rulebook(scenario.capital).generation}-standardised"]
    return Assessment.of(scenario).stack(regime)["capital"], 0.0, regime.title


_FIGURES = dict(zip(RESULTS, (_peak_pfe, _cva, _capital), strict=True))


def _result(name: str, scenario: Scenario) -> tuple[str, str]:
    """A result's figure and its footnote. A large book waits until it is opened."""
    if ANALYSES["exposure"].is_heavy(scenario):
        return "Ready", "computed once the book is open"
    try:
        value, error, what = _FIGURES[name](scenario)
    except InputError as refusal:
        return "Not yet", display.inert(str(refusal.faults[0]))
    if not math.isfinite(value):
        return "Not yet", "its page will say why"
    return money(value, scenario.currency), f"{what}, ± {amount(error, 2)}" if error else what


def _results(review: Review | None) -> None:
    scenario = review.upload.scenario if review and review.upload else None
    tables = {each.table for each in review.readings} if review else set()
    lacking = still_needed(scenario) if scenario else tables_needed(tables)
    for column, name in zip(st.columns(len(lacking)), lacking, strict=True):
        with column.container(border=True, gap=None, height="stretch"):
            if lacking[name]:
                st.metric(name, "Not yet")
                st.text(f"Needs {listing(lacking[name], 'and')}.")
            elif scenario is None:
                st.metric(name, "Not yet")
                st.text("Needs the answers or corrections below.")
            else:
                value, footnote = _result(name, scenario)
                st.metric(name, value)
                st.caption(footnote)


def _rename(desk: PendingUpload) -> None:
    desk.rename(st.session_state.new_book_name)


def _confirmation(desk: PendingUpload, review: Review | None) -> None:
    scenario = review.upload.scenario if review and review.upload else None
    with st.container(horizontal=True, vertical_alignment="center"):
        guesses = review is not None and any(each.is_guess for each in review.questions)
        st.button(
            "Confirm and open this book" if guesses else "Open this book",
            on_click=desk.load,
            disabled=scenario is None,
            type="primary",
        )
        st.button("Cancel", on_click=desks.cancel_new_book)
        if scenario:
            st.text_input(
                "The book's name",
                scenario.name,
                max_chars=100,
                key="new_book_name",
                on_change=_rename,
                args=(desk,),
                label_visibility="collapsed",
                width=220,
            )
            trades = display.count(len(scenario.trades), "trade")
            st.caption(f"{scenario.valuation_date:%d %b %Y} · {scenario.currency} · {trades}")


def show(desk: PendingUpload) -> None:
    """The whole of Home, while a new book is under way."""
    display.heading("Start a new book", "What do your files give, and what is still needed?")
    desk.uploader(
        "Upload all the exports as they are: trades, collateral terms, curves and CDS spreads",
        "CSV or Excel files under any names and headers, ORE's or FpML's files, and a mapping "
        "that you saved before. Add more at any time.",
    )
    review = desk.review() if desk.intake.files else None
    results = st.container()
    if desk.report:
        st.success(desk.report, icon=":material/check_circle:")
        desk.report = None
    if review:
        mapping.questions(desk, review)
    read = {each.table for each in review.readings} if review else set()
    mapping.faults(desk.error, review, awaited=[] if "curves" in read else ["curves"])
    if "trades" in read and "netting_sets" not in read:
        st.warning(
            "No file gives collateral terms, so every counterparty is taken to post no margin.",
            icon=":material/warning:",
        )
    _confirmation(desk, review)
    if review:
        if review.upload:
            for line in ranked(placeholders(review.upload.scenario)):
                st.warning(display.inert(str(line)), icon=":material/tune:")
        mapping.files(desk, review)
        display.notes(also=review.upload.scenario.notes if review.upload else ())
    with results:  # Last, so that the questions show while the book is simulated.
        _results(review)


def open_book_notice() -> None:
    """On Home, for a book from the user's files: its mapping, and what it still lacks."""
    desk, scenario = desks.for_open_book(), state.scenario()
    with st.container():  # Always there, so that what follows keeps its place.
        if state.snapshot().origin is not None or not scenario.trades:
            return
        desk.report = None  # Home shows the book itself.
        if desk.intake.saved.files:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown("The book is open. With its mapping, tomorrow's exports load unasked.")
                mapping.save_button(desk)
        for name, lacking in still_needed(scenario).items():
            if lacking:
                st.text(f"{name} needs {listing(lacking, 'and')}: add them in Book and market.")
