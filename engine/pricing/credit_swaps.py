"""Credit default swaps on every path and date, in their own currency.

The reference name has a CIR++ hazard rate, and defaults on the paths whose survival probability
falls to a threshold of their own. While it is alive, a swap is valued from that path's hazard rate
on today's forward curve, and scaled by the path's own bond to the middle of its remaining life.

Given that the other party defaults, a Gaussian copula of the two thresholds brings the reference's
default forward. It is then likelier to have defaulted already, and if it has not, its spread jumps.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.market.options import normal_density
from engine.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
from engine.models.square_root import SquareRootProcess
from engine.models.state_grid import look_up
from engine.pricing.linear import Valued
from engine.pricing.rate_options import leading_states
from engine.pricing.simulated_market import SimulatedRates, intensity_paths
from engine.runtime.arrays import BoolArray, FloatArray, IntArray
from engine.runtime.cache import lasting, stage
from engine.runtime.sampling import BATCHES, Sampling
from engine.trades.flows import Flows, payments
from engine.trades.options import Contagion, CreditSwap

_ROOTS = np.linspace(0, 1, 25)
"""The square roots of the states at which a date's values are tabulated, over the largest."""
_DAYS_IN_A_PIECE = 31
_MOST_PILLARS = 30
_EARLIEST_DEFAULT = 7
"""In days. The other party's default today would have a threshold at minus infinity."""
_DATES_AT_ONCE = 64


def _pull(contagion: Contagion, days: IntArray) -> tuple[FloatArray, float]:
    """Given the other party's default on each day: the mean of the reference's normal threshold,
    as a column, and its standard deviation.
    """
    rho = float(np.clip(contagion.correlation, -0.999, 0.999))
    alive = contagion.credit.survival(np.maximum(days, _EARLIEST_DEFAULT)[:, None] / YEAR)
    return -rho * ndtri(np.clip(alive, 1e-12, 1 - 1e-12)), np.sqrt(1 - rho**2)


def _threshold_variance(swap: CreditSwap, later: FloatArray, known: FloatArray) -> FloatArray:
    """The variance of Φ⁻¹(the path's probability of default by `later`), if so much of the variance
    of ∫λ is `known`. The odds of default are taken as lognormal.
    """
    process, start = swap.intensity.process, swap.intensity.start
    doubled = SquareRootProcess(process.k, 2 * process.theta, np.sqrt(2) * process.sigma)
    whole = np.log(doubled.bond_price(later, 2 * start) / process.bond_price(later, start) ** 2)
    alive = np.clip(swap.credit.survival(later), 1e-9, 1 - 1e-9)
    slope = alive * (1 - alive) / normal_density(ndtri(alive))
    return np.asarray(np.log1p(np.maximum(whole - known, 0.0) / (1 - alive) ** 2) * slope**2)


def _after_default(
    swap: CreditSwap, contagion: Contagion, days: IntArray, y: FloatArray, later: FloatArray
) -> FloatArray:
    """Survival from each day until `later`, given that the other party defaults on that day.

    The path's hazard so far is estimated from its state, by regression. What that leaves unknown,
    of the past and of the future, blurs the threshold and so weakens the tie.
    """
    (mean, deviation), t = _pull(contagion, days), days[:, None, None] / YEAR
    process, start = swap.intensity.process, swap.intensity.start
    unit, variance = OrnsteinUhlenbeck(process.k, 1.0), process.variance(t, start)
    slope = unit.covariance(t) / np.maximum(unit.variance(t), 1e-12)
    so_far = swap.credit.survival(t) * np.exp(
        -slope * (y - process.mean(t, start) + slope * variance / 2)
    )

    def log_alive(until: FloatArray) -> FloatArray:
        ahead = process.bond_terms(until - t)[1]
        blur = _threshold_variance(swap, until, (slope + ahead) ** 2 * variance)
        alive = so_far * swap.intensity.survival(swap.credit, t, until, y)
        threshold = -ndtri(np.clip(alive, 1e-100, 1.0)) * np.sqrt(1 + blur)
        return np.asarray(log_ndtr((mean[..., None] - threshold) / np.sqrt(deviation**2 + blur)))

    logs = np.minimum(log_alive(later) - log_alive(t), 0.0)
    return np.asarray(np.exp(np.minimum.accumulate(logs, axis=-1)))


