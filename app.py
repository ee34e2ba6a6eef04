"""The dashboard: `wrongway`, or `streamlit run app.py`.

Navigation lives in pages/_main.py. If it were here, a deep link on a fresh server would go
straight to a file in pages/ and skip it.
"""

import sys
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))  # So that `pages` is importable when installed.

from engine.runtime.malloc import tune_heap  # noqa: E402
from pages.ui.session.upload_store import BrowserCookie  # noqa: E402
from pages.ui.shell.warm_up import lifespan  # noqa: E402

tune_heap()


def apologise(error: Exception) -> bool:
    """In place of a traceback, which goes to the server's log."""
    if isinstance(error, MemoryError):
        st.error("This page ran out of memory. Your scenario is intact: use fewer paths.")
        return True
    st.error(
        "Wrongway met a fault of its own on this page. Your scenario is intact: save it, or undo "
        "the last change. The terminal that runs Wrongway has the details."
    )
    return True


app = st.App(
    ROOT / "pages" / "_main.py",
    lifespan=lifespan,
    middleware=[Middleware(BrowserCookie)],
    on_script_error=apologise,
)
