"""Past fixings that were estimated from today's curve, which a stress of it must not move."""

from typing import Any

import numpy as np

from engine.analyses.book.book import Book
from engine.market.dates import YEAR
from engine.scenario.trades import Trade

_WITHOUT_SPREAD = ("fra", "cap", "floor")
"""Their flows' rates leave the spread out."""


def _rate(book: Book, trade: Trade, flow: Any) -> float:
    if flow["overnight"]:
        past, curve = -flow["start"], book.simulated.market.curves.discount(trade.currency)
        accrued = flow["accrual"] * past / (flow["end"] - flow["start"])
        return float((curve.discount(1 / YEAR) ** -past - 1) / accrued) if accrued else 0.0
    spread = trade.spread if flow["currency"] == trade.currency else trade.other_spread
    return float(flow["rate"] - (spread or 0.0) * (trade.type not in _WITHOUT_SPREAD))


def estimated_fixings(book: Book, currencies: set[str]) -> dict[str, dict[str, float]]:
    """By trade and column: the values that leave it worth the same when they are filled in."""
    found: dict[str, dict[str, float]] = {}
    for netting_set in book.netting_sets.values():
        flows = netting_set.trade_set.flows
        fixed = flows[flows["indexed"] & (flows["known"] | flows["estimated"])]
        for at in np.flatnonzero(fixed["estimated"]):
            flow = fixed[at]
            trade, currency = netting_set.trades[flow["trade"]], str(flow["currency"])
            is_first_leg = currency == trade.currency
            columns = ("current_fixing", "next_fixing") if is_first_leg else ("other_fixing",)
            earlier = fixed[np.searchsorted(fixed["trade"], flow["trade"]) : at]
            place = np.count_nonzero(earlier["currency"] == currency)
            if currency in currencies and place < len(columns):
                found.setdefault(trade.trade_id, {})[columns[place]] = _rate(book, trade, flow)
    return found
