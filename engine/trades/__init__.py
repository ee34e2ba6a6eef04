"""Trades as legs and options, and the products that write them in one row.

booking.py turns a row into legs, coupons.py a leg into cash flows, and regulatory.py helps a
product say what Basel's formulas see of it.
"""

from engine.trades.product import Product
from engine.trades.products import (
    basis_swap,
    cap_floor,
    cds,
    cross_currency_swap,
    equity,
    fra,
    fx_forward,
    fx_option,
    listed_legs,
    swap,
    swaption,
)

PRODUCTS: dict[str, Product] = {
    "swap": swap.SWAP,
    "fra": fra.FRA,
    "ois": swap.OVERNIGHT_SWAP,
    "cap": cap_floor.CAP,
    "floor": cap_floor.FLOOR,
    "swaption": swaption.SWAPTION,
    "fx_forward": fx_forward.FX_FORWARD,
    "fx_option": fx_option.FX_OPTION,
    "cross_currency_swap": cross_currency_swap.CROSS_CURRENCY_SWAP,
    "equity_forward": equity.EQUITY_FORWARD,
    "equity_option": equity.EQUITY_OPTION,
    "basis_swap": basis_swap.BASIS_SWAP,
    "ndf": fx_forward.NDF,
    "fx_swap": fx_forward.FX_SWAP,
    "cds": cds.CDS,
    "legs": listed_legs.LISTED_LEGS,
}
"""By the value of the `type` column."""
