"""Glossary: each term in a sentence, and in Portuguese."""

import unicodedata

import pandas as pd
import streamlit as st

from engine.dashboard.lessons import glossary
from pages.ui.shell.navigation import PAGES
from pages.ui.widgets import display


def folded(text: str) -> str:
    """The text without case or accents, for searching."""
    return unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()


title, search = st.columns([2, 1], vertical_alignment="bottom")
with title:
    display.heading("Glossary", "What does each term mean, and what is it in Portuguese?")
wanted = folded(search.text_input("Search", placeholder="In English or Portuguese")).strip()
named = [each for each in glossary() if wanted in folded(f"{each.term} {each.portuguese}")]
mentioned = [each for each in glossary() if each not in named and wanted in folded(each.meaning)]
rows = pd.DataFrame(
    [
        (each.term, each.portuguese, each.meaning, PAGES[each.page].title)
        for each in named + mentioned
    ],
    columns=["Term", "Em português", "Meaning", "Page"],
)
if len(rows):
    st.table(rows.assign(Term="**" + rows["Term"] + "**"), border="horizontal", hide_index=True)
    display.download(rows, "glossary")
else:
    st.info("No term matches. Try a shorter word.")
