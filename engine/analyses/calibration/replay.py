"""History replayed: four models recalibrated each month, and a par swap's CVA under each.

The history is the scenario's own, or the shipped Treasury one. Where it has no implied
volatilities, trailing realised ones stand in for them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from engine.analyses.calibration import quotes
from engine.analyses.calibration.fitting import BP, Family, Fit, fit_to_market
from engine.analyses.calibration.history import AVERAGING
from engine.analyses.calibration.instruments import Instruments
from engine.analyses.calibration.market_history import MarketHistory, market_history
from engine.analyses.calibration.setup import forward_range, priced, rms, verdict
from engine.analyses.tables import Tables, notes_table
from engine.analyses.xva.wrong_way import cherubini
from engine.market.credit import CreditCurve
from engine.market.curves import PillarCurve
from engine.models.catalogue import RATE_MODELS
from engine.models.copulas import Copula
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import scratch, stage
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.faults import SETTINGS, refusal
from engine.scenario.quotes import SwaptionVol
from engine.scenario.replay import Replay

MODELS = ("hull-white", "black-karasinski", "black-derman-toy", "hjm")
DEPENDENCES = {"independent": Copula("independence"), "comonotonic": Copula("comonotonic")}
WINDOW = 36
FEWEST_MONTHS = 12
_SWAPTIONS = tuple(product((1, 3, 5, 7), (1, 3, 7)))
_SHIFT_STEP = 0.0025
_KIMURAS_YEARS = (2005, 2015)


@dataclass(frozen=True)
class _MonthlyFit:
    fit: Fit
    error_bp: float
    status: str


def months(history: MarketHistory) -> list[date]:
    """The months that have volatilities: quoted ones if there are any, or else realised ones.

    Raises `InputError` if there is no such month.
    """
    if history.volatilities:
        if quoted := [day for day in history.days if history.swaption_vols(day)]:
            return quoted
        remedy = "Date each month's quotes on or before that month's last curve."
        raise refusal("swaption_vol_history", "shares no month with rate_history", remedy)
    if len(history.days) <= FEWEST_MONTHS:
        problem = f"has curves of {len(history.days)} months, too few to measure a volatility"
        remedy = f"Give at least {FEWEST_MONTHS + 1}, or add swaption_vol_history."
        raise refusal("rate_history", problem, remedy)
    return list(history.days[FEWEST_MONTHS:])


def span(history: MarketHistory, settings: Replay) -> tuple[int, int]:
    """The first and last year. Unstated, they are Kimura's, or all of the user's own history."""
    days = months(history)
    first, last = days[0].year, days[-1].year
    if history.shipped and not (settings.first_year or settings.last_year):
        return _KIMURAS_YEARS
    return settings.first_year or first, settings.last_year or last


@stage
def _forward_swap_rates(curve: PillarCurve) -> FloatArray:
    swaps = ((cherubini.Swap(expiry + tenor, 1), expiry) for expiry, tenor in _SWAPTIONS)
    return np.array([swap.forward_swaps(curve)[1][expiry] for swap, expiry in swaps])


def realised_vols(history: MarketHistory, month: date) -> FloatArray:
    """The normal volatility of each swaption's forward rate, over the trailing window."""
    window = [each for each in history.days if each <= month][-WINDOW - 1 :]
    changes = np.diff([_forward_swap_rates(history.curve(each)) for each in window], axis=0)
    changes /= np.sqrt(np.diff([12 * each.year + each.month for each in window]))[:, None]
    understated = AVERAGING if history.averaged else 1.0
    return np.asarray(changes.std(axis=0, ddof=1) * math.sqrt(12 * understated))


