"""The fast pricer: a netting set's value on every path and date, in the home currency.

It is each currency's ladder at that path's exchange rate, plus the options one by one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.pricing import linear, option_values
from engine.pricing.linear import MarginValues, Valued
from engine.pricing.simulated_market import SimulatedMarket, deflators_on
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import retained, stage


def live_days(simulated: SimulatedMarket, trade_set: TradeSet) -> IntArray:
    """The grid's days before the last payment. Arrays of values have a row for each."""
    return simulated.days[simulated.days < trade_set.last_day]


@retained
def deflators(simulated: SimulatedMarket) -> FloatArray:
    """The home currency's deflator D(t) = exp(−∫r), shaped (dates, paths)."""
    return deflators_on(simulated.home, simulated.days)


def _at_home(
    simulated: SimulatedMarket, currency: str, amounts: FloatArray, days: IntArray
) -> FloatArray:
    """Amounts on the first of these days, in the home currency."""
    if currency == simulated.market.home or not len(amounts):
        return amounts
    return amounts * simulated.prices(currency, days, len(amounts))


def _first_day(simulated: SimulatedMarket, lag: int = 0) -> int:
    """The market's first day, or its margin date. A trade that has ended by then has no rows."""
    return max(int(simulated.days[0]) - lag, 0)


def _until_break(simulated: SimulatedMarket, trade: TradeSet, lag: int | None) -> Valued:
    """One trade that ends early, in the home currency. Its value on that day is then due."""
    ((_, day),), whole = trade.breaks, replace(trade, breaks=())
    days = simulated.home.on(lag or 0)
    days = days[days < day]

    def on(some: IntArray, lag: int | None) -> Valued:
        """Its options need paths as far as they run, which the last date here provides."""
        dates = np.append(some, max(whole.last_day + (lag or 0), some[-1] + 1))
        return converted_values(replace(simulated, days=dates), whole, lag)

    value, due = (part[: len(days)].copy() for part in on(simulated.days[: len(days)], lag))
    for row in np.flatnonzero(simulated.days[: len(due)] >= day):
        due[row] = on(np.array([day]), int(day - days[row]))[1][0] + on(np.array([day]), None)[0][0]
    return value, due


def _parts(
    simulated: SimulatedMarket, trade_set: TradeSet, lag: int | None
) -> Iterator[tuple[str, Valued]]:
    """The values of each ladder and option in a netting set, with the currency that they are in."""
    first_day = _first_day(simulated, lag or 0)
    if broken := [trade for trade, _ in trade_set.breaks]:
        for trade in broken:
            if trade_set.last_days[trade] > first_day:
                yield simulated.market.home, _until_break(simulated, trade_set.only(trade), lag)
        trade_set = trade_set.without(np.array(broken))
    for currency in trade_set.currencies:
        economy, ladder = simulated.economies[currency], trade_set.ladder(currency)
        if ladder.last_day <= first_day:
            continue
        if lag is None:
            yield currency, (value := linear.ladder_values(economy, ladder), value[:0])
        else:
            margin = linear.margin_ladder_values(economy, ladder, lag)
            yield currency, (margin.value, margin.due)
    for _, option in trade_set.options:
        if option.last_day > first_day:
            yield option_values.path_values(simulated, option, lag)


@stage
def converted_values(simulated: SimulatedMarket, trade_set: TradeSet, lag: int | None) -> Valued:
    """All its parts added up in the home currency. Flows that fall due in a margin period are
    converted at its end, being still owed.
    """
    days = simulated.home.on(lag or 0)
    value = np.zeros((int((days < trade_set.last_day).sum()), simulated.sampling.paths))
    due = np.zeros_like(value[: 0 if lag is None else None])
    for currency, parts in _parts(simulated, trade_set, lag):
        for total, part, on in zip((value, due), parts, (days, simulated.days), strict=True):
            total[: len(part)] += _at_home(simulated, currency, part, on)
    return value, due


def _netted_values(simulated: SimulatedMarket, trade_set: TradeSet) -> FloatArray:
    if trade_set.is_ladder_in(simulated.market.home):
        return linear.ladder_values(simulated.home, trade_set)
    return converted_values(simulated, trade_set, None)[0]


def _margin_values(simulated: SimulatedMarket, trade_set: TradeSet, lag: int) -> MarginValues:
    if trade_set.is_ladder_in(simulated.market.home):
        return linear.margin_ladder_values(simulated.home, trade_set, lag)
    value, due = converted_values(simulated, trade_set, lag)
    return MarginValues(simulated.home.on(lag)[: len(value)], value, due)


