"""The parts of the page pattern: heading, headline figures, chart, tables, notes and faults."""

import html
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from engine import InputError
from engine.dashboard.display import Line, amount, money, notes_in, ranked
from engine.dashboard.display import inert as inert
from engine.dashboard.files import download_csv
from pages.ui.session import experiment, state, view_state
from pages.ui.widgets import labels, remedies

_MOST_LINES = 30
_MOST_UNFOLDED = 2
_CHART = {"displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d"]}


def prose(text: str, kind: str = "") -> None:
    """Users' paragraphs, with **bold** as their only markup. `kind` is a class of layout.css."""
    paragraphs = (
        re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", html.escape(each), flags=re.S)
        for each in re.split(r"\n\s*\n", text)
    )
    st.html(f'<div class="prose {kind}">{"".join(f"<p>{each}</p>" for each in paragraphs)}</div>')


def count(number: int, noun: str) -> str:
    """A number with its noun, such as "1 trade" or "2,000 trades"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def heading(title: str, question: str) -> None:
    """Draw a page's title, and the question that the page answers."""
    with st.container(gap=None):
        st.title(title, anchor=False)
        st.markdown(question)


@dataclass(frozen=True)
class Headline:
    """A headline figure. The footnote says how exact it is."""

    label: str
    value: str
    help: str
    footnote: str
    alarming: bool = False
    """Shown in red and with a sign, as a breached limit is. Its value holds no user's text."""

    @classmethod
    def money(cls, label: str, row: Any, column: str, help: str) -> "Headline":
        """An amount from a table's row, with its standard error if it was simulated."""
        value, error = row[column], row.get(f"{column}_se")
        if not math.isfinite(value):
            footnote = "see the note below"
        elif error is None:
            footnote = "today, not simulated"
        elif error <= 1e-9 * abs(value):
            footnote = "the same on every path"
        else:
            footnote = f"± {amount(error, 2)} standard error"
        return cls(label, money(value, state.scenario().currency), help, footnote)


def headlines(*figures: Headline, whose: str | None = None) -> None:
    """A row of tiles. `whose` names the book, counterparty or netting set that they describe."""
    with st.container(gap="xxsmall"):
        if whose:
            prose(whose.replace("**", ""), "whose")
        for column, each in zip(st.columns(len(figures)), figures, strict=True):
            with column.container(border=True, gap=None, height="stretch"):
                value = f":red[:material/block: {each.value}]" if each.alarming else each.value
                st.metric(each.label, value, help=each.help)
                st.caption(f":red[{each.footnote}]" if each.alarming else each.footnote)


@contextmanager
def explanation() -> Iterator[None]:
    """Where a page gives its formulas, with this scenario's numbers in them."""
    with st.expander("How this is computed", icon=":material/function:"):
        yield


def tabs(key: str, names: Sequence[str]) -> tuple[str, Any]:
    """Lazy tabs: the name of the open one, and its container."""
    shown = view_state.current()
    shown.restore_tab(key, names)
    containers = st.tabs(names, key=key, on_change="rerun")
    name, tab = next((name, tab) for name, tab in zip(names, containers, strict=True) if tab.open)
    shown.record(shown.tabs, key, name)
    return name, tab


def chart(figure: Any, key: str, alt: str) -> None:
    """Draw a Plotly figure. `alt` describes it for screen readers."""
    st.plotly_chart(figure, key=key, alt=alt, config=_CHART, height=figure.layout.height)


def clickable_chart(figure: Any, key: str, alt: str) -> str | None:
    """The first `customdata` of the point that was just clicked, if one was."""
    figure.update_layout(dragmode=False)
    event = st.plotly_chart(
        figure,
        key=key,
        alt=alt,
        config=_CHART,
        height=figure.layout.height,
        on_select="rerun",
        selection_mode="points",
    )
    clicked = (point["customdata"] for point in event["selection"]["points"])
    return next((str(data["0"] if isinstance(data, dict) else data[0]) for data in clicked), None)


def download(table: pd.DataFrame, name: str, label: str = "Download table") -> None:
    """Draw a button that downloads a table as CSV."""
    st.download_button(
        label,
        lambda: download_csv(table),
        experiment.file_name(name, "csv"),
        "text/csv",
        key=f"download_{name}_{label}",
        on_click="ignore",
        icon=":material/download:",
        type="tertiary",
    )


