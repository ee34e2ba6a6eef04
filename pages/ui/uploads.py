"""Uploading files, answering what they leave open, and the templates."""

import streamlit as st

from engine import Fault, InputError
from engine.files.loading import read_uploads
from engine.files.templates import template_workbook, template_zip
from engine.scenario.faults import listing
from engine.scenario.rows import TABLES
from pages.ui import display, sidebar, state

_PLACE = "upload"


def _uploader_key() -> str:
    """A new key empties the uploader."""
    return f"uploader_{st.session_state.get('uploads_done', 0)}"


def _read() -> None:
    """Files stay in the uploader until all of them together are accepted."""
    session = st.session_state
    uploaded = session[_uploader_key()] or []
    session.upload_error = None
    if not uploaded:
        return
    files = {file.name: file.getvalue() for file in uploaded}  # A later copy replaces an earlier.
    before = state.scenario()
    if state.attempt(_PLACE, lambda: read_uploads(files, before, session.answers)):
        session.uploads_done = session.get("uploads_done", 0) + 1
        session.upload_report = (list(files), before)
    else:
        session.upload_error = state.take_refusal(_PLACE)


def _files_changed() -> None:
    st.session_state.answers = {}
    _read()


def _answer(fault: Fault, choice: str) -> None:
    st.session_state.answers[fault.file, fault.column] = choice
    _read()


def _questions(error: InputError) -> None:
    for number, fault in enumerate(each for each in error.faults if each.choices):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.text(f"{fault.place}: {'read it as' if fault.row else 'change it to'}")
            for choice in fault.choices[:8]:
                key = f"answer_{number}_{choice}"
                st.button(display.inert(choice), key=key, on_click=_answer, args=(fault, choice))


def _report() -> None:
    if report := st.session_state.pop("upload_report", None):
        (names, before), now = report, state.scenario()
        kept = [t for t in TABLES if getattr(now, t) and getattr(now, t) == getattr(before, t)]
        whole = any(name.lower().endswith(".zip") for name in names)
        sizes = listing([f"{len(getattr(now, t)):,} in {t}" for t in TABLES], "and")
        message = f"Loaded {listing(map(display.inert, names), 'and')}. Rows now: {sizes}."
        if not whole:
            if not any(name.lower().endswith(".toml") for name in names):
                kept.append(
                    f"the valuation date ({now.valuation_date:%d %b %Y}) and the rate model"
                )
            if kept:
                message += f" **Kept from before, so check them:** {'; '.join(kept)}."
        st.success(message, icon=":material/check_circle:")


def panel() -> None:
    upload, buttons = st.columns([3, 1], gap="medium", vertical_alignment="center")
    files = upload.file_uploader(
        "Upload trades, netting sets, counterparties or a curve, or reopen a saved scenario",
        ["csv", "tsv", "txt", "xlsx", "xlsm", "toml", "zip"],
        accept_multiple_files=True,
        key=_uploader_key(),
        on_change=_files_changed,
        help="A table replaces the open one, and a zip replaces everything. Upload tables that "
        "refer to one another together.",
    )
    with buttons:
        sidebar.save_button("save_page")
        with st.popover("Templates", icon=":material/download:", width="stretch"):
            for label, make, name in (
                ("Excel workbook, a sheet for each table", template_workbook, "xlsx"),
                ("CSV files and scenario.toml, zipped", template_zip, "zip"),
            ):
                st.download_button(
                    label, make, f"wrongway-template.{name}", on_click="ignore", type="tertiary"
                )
    _report()
    if files and (error := st.session_state.get("upload_error")):
        display.faults(error)
        _questions(error)
        st.caption(
            "Add a missing table, or a corrected file of the same name, and all are read again."
        )
