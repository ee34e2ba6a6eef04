"""Options today and on every path, in closed form under Gaussian rates.

Functions of paths give two arrays with a row for each date: the value on the date, or with a lag on
its margin date; and with a lag, what falls due in the margin period.
"""

from functools import partial

import numpy as np

from engine.market.dates import YEAR
from engine.market.options import black
from engine.models.cross_asset import Market
from engine.models.gaussian import bond_options
from engine.models.hull_white import HullWhite
from engine.models.ornstein_uhlenbeck import decay_integral
from engine.models.rate_model import RateModel
from engine.pricing import linear
from engine.pricing.simulated_market import Economy, SimulatedMarket, leading, states_on
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.interpolation import interpolate
from engine.runtime.kernels import kernel
from engine.trades.options import AssetOption, BondOptions, Caplets, Option, Swaption

Valued = tuple[FloatArray, FloatArray]
_NODES = np.linspace(-1, 1, 257)


def currencies_needed(option: Option, market: Market) -> list[str]:
    """Those whose rates must be Gaussian. An equity forward needs none."""
    if not isinstance(option, AssetOption):
        return [option.currency]
    return [c for c in (option.currency, option.asset) if c in market.currencies and option.side]


def _states(economy: Economy, days: IntArray, rows: int) -> FloatArray:
    return leading(partial(states_on, economy), days, rows)


def _unexpired(model: RateModel, options: BondOptions, days: IntArray, x: FloatArray) -> FloatArray:
    """The value of those that expire after each day, at that day's row of states."""
    assert isinstance(model, HullWhite)
    row, k = np.nonzero(days[:, None] < options.expiry)
    t, expiry = days[row, None] / YEAR, options.expiry[k, None] / YEAR
    start, pay = options.start[k, None] / YEAR, options.pay[k] / YEAR
    at_start = model.bond_price(t, start, x[row])
    bonds = model.bond_price(t[..., None], pay[:, None], x[row, :, None]) / at_start[..., None]
    loadings = decay_integral(model.a, pay - expiry) - decay_integral(model.a, start - expiry)
    loadings = np.repeat(loadings * np.sqrt(model.process.variance(expiry, t)), x.shape[1], axis=0)
    values = (options.coupons[k, None] * bonds).reshape(loadings.shape)
    prices = bond_options(values, loadings, np.full(len(values), options.side))
    total = np.zeros(x.shape)
    np.add.at(total, row, options.size[k, None] * at_start * prices.reshape(at_start.shape))
    return total


@kernel("f8[:,::1], f8[:,::1], f8[:,:], f8[::1]")
def _look_up(out: FloatArray, tables: FloatArray, states: FloatArray, reach: FloatArray) -> None:
    half = (tables.shape[1] - 1) / 2
    for row in range(tables.shape[0]):
        for j in range(out.shape[1]):
            out[row, j] = interpolate(tables[row], (states[row, j] / reach[row] + 1) * half)


def _payoffs(economy: Economy, options: BondOptions) -> FloatArray:
    """Each option's value at its expiry, on each path."""
    t, x = options.expiry[:, None] / YEAR, states_on(economy, options.expiry)
    swaps = economy.model.bond_price(t, options.start[:, None] / YEAR, x)
    for pay, coupon in zip(options.pay.T, options.coupons.T, strict=True):
        swaps -= coupon[:, None] * economy.model.bond_price(t, pay[:, None] / YEAR, x)
    return np.asarray(options.size[:, None] * np.maximum(options.side * swaps, 0.0))


