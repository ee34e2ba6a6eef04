"""History replayed: four models recalibrated each month, and a par swap's CVA under each.

Implied volatilities of the past are not public, so trailing realised ones stand in for them.
"""

import math
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from engine.analyses.book.rate_curves import RateQuotes
from engine.analyses.calibration import quotes
from engine.analyses.calibration.fitting import BP, Family, Fit, fit_to_market
from engine.analyses.calibration.history import AVERAGING
from engine.analyses.calibration.setup import forward_range, priced, rms, verdict
from engine.analyses.xva.wrong_way import cherubini
from engine.files.treasury import treasury_curves
from engine.market.credit import CreditCurve
from engine.market.curves import PillarCurve
from engine.models.catalogue import RATE_MODELS
from engine.models.copulas import Copula
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import scratch, stage
from engine.runtime.progress import track
from engine.scenario.quotes import SwaptionVol

MODELS = ("hull-white", "black-karasinski", "black-derman-toy", "hjm")
DEPENDENCES = {"independent": Copula("independence"), "comonotonic": Copula("comonotonic")}
WINDOW = 36
FEWEST_MONTHS = 12
_SWAPTIONS = tuple(product((1, 3, 5, 7), (1, 3, 7)))
_SHIFT_STEP = 0.0025


@dataclass(frozen=True)
class _MonthlyFit:
    fit: Fit
    error_bp: float
    status: str


def months() -> list[date]:
    """Those with enough history behind them."""
    return list(treasury_curves())[FEWEST_MONTHS:]


def _curve(month: date) -> PillarCurve:
    curve = RateQuotes(month, treasury_curves()[month], "USD").discount_curve
    assert curve
    return curve


@stage
def _forward_swap_rates(month: date) -> FloatArray:
    swaps = ((cherubini.Swap(expiry + tenor, 1), expiry) for expiry, tenor in _SWAPTIONS)
    return np.array([swap.forward_swaps(_curve(month))[1][expiry] for swap, expiry in swaps])


def realised_vols(month: date) -> FloatArray:
    """Of each swaption's forward rate, from its monthly changes over the trailing window."""
    window = [each for each in treasury_curves() if each <= month][-WINDOW - 1 :]
    changes = np.diff([_forward_swap_rates(each) for each in window], axis=0)
    return np.asarray(changes.std(axis=0, ddof=1) * math.sqrt(12 * AVERAGING))


@stage
def _monthly_fits(month: date) -> tuple[_MonthlyFit, ...]:
    curve, vols = _curve(month), realised_vols(month)
    rows = tuple(
        SwaptionVol(currency="USD", expiry=f"{expiry}Y", tenor=f"{tenor}Y", kind="normal", vol=vol)
        for (expiry, tenor), vol in zip(_SWAPTIONS, vols.tolist(), strict=True)
    )
    shift = _SHIFT_STEP * max(math.floor(-forward_range(curve)[0] / _SHIFT_STEP) + 1, 0)
    fits = []
    with scratch():
        instruments = quotes.swaptions(month, rows, "USD", curve)
        for name in MODELS:
            family = Family(name, curve, shift * RATE_MODELS[name].lognormal)
            fit = fit_to_market(family, (), instruments)
            error = rms(priced(fit, instruments)[1] - vols)
            fits.append(_MonthlyFit(fit, BP * error, verdict(fit, error / vols.mean())))
    return tuple(fits)


@stage
def _monthly_cva(fit: Fit, years: int, credit: CreditCurve) -> FloatArray:
    """Shaped (dependences, sides)."""
    with scratch():
        rates = cherubini.model_rates(cherubini.Swap(years, 1), fit.model())
    return np.array(
        [
            [cherubini.losses(rates, credit, copula, side).sum() for side in cherubini.SIDES]
            for copula in DEPENDENCES.values()
        ]
    )


def replay(
    first_year: int, last_year: int, years: int, spread: float, recovery: float
) -> pd.DataFrame:
    """CVA in basis points of notional, for an annual par swap and a hazard rate of spread / LGD."""
    credit, rows = CreditCurve.flat(spread / (1 - recovery), recovery), []
    for month in track(
        [m for m in months() if first_year <= m.year <= last_year], "Replaying months"
    ):
        for name, each in zip(MODELS, _monthly_fits(month), strict=True):
            cva = BP * _monthly_cva(each.fit, years, credit)
            rows += [
                {
                    "month": np.datetime64(month, "us"),
                    "model": name,
                    "dependence": dependence,
                    "payer_bp": payer,
                    "receiver_bp": receiver,
                    "payer_minus_receiver_bp": payer - receiver,
                    "rms_error_bp": each.error_bp,
                    "status": each.status,
                    "shift": each.fit.family.shift,
                    "parameters": each.fit.summary(),
                }
                for dependence, (payer, receiver) in zip(DEPENDENCES, cva, strict=True)
            ]
    return pd.DataFrame(rows)
