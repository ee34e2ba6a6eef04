"""Lessons: short guided exercises on the real pages."""

import streamlit as st

from engine import InputError
from engine.dashboard.lessons import Figures, Lesson, read_lesson, shipped_lessons, verify
from engine.dashboard.scenario import listing
from pages.ui.session import state, url
from pages.ui.shell.navigation import PAGES
from pages.ui.widgets import display

_COLUMNS = 4


def card(number: int, lesson: Lesson) -> None:
    """Draw a lesson's summary, with buttons to start it and to share it."""
    script = lesson.script
    with st.container(gap="xsmall", height="stretch"):
        display.prose(f"{number}. {script.title}", "strong")
        st.caption(f"{PAGES[script.page].title} · {display.count(len(script.steps), 'step')}")
        display.prose(script.summary)
    with st.container(horizontal=True, gap="xsmall"):
        key = f"start_{lesson.name}"
        st.button("Start", key=key, on_click=state.begin_lesson, args=(Figures(lesson),))
        with st.popover("Teach", type="tertiary"):
            st.caption("This link starts the lesson.")
            st.code(url.lesson_link(lesson), language=None)
            st.download_button(
                "Download its file, to change",
                lesson.data,
                lesson.file,
                key=f"download_{lesson.name}",
                on_click="ignore",
                icon=":material/download:",
            )


def checked(file: str, data: bytes) -> Figures:
    """An uploaded lesson, read and verified. Raises `InputError` if it has faults."""
    lesson, remedy = read_lesson(file, data), f"Use {listing(PAGES, most=99)}."
    named = {"page": lesson.script.page}
    named |= {f"steps[{n}].page": s.page for n, s in enumerate(lesson.script.steps, 1) if s.page}
    if unknown := {key: page for key, page in named.items() if page not in PAGES}:
        raise InputError(lesson.fault(*each, "is not a page", remedy) for each in unknown.items())
    return verify(lesson)


display.heading(
    "Lessons", "Predict, move one control, and see why. Your own scenario waits until you leave."
)
lessons = list(enumerate(shipped_lessons().values(), 1))
for start in range(0, len(lessons), _COLUMNS):
    row = lessons[start : start + _COLUMNS]
    for column, each in zip(st.columns(_COLUMNS), row, strict=False):
        with column.container(border=True, height="stretch"):
            card(*each)

upload = st.file_uploader(
    "Load a lesson of your own",
    ["toml"],
    key=f"lesson_file_{st.session_state.get('lessons_loaded', 0)}",
    max_upload_size=1,
    help="Download one under Teach and change it. Its answers are checked as it loads.",
)
if upload:
    try:
        state.begin_lesson(checked(upload.name, upload.getvalue()))
    except InputError as error:
        display.faults(error, "This lesson cannot start")
    else:
        st.session_state.lessons_loaded = st.session_state.get("lessons_loaded", 0) + 1
        st.rerun()