def table(
    rows: pd.DataFrame,
    name: str,
    shown: Sequence[str] | None = None,
    *,
    formats: Mapping[str, str] | None = None,
    titles: Mapping[str, str] | None = None,
    currency: str | None = None,
    whole: pd.DataFrame | None = None,
    on_click: Callable[[Any], None] | None = None,
) -> None:
    """A result table. The download has every column at full precision, and if `rows` are a digest,
    it is the `whole` table. `on_click` is called with the row of a cell that is clicked.

    Formats are those of `labels`. Numbers without one are taken for money, which is in `currency`
    or else the open scenario's.
    """
    scenario, formats, titles = state.scenario(), formats or {}, titles or {}
    small = max((trade.notional for trade in scenario.trades), default=1e9) < 100_000
    columns = {
        column: labels.shown(rows[column], small, formats.get(column), titles.get(column))
        for column in shown or rows.columns
    }
    view = pd.DataFrame({column: each.values for column, each in columns.items()})
    config = {column: each.config for column, each in columns.items()}
    with st.container(gap="xxsmall"):
        looks: dict[str, Any] = {"hide_index": True, "placeholder": "", "alt": name}
        if on_click:
            event = st.dataframe(
                view, column_config=config, on_select="rerun", selection_mode="single-cell", **looks
            )
            for place, _ in event["selection"]["cells"]:
                on_click(rows.iloc[place])
        else:
            st.dataframe(view, column_config=config, **looks)
        with st.container(horizontal=True, vertical_alignment="center"):
            download(rows if whole is None else whole, name)
            if "currency" not in columns and any(each.is_money for each in columns.values()):
                st.caption(f"Amounts in {currency or scenario.currency}", text_alignment="right")


def chart_data(rows: pd.DataFrame, name: str) -> None:
    """Draw a button that downloads the rows behind a chart."""
    download(rows, name, "Download chart data")


def downloads(tables: Mapping[str, pd.DataFrame]) -> None:
    """Draw a row of buttons, one to download each table."""
    with st.container(horizontal=True, gap="small"):
        for name, rows in tables.items():
            download(rows, name, f"{name}.csv")


def text_lines(lines: Sequence[str]) -> None:
    """Lines that may hold users' text. A long list is cut short, and says so."""
    shown = list(lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        shown.append(f"… and {len(lines) - _MOST_LINES:,} more.")
    st.text("\n".join(shown), width="stretch")


def preset(text: str) -> None:
    """Says that the page shows illustrative inputs in place of some that the scenario lacks."""
    st.caption(f":material/info: **Preset:** {text}")


def _warning(line: Line, key: str) -> None:
    with st.container(horizontal=True, wrap=False, gap="xsmall", vertical_alignment="center"):
        st.markdown(":orange[:material/warning:]", width="content")
        st.text(str(line), width="stretch")
        remedies.button(line.fix, key)


def notes(table: pd.DataFrame | None = None, also: Iterable[str] = ()) -> None:
    """The first warnings, each with a way to its remedy, and then the other notes folded away.

    `table` is a notes table, and `also` holds sentences that have no subject.
    """
    lines = ranked([*(("", each) for each in also), *(() if table is None else notes_in(table))])
    warnings = [line for line in lines if line.is_warning]
    others, more = lines[len(warnings) :], len(warnings[_MOST_UNFOLDED:])
    keys = [f"remedy_{view_state.current().next_number()}" for _ in warnings[:_MOST_LINES]]
    with st.container(gap="xxsmall"):  # Always there: what follows keeps its state.
        for line, key in zip(warnings[:_MOST_UNFOLDED], keys, strict=False):
            _warning(line, key)
        if not (more or others):
            return
        counts = ((more, "more warning"), (len(others), "note"))
        label = " and ".join(count(number, noun) for number, noun in counts if number)
        icon = ":material/warning:" if more else ":material/info:"
        with st.expander(f"{label} on these figures", icon=icon, type="compact"):
            for line, key in list(zip(warnings, keys, strict=False))[_MOST_UNFOLDED:]:
                _warning(line, key)
            if rest := lines[len(keys) :]:
                text_lines([f"• {line}" for line in rest])


def faults(error: InputError, outcome: str = "The open scenario is unchanged") -> None:
    """Draw one message that gives the outcome and lists all the faults."""
    with st.container(border=True):
        st.error(f"{outcome}: {count(len(error.faults), 'fault')}.", icon=":material/error:")
        lines = [f"• {line}" for line in error._lines()]
        text_lines(lines)
        if len(lines) > _MOST_LINES:
            listed = pd.DataFrame({"fault": [str(fault) for fault in error.faults]})
            download(listed, "faults", "Download them all")


def refusal(place: str, outcome: str = "That change was not made") -> None:
    """Draw the faults of a change that was refused at this place, if there was one."""
    if error := state.take_refusal(place):
        faults(error, outcome)


@contextmanager
def contained() -> Iterator[None]:
    """Faults met inside are shown in place, and the rest of the page is still drawn."""
    try:
        yield
    except InputError as error:
        faults(error, "This view cannot be drawn")
