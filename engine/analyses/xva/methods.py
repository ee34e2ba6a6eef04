"""One counterparty's adjustments by each method, as amounts and as running spreads."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure.profiles import ExpectedExposure
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.regulatory_cva import regulatory_cva
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.market import cds, dates
from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.runtime.sampling import BATCHES
from engine.scenario.trades import NotionalStep
from engine.trades import PRODUCTS

METHODS = (
    *product(("unilateral", "first_to_default", "pd_lgd_ead"), ("cva", "dva", "bcva")),
    ("regulatory", "cva"),
)
"""The method and the measure of each of a counterparty's rows in `xva_methods`."""
_SPREAD_TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_WEEK = 7 / YEAR


def _running_notionals(book: Book, netting_set: NettingSetBook) -> Iterator[tuple[float, int, int]]:
    """(amount, first day, last day). An amortising trade is a stack of such layers."""
    today = dates.serial(book.scenario.valuation_date)
    amortising = {row.trade_id for row in netting_set.details if isinstance(row, NotionalStep)}
    bookings = cache(netting_set.bookings)
    notionals = netting_set.notionals.tolist()
    for number, (trade, notional) in enumerate(zip(netting_set.trades, notionals, strict=True)):
        start = dates.serial(trade.start) - today if trade.start else 0
        end = dates.serial(trade.break_date or trade.maturity) - today
        yield notional, start, end
        amortises = trade.trade_id in amortising or trade.final_notional is not None
        legs, before = PRODUCTS[trade.type].legs(bookings()[number]) if amortises else [], 1.0
        for day, share in legs[0].steps if legs else ():
            yield notional * (share - before), min(max(day - today, start), end), end
            before = share


def risky_annuity(
    book: Book, netting_sets: Sequence[NettingSetBook], credit: CreditCurve | None
) -> float:
    """The value of 1 a year on the notional that is running, while the counterparty survives."""
    running = (
        part for netting_set in netting_sets for part in _running_notionals(book, netting_set)
    )
    notionals, starts, ends = np.array([*running]).T
    t = np.arange(0, max(ends.max(), 0) / YEAR + 2 * _WEEK, _WEEK)
    values = book.simulated.model.curve.discount(t) * (credit.survival(t) if credit else np.nan)
    so_far = np.cumulative_sum((values[1:] + values[:-1]) / 2 * _WEEK, include_initial=True)
    return float(
        notionals @ (np.interp(ends / YEAR, t, so_far) - np.interp(starts / YEAR, t, so_far))
    )


def in_basis_points(amount: Any, annuity: Any) -> Any:
    """Amounts as running spreads on risky annuities, or NaN where nothing is running."""
    return 1e4 * amount / np.where(annuity > 0, annuity, np.nan)


@stage
def par_spreads(today: date, credit: CreditCurve, discount: Curve) -> tuple[FloatArray, FloatArray]:
    """The customary CDS maturities, and the curve's par spreads at them."""
    times = [cds.maturity_time(today, tenor, credit) for tenor in _SPREAD_TENORS]
    return np.array(times), cds.par_spreads(today, _SPREAD_TENORS, credit, discount)


def _simple(credit: CreditCurve | None, last_day: int, ead: FloatArray) -> FloatArray:
    """PD up to the last payment × LGD × EAD."""
    return ead * ((1 - credit.survival(last_day / YEAR)) * credit.lgd if credit else np.nan)


def _regulatory(
    book: Book, credit: CreditCurve | None, expected: ExpectedExposure, last_day: int
) -> FloatArray:
    """Basel's regulatory CVA, by batch."""
    if credit is None or credit.lgd == 0:
        return np.full(BATCHES, np.nan if credit is None else 0.0)
    times, ee, curve = expected.dates.times, expected.ee, book.simulated.model.curve
    if expected.dates.daily:
        times, ee = expected.while_alive(last_day)
    spreads = np.interp(times, *par_spreads(book.scenario.valuation_date, credit, curve))
    discounted = ee * curve.discount(times)[:, None]
    return regulatory_cva(times, spreads, credit.cds_lgd, discounted) * credit.lgd / credit.cds_lgd


def _shortcuts(pair: Relationship, netting_set: NettingSetBook) -> FloatArray:
    """PD × LGD × EAD for each party, and the regulatory CVA, shaped (3, batches).

    EAD is the undiscounted mean of EE, or of ENE, over the netting set's life.
    """
    last_day = netting_set.trade_set.last_day
    owing, owed = ExpectedExposure.both_sides(pair.book, netting_set)
    weights = owing.average_weights(last_day)
    return np.array(
        [
            _simple(pair.them.credit, last_day, weights @ owing.ee),
            _simple(pair.us.credit, last_day, weights @ owed.ee),
            _regulatory(pair.book, pair.them.credit, owing, last_day),
        ]
    )


def methods(pair: Relationship, cva: FloatArray, dva: FloatArray) -> FloatArray:
    """Each of `METHODS` by batch, given the CVA and DVA of the method that the scenario chose."""
    first = pair.book.scenario.xva.first_to_default
    both = [(cva, dva), (pair.total(THEIRS, not first), pair.total(OURS, not first))]
    *simple, regulatory = np.sum([_shortcuts(pair, each) for each in pair.netting_sets], axis=0)
    sides = [*(reversed(both) if first else both), simple]
    return np.array([*(row for cva, dva in sides for row in (cva, dva, cva - dva)), regulatory])
