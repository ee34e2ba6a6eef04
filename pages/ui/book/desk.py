"""Where a visitor's files wait, across pages, until all of them together are accepted."""

from dataclasses import dataclass, field

import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.book import REPAIR, check_computable, needs
from engine.dashboard.files import (
    Intake,
    Key,
    ReadLog,
    Review,
    SavedMapping,
    Upload,
    is_mapping,
    still_needed,
)
from engine.dashboard.scenario import listing
from pages.ui.session import state
from pages.ui.widgets import display

_SUFFIXES = ["csv", "tsv", "txt", "xlsx", "xlsm", "toml", "zip", "xml", "fpml"]


@dataclass
class PendingUpload:
    """The files make a new book if `is_new_book`, and otherwise are laid over the open one."""

    is_new_book: bool = False
    intake: Intake = field(default_factory=Intake)
    error: InputError | None = None
    """Why the last files could not be taken, or the book that they made could not be opened."""
    report: str | None = None
    read_logs: list[tuple[ReadLog, object]] = field(default_factory=list)
    """With the rows that each made: it is shown for as long as those are open."""
    _round: int = 0
    _reviewed: tuple[Scenario | None, Review] | None = None

    @property
    def _key(self) -> str:
        """A new key empties the uploader."""
        return f"uploader_{'new' if self.is_new_book else 'open'}_{self._round}"

    def uploader(self, label: str, help: str) -> None:
        """The file input that feeds this desk."""
        st.file_uploader(
            label,
            _SUFFIXES,
            accept_multiple_files=True,
            key=self._key,
            on_change=self._receive,
            help=help,
        )

    def review(self) -> Review:
        """What the waiting files come to. They are read again only when something has changed."""
        base = None if self.is_new_book else state.scenario()
        if self._reviewed is None or self._reviewed[0] is not base:
            self._reviewed = base, self.intake.review(base, self._check)
        return self._reviewed[1]

    def _repaired(self, scenario: Scenario) -> Scenario:
        is_asked = REPAIR in self.intake.answers.values()
        return scenario.edit("simulation", repair_correlations=True) if is_asked else scenario

    def _check(self, scenario: Scenario) -> None:
        check_computable(self._repaired(scenario))

    def _changed(self) -> None:
        self._reviewed = self.error = None

    def _receive(self) -> None:
        new = {file.name: file.getvalue() for file in st.session_state[self._key] or []}
        self._round += 1
        self._changed()
        tables = {name: data for name, data in new.items() if not is_mapping(name, data)}
        if tables and not self.is_new_book:
            for name in self.intake.files.keys() - still_needed(self.intake.files, tables).keys():
                self.intake.remove(name)
        try:
            self.intake.add(new)
        except InputError as error:
            self.error = error
            return
        if not self.intake.files:
            self.report = "The mapping is loaded. Now upload the files that it describes."
        elif self._needs_no_look(self.review()):
            self.load()

    def _needs_no_look(self, review: Review) -> bool:
        """A new book is looked over first, unless it is complete and a mapping covers it."""
        if review.upload is None or not review.is_settled:
            return False
        is_complete = not any(needs.still_needed(review.upload.scenario).values())
        return not self.is_new_book or (review.is_mapped and is_complete)

    def answer(self, key: Key, choice: str) -> None:
        """Record the user's answer to one question about the files."""
        self.intake.answers[key] = choice
        self._changed()

    def rename(self, name: str) -> None:
        """Name the new book. A blank name is ignored."""
        if name.strip():
            self.intake.settings["name"] = name.strip()
            self._changed()

    def leave_out_faulty_trades(self) -> None:
        """Leave out every trade that has a fault, without asking about each."""
        self.intake.leave_out = True
        self._changed()

    def remove(self, name: str) -> None:
        """Remove one of the waiting files."""
        self.intake.remove(name)
        self._changed()

    def clear(self) -> None:
        """Discard the waiting files and the answers about them. The saved mapping stays."""
        self.intake = Intake(saved=self.intake.saved)
        self._changed()

    def forget_mapping(self) -> None:
        """Stop using the saved mapping for these files."""
        self.intake.saved = SavedMapping()
        self._changed()

    def load(self) -> None:
        """Open the book that the files make, with the answers and guesses that are showing."""
        review, was_an_example = self.review(), state.snapshot().origin is not None
        if (upload := review.upload) is None:
            return
        is_whole = self.is_new_book or any(n.lower().endswith(".zip") for n in self.intake.files)
        state.attempt(
            state.UPLOAD,
            lambda: self._repaired(upload.scenario),
            opening=is_whole,
            then=lambda: self._loaded(review, upload, was_an_example),
            otherwise=lambda error: setattr(self, "error", error),
        )

    def _loaded(self, review: Review, upload: Upload, was_an_example: bool) -> None:
        if "settings" not in upload.kept:
            state.doubt_settings(False)
        elif not {"trades", "curves"} <= set(upload.kept):
            is_known = upload.is_dated and not (was_an_example or state.settings_in_doubt())
            state.doubt_settings(not is_known)
        desk = for_open_book()
        desk.report = _report(list(self.intake.files), upload)
        desk.read_logs = [(log, getattr(state.scenario(), log.table)) for log in upload.read_logs]
        desk.intake.saved = review.mapping
        desk.clear()
        if self.is_new_book:
            st.session_state.update(new_book=None, baseline=None)


def _report(names: list[str], upload: Upload) -> str:
    read = [
        f"{log.table.replace('_', ' ')} ({display.count(log.rows, 'row')})"
        for log in upload.read_logs
    ]
    report = f"Loaded {listing(map(display.inert, names), 'and')}"
    report += f" as {listing(read, 'and')}." if read else "."
    if upload.kept:
        report += f" Kept from before: {listing(upload.kept, 'and').replace('_', ' ')}."
    return report


def for_open_book() -> PendingUpload:
    """The desk whose files replace parts of the open scenario."""
    desk: PendingUpload = st.session_state.setdefault("desk", PendingUpload())
    return desk


def for_new_book() -> PendingUpload | None:
    """The desk of the new book that is under way, if one is."""
    desk: PendingUpload | None = st.session_state.get("new_book")
    return None if state.lesson() else desk


def start_new_book(files: dict[str, bytes] | None = None) -> None:
    """Begin from nothing but these files. The open scenario stays until the new one is opened."""
    state.leave_lesson()
    st.session_state.new_book = PendingUpload(
        is_new_book=True, intake=Intake(files=dict(files or {}))
    )


def cancel_new_book() -> None:
    st.session_state.new_book = None
