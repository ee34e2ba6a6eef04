"""Holiday calendars, by name. Dates are serial numbers, as QuantLib and Excel count them."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import QuantLib as ql

from engine.runtime.arrays import IntArray

_NOT_PLACES = ("BespokeCalendar", "Calendar", "JointCalendar")
_CHUNK = 2048
_LAST_DAY = ql.Date.maxDate().serialNumber()


def _of_quantlib() -> dict[str, Callable[[], Any]]:
    """Each place under QuantLib's name, and each of its markets as "Place-Market"."""
    found: dict[str, Callable[[], Any]] = {}
    for name, kind in sorted(vars(ql).items()):
        if isinstance(kind, type) and issubclass(kind, ql.Calendar) and name not in _NOT_PLACES:
            markets = {key: each for key, each in vars(kind).items() if isinstance(each, int)}
            found[name] = partial(kind, markets["Settlement"]) if name == "UnitedStates" else kind
            if len(markets) > 1:
                found |= {f"{name}-{key}": partial(kind, each) for key, each in markets.items()}
    del found["Russia-MOEX"]  # QuantLib refuses it for most years.
    return found


CALENDARS: dict[str, Callable[[], Any]] = {
    "none": ql.NullCalendar,
    "weekends": ql.WeekendsOnly,
    "US": partial(ql.UnitedStates, ql.UnitedStates.Settlement),
    "US-bond": partial(ql.UnitedStates, ql.UnitedStates.GovernmentBond),
    "US-SOFR": partial(ql.UnitedStates, ql.UnitedStates.SOFR),
    "US-Fed": partial(ql.UnitedStates, ql.UnitedStates.FederalReserve),
    "UK": ql.UnitedKingdom,
} | _of_quantlib()


@lru_cache(maxsize=256)
def holidays(name: str) -> Any:
    """QuantLib's calendar of that name. Several names joined by "+" give their joint calendar."""
    first, _, others = name.partition("+")
    calendar = CALENDARS[first]()
    return ql.JointCalendar(calendar, holidays(others)) if others else calendar


def joint(*names: str) -> str:
    """The name of the calendar that is closed whenever any of these is."""
    return "+".join(dict.fromkeys(part for name in names for part in name.split("+")))


@lru_cache(maxsize=1024)
def _open_days(name: str, chunk: int) -> IntArray:
    is_open = holidays(name).isBusinessDay
    days = range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, _LAST_DAY))
    return np.array([day for day in days if is_open(ql.Date(day))], np.int64)


def business_days(name: str, first: int, last: int) -> IntArray:
    """The calendar's business days from `first` to `last`, both included."""
    chunks = range(first // _CHUNK, last // _CHUNK + 1)
    days = np.concatenate([_open_days(name, chunk) for chunk in chunks])
    return days[np.searchsorted(days, first) : np.searchsorted(days, last, "right")]
