"""One counterparty's adjustments by each method, as amounts and as running spreads."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure.profiles import ExpectedExposure
from engine.analyses.tables import estimate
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
from engine.trades import PRODUCTS

_SPREAD_TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_WEEK = 7 / YEAR


def _running_notionals(book: Book, netting_set: NettingSetBook) -> Iterator[tuple[float, int, int]]:
    """(amount, first day, last day). An amortising trade is a stack of such layers."""
    today = dates.serial(book.scenario.valuation_date)
    for booking, notional in zip(netting_set.bookings(), netting_set.notionals, strict=True):
        trade = booking.trade
        start = dates.serial(trade.start) - today if trade.start else 0
        end = dates.serial(trade.break_date or trade.maturity) - today
        yield notional, start, end
        amortises = booking.steps or trade.final_notional is not None
        legs, before = PRODUCTS[trade.type].legs(booking) if amortises else [], 1.0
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


def in_basis_points(amount: Any, annuity: float) -> Any:
    """An amount as a running spread on a risky annuity, or NaN if nothing is running."""
    return 1e4 * amount / annuity if annuity > 0 else amount * np.nan


@stage
def par_spreads(today: date, credit: CreditCurve, discount: Curve) -> tuple[FloatArray, FloatArray]:
    """The customary CDS maturities, and the curve's par spreads at them."""
    times = [cds.maturity_time(today, tenor, credit) for tenor in _SPREAD_TENORS]
    spreads = [cds.par_spread(today, tenor, credit, discount) for tenor in _SPREAD_TENORS]
    return np.array(times), np.array(spreads)


def simple_terms(
    relationship: Relationship, netting_set: NettingSetBook
) -> tuple[float, float, FloatArray]:
    """PD to the last payment, LGD, and as EAD the undiscounted lifetime EPE by batch."""
    credit, last_day = relationship.them.credit, netting_set.trade_set.last_day
    ead = ExpectedExposure.of(relationship.book, netting_set).average(last_day)
    if credit is None:
        return np.nan, np.nan, ead
    return float(1 - credit.survival(last_day / YEAR)), credit.lgd, ead


def _simple_dva(relationship: Relationship, netting_set: NettingSetBook) -> FloatArray:
    """The bank's PD × LGD, times the undiscounted lifetime mean of ENE, by batch."""
    credit, last_day = relationship.us.credit, netting_set.trade_set.last_day
    if credit is None:
        return np.full(BATCHES, np.nan)
    owed = ExpectedExposure.owed(relationship.book, netting_set).average(last_day)
    return np.asarray((1 - credit.survival(last_day / YEAR)) * credit.lgd * owed)


def _regulatory(relationship: Relationship, netting_set: NettingSetBook) -> FloatArray:
    """Basel's regulatory CVA, by batch."""
    book, credit = relationship.book, relationship.them.credit
    if credit is None or credit.lgd == 0:
        return np.full(BATCHES, np.nan if credit is None else 0.0)
    expected, curve = ExpectedExposure.of(book, netting_set), book.simulated.model.curve
    times, ee = expected.dates.times, expected.ee
    if expected.dates.daily:
        times, ee = expected.while_alive(netting_set.trade_set.last_day)
    spreads = np.interp(times, *par_spreads(book.scenario.valuation_date, credit, curve))
    discounted = ee * curve.discount(times)[:, None]
    return regulatory_cva(times, spreads, credit.cds_lgd, discounted) * credit.lgd / credit.cds_lgd


def methods(relationship: Relationship, annuity: float) -> Iterator[dict[str, Any]]:
    """The rows of `xva_methods` for one counterparty."""
    amounts: dict[tuple[str, str], FloatArray] = {}
    for method, first in (("unilateral", False), ("first_to_default", True)):
        cva, dva = relationship.total(THEIRS, first), relationship.total(OURS, first)
        amounts |= {(method, "cva"): cva, (method, "dva"): dva, (method, "bcva"): cva - dva}
    terms = (simple_terms(relationship, netting_set) for netting_set in relationship.netting_sets)
    amounts["pd_lgd_ead", "cva"] = np.sum([pd * lgd * ead for pd, lgd, ead in terms], axis=0)
    dva = np.sum([_simple_dva(relationship, each) for each in relationship.netting_sets], axis=0)
    amounts["pd_lgd_ead", "dva"] = dva
    amounts["pd_lgd_ead", "bcva"] = amounts["pd_lgd_ead", "cva"] - dva
    regulatory = [_regulatory(relationship, each) for each in relationship.netting_sets]
    amounts["regulatory", "cva"] = np.sum(regulatory, axis=0)
    for (method, measure), by_batch in amounts.items():
        spread = in_basis_points(by_batch.mean(), annuity)
        yield {
            "method": method,
            "measure": measure,
            **estimate("value", by_batch),
            "spread_bp": spread,
        }
