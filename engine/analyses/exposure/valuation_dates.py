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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.analyses.book.book import MOST_DATES, Book, NettingSetBook, date_grid
from engine.analyses.exposure.close_out import AS_AGREED, CloseOutSet, close_out_sets
from engine.analyses.exposure.room import check_room
from engine.analyses.exposure.sketch import bridge_error, sketch
from engine.market.dates import YEAR, distinct_days
from engine.models.cross_asset import Market
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.kernels import helper, kernel
from engine.runtime.sampling import BATCHES, standard_error

FIRST_YEAR = int(YEAR)
_PRICE = 2e-4
"""A date is added if it removes this much error, as a share of the area under a profile."""
_DISTRUST = 0.1
"""The share of the sketch's gaps from a straight line that is counted even where they cancel."""
_MOST_BIAS, _LEAN, _MOST_TRIES = 0.0025, 30.0, 4
"""While small errors of one sign add up to more than this, that side is made dearer: by a
share of `_LEAN` times their sum."""
_LEAST_SIDE = 0.02
"""EE is judged against at least this share of EE + ENE, and so is ENE."""
_PFE_WEIGHT = 0.5
"""How much an error in PFE's area counts, beside one in EE's."""
_MOST_BRIDGE_ERROR, _MOST_UNBRIDGED = 0.005, 1_000
"""The error that bridged margin calls may leave, and the most dates that are added to cut it."""
_BEFORE_EXPIRY = 16
_CALENDAR_SPAN = 4096
"""Quarters are laid out for a multiple of so many days, so that netting sets share them."""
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


@helper
def _line_error(sums: FloatArray, start: int, end: int, leans: FloatArray, enough: float) -> float:
    """The error of a straight line between two days, in the profile that it fits worst.

    `sums` has each day's level y, and the running totals of y, y × day and y². The search stops at
    an error that is `enough`.
    """
    n, error = end - start, 0.0
    for i in range(sums.shape[1]):
        level = sums[start, i, 0]
        rise, total = sums[end, i, 0] - level, sums[end, i, 1] - sums[start, i, 1]
        moment = sums[end, i, 2] - sums[start, i, 2] - start * total - level * n * (n + 1) / 2
        squares = sums[end, i, 3] - sums[start, i, 3] - level * (2 * total - n * level)
        squares = n * squares - 2 * rise * moment + rise * rise * (n + 1) * (2 * n + 1) / 6
        gaps = total - n * level - rise * (n + 1) / 2
        weighted = max(-gaps * leans[i], gaps / leans[i])
        error = max(error, weighted + _DISTRUST * np.sqrt(max(squares, 0.0)))
        if error >= enough:
            break
    return error


@kernel("b1[::1], f8[:,::1], i8[::1], f8, f8[::1]")
def _cheapest_dates(
    chosen: NDArray[np.bool_],
    profiles: FloatArray,
    fixed: IntArray,
    price: float,
    leans: FloatArray,
) -> None:
    """Marks the days that minimise the error of straight lines through `profiles`, shaped
    (profiles, days), plus a price for each. Between each two `fixed` days it is a shortest path.

    A line that is too high counts `leans` times over, and one that is too low as much less.
    """
    size = 1
    for k in range(fixed.size - 1):
        size = max(size, fixed[k + 1] - fixed[k] + 1)
    cost, previous = np.empty(size), np.zeros(size, np.int64)
    sums, chosen[fixed[0]] = np.zeros((size, profiles.shape[0], 4)), True
    for k in range(fixed.size - 1):
        first, last = fixed[k], fixed[k + 1] - fixed[k]  # Days now count from `first`.
        for i in range(profiles.shape[0]):
            for day in range(1, last + 1):
                y = profiles[i, first + day] - profiles[i, first]
                sums[day, i, 0], sums[day, i, 1] = y, sums[day - 1, i, 1] + y
                sums[day, i, 2] = sums[day - 1, i, 2] + y * day
                sums[day, i, 3] = sums[day - 1, i, 3] + y * y
        cost[0], cost[1 : last + 1] = 0.0, np.inf
        for start in range(last):
            so_far = cost[start] + price
            for end in range(last, start, -1):
                # A day on the way is of use only if one more line could still be the cheapest.
                most = cost[last] if end == last else cost[last] - price
                if so_far >= most:
                    break
                enough = min(cost[end], most) - so_far
                if enough <= 0:
                    continue
                error = _line_error(sums, start, end, leans, enough)
                if error < enough:
                    cost[end], previous[end] = so_far + error, start
        while last:
            chosen[first + last], last = True, previous[last]


