"""A fixed rate against a floating one: term, overnight, zero-coupon and Pré × CDI swaps."""

from dataclasses import replace

from engine.trades.booking import Booking
from engine.trades.legs import Leg
from engine.trades.product import (
    CALENDAR_AND_DAY_COUNT,
    FLOATING_RATE,
    PAYER_OR_RECEIVER,
    SCHEDULE,
    Product,
    TicketTerms,
)
from engine.trades.regulatory import Deal, Position, average_notional, coupon_options


def legs(booking: Booking) -> list[Leg]:
    """The fixed leg and the floating leg. A payer pays the first and receives the second."""
    trade, overnight = booking.trade, booking.trade.type == "ois"
    assert trade.rate is not None
    index = booking.index(trade.index, trade.currency, trade.float_frequency)
    terms, notional = booking.terms(trade.currency, index, overnight), booking.sign * trade.notional
    if index and index.is_overnight and not trade.float_frequency:
        terms = replace(terms, float_frequency=terms.fixed_frequency)
    fixed = booking.fixed_leg(trade.currency, -notional, trade.rate, terms, index)
    floating = booking.floating_leg(trade.currency, notional, terms, index, overnight=overnight)
    if steps := booking.shares(fixed.schedule):
        return [replace(fixed, steps=steps), replace(floating, steps=steps)]
    return [fixed, floating]


def positions(deal: Deal) -> list[Position]:
    """A payer is long the rate, times any gearing (CRE52.37(3)). A cap or floor on its coupons is
    an option beside it.
    """
    trade, sign, flows = deal.booking.trade, deal.booking.sign, deal.flows
    if not (floating := flows[flows["indexed"]]).size:
        return []
    (notional, peak), gearing = average_notional(floating), trade.gearing or 1.0
    notional, sign = notional * abs(gearing), sign if gearing > 0 else -sign
    risk_legs = deal.payer_legs(sign * notional, flows[~flows["indexed"]], floating)
    swap = Position(deal.at_home(trade.currency, notional), sign, risk_legs, peak=peak)
    return [swap, *(coupon_options(deal, legs(deal.booking)[1]) if deal.options else ())]


SWAP = Product(
    legs=legs,
    positions=positions,
    asset_class="rates",
    directions=PAYER_OR_RECEIVER,
    needs=("start", "rate"),
    takes=(*FLOATING_RATE, *SCHEDULE, "final_notional", "floor", "cap"),
    conventions=("fixed_frequency", "float_frequency", *CALENDAR_AND_DAY_COUNT),
    ticket=TicketTerms("Swap", solves="rate"),
)
OVERNIGHT_SWAP = replace(
    SWAP,
    takes=tuple(name for name in SWAP.takes if name != "next_fixing"),
    conventions=CALENDAR_AND_DAY_COUNT,
    ticket=TicketTerms("Overnight-index swap", solves="rate"),
)
