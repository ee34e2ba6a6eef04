"""A history as the backtest reads it: an unbroken run of monthly curves, and their surprises."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from engine.analyses.calibration.history import AVERAGING
from engine.analyses.calibration.market_history import MarketHistory
from engine.market.curves import PillarCurve
from engine.models.historical_measure import REFERENCE_YEARS
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, stage

MONTH = 1 / 12
PRIOR_YEARS = 10
"""λ is estimated as if the history followed so many years with no premium. That keeps a short
history, whose mean says little, from giving a wild drift."""
_DAYS_APART = range(20, 42)
_LAST_MONTH = 168
"""The longest horizon and the longest tenor together."""


def years(months: IntArray) -> FloatArray:
    """These numbers of months, in years."""
    return np.asarray(MONTH * months, float)


@dataclass(frozen=True, eq=False)
class Past(Digested):
    """Curves that are taken to be 1/12 of a year apart, oldest first."""

    days: tuple[date, ...]
    curves: tuple[PillarCurve, ...]
    averaged: bool

    @cached_property
    def log_discounts(self) -> FloatArray:
        """ln P on each day, at every whole month from it. Shaped (days, months)."""
        times = years(np.arange(_LAST_MONTH + 1))
        return np.log([curve.discount(times) for curve in self.curves])

    @cached_property
    def quoted_months(self) -> tuple[float, float]:
        """The shortest and the longest tenor that every curve reaches."""
        shortest = max(curve.times[0] for curve in self.curves)
        return shortest / MONTH, min(curve.times[-1] for curve in self.curves) / MONTH

    def covers(self, months: int) -> bool:
        """Whether every curve is quoted on both sides of this tenor, to within half a month."""
        return self.quoted_months[0] - 0.5 <= months <= self.quoted_months[1] + 0.5

    @property
    def variance_factor(self) -> float:
        """What turns the mean square of monthly surprises into a variance a year."""
        return (AVERAGING if self.averaged else 1.0) / MONTH

    def surprises(self, tenors: IntArray) -> FloatArray:
        """Each month's zero rates, less the forward rates for them of the month before.

        Tenors are in months. Shaped (days − 1, tenors).
        """
        logs = self.log_discounts
        forward = logs[:-1, tenors + 1] - logs[:-1, [1]]
        return np.asarray((forward - logs[1:, tenors]) / (MONTH * tenors))

    @cached_property
    def prices_of_risk(self) -> FloatArray:
        """λ on each day, from all the history up to it: the reference rate's mean surprise a year
        over its volatility, after the convexity that the risk-neutral measure already has.
        """
        surprises = self.surprises(np.array([12 * REFERENCE_YEARS]))[:, 0]
        months = np.arange(1, len(surprises) + 1)
        variance = self.variance_factor * np.cumsum(surprises**2) / months
        excess = np.cumsum(surprises) - REFERENCE_YEARS * variance * MONTH * months / 2
        estimates = excess / np.sqrt(variance + 1e-20) / (MONTH * months + PRIOR_YEARS)
        return np.append(0.0, estimates)


@stage
def past_of(history: MarketHistory) -> Past:
    """The longest run of curves that are about a month apart, and that each reach from one year to
    the reference rate; of equal runs, the latest. If no curve reaches that far, all count.
    """
    reaching = [
        curve.times[0] < 1 + MONTH / 2 and curve.times[-1] > REFERENCE_YEARS - MONTH / 2
        for curve in history.curves
    ]
    usable = reaching if any(reaching) else [True] * len(reaching)
    gaps = np.diff([day.toordinal() for day in history.days]).tolist()
    breaks = (
        k
        for k, gap in enumerate(gaps, 1)
        if not (gap in _DAYS_APART and usable[k - 1] and usable[k])
    )
    cuts = [0, *breaks, len(gaps) + 1]
    longest = max(range(len(cuts) - 1), key=lambda k: (cuts[k + 1] - cuts[k], k))
    run = slice(cuts[longest], cuts[longest + 1])
    return Past(history.days[run], history.curves[run], history.averaged)