@kernel("i8[::1], f8[::1], i8[::1]")
def _peaks(out: IntArray, profile: FloatArray, days: IntArray) -> None:
    """The day on which the profile is highest from each of these days to the next."""
    for k in range(out.size):
        out[k] = days[k] + profile[days[k] : days[k + 1] + 1].argmax()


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
    quarters = date_grid(today, "3M", (last // _CALENDAR_SPAN + 1) * _CALENDAR_SPAN)
    calendar = np.minimum(np.append(date_grid(today, "1M", FIRST_YEAR), quarters), last)
    calendar = distinct_days(calendar)
    of_pfe, of_ee = np.empty((2, len(calendar) - 1), np.int64)
    _peaks(of_pfe, pfe, calendar)
    _peaks(of_ee := of_ee[: np.searchsorted(calendar, FIRST_YEAR)], ee, calendar)
    days = [FIRST_YEAR]
    for each in sets:
        days += [each.trade_set.last_day - 1, each.trade_set.last_day]
        days += list(_before_expiry(each.trade_set))
        days += [each.agreement.lag, each.agreement.lag + 1] if each.agreement else []
    return distinct_days(calendar, of_pfe, of_ee, np.clip(days, 0, last))


def _profiles(ee: FloatArray, ene: FloatArray, pfe: FloatArray) -> FloatArray:
    """What straight lines have to follow, each as a share of its own area. Shaped (5, days).

    They are EE, ENE, the first year's EE and effective EE, which are level after that year, and
    PFE, which is how exposure looks to a wrong-way default.
    """
    first_year = ee[np.minimum(np.arange(len(ee)), FIRST_YEAR)]
    year, both = slice(FIRST_YEAR + 1), ee + ene

    def share(profile: FloatArray, days: slice = slice(None)) -> FloatArray:
        least = _LEAST_SIDE * both[days].sum() + 1e-100
        return np.asarray(profile / max(profile[days].sum(), least))

    early = share(first_year, year), share(np.maximum.accumulate(first_year), year)
    return np.array([share(ee), share(ene), *early, _PFE_WEIGHT * share(pfe)])


@kernel("f8[::1], f8[::1], f8[:,::1], i8[::1]")
def _errors(biases: FloatArray, noises: FloatArray, profiles: FloatArray, days: IntArray) -> None:
    """How much straight lines add to each profile's area, and the noise of gaps that cancel."""
    for i in range(biases.size):
        profile, net, noise = profiles[i], 0.0, 0.0
        for k in range(days.size - 1):
            first, gross = days[k], 0.0
            slope = (profile[days[k + 1]] - profile[first]) / (days[k + 1] - first)
            for day in range(first + 1, days[k + 1]):
                gap = profile[day] - profile[first] - slope * (day - first)
                net += gap
                gross += abs(gap)
            noise += gross**2
        biases[i], noises[i] = -net, np.sqrt(noise)


def _unbridged_days(errors: FloatArray, most: int) -> tuple[IntArray, float]:
    """The days on which margin is called on a simulated value, and the error left on the others.

    `errors` are each day's `bridge_error`, as a share of the area under EE.
    """
    if (total := errors.sum()) <= _MOST_BRIDGE_ERROR:
        return np.zeros(0, np.int64), float(total)
    worst = np.argsort(-errors, kind="stable")
    left = total - np.append(0.0, np.cumsum(errors[worst]))
    count = min(int(np.count_nonzero(left > _MOST_BRIDGE_ERROR)), most)
    return worst[:count], float(left[count])


def _unbiased_days(profiles: FloatArray, fixed: IntArray, price: float) -> tuple[IntArray, float]:
    """The cheapest days whose errors do not pile up on one side, and the largest error left.

    Lines from one quarter's peak to the next all pass above a profile with many small payments.
    """
    leans, (biases, noises) = np.ones(len(profiles)), np.empty((2, len(profiles)))
    tries = []
    for _ in range(_MOST_TRIES):
        _cheapest_dates(chosen := np.zeros(profiles.shape[1], bool), profiles, fixed, price, leans)
        _errors(biases, noises, profiles, days := np.flatnonzero(chosen))
        tries.append((np.abs(biases).max(), days, float(np.hypot(biases, noises).max())))
        if tries[-1][0] <= _MOST_BIAS:
            break
        leans *= np.exp(np.clip(_LEAN * biases, -0.5, 0.5))
    return min(tries, key=lambda each: each[0])[1:]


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
    fixed = distinct_days(_fixed_days(today, sets, ee, pfe), unbridged)
    profiles = _profiles(ee, ene, pfe)
    for price in _PRICE * np.array([1, 2, 4, 8]):
        days, error = _unbiased_days(profiles, fixed, price)
        if len(days) <= most:
            break
    return days, math.hypot(error, bridged)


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

    Raises `InputError` if there are too many paths to hold in memory.
    """
    base = book.unbumped or book
    if book.scenario.xva.on_grid:
        check_room(netting_sets, book.simulated)
        return ValuationDates(book.simulated)
    own = [base.netting_sets[each.terms.netting_set] for each in netting_sets]
    days, error = choose_days(
        base.simulated.market,
        book.scenario.valuation_date,
        tuple(map(_roughly, close_out_sets(base, own, mitigation))),
        MOST_DATES,
    )
    check_room(own, simulated := book.simulated.on_days(days))
    return ValuationDates(simulated, True, error)


def shared_dates(each: Sequence[ValuationDates]) -> ValuationDates:
    """All the dates of several netting sets, which serve each of them as well as its own do."""
    days = np.unique(np.concatenate([dates.days for dates in each]))
    error = max(dates.error for dates in each)
    return replace(each[0], simulated=each[0].simulated.on_days(days), error=error)
