"""Report: the open scenario's results as one file to hand over."""

import re
from collections.abc import Callable
from functools import partial
from threading import Event

import pandas as pd
import streamlit as st

from engine import InputError
from engine.dashboard.history import leading_up_to
from engine.dashboard.report import (
    Results,
    available,
    chapters,
    compute,
    first_figures,
    record,
    report_html,
    report_workbook,
)
from engine.dashboard.scenario import refusal
from engine.dashboard.server import progress
from pages.ui.history.books import history_file
from pages.ui.session import experiment, memo, state
from pages.ui.widgets import display
from pages.ui.widgets.display import Headline

_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_MOST_CELLS_AT_A_CLICK = 1_000_000
"""A download shows no progress, so a larger workbook is written by the page, when asked for."""

scenario = state.scenario()
display.heading("Report", "What would a reviewer need to follow these figures, and get them again?")
if not (offered := available(scenario, on_request_too=True)):
    remedy = "Add a trades table, or the table or section of another analysis."
    raise refusal("The scenario", "holds nothing to compute", remedy)
picked = st.pills(
    "Chapters",
    offered,
    selection_mode="multi",
    default=available(scenario),
    format_func=chapters.title,
    help="Every analysis whose inputs this scenario holds. Other pages' presets are not inputs.",
)
chosen = [name for name in offered if name in picked]
if not chosen:
    st.info("Choose at least one chapter.", icon=":material/info:")
    st.stop()


def show_headlines(known: Results) -> None:
    """Draw the last five of the figures on the report's first page."""
    figures = [
        Headline(label, value, "As on the report's first page.", basis)
        for label, value, basis in chapters.headlines(known)
    ]
    if figures:
        with tiles.container():
            display.headlines(*figures[-5:])


tiles = st.empty()
if any(memo.at_hand(f"chapter {name}") is None for name in chosen):
    show_headlines(first_figures(scenario, chosen))
results = Results(scenario, {}, {}, experiment.changes())
for name in progress.track(chosen, "Computing the chapters"):
    chapter = memo.kept(f"chapter {name}", partial(compute, scenario, [name]))
    results.analyses.update(chapter.analyses)
    results.refused.update(chapter.refused)
show_headlines(results)
if stamp := record.experiment_stamp(results):
    st.warning(f"{stamp} Both files say so, and list the changes.", icon=":material/science:")
if results.faults:
    names = ", ".join(map(chapters.title, results.refused))
    display.faults(InputError(results.faults), f"The report will leave out {names}, and say why")
if not results.analyses:
    st.stop()


def offer_workbook(file_name: str) -> None:
    """Draw the button that downloads the workbook, or for a large one first has it written."""
    write: Callable[[], bytes] = partial(report_workbook, results)
    help = "Every result and input table in Excel, whole and at full precision."
    icon, cells = ":material/table:", sum(table.size for table in results.tables.values())
    if cells > _MOST_CELLS_AT_A_CLICK:
        contents = chosen, results.changes
        request = memo.kept("workbook request", Event, contents)
        if not request.is_set():
            label = f"Write the workbook: {cells / 1e6:.1f} million cells"
            st.button(label, help=help, icon=icon, on_click=request.set)
            return
        write = partial(bytes, memo.kept("workbook", write, contents))
    label = "Download the workbook"
    st.download_button(label, write, file_name, _EXCEL, help=help, on_click="ignore", icon=icon)


stem = re.sub(r"\W+", "-", scenario.name.lower()).strip("-")[:60] or "scenario"
with st.container(horizontal=True):
    st.download_button(
        "Download the report",
        lambda: report_html(results, lambda: leading_up_to(scenario, history_file())),
        experiment.file_name(f"{stem}-report", "html"),
        "text/html",
        help="One HTML file that opens with no network. Print it from the browser for a PDF.",
        on_click="ignore",
        icon=":material/description:",
        type="primary",
    )
    offer_workbook(experiment.file_name(f"{stem}-report", "xlsx"))

st.subheader("What it records", anchor=False)
about = memo.kept("record", lambda: record.about(results), chosen)
facts = pd.DataFrame(about.items(), columns=["Record", "Value"])
st.dataframe(facts, hide_index=True, alt="What the report records")

with display.explanation():
    st.markdown(
        "The first page gives the findings: totals, breaches, the largest names, and what changed "
        "since the day before in History. "
        "Each chapter has its analysis's charts and tables, then its formulas with this "
        "scenario's numbers in them. Basel figures carry their paragraphs. Long tables keep their "
        "largest rows and say so; the workbook has every row.\n\n"
        "The **input digest** is a SHA-256 of the scenario's files, so two reports with the same "
        "digest had the same inputs. The report **carries the whole scenario**, trades and names "
        "included: whoever has the file has the book. They get the same figures with:"
    )
    st.code("wrongway run report.html --out results", language=None)
