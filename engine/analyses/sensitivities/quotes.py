"""Unilateral CVA's sensitivities to the curve and CDS quotes, and the trades that hedge them.

Each is the effect of raising one row of the scenario and building everything from it again: the
curves, a calibrated rate model and the credit curves. The random numbers and the dates are kept.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property, partial
from itertools import starmap
from typing import Any

import numpy as np

from engine.analyses.book.book import open_book
from engine.analyses.book.curve_instruments import quote_conventions
from engine.analyses.book.fx_curves import fx_quotes
from engine.analyses.book.market import market_of, traded_names
from engine.analyses.book.rate_curves import DISCOUNT, RateQuotes, bootstrap_curve
from engine.analyses.book.rate_market import rate_settings
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.sensitivities.bumps import Obligation
from engine.analyses.sensitivities.revaluation import Bump, cva_changes
from engine.market import cds, dates
from engine.market.curves import Curve
from engine.models.cross_asset import Market
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, digest, stage
from engine.runtime.progress import track
from engine.scenario import InputError, Scenario
from engine.scenario.assets import Equity, FxQuote
from engine.scenario.curves import CurveQuote
from engine.scenario.fx_forwards import FxForward

BASIS_POINT, VOL_POINT = 1e-4, 0.01
_ROUNDING = 1e-12
_KINDS = {
    "zero": "Zero rate",
    "deposit": "Deposit",
    "fra": "FRA",
    "future": "Future",
    "swap": "Swap",
    "ois": "OIS",
    "basis": "Basis swap",
    "par_bond": "Par bond",
}


@dataclass(frozen=True)
class Quote:
    """A row of the scenario's table `table`, counted from 0, and how it is raised.

    `hedge_gain` is what a notional of 1 in the quoted instrument gains from that, in the home
    currency, for the side that pays the quote. It is NaN where no hedge is given.
    """

    table: str
    row: int
    name: str
    instrument: str
    tenor: str
    bump: str = "1 bp"
    hedge_gain: float = np.nan


QuoteRows = Iterator[tuple[str, Quote, FloatArray]]
"""A counterparty, a quote, and the change in that counterparty's CVA by batch."""


def with_row(scenario: Scenario, table: str, at: int, row: Any) -> Scenario:
    """The scenario with one row replaced. It is not validated again."""
    rows = getattr(scenario, table)
    changes: dict[str, Any] = {table: (*rows[:at], row, *rows[at + 1 :])}
    return replace(scenario, **changes)


def _raised(quote: CurveQuote, times: float) -> CurveQuote:
    """By so many basis points. A future's price falls as its rate rises."""
    by = times * BASIS_POINT
    return replace(quote, rate=quote.rate + (-by if quote.kind == "future" else by))


def _annuity(quotes: RateQuotes, curve_name: str, quote: CurveQuote, modelled: Curve) -> float:
    """What 1 bp on the quote is worth today, for a notional of 1 in its own currency.

    `modelled` discounts it if no quotes give a discount curve.
    """
    discount = None if curve_name == DISCOUNT else quotes.discount_curve or modelled
    if (curve := bootstrap_curve(quotes, curve_name, discount)) is None:
        return np.nan
    at_par, above = (quotes.instrument(_raised(quote, by), curve_name, discount) for by in (0, 1))
    if quote.kind != "future":
        return above.value(curve) - at_par.value(curve)
    # A future is settled daily, so its gain is not discounted.
    days = [quotes.today + timedelta(day) for day in (at_par.first_day, at_par.last_day)]
    terms = quote_conventions(quote, quotes.index(quote), quotes.end_of_month)
    bounds = np.array(list(map(dates.serial, days)))
    return BASIS_POINT * float(dates.accruals(bounds, terms.float_day_count)[0])


def _tenor(quote: CurveQuote) -> str:
    return f"{quote.tenor} from {quote.start}" if quote.start else str(quote.tenor)


def _instrument(quote: CurveQuote) -> str:
    indices = " against ".join(filter(None, (quote.index, quote.other_index)))
    forwarding = quote.curve not in (None, DISCOUNT) and f"{quote.curve} curve"
    return ", ".join(filter(None, (_KINDS[quote.kind], indices or forwarding or "")))


_Bumps = Iterable[tuple[Quote, Callable[[float], Any]]]
"""Each quote, with a function that gives its row raised by so many times its bump."""


