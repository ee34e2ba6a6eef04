"""Cash flows: the common language of products and pricers."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from engine.market import dates
from engine.market.conventions import Conventions
from engine.market.curves import Curve
from engine.runtime.arrays import FloatArray, IntArray

FLOW = np.dtype(
    [
        ("trade", "i8"),
        ("indexed", "?"),  # Set by the floating rate, whether or not that is known yet.
        ("known", "?"),
        ("estimated", "?"),  # Fixed in the past, at a rate that was not given.
        ("fixing", "i8"),
        ("start", "i8"),
        ("end", "i8"),
        ("pay", "i8"),
        ("accrual", "f8"),
        ("rate", "f8"),
        ("amount", "f8"),
        ("at_start", "f8"),
        ("at_end", "f8"),
    ]
)
Flows = NDArray[np.void]
"""Days count from the valuation date, and amounts are signed from the bank's side.

A known flow pays `amount` on `pay`. Any other is worth at_start·P(t, start) + at_end·P(t, end)
until it fixes; that value, carried to `pay`, is then its amount. Until then `rate` and `amount`
are today's forward estimates.
"""


@dataclass(frozen=True)
class Terms:
    """A trade with no blanks left. `notional` is positive for the payer of the fixed rate."""

    today: date
    curve: Curve
    notional: float
    start: date
    maturity: date
    rate: float
    spread: float
    conventions: Conventions
    stub: str
    end_of_month: bool
    fixings: tuple[float | None, ...]


def periods(terms: Terms, bounds: IntArray, day_count: str) -> Flows:
    """One flow for each period between serial dates, paid at its end."""
    flows = np.zeros(max(len(bounds) - 1, 0), FLOW)
    days = bounds - dates.serial(terms.today)
    flows["start"], flows["end"], flows["pay"] = days[:-1], days[1:], days[1:]
    flows["accrual"] = dates.accruals(bounds, day_count)
    return flows


def set_index_rates(terms: Terms, flows: Flows) -> None:
    """Fill in fixing days and rates: those given for past fixings, else the curve's forwards."""
    today, market = dates.serial(terms.today), terms.conventions
    starts = (flows["start"] + today).tolist()
    fixings = [dates.shift(start, -market.fixing_lag, market.calendar) for start in starts]
    flows["indexed"], flows["fixing"] = True, np.array(fixings, np.int64) - today

    begin = np.maximum(flows["start"], 0)
    discount = terms.curve.discount
    growth = discount(begin / dates.YEAR) / discount(flows["end"] / dates.YEAR) - 1
    left = flows["accrual"] * (flows["end"] - begin) / (flows["end"] - flows["start"])
    flows["rate"] = np.divide(growth, left, out=np.zeros(len(flows)), where=left > 0)

    given = iter(terms.fixings)
    for index in np.flatnonzero(flows["fixing"] <= 0):
        rate = next(given, None)
        if rate is not None:
            flows["rate"][index] = rate
        flows["estimated"][index] = rate is None and flows["fixing"][index] < 0
        flows["known"][index] = True


def present_values(flows: Flows, curve: Curve) -> FloatArray:
    return np.asarray(flows["amount"] * curve.discount(flows["pay"] / dates.YEAR))
