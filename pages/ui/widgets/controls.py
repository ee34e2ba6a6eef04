"""Controls that show a value of the open scenario, and change it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import streamlit as st

from engine.dashboard.scenario import columns
from pages.ui.session import chosen, state, view_state


def _scaled(value: float, power: int) -> float:
    """Without the binary noise of a multiplication."""
    return float(Decimal(repr(float(value))).scaleb(power))


def _round_amounts(top: float) -> list[float]:
    """0, and round amounts over the three powers of ten up to `top`."""
    power = math.ceil(math.log10(max(top, 1e-2)))
    stops = [
        _scaled(n, p) for p in range(power - 4, power + 1) for n in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5)
    ]
    last = next(index for index, stop in enumerate(stops) if stop >= top)
    return [0.0, *stops[max(last - 24, 0) : last + 1]]


@dataclass(frozen=True)
class Editor:
    """Controls for one record. `address` is as `Scenario.edit` takes it.

    A refused change is kept for `display.refusal(place)`, and the control springs back.
    """

    place: str
    record: Any
    address: tuple[str, ...] = ()

    def bind(self, name: str, shown: Any, changes: Callable[[Any], dict[str, Any]]) -> Any:
        """A widget's arguments: it shows `shown`, and a new value makes `changes(value)`."""
        key = f"{self.place}_{name}"
        st.session_state[key] = shown

        def apply() -> None:
            made = changes(st.session_state[key])
            state.attempt(self.place, lambda: state.scenario().edit(*self.address, **made))

        return {"key": key, "on_change": apply}

    def _bind(self, field: str, shown: Any, stored: Callable[[Any], Any] = lambda v: v) -> Any:
        return self.bind(field, shown, lambda value: {field: stored(value)})

    def value(self, field: str, blank: Any = None) -> Any:
        """The record's value of a field, or `blank` if that is None."""
        value = getattr(self.record, field)
        return blank if value is None else value

    def toggle(self, field: str, label: str, help: str) -> None:
        """Draw a switch for a yes-or-no field."""
        st.toggle(label, help=help, **self._bind(field, self.value(field)))

    def choice(
        self, field: str, label: str, help: str, options: Mapping[Any, str], blank: Any = None
    ) -> None:
        """The scenario's own value is always on offer."""
        current = self.value(field, blank)
        names = {**options, current: options.get(current, str(current))}
        bound = self._bind(field, current, lambda value: value or None)
        st.selectbox(label, list(names), format_func=names.__getitem__, help=help, **bound)

    def slider(
        self,
        field: str,
        label: str,
        help: str,
        span: Sequence[float],
        format: str,
        *,
        power: int = 0,
        blank: float = 0,
    ) -> None:
        """Shows the value × 10^power over `span` = (low, high, step), widened to include it."""
        shown = _scaled(self.value(field, blank), power)
        low, high, step = map(float, span)
        bound = self._bind(field, shown, lambda value: _scaled(value, -power))
        st.slider(
            label, min(low, shown), max(high, shown), step=step, format=format, help=help, **bound
        )

    def amount_slider(self, field: str, label: str, help: str, top: float) -> None:
        """Draw a slider whose stops are round amounts, and the scenario's own amount."""
        shown = float(self.value(field, 0))
        stops = sorted({*_round_amounts(top), shown})
        bound = self.bind(f"{field}_slider", shown, lambda value: {field: value})
        st.select_slider(label, stops, format_func="{:,.15g}".format, help=help, **bound)

    def number(
        self,
        field: str,
        label: str,
        help: str,
        step: float,
        power: int = 0,
        low: float | None = None,
        high: float | None = None,
    ) -> None:
        """Shows the value × 10^power, and keeps to the field's range in that unit."""
        kind: type = type(self.record)
        column, value = columns(kind)[field], self.value(field, 0)
        low = column.low if low is None else min(low, value)
        high = column.high if high is None else max(high, value)
        assert low is not None and high is not None
        span = _scaled(low, power), _scaled(high, power)
        bound = self._bind(field, _scaled(value, power), lambda typed: _scaled(typed, -power))
        st.number_input(label, *span, step=float(step), format="%.15g", help=help, **bound)

    def text(self, field: str, label: str, help: str) -> None:
        """Draw a box for a text field. Emptying it sets the field to None."""
        bound = self._bind(field, self.value(field, ""), lambda value: value.strip() or None)
        st.text_input(label, help=help, **bound)

    def date(self, field: str, label: str, help: str, span: Sequence[Any]) -> None:
        """Draw a date picker. `span` holds the earliest and the latest date allowed."""
        bound = self._bind(field, self.value(field))
        st.date_input(
            label, min_value=span[0], max_value=span[1], format="YYYY-MM-DD", help=help, **bound
        )


