"""Structural models: a firm defaults when its assets, dV = rV dt + σV dW, fall too low."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.models.ornstein_uhlenbeck import decay_integral
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def _lost(start: Floats, drift: Floats, deviation: Floats, level: Floats) -> FloatArray:
    """The chance that a Brownian motion from `start` touches 0, or ends below `level` ≥ 0.

    `drift` and `deviation` are those of the whole period.
    """
    from scipy.special import log_ndtr, ndtr

    start = np.maximum(start, 0.0)
    mirrored = log_ndtr((drift - start - level) / deviation) - 2 * drift * start / deviation**2
    chance = ndtr((level - start - drift) / deviation) + np.exp(np.minimum(mirrored, 0.0))
    return np.asarray(np.minimum(chance, 1.0))


@dataclass(frozen=True)
class Debt:
    """A zero-coupon debt, for each maturity: its value, and the chances of losing it."""

    value: FloatArray
    default: FloatArray
    touch: FloatArray


@dataclass(frozen=True, kw_only=True)
class Firm(Digested):
    """Owes `face` at T. It defaults then if V < face, or before if V touches a barrier.

    Merton has no barrier. Black and Cox's is `barrier` × e^(−growth (T − t)). Briys and de
    Varenne's (`growth` None) is `barrier` × P(t, T), with a Hull-White short rate on a flat curve.
    Creditors get the share `maturity_recovery` or `barrier_recovery` of the assets.
    """

    assets: float
    volatility: float
    rate: float
    face: float
    barrier: float = 0.0
    growth: float | None = 0.0
    maturity_recovery: float = 1.0
    barrier_recovery: float = 1.0
    rate_mean_reversion: float = 0.0
    rate_volatility: float = 0.0
    rate_correlation: float = 0.0

    @property
    def barrier_growth(self) -> float:
        """The barrier's growth rate a year. One that follows the bond price grows at `rate`."""
        return self.rate if self.growth is None else self.growth

    def variance(self, maturity: FloatArray) -> FloatArray:
        """The variance of ln(V / P(t, T)) from today up to each maturity T."""
        if not self.rate_volatility:
            return self.volatility**2 * maturity
        left = maturity[..., None] * ((_NODES + 1) / 2) ** 2  # Crowded where B(τ) bends.
        bond = self.rate_volatility * decay_integral(self.rate_mean_reversion, left)
        local = self.volatility**2 + 2 * self.rate_correlation * self.volatility * bond + bond**2
        return np.asarray(maturity * (local @ (_WEIGHTS * (_NODES + 1) / 2)))

    def debt(self, maturity: Floats) -> Debt:
        """Probabilities are under the T-forward measure: risk-neutral, if rates are fixed.

        What creditors get from the assets is V times a probability with V as the numeraire,
        which only changes the sign of the variance in the drift.
        """
        from scipy.special import ndtr

        t = np.asarray(maturity, float)
        deviation = np.sqrt(self.variance(t))
        halves = -(deviation**2) / 2, deviation**2 / 2
        if self.barrier:
            start = math.log(self.assets / self.barrier) + self.barrier_growth * t
            drifts = [(self.rate - self.barrier_growth) * t + half for half in halves]
            level = math.log(self.face / self.barrier)
            default, asset_default = (_lost(start, m, deviation, level) for m in drifts)
            touch, asset_touch = (_lost(start, m, deviation, 0.0) for m in drifts)
        else:
            cover = math.log(self.assets / self.face) + self.rate * t
            default, asset_default = (ndtr(-(cover + half) / deviation) for half in halves)
            touch = asset_touch = np.zeros_like(t)
        recovered = self.maturity_recovery * (asset_default - asset_touch)
        recovered += self.barrier_recovery * asset_touch
        repaid = self.face * np.exp(-self.rate * t) * (1 - default)
        return Debt(np.asarray(repaid + self.assets * recovered), np.asarray(default), touch)

    def merton_d(self, maturity: float) -> tuple[float, float]:
        """d₁ and d₂ of Merton's formula, for debt due in `maturity` years."""
        deviation = self.volatility * math.sqrt(maturity)
        centre = (math.log(self.assets / self.face) + self.rate * maturity) / deviation
        return centre + deviation / 2, centre - deviation / 2

    def merton_equity(self, maturity: float) -> tuple[float, float]:
        """The shares' value as a call on the assets, and their volatility."""
        from scipy.special import ndtr

        held, owed = ndtr(self.merton_d(maturity))
        value = self.assets * held - self.face * math.exp(-self.rate * maturity) * owed
        return float(value), self.volatility * self.assets * held / value if value > 0 else math.nan


