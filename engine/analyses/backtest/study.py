"""A scenario's backtest: its history, and the days, subjects and horizons that can be tested."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from statistics import NormalDist

import numpy as np

from engine.analyses.backtest.estimation import MODELS, fit_tenors
from engine.analyses.backtest.forecasts import Forecasts, past_forecasts
from engine.analyses.backtest.past import Past, past_of
from engine.analyses.backtest.subjects import SUBJECTS, Subject
from engine.analyses.backtest.thresholds import Statistics, right_model_statistics
from engine.analyses.book.rate_market import rate_settings
from engine.analyses.calibration.market_history import MarketHistory, market_history
from engine.models.catalogue import RATE_MODELS
from engine.models.historical_measure import REFERENCE_YEARS
from engine.notes import Caution
from engine.runtime.arrays import IntArray
from engine.scenario import Scenario
from engine.scenario.backtest import Backtest
from engine.scenario.faults import SETTINGS, listing, refusal

_FEWEST_FORECASTS = 12
_FEW_PERIODS = 10


@dataclass(frozen=True)
class Study:
    """One currency's backtest: its settings, its history, and the forecasts to test.

    `days` are the indices in `past` of those on which forecasts count. `horizons` are months.
    """

    scenario: Scenario
    currency: str
    settings: Backtest
    history: MarketHistory
    past: Past
    days: IntArray
    horizons: IntArray

    @property
    def subjects(self) -> tuple[Subject, ...]:
        """The rates and swaps that the history's curves are long enough to test."""
        return tuple(each for each in SUBJECTS if self.past.covers(each.months))

    @property
    def model(self) -> str:
        """The scenario's own, or Hull-White in place of one that has a curve of its own."""
        own = rate_settings(self.scenario, self.currency).model
        return own if own in MODELS else MODELS[0]

    @property
    def quantile(self) -> float:
        """PFE's. Outcomes are exceptions above it, and below its mirror image."""
        level = self.scenario.simulation.quantile
        return max(level, 1 - level)

    @property
    def limit(self) -> float:
        """The standard normal score beyond which an outcome is an exception."""
        return NormalDist().inv_cdf(self.quantile)

    def known(self, horizon: int) -> IntArray:
        """The forecast days whose outcome at this horizon lies within the history."""
        return self.days[self.days + horizon < len(self.past.days)]

    def forecasts(self, model: str) -> Forecasts:
        """One model's forecasts from every day of the history that has a window behind it."""
        fit = self.settings.window_months, self.settings.volatility_factor
        return past_forecasts(model, self.past, *fit, self.subjects, self.horizons, self.limit)

    def right_model(self) -> tuple[tuple[Statistics, ...], ...]:
        """The statistics that a right model would give here, by horizon and then by measure."""
        history = len(self.past.days), self.past.averaged, self.settings.window_months
        return right_model_statistics(*history, self.days, self.horizons, self.limit)

    def notes(self) -> Iterator[tuple[str, str]]:
        """The notes on the history that is used, and on what cannot be tested."""
        history, past, scenario = self.history, self.past, self.scenario
        if history.shipped and (currency := self.currency) != "USD":
            note = f"These are US Treasury curves, and say little of {currency} rates. Give past "
            yield (
                "History",
                Caution(note + f"{currency} curves in the rate history.", "rate_history"),
            )
        if left_out := len(history.days) - len(past.days):
            yield (
                "History",
                f"Only the curves from {past.days[0]} to {past.days[-1]} follow one another a "
                f"month apart with enough tenors, and the other {left_out:,} are left out.",
            )
        if past.averaged:
            yield (
                "Monthly averages",
                "They hide every peak within a month, so these results say nothing of a margin "
                "period of risk. Moves between averages are also smaller than those between days, "
                "by 18% over one month, and the fits and forecasts allow for that.",
            )
        if (own := rate_settings(scenario, self.currency).model) not in MODELS:
            note = f"{RATE_MODELS[own].title} does not start from each day's curve, so it is not "
            yield "Model", Caution(note + "tested. Hull-White is shown in its place.")
        if (factor := self.settings.volatility_factor) != 1:
            yield "Model", f"Every fitted volatility is multiplied by {factor:g}."
        if absent := [each.name for each in SUBJECTS if each not in self.subjects]:
            yield "History", f"Its tenors do not cover the {listing(absent, 'and')}."
        if untested := sorted(set(self.settings.horizons_months) - set(self.horizons.tolist())):
            months = listing(map(str, untested), "and")
            yield "Horizons", f"The history is too short to test {months} months ahead."
        if weak := [h for h in self.horizons.tolist() if len(self.known(h)) < _FEW_PERIODS * h]:
            yield (
                "Horizons",
                f"From {weak[0]} months ahead, the history has fewer than {_FEW_PERIODS} separate "
                "periods, so a green light there proves little.",
            )


def study_of(scenario: Scenario, currency: str | None = None) -> Study:
    """Raises `InputError` if the history cannot test anything."""
    settings, history = scenario.backtest or Backtest(), market_history(scenario, currency)
    past, window = past_of(history), settings.window_months
    horizons = sorted(set(settings.horizons_months))
    if len(past.days) < (needed := window + horizons[0] + _FEWEST_FORECASTS):
        problem = f"has {len(past.days)} monthly curves in a row, and the backtest needs {needed}"
        remedy = "Give a longer history, or lower window_months under [backtest]."
        raise refusal("rate_history", problem, remedy)
    if not past.covers(12 * REFERENCE_YEARS) or len(fit_tenors(past)) < 3:
        shortest, longest = (f"{months / 12:.2g}" for months in past.quoted_months)
        problem = f"has only the tenors from {shortest} to {longest} years on every day"
        remedy = "Give each day's rates from one year or less to five years or more."
        raise refusal("rate_history", problem, remedy)
    first, last = settings.first_date or date.min, settings.last_date or date.max
    days = [k for k, day in enumerate(past.days) if k >= window and first <= day <= last]
    ended = [sum(day + horizon < len(past.days) for day in days) for horizon in horizons]
    horizons = [h for h, count in zip(horizons, ended, strict=True) if count >= _FEWEST_FORECASTS]
    if not horizons:
        key = "backtest.first_date" if settings.first_date else "backtest.last_date"
        remedy = f"Widen the span. Forecasts can run from {past.days[window]} to {past.days[-1]}."
        raise refusal(SETTINGS, f"leaves fewer than {_FEWEST_FORECASTS} forecasts", remedy, key)
    currency = currency or scenario.currency
    return Study(scenario, currency, settings, history, past, np.array(days), np.array(horizons))
