"""How the waiting files are being read, with a drop-down for each guess and open question."""

from collections.abc import Callable, Sequence
from datetime import date

import streamlit as st

from engine import InputError
from engine.dashboard.files import (
    DROPPED,
    LEAVE_OUT,
    NAME,
    NOT_USED,
    TABLE,
    VALUATION_DATE,
    Key,
    Question,
    Reading,
    Review,
    column_topic,
    read_log,
    unit_topic,
    units_of,
    value_topic,
    write_mapping,
)
from engine.dashboard.scenario import TABLES, left_out_summary, shorten
from pages.ui.book.desk import PendingUpload
from pages.ui.session import state
from pages.ui.widgets import display

_MOST_QUESTIONS = 40
_MOST_WORDS = 30
_DECLINED = "no"
_COLUMNS = (3, 4, 3, 2)
"""The widths of a column's title, first values, meaning and unit."""


def _words(name: str) -> str:
    return name.replace("_", " ")


def _answer(desk: PendingUpload, key: Key, widget: str) -> None:
    value = st.session_state[widget]
    if value is not None:
        desk.answer(key, str(value))


def _drop_down(
    desk: PendingUpload,
    key: Key,
    label: str,
    choices: Sequence[str],
    chosen: str | None,
    shown: Callable[[str], str] = _words,
) -> None:
    """The widget's key holds the choice, so that it follows a guess that changes."""
    widget = f"answer {key} {label} {chosen}"
    st.selectbox(
        display.inert(label),
        choices,
        choices.index(chosen) if chosen in choices else None,
        shown,
        key=widget,
        on_change=_answer,
        args=(desk, key, widget),
        placeholder="Choose",
        label_visibility="collapsed",
    )


def _control(desk: PendingUpload, review: Review, question: Question) -> None:
    fault, widget = question.fault, f"question {question.fault.key} {question.answer}"
    if fault.topic == VALUATION_DATE:
        st.date_input(
            "Valuation date",
            review.valuation_date if question.answer else None,
            date(1950, 1, 1),
            date(2089, 12, 31),
            key=widget,
            on_change=_answer,
            args=(desk, fault.key, widget),
            format="YYYY-MM-DD",
            label_visibility="collapsed",
        )
    elif len(fault.choices) == 1 and fault.column != "name":
        (choice,), is_on = fault.choices, question.answer is not None
        answer = _DECLINED if is_on else choice
        st.checkbox(
            choice.capitalize(), is_on, widget, on_change=desk.answer, args=(fault.key, answer)
        )
    else:
        is_name = str(fault.key[1]).startswith("name")
        shown = str if is_name else _words
        _drop_down(desk, fault.key, fault.place, fault.choices, question.answer, shown)


def _question(desk: PendingUpload, review: Review, question: Question) -> None:
    text, control, badge = st.columns([6, 3, 1.2], vertical_alignment="center")
    fault, more = question.fault, len(question.faults) - 1
    said = fault.statement + (f" (and {display.count(more, 'more row')})." if more else ".")
    text.text(said if question.answer else f"{said} {fault.remedy}")
    with control:
        _control(desk, review, question)
    if question.answer is None:
        badge.badge("To answer", color="red")
    elif question.is_guess:
        badge.badge("Our guess", color="orange")


def questions(desk: PendingUpload, review: Review) -> None:
    """The open questions and the guesses, and what the answers leave out."""
    if not review.questions:
        return
    with st.container(border=True, gap="xsmall"):
        ranked = sorted(review.questions, key=lambda each: each.answer is not None)
        shown = review.questions if len(ranked) <= _MOST_QUESTIONS else ranked[:_MOST_QUESTIONS]
        for question in shown:
            _question(desk, review, question)
        if len(ranked) > len(shown):
            st.caption(f"{len(ranked) - len(shown):,} more follow once these are answered.")
        open_faults = (f for q in review.questions if q.answer is None for f in q.faults)
        rows = {(f.file, f.row) for f in open_faults if f.row and LEAVE_OUT in f.choices}
        if rows and not desk.intake.leave_out:
            st.button(
                f"Go on without {display.count(len(rows), 'trade')}",
                on_click=desk.leave_out_faulty_trades,
                help="Every page and the report will say which trades are missing.",
                icon=":material/playlist_remove:",
            )
    if review.upload and (summary := left_out_summary(review.upload.scenario.left_out)):
        st.warning(display.inert(summary), icon=":material/playlist_remove:")


