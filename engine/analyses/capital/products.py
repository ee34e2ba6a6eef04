"""From a simulated trade to the position, and the payment legs, that the formulas see."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from engine.analyses.book.book import Book, values_today
from engine.market import dates
from engine.models.cross_asset import Market
from engine.pricing.trade_set import TradeSet, trade_terms
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario.capital.rows import OPTIONS, PaymentLeg, ValuedPosition
from engine.scenario.common import MOST_MONEY
from engine.scenario.faults import refusal
from engine.scenario.trades import NotionalStep, Trade
from engine.trades import PRODUCTS
from engine.trades.flows import Flows, Terms, present_values, set_index_rates
from engine.trades.options import AssetOption, Caplets, Option, Swaption
from engine.trades.swap import leg, swap

_MOST_YEARS = 100.0

Regulatory = tuple[ValuedPosition, tuple[PaymentLeg, ...], float]
"""An option's legs are those of its underlying, before its delta. The last is CEM's notional."""


def years_until(today: date, day: date) -> float:
    """Counted by anniversaries, so that leap days do not push a five-year trade over five years."""
    if day <= today:
        return 0.0
    whole = day.year - today.year
    whole -= dates.add_tenor(today, "1Y", whole) > day
    last, next_ = (dates.add_tenor(today, "1Y", count) for count in (whole, whole + 1))
    return min(whole + (day - last) / (next_ - last), _MOST_YEARS)


def quoting_order(first: str, second: str, home: str) -> list[str]:
    """One order for each pair: the home currency last, and otherwise by the alphabet."""
    return sorted((first, second), key=lambda code: (code == home, code))


@dataclass(frozen=True)
class _View:
    """`columns` are those of its position that differ by product. Amounts are in the home
    currency, and `sign` is 1 for a long position.
    """

    notional: float = 0.0
    sign: float = 1.0
    legs: tuple[PaymentLeg, ...] = ()
    columns: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Deal:
    """A trade with something left to pay."""

    trade: Trade
    flows: Flows
    option: Option | None
    steps: list[NotionalStep]
    market: Market
    today: date

    @cached_property
    def terms(self) -> Terms:
        return trade_terms(self.trade, self.today, self.market.curves, self.steps)

    @property
    def sign(self) -> float:
        return 1.0 if self.trade.direction in ("payer", "long") else -1.0

    def years(self, day: int) -> float:
        return years_until(self.today, self.today + timedelta(int(day)))

    def discount(self, currency: str, day: int) -> float:
        return float(self.market.model(currency).curve.discount(day / dates.YEAR))

    def amount(self, currency: str, units: float) -> float:
        """In the home currency."""
        if abs(amount := units * self.market.spot(currency)) > MOST_MONEY:
            problem = f"gives {self.trade.trade_id} a notional above {MOST_MONEY:.0e}"
            raise refusal("trades", problem, "Check its notional, its strike and the spot prices.")
        return float(amount)

    @cached_property
    def _notionals(self) -> tuple[float, float]:
        """The average and the largest, over the time that is left."""
        if self.trade.final_notional is None and not self.steps:
            return self.trade.notional, self.trade.notional
        market = self.terms.conventions
        flows, notionals = leg(self.terms, market.float_frequency, market.float_day_count)
        days = flows["end"] - np.maximum(flows["start"], 0)
        return abs(float(notionals @ days / days.sum())), float(np.abs(notionals).max())

    def average_notional(self) -> float:
        """SA-CCR's (CRE52.37), in its own currency."""
        return self._notionals[0]

    def outstanding(self, average: float) -> float:
        """The largest notional to come, in the units of `average`. CEM does not average."""
        return average * (self._notionals[1] / self._notionals[0]) if average else 0.0

    def _leg(self, currency: str, units: float, duration: float, years: float) -> PaymentLeg:
        return PaymentLeg(
            trade_id=self.trade.trade_id,
            currency=currency,
            leg_notional=self.amount(currency, units),
            modified_duration=float(np.clip(duration, 0, _MOST_YEARS)),
            reset_years=years,
        )

    def bond(self, currency: str, units: float, coupons: Flows, last_day: int) -> PaymentLeg:
        """A fixed leg with its notional. Its duration is −dV/dr / V."""
        times = np.append(coupons["pay"], last_day) / dates.YEAR
        values = np.append(coupons["rate"] * coupons["accrual"], 1.0)
        values *= self.market.model(currency).curve.discount(times)
        years = years_until(self.today, self.trade.maturity)
        return self._leg(currency, units, values @ times / values.sum(), years)

    def payment(self, currency: str, units: float, day: int) -> PaymentLeg:
        return self._leg(currency, units, day / dates.YEAR, self.years(day))

    def floater(self, currency: str, units: float, coupons: Flows) -> PaymentLeg:
        """It lasts to its next reset."""
        day = int(coupons["end"][coupons["known"]].max(initial=coupons["start"].min()))
        return self.payment(currency, units, day)

    def payer_legs(self, units: float, fixed: Flows, floating: Flows) -> tuple[PaymentLeg, ...]:
        currency, last_day = self.trade.currency, floating["end"].max()
        return self.bond(currency, -units, fixed, last_day), self.floater(currency, units, floating)

    def as_option(
        self, bought: bool, call: bool, forward: float, strike: float, expiry: int
    ) -> tuple[float, dict[str, Any]]:
        """Its sign and its columns."""
        kind = f"{'bought' if bought else 'sold'}_{'call' if call else 'put'}"
        prices = {"underlying_price": float(forward), "strike": float(strike)}
        columns = {"option": kind, **prices, "exercise_years": self.years(expiry)}
        return 1.0 if OPTIONS[kind] == "long" else -1.0, columns


