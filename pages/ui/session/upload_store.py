"""Books that no address can hold, kept in the server's memory so that a reload finds them.

A copy is found only with both the ticket in the tab's address and the browser's cookie, so a
copied address gives nothing away. Nothing is written to disk.
"""

import os
import re
import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine import Scenario
from engine.dashboard.scenario import TABLES, set_aside
from engine.dashboard.server import MEGABYTE

COOKIE = "wrongway_browser"
HOURS = 12
_SECRET = re.compile(r"[\w-]{32}")
_SCENARIO_BYTES, _ROW_BYTES, _CELL_BYTES = 20_000, 2_500, 200


def is_secret(cookie: object) -> bool:
    """Whether a cookie's value has the form of a browser's secret."""
    return isinstance(cookie, str) and bool(_SECRET.fullmatch(cookie))


@dataclass
class BrowserCookie:
    """Middleware that gives each browser a secret, until it closes."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{COOKIE}={secrets.token_urlsafe(24)}; Path=/; HttpOnly; SameSite=Lax"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        new = scope["type"] == "http" and not is_secret(HTTPConnection(scope).cookies.get(COOKIE))
        await self.app(scope, receive, with_cookie if new else send)


def size_of(*scenarios: Scenario) -> int:
    """An estimate of their bytes in memory. A row or a file that they share counts once."""
    size = sum(
        _SCENARIO_BYTES + len(each.name) + len(each.description or "") + sum(map(len, each.notes))
        for each in scenarios
    )
    size += sum(
        {id(file.data): len(file.data) for each in scenarios for file in set_aside(each)}.values()
    )
    rows = {id(row): row for each in scenarios for table in TABLES for row in getattr(each, table)}
    for row in rows.values():
        size += _ROW_BYTES + sum(len(v) for v in vars(row).values() if type(v) is str)
        size += sum(_CELL_BYTES + len(text) for _, text in row.extra)
    return size


class ScenarioStore:
    """Bounded in bytes and in time. What has gone longest unused is dropped first."""

    def __init__(self, budget: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.budget, self.used, self._clock = budget, 0, clock
        self._kept: OrderedDict[tuple[str, str], tuple[Any, int, float]] = OrderedDict()
        self._lock = threading.Lock()

    def _drop(self, key: tuple[str, str]) -> None:
        self.used -= self._kept.pop(key, (None, 0, 0.0))[1]

    def _tidy(self) -> None:
        for key, (_, _, since) in list(self._kept.items()):
            if self.used <= self.budget and self._clock() - since < 3600 * HOURS:
                return
            self._drop(key)

    def put(self, browser: str, ticket: str, value: Any, size: int) -> bool:
        """Whether it is kept. An older copy goes either way, so that it cannot pass for this."""
        with self._lock:
            self._drop((browser, ticket))
            if fits := size <= self.budget:
                self._kept[browser, ticket] = value, size, self._clock()
                self.used += size
            self._tidy()
            return fits

    def get(self, browser: str, ticket: str) -> Any:
        """What was kept for this browser and ticket, or None if nothing is there."""
        with self._lock:
            self._tidy()
            return self._kept.get((browser, ticket), (None,))[0]


STORE = ScenarioStore(int(os.environ.get("WRONGWAY_KEEP_MB") or 256) * MEGABYTE)
