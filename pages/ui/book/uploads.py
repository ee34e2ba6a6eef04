"""Uploading files, answering what they leave open, and the templates."""

from dataclasses import dataclass, field

import streamlit as st

from engine import Fault, InputError, Scenario
from engine.analyses.book.market import REPAIR
from engine.files.read_log import ReadLog
from engine.files.templates import table_template, template_workbook, template_zip
from engine.files.uploads import Upload, read_uploads, still_needed
from engine.scenario.checks import ADD_MISSING
from engine.scenario.faults import listing
from engine.scenario.parts import TABLES
from pages.ui.book import settings
from pages.ui.calibration import controls as rates
from pages.ui.session import state
from pages.ui.widgets import display

_MOST_CHOICES = 16


@dataclass
class _Desk:
    """Files wait here, across pages, until all of them together are accepted."""

    round: int = 0
    files: dict[str, bytes] = field(default_factory=dict)
    answers: dict[tuple[str, str | None], str] = field(default_factory=dict)
    error: InputError | None = None
    report: str | None = None
    read_logs: list[tuple[ReadLog, object]] = field(default_factory=list)
    """With the rows that each made: it is shown for as long as those are open."""

    @property
    def key(self) -> str:
        """A new key empties the uploader."""
        return f"uploader_{self.round}"

    def clear(self) -> None:
        self.files, self.answers, self.error = {}, {}, None

    def receive(self) -> None:
        new = {file.name: file.getvalue() for file in st.session_state[self.key] or []}
        self.round += 1
        self.files = still_needed(self.files, new)
        # A file that comes again is asked about afresh.
        self.answers = {
            at: answer
            for at, answer in self.answers.items()
            if answer != REPAIR and not at[0].startswith((*new,))
        }
        if self.files:
            self.read()

    def answer(self, fault: Fault, choice: str) -> None:
        self.answers[fault.key] = choice
        self.read()

    def read(self) -> None:
        made: list[Upload] = []

        def make() -> Scenario:
            answers = {at: answer for at, answer in self.answers.items() if answer != REPAIR}
            made.append(read_uploads(self.files, state.scenario(), answers))
            if answers == self.answers:
                return made[0].scenario
            return made[0].scenario.edit("simulation", repair_correlations=True)

        if not state.attempt(
            "upload", make, opening=any(n.lower().endswith(".zip") for n in self.files)
        ):
            self.error = state.take_refusal("upload")
            return
        kept, read_logs = made[0].kept, made[0].read_logs
        self.read_logs = [(each, getattr(state.scenario(), each.table)) for each in read_logs]
        self.report = f"Loaded {listing(map(display.inert, self.files), 'and')}"
        read = [
            f"{each.table.replace('_', ' ')} ({display.count(each.rows, 'row')})"
            for each in read_logs
        ]
        self.report += f" as {listing(read, 'and')}." if read else "."
        if kept:
            self.report += f" Kept from before: {listing(kept, 'and').replace('_', ' ')}."
        if "settings" not in kept:
            state.doubt_settings(False)
        elif not {"trades", "curves"} <= set(kept):
            state.doubt_settings(True)
        self.clear()


def _questions(desk: _Desk, error: InputError) -> None:
    asked = {f.choices if ADD_MISSING in f.choices else f: f for f in error.faults if f.choices}
    for number, fault in enumerate(asked.values()):
        with st.container(horizontal=True, vertical_alignment="center"):
            action = fault.choices in ((ADD_MISSING,), (REPAIR,))
            if not action:
                st.text(f"{fault.place}: {'read it as' if fault.row else 'choose'}")
            for choice in fault.choices[:_MOST_CHOICES]:
                label = choice.capitalize() if action or fault.row else display.inert(choice)
                key = f"answer_{number}_{choice}"
                st.button(label, key=key, on_click=desk.answer, args=(fault, choice))


def _how_read(desk: _Desk) -> None:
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


def _outcome(desk: _Desk) -> None:
    with st.container():  # Always there, so that what follows keeps its place and stays open.
        if desk.report:
            st.success(desk.report, icon=":material/check_circle:")
            desk.report = None
    _how_read(desk)
    if desk.error:
        display.faults(desk.error)
        _questions(desk, desk.error)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                f"Waiting: {listing(map(display.inert, desk.files), 'and')}. Upload a missing or "
                "corrected table, and all are read again."
            )
            st.button("Discard these files", on_click=desk.clear)
    if state.settings_in_doubt():
        with st.container(border=True):
            st.warning(
                "Your files give no valuation date or rate model, so these are still in use. "
                "Are they right for your book?",
                icon=":material/event:",
            )
            day, model, done = st.columns(3, vertical_alignment="bottom")
            with day:
                settings.valuation_date("check_date")
            with model:
                rates.model("check_model")
            done.button("They are right", on_click=state.doubt_settings, args=(False,))


def _uploader(desk: _Desk, label: str) -> None:
    st.file_uploader(
        label,
        ["csv", "tsv", "txt", "xlsx", "xlsm", "toml", "zip"],
        accept_multiple_files=True,
        key=desk.key,
        on_change=desk.receive,
        help="A table replaces the open one, and a saved scenario replaces everything.",
    )


def uploader(label: str) -> None:
    """For a page with inputs of its own; at most one on a page."""
    desk: _Desk = st.session_state.setdefault("desk", _Desk())
    _uploader(desk, label)
    with st.container():
        _outcome(desk)


def panel() -> None:
    desk: _Desk = st.session_state.setdefault("desk", _Desk())
    upload, buttons = st.columns([3, 1], gap="medium", vertical_alignment="center")
    with upload:
        _uploader(
            desk, "Upload trades, netting sets, counterparties or quotes, or a saved scenario"
        )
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
