"""CVA shared out among trades, so that the parts add up.

Each trade takes its own value on the paths where its netting set has an exposure (Euler's rule).
Collateral that is called is shared in proportion to the values on the margin date. What minimum
transfers, rounding, today's balance, initial margin and haircuts leave is shared by notional.
"""

from typing import Any

import numpy as np

from engine.analyses.book.book import NettingSetBook
from engine.analyses.xva.cva import Relationship
from engine.analyses.xva.wrong_way.conditional import Dependence, path_tilts, step_ends
from engine.analyses.xva.wrong_way.default_exposure import THEIRS, DefaultExposure
from engine.pricing import pricer
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage


def _path_weights(
    default_exposure: DefaultExposure,
    dependence: Dependence | None,
    by_step: FloatArray,
    ends: tuple[int, ...],
) -> FloatArray:
    """What a unit of exposure on each date and path adds to CVA."""
    steps, paths = default_exposure.steps, default_exposure.simulated.sampling.paths
    weights = np.zeros((steps + 1, paths))
    for end in ends:
        tilts = path_tilts(dependence).on_paths(steps, end) if dependence else 1.0
        weights[end : steps + end] += by_step[:steps, None] / (len(ends) * paths) * tilts
    return weights * pricer.deflators(default_exposure.simulated)[: steps + 1]


@stage
def trade_contributions(
    default_exposure: DefaultExposure,
    dependence: Dependence | None,
    by_step: FloatArray,
    ends: tuple[int, ...],
) -> FloatArray:
    """Each trade's part of one netting set's CVA, but for what the collateral terms leave."""
    (owed,) = default_exposure.sets
    simulated, at_default = owed.markets(default_exposure.simulated)
    weights, terms = _path_weights(default_exposure, dependence, by_step, ends), owed.agreement
    if not owed.netting:
        return pricer.weighted_values(at_default, owed.trade_set, weights, gains_only=True)
    weights *= default_exposure.exposure(default_exposure.steps) > 0
    parts = pricer.weighted_values(at_default, owed.trade_set, weights)
    if terms:
        then = pricer.margin_values(simulated, owed.trade_set, terms.lag).value
        weights = np.pad(weights, ((0, max(len(then) - len(weights), 0)), (0, 0)))[: len(then)]
        call = np.maximum(then - terms.their_threshold, 0) - np.maximum(
            -then - terms.our_threshold, 0
        )
        secured = np.divide(call, then, out=np.zeros_like(then), where=call != 0)
        on_due = weights * (not terms.flows_paid)
        jobs = [(simulated, -weights * secured, on_due)]
        if owed.jumps:
            none = np.zeros_like(on_due)
            jobs = [(simulated, -weights * secured, none), (at_default, none, on_due)]
        for market, *both in jobs:
            parts += pricer.weighted_margin_values(market, owed.trade_set, terms.lag, *both)
    return parts


def allocate(relationship: Relationship, netting_set: NettingSetBook) -> dict[str, Any]:
    """The rows of `trade_xva` for one netting set."""
    settings, trade_set = relationship.book.scenario.xva, netting_set.trade_set
    losses = relationship.losses(netting_set, THEIRS, settings.first_to_default)
    cva = losses.linked.sum(axis=0).mean()
    parts = terms = np.full(trade_set.trades, 0.0 if np.isfinite(cva) else np.nan)
    if trade_set.last_day and np.isfinite(cva):
        default_exposure, ends = (
            relationship.at_default(netting_set, relationship.them),
            step_ends(settings.integration),
        )
        parts = trade_contributions(
            default_exposure,
            relationship.dependence(netting_set, relationship.them),
            losses.weights,
            ends,
        )
        if default_exposure.sets[0].agreement:
            notionals = (trade_set.last_days > 0) * netting_set.notionals
            terms = (cva - parts.sum()) * notionals / notionals.sum()
    return {
        "trade_id": [trade.trade_id for trade in netting_set.trades],
        "netting_set": netting_set.terms.netting_set,
        "counterparty": netting_set.terms.counterparty,
        "cva": parts + terms,
        "cva_from_collateral_terms": terms,
    }
