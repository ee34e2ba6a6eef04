"""Several currencies, their exchange rates and equities, under the home currency's measure.

Each currency has its own rate model. With D its deflator, an exchange rate is X₀ D_foreign/D_home
times a lognormal martingale, and an equity is S₀ e^(−qt)/D times another.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.market.curves import Curve, ShiftedCurve
from engine.models import levy
from engine.models.black_karasinski import BlackKarasinski
from engine.models.bridge import SOBOL_SOURCES
from engine.models.drivers import Driver
from engine.models.historical_measure import brownian_drifts
from engine.models.hjm import Hjm
from engine.models.hull_white import HullWhite
from engine.models.ornstein_uhlenbeck import BROWNIAN
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class Asset(Digested):
    """A foreign currency, named by its code, or an equity. `spot` is its price today in `currency`.

    A currency's quoted price is for its spot date, `spot_time` years from today.
    """

    name: str
    currency: str
    spot: float
    vol: float
    dividend_yield: float = 0.0
    spot_time: float = 0.0


@dataclass(frozen=True)
class Curves(Digested):
    """All that cash flows depend on. A basis is keyed by its currency and its index."""

    discounts: tuple[tuple[str, Curve], ...]
    bases: tuple[tuple[tuple[str, str], Curve], ...]

    def discount(self, currency: str) -> Curve:
        """The discount curve of a currency."""
        return dict(self.discounts)[currency]

    def basis(self, currency: str, tenor: str, index: str = "") -> Curve | None:
        """An index's forwarding curve over the discount curve: its own, or else its tenor's.

        The tenor of an overnight rate is "ON", and "forward" serves every term rate.
        """
        bases, keys = dict(self.bases), (index, tenor, "ON" if tenor == "ON" else "forward")
        return next((bases[currency, key] for key in keys if (currency, key) in bases), None)


@dataclass(frozen=True, eq=False)
class Market(Digested):
    """Each currency's rate model and the assets. The home currency comes first.

    `correlation` is between the currencies' rates and then the assets, in order.
    """

    currencies: tuple[str, ...]
    models: tuple[RateModel, ...]
    bases: tuple[tuple[tuple[str, str], Curve], ...]
    assets: tuple[Asset, ...]
    correlation: FloatArray

    @property
    def home(self) -> str:
        """The code of the home currency, in which results are reported."""
        return self.currencies[0]

    @cached_property
    def curves(self) -> Curves:
        """Today's discount and basis curves, without the models' volatilities."""
        discounts = (model.curve for model in self.models)
        return Curves(tuple(zip(self.currencies, discounts, strict=True)), self.bases)

    def model(self, currency: str) -> RateModel:
        """A currency's rate model, under that currency's own risk-neutral measure."""
        return self.models[self.currencies.index(currency)]

    def asset(self, name: str) -> Asset:
        """The equity of this name, or the foreign currency with this code."""
        return next(asset for asset in self.assets if asset.name == name)

    def spot(self, currency: str) -> float:
        """Today's price of one unit of a currency, in the home currency."""
        return 1.0 if currency == self.home else self.asset(currency).spot

    def with_model(self, currency: str, model: RateModel) -> "Market":
        """This market with one currency's rate model replaced."""
        pairs = zip(self.currencies, self.models, strict=True)
        return replace(self, models=tuple(model if c == currency else own for c, own in pairs))

    def with_rates(
        self, currency: str, times: FloatArray, shifts: FloatArray, volatility_factor: float = 1.0
    ) -> "Market":
        """This market with one currency's zero rates shifted, on its forwarding curves too.

        Exchange rates keep their quoted prices for the spot date, so today's move a little.
        """
        model = self.model(currency)
        curve = ShiftedCurve(model.curve, times, shifts) if shifts.any() else model.curve

        def carried(asset: Asset) -> Asset:
            sign = (asset.name == currency) - (asset.currency == currency)
            carry = sign * asset.spot_time * np.interp(asset.spot_time, times, shifts)
            return replace(asset, spot=asset.spot * float(np.exp(carry))) if carry else asset

        moved = self.with_model(currency, model.shocked(curve, volatility_factor))
        return replace(moved, assets=tuple(map(carried, self.assets)))

    def with_asset(
        self, name: str, spot_factor: float = 1.0, volatility_factor: float = 1.0
    ) -> "Market":
        """This market with one asset's price and volatility multiplied by these factors."""
        old = self.asset(name)
        new = replace(old, spot=old.spot * spot_factor, vol=old.vol * volatility_factor)
        return replace(self, assets=tuple(new if each is old else each for each in self.assets))

    def _factor(self, asset: str) -> int:
        return len(self.currencies) + self.assets.index(self.asset(asset))

    def cross_rate(self, base: str, counter: str) -> tuple[float, float]:
        """The spot and the volatility of one foreign currency in another."""
        first, second = self.asset(base), self.asset(counter)
        rho = self.correlation[self._factor(base), self._factor(counter)]
        variance = first.vol**2 + second.vol**2 - 2 * rho * first.vol * second.vol
        return first.spot / second.spot, float(np.sqrt(max(variance, 0.0)))

    @cached_property
    def _drivers(self) -> list[Driver]:
        """The home model's Brownian motion is that of its first factor."""
        model = self.models[0]
        home: levy.Process = model.process if isinstance(model, HullWhite | Hjm) else BROWNIAN
        home = model.unit if isinstance(model, BlackKarasinski) else home
        rows = levy.cholesky(self.correlation[None], np.ones((1, len(self.correlation))))[0]
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        return [Driver(home, tuple(row[: k + 1].tolist())) for k, row in enumerate(rows)]

    def _drift(self, factor: int, currency: str) -> float:
        """Of a Brownian motion that has none under `currency`'s own measure."""
        if currency == self.home:
            return 0.0
        return float(-self.correlation[factor, self._factor(currency)] * self.asset(currency).vol)

    def rate_driver(self, currency: str) -> Driver | None:
        """The Brownian motion that moves a foreign currency's rates; None for the home currency."""
        if not (factor := self.currencies.index(currency)):
            return None
        spare = len(self.correlation) + factor
        return replace(self._drivers[factor], drift=self._drift(factor, currency), spare=spare)

    def credit_driver(
        self, factors: IntArray, correlations: FloatArray, name: int
    ) -> Driver | None:
        """The Brownian motion of name number `name`, with these correlations to these factors.

        It is related to the other factors only through those. None if that is impossible.
        """
        source = SOBOL_SOURCES + name
        rows = np.zeros((len(factors), source + 1))
        for row, factor in zip(rows, factors, strict=True):
            row[: factor + 1] = self._drivers[factor].loadings
        loadings = np.linalg.pinv(rows) @ correlations
        explained = loadings @ loadings
        if explained > 1 + 1e-9 or not np.allclose(rows @ loadings, correlations):
            return None
        loadings[source] = np.sqrt(max(1 - explained, 0.0))
        loadings[np.abs(loadings) < 1e-12] = 0.0
        return Driver(self._drivers[0].home, tuple(loadings.tolist()), spare=source)

    def historical_driver(self, price_of_risk: float) -> Driver:
        """The Brownian motion that moves the home currency's rates under the historical measure."""
        drifts = (price_of_risk * brownian_drifts(self.models[0])).tolist()
        spare = len(self.correlation)
        return replace(self._drivers[0], drift=drifts[0], spare=spare, partner_drift=drifts[-1])

    def asset_driver(self, name: str) -> tuple[Driver, float]:
        """The Brownian motion that drives an asset, and its drift under the home measure."""
        factor = self._factor(name)
        return self._drivers[factor], self._drift(factor, self.asset(name).currency)

    def own_volatility(self, name: str, implied: float, expiry: float) -> float | None:
        """The volatility of an asset's spot that gives its options of this expiry an implied one.

        None if the rates' share of the forward price's variance is too large for any.
        """
        asset, now = self.asset(name), np.zeros(1)

        def variance(vol: float) -> float:
            assets = tuple(replace(a, vol=vol) if a is asset else a for a in self.assets)
            whole = replace(self, assets=assets).forward_variance(name, asset.currency, now, expiry)
            return float(whole[0]) / expiry

        of_rates = variance(0.0)  # The variance a year is vol² + 2 × cross × vol + of_rates.
        cross = (variance(1.0) - of_rates - 1) / 2
        square = cross**2 - of_rates + implied**2
        return square**0.5 - cross if square >= 0 and square**0.5 >= cross else None

    def forward_variance(
        self, name: str, currency: str, t: FloatArray, expiry: float
    ) -> FloatArray:
        """The variance of ln(an asset's forward price in `currency`), from each t to `expiry`.

        The asset may be the home currency. Where bonds' volatility depends on the level of rates,
        as under CIR and the lognormal models, this is the mean over those levels.
        """
        is_currency = name in self.currencies
        signs = {currency: 1.0} | ({name: -1.0} if is_currency else {})
        breaks = [b for c in signs if isinstance(m := self.model(c), HullWhite) for b in m.breaks]
        cuts = np.unique(np.minimum([*t, *breaks, *np.arange(0, expiry, 0.5), expiry], expiry))
        u = cuts[:-1, None] + np.outer(np.diff(cuts), (_POINTS + 1) / 2)
        loadings, unrelated = np.zeros((*u.shape, len(self.correlation))), np.zeros(u.shape)
        for each, sign in signs.items():
            of_bond, rest = self.model(each).bond_volatility(u, expiry)
            unrelated += rest**2
            loadings[..., self.currencies.index(each)] = sign * of_bond
            if is_currency and each != self.home:
                loadings[..., self._factor(each)] = -sign * self.asset(each).vol
        if not is_currency:
            loadings[..., self._factor(name)] = self.asset(name).vol
        rates = np.vecdot(loadings @ self.correlation, loadings) + unrelated
        pieces = rates @ _WEIGHTS * np.diff(cuts) / 2
        left = np.append(np.cumsum(pieces[::-1])[::-1], 0.0)
        return np.asarray(np.maximum(left[np.searchsorted(cuts, np.minimum(t, expiry))], 0.0))
