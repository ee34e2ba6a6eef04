"""Past curves and volatilities, month by month: the user's own, or the shipped Treasury history."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

from engine.analyses.book.rate_curves import RateQuotes
from engine.files.treasury import treasury_curves
from engine.market.curves import PillarCurve
from engine.runtime.cache import Digested, scratch, stage
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.curves import CurveQuote
from engine.scenario.faults import refusal
from engine.scenario.quotes import PastRate, PastSwaptionVol, SwaptionVol
from engine.scenario.scenario import require_readable


@dataclass(frozen=True)
class MarketHistory(Digested):
    """One curve a month, oldest first. `averaged` says that each is its month's average."""

    currency: str
    shipped: bool
    averaged: bool
    days: tuple[date, ...]
    quotes: tuple[tuple[CurveQuote, ...], ...]
    volatilities: tuple[PastSwaptionVol, ...] = ()

    @property
    def curves(self) -> tuple[PillarCurve, ...]:
        """The curve of each day. Raises `InputError` if one cannot be built."""
        return past_curves(self)

    def curve(self, day: date) -> PillarCurve:
        """The discount curve on one of `days`."""
        return self.curves[self.days.index(day)]

    def swaption_vols(self, day: date) -> tuple[SwaptionVol, ...]:
        """The quotes of the latest date in that day's month that is not after it. May be empty."""
        month = [row for row in self._vols_by_month.get(_month(day), ()) if row.date <= day]
        latest = max((row.date for row in month), default=None)
        return tuple(row for row in month if row.date == latest)

    @cached_property
    def _vols_by_month(self) -> dict[int, list[PastSwaptionVol]]:
        months = defaultdict(list)
        for row in self.volatilities:
            months[_month(row.date)].append(row)
        return months


def _month(day: date) -> int:
    return 12 * day.year + day.month


@stage
def past_curves(history: MarketHistory) -> tuple[PillarCurve, ...]:
    """The discount curve of each month, bootstrapped from that month's quotes."""
    curves = []
    months = list(zip(history.days, history.quotes, strict=True))
    with scratch():
        for day, quotes in track(months, "Building past curves"):
            try:
                curve = RateQuotes(day, quotes, history.currency).discount_curve
            except InputError as error:
                fault = error.faults[0]
                problem = f"has a rate of {fault.value} on {day}, which {fault.problem}"
                raise refusal("rate_history", problem, fault.remedy) from None
            assert curve
            curves.append(curve)
    return tuple(curves)


@cache
def treasury_history() -> MarketHistory:
    """The monthly averages of US Treasury par yields that ship with Wrongway."""
    months = treasury_curves()
    return MarketHistory("USD", True, True, tuple(months), tuple(months.values()))


def market_history(scenario: Scenario, currency: str | None = None) -> MarketHistory:
    """The scenario's past curves in a currency, by default its own, up to the valuation date.

    Of each month, the last day that is given is kept. Without any past curve in that currency,
    this is the whole of the shipped Treasury history. Raises `InputError`.
    """
    require_readable(scenario, "rate_history", "swaption_vol_history")
    currency = currency or scenario.currency
    by_day: dict[date, list[PastRate]] = defaultdict(list)
    for row in scenario.rate_history:
        if row.tenor and (row.currency or scenario.currency) == currency:
            by_day[row.date].append(row)
    if not by_day:
        return treasury_history()
    last_days = {_month(day): day for day in sorted(by_day) if day <= scenario.valuation_date}
    if not last_days:
        problem = f"has no curve on or before the valuation date, {scenario.valuation_date}"
        raise refusal("rate_history", problem, "Give earlier curves, or a later valuation date.")
    days = tuple(last_days.values())
    quotes = tuple(
        tuple(
            CurveQuote(currency=currency, tenor=row.tenor, kind=row.kind, rate=row.rate)
            for row in by_day[day]
            if row.tenor and row.kind
        )
        for day in days
    )
    is_monthly = len(days) == sum(day <= scenario.valuation_date for day in by_day)
    averaged = is_monthly and all(row.average for day in days for row in by_day[day])
    vols = tuple(row for row in scenario.swaption_vol_history if row.currency == currency)
    return MarketHistory(currency, False, averaged, days, quotes, vols)
