"""Each visitor's open scenario. It changes only to another that can be computed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import streamlit as st

from engine import InputError, Scenario
from engine.dashboard.book import check_computable
from engine.dashboard.files import example_title, examples, load_example
from engine.dashboard.lessons import Figures, Lesson
from engine.dashboard.what_if import differing_parts
from pages.ui.session import edit_queue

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
    """What Undo brings back. A scenario with uploaded data has no `origin`.

    `book` is what edits are an experiment on, if that is not the origin's scenario: an upload, or
    an experiment that was adopted.
    """

    scenario: Scenario
    origin: Origin | None
    doubt: bool = False
    book: Scenario | None = None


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
    """The scenario's origin if it is an example exactly as loaded, or else None."""
    alike = (name for name in examples() if example_title(name) == candidate.name)
    return next((Origin(n, candidate) for n in alike if load_example(n) is candidate), None)


def start() -> None:
    """Begin with the example bank."""
    st.session_state.update(refusals={}, lesson=None)
    bank = load_example(DEFAULT_EXAMPLE)
    restore(Snapshot(bank, Origin(DEFAULT_EXAMPLE, bank)), [])


def scenario() -> Scenario:
    """The visitor's open scenario, once any queued edits have been made."""
    edit_queue.finish()
    current: Scenario = st.session_state.scenario
    return current


def snapshot() -> Snapshot:
    """The open scenario and where it came from, as Undo would bring them back."""
    held = st.session_state
    return Snapshot(scenario(), held.origin, settings_in_doubt(), held.book)


def _book_of(held: Snapshot) -> Scenario:
    return held.book or (held.origin.scenario if held.origin else held.scenario)


def as_loaded() -> Snapshot:
    """The book: the example, the last upload or what was adopted, without the edits made since."""
    now = snapshot()
    return replace(now, scenario=_book_of(now))


def restore(to: Snapshot, history: list[Snapshot]) -> None:
    """Make a snapshot the open scenario, with this history for Undo. Nothing is checked."""
    st.session_state.update(
        scenario=to.scenario, origin=to.origin, doubt=to.doubt, book=to.book, history=history
    )


def pinned() -> Snapshot | None:
    """What the What-if page compares with, if that is not the book."""
    baseline: Snapshot | None = st.session_state.get("baseline")
    return baseline


def pin(baseline: Snapshot | None) -> None:
    """Keep a snapshot as the baseline for comparisons, or with None drop the pinned one."""
    st.session_state.baseline = baseline


def _credit_is_sound() -> bool:
    try:
        check_computable(scenario(), credit_too=True)
    except InputError:
        return False
    return True


def _book_after_upload(before: Snapshot, uploaded: Scenario) -> Scenario:
    """Uploaded tables join the book, and the edits that they leave standing stay an experiment."""
    book = _book_of(before)
    edited = differing_parts(book, before.scenario) - differing_parts(before.scenario, uploaded)
    if not edited:
        return uploaded
    try:
        unedited = replace(uploaded, **{part: getattr(book, part) for part in edited}).edit()
        check_computable(unedited)
    except InputError:  # The upload needs those edits, so it is part of the experiment.
        return book
    return unedited


def _opened(candidate: Scenario, place: str, opening: bool) -> edit_queue.Commit:
    """What makes a sound scenario the open one, as a step that Undo takes back."""
    example, progress = origin_of(candidate), lesson()
    is_another_book = bool(example) or place == UPLOAD
    before, history = snapshot(), st.session_state.history
    if progress and is_another_book:  # Or else leaving it later would throw the new book away.
        before, history = progress.own, progress.history
    after = replace(before, scenario=candidate)
    if example:
        after = replace(after, origin=example, book=None)
    elif place == UPLOAD and candidate != before.scenario:
        book = candidate if opening else _book_after_upload(before, candidate)
        after = replace(after, origin=None, book=book)
    if candidate != before.scenario:
        history = [*history, before][-_MOST_UNDONE:]

    def commit() -> None:
        st.session_state.refusals.pop(place, None)
        if is_another_book:
            st.session_state.lesson = None
        restore(after, history)

    return commit


