"""Variation margin under an agreement, path by path."""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np

from engine.analyses.book.agreements import BANK, COUNTERPARTY, call_terms, margins_in_use
from engine.analyses.book.book import NettingSetBook
from engine.analyses.book.haircuts import unmargined_days
from engine.analyses.exposure.security import Security
from engine.market.dates import YEAR
from engine.models.cross_asset import Market
from engine.pricing.credit_swaps import expected_premiums
from engine.pricing.fx_linked import expected_flows
from engine.pricing.linear import MarginValues
from engine.pricing.trade_set import TradeSet
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, lasting
from engine.runtime.kernels import helper, kernel
from engine.runtime.threads import parallel_map
from engine.scenario import Scenario
from engine.trades.flows import joined, present_values
from engine.trades.options import CreditSwap, FxLinked

DEFAULT_MPOR_DAYS = 10
_PATHS_A_TASK = 512
_STEPS_AHEAD, _QUIET = 3, 0.5
BRIDGE_DATES = 1, _STEPS_AHEAD - 1
"""The bridge up to a margin date reads the values on so many earlier and later ones."""
_NORMALS = 1 << 15


def _calendar_days(business_days: int) -> int:
    return round(business_days * 7 / 5)


@dataclass(frozen=True)
class Agreement(Digested):
    """A netting set's margin terms, as the simulation applies them.

    A party that never posts has an infinite threshold. `lag` is the margin period of risk.

    Days are calendar days. With 0 `days_between_calls`, margin is called on the simulated margin
    dates alone.
    """

    their_threshold: float
    our_threshold: float
    their_mta: float
    our_mta: float
    rounding: float
    variation_margin: float | None
    lag: int
    flows_paid: bool
    days_between_calls: int = 0
    security: Security = field(default_factory=Security)

    @classmethod
    def of(cls, netting_set: NettingSetBook, scenario: Scenario) -> "Agreement | None":
        """A netting set's agreement at today's ratings, or None if it has no margin of any kind."""
        terms = netting_set.schedules.in_force(netting_set.terms)
        if not margins_in_use(terms):
            return None
        if not terms.margined:
            days = float(unmargined_days(netting_set.trade_set.last_day / YEAR))
            security = Security.of(netting_set, days, scenario.xva.im_quantile)
            return cls(math.inf, math.inf, 0.0, 0.0, 0.0, None, 0, True, security=security)
        theirs, ours = call_terms(terms, COUNTERPARTY), call_terms(terms, BANK)
        business_days = DEFAULT_MPOR_DAYS if terms.mpor_days is None else terms.mpor_days
        return cls(
            their_threshold=math.inf if terms.posted_by == "bank" else theirs.threshold,
            our_threshold=math.inf if terms.posted_by == "counterparty" else ours.threshold,
            their_mta=theirs.mta,
            our_mta=ours.mta,
            rounding=terms.rounding or 0.0,
            variation_margin=terms.variation_margin,
            lag=_calendar_days(business_days),
            flows_paid=scenario.simulation.margin_period_flows == "paid",
            days_between_calls=0
            if scenario.xva.on_grid
            else _calendar_days(terms.remargin_days or 1),
            security=Security.of(netting_set, business_days, scenario.xva.im_quantile),
        )

    @property
    def is_margined(self) -> bool:
        """False if there is initial margin alone, which is then never valued or topped up."""
        return min(self.their_threshold, self.our_threshold) < math.inf

    @property
    def mean_mta(self) -> float:
        """The mean of the two parties' minimum transfer amounts."""
        return (self.their_mta + self.our_mta) / 2

    @property
    def has_memory(self) -> bool:
        """Whether the balance depends on calls that fall between the simulated margin dates."""
        return self.days_between_calls > 1 or (self.days_between_calls == 1 and self.mean_mta > 0)


