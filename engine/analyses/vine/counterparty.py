"""Margins from the book: a netting set's exposure at default, and its counterparty's credit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.analyses.book.book import Book, open_book
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure import close_out
from engine.analyses.exposure.valuation_dates import valuation_dates
from engine.market.credit import CreditCurve
from engine.models.vine.margins import Discrete
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock, date_blocks
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import InputError, Scenario
from engine.scenario.draft import setting_fault
from engine.scenario.faults import listing, refusal, shorten
from engine.scenario.vine import Vine

_BINS, _BIN_WIDTH = 1 << 14, 1e-3
"""Exposures are pooled in bins of 0.1% of their size."""


def _discounted_exposures(
    blocks: Iterable[DateBlock], sets: tuple[close_out.CloseOutSet, ...], weights: FloatArray
) -> Iterator[tuple[int, FloatArray]]:
    """The number of each date that has a weight and may have an exposure, and that on each path."""
    for block in blocks:
        net, exposure = close_out.close_out(block, sets)
        amounts, deflators = (
            net if exposure is None else exposure,
            pricer.deflators(block.simulated),
        )
        for row in np.flatnonzero(weights[block.rows(len(amounts))]).tolist():
            yield block.first + row, np.maximum(amounts[row], 0.0) * deflators[row]


@stage
def exposure_at_default(
    simulated: SimulatedMarket, sets: tuple[close_out.CloseOutSet, ...], weights: FloatArray
) -> Discrete:
    """Discounted exposure on any path, on a date drawn with these weights.

    Each bin stands at the mean of its members, so the mean is that of the paths exactly.
    """
    (mass, total), unexposed = np.zeros((2, _BINS + 2)), weights.copy()
    with date_blocks(simulated, close_out.exposed_dates(simulated, sets)) as blocks:
        highest = (values.max() for _, values in _discounted_exposures(blocks, sets, weights))
        if (largest := max(highest, default=0.0)) <= 0:
            return Discrete(np.zeros(1), np.ones(1))
        for row, values in _discounted_exposures(blocks, sets, weights):
            depth = np.log(largest / np.maximum(values, largest * 1e-30)) / _BIN_WIDTH
            bins = np.where(values > 0, _BINS + 1 - np.minimum(depth, _BINS).astype(int), 0)
            mass += weights[row] / values.size * np.bincount(bins, minlength=mass.size)
            total += weights[row] / values.size * np.bincount(bins, values, mass.size)
            unexposed[row] = 0.0
    mass[0] += unexposed.sum()  # Bin 0 holds no exposure at all.
    return Discrete(total[mass > 0] / mass[mass > 0], mass[mass > 0])


@dataclass(frozen=True)
class Link:
    """The netting set that a vine draws on. A default counts until `horizon`, in years."""

    book: Book
    netting_set: str
    counterparty: str
    curve: CreditCurve | None
    horizon: float

    @classmethod
    def of(cls, scenario: Scenario, settings: Vine) -> "Link":
        """The link to the netting set that the vine names, or to the book's only one."""
        book, name = open_book(scenario), settings.netting_set
        if name is None and len(book.netting_sets) == 1:
            name = next(iter(book.netting_sets))
        if name is None or name not in book.netting_sets:
            problem = "is not a netting set with trades" if name else "is needed by a margin"
            remedy = f"Name {listing(map(shorten, book.netting_sets))}."
            raise InputError([setting_fault("vine.netting_set", name, problem, remedy)])
        set_book = book.netting_sets[name]
        dates = valuation_dates(book, [set_book])
        (owed,) = close_out.close_out_sets(book, [set_book], close_out.AS_AGREED)
        life = float(dates.times[np.searchsorted(dates.days, owed.last_counted_day(dates.daily))])
        if life == 0:
            problem, remedy = "has no payment left", "Choose another netting set."
            raise InputError([setting_fault("vine.netting_set", name, problem, remedy)])
        party = set_book.terms.counterparty
        horizon = min(settings.horizon_years or life, life)
        return cls(book, name, party, CreditCurves(scenario).curve(party), horizon)

    def mean(self, variable: str) -> float:
        """The counterparty's LGD, or its probability of default before the horizon."""
        party = next(
            (p for p in self.book.scenario.counterparties if p.counterparty == self.counterparty),
            None,
        )
        if variable == "lgd" and party:
            return 1 - party.recovery
        if self.curve is None:
            problem = f"has no credit curve for {shorten(self.counterparty)}"
            remedy = f"Give it a hazard_rate or spreads, or turn off vine.{variable}.centred."
            raise refusal("counterparties", problem, remedy)
        if variable == "lgd":
            return self.curve.lgd
        return float(-np.expm1(-self.curve.cumulative_hazard(self.horizon)))

    @property
    def can_default(self) -> bool:
        """Whether the counterparty has a credit curve that allows a default before the horizon."""
        return self.curve is not None and bool(self.curve.cumulative_hazard(self.horizon) > 0)

    def exposure(self) -> Discrete:
        """A default falls in each step as the credit curve has it, or else evenly in time."""
        book, own = self.book, [self.book.netting_sets[self.netting_set]]
        simulated = valuation_dates(book, own).simulated
        times = np.minimum(simulated.times, self.horizon)
        steps = np.diff(times)
        if self.curve is not None and self.can_default:
            steps = self.curve.default_probabilities(times)
        at_end, at_start = np.append(0.0, steps), np.append(steps, 0.0)
        weights = at_end if book.scenario.xva.integration == "end" else at_start + at_end
        sets = close_out.close_out_sets(book, own, close_out.AS_AGREED)
        return exposure_at_default(simulated, sets, weights / weights.sum())
