"""A scenario's market: its curve, its rate model, and both as tables."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from engine.analyses.book.fx_curves import bootstrap_fx, fx_quotes
from engine.analyses.book.rate_curves import RateQuotes
from engine.analyses.calibration.setup import Calibration
from engine.market.curves import Curve, PillarCurve
from engine.market.dates import YEAR
from engine.models.catalogue import RATE_MODELS
from engine.models.cross_asset import Curves
from engine.models.rate_model import RateModel
from engine.scenario import Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.rates import Rates

MODELS = RATE_MODELS
"""For the pages, which import no model."""


def rate_settings(scenario: Scenario, currency: str | None = None) -> Rates:
    """A currency's rate settings, or the defaults if it has none. None means the home currency."""
    currency = currency or scenario.currency
    return next((r for r in scenario.rates if r.currency == currency), Rates(currency=currency))


def calibration_of(scenario: Scenario, rates: Rates | None = None) -> Calibration:
    """A foreign currency with no curve of its own takes that which its FX forwards imply."""
    rates = rates or rate_settings(scenario)
    quotes = RateQuotes.of(scenario, rates)
    curve = quotes.discount_curve
    if curve is None and scenario.fx_forwards:
        forwards = fx_quotes(scenario).get(rates.currency)
        if forwards and forwards.forwards:
            home = (scenario.currency, discount_curve(scenario))
            curve = bootstrap_fx(forwards, Curves((home,), ()))
    return Calibration(scenario, rates, curve, quotes)


def market_curve(scenario: Scenario) -> PillarCurve | None:
    """The home currency's discount curve from its quotes, or None if it has none."""
    return calibration_of(scenario).curve


def rate_model(scenario: Scenario, currency: str | None = None) -> RateModel:
    """A currency's rate model, as typed or as calibrated. None means the home currency.

    Raises `InputError`.
    """
    return calibration_of(scenario, rate_settings(scenario, currency)).usable_fit().model()


@per_scenario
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
