"""A European call or put on `currency`, struck in `other_currency` and delivered at maturity."""

from dataclasses import replace

from engine.notes import Caution
from engine.trades.booking import Booking
from engine.trades.contract import Contract
from engine.trades.legs import Leg
from engine.trades.options import AssetOption
from engine.trades.product import LONG_OR_SHORT, Product, TicketTerms
from engine.trades.products.fx_forward import amounts, day_of
from engine.trades.regulatory import Deal, Position, exchange, quoting_order


def contract(booking: Booking, legs: list[Leg]) -> Contract:
    """The option, or an empty contract once it has expired."""
    trade = booking.trade
    assert trade.other_currency and trade.strike
    delivery = day_of(booking, trade.maturity)
    expiry = (
        min((trade.expiry - booking.context.today).days, delivery) if trade.expiry else delivery
    )
    if delivery <= 0:
        return Contract()
    if expiry <= 0:
        note = Caution(
            "The option has expired, and is worth 0. If it was exercised, enter its delivery as "
            "a forward.",
            "trades",
        )
        return Contract(notes=(note,))
    units, side = booking.sign * trade.notional, 1.0 if trade.option_type == "call" else -1.0
    terms = trade.currency, units, trade.strike, side, expiry, delivery
    return Contract(options=(AssetOption(trade.other_currency, *terms),))


def positions(deal: Deal) -> list[Position]:
    """A call on one currency of a pair is a put on the other: it is restated on the first."""
    if not deal.options:
        return []
    (option,), booking = deal.options, deal.booking
    assert isinstance(option, AssetOption)
    base, counter = quoting_order(option.asset, option.currency, deal.market.home)
    received, day = amounts(booking, option.strike, option.side), option.delivery
    worth = [deal.market.spot(code) * deal.discount(code, day) for code in (base, counter)]
    call, strike = (option.side > 0) == (option.asset == base), -received[counter] / received[base]
    _, columns = deal.as_option(booking.sign > 0, call, worth[0] / worth[1], strike, option.expiry)
    position = exchange(deal, received, day)
    return [replace(position, columns=position.columns | columns)]


FX_OPTION = Product(
    contract=contract,
    positions=positions,
    asset_class="fx",
    directions=LONG_OR_SHORT,
    needs=("other_currency", "strike", "option_type"),
    takes=("start", "expiry", "business_day_convention"),
    ticket=TicketTerms("FX call option", "strike", "fx_forward", terms={"option_type": "call"}),
)
