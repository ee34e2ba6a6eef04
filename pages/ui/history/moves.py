"""What moved a book's figures, or one counterparty's, between two days."""

import pandas as pd
import streamlit as st

from engine.dashboard.display import notes_table
from engine.dashboard.history import Day, History, explain_move, name_levels
from engine.dashboard.history import explanations as explained
from engine.dashboard.scenario import shorten
from engine.dashboard.what_if import effects
from pages.ui.widgets import controls, display, worked

_FIGURES = {"cva": "CVA", "peak_pfe": "PFE", "capital": "Capital", "npv": "Value"}
_IN_A_SENTENCE = {
    "cva": "CVA",
    "peak_pfe": "peak PFE",
    "largest_pfe": "largest PFE",
    "capital": "capital",
    "npv": "value",
}
_MOST_INPUTS = 1000


def _two_days(days: list[Day]) -> tuple[Day, Day]:
    """By default, the last two."""
    by_date = {day.date: day for day in reversed(days)}
    titles = {when: f"{when:%d %b %Y}" for when in by_date}
    first, second = st.columns(2)
    with second:
        later = dict(list(titles.items())[:-1])
        end = controls.pick("history_to", "To", "The later day.", later)
    with first:
        earlier = {when: title for when, title in titles.items() if when < end}
        start = controls.pick("history_from", "From", "The earlier day.", earlier)
    return by_date[start], by_date[end]


def show(history: History, name: str | None) -> None:
    """Draw the causes of a move between two days, for a counterparty or with None the book."""
    if len(days := history.days) < 2:
        st.info("A move needs two recorded days, and this book has one.", icon=":material/info:")
        return
    currency, (left, right) = history.book.currency, st.columns([2, 3], gap="medium")
    with left:
        start, end = _two_days(days)
        chosen = controls.switch("Figure that moved", _FIGURES)
    move = explain_move(start, end)
    column = "largest_pfe" if chosen == "peak_pfe" and not name else chosen
    title = f"{shorten(name) if name else 'The book'}'s {_IN_A_SENTENCE[column]}"
    if name:
        steps = move.counterparties[move.counterparties["counterparty"] == name]
        old, new = (name_levels(day.figures, [name])[column].iloc[0] for day in (start, end))
    else:
        steps, (old, new) = move.book, (day.figures.totals[column] for day in (start, end))
    with left:
        st.text(explained.move_sentence(title, old, new, steps, column, currency))
    if pd.notna(new - old) and len(steps):
        with right:
            moving = steps[steps[f"{column}_effect"] != 0]
            sizes = pd.Series([*moving[f"{column}_effect"], new - old])
            bars = effects([*moving["step"], "All together"], sizes, "Effect", currency)
            bars.layout.height = 70 + 25 * max(len(sizes), 3)
            display.chart(bars, "history_move", "What each cause did")
    display.notes(notes_table(move.notes))
    if len(steps):
        display.table(
            steps,
            "counterparty_move" if name else "move",
            [each for each in steps.columns if each != "counterparty"],
            formats={"use_effect": "change"},
            titles={"step": "Cause", "use_effect": "Limit used, effect"},
            currency=currency,
        )
    if not name and len(steps):
        st.subheader(f"What moved each counterparty's {_IN_A_SENTENCE[chosen]}", anchor=False)
        _by_counterparty(move.counterparties, chosen, currency)
    with st.expander(f"Inputs that differ: {len(move.inputs):,}"):
        titles = {"baseline": f"{start.date}", "value": f"{end.date}"}
        listed = move.inputs.head(_MOST_INPUTS).rename(columns=titles)
        st.dataframe(listed.rename(columns=str.capitalize), hide_index=True, alt="Changed inputs")
        if len(move.inputs) > _MOST_INPUTS:
            st.caption(f"The first {_MOST_INPUTS:,}. The download has them all.")
        display.download(move.inputs, "move_inputs")
    worked.show(explained.move(old, new, steps[f"{column}_effect"]))


def _by_counterparty(rows: pd.DataFrame, column: str, currency: str) -> None:
    """A row for each name and a column for each cause, the largest move first."""
    wide = rows.pivot(index="counterparty", columns="step", values=f"{column}_effect")
    wide = wide[[step for step in rows["step"].unique() if wide[step].any()]]
    wide.insert(
        0, "All together", rows.groupby("counterparty")[f"{column}_effect"].sum(skipna=False)
    )
    wide = wide.sort_values("All together", key=abs, ascending=False)
    titles = {step: step for step in wide.columns}
    display.table(wide.reset_index(), f"{column}_move", titles=titles, currency=currency)
