"""The stage cache: results keyed by a digest of their inputs, shared by all visitors."""

import dataclasses
import gc
import hashlib
import sys
import threading
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date
from functools import cache, cached_property, partial, wraps
from types import FunctionType, MethodType, ModuleType
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

import numpy as np

from engine.runtime import progress
from engine.runtime.memory import MEGABYTE, cache_bytes, scratch_bytes

F = TypeVar("F", bound=Callable[..., Any])

_ENTRY = 300
"""The bytes of a key and its place on a shelf."""
_AGEING = 3.0
"""How much faster a result ages in the cache than one of half its size."""
_FLEETING = 3
"""A fleeting result ages as one that is so many shelves up."""
_MISSING = object()
_PLAIN = frozenset({type(None), str, int, float, bool, date})
computed: Counter[str] = Counter()
"""How often each stage has really run, by name."""


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


class Digested:
    """A frozen dataclass that remembers the digest of its fields."""

    @cached_property
    def digest(self) -> str:
        """A hash of the type's name and its fields, by which the cache knows this value."""
        kind: Any = type(self)
        return digest((kind.__name__, *[getattr(self, name) for name in _field_names(kind)]))


def _spell(value: Any) -> str:
    if isinstance(value, Digested):
        return value.digest
    if isinstance(value, tuple):
        parts = [repr(each) if type(each) in _PLAIN else _spell(each) for each in value]
        return f"({','.join(parts)})"
    if isinstance(value, np.ndarray):
        return f"{value.dtype.str}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if value is None or isinstance(value, str | int | float | date):
        return repr(value)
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

    @contextmanager
    def held(self) -> Iterator[None]:
        """Whoever waits can be cancelled. If the holder is, the next one computes the result."""
        while not self.lock.acquire(timeout=0.2):
            progress.waiting("Waiting for the same work, which is already under way")
        try:
            yield
        finally:
            self.lock.release()


@dataclasses.dataclass(slots=True)
class _Entry:
    value: Any
    size: int
    last_used: int
    shelf: int


class Cache:
    """Bounded in bytes. What has been unused for longest goes first, but small results age slowly:
    a pass over a large book's paths then spares the results of all its names.

    A result that has been dropped is still found for as long as somebody holds it, and so is one
    that the cache `behind` has.
    """

    def __init__(self, budget: int, behind: "Cache | None" = None) -> None:
        self.budget, self._behind = budget, behind
        self._lock = threading.Lock()
        self._under_way: WeakValueDictionary[str, _Turn] = WeakValueDictionary()
        self.clear()

    def clear(self) -> None:
        """Drop every cached result."""
        with self._lock:
            self.used = self._clock = 0
            self._shelves: dict[int, OrderedDict[str, _Entry]] = defaultdict(OrderedDict)
            self._entries: dict[str, _Entry] = {}
            self._dropped: WeakValueDictionary[str, Any] = WeakValueDictionary()

    def _find(self, key: str) -> Any:
        with self._lock:
            self._clock += 1
            if entry := self._entries.get(key):
                entry.last_used = self._clock
                self._shelves[entry.shelf].move_to_end(key)
                return entry.value
            found = self._dropped.get(key, _MISSING)
        return self._behind._find(key) if found is _MISSING and self._behind else found

    def _staleness(self, shelf: int) -> float:
        oldest = next(iter(self._shelves[shelf].values()))
        return (self._clock - oldest.last_used) * _AGEING**shelf

    def _drop(self, key: str, value: Any) -> None:
        with suppress(TypeError):  # A tuple or a number cannot be watched.
            self._dropped[key] = value

    def _keep(self, key: str, value: Any, fleeting: bool) -> None:
        size = size_of(value) + _ENTRY
        with self._lock:
            if size > self.budget:
                self._drop(key, value)
                return
            while self.used + size > self.budget:
                shelf = max((k for k, held in self._shelves.items() if held), key=self._staleness)
                old, entry = self._shelves[shelf].popitem(last=False)
                self.used -= self._entries.pop(old).size
                self._drop(old, entry.value)
            shelf = _shelf(size) + (_FLEETING if fleeting else 0)
            self._entries[key] = self._shelves[shelf][key] = _Entry(value, size, self._clock, shelf)
            self.used += size

    def holds(self, key: str) -> bool:
        """Whether a result is cached under this key."""
        return key in self._entries

    def get(self, key: str, compute: Callable[[], Any], *, fleeting: bool = False) -> Any:
        """The stored result. Callers who ask for the same key at once share one computation.

        A `fleeting` result is dropped well before others of its size and age.
        """
        if (found := self._find(key)) is not _MISSING:
            return found
        with self._lock:
            turn = self._under_way.setdefault(key, _Turn())
        with turn.held():
            if (found := self._find(key)) is not _MISSING:
                return found
            if not turn.result:
                turn.result.append(value := compute())
                self._keep(key, value, fleeting)
            return turn.result[0]


