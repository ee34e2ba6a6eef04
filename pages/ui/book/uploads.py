"""Uploading files, answering what they leave open, and the templates."""

import streamlit as st

from engine.dashboard.files import table_template, template_workbook, template_zip
from engine.dashboard.scenario import TABLES, listing
from pages.ui.book import desk as desks
from pages.ui.book import mapping, new_book, settings
from pages.ui.book.desk import PendingUpload
from pages.ui.calibration import controls as rates
from pages.ui.session import state
from pages.ui.widgets import display

_HELP = "A table replaces the open one, and a saved scenario replaces everything."


def _waiting(desk: PendingUpload) -> None:
    review = desk.review() if desk.intake.files else None
    mapping.faults(desk.error, review)
    if review is None:
        return
    mapping.questions(desk, review)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Confirm and load", on_click=desk.load, disabled=not review.upload, type="primary"
        )
        st.button("Discard these files", on_click=desk.clear)
        has_trades = any(each.table == "trades" for each in review.readings)
        if has_trades and st.button("Make a new book of them"):
            desks.start_new_book(desk.intake.files)
            desk.clear()
            st.switch_page("home.py")
        st.caption(
            f"Waiting: {listing(map(display.inert, desk.intake.files), 'and')}. Upload a missing "
            "or corrected table, and all are read again."
        )
    mapping.files(desk, review)


def _how_read(desk: PendingUpload) -> None:
    scenario = state.scenario()
    shown = {a.table: a for a, rows in desk.read_logs if rows == getattr(scenario, a.table)}
    if not shown:
        return
    with st.expander("How the upload was read", icon=":material/fact_check:"):
        names = {table: f"{each.place} → {table}" for table, each in shown.items()}
        each = shown[st.selectbox("File and table", list(names), format_func=names.__getitem__)]
        facts = {**each.facts, "Rows read": f"{each.rows:,}"}
        st.caption(" · ".join(f"**{name}:** {fact}" for name, fact in facts.items()))
        st.dataframe(each.columns, hide_index=True, alt="What each column was read as")
        st.caption("The first rows as they were understood, by their numbers in the file.")
        st.dataframe(each.preview, alt="The first rows, as read")
        if desk.intake.saved.files:
            with st.container(horizontal=True):
                mapping.save_button(desk)
                help = "Until then, files with the same headers are read with the same answers."
                st.button("Forget the mapping", on_click=desk.forget_mapping, help=help)


def _outcome(desk: PendingUpload) -> None:
    with st.container():  # Always there, so that what follows keeps its place and stays open.
        if desk.report:
            st.success(desk.report, icon=":material/check_circle:")
            desk.report = None
    _how_read(desk)
    _waiting(desk)
    if state.settings_in_doubt():
        with st.container(border=True):
            st.warning(
                "Your files give no rate model, or no valuation date, so the last book's is still "
                "in use. Are these right for yours?",
                icon=":material/event:",
            )
            day, model, done = st.columns(3, vertical_alignment="bottom")
            with day:
                settings.valuation_date("check_date")
            with model:
                rates.model("check_model")
            done.button("They are right", on_click=state.doubt_settings, args=(False,))


def uploader(label: str) -> None:
    """Draw an uploader for a page that has inputs of its own. A page may have only one."""
    desk = desks.for_open_book()
    desk.uploader(label, _HELP)
    with st.container():
        _outcome(desk)


def panel() -> None:
    """Draw the main uploader, with the buttons for a new book and for the templates."""
    desk = desks.for_open_book()
    upload, buttons = st.columns([3, 1], gap="medium", vertical_alignment="center")
    with upload:
        desk.uploader(
            "Upload trades, netting sets, counterparties or quotes, or a saved scenario", _HELP
        )
    with buttons:
        if new_book.button():
            st.switch_page("home.py")
    with buttons, st.popover("Templates", icon=":material/download:", width="stretch"):
        for label, make, name in (
            ("Excel workbook, with a guide to every table", template_workbook, "xlsx"),
            ("CSV files and scenario.toml, zipped", template_zip, "zip"),
        ):
            st.download_button(
                label, make, f"wrongway-template.{name}", on_click="ignore", type="tertiary"
            )
        table = st.selectbox("Or one table", list(TABLES), key="template_table")
        st.download_button(
            f"{table}.csv, with every column",
            lambda: table_template(table),
            f"{table}.csv",
            on_click="ignore",
            type="tertiary",
        )
    with st.container():
        _outcome(desk)
