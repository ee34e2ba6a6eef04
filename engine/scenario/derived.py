"""What follows from a whole scenario, such as its market, is worked out once for each scenario.

A scenario is known here by its identity, since a digest would read every one of its rows.
"""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from engine.runtime.cache import CACHE
from engine.scenario.scenario import Scenario

T = TypeVar("T")
_MOST_SCENARIOS = 8


def _results_of(scenario: Scenario) -> dict[Any, Any]:
    """The latest scenarios' results are kept in the cache, so that they are cleared with it."""
    latest: dict[int, tuple[Any, dict[Any, Any]]] = CACHE.get("results by scenario", dict)
    key = id(scenario)
    entry = latest.pop(key, None) or (weakref.ref(scenario, lambda _: latest.pop(key, None)), {})
    latest[key] = entry
    for oldest in list(latest)[:-_MOST_SCENARIOS]:
        latest.pop(oldest, None)
    return entry[1]


def per_scenario(function: Callable[[Scenario], T]) -> Callable[[Scenario], T]:
    """Remember a pure function's result for a scenario that is in use.

    The result is shared, so never change it in place. It must not refer to the scenario, or it
    would keep that alive.
    """

    @wraps(function)
    def remembered(scenario: Scenario) -> T:
        results = _results_of(scenario)
        if function not in results:
            results[function] = function(scenario)
        found: T = results[function]
        return found

    return remembered
