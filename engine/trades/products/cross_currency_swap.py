"""Interest and notional in one currency against those in another. A leg with no rate floats."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.market import calendars
from engine.trades.booking import OPTION_FREQUENCY, Booking
from engine.trades.legs import FxReset, Leg
from engine.trades.product import (
    FLOATING_RATE,
    PAYER_OR_RECEIVER,
    SCHEDULE,
    Problem,
    Product,
    TicketTerms,
)
from engine.trades.products.swap import SWAP
from engine.trades.regulatory import (
    Deal,
    Position,
    RiskLeg,
    average_notional,
    coupon_options,
    exchange,
    quoting_order,
)


def legs(booking: Booking) -> list[Leg]:
    """The legs in `currency`, which a payer pays, and in `other_currency`.

    Each takes its own index's or currency's conventions, on the holidays of both.
    """
    trade, sign = booking.trade, booking.sign
    assert trade.other_currency and trade.other_notional
    sides = [
        (trade.currency, -sign * trade.notional, trade.rate, trade.index),
        (trade.other_currency, sign * trade.other_notional, trade.other_rate, trade.other_index),
    ]
    indices = [booking.index(name, code, trade.float_frequency) for code, _, _, name in sides]
    terms = [booking.terms(side[0], index) for side, index in zip(sides, indices, strict=True)]
    calendar, made = calendars.joint(*(each.calendar or "weekends" for each in terms)), list[Leg]()
    for (currency, notional, rate, _), index, own in zip(sides, indices, terms, strict=True):
        own = replace(own, calendar=calendar)
        if index and index.is_overnight and not trade.float_frequency:
            own = replace(own, float_frequency=OPTION_FREQUENCY)
        if rate is None:
            made.append(booking.floating_leg(currency, notional, own, index, second=bool(made)))
        else:
            made.append(booking.fixed_leg(currency, notional, rate, own, None))
    steps = booking.shares(min((leg.schedule for leg in made), key=lambda each: len(each.bounds)))
    initial, final = trade.initial_exchange is not False, trade.final_exchange is not False
    made = [
        replace(leg, steps=steps, initial_exchange=initial, final_exchange=final) for leg in made
    ]
    if trade.fx_reset:
        made[1] = replace(made[1], reset=FxReset(trade.currency, sign * trade.notional))
    return made


def currency_position(deal: Deal, streams: list[Leg]) -> list[Position]:
    """Legs in two currencies, as one exchange of their average notionals (CRE52.35, 52.37)."""
    amounts, peak = dict.fromkeys(deal.booking.trade.currencies, 0.0), 1.0
    risk_legs: dict[str, list[RiskLeg]] = {currency: [] for currency in amounts}
    today = deal.booking.context.serial
    for leg in streams:
        if not len(flows := deal.coupons(leg)):
            continue
        size, own_peak = average_notional(flows)
        if leg.reset and not leg.reset.first_is_stated:
            size = abs(deal.at_home(leg.reset.currency, leg.reset.notional))
            size /= deal.market.spot(leg.currency)
        notional, peak = float(np.copysign(size, leg.notional)), max(peak, own_peak)
        amounts[leg.currency] = max(amounts[leg.currency], notional, key=abs)
        first, last = (leg.schedule.bounds[[0, -1]] - today).tolist()
        risk_legs[leg.currency].append(
            deal.floater(leg.currency, notional, flows)
            if leg.floating
            else deal.bond(leg.currency, notional, flows, last)
        )
        if leg.initial_exchange and first > 0:
            risk_legs[leg.currency].append(deal.payment(leg.currency, -notional, first))
    if not any(amounts.values()):
        return []
    order = quoting_order(min(amounts), max(amounts), deal.market.home)
    ordered = tuple(each for currency in order for each in risk_legs[currency])
    return [replace(exchange(deal, amounts, 1), legs=ordered, peak=peak)]


def positions(deal: Deal) -> list[Position]:
    """The swap's Basel FX position, and those of any caps or floors on its first leg."""
    pair = legs(deal.booking)
    return [*currency_position(deal, pair), *coupon_options(deal, pair[0])]


def problems(row: Mapping[str, Any]) -> Iterator[Problem]:
    """A problem for each floating-rate term that the row gives to a fixed leg."""
    first_only = ("gearing", "compounding", "floor", "cap")
    for prefix, more in (("", first_only), ("other_", ())):
        if row.get(f"{prefix}rate") is None:
            continue
        if row.get(f"{prefix}spread"):
            yield f"{prefix}spread", "is given for a fixed leg", "Add it to the rate, or clear one."
        for column in (f"{prefix}index", *more):
            if row.get(column) is not None:
                yield column, "is given for a fixed leg", f"Clear it, or clear {prefix}rate."


CROSS_CURRENCY_SWAP = Product(
    legs=legs,
    positions=positions,
    problems=problems,
    asset_class="fx",
    directions=PAYER_OR_RECEIVER,
    needs=("start", "other_currency", "other_notional"),
    takes=(
        *FLOATING_RATE,
        *SCHEDULE,
        *("rate", "other_rate", "other_index", "other_spread", "other_fixing", "floor", "cap"),
        *("final_notional", "fx_reset", "initial_exchange", "final_exchange"),
    ),
    conventions=SWAP.conventions,
    ticket=TicketTerms("Cross-currency swap", solves="spread"),
)
