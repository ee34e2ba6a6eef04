"""FX forwards, non-deliverable forwards and FX swaps. A long position buys `currency`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from engine.market import dates
from engine.notes import Caution
from engine.trades.booking import Booking
from engine.trades.contract import Contract, combined
from engine.trades.coupons import FX_FIXING_LAG, linked
from engine.trades.flows import joined, payments
from engine.trades.legs import Leg
from engine.trades.product import LONG_OR_SHORT, Problem, Product, TicketTerms
from engine.trades.regulatory import Deal, Position, exchange

_SETTLEMENT_CURRENCIES = ("USD", "EUR")
"""Unless it says otherwise, an NDF pays the first of these that is in its pair."""
_NDF_COLUMNS = ("ndf_fixed_on", "ndf_fixed_at", "settlement_currency")


def day_of(booking: Booking, when: date) -> int:
    """The days from today to a date, moved off the holidays of both currencies."""
    rule = (booking.trade.business_day_convention or dates.USUAL_RULE).removesuffix("_unadjusted")
    return booking.context.day(when, booking.calendar, rule)


def amounts(booking: Booking, strike: float | None, sign: float = 1.0) -> dict[str, float]:
    """What the bank receives in each currency, if it deals its notional at this rate."""
    trade, bought = booking.trade, sign * booking.sign * booking.trade.notional
    assert trade.other_currency and strike
    return {trade.currency: bought, trade.other_currency: -bought * strike}


def _delivery(day: int, received: dict[str, float]) -> Contract:
    return Contract(joined(payments(code, day, amount) for code, amount in received.items()))


def _is_non_deliverable(row: Mapping[str, Any]) -> bool:
    return row.get("type") == "ndf" or any(row.get(name) is not None for name in _NDF_COLUMNS)


def _settles_in(row: Mapping[str, Any]) -> str | None:
    pair = row.get("currency"), row.get("other_currency")
    usual = (code for code in _SETTLEMENT_CURRENCIES if code in pair)
    return row.get("settlement_currency") or next(usual, None)


def _cash_settlement(booking: Booking, day: int) -> Contract:
    """The other currency's amount is turned into the settlement currency at the fixing."""
    trade, context, received = (
        booking.trade,
        booking.context,
        amounts(booking, booking.trade.strike),
    )
    paid_in = _settles_in(vars(trade)) or trade.currency
    (other,) = received.keys() - {paid_in}
    if trade.ndf_fixed_at:
        rate = 1 / trade.ndf_fixed_at if paid_in == trade.currency else trade.ndf_fixed_at
        fixed = Contract(payments(paid_in, day, received[paid_in] + received[other] * rate))
        if trade.ndf_fixed_on and trade.ndf_fixed_on > context.today:
            note = "The stated NDF fixing is used, though its fixing date is still to come."
            return replace(fixed, notes=(note,))
        return fixed
    fixing = dates.shift(context.serial + day, -FX_FIXING_LAG, booking.calendar) - context.serial
    if trade.ndf_fixed_on:
        fixing = min((trade.ndf_fixed_on - context.today).days, day)
    floating = payments(paid_in, day, received[other])
    option = linked(floating, other, np.array([fixing]), np.array([day]), context)
    notes: list[str] = []
    if fixing < 0:
        notes.append(
            Caution(
                "The exchange rate has been fixed, but ndf_fixed_at is blank, so today's spot is "
                f"used. Each 1% of difference is worth about {abs(received[paid_in]) / 100:,.0f} "
                f"{paid_in}.",
                "trades",
            )
        )
    return Contract(payments(paid_in, day, received[paid_in]), (option,), notes=tuple(notes))


def forward(booking: Booking, legs: list[Leg]) -> Contract:
    """The forward's exchange at maturity, or its cash settlement if it is non-deliverable."""
    day = day_of(booking, booking.trade.maturity)
    if day > 0 and _is_non_deliverable(vars(booking.trade)):
        return _cash_settlement(booking, day)
    return _delivery(day, amounts(booking, booking.trade.strike))


def forward_positions(deal: Deal) -> list[Position]:
    """The forward's Basel FX position, or none once it has settled."""
    booking = deal.booking
    day = day_of(booking, booking.trade.maturity)
    return [exchange(deal, amounts(booking, booking.trade.strike), day)] if day > 0 else []


def swap(booking: Booking, legs: list[Leg]) -> Contract:
    """A long one sells `currency` on `start` at `near_strike`, and buys it back at `strike`."""
    assert booking.trade.start
    near = amounts(booking, booking.trade.near_strike, -1.0)
    return combined([_delivery(day_of(booking, booking.trade.start), near), forward(booking, legs)])


def swap_positions(deal: Deal) -> list[Position]:
    """Each exchange that is still to come is a forward."""
    booking, start = deal.booking, deal.booking.trade.start
    if not start or (day := day_of(booking, start)) <= 0:
        return forward_positions(deal)
    near = exchange(deal, amounts(booking, booking.trade.near_strike, -1.0), day)
    years = {
        "maturity_years": deal.years(start),
        "start_years": 0.0,
        "end_years": deal.years(start),
    }
    legs = tuple(replace(leg, years=deal.years(start)) for leg in near.legs)
    return [*forward_positions(deal), replace(near, legs=legs, columns=near.columns | years)]


def problems(row: Mapping[str, Any]) -> Iterator[Problem]:
    """The problems in a non-deliverable forward's settlement currency and fixing date."""
    pair = row.get("currency"), row.get("other_currency")
    if _is_non_deliverable(row) and None not in pair and _settles_in(row) not in pair:
        yield "settlement_currency", f"is neither {pair[0]} nor {pair[1]}", "Name one of the two."
    fixing, maturity = row.get("ndf_fixed_on"), row.get("maturity")
    if fixing and maturity and fixing > maturity:
        yield "ndf_fixed_on", f"is after its settlement, {maturity}", "Correct one of the dates."


FX_FORWARD = Product(
    contract=forward,
    positions=forward_positions,
    problems=problems,
    asset_class="fx",
    directions=LONG_OR_SHORT,
    needs=("other_currency", "strike"),
    takes=("start", "business_day_convention", *_NDF_COLUMNS),
    ticket=TicketTerms("FX forward", solves="strike"),
)
NDF = replace(FX_FORWARD, ticket=None)
FX_SWAP = Product(
    contract=swap,
    positions=swap_positions,
    asset_class="fx",
    directions=LONG_OR_SHORT,
    needs=("start", "other_currency", "strike", "near_strike"),
    takes=("business_day_convention",),
)
