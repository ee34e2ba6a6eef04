"""Initial margin that follows a netting set's risk, path by path.

IM(t) = scale × Φ⁻¹(q) × sd(X | state at t), where X = V(t + Δ) + flows in (t, t + Δ] − V(t) is
the move over the margin period Δ. The variance is found by regression across the paths, on V(t)
and on the rates and prices that the netting set depends on.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.exposure.security import DynamicMargin
from engine.pricing import pricer
from engine.pricing.linear import MarginValues
from engine.pricing.simulated_market import SimulatedMarket, leading, states_on
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import lasting, retained, stage
from engine.runtime.threads import parallel_map
from engine.trades.options import AssetOption, CreditSwap, FxLinked

_PATHS_A_TERM = 100
"""Fewer paths than this for each term of the regression would fit their own noise."""
_KINKS = (0.1, 0.3, 0.5, 0.7, 0.9)
"""The quantiles of V at which the variance of a set with options may bend."""
_LEAST_VARIANCE = 1e-4
"""As a share of the mean over all the paths."""


@dataclass(frozen=True)
class Deviations:
    """sd(X | state) on each of `days`, shaped (days, paths).

    The mean of `errors` over some paths is the relative change in the fitted deviations if those
    paths alone had been used, to first order. That carries the fit's noise into a standard error.
    """

    days: IntArray
    values: FloatArray
    errors: FloatArray


def moves(value: FloatArray, margin: MarginValues) -> FloatArray:
    """X from each margin date to its close-out date, shaped (dates, paths)."""
    found = margin.due - margin.value
    found[: len(value)] += value
    return found


def _risk_factors(
    simulated: SimulatedMarket, trade_set: TradeSet, days: IntArray, rows: int
) -> list[FloatArray]:
    """The prices and rate states that the trades depend on, each shaped (rows, paths)."""
    options, market = [option for _, option in trade_set.options], simulated.market
    currencies = sorted({*trade_set.currencies, *(option.currency for option in options)})
    named = {each.asset for each in options if isinstance(each, AssetOption | FxLinked)}
    assets = sorted(named.union(currencies) - {market.home})
    factors = [simulated.prices(name, days, rows) for name in assets]
    for economy in (simulated.economies[currency] for currency in currencies):
        states = leading(lambda some, own=economy: states_on(own, some), days, rows)  # type: ignore[misc]
        factors += list(states.reshape(-1, rows, simulated.sampling.paths))
    return factors


def _terms(variables: list[FloatArray], kinked: bool) -> FloatArray:
    """The regressors on one date, shaped (terms, paths). The first variable is V."""
    paths = len(variables[0])
    terms = [np.ones(paths)]
    for number, variable in enumerate(variables):
        centred = variable - variable.mean()
        if (spread := np.sqrt(centred @ centred / paths)) <= 1e-9 * abs(variable[0]):
            continue
        centred /= spread
        terms += [centred, centred * centred]
        if kinked and number == 0:
            terms += [np.minimum(centred, kink) for kink in np.quantile(centred[::7], _KINKS)]
    return np.array(terms[: max(paths // _PATHS_A_TERM, 1)])


def fit(
    simulated: SimulatedMarket, trade_set: TradeSet, lag: int, then: FloatArray, moved: FloatArray
) -> Deviations:
    """The standard deviation of the move X over the margin period, by regression on each date.

    `then` is the value V on each margin date, and `moved` is X from that date on. Both are shaped
    (dates, paths).
    """
    days, rows = simulated.home.on(lag), len(then)
    values, errors = np.zeros((2, *then.shape))
    factors = _risk_factors(simulated, trade_set, days, rows) if rows else []

    def on_date(row: int) -> None:
        terms = _terms([then[row], *(each[row] for each in factors)], bool(trade_set.options))
        inverse = np.linalg.pinv(terms @ terms.T, rcond=1e-7, hermitian=True)
        squares = (moved[row] - inverse @ (terms @ moved[row]) @ terms) ** 2
        if (mean := squares.mean()) > 0:
            variance = np.maximum(inverse @ (terms @ squares) @ terms, _LEAST_VARIANCE * mean)
            values[row], errors[row] = np.sqrt(variance), (squares - variance) / (2 * mean)

    parallel_map(on_date, range(rows))
    return Deviations(days[:rows], values, errors)


def _as_called(trade_set: TradeSet) -> TradeSet:
    """Margin is called before a default, so it does not foresee that default's contagion."""
    options = tuple(
        (trade, replace(option, contagion=None) if isinstance(option, CreditSwap) else option)
        for trade, option in trade_set.options
    )
    return replace(trade_set, options=options) if options else trade_set


@retained
@stage
def deviations(simulated: SimulatedMarket, trade_set: TradeSet, lag: int) -> Deviations:
    """The fitted standard deviation of the trades' move over a margin period of `lag` days.

    It is given on the margin date of each of the market's days, for as long as the trades are
    alive.
    """
    trade_set = _as_called(trade_set)
    margin = pricer.margin_values(simulated, trade_set, lag)
    moved = moves(pricer.netted_values(simulated, trade_set), margin)
    return fit(simulated, trade_set, lag, margin.value, moved)


def first_period(simulated: SimulatedMarket, lag: int) -> SimulatedMarket:
    """The market today and a margin period later."""
    return simulated.on_days(np.array([0, max(lag, 1)]))


@lasting
def deviation_today(simulated: SimulatedMarket, trade_set: TradeSet, lag: int) -> float:
    """sd(X) over the margin period that starts today."""
    values = deviations(first_period(simulated, lag), trade_set, lag).values
    return float(values[-1, 0]) if lag and len(values) else 0.0


def at_last_call(
    fitted: Deviations, today: float, terms: DynamicMargin
) -> tuple[FloatArray, FloatArray]:
    """The margin held and posted at the last call before each close-out date. Within the first
    margin period that call is today's.
    """
    deviation = np.where(fitted.days[:, None] == 0, today, fitted.values)
    held, posted = terms.multiples(today)
    return held * deviation, posted * deviation
