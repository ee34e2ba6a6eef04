"""A fixed-for-floating swap. The floating rate is set in advance, for the coupon's own period."""

import numpy as np

from engine.market import dates
from engine.trades.flows import Flows, Terms, periods, set_index_rates


def _leg(terms: Terms, frequency: str, day_count: str) -> Flows:
    calendar = terms.conventions.calendar
    bounds = dates.schedule(
        terms.start, terms.maturity, frequency, calendar, terms.stub, terms.end_of_month
    )
    flows = periods(terms, bounds, day_count)
    return flows[flows["pay"] > 0]


def swap(terms: Terms) -> Flows:
    market = terms.conventions
    fixed = _leg(terms, market.fixed_frequency, market.day_count)
    fixed["known"], fixed["rate"] = True, terms.rate
    fixed["amount"] = -terms.notional * terms.rate * fixed["accrual"]

    floating = _leg(terms, market.float_frequency, market.float_day_count)
    set_index_rates(terms, floating)
    floating["rate"] += terms.spread
    floating["amount"] = terms.notional * floating["rate"] * floating["accrual"]
    floating["at_start"] = terms.notional
    floating["at_end"] = -terms.notional * (1 - terms.spread * floating["accrual"])
    return np.concatenate([fixed, floating])
