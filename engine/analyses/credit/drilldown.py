"""A closer look at a name's credit curve, and moving its quotes together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.analyses.credit.curves import CreditCurves
from engine.analyses.tables import stack
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.scenario import Scenario
from engine.scenario.columns import values_of
from engine.scenario.quotes import CreditSpread

_BENCHMARK_DAYS = 1825


def curve_points(curves: Mapping[str, CreditCurve], years: float) -> pd.DataFrame:
    """Each party's survival probability at times up to `years`, and its hazard rate up to each."""
    rows = []
    for party, curve in curves.items():
        t = np.union1d(np.linspace(0, years, 61), curve.times[curve.times < years])
        hazard_rates = curve.hazard_rate(t - 1e-9)
        rows.append(
            {"party": party, "time": t, "survival": curve.survival(t), "hazard_rate": hazard_rates}
        )
    return stack(rows)


def benchmark_quote(curves: CreditCurves, name: str) -> CreditSpread:
    """The name's quote nearest to five years, as a par spread."""
    today = curves.scenario.valuation_date
    return min(
        curves.par_quotes(name),
        key=lambda q: abs((cds.maturity(today, q.tenor, False) - today).days - _BENCHMARK_DAYS),
    )


def with_spread(scenario: Scenario, name: str, spread: float) -> Scenario:
    """The scenario with a name's par spreads scaled so that its benchmark quote is `spread`.

    Raises `InputError`.
    """
    curves = CreditCurves(scenario)
    before, own = benchmark_quote(curves, name).spread, iter(curves.par_quotes(name))

    def scaled(quote: CreditSpread) -> dict[str, object]:
        moved = quote.spread * spread / before if before else spread
        return values_of(quote) | {"spread": float(f"{moved:.13g}")}

    return scenario.edit(
        credit_spreads=[scaled(next(own)) if q.name == name else q for q in scenario.credit_spreads]
    )
