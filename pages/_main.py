"""Navigation, and what every page shares."""

import streamlit as st

from engine import InputError
from engine.runtime.kernels import load_kernels
from pages.ui import display, sidebar, state

st.set_page_config(page_icon=":material/trending_down:", layout="wide", initial_sidebar_state=230)
page = st.navigation(
    [
        st.Page("home.py", title="Home", icon=":material/home:", default=True),
        st.Page("book.py", title="Book and market", icon=":material/table:", url_path="book"),
        st.Page("exposure.py", title="Exposure", icon=":material/show_chart:", url_path="exposure"),
        st.Page("cva.py", title="CVA", icon=":material/price_change:", url_path="cva"),
    ]
)
st.set_page_config(page_title=f"{page.title} · Wrongway")
with display.working(patience=0):
    load_kernels()
state.start()
sidebar.show()
try:
    page.run()
except InputError as error:
    display.faults(error, "This page needs more input")
    st.page_link("book.py", label="Add it in Book and market", icon=":material/table:")
