"""FX and equity options and equity forwards, by Black's formula, in the home currency."""

import numpy as np

from engine.market.dates import YEAR
from engine.market.options import black
from engine.models.cross_asset import Market
from engine.pricing.linear import Valued
from engine.pricing.rate_options import leading_states
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.trades.options import AssetOption


def _price(
    market: Market, option: AssetOption, t: FloatArray, delivered: FloatArray, paid: FloatArray
) -> FloatArray:
    """From the values, at each time of the column `t`, of what is delivered and what is paid."""
    if not option.side:
        return option.units * (delivered - paid)
    times = np.append(np.minimum(t, option.expiry / YEAR), option.expiry / YEAR)
    left = market.forward_variance(option.asset, option.currency, times, option.delivery / YEAR)
    deviations = np.sqrt(np.maximum(left[:-1] - left[-1], 0.0))[:, None]
    return option.units * black(delivered, paid, option.side, deviations)


def _sides(
    simulated: SimulatedMarket, option: AssetOption, days: IntArray, rows: int
) -> tuple[FloatArray, FloatArray]:
    """The values of a unit delivered and of its strike, on the first so many of these days."""
    market, t, end = simulated.market, days[:rows, None] / YEAR, option.delivery / YEAR

    def bond(currency: str) -> FloatArray:
        economy = simulated.economies[currency]
        bonds = economy.model.bond_price(t, end, leading_states(economy, days, rows))
        return bonds * simulated.prices(currency, days, rows)

    if option.asset in market.currencies:
        return bond(option.asset), option.strike * bond(option.currency)
    shares = np.exp(-market.asset(option.asset).dividend_yield * (end - t))
    delivered = shares * simulated.prices(option.asset, days, rows)
    delivered *= simulated.prices(option.currency, days, rows)
    return delivered, option.strike * bond(option.currency)


@stage
def asset_option_values(simulated: SimulatedMarket, option: AssetOption, lag: int | None) -> Valued:
    """The option's values to the bank in the home currency, as `Valued` lays them out.

    From its expiry to its delivery, an option is a forward on the paths that exercised it.
    """
    all_days = simulated.home.on(lag or 0)
    rows = int((all_days < option.delivery).sum())
    delivered, paid = _sides(simulated, option, all_days, rows)
    value = _price(simulated.market, option, all_days[:rows, None] / YEAR, delivered, paid)
    due = np.zeros_like(value[: 0 if lag is None else None])
    expired, unpaid = (
        all_days[:rows] >= option.expiry,
        simulated.days[: len(due)] >= option.delivery,
    )
    if not (expired.any() or unpaid.any()):
        return value, due
    units: FloatArray | float = option.units
    if option.side:
        gain = option.side * np.subtract(*_sides(simulated, option, np.array([option.expiry]), 1))
        units = np.where(gain > 0, option.units * option.side, 0.0)
    value[expired] = units * (delivered - paid)[expired]
    if unpaid.any():
        last = np.array([option.delivery])
        owed = units * np.subtract(*_sides(simulated, option, last, 1))
        owed = owed / simulated.prices(option.currency, last)
        due[unpaid] = owed * simulated.prices(option.currency, simulated.days, rows)[unpaid]
    return value, due


def value_today(market: Market, option: AssetOption) -> float:
    """The option's value to the bank today, in the home currency."""
    spot, end = market.spot(option.currency), option.delivery / YEAR
    if option.asset in market.currencies:
        delivered = market.spot(option.asset) * market.model(option.asset).curve.discount(end)
    else:
        share = market.asset(option.asset)
        delivered = spot * share.spot * np.exp(-share.dividend_yield * end)
    paid = option.strike * spot * market.model(option.currency).curve.discount(end)
    return _price(market, option, np.zeros((1, 1)), delivered, paid).item()
