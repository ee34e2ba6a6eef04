"""What a trade still has to pay, and what it is laid out against."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from engine.market import dates
from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.market.indices import Index
from engine.models.cross_asset import Curves
from engine.models.intensity import Intensity
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested
from engine.trades.flows import NO_FLOWS, Flows, joined
from engine.trades.options import Option


class TermError(ValueError):
    """A trade cannot be laid out because of what one of its columns says."""

    def __init__(self, column: str, problem: str, remedy: str) -> None:
        super().__init__(column, problem, remedy)
        self.column, self.problem, self.remedy = column, problem, remedy


@dataclass(frozen=True, eq=False)
class EstimatedFixings(Digested):
    """Past rates of one leg that were not given, and what stood in for them.

    `source` is the index's name, with a serial date in `days` for each rate; or, for a leg with no
    index, the trade's column that would hold its one rate. `per_unit` is how much more the bank
    would receive, in `currency`, if the rates were all higher by 1.
    """

    source: str
    days: IntArray
    rates: FloatArray
    currency: str
    per_unit: float


@dataclass(frozen=True)
class Contract:
    """A trade's remaining flows and options, with the notes that its reader should see.

    With `is_linear`, `on_curve` can move all of it to another discount curve. It then has no
    option, no fixing that was read from the curve, and no rate that is averaged.
    """

    flows: Flows = field(default_factory=lambda: NO_FLOWS)
    options: tuple[Option, ...] = ()
    estimates: tuple[EstimatedFixings, ...] = ()
    notes: tuple[str, ...] = ()
    is_linear: bool = False


def combined(parts: Iterable[Contract]) -> Contract:
    """One contract that is the sum of these."""
    listed = list(parts)
    return Contract(
        joined(part.flows for part in listed),
        tuple(option for part in listed for option in part.options),
        tuple(estimate for part in listed for estimate in part.estimates),
        tuple(dict.fromkeys(note for part in listed for note in part.notes)),
        all(part.is_linear or not (len(part.flows) or part.options) for part in listed),
    )


@dataclass(frozen=True, eq=False)
class Fixings(Digested):
    """Past rates: each index's name, its serial dates in increasing order, and its rates."""

    series: tuple[tuple[str, IntArray, FloatArray], ...] = ()

    def of(self, index: str) -> tuple[IntArray, FloatArray]:
        """An index's serial dates and its rates on them. Both are empty if it has no fixings."""
        found = ((days, rates) for name, days, rates in self.series if name == index)
        return next(found, (np.zeros(0, np.int64), np.zeros(0)))


@dataclass(frozen=True)
class ReferenceName(Digested):
    """A name on which protection is traded."""

    name: str
    credit: CreditCurve
    intensity: Intensity
    rating: str | None


@dataclass(frozen=True)
class PricingContext(Digested):
    """All that a trade's cash flows depend on, besides its own terms.

    `infers_rolls` says whether a maturity that was already moved off a holiday is recognised.
    """

    today: date
    curves: Curves
    fixings: Fixings = field(default_factory=Fixings)
    own_indices: tuple[Index, ...] = ()
    infers_rolls: bool = True
    references: tuple[ReferenceName, ...] = ()

    @cached_property
    def serial(self) -> int:
        """Today, as a serial date."""
        return dates.serial(self.today)

    def day(self, when: date, calendar: str, rule: str = dates.USUAL_RULE) -> int:
        """The days from today to a date, once it has been moved off a holiday."""
        return dates.adjust_serial(dates.serial(when), calendar, rule) - self.serial

    def discount_curve(self, currency: str) -> Curve:
        """Raises `TermError` if the market lacks the currency, as only a matured trade's may."""
        try:
            return self.curves.discount(currency)
        except KeyError:
            problem = f"leaves a payment in {currency} still to be made"
            remedy = f"Add a curve, an exchange rate and a rate model for {currency}."
            raise TermError("maturity", problem, remedy) from None

    def reference(self, name: str) -> ReferenceName:
        """Raises `TermError` if the name has no credit curve."""
        if found := next((each for each in self.references if each.name == name), None):
            return found
        remedy = "Give it credit_spreads, or a row of counterparties with a hazard_rate."
        raise TermError("underlying", "has no credit curve", remedy)

    def discounts(self, currency: str, days: IntArray) -> FloatArray:
        """P(0, day) on the currency's discount curve."""
        return self.discount_curve(currency).discount(days / dates.YEAR)
