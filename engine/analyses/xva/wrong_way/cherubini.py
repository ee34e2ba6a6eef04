"""Cherubini's CVA of a swap: a copula joins each period's default to the swap rate at its end."""

from dataclasses import dataclass

import numpy as np

from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.models.copulas import Copula
from engine.models.rate_model import RateModel, normal_grid
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, stage

SIDES = ("payer", "receiver")


@dataclass(frozen=True)
class Swap(Digested):
    """A swap of notional 1 that starts today and has equal periods. With no rate it is at par."""

    periods: int
    per_year: int
    rate: float | None = None

    @property
    def times(self) -> FloatArray:
        """Today and each payment date, in years."""
        return np.arange(self.periods + 1) / self.per_year

    def forward_swaps(self, curve: Curve) -> tuple[FloatArray, FloatArray]:
        """From each time but the last: the annuity of the later payments, and their par rate."""
        discounts = curve.discount(self.times)
        annuities = np.cumsum(discounts[:0:-1])[::-1] / self.per_year
        return annuities, (discounts[:-1] - discounts[-1]) / annuities

    def strike(self, curve: Curve) -> float:
        """The fixed rate: the one that is given, or else today's par rate."""
        return float(self.forward_swaps(curve)[1][0]) if self.rate is None else self.rate


@dataclass(frozen=True)
class SwapRates:
    """A row for each payment but the last: the remaining swap's rates in rising order, and their
    probabilities under the measure of its annuity.
    """

    times: FloatArray
    strike: float
    annuities: FloatArray
    forwards: FloatArray
    rates: FloatArray
    probabilities: FloatArray


def _with_terms(swap: Swap, curve: Curve, rates: FloatArray, weights: FloatArray) -> SwapRates:
    annuities, forwards = swap.forward_swaps(curve)
    probabilities = weights / weights.sum(axis=1, keepdims=True)
    terms = swap.times[1:-1], swap.strike(curve), annuities[1:], forwards[1:]
    return SwapRates(*terms, rates, probabilities)


def quoted_rates(swap: Swap, curve: Curve, vol: float, shift: float | None) -> SwapRates:
    """Lognormal above −shift, or normal if there is no shift."""
    (z, probabilities), forwards = normal_grid(4001, 9.0), swap.forward_swaps(curve)[1][1:, None]
    deviations = vol * np.sqrt(swap.times[1:-1, None])
    rates = forwards + deviations * z
    if shift is not None:
        rates = (forwards + shift) * np.exp(deviations * (z - deviations / 2)) - shift
    return _with_terms(swap, curve, rates, np.broadcast_to(probabilities, rates.shape))


@stage
def model_rates(swap: Swap, model: RateModel) -> SwapRates:
    """The distribution of the remaining swap's rate on each payment date, under a rate model."""
    rates, weights = [], []
    for k, t in enumerate(swap.times[1:-1], 1):
        states, prices = model.state_prices(float(t))
        bonds = model.bond_price(t, swap.times[k + 1 :, None], states[..., None, :])
        annuity = bonds.sum(axis=0) / swap.per_year
        rate = (1 - bonds[-1]) / annuity
        order = np.argsort(rate)
        rates.append(rate[order])
        weights.append((prices * annuity)[order])
    return _with_terms(swap, model.curve, np.array(rates), np.array(weights))


def default_probabilities(rates: SwapRates, credit: CreditCurve) -> FloatArray:
    """The probability of default in each period that ends at one of `rates.times`."""
    return credit.default_probabilities(np.append(0.0, rates.times))


def losses(rates: SwapRates, credit: CreditCurve, copula: Copula, side: str) -> FloatArray:
    """Each period's LGD × A ∫C(P(the swap is worth more than u), p) du."""
    gains, probabilities = rates.rates - rates.strike, rates.probabilities
    if side == "payer":
        gains, probabilities = gains[:, ::-1], probabilities[:, ::-1]
    else:
        gains = -gains
    count = int((gains > 0).sum(axis=1).max())
    beyond = np.cumsum(probabilities[:, :count], axis=1)
    jointly = copula.cdf(beyond, default_probabilities(rates, credit)[:, None])
    expected = np.vecdot(np.maximum(gains[:, :count], 0.0), np.diff(jointly, prepend=0.0))
    return np.asarray(credit.lgd * rates.annuities * expected)
