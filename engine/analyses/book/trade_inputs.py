"""What the scenario's other tables add to its trades: fixings, indices, steps, legs and dates."""

from collections import defaultdict

import numpy as np

from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.book.market import traded_names
from engine.analyses.credit.curves import CreditCurves
from engine.market import dates
from engine.market.indices import Index, find_index
from engine.models.cross_asset import Market
from engine.pricing.trade_set import Detail
from engine.runtime.cache import stage
from engine.scenario import Scenario
from engine.scenario.indices import Fixing, own_indices
from engine.trades.contract import Fixings, PricingContext


@stage
def _history(rows: tuple[Fixing, ...], own: tuple[Index, ...]) -> Fixings:
    by_index = defaultdict[str, dict[int, float]](dict)
    for row in rows:
        if index := find_index(row.index, own):
            by_index[index.name][dates.serial(row.date)] = row.rate
    series = []
    for name, rates in sorted(by_index.items()):
        days = sorted(rates)
        series.append((name, np.array(days, np.int64), np.array([rates[day] for day in days])))
    return Fixings(tuple(series))


def pricing_context(scenario: Scenario, market: Market) -> PricingContext:
    """The curves, fixings and indices against which the scenario's trades are laid out."""
    own = own_indices(scenario.indices)
    fixings, strict = _history(scenario.fixings, own), scenario.conventions.strict
    names = (
        CreditFactors(CreditCurves(scenario), market).references() if traded_names(scenario) else ()
    )
    return PricingContext(scenario.valuation_date, market.curves, fixings, own, strict, names)


def details_by_netting_set(scenario: Scenario) -> dict[str, tuple[Detail, ...]]:
    """The steps, legs and exercise dates of each set's trades. Those of absent trades are left."""
    rows: list[Detail] = [*scenario.notional_steps, *scenario.legs, *scenario.exercise_dates]
    homes = {trade.trade_id: trade.netting_set for trade in scenario.trades} if rows else {}
    groups = defaultdict(list)
    for row in rows:
        if row.trade_id in homes:
            groups[homes[row.trade_id]].append(row)
    return {name: tuple(own) for name, own in groups.items()}
