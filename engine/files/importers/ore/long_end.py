"""The market file's swap quotes that carry a curve on beyond the end of ORE's curves report."""

from collections.abc import Callable
from datetime import date

import numpy as np

from engine.files.importers import names
from engine.files.importers.legs import Row
from engine.files.importers.ore.inputs import Inputs
from engine.market import dates
from engine.market.indices import Index

_SAME_RATE = 0.5e-4
_LEAST_GAP_DAYS = 180
"""A quote that ends sooner after the report would turn a small mismatch into a wild forward."""
Factors = Callable[[date], float]


def _par_rate(
    index: Index, start: date, end: date, projection: Factors, discount: Factors
) -> float:
    """The fixed rate of the customary swap on an index, apart from any payment lag."""
    floating, fixed = (
        dates.schedule(start, end, frequency, index.swap_calendar, "short_front")
        for frequency in (index.frequency, index.fixed_frequency)
    )

    def on(curve: Factors, days: list[int]) -> list[float]:
        return [curve(dates.from_serial(day)) for day in days]

    factors = np.array(on(projection, floating.tolist()))
    interest = (factors[:-1] / factors[1:] - 1) @ on(discount, floating[1:].tolist())
    annuity = dates.accruals(fixed, index.fixed_day_count) @ on(discount, fixed[1:].tolist())
    return float(interest / annuity)


def later_quotes(
    inputs: Inputs, index: Index, last_day: date, projection: Factors, discount: Factors
) -> list[Row]:
    """Rows of `curves` for the swaps on an index that end after the report's `last_day`.

    The report does not say which quotes it came from. So these are taken only if its curves give
    the quoted rate for the longest such swap that they cover.
    """
    spot = dates.shift(dates.serial(inputs.today), index.spot_lag, index.swap_calendar)
    start, period = dates.from_serial(spot), "1D" if index.is_overnight else index.tenor
    quotes = {
        dates.add_tenor(start, term): (key[-1], rate)
        for key, rate in inputs.quotes_under(f"IR_SWAP/RATE/{index.currency}").items()
        if key[:-1] == (f"{index.spot_lag}D", period)
        and (term := names.tenor(key[-1]))
        and dates.TENOR.fullmatch(key[-1])
        and 1 <= dates.tenor_years(term) <= 60
    }
    covered = max((end for end in quotes if (end - last_day).days < 14), default=None)
    if covered is None or index.is_exponential:
        return []
    if (
        abs(_par_rate(index, start, covered, projection, discount) - quotes[covered][1])
        > _SAME_RATE
    ):
        return []
    kind = "ois" if index.is_overnight else "swap"
    return [
        {"tenor": tenor, "kind": kind, "rate": rate, "index": index.name}
        for end, (tenor, rate) in sorted(quotes.items())
        if (end - last_day).days >= _LEAST_GAP_DAYS
    ]
