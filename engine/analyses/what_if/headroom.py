"""The largest notional of a new trade that its counterparty's PFE limits allow.

A trade's value is linear in its notional. So the netting set and the trade are valued once, and
each notional that is tried needs only the collateral rule and a quantile. Values that are too many
for the cache are worked out again for each.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analyses.exposure import collateral, dynamic_margin
from engine.analyses.exposure.close_out import (
    AS_AGREED,
    CloseOutSet,
    carried_balance,
    close_out,
    close_out_sets,
    collateralised,
    margin_market,
)
from engine.analyses.exposure.quantiles import quantiles
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.analyses.what_if.charges import Increment
from engine.analyses.what_if.limits import daily_limits
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock, block_stage, date_blocks
from engine.pricing.linear import MarginValues
from engine.pricing.simulated_market import SimulatedMarket
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray
from engine.runtime.threads import parallel_map

_PRECISION = 0.003
_MOST_TRIES = 16
_LEAST_MULTIPLE = 0.01
_ROWS_A_TASK = 16


def _plus(total: FloatArray, part: FloatArray, multiple: float = 1.0) -> FloatArray:
    """`total` has no fewer rows than `part`."""
    found = total.copy()
    found[: len(part)] += multiple * part
    return found


@block_stage
def _exposure_to(sets: tuple[CloseOutSet, ...], block: DateBlock) -> FloatArray:
    """Their exposure, with a row for each of the block's dates."""
    total = np.zeros((len(block.simulated.days), block.simulated.sampling.paths))
    if sets:
        net, positive = close_out(block, sets)
        total[: len(net)] = np.maximum(net, 0.0) if positive is None else positive
    return total


