"""CVA in bumped markets, on the same random numbers and valuation dates.

Each change is by batch, and is cached counterparty by counterparty.
"""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from engine.analyses.book.book import Book
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.sensitivities.bumps import Factor, Obligation
from engine.analyses.sensitivities.hazard_processes import on_references
from engine.models.cross_asset import Market
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, digest, scratch, stage
from engine.runtime.progress import track
from engine.runtime.sampling import BATCHES, Sampling
from engine.scenario import Scenario
from engine.trades.contract import ReferenceName

_NAMES_AT_ONCE = 16
"""These share the work of opening a bumped book, and are few enough for the cache."""


@dataclass(frozen=True, eq=False)
class Bump(Digested):
    """A bumped market. If a quote was raised, `edited` is the scenario that has it, and each
    counterparty's credit curve is then built from that scenario too. `references` stand in for
    those names in CDS trades, and nowhere else.
    """

    market: Market
    edited: Scenario | None = None
    references: tuple[ReferenceName, ...] = ()

    @cached_property
    def digest(self) -> str:
        if (scenario := self.edited) is None:
            return digest((self.market, self.references)) if self.references else self.market.digest
        credit = scenario.credit_spreads, repr((scenario.credit_models, scenario.bond_yields))
        return digest((self.market, credit))


@dataclass(frozen=True, eq=False)
class _Job(Digested):
    """One obligation under one bump. `change` is called only if the result is not in the cache."""

    owed: Obligation
    bump: Bump
    sampling: Sampling
    change: Callable[[], FloatArray]

    @cached_property
    def digest(self) -> str:
        return digest((self.owed, self.bump, self.sampling))


@stage
def bumped_cva(job: _Job) -> FloatArray:
    """The rise in the job's CVA under its bump, by batch."""
    return job.change()


class _Group:
    """A few obligations, valued under one bump after another."""

    def __init__(self, owed: Sequence[Obligation], sampling: Sampling) -> None:
        self.whole, self.sampling = owed[0].book, sampling
        self.base = Book(
            self.whole.scenario,
            replace(self.whole.simulated, sampling=sampling),
            {each.terms.netting_set: each for one in owed for each in one.netting_sets},
            with_pfe=False,
        )
        self._before: dict[str, FloatArray] = {}
        self._latest: tuple[Bump, Book] | None = None

    def before(self, owed: Obligation) -> FloatArray:
        """Its CVA with no bump, by batch, on as many paths as the bumps have."""
        if owed.digest not in self._before:
            at_hand = self.sampling == self.whole.simulated.sampling
            self._before[owed.digest] = owed.cva(self.whole if at_hand else self.base)
        return self._before[owed.digest]

    def change(self, owed: Obligation, bump: Bump) -> FloatArray:
        """The rise in its CVA, by batch. The bumped book is kept until another bump is given."""
        if not self._latest or self._latest[0] is not bump:
            scenario = bump.edited or self.base.scenario
            book = replace(self.base, scenario=scenario, unbumped=self.base).under(bump.market)
            if names := bump.references:
                sets = {key: on_references(each, names) for key, each in book.netting_sets.items()}
                book = replace(book, netting_sets=sets)
            self._latest = bump, book
        curve = CreditCurves(bump.edited).curve(owed.counterparty) if bump.edited else None
        return owed.cva(self._latest[1], curve) - self.before(owed)


def cva_changes(
    owed: Sequence[Obligation],
    bumps: Sequence[Bump],
    moved: Sequence[Sequence[bool]],
    most_paths: int | None,
) -> FloatArray:
    """What each bump adds to each CVA, shaped (obligations, bumps, batches).

    `moved` says which pairs to value, and the others are 0. The obligations belong to one book.
    The bumped paths have a cache of their own, so that they evict nothing from the shared one.
    """
    found = np.zeros((len(owed), len(bumps), BATCHES))
    if not owed:
        return found
    settings = owed[0].book.scenario.simulation
    sampling = Sampling.of(settings.seed, min(settings.paths, most_paths or settings.paths))
    with scratch(reading=True):
        apart = copy_context()
    # Names that trade the same currencies and equities go together, as the same bumps move them.
    order = sorted(range(len(owed)), key=lambda at: sorted(owed[at].horizons))
    for first in track(range(0, len(owed), _NAMES_AT_ONCE), "Bumping the market"):
        rows = order[first : first + _NAMES_AT_ONCE]
        group = _Group([owed[at] for at in rows], sampling)
        for k in track(range(len(bumps)), "Revaluing"):
            for at in (at for at in rows if moved[at][k]):
                change = partial(apart.run, group.change, owed[at], bumps[k])
                found[at, k] = bumped_cva(_Job(owed[at], bumps[k], sampling, change))
    return found


def market_sensitivities(
    owed: Sequence[Obligation], factors: Sequence[Factor], most_paths: int | None = None
) -> FloatArray:
    """The change in each CVA for a unit of each factor, shaped (obligations, factors, batches)."""
    if not owed:
        return np.zeros((0, len(factors), BATCHES))
    bumps = [Bump(factor.bumped(owed[0].book.simulated.market)) for factor in factors]
    moved = [[each.depends_on(factor) for factor in factors] for each in owed]
    sizes = np.array([factor.size for factor in factors])
    return np.asarray(cva_changes(owed, bumps, moved, most_paths) / sizes[:, None])
