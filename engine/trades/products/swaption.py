"""European and Bermudan swaptions. Exercise enters the periods that start on or after its day."""

import numpy as np

from engine.market import dates
from engine.market.calendars import business_days
from engine.notes import Caution
from engine.runtime.arrays import IntArray
from engine.trades.booking import Booking
from engine.trades.contract import Contract
from engine.trades.flows import Flows, as_bonds, not_fixing_before, present_values
from engine.trades.legs import Leg
from engine.trades.options import Bermudan, Option, Swaption
from engine.trades.product import FLOATING_RATE, PAYER_OR_RECEIVER, SCHEDULE, Product, TicketTerms
from engine.trades.products import swap
from engine.trades.regulatory import Deal, Position, annuities, average_notional, leverage

_EXPIRED = Caution(
    "The option has expired, and is worth 0. If it was exercised, enter its swap.", "trades"
)


def legs(booking: Booking) -> list[Leg]:
    """The legs of the underlying swap, as the option's holder would have them."""
    return booking.listed_legs or swap.legs(booking)


def _exercise_days(booking: Booking, underlying: list[Leg]) -> IntArray:
    """All of them, the past ones too. A blank expiry is the customary notice before the start."""
    trade, context = booking.trade, booking.context
    fixed = next((leg for leg in underlying if not leg.floating), underlying[0]).schedule
    calendar, starts = fixed.calendar, fixed.bounds[:-1].tolist()
    if booking.exercise_dates:
        listed = [context.day(each, calendar, "preceding") for each in booking.exercise_dates]
        return np.unique(listed)
    rates = [leg.floating for leg in underlying if leg.floating]
    lags = (r.index.spot_lag if r.index and r.index.is_overnight else r.fixing_lag for r in rates)
    notice = max(lags, default=0)
    first = dates.shift(starts[0], -notice, calendar) if notice else starts[0]
    if trade.expiry:
        first = context.day(trade.expiry, calendar) + context.serial
        first = min(first, starts[0]) if trade.expiry <= fixed.start else first
        starts = [day for day in starts if day >= first] or [first]
        notice = len(business_days(calendar, first, starts[0] - 1)) if first < starts[0] else 0
    later = starts[1:] if trade.exercise_style == "bermudan" else []
    days = [first, *(dates.shift(day, -notice, calendar) if notice else day for day in later)]
    return np.unique(days) - context.serial


def _european(currency: str, expiry: int, flows: Flows, held: float, cash: bool) -> Option | None:
    days, amounts = as_bonds(flows)
    if not (sizeable := np.abs(amounts) > 1e-12 * np.abs(flows["notional"]).max()).any():
        return None
    first = np.flatnonzero(sizeable)[0]  # The notional may start at zero.
    days, amounts = days[first:], amounts[first:]
    return Swaption(
        currency,
        expiry=np.array([expiry]),
        start=days[:1],
        pay=days[None, 1:],
        coupons=-amounts[None, 1:] / amounts[0],
        side=float(np.sign(amounts[0])),
        size=held * np.abs(amounts[:1]),
        swap=None if cash else flows,
    )


def contract(booking: Booking, underlying: list[Leg]) -> Contract:
    """A rate that would fix in the day or two before an exercise is taken to fix on it."""
    trade = booking.trade
    days, notes = _exercise_days(booking, underlying), []
    if trade.expiry and trade.expiry > booking.context.today:
        moved = dates.adjust(trade.expiry, underlying[0].schedule.calendar)
        if moved != trade.expiry:
            notes.append(
                f"The expiry, {trade.expiry}, is not a business day, and is taken to be {moved}."
            )
    if days[-1] <= 0:
        return Contract(notes=(_EXPIRED,))
    if days[0] <= 0:
        notes.append(
            "The option is taken not to have been exercised on the dates that have passed."
        )
    flows, days = booking.laid_out(underlying).flows, days[days > 0]
    last_chance = np.searchsorted(days, flows["accrual_start"], "right") - 1
    flows, last_chance = flows[last_chance >= 0], last_chance[last_chance >= 0]
    if not len(flows):
        return Contract(notes=("No period starts after the exercise, so the option is worth 0.",))
    unfixed = flows["indexed"] & ~flows["overnight"]
    flows["known"][unfixed] = flows["estimated"][unfixed] = False
    curve = booking.context.discount_curve(trade.currency)
    flows, days = not_fixing_before(flows, days[last_chance], curve), days[: last_chance.max() + 1]
    held, cash = -1.0 if trade.position == "short" else 1.0, trade.settlement == "cash"
    option: Option | None = Bermudan(trade.currency, days, flows, last_chance, held, cash)
    if len(days) == 1:
        option = _european(trade.currency, int(days[0]), flows, held, cash)
    return Contract(options=(option,) if option else (), notes=tuple(notes))


def positions(deal: Deal) -> list[Position]:
    """A payer's is a call on the forward swap rate. Its delta runs to the last exercise (CRE52.40),
    and its underlying from the first. In cash it ends when it is exercised (CRE52.32).
    """
    if not deal.options:
        return []
    (option,), booking, trade = deal.options, deal.booking, deal.booking.trade
    assert isinstance(option, Swaption | Bermudan)
    days = option.exercise if isinstance(option, Bermudan) else option.expiry
    flows = booking.laid_out(underlying := legs(booking)).flows
    flows = flows[flows["accrual_start"] >= days[0]]
    fixed, floating = flows[~flows["indexed"]], flows[flows["indexed"]]
    if not (len(fixed) and len(floating) and (weights := annuities(deal, fixed)).any()):
        return []
    curve, strike = deal.market.model(trade.currency).curve, weights @ fixed["rate"] / weights.sum()
    forward = strike + booking.sign * present_values(flows, curve).sum() / weights.sum()
    terms = forward, strike if trade.rate is None else trade.rate, days[-1]
    sign, columns = deal.as_option(trade.position != "short", booking.sign > 0, *terms)
    if trade.settlement == "cash":
        columns["maturity_years"] = deal.years(days[-1])
    if not trade.start or trade.start < booking.context.today or booking.exercise_dates:
        columns["start_years"] = deal.years(flows["accrual_start"].min())
    notional, peak = average_notional(floating)
    notional *= abs(leverage(underlying))
    risk_legs = deal.payer_legs(sign * notional, fixed, floating)
    return [Position(deal.at_home(trade.currency, notional), sign, risk_legs, columns, peak)]


_FIXINGS = ("current_fixing", "next_fixing")
SWAPTION = Product(
    contract=contract,
    legs=legs,
    positions=positions,
    asset_class="rates",
    directions=PAYER_OR_RECEIVER,
    needs=("start", "rate", "position"),
    takes=(
        *(name for name in FLOATING_RATE if name not in _FIXINGS),
        *SCHEDULE,
        *("final_notional", "expiry", "settlement", "exercise_style"),
    ),
    conventions=swap.SWAP.conventions,
    ticket=TicketTerms(
        "Swaption, bought", "rate", priced_as="swap", starts_in="1Y", terms={"position": "long"}
    ),
)
