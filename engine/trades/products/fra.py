"""A forward rate agreement. It settles N τ (L − K)/(1 + τ L) at the start of its period."""

from dataclasses import replace

from engine.market import dates
from engine.trades.booking import Booking
from engine.trades.contract import Contract, TermError
from engine.trades.floating_rates import project
from engine.trades.legs import Leg
from engine.trades.product import CALENDAR_AND_DAY_COUNT, PAYER_OR_RECEIVER, Product, TicketTerms
from engine.trades.regulatory import Deal, Position


def contract(booking: Booking, legs: list[Leg]) -> Contract:
    """One flow. Its `rate` is the floating rate L, without the spread."""
    trade, context = booking.trade, booking.context
    assert trade.start and trade.rate is not None
    months = f"{max(round((trade.maturity - trade.start).days / 30.4), 1)}M"
    index = booking.index(trade.index, trade.currency, months if months in dates.PERIODS else None)
    if index and index.is_overnight:
        problem = "is an overnight rate, which is not known when an FRA settles"
        raise TermError("index", problem, "Enter a swap with both frequencies as once.")
    terms, notional = booking.terms(trade.currency, index), booking.sign * trade.notional
    terms = replace(terms, float_frequency=index.tenor if index else terms.float_frequency or "3M")
    leg = booking.floating_leg(trade.currency, notional, terms, index)
    assert leg.floating
    schedule = replace(leg.schedule, maturity=trade.maturity, frequency=dates.ONCE, payment_lag=0)
    leg = replace(leg, schedule=schedule, floating=replace(leg.floating, spread=0.0))
    flows = leg.periods(context.serial)
    flows["pay"] = flows["start"]
    if not (flows := flows[flows["pay"] > 0]).size:
        return Contract()
    rates = project(leg, flows, context)
    repayment = notional * (1 + (trade.rate - (trade.spread or 0.0)) * flows["accrual"])
    flows["amount"] = notional - repayment / (1 + flows["rate"] * flows["accrual"])
    # The repayment is discounted at L, which moves with the bond that matures on `end`.
    factors = [context.discounts(trade.currency, flows[day]) for day in ("pay", "end")]
    discounted = repayment / (1 + rates.forward * flows["accrual"])
    flows["start"], flows["at_start"] = flows["pay"], notional
    flows["at_end"] = -discounted * factors[0] / factors[1]
    return Contract(flows, estimates=rates.estimates)


def positions(deal: Deal) -> list[Position]:
    """The FRA's Basel position, which matures when it settles, at the start of its period."""
    trade, sign, flows = deal.booking.trade, deal.booking.sign, deal.flows
    if not (trade.start and len(flows)):
        return []
    legs = deal.payer_legs(sign * trade.notional, flows[:0], flows)
    columns = {"maturity_years": deal.years(trade.start)}
    return [Position(deal.at_home(trade.currency, trade.notional), sign, legs, columns)]


FRA = Product(
    contract=contract,
    positions=positions,
    asset_class="rates",
    directions=PAYER_OR_RECEIVER,
    needs=("start", "rate"),
    takes=("index", "spread", "current_fixing", "next_fixing", "business_day_convention"),
    conventions=CALENDAR_AND_DAY_COUNT,
    ticket=TicketTerms("FRA", solves="rate", starts_in="tenor", runs_for="6M"),
)