@retained
def netted_values(simulated: SimulatedMarket, trade_set: TradeSet) -> FloatArray:
    """The netting set's value V(t) on each date before its last payment, shaped (dates, paths)."""
    return _netted_values(simulated, trade_set)


@retained
def margin_values(simulated: SimulatedMarket, trade_set: TradeSet, lag: int) -> MarginValues:
    """m = (t − lag)⁺, V(m), and the face value of the flows due in (m, t]."""
    return _margin_values(simulated, trade_set, lag)


def _simple_ladders(trade_set: TradeSet, first_day: int) -> Iterator[tuple[str, TradeSet]]:
    """The ladders that outlast this day, of the trades that are cash flows in one currency."""
    simple = trade_set.without(trade_set.compound) if len(trade_set.compound) else trade_set
    for currency in simple.currencies:
        if (ladder := simple.ladder(currency)).last_day > first_day:
            yield currency, ladder


def _compound_trades(trade_set: TradeSet, first_day: int) -> IntArray:
    """The numbers of the other trades that outlast this day."""
    return trade_set.compound[trade_set.last_days[trade_set.compound] > first_day]


@stage
def converted_gross_values(
    simulated: SimulatedMarket, trade_set: TradeSet
) -> tuple[FloatArray, FloatArray]:
    """Σ Vᵢ and Σ max(Vᵢ, 0) over the trades, in the home currency, each shaped (dates, paths)."""
    net, gains = np.zeros((2, len(live_days(simulated, trade_set)), simulated.sampling.paths))
    for currency, ladder in _simple_ladders(trade_set, _first_day(simulated)):
        parts = linear.gross_ladder_values(simulated.economies[currency], ladder)
        for total, part in zip((net, gains), parts, strict=True):
            total[: len(part)] += _at_home(simulated, currency, part, simulated.days)
    for trade in _compound_trades(trade_set, _first_day(simulated)):
        value = _netted_values(simulated, trade_set.only(trade))
        net[: len(value)] += value
        gains[: len(value)] += np.maximum(value, 0.0)
    return net, gains


@retained
def gross_values(simulated: SimulatedMarket, trade_set: TradeSet) -> tuple[FloatArray, FloatArray]:
    """Σ V_i(t) and Σ V_i(t)⁺ over the trades."""
    if trade_set.is_ladder_in(simulated.market.home):
        return linear.gross_ladder_values(simulated.home, trade_set)
    return converted_gross_values(simulated, trade_set)


def _in(simulated: SimulatedMarket, currency: str, weights: FloatArray, lag: int = 0) -> FloatArray:
    """Weights on home amounts, restated as weights on amounts of another currency."""
    return _at_home(simulated, currency, weights, simulated.home.on(lag))


def _dot(weights: FloatArray, values: FloatArray) -> float:
    return float(np.einsum("dp,dp", weights[: len(values)], values))


def weighted_values(
    simulated: SimulatedMarket,
    trade_set: TradeSet,
    weights: FloatArray,
    *,
    gains_only: bool = False,
) -> FloatArray:
    """For each trade, Σ weight × V_i(t), or V_i(t)⁺, over the dates and paths."""
    parts = np.zeros(trade_set.trades)
    for currency, ladder in _simple_ladders(trade_set, _first_day(simulated)):
        own = _in(simulated, currency, weights)
        parts += linear.weighted_values(
            simulated.economies[currency], ladder, own, gains_only=gains_only
        )
    for trade in _compound_trades(trade_set, _first_day(simulated)):
        value = _netted_values(simulated, trade_set.only(trade))
        parts[trade] = _dot(weights, np.maximum(value, 0.0) if gains_only else value)
    return parts


def weighted_margin_values(
    simulated: SimulatedMarket,
    trade_set: TradeSet,
    lag: int,
    on_value: FloatArray,
    on_due: FloatArray,
) -> FloatArray:
    """For each trade, the weighted sum of its share in both parts of `margin_values`."""
    parts = np.zeros(trade_set.trades)
    for currency, ladder in _simple_ladders(trade_set, _first_day(simulated, lag)):
        rows = int((simulated.home.on(lag) < ladder.last_day).sum())
        own = (
            _in(simulated, currency, on_value[:rows], lag),
            _in(simulated, currency, on_due[:rows]),
        )
        parts += linear.weighted_margin_values(simulated.economies[currency], ladder, lag, *own)
    for trade in _compound_trades(trade_set, _first_day(simulated, lag)):
        margin = _margin_values(simulated, trade_set.only(trade), lag)
        parts[trade] = _dot(on_value, margin.value) + _dot(on_due, margin.due)
    return parts
