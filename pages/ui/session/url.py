"""The browser's address: it opens the session, and then follows it so that a reload loses nothing.

`example`, `changes`, `tab`, `lesson` and `step` are public, and must keep their meaning.
"""

import os
import secrets
from dataclasses import dataclass, field
from urllib.parse import urlencode

import streamlit as st

from engine import Fault, InputError, load
from engine.dashboard.book import check_computable
from engine.dashboard.files import examples, links, load_example
from engine.dashboard.lessons import Figures, Lesson, shipped_lessons
from engine.dashboard.scenario import listing
from engine.dashboard.server import SCENARIO_VARIABLE
from pages.ui.session import state, upload_store, view_state
from pages.ui.session.state import Origin, Snapshot

Query = dict[str, list[str]]
_PICK = "pick."
_LOST = (
    "**The book that this address was showing is not open.** An uploaded book or lesson is kept "
    f"only for the browser that loaded it, until it lies unused for {upload_store.HOURS} hours "
    "or the server restarts or runs short of memory. Upload it again."
)
_BASELINE_LOST = (
    "**The baseline that this address was comparing with is gone.** It is kept only for the "
    "browser that adopted or pinned it. The changes are all here, as an experiment on the book."
)
_OTHER_BASE = (
    "**These figures may not be the sender's.** The link's changes are applied, but the scenario "
    "beneath them is not the one that the link was made from."
)


@dataclass(frozen=True)
class _Kept:
    """What a reload needs, and the address cannot hold."""

    own: Snapshot
    pinned: Snapshot | None
    lesson: Lesson | None

    def size(self) -> int:
        """An estimate in bytes. Scenarios that are edits of one another share their rows."""
        held = (each for each in (self.own, self.pinned) if each)
        scenarios = [one for each in held for one in (each.scenario, each.book) if one]
        return upload_store.size_of(*scenarios, *(self.lesson.scenarios if self.lesson else ()))


@dataclass
class Session:
    """`warning` and `error` say why the address did not open as it asked."""

    ticket: str = field(default_factory=lambda: secrets.token_urlsafe(9))
    warning: str | None = None
    error: InputError | None = None
    linked: tuple[Snapshot, Query | None] | None = None
    sized: tuple[_Kept, int] | None = None
    survives_reload: bool = True

    def dismiss(self) -> None:
        """Clear the warning and the error."""
        self.warning = self.error = None


def session() -> Session:
    """The visitor's `Session`, which is made on first use."""
    found: Session = st.session_state.setdefault("address", Session())
    return found


def _browser() -> str | None:
    cookie = st.context.cookies.get(upload_store.COOKIE)
    return cookie if upload_store.is_secret(cookie) else None


def _unknown(name: str, kind: str, known: list[str]) -> InputError:
    remedy = f"Use {listing(known, most=99)}."
    return InputError([Fault(file=links.LINK, value=name, problem=f"is not {kind}", remedy=remedy)])


def _open(example: str | None, changes: str | None) -> None:
    if example and example not in examples():
        raise _unknown(example, "an example", examples())
    served = os.environ.get(SCENARIO_VARIABLE)
    base = (
        load(served) if served and not example else load_example(example or state.DEFAULT_EXAMPLE)
    )
    origin = Origin(example, base) if example else state.origin_of(base) or Origin(None, base)
    check_computable(base)
    state.restore(Snapshot(base, origin), [])
    if changes:
        opened = links.read(base, changes)
        check_computable(opened.scenario)
        state.restore(Snapshot(opened.scenario, origin), [state.snapshot()])
        session().warning = None if opened.same_base else _OTHER_BASE


def _open_lesson(lesson: Lesson | None) -> None:
    if name := st.query_params.get("lesson"):
        if name not in shipped_lessons():
            raise _unknown(name, "a lesson", list(shipped_lessons()))
        lesson = shipped_lessons()[name]
    if lesson:
        steps = {str(step + 1): step for step in range(len(lesson.script.steps) + 1)}
        state.begin_lesson(Figures(lesson), steps.get(st.query_params.get("step", ""), 0))


