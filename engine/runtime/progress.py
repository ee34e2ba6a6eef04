"""Long work reports how far it is; whoever started it may listen."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[float, str], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener(fraction done, activity)`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(items: Sequence[T], activity: str) -> Iterator[T]:
    """Yield each item, first telling any listener how far the work has come."""
    for done, item in enumerate(items):
        if listener := _listener.get():
            listener(done / len(items), f"{activity} ({done + 1} of {len(items)})")
        yield item
