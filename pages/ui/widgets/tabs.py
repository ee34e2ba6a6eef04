"""Tabs that each hold one view, or a few behind a switch."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pages.ui.session import view_state
from pages.ui.widgets import controls, display

View = TypeVar("View")


def grouped(key: str, tabs: Mapping[str, Mapping[str, View]]) -> tuple[View, Any]:
    """The open view, and the container to draw it in. `tabs` gives each tab's views by name.

    A link or a lesson may name a view in place of its tab, as those of earlier versions do.
    """
    asked = view_state.current()
    for tab, views in tabs.items():
        if tab in asked.asked_tabs:
            asked.asked_picks.setdefault(controls.switch_key(f"{tab} view"), next(iter(views)))
        for name in views.keys() & set(asked.asked_tabs) - tabs.keys():
            asked.asked_tabs[asked.asked_tabs.index(name)] = tab
            asked.asked_picks[controls.switch_key(f"{tab} view")] = name
    tab, container = display.tabs(key, list(tabs))
    name, *others = views = tabs[tab]
    if others:
        with container:
            name = controls.switch(f"{tab} view", {each: each for each in views})
    return views[name], container
