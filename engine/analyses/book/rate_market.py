"""A scenario's market: its curve, its rate model, and both as tables."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from engine.analyses.calibration.setup import Calibration
from engine.market import bootstrap
from engine.market.conventions import conventions
from engine.market.curves import Curve, PillarCurve
from engine.market.dates import FREQUENCIES, YEAR
from engine.models.catalogue import RATE_MODELS
from engine.models.rate_model import RateModel
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import FIRST_ROW
from engine.scenario.quotes import CurveQuote
from engine.scenario.rates import Rates

MODELS = RATE_MODELS
"""For the pages, which import no model."""


def _instrument(today: date, quote: CurveQuote, discount: Curve | None) -> bootstrap.Instrument:
    terms = conventions(
        quote.currency,
        overnight=quote.kind == "ois",
        float_frequency=quote.curve if quote.curve in FREQUENCIES else None,
        calendar=quote.calendar,
        day_count=quote.day_count,
        fixed_frequency=quote.frequency,
        bond_frequency=quote.frequency,
    )
    match quote.kind:
        case "zero":
            basis = quote.day_count or "ACT/365F", quote.compounding or "continuous"
            return bootstrap.zero(today, quote.tenor, quote.rate, *basis)
        case "deposit":
            return bootstrap.deposit(today, quote.tenor, quote.rate, terms)
        case "swap" if discount:
            return bootstrap.forwarding_swap(today, quote.tenor, quote.rate, terms, discount)
        case "swap" | "ois":
            return bootstrap.swap(today, quote.tenor, quote.rate, terms)
    return bootstrap.par_bond(today, quote.tenor, quote.rate, terms.bond_frequency)


@stage
def bootstrap_curve(
    today: date,
    quotes: tuple[CurveQuote, ...],
    currency: str,
    interpolation: str,
    curve: str = "discount",
    discount: Curve | None = None,
) -> PillarCurve | None:
    """A forwarding curve needs the discount curve."""
    wanted = currency, curve
    rows = [
        k for k, quote in enumerate(quotes) if (quote.currency, quote.curve or "discount") == wanted
    ]
    if not rows:
        return None
    try:
        return bootstrap.bootstrap(
            [_instrument(today, quotes[i], discount) for i in rows], interpolation
        )
    except bootstrap.UnreachableQuoteError as error:
        index = rows[error.index]
        fault = Fault(
            file="curves",
            row=FIRST_ROW + index,
            column="rate",
            value=str(quotes[index].rate),
            problem=f"at {quotes[index].tenor} {error.problem}",
            remedy="Check the quote, its tenor and its unit, or delete the row.",
        )
        raise InputError([fault]) from None


def rate_settings(scenario: Scenario, currency: str | None = None) -> Rates:
    """By default, those of the scenario's own currency."""
    currency = currency or scenario.currency
    return next((r for r in scenario.rates if r.currency == currency), Rates(currency=currency))


def calibration_of(scenario: Scenario, rates: Rates | None = None) -> Calibration:
    rates = rates or rate_settings(scenario)
    quoted = scenario.valuation_date, scenario.curves, rates.currency, rates.interpolation
    return Calibration(scenario, rates, bootstrap_curve(*quoted))


def market_curve(scenario: Scenario) -> PillarCurve | None:
    return calibration_of(scenario).curve


def rate_model(scenario: Scenario) -> RateModel:
    """As typed or as calibrated. Raises `InputError`."""
    return calibration_of(scenario).usable_fit().model()


def discount_curve(scenario: Scenario) -> Curve:
    """The curve that trades are priced on. Raises `InputError` if there is none."""
    own = RATE_MODELS[rate_settings(scenario).model].own_curve
    return (None if own else market_curve(scenario)) or rate_model(scenario).curve


def curve_table(curve: Curve, today: date, last_day: int) -> pd.DataFrame:
    """About monthly; rates are continuous on ACT/365F."""
    days = np.unique(np.linspace(1, last_day, max(last_day // 30, 12)).round())
    t = days / YEAR
    discounts = curve.discount(t)
    return pd.DataFrame(
        {
            "date": pd.to_datetime([today + timedelta(day) for day in days]),
            "time": t,
            "discount_factor": discounts,
            "zero_rate": -np.log(discounts) / t,
            "forward_rate": np.log(curve.discount(t - 1 / YEAR) / discounts) * YEAR,
        }
    )
