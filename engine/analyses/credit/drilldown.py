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

_BENCHMARK_YEARS = 5.0


def curve_points(curves: Mapping[str, CreditCurve], years: float) -> pd.DataFrame:
    """`hazard_rate` is that up to each time."""
    rows = []
    for party, curve in curves.items():
        t = np.union1d(np.linspace(0, years, 61), curve.times[curve.times < years])
        hazard_rates = curve.hazard_rate(t - 1e-9)
        rows.append(
            {"party": party, "time": t, "survival": curve.survival(t), "hazard_rate": hazard_rates}
        )
    return stack(rows)


def benchmark_quote(curves: CreditCurves, name: str) -> CreditSpread:
    """The name's quote nearest to five years."""
    today = curves.scenario.valuation_date
    return min(
        curves.quotes(name),
        key=lambda q: abs(cds.premium_times(today, q.tenor)[-1] - _BENCHMARK_YEARS),
    )


def with_spread(scenario: Scenario, name: str, spread: float) -> Scenario:
    """The name's quotes, scaled so that its benchmark is this. Raises `InputError`."""
    before = benchmark_quote(CreditCurves(scenario), name).spread

    def scaled(quote: CreditSpread) -> dict[str, object]:
        moved = quote.spread * spread / before if before else spread
        return values_of(quote) | {"spread": float(f"{moved:.13g}")}

    return scenario.edit(
        credit_spreads=[scaled(q) if q.name == name else q for q in scenario.credit_spreads]
    )
