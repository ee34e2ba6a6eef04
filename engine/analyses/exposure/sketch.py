"""A rough exposure profile on every day, from the cash flows alone.

The value on each day is taken to be normal, with independent risk factors. That is good enough to
show where the profile jumps, bends and peaks, and so to choose the dates that are simulated. No
reported exposure is read from it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.analyses.exposure.close_out import CloseOutSet
from engine.analyses.exposure.collateral import Agreement
from engine.market.dates import YEAR
from engine.models.cross_asset import Market
from engine.models.rate_model import RateModel
from engine.pricing.bonds import discounts_to
from engine.pricing.credit_swaps import while_alive
from engine.pricing.fx_linked import expected_flows
from engine.pricing.option_values import value_today
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import stage
from engine.runtime.exponential import exp
from engine.runtime.kernels import kernel
from engine.trades.flows import Flows, joined, present_values
from engine.trades.options import (
    AssetOption,
    Bermudan,
    BondOptions,
    Caplets,
    CreditSwap,
    FxLinked,
    Option,
    Swaption,
)

_PFE_DEVIATIONS = 2.0
_TAIL_SCALE, _TAIL = 0.2316419, (0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429)
_HAZARD_NUDGE = 1e-3
_OPTION_DEVIATION = 1.5
"""The standard deviation of an at-the-money option's payoff, as a multiple of its price."""
_LEAN = 0.3
"""The constant in `bridge_error`, as measured on a single swaption against a daily grid."""
_SCORES = np.linspace(-2.8, 2.8, 9)
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
"""The standard scores of the value at which a margined set is sketched, and their weights."""


@dataclass(frozen=True)
class _Moments:
    """Of the value V on each day, in the home currency.

    `paid` is the expected total of the payments so far. The other variances are those of a day's
    move in exchange rates, of a day's move in the rest of the market, and of the day's payment.
    """

    mean: FloatArray
    variance: FloatArray
    paid: FloatArray
    fx_variance: FloatArray
    daily_variance: FloatArray
    payment_variance: FloatArray


class _FxRisk(NamedTuple):
    """Present values that move with an exchange rate `until` a day, and the days they are paid."""

    values: FloatArray
    until: IntArray
    pay: IntArray


def _after(days: IntArray, amounts: FloatArray, length: int) -> FloatArray:
    """For each day from 0 to `length` − 1, the sum of the amounts that are dated later."""
    by_day = np.bincount(np.clip(days, 0, length), amounts, length + 1)
    return np.cumsum(by_day[::-1], dtype=float)[::-1][1:]


@stage
def _rate_volatility(model: RateModel) -> tuple[float, float]:
    """The normal volatility and mean reversion of the Hull-White model that is most like it."""
    shocks = model.state_deviation(1.0) * (np.eye(2) if model.factors == 2 else np.ones(1))

    def move(years: float) -> float:
        down, up = (model.bond_price(1.0, 1.0 + years, sign * shocks) for sign in (-1, 1))
        return max(float(np.linalg.norm(np.log(down / up))) / 2, 1e-12)

    reversion = max(-np.log(max(move(4.0) / move(2.0) - 1, 0.05)) / 2, 1e-4)
    return move(2.0) * reversion / -np.expm1(-2 * reversion), reversion


def _unfixed(flows: Flows, amounts: FloatArray, length: int) -> FloatArray:
    """For each day, the sum of an amount for each flow, as far as its rate has yet to fix.

    A term rate fixes on one day, and an overnight rate evenly over what is left of its period.
    """
    nightly = flows["overnight"] & ~flows["known"]
    total = _after(flows["fixing"][~nightly], amounts[~nightly], length)
    if nightly.any():
        start = np.maximum(flows["start"][nightly], 0)
        end = np.clip(
            flows["end"][nightly], start + 1, np.maximum(flows["pay"][nightly], start + 1)
        )
        a_day, span = amounts[nightly] / (end - start), max(length, end.max())
        fixing = _after(end, a_day, span) - _after(start, a_day, span)
        total += np.cumsum(fixing[::-1])[::-1][:length]
    return total


