"""Simulations take turns, so that the memory under way does not grow with their number."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.25


class AdmissionQueue:
    """First come, first served, and so many at once."""

    def __init__(self, places: int) -> None:
        self._places, self._tickets = max(places, 1), list[object]()
        self._moved = threading.Condition()

    def _ahead(self, ticket: object) -> int:
        """How many must end before its turn, after a short wait for that to be none."""
        with self._moved:
            self._moved.wait_for(lambda: ticket in self._tickets[: self._places], _POLL_SECONDS)
            return max(self._tickets.index(ticket) + 1 - self._places, 0)

    @contextmanager
    def turn(self, waiting: Callable[[int], object]) -> Iterator[None]:
        """Until then, `waiting(requests ahead)` is called now and again. It may raise to leave.

        Take a turn outside any stage: those who have one may be waiting for that stage's result.
        """
        with self._moved:
            self._tickets.append(ticket := object())
        try:
            while ahead := self._ahead(ticket):
                waiting(ahead)
            yield
        finally:
            with self._moved:
                self._tickets.remove(ticket)
                self._moved.notify_all()


HEAVY = AdmissionQueue(int(os.environ.get("WRONGWAY_HEAVY_REQUESTS") or 2))
FRESH = AdmissionQueue(2)
"""For light requests that simulate from nothing. Many at once would evict one another's paths from
the cache before they were used, and each would simulate them again and again.
"""