@cache
def _normals() -> FloatArray:
    """A fixed pool, of which each day and group of paths reads a stretch of its own.

    They come in opposite pairs, since even a small mean would bend every bridge the same way.
    """
    half = np.random.default_rng(0).standard_normal((_NORMALS + _PATHS_A_TASK) // 2)
    return np.outer(half / np.sqrt(np.mean(half**2)), [1.0, -1.0]).ravel()


@lasting
def expected_payments(market: Market, trade_set: TradeSet) -> FloatArray:
    """The sum of the cash flows up to each day, at today's forwards, in the home currency.

    What a trade would pay after its break is paid on that day.
    """
    parts, home = [trade_set.flows], market.models[0].curve
    for trade, option in trade_set.options:
        if isinstance(option, FxLinked):
            parts.append(expected_flows(market, option))
            parts[-1]["trade"] = trade
        elif isinstance(option, CreditSwap):
            parts.append(expected_premiums(option))
            parts[-1]["trade"] = trade
    flows, total = joined(parts), np.zeros(trade_set.last_day + 1)
    for currency in np.unique(flows["currency"]).tolist():
        own = flows[flows["currency"] == currency]
        days = np.minimum(own["pay"], trade_set.last_days[own["trade"]])
        values = market.spot(currency) * present_values(own, market.model(currency).curve)
        total += np.bincount(days, values / home.discount(days / YEAR), len(total))
    return np.cumsum(total)


@kernel("f8[:,::1], f8[:,::1], i8[::1], f8[::1], i8")
def _daily_volatilities(
    out: FloatArray, values: FloatArray, days: IntArray, paid: FloatArray, first: int
) -> None:
    """How far the value moves in a day between each margin date and the next, on some paths.

    The paths share the variance evenly, but for those that stay quiet over the next few steps, as
    an option does that is far out of the money.
    """
    steps, paths = out.shape
    variances, activity = np.empty(steps), np.empty(paths)
    for k in range(steps):
        start, end = values[k, first : first + paths], values[k + 1, first : first + paths]
        payments = paid[days[k + 1]] - paid[days[k]]
        for j in range(paths):
            out[k, j] = (end[j] - start[j] + payments) ** 2
        variances[k] = out[k].mean()
    for k in range(steps):
        activity[:] = 0.0
        for later in range(k, min(k + _STEPS_AHEAD, steps)):
            scale = 1 / (_STEPS_AHEAD * variances[later] + 1e-100)
            for j in range(paths):
                activity[j] = min(activity[j] + scale * out[later, j], _QUIET)
        scale = variances[k] / (activity.mean() * max(days[k + 1] - days[k], 1) + 1e-100)
        for j in range(paths):
            out[k, j] = math.sqrt(scale * activity[j])


@helper
def _called(value: float, balance: float, terms: tuple[float, ...]) -> float:
    """The balance after a margin call on this value. The minimum transfer is that of the party
    who would make it, whether by posting or by returning.
    """
    their_threshold, our_threshold, their_mta, our_mta, rounding, _ = terms
    call = max(value - their_threshold, 0.0) - max(-value - our_threshold, 0.0)
    rounded = np.rint(call / rounding) * rounding if rounding > 1e-9 else call
    return rounded if (call - balance >= their_mta) | (balance - call >= our_mta) else balance


@kernel(
    "f8[:,::1], f8[::1], f8[:,::1], f8[:,::1], f8[:,::1], i8[::1], i8, UniTuple(f8, 6), i8,"
    "f8[:,::1], f8[::1], f8[::1], i8, i8"
)
def _close_out(
    left: FloatArray,
    balances: FloatArray,
    value: FloatArray,
    due: FloatArray,
    margin_value: FloatArray,
    margin_days: IntArray,
    earlier: int,
    terms: tuple[float, ...],
    period: int,
    volatilities: FloatArray,
    paid: FloatArray,
    normals: FloatArray,
    first: int,
    stop: int,
) -> None:
    """Paths `first` to `stop`. Rows that `value` or `due` lack count as 0. `margin_value`
    and `margin_days` start so many rows `earlier` than the rest. `balances` moves with the calls.

    With a `period`, margin is called every so many days, on a Brownian bridge from the value on one
    margin date to that on the next, which steps at the payments in `paid`. The paths take turns at
    which day of the period has the call.
    """
    stated, paths = not math.isnan(terms[5]), stop - first
    balance, zeros = balances[first:stop].copy(), np.zeros(paths)
    bridged = np.empty(paths)
    turns = np.arange(first, stop) % max(period, 1)
    for row in range(left.shape[0]):
        k = row + earlier
        then = margin_value[k, first:stop]
        if period and margin_days[k] > 0:
            since, until = margin_days[k - 1], margin_days[k]
            before, volatility = margin_value[k - 1, first:stop], volatilities[k - 1]
            for j in range(paths):
                bridged[j] = before[j] + paid[since] - paid[until]
            for day in range(since + 1, until + 1):
                pull, unpaid_then = 1 / (until + 1 - day), paid[until] - paid[day]
                scale, turn = math.sqrt(1 - pull), day % period
                z = normals[(day * 12_553 + first * 7_919) % _NORMALS :]
                for j in range(paths):
                    bridged[j] += pull * (then[j] - bridged[j]) + scale * volatility[j] * z[j]
                    called = _called(bridged[j] + unpaid_then, balance[j], terms)
                    balance[j] = called if turns[j] == turn else balance[j]
        elif margin_days[k] > 0 or not stated:
            for j in range(paths):
                balance[j] = _called(then[j], balance[j], terms)
        now = value[row, first:stop] if row < value.shape[0] else zeros
        unpaid = due[row, first:stop] if row < due.shape[0] else zeros
        out = left[row, first:stop]
        for j in range(paths):
            out[j] = now[j] + unpaid[j] - balance[j]
    for j in range(paths):
        balances[first + j] = balance[j]


def opening_balance(agreement: Agreement, paths: int) -> FloatArray:
    """The variation margin held on each path before any call."""
    return np.full(paths, float(agreement.variation_margin or 0.0))


def uncovered(
    value: FloatArray,
    margin: MarginValues,
    agreement: Agreement,
    paid: FloatArray,
    balance: FloatArray | None = None,
    rows: slice = slice(0, None),
) -> FloatArray:
    """V(t) + U − C: what variation margin leaves at close-out, shaped (dates, paths).

    `paid` is the netting set's `expected_payments`. To go on from earlier dates, give the `balance`
    that they left, which is updated in place. `margin` may then have the `BRIDGE_DATES` on each
    side, and `rows` picks those that belong to `value`.
    """
    terms = (
        agreement.their_threshold,
        agreement.our_threshold,
        agreement.their_mta,
        agreement.our_mta,
        agreement.rounding,
        math.nan if agreement.variation_margin is None else agreement.variation_margin,
    )
    left, due = np.empty_like(margin.value[rows]), margin.due[rows]
    due, steps = due[:0] if agreement.flows_paid else due, len(margin.value) - 1
    held = opening_balance(agreement, left.shape[1]) if balance is None else balance
    period = agreement.days_between_calls if agreement.has_memory and steps > 0 else 0
    cuts = np.linspace(0, left.shape[1], math.ceil(left.shape[1] / _PATHS_A_TASK) + 1).astype(int)

    def some_paths(paths: tuple[int, int]) -> None:
        volatilities = np.empty((steps if period else 0, paths[1] - paths[0]))
        _daily_volatilities(volatilities, margin.value, margin.days, paid, paths[0])
        calls = margin.value, margin.days, rows.start, terms
        _close_out(left, held, value, due, *calls, period, volatilities, paid, _normals(), *paths)

    parallel_map(some_paths, pairwise(cuts))
    return left
