"""Unilateral CVA's sensitivities, by bumping the market and simulating on the same random numbers.

Each result is per unit of its risk factor, by batch, and is cached counterparty by counterparty.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from engine.analyses.book.account import Account
from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.capital.parameters import BUMPS, RATE_TENORS
from engine.analyses.capital.spreads import spread_deltas
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.close_out import AS_AGREED, close_out_sets
from engine.analyses.sensitivities.hazard_processes import (
    Processes,
    magnified,
    on_processes,
    traded_processes,
)
from engine.analyses.xva.cva import Party, Relationship, party
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS
from engine.market import dates
from engine.market.credit import CreditCurve
from engine.models.cross_asset import Market
from engine.models.intensity import Intensity
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, digest, stage
from engine.runtime.progress import track

PARALLEL = "parallel"
_TENOR_YEARS = np.array(list(map(dates.tenor_years, RATE_TENORS)))
_SLACK_DAYS = 31
"""More than a business-day adjustment adds to a maturity."""


@dataclass(frozen=True)
class Factor(Digested):
    """A market risk factor that can be bumped.

    `market` is rate, fx or equity, `measure` delta or vega, and `name` a currency or an equity.

    A rate delta moves zero rates around its `tenor`, or all of them. Other bumps are relative.
    """

    market: str
    measure: str
    name: str
    tenor: str = ""

    @property
    def risk_class(self) -> str:
        """The factor's market and measure as one key, such as "rate_delta"."""
        return f"{self.market}_{self.measure}"

    @property
    def size(self) -> float:
        """The size of the factor's bump, from `BUMPS`."""
        if self.measure == "vega":
            return BUMPS["volatility"]
        return BUMPS["rate" if self.market == "rate" else "spot"]

    def bumped(self, market: Market) -> Market:
        """A vega holds today's curve, even where that is the model's own."""
        delta, vega = (self.size, 0.0) if self.measure == "delta" else (0.0, self.size)
        if self.market != "rate":
            return market.with_asset(self.name, 1 + delta, 1 + vega)
        shifts = np.array([delta * (self.tenor in (each, PARALLEL)) for each in RATE_TENORS])
        return market.with_rates(self.name, _TENOR_YEARS, shifts, 1 + vega)

    @property
    def first_day(self) -> float:
        """Nothing before it moves."""
        at = RATE_TENORS.index(self.tenor) if self.tenor in RATE_TENORS else 0
        return float(_TENOR_YEARS[at - 1] * dates.YEAR) if at else 0.0


def market_factors(market: Market, netting_sets: Sequence[NettingSetBook]) -> list[Factor]:
    """The risk factors that these netting sets depend on, with rate deltas by tenor."""
    traded = {market.home}.union(*(netting_set.assets for netting_set in netting_sets))
    factors = []
    for currency in filter(traded.__contains__, market.currencies):
        factors += [Factor("rate", "delta", currency, tenor) for tenor in RATE_TENORS]
        factors.append(Factor("rate", "vega", currency))
    for asset in market.assets:
        if asset.name in traded:
            kind = "fx" if asset.name in market.currencies else "equity"
            factors += [Factor(kind, measure, asset.name) for measure in ("delta", "vega")]
    return factors


@dataclass(frozen=True)
class Obligation(Digested):
    """Some netting sets with one counterparty. Its digest holds just what their CVA depends on."""

    book: Book
    netting_sets: Sequence[NettingSetBook]
    curve: CreditCurve

    @property
    def counterparty(self) -> str:
        return self.netting_sets[0].terms.counterparty

    def cva(self, book: Book, curve: CreditCurve | None = None) -> FloatArray:
        """By batch, of its netting sets as they stand in `book`. `curve` stands in for its own."""
        own = [book.netting_sets[each.terms.netting_set] for each in self.netting_sets]
        name, them = self.counterparty, replace(self._them, credit=curve or self.curve)
        before, after = traded_processes(self.netting_sets), traded_processes(own)
        if isinstance(them.link, Intensity):
            factors = CreditFactors(CreditCurves(self.book.scenario), self.book.simulated.market)
            before[name], after[name] = them.link, factors.intensity(name, curve or self.curve)

        def priced(processes: Processes) -> FloatArray:
            sets = [on_processes(each, processes) for each in own]
            who = replace(them, link=processes[name]) if isinstance(them.link, Intensity) else them
            return Relationship(book, sets, who, Party(None, OURS, None)).total(THEIRS, False)

        held = priced(before)
        if (found := magnified(before, after)) is None:
            return held
        return held + (priced(found[0]) - held) / found[1]

    @cached_property
    def _them(self) -> Party:
        return party(CreditCurves(self.book.scenario), self.counterparty, THEIRS, self.curve)

    @cached_property
    def digest(self) -> str:
        """A bump may lay the trades out again, and fit the name's hazard rate again."""
        scenario, sets, name = self.book.scenario, self.netting_sets, self.counterparty
        factors = CreditFactors(CreditCurves(scenario), self.book.simulated.market)
        is_fitted = isinstance(self._them.link, Intensity) and not factors.own_process(name)
        return digest(
            (
                Account(self.book, sets, with_pfe=False, to_own_end=True),
                (self._them.key(sets), scenario.xva.wrong_way_driver, sets[0].context),
                is_fitted and factors.stated_volatility(name),
            )
        )

    @cached_property
    def horizons(self) -> dict[str, int]:
        """For each currency and equity, a day after which it cannot matter."""
        today, horizons = self.book.scenario.valuation_date, dict[str, int]()
        held = close_out_sets(self.book, self.netting_sets, AS_AGREED)
        for netting_set, position in zip(self.netting_sets, held, strict=True):
            slack = _SLACK_DAYS + (position.agreement.lag if position.agreement else 0)
            always = self.book.simulated.market.home, *netting_set.collateral_currencies
            for trade in netting_set.trades:
                day = (trade.maturity - today).days + slack
                for name in (*always, *trade.currencies, trade.underlying):
                    if name:
                        horizons[name] = max(horizons.get(name, 0), day)
        return horizons

    def reaches(self, name: str, day: float) -> bool:
        """Whether a move in a currency or an equity that starts after this day can matter."""
        live = any(netting_set.trade_set.last_day for netting_set in self.netting_sets)
        return live and self.horizons.get(name, 0) > max(day, 0)

    def depends_on(self, factor: Factor) -> bool:
        """Whether a bump of this factor can move this CVA."""
        return self.reaches(factor.name, factor.first_day)


def obligations(book: Book, curves: Mapping[str, CreditCurve]) -> list[Obligation]:
    """An `Obligation` for each of these counterparties, with all its netting sets."""
    netting_sets = book.by_counterparty()
    return [Obligation(book, netting_sets[name], curve) for name, curve in curves.items()]


@stage
def cva_spread_deltas(owed: Obligation) -> FloatArray:
    """One CVA's sensitivity to its own par spreads, shaped (tenors, batches)."""
    today, discount = owed.book.scenario.valuation_date, owed.book.simulated.model.curve
    return spread_deltas(partial(owed.cva, owed.book), today, owed.curve, discount)


def spread_sensitivities(owed: Sequence[Obligation]) -> FloatArray:
    """Each CVA's sensitivity to its own par spreads, shaped (obligations, tenors, batches).

    The tenors are `SPREAD_TENORS`.
    """
    return np.array([cva_spread_deltas(each) for each in track(owed, "Bumping spreads")])
