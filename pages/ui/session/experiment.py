"""An experiment is an open scenario that differs from the book."""

from dataclasses import replace

import streamlit as st

from engine.dashboard.what_if import changes_in_words
from pages.ui.session import state


def changes() -> tuple[str, ...]:
    """A line for each input that differs from the book's. None means that this is the book."""
    book, scenario = state.as_loaded().scenario, state.scenario()
    known = st.session_state.get("experiment")
    if not known or known[0] is not book or known[1] is not scenario:
        st.session_state.experiment = known = book, scenario, changes_in_words(book, scenario)
    lines: tuple[str, ...] = known[2]
    return lines


def discard() -> None:
    """Open the book again. Undo brings the experiment back."""
    state.move_to(state.as_loaded)


def adopt() -> None:
    """Make the open scenario the book. Undo makes it an experiment again."""
    state.move_to(lambda: replace(state.snapshot(), book=state.scenario()))


def file_name(stem: str, suffix: str) -> str:
    """The name of a download, which says if it comes from an experiment."""
    return f"{stem}-experiment.{suffix}" if changes() else f"{stem}.{suffix}"
