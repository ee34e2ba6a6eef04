"""What a foreign currency's spot, forward points and cross-currency basis imply."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from engine.market import bootstrap, dates, fx
from engine.market.conventions import MARKETS, Conventions, index_conventions
from engine.market.curves import Basis, Curve, PillarCurve
from engine.market.indices import Index, find_index, overnight_index
from engine.models.cross_asset import Curves
from engine.notes import Caution
from engine.runtime.cache import Digested, stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.assets import FxQuote, pair_of
from engine.scenario.faults import FIRST_ROW
from engine.scenario.fx_forwards import FxForward
from engine.scenario.indices import own_indices

_WIDE_BASIS = 0.03
_SHORTEST_JUDGED = 20 / dates.YEAR
"""Over a few days, such as the turn of a year, any basis is possible."""


@dataclass(frozen=True)
class FxQuotes(Digested):
    """A foreign currency's row of fx, and its rows of fx_forwards with their positions there."""

    today: date
    home: str
    currency: str
    quote: FxQuote
    spot_date: date
    forwards: tuple[tuple[int, FxForward], ...]
    own_indices: tuple[Index, ...]

    @property
    def spot(self) -> float:
        """The currency's price in the home currency, for the spot date."""
        return self._as_price(self.quote.pair, self.quote.spot)

    @property
    def spot_day(self) -> int:
        """The spot date, in calendar days from today."""
        return (self.spot_date - self.today).days

    def _as_price(self, pair: str, rate: float) -> float:
        """A rate that is quoted like `pair`, as a price of the currency; or the reverse."""
        return rate if pair_of(pair) == (self.currency, self.home) else 1 / rate

    @cached_property
    def _terms(self) -> Conventions:
        calendar = fx.calendar(self.currency, self.home, "USD")
        return Conventions(calendar, "3M", "ACT/360", "3M", "ACT/360", 0, "", end_of_month=True)

    def days(self, row: FxForward) -> tuple[int, int]:
        """The days from today to an FX swap's two exchanges."""
        start, terms = self.spot_date, self._terms
        if isinstance(row.tenor, str) and row.tenor in bootstrap.ONE_DAY_TENORS:
            start, end = bootstrap.one_day(self.today, row.tenor, start, terms.calendar)
        elif isinstance(row.tenor, date):
            end = row.tenor
        else:
            rule = "following" if row.tenor[-1] in "DW" else terms.rule
            end = dates.adjust(bootstrap.end_of(start, row.tenor, terms), terms.calendar, rule)
        return (start - self.today).days, (end - self.today).days

    def _rates(self, row: FxForward) -> tuple[float, float]:
        """An FX swap's near and far rates, quoted like its pair. Points before spot count back."""
        spot, last = self._as_price(row.pair, self.spot), self.days(row)[1]
        if row.outright is not None:
            return spot, row.outright
        if last > self.spot_day:
            return spot, spot + row.swap_rate
        later = (each for _, each in self.forwards if each.pair == row.pair and each.points)
        far = spot - sum(e.swap_rate for e in later if last < self.days(e)[1] <= self.spot_day)
        return far - row.swap_rate, far

    def growth(self, row: FxForward) -> float:
        """The far price of the currency over the near one. It is 0 if either is not positive."""
        near, far = self._rates(row)
        return self._as_price(row.pair, far / near) if min(near, far) > 0 else 0.0

    def restated(self, row: FxForward, growth: float) -> FxForward:
        """The FX swap's points or outright rate, where the currency's price grows by `growth`."""
        spot, ratio = self._as_price(row.pair, self.spot), self._as_price(row.pair, growth)
        if row.outright is not None:
            return replace(row, outright=spot * ratio)
        ends_by_spot = self.days(row)[1] <= self.spot_day
        change = 1 - 1 / ratio if ends_by_spot else ratio - 1
        return replace(row, points=spot * change / row.pip_size)

    def _leg(self, row: FxForward, currency: str, curves: Curves) -> fx.FloatingLeg:
        """The spread is on the leg of `index`, or else on that which is not in dollars or euros."""
        named = [
            find_index(name, self.own_indices) for name in (row.index, row.other_index) if name
        ]
        own = next((index for index in named if index and index.currency == currency), None)
        flat = next((c for c in ("USD", "EUR") if c in (self.currency, self.home)), self.home)
        has_spread = (own is not None and own is named[0]) if row.index else currency != flat
        terms, basis = self._terms, curves.basis(currency, "ON")
        if index := own or overnight_index(currency):
            frequency = "3M" if index.is_overnight else None
            terms = index_conventions(index, calendar=terms.calendar, float_frequency=frequency)
            basis = curves.basis(currency, index.tenor, index.name)
        periods = bootstrap.floating_periods(
            self.today, self.spot_date, row.tenor, replace(terms, payment_lag=0)
        )
        projection = basis.forwarding if isinstance(basis, Basis) else curves.discount(currency)
        spread = (row.basis or 0.0) if has_spread else 0.0
        return fx.FloatingLeg(periods, projection, spread, bool(row.fx_reset) and not has_spread)

    def instrument(
        self, row: FxForward, implied: fx.Implied, curves: Curves
    ) -> bootstrap.Instrument:
        """The FX swap or cross-currency basis swap that a row quotes, for the bootstrap."""
        home = curves.discount(self.home)
        if row.basis is None:
            return fx.swap_points(*self.days(row), self.growth(row), implied, home)
        legs = (self._leg(row, currency, curves) for currency in (self.currency, self.home))
        return fx.basis_swap(next(legs), next(legs), implied, home)

    def refusal(self, position: int, problem: str, remedy: str) -> InputError:
        """An error that points at the row of fx_forwards behind `forwards[position]`."""
        at, row = self.forwards[position]
        column = next(n for n in ("points", "outright", "basis") if getattr(row, n) is not None)
        place = {"file": "fx_forwards", "column": column, "value": str(getattr(row, column))}
        problem = f"at {row.tenor} {problem}"
        return InputError(
            [Fault(row=FIRST_ROW + at, problem=problem, remedy=remedy, choices=(), **place)]
        )


