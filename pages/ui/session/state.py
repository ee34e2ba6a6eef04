"""Each visitor's open scenario. It changes only to another that can be computed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import streamlit as st

from engine import InputError, Scenario
from engine.analyses.book.computable import check_computable
from engine.analyses.lessons import Figures
from engine.files.lessons import Lesson
from engine.files.loading import examples, load_example

DEFAULT_EXAMPLE = "example-bank"
UPLOAD = "upload"
"""The place whose changes come from the user's files, and so never travel in a link."""
_MOST_UNDONE = 30


@dataclass(frozen=True)
class Origin:
    """What a link's changes apply to: an example, or else the scenario that is being served."""

    example: str | None
    scenario: Scenario


@dataclass(frozen=True)
class Snapshot:
    """What Undo brings back. A scenario with uploaded data has no `origin`, and `uploaded` is
    that scenario before it was edited.
    """

    scenario: Scenario
    origin: Origin | None
    doubt: bool = False
    uploaded: Scenario | None = None


@dataclass
class Progress:
    """A lesson under way. The visitor's `own` scenario and its `history` wait for it to end."""

    figures: Figures
    own: Snapshot
    history: list[Snapshot]
    step: int = 0
    predictions: dict[int, int] = field(default_factory=dict)
    explained: bool = False
    arriving: bool = True

    @property
    def lesson(self) -> Lesson:
        return self.figures.lesson


def origin_of(candidate: Scenario) -> Origin | None:
    """If it is an example, as that was loaded."""
    names = (name for name in examples() if load_example(name) is candidate)
    return next((Origin(name, candidate) for name in names), None)


def start() -> None:
    """Begin with the example bank."""
    st.session_state.update(refusals={}, lesson=None)
    bank = load_example(DEFAULT_EXAMPLE)
    restore(Snapshot(bank, Origin(DEFAULT_EXAMPLE, bank)), [])


def scenario() -> Scenario:
    current: Scenario = st.session_state.scenario
    return current


def snapshot() -> Snapshot:
    held = st.session_state
    return Snapshot(scenario(), held.origin, settings_in_doubt(), held.uploaded)


def as_loaded() -> Snapshot:
    """The example, or the last upload, before any edit."""
    now = snapshot()
    return replace(
        now, scenario=now.origin.scenario if now.origin else now.uploaded or now.scenario
    )


def restore(to: Snapshot, history: list[Snapshot]) -> None:
    st.session_state.update(scenario=to.scenario, origin=to.origin, doubt=to.doubt, history=history)
    st.session_state.uploaded = to.uploaded


def _credit_is_sound() -> bool:
    try:
        check_computable(scenario(), credit_too=True)
    except InputError:
        return False
    return True


def attempt(place: str, make: Callable[[], Scenario], *, opening: bool = False) -> bool:
    """Open the scenario that `make` gives. If it has faults, keep them for `place` to show.

    A saved scenario opens even with faults in its credit, and may then be edited until they go.
    """
    try:
        candidate = make()
        check_computable(candidate, credit_too=not opening and _credit_is_sound())
    except InputError as error:
        st.session_state.refusals[place] = error
        return False
    st.session_state.refusals.pop(place, None)
    example = origin_of(candidate)
    if example or place == UPLOAD:
        leave_lesson()  # Or else leaving it later would throw the new book away.
    if candidate != scenario():
        st.session_state.history = [*st.session_state.history, snapshot()][-_MOST_UNDONE:]
        if place == UPLOAD:
            st.session_state.update(origin=None, uploaded=candidate)
    if example:
        st.session_state.origin = example
    st.session_state.scenario = candidate
    return True


def change(place: str, make: Callable[[], Scenario]) -> None:
    """`attempt` as a widget's callback, which returns nothing."""
    attempt(place, make)


def return_to(earlier: Snapshot) -> None:
    """As a change that can be undone."""
    restore(earlier, [*st.session_state.history, snapshot()][-_MOST_UNDONE:])


def take_refusal(place: str) -> InputError | None:
    refusal: InputError | None = st.session_state.refusals.pop(place, None)
    return refusal


def doubt_settings(doubt: bool) -> None:
    """Mark the valuation date and model as left over from another book, or as confirmed."""
    st.session_state.doubt = doubt


def settings_in_doubt() -> bool:
    return bool(st.session_state.doubt)


def can_undo() -> bool:
    return bool(st.session_state.history)


def undo() -> None:
    if can_undo():
        *earlier, last = st.session_state.history
        restore(last, earlier)


def lesson() -> Progress | None:
    progress: Progress | None = st.session_state.lesson
    return progress


def begin_lesson(figures: Figures, step: int = 0) -> None:
    leave_lesson()
    st.session_state.lesson = progress = Progress(figures, snapshot(), st.session_state.history)
    go_to_step(progress, step)


def go_to_step(progress: Progress, step: int) -> None:
    """Each step begins on the lesson's own inputs, whatever else was moved meanwhile."""
    progress.step, progress.explained, progress.arriving = step, False, True
    example = progress.lesson.script.example
    restore(Snapshot(progress.lesson.scenarios[step], Origin(example, load_example(example))), [])


def leave_lesson() -> None:
    if progress := lesson():
        restore(progress.own, progress.history)
        st.session_state.lesson = None
