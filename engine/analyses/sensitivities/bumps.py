"""Unilateral CVA's sensitivities, by bumping the market and simulating on the same random numbers.

Each result is per unit of its risk factor, by batch, and is cached counterparty by counterparty.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextvars import Context, copy_context
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook, open_book
from engine.analyses.capital.parameters import BUMPS, RATE_TENORS
from engine.analyses.capital.spreads import spread_deltas
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.close_out import AS_AGREED, close_out_sets
from engine.analyses.xva.cva import party, unilateral_cva
from engine.analyses.xva.wrong_way.default_exposure import THEIRS
from engine.market import dates
from engine.market.credit import CreditCurve
from engine.models.cross_asset import Market
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, digest, scratch, stage
from engine.runtime.progress import listening, track
from engine.runtime.sampling import BATCHES
from engine.scenario.columns import columns, described
from engine.scenario.parties import CAPITAL_ONLY, Counterparty
from engine.trades.flows import Flows

PARALLEL = "parallel"
_TENOR_YEARS = np.array(list(map(dates.tenor_years, RATE_TENORS)))
_SLACK_DAYS = 31
"""More than a business-day adjustment adds to a maturity."""


@dataclass(frozen=True)
class Factor(Digested):
    """`market` is rate, fx or equity, `measure` delta or vega, and `name` a currency or an equity.

    A rate delta moves zero rates around its `tenor`, or all of them. Other bumps are relative.
    """

    market: str
    measure: str
    name: str
    tenor: str = ""

    @property
    def risk_class(self) -> str:
        return f"{self.market}_{self.measure}"

    @property
    def size(self) -> float:
        if self.measure == "vega":
            return BUMPS["volatility"]
        return BUMPS["rate" if self.market == "rate" else "spot"]

    def bumped(self, market: Market) -> Market:
        delta, vega = (self.size * (self.measure == each) for each in ("delta", "vega"))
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
    """Those that these netting sets depend on, with rates by tenor."""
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

    @cached_property
    def digest(self) -> str:
        book, scenario = self.book, self.book.scenario
        name = self.netting_sets[0].terms.counterparty
        stated = (row for row in scenario.counterparties if row.counterparty == name)
        row = next(stated, None) or Counterparty(counterparty=name, recovery=0)
        them = party(CreditCurves(scenario), name, THEIRS, self.curve)
        priced = (column for column in columns(Counterparty) if column not in CAPITAL_ONLY)
        settings = described(scenario.simulation) | described(scenario.xva)
        unread = ("quantile", "own_name", "first_to_default", "default_correlation")
        return digest(
            (
                (book.simulated, scenario.valuation_date, self.curve),
                close_out_sets(book, self.netting_sets, AS_AGREED),
                tuple(
                    (netting_set.trades, netting_set.terms.netting_set)
                    for netting_set in self.netting_sets
                ),
                tuple((each.details, each.context) for each in self.netting_sets),
                (them.jumps, them.tied_to, repr(them.link)),
                tuple(getattr(row, column) for column in priced),
                repr({key: value for key, value in settings.items() if key not in unread}),
            )
        )

    @cached_property
    def _trades(self) -> set[str]:
        return {trade.trade_id for netting_set in self.netting_sets for trade in netting_set.trades}

    @cached_property
    def _horizons(self) -> dict[str, int]:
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

    def depends_on(self, factor: Factor) -> bool:
        live = any(netting_set.trade_set.last_day for netting_set in self.netting_sets)
        return live and self._horizons.get(factor.name, 0) > factor.first_day


def obligations(book: Book, curves: Mapping[str, CreditCurve]) -> list[Obligation]:
    """Of these counterparties, with all their netting sets."""
    netting_sets = book.by_counterparty()
    return [Obligation(book, netting_sets[name], curve) for name, curve in curves.items()]


@dataclass(frozen=True)
class _Bench:
    """Obligations that trade the same things, simulated together and only as far as they reach.

    Their paths have a cache of their own, so that they evict nothing from the shared one.
    """

    owed: Sequence[Obligation]
    paths: int

    @cached_property
    def apart(self) -> Context:
        with scratch(), listening(lambda *_: None):
            return copy_context()

    @cached_property
    def book(self) -> Book:
        whole = self.owed[0].book
        trades = tuple(
            t for each in self.owed for netting_set in each.netting_sets for t in netting_set.trades
        )
        simulation = replace(whole.scenario.simulation, paths=self.paths)
        scenario = replace(whole.scenario, trades=trades, simulation=simulation)
        return open_book(scenario, whole.simulated.market)


def _fixed_from_curve(flows: Flows) -> bool:
    fixes_today = flows["indexed"] & flows["known"] & (flows["fixing"] == 0)
    return bool((flows["estimated"] | fixes_today).any())


@dataclass(frozen=True)
class _Bump(Digested):
    """Its book is opened only if some result is not in the cache."""

    bench: _Bench
    factor: Factor

    @cached_property
    def digest(self) -> str:
        return digest((self.factor, self.bench.paths))

    @cached_property
    def book(self) -> Book:
        """Paths need no forward rate of today's, so most flows need not be laid out again."""
        base = self.bench.book
        market = self.factor.bumped(base.simulated.market)
        if any(_fixed_from_curve(each.trade_set.flows) for each in base.netting_sets.values()):
            return replace(open_book(base.scenario, market), unbumped=base)
        return replace(base, simulated=replace(base.simulated, market=market), unbumped=base)

    def change(self, owed: Obligation) -> FloatArray:
        before, after = (
            unilateral_cva(
                book,
                [book.netting_sets[a.terms.netting_set] for a in owed.netting_sets],
                owed.curve,
            )
            for book in (self.bench.book, self.book)
        )
        return after - before


