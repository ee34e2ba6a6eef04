"""From a simulated trade to the rows of positions and payment legs that the formulas read.

Each product says for itself what they see of it, in `engine/trades/products`.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.analyses.book.book import Book, values_today
from engine.models.cross_asset import Market
from engine.pricing.trade_set import Detail, bookings, cash_flows
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario.capital.rows import PaymentLeg, ValuedPosition
from engine.scenario.common import MOST_MONEY
from engine.scenario.faults import refusal
from engine.scenario.trades import Trade
from engine.trades import PRODUCTS
from engine.trades.contract import PricingContext
from engine.trades.regulatory import Deal, Position

Regulatory = tuple[ValuedPosition, tuple[PaymentLeg, ...], float]
"""A position, its legs for the Standardised Method, and its notional for CEM."""


def _columns(deal: Deal, position: Position, indices: tuple[str, ...]) -> dict[str, Any]:
    """A mandatory break settles the trade's value (CRE52.37(5)). It shortens the maturity, but not
    the period that the trade refers to.
    """
    trade = deal.booking.trade
    start, end = deal.years(trade.start or 0), deal.years(trade.maturity)
    columns: dict[str, Any] = {"maturity_years": end, "start_years": start, "end_years": end}
    columns["asset_class"] = PRODUCTS[trade.type].asset_class
    if trade.underlying:
        subclass = "index" if trade.underlying in indices else "single"
        columns |= {"entity": trade.underlying, "subclass": subclass}
    else:
        is_fx = columns["asset_class"] == "fx"
        columns["hedging_set"] = "/".join(trade.currencies) if is_fx else trade.currency
    columns |= position.columns
    if trade.break_date:
        columns["value_reset_years"] = deal.years(trade.break_date)
        columns["maturity_years"] = min(columns["maturity_years"], columns["value_reset_years"])
    return columns


def _rows(deal: Deal, live: bool, value: float, indices: tuple[str, ...]) -> Iterator[Regulatory]:
    """The first of a trade's positions carries all its value.

    A trade with nothing left to pay keeps one row, with a notional of 0.
    """
    trade = deal.booking.trade
    positions = PRODUCTS[trade.type].positions(deal) if live else []
    for number, position in enumerate(positions or [Position(0.0, 1.0)]):
        if max([position.notional, *(abs(leg.notional) for leg in position.legs)]) > MOST_MONEY:
            problem = f"gives {trade.trade_id} a notional above {MOST_MONEY:.0e}"
            raise refusal("trades", problem, "Check its notional, its strike and the spot prices.")
        row = ValuedPosition(
            trade_id=trade.trade_id,
            netting_set=trade.netting_set,
            notional=position.notional,
            mtm=0.0 if number else value,
            direction="long" if position.sign > 0 else "short",
            **_columns(deal, position, indices),
        )
        legs = tuple(
            PaymentLeg(
                trade_id=trade.trade_id,
                currency=leg.currency,
                leg_notional=leg.notional,
                modified_duration=leg.duration,
                reset_years=leg.years,
            )
            for leg in position.legs
        )
        yield row, legs, position.notional * position.peak


@stage
def _of_netting_set(
    trades: tuple[Trade, ...],
    details: tuple[Detail, ...],
    context: PricingContext,
    market: Market,
    indices: tuple[str, ...],
) -> tuple[Regulatory, ...]:
    trade_set, options = cash_flows(trades, details, context).trade_set, defaultdict(list)
    for number, option in trade_set.options:
        options[number].append(option)
    flows, values = trade_set.flows, values_today(market, trade_set)
    own = np.split(flows, np.searchsorted(flows["trade"], np.arange(1, len(trades))))
    found: list[Regulatory] = []
    for k, booking in enumerate(bookings(trades, details, context)):
        deal = Deal(booking, own[k], tuple(options[k]), market)
        found += _rows(deal, trade_set.last_days[k] > 0, float(values[k]), indices)
    return tuple(found)


def regulatory_views(book: Book) -> Iterator[Regulatory]:
    """One or more for each trade, netting set by netting set."""
    indices = tuple(row.name for row in book.scenario.equities if row.index)
    for each in track(list(book.netting_sets.values()), "Reading the trades for Basel"):
        inputs = each.trades, each.details, each.context
        yield from _of_netting_set(*inputs, book.simulated.market, indices)
