"""Caps and floors, on a term rate or on an overnight rate in arrears. Every period counts."""

from dataclasses import replace

from engine.trades.booking import OPTION_FREQUENCY, Booking
from engine.trades.legs import Leg
from engine.trades.product import (
    CALENDAR_AND_DAY_COUNT,
    FLOATING_RATE,
    LONG_OR_SHORT,
    SCHEDULE,
    Product,
    TicketTerms,
)
from engine.trades.regulatory import Deal, Position, average_notional, coupon_options


def legs(booking: Booking) -> list[Leg]:
    """One floating leg, which pays only what its cap or floor gains."""
    trade = booking.trade
    index = booking.index(trade.index, trade.currency, trade.float_frequency)
    terms = booking.terms(trade.currency, index)
    if index and index.is_overnight and index.frequency == "12M" and not trade.float_frequency:
        terms = replace(terms, float_frequency=OPTION_FREQUENCY)
    leg = booking.floating_leg(trade.currency, booking.sign * trade.notional, terms, index)
    assert leg.floating
    cap, floor = (trade.rate, None) if trade.type == "cap" else (None, trade.rate)
    floating, steps = replace(leg.floating, cap=cap, floor=floor), booking.shares(leg.schedule)
    return [replace(leg, floating=floating, options_only=True, steps=steps)]


def positions(deal: Deal) -> list[Position]:
    """Once all its periods have fixed, it is linear if it has anything to pay."""
    (leg,), trade = legs(deal.booking), deal.booking.trade
    if (options := coupon_options(deal, leg)) or not deal.flows["amount"].any():
        return options
    floating, sign = deal.coupons(leg), deal.booking.sign * (1 if trade.type == "cap" else -1)
    fixed, (notional, peak) = floating.copy(), average_notional(floating)
    fixed["rate"] = trade.rate
    risk_legs = deal.payer_legs(sign * notional, fixed, floating)
    return [Position(deal.at_home(trade.currency, notional), sign, risk_legs, peak=peak)]


CAP = Product(
    legs=legs,
    positions=positions,
    asset_class="rates",
    directions=LONG_OR_SHORT,
    needs=("start", "rate"),
    takes=(*FLOATING_RATE, *SCHEDULE),
    conventions=("float_frequency", *CALENDAR_AND_DAY_COUNT),
    ticket=TicketTerms("Cap", solves="rate", priced_as="swap"),
)
FLOOR = replace(CAP, ticket=TicketTerms("Floor", solves="rate", priced_as="swap"))
