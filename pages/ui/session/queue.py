"""A page that must simulate waits for its turn, heavy and light ones in separate lines."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import streamlit as st

from engine.dashboard.server import ANALYSES, FRESH, HEAVY
from pages.ui.session import state
from pages.ui.shell.navigation import PAGES
from pages.ui.widgets import display

_SIMULATED: dict[str, tuple[str, ...]] = {"book": (), "formulas": (), "report": tuple(ANALYSES)}
"""Where that is not just the page's own analysis."""
_FRESH = ":material/hourglass_top: Waiting to simulate new paths, behind {} of the other visitors."


@contextmanager
def turn(page: str) -> Iterator[None]:
    """Holds the page back until the server has room for what it will simulate."""
    slot, names = st.empty(), _SIMULATED.get(page, (PAGES[page].analysis,))
    analyses = [ANALYSES[name] for name in names if name]

    def waiting(ahead: int) -> None:  # Drawing is also what lets a click end the wait.
        slot.info(
            f"Large simulations take turns on this server: {display.count(ahead, 'other')} must "
            "end before this one starts. Smaller ones go ahead, and Undo takes back a change.",
            icon=":material/hourglass_top:",
        )

    with ExitStack() as held:
        if any(each.is_heavy(state.scenario()) for each in analyses):
            held.enter_context(HEAVY.turn(waiting))
            slot.empty()
        elif any(each.needs_paths(state.scenario()) for each in analyses):
            held.enter_context(FRESH.turn(lambda ahead: slot.caption(_FRESH.format(ahead))))
            slot.empty()
        yield
