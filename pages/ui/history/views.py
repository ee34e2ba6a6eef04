"""The History page's headline figures, and its views of days, breaches and runs."""

import math
from collections.abc import Callable

import streamlit as st

from engine.dashboard.display import amount, money
from engine.dashboard.files import scenario_zip
from engine.dashboard.history import (
    MEASURES,
    Day,
    History,
    largest_over_time,
    recorded_results,
    trends,
)
from engine.dashboard.history import explanations as explained
from engine.dashboard.scenario import shorten
from engine.dashboard.what_if import signed
from pages.ui.history import books, counterparty
from pages.ui.session import state
from pages.ui.widgets import controls, display, worked
from pages.ui.widgets.display import Headline

_TOTALS = {
    "cva": ("Book's CVA", "The price of all the counterparties' defaults, on the last day."),
    "capital": ("Book's capital", "For default and CVA, under the final standardised rules."),
    "largest_pfe": ("Largest PFE", "The highest to any one counterparty, on the last day."),
}
_SHARES = dict.fromkeys(("use", "highest_use"), "change")


def headlines(history: History) -> None:
    """Draw the last day's breaches and totals, with each total's change since the day before."""
    *earlier, last = history.days

    def total(column: str, label: str, help: str) -> Headline:
        value, error = last.figures.totals[column], last.figures.totals.get(f"{column}_se", 0)
        footnote = f"on {last.date:%d %b %Y}"
        if earlier and math.isfinite(change := value - earlier[-1].figures.totals[column]):
            footnote = f"{signed(change)} since {earlier[-1].date:%d %b}"
        if error > 0:
            footnote = f"± {amount(error, 2)} s.e. · {footnote}"
        return Headline(label, money(value, history.book.currency), help, footnote)

    spells = trends.breaches(history).query("status == 'open'")
    count, note = f"{len(spells):,}", "on the last day"
    if len(spells):
        oldest = spells.iloc[0]
        age = display.count(oldest["age_days"], "day")
        age = f"{age} or more" if oldest["may_be_older"] else f"for {age}"
        who = display.inert(shorten(oldest["counterparty"], 24))
        note = f"{who} {age}" if oldest["age_days"] else who
        if len(spells) > 1 and not oldest["age_days"]:
            note += f" and {len(spells) - 1:,} more"
    elif last.figures.counterparties["status"].isna().all():
        count, note = "n/a", "no limit was tested"
    help = "The counterparties whose PFE is over a limit on the last day, and the oldest breach."
    breached = Headline("Names in breach", count, help, note)
    display.headlines(breached, *(total(column, *words) for column, words in _TOTALS.items()))


def over_time(history: History, name: str | None) -> None:
    """Draw the figures by day, for one counterparty or with None the whole book."""
    rows, currency = trends.counterparty_history(history), history.book.currency
    known = {column: title for column, title in MEASURES.items() if rows[column].notna().any()}
    if name:
        counterparty.draw(history, name)
    elif known:
        column = controls.switch("Figure over time", known)
        figure = largest_over_time(rows, column, currency)
        display.chart(figure, "history_chart", "The largest counterparties' figures by day")
        display.chart_data(rows, "counterparty_history")
    if not name:
        st.subheader("The book by day", anchor=False)
        shown = ["date", "npv", "largest_pfe", "cva", "cva_se", "dva", "ead", "capital"]
        totals = trends.book_history(history)[::-1]
        display.table(totals, "history", [*shown, "names_in_breach"], currency=currency)
    worked.show(explained.days())


def breaches(history: History, name: str | None) -> None:
    """Draw the table of limit breaches, for one counterparty or with None the whole book."""
    spells = trends.breaches(history)
    spells = spells[spells["counterparty"] == name] if name else spells
    if spells.empty:
        st.info("No recorded day shows a breach.", icon=":material/info:")
    else:
        shown = ["counterparty", "status", "since", "age_days", "ended", "band", "limit", "excess"]
        titles = {"age_days": "Age, days", "use": "Limit used", "highest_use": "At worst"}
        display.table(
            spells,
            "breaches",
            [*shown, *_SHARES],
            formats=_SHARES,
            titles=titles,
            currency=history.book.currency,
        )
        if spells["may_be_older"].any():
            st.caption(f"A breach since {history.days[0].date}, the first day, may be older.")
    worked.show(explained.days())


def _download(label: str, data: Callable[[], bytes], file: str, help: str) -> None:
    icon = ":material/download:"
    st.download_button(
        label, data, file, "application/zip", help=help, on_click="ignore", icon=icon
    )


def _title(day: Day, standing: set[Day]) -> str:
    run = f", run {day.run}" if day.run else ""
    return f"{day.date:%d %b %Y}{run}{'' if day in standing else ' (replaced)'}"


def past_days(history: History, _: str | None) -> None:
    """Draw the recorded runs, with buttons to open or download one."""
    standing, path = set(history.days), books.history_file()
    latest_first = sorted(history.runs, key=lambda run: run.date)[::-1]
    runs = {run.run or run.date: run for run in latest_first}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        offered = {key: _title(run, standing) for key, run in runs.items()}
        day = runs[controls.pick("history_run", "Day", "The run to open or download.", offered)]
        st.button(
            "Open this day",
            on_click=lambda: state.attempt(state.UPLOAD, day.scenario, opening=True),
            help="Every page then shows that day's inputs and figures. Undo brings yours back.",
            type="primary",
        )
        saved = f"scenario-{day.date}.zip"
        _download("Scenario", lambda: scenario_zip(day.scenario()), saved, "That day's inputs.")
        if path and (run := day.run):
            help = "Every table of that run, exactly as it was written."
            _download(
                "Results", lambda: recorded_results(path, run), f"results-{day.date}.zip", help
            )
    display.refusal(state.UPLOAD, "That day was not opened")
    if state.scenario().valuation_date == day.date and state.scenario() == day.scenario():
        st.caption(":material/check: This day is the open scenario.")
    shown = ["date", "largest_pfe", "cva", "capital", "names_in_breach"]
    shown += ["run", "recorded_at", "version", "replaced"] if day.run else []
    titles = {"recorded_at": "Recorded, UTC"}
    rows = trends.run_list(history)
    display.table(rows, "runs", shown, titles=titles, currency=history.book.currency)
    worked.show(explained.days())
