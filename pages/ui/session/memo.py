"""Results of the open scenario that a visitor's next run would only have to put together again.

The engine's cache holds each name's figures, but asking it for 2,000 of them takes seconds.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st

from pages.ui.session import state

T = TypeVar("T")


def _known() -> dict[str, tuple[object, Any]]:
    scenario, (source, known) = state.scenario(), st.session_state.get("results", (None, {}))
    if source is not scenario:
        st.session_state.results = _, known = scenario, {}
    found: dict[str, tuple[object, Any]] = known
    return found


def kept(name: str, compute: Callable[[], T], choices: object = ()) -> T:
    """What `compute` gives, until another scenario is open. `choices` are all else that it depends
    on, and only the result for the latest ones is kept. Never change it in place.
    """
    known = _known()
    if name not in known or known[name][0] != choices:
        known[name] = choices, compute()
    result: T = known[name][1]
    return result


def at_hand(name: str) -> Any:
    """The latest result that is kept under this name for the open scenario, or None."""
    return _known().get(name, ((), None))[1]
