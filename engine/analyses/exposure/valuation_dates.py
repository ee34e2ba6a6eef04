"""The dates on which a netting set is valued, chosen so that its figures are those of every day.

Between two valuation dates a profile is taken to be straight. The dates are those that make this
most nearly true of a sketch of the profile, at a fixed price for each date. So they fall on both
sides of the payments that matter, and close together where the profile bends. They depend on the
set's own trades and terms and on today's market, and not on the paths, the step or other sets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.analyses.book.book import MOST_PATH_DATES, Book, NettingSetBook, date_grid
from engine.analyses.exposure.close_out import AS_AGREED, CloseOutSet, close_out_sets
from engine.analyses.exposure.room import check_room
from engine.analyses.exposure.sketch import bridge_error, sketch
from engine.market.dates import YEAR
from engine.models.cross_asset import Market
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.kernels import kernel
from engine.runtime.sampling import BATCHES, standard_error

FIRST_YEAR = int(YEAR)
_PRICE = 2e-4
"""A date is added if it removes this much error, as a share of the area under a profile."""
_DISTRUST = 0.1
"""The share of the sketch's gaps from a straight line that is counted even where they cancel."""
_LEAST_SIDE = 0.02
"""EE is judged against at least this share of EE + ENE, and so is ENE."""
_PFE_WEIGHT = 0.5
"""How much an error in PFE's area counts, beside one in EE's."""
_MOST_BRIDGE_ERROR, _MOST_UNBRIDGED = 0.005, 1_000
"""The error that bridged margin calls may leave, and the most dates that are added to cut it."""
_BEFORE_EXPIRY = 16
_SPREAD = np.linspace(-1, 1, BATCHES) / standard_error(np.linspace(-1, 1, BATCHES))
"""A number for each batch, with a mean of 0 and a standard error of 1."""


@dataclass(frozen=True)
class ValuationDates:
    """The dates on which a netting set is valued.

    `simulated` is the market on these dates. With `daily`, they stand for every day between them,
    and `error` is the relative standard error that this adds to a sum over time.
    """

    simulated: SimulatedMarket
    daily: bool = False
    error: float = 0.0

    @property
    def days(self) -> IntArray:
        """The dates, in days from today."""
        return self.simulated.days

    @property
    def times(self) -> FloatArray:
        """The dates, in years from today."""
        return self.simulated.times

    def with_error(self, batches: FloatArray) -> FloatArray:
        """A figure's batches, on the last axis, spread further apart by `error` about the same
        mean. Every standard error is read from that spread, so it then covers the dates too.
        """
        return np.asarray(batches + self.error * batches.mean(axis=-1, keepdims=True) * _SPREAD)

    def summed_days(self, last_day: int) -> IntArray:
        """The days that a sum over time runs over, up to the first on or after `last_day`."""
        if self.daily:
            return np.arange(last_day + 1)
        return self.days[: np.searchsorted(self.days, last_day) + 1]

    def _neighbours(self, days: IntArray) -> tuple[IntArray, FloatArray]:
        """The date before each day, and the share of the way from it to the next."""
        place = np.interp(days, self.days, np.arange(len(self.days)))
        before = np.minimum(place.astype(np.int64), len(self.days) - 2)
        return before, place - before

    def interpolate(self, values: FloatArray, days: IntArray) -> FloatArray:
        """Interpolate values linearly from the valuation dates, their first axis, to these days."""
        before, share = self._neighbours(days)
        return np.asarray((values[before].T * (1 - share) + values[before + 1].T * share).T)

    def weights(self, days: IntArray, by_day: FloatArray) -> FloatArray:
        """The weights on the dates that give the same sum as `by_day` on interpolated values."""
        (before, share), count = self._neighbours(days), len(self.days)
        earlier = np.bincount(before, by_day * (1 - share), count)
        return np.asarray(earlier + np.bincount(before + 1, by_day * share, count), float)


