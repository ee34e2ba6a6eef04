"""The CDS notionals that offset CVA's spread risk, and what they do to capital."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.parameters import BUMPS, SPREAD_TENORS
from engine.analyses.capital.regimes import CVA_METHODS, REGIMES
from engine.analyses.capital.spreads import maturity_years, protection_deltas
from engine.analyses.tables import estimate, one_estimate, stack
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.runtime.arrays import FloatArray
from engine.runtime.sampling import standard_error
from engine.scenario import Scenario
from engine.scenario.capital.rows import CvaHedge

PLANS = {
    "unhedged": "No hedges",
    "held": "As held",
    "five_year": "One 5Y CDS a name",
    "by_tenor": "CDS by tenor",
}
CHARGES = {
    REGIMES[name].cva_method: REGIMES[name]
    for name in ("basel-3-standardised", "final-standardised", "final-imm")
}
"""Each with a regime that has it, and so says which EAD it takes."""
_LIQUID = SPREAD_TENORS.index("5Y")


def same_name_hedges(scenario: Scenario, name: str) -> list[CvaHedge]:
    """The scenario's CVA hedges that are a CDS on this counterparty itself."""
    return [h for h in scenario.cva_hedges if (h.relation, h.counterparty) == ("same_name", name)]


@dataclass(frozen=True)
class Hedging:
    """The CDS hedges of each counterparty's CVA.

    `deltas` are each name's change in CVA for 1 bp, shaped (`SPREAD_TENORS`, batches).
    """

    book: Book
    curves: Mapping[str, CreditCurve]
    deltas: Mapping[str, FloatArray]

    def _gains(self, name: str, years: float) -> FloatArray:
        """On protection of 1, for 1 bp at each tenor."""
        today, discount = self.book.scenario.valuation_date, self.book.simulated.model.curve
        return BUMPS["spread"] * protection_deltas(today, years, self.curves[name], discount)

    def _years(self, name: str, tenor: str) -> float:
        return maturity_years(self.book.scenario.valuation_date, tenor, self.curves[name])

    @cached_property
    def gains(self) -> dict[str, FloatArray]:
        """For each name, the gain on a unit of protection for 1 bp at each spread tenor.

        Each matrix has a row for each tenor that is bumped, and a column for each tenor's CDS.
        """
        return {
            name: np.transpose([self._gains(name, self._years(name, t)) for t in SPREAD_TENORS])
            for name in self.curves
        }

    def exact(self, name: str) -> FloatArray:
        """The CDS notionals that offset a name's delta at every tenor, shaped (tenors, batches).

        A negative notional is protection sold.
        """
        return np.asarray(np.linalg.solve(self.gains[name], self.deltas[name]), float)

    def five_year(self, name: str) -> FloatArray:
        """The five-year CDS notional that offsets a parallel move in spreads, for each batch."""
        return np.asarray(self.deltas[name].sum(axis=0) / self.gains[name][:, _LIQUID].sum())

    def bought(self, name: str) -> FloatArray:
        """Capital counts no protection sold. So the rest is scaled to offset a parallel move."""
        kept = np.maximum(self.exact(name).mean(axis=1), 0.0)
        gain, needed = (self.gains[name] @ kept).sum(), self.deltas[name].mean(axis=1).sum()
        return np.asarray(kept * max(needed / gain, 0.0) if gain > 0 else kept)

    def rows(self, plan: str) -> tuple[CvaHedge, ...]:
        """A suggested plan takes the place of all the hedges that are held."""
        if plan in ("unhedged", "held"):
            return self.book.scenario.cva_hedges if plan == "held" else ()
        notionals = {
            name: {"5Y": self.five_year(name).mean()}
            if plan == "five_year"
            else dict(zip(SPREAD_TENORS, self.bought(name), strict=True))
            for name in self.curves
        }
        return tuple(
            CvaHedge(
                hedge_id=f"{name} {tenor}",
                relation="same_name",
                counterparty=name,
                notional=float(f"{notional:.6g}"),
                maturity_years=self._years(name, tenor),
            )
            for name, own in notionals.items()
            for tenor, notional in own.items()
            if notional >= 0.01
        )

    def _summary(self, name: str) -> dict[str, Any]:
        scenario, notional = self.book.scenario, self.five_year(name)
        discount = self.book.simulated.model.curve
        spread = cds.par_spread(scenario.valuation_date, "5Y", self.curves[name], discount)
        held = same_name_hedges(scenario, name)
        return {
            "counterparty": name,
            **one_estimate("cs01", self.deltas[name].sum(axis=0)),
            "hedge_cs01": sum(
                (h.notional * self._gains(name, h.maturity_years).sum() for h in held), 0.0
            ),
            **one_estimate("five_year_notional", notional),
            "spread_bp": 1e4 * spread,
            "yearly_premium": notional.mean() * spread * 365 / 360,
        }

    def summary(self) -> pd.DataFrame:
        """The hedge table, with a row for each counterparty that has a credit curve."""
        return pd.DataFrame(map(self._summary, self.curves))

    def by_tenor(self) -> pd.DataFrame:
        """The exact hedge notional and the bought notional, by counterparty and tenor."""
        return stack(
            {"counterparty": name, "tenor": list(SPREAD_TENORS)}
            | estimate("notional", self.exact(name))
            | {"bought_notional": self.bought(name)}
            for name in self.curves
        )

    def capital(self, methods: Sequence[str] = (*CHARGES,)) -> pd.DataFrame:
        """Each CVA capital charge under each hedging plan."""
        base, rows = Assessment.of(self.book.scenario), []
        for plan in PLANS:
            hedged = replace(base, hedge_rows=self.rows(plan))
            for method in methods:
                ead = CHARGES[method].ead_method(base.settings.older_method)
                charge = hedged.charge(method, ead)
                rows.append(
                    {
                        "plan": plan,
                        "cva_method": method,
                        "notional": sum((row.notional for row in hedged.hedge_rows), 0.0),
                        "cva_capital": charge.capital,
                        "cva_capital_se": float(standard_error(charge.noise)),
                        "reason": charge.reason,
                    }
                )
        return pd.DataFrame(rows)


def capital_notes(capital: pd.DataFrame) -> list[tuple[str, str]]:
    """A note for each CVA charge that is blank, saying why."""
    lacking = capital[capital["reason"] != ""].drop_duplicates(["cva_method", "reason"])
    return list(zip(lacking["cva_method"].map(CVA_METHODS), lacking["reason"], strict=True))