def _swap(deal: _Deal) -> _View:
    trade, flows, units = deal.trade, deal.flows, deal.average_notional()
    legs = deal.payer_legs(deal.sign * units, flows[~flows["indexed"]], flows[flows["indexed"]])
    settled = trade.start if trade.type == "fra" and trade.start else trade.maturity
    columns = {"maturity_years": years_until(deal.today, settled)}
    return _View(deal.amount(trade.currency, units), deal.sign, legs, columns)


def _annuities(terms: Terms, periods: Flows, notionals: FloatArray) -> FloatArray:
    discounts = terms.curve.discount(periods["pay"] / dates.YEAR)
    return np.asarray(notionals * periods["accrual"] * discounts)


def _cap(deal: _Deal) -> _View:
    """One option on the average forward of the periods yet to fix, to the last of those fixings.

    Once all have fixed, it is linear if it has anything to pay.
    """
    trade, terms, call = deal.trade, deal.terms, deal.trade.type == "cap"
    market, units = terms.conventions, deal.average_notional()
    floating, notionals = leg(terms, market.float_frequency, market.float_day_count)
    fixed = floating.copy()
    fixed["rate"] = terms.rate
    set_index_rates(terms, floating)
    weights = _annuities(terms, floating, notionals) * ~floating["known"]
    if isinstance(deal.option, Caplets) and weights.any():
        forward = weights @ floating["rate"] / weights.sum() + terms.spread
        expiry = floating["fixing"][weights != 0].max()
        sign, columns = deal.as_option(deal.sign > 0, call, forward, terms.rate or 0.0, expiry)
    elif deal.flows["amount"].any():
        sign, columns = deal.sign * (1 if call else -1), {}
    else:
        return _View()
    legs = deal.payer_legs(sign * units, fixed, floating)
    return _View(deal.amount(trade.currency, units), sign, legs, columns)


def _swaption(deal: _Deal) -> _View:
    """A payer's is a call on the forward swap rate. In cash it ends at expiry (CRE52.32)."""
    assert isinstance(deal.option, Swaption)
    terms, expiry, units = deal.terms, deal.option.expiry[0], deal.average_notional()
    flows, market = swap(terms)[0], terms.conventions
    fixed, floating = flows[~flows["indexed"]], flows[flows["indexed"]]
    annuity = _annuities(terms, *leg(terms, market.fixed_frequency, market.day_count)).sum()
    if not annuity:
        return _View()
    forward = present_values(floating, terms.curve).sum() / annuity
    sign, columns = deal.as_option(terms.held > 0, deal.sign > 0, forward, terms.rate or 0, expiry)
    if terms.in_cash:
        columns["maturity_years"] = deal.years(expiry)
    legs = deal.payer_legs(sign * units, fixed, floating)
    return _View(deal.amount(terms.currency, units), sign, legs, columns)


