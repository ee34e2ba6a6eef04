"""The trades behind a counterparty's PFE.

PFE is a quantile, so a trade's part of it is the trade's mean value on the paths where the
exposure equals that quantile (Euler's rule). The paths ranked nearest to it stand for those.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analyses.book.book import Book
from engine.analyses.counterparty.descriptions import describe_trade
from engine.analyses.counterparty.standing import own_limits, tightest
from engine.analyses.exposure.close_out import AS_AGREED, CloseOutSet, close_out_on, close_out_sets
from engine.analyses.exposure.profiles import profile
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.analyses.tables import stack
from engine.market.dates import YEAR
from engine.pricing import pricer
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage

_NEAR = 0.01
"""The share of the paths that is taken on each side of the quantile."""
_LEAST_NEAR = 5
_COLLATERAL_TERMS = "Minimum transfers, initial margin and other collateral terms"


@dataclass(frozen=True)
class Drivers:
    """The trades behind a counterparty's PFE on one date.

    `rows` share out the `pfe`, largest part first, and rest on `paths` paths.

    A row with a blank `trade_id` is the part of a netting set's collateral that is no one trade's.
    """

    date: pd.Timestamp
    pfe: float
    paths: int
    rows: pd.DataFrame


def _near_quantile(exposure: FloatArray, quantile: float) -> IntArray:
    """The paths ranked nearest to the quantile, as many above it as below."""
    last = len(exposure) - 1
    rank = round(quantile * last)
    reach = min(max(round(_NEAR * last), _LEAST_NEAR), rank, (last - rank) // 2)
    return np.argsort(exposure, kind="stable")[rank - reach : rank + reach + 1]


def _trade_parts(on_day: SimulatedMarket, owed: CloseOutSet, weight: FloatArray) -> FloatArray:
    """Σ weight × each trade's value on the market's last day, less its share of the margin called.

    The margin is shared in proportion to the trades' values on the day that it was called.
    """
    weights = np.zeros((len(on_day.days), len(weight)))
    weights[-1] = weight
    parts = pricer.weighted_values(on_day, owed.trade_set, weights, gains_only=not owed.netting)
    if owed.netting and (terms := owed.agreement) and terms.is_margined:
        then = pricer.margin_values(on_day, owed.trade_set, terms.lag).value
        called = then - np.clip(then, -terms.our_threshold, terms.their_threshold)
        secured = np.divide(called, then, out=np.zeros_like(then), where=called != 0)
        weights = weights[: len(then)]
        on_due = np.zeros_like(weights) if terms.flows_paid else weights
        parts += pricer.weighted_margin_values(
            on_day, owed.trade_set, terms.lag, -weights * secured, on_due
        )
    return parts


@stage
def pfe_contributions(
    simulated: SimulatedMarket, sets: tuple[CloseOutSet, ...], row: int, quantile: float
) -> tuple[int, list[FloatArray]]:
    """The number of paths used, and for each set the mean parts of the exposure on those paths:
    one for each trade, and a last for what the collateral terms leave.
    """
    exposures = [close_out_on(simulated, (owed,), row)[1] for owed in sets]
    near = _near_quantile(np.sum(exposures, axis=0), quantile)
    on_day, found = simulated.on_days(np.unique(simulated.days[[0, row]])), []
    for owed, exposure in zip(sets, exposures, strict=True):
        weight = np.zeros(len(exposure))
        weight[near] = (exposure[near] > 0) / len(near)
        parts = np.zeros(owed.trade_set.trades)
        if weight.any():
            parts = _trade_parts(on_day, owed, weight)
        found.append(np.append(parts, weight @ exposure - parts.sum()))
    return len(near), found


def _row_that_matters(book: Book, name: str, days: IntArray, pfe: FloatArray) -> int:
    """Where PFE peaks: within the band of the worst breach, if there is one."""
    band = tightest(own_limits(book, name))
    if band is not None and band["status"] == "breach":
        times = days / YEAR
        after_start = (times > band["from_time"]) | (band["from_time"] == 0)
        if (within := after_start & ~(times > band["to_time"])).any():
            return int(np.where(within, pfe, -1.0).argmax())
    return int(pfe.argmax())


def pfe_drivers(book: Book, name: str) -> Drivers:
    """Each trade's part of this counterparty's peak PFE, in the scenario's currency.

    The parts add up to the PFE. One below zero belongs to a trade that offsets the others.
    """
    netting_sets = book.by_counterparty()[name]
    measured = profile(book, netting_sets)
    row = _row_that_matters(book, name, measured.days, measured.pfe)
    sets, pfe = close_out_sets(book, netting_sets, AS_AGREED), float(measured.pfe[row])
    simulated = valuation_dates(book, netting_sets).simulated
    paths, parts = pfe_contributions(simulated, sets, row, book.scenario.simulation.quantile)
    rows = stack(
        {
            "trade_id": [*(trade.trade_id for trade in each.trades), ""],
            "description": [*map(describe_trade, each.trades), _COLLATERAL_TERMS],
            "netting_set": each.terms.netting_set,
            "npv": np.append(each.values, np.nan),
            "pfe_part": own,
        }
        for each, own in zip(netting_sets, parts, strict=True)
    )
    total = rows["pfe_part"].sum()
    rows["share"] = rows["pfe_part"] / total if pfe > 0 and total > 0 else 0.0
    rows["pfe_part"] = pfe * rows["share"]
    is_secured = rows["netting_set"].isin(
        [
            each.terms.netting_set
            for each, owed in zip(netting_sets, sets, strict=True)
            if owed.agreement
        ]
    )
    rows = rows[(rows["trade_id"] != "") | is_secured]
    rows = rows.sort_values("pfe_part", ascending=False, kind="stable", ignore_index=True)
    return Drivers(pd.Timestamp(book.calendar_dates(measured.days)[row]), pfe, paths, rows)
