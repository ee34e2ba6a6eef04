"""KVA: the return that must be earned on regulatory capital for as long as the trades last."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.book.book import Book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import REGIMES
from engine.analyses.capital.run_off import RunOff, RunOffs
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.tables import estimate
from engine.market.dates import YEAR
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import BATCHES
from engine.scenario import InputError


@dataclass(frozen=True)
class FutureCapital:
    """A book's capital through time under one regime. `today` is its row of the capital table.
    There are no `run_offs` if there is a `reason`.
    """

    book: Book
    today: dict[str, Any]
    run_offs: RunOffs | None
    reason: str = ""

    @classmethod
    def of(cls, book: Book, regime: str | None = None) -> "FutureCapital":
        """The book's capital today and on later days, under `regime` or else xva.capital_regime."""
        rules = REGIMES[regime or book.scenario.xva.capital_regime]
        try:
            assessment = Assessment.of(book.scenario)
            today = assessment.stack(rules)
        except InputError as error:
            return cls(book, {"capital": np.nan}, None, str(error.faults[0]))
        if np.isnan(today["capital"]):
            return cls(book, today, None, today["reason"])
        return cls(book, today, RunOffs(book, assessment, rules))

    @property
    def sets(self) -> dict[str, RunOff]:
        """Each netting set's capital on later days, by its name."""
        return self.run_offs.sets if self.run_offs else {}

    def prepare(self, name: str) -> None:
        """Work out all that one netting set's capital needs of its paths."""
        if self.run_offs:
            self.run_offs.project(name)

    def terms(self, name: str, curves: CreditCurves) -> tuple[FloatArray, FloatArray]:
        """For each step of a simulated netting set: P × S_C × Δt, and the capital by batch."""
        own, terms = self.sets[name], self.book.netting_sets[name].terms
        dates, capital = own.dates, own.dates.with_error(own.capital)
        t = dates.times
        credit = curves.curve(terms.counterparty)
        alive = self.book.simulated.model.curve.discount(t) * (
            credit.survival(t) if credit else np.nan
        )
        if self.book.scenario.xva.integration == "end":
            return alive[1:] * np.diff(t), capital[1:]
        return (alive[:-1] + alive[1:]) / 2 * np.diff(t), (capital[:-1] + capital[1:]) / 2

    def capital_years(self, name: str, curves: CreditCurves) -> FloatArray:
        """Σ E[K] P S_C Δt by batch, which the cost of capital turns into KVA."""
        if self.reason:
            return np.full(BATCHES, np.nan)
        weights, capital = self.terms(name, curves)
        return np.asarray(weights @ capital)

    def profile(self, names: list[str] | None = None) -> dict[str, Any]:
        """The columns of `capital_profile` for some netting sets, or for the whole book. A default
        fund at a clearing house with no trades then counts until the last payment.
        """
        days, parts = self.book.simulated.days, [self.sets[n] for n in names or self.sets]
        columns = ("ead", "default_capital", "cva_capital")
        sums = {name: np.zeros((len(days), BATCHES)) for name in columns}
        for part in parts:
            within = days <= part.dates.days[-1]
            for name, total in sums.items():
                values = getattr(part, name)
                total[within] += (
                    part.dates.interpolate(values, days[within]) if len(values) > 1 else values
                )
        if names is None and self.today["default_fund_capital"]:
            sums["default_capital"][:-1] += (
                self.today["default_capital"] - sums["default_capital"][0].mean()
            )
        return {
            "date": self.book.dates,
            "time": days / YEAR,
            **{name: total.mean(axis=1) for name, total in sums.items()},
            **estimate("capital", sums["default_capital"] + sums["cva_capital"]),
        }
