"""What is forecast: zero rates, and the values of sample swaps. Each rises with rates."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.backtest.past import MONTH, Past
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested

_COUPON_MONTHS = 6


@dataclass(frozen=True)
class Subject(Digested):
    """A continuous zero rate of constant tenor, or a swap on a notional of 1.

    The swap pays fixed twice a year, is struck at par on the day of the forecast, and then ages.
    Its value is clean: both legs start afresh on the day that it is valued.
    """

    name: str
    months: int
    is_swap: bool = False

    def maturities(self, horizons: IntArray) -> IntArray:
        """The bonds that it rests on at each horizon, in months from the day of the forecast.

        Shaped (horizons, bonds). A payment that is past stands as a bond due at the horizon.
        """
        if not self.is_swap:
            return horizons[:, None] + self.months
        return np.maximum(self._payments(), horizons[:, None])

    def _payments(self) -> IntArray:
        return np.arange(_COUPON_MONTHS, self.months + 1, _COUPON_MONTHS)

    def flows(self, past: Past, day: int, horizons: IntArray) -> FloatArray:
        """The weight of each of those bonds. A swap is worth 1 less their weighted sum."""
        if not self.is_swap:
            return np.ones((len(horizons), 1))
        discounts = np.exp(past.log_discounts[day, self._payments()])
        par = (1 - discounts[-1]) / (_COUPON_MONTHS * MONTH * discounts.sum())
        flows = par * MONTH * np.diff(self.maturities(horizons), prepend=horizons[:, None])
        flows[:, -1] += 1
        return np.asarray(flows)

    def values(self, flows: FloatArray, log_bonds: FloatArray) -> FloatArray:
        """Its values, shaped (horizons, states), from ln P shaped (horizons, bonds, states)."""
        if not self.is_swap:
            return np.asarray(-log_bonds[:, 0] / (MONTH * self.months))
        return np.asarray(1 - (flows[:, None] @ np.exp(log_bonds))[:, 0])

    def outcomes(self, past: Past, day: int, horizons: IntArray) -> FloatArray:
        """Its value at each horizon after `day`, or NaN if that is past the end of the history."""
        later = day + horizons[:, None]
        remaining = self.maturities(horizons) - horizons[:, None]
        log_bonds = past.log_discounts[np.minimum(later, len(past.days) - 1), remaining]
        values = self.values(self.flows(past, day, horizons), log_bonds[..., None])
        return np.where(later < len(past.days), values, np.nan)[:, 0]


SUBJECTS = (
    Subject("10-year swap", 120, is_swap=True),
    Subject("5-year swap", 60, is_swap=True),
    Subject("10-year rate", 120),
    Subject("2-year rate", 24),
    Subject("3-month rate", 3),
)