def _exchange(deal: _Deal) -> _View:
    """Restated in the pair's quoting order, so that it does not matter how it was entered.

    Its notional is the foreign leg, or the larger of two (CRE52.35).
    """
    trade, home, flows = deal.trade, deal.market.home, deal.flows
    own, other = trade.currencies
    base, counter = quoting_order(own, other, home)
    units = {
        own: trade.notional,
        other: trade.other_notional or trade.notional * (trade.strike or 0),
    }
    notional = max(deal.amount(code, units[code]) for code in units if code != home)
    receives_own = trade.direction in ("long", "receiver")
    sign, columns = (1.0 if receives_own == (own == base) else -1.0), dict[str, Any]()
    last_day = deal.option.last_day if deal.option else int(flows["pay"].max())
    if deal.option:
        worth = [deal.market.spot(code) * deal.discount(code, last_day) for code in (base, counter)]
        call = (trade.option_type == "call") == (own == base)
        forward, strike = worth[0] / worth[1], units[counter] / units[base]
        sign, columns = deal.as_option(deal.sign > 0, call, forward, strike, last_day)
    legs = []
    for code, received in ((base, sign * units[base]), (counter, -sign * units[counter])):
        coupons = flows[(flows["currency"] == code) & ~flows["principal"]]
        floats = coupons["indexed"].any()
        legs.append(
            deal.floater(code, received, coupons)
            if floats
            else deal.bond(code, received, coupons, last_day)
        )
        start = flows["pay"][flows["principal"]].min(initial=last_day)
        if start < last_day:  # The first exchange is still to come.
            legs.append(deal.payment(code, -received, start))
    return _View(notional, sign, tuple(legs), columns | {"hedging_set": f"{base}/{counter}"})


def _equity(deal: _Deal) -> _View:
    """Its notional is today's price × the shares (CRE52.36). Its one leg pays the strike."""
    option = deal.option
    assert isinstance(option, AssetOption)
    share, day = deal.market.asset(option.asset), option.last_day
    sign, columns = deal.sign, dict[str, Any]()
    if option.side:
        carry = np.exp(-share.dividend_yield * day / dates.YEAR) / deal.discount(
            share.currency, day
        )
        terms = share.spot * carry, option.strike, day
        sign, columns = deal.as_option(deal.sign > 0, option.side > 0, *terms)
    notional = deal.amount(share.currency, share.spot * abs(option.units))
    paid = deal.bond(option.currency, -sign * deal.trade.notional, deal.flows, day)
    return _View(notional, sign, (paid,), columns)


_VIEWS: dict[str, Callable[[_Deal], _View]] = {
    **dict.fromkeys(("swap", "ois", "fra"), _swap),
    **dict.fromkeys(("cap", "floor"), _cap),
    "swaption": _swaption,
    **dict.fromkeys(("fx_forward", "fx_option", "cross_currency_swap"), _exchange),
    **dict.fromkeys(("equity_forward", "equity_option"), _equity),
}


def _position(trade: Trade, view: _View, value: float, index: bool, today: date) -> ValuedPosition:
    start, end = years_until(today, trade.start or today), years_until(today, trade.maturity)
    columns: dict[str, Any] = {"maturity_years": end, "start_years": start, "end_years": end}
    if trade.underlying:
        columns |= {"entity": trade.underlying, "subclass": "index" if index else "single"}
    else:
        columns["hedging_set"] = "/".join(trade.currencies)
    return ValuedPosition(
        trade_id=trade.trade_id,
        netting_set=trade.netting_set,
        asset_class=PRODUCTS[trade.type].asset_class,
        notional=view.notional,
        mtm=value,
        direction="long" if view.sign > 0 else "short",
        **columns | view.columns,
    )


@stage
def _of_netting_set(
    trades: tuple[Trade, ...],
    steps: tuple[NotionalStep, ...],
    trade_set: TradeSet,
    market: Market,
    indices: tuple[str, ...],
    today: date,
) -> tuple[Regulatory, ...]:
    """A trade with nothing left to pay keeps its row, with a notional of 0."""
    flows = trade_set.flows[np.argsort(trade_set.flows["trade"], kind="stable")]
    own = np.split(flows, np.searchsorted(flows["trade"], np.arange(1, len(trades))))
    options, values, own_steps = (
        dict(trade_set.options),
        values_today(market, trade_set),
        _by_id(steps),
    )
    found = []
    for k, trade in enumerate(trades):
        deal = _Deal(trade, own[k], options.get(k), own_steps[trade.trade_id], market, today)
        view = _VIEWS[trade.type](deal) if trade_set.last_days[k] else _View()
        position = _position(trade, view, float(values[k]), trade.underlying in indices, today)
        found.append((position, view.legs, deal.outstanding(view.notional)))
    return tuple(found)


def _by_id(steps: tuple[NotionalStep, ...]) -> defaultdict[str, list[NotionalStep]]:
    groups = defaultdict(list)
    for step in steps:
        groups[step.trade_id].append(step)
    return groups


def regulatory_views(book: Book) -> Iterator[Regulatory]:
    """Of each trade, netting set by netting set."""
    scenario, market = book.scenario, book.simulated.market
    indices = tuple(row.name for row in scenario.equities if row.index)
    steps = _by_id(scenario.notional_steps)
    for netting_set in book.netting_sets.values():
        own = tuple(step for trade in netting_set.trades for step in steps.get(trade.trade_id, ()))
        yield from _of_netting_set(
            netting_set.trades, own, netting_set.trade_set, market, indices, scenario.valuation_date
        )
