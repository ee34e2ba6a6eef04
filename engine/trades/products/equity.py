"""Forwards and European options on a share or an index. The notional is the shares × the strike."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.market import dates
from engine.trades.booking import Booking
from engine.trades.contract import Contract
from engine.trades.legs import Leg
from engine.trades.options import AssetOption
from engine.trades.product import LONG_OR_SHORT, Product, TicketTerms
from engine.trades.regulatory import Deal, Position

_SIDES = {"call": 1.0, "put": -1.0, None: 0.0}


def contract(booking: Booking, legs: list[Leg]) -> Contract:
    """The forward or option on notional / strike shares. It is empty once it has matured."""
    trade = booking.trade
    assert trade.underlying and trade.strike
    day = booking.context.day(
        trade.maturity, booking.terms(trade.currency, None).calendar or "none"
    )
    shares, side = booking.sign * trade.notional / trade.strike, _SIDES[trade.option_type]
    option = AssetOption(trade.currency, trade.underlying, shares, trade.strike, side, day, day)
    return Contract(options=(option,) if day > 0 else ())


def positions(deal: Deal) -> list[Position]:
    """The Basel position, whose notional is today's price × the shares (CRE52.36).

    Its one leg pays the strike.
    """
    if not deal.options:
        return []
    (option,), sign, columns = deal.options, deal.booking.sign, dict[str, Any]()
    assert isinstance(option, AssetOption)
    share, day = deal.market.asset(option.asset), option.delivery
    if option.side:
        dividends = np.exp(-share.dividend_yield * day / dates.YEAR)
        forward = share.spot * dividends / deal.discount(share.currency, day)
        sign, columns = deal.as_option(sign > 0, option.side > 0, forward, option.strike, day)
    notional = deal.at_home(share.currency, share.spot * abs(option.units))
    paid = deal.bond(option.currency, -sign * deal.booking.trade.notional, deal.flows, day)
    if sign < 0:  # What a short forward or a bought put is worth once the share is worthless.
        columns["jump_to_default"] = paid.notional * deal.discount(option.currency, day)
    return [Position(notional, sign, (paid,), columns)]


EQUITY_FORWARD = Product(
    contract=contract,
    positions=positions,
    asset_class="equity",
    directions=LONG_OR_SHORT,
    needs=("underlying", "strike"),
    takes=("start",),
    ticket=TicketTerms("Equity forward", solves="strike"),
)
EQUITY_OPTION = replace(
    EQUITY_FORWARD,
    needs=("underlying", "strike", "option_type"),
    ticket=TicketTerms(
        "Equity call option", "strike", "equity_forward", terms={"option_type": "call"}
    ),
)
