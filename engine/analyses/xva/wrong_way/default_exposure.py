"""What one party's default would cost, path by path."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analyses.exposure.close_out import CloseOutSet, close_out
from engine.pricing import pricer
from engine.pricing.date_blocks import DateBlock, date_blocks
from engine.pricing.simulated_market import SimulatedMarket
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested

THEIRS, OURS = 1, -1
"""Whose default it is: the counterparty's or the bank's."""


@dataclass(frozen=True)
class DefaultExposure(Digested):
    """What the party on `side` owes under some netting sets.

    `daily` says that the market's dates stand for every day, and are not the step's grid.
    """

    simulated: SimulatedMarket
    sets: tuple[CloseOutSet, ...]
    side: int
    daily: bool = False

    @cached_property
    def steps(self) -> int:
        """The number of steps between its dates in which a default counts."""
        last_day = max(each.last_counted_day(self.daily) for each in self.sets)
        return int(np.count_nonzero(self.simulated.days < last_day))

    def blocks(self) -> AbstractContextManager[Iterable[DateBlock]]:
        """The `date_blocks` that cover both ends of its steps. The arrays below have a row for each
        of those dates in a block, and a column for each path.
        """
        return date_blocks(self.simulated, self.steps + 1)

    def _zeros(self, block: DateBlock) -> FloatArray:
        return np.zeros((block.among_first(self.steps + 1), self.simulated.sampling.paths))

    def exposure(self, block: DateBlock) -> FloatArray:
        """What the party owes, never below 0."""
        (net, positive), out = close_out(block, self.sets), self._zeros(block)
        rows = min(len(net), len(out))
        if positive is None:
            np.multiply(net[:rows], self.side, out=out[:rows])
        else:
            out[:rows] = positive[:rows] if self.side == THEIRS else positive[:rows] - net[:rows]
        return np.maximum(out, 0.0, out=out)

    def exposure_or_net(self, block: DateBlock) -> FloatArray:
        """`exposure` where there is any, and the signed net amount elsewhere, which ranks every
        path.
        """
        (net, positive), out = close_out(block, self.sets), self._zeros(block)
        rows = min(len(net), len(out))
        np.multiply(net[:rows], self.side, out=out[:rows])
        if positive is not None:
            owed = positive[:rows] if self.side == THEIRS else positive[:rows] - net[:rows]
            np.copyto(out[:rows], owed, where=owed > 0)
        return out

    def discounted(self, block: DateBlock) -> FloatArray:
        """The exposure times each path's deflator."""
        exposure = self.exposure(block)
        exposure *= pricer.deflators(block.simulated)[: len(exposure)]
        return exposure

    def value(self, simulated: SimulatedMarket, dates: int) -> FloatArray:
        """What the party owes before collateral, with its sign, on the first so many dates of a
        market with the same paths. Trades that are not netted count only while they are owed.
        """
        total = np.zeros((dates, simulated.sampling.paths))
        for each in self.sets:
            if each.netting:
                own = self.side * pricer.netted_values(simulated, each.trade_set)
            else:
                net, gains = pricer.gross_values(simulated, each.trade_set)
                own = gains if self.side == THEIRS else np.maximum(gains - net, 0.0)
            total[: len(own)] += own[:dates]
        return total


def steps_around(block: DateBlock, steps: int) -> range:
    """Those of the first so many steps that start or end on one of the block's dates."""
    return range(max(block.first - 1, 0), min(block.stop, steps))


def steps_ending(block: DateBlock, steps: int, end: int) -> tuple[slice, slice]:
    """Those of the first so many steps whose start (`end` 0) or end (1) is in the block, and the
    rows of those dates in the block's arrays.
    """
    first = max(block.first - end, 0)
    stop, shift = max(min(block.stop - end, steps), first), end - block.first
    return slice(first, stop), slice(first + shift, stop + shift)
