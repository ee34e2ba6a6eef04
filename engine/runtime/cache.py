"""The stage cache: results keyed by a digest of their inputs, shared by all visitors."""

import dataclasses
import gc
import hashlib
import sys
import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cached_property, partial, wraps
from types import FunctionType, MethodType, ModuleType
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

import numpy as np

from engine.runtime.memory import MEGABYTE, cache_bytes

F = TypeVar("F", bound=Callable[..., Any])

_ENTRY = 300
"""The bytes of a key and its place on a shelf."""
computed: Counter[str] = Counter()
"""How often each stage has really run, by name."""


def _fields(value: Any) -> tuple[Any, ...]:
    return tuple(getattr(value, field.name) for field in dataclasses.fields(value))


class Digested:
    """A frozen dataclass that remembers the digest of its fields."""

    @cached_property
    def digest(self) -> str:
        """A hash of the type's name and its fields, by which the cache knows this value."""
        return digest((type(self).__name__, *_fields(self)))


def _spell(value: Any) -> str:
    if value is None or isinstance(value, str | int | float | date):
        return repr(value)
    if isinstance(value, Digested):
        return value.digest
    if isinstance(value, tuple):
        return f"({','.join(map(_spell, value))})"
    if isinstance(value, np.ndarray):
        return f"{value.dtype.str}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    raise TypeError(f"A {type(value).__name__} cannot be part of a cache key")


def digest(value: Any) -> str:
    """A hash of every byte of `value`; nothing is sampled."""
    return hashlib.sha256(_spell(value).encode(errors="surrogatepass")).hexdigest()


def size_of(value: Any) -> int:
    """The bytes that `value` keeps alive. A view counts as its whole array, and nothing twice."""
    total, seen, waiting = 0, set(), [value]
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, type | ModuleType):
            continue
        seen.add(id(each))
        total += sys.getsizeof(each)  # With its data, for a frame or an array that owns it.
        if isinstance(each, np.ndarray):
            if isinstance(each.base, np.ndarray):
                waiting.append(each.base)
            elif each.base is not None:
                total += each.nbytes
        elif isinstance(each, tuple | list | set | frozenset):
            waiting += each
        elif isinstance(each, dict):
            waiting += [*each, *each.values()]
        elif isinstance(each, FunctionType):
            waiting += gc.get_referents(*each.__closure__ or ())
        elif isinstance(each, MethodType):
            waiting.append(each.__self__)
        elif isinstance(each, partial):
            waiting += [each.func, each.args, each.keywords]
        elif hasattr(each, "__dict__") and not hasattr(each, "memory_usage"):
            total += sys.getsizeof(vars(each))
            waiting += vars(each).values()
    return total


class _Turn:
    """Held by all who want one key at once. It hands on even a result that is too large to keep."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.result: list[Any] = []


class _Shelf:
    """Least recently used entries go first once the budget in bytes is spent."""

    def __init__(self, budget: int) -> None:
        self.budget, self.used = budget, 0
        self.entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()

    def put(self, key: str, value: Any, size: int) -> None:
        if size > self.budget:
            return
        self.entries[key] = (value, size)
        self.used += size
        while self.used > self.budget:
            self.used -= self.entries.popitem(last=False)[1][1]


class Cache:
    """Bounded in bytes. Small results have a shelf of their own, safe from arrays of paths."""

    def __init__(self, budget: int) -> None:
        self._small, self._large = _Shelf(budget // 5), _Shelf(budget - budget // 5)
        self._lock = threading.Lock()
        self._under_way: WeakValueDictionary[str, _Turn] = WeakValueDictionary()

    @property
    def used(self) -> int:
        """The bytes that the cached results take up."""
        return self._small.used + self._large.used

    def holds(self, key: str) -> bool:
        """Whether a result is cached under this key."""
        with self._lock:
            return key in self._small.entries or key in self._large.entries

    def get(self, key: str, compute: Callable[[], Any]) -> Any:
        """The stored result. Callers who ask for the same key at once share one computation."""
        with self._lock:
            turn = self._under_way.setdefault(key, _Turn())
        with turn.lock:
            with self._lock:
                for shelf in (self._small, self._large):
                    if key in shelf.entries:
                        shelf.entries.move_to_end(key)
                        return shelf.entries[key][0]
            if not turn.result:
                turn.result.append(value := compute())
                size = size_of(value) + _ENTRY
                with self._lock:
                    (self._small if size < MEGABYTE else self._large).put(key, value, size)
            return turn.result[0]

    def clear(self) -> None:
        """Drop every cached result."""
        with self._lock:
            self._small, self._large = _Shelf(self._small.budget), _Shelf(self._large.budget)


CACHE = Cache(cache_bytes())


_in_use: ContextVar[Cache] = ContextVar("cache", default=CACHE)


@contextmanager
def scratch() -> Iterator[None]:
    """Stages run inside are kept only until it ends, so one-off work evicts nobody's results."""
    token = _in_use.set(Cache(256 * MEGABYTE))
    try:
        yield
    finally:
        _in_use.reset(token)


_recorded: ContextVar[dict[str, Any] | None] = ContextVar("recorded", default=None)
_known: ContextVar[Mapping[str, Any] | None] = ContextVar("known", default=None)


@contextmanager
def recording(results: dict[str, Any] | None) -> Iterator[None]:
    """Stages asked for inside put their results here by key. The stages beneath them do not."""
    token = _recorded.set(results)
    try:
        yield
    finally:
        _recorded.reset(token)


@contextmanager
def knowing(results: Mapping[str, Any]) -> Iterator[None]:
    """Stages run inside take these results, computed elsewhere, by key."""
    token = _known.set(results)
    try:
        yield
    finally:
        _known.reset(token)


def _key(function: Callable[..., Any], args: tuple[Any, ...]) -> str:
    return digest((function.__module__, function.__qualname__, args))


def is_kept(stage: Callable[..., Any], *args: Any) -> bool:
    """Whether the cache has a stage's result just now."""
    return _in_use.get().holds(_key(stage, args))


def stage(function: F) -> F:
    """Cache a pure function by its arguments. Its result is shared: never change it in place."""

    @wraps(function)
    def cached(*args: Any) -> Any:
        def compute() -> Any:
            computed[function.__name__] += 1
            return function(*args)

        key = _key(function, args)
        if (known := _known.get()) and key in known:
            return known[key]
        if (recorded := _recorded.get()) is None:
            return _in_use.get().get(key, compute)
        with recording(None):
            recorded[key] = _in_use.get().get(key, compute)
        return recorded[key]

    return cast(F, cached)
