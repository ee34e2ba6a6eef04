"""Many paths through the ledger, each to its first default or to maturity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.models.basket.defaults import Basket
from engine.models.basket.ledger import ITEMS, Ledger, Strategy, held_at, interest, sample_rates
from engine.models.basket.swaps import Legs, Market
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.runtime.threads import parallel_map

MOST_NAME_DATES = 80_000
MOST_RATES = 20_000_000
"""Paths × dates, where the rate moves."""
MOST_POSITIONS = 200_000_000
"""Paths × dates × names, where the rate moves."""
MOST_NODES = 400_000_000
"""Paths × names × the dates in one valuation, to unwind the survivors."""
_BLOCK = 100_000  # Positions in a task.
_ROUND = 32  # Tasks.
_DEFAULTS, _RATES, _RATES_AT_DEFAULT = range(3)


def most_paths(strategy: Strategy) -> int:
    """0 if there are too many dates for any."""
    names, dates = strategy.market.basket.size, strategy.times().size
    if names * dates > MOST_NAME_DATES:
        return 0
    most = MOST_NODES // (names * strategy.market.nodes)
    if strategy.stochastic:
        return min(most, MOST_RATES // dates, MOST_POSITIONS // (dates * names))
    return most


@dataclass(frozen=True)
class Outcomes:
    """What one strategy came to on each simulated path.

    `items` is shaped (ITEMS, paths), and discounted to today. A ratio is 0 once the basket has had
    a default; its mean and standard error are shaped (times, names).
    """

    items: FloatArray
    first_default: FloatArray
    times: FloatArray
    alive: FloatArray
    mean_ratios: FloatArray
    mean_ratios_se: FloatArray

    def total(self, *left_out: str) -> FloatArray:
        """The seller's discounted P&L on each path: the sum of all items but those left out."""
        return np.asarray(self.items[[item not in left_out for item in ITEMS]].sum(axis=0))

    @property
    def unhedged(self) -> FloatArray:
        """The seller's discounted P&L on each path, without the hedge's items."""
        return self.total(*ITEMS[2:])


@stage
def default_times(basket: Basket, paths: int, seed: int) -> FloatArray:
    """Simulated default times in years, shaped (paths, names)."""
    return basket.sample(np.random.default_rng([seed, _DEFAULTS]), paths)


@stage
def _survivors(market: Market, t: FloatArray, r: FloatArray) -> Legs:
    """Shared by every run at a constant rate, whatever its hedge."""

    def value(at: slice) -> FloatArray:
        return np.stack([*vars(market.cds(t[at], r[at, None], defaults=1)).values()])

    blocks = [slice(start, start + 512) for start in range(0, max(t.size, 1), 512)]
    return Legs(*np.concatenate(parallel_map(value, blocks), axis=1))


def _summed(task: Callable[[IntArray], FloatArray], blocks: list[IntArray]) -> FloatArray:
    """In rounds, which report progress and keep few results in memory."""
    rounds = track(range(0, len(blocks), _ROUND), "Simulating the hedge")
    return np.asarray(sum(sum(parallel_map(task, blocks[at : at + _ROUND])) for at in rounds))


@stage
def simulate_hedge(strategy: Strategy, paths: int, seed: int) -> Outcomes:
    """Run a strategy on many paths, each to its first default or to maturity.

    At a constant rate all paths share one book until they default. Otherwise each has its own.
    """
    market, t = strategy.market, strategy.times()
    defaults = default_times(market.basket, paths, seed)
    first, when = defaults.argmin(axis=1), defaults.min(axis=1)
    last = np.searchsorted(t, when) - 1  # The last date that each path lives to see.
    hit = np.flatnonzero(when <= market.maturity)
    since = when[hit] - t[last[hit]]
    if strategy.stochastic:
        random = np.random.default_rng([seed, _RATES])
        rates = sample_rates(market.process, market.r0, t, random, paths)
        before = rates[last[hit], hit]
        r = market.process.step(np.random.default_rng([seed, _RATES_AT_DEFAULT]), before, since)
    else:
        rates = np.full((t.size, 1), market.r0)
        before = r = np.full(hit.size, market.r0)
    accrued, survivors = (
        interest(market.process, before, r, since),
        _survivors(market, when[hit], r),
    )
    ledger, items = Ledger(strategy, t, rates), np.zeros((len(ITEMS), paths))
    alive = paths - np.searchsorted(np.sort(when), t, "right")

    def book(block: IntArray) -> FloatArray:
        """Fills in the block's items, and returns the sums of its ratios and of their squares."""
        account = ledger.run(rates[:, block] if strategy.stochastic else rates)
        columns = (block - block[0]) * strategy.stochastic
        for item, flows in account.flows.items():
            so_far = np.cumsum(flows * account.deflators, axis=0)
            items[ITEMS.index(item), block] = so_far[last[block], columns]
        at = slice(*np.searchsorted(hit, [block[0], block[-1] + 1]))
        ended = hit[at]
        place = last[ended], columns[ended - block[0]]
        legs = Legs(*(leg[at] for leg in vars(survivors).values()))
        closing = ledger.close(held_at(account, *place), when[ended], r[at], first[ended], legs)
        deflators = account.deflators[place] * np.exp(-accrued[at])
        for item, flows in closing.items():
            items[ITEMS.index(item), ended] += flows * deflators
        ratios = account.held.ratios
        counts = t[:, None] < when[block] if strategy.stochastic else alive[:, None]
        weighted = ratios * counts[:, None]
        return np.stack([weighted.sum(axis=-1), (weighted * ratios).sum(axis=-1)])

    size = max(_BLOCK // (t.size * market.basket.size), 4) if strategy.stochastic else paths
    blocks = np.split(np.arange(paths), range(size, paths, size))
    mean, square = _summed(book, blocks) / paths
    error = np.sqrt(np.maximum(square - mean**2, 0) / (paths - 1))
    return Outcomes(items, when, t, alive / paths, mean, error)
