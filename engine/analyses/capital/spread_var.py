"""The 10-day VaR of amounts that move in proportion to credit spreads."""

from dataclasses import dataclass
from datetime import date
from statistics import NormalDist

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.runtime.arrays import FloatArray
from engine.scenario.capital.rows import SpreadObservation

LEAST_MOVES = 100
_YEAR = np.timedelta64(365, "D")


@dataclass(frozen=True)
class StatedMoves:
    """Normal moves. Each name's has the correlation `loadings` with one common factor."""

    volatilities: FloatArray
    loadings: FloatArray

    def var(self, risks: FloatArray) -> float:
        """The 10-day VaR. `risks` holds each name's loss for a relative spread move of 1."""
        deviations = risks * self.volatilities
        variance = (self.loadings @ deviations) ** 2 + (1 - self.loadings**2) @ deviations**2
        horizon = rules.VAR["days"] / rules.BUSINESS_DAYS
        return float(NormalDist().inv_cdf(rules.VAR["confidence"]) * np.sqrt(variance * horizon))


@dataclass(frozen=True)
class PastMoves:
    """Relative moves, shaped (days, names), each scaled to ten days by the root of time."""

    days: "np.ndarray[tuple[int], np.dtype[np.datetime64]]"
    moves: FloatArray

    @classmethod
    def of(
        cls, history: tuple[SpreadObservation, ...], names: list[str], today: date
    ) -> "PastMoves":
        """The moves between the weekdays, up to today, on which all the names are quoted."""
        rows = [(row.date, row.name, row.spread) for row in history if row.date <= today]
        table = pd.DataFrame(rows, columns=["date", "name", "spread"])
        levels = table.pivot(index="date", columns="name", values="spread")
        levels = levels.reindex(columns=names).dropna().sort_index()
        days = np.array(levels.index, "datetime64[D]")
        spreads, days = levels.to_numpy(float)[np.is_busday(days)], days[np.is_busday(days)]
        scale = np.sqrt(rules.VAR["days"] / np.busday_count(days[:-1], days[1:]))
        return cls(days[1:], (spreads[1:] / spreads[:-1] - 1) * scale[:, None])

    def year_to(self, last: int) -> "PastMoves":
        """The moves of the year that ends on the day with index `last`."""
        first = np.searchsorted(self.days, self.days[last] - _YEAR, "right")
        return PastMoves(self.days[first : last + 1], self.moves[first : last + 1])

    def latest_year(self) -> "PastMoves":
        """The moves of the year that ends on the last day of the history."""
        return self.year_to(len(self.days) - 1) if len(self.days) else self

    def worst_year(self, risks: FloatArray) -> "PastMoves":
        """The twelve months with the highest VaR, of those that the history covers."""
        losses = pd.Series(self.moves @ risks, pd.DatetimeIndex(self.days))
        rolling = losses.rolling("365D", min_periods=LEAST_MOVES).quantile(rules.VAR["confidence"])
        whole = self.days >= min(self.days[0] + _YEAR - np.timedelta64(4, "D"), self.days[-1])
        return self.year_to(int(np.nanargmax(np.where(whole, rolling, np.nan))))

    def var(self, risks: FloatArray) -> float:
        """The historical 10-day VaR, which is never negative.

        `risks` holds each name's loss for a relative spread move of 1.
        """
        return max(float(np.quantile(self.moves @ risks, rules.VAR["confidence"])), 0.0)
