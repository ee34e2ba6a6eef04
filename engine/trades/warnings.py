"""Where a trade's terms, as they were read, may not be the ones that were meant."""

from collections.abc import Iterator

import numpy as np

from engine.market import dates
from engine.market.indices import customary_index, overnight_index
from engine.notes import Caution
from engine.trades.booking import Booking
from engine.trades.contract import Contract
from engine.trades.legs import Leg

_OPTIONS = ("cap", "floor", "swaption", "fx_option", "equity_option")
_TINY_STUB = 5
"""A first period of no more days than this is more likely a mistake than a term."""


def _ceased(booking: Booking, leg: Leg) -> Iterator[str]:
    trade, terms = booking.trade, leg.floating
    if not terms or trade.type == "ois":
        return
    index = terms.index or customary_index(leg.currency)
    if not (index and index.ceased and index.ceased < booking.context.today):
        return
    family, successor = index.name.removesuffix(f"-{index.tenor}"), overnight_index(leg.currency)
    ended = f"{family}, which ended on {index.ceased}"
    if terms.index:
        yield Caution(
            f"The index is {ended}, and is priced as if it went on. Enter its fallback's terms.",
            "trades",
        )
    elif not (trade.float_frequency and trade.day_count):
        example = f", such as {successor.name}" if successor else ""
        yield Caution(
            f"No index is named, so the conventions are those of {ended}. Name the index{example}.",
            "trades",
        )


def _tiny_stub(booking: Booking, leg: Leg) -> Iterator[str]:
    schedule, bounds = leg.schedule, leg.schedule.bounds
    placed = booking.trade.stub or schedule.roll or schedule.first_regular or booking.leg_rows
    if placed or len(bounds) < 3 or bounds[1] - bounds[0] > _TINY_STUB:
        return
    # A date that was moved is a business day, and follows a holiday or ends its month.
    last, calendar = dates.serial(schedule.maturity), schedule.calendar
    after_holiday = dates.shift(last, -1, calendar) < last - 1
    if last == bounds[-1] and (after_holiday or dates.is_month_end(schedule.maturity, calendar)):
        yield Caution(
            "The periods are counted back from the maturity, which leaves a first period of only "
            "a few days and may shift every coupon. If the maturity was already moved off a "
            "holiday, give the unmoved date, or the start's day of the month as the roll.",
            "trades",
        )


def _unused_fixings(leg: Leg, number: int, contract: Contract, today: int) -> Iterator[str]:
    stated = leg.floating.stated if leg.floating else ()
    if all(rate is None for _, rate in stated):
        return
    flows = contract.flows
    fixed = (flows["leg"] == number) & flows["indexed"] & flows["known"]
    assert leg.floating
    is_term = leg.floating.compounding == "simple"
    begun = np.count_nonzero(fixed) if is_term else int(leg.schedule.bounds[0] < today)
    for column, rate in stated[begun:]:
        if rate is not None:
            yield f"The {column} is not used, since that rate has not fixed yet."
    if begun and not is_term and stated[0][1] is not None:
        yield Caution(
            f"The {stated[0][0]} is taken as the rate compounded since its period began, not as "
            "the latest day's. To use each day's rate, clear it, name the index and fill in the "
            "table of fixings.",
            "fixings",
        )


def _odd_premium(booking: Booking) -> Iterator[str]:
    """Systems list a premium with no sign, or as a cash flow, which is the reverse of ours."""
    trade = booking.trade
    if not (trade.premium and trade.premium_date and trade.type in _OPTIONS):
        return
    is_bought = (trade.position or trade.direction) != "short"
    if trade.premium_date > booking.context.today and is_bought != (trade.premium > 0):
        does = "receive the premium of a bought" if is_bought else "pay the premium of a sold"
        yield Caution(
            f"The bank is taken to {does} option, since a positive premium is one that it pays. "
            f"The other sign would move the value by about {2 * abs(trade.premium):,.0f} "
            f"{trade.premium_currency or trade.currency}.",
            "trades",
        )


def _borrowed_day_count(booking: Booking, legs: list[Leg]) -> Iterator[str]:
    trade = booking.trade
    if not trade.day_count or trade.float_day_count or booking.leg_rows:
        return
    indices = [leg.floating.index for leg in legs if leg.floating and leg.floating.index]
    if (
        any(not leg.floating for leg in legs)
        and indices
        and indices[0].day_count != trade.day_count
    ):
        yield Caution(
            f"The day_count, {trade.day_count}, serves the floating leg too, though "
            f"{indices[0].name} accrues on {indices[0].day_count}. Give the float_day_count.",
            "trades",
        )


def term_notes(booking: Booking, legs: list[Leg], contract: Contract) -> Iterator[str]:
    """Notes on a trade that is still live, from its legs and what they pay."""
    trade = booking.trade
    for number, leg in enumerate(legs):
        yield from _ceased(booking, leg)
        yield from _tiny_stub(booking, leg)
        yield from _unused_fixings(leg, number, contract, booking.context.serial)
    yield from _odd_premium(booking)
    yield from _borrowed_day_count(booking, legs)
    if trade.final_notional is not None and legs and len(legs[0].steps) < 2:
        yield Caution(
            "The final_notional is not used: it is reached on the fixed leg's dates, and that "
            "leg has one period. Shorten the fixed_frequency, or give notional_steps.",
            "trades",
        )
    for column, rate in (("current_fixing", trade.rate), ("other_fixing", trade.other_rate)):
        if trade.other_notional and rate is not None and getattr(trade, column) is not None:
            yield f"The {column} is not used, since that leg pays a fixed rate."
