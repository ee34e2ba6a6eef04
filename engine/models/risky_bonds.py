"""Zero-coupon bonds of face 1 under a default intensity that is independent of rates."""

import math

import numpy as np

from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.runtime.arrays import FloatArray

RECOVERY_TIMINGS = ("maturity", "default", "market-value")
"""A share of the face value at maturity or at default, or of the value just before default."""
_SLACK = 1e-12


class ImpossiblePriceError(ValueError):
    """Bond number `index` needs a negative hazard rate, or else more than certain default."""

    def __init__(self, index: int, *, too_dear: bool) -> None:
        super().__init__(index, too_dear)
        self.index, self.too_dear = index, too_dear


def default_claim(t: FloatArray, credit: CreditCurve, discount: Curve) -> FloatArray:
    """The value of 1 paid at a default before t, with rates taken as flat within each month."""
    last = t.max()
    pillars = credit.times[credit.times < last]
    cuts = np.unique(np.concatenate([t, pillars, np.arange(0, last, 1 / 12)]))
    hazard = credit.cumulative_hazard(cuts)
    logs = np.log(discount.discount(cuts)) - hazard
    fall = -np.diff(logs)
    mean = np.divide(-np.expm1(-fall), fall, out=np.ones_like(fall), where=fall != 0)
    claims = np.cumsum(np.exp(logs[:-1]) * np.diff(hazard) * mean)
    return np.asarray(np.append(0.0, claims)[np.searchsorted(cuts, t)])


def bond_price(t: FloatArray, credit: CreditCurve, discount: Curve, timing: str) -> FloatArray:
    """Today's price of a bond of face 1 for each maturity t, in years.

    `timing` says what is recovered: a share of face paid at "maturity", a share of face paid at
    "default", or otherwise a share of the bond's value just before default.
    """
    riskless, survival = discount.discount(t), credit.survival(t)
    if timing == "maturity":
        return riskless * (credit.recovery + credit.lgd * survival)
    if timing == "default":
        return riskless * survival + credit.recovery * default_claim(t, credit, discount)
    return riskless * np.exp(-credit.lgd * credit.cumulative_hazard(t))


def _hazards_with_recovery_at_default(
    times: FloatArray, prices: FloatArray, recovery: float, discount: Curve
) -> FloatArray:
    """The price need not fall as the hazard rate rises, since default pays early: each rate is the
    lowest that fits.
    """
    from scipy.optimize import brentq

    rates = np.zeros(len(times))
    trials = np.append(0.0, np.geomspace(0.01, 100, 25))
    for index in range(len(times)):

        def gap(rate: float, index: int = index) -> float:
            known = CreditCurve(times[: index + 1], np.append(rates[:index], rate), recovery)
            price = bond_price(times[index : index + 1], known, discount, "default")
            return float(price[0] - prices[index])

        if abs(first := gap(0.0)) > _SLACK:
            crossing = next((at for at, rate in enumerate(trials) if gap(rate) * first < 0), None)
            if crossing is None or first < 0:
                raise ImpossiblePriceError(index, too_dear=first < 0)
            rates[index] = brentq(gap, trials[crossing - 1], trials[crossing], xtol=1e-14)
    return rates


def bootstrap(
    times: FloatArray, prices: FloatArray, recovery: float, discount: Curve, timing: str
) -> CreditCurve:
    """The piecewise-constant intensity that gives these prices. Raises `ImpossiblePriceError`."""
    if timing == "default":
        rates = _hazards_with_recovery_at_default(times, prices, recovery, discount)
        return CreditCurve(times, rates, recovery)
    ratios, hazards = prices / discount.discount(times), [0.0]
    for index, ratio in enumerate(ratios):
        if timing == "maturity" and ratio <= recovery:
            raise ImpossiblePriceError(index, too_dear=False)
        if ratio > (ratios[index - 1] if index else 1.0) * (1 + _SLACK):
            raise ImpossiblePriceError(index, too_dear=True)
        if timing == "maturity":
            hazards.append(-math.log((ratio - recovery) / (1 - recovery)))
        else:
            hazards.append(-math.log(ratio) / (1 - recovery))
    rises = np.maximum(np.diff(hazards), 0.0)
    return CreditCurve(times, rises / np.diff(times, prepend=0.0), recovery)


def instalment_legs(credit: CreditCurve, discount: Curve, days: int) -> tuple[float, float]:
    """A CDS that pays its loss at maturity, for equal premiums every 90 days and at maturity, with
    no accrual: the value of 1 paid at maturity after a default, and that of premiums of 1.
    """
    t = np.append(np.arange(90, days, 90), days) / 365
    riskless, survival = discount.discount(t), credit.survival(t)
    return float(riskless[-1] * (1 - survival[-1])), float(riskless @ survival)
