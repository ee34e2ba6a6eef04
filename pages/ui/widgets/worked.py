"""Explanations on a page."""

import streamlit as st

from engine.dashboard.display import Blocks, Formula
from pages.ui.widgets import display


def write(blocks: Blocks) -> None:
    """Draw an explanation's prose and formulas."""
    for block in blocks:
        if isinstance(block, Formula):
            st.latex(block.text)
        else:
            st.markdown(block.text)


def show(blocks: Blocks) -> None:
    """Draw an explanation under the page's 'How this is computed'."""
    with display.explanation():
        write(blocks)
