"""Flows whose size is set by an exchange rate on a fixing day, valued in the home currency.

Once fixed, they are ordinary flows times that path's rate. Until then they are worth the forward
exchange rate times those flows, with no adjustment for convexity. That is split into a known amount
of the foreign currency on the fixing day, and the small remainder that moves with the flows' own
rates.
"""

import numpy as np

from engine.market.dates import YEAR
from engine.models.cross_asset import Market
from engine.pricing import linear
from engine.pricing.linear import Valued
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.trades.flows import Flows, joined, payments, present_values
from engine.trades.options import FxLinked


def _carry(market: Market, option: FxLinked, days: IntArray) -> FloatArray:
    """Today's forward exchange rate for each day, over the spot."""
    foreign, own = (market.model(code).curve for code in (option.asset, option.currency))
    return foreign.discount(days / YEAR) / own.discount(days / YEAR)


def expected_flows(market: Market, option: FxLinked) -> Flows:
    """The linked flows, with their sizes set at today's forward exchange rates."""
    flows, spot = option.flows.copy(), market.spot(option.asset) / market.spot(option.currency)
    for field in ("notional", "amount", "at_start", "at_end"):
        flows[field] *= spot * _carry(market, option, option.fixed_on)
    return flows


def value_today(market: Market, option: FxLinked) -> float:
    """The value of the linked flows to the bank today, in the home currency."""
    curve = market.model(option.currency).curve
    own = present_values(expected_flows(market, option), curve).sum()
    return float(market.spot(option.currency) * own)


def _unfixed(market: Market, option: FxLinked) -> tuple[Flows, Flows]:
    """The foreign amounts and the remainder. Both lapse on the fixing day."""
    flows, days = option.flows[option.fixed_on > 0], option.fixed_on[option.fixed_on > 0]
    curve, known = market.model(option.currency).curve, flows["known"].copy()
    flows["at_start"] = np.where(known, flows["amount"], flows["at_start"])
    flows["at_end"] *= ~known
    for day in ("start", "end"):
        flows[day] = np.where(known, flows["pay"], flows[day])
    worth = sum(flows[f"at_{day}"] * curve.discount(flows[day] / YEAR) for day in ("start", "end"))
    amounts, carry = worth / curve.discount(days / YEAR), _carry(market, option, days)
    flows["known"] = flows["overnight"] = False
    flows["fixing"] = flows["pay"] = days
    flows["at_start"] *= carry
    flows["at_end"] *= carry
    remainder = joined([flows, payments(option.currency, days, -amounts * carry)])
    return payments(option.asset, days, amounts), remainder


@stage
def fx_linked_values(simulated: SimulatedMarket, option: FxLinked, lag: int | None) -> Valued:
    """The linked flows' values to the bank in the home currency, as `Valued` lays them out."""
    market, all_days = simulated.market, simulated.home.on(lag or 0)
    days = all_days[all_days < option.last_day]
    until, own = simulated.days[: len(days)], simulated.economies[option.currency]
    value, due = np.zeros((2, len(days), simulated.sampling.paths))

    under_way = (option.fixed_on <= until[-1]) & (option.flows["pay"] > days[0])
    rates = np.zeros((0, 1))
    if len(fixings := np.unique(option.fixed_on[under_way])):
        rates = simulated.prices(option.asset, fixings) / simulated.prices(option.currency, fixings)
    for day, rate in zip(fixings, rates, strict=True):
        flows = option.flows[option.fixed_on == day]
        rows = np.flatnonzero((until >= day) & (days < flows["pay"].max()))
        worth, paid = linear.values_on_rows(own, flows, rows, lag)
        value[rows] += rate * worth * (days[rows, None] >= day)
        if lag is not None:
            due[rows] += rate * paid
    value *= simulated.prices(option.currency, all_days, len(days))
    due *= simulated.prices(option.currency, simulated.days, len(days))

    if len(rows := np.flatnonzero(days < option.fixed_on.max())):
        amounts, remainder = _unfixed(market, option)
        ahead = linear.values_on_rows(own, remainder, rows, lag)[0]
        ahead /= _carry(market, option, days[rows])[:, None]
        ahead += linear.values_on_rows(simulated.economies[option.asset], amounts, rows, lag)[0]
        value[rows] += ahead * simulated.prices(option.asset, all_days, len(rows))
    return value, due[: 0 if lag is None else None].copy()