def attempt(
    place: str,
    make: Callable[[], Scenario],
    *,
    opening: bool = False,
    then: Callable[[], None] = lambda: None,
    otherwise: Callable[[InputError], None] | None = None,
) -> None:
    """Open the scenario that `make` gives, and call `then`. If it has faults, give them to
    `otherwise`, or else keep them for `place` to show.

    In a callback, or after a second click, the attempt is finished only later. So what must
    follow it belongs in `then`, which may be called twice.

    A whole scenario that is `opening` may have faults in its credit, to be edited until they go.
    """

    def prepare() -> edit_queue.Commit:
        try:
            candidate = make()
            check_computable(candidate, credit_too=not opening and _credit_is_sound())
        except InputError as error:
            keep = partial(st.session_state.refusals.__setitem__, place)
            return partial(otherwise or keep, error)
        open_it = _opened(candidate, place, opening)

        def commit() -> None:
            open_it()
            then()

        return commit

    edit_queue.carry_out(prepare)


def move_to(sound: Callable[[], Snapshot]) -> None:
    """Open a snapshot that needs no checking, as a change that can be undone."""
    edit_queue.carry_out(
        lambda: partial(restore, sound(), [*st.session_state.history, snapshot()][-_MOST_UNDONE:])
    )


def return_to(earlier: Snapshot) -> None:
    """Make an earlier snapshot the open scenario again."""
    move_to(lambda: earlier)


def take_refusal(place: str) -> InputError | None:
    """The error from a change that was refused at this place, if any. It is given only once."""
    refusal: InputError | None = st.session_state.refusals.pop(place, None)
    return refusal


def take_refusals() -> list[InputError]:
    """The errors from refused changes that no place has shown. They are given only once."""
    return [st.session_state.refusals.pop(place) for place in list(st.session_state.refusals)]


def doubt_settings(doubt: bool) -> None:
    """Mark the valuation date and model as left over from another book, or as confirmed."""
    st.session_state.doubt = doubt


def settings_in_doubt() -> bool:
    """Whether the visitor has yet to confirm the valuation date."""
    return bool(st.session_state.doubt)


def can_undo() -> bool:
    return bool(st.session_state.history)


def steps_back_to(earlier: Scenario | None) -> int:
    """How many steps of Undo bring that scenario back. It is 0 if it is open, or if none do."""
    undone = [each.scenario for each in st.session_state.get("history", [])]
    latest_first = [st.session_state.get("scenario"), *reversed(undone)]
    return next((steps for steps, each in enumerate(latest_first) if each is earlier), 0)


def undo() -> None:
    """Bring back the snapshot from before the last change, if there is one."""

    def prepare() -> edit_queue.Commit:
        *earlier, last = st.session_state.history or [snapshot()]
        return partial(restore, last, earlier)

    edit_queue.carry_out(prepare)


def lesson() -> Progress | None:
    """The lesson under way, or None."""
    progress: Progress | None = st.session_state.lesson
    return progress


def begin_lesson(figures: Figures, step: int = 0) -> None:
    """Start a lesson at this step, and keep the visitor's own scenario until it ends."""
    leave_lesson()
    st.session_state.lesson = progress = Progress(figures, snapshot(), st.session_state.history)
    go_to_step(progress, step)


def go_to_step(progress: Progress, step: int) -> None:
    """Each step begins on the lesson's own inputs, whatever else was moved meanwhile."""
    edit_queue.finish()
    progress.step, progress.explained, progress.arriving = step, False, True
    example = progress.lesson.script.example
    inputs = progress.lesson.scenarios[step]
    restore(Snapshot(inputs, Origin(example, load_example(example)), book=inputs), [])


def leave_lesson() -> None:
    """End any lesson, and bring back the visitor's own scenario and its history."""
    edit_queue.finish()
    if progress := lesson():
        restore(progress.own, progress.history)
        st.session_state.lesson = None
