"""The seller's hedge: CDSs that offset every first default, and a bond that offsets the rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from engine.models.basket.generators import Gumbel
from engine.models.basket.swaps import DAY, Legs, Market
from engine.runtime.arrays import FloatArray

_LEAST_GAP = 1e-13


@dataclass(frozen=True)
class Quotes:
    """The CDSs, the first-to-default swap, and the CDSs if another name were to default now."""

    cds: Legs
    ftd: Legs
    shocked: Legs


def quotes(market: Market, t: FloatArray, r: FloatArray) -> Quotes:
    """The legs of the CDSs and of the first-to-default swap at times `t` and short rates `r`."""
    # Under Gumbel's copula a default at time 0 takes every name with it, and no hedge exists.
    earliest = DAY if isinstance(market.basket.generator, Gumbel) else 0.0
    shock = np.maximum(t, min(earliest, market.payments[0] / 2))
    shocked = market.cds(shock, r, defaults=1)
    if market.deferred and earliest:  # The loss is valued at t, so what offsets it must be too.
        discount = market.process.bond_price((shock - t)[:, None], r)[:, None]
        shocked = Legs(*(discount * leg for leg in vars(shocked).values()))
    return Quotes(market.cds(t, r), market.ftd(t, r), shocked)


class QuoteTable:
    """Quotes at fixed times, as Chebyshev series in the short rate over the range of `rates`."""

    def __init__(self, market: Market, t: FloatArray, rates: FloatArray, constant: bool) -> None:
        self.market, self.t = market, t
        self.half = 0.0 if constant else max(float(np.ptp(rates)) / 2, 0.005)
        self.centre = float(rates.min()) + self.half
        # A leg is a sum of terms exp(−B r), whose series in r falls off as (z/2)ⁿ/n!.
        z, count = float(market.process.bond_terms(market.maturity)[1]) * self.half, 1
        while count < 100 and (z / 2) ** count / math.factorial(count) > 1e-14:
            count += 1
        x = chebyshev.chebpts1(count)
        found = quotes(market, t, np.tile(self.centre + self.half * x, (t.size, 1)))
        parts = [leg for legs in vars(found).values() for leg in vars(legs).values()]
        self._cuts = np.cumsum([part.shape[1] for part in parts])[:-1]
        self._series = np.hstack(parts) @ np.linalg.inv(chebyshev.chebvander(x, count - 1)).T

    def _evaluate(self, series: FloatArray, rates: FloatArray) -> list[FloatArray]:
        x = (rates - self.centre) / (self.half or 1.0)
        basis = chebyshev.chebvander(x, series.shape[-1] - 1).swapaxes(1, 2)
        return np.split(series @ basis, self._cuts, axis=1)

    def at(self, rates: FloatArray) -> Quotes:
        """The quotes at the table's times, for short rates shaped (times, paths)."""
        legs = self._evaluate(self._series, rates)
        return Quotes(Legs(*legs[:3]), Legs(*legs[3:6]), Legs(*legs[6:]))

    def slopes(self, rates: FloatArray) -> tuple[Legs, Legs]:
        """The derivatives in r of the CDSs and of the first-to-default swap."""
        series = chebyshev.chebder(self._series[:, : self._cuts[5]], scl=1 / self.half, axis=-1)
        legs = self._evaluate(series, rates)
        return Legs(*legs[:3]), Legs(*legs[3:6])


@dataclass(frozen=True)
class Jumps:
    """What a default now does to values, shaped (times, names, paths).

    Name j's default moves its own CDS by `own[j]`, each other CDS i by `other[i]`, and the
    first-to-default swap by `ftd[j]`. So H is a diagonal matrix plus one of rank 1.
    """

    own: FloatArray
    other: FloatArray
    ftd: FloatArray

    def ratios(self) -> FloatArray:
        """The γ that solves Hγ = K, by Sherman and Morrison's formula."""
        gap = self.own - self.other
        gap[np.abs(gap) < _LEAST_GAP] = _LEAST_GAP
        weights = self.other / gap
        if (self.ftd == self.ftd[:, :1]).all():  # Equal recoveries.
            return np.asarray(self.ftd / (gap * (1 + weights.sum(1, keepdims=True))))
        # Measured from the heaviest name's, the differences in K cancel exactly where they must.
        heaviest = np.abs(weights).argmax(axis=1, keepdims=True)
        excess = self.ftd - np.take_along_axis(self.ftd, heaviest, axis=1)
        total = weights.sum(axis=1, keepdims=True)
        spill = excess * total - (weights * excess).sum(axis=1, keepdims=True)
        return np.asarray((self.ftd + spill) / (gap * (1 + total)))


def strikes(market: Market, cds: Legs, rolled: bool) -> FloatArray:
    """The spreads of the CDSs that would be traded now."""
    if rolled:
        return np.nan_to_num(cds.fair_spread, copy=False, posinf=0.0, neginf=0.0)
    return np.broadcast_to(market.cds_spreads[:, None], cds.annuity.shape)


def jumps(market: Market, t: FloatArray, r: FloatArray, now: Quotes, strike: FloatArray) -> Jumps:
    """What a default at each time gains the buyer of protection, on a notional of 1.

    The CDSs are struck at `strike`, and the first-to-default swap at today's fair spread.
    """
    loss = market.basket.lgd[:, None]
    if market.deferred:
        loss = loss * market.loss_factor(t[:, None], r)[:, None]
    before = now.cds.value(strike)
    return Jumps(
        loss - before, now.shocked.value(strike) - before, loss - now.ftd.value(market.ftd_spread)
    )


@dataclass(frozen=True)
class Position:
    """Protection bought and its spreads, shaped (times, names, paths); bonds, (times, paths)."""

    ratios: FloatArray
    strikes: FloatArray
    bonds: FloatArray


def position(table: QuoteTable, rates: FloatArray, now: Quotes, rolled: bool) -> Position:
    """The hedge that the table's model prescribes. It holds bonds if the rate can move."""
    market, t = table.market, table.t
    strike = strikes(market, now.cds, rolled)
    ratios = jumps(market, t, rates, now, strike).ratios()
    if not table.half:
        return Position(ratios, strike, np.zeros_like(rates))
    cds, ftd = table.slopes(rates)
    exposure = (ratios * cds.value(strike)).sum(axis=1) - ftd.value(market.ftd_spread)[:, 0]
    log_a, b = market.process.bond_terms(market.maturity - t[:, None])
    duration = b * np.exp(log_a - b * rates)
    bonds = np.divide(exposure, duration, out=np.zeros_like(exposure), where=duration > 0)
    return Position(ratios, strike, bonds)