def while_alive(
    swap: CreditSwap,
    curve: Curve,
    days: IntArray,
    y: FloatArray,
    contagion: Contagion | None = None,
) -> FloatArray:
    """The swap's value on each day if its name is alive and rates follow today's forwards.

    `y` has a row of hazard states for each day.
    """
    first, last = max(swap.bounds[0], 0), max(swap.bounds[-1], 0)
    # A quoted curve's few pillars are jumps. A credit model's many only trace a smooth curve.
    pillars = np.round(swap.credit.times * YEAR)
    pillars = pillars if len(pillars) <= _MOST_PILLARS else pillars[:0]
    inner = np.concatenate([swap.bounds, pillars, np.arange(first, last, _DAYS_IN_A_PIECE)])
    cuts = np.unique(np.clip(inner, first, last))
    now = days[:, None, None]
    t, ahead = now / YEAR, np.maximum(cuts, now) / YEAR
    if contagion is None:
        survival = swap.intensity.survival(swap.credit, t, ahead, y[..., None])
    elif contagion.is_own:
        survival = (ahead <= t) * np.ones_like(y[..., None])
    else:
        survival = _after_default(swap, contagion, days, y[..., None], ahead)
    middle = (ahead[..., 1:] + ahead[..., :-1]) / 2
    at_default = swap.at_default(middle * YEAR) * curve.discount(middle)
    premiums = swap.premiums * curve.discount(swap.paid_on / YEAR) * (swap.paid_on > now)
    earned = survival[..., np.searchsorted(cuts, np.maximum(swap.bounds[1:], 0))]
    value = np.vecdot(earned, premiums) - np.vecdot(np.diff(survival), at_default)
    return np.asarray(value / curve.discount(t[..., 0]))


def value_today(curve: Curve, swap: CreditSwap) -> float:
    """The swap's value to the bank today, in its own currency.

    It counts the whole of the running period's premium, so it is not net of what has accrued.
    """
    today, state = np.zeros(1, np.int64), np.full((1, 1), swap.intensity.start)
    return while_alive(swap, curve, today, state).item()


def expected_premiums(swap: CreditSwap) -> Flows:
    """The swap's premiums as cash flows, each times the probability that it is paid."""
    chances = swap.credit.survival(np.maximum(swap.bounds[1:], 0) / YEAR)
    return payments(swap.currency, swap.paid_on, swap.premiums * chances)


@lasting
def _thresholds(sampling: Sampling, source: int) -> FloatArray:
    """A standard normal number for each path, spread evenly over each batch."""
    random = np.random.default_rng(np.random.SeedSequence(sampling.seed, spawn_key=(source, 2)))
    size = sampling.paths // BATCHES
    strata = random.permuted(np.tile(np.arange(size), (BATCHES, 1)), axis=1)
    return np.asarray(ndtri((strata + random.uniform(1e-9, 1, strata.shape)) / size).ravel())


def _is_alive(swap: CreditSwap, economy: SimulatedRates, days: IntArray) -> BoolArray:
    """Whether the reference is alive on each of these days, one for each of the first dates."""
    contagion, sampling = swap.contagion, economy.sampling
    if contagion and contagion.is_own:
        return np.ones((len(days), sampling.paths), bool)
    thresholds = _thresholds(sampling, swap.intensity.driver.spare)
    if contagion:
        mean, deviation = _pull(contagion, economy.days[: len(days)])
        thresholds = mean + deviation * thresholds
    survival = intensity_paths(swap.intensity, swap.credit, sampling, days, swap.last_day)[1]
    return np.asarray((survival > ndtr(-thresholds)) | (days[:, None] == 0))


def _on_paths(
    swap: CreditSwap, economy: SimulatedRates, days: IntArray, at_close_out: bool
) -> FloatArray:
    y = intensity_paths(swap.intensity, swap.credit, economy.sampling, days, swap.last_day)[0]
    roots = np.sqrt(y)
    highest, value = np.maximum(roots.max(axis=1), 1e-6), np.empty(roots.shape)
    contagion, curve = swap.contagion if at_close_out else None, economy.model.curve
    for first in range(0, len(days), _DATES_AT_ONCE):
        rows = slice(first, first + _DATES_AT_ONCE)
        tables = while_alive(
            swap, curve, days[rows], np.outer(highest[rows], _ROOTS) ** 2, contagion
        )
        half = highest[rows] / 2
        look_up(value[rows], tables, roots[rows] - half[:, None], half)
    return value


@stage
def credit_swap_values(economy: SimulatedRates, swap: CreditSwap, lag: int | None) -> Valued:
    """The swap's values to the bank in its own currency, as `Valued` lays them out.

    With a lag, the values are those on which collateral is called, before any contagion.
    """
    model, all_days = economy.model, economy.on(lag or 0)
    days = all_days[all_days < swap.last_day]
    t = days[:, None] / YEAR
    middle, x = (t + swap.last_day / YEAR) / 2, leading_states(economy, all_days, len(days))
    rates = model.bond_price(t, middle, x) * model.curve.discount(t) / model.curve.discount(middle)
    alive = _is_alive(swap, economy, days)
    value = _on_paths(swap, economy, days, lag is None) * rates * alive
    if lag is None:
        return value, value[:0].copy()
    until = economy.days[: len(days)]
    covered = np.clip(until, days, np.maximum(swap.bounds[-1], days))
    survives = alive & _is_alive(swap, economy, covered)
    falling_due = (days[:, None] < swap.paid_on) & (swap.paid_on <= until[:, None])
    payout = swap.at_default((days + covered) / 2)
    due = survives * (falling_due @ swap.premiums)[:, None] + (alive & ~survives) * payout[:, None]
    return value, due
