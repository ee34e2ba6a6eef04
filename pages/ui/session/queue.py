"""A page that must simulate waits for its turn, heavy and light ones in separate lines."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from engine.dashboard.server import ANALYSES, FRESH, HEAVY, progress
from pages.ui.session import state
from pages.ui.shell.navigation import PAGES
from pages.ui.widgets import display

_SIMULATED: dict[str, tuple[str, ...]] = {"book": (), "formulas": (), "report": tuple(ANALYSES)}
"""Where that is not just the page's own analysis."""


def _behind(reason: str) -> Callable[[int], None]:
    def say(ahead: int) -> None:
        progress.waiting(f"{reason}: {display.count(ahead, 'other')} must end first")

    return say


@contextmanager
def turn(page: str) -> Iterator[None]:
    """Holds the page back until the server has room for what it will simulate."""
    names = _SIMULATED.get(page, (PAGES[page].analysis,))
    analyses = [ANALYSES[name] for name in names if name]
    with ExitStack() as held:
        if any(each.is_heavy(state.scenario()) for each in analyses):
            held.enter_context(HEAVY.turn(_behind("Large simulations take turns on this server")))
        elif any(each.needs_paths(state.scenario()) for each in analyses):
            held.enter_context(FRESH.turn(_behind("New paths are simulated in turn")))
        yield
