"""The exposure of netting sets through time, and its averages over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.exposure.close_out import (
    AS_AGREED,
    CloseOutSet,
    close_out_sets,
    measure_close_out,
)
from engine.analyses.exposure.measures import Profile, time_weights
from engine.analyses.exposure.room import check_room
from engine.analyses.exposure.valuation_dates import ValuationDates, valuation_dates
from engine.market.dates import YEAR
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.arrays import FloatArray, IntArray


def _measured(book: Book, simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...]) -> Profile:
    """Under the historical measure, PFE alone comes from a second set of paths."""
    quantile = book.quantile
    neutral = measure_close_out(simulated, sets, quantile)
    if quantile is None or not book.price_of_risk:
        return neutral
    drifting = replace(simulated, price_of_risk=book.price_of_risk)
    historical = measure_close_out(drifting, sets, quantile)
    return replace(neutral, pfe=historical.pfe, pfe_se=historical.pfe_se)


def profile(
    book: Book, netting_sets: Sequence[NettingSetBook], mitigation: str = AS_AGREED
) -> Profile:
    """The profile of these netting sets together, on their valuation dates."""
    dates = valuation_dates(book, netting_sets, mitigation)
    sets = close_out_sets(book, netting_sets, mitigation)
    measured = _measured(book, dates.simulated, sets)
    return replace(measured, pfe_se=np.hypot(measured.pfe_se, dates.error * measured.pfe))


def profile_on(
    days: IntArray, book: Book, netting_sets: Sequence[NettingSetBook], mitigation: str = AS_AGREED
) -> Profile:
    """The profile on these days, which start at 0. Each is simulated, and none is interpolated."""
    sets, simulated = close_out_sets(book, netting_sets, mitigation), book.simulated
    if book.scenario.xva.on_grid:
        check_room(netting_sets, simulated)
    else:
        valued = days[days <= max(each.last_exposed_day for each in sets)]
        if [each.netting for each in sets] == [each.terms.netting for each in netting_sets]:
            # The values on the valuation dates are at hand, and usually include these days.
            valued = np.union1d(valued, valuation_dates(book, netting_sets).days)
        simulated = simulated.on_days(valued)
    return _measured(book, simulated, sets).on(days)


@dataclass(frozen=True)
class ExpectedExposure:
    """One netting set's undiscounted EE, shaped (valuation dates, batches)."""

    dates: ValuationDates
    ee: FloatArray

    @classmethod
    def of(
        cls, book: Book, netting_set: NettingSetBook, mitigation: str = AS_AGREED
    ) -> "ExpectedExposure":
        """A netting set's EE under this mitigation, on its own valuation dates."""
        dates = valuation_dates(book, [netting_set], mitigation)
        return cls(dates, dates.with_error(profile(book, [netting_set], mitigation).ee))

    @classmethod
    def both_sides(
        cls, book: Book, netting_set: NettingSetBook
    ) -> tuple["ExpectedExposure", "ExpectedExposure"]:
        """The bank's exposure, and the counterparty's to the bank, which is the bank's ENE."""
        dates = valuation_dates(book, [netting_set])
        sets = close_out_sets(book, [netting_set], AS_AGREED)
        measured = measure_close_out(dates.simulated, sets, book.quantile)
        return cls(dates, dates.with_error(measured.ee)), cls(dates, dates.with_error(measured.ene))

    def until(self, last_day: int) -> tuple[FloatArray, FloatArray]:
        """The times in years that a sum up to this day runs over, and EE at them by batch."""
        days = self.dates.summed_days(last_day)
        return days / YEAR, self.dates.interpolate(self.ee, days)

    def while_alive(self, last_day: int) -> tuple[FloatArray, FloatArray]:
        """The times and the EE on the valuation dates, up to the first on or after `last_day`.

        Unlike `until`, it adds no other point, which suits the trapezoid rule.
        """
        dates = slice(np.searchsorted(self.dates.days, last_day) + 1)
        return self.dates.times[dates], self.ee[dates]

    def average_weights(self, last_day: int) -> FloatArray:
        """The weight of each valuation date in EPE from today to this day."""
        days = self.dates.summed_days(last_day)
        return self.dates.weights(days, time_weights(days / YEAR, last_day / YEAR))

    def average(self, last_day: int) -> FloatArray:
        """EPE from today to this day, by batch."""
        return self.average_weights(last_day) @ self.ee