def faults(error: InputError | None, review: Review | None, *, awaited: Sequence[str] = ()) -> None:
    """Faults of the tables that are still `awaited` only repeat that they are missing."""
    found = [*(error.faults if error else ()), *(review.faults if review else ())]
    if found := [fault for fault in found if fault.file not in awaited]:
        display.faults(InputError(found))


def _unit(desk: PendingUpload, reading: Reading, name: str, asked: set[Key]) -> None:
    """Only for bare numbers: a unit in the header stands, and a question has its own drop-down."""
    units = units_of(reading.described[name]) if name in reading.powers else {}
    if not units or reading.units.get(name) or (reading.place, name) in asked:
        return
    chosen = next((unit for unit, power in units.items() if power == reading.powers[name]), None)
    if not any(text[-1:].isalpha() or text.endswith("%") for text in reading.texts[name]):
        key = reading.place, unit_topic(name)
        _drop_down(desk, key, f"Unit of {name}", list(units), chosen)


def _columns(desk: PendingUpload, reading: Reading, asked: set[Key]) -> None:
    titles = ("Your column", "Its first values", "Read as", "Unit")
    for column, title in zip(st.columns(_COLUMNS), titles, strict=True):
        column.caption(title)
    choices = [NOT_USED, DROPPED, *reading.described]
    for title, sample in dict(zip(reading.header, reading.samples, strict=False)).items():
        cells = st.columns(_COLUMNS, vertical_alignment="center")
        cells[0].text(shorten(title, 40))
        cells[1].text(shorten(sample, 44))
        name = reading.assigned.get(title, NOT_USED)
        with cells[2]:
            _drop_down(desk, (reading.place, column_topic(title)), title, choices, name)
        with cells[3]:
            _unit(desk, reading, name, asked)


def _values(desk: PendingUpload, reading: Reading) -> None:
    for (name, text), word in list(reading.words.items())[:_MOST_WORDS]:
        choices = list(reading.described[name].choices) or ["yes", "no"]
        if word in choices:
            cells = st.columns(_COLUMNS, vertical_alignment="center")
            cells[0].text(shorten(reading.titles.get(name, name), 40))
            cells[1].text(f'The value "{shorten(text, 30)}"')
            with cells[2]:
                _drop_down(desk, (reading.place, value_topic(name, text)), text, choices, word)


def _sheet(desk: PendingUpload, review: Review, place: str) -> None:
    reading = next((each for each in review.readings if each.place == place), None)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text("It holds", width="content")
        with st.container(width=260):
            chosen = reading.table if reading else desk.intake.answers.get((place, TABLE))
            _drop_down(desk, (place, TABLE), f"Table in {place}", [*TABLES, NOT_USED], chosen)
    if reading is None or not reading.header:
        return
    with st.container(gap="xxsmall"):
        _columns(desk, reading, {question.fault.key for question in review.questions})
        _values(desk, reading)
    if reading.rows:
        st.caption("The first rows as they are understood, by their numbers in the file.")
        st.dataframe(read_log(reading).preview, alt="The first rows, as read")


def _summary(review: Review, name: str) -> tuple[list[str], str]:
    """The places of a file's sheets, and what they were read as."""
    places = [place for place in review.sheets if place.partition(", sheet ")[0] == name]
    read = (each for each in review.readings if each.place in places and each.rows)
    tables = [f"{_words(each.table)}, {display.count(len(each.numbers), 'row')}" for each in read]
    return places, "; ".join(tables) or ("not used" if places and review.upload else "")


def files(desk: PendingUpload, review: Review) -> None:
    """A fold for each waiting file, with its columns and values beside their meanings."""
    with st.container(gap="xsmall"):
        for name in desk.intake.files:
            places, summary = _summary(review, name)
            label = display.inert(shorten(name)) + (f" → {summary}" if summary else "")
            fold = st.expander(
                label, icon=":material/table:", key=f"file {name}", on_change="rerun"
            )
            if not fold.open:
                continue
            with fold:
                for place in places:
                    if len(places) > 1:
                        st.markdown(f"**Sheet** {display.inert(review.sheets[place].name)}")
                    _sheet(desk, review, place)
                st.button("Remove this file", f"remove {name}", on_click=desk.remove, args=(name,))


def save_button(desk: PendingUpload) -> None:
    """Downloads the mapping of the files loaded so far, with the open scenario's settings."""
    saved, scenario = desk.intake.saved, state.scenario()
    st.download_button(
        "Save the mapping",
        lambda: write_mapping(saved.with_settings(scenario)),
        NAME,
        "text/plain",
        help="Upload it with tomorrow's exports, or pass it to wrongway import --mapping, and "
        "they load with no question.",
        on_click="ignore",
        icon=":material/download:",
    )