@stage
def rate_option_values(economy: Economy, option: Caplets | Swaption, lag: int | None) -> Valued:
    """In its own currency. Each path remembers what was fixed or exercised on it."""
    model, all_days = economy.model, economy.on(lag or 0)
    days = all_days[all_days < option.last_day]
    x, until = _states(economy, all_days, len(days)), economy.days[: len(days)]
    value, due = np.zeros((2, len(days), economy.sampling.paths))
    early = days[days < option.expiry.max()]
    reach = np.maximum(model.reach(early / YEAR), 1e-12)
    _look_up(value, _unexpired(model, option, early, np.outer(reach, _NODES)), x, reach)
    value[value * option.size.sum() < 0] = 0.0  # Interpolation can overshoot zero.
    payoffs = _payoffs(economy, option)
    if isinstance(option, Caplets):
        fixing, pay = option.expiry, option.pay[:, 0]
        amounts = payoffs / model.bond_price(
            fixing[:, None] / YEAR, option.pay / YEAR, states_on(economy, fixing)
        )
        for row, k in np.argwhere((fixing <= days[:, None]) & (days[:, None] < pay)):
            value[row] += amounts[k] * model.bond_price(days[row] / YEAR, pay[k] / YEAR, x[row])
        for row, k in np.argwhere((days[:, None] < pay) & (pay <= until[:, None])):
            due[row] += amounts[k]
    elif option.swap is None:
        due[until >= option.last_day] = payoffs[0]
    else:
        swap, held = TradeSet(1, option.swap), np.sign(payoffs[0])
        if lag is None:
            value[len(early) :] = held * linear.ladder_values(economy, swap)[len(early) :]
        else:
            margin = linear.margin_ladder_values(economy, swap, lag)
            value[len(early) :], due = held * margin.value[len(early) :], held * margin.due
    return value, due[: 0 if lag is None else None].copy()


def _payoff(
    option: AssetOption, delivered: FloatArray, paid: FloatArray, variance: FloatArray
) -> FloatArray:
    """From the present values of what is delivered and what is paid for it."""
    each = (
        black(delivered, paid, option.side, np.sqrt(variance)) if option.side else delivered - paid
    )
    return option.units * each


def _variances(market: Market, option: AssetOption, t: FloatArray) -> FloatArray:
    if not option.side:
        return np.zeros_like(t)
    return market.forward_variance(option.asset, option.currency, t, option.last_day / YEAR)


@stage
def asset_option_values(simulated: SimulatedMarket, option: AssetOption, lag: int | None) -> Valued:
    """In the home currency."""
    market, all_days, end = simulated.market, simulated.home.on(lag or 0), option.last_day / YEAR
    rows = int((all_days < option.last_day).sum())
    t = all_days[:rows, None] / YEAR

    def bond(currency: str) -> FloatArray:
        economy = simulated.economies[currency]
        bonds = economy.model.bond_price(t, end, _states(economy, all_days, rows))
        return bonds * simulated.prices(currency, all_days, rows)

    if is_currency := option.asset in market.currencies:
        delivered = bond(option.asset)
    else:
        shares = np.exp(-market.asset(option.asset).dividend_yield * (end - t))
        delivered = shares * simulated.prices(option.asset, all_days, rows)
        delivered *= simulated.prices(option.currency, all_days, rows)
    variances = _variances(market, option, t[:, 0])[:, None]
    value = _payoff(option, delivered, option.strike * bond(option.currency), variances)
    due = np.zeros_like(value[: 0 if lag is None else None])
    if (unpaid := simulated.days[: len(due)] >= option.last_day).any():
        last = np.array([option.last_day])
        price = simulated.prices(option.asset, last) / (
            simulated.prices(option.currency, last) if is_currency else 1
        )
        owed = _payoff(option, price, np.array(option.strike), np.zeros(1))
        due[unpaid] = owed * simulated.prices(option.currency, simulated.days, rows)[unpaid]
    return value, due


def value_today(market: Market, option: Option) -> float:
    """In the home currency."""
    spot, model = market.spot(option.currency), market.model(option.currency)
    if not isinstance(option, AssetOption):
        return spot * _unexpired(model, option, np.zeros(1, np.int64), np.zeros((1, 1))).item()
    end = option.last_day / YEAR
    if option.asset in market.currencies:
        delivered = market.spot(option.asset) * market.model(option.asset).curve.discount(end)
    else:
        share = market.asset(option.asset)
        delivered = spot * share.spot * np.exp(-share.dividend_yield * end)
    paid = option.strike * spot * model.curve.discount(end)
    return _payoff(option, delivered, paid, _variances(market, option, np.zeros(1))).item()