def _home_values(market: Market, currency: str, flows: Flows) -> FloatArray:
    return market.spot(currency) * present_values(flows, market.model(currency).curve)


def _carry(market: Market, length: int) -> FloatArray:
    """What a present value grows to by each day."""
    return 1 / discounts_to(market.models[0].curve, length)[:length]


def _flow_moments(market: Market, currency: str, flows: Flows, length: int) -> FloatArray:
    """The fields of `_Moments` for one currency's flows, as rows, at a fixed exchange rate."""
    model, t = market.model(currency), np.arange(length) / YEAR
    volatility, reversion = _rate_volatility(model)
    pay, fixing = flows["pay"], np.maximum(flows["fixing"], 0)
    to_home = market.spot(currency) * model.curve.discount(pay / YEAR)
    values, carry = flows["amount"] * to_home, _carry(market, length)
    mean = _after(pay, values, length)

    # A rise in rates lowers every flow's present value, and raises the coupons yet to fix.
    def fading(days: IntArray) -> FloatArray:
        return np.exp(-reversion * days / YEAR)

    def rate_variance(years: FloatArray) -> FloatArray:
        return -np.expm1(-2 * reversion * years) / (2 * reversion)

    def fixed_but_unpaid(amounts: FloatArray) -> FloatArray:
        return _after(pay, amounts, length) - _unfixed(flows, amounts, length)

    years = (flows["end"] - np.maximum(flows["start"], 0)) / YEAR
    coupons = np.where(flows["known"], 0.0, flows["at_start"] * to_home * years)
    # The mean of a Brownian motion over a period varies as it does a third of the way through.
    fixing = np.where(flows["overnight"], (2 * fixing + pay) // 3, fixing)
    ahead = _unfixed(flows, coupons * fading(fixing), length)
    ahead += _after(pay, values * fading(pay), length) / reversion
    delta = ahead * np.exp(reversion * t) - mean / reversion

    at_fixing = rate_variance(fixing / YEAR)
    deviations = coupons * np.sqrt(at_fixing)
    variance = delta**2 * rate_variance(t) + fixed_but_unpaid(deviations) ** 2
    shared = fixed_but_unpaid(coupons * at_fixing)
    variance = np.maximum(variance + 2 * delta * shared, 0.0)
    surprises = np.bincount(pay, deviations, length)[:length] * carry
    return np.array(
        [
            mean * carry,
            (volatility * carry) ** 2 * variance,
            np.cumsum(np.bincount(pay, values, length)[:length] * carry),
            np.zeros(length),
            (volatility * delta * carry) ** 2 / YEAR,
            (volatility * surprises) ** 2,
        ]
    )


def _fx_moments(market: Market, currency: str, risks: Sequence[_FxRisk], length: int) -> FloatArray:
    """What the moves of one exchange rate add to the fields of `_Moments`."""
    values, until, pay = map(np.concatenate, zip(*risks, strict=True))
    days, carry = np.arange(length), _carry(market, length)
    variance, surprises, since = np.zeros(length), np.zeros(length), 0
    for day in np.unique(np.append(until[(until > 0) & (until < pay)], length)):
        moving = (until >= day) | (until >= pay)
        due = np.bincount(pay[moving], values[moving], length + 1)
        unpaid = np.cumsum(due[::-1])[::-1][1 : length + 1]
        years = (np.clip(days, since, day) - since) / YEAR
        variance += unpaid**2 * years
        surprises += due[:length] ** 2 * years
        since = day
    moments = np.zeros((6, length))
    moments[[1, 3, 5]] = variance, _after(until, values, length) ** 2 / YEAR, surprises
    return moments * (market.asset(currency).vol * carry) ** 2


def _option_moments(market: Market, option: Option, length: int) -> FloatArray:
    """As `_flow_moments`. Value runs off evenly over its events, and risk over its expiries."""

    def share_after(days: IntArray) -> FloatArray:
        return _after(days, np.full(len(days), 1 / len(days)), length)

    value, t = value_today(market, option), np.arange(length) / YEAR
    expiries = option.event_days
    if isinstance(option, Bermudan):
        expiries = option.exercise
    elif isinstance(option, BondOptions) and not (
        isinstance(option, Caplets) and option.in_arrears
    ):
        expiries = option.expiry
    unpaid, unexpired = share_after(option.event_days), share_after(expiries)
    volatility = _OPTION_DEVIATION * abs(value) / np.sqrt(max(expiries.mean(), 1) / YEAR)
    if isinstance(option, AssetOption) and not option.side:
        size = option.units * option.strike * market.spot(option.currency)
        volatility = abs(size) * market.asset(option.asset).vol
    variance = volatility**2 * np.minimum(t, expiries.max() / YEAR)
    payments = -np.diff(unpaid, prepend=unpaid[0])
    return np.array(
        [
            value * unpaid * _carry(market, length),
            variance * unpaid**2,
            value * np.cumsum(payments),
            np.zeros(length),
            (volatility * unexpired) ** 2 / YEAR,
            variance * payments**2,
        ]
    )


def _protection_moments(market: Market, swap: CreditSwap, length: int) -> FloatArray:
    """As `_flow_moments`, for a CDS. Its value is taken as linear in the hazard rate."""
    days, (process, start) = np.arange(length), (swap.intensity.process, swap.intensity.start)
    t, curve = days / YEAR, market.model(swap.currency).curve
    y, deviation = process.mean(t, start), np.sqrt(process.variance(t, start))
    values = while_alive(swap, curve, days, np.column_stack([y, y + _HAZARD_NUDGE]))
    to_home = market.spot(swap.currency) * curve.discount(t) * _carry(market, length)
    mean, nudged = values.T * to_home * swap.credit.survival(t)
    slope = (nudged - mean) / _HAZARD_NUDGE
    moments = np.zeros((6, length))
    moments[:3] = mean, (slope * deviation) ** 2, mean[0] - mean
    moments[4] = (slope * process.sigma) ** 2 * y / YEAR
    return moments


def _entered_swap(option: Option) -> Flows | None:
    """Half of the swap that exercise would give the bank, if it gives one."""
    if isinstance(option, Swaption) and option.swap is not None:
        swap, held = option.swap.copy(), np.sign(option.size.sum())
    elif isinstance(option, Bermudan) and not option.in_cash:
        swap, held = option.swap.copy(), option.held
    else:
        return None
    swap["amount"] *= held / 2
    swap["at_start"] *= held / 2
    return swap


def _until_break(market: Market, trade: TradeSet, length: int) -> FloatArray:
    """The fields of `_Moments` for one trade that ends early, when its value is paid."""
    ((_, day),) = trade.breaks
    rows = np.array(sum(_parts(market, replace(trade, breaks=()), max(length, day + 1))))
    mean, variance, paid, *_, payment_variance = rows[:, day].copy()
    rows[:, day:] = 0.0
    rows[2, day:], rows[5, day] = paid + mean, payment_variance + variance
    return rows[:, :length]


def _parts(market: Market, trade_set: TradeSet, length: int) -> Iterator[FloatArray]:
    """The fields of `_Moments` for each independent part of the trades' value."""
    if broken := [trade for trade, _ in trade_set.breaks]:
        yield from (_until_break(market, trade_set.only(trade), length) for trade in broken)
        trade_set = trade_set.without(np.array(broken))
    parts, fx_risks = [trade_set.flows], defaultdict[str, list[_FxRisk]](list)
    for _, option in trade_set.options:
        if isinstance(option, FxLinked):
            # Until it fixes, a flow moves with the other currency in place of its own.
            parts.append(flows := expected_flows(market, option))
            values = _home_values(market, option.currency, flows)
            fx_risks[option.asset].append(_FxRisk(values, option.fixed_on, flows["pay"]))
            fx_risks[option.currency].append(_FxRisk(-values, option.fixed_on, flows["pay"]))
        elif isinstance(option, CreditSwap):
            yield _protection_moments(market, option, length)
        else:
            yield _option_moments(market, option, length)
            if (swap := _entered_swap(option)) is not None:
                yield _flow_moments(market, option.currency, swap, length)
    flows = joined(parts)
    for currency in (ladders := TradeSet(trade_set.trades, flows)).currencies:
        own = flows[flows["currency"] == currency] if ladders.currencies[1:] else flows
        yield _flow_moments(market, currency, own, length)
        if currency != market.home:
            values = _home_values(market, currency, own)
            fx_risks[currency].append(_FxRisk(values, own["pay"], own["pay"]))
    for currency, risks in fx_risks.items():
        if currency != market.home:
            yield _fx_moments(market, currency, risks, length)


def _moments(market: Market, trade_set: TradeSet, length: int) -> _Moments:
    return _Moments(*sum(_parts(market, trade_set, length), np.zeros((6, length))))


@kernel("f8[:,::1], f8[::1], f8[::1]")
def _normal_measures(out: FloatArray, means: FloatArray, variances: FloatArray) -> None:
    """The normal tail is Abramowitz and Stegun's 26.2.17, which is good to 10⁻⁷ and vectorises."""
    ee, ene, pfe, c = out[0], out[1], out[2], _TAIL
    for j in range(means.size):
        mean, deviation = means[j], np.sqrt(max(variances[j], 0.0)) + 1e-100
        z = min(abs(mean) / deviation, 10.0)
        k = 1 / (1 + _TAIL_SCALE * z)
        ratio = k * (c[0] + k * (c[1] + k * (c[2] + k * (c[3] + k * c[4]))))
        time_value = deviation * exp(-z * z / 2) * max(1 - z * ratio, 0.0) / np.sqrt(2 * np.pi)
        ee[j], ene[j] = max(mean, 0.0) + time_value, max(-mean, 0.0) + time_value
        pfe[j] = max(mean + _PFE_DEVIATIONS * deviation, 0.0)


def _normal_exposure(mean: FloatArray, variance: FloatArray) -> FloatArray:
    """EE, ENE and PFE of normal amounts, on a new first axis. The arguments have one shape."""
    out = np.empty((3, *mean.shape))
    _normal_measures(out.reshape(3, -1), mean.ravel(), variance.ravel())
    return out


@kernel("f8[::1], f8[::1], f8[::1], f8")
def _uncalled_variance(
    out: FloatArray, daily_variance: FloatArray, payment_squares: FloatArray, mta: float
) -> None:
    """Of the gap between the call and the balance. It grows with the market's moves towards
    mta²/6, and is closed by the transfer that follows a large payment.
    """
    most = mta**2 / 6
    for day in range(1, out.size):
        gap = most - (most - out[day - 1]) * np.exp(-daily_variance[day] / most)
        out[day] = gap * np.exp(-payment_squares[day] / mta**2)


def _collateralised(market: Market, value: _Moments, terms: Agreement, last_day: int) -> FloatArray:
    """EE, ENE and PFE under a margin agreement, shaped (3, days)."""
    days = np.arange(len(value.mean))
    margin_days = np.maximum(days - terms.lag, 0)
    waits = ((np.cumsum(_CHANCES) - _CHANCES / 2) * terms.days_between_calls).astype(np.int64)
    call_days = np.maximum(margin_days - waits[: None if waits.any() else 1, None], 0)
    daily, surprises = value.daily_variance + value.fx_variance, np.cumsum(value.payment_variance)
    moves = np.cumsum(daily if terms.flows_paid else value.daily_variance)
    settled = days if terms.flows_paid else margin_days
    mean = value.paid[call_days] - value.paid[settled]
    variance = moves - moves[call_days] + surprises[settled] - surprises[call_days]
    if not terms.flows_paid:  # A flow that is still owed keeps its currency risk.
        variance += value.fx_variance[margin_days] * (days - call_days)
    if terms.mean_mta:
        squares = np.diff(value.paid, prepend=0.0) ** 2 + value.payment_variance
        _uncalled_variance(gap := np.zeros(len(days)), daily, squares, terms.mean_mta)
        variance += gap[margin_days]
    currency_variance = sum(
        (asset.most * market.asset(asset.currency).vol) ** 2
        for asset in terms.security.variation_assets
        if asset.currency != market.home
    )
    called: tuple[Floats, Floats] = 0.0, 0.0
    if dynamic := terms.security.dynamic:
        deviation = np.sqrt(moves[np.maximum(days, min(terms.lag, days[-1]))] - moves[margin_days])
        of_held, of_posted = dynamic.multiples(float(deviation[0]))
        called = of_held * deviation, of_posted * deviation

    def at(scores: FloatArray) -> FloatArray:
        then = value.mean[margin_days] + scores[:, None] * np.sqrt(value.variance[margin_days])
        unsecured = np.clip(then, -terms.our_threshold, terms.their_threshold)
        balance = then - unsecured
        ours, theirs = terms.security.cover(balance, {}, called)
        total = variance + balance**2 * (currency_variance * (days - margin_days) / YEAR)
        exposure = _normal_exposure(mean + unsecured - ours, total)
        if np.any(ours != -theirs):
            exposure[1] = _normal_exposure(mean + unsecured + theirs, total)[1]
        return exposure

    if terms.their_threshold or terms.our_threshold or terms.security.variation_assets:
        exposure = np.einsum("s,msd->md", _CHANCES, at(_SCORES))
        exposure[2] = at(np.array([_PFE_DEVIATIONS]))[2].max(axis=0)
    else:  # The level of the value makes no difference.
        each = at(np.zeros(1))
        exposure = np.einsum("s,msd->md", _CHANCES, each) if waits.any() else each[:, 0]
        exposure[2] = each[2].max(axis=0)
    return np.asarray(exposure * (margin_days < last_day))


def sketch(market: Market, close_out_set: CloseOutSet, length: int) -> FloatArray:
    """Rough EE, ENE and PFE on each of the first `length` days, shaped (3, days)."""
    trade_set = close_out_set.trade_set
    if terms := close_out_set.agreement:
        value = _moments(market, trade_set, length)
        return _collateralised(market, value, terms, trade_set.last_day)
    total = np.zeros((3, length))
    for netted in (
        [trade_set] if close_out_set.netting else map(trade_set.only, range(trade_set.trades))
    ):
        if life := min(netted.last_day, length):
            value = _moments(market, netted, life)
            total[:, :life] += _normal_exposure(value.mean, value.variance)
    return total


def _is_linear(option: Option) -> bool:
    return isinstance(option, FxLinked) or (isinstance(option, AssetOption) and not option.side)


def bridge_error(market: Market, close_out_set: CloseOutSet, length: int) -> FloatArray:
    """Roughly how far EE is out on each day if the margin calls before it are made on a bridge.

    An option's volatility changes with its value, so what a minimum transfer leaves uncalled leans
    to one side. A bridge has one volatility, and misses that. The lean grows with the minimum
    transfer's size beside the moves that the options still have ahead of them.
    """
    terms, trade_set = close_out_set.agreement, close_out_set.trade_set
    options = [
        _option_moments(market, option, length)[4]
        * (np.arange(length) < trade_set.last_days[trade])
        for trade, option in (trade_set.options if terms and terms.mean_mta else ())
        if not _is_linear(option)
    ]
    if terms is None or not options:
        return np.zeros(length)
    value, own = _moments(market, trade_set, length), np.sum(options, axis=0)
    share = own / (value.daily_variance + value.fx_variance + 1e-100)
    ahead = np.sqrt(np.cumsum(own[::-1])[::-1]) + 1e-100
    lean = _LEAN * terms.mean_mta * np.minimum(terms.mean_mta / ahead, 0.5) * share**1.5
    return np.asarray(np.pad(lean / 2, (terms.lag, 0))[:length])
