"""The live view: a player in the browser, and the commands that it sends back."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from engine import Scenario
from engine.dashboard.display import Tables
from engine.dashboard.ftd import Setup, panels
from engine.dashboard.server import digest
from pages.ui.ftd import inputs
from pages.ui.session import state

PLACE = "ftd_path"
_KEY = "ftd_player"
_HTML, _CSS, _JS = (
    Path(__file__).with_suffix(kind).read_text(encoding="utf-8")
    for kind in (".html", ".css", ".js")
)


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _listed(values: Any) -> list[float | None]:
    return [_known(value) for value in np.round(values, 5).tolist()]


def _new_path(scenario: Scenario) -> Scenario:
    current = state.scenario()
    unscripted = [dataclasses.replace(row, default_time=None) for row in current.basket]
    number = inputs.terms(scenario).live_path + 1
    return current.edit(basket=unscripted).edit("ftd", live_path=number)


def obey(command: Any) -> None:
    """Carry out a command from the player: draw a new path, or make a name default."""
    scenario = inputs.shown()
    match command:
        case {"action": "new"}:
            state.attempt(PLACE, lambda: _new_path(scenario))
        case {"action": "default", "name": str(name), "time": time}:
            state.attempt(PLACE, lambda: scenario.edit("basket", name, default_time=time))


def show(setup: Setup, tables: Tables, strategy: str) -> None:
    """Draw the player for one path under this strategy."""
    t, drawn = panels(tables, strategy)
    events, defaults = tables["ftd_path_events"], tables["ftd_path_defaults"]
    data = {
        "digest": digest((setup.names, setup.curves, setup.scripted, setup.terms, strategy)),
        "maturity": float(t[-1]),
        "times": t.tolist(),
        "stops": np.union1d(setup.strategy(strategy).trade_times, events["time"]).tolist(),
        "rates": _listed(100 * tables["ftd_path_book"]["short_rate"])
        if strategy == "III"
        else None,
        "names": [
            {"name": name, "time": _known(time)}
            for name, time in zip(defaults["name"], defaults["default_time"], strict=True)
        ],
        "events": events.to_dict("records"),
        "panels": [
            vars(panel)
            | {"series": [vars(each) | {"values": _listed(each.values)} for each in panel.series]}
            for panel in drawn
        ],
    }
    player = st.components.v2.component(_KEY, html=_HTML, css=_CSS, js=_JS)
    player(key=_KEY, data=data, on_command_change=lambda: obey(st.session_state[_KEY].command))
