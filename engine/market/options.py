"""Swaptions and caplets as options on a coupon bond, and the market's formulas for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.market.curves import Curve
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested


@dataclass(frozen=True, eq=False)
class RateOptions(Digested):
    """Options, each the right at `expiry` to a swap of notional 1 that begins at `start`.

    `side` is 1 to pay the fixed `strike` and −1 to receive it. `pay` and `accrual` have a row for
    each option, padded with its last payment and zeros. A caplet is a swap of one period.
    `basis`, shaped like them, is what the floating leg gains on each day by projecting on a
    forwarding curve, and not on the discount curve.
    """

    expiry: FloatArray
    start: FloatArray
    pay: FloatArray
    accrual: FloatArray
    strike: FloatArray
    side: FloatArray
    basis: FloatArray | None = None

    @classmethod
    def at_the_money(
        cls, curve: Curve, swaps: Sequence[tuple[float, FloatArray, FloatArray]]
    ) -> "RateOptions":
        """Payers, from each one's expiry, the bounds of its periods, and their accruals."""
        width = max(len(accruals) for _, _, accruals in swaps)
        pay, accrual = np.zeros((2, len(swaps), width))
        for row, (_, bounds, accruals) in enumerate(swaps):
            pay[row] = bounds[-1]
            pay[row, : len(accruals)], accrual[row, : len(accruals)] = bounds[1:], accruals
        expiry, start = np.array([(at, bounds[0]) for at, bounds, _ in swaps], float).T.copy()
        ones = np.ones(len(swaps))
        options = cls(expiry, start, pay, accrual, ones, ones)
        return replace(options, strike=options.forwards(curve))

    def on_forwarding(
        self, curve: Curve, basis: Curve, floating: Sequence[FloatArray]
    ) -> "RateOptions":
        """These options, struck at the money on the forwarding curve `curve` × `basis`.

        `floating` holds the bounds of each option's floating periods. As in trades, the basis is
        known today, so a period pays β P(start) − P(end) for a constant β.
        """
        starts = np.repeat(self.start[:, None], max(map(len, floating)) - 1, axis=1)
        gains = np.zeros_like(starts)
        for row, bounds in enumerate(floating):
            factors, count = basis.discount(bounds), len(bounds) - 1
            starts[row, :count], gains[row, :count] = bounds[:-1], factors[:-1] / factors[1:] - 1
        options = replace(
            self,
            pay=np.hstack([starts, self.pay]),
            accrual=np.hstack([np.zeros_like(starts), self.accrual]),
            basis=np.hstack([gains, np.zeros_like(self.pay)]),
        )
        return replace(options, strike=options.forwards(curve))

    def take(self, rows: np.ndarray) -> "RateOptions":
        """Only the options in these rows."""
        parts = self.expiry, self.start, self.pay, self.accrual, self.strike, self.side
        basis = None if self.basis is None else self.basis[rows]
        return replace(RateOptions(*(each[rows] for each in parts)), basis=basis)

    @cached_property
    def _last_curve(self) -> list[tuple[Curve, FloatArray, FloatArray] | None]:
        return [None]

    def discounts(self, curve: Curve) -> tuple[FloatArray, FloatArray]:
        """The discount factors to `start` and to `pay`.

        Those of the last curve are kept, since a fit asks for them often.
        """
        last = self._last_curve[0]
        if last is None or last[0] is not curve:
            last = self._last_curve[0] = curve, curve.discount(self.start), curve.discount(self.pay)
        return last[1], last[2]

    def annuities(self, curve: Curve) -> FloatArray:
        """Σ accrual × P(0, pay) for each option: today's value of a fixed rate of 1."""
        return np.asarray(np.vecdot(self.accrual, self.discounts(curve)[1]))

    def forwards(self, curve: Curve) -> FloatArray:
        """The forward swap rate of each option, at which its swap is worth nothing today."""
        at_start, at_pay = self.discounts(curve)
        gains = 0.0 if self.basis is None else np.vecdot(self.basis, at_pay)
        return np.asarray((at_start - at_pay[:, -1] + gains) / self.annuities(curve))

    @cached_property
    def coupons(self) -> FloatArray:
        """The fixed leg with its principal. A payer gets (P(start) − Σ coupon × P(pay))⁺."""
        coupons = self.strike[:, None] * self.accrual
        coupons[:, -1] += 1
        return coupons if self.basis is None else coupons - self.basis


def _normal_cdf(z: Floats) -> FloatArray:
    from scipy.special import ndtr

    return np.asarray(ndtr(z))


def normal_density(z: Floats) -> FloatArray:
    """φ(z), the density of the standard normal distribution."""
    return np.asarray(np.exp(-np.square(z) / 2) / math.sqrt(2 * math.pi))


def bachelier(moneyness: Floats, deviation: Floats) -> FloatArray:
    """E[X⁺] for a normal X of this mean and standard deviation."""
    deviation = np.maximum(deviation, 1e-100)
    z = moneyness / deviation
    return np.asarray(moneyness * _normal_cdf(z) + deviation * normal_density(z))


def black(forward: Floats, strike: Floats, side: Floats, deviation: Floats) -> FloatArray:
    """E[(side × (F − K))⁺] for a lognormal F whose logarithm has this standard deviation."""
    deviation = np.maximum(deviation, 1e-100)
    d = np.log(forward / strike) / deviation + deviation / 2
    legs = forward * _normal_cdf(side * d) - strike * _normal_cdf(side * (d - deviation))
    return np.asarray(side * legs)
