"""One counterparty's part of a book: the key under which its results are cached.

A change to one name then leaves the others' results in the cache.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analyses.book.book import Book, NettingSetBook, last_payment
from engine.runtime.cache import Digested, digest
from engine.scenario import Scenario
from engine.scenario.columns import values_of
from engine.scenario.derived import per_scenario

_FOR_PFE = ("quantile", "pfe_measure", "price_of_risk")
"""The keys of [simulation] that count only in a book whose PFE is measured."""
_FOR_TOTALS = ("own_name", "cost_of_capital", "capital_regime", "benefit")
_FOR_PRICING = (
    *("first_to_default", "default_correlation", "wrong_way_driver", "degrees_of_freedom"),
    *("borrowing_spread", "lending_spread"),
)
"""No exposure depends on these keys of [xva]. One that is not listed is taken to matter."""


@per_scenario
def _exposure_settings(scenario: Scenario) -> str:
    unread = *_FOR_PFE, *_FOR_PRICING, *_FOR_TOTALS
    settings = values_of(scenario.simulation) | values_of(scenario.xva)
    read = (item for item in settings.items() if item[0] not in unread)
    return digest((scenario.valuation_date, *read))


@per_scenario
def pricing_settings(scenario: Scenario) -> str:
    """A digest of the settings that turn an exposure into CVA, DVA and funding costs."""
    return digest((*(getattr(scenario.xva, key) for key in _FOR_PRICING), scenario.funding_spreads))


@dataclass(frozen=True)
class Account(Digested):
    """Some netting sets of a book. Its digest covers all that their exposure depends on.

    Paths and valuation dates do not depend on how far other names' trades reach. The step's grid
    does, and so a stage that fills it takes it as an argument. With a stated `integration`, the
    grid is the valuation dates, and is in the digest.
    """

    book: Book
    netting_sets: Sequence[NettingSetBook]
    with_pfe: bool = True
    """False for results that rest on mean exposures alone."""
    to_own_end: bool = False
    """True for results that read no date of the grid after its own `dates`."""

    @property
    def dates(self) -> int:
        """The number of the grid's dates, up to the first with nothing left to pay."""
        return int(np.searchsorted(self.book.simulated.days, last_payment(self.netting_sets))) + 1

    def _valued(self) -> str:
        """A digest of the paths, grid, settings and netting sets from which values are found."""
        book = self.book
        rows = slice(None if book.scenario.xva.on_grid and not self.to_own_end else self.dates)
        paths = book.paths_digest, book.simulated.days[rows]
        return digest((paths, _exposure_settings(book.scenario), *self.netting_sets))

    @cached_property
    def digest(self) -> str:
        book = self.book
        valued = dated = self._valued()
        if base := book.unbumped:  # Its netting sets choose the valuation dates.
            own = [base.netting_sets[each.terms.netting_set] for each in self.netting_sets]
            dated = replace(self, book=base, netting_sets=own)._valued()
        pfe = (book.quantile, book.price_of_risk) if self.with_pfe and book.with_pfe else None
        return digest((valued, dated, pfe))