def start(page: str) -> None:
    """Open what the address names, or the command line's scenario, or the example bank."""
    if st.session_state.get("opened"):  # Set last, since a click can cut the first run short.
        return
    asked, ticket, browser = st.query_params.to_dict(), st.query_params.get("kept"), _browser()
    picks = {key.removeprefix(_PICK): v for key, v in asked.items() if key.startswith(_PICK)}
    view_state.current().ask(page, st.query_params.get_all("tab"), picks)
    found = upload_store.STORE.get(browser, ticket) if browser and ticket else None
    kept, view_state.current().counterparty = found or (None, None)
    state.start()
    try:
        if kept:
            state.restore(kept.own, [])
            state.pin(kept.pinned)
        else:
            _open(asked.get("example"), asked.get("changes"))
        _open_lesson(kept.lesson if kept else None)
    except InputError as error:
        session().error = error
    if ticket and not kept:
        only_baseline = "changes" in asked and "step" not in asked
        session().warning = _BASELINE_LOST if only_baseline else _LOST
    st.session_state.opened = True


def _scenario_query(snapshot: Snapshot) -> Query | None:
    """None if no link can hold it."""
    if not (origin := snapshot.origin):
        return None
    known = session().linked
    if not known or known[0] != snapshot:
        changes = links.write(origin.scenario, snapshot.scenario)
        query = {k: [v] for k, v in (("example", origin.example), ("changes", changes)) if v}
        session().linked = known = snapshot, None if changes is None else query
    return known[1]


def _view_query() -> Query:
    shown = view_state.current()
    tabs = {"tab": names} if (names := shown.asked_tabs or [*shown.tabs.values()]) else {}
    return tabs | {_PICK + key: [v] for key, v in (shown.picks | shown.asked_picks).items()}


def _url(page: str, query: Query) -> str:
    root = (st.context.url or "").rstrip("/").removesuffix(f"/{view_state.current().page}")
    return f"{root}/{'' if page == 'home' else page}?{urlencode(query, doseq=True)}".rstrip("?")


def link() -> str | None:
    """A link to the figures on this page, or None if no link can hold the scenario."""
    query = _scenario_query(state.snapshot())
    return None if query is None else _url(view_state.current().page, query | _view_query())


def lesson_link(lesson: Lesson) -> str:
    """The link that starts a shipped lesson."""
    return _url(lesson.page(0), {"lesson": [str(lesson.name)]})


def _keep(kept: _Kept) -> bool:
    sized = session().sized
    if not sized or sized[0] != kept:
        session().sized = sized = kept, kept.size()
    browser, value = _browser(), (kept, view_state.current().counterparty)
    return bool(browser and upload_store.STORE.put(browser, session().ticket, value, sized[1]))


def follow() -> None:
    """Make the address say what is open. In a lesson, that is the visitor's own scenario too."""
    progress = state.lesson()
    own = progress.own if progress else state.snapshot()
    linked = _scenario_query(own)
    query, uploaded = dict(linked or {}), None
    if query == {"example": [os.environ.get(SCENARIO_VARIABLE) or state.DEFAULT_EXAMPLE]}:
        query = {}
    if progress:
        uploaded = None if progress.lesson.name else progress.lesson
        query |= {"lesson": [progress.lesson.name]} if progress.lesson.name else {}
        query["step"] = [str(progress.step + 1)]
    elif linked is None:  # Pickers would spell out the names in an uploaded book.
        query |= {key: value for key, value in _view_query().items() if key == "tab"}
    elif "changes" in query or view_state.current().moved:
        query |= _view_query()
    session().survives_reload = True
    if linked is None or uploaded or own.book or state.pinned():
        query["kept"] = [session().ticket]
        session().survives_reload = _keep(_Kept(own, state.pinned(), uploaded))
    if query != {key: st.query_params.get_all(key) for key in st.query_params}:
        st.query_params.from_dict(query)


@st.fragment(run_every="1h")
def stay_in_step() -> None:
    """An open tab renews what is kept for it.

    A page with a timer also runs again as soon as it reconnects, after a restart or a laptop's
    sleep, while its address still says what was open. A click on another page would drop that.
    """
    follow()