@stage
def bumped_cva(owed: Obligation, bump: _Bump) -> FloatArray:
    """The change that the bump makes."""
    return bump.bench.apart.run(bump.change, owed)


@stage
def cva_spread_deltas(owed: Obligation) -> FloatArray:
    def cva(curve: CreditCurve) -> FloatArray:
        return unilateral_cva(owed.book, owed.netting_sets, curve)

    today, discount = owed.book.scenario.valuation_date, owed.book.simulated.model.curve
    return spread_deltas(cva, today, owed.curve, discount)


def spread_sensitivities(owed: Sequence[Obligation]) -> FloatArray:
    """To each one's own par spreads, shaped (obligations, `SPREAD_TENORS`, batches)."""
    return np.array([cva_spread_deltas(each) for each in track(owed, "Bumping spreads")])


def _bumps(
    owed: Sequence[Obligation], factors: Sequence[Factor], most_paths: int | None
) -> Iterator[tuple[int, int, _Bump]]:
    """Bench by bench, so that one bench's paths are freed before the next one's are made."""
    groups: dict[frozenset[str], list[int]] = {}
    for at, each in enumerate(owed):
        assets = frozenset(name for netting_set in each.netting_sets for name in netting_set.assets)
        groups.setdefault(assets, []).append(at)
    for rows in track(list(groups.values()), "Bumping the market"):
        paths = owed[0].book.scenario.simulation.paths
        bench = _Bench([owed[at] for at in rows], min(paths, most_paths or paths))
        for k, factor in enumerate(factors):
            bump = _Bump(bench, factor)
            yield from ((at, k, bump) for at in rows if owed[at].depends_on(factor))


def market_sensitivities(
    owed: Sequence[Obligation], factors: Sequence[Factor], most_paths: int | None = None
) -> FloatArray:
    """Shaped (obligations, factors, batches), for obligations of one book."""
    found = np.zeros((len(owed), len(factors), BATCHES))
    for at, k, bump in _bumps(owed, factors, most_paths):
        found[at, k] = bumped_cva(owed[at], bump) / factors[k].size
    return found