def _shelf(size: int) -> int:
    """Results within a factor of 2 in size share a shelf, as do all those above a megabyte."""
    return min(size, MEGABYTE).bit_length()


CACHE = Cache(cache_bytes())


_in_use: ContextVar[Cache] = ContextVar("cache", default=CACHE)


@contextmanager
def scratch(*, reading: bool = False) -> Iterator[None]:
    """Stages run inside are kept only until it ends, so one-off work evicts nobody's results.

    With `reading`, they also find what the cache outside has.
    """
    token = _in_use.set(Cache(scratch_bytes(), _in_use.get() if reading else None))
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


def room() -> int:
    """The bytes that one result can take up without crowding the others out of the cache."""
    return _in_use.get().budget // 3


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


@dataclasses.dataclass(frozen=True)
class _Hold:
    outside: Cache
    allowance: int
    results: dict[str, Any] = dataclasses.field(default_factory=dict)
    retained_bytes: dict[str, int] = dataclasses.field(default_factory=dict)

    def retains(self, key: str) -> bool:
        """The first blocks are kept, or else each pass would evict what the next one begins on."""
        return sum(self.retained_bytes.values()) < self.allowance or self.outside.holds(key)


_held: ContextVar[_Hold | None] = ContextVar("held", default=None)


@contextmanager
def holding(retained_bytes: int) -> Iterator[None]:
    """A reading `scratch` for work in blocks, from which two kinds of result reach the cache
    outside. Those of `lasting` stages always do, and are also held until it ends, however little
    room that cache has. `retained` ones, which come to about so many bytes, may fill half of it. If
    that is less than half of them, it would save too little, and none is kept.
    """
    if _held.get():
        yield
        return
    outside = _in_use.get()
    token = _held.set(_Hold(outside, outside.budget // 2 * (retained_bytes <= outside.budget)))
    try:
        with scratch(reading=True), recording(None):
            yield
    finally:
        _held.reset(token)


def lasting(function: F) -> F:
    """A `stage` whose result every block of dates needs, such as the paths. See `holding`."""
    cached = stage(function)

    @wraps(function)
    def held(*args: Any) -> Any:
        if (hold := _held.get()) is None:
            return cached(*args)
        if (key := _key(function, args)) not in hold.results:
            token = _held.set(None)  # What it is made from need not be held.
            try:
                hold.results[key] = hold.outside.get(key, lambda: cached(*args))
            finally:
                _held.reset(token)
        return hold.results[key]

    return cast(F, held)


def retained(function: F) -> F:
    """A pure function whose result on a block of dates the next pass may ask for again, such as a
    netting set's values. See `holding`. Anywhere else it is just called.
    """

    @wraps(function)
    def kept(*args: Any) -> Any:
        if (hold := _held.get()) is None or not hold.retains(key := _key(function, args)):
            return function(*args)
        found = hold.outside.get(key, lambda: function(*args), fleeting=True)
        hold.retained_bytes[key] = size_of(found)
        return found

    return cast(F, kept)


def scratch_stage(function: F) -> F:
    """A stage that is kept only inside `scratch`. It suits a part that is used again by the next
    bump, but that would only crowd the shared cache.
    """
    cached = stage(function)

    @wraps(function)
    def either(*args: Any) -> Any:
        return (function if _in_use.get() is CACHE else cached)(*args)

    return cast(F, either)