def firm_from_equity(
    equity: float, equity_volatility: float, face: float, maturity: float, rate: float
) -> Firm:
    """Merton's firm with these shares. With K the discounted face, E ≤ V ≤ E + K and
    σ_E E / (E + K) ≤ σ ≤ σ_E, so both searches are bracketed.
    """
    from scipy.optimize import brentq

    most = equity + face * math.exp(-rate * maturity)

    def priced(volatility: float) -> Firm:
        firm = Firm(assets=most, volatility=volatility, rate=rate, face=face)

        def gap(assets: float) -> float:
            return replace(firm, assets=assets).merton_equity(maturity)[0] - equity

        return replace(firm, assets=brentq(gap, equity / 2, 2 * most, xtol=1e-300, rtol=1e-15))

    def miss(volatility: float) -> float:
        return priced(volatility).merton_equity(maturity)[1] - equity_volatility

    span = equity_volatility * equity / most / 2, 2 * equity_volatility
    return priced(brentq(miss, *span, xtol=1e-300, rtol=1e-13))


@dataclass(frozen=True, kw_only=True)
class Leland(Digested):
    """Perpetual debt with a tax-deductible coupon. Shareholders choose when to default; r > 0."""

    assets: float
    volatility: float
    rate: float
    tax_rate: float
    bankruptcy_cost: float

    def barrier(self, coupon: float) -> float:
        """The asset value at which shareholders choose to default, for this coupon a year."""
        return (1 - self.tax_rate) * coupon / (self.rate + self.volatility**2 / 2)

    @property
    def exponent(self) -> float:
        """X = 2r/σ², such that 1 paid at default is worth (barrier / assets)^X today."""
        return 2 * self.rate / self.volatility**2

    @property
    def recovery(self) -> float:
        """What creditors get at default, as a share of the riskless value c / r."""
        return (1 - self.bankruptcy_cost) * self.barrier(1.0) * self.rate

    @property
    def best_coupon(self) -> float:
        """The one at which the firm is worth most: none, if there is no tax to save."""
        if not self.tax_rate:
            return 0.0
        saved, barrier = self.tax_rate / self.rate, self.barrier(1.0)
        price = saved / ((1 + self.exponent) * (saved + self.bankruptcy_cost * barrier))
        return float(self.assets / barrier * price ** (1 / self.exponent))

    def default_price(self, coupon: float) -> float:
        """The value of 1 paid at default."""
        return float(min(self.barrier(coupon) / self.assets, 1.0) ** self.exponent)

    def debt(self, coupon: float) -> float:
        """Today's value of perpetual debt that pays this coupon a year until default."""
        return coupon / self.rate * (1 - (1 - self.recovery) * self.default_price(coupon))

    def firm_value(self, coupon: float) -> float:
        """Assets, plus the tax saved, less the cost of bankruptcy."""
        price = self.default_price(coupon)
        saved = self.tax_rate * coupon / self.rate * (1 - price)
        return self.assets + saved - self.bankruptcy_cost * self.barrier(coupon) * price

    def as_firm(self, coupon: float) -> Firm:
        """The firm that defaults at the same times. With no debt its face value is negligible."""
        barrier = self.barrier(coupon)
        return Firm(
            assets=self.assets,
            volatility=self.volatility,
            rate=self.rate,
            face=barrier or self.assets * 1e-300,
            barrier=barrier,
        )
