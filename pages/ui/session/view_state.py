"""Which tab is open and what the pickers show: no part of the scenario, but part of a link."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st


@dataclass
class Views:
    """`tabs` and `picks` are those drawn on `page`. What is `asked` waits for its widget.

    `counterparty` is the one chosen last, on any page. `followed` gives the one that each picker
    was last turned to.
    """

    page: str = ""
    tabs: dict[str, str] = field(default_factory=dict)
    picks: dict[str, str] = field(default_factory=dict)
    asked_tabs: list[str] = field(default_factory=list)
    asked_picks: dict[str, str] = field(default_factory=dict)
    moved: bool = False
    counterparty: str | None = None
    followed: dict[str, str | None] = field(default_factory=dict)
    on_change: Callable[[], None] = lambda: None
    numbered: int = 0

    def next_number(self) -> int:
        """Counts from 1 in each run of a page, to give keys to widgets that may be drawn twice."""
        self.numbered += 1
        return self.numbered

    def enter(self, page: str) -> None:
        """Begin to draw a page. The tabs and picks of any other page are forgotten."""
        self.numbered = 0
        if page != self.page:
            self.page, self.tabs, self.picks = page, {}, {}
            self.asked_tabs, self.asked_picks, self.moved = [], {}, False

    def ask(self, page: str, tabs: Iterable[str], picks: dict[str, str]) -> None:
        """Ask for these tabs and picks to be selected when the page next draws them."""
        self.enter(page)
        self.asked_tabs, self.asked_picks = list(tabs), dict(picks)
        self.moved |= bool(self.asked_tabs or picks)

    def restore_tab(self, key: str, names: Iterable[str]) -> None:
        """Select whichever of these tabs was asked for, if any, in the widget with this key."""
        if name := next((name for name in names if name in self.asked_tabs), None):
            self.asked_tabs.remove(name)
            st.session_state[key] = name

    def restore_pick(self, key: str, options: Iterable[Any]) -> None:
        """Select the option that was asked for, if any, in the widget with this key."""
        if (asked := self.asked_picks.pop(key, None)) is not None:
            for option in (each for each in options if spelt(each) == asked):
                st.session_state[key] = option

    def record(self, drawn: dict[str, str], key: str, value: Any) -> None:
        """Note a widget's value in `drawn`, and call `on_change` if it is new."""
        if drawn.get(key) != (text := spelt(value)):
            self.moved |= key in drawn
            drawn[key] = text
            self.on_change()


def spelt(option: Any) -> str:
    """An option as a link spells it. The parts of a tuple are joined by slashes."""
    return "/".join(map(str, option)) if isinstance(option, tuple) else str(option)


def current() -> Views:
    """The visitor's `Views`, which are made on first use."""
    views: Views = st.session_state.setdefault("views", Views())
    return views
