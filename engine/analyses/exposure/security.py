"""What collateral is worth at close-out, and how initial margin protects each party."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from engine.analyses.book.agreements import dynamic_margins, initial_margins, margins_in_use
from engine.analyses.book.book import NettingSetBook
from engine.analyses.book.haircuts import haircuts, market_value
from engine.runtime.arrays import FloatArray, Floats
from engine.runtime.cache import Digested
from engine.scenario.agreements import MARGINS


class Asset(NamedTuple):
    """Part of a unit of margin: the `least` that its holder can sell it for, and the `most` that
    it costs its giver to replace, both at the exchange rate of the last margin call.
    """

    currency: str
    least: float
    most: float


Assets = tuple[Asset, ...]
"""What a margin consists of. It is empty for cash in the scenario's currency."""


def _assets(netting_set: NettingSetBook, margin: str, days: float) -> Assets:
    home, found = netting_set.market.home, []
    for row in netting_set.schedules.assets(netting_set.terms, margin, home):
        value, cut = market_value(row), haircuts(row, days)
        found.append(Asset(row.currency or home, value * (1 - cut.held), value * (1 + cut.posted)))
    return () if found == [Asset(home, 1.0, 1.0)] else tuple(found)


def _worth(assets: Assets, moves: dict[str, FloatArray]) -> tuple[Floats, Floats]:
    """The least and the most that a unit of margin is worth."""
    if not assets:
        return 1.0, 1.0
    least = sum(each.least * moves.get(each.currency, 1.0) for each in assets)
    return least, sum(each.most * moves.get(each.currency, 1.0) for each in assets)


@dataclass(frozen=True)
class DynamicMargin(Digested):
    """Initial margin that is a multiple of the deviation of the move over the margin period.

    `held` and `posted` are today's actual amounts, to which it is scaled; None takes the model's.
    """

    quantile: float
    held: float | None = None
    posted: float | None = None

    def multiples(self, today: float) -> tuple[float, float]:
        """scale × Φ⁻¹(quantile) of what is held and of what is posted, given today's deviation."""
        plain = NormalDist().inv_cdf(self.quantile)

        def multiple(stated: float | None) -> float:
            if stated == 0:
                return 0.0
            return stated / today if stated and today else plain

        return multiple(self.held), multiple(self.posted)


@dataclass(frozen=True)
class Security(Digested):
    """A netting set's initial margin, `held` and `posted`, and the assets of all its margin.

    Initial margin that is segregated comes back to its giver even if its holder defaults. Any
    `dynamic` margin comes on top of the fixed amounts, and is always segregated.
    """

    held: float = 0.0
    posted: float = 0.0
    held_segregated: bool = False
    posted_segregated: bool = False
    variation_assets: Assets = ()
    held_assets: Assets = ()
    posted_assets: Assets = ()
    dynamic: DynamicMargin | None = None

    @classmethod
    def of(cls, netting_set: NettingSetBook, haircut_days: float, quantile: float) -> "Security":
        """A netting set's margin, with supervisory haircuts over `haircut_days` business days."""
        terms, dynamic = netting_set.terms, None
        used = margins_in_use(terms)
        if stated := dynamic_margins(terms):
            dynamic = DynamicMargin(quantile, *stated)
            terms = replace(terms, initial_margin_held=None, initial_margin_posted=None)
        held, posted = initial_margins(terms)
        listed = netting_set.schedules.collateral or terms.settlement_currency
        used = used if listed else []
        variation, of_held, of_posted = (
            _assets(netting_set, m, haircut_days) if m in used else () for m in MARGINS
        )
        segregated = bool(held and terms.held_segregated), bool(posted and terms.posted_segregated)
        return cls(held, posted, *segregated, variation, of_held, of_posted, dynamic)

    @property
    def currencies(self) -> set[str]:
        """The currencies of all the listed collateral assets."""
        assets = (*self.variation_assets, *self.held_assets, *self.posted_assets)
        return {each.currency for each in assets}

    def cover(
        self,
        balance: Floats,
        moves: dict[str, FloatArray],
        called: tuple[Floats, Floats] = (0.0, 0.0),
    ) -> tuple[Floats, Floats]:
        """What to take off V + U − C for the bank's exposure, and off its negative for the
        counterparty's. Initial margin enters exposure here, and nowhere else.

        `balance` is the variation margin C, and is read only if that has assets. `moves` gives each
        foreign currency's price at close-out over its price when the margin was last valued.
        `called` is the dynamic margin held and posted at that call.
        """
        held_least, held_most = _worth(self.held_assets, moves)
        posted_least, posted_most = _worth(self.posted_assets, moves)
        ours, theirs = (
            (self.held + called[0]) * held_least,
            (self.posted + called[1]) * posted_least,
        )
        if not self.posted_segregated:
            ours = ours - self.posted * posted_most
        if not self.held_segregated:
            theirs = theirs - self.held * held_most
        if self.variation_assets:
            least, most = _worth(self.variation_assets, moves)
            ours = ours + balance * (np.where(balance > 0, least, most) - 1)
            theirs = theirs - balance * (np.where(balance > 0, most, least) - 1)
        return ours, theirs


def secured(left: FloatArray, ours: Floats, theirs: Floats) -> tuple[FloatArray, FloatArray | None]:
    """The bank's exposure less the counterparty's, and the bank's own unless that is simply the
    positive part. `left` is V + U − C, and is overwritten. `ours` and `theirs` are its `cover`.
    """
    if np.ndim(ours) == np.ndim(theirs) == 0 and ours == -theirs:
        return (np.subtract(left, ours, out=left) if ours else left), None
    exposure = np.maximum(left - ours, 0.0)
    return exposure - np.maximum(-left - theirs, 0.0), exposure
