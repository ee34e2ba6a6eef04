"""CVA, DVA or funding shared out among trades, so that the parts add up.

Each trade takes its own value on the paths where its netting set has an exposure (Euler's rule).
Collateral that is called is shared in proportion to the values on the margin date. What minimum
transfers, rounding, today's balance, initial margin and haircuts leave is shared by notional.

A share is not in general what the trade adds at the margin: `attribution` gives that.
"""

from typing import Any

import numpy as np

from engine.analyses.book.book import NettingSetBook
from engine.analyses.exposure.close_out import CloseOutSet, margin_market
from engine.analyses.exposure.collateral import Agreement
from engine.analyses.xva import funding
from engine.analyses.xva.cva import Losses, Relationship
from engine.analyses.xva.wrong_way.conditional import Dependence, default_weights, step_ends
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS, DefaultExposure
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage

ADJUSTMENTS = {"cva": THEIRS, "dva": OURS, "fca": THEIRS, "fba": OURS}
"""Those that can be shared out, each with the side whose debts it prices."""
FUNDING = ("fca", "fba")


def _margin_contributions(
    owed: CloseOutSet, terms: Agreement, block: DateBlock, weights: FloatArray
) -> FloatArray:
    """Each trade's weighted flows that fall due, less its share of the collateral called."""
    # The close-out has just read the market on these dates, which are the block's and a few more.
    wider, rows = margin_market(block, terms)
    before, at_default = owed.markets(wider)
    then = pricer.margin_values(before, owed.trade_set, terms.lag).value
    on_due, count = np.zeros(then.shape), min(len(weights), len(then[rows]))
    on_due[rows][:count] = weights[:count]
    on_value = np.clip(then, -terms.our_threshold, terms.their_threshold)
    on_value -= then
    np.divide(on_value, then, out=on_value, where=on_value != 0)
    on_value *= on_due
    if terms.flows_paid:
        on_due[:] = 0.0
    jobs = [(before, on_value, on_due)]
    if owed.jumps:
        none = np.zeros(then.shape)
        jobs = [(before, on_value, none), (at_default, none, on_due)]
    parts = np.zeros(owed.trade_set.trades)
    for market, *both in jobs:
        parts += pricer.weighted_margin_values(market, owed.trade_set, terms.lag, *both)
    return parts


def _block_contributions(
    default_exposure: DefaultExposure, block: DateBlock, weights: FloatArray
) -> FloatArray:
    """`weights` is what a unit of exposure on each date and path adds, and is overwritten."""
    (owed,) = default_exposure.sets
    at_default = owed.markets(block.simulated)[1]
    if not owed.netting:
        gains = pricer.weighted_values(at_default, owed.trade_set, weights, gains_only=True)
        if default_exposure.side == THEIRS:
            return gains
        return gains - pricer.weighted_values(at_default, owed.trade_set, weights)
    weights *= default_exposure.exposure(block) > 0
    parts = pricer.weighted_values(at_default, owed.trade_set, weights)
    if owed.agreement:
        parts += _margin_contributions(owed, owed.agreement, block, weights)
    return default_exposure.side * parts


@stage
def trade_contributions(
    default_exposure: DefaultExposure,
    dependence: Dependence | None,
    by_step: FloatArray,
    ends: tuple[int, ...],
) -> FloatArray:
    """Each trade's part of one netting set's adjustment, but for what collateral terms leave."""
    parts = np.zeros(default_exposure.sets[0].trade_set.trades)
    with default_exposure.blocks() as blocks:
        for block in blocks:
            weights = default_weights(dependence, block, by_step[: default_exposure.steps], ends)
            weights *= pricer.deflators(block.simulated)[: len(weights)]
            parts += _block_contributions(default_exposure, block, weights)
    return parts


def adjustment_losses(pair: Relationship, netting_set: NettingSetBook, adjustment: str) -> Losses:
    """The terms of one of the `ADJUSTMENTS` on one netting set."""
    side = ADJUSTMENTS[adjustment]
    if adjustment in FUNDING:
        return funding.funding_losses(pair, netting_set, side)
    return pair.losses(netting_set, side, pair.book.scenario.xva.first_to_default)


def shares(
    pair: Relationship, netting_set: NettingSetBook, adjustment: str
) -> tuple[FloatArray, FloatArray]:
    """Each trade's share of an adjustment, and how much of that comes from the collateral terms."""
    losses, trade_set = adjustment_losses(pair, netting_set, adjustment), netting_set.trade_set
    total, side = losses.linked.sum(axis=0).mean(), ADJUSTMENTS[adjustment]
    terms = np.full(trade_set.trades, 0.0 if np.isfinite(total) else np.nan)
    if not (trade_set.last_day and np.isfinite(total)):
        return terms, terms
    if adjustment in FUNDING:
        owed, dependence = funding.funded(pair, netting_set, side), None
    else:
        who = pair.them if side == THEIRS else pair.us
        owed, dependence = pair.at_default(netting_set, who), pair.dependence(netting_set, who)
    ends = step_ends(pair.book.scenario.xva.integration)
    parts = trade_contributions(owed, dependence, losses.weights, ends)
    if owed.sets[0].agreement:
        notionals = (trade_set.last_days > 0) * netting_set.notionals
        terms = (total - parts.sum()) * notionals / notionals.sum()
    return parts + terms, terms


def allocate(relationship: Relationship, netting_set: NettingSetBook) -> dict[str, Any]:
    """The rows of `trade_xva` for one netting set."""
    cva, terms = shares(relationship, netting_set, "cva")
    return {
        "trade_id": [trade.trade_id for trade in netting_set.trades],
        "netting_set": netting_set.terms.netting_set,
        "counterparty": netting_set.terms.counterparty,
        "cva": cva,
        "cva_from_collateral_terms": terms,
    }
