"""Zero-coupon bonds on future days, as functions of the rate model's state.

In most models today's curve only scales a bond's price: P(t, T) = P(0, T)/P(0, t) × G(t, T, x).
The costly part is G, which a bump of the curve leaves as it was, so it is worked out apart.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from engine.market.curves import Curve
from engine.market.dates import YEAR
from engine.models.rate_model import AffineModel, RateModel
from engine.pricing.chebyshev import Basis, Functions
from engine.runtime.arrays import FloatArray, Floats, IntArray
from engine.runtime.cache import Digested, scratch_stage, stage

_LEAST_REACH = 1e-6
"""A state that does not move still has rounding errors."""
_PROBE_DAYS, _YEAR_DAYS, _SPAN = 97, 366, 2048


def reach(model: RateModel, days: IntArray) -> FloatArray:
    """The half-width of the range of states on each day, as a column."""
    return np.maximum(model.reach(days[:, None] / YEAR), _LEAST_REACH)


@stage
def _daily_discounts(curve: Curve, spans: int) -> FloatArray:
    """The discount factor to each day of so many spans."""
    return curve.discount(np.arange(spans * _SPAN) / YEAR)


def discounts_to(curve: Curve, last_day: int) -> FloatArray:
    """The discount factor to each day from today, at least as far as `last_day`."""
    return _daily_discounts(curve, last_day // _SPAN + 1)


@dataclass(frozen=True)
class _NoInterest(Digested):
    def discount(self, t: Floats) -> FloatArray:
        return np.ones(np.shape(t))


@stage
def _split(model: RateModel) -> tuple[RateModel, Curve]:
    """The model that gives G, and the curve that scales it. A lattice keeps its own curve."""
    level = _NoInterest()
    return (model, level) if model.table_nodes else (model.shocked(level, 1.0), model.curve)


@stage
def _basis(model: RateModel, horizon: int, life: int) -> Basis:
    days = np.linspace(0, horizon, _PROBE_DAYS)[:, None]
    t, maturity = days / YEAR, np.minimum(days + life, max(horizon, life)) / YEAR
    return Basis.fitting(model, lambda u: model.bond_price(t, maturity, model.reach(t) * u))


def _at_nodes(model: RateModel, basis: Basis, days: IntArray, maturities: IntArray) -> FloatArray:
    t, maturity = days[:, None] / YEAR, maturities[:, None] / YEAR
    return model.bond_price(t, maturity, reach(model, days) * basis.nodes)


@scratch_stage
def _bonds(model: RateModel, basis: Basis, days: IntArray, maturities: IntArray) -> FloatArray:
    return basis.fit(_at_nodes(model, basis, days, maturities))


@scratch_stage
def _ratios(model: RateModel, basis: Basis, days: IntArray, maturities: IntArray) -> FloatArray:
    prices = _at_nodes(model, basis, np.tile(days, len(maturities)), maturities.ravel())
    prices = prices.reshape(len(maturities), len(days), basis.size)
    return basis.fit(prices[:-1] / prices[-1]).reshape(prices[:-1].shape)


@scratch_stage
def _exponents(
    model: RateModel, basis: Basis, days: IntArray, maturities: IntArray
) -> tuple[FloatArray, FloatArray]:
    t = days / YEAR
    ahead, widths = np.maximum(maturities[:, None] / YEAR, t), reach(model, days)
    if model.table_nodes:
        bonds = model.bond_price(t[:, None], ahead[..., None], widths * basis.nodes)
        return np.ascontiguousarray(bonds.transpose(2, 0, 1)), np.empty((0, 0, 0))
    level, slopes = cast(AffineModel, model).bond_exponent(t, ahead)
    return level[None], np.multiply(slopes, widths[:, 0])


@dataclass(frozen=True)
class Bonds:
    """A model's bonds up to some day. `dynamics` gives G, and `discounts` has P(0, T) by day.

    The basis `long` serves any of them, and `short` those of one coupon period.
    """

    dynamics: RateModel
    discounts: FloatArray
    long: Basis
    short: Basis

    @classmethod
    def of(cls, model: RateModel, last_day: int, period: int) -> "Bonds":
        """Both lengths are rounded up, so that netting sets share their bases."""
        (dynamics, curve), horizon = _split(model), (last_day // _YEAR_DAYS + 1) * _YEAR_DAYS
        bases = (_basis(dynamics, horizon, life) for life in (horizon, (period // 16 + 1) * 16))
        return cls(dynamics, discounts_to(curve, last_day), *bases)

    def prices(self, days: IntArray, maturities: IntArray) -> Functions:
        """P(day, maturity) for each pair, which are at most a coupon period apart."""
        forward = self.discounts[maturities] / self.discounts[days]
        own = _bonds(self.dynamics, self.short, days, maturities)
        return Functions(self.short, own * forward[:, None])

    def carried(
        self, days: IntArray, amounts: FloatArray, maturities: IntArray, until: IntArray
    ) -> Functions:
        """Σ amount × P(day, maturity) / P(day, until), summed over the first axis of `amounts`."""
        ratios = _ratios(self.dynamics, self.short, days, np.vstack([maturities, until]))
        forward = amounts * self.discounts[maturities] / self.discounts[until]
        return Functions(self.short, (ratios * forward[..., None]).sum(axis=0))

    def exponents(self, days: IntArray, maturities: IntArray) -> tuple[FloatArray, FloatArray]:
        """Levels and slopes, shaped (…, maturities, days), of G = exp(level − Σ slope × node).

        A lattice has no slopes, and its levels are G itself at each node of `long`.
        """
        return _exponents(self.dynamics, self.long, days, maturities)