def fx_quotes(scenario: Scenario) -> dict[str, FxQuotes]:
    """The spot and forward quotes of each currency that is quoted against the home currency."""
    today, home, found = scenario.valuation_date, scenario.currency, {}
    for quote in scenario.fx:
        if (pair := pair_of(quote.pair)) is None or home not in pair:
            continue
        usual = fx.spot_date(today, pair) if scenario.conventions.fx_spot == "spot_date" else today
        rows = enumerate(scenario.fx_forwards)
        forwards = tuple((at, row) for at, row in rows if pair_of(row.pair) in (pair, pair[::-1]))
        currency, indices = pair[pair[0] == home], own_indices(scenario.indices)
        found[currency] = FxQuotes(
            today, home, currency, quote, quote.spot_date or usual, forwards, indices
        )
    return found


@stage
def bootstrap_fx(quotes: FxQuotes, curves: Curves) -> PillarCurve:
    """The currency's own discount curve in `curves` over that which its forwards imply.

    If it has none there, the result is the implied curve itself. Raises `InputError`.
    """
    own = dict(curves.discounts).get(quotes.currency)

    def implied(trial: PillarCurve) -> Curve:
        return Basis(own, trial) if own else trial

    instruments = []
    for position, (_, row) in enumerate(quotes.forwards):
        if row.basis is not None and own is None:
            problem = f"needs a curve of {quotes.currency}'s own, on which its leg projects"
            raise quotes.refusal(position, problem, "Add one to curves, or give points instead.")
        instruments.append(quotes.instrument(row, implied, curves))
    highest = bootstrap.highest_forward(quotes.currency in MARKETS and quotes.home in MARKETS)
    try:
        forwards = (-highest, highest) if own else (bootstrap.LOWEST_FORWARD, highest)
        return bootstrap.bootstrap(instruments, "log-linear", forwards)
    except bootstrap.UnreachableQuoteError as error:
        remedy = "Check the quote, its sign, its tenor and pip, or delete the row."
        raise quotes.refusal(error.index, error.problem, remedy) from None


def basis_notes(currency: str, spread: PillarCurve) -> Iterator[tuple[str, str]]:
    """A warning if the forwards are far from the two currencies' own curves."""
    rates = np.where(spread.times >= _SHORTEST_JUDGED, spread.log_discounts / spread.times, 0.0)
    if abs(widest := rates[np.abs(rates).argmax()]) > _WIDE_BASIS:
        note = (
            f"They put {currency} rates {1e4 * abs(widest):,.0f} bp "
            f"{'above' if widest > 0 else 'below'} that currency's own curve. Check their sign "
            "and pip."
        )
        yield "fx_forwards", Caution(note, "fx_forwards")
