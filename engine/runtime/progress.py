"""Long work reports how far it is. Whoever started it may listen, and may end it by raising.

Loops that are tracked inside one another make one fraction, which never falls. Nobody knows
beforehand how many loops will follow, so each one takes a share of the room that is left: in the
whole, or in the item of the loop around it.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[float, str], None]

WITHIN = " · "
"""Parts the words for an outer loop from those for a loop inside it."""
_SHARE = 0.6


@dataclass(eq=False)
class _Loop:
    """A tracked loop, whose items fill the fractions from `start` to `end`."""

    activity: str
    count: int
    start: float
    end: float
    done: int = 0

    def after(self, items: int) -> float:
        return self.start + (self.end - self.start) * items / self.count

    def __str__(self) -> str:
        if self.count == 1:
            return self.activity
        return f"{self.activity} ({self.done + 1:,} of {self.count:,})"


@dataclass
class _Audience:
    """`told` is the last fraction that the listener heard, and `due` when it may hear the next."""

    listener: Listener
    every: float
    due: float
    thread: int | None
    told: float = 0.0
    loops: list[_Loop] = field(default_factory=list)

    def begin(self, activity: str, count: int) -> _Loop:
        """A loop that ends before it is reported, as one over cached results does, uses no room."""
        start, limit = self.told, 1.0
        if self.loops:
            outer = self.loops[-1]
            start, limit = max(start, outer.after(outer.done)), outer.after(outer.done + 1)
        self.loops.append(_Loop(activity, count, start, start + _SHARE * (limit - start)))
        return self.loops[-1]

    def tell(self, *also: str) -> None:
        if (now := monotonic()) < self.due:
            return
        self.due = now + self.every
        self.told = max([self.told, *(loop.after(loop.done) for loop in self.loops)])
        self.listener(self.told, WITHIN.join([*map(str, self.loops), *also]))


_audience: ContextVar[_Audience | None] = ContextVar("progress", default=None)


def _present() -> _Audience | None:
    """A copied context can outlive its listener, or run on another thread. Nobody hears it then."""
    audience = _audience.get()
    return audience if audience and audience.thread == threading.get_ident() else None


@contextmanager
def listening(listener: Listener, every: float = 0.0) -> Iterator[None]:
    """Send this thread's progress to `listener(fraction done, activity)`, at most once in `every`
    seconds. The activity names each loop under way, the outermost first.

    The listener cancels the work by raising. Stages that had finished stay cached.
    """
    audience = _Audience(listener, every, 0.0, threading.get_ident())
    token = _audience.set(audience)
    try:
        yield
    finally:
        audience.thread = None
        _audience.reset(token)


def track(items: Sequence[T], activity: str) -> Iterator[T]:
    """Yield each item, first telling any listener how far the work has come.

    Work can be cancelled only between items, so track whatever may take more than a second.
    """
    if (audience := _present()) is None:
        yield from items
        return
    loop = audience.begin(activity, len(items))
    try:
        for done, item in enumerate(items):
            loop.done = done
            audience.tell()
            yield item
    finally:
        audience.loops.remove(loop)


def waiting(reason: str) -> None:
    """Tell any listener why the work stands still, which also lets it cancel."""
    if audience := _present():
        audience.tell(reason)