def _curve_quotes(scenario: Scenario, market: Market) -> _Bumps:
    for currency in market.currencies:
        quotes = RateQuotes.of(scenario, rate_settings(scenario, currency))
        for curve_name, rows in quotes.groups.items():
            for at in sorted(rows, key=lambda at: scenario.curves[at].years(quotes.today)):
                row = scenario.curves[at]
                annuity = _annuity(quotes, curve_name, row, market.model(currency).curve)
                gain = market.spot(currency) * annuity
                yield (
                    Quote("curves", at, currency, _instrument(row), _tenor(row), hedge_gain=gain),
                    partial(_raised, row),
                )


def _forward_raised(row: FxForward, times: float) -> FxForward:
    if row.basis is not None:
        return replace(row, basis=row.basis + times * BASIS_POINT)
    if row.outright is not None:
        return replace(row, outright=row.outright + times * row.pip_size)
    return replace(row, points=(row.points or 0.0) + times)


def _fx_forwards(scenario: Scenario) -> _Bumps:
    for currency, quotes in fx_quotes(scenario).items():
        for at, row in quotes.forwards:
            kind, bump = ("FX forward", "1 pip") if row.basis is None else ("Basis swap", "1 bp")
            yield (
                Quote("fx_forwards", at, currency, f"{kind}, {row.pair}", str(row.tenor), bump),
                partial(_forward_raised, row),
            )


def _vol_raised(row: FxQuote | Equity, times: float) -> FxQuote | Equity:
    return replace(row, vol=row.vol + times * VOL_POINT)


def _asset_vols(scenario: Scenario) -> _Bumps:
    listed = [
        ("fx", scenario.fx.index(each.quote), currency, f"FX volatility, {each.quote.pair}")
        for currency, each in fx_quotes(scenario).items()
    ]
    listed += [
        ("equities", at, row.name, "Equity volatility") for at, row in enumerate(scenario.equities)
    ]
    for table, at, name, instrument in listed:
        row = getattr(scenario, table)[at]
        yield (
            Quote(table, at, name, instrument, str(row.vol_expiry or ""), "1 point"),
            partial(_vol_raised, row),
        )


def _first_moves(before: Market, after: Market, last_day: int) -> dict[str, float]:
    """For each currency and equity that differs between two markets, the day from which it does."""
    days, moves = np.arange(last_day + 1), dict[str, float]()

    def compare(currency: str, old: Curve, new: Curve) -> None:
        ratios = new.discount(days / dates.YEAR) / old.discount(days / dates.YEAR)
        if (moved := days[np.abs(ratios - 1) > _ROUNDING]).size:
            moves[currency] = min(moves.get(currency, np.inf), moved[0] - 1)

    for currency, old, new in zip(before.currencies, before.models, after.models, strict=True):
        compare(currency, old.curve, new.curve)
        if digest(old.shocked(new.curve, 1.0)) != digest(new.shocked(new.curve, 1.0)):
            moves[currency] = 0
    for ((currency, _), old_basis), (_, new_basis) in zip(before.bases, after.bases, strict=True):
        compare(currency, old_basis, new_basis)
    return moves | {a.name: 0 for a, b in zip(before.assets, after.assets, strict=True) if a != b}


@dataclass(frozen=True)
class _Edit:
    """A scenario with one quote raised or, if `sign` is −1, lowered."""

    quote: Quote
    scenario: Scenario
    market: Market
    sign: int


def _edit(scenario: Scenario, quote: Quote, raised: Callable[[float], Any]) -> _Edit:
    """A quote that no curve or model can follow upwards is lowered instead. Raises `InputError`."""

    def moved(sign: int) -> _Edit:
        edited = with_row(scenario, quote.table, quote.row, raised(sign))
        return _Edit(quote, edited, market_of(edited), sign)

    try:
        return moved(1)
    except InputError:
        return moved(-1)


def _on_paths(owed: Sequence[Obligation], bumps: _Bumps, most_paths: int) -> QuoteRows:
    """A counterparty has no row for a quote that moves nothing before its trades end."""
    scenario, market = owed[0].book.scenario, owed[0].book.simulated.market
    edits = [_edit(scenario, *each) for each in track(list(bumps), "Raising each quote")]
    last_day = max(day for each in owed for day in each.horizons.values())
    moves = [_first_moves(market, edit.market, last_day) for edit in edits]
    moved = [[any(starmap(each.reaches, days.items())) for days in moves] for each in owed]
    found = cva_changes(owed, [Bump(e.market, e.scenario) for e in edits], moved, most_paths)
    for k, edit in enumerate(edits):
        for at in (at for at in range(len(owed)) if moved[at][k]):
            yield owed[at].counterparty, edit.quote, edit.sign * found[at, k]


