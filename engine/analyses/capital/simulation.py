"""The simulated book as capital needs it: with Basel's margin periods, and under shocked models."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from contextvars import Context, copy_context
from dataclasses import dataclass, field, replace
from functools import cached_property

from engine.analyses.book.account import Account
from engine.analyses.book.book import Book, NettingSetBook, open_book
from engine.analyses.book.market import market_of
from engine.analyses.capital.margin import is_cleared, margin_period
from engine.analyses.capital.regulatory_netting_sets import RegulatoryNettingSets
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.profiles import ExpectedExposure
from engine.models.cross_asset import Market
from engine.runtime.cache import Digested, scratch, stage
from engine.scenario import InputError, Scenario
from engine.scenario.capital.settings import Capital
from engine.scenario.parties import MOST_MPOR_DAYS, NettingSet

CURRENT, STRESSED = CALIBRATIONS = ("current", "stressed")
_SWITCHED_OFF = "capital.simulate is false."
_NO_STRESS = "The stressed calibration needs a capital.stressed_volatility_factor."


@dataclass(frozen=True)
class Simulation:
    """The simulated books that one capital run needs, each kept once it has been opened."""

    source: Scenario
    regulatory_sets: RegulatoryNettingSets
    settings: Capital
    _books: dict[str, Book | str] = field(default_factory=dict)

    @cached_property
    def reasons(self) -> list[str]:
        """Why each netting set cannot be simulated."""
        sets = self.regulatory_sets
        valued = sets.by_set(sets.total(~sets.trades.rows["simulated"])) > 0
        elsewhere = "Positions valued elsewhere cannot be simulated: give them as trades."
        otherwise = "" if self.settings.simulate else _SWITCHED_OFF
        return [elsewhere if each else otherwise for each in valued]

    @cached_property
    def scenario(self) -> Scenario:
        """The netting sets that can be simulated, at no less than Basel's margin period."""
        sets = {
            terms.netting_set: _as_simulated(terms, count)
            for terms, count, reason in zip(
                self.regulatory_sets.terms,
                self.regulatory_sets.trades_by_set,
                self.reasons,
                strict=True,
            )
            if not reason
        }
        trades = tuple(trade for trade in self.source.trades if trade.netting_set in sets)
        # The thresholds are already those of today's ratings, and stay so (CRE53.27).
        return replace(
            self.source, netting_sets=tuple(sets.values()), trades=trades, rating_thresholds=()
        )

    @cached_property
    def set_names(self) -> list[str]:
        """The name in `book` of each regulatory netting set."""
        names = self.regulatory_sets.names
        return list(map(_set_name, names["netting_set"].tolist(), names["single_trade"].tolist()))

    @cached_property
    def _by_unit(self) -> Scenario:
        """Each trade that stands alone is given a netting set of its own, with no collateral."""
        alone = set(self.set_names)
        stated = {terms.netting_set: terms for terms in self.scenario.netting_sets}
        sets, trades = [terms for terms in stated.values() if terms.netting], []
        for trade in self.scenario.trades:
            if (name := _set_name(trade.netting_set, trade.trade_id)) in alone:
                sets.append(_alone(name, stated[trade.netting_set]))
                trade = replace(trade, netting_set=name)
            trades.append(trade)
        return replace(self.scenario, netting_sets=tuple(sets), trades=tuple(trades))

    def _open(self, calibration: str) -> Book | str:
        factor = self.settings.stressed_volatility_factor
        if calibration == STRESSED and factor is None:
            return _NO_STRESS
        if not self.scenario.trades:
            return "There are no trades to simulate."
        try:
            if calibration == CURRENT or not factor:
                return open_book(self._by_unit, market_of(self.scenario))
            if isinstance(current := self.book(CURRENT), str):
                return current
            book = replace(current, with_pfe=False)
            return book.under(stressed(book.simulated.market, factor))
        except InputError as error:
            return f"The {calibration} calibration cannot be simulated. {error.faults[0]}"

    def book(self, calibration: str) -> Book | str:
        """The book with each regulatory netting set apart, or the reason why there is none."""
        if calibration not in self._books:
            self._books[calibration] = self._open(calibration)
        return self._books[calibration]

    @cached_property
    def credit(self) -> CreditCurves:
        return CreditCurves(self.source)


@dataclass(frozen=True)
class _Exposure(Digested):
    book: Book
    set_book: NettingSetBook
    context: Context

    @cached_property
    def digest(self) -> str:
        return Account(self.book, [self.set_book], with_pfe=False).digest


@stage
def _expected_exposure(of: _Exposure) -> ExpectedExposure:
    return of.context.run(ExpectedExposure.of, of.book, of.set_book)


def exposure_reader(book: Book, calibration: str) -> Callable[[NettingSetBook], ExpectedExposure]:
    """A function that gives a netting set's EE. Nothing else needs the stressed calibration's
    paths, so they are freed with it.
    """
    with scratch() if calibration == STRESSED else nullcontext():
        context = copy_context()
    return lambda set_book: _expected_exposure(_Exposure(book, set_book, context))


def stressed(market: Market, factor: float) -> Market:
    """The market with every volatility, of rates, exchange rates and equities, times `factor`."""
    for currency, model in zip(market.currencies, market.models, strict=True):
        market = market.with_model(currency, model.shocked(model.curve, factor))
    for asset in market.assets:
        market = market.with_asset(asset.name, volatility_factor=factor)
    return market


def _as_simulated(terms: NettingSet, trades: int) -> NettingSet:
    return replace(
        terms,
        mpor_days=min(margin_period(terms, trades), MOST_MPOR_DAYS),
        remargin_days=None,  # The margin period includes the wait for a call.
        variation_margin=terms.variation_margin if terms.margined else None,
    )


def _alone(name: str, terms: NettingSet) -> NettingSet:
    return NettingSet(
        netting_set=name,
        counterparty=terms.counterparty,
        clearing_role=terms.clearing_role,
        netting=True,
        margined=False,
    )


def _set_name(netting_set: str, single_trade: str) -> str:
    return f"{netting_set}\n{single_trade}" if single_trade else netting_set


def uncleared_sets(book: Book) -> dict[str, list[NettingSetBook]]:
    """The netting sets that are not centrally cleared, grouped by counterparty."""
    groups = defaultdict(list)
    for set_book in book.netting_sets.values():
        if not is_cleared(set_book.terms):
            groups[set_book.terms.counterparty].append(set_book)
    return dict(groups)
