"""Any other trade in interest rates, written out in the legs table. `short` reverses every leg."""

from dataclasses import replace

import numpy as np

from engine.trades.booking import Booking
from engine.trades.flows import joined
from engine.trades.legs import Leg
from engine.trades.product import LONG_OR_SHORT, Product
from engine.trades.products.basis_swap import basis_position
from engine.trades.products.cross_currency_swap import currency_position
from engine.trades.regulatory import (
    Deal,
    Position,
    average_notional,
    coupon_options,
    exchange,
    leverage,
)


def legs(booking: Booking) -> list[Leg]:
    """The trade's legs from the legs table, with their notionals reversed if it is short."""
    sign = booking.sign
    return [
        replace(
            leg,
            notional=sign * leg.notional,
            reset=leg.reset and replace(leg.reset, notional=sign * leg.reset.notional),
        )
        for leg in booking.listed_legs
    ]


def _rate_position(deal: Deal, streams: list[Leg]) -> list[Position]:
    """It is long the rate if it receives more floating interest, or pays more fixed, than not."""
    flows = joined(map(deal.coupons, streams))
    floating, fixed = flows[flows["indexed"]], flows[~flows["indexed"]]
    main, currency = floating if len(floating) else fixed, streams[0].currency
    if not len(main):
        return []
    lean = np.where(flows["indexed"], 1, -1) * flows["notional"] @ flows["accrual"]
    sign, (notional, peak) = 1.0 if lean >= 0 else -1.0, average_notional(main)
    if (gearing := leverage(streams)) < 0:  # An inverse floater's receiver loses as rates rise.
        sign = -float(np.sign(floating["notional"].sum())) or sign
    notional, risk_legs = notional * abs(gearing), []
    if len(fixed):
        risk_legs.append(deal.bond(currency, -sign * notional, fixed, fixed["accrual_end"].max()))
    if len(floating):
        risk_legs.append(deal.floater(currency, sign * notional, floating))
    columns = {"start_years": deal.years(flows["accrual_start"].min())}
    return [Position(deal.at_home(currency, notional), sign, tuple(risk_legs), columns, peak)]


def _payments_position(deal: Deal) -> list[Position]:
    """Single payments alone are an FX forward if they are in both of the trade's currencies."""
    flows, currencies = deal.all_flows, deal.booking.trade.currencies
    amounts = {code: float(flows["amount"][flows["currency"] == code].sum()) for code in currencies}
    if len(amounts) < 2 or not all(amounts.values()):
        return []
    return [exchange(deal, amounts, int(flows["pay"].max()))]


def positions(deal: Deal) -> list[Position]:
    """The Basel positions: one currency, basis or rate swap, and an option per cap or floor."""
    every = legs(deal.booking)
    streams = [leg for leg in every if not leg.options_only]
    indices = {leg.floating and leg.floating.index for leg in streams}
    if not every:
        linear = _payments_position(deal)
    elif len({leg.currency for leg in streams}) > 1:
        linear = currency_position(deal, streams)
    elif len(indices) == len(streams) == 2 and None not in indices:
        linear = basis_position(deal, streams)
    else:
        linear = _rate_position(deal, streams) if streams else []
    return [*linear, *(option for leg in every for option in coupon_options(deal, leg))]


LISTED_LEGS = Product(
    legs=legs,
    positions=positions,
    asset_class="rates",
    directions=LONG_OR_SHORT,
    needs=(),
    takes=("start", "other_currency", "other_notional"),
)