def curve_rows(owed: Sequence[Obligation], most_paths: int) -> QuoteRows:
    """For the rows of curves and of fx_forwards."""
    scenario, market = owed[0].book.scenario, owed[0].book.simulated.market
    bumps = (*_curve_quotes(scenario, market), *_fx_forwards(scenario))
    return _on_paths(owed, bumps, most_paths)


def asset_vol_rows(owed: Sequence[Obligation], most_paths: int) -> QuoteRows:
    """For the volatilities in fx and in equities."""
    return _on_paths(owed, _asset_vols(owed[0].book.scenario), most_paths)


@dataclass(frozen=True)
class _CdsBump(Digested):
    """One CDS quote raised by 1 bp of par spread. Lowered, if the next quote leaves no room."""

    credit: CreditCurves
    at: int

    @property
    def name(self) -> str:
        return self.credit.scenario.credit_spreads[self.at].name

    @cached_property
    def digest(self) -> str:
        quote = self.credit.scenario.credit_spreads[self.at]
        return digest((quote, self.credit.quotes(self.name)))

    def _moved(self, by: float) -> CreditCurves:
        """An upfront is restated as its par spread, which is what moves."""
        scenario, name = self.credit.scenario, self.name
        place = self.credit.quotes(name).index(scenario.credit_spreads[self.at])
        par = self.credit.par_quotes(name)[place]
        row = replace(par, spread=max(par.spread + by, 0.0))
        moved = CreditCurves(with_row(scenario, "credit_spreads", self.at, row))
        moved.bootstrapped(name)
        return moved

    def change(self, owed: Obligation) -> FloatArray:
        """NaN if the quote can move neither way."""
        before = owed.cva(owed.book)
        for sign in (1, -1):
            try:
                moved = self._moved(sign * BASIS_POINT)
            except InputError:
                continue
            book = owed.book
            if self.name in traded_names(moved.scenario):
                book = open_book(moved.scenario, owed.book.simulated.market)
            curve = moved.curve(owed.counterparty)
            return sign * (owed.cva(replace(book, unbumped=owed.book), curve) - before)
        return before * np.nan


@stage
def _cds_effect(owed: Obligation, bump: _CdsBump) -> FloatArray:
    return bump.change(owed)


def _quoted_names(credit: CreditCurves, owed: Obligation) -> list[str]:
    """The names whose CDS quotes give its own curve, or that of a name on which it trades CDS."""
    trades = tuple(trade for each in owed.netting_sets for trade in each.trades)
    issuers = {m.name: m.issuer for m in credit.scenario.credit_models if m.model == "cds"}
    names = []
    for name in (owed.counterparty, *traded_names(replace(credit.scenario, trades=trades))):
        model = party.credit_model if (party := credit.parties.get(name)) else None
        names.append(issuers.get(model) if model else name)
    return [name for name in dict.fromkeys(names) if name]


def cds_rows(owed: Sequence[Obligation]) -> QuoteRows:
    """For the rows of credit_spreads, on all the paths."""
    credit = CreditCurves(owed[0].book.scenario)
    scenario, quotes = credit.scenario, dict[str, list[Quote]]()
    for each in track(owed, "Raising each CDS quote"):
        for name in _quoted_names(credit, each):
            if name not in quotes:
                quotes[name] = [
                    _cds_quote(credit, at)
                    for at, row in enumerate(scenario.credit_spreads)
                    if row.name == name
                ]
            for quote in quotes[name]:
                yield each.counterparty, quote, _cds_effect(each, _CdsBump(credit, quote.row))


def _cds_quote(credit: CreditCurves, at: int) -> Quote:
    """Protection that is bought at par gains 1 bp on its risky annuity."""
    today, row = credit.scenario.valuation_date, credit.scenario.credit_spreads[at]
    annuity = cds.legs(today, row.tenor, credit.bootstrapped(row.name), credit.discount)[1]
    gain = BASIS_POINT * annuity
    return Quote("credit_spreads", at, row.name, "CDS", str(row.tenor), hedge_gain=gain)