@kernel("b1[::1], f8[:,::1], i8[::1], f8, f8")
def _cheapest_dates(
    chosen: NDArray[np.bool_], profiles: FloatArray, fixed: IntArray, price: float, distrust: float
) -> None:
    """Marks the days that minimise the error of straight lines through `profiles`, shaped (days,
    profiles), plus a price for each. Between each two `fixed` days it is a shortest path.
    """
    cost, previous = np.full(chosen.size, np.inf), np.zeros(chosen.size, np.int64)
    sums = np.empty((3, profiles.shape[1]))
    cost[fixed[0]] = 0.0
    for k in range(fixed.size - 1):
        for start in range(fixed[k], fixed[k + 1]):
            sums[:] = 0.0
            last = fixed[k + 1]
            while last > start and cost[last] <= cost[start] + price:
                last -= 1  # No line from this start can reach that day more cheaply.
            for end in range(start + 1, last + 1):
                n, error = end - start, 0.0
                for i in range(profiles.shape[1]):
                    rise = profiles[end, i] - profiles[start, i]
                    sums[0, i] += rise
                    sums[1, i] += rise * n
                    sums[2, i] += rise * rise
                    if cost[start] + error + price >= cost[end]:
                        continue
                    slope = rise / n
                    gaps = sums[0, i] - rise * (n + 1) / 2
                    squares = sums[2, i] - 2 * slope * sums[1, i]
                    squares += slope * rise * (n + 1) * (2 * n + 1) / 6
                    error = max(error, abs(gaps) + distrust * np.sqrt(max(n * squares, 0.0)))
                if cost[start] + error + price < cost[end]:
                    cost[end], previous[end] = cost[start] + error + price, start
    day = fixed[-1]
    while day > fixed[0]:
        chosen[day], day = True, previous[day]
    chosen[day] = True


def _before_expiry(trade_set: TradeSet) -> IntArray:
    """Evenly spaced days up to the first and last expiry, in a set with no floating leg.

    Far out of the money, an option's PFE peaks well before its expiry, which the sketch misses.
    """
    expiries = [option.event_days.min() for _, option in trade_set.options]
    if not expiries or trade_set.flows["indexed"].any():
        return np.zeros(0, np.int64)
    return np.linspace(0, [min(expiries), max(expiries)], _BEFORE_EXPIRY).astype(np.int64).ravel()


def _fixed_days(
    today: date, sets: Sequence[CloseOutSet], ee: FloatArray, pfe: FloatArray
) -> IntArray:
    """Each month of the first year, each later quarter, and the peaks between those. Also where
    the first margin period ends, and the last payment.
    """
    last = len(ee) - 1
    calendar = np.union1d(date_grid(today, "1M", FIRST_YEAR), date_grid(today, "3M", last))
    calendar = np.unique(np.minimum(calendar, last))
    days = [*calendar, FIRST_YEAR]
    for first, end in pairwise(calendar):
        for profile in (pfe, ee) if first < FIRST_YEAR else (pfe,):
            days.append(first + profile[first : end + 1].argmax())
    for each in sets:
        days += [each.trade_set.last_day - 1, each.trade_set.last_day]
        days += list(_before_expiry(each.trade_set))
        days += [each.agreement.lag, each.agreement.lag + 1] if each.agreement else []
    return np.unique(np.clip(days, 0, last))


def _profiles(ee: FloatArray, ene: FloatArray, pfe: FloatArray) -> FloatArray:
    """What straight lines have to follow, each as a share of its own area. Shaped (days, 5).

    They are EE, ENE, the first year's EE and effective EE, which are level after that year, and
    PFE, which is how exposure looks to a wrong-way default.
    """
    first_year = ee[np.minimum(np.arange(len(ee)), FIRST_YEAR)]
    year = slice(FIRST_YEAR + 1)

    def share(profile: FloatArray, days: slice = slice(None)) -> FloatArray:
        least = _LEAST_SIDE * (ee + ene)[days].sum() + 1e-100
        return np.asarray(profile / max(profile[days].sum(), least))

    early = share(first_year, year), share(np.maximum.accumulate(first_year), year)
    return np.column_stack([share(ee), share(ene), *early, _PFE_WEIGHT * share(pfe)])


