"""Bermudan swaptions under Hull-White, in their own currency.

Backward induction on a grid of states gives the value of waiting. A path exercises on the first
day that the swap is worth more than that, and from then on holds the swap.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.market.dates import YEAR
from engine.models.hull_white import HullWhite
from engine.models.rate_model import RateModel
from engine.pricing import linear
from engine.pricing.linear import Valued
from engine.pricing.rate_options import leading_states, look_up
from engine.pricing.simulated_market import Economy, states_on
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.trades.flows import Flows, as_bonds
from engine.trades.options import Bermudan

_NODES = np.linspace(-1, 1, 801)
_TAIL = 8.0
"""The standard deviations of one step that are summed over."""


def _smoothed(values: FloatArray, deviation: float) -> FloatArray:
    """At each node, the mean of `values` over a normal move of so many nodes' standard deviation.

    Straight lines between the nodes add a variance of 1/6 of their own, which is taken off.
    """
    deviation = np.sqrt(max(deviation**2 - 1 / 6, 1e-12))
    half = int(_TAIL * deviation) + 1
    z = np.arange(-half - 1, half + 2) / deviation
    calls = deviation * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return np.convolve(np.pad(values, half, "edge"), np.diff(calls, 2), "valid")


@dataclass(frozen=True)
class _Grid:
    """On each exercise day, at the states reach × `_NODES`: the swap that can then be entered, and
    the holder's value before choosing.
    """

    model: HullWhite
    times: FloatArray
    reach: FloatArray
    swaps: FloatArray
    values: FloatArray

    def waiting(self, chance: int, t: FloatArray, x: FloatArray) -> FloatArray:
        """The holder's value on rows of states, at times before exercise day number `chance`."""
        if chance == len(self.times) or not len(t):
            return np.zeros(x.shape)
        process, then, reach = self.model.process, self.times[chance], self.reach[chance]
        deviations = np.sqrt(process.variance(then, t)) / (reach * (_NODES[1] - _NODES[0]))
        tables = np.array([_smoothed(self.values[chance], each) for each in deviations])
        # The state's mean under the measure of the bond that matures on the exercise day.
        means = x * np.exp(-self.model.a * (then - t))[:, None]
        means -= process.covariance(then, t)[:, None]
        look_up(expected := np.empty(x.shape), tables, means, np.full(len(t), reach))
        return np.maximum(expected, 0.0) * self.model.bond_price(t[:, None], then, x)


@stage
def _roll_back(model: RateModel, option: Bermudan) -> _Grid:
    assert isinstance(model, HullWhite)
    times = option.exercise / YEAR
    reach = np.maximum(model.reach(times), 1e-12)
    swaps, values = np.zeros((2, len(times), len(_NODES)))
    grid = _Grid(model, times, reach, swaps, values)
    for chance in reversed(range(len(times))):
        t, x = times[chance], reach[chance] * _NODES
        maturities, amounts = as_bonds(option.swap[option.last_chance >= chance])
        bonds = model.bond_price(t, maturities[:, None] / YEAR, x)
        swaps[chance] = np.einsum("m,mn", amounts, bonds)
        waiting = grid.waiting(chance + 1, np.array([t]), x[None])[0]
        values[chance] = np.maximum(swaps[chance], waiting)
    return grid


def value_today(model: RateModel, option: Bermudan) -> float:
    return option.held * _roll_back(model, option).waiting(0, np.zeros(1), np.zeros((1, 1))).item()


def _exercises(economy: Economy, option: Bermudan) -> tuple[IntArray, FloatArray]:
    """On each path: the number of its exercise day, or their count if it has none; and the swap's
    value on that day.
    """
    grid, x = _roll_back(economy.model, option), states_on(economy, option.exercise)
    look_up(swaps := np.empty(x.shape), grid.swaps, x, grid.reach)
    chosen, payoff = np.full(x.shape[1], len(x)), np.zeros(x.shape[1])
    for chance in reversed(range(len(x))):
        now = slice(chance, chance + 1)
        better = swaps[chance] > grid.waiting(chance + 1, grid.times[now], x[now])[0]
        chosen[better], payoff[better] = chance, swaps[chance, better]
    return chosen, payoff


@stage
def bermudan_values(economy: Economy, option: Bermudan, lag: int | None) -> Valued:
    grid, all_days = _roll_back(economy.model, option), economy.on(lag or 0)
    days = all_days[all_days < option.last_day]
    until, (chosen, payoff) = economy.days[: len(days)], _exercises(economy, option)
    value, due = np.zeros((2, len(days), economy.sampling.paths))
    passed = np.searchsorted(option.exercise, days, "right")
    passed_by_end = np.searchsorted(option.exercise, until, "right")
    x = leading_states(economy, all_days, int((days < option.exercise[-1]).sum()))
    for chance in range(len(option.exercise)):
        rows = np.flatnonzero(passed == chance)
        value[rows] = grid.waiting(chance, days[rows] / YEAR, x[rows]) * (chosen >= chance)

    def add(flows: Flows, rows: IntArray, weight: FloatArray | float) -> None:
        """The flows, on the paths that have been exercised by then."""
        worth, paid = linear.values_on_rows(economy, flows, rows, lag)
        value[rows] += weight * (chosen < passed[rows, None]) * worth
        if lag is not None:
            due[rows] += weight * (chosen < passed_by_end[rows, None]) * paid

    if option.in_cash:
        due += payoff * ((passed[:, None] <= chosen) & (chosen < passed_by_end[:, None]))
    else:
        add(option.swap, np.flatnonzero(passed_by_end > 0), 1.0)
        # A path that exercises later does not have the earlier periods, which may yet be unpaid.
        for chance in range(len(option.exercise) - 1):
            missed = option.swap[option.last_chance == chance]
            rows = (passed_by_end > chance + 1) & (days < missed["pay"].max(initial=0))
            add(missed, np.flatnonzero(rows), np.where(chosen > chance, -1.0, 0.0))
    return option.held * value, option.held * due[: 0 if lag is None else None]
