"""Caplets and European swaptions, in their own currency.

Hull-White and Vasicek value them in closed form, and the other models by backward induction.
"""

from functools import partial

import numpy as np

from engine.market.dates import YEAR
from engine.market.options import black
from engine.models.gaussian import bond_options
from engine.models.hull_white import HullWhite
from engine.models.ornstein_uhlenbeck import decay_integral
from engine.models.rate_model import RateModel
from engine.models.state_grid import look_up, reach_at
from engine.pricing import induction, linear
from engine.pricing.linear import Valued
from engine.pricing.simulated_market import SimulatedRates, deflators_on, leading, states_on
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import lasting, stage
from engine.trades.options import BondOptions, Caplets, Swaption

_NODES = np.linspace(-1, 1, 257)


def leading_states(economy: SimulatedRates, days: IntArray, rows: int) -> FloatArray:
    """The state on the first so many of these days, shaped (rows, paths)."""
    return leading(partial(states_on, economy), days, rows)


def _open_until(options: BondOptions) -> IntArray:
    """The first day on which each depends on more than that day's state."""
    return options.expiry + (isinstance(options, Caplets) and options.in_arrears)


def _closed_form(
    model: HullWhite, options: BondOptions, days: IntArray, x: FloatArray
) -> FloatArray:
    row, k = np.nonzero(days[:, None] < _open_until(options))
    t, expiry = days[row, None] / YEAR, options.expiry[k, None] / YEAR
    start, pay = options.start[k, None] / YEAR, options.pay[k] / YEAR
    at_start = model.bond_price(t, start, x[row])
    bonds = model.bond_price(t[..., None], pay[:, None], x[row, :, None]) / at_start[..., None]
    loadings = decay_integral(model.a, pay - expiry) - decay_integral(model.a, start - expiry)
    loadings = loadings * np.sqrt(model.process.variance(expiry, t))
    if isinstance(options, Caplets) and options.in_arrears:
        loadings = np.sqrt(loadings**2 + model.process.integral_variance(pay, start))
    loadings = np.repeat(loadings, x.shape[1], axis=0)
    values = (options.coupons[k, None] * bonds).reshape(loadings.shape)
    prices = bond_options(values, loadings, np.full(len(values), options.side))
    total = np.zeros(x.shape)
    np.add.at(total, row, options.size[k, None] * at_start * prices.reshape(at_start.shape))
    return total


def _at_expiry(model: RateModel, options: BondOptions, which: slice, x: FloatArray) -> FloatArray:
    """The values of some of the options at their expiry, each at its own row of states."""
    t = options.expiry[which, None] / YEAR
    swaps = model.bond_price(t, options.start[which, None] / YEAR, x)
    for pay, coupon in zip(options.pay[which].T, options.coupons[which].T, strict=True):
        swaps -= coupon[:, None] * model.bond_price(t, pay[:, None] / YEAR, x)
    return np.asarray(options.size[which, None] * np.maximum(options.side * swaps, 0.0))


def _compounding(
    model: RateModel, caplets: Caplets, k: int, day: int, x: FloatArray, grown: Floats
) -> FloatArray:
    """Caplet k on an overnight rate, on a day of its period by which 1 has `grown` so much."""
    t, end = day / YEAR, caplets.pay[k, 0] / YEAR
    bond = model.bond_price(t, end, x)
    floor, deviation = model.bank_growth(t, end, bond)
    strike = (caplets.coupons[k, 0] - grown * floor) * bond
    above_floor = np.maximum(grown * (1 - floor * bond), 1e-100)
    value = black(above_floor, np.maximum(strike, 1e-12), caplets.side, deviation)
    return np.asarray(caplets.size[k] * (value - (caplets.side > 0) * np.minimum(strike, 0.0)))


@lasting
def _rolled_back(model: RateModel, options: BondOptions) -> tuple[induction.Waiting, ...]:
    def with_next(k: int, x: FloatArray, later: FloatArray) -> FloatArray:
        if isinstance(options, Caplets) and options.in_arrears:
            return later + _compounding(model, options, k, options.expiry[k], x, 1.0)
        return later + _at_expiry(model, options, slice(k, k + 1), x)

    return induction.roll_back(model, options.expiry, with_next)


def _unexpired(model: RateModel, options: BondOptions, days: IntArray, x: FloatArray) -> FloatArray:
    """The value of those that are still open on each day, at that day's row of states."""
    value, closed = np.zeros(x.shape[-2:]), np.searchsorted(_open_until(options), days, "right")
    if isinstance(model, HullWhite):
        if not len(early := days[closed < len(options.expiry)]):
            return value
        reach = reach_at(model, early / YEAR)
        look_up(value, _closed_form(model, options, early, np.outer(reach, _NODES)), x, reach)
    else:
        for k, claim in enumerate(_rolled_back(model, options)):
            value[closed == k] = claim.at(days[closed == k] / YEAR, x[..., closed == k, :])
    value[value * options.size.sum() < 0] = 0.0  # Interpolation can overshoot zero.
    return value


