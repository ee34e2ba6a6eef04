"""One progress bar, with Cancel, for whatever any page has the engine do.

A click on Cancel stops Streamlit's run at the engine's next report. The run after it draws the page
as far as the cache allows, so that its controls can still be used, and halts where the work would
take time again. So does every later run, until the visitor resumes or asks for something else.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import streamlit as st

from engine import Scenario
from engine.dashboard.server import progress
from pages.ui.session import edit_queue, state, view_state

_SECONDS_BETWEEN_REPORTS = 0.2
_SECONDS_FOR_CACHED_WORK = 0.5


class _Halted(BaseException):
    """It is no `Exception`, so that no page or analysis takes it for a fault."""


@dataclass(frozen=True)
class _Request:
    """What a visitor has asked to see. `choices` are the tabs and picks drawn so far."""

    page: str
    edits: int
    lesson_step: int | None
    choices: dict[str, str]

    @classmethod
    def now(cls, page: str) -> "_Request":
        views, lesson = view_state.current(), st.session_state.get("lesson")
        step = lesson.step if lesson else None
        return cls(page, edit_queue.asked_for(), step, views.tabs | views.picks)

    def is_repeated_by(self, later: "_Request") -> bool:
        place = (self.page, self.edits, self.lesson_step)
        kept = all(later.choices.get(key, value) == value for key, value in self.choices.items())
        return kept and place == (later.page, later.edits, later.lesson_step)


@dataclass
class _Work:
    """`settled` is the scenario that `page` was opened on, or last drawn to its end with."""

    page: str
    settled: Scenario | None
    cancelled: _Request | None = None

    def cancel(self) -> None:
        self.cancelled = _Request.now(self.page)

    def resume(self) -> None:
        self.cancelled = None

    def is_cancelled(self) -> bool:
        if self.cancelled and not self.cancelled.is_repeated_by(_Request.now(self.page)):
            self.resume()
        return self.cancelled is not None

    def undo(self) -> None:
        edit_queue.abandon()
        for _ in range(state.steps_back_to(self.settled)):
            state.undo()
        self.resume()


class _Panel:
    """It floats above the page. layout.css shows the bar only once a run has lasted a moment."""

    def __init__(self, work: _Work) -> None:
        self.work, self.slot = work, st.empty()
        self.row: Any = None
        self.bar: Any = None
        self.first_report, self.has_button = 0.0, False

    def _row(self, key: str) -> Any:
        return self.slot.container(key=key, horizontal=True, vertical_alignment="center")

    def report(self, done: float, activity: str) -> None:
        """Drawing is also what lets a click stop the run."""
        if self.row is None:
            self.row, self.first_report = self._row("work_under_way"), time.monotonic()
            self.bar = self.row.container(width="stretch").empty()
        if self.work.is_cancelled():
            if time.monotonic() - self.first_report >= _SECONDS_FOR_CACHED_WORK:
                raise _Halted
            self.bar.text("Cancelling…")
            return
        if not self.has_button:
            self.row.button("Cancel", "cancel_work", on_click=self.work.cancel)
            self.has_button = True
        self.bar.progress(done, activity)

    def say_cancelled(self) -> None:
        row, is_unmade = self._row("work_cancelled"), edit_queue.is_unfinished()
        outcome = "Your change has not been made yet" if is_unmade else "This page is incomplete"
        row.markdown(f"**Cancelled.** {outcome}. Finished work is kept.", width="stretch")
        row.button("Resume", "resume_work", on_click=self.work.resume, type="primary")
        if is_unmade or state.steps_back_to(self.work.settled):
            row.button("Undo the change", "undo_work", on_click=self.work.undo)


@contextmanager
def cancellable(page: str) -> Iterator[None]:
    """Show the progress of all that is done inside, and let the visitor cancel it."""
    work: _Work | None = st.session_state.get("long_work")
    if work is None or work.page != page:
        st.session_state.long_work = work = _Work(page, st.session_state.get("scenario"))
    panel = _Panel(work)
    try:
        with progress.listening(panel.report, _SECONDS_BETWEEN_REPORTS):
            yield
    except _Halted:
        panel.say_cancelled()
        st.stop()  # Controls that were not reached keep their values.
    panel.slot.empty()
    work.settled, work.cancelled = state.scenario(), None
