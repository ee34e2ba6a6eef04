"""Navigation, and what every page shares."""

from pathlib import Path

import streamlit as st

from engine import InputError
from engine.dashboard.server import ANALYSES, load_kernels
from pages.ui.book import desk
from pages.ui.session import edit_queue, queue, state, url, view_state
from pages.ui.shell import lesson, long_work, sidebar
from pages.ui.shell.navigation import PAGES, SECTIONS
from pages.ui.widgets import display

SHELL = Path(__file__).parent / "ui" / "shell"

st.set_page_config(page_icon=":material/trending_down:", layout="wide", initial_sidebar_state=230)
page = st.navigation(
    {
        section: [
            st.Page(f"{name}.py", title=each.title, icon=each.icon, default=name == "home")
            for name, each in pages.items()
        ]
        for section, pages in SECTIONS.items()
    },
    expanded=True,
)
here = page.url_path or "home"
st.set_page_config(page_title=f"{page.title} · Wrongway")
st.html(SHELL / "layout.css")
with (unseen := st.container(key="unseen")):
    st.html(SHELL / "history.html", unsafe_allow_javascript=True)


def draw_sidebar() -> None:
    """Draw the lesson and the open scenario beside the page, and any notices above it."""
    with st.sidebar:
        if progress := state.lesson():
            lesson.panel(progress, here)
        if shows_open_book := not (here == "home" and desk.for_new_book()):
            sidebar.show()
    sidebar.opening_notice()
    if shows_open_book:
        sidebar.left_out_notice()


with long_work.cancellable(here):
    if analysis := PAGES[here].analysis:
        load_kernels(ANALYSES[analysis].run.__module__)
    url.start(here)
    edit_queue.finish()
    view_state.current().enter(here)
    view_state.current().on_change = url.follow
    lesson.arrive(here)
    with unseen:
        url.stay_in_step()
    draw_sidebar()
    try:
        with queue.turn(here):
            page.run()
    except InputError as error:
        display.faults(error, "This page needs more input")
        with st.container(horizontal=True, gap="medium"):
            st.page_link("book.py", label="Add it in Book and market", icon=":material/table:")
            st.page_link("home.py", label="Open an example", icon=":material/home:")
for refused in state.take_refusals():  # The visitor has moved on from the control.
    reason = display.inert(str(refused.faults[0]))
    st.toast(f"A change was not made. {reason}", icon=":material/error:", duration="infinite")
