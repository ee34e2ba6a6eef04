"""A new server starts on Home's figures while the first browser is still loading the page."""

import gc
import os
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from engine.dashboard.book import open_book
from engine.dashboard.counterparty import summaries
from engine.dashboard.files import load_example
from engine.dashboard.server import SCENARIO_VARIABLE, load_kernels, progress
from engine.dashboard.xva import book_xva
from pages.ui.session.state import DEFAULT_EXAMPLE


class _NotCompiledError(Exception):
    """Compiling is left to a page, which can show how far it is."""


def _refuse_to_compile(done: float, activity: str) -> None:
    raise _NotCompiledError


def warm_up() -> None:
    """Load the kernels. A served book may take minutes, so only the example is simulated."""
    with suppress(_NotCompiledError):
        with progress.listening(_refuse_to_compile):
            load_kernels(book_xva.__module__)
        if not os.environ.get(SCENARIO_VARIABLE):
            bank = load_example(DEFAULT_EXAMPLE)
            summaries(open_book(bank))
            book_xva(bank)


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """Runs as the server starts."""
    gc.freeze()  # What is imported stays, and each full collection would take 0.15 s to visit it.
    threading.Thread(target=warm_up, name="wrongway-warm-up", daemon=True).start()
    yield
