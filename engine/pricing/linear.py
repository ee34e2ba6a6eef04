"""A ladder of flows in one currency, valued on every path and date."""

from dataclasses import dataclass

import numpy as np

from engine.market.dates import distinct_days
from engine.pricing import ladders
from engine.pricing.bonds import reach
from engine.pricing.linear_kernel import (
    NET,
    NET_AND_GAINS,
    WEIGHTED,
    WEIGHTED_GAINS,
    add_terms,
    is_fused,
    weigh_terms,
)
from engine.pricing.simulated_market import SimulatedRates
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.sampling import Block
from engine.runtime.threads import parallel_map
from engine.trades.flows import Flows

Valued = tuple[FloatArray, FloatArray]
"""Two arrays shaped (dates, paths): the value on each date, or with a lag on its margin date; and
with a lag, the face value of what falls due in the margin period.
"""
_NO_DEFLATORS = np.ones((0, 1))
_MANY_TERMS = 10
"""From about so many terms on a date, it pays to weigh them all by the state's moments."""


def _run(
    job: int,
    economy: SimulatedRates,
    sums: ladders.Sums,
    net: FloatArray,
    gains: FloatArray,
) -> FloatArray:
    """Gives each term's weighted sum over the paths, if the job has weights."""
    order = np.argsort(sums.pending_term, kind="stable")
    flow, amounts = sums.pending_flow[order], sums.amounts
    days = distinct_days(sums.day, sums.fixing[flow])
    stops = np.searchsorted(sums.pending_term[order], np.arange(len(sums.row)), "right")
    deposits, by_term = sums.deposits, np.argsort(sums.deposits.term, kind="stable")
    ends = np.searchsorted(deposits.term[by_term], np.arange(len(sums.row)), "right")
    banked, deposited = distinct_days(deposits.since, deposits.until), deposits.amount[by_term]
    spans = np.searchsorted(banked, np.column_stack([deposits.since, deposits.until])[by_term])
    arguments = (
        1 / reach(economy.model, days)[:, 0],
        np.column_stack([sums.row, np.searchsorted(days, sums.day), stops, ends]),
        np.column_stack([flow, np.searchsorted(days, sums.fixing[flow])]),
        sums.ladder.coefficients,
        amounts.coefficients,
        sums.discount.coefficients[order],
    )
    bases = sums.ladder.basis.terms, amounts.basis.terms, sums.discount.basis.terms
    fused, many = is_fused(economy.model.factors, bases), len(sums.row) >= _MANY_TERMS * len(net)
    by_moments = job == WEIGHTED and fused and many and not len(banked)
    read = economy.paths().states(days)
    read_deflators = economy.paths().deflators(banked) if len(banked) else None

    def price(block: Block) -> FloatArray:
        states = read(block).reshape(economy.model.factors, len(days), 2 * block.pairs)
        weighted = np.zeros(len(sums.row) * (job >= WEIGHTED))
        first = block.columns.start
        if by_moments:
            weigh_terms(net, first, weighted, states[0], *arguments)
            return weighted
        deflators = np.ascontiguousarray(read_deflators(block)) if read_deflators else _NO_DEFLATORS
        others = bases, fused, deflators, spans, deposited
        add_terms(job, net, gains, first, weighted, states, *arguments, *others)
        return weighted

    return np.asarray(np.sum(parallel_map(price, economy.sampling.blocks()), axis=0))


def _summed(economy: SimulatedRates, sums: ladders.Sums, rows: int) -> FloatArray:
    net = np.zeros((rows, economy.sampling.paths))
    _run(NET, economy, sums, net, net)
    return net


def _live_days(economy: SimulatedRates, trade_set: TradeSet) -> IntArray:
    return economy.days[economy.days < trade_set.last_day]


@stage
def ladder_values(economy: SimulatedRates, trade_set: TradeSet) -> FloatArray:
    """V(t) on each date before the last payment, shaped (dates, paths)."""
    days = _live_days(economy, trade_set)
    sums = ladders.values(economy.model, trade_set.flows, days, by_trade=False)
    return _summed(economy, sums, len(days))


@stage
def gross_ladder_values(
    economy: SimulatedRates, trade_set: TradeSet
) -> tuple[FloatArray, FloatArray]:
    """Σ V_i(t) and Σ V_i(t)⁺ over the trades."""
    days = _live_days(economy, trade_set)
    sums = ladders.values(economy.model, trade_set.flows, days, by_trade=True)
    net, gains = np.zeros((2, len(days), economy.sampling.paths))
    _run(NET_AND_GAINS, economy, sums, net, gains)
    return net, gains


@dataclass(frozen=True)
class MarginValues:
    """For each date t whose margin date m comes before the last payment."""

    days: IntArray
    value: FloatArray
    due: FloatArray


def _margin_sums(
    economy: SimulatedRates, trade_set: TradeSet, lag: int, by_trade: bool
) -> tuple[IntArray, ladders.Sums]:
    days = economy.on(lag)
    days = days[days < trade_set.last_day]
    sums = ladders.values(economy.model, trade_set.flows, days, by_trade)
    until = economy.days[: len(days)]
    return days, ladders.with_face_values(sums, trade_set.flows, days, until, by_trade)


@stage
def margin_ladder_values(economy: SimulatedRates, trade_set: TradeSet, lag: int) -> MarginValues:
    """m = (t − lag)⁺, V(m), and the face value of the flows due in (m, t]."""
    days, sums = _margin_sums(economy, trade_set, lag, by_trade=False)
    both = _summed(economy, sums, 2 * len(days))
    return MarginValues(days, both[: len(days)], both[len(days) :])


def values_on_rows(
    economy: SimulatedRates, flows: Flows, rows: IntArray, lag: int | None
) -> Valued:
    """Some flows' values on just the dates with these numbers, in increasing order."""
    days, count = economy.on(lag or 0)[rows], len(rows)
    if not (count and len(flows)):
        return np.zeros((count, economy.sampling.paths)), np.zeros((count, economy.sampling.paths))
    sums = ladders.values(economy.model, flows, days, by_trade=False)
    if lag is not None:
        sums = ladders.with_face_values(sums, flows, days, economy.days[rows], by_trade=False)
    both = _summed(economy, sums, count * (1 if lag is None else 2))
    return both[:count], both[count:]


def weighted_values(
    economy: SimulatedRates, trade_set: TradeSet, weights: FloatArray, *, gains_only: bool = False
) -> FloatArray:
    """For each trade, Σ weight × V_i(t), or V_i(t)⁺, over the dates and paths."""
    sums = ladders.values(
        economy.model, trade_set.flows, _live_days(economy, trade_set), by_trade=True
    )
    job = WEIGHTED_GAINS if gains_only else WEIGHTED
    weights = np.ascontiguousarray(weights)
    terms = _run(job, economy, sums, weights, weights)
    return np.bincount(sums.trade, terms, trade_set.trades).astype(float)


def weighted_margin_values(
    economy: SimulatedRates, trade_set: TradeSet, lag: int, on_value: FloatArray, on_due: FloatArray
) -> FloatArray:
    """For each trade, the weighted sum of its share in both parts of `margin_ladder_values`."""
    sums, weights = (
        _margin_sums(economy, trade_set, lag, by_trade=True)[1],
        np.vstack([on_value, on_due]),
    )
    terms = _run(WEIGHTED, economy, sums, weights, weights)
    return np.bincount(sums.trade, terms, trade_set.trades).astype(float)