def _offer(key: str, options: Mapping[Any, str]) -> None:
    """Gives the widget what a link or a lesson asks for, or else a value that is on offer."""
    shown = view_state.current()
    shown.restore_pick(key, options)
    if st.session_state.get(key) not in options:
        st.session_state[key] = next(iter(options))
    shown.record(shown.picks, key, st.session_state[key])


def pick(
    key: str,
    label: str,
    help: str,
    options: Mapping[Any, str],
    on_change: Callable[[], None] | None = None,
) -> Any:
    """A choice of what to look at, remembered between pages while it remains on offer."""
    _offer(key, options)
    return st.selectbox(
        label,
        list(options),
        format_func=options.__getitem__,
        key=key,
        help=help,
        on_change=on_change,
        persist_state="session",
    )


def pick_counterparty(
    key: str,
    label: str,
    help: str,
    options: Mapping[Any, str],
    owners: Mapping[Any, str] | None = None,
    *,
    or_most_pressing: bool = True,
) -> Any:
    """A `pick` that shows the visitor's chosen counterparty, and chooses it for every other page.

    `owners` gives each option's counterparty, where the options are not names themselves. The
    option "" is the whole book, and chooses nobody. Until a name is chosen, the picker shows the
    most pressing one, or else its first option.
    """
    shown = view_state.current()

    def owner(option: Any) -> Any:
        return option if owners is None else owners.get(option)

    def choose() -> None:
        chosen.choose(owner(st.session_state[key]) or chosen.by_visitor() or "")
        shown.followed[key] = chosen.by_visitor()

    if key in shown.asked_picks and shown.asked_picks[key] in map(view_state.spelt, options):
        shown.restore_pick(key, options)
        choose()
    else:
        name = chosen.counterparty() if or_most_pressing else chosen.by_visitor()
        showing = st.session_state.get(key)
        is_stale = showing not in options or (
            shown.followed.get(key) != name and owner(showing) != name
        )
        if is_stale and (own := [each for each in options if name and owner(each) == name]):
            st.session_state[key] = own[0]
        shown.followed[key] = name
        shown.moved |= bool(chosen.by_visitor())  # So that the address says who is shown.
    return pick(key, label, help, options, choose)


def dial(key: str, label: str, help: str, stops: range) -> int:
    """A whole number that is no part of the scenario, 0 to begin with."""
    _offer(key, dict.fromkeys((0, *stops), ""))
    low, high, step = stops[0], stops[-1], stops.step
    return st.slider(label, low, high, step=step, key=key, help=help, persist_state="session")


def switch_key(label: str) -> str:
    """The widget key of the switch that has this label."""
    return "_".join(["switch", *re.findall(r"\w+", label.lower())])


def switch(label: str, options: Mapping[Any, str]) -> Any:
    """A choice among a few views, the first to begin with."""
    key = switch_key(label)
    _offer(key, options)
    return st.segmented_control(
        label,
        list(options),
        format_func=options.__getitem__,
        key=key,
        required=True,
        label_visibility="collapsed",
    )
