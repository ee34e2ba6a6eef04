"""A netting set's trades as cash flows and options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from engine.market.conventions import conventions
from engine.models.cross_asset import Curves
from engine.runtime.arrays import IntArray
from engine.runtime.cache import Digested, stage
from engine.scenario.trades import NotionalStep, Trade
from engine.trades import PRODUCTS
from engine.trades.flows import Flows, Terms, joined
from engine.trades.options import Option


@dataclass(frozen=True, eq=False)
class TradeSet(Digested):
    """Flows and options carry the index of their trade."""

    trades: int
    flows: Flows
    options: tuple[tuple[int, Option], ...] = ()

    @cached_property
    def last_days(self) -> IntArray:
        """Each trade's last payment; 0 if it has none left."""
        days = np.zeros(self.trades, np.int64)
        np.maximum.at(days, self.flows["trade"], self.flows["pay"])
        for trade, option in self.options:
            days[trade] = max(days[trade], option.last_day)
        return days

    @cached_property
    def last_day(self) -> int:
        return int(self.last_days.max(initial=0))

    @cached_property
    def event_days(self) -> IntArray:
        """The days on which its value jumps or kinks, in order: payments, expiries and breaks."""
        days = [self.flows["pay"], *(option.event_days for _, option in self.options)]
        return np.unique(np.concatenate(days))

    @cached_property
    def currencies(self) -> list[str]:
        """Those of its flows."""
        codes = self.flows["currency"]
        return [str(c) for c in (codes[:1] if (codes == codes[:1]).all() else np.unique(codes))]

    @cached_property
    def compound(self) -> IntArray:
        """The trades that are more than a ladder in one currency."""
        flows = self.flows
        mixed = (flows["trade"][1:] == flows["trade"][:-1]) & (
            flows["currency"][1:] != flows["currency"][:-1]
        )
        found = [
            flows["trade"][1:][mixed],
            flows["trade"][flows["overnight"]],
            [k for k, _ in self.options],
        ]
        return np.unique(np.concatenate(found)).astype(np.int64)

    def is_ladder_in(self, currency: str) -> bool:
        return not len(self.compound) and self.currencies in ([], [currency])

    def only(self, trade: int) -> "TradeSet":
        flows = self.flows[self.flows["trade"] == trade]
        flows["trade"] = 0
        return TradeSet(1, flows, tuple((0, option) for k, option in self.options if k == trade))

    def without(self, trades: IntArray) -> "TradeSet":
        """The others' flows, under the same indices."""
        return TradeSet(self.trades, self.flows[~np.isin(self.flows["trade"], trades)])

    def ladder(self, currency: str) -> "TradeSet":
        """One currency's flows. An overnight coupon is a deposit at its start and a repayment at
        its end; `overnight.py` adds the deposit back while it runs.
        """
        if self.is_ladder_in(currency):
            return self
        flows = self.flows[self.flows["currency"] == currency]
        deposits = flows[flows["overnight"] & (flows["start"] > 0)]
        deposits["amount"], deposits["pay"] = deposits["at_start"], deposits["start"]
        flows["amount"] = np.where(flows["overnight"], flows["at_end"], flows["amount"])
        flows = joined([flows, deposits])
        flows["known"] |= flows["overnight"]
        flows["overnight"] = False
        return TradeSet(self.trades, flows)


def trade_terms(
    trade: Trade, today: date, curves: Curves, steps: Sequence[NotionalStep] = ()
) -> Terms:
    """Stated conventions serve both currencies, and so does the joint calendar."""
    markets = [
        conventions(
            currency,
            overnight=trade.type == "ois",
            calendar=trade.calendar,
            fixed_frequency=trade.fixed_frequency,
            float_frequency=trade.float_frequency,
            day_count=trade.day_count,
            float_day_count=trade.float_day_count,
            fixing_lag=trade.fixing_lag,
        )
        for currency in trade.currencies
    ]
    if trade.other_currency:
        calendar = "+".join(dict.fromkeys(each.calendar or "weekends" for each in markets))
        markets = [replace(each, calendar=calendar) for each in markets]
    sign = 1 if trade.direction in ("payer", "long") else -1
    terms = Terms(
        today=today,
        currency=trade.currency,
        curve=curves.discount(trade.currency),
        basis=curves.basis(trade.currency, markets[0].float_frequency),
        notional=sign * trade.notional,
        start=trade.start or today,
        maturity=trade.maturity,
        rate=trade.rate,
        spread=trade.spread or 0.0,
        conventions=markets[0],
        stub=trade.stub or ("short_back" if markets[0].calendar == "none" else "short_front"),
        end_of_month=bool(trade.end_of_month),
        fixings=(trade.current_fixing, trade.next_fixing),
        steps=tuple(sorted((step.from_date, step.notional / trade.notional) for step in steps)),
        final_share=None if trade.final_notional is None else trade.final_notional / trade.notional,
        underlying=trade.underlying or "",
        strike=trade.strike or 0.0,
        is_call=trade.option_type == "call",
        expiry=trade.expiry,
        in_cash=trade.settlement == "cash",
        held=-1.0 if trade.position == "short" else 1.0,
    )
    if not trade.other_currency:
        return terms
    other = replace(
        terms,
        currency=trade.other_currency,
        curve=curves.discount(trade.other_currency),
        basis=curves.basis(trade.other_currency, markets[1].float_frequency),
        notional=-sign * (trade.other_notional or 0.0),
        rate=trade.other_rate,
        spread=trade.other_spread or 0.0,
        conventions=markets[1],
        fixings=(trade.other_fixing,),
    )
    return replace(terms, other=other)


@stage
def cash_flows(
    trades: tuple[Trade, ...], steps: tuple[NotionalStep, ...], today: date, curves: Curves
) -> TradeSet:
    own: dict[str, list[NotionalStep]] = {}
    for step in steps:
        own.setdefault(step.trade_id, []).append(step)
    contracts = [
        PRODUCTS[trade.type].contract(
            trade_terms(trade, today, curves, own.get(trade.trade_id, ()))
        )
        for trade in trades
    ]
    flows = joined(flows for flows, _ in contracts)
    flows["trade"] = np.repeat(np.arange(len(trades)), [len(part) for part, _ in contracts])
    options = tuple((k, option) for k, (_, option) in enumerate(contracts) if option)
    return TradeSet(len(trades), flows, options)