def _error(profiles: FloatArray, days: IntArray) -> float:
    """The largest relative error in a profile's area, counting gaps that cancel as noise."""
    every_day = np.arange(len(profiles))
    gaps = np.array([each - np.interp(every_day, days, each[days]) for each in profiles.T])
    hidden = np.linalg.norm(np.add.reduceat(np.abs(gaps), days[:-1], axis=1), axis=1)
    return float(np.hypot(gaps.sum(axis=1), hidden).max())


def _unbridged_days(errors: FloatArray, most: int) -> tuple[IntArray, float]:
    """The days on which margin is called on a simulated value, and the error left on the others.

    `errors` are each day's `bridge_error`, as a share of the area under EE.
    """
    worst = np.argsort(-errors, kind="stable")
    left = errors.sum() - np.append(0.0, np.cumsum(errors[worst]))
    count = min(int(np.count_nonzero(left > _MOST_BRIDGE_ERROR)), most)
    return worst[:count], float(left[count])


@stage
def choose_days(
    market: Market, today: date, sets: tuple[CloseOutSet, ...], most: int
) -> tuple[IntArray, float]:
    """The valuation days of these netting sets together, and the relative error that they leave.

    The price of a date rises up to eightfold while there are more than `most`.
    """
    length = max(*(each.last_exposed_day for each in sets), 1) + 1
    ee, ene, pfe = sum((sketch(market, each, length) for each in sets), np.zeros((3, length)))
    errors = np.sum([bridge_error(market, each, length) for each in sets], axis=0)
    errors /= (ee + ene).sum() / 2 + 1e-100
    unbridged, bridged = _unbridged_days(errors, min(_MOST_UNBRIDGED, most // 2))
    fixed = np.union1d(_fixed_days(today, sets, ee, pfe), unbridged)
    profiles = _profiles(ee, ene, pfe)
    for price in _PRICE * np.array([1, 2, 4, 8]):
        _cheapest_dates(chosen := np.zeros(length, bool), profiles, fixed, price, _DISTRUST)
        if len(days := np.flatnonzero(chosen)) <= most:
            break
    return days, math.hypot(_error(profiles, days), bridged)


def _roughly(each: CloseOutSet) -> CloseOutSet:
    """With the agreement's amounts rounded to powers of 4. Most changes to them then keep the
    dates, and with those the values that are already simulated.
    """

    def rounded(amount: float) -> float:
        if not 0 < abs(amount) < math.inf:
            return amount
        return math.copysign(4.0 ** round(math.log(abs(amount), 4)), amount)

    if (terms := each.agreement) is None:
        return each
    amounts = ("their_threshold", "our_threshold", "their_mta", "our_mta")
    changes: dict[str, Any] = {name: rounded(getattr(terms, name)) for name in amounts}
    security = terms.security
    changes["security"] = replace(
        security, held=rounded(security.held), posted=rounded(security.posted)
    )
    return replace(each, agreement=replace(terms, rounding=0.0, variation_margin=None, **changes))


def valuation_dates(
    book: Book, netting_sets: Sequence[NettingSetBook], mitigation: str = AS_AGREED
) -> ValuationDates:
    """The dates for the sum of these netting sets. A stated `integration` keeps the step's grid.

    Raises `InputError` if there are too many paths to hold on so many dates.
    """
    base, paths, grid = book.unbumped or book, book.simulated.sampling.paths, book.simulated.days
    if book.scenario.xva.on_grid:
        check_room(netting_sets, paths, len(grid))
        return ValuationDates(book.simulated)
    own = [base.netting_sets[each.terms.netting_set] for each in netting_sets]
    days, error = choose_days(
        base.simulated.market,
        book.scenario.valuation_date,
        tuple(map(_roughly, close_out_sets(base, own, mitigation))),
        MOST_PATH_DATES // paths,
    )
    check_room(own, paths, max(len(days), int(np.searchsorted(grid, days[-1]))))
    return ValuationDates(book.simulated.on_days(days), True, error)


def shared_dates(each: Sequence[ValuationDates]) -> ValuationDates:
    """All the dates of several netting sets, which serve each of them as well as its own do."""
    days = np.unique(np.concatenate([dates.days for dates in each]))
    error = max(dates.error for dates in each)
    return replace(each[0], simulated=each[0].simulated.on_days(days), error=error)
