"""Bermudan swaptions, in their own currency.

Backward induction on a grid of states gives the value of waiting. A path exercises on the first
day that the swap is worth more than that, and from then on holds the swap.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.market.dates import YEAR
from engine.models import state_grid
from engine.models.rate_model import RateModel
from engine.pricing import induction, linear
from engine.pricing.date_blocks import dates_a_block
from engine.pricing.linear import Valued
from engine.pricing.rate_options import leading_states
from engine.pricing.simulated_market import SimulatedRates, states_on
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import lasting, stage
from engine.trades.flows import Flows, as_bonds
from engine.trades.options import Bermudan


@dataclass(frozen=True)
class _Grid:
    """For each exercise day: the swap that can then be entered, on the model's grid, and the
    holder's claim in the span before that day.
    """

    swaps: FloatArray
    claims: tuple[induction.Waiting, ...]

    def waiting(self, chance: int, t: FloatArray, x: FloatArray) -> FloatArray:
        """The holder's value on rows of states, in the span before exercise day number `chance`."""
        if chance == len(self.claims):
            return np.zeros(x.shape[-2:])
        return np.maximum(self.claims[chance].at(t, x), 0.0)


@lasting
def _roll_back(model: RateModel, option: Bermudan) -> _Grid:
    swaps = np.zeros((len(option.exercise), model.grid.shape[-1]))

    def better(chance: int, x: FloatArray, waiting: FloatArray) -> FloatArray:
        maturities, amounts = as_bonds(option.swap[option.last_chance >= chance])
        bonds = model.bond_price(option.exercise[chance] / YEAR, maturities[:, None] / YEAR, x)
        swaps[chance] = np.einsum("m,mn", amounts, bonds)
        return np.asarray(np.maximum(swaps[chance], np.maximum(waiting, 0.0)))

    return _Grid(swaps, induction.roll_back(model, option.exercise, better))


def value_today(model: RateModel, option: Bermudan) -> float:
    """The option's value to the bank today, in its own currency. It is negative if sold."""
    waiting = _roll_back(model, option).waiting(0, np.zeros(1), induction.state_today(model))
    return option.held * waiting.item()


@lasting
def _exercises(economy: SimulatedRates, option: Bermudan) -> tuple[NDArray[np.int16], FloatArray]:
    """On each path: the number of its exercise day, or their count if it has none; and if it is
    settled in cash, the swap's value on that day.
    """
    grid, times = _roll_back(economy.model, option), option.exercise / YEAR
    paths, size = economy.sampling.paths, dates_a_block(economy.sampling.paths, len(times))
    chosen, payoff = np.full(paths, len(times), np.int16), np.zeros(paths)
    for first in reversed(range(0, len(times), size)):
        some = slice(first, first + size)
        x = states_on(economy, option.exercise[some])
        swaps = state_grid.read(economy.model, grid.swaps[some], times[some], x)
        for row in reversed(range(len(swaps))):
            now, chance = slice(row, row + 1), first + row
            better = swaps[row] > grid.waiting(chance + 1, times[some][now], x[..., now, :])[0]
            chosen[better], payoff[better] = chance, swaps[row, better]
    return chosen, payoff if option.in_cash else np.zeros(1)


@stage
def bermudan_values(economy: SimulatedRates, option: Bermudan, lag: int | None) -> Valued:
    """The option's values to the bank in its own currency, as `Valued` lays them out."""
    grid, all_days = _roll_back(economy.model, option), economy.on(lag or 0)
    days = all_days[all_days < option.last_day]
    on_any_days = replace(economy, days=np.zeros(1, np.int64), horizon=economy.last_day)
    until, (chosen, payoff) = economy.days[: len(days)], _exercises(on_any_days, option)
    value, due = np.zeros((2, len(days), economy.sampling.paths))
    passed = np.searchsorted(option.exercise, days, "right")
    passed_by_end = np.searchsorted(option.exercise, until, "right")
    x = leading_states(economy, all_days, int((days < option.exercise[-1]).sum()))
    for chance in range(len(option.exercise)):
        rows = np.flatnonzero(passed == chance)
        value[rows] = grid.waiting(chance, days[rows] / YEAR, x[..., rows, :]) * (chosen >= chance)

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
