"""Backward induction on a grid of states, which values rate options under any model.

The days that it stops on depend on the option alone, so a value does not depend on which other
dates are asked for.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.market.dates import YEAR
from engine.models.rate_model import RateModel
from engine.models.state_grid import reach_at
from engine.runtime.arrays import FloatArray, IntArray

Choice = Callable[[int, FloatArray, FloatArray], FloatArray]
"""The value on an event's day, from its number, the states, and the value of the later events."""


def grid_states(model: RateModel, t: float) -> FloatArray:
    """The states of the model's grid at t, as a single row."""
    return np.asarray(reach_at(model, t) * model.grid[..., None, :])


@dataclass(frozen=True)
class Waiting:
    """A claim in the span before one event. `values` has its grid at each of `times`: the ends of
    the steps that the span is cut into, the last being the event.
    """

    model: RateModel
    times: FloatArray
    values: FloatArray

    @classmethod
    def since(cls, model: RateModel, begin: float, event: float, values: FloatArray) -> "Waiting":
        """A claim over the span from `begin` to `event`, given its grid of values at the event."""
        steps = max(math.ceil((event - begin) / model.longest_step), 1)
        claim = cls(model, np.linspace(begin, event, steps + 1)[1:], np.tile(values, (steps, 1)))
        for k in reversed(range(steps - 1)):
            now = claim.times[k : k + 1]
            claim.values[k] = claim._from(k + 1, now, grid_states(model, now[0]))[0]
        return claim

    def _from(self, k: int, t: FloatArray, x: FloatArray) -> FloatArray:
        kinked = k == len(self.times) - 1
        return self.model.roll_back(self.values[k], self.times[k], t, x, kinked)

    def at(self, t: FloatArray, x: FloatArray) -> FloatArray:
        """Its value at times within the span, each at its own row of states."""
        value, steps = np.empty(x.shape[-2:]), np.searchsorted(self.times[:-1], t, "right")
        for k in np.unique(steps):
            value[steps == k] = self._from(k, t[steps == k], x[..., steps == k, :])
        return value


def roll_back(model: RateModel, days: IntArray, choice: Choice) -> tuple[Waiting, ...]:
    """The claim before each of its events, which fall on these days, in order."""
    times, claims = np.append(0, days) / YEAR, list[Waiting]()
    for k in reversed(range(len(days))):
        now, x = times[k + 1 : k + 2], grid_states(model, times[k + 1])
        later = claims[-1].at(now, x) if claims else np.zeros(x.shape[-2:])
        claims.append(Waiting.since(model, times[k], now[0], choice(k, x, later)[0]))
    return tuple(reversed(claims))


def state_today(model: RateModel) -> FloatArray:
    """The state on the valuation date, as a single row."""
    return np.zeros_like(model.grid[..., None, :1])
