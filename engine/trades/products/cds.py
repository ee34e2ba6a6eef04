"""The single-name credit default swap. Long is the buyer of protection, who pays `rate` a year.

Premiums are quarterly, rolled back from the maturity, on ACT/360. One that matures on 20 March,
June, September or December is a standard contract, as in `engine/market/cds.py`.
"""

import numpy as np

from engine.market import cds
from engine.notes import Caution
from engine.trades.booking import Booking
from engine.trades.contract import Contract
from engine.trades.legs import Leg
from engine.trades.options import CreditSwap
from engine.trades.product import LONG_OR_SHORT, Product
from engine.trades.regulatory import Deal, Position

_USUAL_COUPONS = (1e-4, 0.25)


def contract(booking: Booking, legs: list[Leg]) -> Contract:
    """The protection and the premiums that are still to come. It is empty once all are paid."""
    trade, context = booking.trade, booking.context
    assert trade.underlying and trade.start and trade.rate is not None
    bounds, paid_on = (days - context.serial for days in cds.periods(trade.start, trade.maturity))
    if paid_on[-1] <= 0:
        return Contract()
    name, first = context.reference(trade.underlying), int(np.argmax(paid_on > 0))
    swap = CreditSwap(
        trade.currency,
        name=name.name,
        credit=name.credit,
        intensity=name.intensity,
        size=booking.sign * trade.notional,
        coupon=trade.rate,
        bounds=bounds[first:],
        paid_on=paid_on[first:],
    )
    usual = trade.rate == 0 or _USUAL_COUPONS[0] <= trade.rate <= _USUAL_COUPONS[1]
    note = Caution(
        f"The rate is a premium of {1e4 * trade.rate:,.4g} bp a year. Check the unit.", "trades"
    )
    return Contract(options=(swap,), notes=() if usual else (note,))


def positions(deal: Deal) -> list[Position]:
    """Bought protection gains when the spread widens. The reference's rating sets the factor."""
    if not deal.options:
        return []
    (swap,) = deal.options
    assert isinstance(swap, CreditSwap)
    columns: dict[str, object] = {
        "subclass": deal.booking.context.reference(swap.name).rating or "unrated"
    }
    if swap.size < 0:
        columns["unpaid_premium"] = deal.at_home(swap.currency, abs(swap.premiums.sum()))
    return [Position(deal.at_home(swap.currency, abs(swap.size)), deal.booking.sign, (), columns)]


CDS = Product(
    contract=contract,
    positions=positions,
    asset_class="credit",
    directions=LONG_OR_SHORT,
    needs=("underlying", "start", "rate"),
)