@dataclass(frozen=True)
class Headroom:
    """A counterparty's PFE as the new trade's notional is multiplied."""

    increment: Increment

    @cached_property
    def _trade(self) -> TradeSet:
        return self.increment.alone(self.increment.trade).trade_set

    @cached_property
    def _terms(self) -> collateral.Agreement | None:
        increment = self.increment
        return collateral.Agreement.of(increment.netting_set, increment.after.book.scenario)

    @cached_property
    def simulated(self) -> SimulatedMarket:
        """On the counterparty's valuation dates, where its values are usually at hand."""
        book = self.increment.after.book
        return valuation_dates(book, book.by_counterparty()[self.increment.counterparty]).simulated

    @cached_property
    def _other_sets(self) -> tuple[CloseOutSet, ...]:
        book, own = self.increment.after.book, self.increment.netting_set
        others = [s for s in book.by_counterparty()[own.terms.counterparty] if s is not own]
        return close_out_sets(book, others, AS_AGREED)

    def _values(self, simulated: SimulatedMarket, multiple: float) -> FloatArray:
        whole = pricer.netted_values(simulated, self.increment.netting_set.trade_set)
        return _plus(whole, pricer.netted_values(simulated, self._trade), multiple - 1)

    def _margin(self, simulated: SimulatedMarket, lag: int, multiple: float) -> MarginValues:
        whole = pricer.margin_values(simulated, self.increment.netting_set.trade_set, lag)
        own = pricer.margin_values(simulated, self._trade, lag)
        value = _plus(whole.value, own.value, multiple - 1)
        return MarginValues(whole.days, value, _plus(whole.due, own.due, multiple - 1))

    def _called(
        self, block: DateBlock, terms: collateral.Agreement, multiple: float
    ) -> tuple[FloatArray, FloatArray] | None:
        """The dynamic margin held and posted, at the scale that it has for the ticket itself."""
        if not terms.security.dynamic:
            return None
        trade_set, lag = self.increment.netting_set.trade_set, terms.lag

        def fitted(simulated: SimulatedMarket) -> dynamic_margin.Deviations:
            margin = self._margin(simulated, lag, multiple)
            moved = dynamic_margin.moves(self._values(simulated, multiple), margin)
            return dynamic_margin.fit(simulated, trade_set, lag, margin.value, moved)

        later, today = (
            fitted(block.simulated),
            fitted(dynamic_margin.first_period(self.simulated, lag)),
        )
        deviation = np.where(later.days[:, None] == 0, today.values[-1], later.values)
        ticket = dynamic_margin.deviation_today(self.simulated, trade_set, lag)
        held, posted = terms.security.dynamic.multiples(ticket)
        return held * deviation, posted * deviation

    def _exposure(self, block: DateBlock, multiple: float) -> FloatArray:
        simulated, own, terms = block.simulated, self.increment.netting_set, self._terms
        last_day = CloseOutSet(own.trade_set, own.terms.netting, terms).last_exposed_day
        if block.first and simulated.days[0] >= last_day:
            return np.zeros((0, simulated.sampling.paths))
        if not own.terms.netting:
            gains = np.maximum(pricer.netted_values(simulated, self._trade), 0.0)
            return _plus(pricer.gross_values(simulated, own.trade_set)[1], gains, multiple - 1)
        net, positive = self._values(simulated, multiple), None
        if terms:
            paid, added = (
                collateral.expected_payments(simulated.market, each)
                for each in (own.trade_set, self._trade)
            )
            paid = paid + (multiple - 1) * np.pad(added, (0, len(paid) - len(added)), "edge")
            wider, rows = margin_market(block, terms)
            margin = self._margin(wider, terms.lag, multiple)
            balance = carried_balance(block, "with the trade", terms)
            left = collateral.uncovered(net, margin, terms, paid, balance, rows)
            net, positive = collateralised(
                (simulated, simulated),
                terms,
                net,
                margin.due[rows],
                left,
                self._called(block, terms, multiple),
            )
        return np.maximum(net, 0.0) if positive is None else positive

    def pfe(self, multiple: float) -> FloatArray:
        """On the days of `simulated`, with the trade's notional multiplied."""
        level, found = self.increment.after.book.scenario.simulation.quantile, []
        with date_blocks(self.simulated) as blocks:
            for block in blocks:
                others = _exposure_to(self._other_sets, block)
                exposure = _plus(others, self._exposure(block, multiple))
                pieces = np.array_split(exposure, len(exposure) // _ROWS_A_TASK + 1)
                found += parallel_map(lambda rows: quantiles(rows, level)[0], pieces)
        return np.concatenate(found)

    @cached_property
    def profiles(self) -> tuple[FloatArray, FloatArray]:
        """PFE without the trade, and with it."""
        return self.pfe(0.0), self.pfe(1.0)

    def largest_multiple(self) -> float:
        """The largest that neither causes a breach nor deepens one. It is infinite if no limit
        binds. Each try takes every day's PFE as linear in the multiple, through the last two.
        """
        book, dates = self.increment.after.book, self.simulated.days
        last = self._trade.last_day + (self._terms.lag if self._terms else 0)
        days = dates[dates < last] if book.scenario.xva.on_grid else np.arange(last)
        limits = daily_limits(book.scenario, self.increment.counterparty, days)
        if not len(days := days[np.isfinite(limits)]):
            return math.inf
        old, new = (np.interp(days, dates, each) for each in self.profiles)
        most = np.maximum(limits[np.isfinite(limits)], old + 1e-9 * old.max())
        allowed, refused, earlier, multiple = 0.0, math.inf, 0.0, 1.0
        for _ in range(_MOST_TRIES):
            allowed, refused = (multiple, refused) if (new <= most).all() else (allowed, multiple)
            slopes = (new - old) / (multiple - earlier)
            rising = slopes > 0
            guess = multiple + ((most - new)[rising] / slopes[rising]).min(initial=math.inf)
            if abs(guess - multiple) <= _PRECISION * multiple:
                return float(guess)
            if allowed >= (1 - _PRECISION) * refused or (
                refused <= _LEAST_MULTIPLE and guess < 1e-6
            ):
                return allowed
            if not allowed + 1e-6 < guess < refused:
                between = (allowed + refused) / 2 if allowed else _LEAST_MULTIPLE * refused
                guess = between if refused < math.inf else 4 * multiple
            earlier, multiple, old, new = (
                multiple,
                guess,
                new,
                np.interp(days, dates, self.pfe(guess)),
            )
        return allowed if refused < math.inf else math.inf