def _swaptions(history: MarketHistory, month: date) -> Instruments:
    rows, currency = history.swaption_vols(month), history.currency
    if not rows and not (vols := realised_vols(history, month)).min() > 1e-6:
        problem = f"has rates that do not move in the months up to {month}"
        raise refusal("rate_history", problem, "Check them, or add swaption_vol_history.")
    rows = rows or tuple(
        SwaptionVol(currency=currency, expiry=f"{e}Y", tenor=f"{n}Y", kind="normal", vol=vol)
        for (e, n), vol in zip(_SWAPTIONS, vols.tolist(), strict=True)
    )
    try:
        return quotes.swaptions(month, rows, currency, history.curve(month))
    except InputError as error:
        fault = error.faults[0]
        problem = f"has a quote of {fault.value} for {month}, which {fault.problem}"
        raise refusal("swaption_vol_history", problem, fault.remedy) from None


@stage
def _monthly_fits(history: MarketHistory, month: date) -> tuple[_MonthlyFit, ...]:
    curve, instruments = history.curve(month), _swaptions(history, month)
    shift = _SHIFT_STEP * max(math.floor(-forward_range(curve)[0] / _SHIFT_STEP) + 1, 0)
    instruments, fits = instruments.take(~instruments.remote), []
    vols = instruments.terms["normal_vol"]
    if len(vols) < (needed := len(RATE_MODELS["hjm"].parameters)):
        problem = f"has {len(vols)} usable quotes for {month}, too few to fit every model"
        raise refusal("swaption_vol_history", problem, f"Give {needed}, or delete that month's.")
    with scratch():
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


def monthly_cva(history: MarketHistory, settings: Replay) -> pd.DataFrame:
    """CVA in basis points of notional, for an annual par swap and a hazard rate of spread / LGD."""
    (first, last), every = span(history, settings), months(history)
    if not (chosen := [month for month in every if first <= month.year <= last]):
        problem = f"leaves no month to replay from {first} to {last}"
        remedy = f"The history allows {every[0].year} to {every[-1].year}."
        raise refusal(SETTINGS, problem, remedy, "replay.first_year")
    credit = CreditCurve.flat(settings.spread / (1 - settings.recovery), settings.recovery)
    rows = []
    for month in track(chosen, "Replaying months"):
        for name, each in zip(MODELS, _monthly_fits(history, month), strict=True):
            cva = BP * _monthly_cva(each.fit, settings.maturity_years, credit)
            cva = cva * np.nan if each.status == "failed" else cva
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


def sources(history: MarketHistory) -> str:
    """Where its curves and volatilities come from, in a sentence or two."""
    curves = f"The curves are the {history.currency} ones of rate_history."
    if history.shipped:
        curves = "The curves are the US Treasury's, since rate_history has none in this currency."
    if history.volatilities:
        return f"{curves} The volatilities are those of swaption_vol_history."
    scaled = ", times √1.5 since the curves are monthly averages" if history.averaged else ""
    return (
        f"{curves} Realised volatility stands in for implied: that of forward swap rates over the "
        f"last {WINDOW} months{scaled}."
    )


def notes(scenario: Scenario, history: MarketHistory) -> Iterator[tuple[str, str]]:
    """What of the scenario's history goes unused."""
    if history.shipped and scenario.swaption_vol_history:
        yield (
            "swaption_vol_history",
            Caution("It is not used, since the rate history has no past curves.", "rate_history"),
        )
    if history.volatilities and (missing := len(history.days) - len(months(history))):
        yield "swaption_vol_history", f"Months with a curve but no quotes are left out: {missing}."


def has_inputs(scenario: Scenario) -> bool:
    """Whether the scenario has a [replay] section, or past curves of its own."""
    return bool(scenario.replay) or any(row.tenor for row in scenario.rate_history)


def replay(scenario: Scenario) -> Tables:
    """A par swap's CVA in each past month, under four rate models fitted in that month.

    A month whose fit failed has no figures. Raises `InputError`.
    """
    history = market_history(scenario)
    return {
        "replay": monthly_cva(history, scenario.replay or Replay()),
        "replay_notes": notes_table([("replay", sources(history)), *notes(scenario, history)]),
    }
