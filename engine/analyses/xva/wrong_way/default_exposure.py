"""What one party's default would cost, path by path."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from engine.analyses.exposure.close_out import CloseOutSet, close_out
from engine.pricing import pricer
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

    @property
    def steps(self) -> int:
        """The number of steps between its dates in which a default counts."""
        last_day = max(each.last_counted_day(self.daily) for each in self.sets)
        return int(np.count_nonzero(self.simulated.days < last_day))

    def net(self, steps: int) -> FloatArray:
        """The signed amount at close-out, at both ends of so many steps."""
        net, out = close_out(self.simulated, self.sets)[0][: steps + 1], self._zeros(steps)
        np.multiply(net, self.side, out=out[: len(net)])
        return out

    def exposure(self, steps: int) -> FloatArray:
        """What the party owes, never below 0, shaped (steps + 1, paths)."""
        (net, positive), out = close_out(self.simulated, self.sets), self._zeros(steps)
        rows = min(len(net), steps + 1)
        if positive is None:
            np.multiply(net[:rows], self.side, out=out[:rows])
        else:
            out[:rows] = positive[:rows] if self.side == THEIRS else positive[:rows] - net[:rows]
        return np.maximum(out, 0.0, out=out)

    def exposure_or_net(self, steps: int) -> FloatArray:
        """`exposure` where there is any, and `net` elsewhere, which ranks every path."""
        (net, positive), out = close_out(self.simulated, self.sets), self._zeros(steps)
        rows = min(len(net), steps + 1)
        np.multiply(net[:rows], self.side, out=out[:rows])
        if positive is not None:
            owed = positive[:rows] if self.side == THEIRS else positive[:rows] - net[:rows]
            np.copyto(out[:rows], owed, where=owed > 0)
        return out

    def _zeros(self, steps: int) -> FloatArray:
        return np.zeros((steps + 1, self.simulated.sampling.paths))

    def discounted(self) -> FloatArray:
        """The exposure times each path's deflator, up to the end of its last step."""
        exposure = self.exposure(self.steps)
        return np.multiply(
            exposure, pricer.deflators(self.simulated)[: len(exposure)], out=exposure
        )

    def value(self, steps: int) -> FloatArray:
        """What the party owes before collateral, with its sign, shaped (steps + 1, paths).

        Trades that are not netted count only while they are owed.
        """

        def own(each: CloseOutSet) -> FloatArray:
            plain = DefaultExposure(
                self.simulated, (CloseOutSet(each.trade_set, each.netting, None),), self.side
            )
            return plain.net(steps) if each.netting else plain.exposure(steps)

        return reduce(np.add, map(own, self.sets))
