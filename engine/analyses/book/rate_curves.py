"""A currency's discount and forwarding curves, from its rows of the curves table."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from engine.analyses.book.curve_instruments import basis_swap, outright, quote_conventions
from engine.market import bootstrap
from engine.market.bootstrap import Instrument
from engine.market.conventions import MARKETS
from engine.market.curves import Basis, Curve, PillarCurve
from engine.market.dates import ONCE
from engine.market.indices import Index, customary_index, overnight_index
from engine.notes import Caution
from engine.runtime.cache import Digested, stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.curves import CurveQuote, index_of, period_of
from engine.scenario.faults import FIRST_ROW
from engine.scenario.indices import own_indices
from engine.scenario.rates import Rates

DISCOUNT = "discount"
_SHORT_END = ("deposit", "fra", "future")
_TYPICAL_VOLATILITY = 0.01
_NOTABLE_CONVEXITY = 1e-4


@dataclass(frozen=True)
class RateQuotes(Digested):
    """The whole curves table, and all else that one currency's curves depend on.

    A curve is named "discount", after an index, or as the `curve` column names it.
    """

    today: date
    table: tuple[CurveQuote, ...]
    currency: str
    interpolation: str = "log-linear"
    own_indices: tuple[Index, ...] = ()
    end_of_month: bool = True

    @classmethod
    def of(cls, scenario: Scenario, rates: Rates) -> "RateQuotes":
        """The scenario's quotes for the currency of these rate settings."""
        quoted = scenario.valuation_date, scenario.curves, rates.currency, rates.interpolation
        return cls(*quoted, own_indices(scenario.indices), scenario.conventions.quote_end_of_month)

    @cached_property
    def rows(self) -> dict[int, CurveQuote]:
        """The currency's quotes, by their position in the table."""
        return {k: quote for k, quote in enumerate(self.table) if quote.currency == self.currency}

    def index(self, quote: CurveQuote) -> Index | None:
        """The index that a quote is on, or None if it has none."""
        length = period_of(quote.kind, quote.tenor, quote.frequency, quote.curve)
        return index_of(quote.index, self.own_indices, self.currency, quote.kind, length)

    def legs(self, quote: CurveQuote) -> tuple[Index, Index]:
        """A basis swap's indices. The first has the spread."""
        first = self.index(quote)
        second = index_of(quote.other_index, self.own_indices, self.currency, quote.kind, None)
        assert first and second
        return first, second

    @cached_property
    def _reach(self) -> dict[Index, float]:
        """The years to which each index is quoted outright, and not for a forwarding curve."""
        reach: dict[Index, float] = defaultdict(float)
        for quote in self.rows.values():
            if quote.kind != "basis" and quote.curve is None and (index := self.index(quote)):
                reach[index] = max(reach[index], quote.years(self.today))
        return reach

    @cached_property
    def discount_indices(self) -> frozenset[Index]:
        """The indices that project on the discount curve, because their quotes build it.

        Unless `curve` says which they are, it is the currency's main overnight rate. If that is not
        quoted, and the rows with no index cover only the short end, it is another overnight rate
        or else the index that is quoted furthest.
        """
        own = [quote for quote in self.rows.values() if quote.kind != "basis"]
        if stated := {i for q in own if q.curve == DISCOUNT and (i := self.index(q))}:
            return frozenset(stated)
        if (main := overnight_index(self.currency)) and main in self._reach:
            return frozenset([main])
        unnamed = (q for q in own if q.index is None and q.curve in (None, DISCOUNT))
        if any(quote.kind not in _SHORT_END for quote in unnamed) or not self._reach:
            return frozenset()
        return frozenset([max(self._reach, key=lambda i: (i.is_overnight, self._reach[i]))])

    @cached_property
    def _unnamed_curves(self) -> set[str | None]:
        return {quote.curve for quote in self.rows.values() if quote.index is None}

    def _curve_of(self, index: Index) -> str:
        if index in self.discount_indices:
            return DISCOUNT
        return index.tenor if index.tenor in self._unnamed_curves else index.name

    @cached_property
    def _outright(self) -> dict[str, list[int]]:
        groups = defaultdict(list)
        for at, quote in self.rows.items():
            if quote.kind != "basis":
                index = self.index(quote)
                shared = quote.curve is not None and quote.curve in self._unnamed_curves
                name = self._curve_of(index) if index and not shared else quote.curve or DISCOUNT
                groups[name].append(at)
        return groups

    def _basis_curves(self, quote: CurveQuote) -> list[str]:
        """The main overnight rate projects on the discount curve if it has no quotes of its own."""
        main = overnight_index(self.currency)
        return [
            DISCOUNT
            if index == main and index.name not in self._outright
            else self._curve_of(index)
            for index in self.legs(quote)
        ]

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The rows that build each curve.

        Curves are ranked: the discount curve, those with outright quotes from the furthest quoted
        down, then those that basis swaps reach. A basis swap builds the later of its two.
        """
        groups = {name: [*rows] for name, rows in self._outright.items()}

        def reach(name: str) -> float:
            return max(self.rows[at].years(self.today) for at in groups[name])

        ranked = [DISCOUNT, *sorted(groups.keys() - {DISCOUNT}, key=lambda n: (-reach(n), n))]
        pairs = {at: self._basis_curves(q) for at, q in self.rows.items() if q.kind == "basis"}
        for name in ranked:  # It grows as it is read.
            linked = (each for pair in pairs.values() if name in pair for each in pair)
            ranked += [each for each in dict.fromkeys(linked) if each not in ranked]
        for at, pair in pairs.items():
            if pair[0] not in ranked:
                problem = "has no curve, and neither has other_index"
                raise self.refusal(at, "index", problem, "Add outright quotes for one of the two.")
            if pair[0] == pair[1]:
                problem = "projects on the same curve as other_index"
                remedy = "Add outright quotes of the overnight rate, or delete the row."
                raise self.refusal(at, "index", problem, remedy)
            groups.setdefault(max(pair, key=ranked.index), []).append(at)
        return groups

    def refusal(self, at: int, column: str, problem: str, remedy: str) -> InputError:
        """An error that points at one cell of the curves table. `at` counts rows from 0."""
        value = str(getattr(self.table[at], column))
        place = {"file": "curves", "column": column, "value": value}
        return InputError(
            [Fault(row=FIRST_ROW + at, problem=problem, remedy=remedy, choices=(), **place)]
        )

    def instrument(self, quote: CurveQuote, name: str, discount: Curve | None) -> Instrument:
        """A quote of the curve `name`, which needs `discount` if it is a forwarding curve."""
        if quote.kind != "basis":
            terms = quote_conventions(quote, index := self.index(quote), self.end_of_month)
            return outright(self.today, quote, index, terms, discount)
        assert discount

        def known(curve: str) -> Curve | None:
            return discount if curve == DISCOUNT else bootstrap_curve(self, curve, discount)

        first, second = (None if c == name else known(c) for c in self._basis_curves(quote))
        return basis_swap(self.today, quote, self.legs(quote), (first, second), discount)

    @property
    def discount_curve(self) -> PillarCurve | None:
        """Raises `InputError`."""
        return bootstrap_curve(self, DISCOUNT, None)

    def bases(self, discount: Curve) -> dict[str, Basis]:
        """Each forwarding curve over `discount`, by its name. Raises `InputError`.

        A term rate's curve also serves other term rates of its tenor that have none.
        """
        names = sorted(self.groups.keys() - {DISCOUNT})
        curves = {n: c for n in names if (c := bootstrap_curve(self, n, discount))}
        for index in self.indices:
            if index.name in curves and not index.is_overnight:
                curves.setdefault(index.tenor, curves[index.name])
        return {name: Basis(curve, discount) for name, curve in curves.items()}

    @cached_property
    def indices(self) -> list[Index]:
        """The indices that the quotes name, in the order of the table."""
        named = (self.legs(q) if q.kind == "basis" else [self.index(q)] for q in self.rows.values())
        return list(dict.fromkeys(index for each in named for index in each if index))

    @property
    def swaption_index(self) -> Index | None:
        """The index of the quoted swaptions' swaps. None stands for the currency's customary one.

        Where that has ceased or is not known, it is the discount curve's index, or else the first
        that the quotes name.
        """
        usual = customary_index(self.currency)
        if usual and not (usual.ceased and usual.ceased < self.today):
            return None
        quoted = (i for i in self.indices if i.fixed_frequency != ONCE)
        return min(quoted, key=lambda index: index not in self.discount_indices, default=None)

    def _ceased_note(self) -> Iterator[tuple[str, str]]:
        usual, overnight = customary_index(self.currency), overnight_index(self.currency)
        if not (usual and usual.ceased and usual.ceased < self.today and overnight):
            return
        blank = {
            at: replace(quote, index=overnight.name)
            for at, quote in self.rows.items()
            if (quote.kind, quote.index) == ("swap", None)
            and not (quote.day_count and quote.frequency)
        }
        if not blank:
            return
        terms = MARKETS[self.currency]
        note = (
            f"The {self.currency} swap quotes name no index, so they take the conventions of "
            f"{usual.name}, which ceased on {usual.ceased}: a fixed leg of "
            f"{terms.fixed_frequency}, {terms.day_count}. If they are swaps on {overnight.name}, "
            f"write {overnight.name} under index."
        )
        other = replace(self, table=tuple(blank.get(at, q) for at, q in enumerate(self.table)))
        try:
            ours, theirs = self.discount_curve, other.discount_curve
        except InputError:
            ours = theirs = None
        if ours and theirs:
            moves = (ours.log_discounts - np.log(theirs.discount(ours.times))) / ours.times
            if (largest := 1e4 * np.abs(moves).max()) >= 0.05:
                note += f" That moves zero rates by up to {largest:.1f} bp."
        yield "curves", Caution(note, "curves")

    def notes(self) -> Iterator[tuple[str, str]]:
        """(subject, note) for each blank in the quotes that may move the curve."""
        yield from self._ceased_note()
        bare = (q for q in self.rows.values() if q.kind == "future" and q.convexity is None)
        years = max((quote.years(self.today) for quote in bare), default=0.0)
        if (size := _TYPICAL_VOLATILITY**2 * years * (years - 0.25) / 2) > _NOTABLE_CONVEXITY:
            note = (
                f"The {self.currency} futures are taken as forward rates. With 100 bp a year of "
                f"volatility, the last is {1e4 * size:.1f} bp too high. Give each its convexity."
            )
            yield "curves", Caution(note, "curves")


@stage
def bootstrap_curve(quotes: RateQuotes, name: str, discount: Curve | None) -> PillarCurve | None:
    """The curve of this name, built from its quotes, or None if it has none.

    A forwarding curve needs `discount`. Raises `InputError` if a quote cannot be repriced.
    """
    if not (rows := quotes.groups.get(name)):
        return None
    instruments = [quotes.instrument(quotes.table[at], name, discount) for at in rows]
    forwards = bootstrap.LOWEST_FORWARD, bootstrap.highest_forward(quotes.currency in MARKETS)
    try:
        return bootstrap.bootstrap(instruments, quotes.interpolation, forwards)
    except bootstrap.UnreachableQuoteError as error:
        at, remedy = (
            rows[error.index],
            "Check the quote, its tenor and its unit, or delete the row.",
        )
        problem = f"at {quotes.table[at].tenor} {error.problem}"
        raise quotes.refusal(at, "rate", problem, remedy) from None
