"""One floating rate against another in the same currency. A payer pays `index` with its spread."""

from dataclasses import replace

from engine.trades.booking import OPTION_FREQUENCY, Booking
from engine.trades.legs import Leg
from engine.trades.product import FLOATING_RATE, PAYER_OR_RECEIVER, SCHEDULE, Product
from engine.trades.regulatory import Deal, Position, average_notional, coupon_options, leverage


def legs(booking: Booking) -> list[Leg]:
    """The legs on `index` and `other_index`. An overnight leg pays as often as the other."""
    trade, currency = booking.trade, booking.trade.currency
    named = (booking.index(name, currency) for name in (trade.index, trade.other_index))
    first, second = (index for index in named if index)
    tenors = [index.tenor for index in (first, second) if not index.is_overnight]
    calendar = trade.calendar or f"{first.swap_calendar}+{second.swap_calendar}"
    made: list[Leg] = []
    for index, sign in ((first, -booking.sign), (second, booking.sign)):
        usual = (*tenors, OPTION_FREQUENCY)[0] if index.is_overnight else index.tenor
        terms = booking.terms(currency, index)
        terms = replace(terms, calendar=calendar, float_frequency=trade.float_frequency or usual)
        notional = sign * trade.notional
        made.append(booking.floating_leg(currency, notional, terms, index, second=bool(made)))
    steps = booking.shares(min((leg.schedule for leg in made), key=lambda each: len(each.bounds)))
    return [replace(leg, steps=steps) for leg in made]


def _received(leg: Leg) -> float:
    """How many times the bank receives a floating leg's index."""
    return leverage([leg]) * (1.0 if leg.notional > 0 else -1.0)


def basis_position(deal: Deal, pair: list[Leg]) -> list[Position]:
    """Each pair of indices is a hedging set of its own (CRE52.46). It is long if the bank receives
    the index whose name comes first. The larger gearing multiplies the notional (CRE52.37(3)).
    """
    names = [leg.floating.index.name for leg in pair if leg.floating and leg.floating.index]
    live = [(leg, flows) for leg in pair if len(flows := deal.coupons(leg))]
    if not live:
        return []
    notional, peak = max(average_notional(flows) for _, flows in live)
    currency, first = pair[0].currency, pair[names.index(min(names))]
    risk_legs = tuple(
        deal.floater(currency, notional * _received(leg), flows) for leg, flows in live
    )
    columns = {"risk_kind": "basis", "entity": "/".join(sorted(names))}
    sign, notional = 1.0 if _received(first) > 0 else -1.0, notional * abs(leverage(pair))
    return [Position(deal.at_home(currency, notional), sign, risk_legs, columns, peak)]


def positions(deal: Deal) -> list[Position]:
    """The swap's Basel position in the basis, and those of any caps or floors on its first leg."""
    pair = legs(deal.booking)
    return [*basis_position(deal, pair), *coupon_options(deal, pair[0])]


BASIS_SWAP = Product(
    legs=legs,
    positions=positions,
    asset_class="rates",
    directions=PAYER_OR_RECEIVER,
    needs=("start", "index", "other_index"),
    takes=(
        *FLOATING_RATE,
        *SCHEDULE,
        "other_spread",
        "other_fixing",
        "final_notional",
        "floor",
        "cap",
    ),
)