def value_today(model: RateModel, options: BondOptions) -> float:
    """The options' total value to the bank today, in their own currency."""
    today, x = np.zeros(1, np.int64), induction.state_today(model)
    if isinstance(model, HullWhite):
        return _closed_form(model, options, today, x).item()
    return _unexpired(model, options, today, x).item()


def _payoffs(
    economy: SimulatedRates, options: BondOptions, which: slice = slice(None)
) -> FloatArray:
    """The values of some of the options at their expiry, shaped (options, paths)."""
    return _at_expiry(economy.model, options, which, states_on(economy, options.expiry[which]))


def _under_way(begin: IntArray, pay: IntArray, days: IntArray, until: IntArray) -> slice:
    """The caplets that have begun by the last of `until`, and are unpaid on the first of `days`."""
    found = np.flatnonzero((begin <= until[-1]) & (pay > days[0]))
    return slice(found[0], found[-1] + 1) if len(found) else slice(0, 0)


def _add_fixed(
    economy: SimulatedRates, caplets: Caplets, days: IntArray, x: FloatArray, out: Valued
) -> None:
    """Caplets on a term rate, from their fixing to their payment."""
    (value, due), model, until = out, economy.model, economy.days[: len(days), None]
    which = _under_way(caplets.expiry, caplets.paid_on, days, until)
    if not len(fixing := caplets.expiry[which]):
        return
    pay = caplets.paid_on[which]
    carry = model.bond_price(
        fixing[:, None] / YEAR, pay[:, None] / YEAR, states_on(economy, fixing)
    )
    amounts = _payoffs(economy, caplets, which) / carry
    for row, k in np.argwhere((fixing <= days[:, None]) & (days[:, None] < pay)):
        value[row] += amounts[k] * model.bond_price(days[row] / YEAR, pay[k] / YEAR, x[..., row, :])
    for row, k in np.argwhere((days[:, None] < pay) & (pay <= until)):
        due[row] += amounts[k]


def _add_running(
    economy: SimulatedRates, caplets: Caplets, all_days: IntArray, x: FloatArray, out: Valued
) -> None:
    """Caplets on an overnight rate, once their period has begun. A payoff that has to wait for its
    payment does so in the bank account.
    """
    (value, due), model = out, economy.model
    days, until = all_days[: len(value), None], economy.days[: len(value), None]
    which = _under_way(caplets.start, caplets.paid_on, days, until)
    if not len(start := caplets.start[which]):
        return
    end, pay, strike = caplets.pay[which, 0], caplets.paid_on[which], caplets.coupons[which]
    at_start, at_end, at_pay = (deflators_on(economy, each) for each in (start, end, pay))
    deflated = np.maximum(caplets.side * (at_start - strike * at_end), 0.0)
    deflated *= caplets.size[which, None]
    now = leading(partial(deflators_on, economy), all_days, len(value))
    for row, k in np.argwhere((start < days) & (days < end)):
        grown = at_start[k] / now[row]
        number = which.start + k
        value[row] += _compounding(model, caplets, number, all_days[row], x[..., row, :], grown)
    for row, k in np.argwhere((start < days) & (end <= days) & (days < pay)):
        value[row] += deflated[k] / now[row]
    for row, k in np.argwhere((days < pay) & (pay <= until)):
        due[row] += deflated[k] / at_pay[k]


@stage
def rate_option_values(
    economy: SimulatedRates, option: Caplets | Swaption, lag: int | None
) -> Valued:
    """The option's values to the bank in its own currency, as `Valued` lays them out.

    Each path remembers what was fixed or exercised on it.
    """
    model, all_days = economy.model, economy.on(lag or 0)
    days = all_days[all_days < option.last_day]
    x, until = leading_states(economy, all_days, len(days)), economy.days[: len(days)]
    value = _unexpired(model, option, days, x)
    due, early = np.zeros(value.shape), days[days < _open_until(option).max()]
    if isinstance(option, Caplets) and option.in_arrears:
        _add_running(economy, option, all_days, x, (value, due))
    elif isinstance(option, Caplets):
        _add_fixed(economy, option, days, x, (value, due))
    elif option.swap is None:
        due[until >= option.last_day] = _payoffs(economy, option)[0]
    else:
        held, rows = (
            np.sign(_payoffs(economy, option)[0]),
            np.flatnonzero(until >= option.expiry[0]),
        )
        swap, paid = linear.values_on_rows(economy, option.swap, rows, lag)
        value[len(early) :] = held * swap[rows >= len(early)]
        if lag is not None:
            due[rows] = held * paid
    return value, due[: 0 if lag is None else None].copy()
